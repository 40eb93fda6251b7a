"""The search for the gain that brings a motion's peaks to their targets.

Each iteration finds the peaks, and adds them to each oscillator's earlier ones. Gauss-Newton steps then pull every
oscillator's highest peak to its target and push the others below it. The weight of the fit against the `Penalty`
rises only until the tolerance is met.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis.design import _outside
from jaxseis.design._fourier.grid import Grid, make_grid
from jaxseis.design._fourier.penalty import Penalty, make_penalty
from jaxseis.design._fourier.rest import Rest, make_rest, matmul
from jaxseis.design._fourier.shares import shares
from jaxseis.design._fourier.start import smooth_start
from jaxseis.design._fourier.step import KEPT, ActivePeaks, newton
from jaxseis.design._members import fit_members
from jaxseis.design._problem import Problem
from jaxseis.oscillator._set import Oscillators, checked_oscillators

_TRUST = 0.5  # the damping of a step, over the weighted mean square misfit
_FIRST_WEIGHT = 2.0
_GROWTH = 1.45  # of the weights, in each iteration that leaves the misfit too large
_ROUND = 24  # iterations before a fresh start
_AIM = 0.9  # of the tolerance


class _Member(NamedTuple):
    """What stays the same while one motion is matched. ``spectrum`` is its ``rfft`` after the smooth gain."""

    spectrum: jax.Array
    target: jax.Array
    onset: jax.Array
    rest: Rest
    penalty: Penalty


class _Search(NamedTuple):
    """The log ``gain`` at the knots, the peaks known so far, and the ``weight`` of each oscillator."""

    gain: jax.Array
    active: ActivePeaks
    weight: jax.Array


class _State(NamedTuple):
    search: _Search
    best_gain: jax.Array
    best_score: jax.Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FourierMatcher:
    """Matching by a gain on the Fourier amplitude. ``system`` holds the oscillators of the ``grid``."""

    system: Oscillators
    grid: Grid
    tolerance: jax.Array
    order: int = field(metadata={"static": True})
    iterations: int = field(metadata={"static": True})

    def __call__(self, seed: jax.Array, target: jax.Array, onset: jax.Array) -> jax.Array:
        """``seed`` ``(1, n)`` matched to ``target`` ``(dampings, periods)``, and zero before ``onset``."""
        grid, system = self.grid, self.system
        target = (target[:, grid.source] * grid.fall).ravel() / system.turn ** (2 - self.order)
        rest = make_rest(seed.shape[-1], onset, grid.below)
        spectrum, goal = smooth_start(
            seed[0], grid, lambda x: system.timed_peaks(self.order, rest.motion(x))[0] / target
        )
        displacement = jnp.max(target / jnp.abs(system.poles) ** self.order)
        member = _Member(
            spectrum, target * goal, onset, rest, make_penalty(spectrum, grid, rest, displacement)
        )

        @partial(jax.checkpoint, prevent_cse=False)
        def unless_done(s: _State, count: jax.Array) -> tuple[_State, None]:
            done = s.best_score <= jnp.where(count < _ROUND, _AIM, 0.995)
            return jax.lax.cond(done, lambda s, _: s, partial(self._iterate, member), s, count), None

        flat = jnp.zeros_like(grid.stiffness)
        start = _State(self._fresh(flat), flat, jnp.array(jnp.inf, seed.dtype))
        return self._motion(
            member, jax.lax.scan(unless_done, start, jnp.arange(self.iterations))[0].best_gain
        )[None]

    def _fresh(self, gain: jax.Array) -> _Search:
        none = jnp.zeros((KEPT, len(self.grid.periods)), gain.dtype)
        active = ActivePeaks(jnp.zeros((*none.shape, len(gain)), gain.dtype), none, none)
        return _Search(gain, active, none[0] + _FIRST_WEIGHT)

    def _motion(self, member: _Member, gain: jax.Array) -> jax.Array:
        change = matmul(self.grid.basis, jnp.expm1(gain))
        return member.rest.motion(
            member.spectrum * (1 + jnp.pad(change, (0, len(member.spectrum) - len(change))))
        )

    def _iterate(self, member: _Member, s: _State, count: jax.Array) -> _State:
        grid, poles, (gain, active, weight) = self.grid, self.system.poles, s.search
        acc = self._motion(member, gain)
        peak, time = self.system.timed_peaks(self.order, acc)
        ratio = peak / member.target
        error = jnp.where(grid.beyond, 0, jnp.abs(ratio - 1))
        rms = jnp.sqrt(jnp.mean(error**2, where=~grid.beyond))
        over = jnp.where(grid.beyond, ratio - 1, 0) / _outside.TOLERANCE
        score = jax.lax.stop_gradient(
            jnp.maximum(rms / self.tolerance[0], jnp.maximum(error / self.tolerance[1], over).max())
        )

        readout = partial(self.system.gain, order=self.order)
        terms = shares(poles, readout, member.spectrum[: len(grid.basis)], len(acc), time, member.onset)
        active = active.adding(
            gain, matmul(terms, grid.basis) / member.target[:, None], ratio, time, poles.imag
        )
        weight = jnp.where(rms > _AIM * self.tolerance[0], _GROWTH * weight, weight)
        stubborn = (error > jnp.maximum(0.8 * self.tolerance[1], 2 * rms)) | (over > 0.8)
        weight = jnp.minimum(jnp.where(stubborn, _GROWTH * weight, weight), 1e6)
        trust = _TRUST * jnp.mean(weight * error**2)
        stepped = jax.lax.fori_loop(
            0, 2, lambda _, g: newton(g, active, ~grid.beyond, weight, member.penalty, trust), gain
        )
        better = score < s.best_score
        return _State(
            self._escape(_Search(stepped, active, weight), ratio, count),
            jnp.where(better, gain, s.best_gain),
            jnp.where(better, score, s.best_score),
        )

    def _escape(self, search: _Search, ratio: jax.Array, count: jax.Array) -> _Search:
        """The way out of a local minimum, which arises from which peak is each oscillator's highest.

        Two fresh starts from a rippled gain look for a better one. After them, every eighth iteration raises the
        gain at the periods that stay too low, which gives those a peak of their own.
        """
        short = jax.lax.stop_gradient(jnp.maximum(jnp.where(self.grid.beyond, 0, 1 - ratio), 1e-6))
        raised = search.gain + jnp.max(self.grid.near * short, -1) / short.max()
        search = search._replace(
            gain=jnp.where((count % 8 == 7) & (count > 2.5 * _ROUND), raised, search.gain)
        )
        knot = jnp.arange(len(raised), dtype=raised.dtype)
        fresh = self._fresh(1.5 * jnp.sin(knot**2 * (count.astype(knot.dtype) / _ROUND)))
        return jax.tree.map(
            partial(jnp.where, (count == _ROUND - 1) | (count == 2 * _ROUND - 1)), fresh, search
        )


def by_fourier(problem: Problem, order: int, iterations: int) -> Any:
    """The matched motions ``(members, 1, n)``."""
    seeds, dampings = problem.seeds, len(problem.damping)
    grid = make_grid(seeds.shape[-1], problem.dt, tuple(problem.periods), dampings, seeds.dtype)
    damping = _checks.array_module(problem.damping).repeat(problem.damping, len(grid.fall))
    system = checked_oscillators(problem.dt, grid.periods, damping, 10, seeds.dtype)
    onsets = np.zeros(len(seeds), seeds.dtype) if problem.onsets is None else problem.onsets
    member_bytes = 6 * len(grid.basis) * (len(grid.periods) + grid.basis.shape[1]) * seeds.dtype.itemsize
    matcher = FourierMatcher(system, grid, problem.tolerance, order, iterations)
    return fit_members(matcher, seeds, problem.targets, onsets, member_bytes)
