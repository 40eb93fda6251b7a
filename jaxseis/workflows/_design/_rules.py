"""The rules of ASCE 7, Eurocode 8 and the NRC for a suite.

No standard was at hand. A rule is either as public programs implement it, or is marked as unverified.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxseis.design import Rules, Target
from jaxseis.workflows._design._acceptance import correlation, duration
from jaxseis.workflows._design._motion import Motion
from jaxseis.workflows._measure_rows import response_spectra, rotd_spectra

_NAMES = {"asce7": "ASCE 7-16 chapter 16", "eurocode8": "EN 1998-1:2004, 3.2.3.1.2", "nrc": "NRC SRP 3.7.1"}
_PER_DECADE = 100
#: The NRC's limits on the correlation of components, and on adjacent periods under the target.
NRC_CORRELATION, _MOST_ADJACENT = 0.16, 9


class Finding(NamedTuple):
    """A rule's outcome. ``passed`` is None where it is left to the engineer, and ``needs`` is the least factor."""

    rule: str
    required: str
    found: str
    passed: bool | None
    verified: bool = True
    needs: float = 0.0


class Ratios(NamedTuple):
    """Spectra over the target: ``(motions, periods)`` for RotD100, and else ``(components, periods)``."""

    periods: np.ndarray
    values: np.ndarray


