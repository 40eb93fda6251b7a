"""From one seed to one checked motion, by matching or by scaling."""

import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxseis import design
from jaxseis.design import Target
from jaxseis.workflows._design._acceptance import acceptance
from jaxseis.workflows._design._motion import Check, Comparison, Motion
from jaxseis.workflows._design._seed import MATCHING, Seed
from jaxseis.workflows._measure_rows import pseudo_acceleration, response_spectra, rotd_spectra

#: The response is checked from half the shortest period to this many times the longest period.
_BEYOND = 3
_PER_DECADE = 30


class Goal(NamedTuple):
    """Some components of a motion, and the target of their spectrum. An unmatched vertical has no target."""

    label: str
    components: tuple[int, ...]
    target: Target
    fitted: bool = True


def goals_of(target: Target, vertical: Target | None, components: int, method: str) -> list[Goal]:
    """What is compared with a target. The first goal is of the horizontals."""
    if components > 1 and target.percentile is not None:
        goals = [Goal(f"RotD{target.percentile:g}", (0, 1), target)]
    elif components > 1 and method not in MATCHING:
        goals = [Goal("geometric mean", (0, 1), target)]
    else:
        goals = [Goal(f"H{i + 1}", (i,), target) for i in range(min(components, 2))]
    return goals + [Goal("V", (2,), vertical or target, vertical is not None)] * (components == 3)


def _wide_periods(band: np.ndarray) -> np.ndarray:
    """The target's periods, and others that reach well beyond them and fill their gaps."""
    low, high = min(band.min(), max(band.min() / 4, 0.02), 0.05), max(_BEYOND * band.max(), 5.0)
    extra = np.geomspace(low, high, math.ceil(_PER_DECADE * math.log10(high / low)))
    apart = np.abs(np.log(extra[:, None] / band)).min(-1) > 0.04
    return np.union1d(band, extra[apart])


def _spectra(acc: np.ndarray, dt: float, goal: Goal, periods: np.ndarray) -> np.ndarray:
    """The target's measure and the PSA, ``(2, dampings, periods)``."""
    target, rows = goal.target, acc[list(goal.components)].astype(float)
    dampings = np.asarray(target.damping).tolist()
    if len(rows) == 2 and target.percentile is not None:
        return np.array(
            [[rotd_spectra(rows, dt, periods, h, np.array([target.percentile]))[0] for h in dampings]] * 2
        )
    if target.measure == "psa":
        both = [[pseudo_acceleration(rows, dt, periods, h)] * 2 for h in dampings]
    else:
        both = [list(response_spectra(rows, dt, periods, h)[:, 2::2].swapaxes(0, 1)) for h in dampings]
    return np.prod(both, axis=2).swapaxes(0, 1) ** (1 / len(rows))


def _least_squares(spectrum: np.ndarray, target: Target) -> tuple[float, float]:
    """The factor that minimises the mean square of ``ln(target / spectrum)``, and the rms that remains."""
    residual = np.log(np.asarray(target.values) / spectrum)
    return float(np.exp(residual.mean())), float(residual.std())


def shape_misfit(seed: Seed, goals: list[Goal]) -> tuple[float, float]:
    """The horizontals' best scale factor, and the rms of ``ln(spectrum / target)`` after scaling."""
    fits = []
    for goal in (goal for goal in goals if goal.label != "V"):
        spectrum = _spectra(seed.acc, seed.dt, goal, np.asarray(goal.target.periods))[0]
        fits.append(_least_squares(spectrum, goal.target))
    factors, misfits = np.transpose(fits)
    return float(np.exp(np.log(factors).mean())), float(np.sqrt(np.mean(misfits**2)))


def _match(seed: Seed, acc: np.ndarray, goal: Goal, method: str) -> np.ndarray:
    target, rows = goal.target, acc[list(goal.components)]
    common: Any = (seed.dt, target.periods, target.values, target.damping)
    options: dict[str, Any] = {"tolerance": target.tolerance, "onset": seed.onset if seed.causal else None}
    if len(rows) == 2 and target.percentile is not None:
        return np.asarray(
            design.match_pair(rows[0], rows[1], *common, percentile=target.percentile, **options).acc
        )
    return np.asarray(design.match(rows[0], *common, method=method, measure=target.measure, **options).acc)[
        None
    ]


