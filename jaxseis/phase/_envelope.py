"""Envelopes: how the strength of shaking varies with time."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import safe_divide, safe_sqrt
from jaxseis.phase._fault import Fault, cell_arrivals, checked_fault, checked_station
from jaxseis.phase._train import least

#: Saragoni and Hart's window, with Boore's (1983) shape: the power of time, and the 5-95 % duration of its
#: energy in units of the energy's decay time.
_POWER, _SPAN = 1.253, 5.96
#: The share of a small event's energy that is in its coda, and how many times longer than the rest that lasts.
_CODA, _CODA_LENGTH = 0.06, 3.0
#: The path's duration is that of Afshari and Stewart at this frequency in Hz, and falls with this power of it.
_REFERENCE, _DISPERSION = 3.0, 0.2
#: The crust's quality factor is ``_Q f^_Q_EXPONENT``, as in `empirical.PointSource`.
_Q, _Q_EXPONENT = 180.0, 0.45
#: The envelope is evaluated at about this step in s, and its energy is interpolated between.
_STEP = 0.05


def jennings(times: Values, rise: Values, decay: Values, end: Values, *, level: Values = 0.1) -> jax.Array:
    """The envelope of Jennings, Housner and Tsai (1968), between 0 and 1.

    It is 0 before time 0, grows as ``(t / rise)^2``, stays at 1 until ``decay``, and then falls exponentially
    through ``level`` at ``end``.

    Args:
        times: in s, of any shape.
        rise: the time in s at which the strong part begins.
        decay: the time in s at which it ends, not before ``rise``.
        end: a later time in s.
        level: the envelope at ``end``, between 0 and 1.

    >>> jennings([-1.0, 1.0, 5.0, 30.0], rise=2.0, decay=10.0, end=30.0).round(3).tolist()
    [0.0, 0.25, 1.0, 0.1...]
    """
    dtype = _checks.float_dtype(times, rise, decay, end, level)
    t = jnp.asarray(_checks.finite("times", times, dtype))
    rise = _checks.scalar("rise", _checks.positive("rise", rise, dtype))
    decay, end = (_checks.scalar(k, _checks.finite(k, v, dtype)) for k, v in (("decay", decay), ("end", end)))
    strong = _checks.non_negative("decay - rise", decay - rise, dtype)
    fall = _checks.positive("end - decay", end - decay, dtype)
    level = _checks.checked("level", level, lambda x: (x > 0) & (x < 1), "lie between 0 and 1", dtype)
    rate = jnp.log(_checks.scalar("level", level)) / fall
    return jnp.clip(t / rise, 0, 1) ** 2 * jnp.exp(rate * jnp.maximum(t - rise - strong, 0))


def _path_duration(distance: jax.Array) -> jax.Array:
    """The path's part of the 5-95 % duration in s (Afshari and Stewart 2016), at a distance in km."""
    near, middle = jnp.minimum(distance, 10), jnp.clip(distance, 10, 50) - 10
    return 0.3165 * near + 0.2539 * middle + 0.0932 * jnp.maximum(distance - 50, 0)


def _window_energy(elapsed: jax.Array, duration: jax.Array) -> jax.Array:
    """The square of Saragoni and Hart's window, with an area of 1 and this 5-95 % duration."""
    rate = _SPAN / duration
    x = jnp.where(elapsed > 0, elapsed * rate, 1)
    energy = rate * jnp.exp(2 * _POWER * jnp.log(x) - x - math.lgamma(2 * _POWER + 1))
    return jnp.where(elapsed <= 0, 0, energy)


def _small_events(fault: Fault, station: jax.Array, freqs: jax.Array) -> tuple[jax.Array, ...]:
    """Each cell's arrival ``(cells,)``, and its duration and share of the energy ``(freqs, cells)``."""
    parts = []
    for s in fault.segments:
        arrival, distance = cell_arrivals(fault, s, station)
        crossing = jnp.sqrt(s.length * s.width / arrival.size) / fault.rupture_velocity
        slip = jnp.broadcast_to(s.slip, arrival.shape) ** 2
        source = jnp.broadcast_to(crossing + s.rise_time / 2, arrival.shape)
        parts.append(jnp.stack([arrival, distance, source, s.moment * (slip / slip.sum())]).reshape(4, -1))
    arrival, distance, source, moment = jnp.concatenate(parts, -1)
    f, distance = freqs[:, None], distance[None]
    duration = source[None] + _path_duration(distance) * (_REFERENCE / f) ** _DISPERSION
    absorbed = (
        2
        * jnp.pi
        * f ** (1 - _Q_EXPONENT)
        * (distance - jax.lax.stop_gradient(distance.min()))
        / (_Q * fault.vs)
    )
    # A cell is never nearer than its own size, which keeps one beneath the station finite.
    spreading = distance**2 + (source[None] * fault.rupture_velocity / 2) ** 2
    energy = moment[None] / jax.lax.stop_gradient(moment.sum()) * jnp.exp(-absorbed) / spreading
    return arrival, duration, energy / energy.sum(-1, keepdims=True)


