"""Matching one motion, or one pair.

A few ratio steps set a smooth filter. Each step after them adds a sum of wavelets, until the fit is well within the
tolerance. The best motion so far is the result.
"""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis.design._wavelet import family, shaping
from jaxseis.design._wavelet.peaks import Peaks, find_peaks
from jaxseis.design._wavelet.plan import Plan
from jaxseis.design._wavelet.responses import make_filters, modes
from jaxseis.design._wavelet.step import least_change, matmul
from jaxseis.design._window import Window, find_window

_RATIO_STEPS = 3
_HEADROOM = 1.1  # beyond the band, over the larger of the target and the scaled seed
_AIM = (0.28, 0.5)  # of the tolerances on the rms and the worst misfit
_BETWEEN = 0.5  # the weight of an interpolated period, beside the caller's own
_BEYOND = 0.05  # the weight of a period beyond the band
_GROWTH = 1.5  # of a period's weight, in each step that leaves it twice as far off as the rms
_FIRST_TRUST = 3.5
_WIDEN = 1.7
_NARROW = 0.6
_MOST_TRUST = 100.0
_GOOD = 1.0
_BAD = 3.0
_FROM = 100.0
_LOW = 1.0
_SECOND = 0.03


class _Filtered(NamedTuple):
    """The filter so far, and what the wavelet steps take from the filtered seed.

    Attributes:
        gain, scale: the filter's log gain, and the factor on the seed.
        goal: the height at which each oscillator is aimed. It is 1 within the band.
        envelope: around each wavelet.
    """

    gain: jax.Array
    scale: jax.Array
    goal: jax.Array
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
        target = jnp.exp(matmul(jnp.log(target), plan.blend) - plan.fall[None]).ravel()
        poles, gains = modes(plan.periods, jnp.repeat(self.damping, len(plan.fall)), target, self.order)
        filters = make_filters(poles, gains, plan.readings)
        seed, window = find_window(seed, onset, self.length, plan.shaping.band[1])
        member = _Member(
            shaping.prepare(plan.shaping, seed, window),
            window,
            matmul(seed, seed.T) / jnp.sum(seed**2),
            family.tabulate(plan.family, poles, gains),
        )

        # Both kinds of step share one loop, so that the search for peaks is compiled once.
        def step(s: _State, k: jax.Array) -> _State:
            peaks = find_peaks(filters, s.acc, self.length, self.median)
            return jax.lax.cond(k < _RATIO_STEPS, self._ratio_step, self._wavelet_step, member, s, peaks, k)

        @partial(jax.checkpoint, prevent_cse=False)
        def unless_done(s: _State, k: jax.Array) -> tuple[_State, None]:
            return jax.lax.cond(s.search.score <= 1, lambda s, _: s, step, s, k), None

        start = self._start(jnp.fft.irfft(member.seed.spectrum)[:, : seed.shape[-1]])
        end = jax.lax.scan(unless_done, start, np.arange(_RATIO_STEPS + self.iterations + 1, dtype=np.int32))[
            0
        ]
        return jnp.where(member.seed.taper[None] > 0, end.search.best, 0)

    def _start(self, acc: jax.Array) -> _State:
        plan, full = self.plan, partial(jnp.full, dtype=acc.dtype)
        each = full(plan.periods.shape, 1)
        weight = jnp.where(plan.given, each, jnp.where(plan.beyond, _BEYOND * each, _BETWEEN))
        return _State(
            acc,
            _Filtered(full(shaping.NODES, 0), full((), 1), each, full(plan.family.start.shape, 0)),
            _Search(weight, full(plan.family.spacing.shape, _FIRST_TRUST), each, acc, full((), np.inf)),
        )

    def _ratio_step(self, member: _Member, s: _State, peaks: Peaks, k: jax.Array) -> _State:
        """Divide the filter's gain by the smoothed ratio of the spectrum to the target. The first step also scales."""
        plan = self.plan
        excess = jnp.log(peaks.height[: len(plan.periods)])
        level = jnp.where(k == 0, jnp.mean(excess, where=plan.given), 0)
        gain = s.filtered.gain - matmul(plan.shaping.weights, excess - level)
        scale = s.filtered.scale * jnp.exp(-level)
        goal = jnp.where(
            (k == 0) & plan.beyond, _HEADROOM * jnp.exp(jnp.maximum(excess - level, 0)), s.filtered.goal
        )
        acc = scale * shaping.filtered(plan.shaping, member.seed, gain)
        return _State(
            acc, _Filtered(gain, scale, goal, family.envelope(plan.family, acc, member.window)), s.search
        )

    def _review(self, s: _State, shortfall: jax.Array, first: jax.Array) -> tuple[_Search, jax.Array]:
        """The search after a look at what the last step left, and the rms misfit."""
        plan, (weight, trust, expected, best, record) = self.plan, s.search
        error = jnp.where(plan.given, jnp.abs(shortfall), 0)
        misfit = jnp.sqrt(jnp.mean(error**2, where=plan.given))
        score = jnp.maximum(
            misfit / (_AIM[0] * self.tolerance[0]), error.max() / (_AIM[1] * self.tolerance[1])
        )
        # Large wavelets raise peaks that the step did not know of. An octave's trust follows how well it foresaw.
        surprise, foreseen = matmul(jnp.stack([shortfall - expected, expected]) ** 2, plan.around)
        change = jnp.where(
            first | (surprise < _GOOD * foreseen),
            _WIDEN * trust,
            jnp.where(surprise > _BAD * foreseen, _NARROW * trust, trust),
        )
        weight = jnp.where(error > 2 * misfit, _GROWTH * weight, weight)
        best = jnp.where(score < record, s.acc, best)
        return _Search(
            weight, jnp.clip(change, 1, _MOST_TRUST), expected, best, jnp.fmin(score, record)
        ), misfit

    def _wavelet_step(self, member: _Member, s: _State, peaks: Peaks, k: jax.Array) -> _State:
        plan, count, whose = self.plan, len(self.plan.periods), peaks.oscillator
        shortfall = s.filtered.goal[whose] - peaks.height
        search, misfit = self._review(s, jax.lax.stop_gradient(shortfall[:count]), k == _RATIO_STEPS)
        used = family.select(plan.family, s.filtered.envelope, peaks)
        allowed = (s.filtered.envelope[used] * search.trust[plan.family.octave[used]])[None]
        effects = family.effects(plan.family, member.table, used, peaks) * allowed
        exact = peaks.highest & ~plan.beyond[whose]
        weight = search.weight[whose]
        if _FROM is not None:
            low = (
                (shortfall[:count] > jnp.maximum(_LOW * misfit, 0.005))
                & ~plan.beyond
                & (k.astype(misfit.dtype) >= _FROM)
            )
            later = (
                (peaks.time > peaks.time[whose] + 0.4 * plan.periods[whose]) & low[whose] & (peaks.height > 0)
            )
            later = jnp.where(later, peaks.height, -1)
            pulled = later == jnp.zeros(count, later.dtype).at[whose].max(later)[whose]
            exact, weight = exact | pulled, jnp.where(pulled, _SECOND * weight, weight)
        amplitudes, left = least_change(effects, peaks.direction, member.covariance, shortfall, weight, exact)
        acc = s.acc + family.synthesize(plan.family, used, amplitudes * allowed, s.acc.shape[-1])
        return _State(acc, s.filtered, search._replace(expected=jax.lax.stop_gradient(left[:count])))
