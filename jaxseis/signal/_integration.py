"""Integration in time, and the baseline correction that brings a motion to rest."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import EXACT, Values
from jaxseis._compile import jit
from jaxseis._numerics import end_weights, propagate_nan, safe_divide, standard_promotion

_BLOCK = 32


def _running_sum(x: jax.Array) -> jax.Array:
    """``cumsum`` along the last axis. A matrix product within blocks is four times as fast on a CPU."""
    *batch, n = x.shape
    blocks = jnp.pad(x, [(0, 0)] * len(batch) + [(0, -n % _BLOCK)]).reshape(*batch, -(-n // _BLOCK), _BLOCK)
    sums = jnp.matmul(blocks.reshape(-1, _BLOCK), np.tri(_BLOCK, dtype=x.dtype).T, precision=EXACT)
    sums = sums.reshape(blocks.shape)
    before = jnp.pad(jnp.cumsum(sums[..., :-1, -1], axis=-1), [(0, 0)] * len(batch) + [(1, 0)])
    return jax.lax.collapse(sums + before[..., None], len(batch))[..., :n]


@jit
def _integrate(x: jax.Array, dt: jax.Array) -> jax.Array:
    steps = 0.5 * dt * (x[..., 1:] + x[..., :-1])
    return _running_sum(jnp.pad(steps, [(0, 0)] * (x.ndim - 1) + [(1, 0)]))


def integrate(x: Values, dt: Values) -> jax.Array:
    """The running trapezoidal integral of ``x`` ``(..., n)``, which starts at 0.

    >>> integrate([0.0, 2.0, 2.0], 0.5).tolist()
    [0.0, 0.5, 1.5]
    """
    x = _checks.record(x, "x")
    return _integrate(x, _checks.time_step(dt, x.dtype))


def velocity(acc: Values, dt: Values) -> jax.Array:
    """Ground velocity ``(..., n)`` in cm/s, from acceleration in gal, starting at rest."""
    acc = _checks.record(acc)
    return _integrate(acc, _checks.time_step(dt, acc.dtype))


def displacement(acc: Values, dt: Values) -> jax.Array:
    """Ground displacement ``(..., n)`` in cm: the trapezoidal integral of `velocity`."""
    return integrate(velocity(acc, dt), dt)


@jit
@standard_promotion
def _correct(acc: jax.Array, shape: jax.Array) -> jax.Array:
    n = acc.shape[-1]
    first, second = end_weights(n, acc.dtype)

    def total(x: jax.Array) -> jax.Array:
        return jnp.sum(x, axis=-1, keepdims=True)

    # Centring the second condition on the shape makes the two independent, and keeps float32 accurate.
    mass = total(first * shape)
    second = (second - safe_divide(total(second * shape), mass) * first) / n
    slope = shape * second / first
    offset = safe_divide(total(first * acc), mass)
    tilt = safe_divide(total(second * acc), total(second * slope))
    return acc - offset * shape - tilt * slope


def correct_baseline(acc: Values, dt: Values, *, envelope: Values | None = None) -> jax.Array:
    """Acceleration whose velocity and displacement both end at zero.

    Subtracts ``w(t) (c0 + c1 t)``, the least change (weighted by ``1 / w``) that meets both conditions. The
    correction is linear in ``acc``, and leaves a motion that already ends at rest as it is. It also removes
    a real permanent offset, and it is no substitute for filtering long-period noise.

    Args:
        acc: ``(..., n)``, in gal.
        dt: the time step in s. The result does not depend on it.
        envelope: ``w``, not negative, and broadcastable to ``acc``. The default of 1 removes an instrument's
            offset and trend. The motion's own envelope keeps the quiet parts quiet.

    >>> acc = correct_baseline(jnp.sin(0.1 * jnp.arange(500.0)), 0.01)
    >>> bool(abs(displacement(acc, 0.01)[-1]) < 1e-5)
    True
    """
    acc = _checks.record(acc)
    dt = _checks.time_step(dt, acc.dtype)
    n = acc.shape[-1]
    shape = (
        jnp.ones(n, acc.dtype) if envelope is None else _checks.non_negative("envelope", envelope, acc.dtype)
    )
    if shape.shape[-1:] != (n,):
        raise ValueError(f"envelope must have the record's {n} samples, but has shape {shape.shape}")
    if not _checks.traced(shape) and envelope is not None and ((shape > 0).sum(-1) < 2).any():
        raise ValueError("envelope must be positive at two samples or more, to carry the correction")
    corrected = _correct(acc, shape)
    return propagate_nan(corrected, dt) if _checks.traced(dt) else corrected
