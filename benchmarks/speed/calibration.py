"""Fitting records beside sgsim, and the cost of event terms against the number of records.

sgsim fits another model, with more parameters, so the fitted values cannot be compared.
"""

import sys

import jax
import numpy as np

import jaxseis as js
from benchmarks.harness import Speed, timed, timed_jit

BATCH, PEER_BATCH = 256, 4


def sgsim_fit(acc, dt):
    from sgsim import Functions, GroundMotion, ModelInverter

    if hasattr(GroundMotion, "load_from"):  # sgsim 1.4, the last for Python 3.11
        motion = GroundMotion.load_from(source="array", ac=np.asarray(acc, float), dt=dt)
    else:
        motion = GroundMotion(dt, np.asarray(acc, float))
    filters = (Functions.Linear(), Functions.Constant(), Functions.Linear(), Functions.Constant())
    return ModelInverter(motion, Functions.BetaSingle(), *filters).fit()


def flatfile(count):
    """Synthetic records, 50 an event, with a between-event scatter of 0.15."""
    rng = np.random.default_rng(0)
    event = rng.integers(0, count // 50, count)
    magnitude, distance = rng.uniform(5, 8, count)[event], rng.uniform(0, 200, count)
    logs = (
        0.3 * magnitude
        - np.log10(distance + 30)
        + rng.normal(0, 0.15, count)[event]
        + rng.normal(0, 0.2, count)
    )
    return event, *np.float32([magnitude, distance, 10**logs])


def event_terms(count):
    event, *columns = flatfile(count)
    return timed_jit(lambda *columns: js.empirical.fit_attenuation(*columns, event=event), *columns)


def rows():
    model, keys = js.stochastic.scenario(7.0, 50.0), jax.random.split(jax.random.key(0), BATCH)
    acc = np.asarray(jax.vmap(lambda key: js.stochastic.simulate(key, model, 0.01, 4096))(keys))
    ours = timed(lambda: js.stochastic.fit(acc, 0.01), 2).per(BATCH)
    job, agreement = (
        f"record fit, 4096 samples, each of {BATCH} records",
        f"{np.sum(ours.result.converged)} converged",
    )
    try:
        sgsim_fit(acc[0], 0.01)
    except ImportError as error:
        print(f"sgsim is skipped: {error}", file=sys.stderr)
        yield Speed(job, ours, agreement=agreement)
    else:
        peer = timed(lambda: [sgsim_fit(one, 0.01) for one in acc[:PEER_BATCH]], 1).per(PEER_BATCH)
        yield Speed(job, ours, "sgsim", peer, f"{agreement}; it fits another model, with no standard errors")

    small, large = event_terms(10_000), event_terms(100_000)
    found = f"between-event scatter {large.result.between:.3f} for 0.15; 10,000 take {small.megabytes:.1f} MB"
    yield Speed("attenuation with event terms, 100,000 records", large, "itself on 10,000", small, found)

    event, *columns = flatfile(1000)
    fit = js.empirical.fit_attenuation(*columns, event=event)
    samples = timed(lambda: js.empirical.bootstrap_attenuation(jax.random.key(0), fit, 1000), 1)
    converged = f"{np.sum(samples.result.converged)} converged"
    yield Speed("bootstrap of event terms, 1,000 resamples of 1,000 records", samples, agreement=converged)
