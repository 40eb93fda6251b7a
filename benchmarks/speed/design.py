"""Motions from a fault, and strength spectra beside gmspy."""

import importlib
import sys
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

import jaxseis as js
from benchmarks.harness import Speed, timed, timed_jit
from benchmarks.validation.design import DT, PERIODS, N, ruptures


def _peer(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"{name} is not installed, so its rows are skipped: install the bench extra.", file=sys.stderr)
        return None


def _fault_motions() -> Iterator[Speed]:
    fault, station, site = js.phase.examples.kobe()
    source, keys = js.empirical.PointSource(6.9, 25.0), jax.random.split(jax.random.key(0), (64, 2))

    def motion(own: jax.Array) -> jax.Array:
        rupture = js.phase.random_rupture(own[0], fault)
        return js.phase.fault_motion(
            own[1], source, rupture, station, DT, N, components=3, site=site, start=-2.0
        )

    job = f"random rupture of 27 cells to three components of {N} samples; each of {len(keys)}"
    yield Speed(job, timed_jit(jax.vmap(motion), keys).per(len(keys)))


def _strength(acc: np.ndarray) -> Iterator[Speed]:
    def spectra(law: str) -> Any:
        return timed_jit(
            lambda a: js.measures.strength_spectrum(a, DT, PERIODS, 4.0, hysteresis=law), acc, repeat=2
        ).per(len(acc))

    job = f"strength spectrum, ductility 4, 100 periods, 4096 samples; each of {len(acc)}"
    ours = spectra("bilinear")
    if gmspy := _peer("gmspy"):
        other = timed(
            lambda: [gmspy.const_duct_spec(DT, a.astype(float), PERIODS, 0.1, mu=4) for a in acc[:4]], 1
        ).per(4)
        theirs = np.array(other.result)[..., 3] * (2 * np.pi / PERIODS) ** 2 / js.units.G
        apart = abs(theirs / ours.result.yield_coefficient[:4] - 1)
        agreement = f"median {np.median(apart):.1%}; {np.mean(apart > 0.05):.0%} of the periods over 5 %"
        yield Speed(f"bilinear {job}", ours, "gmspy (any root, no sub-steps)", other, agreement)
    else:
        yield Speed(f"bilinear {job}", ours)
    yield Speed(f"Clough {job}", spectra("clough"))


def _gradient(acc: np.ndarray) -> Iterator[Speed]:
    def demand(a: jax.Array) -> jax.Array:
        return js.measures.ductility(a, DT, PERIODS, 0.3).sum()

    value, gradient = (timed_jit(f, acc).per(len(acc)) for f in (demand, jax.grad(demand)))
    job = f"gradient of Clough ductility in the record, 100 periods, 4096 samples; each of {len(acc)}"
    yield Speed(job, gradient, "its value alone", value)


def rows() -> Iterator[Speed]:
    seeds = np.asarray(ruptures(32))
    yield from _fault_motions()
    yield from _strength(seeds)
    yield from _gradient(seeds)
