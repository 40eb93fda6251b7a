"""Ductility demand, and the strength that holds it to a given value."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, _chunks
from jaxseis._buckets import bucketed
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import propagate_nan, safe_divide, standard_promotion
from jaxseis._sealed import sealed
from jaxseis.measures._spectra import pseudo_acceleration
from jaxseis.measures._strength_search import TRIALS, first_root
from jaxseis.oscillator._inelastic import (
    Groups,
    YieldingOscillators,
    checked_yielding,
    over_groups,
    peak_ductility,
    substep_groups,
    trial_ductility,
)
from jaxseis.units import G

#: Oscillators stepped together: enough to fill the vector units, and few enough to stay in cache.
_LANES = 1536
#: Most searches end in a few passes. So on a CPU a pass takes only this share of the periods, among those that
#: are still open, which gains a quarter. Its trials together are about this many oscillators.
_SHARE, _SEARCH_LANES = 1 / 3, 768
_HANDOVER = 0.02
_TOLERANCE = 0.01


class StrengthSpectrum(NamedTuple):
    """A constant-ductility spectrum; each field is ``(..., periods)``.

    Attributes:
        yield_coefficient: the required yield force over the weight.
        converged: whether that strength gives the ductility within 1 %.
        misfit: the relative error of the ductility that this strength gives.
    """

    yield_coefficient: jax.Array
    converged: jax.Array
    misfit: jax.Array


def _demand(
    system: YieldingOscillators,
    elastic: jax.Array,
    substeps: int,
    hysteresis: str,
    peak: Callable[..., jax.Array] = peak_ductility,
) -> jax.Array:
    """Ductility at the strengths ``system.level`` in gal, whose elastic demand is ``elastic``.

    The sub-steps see a peak between the instants that the response spectrum reads. Handing over from one to
    the other in the first 2 % of yielding makes the ductility continuous, and exactly 1 at the elastic strength.
    """
    ratio = elastic / system.level
    yielded = peak(system, substeps, hysteresis)
    return ratio + jnp.clip((ratio - 1) / _HANDOVER, 0, 1) * (yielded - ratio)


def _over_all(
    f: Callable[..., Any], system: YieldingOscillators, elastic: jax.Array, groups: Groups, lanes: int
) -> Any:
    """``f(system, elastic, substeps)`` for each group of periods, and for a few members at a time."""

    def group(index: np.ndarray, substeps: int) -> Any:
        part = system.take(index)

        def chunk(members: tuple[jax.Array, ...]) -> Any:
            return f(part._replace(acc=members[0], level=members[1]), members[2], substeps)

        batch = part.acc, part.level, elastic[:, index]
        member_bytes = 4 * substeps * part.acc.shape[-1] * elastic.dtype.itemsize
        size = _chunks.chunk_size(len(elastic), min(lanes // len(index), 256), member_bytes)
        if size == len(elastic):
            return chunk(batch)
        return _chunks.map_chunks(jax.checkpoint(chunk, prevent_cse=False), batch, size)

    return over_groups(group, groups)


@partial(jit, static="groups hysteresis")
@standard_promotion
def _ductility(system: YieldingOscillators, elastic: jax.Array, groups: Groups, hysteresis: str) -> jax.Array:
    system = system._replace(level=G * system.level)
    return _over_all(partial(_demand, hysteresis=hysteresis), system, elastic, groups, _LANES)


def _excess(
    system: YieldingOscillators,
    elastic: jax.Array,
    x: jax.Array,
    substeps: int,
    hysteresis: str,
    peak: Callable[..., jax.Array] = peak_ductility,
) -> jax.Array:
    """The log of the ductility over its target ``system.level``, at ``exp(-x)`` of the elastic strength."""
    trial = system._replace(level=elastic * jnp.exp(-x))
    return jnp.log(_demand(trial, elastic, substeps, hysteresis, peak) / system.level)


@partial(jax.custom_jvp, nondiff_argnums=(2, 3))
@standard_promotion
def _reduction(system: YieldingOscillators, elastic: jax.Array, substeps: int, hysteresis: str) -> Any:
    """The log of the least strength reduction that reaches the target, and the `_excess` there."""

    def excess(chosen: jax.Array, x: jax.Array) -> jax.Array:
        index = jnp.repeat(chosen, TRIALS, axis=1)
        level, own = (jnp.take_along_axis(values, index, axis=1) for values in (system.level, elastic))
        grid = {name: getattr(system, name)[index] for name in ("periods", "damping", "hardening")}
        trial = system._replace(level=level, **grid)
        return _excess(trial, own, x.reshape(index.shape), substeps, hysteresis, trial_ductility).reshape(
            x.shape
        )

    # A silent record has no root to look for: NaN ends its search at once.
    at_zero = jnp.where(system.acc.any(-1)[:, None], -jnp.log(system.level), jnp.nan)
    members, periods = at_zero.shape
    together = 8 * max(round(_SEARCH_LANES / (8 * TRIALS * members)), 1)  # whole vectors
    return first_root(excess, at_zero, min(together, periods) if _chunks.on_cpu() else periods)


def _solve(system: YieldingOscillators, elastic: jax.Array, substeps: int, hysteresis: str) -> Any:
    return sealed(lambda *args: _reduction(*args, substeps, hysteresis))(system, elastic)


@_reduction.defjvp
@standard_promotion
def _reduction_jvp(substeps: int, hysteresis: str, primals: Any, tangents: Any) -> Any:
    """The implicit function theorem: two runs at the root, and none through the search."""
    system, elastic = primals
    x, left = _solve(system, elastic, substeps, hysteresis)
    excess = partial(_excess, substeps=substeps, hysteresis=hysteresis)
    slope = jax.jvp(partial(excess, system, elastic), (x,), (jnp.ones_like(x),))[1]
    change = jax.jvp(partial(excess, x=x), primals, tangents)[1]
    return (x, left), (change * safe_divide(-jnp.ones_like(x), slope), jnp.zeros_like(left))


@partial(jit, static="groups hysteresis")
@standard_promotion
def _strength(
    system: YieldingOscillators, elastic: jax.Array, groups: Groups, hysteresis: str
) -> StrengthSpectrum:
    solve = partial(_solve, hysteresis=hysteresis)
    x, left = _over_all(
        solve, system, jnp.where(elastic == 0, 1, elastic), groups, round(_SEARCH_LANES / (TRIALS * _SHARE))
    )
    inputs = system.level + system.hardening
    misfit = propagate_nan(jnp.where(elastic == 0, -1, jnp.expm1(left)), inputs, elastic)
    strength = propagate_nan(elastic * jnp.exp(-x) / G, inputs)
    return StrengthSpectrum(strength, jnp.abs(misfit) <= _TOLERANCE, misfit)


@partial(jit, static="shape")
def _reshaped(result: Any, shape: tuple[int, ...]) -> Any:
    return jax.tree.map(lambda x: x.reshape(shape), result)


def _run(
    f: Callable[..., Any], system: YieldingOscillators, shape: Any, hysteresis: str, substeps: int | None
) -> Any:
    groups = substep_groups(system.dt, system.periods, substeps)
    elastic = pseudo_acceleration(system.acc, system.dt, system.periods, system.damping)
    padded, n = bucketed(system.acc)
    if start := padded.shape[-1] - n:
        system = system._replace(acc=np.roll(padded, start, axis=-1), start=start)
    result = f(system, elastic, groups, hysteresis)
    return _reshaped(result, shape)


def ductility(
    acc: Values,
    dt: Values,
    periods: Values,
    yield_coefficient: Values,
    damping: Values = 0.05,
    hardening: Values = 0.1,
    *,
    hysteresis: str = "clough",
    substeps: int | None = None,
) -> jax.Array:
    """Ductility demand ``(..., periods)``: the peak displacement over the yield displacement.

    The oscillators and the arguments are those of `jaxseis.oscillator.inelastic_response`. One that stays
    elastic gives ``PSA / (yield_coefficient G)``, which is below 1. No history is stored, and a reverse-mode
    gradient keeps about ``2 sqrt(steps)`` states of each oscillator.

    >>> pulse = 500 * jnp.sin(jnp.linspace(0, 2 * jnp.pi, 101))
    >>> round(float(ductility(pulse, 0.01, [0.5], 0.2)[0]), 1)
    14.3
    """
    acc = _checks.record(acc)
    strength = _checks.positive("yield_coefficient", yield_coefficient, acc.dtype)
    system, shape = checked_yielding(acc, dt, periods, "yield_coefficient", strength, damping, hardening)
    return _run(_ductility, system, shape, hysteresis, substeps)


def strength_spectrum(
    acc: Values,
    dt: Values,
    periods: Values,
    ductility: Values,
    damping: Values = 0.05,
    hardening: Values = 0.1,
    *,
    hysteresis: str = "clough",
    substeps: int | None = None,
) -> StrengthSpectrum:
    """The required yield coefficient: the largest strength whose ductility demand is ``ductility``.

    Demand is not monotonic in strength, so several strengths may give it. The search walks down from the
    elastic strength ``PSA / G``, which is the answer at a ductility of 1, in steps that shrink to 1 % near a
    root. Derivatives come from the root's equation, not from the search.

    A Clough oscillator's demand can jump across the target. The result is then the strength just above the
    jump, and ``converged`` is false. It is false for a silent record too, whose strength is 0.

    ``ductility`` is at least 1, and broadcasts against ``(..., periods)``. The other arguments are those of
    `jaxseis.oscillator.inelastic_response`. Source: Sato, Murono and Nishimura, section 5 (3).

    >>> pulse = 500 * jnp.sin(jnp.linspace(0, 2 * jnp.pi, 101))
    >>> required = strength_spectrum(pulse, 0.01, [0.5], 4.0)
    >>> round(float(required.yield_coefficient[0]), 2), bool(required.converged[0])
    (0.49, True)
    """
    acc = _checks.record(acc)
    rule = "be at least 1 (1 is the elastic limit)"
    target = _checks.checked("ductility", ductility, lambda x: x >= 1, rule, acc.dtype)
    system, shape = checked_yielding(acc, dt, periods, "ductility", target, damping, hardening)
    return _run(_strength, system, shape, hysteresis, substeps)
