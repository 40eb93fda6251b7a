"""Measures that do not depend on the sensor's orientation: percentiles over horizontal directions."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._buckets import bucketed
from jaxseis._checks import Values
from jaxseis._chunks import map_members
from jaxseis._compile import jit
from jaxseis._numerics import ANGLES, propagate_nan, standard_promotion
from jaxseis.measures._ground import held_integral
from jaxseis.oscillator._set import Oscillators, checked_oscillators

#: A CPU rotates at most this many pairs at once, in at most this many bytes.
_PAIRS_AT_ONCE, _BYTES_AT_ONCE = 16, 2**26

#: The ground's samples are rotated this many at a time, so that no table of directions by samples is stored.
_BLOCK = 16


def _arguments(acc1: Values, acc2: Values, percentile: Values) -> tuple[Any, int, Any]:
    first, second = _checks.record(acc1, "acc1"), _checks.record(acc2, "acc2")
    if first.shape != second.shape:
        raise ValueError(
            f"acc1 and acc2 must have one shape, but have {first.shape} and {second.shape}: cut or pad them alike"
        )
    xp = _checks.array_module(first, second)
    pairs, n = bucketed(xp.stack([first, second], axis=-2))
    rule = "lie between 0 and 100"
    return (
        pairs,
        n,
        _checks.checked("percentile", percentile, lambda p: (p >= 0) & (p <= 100), rule, pairs.dtype),
    )


def _percentiles(
    ranked: Callable[[jax.Array, jax.Array], jax.Array], pairs: jax.Array, percentile: Any, floats: int
) -> jax.Array:
    """``(*percentile.shape, ..., k)`` interpolated as NumPy does.

    ``ranked(pair, ranks)`` gives ``(2 ranks, k)``: the values of those ranks, and then of the next ones. It holds about
    ``floats`` numbers while it works.
    """
    place = jnp.ravel(percentile) / 100 * (ANGLES.size - 1)
    below = jnp.clip(jnp.floor(place).astype(jnp.int32), 0, ANGLES.size - 2)

    def one(pair: jax.Array) -> jax.Array:
        low, high = jnp.split(ranked(pair, below), 2)
        return low + (place - below.astype(place.dtype))[:, None] * (high - low)

    size = floats * pairs.dtype.itemsize
    most = min(_PAIRS_AT_ONCE, _BYTES_AT_ONCE // size)
    values = jnp.moveaxis(map_members(one, pairs.reshape(-1, *pairs.shape[-2:]), most, size), 0, 1)
    return values.reshape(*jnp.shape(percentile), *pairs.shape[:-2], values.shape[-1])


@jit
@standard_promotion
def _ground(pairs: jax.Array, percentile: jax.Array) -> jax.Array:
    cos, sin = (jnp.asarray(f(ANGLES), pairs.dtype) for f in (np.cos, np.sin))

    def widen(peaks: jax.Array, block: jax.Array) -> tuple[jax.Array, None]:
        return reduce(jnp.maximum, [jnp.abs(cos * x + sin * y) for x, y in block], peaks), None

    def ranked(pair: jax.Array, ranks: jax.Array) -> jax.Array:
        # The samples are chosen first, so that a derivative involves those alone.
        x, y = jax.lax.stop_gradient(pair)
        blocks = jnp.pad(jnp.stack([x, y], axis=-1), [(0, -len(x) % _BLOCK), (0, 0)]).reshape(-1, _BLOCK, 2)
        peaks = jax.lax.scan(widen, jnp.zeros_like(cos), blocks)[0]
        angle = jnp.argsort(peaks)[jnp.concatenate([ranks, ranks + 1]), None]
        time = jnp.argmax(jnp.abs(cos[angle] * x + sin[angle] * y), axis=-1, keepdims=True)
        along = cos[angle] * pair[0, time] + sin[angle] * pair[1, time]
        return propagate_nan(along * jnp.sign(along), jnp.sum(x + y))

    return _percentiles(ranked, pairs, percentile, 8 * pairs.shape[-1])[..., 0]


@jit
def _ground_velocity(pairs: jax.Array, dt: jax.Array, n: jax.Array, percentile: jax.Array) -> jax.Array:
    return _ground(held_integral(pairs, dt, n), percentile)


@jit
@standard_promotion
def _rotd(pairs: jax.Array, steps: jax.Array, system: Oscillators, percentile: jax.Array) -> jax.Array:
    floats = system.channels * (pairs.shape[-1] // 4 + 4 * ANGLES.size)
    x = _percentiles(lambda pair, ranks: system.ranked_peaks(pair, steps, ranks), pairs, percentile, floats)
    psa = x.reshape((*x.shape[:-1], *system.periods.shape)) * system.turn**2
    return system.with_rigid(psa, lambda: _ground(pairs, percentile))


def rotd(
    acc1: Values,
    acc2: Values,
    dt: Values,
    periods: Values,
    damping: Values = 0.05,
    *,
    percentile: Values = 50,
    samples_per_period: float = 10,
) -> jax.Array:
    """RotDnn pseudo-acceleration in gal: a percentile of the PSA of ``acc1 cos(a) + acc2 sin(a)``.

    The angle ``a`` runs over half a turn in steps of 1 degree, and the percentile is interpolated as NumPy's is.
    The oscillators are those of `response_spectrum`, and a period of 0 gives `rotd_pga`.

    Args:
        acc1, acc2: perpendicular horizontal components of one shape ``(..., n)``, in gal.
        dt, periods, damping, samples_per_period: as in `response_spectrum`.
        percentile: 0 to 100. Several, such as ``[50, 100]``, cost little more than the lowest of them.

    Returns:
        ``(*percentile.shape, ..., *periods.shape)``.
    """
    pairs, n, percentile = _arguments(acc1, acc2, percentile)
    system = checked_oscillators(dt, periods, damping, samples_per_period, pairs.dtype)
    return _rotd(pairs, np.int32(n - 1), system, percentile)


def rotd_pga(acc1: Values, acc2: Values, *, percentile: Values = 50) -> jax.Array:
    """A percentile of PGA over horizontal directions, in gal. The arguments are those of `rotd`.

    >>> round(float(rotd_pga([0.0, 3.0], [0.0, 4.0], percentile=100)), 3)
    5.0
    """
    pairs, _, percentile = _arguments(acc1, acc2, percentile)
    return _ground(pairs, percentile)


def rotd_pgv(acc1: Values, acc2: Values, dt: Values, *, percentile: Values = 50) -> jax.Array:
    """A percentile of PGV over horizontal directions, in cm/s. The arguments are those of `rotd`."""
    pairs, n, percentile = _arguments(acc1, acc2, percentile)
    return _ground_velocity(pairs, _checks.time_step(dt, pairs.dtype), n, percentile)
