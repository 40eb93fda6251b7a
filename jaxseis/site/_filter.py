"""The rational site filter of Kameda, Sugito and Ueda."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import aligned


class RationalFilter(NamedTuple):
    """The parameters of `amplification`, which takes bedrock motion to the surface.

    Attributes:
        frequency: f_s in Hz, positive.
        gain: a, zero or more.
        damping: h, positive. It may exceed 1.
    """

    frequency: Any
    gain: Any
    damping: Any


def checked_filter(filter: RationalFilter, dtype: Any = None) -> RationalFilter:
    """The filter as checked float arrays."""
    if not isinstance(filter, RationalFilter):
        raise ValueError(
            f"the site filter must be a site.RationalFilter, but is a {type(filter).__name__}: "
            "take the .filter of site.fit_filter(amplifications) or of site.profile_filter(profile)"
        )
    dtype = dtype or _checks.float_dtype(filter)
    return RationalFilter(
        _checks.positive("the site filter's frequency", filter.frequency, dtype),
        _checks.non_negative("the site filter's gain", filter.gain, dtype),
        _checks.positive("the site filter's damping", filter.damping, dtype),
    )


@jit
def evaluate(filter: RationalFilter, freqs: jax.Array) -> jax.Array:
    """`amplification` without the checks."""
    frequency, gain, damping = (x.reshape(x.shape + (1,) * freqs.ndim) for x in filter)
    square = jnp.divide(*aligned(freqs, frequency)) ** 2
    return (1 + 2 * gain**2 * square) / ((1 - square) ** 2 + 4 * damping**2 * square)


def amplification(filter: RationalFilter, freqs: Values) -> jax.Array:
    """``b(f) = (1 + 2 a^2 s^2) / ((1 - s^2)^2 + 4 h^2 s^2)``, with ``s = f / f_s`` and ``freqs`` in Hz.

    b multiplies the Fourier amplitude, so the power spectrum at the surface is ``b^2 G`` (Kameda, Sugito and
    Ueda, equations 4 and 6). The result has shape ``(*batch, *freqs.shape)`` for a batch of filters.

    >>> round(float(amplification(RationalFilter(2.7347, 2.8277, 1.4625), 2.53)), 3)
    2.0
    """
    dtype = _checks.float_dtype(filter, freqs)
    return evaluate(checked_filter(filter, dtype), _checks.finite("freqs", freqs, dtype))
