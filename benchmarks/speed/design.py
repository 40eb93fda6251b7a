"""Spectral matching beside REQPY, and strength spectra beside gmspy."""

import contextlib
import importlib
import io
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

import jaxseis as js
from benchmarks.harness import Speed, timed, timed_jit
from benchmarks.validation.design import DT, PERIODS, ruptures, target


def _peer(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        print(f"{name} is not installed, so its rows are skipped: install the bench extra.", file=sys.stderr)
        return None


def _matching(seeds: np.ndarray) -> Iterator[Speed]:
    goal = np.asarray(target(), float)
    ours = timed_jit(lambda acc: js.design.match(acc, DT, PERIODS, goal), seeds, repeat=1).per(len(seeds))
    job = f"match to Level 2 Type II, 100 periods, 4096 samples; each of {len(seeds)}"
    if not (reqpy := _peer("reqpy_M")):
        yield Speed(job, ours)
        return

    def theirs() -> np.ndarray:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            result = reqpy.generate_single_component_compatible_record(
                seeds[0].astype(float) / js.units.G, 1 / DT, PERIODS, goal / js.units.G, T1PSA=0.1, T2PSA=5.0
            )
        return result["sc"] * js.units.G

    other = timed(theirs, repeat=1)
    misfit = np.sqrt(np.mean((js.measures.pseudo_acceleration(other.result, DT, PERIODS) / goal - 1) ** 2))
    agreement = f"rms misfit {ours.result.misfit[0]:.1%} against {misfit:.1%} on the same record"
    yield Speed(job, ours, "REQPY (wavelets, 300 scales)", other, agreement)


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
    yield from _matching(seeds)
    yield from _strength(seeds)
    yield from _gradient(seeds)
