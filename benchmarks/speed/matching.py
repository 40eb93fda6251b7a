"""Spectral matching of El Centro beside REQPY, and its cost on a long record."""

import contextlib
import io
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import jaxseis as js
from benchmarks.harness import Speed, Timing, timed
from benchmarks.records import data_folder
from benchmarks.speed.design import _peer
from benchmarks.validation.matching import DT, PERIODS, TARGETS, duration_change, rms

G = js.units.G


def _reqpy(
    reqpy: Any, seed: np.ndarray, target: np.ndarray, percentile: int | None, **options: Any
) -> np.ndarray:
    arguments = *seed.astype(float) / G, 1 / DT, PERIODS, target / G
    options |= {"T1PSA": PERIODS[0], "T2PSA": PERIODS[-1]}
    with contextlib.redirect_stdout(io.StringIO()):
        if percentile is None:
            return G * reqpy.generate_single_component_compatible_record(*arguments, **options)["sc"][None]
        result = reqpy.generate_rotdnn_compatible_record(*arguments, nn=percentile, **options)
    return G * np.array([result["sc1"], result["sc2"]])


def _once(job: Callable[..., np.ndarray]) -> Timing:
    """REQPY takes seconds, so it is warmed with one small iteration and then run once."""
    job(nit=1, NS=30)
    start = time.perf_counter()
    result = job()
    return Timing(time.perf_counter() - start, None, result)


def _quality(seed: np.ndarray, acc: np.ndarray, target: np.ndarray, percentile: int | None) -> str:
    acc = np.asarray(acc, np.float32).reshape(len(seed), -1)
    if percentile is None:
        spectrum = js.measures.pseudo_acceleration(acc[0], DT, PERIODS)
    else:
        spectrum = js.measures.rotd(*acc, DT, PERIODS, percentile=percentile)
    return f"{rms(np.asarray(spectrum) / target - 1):.1%} and {duration_change(seed, acc).mean():+.0%}"


def _beside_reqpy(pair: np.ndarray, target: np.ndarray) -> Iterator[Speed]:
    reqpy, others = _peer("reqpy_M"), {}
    jobs: list[tuple[str, int | None, Callable[[], Any]]] = [
        ("with wavelets", None, lambda: js.design.match(pair[0], DT, PERIODS, target, method="wavelet")),
        ("with a Fourier gain", None, lambda: js.design.match(pair[0], DT, PERIODS, target)),
        ("as a pair in RotD100", 100, lambda: js.design.match_pair(*pair, DT, PERIODS, target)),
        ("as a pair in RotD50", 50, lambda: js.design.match_pair(*pair, DT, PERIODS, target, percentile=50)),
    ]
    for how, percentile, job in jobs:
        name, ours = f"match El Centro {how}, 100 periods, {pair.shape[-1]} samples", timed(job)
        if not reqpy:
            yield Speed(name, ours)
            continue
        seed = pair if percentile else pair[:1]
        if percentile not in others:
            others[percentile] = _once(partial(_reqpy, reqpy, seed, target, percentile))
        mine, theirs = (
            _quality(seed, x, target, percentile) for x in (ours.result.acc, others[percentile].result)
        )
        agreement = f"rms misfit and change of duration: {mine}, against {theirs}"
        yield Speed(name, ours, "REQPY (its defaults)", others[percentile], agreement)


def _length(acc: np.ndarray, target: np.ndarray) -> Speed:
    """The same number of iterations on the record, and on copies of it that last 300 s."""

    def job(seed: np.ndarray) -> Timing:
        options: dict[str, Any] = {"method": "wavelet", "tolerance": (1e-6, 1e-6)}
        return timed(lambda: js.design.match(seed, DT, PERIODS, target, **options), repeat=2)

    name = "24 steps of matching with wavelets, 30,000 samples"
    return Speed(name, job(np.resize(acc, 30_000)), f"{len(acc)} samples", job(acc))


def rows() -> Iterator[Speed]:
    if not (folder := data_folder()):
        return
    records = [js.io.read(path)[0] for path in sorted(folder.glob("peer/RSN6*hor*"))]
    pair, target = (
        js.io.stack(records, length="shortest").acc.astype(np.float32),
        np.asarray(TARGETS[0](PERIODS)),
    )
    with warnings.catch_warnings(action="ignore"):
        yield from _beside_reqpy(pair, target)
        yield _length(pair[0], target)
