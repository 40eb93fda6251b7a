"""What matching needs that depends only on the record's length, the time step and the periods."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jaxseis.design._wavelet.family import Family, make_family
from jaxseis.design._wavelet.responses import Readings, plan_readings
from jaxseis.design._wavelet.shaping import Shaping, make_shaping

_SPACING = 0.025  # between the oscillators at most, in log period
_WIDEST = 0.15  # the widest gap between two of the caller's periods within which the target is interpolated
_BEYOND = np.array([1.1, 1.22, 1.4, 1.65, 2.0, 2.5, 3.2])  # periods that are only limited, over the longest


class Plan(NamedTuple):
    """The oscillators, which are the same periods for each damping in turn, and the tables for them.

    Attributes:
        periods: those of the oscillators.
        given: whether an oscillator is one of the caller's.
        beyond: whether it lies beyond the caller's longest period.
        blend, fall: one damping's log target is ``log(the caller's) @ blend - fall``. It is straight between the
            caller's periods, and has a constant spectral displacement beyond them.
        around: ``(oscillators, octaves)``, weights that pick the matched oscillators around each octave.
    """

    periods: np.ndarray
    given: np.ndarray
    beyond: np.ndarray
    blend: np.ndarray
    fall: np.ndarray
    around: np.ndarray
    readings: Readings
    shaping: Shaping
    family: Family


@lru_cache(maxsize=8)
def make_plan(n: int, dt: float, periods: tuple[float, ...], dampings: int, dtype: np.dtype) -> Plan:
    """The plan for ``n`` samples and the caller's ``periods`` in s, which may come in any order."""
    given, index = np.unique(np.array(periods) / dt, return_index=True)
    gaps = np.diff(np.log(given))
    counts = np.where(gaps > _WIDEST, 1, np.ceil(gaps / _SPACING)).astype(int)
    filled = [
        low * np.exp(gap * np.arange(k) / k) for low, gap, k in zip(given[:-1], gaps, counts, strict=True)
    ]
    once = np.concatenate([*filled, given[-1:], given[-1] * _BEYOND])
    blend = np.zeros((len(periods), len(once)))
    blend[index] = [np.interp(np.log(once), np.log(given), x) for x in np.eye(len(given))]
    every, band = np.tile(once, dampings), given[[0, -1]]
    family = make_family(n, band, every, dtype)
    apart = np.log(every[:, None] / (3 * family.spacing)) / 0.45
    return Plan(
        every.astype(dtype),
        np.isin(every, given),
        every > band[1],
        blend.astype(dtype),
        (2 * np.log(np.maximum(once / band[1], 1))).astype(dtype),
        (np.exp(-np.minimum(apart**2, 30)) * (every <= band[1])[:, None]).astype(dtype),
        plan_readings(every, dtype),
        make_shaping(n, dt, band, every, dtype),
        family,
    )
