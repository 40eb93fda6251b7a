import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

import jaxseis as js
from tests import oracles
from tests.helpers import assert_lowers_for_cuda, burst, central_difference
from tests.quick import slow

measures = js.measures
PERIODS = np.array([0.03, 0.3, 4.0])


def test_a_batch_matches_a_full_rotation(dtype):
    dt = 0.02 if dtype is np.float32 else 0.005
    first, second = burst(900, dt, batch=(2, 3), dtype=dtype)
    percentiles = [0, 37.5, 50, 100]
    psa = measures.rotd(first, second, dt, PERIODS, percentile=percentiles)
    assert psa.shape == (4, 3, 3) and psa.dtype == dtype
    expected = oracles.rotd(first[2], second[2], dt, PERIODS, percentile=percentiles)
    np.testing.assert_allclose(psa[:, 2], expected, rtol=1e-4 if dtype is np.float32 else 1e-9)


@given(n=st.integers(2, 600), seed=st.integers(0, 99), ratio=st.floats(0, 1), percentile=st.floats(5, 100))
def test_pruning_loses_nothing_at_any_polarization(n, seed, ratio, percentile):
    first, second = np.random.default_rng(seed).normal(20, 100, (2, n))
    second = 0.6 * first + ratio * second
    expected = oracles.rotd(first, second, 0.01, PERIODS, percentile=percentile)
    np.testing.assert_allclose(
        measures.rotd(first, second, 0.01, PERIODS, percentile=percentile), expected, rtol=5e-4
    )


def test_circular_and_silent_motion():
    t = np.arange(2000) * 0.01
    ramp = 100 * np.minimum(t / 10, 1)
    psa = measures.rotd(ramp * np.cos(2 * np.pi * t / 0.3), ramp * np.sin(2 * np.pi * t / 0.3), 0.01, PERIODS)
    assert psa[1] == pytest.approx(100 / (2 * 0.05), rel=0.01)  # steady resonance, in every direction
    assert not np.any(measures.rotd(0 * t, 0 * t, 0.01, PERIODS))


def test_ground_peaks_match_a_full_rotation():
    pair = burst(700, batch=(2,)) + 5
    pga = oracles.rotated_peak(*pair, 50)
    pgv = oracles.rotated_peak(*cumulative_trapezoid(pair, dx=0.01), 50)
    assert measures.rotd_pga(*pair) == pytest.approx(pga, rel=1e-5)
    assert measures.rotd_pgv(*pair, 0.01) == pytest.approx(pgv, rel=1e-5)


def test_traced_grids_give_the_same_values_and_bad_values_give_nan():
    first, second = burst(300, batch=(2,))
    f, periods = jax.jit(measures.rotd), np.array([0.0, *PERIODS])
    expected = [oracles.rotated_peak(first, second, 50), *oracles.rotd(first, second, 0.01, PERIODS)]
    np.testing.assert_allclose(f(first, second, 0.01, periods, 0.05), expected, rtol=1e-4)
    assert np.isnan(f(first, second, 0.01, periods, -1.0)).all()
    second[200] = np.nan
    assert np.isnan(f(first, second, 0.01, periods, 0.05)).all()


@slow
def test_derivative_matches_finite_differences(x64):
    first, second, other = burst(300, batch=(3,))
    total = jax.jit(
        lambda s: measures.rotd(first + s * other, second, 0.01, [0.0, *PERIODS], 0.05 + s / 9).sum()
    )
    assert jax.jit(jax.grad(total))(0.1) == pytest.approx(central_difference(total, 0.1), rel=1e-5)


def test_bad_input():
    with pytest.raises(ValueError, match="one shape"):
        measures.rotd(burst(100), burst(101), 0.01, 1.0)
    with pytest.raises(ValueError, match="between 0 and 100"):
        measures.rotd_pga(burst(), burst(), percentile=101)


def test_lowers_for_cuda():
    pair = burst(100, batch=(2,))
    assert_lowers_for_cuda(
        lambda a, b: (measures.rotd(a, b, 0.01, PERIODS), measures.rotd_pgv(a, b, 0.01)), *pair
    )
