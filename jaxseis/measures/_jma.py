"""The instrumental seismic intensity of the Japan Meteorological Agency."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._buckets import zero_padded
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import propagate_nan, standard_promotion

_HIGH_CUT = (0.000155, 0.00134, 0.009664, 0.0557, 0.241, 0.694, 1.0)
_EXCEEDED_FOR = 0.3
_CLASSES = np.array(["0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7"])
_CLASS_STARTS = np.array([0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5])


def _filter(freqs: np.ndarray) -> np.ndarray:
    f = freqs[1:]
    return np.pad(np.sqrt(-np.expm1(-((f / 0.5) ** 3)) / f / np.polyval(_HIGH_CUT, (f / 10) ** 2)), (1, 0))


@partial(jit, static="dt")
@standard_promotion
def _intensity(acc: jax.Array, n: jax.Array, dt: float) -> jax.Array:
    size = acc.shape[-1]
    live = jnp.arange(size) < n
    # The filter passes nothing at 0 Hz, but the padding would turn an offset into a step.
    centred = jnp.where(live, acc - acc.sum(axis=-1, keepdims=True) / n, 0)
    filtered = jnp.fft.irfft(
        jnp.fft.rfft(centred) * _filter(np.fft.rfftfreq(size, dt)).astype(acc.dtype), size
    )
    squares = jnp.where(live, jnp.sum(filtered**2, axis=-2), 0)
    level = propagate_nan(jax.lax.top_k(squares, _samples_above(dt))[0][..., -1], squares[..., 0])
    return jnp.where(level == 0, -jnp.inf, jnp.log10(jnp.where(level == 0, 1, level)) + 0.94)


def _samples_above(dt: float) -> int:
    return int(np.ceil(_EXCEEDED_FOR / dt * (1 - 1e-6)))


def jma_intensity(acc3: Values, dt: Values) -> jax.Array:
    """JMA instrumental intensity ``2 log10(a) + 0.94``, unrounded.

    The three components pass JMA's period, high-cut and low-cut filters, and ``a`` is the level in gal that
    their vector magnitude reaches for 0.3 s in total. A silent record gives ``-inf``.

    Args:
        acc3: ``(..., 3, n)`` in gal: two horizontal components and the vertical, in any order.
        dt: the time step in s (static).
    """
    acc = _checks.record(acc3, "acc3")
    if acc.shape[-2:-1] != (3,):
        raise ValueError(f"acc3 must hold three components as (..., 3, n), but has shape {acc.shape}")
    step = _checks.static_step(dt)
    n = acc.shape[-1]
    if n < _samples_above(step):
        raise ValueError(f"acc3 lasts {n * step:g} s, and JMA intensity needs at least {_EXCEEDED_FOR} s")
    # Five seconds of zeros outlast the filter's response, so the record's end does not wrap to its start.
    size = max(4096, 2 ** (n + round(5 / step)).bit_length())
    return _intensity(zero_padded(acc, size), n, step)


def jma_reported(intensity: Values) -> jax.Array:
    """Intensity as JMA reports it: rounded to two decimals, then cut to one.

    >>> [round(value, 1) for value in jma_reported([4.494, 4.496]).tolist()]
    [4.4, 4.5]
    """
    xp = _checks.array_module(intensity)
    hundredths = xp.floor(100 * xp.asarray(intensity, _checks.float_dtype(intensity)) + 0.5)
    return jax.device_put(xp.floor((hundredths + 0.5) / 10) / 10)


def jma_class(intensity: Values) -> np.ndarray | str:
    """The class of an intensity: ``0`` to ``4``, ``5-``, ``5+``, ``6-``, ``6+`` or ``7``.

    The result is text, so this function cannot be traced.

    >>> jma_class(5.154)
    '5+'
    """
    if _checks.traced(intensity):
        raise ValueError("intensity cannot be traced, because a class is text: call jma_class outside jit")
    if np.isnan(intensity).any():
        raise ValueError("intensity must be a number, but is NaN")
    names = _CLASSES[np.searchsorted(_CLASS_STARTS, np.asarray(jma_reported(intensity)) + 0.05)]
    return names if names.ndim else str(names)
