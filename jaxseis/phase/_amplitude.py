"""The ways to give an amplitude as a function of frequency."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis.empirical import PointSource, omega_squared
from jaxseis.phase._train import least
from jaxseis.site import Profile, transfer_function


class Curve(NamedTuple):
    """A table of amplitudes: linear between its points, and constant beyond its ends.

    Attributes:
        freqs: rising frequencies in Hz.
        values: the amplitude at each, not negative.
    """

    freqs: Any
    values: Any

    def checked(self) -> "Curve":
        """The table as float arrays. Raises ValueError unless its frequencies rise and no value is negative."""
        return checked_curve("the curve", self, None)


Amplitude: TypeAlias = Curve | Profile | PointSource | Callable[[np.ndarray], Values]


def is_function(amplitude: Any) -> bool:
    """Whether this is an `Amplitude`, which has a value at every frequency, and not a list of values."""
    return isinstance(amplitude, Curve | Profile | PointSource) or callable(amplitude)


def checked_curve(name: str, curve: Curve, dtype: Any) -> Curve:
    """The table as float arrays."""
    freqs = _checks.non_negative(f"the frequencies of {name}", curve.freqs, dtype)
    values = _checks.non_negative(name, curve.values, dtype)
    if freqs.ndim != 1 or freqs.shape != values.shape or freqs.size < 2:
        raise ValueError(
            f"{name} needs one value at each of two or more frequencies, but their shapes are {values.shape} "
            f"and {freqs.shape}: batch with jax.vmap"
        )
    if _checks.traced(freqs):
        return Curve(freqs, values * jnp.where((jnp.diff(freqs) >= 0).all(), 1, jnp.nan))
    if (np.diff(freqs) < 0).any():
        raise ValueError(f"the frequencies of {name} must rise: sort the table")
    return Curve(freqs, values)


def evaluate(name: str, amplitude: Amplitude, freqs: np.ndarray) -> jax.Array:
    """The amplitude at ``freqs``. A profile's is its surface over its outcrop."""
    if isinstance(amplitude, Curve):
        values = jnp.interp(freqs, *checked_curve(name, amplitude, freqs.dtype))
    elif isinstance(amplitude, Profile):
        values = jnp.abs(transfer_function(amplitude, freqs))
    elif isinstance(amplitude, PointSource):
        values = omega_squared(amplitude, freqs)
    elif callable(amplitude):
        values = _checks.non_negative(name, amplitude(freqs), freqs.dtype)
    else:
        raise ValueError(
            f"{name} must be a Curve, a Profile, a PointSource or a function of frequency, "
            f"but is a {type(amplitude).__name__}"
        )
    if values.shape != freqs.shape:
        raise ValueError(
            f"{name} must give one value per frequency, but gives {values.shape} for {freqs.shape}: batch with "
            "jax.vmap"
        )
    return jnp.asarray(values, freqs.dtype)


def triangles(periods: Values, peaks: Values, width: Values = 0.3) -> Curve:
    """A site's amplification as triangles on a level of 1 (Sato, Murono and Nishimura, section 7).

    Args:
        periods: the site's predominant periods in s.
        peaks: the amplification at each, at least 1.
        width: half of each base, as a share of its frequency, in (0, 1]. The default is an assumption.

    >>> curve = triangles([2.0], [5.0], width=0.5)
    >>> curve.freqs.tolist(), curve.values.tolist()
    ([0.25, 0.5, 0.75], [1.0, 5.0, 1.0])
    """
    dtype = _checks.float_dtype(periods, peaks, width)
    centre = 1 / jnp.ravel(_checks.positive("periods", periods, dtype))
    top = jnp.ravel(_checks.checked("peaks", peaks, lambda x: x >= 1, "be at least 1", dtype))
    share = _checks.checked("width", width, lambda x: (x > 0) & (x <= 1), "lie in (0, 1]", dtype)
    if top.shape != centre.shape or share.shape not in ((), top.shape) or not top.size:
        raise ValueError(f"each of the {centre.size} periods needs one peak, and one width or a common one")
    half = share * centre
    freqs = jnp.sort(jnp.concatenate([centre - half, centre, centre + half]))
    heights = (top - 1)[None] * jnp.maximum(1 - jnp.abs(freqs[:, None] - centre[None]) / half[None], 0)
    return Curve(freqs, 1 - least(-heights)[:, 0])
