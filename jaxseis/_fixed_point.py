"""The solution of ``x = f(x)`` by Anderson's acceleration, with derivatives from the equation itself.

Plain repetition crawls where an eigenvalue of ``df/dx`` is near 1, as it is in a soil close to its strength.
Anderson's method fits the last few steps with a linear model, and goes to that model's solution.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _chunks
from jaxseis._numerics import peak, sparse_jvp
from jaxseis._sealed import sealed

#: A function of the unknowns ``(n,)`` and of a pytree of arguments.
Map = Callable[[jax.Array, Any], jax.Array]

#: The steps that the linear model remembers. More than four do not help, because old steps mislead it.
_MEMORY = 4

#: Acceleration lengthens no step beyond this. It suits unknowns that are logarithms.
_LONGEST_STEP = 0.2

#: The first steps are plain. They decide between solutions where there are several, as they do in other programs.
_PLAIN_STEPS = 8

#: The most corrections of an approximation, after which ``f`` itself is iterated.
_CORRECTIONS = 6


class FixedPoint(NamedTuple):
    """``x``, the largest element of ``|f(x) - x|``, and the number of steps. Only ``x`` has a derivative."""

    x: jax.Array
    misfit: jax.Array
    steps: jax.Array


class _History(NamedTuple):
    """The last points and their residuals ``f(x) - x``, the newest first.

    The first ``known`` of them count. ``stride`` lengthens the step where the linear model is of no use.
    """

    x: jax.Array
    residual: jax.Array
    known: jax.Array
    stride: jax.Array
    steps: jax.Array


def _begin(start: jax.Array, memory: int) -> _History:
    """A history whose first step, which is not counted, goes to ``start``."""
    x = jnp.broadcast_to(start, (memory + 1, len(start)))
    return _History(x, jnp.zeros_like(x), jnp.int32(0), jnp.ones((), x.dtype), jnp.int32(-1))


def _weights(changes: jax.Array, residual: jax.Array, ridge: float) -> jax.Array:
    """The least-squares fit of a residual by rows of at most unit length, by Gauss-Jordan elimination."""
    count = len(changes)
    system = (changes[:, None] * jnp.vstack([changes, residual[None]])[None]).sum(-1)
    system = system + ridge * np.eye(count, count + 1, dtype=system.dtype)

    def eliminate(i: jax.Array, system: jax.Array) -> jax.Array:
        row = system[i][None] / system[i, i]
        return jnp.where(
            jnp.arange(count, dtype=i.dtype)[:, None] == i, row, system - system[:, i, None] * row
        )

    return jax.lax.fori_loop(jnp.int32(0), jnp.int32(count), eliminate, system)[:, -1]


def _advance(
    history: _History, residual: Callable[[jax.Array], jax.Array], scale: Any, linear: bool
) -> _History:
    """The history after one step. ``scale`` is an estimate of ``1 / (1 - df/dx)`` for each unknown."""
    x, r, known, stride, steps = history
    moves, changes = x[:-1] - x[1:], r[:-1] - r[1:]
    length = jnp.sqrt((changes**2).sum(-1))
    used = (jnp.arange(1, len(x), dtype=known.dtype) < known) & (length > 0)
    unit = jnp.where(used, 1 / length, 0)[:, None]
    weights = unit * _weights(unit * changes, r[0], 1e-5 if linear else 1e-3)[:, None]
    step = scale * (r[0] - (weights * changes).sum(0)) - (weights * moves).sum(0)
    if not linear:
        # A step against the residual heads for an unstable solution, or for a dip in the residual that is no
        # solution. Plain repetition would leave both, so ever longer steps follow it, and the history restarts.
        early = steps < _PLAIN_STEPS
        trusted = early | ((step * r[0]).sum() > 0)
        stride = jnp.where(trusted, 1, jnp.minimum(1.5 * stride, 8))
        step = jnp.where(early, r[0], jnp.where(trusted, step, stride * scale * r[0]))
        known = jnp.where(trusted, known, 1)
        longest = jnp.maximum(jnp.abs(r[0]).max(), _LONGEST_STEP)
        step = step * (longest / jnp.maximum(jnp.abs(step).max(), longest))
    new = x[0] + step
    return _History(
        jnp.vstack([new, x[:-1]]), jnp.vstack([residual(new), r[:-1]]), known + 1, stride, steps + 1
    )


def _repeat(
    advance: Callable[[_History], _History], history: _History, tolerance: Any, last: Any
) -> _History:
    """One step, and then more until the residual is within the tolerance or the step ``last`` is made."""

    def unsettled(now: _History) -> jax.Array:
        return (now.steps == history.steps) | ((peak(now.residual[0]) > tolerance) & (now.steps < last))

    return jax.lax.while_loop(unsettled, advance, history)


def _solve(
    f: Map, rough: Map | None, scale: Map, most: int, start: jax.Array, tolerance: jax.Array, args: Any
) -> FixedPoint:
    def stepper(residual: Callable[[jax.Array], jax.Array]) -> Callable[[_History], _History]:
        return lambda history: _advance(history, residual, scale(history.x[0], args), False)

    def correct(state: tuple[_History, jax.Array, jax.Array]) -> tuple[_History, jax.Array, jax.Array]:
        """Solve the approximation plus its last known error, and measure that error anew."""
        assert rough is not None
        history, error, rounds = state
        helps = (rounds < _CORRECTIONS) & (2 * history.steps < most)
        last = jnp.where(helps, jnp.minimum(history.steps + 25, most), 0)
        # The error is not known in the first round, so an exact solution would be wasted there.
        close = jnp.where(rounds == 0, jnp.maximum(tolerance, 3e-3), tolerance / 4)
        history = _repeat(stepper(lambda x: rough(x, args) + error - x), history, close, last)
        change = f(history.x[0], args) - history.x[0] - history.residual[0]
        shifted = helps | (np.arange(_MEMORY + 1) == 0)
        residual = history.residual + jnp.where(shifted[:, None], change[None], 0)
        return history._replace(residual=residual), error + change, rounds + 1

    def unsettled(state: tuple[_History, jax.Array, jax.Array]) -> jax.Array:
        return (state[2] == 0) | ((peak(state[0].residual[0]) > tolerance) & (state[0].steps < most))

    history = _begin(start, _MEMORY)
    if rough is None:
        history = _repeat(stepper(lambda x: f(x, args) - x), history, tolerance, most)
    else:
        history = jax.lax.while_loop(unsettled, correct, (history, jnp.zeros_like(start), jnp.int32(0)))[0]
    return FixedPoint(history.x[0], peak(history.residual[0]), history.steps)


def _sequential_vmap(f: Callable[..., Any]) -> Callable[..., Any]:
    """``f``, which ``vmap`` runs a member at a time on a CPU, so that none waits for the slowest to converge."""
    if not _chunks.on_cpu():
        return f
    looped = jax.custom_batching.custom_vmap(f)
    looped.def_vmap(lambda _size, batched, *args: _chunks.map_batched(looped, batched, args))
    return looped


def fixed_point(
    f: Map,
    args: Any,
    start: jax.Array,
    tolerance: Any,
    most: int,
    *,
    slope: Map | None = None,
    rough: Map | None = None,
) -> FixedPoint:
    """Solve ``x = f(x, args)`` for a vector x, until ``|f(x) - x| <= tolerance`` or ``most`` steps are made.

    The functions must close over no tracer: pass every array through ``args``. Derivatives of any order come
    from ``dx = (I - df/dx)^-1 df``, and are NaN where that equation cannot be solved.

    Args:
        slope: an estimate in [0, 1] of the diagonal of ``df/dx``. It only speeds the iteration up.
        rough: a cheap approximation of ``f``. Most steps are then made with it, corrected by its difference
            from ``f`` at the last solution. The result and the misfit are still those of ``f``.
    """

    def scale(x: jax.Array, args: Any) -> jax.Array:
        # Half the slope, because the whole of it overshoots where the unknowns move together.
        return jnp.ones_like(x) if slope is None else 1 / (1 - jnp.clip(slope(x, args), 0, 1) / 2)

    @jax.custom_jvp
    def root(start: jax.Array, tolerance: jax.Array, args: Any) -> FixedPoint:
        return _sequential_vmap(lambda *given: _solve(f, rough, scale, most, *given))(start, tolerance, args)

    @partial(root.defjvp, symbolic_zeros=True)
    def _(primals: Any, tangents: Any) -> tuple[FixedPoint, FixedPoint]:
        found, args = sealed(root)(*primals), primals[2]
        factor = jax.lax.stop_gradient(scale(found.x, args))

        def invert(apply: Callable[[jax.Array], jax.Array], b: jax.Array) -> jax.Array:
            size = jnp.where(peak(b) == 0, 1, peak(b))
            close = (100 * float(jnp.finfo(b.dtype).eps)) ** 0.75 / 4
            history = _repeat(
                lambda history: _advance(history, lambda x: b / size - apply(x), factor, True),
                _begin(b / size, 2 * _MEMORY),
                close,
                max(most, 200),
            )
            return jnp.where(peak(history.residual[0]) < 1e-2, size * history.x[0], jnp.nan)

        forced = sparse_jvp(lambda args: f(found.x, args), (args,), (tangents[2],))[1]
        linear = jax.linearize(lambda x: x - f(x, args), found.x)[1]
        change = jax.lax.custom_linear_solve(linear, forced, invert, invert)
        no_change: Any = np.zeros((), jax.dtypes.float0)
        return found, FixedPoint(change, jnp.zeros_like(found.misfit), no_change)

    return sealed(root)(start, jnp.asarray(tolerance, start.dtype), args)
