"""Spectral matching of every real horizontal record to three design spectra."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import jaxseis as js
from benchmarks.harness import Check
from benchmarks.records import data_folder

PERIODS = np.geomspace(0.1, 5, 100)
DENSE = np.geomspace(0.1, 5, 595)
BEYOND = np.geomspace(5, 15, 25)[1:]
DT, N = 0.01, 8192
TARGETS: tuple[Callable[..., Any], ...] = (
    lambda periods: js.design.asce7(periods, js.units.G, 0.6 * js.units.G, 8.0),
    lambda periods: js.design.highway_bridge(periods, "L2-II", "II"),
    lambda periods: js.design.eurocode8(periods, 300.0, "C"),
)
FILES = (
    "csmip/CE89146.V2",
    "esm/*HG[EN]*",
    "jma/AA*",
    "jma/Q*",
    "peer/RSN1106*KJM0*.AT2",
    "peer/RSN6*hor*",
    "smc/0111[ac].smc",
    "peer/NIS090.AT2",
    "knet/*",
    "smc/np*",
)


def stations(folder: Path) -> list[list["js.io.Record"]]:
    """The horizontal components of each station."""
    with warnings.catch_warnings(action="ignore"):
        found = [[r for path in sorted(folder.glob(pattern)) for r in js.io.read(path)] for pattern in FILES]
    return [[record for record in station if not record.meta.get("vertical")] for station in found]


def targets(periods: np.ndarray) -> np.ndarray:
    return np.array([target(periods) for target in TARGETS])


def arias_time(acc: np.ndarray, share: float) -> np.ndarray:
    """In samples."""
    energy = np.cumsum(np.square(acc, dtype=float), -1)
    return np.argmax(energy >= share * energy[..., -1:], -1)


def duration_change(seed: np.ndarray, acc: np.ndarray) -> np.ndarray:
    before, after = (arias_time(a, 0.95) - arias_time(a, 0.05) for a in (seed, np.asarray(acc)))
    return after / before - 1


def rms(x: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.square(x), -1))


def on_one_grid(station: list["js.io.Record"]) -> np.ndarray:
    """``(components, N)`` at the step ``DT``, from at most 10 s before the shaking."""
    rows = [np.asarray(js.signal.resample(r.acc - r.acc.mean(), r.dt, DT)) for r in station]
    first = max(min(arias_time(row, 1e-3) for row in rows) - 1000, 0)
    return np.array([np.pad(row[first:][:N], (0, N - len(row[first:][:N]))) for row in rows], np.float32)


def _quality(seeds: np.ndarray, dt: float, method: str) -> dict[str, np.ndarray]:
    """Measures ``(seeds, targets)`` of each seed's match to each target."""
    result = js.design.match(seeds[:, None], dt, PERIODS, targets(PERIODS), method=method)
    acc, periods = np.asarray(result.acc), np.concatenate([PERIODS, DENSE, BEYOND])
    both = np.asarray(js.measures.pseudo_acceleration(np.concatenate([seeds[:, None], acc], 1), dt, periods))
    ratio = np.split(both / np.concatenate([np.ones((1, len(periods))), targets(periods)]), [100, 695], -1)
    scale = np.exp(np.log(targets(PERIODS) / ratio[0][:, :1]).mean(-1, keepdims=True))
    allowed = np.maximum(1, scale * ratio[2][:, :1] / targets(BEYOND))
    moved, width = np.cumsum(np.cumsum(acc, -1, dtype=float), -1), round(30 / dt)
    peak, total = abs(moved).max(-1), np.cumsum(moved, -1)
    early = np.arange(acc.shape[-1]) < arias_time(seeds, 1e-3)[:, None, None]
    error = ratio[0][:, 1:] - 1
    return {
        "rms": rms(error),
        "worst": abs(error).max(-1),
        "converged": np.asarray(result.converged),
        "dense": rms(ratio[1][:, 1:] - 1),
        "beyond": (ratio[2][:, 1:] / allowed).max(-1),
        "duration": abs(duration_change(seeds[:, None], acc)),
        "early": abs(moved * early).max(-1) / peak,
        "drift": abs(total[..., width:] - total[..., :-width]).max(-1) / width / peak,
    }


