"""Ground-motion models beside pygmm, motions that follow one beside sgsim, and the memory of a large run.

pygmm always computes all of a model's 107 rows, so the first job does too. sgsim's motions follow no model.
"""

import tempfile

import jax
import numpy as np

import jaxseis as js
from benchmarks.harness import Speed, relative_error, timed, timed_jit
from benchmarks.speed.commands import command

SCENARIOS, AT_ONCE, PEER_SCENARIOS = 1_000_000, 5_000, 500
DT, N, BATCH = 0.01, 4096, 64


def models():
    import pygmm

    rng = np.random.default_rng(0)
    magnitude, rjb, vs30 = (
        rng.uniform(*span, SCENARIOS).astype("f4") for span in ((5, 8), (0, 200), (200, 1200))
    )

    def loop():
        rows = zip(*(x[:PEER_SCENARIOS].tolist() for x in (magnitude, rjb, vs30)), strict=True)
        scenarios = (pygmm.Scenario(mag=m, dist_jb=r, v_s30=v, mechanism="SS") for m, r, v in rows)
        return [pygmm.BooreStewartSeyhanAtkinson2014(scenario) for scenario in scenarios]

    peer = timed(loop, 2)
    periods, expected = (
        [*peer.result[0].periods, 0, -1],
        [model.spec_accels * js.units.G for model in peer.result],
    )

    def ours(periods, at_once):
        for start in reversed(range(0, SCENARIOS, at_once)):
            part = slice(start, start + at_once)
            found = js.gmm.bssa14(periods, magnitude[part], rjb=rjb[part], vs30=vs30[part], rake=0.0)
            jax.block_until_ready(found)
        return found

    million = peer.per(PEER_SCENARIOS / SCENARIOS)
    whole = timed(lambda: ours(periods, AT_ONCE), 2)
    error = relative_error(whole.result.median[:PEER_SCENARIOS, :-2], expected)
    yield Speed(
        "`bssa14`, a million scenarios, 107 periods, 5,000 a call",
        whole,
        "pygmm loop",
        million,
        f"{error:.0e}; its time is scaled from 500",
    )
    few = timed(lambda: ours([0, 0.2, 1, 3], SCENARIOS), 2)
    yield Speed("the same, 4 periods, one call", few, "pygmm loop", million, "it computes all 107")


def motions():
    from sgsim import StochasticModel

    shape = np.asarray(js.stochastic.envelope(js.stochastic.scenario(7.0, 50.0), np.arange(N) * DT), float)
    theirs = StochasticModel(N, DT, shape, *(np.full(N, value) for value in (4.0, 0.5, 0.5, 0.3)))
    theirs.simulate(2, seed=0)
    peer = timed(lambda: theirs.simulate(256, seed=0), 1).per(256)
    model = js.stochastic.gmm_model(js.gmm.Scenario("bssa14", 6.0, 10.0, vs30=400.0, rake=0.0))
    keys = jax.random.split(jax.random.key(0), BATCH)
    for count in (1, 3):
        members = jax.vmap(
            lambda k, m, c=count: js.stochastic.simulate_lognormal(k, m, DT, N, components=c), (0, None)
        )
        ours = timed_jit(members, keys, model, repeat=7).per(BATCH * count)
        yield Speed(
            f"a component that follows `bssa14`, {count} to a member",
            ours,
            "sgsim",
            peer,
            "its motions follow no model",
        )


def memory(count=100_000):
    with tempfile.TemporaryDirectory() as folder:
        options = "--gmm bssa14 --magnitude 5.5 --distance 5 --components 3 --count"
        found = command("-m", "jaxseis", "simulate", *options.split(), str(count), "--out", folder)
    yield Speed(f"`jaxseis simulate --gmm`, {count:,} three-component members of 27 s", found)


def rows():
    yield from models()
    yield from motions()
    yield from memory()