def _matched(seed: Seed, goals: list[Goal], method: str) -> np.ndarray:
    """The matched components, lengthened where the longest period needs more time than the seed gives."""
    longest, n = max(float(np.max(np.asarray(goal.target.periods))) for goal in goals), seed.acc.shape[-1]
    cycles = 4 if seed.recorded and method == "wavelet" else 2
    room = math.ceil((seed.onset * (seed.causal or cycles == 4) + cycles * longest) / seed.dt) + 2
    acc = np.pad(seed.acc, [(0, 0), (0, max(room - n, 0))])
    with warnings.catch_warnings():
        # The acceptance checks report the same, for the motions that are kept.
        warnings.simplefilter("ignore", UserWarning)
        return np.concatenate([_match(seed, acc, goal, method) for goal in goals]).astype(float)


def _beyond(goal: Goal, periods: np.ndarray, before: np.ndarray, after: np.ndarray) -> float:
    """The largest PSA beyond the band, over the larger of the target and the scaled seed."""
    band, values = np.asarray(goal.target.periods), np.asarray(goal.target.values)
    shorter = (periods < band.min()) & (periods >= band.min() / 2)
    longer = (periods > band.max()) & (periods <= _BEYOND * band.max() * (1 + 1e-9))
    # Where the target is unknown, it keeps the acceleration or the displacement that it has at the band's end.
    level = np.where(shorter, values[:, :1], values[:, -1:] * (band.max() / periods) ** 2)
    known = goal.target.at(periods)
    # A target that falls below the band cannot be followed there, as a spectrum stays near the PGA.
    allowed = np.where(shorter | np.isnan(known), np.fmax(level, known), known)
    return float((after / np.maximum(allowed, before))[:, shorter | longer].max())


def _comparisons(
    seed: np.ndarray, acc: np.ndarray | None, dt: float, goals: list[Goal], method: str
) -> Iterator[tuple[Comparison, float, float]]:
    """Each goal's spectra, its seed's scale factor and its response beyond the band. ``acc`` is the matched motion."""
    factor = 1.0
    for goal in goals:
        periods = _wide_periods(np.asarray(goal.target.periods))
        band, before = np.isin(periods, goal.target.periods), _spectra(seed, dt, goal, periods)
        if method in MATCHING or (method == "scale" and goal is goals[0]):
            factor = _least_squares(before[0][:, band], goal.target)[0]
        before = factor * before
        after = before if acc is None else _spectra(acc, dt, goal, periods)
        target = goal.target.at(periods)
        target[:, band] = goal.target.values
        target *= 1 if goal.fitted else np.nan
        comparison = Comparison(
            goal.label,
            goal.components,
            np.asarray(goal.target.damping),
            periods,
            band,
            target,
            before[0],
            after[0],
        )
        yield comparison, factor, _beyond(goal, periods, before[1], after[1])


def fitted_motion(seed: Seed, goals: list[Goal], method: str, limits: Mapping[str, float]) -> Motion:
    """The seed matched or scaled to its goals, and checked."""
    matched = _matched(seed, goals, method) if method in MATCHING else None
    old = seed.acc
    if matched is not None:
        if not np.isfinite(matched).all():
            raise ValueError(
                f"matching {seed.name} gave no finite motion: check the target's values and units"
            )
        old = np.pad(old, [(0, 0), (0, matched.shape[-1] - old.shape[-1])])
    spectra, factors, beyond = zip(*_comparisons(old, matched, seed.dt, goals, method), strict=True)
    each = np.repeat(factors, [len(goal.components) for goal in goals])
    old = each[:, None] * old
    acc = old if matched is None else matched
    longest = max(float(np.max(np.asarray(goal.target.periods))) for goal in goals)
    checks = list(acceptance(acc, old, seed.dt, seed.onset, longest, limits, seed.recorded))
    checks += [Check("beyond", g.components, x, limits["beyond"]) for g, x in zip(goals, beyond, strict=True)]
    if seed.recorded and math.isfinite(limits["factor"]):
        checks.append(Check("factor", goals[0].components, max(each[0], 1 / each[0]), limits["factor"]))
    converged = matched is None or all(
        (np.array(c.misfit) <= goal.target.tolerance).all() for c, goal in zip(spectra, goals, strict=True)
    )
    return Motion(seed.name, acc, old, seed.dt, seed.onset, each, spectra, bool(converged), tuple(checks))
