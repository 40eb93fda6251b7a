"""The first root of a function that may have several, for many such functions in step.

The search walks up from 0, where the function is negative. It steps over an interval only if the ends are too
far below zero for a slope of `SLOPE` to reach it, or if the interval is no wider than `RESOLUTION`. Where
the function comes that close to zero, the resolution is twice as fine.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxseis._numerics import standard_promotion

TRIALS = 5
RESOLUTION = 0.02
SLOPE = 4.0
_SHRINK = 0.8
_FARTHEST = 12.0
_MOST_PASSES = 120


class _Bracket(NamedTuple):
    """No root lies below ``low``. ``high`` is past a root, or infinite."""

    low: jax.Array
    below: jax.Array
    high: jax.Array
    above: jax.Array


def _resolution(below: jax.Array) -> jax.Array:
    return jnp.clip(-below, RESOLUTION / 2, RESOLUTION)


def _trials(b: _Bracket) -> jax.Array:
    """Steps while the bracket is wide, and then a cluster around the secant's root."""
    width = b.high - b.low
    # The steps shrink as the margin will, if the function rises with a slope near 1.
    strides = -b.below[..., None] / SLOPE * _SHRINK ** jnp.arange(TRIALS, dtype=width.dtype)
    strides = jnp.maximum(_resolution(b.below)[..., None], strides)
    walk = jnp.minimum(strides, width[..., None] / (TRIALS + 1)).cumsum(-1)
    t = b.below / (b.below - b.above)
    near = jnp.clip(2 * width, 0.002, 0.04)
    cluster = jnp.stack([t / 2, t * (1 - near), t, t + (1 - t) * near, (1 + t) / 2], axis=-1)
    narrow = (width <= 1.01 * RESOLUTION)[..., None]
    return b.low[..., None] + jnp.where(narrow, width[..., None] * cluster, walk)


def _advance(b: _Bracket, trials: jax.Array, values: jax.Array) -> _Bracket:
    low, below, high, above = b
    walking = jnp.ones(low.shape, bool)
    for x, y in zip(jnp.unstack(trials, axis=-1), jnp.unstack(values, axis=-1), strict=True):
        fine = (x - low <= 1.01 * _resolution(below)) | (high - low <= 1.01 * RESOLUTION)
        walking &= (y < 0) & (fine | (SLOPE * (x - low) <= -1.01 * below - y))
        low, below = jnp.where(walking, x, low), jnp.where(walking, y, below)
        past = (y >= 0) & (x < high)
        high, above = jnp.where(past, x, high), jnp.where(past, y, above)
    return _Bracket(low, below, high, above)


@standard_promotion
def first_root(
    f: Callable[[jax.Array, jax.Array], jax.Array], at_zero: jax.Array, together: int
) -> tuple[jax.Array, jax.Array]:
    """The first root of each function, and the function's value there.

    ``at_zero`` ``(members, functions)`` is not positive. A pass takes ``together`` of each member's unfinished
    functions, and ``f(their numbers, points)`` gives their values at ``(members, together, TRIALS)`` points. Where a
    function jumps across zero, the result is the point just before the jump.
    """
    tolerance, narrowest = (1e-3, 2e-5) if at_zero.dtype == jnp.float32 else (1e-9, 1e-10)

    def unfinished(b: _Bracket) -> jax.Array:
        width = b.high - b.low
        found = (-b.below <= tolerance) | ((b.above <= tolerance) & (width <= 1.01 * RESOLUTION))
        return ~found & (width > narrowest) & (b.low < _FARTHEST) & (b.below < 0)

    def priority(b: _Bracket, passes: jax.Array) -> jax.Array:
        return jnp.where(unfinished(b), _MOST_PASSES - passes, 0)

    def one_pass(state: tuple[_Bracket, jax.Array]) -> tuple[_Bracket, jax.Array]:
        urgency, chosen = jax.lax.top_k(priority(*state), together)
        place = jnp.arange(len(chosen))[:, None], chosen
        b = jax.tree.map(lambda x: x[place], state[0])
        trials = _trials(b)
        moved = _advance(b, trials, f(chosen, trials))
        kept = jax.tree.map(lambda new, old: jnp.where(urgency > 0, new, old), moved, b)
        return jax.tree.map(lambda x, new: x.at[place].set(new), state[0], kept), state[1].at[place].add(1)

    zero, far = jnp.zeros_like(at_zero), jnp.full_like(at_zero, jnp.inf)
    start = _Bracket(zero, at_zero, far, far), zero
    b, _ = jax.lax.while_loop(lambda state: (priority(*state) > 0).any(), one_pass, start)
    upper = (b.above < -b.below) & (b.above < 0.01) & (b.high - b.low <= 1.01 * RESOLUTION)
    return jnp.where(upper, b.high, b.low), jnp.where(upper, b.above, b.below)
