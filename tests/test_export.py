"""Lowering for CUDA, of the public functions that their own modules' tests leave out."""

import jax
import numpy as np
import pytest

import jaxseis as js
from tests.helpers import assert_lowers_for_cuda, burst

ACC, KEY = burst(2048, dtype=np.float32), jax.random.key(0)
MODEL = js.stochastic.scenario(6.0, 30.0)


def profile(x):
    return js.site.Profile([20.0], jax.numpy.stack([100 * x, 700.0]), 1800.0, 0.02)


def bootstrap(x):
    magnitude, distance = np.linspace(5, 7, 12), np.tile([10.0, 40.0, 90.0], 4)
    fit = js.empirical.fit_attenuation(magnitude, distance, x * np.arange(1.0, 13))
    return js.empirical.bootstrap_attenuation(KEY, fit, 4)


CASES = {
    "standard_errors": lambda x: js.calibration.standard_errors(lambda p: p**4, x),
    "covariance": lambda x: js.calibration.covariance(lambda p: p**4, x),
    "bootstrap_attenuation": bootstrap,
    "corner_frequency": lambda x: js.empirical.corner_frequency(js.empirical.PointSource(3 * x, 20.0)),
    "exceedance": lambda x: js.empirical.exceedance(1.0, x, 0.3),
    "fourier_relations": lambda x: js.empirical.from_fourier(js.empirical.to_fourier(x, "pga"), "pgv"),
    "joyner_boore": lambda x: js.empirical.joyner_boore(
        js.empirical.JoynerBoore(0.4, 0.3, 0, 7), 3 * x, 20.0
    ),
    "power_law": lambda x: js.empirical.power_law(js.empirical.PowerLaw(1, 0.3, -0.5), 3 * x, 20.0),
    "moment_magnitude": lambda x: js.empirical.moment_magnitude(1e19 * x),
    "record_amplitude": lambda x: js.fem.record_amplitude(x * ACC, 0.01, np.linspace(0, 6, 16)),
    "jma_reported": js.measures.jma_reported,
    "pseudo_acceleration": lambda x: js.measures.pseudo_acceleration(ACC, 0.01, x),
    "rotd_pga": lambda x: js.measures.rotd_pga(ACC, x * ACC),
    "deconvolve": lambda x: js.site.deconvolve(profile(x), ACC, 0.01),
    "ground_period": lambda x: js.site.ground_period(profile(x)),
    "vs30": lambda x: js.site.vs30(profile(x)),
    "compare": lambda x: js.stochastic.compare(KEY, x * ACC, 0.01, MODEL, count=4),
    "envelope": lambda x: js.stochastic.envelope(MODEL, x),
    "synthesize": lambda x: js.stochastic.synthesize(x * np.ones(202), MODEL, 0.01, 2048),
    "from_normal": lambda x: js.uncertainty.from_normal(x, 3.0, 0.3, lower=0),
}


@pytest.mark.parametrize("name", CASES)
def test_lowers_for_cuda(name):
    assert_lowers_for_cuda(CASES[name], np.float32(2))
