"""Matching one motion, or one pair.

A few ratio steps set a smooth filter. Each step after them adds a sum of wavelets, until the fit is well within the
tolerance. The best motion so far is the result.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._buckets import zero_padded
from jaxseis.design import _outside
from jaxseis.design._members import fit_members
from jaxseis.design._problem import Problem
from jaxseis.design._wavelet import family, shaping
from jaxseis.design._wavelet.balance import balanced, covariance
from jaxseis.design._wavelet.peaks import Peaks, find_peaks
from jaxseis.design._wavelet.plan import Plan, make_plan
from jaxseis.design._wavelet.responses import make_filters, modes
from jaxseis.design._wavelet.step import least_change, matmul
from jaxseis.design._wavelet.window import Window, find_window

_RATIO_STEPS = 3
_AIM = (0.28, 0.5)  # of the tolerances on the rms and the worst misfit
_BETWEEN = 0.35  # the weight of an interpolated period, beside the caller's own
_BEYOND = 0.02  # the weight of a period outside the band
_GROWTH = 1.5  # of a period's weight, in each step that leaves it twice as far off as the rms
_TRUST = (1.0, 3.5, 100.0)  # the least, the first and the greatest
_WIDEN, _NARROW = 1.7, 0.6  # of the trust, after a step that went as foreseen and one that did not


class _Filtered(NamedTuple):
    """The filter so far, and what the wavelet steps take from the filtered seed.

    Attributes:
        gain, scale: the filter's log gain, and the factor on the seed.
        seed: each oscillator's response to the seed when that is only scaled.
        envelope: around each wavelet.
    """

    gain: jax.Array
    scale: jax.Array
    seed: jax.Array
    envelope: jax.Array


class _Search(NamedTuple):
    """The progress of the wavelet steps.

    Attributes:
        weight: of each oscillator.
        trust: the amplitude that the wavelets of each octave are allowed, over the envelope.
        expected: the shortfall that the last step should have left each oscillator.
        best, score: the best motion so far, and its misfit over the aim.
    """

    weight: jax.Array
    trust: jax.Array
    expected: jax.Array
    best: jax.Array
    score: jax.Array


class _State(NamedTuple):
    acc: jax.Array
    filtered: _Filtered
    search: _Search


class _Member(NamedTuple):
    """What stays the same while one motion is matched."""

    seed: shaping.Seed
    window: Window
    covariance: jax.Array
    table: jax.Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class WaveletMatcher:
    """Matching by wavelets, for records of ``length`` samples that are padded to the plan's size."""

    plan: Plan
    length: np.ndarray
    damping: jax.Array
    tolerance: jax.Array
    order: int = field(metadata={"static": True})
    median: bool = field(metadata={"static": True})
    iterations: int = field(metadata={"static": True})

    def __call__(self, seed: jax.Array, target: jax.Array, onset: jax.Array) -> jax.Array:
        """``seed`` matched to ``target`` ``(dampings, periods)``. A negative ``onset`` is found from the seed."""
        plan = self.plan
        target = (jnp.exp(matmul(jnp.log(target), plan.blend)) * plan.fall).ravel()
        poles, gains = modes(plan.periods, jnp.repeat(self.damping, len(plan.fall)), target, self.order)
        filters = make_filters(poles, gains, plan.readings)
        seed, window = find_window(seed, onset, self.length, plan.shaping.band[1])
        member = _Member(
            shaping.prepare(plan.shaping, seed, window),
            window,
            covariance(seed),
            family.tabulate(plan.family, poles, gains),
        )

        # Both kinds of step share one loop, so that the search for peaks is compiled once.
        def step(s: _State, k: jax.Array) -> _State:
            peaks = find_peaks(filters, plan.periods, s.acc, self.length, self.median)
            return jax.lax.cond(
                k < _RATIO_STEPS, self._ratio_step, self._wavelet_step, member, s, peaks, k == 0
            )

        @partial(jax.checkpoint, prevent_cse=False)
        def unless_done(s: _State, k: jax.Array) -> tuple[_State, None]:
            return jax.lax.cond(s.search.score <= 1, lambda s, _: s, step, s, k), None

        start = self._start(jnp.fft.irfft(member.seed.spectrum)[:, : seed.shape[-1]])
        # The last pass only judges the step before it.
        passes = np.arange(_RATIO_STEPS + self.iterations + 1, dtype=np.int32)
        end = jax.lax.scan(unless_done, start, passes)[0]
        return jnp.where(member.seed.taper > 0, end.search.best, 0)

    def _start(self, acc: jax.Array) -> _State:
        plan, full = self.plan, partial(jnp.full, dtype=acc.dtype)
        each = full(plan.periods.shape, 1)
        weight = jnp.where(plan.share > 0, each, jnp.where(plan.beyond, _BEYOND * each, _BETWEEN))
        return _State(
            acc,
            _Filtered(full(shaping.NODES, 0), full((), 1), each, full(plan.family.start.shape, 0)),
            _Search(weight, full(plan.family.spacing.shape, _TRUST[1]), each, acc, full((), np.inf)),
        )

    def _ratio_step(self, member: _Member, s: _State, peaks: Peaks, first: jax.Array) -> _State:
        """Divide the filter's gain by the smoothed ratio of the spectrum to the target. The first step also scales."""
        plan = self.plan
        excess = jnp.log(peaks.height[: len(plan.periods)])
        level = jnp.where(first, matmul(plan.share, excess), 0)
        gain = s.filtered.gain - matmul(plan.shaping.weights, excess - level)
        scale = s.filtered.scale * jnp.exp(-level)
        seed = jnp.where(first, jnp.exp(excess - level), s.filtered.seed)
        acc = balanced(scale * shaping.filtered(plan.shaping, member.seed, gain), member.covariance)
        envelope = family.envelope(plan.family, acc, member.window)
        return _State(acc, _Filtered(gain, scale, seed, envelope), s.search)

    def _review(self, s: _State, goal: jax.Array, height: jax.Array) -> _Search:
        """The search after a look at the ``height`` at which the last step left each oscillator."""
        plan, (weight, trust, expected, best, best_score) = self.plan, s.search
        shortfall, over = jax.lax.stop_gradient((goal - height, height / _outside.limit(s.filtered.seed) - 1))
        error = jnp.where(plan.share > 0, jnp.abs(shortfall), 0)
        misfit = jnp.sqrt(matmul(plan.share, error**2))
        over = jnp.where(plan.beyond, over, 0) / _outside.TOLERANCE
        worst = jnp.maximum(error / (_AIM[1] * self.tolerance[1]), over).max()
        score = jnp.maximum(misfit / (_AIM[0] * self.tolerance[0]), worst)
        # Large wavelets raise peaks that the step did not know of. So an octave's trust follows how well it foresaw.
        surprise, foreseen = matmul(jnp.stack([shortfall - expected, expected]) ** 2, plan.around)
        trust = jnp.select(
            [surprise < foreseen, surprise > 3 * foreseen], [_WIDEN * trust, _NARROW * trust], trust
        )
        return _Search(
            jnp.where((error > 2 * misfit) | (over > 0.5), _GROWTH * weight, weight),
            jnp.clip(trust, _TRUST[0], _TRUST[2]),
            expected,
            jnp.where(score < best_score, s.acc, best),
            jnp.fmin(score, best_score),
        )

    def _wavelet_step(self, member: _Member, s: _State, peaks: Peaks, _: jax.Array) -> _State:
        """Add the `least_change` that brings the peaks to their goals."""
        plan, count, whose = self.plan, len(self.plan.periods), peaks.oscillator
        # Outside the band the goal is only a ceiling.
        goal = jnp.where(plan.beyond, jnp.maximum(s.filtered.seed, plan.preferred), 1)
        shortfall = goal[whose] - peaks.height
        search = self._review(s, goal, peaks.height[:count])
        used = family.select(plan.family, s.filtered.envelope, peaks)
        allowed = s.filtered.envelope[used] * search.trust[plan.family.octave[used]]
        effects = family.effects(plan.family, member.table, used, peaks) * allowed
        exact = peaks.highest & ~plan.beyond[whose]
        amplitudes, left = least_change(
            effects, peaks.direction, member.covariance, shortfall, search.weight[whose], exact
        )
        acc = s.acc + family.synthesize(plan.family, used, amplitudes * allowed, s.acc.shape[-1])
        return _State(
            balanced(acc, member.covariance),
            s.filtered,
            search._replace(expected=jax.lax.stop_gradient(left[:count])),
        )


def by_wavelets(problem: Problem, order: int, iterations: int, median: bool = False) -> Any:
    """The matched motions ``(members, components, n)``. A pair meets RotD50 if ``median``, and else RotD100."""
    seeds, n = problem.seeds, problem.seeds.shape[-1]
    # Records of many lengths share a size, and so a compilation. Padding alike under jit gives the same motion there.
    size = max(1 << (n - 1).bit_length(), 1024)
    plan = make_plan(size, problem.dt, tuple(problem.periods), len(problem.damping), seeds.dtype)
    onsets = np.full(len(seeds), -1, seeds.dtype) if problem.onsets is None else problem.onsets
    matcher = WaveletMatcher(
        plan, np.asarray(n, np.int32), problem.damping[:, 0], problem.tolerance, order, median, iterations
    )
    member_bytes = seeds.dtype.itemsize * len(plan.periods) * (30_000 + size)
    return fit_members(matcher, zero_padded(seeds, size), problem.targets, onsets, member_bytes)[..., :n]
