"""Earthquake, waveform, site and structure as one function. The notebook on it tests calibration."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxseis as js
from tests.helpers import assert_lowers_for_cuda, central_difference

START = np.array([6.2, 20.0, 180.0])


def mean_ductility(x):
    magnitude, distance, vs = x
    profile = js.site.Profile(jnp.array([30.0]), jnp.array([vs, 750.0]), jnp.array([1800.0, 2100.0]), 0.03)

    def member(key):
        bedrock = js.stochastic.simulate(key, js.stochastic.scenario(magnitude, distance), 0.02, 800)
        return js.measures.ductility(js.site.propagate(profile, bedrock, 0.02), 0.02, 0.6, 0.05)

    return js.ensemble.mean(member, jax.random.key(0), 3, chunk_size=2)


def test_the_gradient_matches_finite_differences(x64):
    f = jax.jit(jax.value_and_grad(mean_ductility))
    value, gradient = f(START)
    assert value > 2  # well into the inelastic range
    expected = [
        central_difference(lambda s, step=step: f(START + s * step)[0], 0.0, 1e-7) for step in np.diag(START)
    ]
    np.testing.assert_allclose(gradient * START, expected, rtol=1e-5)


def test_lowers_for_cuda():
    assert_lowers_for_cuda(jax.grad(mean_ductility), START)
