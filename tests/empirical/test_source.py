import jax
import numpy as np
import pytest

from jaxseis import empirical
from jaxseis.empirical import PointSource
from tests.helpers import assert_lowers_for_cuda, central_difference

FREQS = np.array([0.0, 0.05, 0.3, 1.0, 5.0, 25.0])


def in_cgs(magnitude, distance, f):
    """The default source, in dyne cm, bar, g/cm3 and cm."""
    moment = 10 ** (1.5 * magnitude + 16.05)
    corner = 4.9e6 * 3.5 * (100 / moment) ** (1 / 3)
    constant = 0.55 * 2 / np.sqrt(2) / (4 * np.pi * 2.8 * 3.5e5**3)
    path = np.exp(-np.pi * f**0.55 * distance / (180 * 3.5)) / (distance * 1e5)
    return (
        constant * moment * (2 * np.pi * f) ** 2 / (1 + (f / corner) ** 2) * path * np.exp(-np.pi * 0.04 * f)
    )


def test_matches_the_formula_in_cgs_units_up_to_the_largest_events(dtype):
    magnitudes = np.array([2.0, 6.5, 9.5])
    amplitude = empirical.omega_squared(PointSource(magnitudes, 40), FREQS)
    assert amplitude.dtype == dtype
    np.testing.assert_allclose(amplitude, in_cgs(magnitudes[:, None], 40, FREQS), rtol=2e-5)


def test_site_multiplies():
    source = PointSource(6, 20)
    np.testing.assert_allclose(
        empirical.omega_squared(source, FREQS, site=FREQS + 1), in_cgs(6, 20, FREQS) * (FREQS + 1), rtol=2e-5
    )


def test_moment_magnitude():
    np.testing.assert_allclose(empirical.moment_magnitude([10**18.05, 10**22.55]), [6, 9], rtol=1e-6)


def test_gradients_are_right_and_finite_at_zero_frequency(x64):
    source = PointSource(6.5, 20.0)
    gradient = jax.grad(lambda s: empirical.omega_squared(s, FREQS).sum())(source)
    for name, value in source._asdict().items():
        total = lambda x: empirical.omega_squared(source._replace(**{name: x}), FREQS).sum()  # noqa: B023, E731
        np.testing.assert_allclose(getattr(gradient, name), central_difference(total, value), rtol=1e-6)
    assert np.isfinite(jax.grad(lambda f: empirical.omega_squared(source, f).sum())(FREQS)).all()


@pytest.mark.parametrize(
    "change", [{"magnitude": 2e19}, {"distance": 0}, {"vs": 3500}, {"density": 2.8}, {"stress_drop": 1e7}]
)
def test_wrong_units_are_refused_or_give_nan(change):
    source = PointSource(6.0, 20.0)._replace(**{key: float(value) for key, value in change.items()})
    with pytest.raises(ValueError, match=next(iter(change))):
        empirical.omega_squared(source, FREQS)
    assert np.isnan(jax.jit(empirical.omega_squared)(source, FREQS)).all()


def test_lowers_for_cuda():
    assert_lowers_for_cuda(empirical.omega_squared, PointSource(6.0, 20.0), FREQS)
