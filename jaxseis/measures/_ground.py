"""Measures of the ground's own motion: peaks, energy and duration."""

from functools import partial

import jax
import jax.numpy as jnp

from jaxseis import _checks, signal, units
from jaxseis._buckets import bucketed
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import peak, propagate_nan, safe_divide, standard_promotion


@standard_promotion
def held_integral(x: jax.Array, dt: Values, n: int | jax.Array) -> jax.Array:
    """The running integral of the first ``n`` samples, held at its last value over any padding."""
    total = signal.integrate(x, dt)
    return jnp.where(
        jnp.arange(x.shape[-1]) < n, total, jnp.take(total, jnp.asarray(n) - 1, axis=-1)[..., None]
    )


def _arguments(acc: Values, dt: Values) -> tuple:
    samples, n = bucketed(_checks.record(acc))
    return samples, _checks.time_step(dt, samples.dtype), n


@partial(jit, static="integrations")
def _peak(integrations: int, x: jax.Array, dt: jax.Array, n: jax.Array) -> jax.Array:
    for _ in range(integrations):
        x = held_integral(x, dt, n)
    return peak(x)


@partial(jit, static="power")
def _total(power: int, acc: jax.Array, dt: jax.Array, n: jax.Array) -> jax.Array:
    x = jnp.abs(acc) ** power
    return dt * (x.sum(axis=-1) - 0.5 * (x[..., 0] + x[..., n - 1]))


@jit
@standard_promotion
def _duration(acc: jax.Array, dt: jax.Array, n: jax.Array, start: jax.Array, end: jax.Array) -> jax.Array:
    energy = held_integral(acc * acc, 1.0, n)
    total = energy[..., -1:]

    def crossing(share: jax.Array) -> jax.Array:
        level = share * total
        after = jnp.maximum(jnp.argmax((energy >= level) & (energy > 0), axis=-1, keepdims=True), 1)
        low, high = (jnp.take_along_axis(energy, after - i, axis=-1) for i in (1, 0))
        return propagate_nan(after - safe_divide(high - level, high - low), level)[..., 0]

    return dt * (crossing(end) - crossing(start))


def pga(acc: Values) -> jax.Array:
    """Peak ground acceleration in gal, for each record of ``acc`` ``(..., n)``.

    >>> float(pga([1.0, -3.0, 2.0]))
    3.0
    """
    return _peak(0, *_arguments(acc, 1.0))


def pgv(acc: Values, dt: Values) -> jax.Array:
    """Peak ground velocity in cm/s, for each record of ``acc`` ``(..., n)`` in gal.

    The record is integrated as it is, by the trapezoidal rule. Filter or correct a raw record first.
    """
    return _peak(1, *_arguments(acc, dt))


def pgd(acc: Values, dt: Values) -> jax.Array:
    """Peak ground displacement in cm, for each record of ``acc`` ``(..., n)`` in gal.

    The record is integrated as it is, so the drift of a raw record dominates: filter or correct it first.
    """
    return _peak(2, *_arguments(acc, dt))


def arias_intensity(acc: Values, dt: Values) -> jax.Array:
    """Arias intensity ``pi / (2 g) * integral of acc^2`` in cm/s, for each record of ``acc`` ``(..., n)`` in gal."""
    return _total(2, *_arguments(acc, dt)) * (jnp.pi / (2 * units.G))


def cav(acc: Values, dt: Values) -> jax.Array:
    """Cumulative absolute velocity, the integral of ``|acc|``, in cm/s. No threshold is applied."""
    return _total(1, *_arguments(acc, dt))


def significant_duration(acc: Values, dt: Values, start: Values = 0.05, end: Values = 0.95) -> jax.Array:
    """The time in s in which Arias intensity grows from the fraction ``start`` of its total to ``end``.

    Both times are interpolated between samples, so the duration is differentiable. A silent record gives 0.
    """
    samples, dt, n = _arguments(acc, dt)
    first = _checks.scalar("start", _checks.fraction("start", start, samples.dtype))
    if _checks.traced(first):
        end = propagate_nan(end, first)
    rule = "be a fraction above start and at most 1"
    last = _checks.scalar(
        "end", _checks.checked("end", end, lambda x: (x > first) & (x <= 1), rule, samples.dtype)
    )
    return _duration(samples, dt, n, first, last)
