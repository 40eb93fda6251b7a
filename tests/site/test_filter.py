import jax
import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st

from jaxseis import site
from tests.helpers import assert_lowers_for_cuda

PAPER = np.array([0.55, 2.53, 10.03])


def rational(params, freqs):
    s = freqs / params[0]
    return (1 + 2 * params[1] ** 2 * s**2) / ((1 - s**2) ** 2 + 4 * params[2] ** 2 * s**2)


def best_misfit(values, freqs):
    def misses(logs):
        return np.log(rational(np.exp(logs), freqs) / values)

    fits = (scipy.optimize.least_squares(misses, [f, 0, 0], bounds=(-6, 6)) for f in (-1, 0.5, 2))
    return min(np.sqrt(2 * fit.cost / len(freqs)) for fit in fits)


def test_the_three_point_solution(dtype):
    fit = site.fit_filter([1.3, 2.0, 0.8])
    np.testing.assert_allclose(fit.filter, [2.7347, 2.8277, 1.4625], rtol=3e-5)
    assert fit.exact and fit.converged


@given(st.floats(1, 8), st.floats(0.5, 3), st.floats(0.3, 2))
def test_a_filter_is_found_again_from_its_three_points(frequency, gain, damping):
    values = rational((frequency, gain, damping), PAPER)
    fit = site.fit_filter(values)
    assert fit.exact
    np.testing.assert_allclose(site.amplification(fit.filter, PAPER), values, rtol=1e-3)


def test_triples_with_no_real_solution_get_the_best_fit_and_a_flag():
    triples = np.array([[2, 1.5, 0.5], [1, 1, 1], [1.3, 2.0, 0.8], [0.9, 3.0, 2.5]])
    fit = site.fit_filter(triples)
    assert fit.exact.tolist() == [False, False, True, False] and fit.converged.all()
    np.testing.assert_allclose(fit.misfit, [best_misfit(row, PAPER) for row in triples], atol=1e-3)


def test_the_filter_of_a_profile():
    profile, freqs = site.Profile([15.0], [200.0, 750.0], 1800.0, 0.05), np.geomspace(0.1, 10, 96)
    fit = site.profile_filter(profile)
    assert fit.converged and not fit.exact
    assert fit.misfit == pytest.approx(
        best_misfit(np.abs(site.transfer_function(profile, freqs)), freqs), rel=1e-3
    )
    assert_lowers_for_cuda(
        lambda vs: site.amplification(site.profile_filter(profile._replace(vs=vs)).filter, 1.0),
        np.array(profile.vs),
    )


def test_bad_values():
    with pytest.raises(ValueError, match="amplification must be positive"):
        site.fit_filter([1.0, 0.0, 2.0])
    with pytest.raises(ValueError, match="three or more"):
        site.fit_filter([1.0, 2.0])
    assert np.isnan(jax.jit(site.amplification)(site.RationalFilter(-1.0, 1.0, 1.0), 2.0))
