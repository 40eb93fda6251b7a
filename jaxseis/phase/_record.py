"""The group delay of a record."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import aligned, safe_divide, safe_sqrt


class BandDelay(NamedTuple):
    """When each band of a record arrives, and how widely its delay scatters: ``(..., bands)``, in s."""

    mean: jax.Array
    spread: jax.Array


@jit
def _delay_and_power(acc: jax.Array, dt: jax.Array) -> tuple[jax.Array, jax.Array]:
    acc = safe_divide(acc, jax.lax.stop_gradient(jnp.abs(acc).max(-1, keepdims=True)))
    time = jax.lax.broadcasted_iota(acc.dtype, acc.shape, acc.ndim - 1)
    energy = jnp.sum(acc**2, -1, keepdims=True)
    centre = safe_divide(jnp.sum(time * acc**2, -1, keepdims=True), energy)
    p, q = jnp.fft.rfft(jnp.stack([acc, (time - centre) * acc]))
    power = p.real**2 + p.imag**2
    power = jnp.where(power <= jnp.finfo(acc.dtype).eps ** 2 * energy, 0, power)
    return dt * (centre + safe_divide(q.real * p.real + q.imag * p.imag, power)), power


def record_delay(acc: Values, dt: Values) -> jax.Array:
    """The group delay in s of a record ``(..., n)``, at the frequencies ``rfftfreq(n, dt)``.

    It is ``Re(F[t acc] / F[acc])``, with t from the first sample, so no phase is unwrapped. Where the
    amplitude is zero, the result is the centre of the record's energy in time.

    >>> record_delay([0.0, 0.0, 0.0, 1.0], 0.5).tolist()
    [1.5, 1.5, 1.5]
    """
    acc = _checks.record(acc)
    return _delay_and_power(acc, _checks.time_step(dt, acc.dtype))[0]


@partial(jit, static="weighted")
def _by_band(acc: jax.Array, dt: jax.Array, inside: jax.Array, weighted: bool) -> BandDelay:
    delay, power = (x[..., None, :] for x in _delay_and_power(acc, dt))
    weight = jnp.where(aligned(inside, power)[0], power if weighted else jnp.ones_like(power), 0)
    weight = safe_divide(weight, weight.sum(-1, keepdims=True))
    mean = jnp.sum(weight * delay, -1)
    return BandDelay(mean, safe_sqrt(jnp.sum(weight * (delay - mean[..., None]) ** 2, -1)))


def band_delay(acc: Values, dt: Values, edges: Values, *, weighted: bool = True) -> BandDelay:
    """The mean and the standard deviation of `record_delay` in each band. A silent record gives zeros.

    Args:
        acc: ``(..., n)``.
        dt: the time step in s; static.
        edges: rising frequencies in Hz, one more than the bands; static. A band includes its lower edge.
        weighted: weight each frequency by its power. The mean is then the centre of the band's energy in
            time. Without weights, the spikes at the troughs of the amplitude govern the spread.
    """
    acc = _checks.record(acc)
    step = _checks.static_step(dt)
    bounds = _checks.non_negative("edges", _checks.static("edges", edges), np.float64)
    if bounds.ndim != 1 or len(bounds) < 2 or (np.diff(bounds) <= 0).any():
        raise ValueError(f"edges must be two or more rising frequencies, but is {bounds.tolist()}")
    if bounds[-1] > 0.5 / step * (1 + 1e-6):
        raise ValueError(
            f"edges must not pass the Nyquist frequency {0.5 / step:g} Hz, but reach {bounds[-1]:g}"
        )
    freqs = np.fft.rfftfreq(acc.shape[-1], step)
    inside = (freqs >= bounds[:-1, None]) & (freqs < bounds[1:, None])
    for low, high in zip(bounds[:-1][~inside.any(-1)], bounds[1:][~inside.any(-1)], strict=True):
        raise ValueError(f"the band {low:g}-{high:g} Hz holds none of the record's frequencies: widen it")
    return _by_band(acc, np.asarray(step, acc.dtype), inside, bool(weighted))
