"""A motion before it is matched or scaled, and the time axis that it needs."""

from typing import NamedTuple

import numpy as np

MATCHING = ("wavelet", "fourier")
_MOST_SAMPLES = 2**17


class Seed(NamedTuple):
    """``acc`` is ``(components, n)`` in gal. A ``causal`` seed is exactly zero until its ``onset``, in s."""

    name: str
    acc: np.ndarray
    dt: float
    onset: float
    causal: bool = False
    recorded: bool = False
    notes: tuple[str, ...] = ()


def largest_step(shortest: float) -> float:
    """The largest time step in s at which a band that starts at this period is matched well."""
    return max(shortest / 8, min(0.005, shortest / 4))


def check_nyquist(dt: float, shortest: float) -> None:
    """Refuse a time step that the user chose, if it cannot hold the band."""
    if shortest < 2 * dt * (1 - 1e-6):
        raise ValueError(
            f"the target's period of {shortest:g} s lies above the Nyquist frequency of {0.5 / dt:g} Hz at "
            f"dt = {dt:g} s: set dt in [suite] to {largest_step(shortest):.2g} s or leave it out, or start the "
            f"target's band at {4 * dt:g} s or later"
        )


def checked_length(duration: float, dt: float, longest: float) -> int:
    """The number of samples of a motion, which must hold the longest period twice and fit in memory."""
    if duration / dt > _MOST_SAMPLES:
        raise ValueError(
            f"{duration:g} s at dt = {dt:g} s is over {_MOST_SAMPLES} samples: shorten the motion, or set a "
            "larger dt in [suite]"
        )
    if duration < 2 * longest:
        raise ValueError(
            f"a motion of {duration:g} s is too short for the longest period of {longest:g} s: raise duration in "
            f"[suite] to {4 * longest:g} s or leave it out, or end the target's band earlier"
        )
    return round(duration / dt)
