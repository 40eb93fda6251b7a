import itertools

import jax
import numpy as np
import pytest
import scipy.integrate
from hypothesis import given
from hypothesis import strategies as st

from jaxseis import measures, stochastic
from jaxseis.site import RationalFilter
from jaxseis.stochastic import RationalSpectrum
from tests.helpers import assert_lowers_for_cuda, central_difference

MODEL = RationalSpectrum(83.3, 4.27, 3.724, -0.0126, 1.009, 0.0778)
SITE = RationalFilter(2.7347, 2.8277, 1.4625)
PERIODS = np.array([0.0, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0])

#: The ground's frequency and bandwidth, the oscillator's period and damping, and the site.
CASES = {
    "rock": (3.7, 1.0, 0.5, 0.05, None),
    "site": (3.7, 1.0, 0.5, 0.05, SITE),
    "double poles": (4.0, 0.3, 0.25, 0.3, None),
    "fourfold poles": (4.0, 0.3, 0.25, 0.3, RationalFilter(4.0, 1.0, 0.3)),
    "eightfold pole": (4.0, 1.0, 0.25, 0.999999, RationalFilter(4.0, 0.0, 1.0)),
    "long": (9.0, 3.0, 20.0, 0.02, SITE),
    "short": (2.5, 0.3, 0.001, 0.02, SITE),
}


def by_quadrature(frequency, bandwidth, period, damping, site):
    """The three variances for alpha = 1, from the paper's formulas."""

    def integrand(log_f, k):
        f = np.exp(log_f)
        r, w, own = f / frequency, 2 * np.pi * f, 2 * np.pi / period
        power = 2 * bandwidth / (np.pi**2 * frequency) * r**2 / ((1 - r**2) ** 2 + 4 * bandwidth**2 * r**2)
        if site is not None:
            s = f / site.frequency
            power *= ((1 + 2 * site.gain**2 * s**2) / ((1 - s**2) ** 2 + 4 * site.damping**2 * s**2)) ** 2
        output = (1, w**2, own**4 + (2 * damping * own * w) ** 2)[k]
        return power * output / ((own**2 - w**2) ** 2 + (2 * damping * own * w) ** 2) * w

    edges = np.sort([-15, 18, *np.log([frequency, 1 / period, site.frequency if site else 1])])
    pieces = list(itertools.pairwise(edges))
    return [
        sum(
            scipy.integrate.quad(integrand, *ends, (k,), epsabs=0, epsrel=1e-10, limit=200)[0]
            for ends in pieces
        )
        for k in range(3)
    ]


def closed_form(frequency, bandwidth, period, damping, site):
    return stochastic.response_variance(
        RationalSpectrum(1, 1, frequency, 0, bandwidth, 0), 1, period, damping, site=site
    )


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_closed_form_matches_quadrature(case, dtype):
    found = closed_form(*case)
    assert found.displacement.dtype == dtype
    np.testing.assert_allclose(found, by_quadrature(*case), rtol=1e-8 if dtype is np.float64 else 1e-4)


@given(st.floats(2, 15), st.floats(0.2, 5), st.floats(0.02, 10), st.floats(0.02, 0.5), st.floats(0.5, 8))
def test_float32_holds_for_any_poles(frequency, bandwidth, period, damping, soil):
    case = (frequency, bandwidth, period, damping, RationalFilter(soil, 1.5, 0.4))
    np.testing.assert_allclose(closed_form(*case), by_quadrature(*case), rtol=2e-4)


def test_the_variance_follows_the_model_in_time():
    found = stochastic.response_variance(MODEL, [-1, 0, 8.54], [0.5, 1.0]).velocity
    at_twice_the_peak = by_quadrature(3.724 - 0.0126 * 4.27, 1.009 + 0.0778 * 4.27, 1.0, 0.05, None)[1]
    assert found.shape == (2, 3)
    np.testing.assert_allclose(found[1], [0, 0, (83.3 * 2 / np.e) ** 2 * at_twice_the_peak], rtol=1e-5)


def test_the_expected_spectrum_matches_an_ensemble():
    site, damping, band = SITE, 0.1, (0.3, 15.0)
    keys = jax.random.split(jax.random.key(0), 256)
    acc = jax.vmap(lambda key: stochastic.simulate(key, MODEL, 0.01, 4096, site=site, band=band))(keys)
    mean = np.mean(np.asarray(measures.pseudo_acceleration(acc, 0.01, PERIODS, damping)), axis=0)
    found = stochastic.expected_spectrum(MODEL, PERIODS, damping, site=site, band=band)
    np.testing.assert_allclose(found, mean, rtol=0.1)


def test_gradients_match_differences_and_stay_finite_for_a_silent_model(x64):
    def total(scale, peak_rms=83.3):
        model = RationalSpectrum(peak_rms, *(scale * x for x in MODEL[1:]))
        variance = stochastic.response_variance(model, [0.0, 3.0], 0.5, 0.05 * scale).acceleration
        return stochastic.expected_spectrum(model, PERIODS, 0.05 * scale).sum() + variance.sum() / 100

    value_and_slope = jax.jit(jax.value_and_grad(total))
    difference = central_difference(lambda x: value_and_slope(x, 83.3)[0], 1.0)
    np.testing.assert_allclose(value_and_slope(1.0, 83.3)[1], difference, rtol=1e-5)
    np.testing.assert_array_equal(value_and_slope(1.0, 0.0), 0)


def test_a_model_comes_back_from_its_own_spectrum():
    for truth in (RationalSpectrum(150, 6, 2.5, 0, 0.5, 0), RationalSpectrum(20, 2, 6, 0, 1.5, 0)):
        target = stochastic.expected_spectrum(truth, PERIODS)
        found = stochastic.fit_spectrum(PERIODS, target, peak_time=truth.peak_time)
        assert found.converged and found.misfit < 1e-4
        np.testing.assert_allclose(found.model, truth, rtol=2e-3)
    code = np.array([200, 350, 500, 500, 500, 300, 150.0])
    rough = stochastic.fit_spectrum(PERIODS, code)
    misfit = np.log(stochastic.expected_spectrum(rough.model, PERIODS) / code)
    np.testing.assert_allclose(rough.misfit, np.sqrt(np.mean(misfit**2)), rtol=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stochastic.response_variance(MODEL, 1, 0.5, 0), "undamped"),
        (lambda: stochastic.response_variance(MODEL, 1, 0), "periods must be positive"),
        (lambda: stochastic.expected_spectrum(MODEL, 1, 5), "5 % is 0.05"),
        (lambda: stochastic.expected_spectrum(MODEL, 1, site=(1, 1, 1)), "RationalFilter"),
        (lambda: stochastic.fit_spectrum([1, 2, 3], [1, 0, 1]), "target must be positive"),
        (lambda: stochastic.fit_spectrum([1, 2], [1, 1]), "3 or more"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_lowers_for_cuda():
    def everything(model):
        target = stochastic.expected_spectrum(model, PERIODS)
        return stochastic.response_variance(model, 1.0, 1.0, site=SITE), stochastic.fit_spectrum(
            PERIODS, target
        )

    assert_lowers_for_cuda(everything, MODEL)
