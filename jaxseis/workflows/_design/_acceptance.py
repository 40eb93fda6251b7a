"""The acceptance checks of one design motion, and the histories that they read. All is NumPy, on the host."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from jaxseis._numerics import host_integral
from jaxseis.workflows._design._motion import Check

#: Each check's limit. The manual's page on design motions explains them.
LIMITS = {
    "duration": 0.3,
    "onset": 0.02,
    "drift": 0.15,
    "lopsided": 1.5,
    "beyond": 1.3,
    "correlation": 0.3,
    "factor": math.inf,
}
#: A record's onset is where its Arias intensity reaches this share.
_ONSET = 1e-3


def checked_limits(given: Mapping[str, float] | None) -> dict[str, float]:
    """The default limits, with the given ones in their place."""
    for name, limit in (given or {}).items():
        if name not in LIMITS:
            raise ValueError(f"there is no check {name!r}: the checks are {', '.join(LIMITS)}")
        least = 1 if name in ("lopsided", "factor") else 0
        if not limit > least:
            raise ValueError(f"the limit of the {name} check must be above {least}, but is {limit}")
    return LIMITS | dict(given or {})


def arias_times(acc: np.ndarray, dt: float, *shares: float) -> np.ndarray:
    """The times in s at which the Arias intensity of ``acc`` ``(n,)`` reaches these shares of its total."""
    energy = host_integral(np.square(acc, dtype=float), 1.0)
    return dt * np.interp(np.multiply(shares, energy[-1]), energy, np.arange(len(energy)))


def duration(acc: np.ndarray, dt: float, end: float = 0.95) -> float:
    """The significant duration in s, from 5 % of the Arias intensity to ``end``."""
    return float(np.diff(arias_times(acc, dt, 0.05, end))[0])


def onset_of(acc: np.ndarray, dt: float) -> float:
    """The time in s at which the first of the components ``(components, n)`` starts to shake."""
    return min(float(arias_times(row, dt, _ONSET)[0]) for row in acc)


def drift(acc: np.ndarray, dt: float, longest: float) -> float:
    """The largest running mean of the displacement, over PGD. The window is 30 s, or three longest periods.

    The ground keeps its final velocity after the record, so a motion that does not end at rest drifts too.
    """
    width = round(max(30.0, 3 * longest) / dt)
    moved = host_integral(np.pad(host_integral(acc, dt), (0, width), mode="edge"), dt)
    total = np.cumsum(np.pad(moved, (width, 0)))
    mean = (total[width:] - total[:-width]) / width
    return float(np.abs(mean).max() / np.abs(moved[:-width]).max())


def _before_onset(acc: np.ndarray, dt: float, onset: float) -> float:
    """The larger of the shares of PGD and of the Arias intensity that come before the onset."""
    moved, early = np.abs(host_integral(host_integral(acc, dt), dt)), math.floor(onset / dt)
    power = np.square(acc, dtype=float)
    return float(max(moved[:early].max(initial=0) / moved.max(), power[:early].sum() / power.sum()))


def _lopsided(acc: np.ndarray) -> float:
    low, high = sorted((float(acc.max()), -float(acc.min())))
    return high / low if low > 0 else math.inf


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    """The magnitude of the correlation coefficient of two components."""
    return abs(float(np.corrcoef(first, second)[0, 1]))


def acceptance(
    acc: np.ndarray,
    seed: np.ndarray,
    dt: float,
    onset: float,
    longest: float,
    limits: Mapping[str, float],
    recorded: bool,
) -> Iterator[Check]:
    """The checks on the histories ``(components, n)``.

    A recorded seed is a real earthquake, so a trait that it has itself raises that limit.
    """
    for i, (new, old) in enumerate(zip(acc, seed, strict=True)):
        yield Check("duration", (i,), abs(duration(new, dt) / duration(old, dt) - 1), limits["duration"])
        allowed = limits["onset"] + recorded * 1.5 * _before_onset(old, dt, onset)
        yield Check("onset", (i,), _before_onset(new, dt, onset), allowed)
        yield Check("drift", (i,), drift(new, dt, longest), limits["drift"])
        yield Check(
            "lopsided",
            (i,),
            _lopsided(new),
            max(limits["lopsided"], 1.15 * _lopsided(old) if recorded else 0),
        )
    for i, j in itertools.combinations(range(len(acc)), 2):
        allowed = max(limits["correlation"], recorded * (correlation(seed[i], seed[j]) + 0.1))
        yield Check("correlation", (i, j), correlation(acc[i], acc[j]), allowed)
