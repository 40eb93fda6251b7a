"""The simulation and the spectra against plain versions, and the gradients against finite differences."""

import warnings

import jax
import numpy as np

import jaxseis as js
from benchmarks.harness import Check, relative_error
from tests import oracles, test_chain
from tests.helpers import burst, central_difference

KEY = jax.random.key(0)


def plain_sum_error(magnitude, distance):
    freqs = js.stochastic.frequencies(0.01, 4096)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, freqs.size)
    with warnings.catch_warnings(action="ignore"):
        model = js.stochastic.scenario(magnitude, distance)
        acc = js.stochastic.synthesize(phases, model, 0.01, 4096)
    plain = oracles.cosine_sum(model, phases, freqs, 0.01, 4096)
    return np.std(acc - plain) / plain.std()


def mean_square_error(dt):
    """In each of the first 20 seconds, for 10,000 motions."""
    model, second = js.stochastic.scenario(7.0, 50.0), round(1 / dt)
    found = js.ensemble.mean(
        lambda key: js.stochastic.simulate(key, model, dt, 40 * second) ** 2, KEY, 10_000
    )
    expected = js.stochastic.mean_square(model, np.arange(40 * second) * dt)
    return relative_error(*(x.reshape(40, -1)[:20].mean(axis=-1) for x in (found, expected)))


def mean_si(x):
    def member(key):
        return js.measures.spectrum_intensity(
            js.stochastic.simulate(key, js.stochastic.scenario(*x), 0.01, 4096), 0.01
        )

    return js.ensemble.mean(member, KEY, 64)


def gradient_error(f, x):
    with jax.enable_x64(True):
        both = jax.jit(jax.value_and_grad(f))
        expected = [
            central_difference(lambda s, step=step: both(x + s * step)[0], 0.0, 1e-7) for step in np.diag(x)
        ]
        return relative_error(both(x)[1] * x, expected)


def rows():
    acc, periods = burst(60_000, 0.005), np.geomspace(0.01, 20, 100)
    single = js.measures.pseudo_acceleration(acc, 0.005, periods)
    with jax.enable_x64(True):
        double = js.measures.pseudo_acceleration(acc, 0.005, periods)
    yield Check(
        "float32 PSA to 20 s, 300 s record at dt = 0.005", "float64", relative_error(single, double), 1e-3
    )
    pair, periods = burst(2000, batch=(2,)), np.geomspace(0.02, 10, 20)
    error = relative_error(js.measures.rotd(*pair, 0.01, periods), oracles.rotd(*pair, 0.01, periods))
    yield Check("RotD50, 20 periods", "a full rotation in SciPy", error, 1e-4)
    worst = max(plain_sum_error(m, d) for m in np.arange(5, 8.1, 0.5) for d in (0, 20, 50, 100, 200, 300))
    yield Check("simulated motion, worst rms over M 5-8 and 0-300 km", "the plain cosine sum", worst, 2e-3)
    for dt in (0.01, 0.005):
        what = f"mean square of 10,000 motions at dt = {dt}, worst second"
        yield Check(what, "the integral of G (sampling error 0.35 %)", mean_square_error(dt), 0.015)
    error = gradient_error(mean_si, np.array([7.0, 50.0]))
    yield Check("gradient of mean SI in magnitude and distance", "central differences", error, 1e-5)
    error = gradient_error(test_chain.mean_ductility, test_chain.START)
    yield Check(
        "gradient of Clough ductility in magnitude, distance and Vs", "central differences", error, 1e-5
    )
