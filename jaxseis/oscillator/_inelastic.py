"""Yielding oscillators in time.

With ``x = w^2 u`` and the restoring force ``r`` per unit mass (both in gal), a step of length h is

    d <- c d + b (q - r),    x <- x + d,

where ``c = exp(-2 z w h)``, ``b = 1 + c - 2 exp(-z w h) cos(w_d h)`` and q is the ground's load averaged with
weights (1, 4, 1) / 6. These coefficients give the elastic oscillator its exact period and damping, so only
yielding is approximate (to second order). The step is explicit, and stable for any h.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._chunks import as_one_kernel
from jaxseis._compile import jit
from jaxseis._numerics import propagate_nan, standard_promotion
from jaxseis.oscillator._hysteresis import LAWS, Spring, at_rest, farthest
from jaxseis.oscillator._linear import grid_shape
from jaxseis.units import G

_STEPS_PER_PERIOD = 24
_MOST_SUBSTEPS = 512

#: Pairs of a number of sub-steps and the indices of the periods that take it.
Groups = tuple[tuple[int, tuple[int, ...]], ...]


class InelasticResponse(NamedTuple):
    """Histories ``(..., periods, n)`` of yielding oscillators. A hysteresis loop is force over displacement.

    Attributes:
        displacement: relative to the ground, in cm.
        velocity: relative to the ground, in cm/s.
        acceleration: absolute, in gal.
        force: the restoring force over the weight.
    """

    displacement: jax.Array
    velocity: jax.Array
    acceleration: jax.Array
    force: jax.Array


class YieldingOscillators(NamedTuple):
    """Checked inputs: ``acc`` ``(members, n)``, a ``level`` such as strength ``(members, periods)``, a scalar
    ``dt``, and three of shape ``(periods,)``. The record begins at sample ``start``, after padding."""

    acc: jax.Array
    level: jax.Array
    dt: jax.Array
    periods: jax.Array
    damping: jax.Array
    hardening: jax.Array
    start: Any = 0

    def take(self, index: np.ndarray) -> "YieldingOscillators":
        """These oscillators alone, on the same records."""
        grid = self.periods[index], self.damping[index], self.hardening[index]
        return YieldingOscillators(self.acc, self.level[:, index], self.dt, *grid, self.start)


def substep_groups(dt: Any, periods: Any, substeps: int | None) -> Groups:
    """The periods, grouped by the power of two that gives each at least 24 steps a cycle."""
    if substeps is not None:
        return ((_checks.count("substeps", substeps), tuple(range(np.size(periods)))),)
    if _checks.traced(dt, periods):
        raise ValueError(
            "dt and periods set the number of sub-steps: make them static (Python or NumPy values), or "
            f"pass substeps, at least {_STEPS_PER_PERIOD} dt over the shortest period"
        )
    needed = _STEPS_PER_PERIOD * float(dt) / np.asarray(periods, float).ravel()
    counts = 2 ** np.ceil(np.log2(np.maximum(needed, 1)) - 1e-6)
    if counts.max() > _MOST_SUBSTEPS:
        raise ValueError(
            f"periods must be at least dt / {_MOST_SUBSTEPS // _STEPS_PER_PERIOD} for a yielding oscillator, "
            f"but one is {np.min(periods):g} s at dt = {float(dt):g} s: leave it out, or pass substeps"
        )
    return tuple((int(c), tuple(np.flatnonzero(counts == c).tolist())) for c in np.unique(counts))


def checked_yielding(
    acc: Any, dt: Values, periods: Values, name: str, level: Any, damping: Values, hardening: Values
) -> tuple[YieldingOscillators, tuple[int, ...]]:
    """A checked record and ``level``, broadcast and flattened, and the shape ``(..., periods)`` of a result."""
    grid = (
        _checks.positive("periods", periods, acc.dtype),
        _checks.fraction("damping", damping, acc.dtype),
        _checks.fraction("hardening", hardening, acc.dtype),
    )
    own = grid_shape(*grid[:2])
    try:
        own = np.broadcast_shapes(own, grid[2].shape)
        shape = np.broadcast_shapes((*acc.shape[:-1], *own), level.shape)
    except ValueError:
        raise ValueError(
            f"{name} of shape {level.shape} and hardening of shape {grid[2].shape} must broadcast against (..., "
            f"periods) = {(*acc.shape[:-1], *own)}: give one value, one per period, or a column"
        ) from None
    if 0 in own:
        raise ValueError("hardening must hold at least one value")
    batch, own, n = shape[: len(shape) - len(own)], shape[len(shape) - len(own) :], acc.shape[-1]

    def spread(x: Any, full: tuple[int, ...], *flat: int) -> Any:
        return _checks.array_module(x).broadcast_to(x, full).reshape(flat)

    system = YieldingOscillators(
        acc.reshape(-1, n) if batch == acc.shape[:-1] else spread(acc, (*batch, n), -1, n),
        spread(level, shape, -1, math.prod(own)),
        _checks.time_step(dt, acc.dtype),
        *(spread(x, own, -1) for x in grid),
    )
    return system, shape


def over_groups(f: Callable[[np.ndarray, int], Any], groups: Groups) -> Any:
    """``f(indices, substeps)`` for each group, joined along axis 1 in the order of the periods."""
    parts = [f(np.array(index), substeps) for substeps, index in groups]
    order = np.argsort(np.concatenate([index for _, index in groups]))
    return jax.tree.map(lambda *part: jnp.concatenate(part, axis=1)[:, order], *parts)


def _ground_load(system: YieldingOscillators, substeps: int) -> jax.Array:
    """The load ``(steps, members)`` of each sub-step. The first one sets the oscillator going from rest."""
    a = -system.acc.T
    share = (jnp.arange(substeps, dtype=a.dtype) / substeps)[:, None]
    fine = jax.lax.collapse(a[:-1, None] + share * (a[1:] - a[:-1])[:, None], 0, 2)
    after = jnp.concatenate([fine[1:], a[-1:]])
    before = jnp.concatenate([fine[:1], fine[:-1]])
    since = jnp.arange(len(fine))[:, None] - system.start * substeps
    return jnp.where(since < 0, 0, 2 * fine + after + jnp.where(since == 0, 0, 2 * fine + before)) / 6


def _stepper(system: YieldingOscillators, substeps: int, hysteresis: str) -> tuple[Callable[..., Any], Any]:
    """The step ``(state, load) -> state`` for the strengths ``system.level`` in gal, and the state at rest."""
    angle = 2 * jnp.pi * system.dt / (substeps * system.periods)
    decay = system.damping * angle
    half_turn = 0.5 * angle * jnp.sqrt(1 - system.damping**2)
    # Written without differences of numbers near 1, which lose the long periods in float32.
    loss = -jnp.expm1(-2 * decay)
    gain = jnp.expm1(-decay) ** 2 + 4 * jnp.exp(-decay) * jnp.sin(half_turn) ** 2

    def step(state: tuple[jax.Array, Spring], load: jax.Array) -> tuple[jax.Array, Spring]:
        move, spring = state
        move = move + (gain * (load[:, None] - spring.force) - loss * move)
        return move, LAWS[hysteresis](spring, move, system.level, system.hardening)

    return step, (jnp.zeros_like(system.level), at_rest(hysteresis, system.level))


def peak_ductility(system: YieldingOscillators, substeps: int, hysteresis: str) -> jax.Array:
    """The largest displacement over the yield displacement, and 1 without yielding.

    Time runs in about sqrt(steps) blocks, of which a reverse-mode gradient stores only the first states.
    """
    step, rest = _stepper(system, substeps, hysteresis)
    load = _ground_load(system, substeps)
    pairs = math.isqrt(len(load) // 2) + 1
    extra = -len(load) % (2 * pairs)
    blocks = jnp.pad(load, ((extra, 0), (0, 0))).reshape(-1, pairs, 2, load.shape[1])
    begun = 2 * pairs * jnp.arange(1, len(blocks) + 1) > extra + system.start * substeps

    # Two steps a pass is the fastest on CPU: with more, XLA recomputes them for each carried array.
    @partial(jax.checkpoint, prevent_cse=False)
    def pair(state: Any, loads: jax.Array) -> tuple[Any, None]:
        return step(step(state, loads[0]), loads[1]), None

    @partial(jax.checkpoint, prevent_cse=False)
    def block(state: Any, item: tuple[jax.Array, jax.Array]) -> tuple[Any, None]:
        return jax.lax.cond(item[0], lambda: jax.lax.scan(pair, state, item[1]), lambda: (state, None))

    (_, spring), _ = jax.lax.scan(block, rest, (begun, blocks))
    return propagate_nan(farthest(spring) / system.level, system.hardening)


def trial_ductility(system: YieldingOscillators, substeps: int, hysteresis: str) -> jax.Array:
    """`peak_ductility` for a search, which takes no derivative. As one kernel, it is about twice as fast."""
    step, rest = _stepper(system, substeps, hysteresis)
    load = _ground_load(system, substeps)

    def loop() -> jax.Array:
        def turn(i: jax.Array, state: Any) -> Any:
            return step(state, jax.lax.dynamic_index_in_dim(load, i, 0, False, allow_negative_indices=False))

        return farthest(jax.lax.fori_loop(system.start * substeps, len(load), turn, rest)[1])

    return propagate_nan(as_one_kernel(loop) / system.level, system.hardening)


def _group_histories(system: YieldingOscillators, substeps: int, hysteresis: str) -> InelasticResponse:
    step, rest = _stepper(system, substeps, hysteresis)

    def substep(carry: Any, load: jax.Array) -> tuple[Any, None]:
        state, _ = carry
        return (step(state, load), state[1].force), None

    @partial(jax.checkpoint, prevent_cse=False)
    def sample(carry: Any, loads: jax.Array) -> tuple[Any, Any]:
        carry, _ = jax.lax.scan(substep, carry, loads)
        (move, spring), earlier_force = carry
        return carry, (spring.x, spring.force, earlier_force, move)

    loads = _ground_load(system, substeps).reshape(system.acc.shape[1] - 1, substeps, len(system.acc))
    _, stored = jax.lax.scan(sample, (rest, rest[0]), loads)
    x, force, earlier_force, move = (jnp.moveaxis(history, 0, -1) for history in stored)

    # The velocity at a sub-step's end is its mean plus h (a_start + 2 a_end) / 6, and a holds the damper.
    omega, h = 2 * jnp.pi / system.periods[:, None], system.dt / substeps
    damper = 2 * system.damping[:, None] * omega
    ground = (system.acc[:, 1:] - jnp.diff(system.acc) / (3 * substeps))[:, None]
    mean = move / (omega**2 * h)
    push = -ground - (2 * force + earlier_force + 2 * damper * mean) / 3
    velocity = (mean + h / 2 * push) / (1 + damper * h / 6)
    histories = InelasticResponse(x / omega**2, velocity, -force - damper * velocity, force / G)
    inputs = (system.level + system.hardening)[..., None]
    return jax.tree.map(
        lambda part: propagate_nan(jnp.pad(part, ((0, 0), (0, 0), (1, 0))), inputs), histories
    )


@partial(jit, static="groups hysteresis")
@standard_promotion
def _histories(system: YieldingOscillators, groups: Groups, hysteresis: str) -> InelasticResponse:
    system = system._replace(level=G * system.level)
    return over_groups(lambda index, steps: _group_histories(system.take(index), steps, hysteresis), groups)


def inelastic_response(
    acc: Values,
    dt: Values,
    periods: Values,
    yield_coefficient: Values,
    damping: Values = 0.05,
    hardening: Values = 0.1,
    *,
    hysteresis: str = "clough",
    substeps: int | None = None,
) -> InelasticResponse:
    """Response histories of yielding oscillators: ``u'' + 2 h w u' + r(u) = -acc``, from rest.

    The restoring force r has the stiffness ``w^2`` up to ``yield_coefficient * G``, and ``hardening * w^2``
    beyond. The damper is constant. ``"bilinear"`` hardens kinematically. ``"clough"`` (Clough and Johnston's
    model) unloads with the initial stiffness, and from zero force reloads towards the farthest point that it
    has reached in that direction.

    Args:
        acc: ``(..., n)``, in gal, taken as linear between its samples.
        dt: the time step in s.
        periods: of the initial stiffness, in s; positive.
        yield_coefficient: the yield force over the weight; it broadcasts against ``(..., periods)``.
        damping: a fraction of critical, at the initial stiffness; it broadcasts against ``periods``.
        hardening: the second stiffness over the first, in [0, 1); it broadcasts likewise.
        hysteresis: ``"clough"`` or ``"bilinear"``.
        substeps: steps for each sample. The default gives each period at least 24 steps a cycle, and needs
            static ``dt`` and ``periods``. Set it to trace or differentiate those.

    >>> pulse = 500 * jnp.sin(jnp.linspace(0, 2 * jnp.pi, 101))
    >>> loop = inelastic_response(pulse, 0.01, [0.5], 0.2, hardening=0.0)
    >>> loop.force.shape, round(float(abs(loop.force).max()), 4)
    ((1, 101), 0.2)
    """
    acc = _checks.record(acc)
    strength = _checks.positive("yield_coefficient", yield_coefficient, acc.dtype)
    system, shape = checked_yielding(acc, dt, periods, "yield_coefficient", strength, damping, hardening)
    histories = _histories(system, substep_groups(system.dt, system.periods, substeps), hysteresis)
    return jax.tree.map(lambda part: part.reshape(*shape, acc.shape[-1]), histories)