def _five_percent(target: Target, periods: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(np.isclose(np.ravel(np.asarray(target.damping)), 0.05))
    if not rows.size:
        raise ValueError("the codes' rules are for 5 % damping: add 0.05 to the target's damping")
    return target.at(periods)[rows[0]]


def rule_periods(rules: Rules, target: Target, components: int) -> np.ndarray:
    """The periods at which the rules compare spectra. Raises if the suite cannot be checked."""
    low, high = rules.period_range()
    if rules.code == "asce7" and components < 2:
        raise ValueError("ASCE 7 checks the RotD100 of pairs: ask for 2 or 3 components (--components 2)")
    periods = np.geomspace(low, high, math.ceil(_PER_DECADE * math.log10(high / low)) + 1)
    if np.isnan(_five_percent(target, periods)).any():
        raise ValueError(
            f"the rules compare spectra from {low:g} to {high:g} s, but the target does not cover that range: "
            "extend its table, or give the rules a narrower band"
        )
    return periods


def ratios_to_target(
    motions: Sequence[Motion], rules: Rules, periods: np.ndarray, target: Target, vertical: Target | None
) -> Ratios:
    """What the code compares with the target, over the target."""
    goal, rows = _five_percent(target, periods), []
    for motion in motions:
        if rules.code == "asce7":
            rows.extend(rotd_spectra(motion.acc[:2], motion.dt, periods, 0.05, np.array([100.0])) / goal)
            continue
        goals = [goal] * len(motion.acc[:2])
        if rules.code == "nrc" and vertical is not None:
            goals.append(_five_percent(vertical, periods))
        rows.extend(response_spectra(motion.acc[: len(goals)], motion.dt, periods, 0.05)[:, -1] / goals)
    return Ratios(periods, np.array(rows))


def _floor(rule: str, periods: np.ndarray, ratio: np.ndarray, least: float, verified: bool = True) -> Finding:
    lowest = float(np.nanmin(ratio))
    span, where = f"{periods[0]:.3g} to {periods[-1]:.3g} s", periods[np.nanargmin(ratio)]
    found = f"{100 * lowest:.1f} % at {where:.3g} s"
    return Finding(
        rule, f"at least {100 * least:g} %, {span}", found, lowest >= least, verified, least / lowest
    )


def _at_least(rule: str, value: float, least: float, unit: str = "", verified: bool = True) -> Finding:
    return Finding(rule, f"at least {least:.4g}{unit}", f"{value:.4g}{unit}", value >= least, verified)


def _at_most(rule: str, value: float, most: float, unit: str = "", verified: bool = True) -> Finding:
    return Finding(rule, f"at most {most:.4g}{unit}", f"{value:.4g}{unit}", value <= most, verified)


def _asce7(motions: Sequence[Motion], ratios: Ratios, matched: bool) -> Iterator[Finding]:
    mean, rule = ratios.values.mean(0), "mean RotD100 over the target"
    yield _at_least("number of accepted pairs", len(motions), 11)
    yield _floor(rule, ratios.periods, mean, 0.9)
    if matched:
        yield _floor(f"{rule}, for a matched suite", ratios.periods, mean, 1.1, verified=False)
    else:
        average = float(mean.mean())
        finding = _at_least(f"{rule}, averaged over the range", 100 * average, 100, " %", verified=False)
        yield finding._replace(needs=1 / average)
    yield Finding("the range reaches the modes with 90 % of the mass", "", "needs the structure", None, False)


def _stationary_part(acc: np.ndarray, dt: float) -> float:
    """The length in s of a steady motion with the same 5-95 % duration."""
    return duration(acc, dt) / 0.9


def _eurocode8(motions: Sequence[Motion], ratios: Ratios, target: Target, matched: bool) -> Iterator[Finding]:
    rows = [(acc, motion.dt) for motion in motions for acc in motion.acc[:2]]
    pga, ground = float(np.mean([abs(acc).max() for acc, _ in rows])), _five_percent(target, np.zeros(1))[0]
    yield _at_least("number of accepted motions", len(motions), 3)
    if np.isnan(ground):
        yield Finding("mean PGA", "at least ag S", f"{pga:.4g} gal; the target has no period 0", None)
    else:
        yield _at_least("mean PGA, against ag S", pga, ground, " gal")._replace(needs=ground / pga)
    yield _floor("mean spectrum over the target", ratios.periods, ratios.values.mean(0), 0.9)
    shortest = min(_stationary_part(*row) for row in rows)
    finding = _at_least(
        "stationary part (D5-95 / 0.9), without site data", shortest, 10, " s", verified=False
    )
    yield finding if matched else finding._replace(passed=None)
    use = "the mean" if len(motions) >= 7 else "the largest"
    yield Finding("response to design for", "the mean from 7 motions up", use, None, False)


def _nrc(motions: Sequence[Motion], ratios: Ratios) -> Iterator[Finding]:
    periods, values = ratios
    yield _at_most("time step", max(motion.dt for motion in motions), 0.01, " s")
    yield _at_least("length", min(motion.acc.shape[-1] * motion.dt for motion in motions), 20, " s")
    span = f"{1 / periods[-1]:.3g} to {1 / periods[0]:.3g} Hz, {_PER_DECADE} a decade"
    whole = bool(periods[0] <= 0.02 * 1.001 and periods[-1] >= 10 / 1.001)
    yield Finding("frequencies compared", f"0.1 to 50 Hz, {_PER_DECADE} a decade", span, whole)
    yield _floor("each spectrum over its target", periods, np.nanmin(values, 0), 0.9)
    yield _at_most("each spectrum over its target, highest", 100 * float(np.nanmax(values)), 130, " %")
    runs = [len(list(run)) for row in values for under, run in itertools.groupby(row < 1) if under]
    width = min(_MOST_ADJACENT + 1, len(periods))
    windows = np.lib.stride_tricks.sliding_window_view(values, width, -1)
    finding = _at_most("adjacent frequencies under the target", max(runs, default=0), _MOST_ADJACENT)
    yield finding._replace(needs=1 / float(np.nanmin(windows.max(-1))))
    shortest = min(duration(acc, motion.dt, 0.75) for motion in motions for acc in motion.acc)
    yield _at_least("5-75 % duration", shortest, 6, " s", verified=False)
    if pairs := [correlation(*two) for motion in motions for two in itertools.combinations(motion.acc, 2)]:
        yield _at_most("correlation of components", max(pairs), NRC_CORRELATION, verified=False)
    yield Finding("power spectral density", "no significant gap", "needs a target density", None)


def findings(
    motions: Sequence[Motion], rules: Rules, ratios: Ratios, target: Target, matched: bool
) -> list[Finding]:
    """The outcome of each of the code's rules, for the accepted motions."""
    if not motions:
        return [
            _at_least("number of accepted motions", 0, {"asce7": 11, "eurocode8": 3, "nrc": 1}[rules.code])
        ]
    if rules.code == "asce7":
        return list(_asce7(motions, ratios, matched))
    return list(
        _nrc(motions, ratios) if rules.code == "nrc" else _eurocode8(motions, ratios, target, matched)
    )


def least_factor(found: Sequence[Finding]) -> float:
    """The least factor from 1 up that meets every lower limit, rounded up to three decimals."""
    needed = max(finding.needs for finding in found)
    return 1.0 if needed <= 1 else math.ceil(1000 * needed + 0.01) / 1000


def rule_table(rules: Rules, found: Sequence[Finding]) -> dict[str, list[str]]:
    """The findings as a table."""
    return {
        "code": [_NAMES[rules.code]] * len(found),
        "rule": [f.rule for f in found],
        "required": [f.required for f in found],
        "found": [f.found for f in found],
        "result": ["not checked" if f.passed is None else "pass" if f.passed else "FAIL" for f in found],
        "source": ["public programs" if f.verified else "unverified" for f in found],
    }