@partial(jit, static="dt n")
def _envelope(
    fault: Fault, station: jax.Array, freqs: jax.Array, start: jax.Array, dt: float, n: int
) -> jax.Array:
    arrival, duration, share = _small_events(fault, station, freqs)
    first, stride = least(arrival)[0], max(round(_STEP / dt), 1)
    # The coarse axis starts at the first arrival, so that nothing is interpolated ahead of it.
    coarse = stride * dt * jnp.arange(n // stride + 2, dtype=freqs.dtype)
    elapsed, duration = coarse[None, None, :] - (arrival - first)[None, :, None], duration[..., None]
    direct, coda = _window_energy(elapsed, duration), _window_energy(elapsed, _CODA_LENGTH * duration)
    power = jnp.sum(share[..., None] * ((1 - _CODA) * direct + _CODA * coda), 1)
    place = jnp.clip((dt * jnp.arange(n, dtype=freqs.dtype) + start - first) / (stride * dt), 0)
    below = jnp.clip(jnp.floor(place), 0, len(coarse) - 2)
    level, index = safe_sqrt(power), below.astype(jnp.int32)
    envelope = level[:, index] + (place - below)[None] * (level[:, index + 1] - level[:, index])
    envelope *= jnp.where(start <= first, 1, jnp.nan).astype(freqs.dtype)
    return safe_divide(envelope, safe_sqrt(dt * jnp.sum(envelope**2, -1, keepdims=True)))


def rupture_envelope(
    fault: Fault, station: Values, freqs: Values, dt: float, n: int, *, start: Values = 0.0
) -> jax.Array:
    """The rms envelope ``(freqs, n)`` of a rupture's S waves at each frequency. Its square has an area of 1.

    Each cell radiates a small event of its own, which arrives when the cell's first impulse does in `impulses`.
    The small events are independent, so their energies add::

        e(f, t)^2 = sum_i E_i(f) w(t - t_i, D_i(f))^2
        E_i ~ moment slip_i^2 exp(-2 pi f R_i / (Q(f) vs)) / R_i^2
        D_i = cell size / rupture velocity + rise time / 2 + D_path(R_i) (3 Hz / f)^0.2

    ``w`` is Saragoni and Hart's window with the 5-95 % duration ``D_i`` and a weak coda, ``D_path`` is Afshari
    and Stewart's (2016), and ``Q = 180 f^0.45``. The envelope is zero until the first arrival. It is smooth
    in the fault's parameters, so fit those to it, and not to a `waveform`.

    Args:
        fault: one fault; batch with ``jax.vmap``.
        station: (east, north) in km, on the surface.
        freqs: ``(freqs,)`` in Hz, positive.
        dt: the time step in s; static.
        n: the number of samples.
        start: the time in s of the first sample on the time axis of `impulses`, no later than the first arrival.

    >>> from jaxseis.phase.examples import kobe
    >>> envelope = rupture_envelope(kobe().fault, kobe().station, [1.0], 0.02, 2000, start=-2.0)
    >>> envelope.shape, float(envelope[0, :100].max())
    ((1, 2000), 0.0)
    """
    fault = checked_fault(fault, station, freqs, start)
    dtype = fault.vs.dtype
    station, f = checked_station(station, dtype), _checks.positive("freqs", freqs, dtype)
    if f.ndim != 1:
        raise ValueError(f"freqs must be a list of frequencies, but has shape {f.shape}")
    start = _checks.scalar("start", _checks.finite("start", start, dtype))
    step, n = _checks.static_step(dt), _checks.count("n", n, 8)
    first = _first_arrival(fault, station)
    if not _checks.traced(first, start) and not start <= np.asarray(first) < start + (n - 2) * step:
        raise ValueError(
            f"the first wave arrives at {float(first):.4g} s, but the motion runs from {float(start):.4g} to "
            f"{float(start) + (n - 1) * step:.4g} s: give an earlier start, or more samples (n)"
        )
    return _envelope(fault, station, f, start, step, n)


@jit
def _first_arrival(fault: Fault, station: jax.Array) -> jax.Array:
    """The time in s of the first impulse of a checked fault."""
    return jnp.stack([cell_arrivals(fault, s, station)[0].min() for s in fault.segments]).min()
