"""Band-limited resampling."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import standard_promotion

#: The kernel's zero crossings on each side, and the shape of its Kaiser window.
_CROSSINGS, _BETA = 32, 8.6


@partial(jit, static="reach")
@standard_promotion
def _interpolate(
    acc: jax.Array, index: jax.Array, offset: jax.Array, cutoff: jax.Array, reach: int
) -> jax.Array:
    """The windowed-sinc sum at the positions ``index + offset``, one tap at a time to bound the memory."""
    x = jnp.pad(jnp.moveaxis(acc, -1, 0), [(reach, reach)] + [(0, 0)] * (acc.ndim - 1))

    def add(total: jax.Array, tap: jax.Array) -> tuple[jax.Array, None]:
        distance = cutoff * (tap - offset)
        inside = jnp.maximum(1 - (distance / _CROSSINGS) ** 2, 0)
        window = jnp.where(inside > 0, jnp.i0(_BETA * jnp.sqrt(inside)), 0) / float(np.i0(_BETA))
        weight = (cutoff * jnp.sinc(distance) * window).reshape(-1, *[1] * (acc.ndim - 1))
        return total + weight * x[index + reach + tap], None

    start = jnp.zeros((len(index), *x.shape[1:]), acc.dtype)
    return jnp.moveaxis(jax.lax.scan(jax.checkpoint(add), start, jnp.arange(-reach + 1, reach + 1))[0], 0, -1)


def _step(name: str, value: Values) -> float:
    """A static time step as it was meant: 0.01, also where float32 has made it 0.009999999776."""
    _checks.scalar(name, _checks.positive(name, _checks.static(name, value), np.float64))
    return float(str(np.asarray(value)[()]))


def resample(acc: Values, dt: Values, new_dt: Values) -> jax.Array:
    """The motion at the times ``0, new_dt, 2 new_dt, ...`` within the record, for any ratio of the steps.

    ``y(t) = c sum_k x_k sinc(c (t / dt - k)) w``, with ``c = min(1, dt / new_dt)`` and a Kaiser window ``w``
    over 32 zero crossings on each side. Of the lower Nyquist frequency, the first 90 % pass within 1e-4,
    and what lies above 110 % is removed to 1e-4. The motion is taken as zero outside the record, so taper
    one that does not start and end near zero.

    Args:
        acc: ``(..., n)``, in any unit.
        dt: the record's time step in s. Static.
        new_dt: the result's time step in s. Static.

    Returns:
        ``(..., floor((n - 1) dt / new_dt) + 1)``.

    >>> resample(jnp.zeros(101), 0.02, 0.005).shape
    (401,)
    """
    acc = _checks.record(acc)
    ratio = _step("new_dt", new_dt) / _step("dt", dt)
    if ratio == 1:
        return jnp.asarray(acc)
    count = math.floor((acc.shape[-1] - 1) / ratio + 1e-6) + 1
    if not 2 <= count < 2**31:
        raise ValueError(
            f"new_dt = {new_dt} s would give {count} samples of this record: new_dt is a time step, not a rate"
        )
    positions = np.arange(count) * ratio
    index = np.floor(positions).astype(np.int32)
    cutoff = np.asarray(min(1, 1 / ratio), acc.dtype)
    reach = math.ceil(_CROSSINGS * max(1, ratio))
    return _interpolate(acc, index, (positions - index).astype(acc.dtype), cutoff, reach)
