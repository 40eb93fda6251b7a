"""The oscillators and the knots of the gain, which depend only on the record's length and the periods."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jaxseis.design import _outside
from jaxseis.design._fourier.rest import weights_below

_SPACING = 0.02  # between knots, in log frequency
_SMOOTHING = 0.15  # of the ratio steps, in log frequency
_STIFFNESS = 0.3  # the penalty on the squared log gain, beside that on the change in the waveform


class Grid(NamedTuple):
    """The oscillators are the caller's periods and those beyond them, for each damping in turn.

    Attributes:
        periods: those of the oscillators, in s.
        beyond: whether an oscillator lies outside the caller's band.
        source, fall: one damping's target is ``the caller's[source] * fall``.
        turn: each frequency of the ``rfft``, in radians a sample.
        outside: how far each lies below the band, in log frequency.
        drift: the period beyond which motion is taken for drift.
        smoothing: ``(frequencies, oscillators)``, from the peaks' log ratios to a smooth log gain.
        basis: ``(frequencies up to the last knot, knots)``, the hat functions.
        stiffness: the penalty on each knot's squared log gain.
        below: the weight of each frequency in bringing the motion to rest.
        modes: 1, 2 and so on: the half-waves over the record that lie well below the band.
        near: ``(knots, oscillators)``, 1 where a knot is on a matched oscillator's frequency.
    """

    periods: np.ndarray
    beyond: np.ndarray
    source: np.ndarray
    fall: np.ndarray
    turn: np.ndarray
    outside: np.ndarray
    drift: np.ndarray
    smoothing: np.ndarray
    basis: np.ndarray
    stiffness: np.ndarray
    below: np.ndarray
    modes: np.ndarray
    near: np.ndarray


def _knots(freqs: np.ndarray, lowest: float, highest: float) -> tuple[np.ndarray, np.ndarray]:
    """The knots' frequencies and hat functions: from an octave below the band to 2.5 times its top."""
    span = np.array([max(lowest / 2, freqs[1]), min(2.5 * highest, freqs[-1])]) / freqs[1]
    count = math.ceil(np.log(span[1] / span[0]) / _SPACING) + 1
    knots = np.unique(np.rint(np.geomspace(span[0], span[1], count)).astype(int))
    place = np.interp(np.arange(knots[-1] + 1), [knots[0] - 1, *knots], np.arange(-1, len(knots)))
    return freqs[knots[:-1]], np.maximum(1 - np.abs(place[:, None] - np.arange(len(knots) - 1)), 0)


@lru_cache(maxsize=2)
def make_grid(n: int, dt: float, given: tuple[float, ...], dampings: int, dtype: np.dtype) -> Grid:
    """The grid for ``n`` samples and the caller's periods in s."""
    longest, freqs = max(given), np.fft.rfftfreq(n, dt)
    lowest, highest = 1 / longest, 1 / min(given)
    limited, continuation = _outside.limited_periods(min(given) / dt, longest / dt)
    periods = np.tile(np.concatenate([given, dt * limited]), dampings)
    beyond = (periods > longest) | (periods < min(given))
    edge = np.where(dt * limited > longest, np.argmax(given), np.argmin(given))
    apart = ((np.log(np.clip(freqs, lowest, highest))[:, None] + np.log(periods)) / _SMOOTHING) ** 2
    smoothing = np.exp(np.maximum(apart.min(1, keepdims=True) - apart, -30)) * ~beyond
    knots, basis = _knots(freqs, lowest, highest)
    grid = Grid(
        periods=periods,
        beyond=beyond,
        source=np.concatenate([np.arange(len(given)), edge]).astype(np.int32),
        fall=np.concatenate([np.ones(len(given)), continuation]),
        turn=2 * np.pi * dt * freqs,
        outside=np.log(lowest / np.clip(freqs, 1e-9, lowest)),
        drift=np.asarray(_outside.drift_period(longest / dt, dt)),
        smoothing=smoothing / smoothing.sum(1, keepdims=True),
        basis=basis,
        # The fit hardly feels the longest periods, where a free gain would make large displacements.
        stiffness=_STIFFNESS / (len(knots) + 1) * np.maximum(lowest / knots, 1) ** 6,
        below=weights_below(n, dt, longest),
        modes=np.arange(1.0, min(1.2 * n * dt * lowest, 17)),
        near=np.exp(-np.minimum((np.log(knots[:, None] * periods) / _SPACING) ** 2, 30)) * ~beyond,
    )
    return Grid(*(part.astype(dtype) if part.dtype.kind == "f" else part for part in grid))
