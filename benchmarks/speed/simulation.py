"""Simulation beside sgsim, for 1024 motions of 4096 samples at dt = 0.01 s.

sgsim has another spectral model, and also integrates each motion, so the motions themselves cannot be compared.
"""

import warnings

import jax
import numpy as np

import jaxseis as js
from benchmarks.harness import Speed, timed, timed_jit
from tests import oracles

DT, N, BATCH = 0.01, 4096, 1024


def motion(key, magnitude, distance):
    return js.stochastic.simulate(key, js.stochastic.scenario(magnitude, distance), DT, N)


def agreement(acc, key, magnitude, distance):
    freqs = js.stochastic.frequencies(DT, N)
    with warnings.catch_warnings(action="ignore"):
        model = js.stochastic.scenario(magnitude, distance)
    plain = oracles.cosine_sum(
        model, 2 * np.pi * np.asarray(jax.random.uniform(key, freqs.shape)), freqs, DT, N
    )
    return f"another model; ours is {np.std(acc - plain) / plain.std():.0e} rms from the plain sum"


def rows():
    from sgsim import StochasticModel

    shape = np.asarray(js.stochastic.envelope(js.stochastic.scenario(7.0, 50.0), np.arange(N) * DT), float)
    model = StochasticModel(N, DT, shape, *(np.full(N, value) for value in (4.0, 0.5, 0.5, 0.3)))
    model.simulate(2, seed=0)
    peer = timed(lambda: model.simulate(BATCH, seed=0), 1).per(BATCH)

    keys = jax.random.split(jax.random.key(0), BATCH)
    shared = timed_jit(jax.vmap(motion, (0, None, None)), keys, 7.0, 50.0, repeat=7).per(BATCH)
    yield Speed(
        "simulation, one scenario, each of 1,024 motions",
        shared,
        "sgsim",
        peer,
        agreement(shared.result[0], keys[0], 7.0, 50.0),
    )
    rng = np.random.default_rng(0)
    magnitudes, distances = rng.uniform(5, 8, BATCH).astype("f4"), rng.uniform(0, 300, BATCH).astype("f4")
    own = timed_jit(jax.vmap(motion), keys, magnitudes, distances).per(BATCH)
    yield Speed(
        "simulation, each with its own M 5-8 and 0-300 km",
        own,
        "sgsim, one scenario",
        peer,
        agreement(own.result[0], keys[0], magnitudes[0], distances[0]),
    )

    def broad(n):
        model = js.stochastic.scenario(7.0, 50.0)
        job = jax.vmap(lambda key: js.stochastic.simulate(key, model, DT, n, band=(0.1, 25.0)))
        return timed_jit(job, keys[:64]).per(64)

    short, long = broad(N), broad(10 * N)
    job = "simulation up to 25 Hz, 40,960 samples, each of 64 motions"
    yield Speed(job, long, "4,096 samples", short, f"{long.seconds / short.seconds:.1f} times the cost")
