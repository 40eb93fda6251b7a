"""Tapering and Butterworth filters."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import standard_promotion


@jit
@standard_promotion
def _taper(acc: jax.Array, fraction: jax.Array) -> jax.Array:
    n = acc.shape[-1]
    edge = jnp.minimum(jnp.arange(n), jnp.arange(n)[::-1]).astype(acc.dtype) / (n - 1)
    ramp = jnp.sin(0.5 * jnp.pi * edge / jnp.where(fraction == 0, 1, fraction)) ** 2
    return acc * jnp.where(edge >= fraction, 1, ramp)


def taper(acc: Values, fraction: Values = 0.05) -> jax.Array:
    """Bring both ends of ``acc`` ``(..., n)`` to zero with half a cosine: a Tukey window.

    The weight is ``sin(pi s / (2 fraction))^2`` where ``s``, the distance from the nearer end as a share of
    the duration, is below ``fraction`` (0 to 0.5), and 1 between.

    >>> taper([2.0] * 5, 0.5).round(3).tolist()
    [0.0, 1.0, 2.0, 1.0, 0.0]
    """
    acc = _checks.record(acc)
    share = _checks.checked(
        "fraction", fraction, lambda x: (x >= 0) & (x <= 0.5), "be from 0 to 0.5", acc.dtype
    )
    return _taper(acc, _checks.scalar("fraction", share))


class _Section(NamedTuple):
    """``gain s^power / (s^2 + width s + 1)`` with s in units of ``corner``; one pole if it has no width."""

    corner: jax.Array
    width: jax.Array | float | None
    power: int
    gain: jax.Array | float = 1.0


def _sections(low: jax.Array | None, high: jax.Array | None, order: int) -> list[_Section]:
    """The analog filter for the pre-warped corners ``tan(pi f dt)``."""
    angles = np.pi * (2 * np.arange(order // 2) + 1) / (2 * order)
    if low is None or high is None:
        corner, passes_high = (low, 1) if high is None else (high, 0)
        assert corner is not None
        pairs = [_Section(corner, float(2 * np.sin(angle)), 2 * passes_high) for angle in angles]
        return pairs + [_Section(corner, None, passes_high)] * (order % 2)
    centre = jnp.sqrt(low * high)
    band = (high - low) / centre
    sections = [_Section(centre, band, 1, band)] * (order % 2)
    for angle in angles:
        # Each prototype pole p gives the roots of s^2 - p band s + 1, which are each other's inverse.
        half = 0.5 * band * complex(-np.sin(angle), np.cos(angle))
        root = half + 1j * jnp.sqrt(1 - half**2)
        size = jnp.abs(root)
        width = -2 * root.real / size
        sections += [_Section(centre / size, width, 2), _Section(centre * size, width, 0, (band / size) ** 2)]
    return sections


def _run(x: jax.Array, sections: list[_Section]) -> jax.Array:
    """Filter along the first axis from rest.

    Each section is a loop of trapezoidal integrators, which is the bilinear transform. Unlike a difference
    equation's coefficients, it keeps a corner far below the sampling rate accurate in float32.
    """

    def step(states: list, value: jax.Array) -> tuple[list, jax.Array]:
        after = []
        for (g, width, power, gain), (first, second) in zip(sections, states, strict=True):
            if width is None:
                top = (value - first) * (1 / (1 + g))
                outputs = [first + g * top, top]
                after.append((first + 2 * g * top, second))
            else:
                top = (value - (width + g) * first - second) * (1 / (1 + g * (width + g)))
                middle = first + g * top
                outputs = [second + g * middle, middle, top]
                after.append((first + 2 * g * top, second + 2 * g * middle))
            value = gain * outputs[power]
        return after, value

    rest = jnp.zeros_like(x[0])
    return jax.lax.scan(step, [(rest, rest)] * len(sections), x)[1]


@partial(jit, static="order zero_phase")
@standard_promotion
def _butterworth(
    acc: jax.Array, dt: jax.Array, low: jax.Array | None, high: jax.Array | None, order: int, zero_phase: bool
) -> jax.Array:
    warped = [None if corner is None else jnp.tan(jnp.pi * corner * dt) for corner in (low, high)]
    sections = _sections(warped[0], warped[1], order)
    x = jnp.moveaxis(acc, -1, 0)
    if not zero_phase:
        return jnp.moveaxis(_run(x, sections), 0, -1)
    poles = order * sum(corner is not None for corner in warped)
    pad = min(3 * (poles + 1), len(x) - 1)
    x = jnp.concatenate([2 * x[:1] - x[pad:0:-1], x, 2 * x[-1:] - x[-2 : -pad - 2 : -1]])
    for _ in range(2):
        # Each pass starts in the steady state of its first sample, which only a low-pass lets through.
        x = (_run(x - x[0], sections) + (x[0] if low is None else 0))[::-1]
    return jnp.moveaxis(x[pad:-pad], 0, -1)


def butterworth(
    acc: Values,
    dt: Values,
    low: Values | None = None,
    high: Values | None = None,
    *,
    order: int = 4,
    zero_phase: bool = False,
) -> jax.Array:
    """Keep the frequencies from ``low`` to ``high`` with a digital Butterworth filter.

    The design is the bilinear transform of ``scipy.signal.butter``. One pass has the gain
    ``(1 + r^(2 order))^(-1/2)``, where with ``w = tan(pi f dt)`` the ratio ``r`` is ``w / w_high``,
    ``w_low / w``, or ``(w^2 - w_low w_high) / (w (w_high - w_low))`` for a band. The result is differentiable
    in the record and in the corners.

    Args:
        acc: ``(..., n)``, in any unit.
        dt: the time step in s.
        low: the high-pass corner in Hz, or None.
        high: the low-pass corner in Hz, below the Nyquist frequency, or None.
        order: the poles at each corner, for one pass. Static.
        zero_phase: False runs once from rest, as ``sosfilt`` does: the filter is causal. True runs forwards
            and backwards, as ``sosfiltfilt`` does: the gain is squared and nothing is delayed, but motion
            spreads to both sides. Pad the record with zeros to keep that motion.

    >>> wave = jnp.sin(2 * jnp.pi * 5.0 * 0.01 * jnp.arange(1000.0))
    >>> round(float(butterworth(wave, 0.01, high=5.0, zero_phase=True)[400:600].max()), 3)
    0.5
    """
    acc = _checks.record(acc)
    dt = _checks.time_step(dt, acc.dtype)
    order = _checks.count("order", order)
    if order > 16:
        raise ValueError(f"order must be at most 16, but is {order}")
    if low is None and high is None:
        raise ValueError("a filter needs a corner: give low (a high-pass), high (a low-pass) or both, in Hz")
    corners = {}
    for name, corner in (("low", low), ("high", high)):
        if corner is not None:
            corner = _checks.scalar(name, _checks.positive(name, corner, acc.dtype))
            corners[name] = _below(name, corner, 0.5 / dt, "the Nyquist frequency")
    if len(corners) == 2:
        corners["low"] = _below("low", corners["low"], corners["high"], "high")
    return _butterworth(acc, dt, corners.get("low"), corners.get("high"), order, bool(zero_phase))


def _below(name: str, value: jax.Array, limit: jax.Array, what: str) -> jax.Array:
    if _checks.traced(value, limit):
        return value * jnp.where(value < limit, 1, jnp.nan).astype(value.dtype)
    if not float(value) < float(limit):
        raise ValueError(f"{name} must be below {what} ({float(limit):g} Hz), but is {float(value):g}")
    return value
