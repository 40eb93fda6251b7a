import warnings

import jax
import numpy as np
import pytest
from scipy.integrate import quad

import jaxseis as js
from tests.helpers import assert_lowers_for_cuda

stochastic = js.stochastic


@pytest.mark.parametrize(
    ("magnitude", "distance", "expected"),
    [
        (6, 50, (24.19, 2.151, 3.779, -0.3960, 0.888, 0.0778)),
        (7, 50, (83.30, 4.270, 3.724, -0.0126, 1.009, 0.0778)),
        (8, 100, (109.13, 8.634, 3.325, 0, 1.099, 0.0590)),
    ],
)
def test_table_1(dtype, magnitude, distance, expected):
    for model in (
        stochastic.scenario(magnitude, distance),
        jax.jit(stochastic.scenario)(magnitude, distance),
    ):
        assert model.peak_rms.dtype == dtype
        np.testing.assert_allclose(model, expected, rtol=6e-4, atol=1e-5)


def test_the_modulated_model_only_loses_its_rates():
    full = stochastic.scenario(6.0, 50.0)
    assert stochastic.scenario(6.0, 50.0, modulated=True) == full._replace(frequency_rate=0, bandwidth_rate=0)


@pytest.mark.parametrize(
    ("magnitude", "distance", "message"),
    [
        (8.5, 200, "outside the model's range"),
        (7, 350, "outside"),
        (8, 0, "2022 gal"),
        (5, 300, "at the floor"),
    ],
)
def test_leaving_the_range_warns(magnitude, distance, message):
    with pytest.warns(UserWarning, match=message):
        stochastic.scenario(magnitude, distance)


def test_ordinary_scenarios_are_silent_and_bad_ones_are_refused():
    with warnings.catch_warnings(action="error"):
        assert stochastic.scenario([6, 7, 8], 100).peak_time.shape == (3,)
    with pytest.raises(ValueError, match="distance must be finite and not negative, but is -5"):
        stochastic.scenario(7, -5)
    with pytest.raises(ValueError, match="so far outside"):
        stochastic.scenario(4, 600)
    with pytest.raises(ValueError, match=r"model.peak_rms must be one number.*vmap"):
        stochastic.envelope(stochastic.scenario([6, 7], 50), 1.0)
    assert np.isnan(jax.jit(stochastic.scenario)(7.0, -5.0)).all()


@pytest.mark.parametrize("bandwidth", [0.03, 1.0, 3.0])
def test_the_spectrum_integrates_to_the_envelope(x64, bandwidth):
    model = stochastic.RationalSpectrum(80.0, 4.0, 3.0, -0.1, bandwidth, 0.0)
    alpha = 80**2 * 1.5**2 * np.exp(-1)
    assert stochastic.envelope(model, 6.0) ** 2 == pytest.approx(alpha)
    assert stochastic.mean_square(model, 6.0, band=(0, np.inf)) == pytest.approx(alpha, rel=1e-7)
    site = js.site.RationalFilter(2.7, 2.8, 0.4)
    power = jax.jit(
        lambda f: stochastic.evolutionary_spectrum(model, 6.0, f) * js.site.amplification(site, f) ** 2
    )
    expected = 2 * np.pi * quad(power, 0.1, 10, points=[2.8], limit=200)[0]
    assert stochastic.mean_square(model, 6.0, site=site) == pytest.approx(expected, rel=1e-6)


def test_gradients_are_finite_at_zero_time_zero_frequency_and_on_the_floors():
    def total(magnitude):
        model, times = stochastic.scenario(magnitude, 300.0), np.array([0.0, 5.0, 500.0])
        return (
            stochastic.evolutionary_spectrum(model, times, [0.0, 1.0]).sum()
            + stochastic.mean_square(model, times).sum()
        )

    slope = jax.jit(jax.grad(total))(5.0)
    assert np.isfinite(slope) and slope != 0
    assert_lowers_for_cuda(total, 5.0)