def _wavelets(records: list["js.io.Record"]) -> Iterator[Check]:
    groups = [js.io.stack([r for r in records if r.dt == dt]) for dt in sorted({r.dt for r in records})]
    found = [_quality(group.acc.astype(np.float32), group.dt, "wavelet") for group in groups]
    q = {key: np.concatenate([x[key] for x in found]) for key in found[0]}
    name, against = f"wavelets, {len(records)} records as they are read: ", "three design spectra"
    missed = (q["rms"] > 0.015) | (q["worst"] > 0.05)
    yield Check(name + "median rms misfit", against, np.median(q["rms"]), 0.005)
    yield Check(name + "the same on six times as many periods", against, np.median(q["dense"]), 0.01)
    yield Check(name + "share with a period over 5 % off", against, np.mean(q["worst"] > 0.05), 0.05)
    yield Check(
        name + "share wrongly flagged", "`pseudo_acceleration`", np.mean(missed == q["converged"]), 0.0
    )
    yield Check(name + "median change of the 5-95 % duration", "the seed", np.median(q["duration"]), 0.15)
    yield Check(name + "largest displacement before the onset, of PGD", "0", q["early"].max(), 0.02)
    yield Check(name + "largest 30 s mean of displacement, of PGD", "0", q["drift"].max())
    yield Check(name + "largest excess of PSA at 5-15 s", "target or scaled seed", q["beyond"].max() - 1, 0.3)
    worst = 0.0
    for acc, dt, _ in groups:
        own = 1.05 * np.asarray(js.measures.pseudo_acceleration(acc.astype(np.float32), dt, PERIODS))
        same = js.design.match(acc.astype(np.float32), dt, PERIODS, own, method="wavelet").acc
        before, after = (np.cumsum(np.cumsum(np.asarray(a, float), -1), -1) for a in (1.05 * acc, same))
        worst = max(worst, (abs(after - before).max(-1) / abs(before).max(-1)).max())
    yield Check(
        name + "displacement after a match to 1.05 times their own spectra",
        "1.05 times the seed",
        worst,
        0.05,
    )


def _fourier(seeds: np.ndarray) -> Iterator[Check]:
    q, name = _quality(seeds, DT, "fourier"), f"Fourier gain, {len(seeds)} records: "
    yield Check(name + "median rms misfit", "three design spectra", np.median(q["rms"]), 0.015)
    yield Check(name + "share flagged", "none", 1 - q["converged"].mean())
    yield Check(name + "median change of the 5-95 % duration", "the seed", np.median(q["duration"]))
    yield Check(name + "largest 30 s mean of displacement, of PGD", "0", q["drift"].max())
    yield Check(name + "largest excess of PSA at 5-15 s", "target or scaled seed", q["beyond"].max() - 1, 0.3)


def _two_dampings(seeds: np.ndarray) -> Iterator[Check]:
    for damping in ([0.02, 0.05], [0.05, 0.2]):
        target = js.design.eurocode8(PERIODS, 300.0, "C", damping=np.array(damping)[:, None])
        result = js.design.match(seeds, DT, PERIODS, target, damping, method="wavelet")
        name = f"wavelets at {damping[0]:.0%} and {damping[1]:.0%} damping, {len(seeds)} records: median "
        yield Check(name + "rms misfit", "Eurocode 8", np.median(result.misfit))
        yield Check(name + "worst misfit", "Eurocode 8", np.median(result.worst))
        yield Check(
            name + "change of duration", "the seed", np.median(abs(duration_change(seeds, result.acc)))
        )


def _pairs(seeds: np.ndarray) -> Iterator[Check]:
    def balance(pairs: np.ndarray) -> np.ndarray:
        return rms(pairs[..., 0, :]) / rms(pairs[..., 1, :])

    def correlation(pairs: np.ndarray) -> np.ndarray:
        return abs(pairs.prod(-2).mean(-1) / rms(pairs).prod(-1))

    seeds = np.repeat(seeds[:, None], len(TARGETS), 1)
    for percentile in (100, 50):
        result = js.design.match_pair(
            *np.moveaxis(seeds, -2, 0), DT, PERIODS, targets(PERIODS), percentile=percentile
        )
        acc, name = np.asarray(result.acc), f"RotD{percentile}, {len(seeds)} pairs: "
        yield Check(name + "median rms misfit", "three design spectra", np.median(result.misfit), 0.01)
        yield Check(name + "largest rms misfit", "three design spectra", np.max(result.misfit))
        yield Check(
            name + "median change of duration", "the seed", np.median(abs(duration_change(seeds, acc))), 0.15
        )
        change = abs(balance(acc) / balance(seeds) - 1)
        yield Check(name + "largest change of the ratio of rms amplitudes", "the seed", change.max())
        yield Check(
            name + "largest correlation", f"the seeds' {correlation(seeds).max():.0%}", correlation(acc).max()
        )


def rows() -> Iterator[Check]:
    if not (folder := data_folder()):
        return
    found = stations(folder)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        yield from _wavelets([record for station in found for record in station])
        alike = [on_one_grid(station) for station in found]
        yield from _pairs(np.array([station for station in alike if len(station) == 2]))
        yield from _two_dampings(np.array([station[0] for station in alike]))
        yield from _fourier(np.array([station[0] for station in alike]))
