"""What matching needs that depends only on the record's length, the time step and the periods."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jaxseis.design._outside import limited_periods
from jaxseis.design._wavelet.family import Family, make_family
from jaxseis.design._wavelet.responses import Readings, plan_readings
from jaxseis.design._wavelet.shaping import Shaping, make_shaping

_SPACING = 0.025  # between the oscillators at most, in log period
_WIDEST = 0.15  # the widest gap between two of the caller's periods within which the target is interpolated
_AROUND = 0.45  # the width in log period of the oscillators that judge an octave's wavelets
# Spectral displacement tends to the PGD, so holding it down beyond the band keeps slow waves out of the motion.
_PREFERRED = (
    (1.2, 1.6, 2.4),
    (1.0, 0.8, 0.6),
)  # periods over the longest, and displacements over that at the longest


class Plan(NamedTuple):
    """The oscillators, which are the same periods for each damping in turn, and the tables for them.

    Attributes:
        periods: those of the oscillators.
        share: of each oscillator in a mean over the caller's own. It is 0 for the others.
        beyond: whether an oscillator lies outside the caller's band.
        blend, fall: one damping's target is ``exp(log(the caller's) @ blend) * fall``.
        preferred: the response, over that target, under which an oscillator outside the band is kept if it can be.
        around: ``(oscillators, octaves)``, weights that pick the matched oscillators around each octave.
    """

    periods: np.ndarray
    share: np.ndarray
    beyond: np.ndarray
    blend: np.ndarray
    fall: np.ndarray
    preferred: np.ndarray
    around: np.ndarray
    readings: Readings
    shaping: Shaping
    family: Family


@lru_cache(maxsize=8)
def make_plan(n: int, dt: float, periods: tuple[float, ...], dampings: int, dtype: np.dtype) -> Plan:
    """The plan for ``n`` samples and the caller's ``periods`` in s, which may come in any order."""
    given, index, repeats = np.unique(np.array(periods) / dt, return_inverse=True, return_counts=True)
    gaps = np.diff(np.log(given))
    counts = np.where(gaps > _WIDEST, 1, np.ceil(gaps / _SPACING)).astype(int)
    filled = [
        low * np.exp(gap * np.arange(k) / k) for low, gap, k in zip(given[:-1], gaps, counts, strict=True)
    ]
    band = given[[0, -1]]
    limited, continuation = limited_periods(*band)
    once = np.concatenate([*filled, given[-1:], limited])
    blend = np.array([np.interp(np.log(once), np.log(given), x) for x in np.diag(1 / repeats)])[index]
    every = np.tile(once, dampings)
    matched, family = (every >= band[0]) & (every <= band[1]), make_family(n, band, every, dtype)
    apart = np.log(every[:, None] / (3 * family.spacing)) / _AROUND
    return Plan(
        periods=every.astype(dtype),
        share=(np.isin(every, given) / (dampings * len(given))).astype(dtype),
        beyond=~matched,
        blend=blend.astype(dtype),
        fall=np.pad(continuation, (len(once) - len(limited), 0), constant_values=1).astype(dtype),
        preferred=np.interp(every / band[1], *_PREFERRED).astype(dtype),
        around=(np.exp(-np.minimum(apart**2, 30)) * matched[:, None]).astype(dtype),
        readings=plan_readings(every, matched, dtype),
        shaping=make_shaping(n, dt, band, every, dtype),
        family=family,
    )
