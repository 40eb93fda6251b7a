"""The search for a positive gain on the Fourier amplitude that brings a motion's peaks to their targets.

A few smooth ratio steps come first. The rest of the gain is linear between knots, so the response at any
instant is linear in the knots' values. Each iteration finds the peaks, and adds their rows to those of each
oscillator's earlier peaks. Gauss-Newton steps then pull every oscillator's highest peak to its target and push
the others below it.

A rough gain smears a motion in time. So the steps also pay for the change in the waveform, measured against
the motion's own envelope, and the weight of the fit rises only until the tolerance is met.
"""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis.design._peaks import shares
from jaxseis.design._rest import (
    bring_to_rest,
    end_samples,
    rest_shapes,
    sway_modes,
    weights_below,
    with_zero_ends,
)
from jaxseis.design._step import KEPT, ActivePeaks, Penalty, matmul, newton, waveform_metric
from jaxseis.oscillator._set import Oscillators

_SPACING = 0.02  # between knots, in log frequency
_RATIO_STEPS = 3
_SMOOTHING = 0.15  # of the ratio steps, in log frequency
_STIFFNESS = 0.3  # the penalty on the squared log gain, beside that on the change in the waveform
_ENDS = 10.0  # the penalty on the first and last samples, as shares of the peak, beside that on sway
_TRUST = 0.5
_FIRST_WEIGHT = 2.0
_GROWTH = 1.45
_ROUND = 24  # iterations
_AIM = 0.9  # of the tolerance


class Grid(NamedTuple):
    """What depends only on the record's length and the periods.

    Attributes:
        smoothing: ``(frequencies, oscillators)``, from the peaks' log ratios to a smooth log gain.
        basis: ``(frequencies up to the last knot, knots)``, the hat functions.
        stiffness: the penalty on each knot's squared log gain.
        below: the weight of each frequency in the drift correction.
        modes: 1, 2 and so on: the half-waves over the record that lie well below the band.
        near: ``(knots, oscillators)``, 1 where a knot is on an oscillator's frequency.
    """

    smoothing: Any
    basis: Any
    stiffness: Any
    below: Any
    modes: Any
    near: Any


def make_grid(n: int, dt: float, periods: np.ndarray, dtype: Any) -> Grid:
    """Knots from an octave below the matched band to 2.5 times its top, at most one for each frequency."""
    freqs = np.fft.rfftfreq(n, dt)
    lowest, highest = 1 / periods.max(), 1 / periods.min()
    inside = np.log(np.clip(freqs, lowest, highest))
    apart = ((inside[:, None] + np.log(periods)) / _SMOOTHING) ** 2
    smoothing = np.exp(np.maximum(apart.min(1, keepdims=True) - apart, -30))

    span = np.array([max(lowest / 2, freqs[1]), min(2.5 * highest, freqs[-1])]) / freqs[1]
    count = math.ceil(np.log(span[1] / span[0]) / _SPACING) + 1
    knots = np.unique(np.rint(np.geomspace(span[0], span[1], count)).astype(int))
    place = np.interp(np.arange(knots[-1] + 1), [knots[0] - 1, *knots], np.arange(-1, len(knots)))
    basis = np.maximum(1 - np.abs(place[:, None] - np.arange(len(knots) - 1)), 0)
    # The fit hardly feels the longest periods, where a free gain would make large displacements.
    stiffness = _STIFFNESS / len(knots) * np.maximum(lowest / freqs[knots[:-1]], 1) ** 6
    below, modes = weights_below(n, dt, periods.max()), np.arange(1, min(1.2 * n * dt * lowest, 17))
    near = np.exp(-np.minimum((np.log(freqs[knots[:-1], None] * periods) / _SPACING) ** 2, 30))
    parts = smoothing / smoothing.sum(1, keepdims=True), basis, stiffness, below, modes, near
    return Grid(*(part.astype(dtype) for part in parts))


class _State(NamedTuple):
    gain: jax.Array
    active: ActivePeaks
    weight: jax.Array
    best_gain: jax.Array
    best_score: jax.Array


def fit(
    seed: jax.Array,
    target: jax.Array,
    onset: jax.Array,
    *,
    system: Oscillators,
    grid: Grid,
    tolerance: jax.Array,
    order: int,
    iterations: int,
) -> jax.Array:
    """One motion whose peaks are closest to ``target``, which is in the units of `Oscillators.timed_peaks`."""
    n, dtype, (m, knots) = len(seed), seed.dtype, grid.basis.shape
    readout = partial(system.gain, order=order)
    gate = jnp.clip(jnp.arange(n, dtype=dtype) - onset + 1, 0, 1)
    shapes = rest_shapes(gate, grid.below)
    ends = end_samples(gate, shapes)

    def motion(spectrum: jax.Array) -> jax.Array:
        return bring_to_rest(gate * jnp.fft.irfft(with_zero_ends(spectrum, ends), n), shapes)

    def ratio_step(spectrum: jax.Array, _: None) -> tuple[jax.Array, None]:
        ratio = system.timed_peaks(order, motion(spectrum))[0] / target
        return spectrum * jnp.exp(-matmul(grid.smoothing, jnp.log(ratio))), None

    smooth = jax.lax.scan(ratio_step, jnp.fft.rfft(seed), length=_RATIO_STEPS)[0]
    modes = sway_modes(gate, shapes, grid.modes) / jnp.max(target / jnp.abs(system.poles) ** order)
    modes = jnp.vstack([modes, _ENDS * ends / jnp.abs(motion(smooth)).max()])
    sway = matmul((jnp.fft.rfft(modes)[:, :m].conj() * smooth[:m]).real * (2 / n), grid.basis)
    sway_offset = matmul(modes, jnp.fft.irfft(smooth, n)) - sway.sum(-1)
    penalty = Penalty(waveform_metric(smooth[:m], grid.basis), sway, sway_offset, grid.stiffness)

    def gained(gain: jax.Array) -> jax.Array:
        return motion(smooth * (1 + jnp.pad(matmul(grid.basis, jnp.expm1(gain)), (0, len(smooth) - m))))

    def iterate(s: _State, count: jax.Array) -> _State:
        peak, time = system.timed_peaks(order, gained(s.gain))
        error = jnp.abs(peak / target - 1)
        rms = jnp.sqrt(jnp.mean(error**2))
        score = jax.lax.stop_gradient(jnp.maximum(rms / tolerance[0], error.max() / tolerance[1]))
        rows = matmul(shares(system.poles, readout, smooth[:m], n, time, onset), grid.basis) / target[:, None]
        active = s.active.adding(s.gain, rows, peak / target, time, system.poles.imag)
        weight = s.weight * jnp.where(rms > _AIM * tolerance[0], _GROWTH, 1)
        weight = jnp.minimum(
            weight * jnp.where(error > jnp.maximum(0.8 * tolerance[1], 2 * rms), _GROWTH, 1), 1e6
        )
        trust = _TRUST * jnp.mean(weight * error**2)
        gain = jax.lax.fori_loop(0, 2, lambda _, g: newton(g, active, weight, penalty, trust), s.gain)

        # Which peak is each oscillator's highest makes local minima. Two fresh starts look for a better one,
        # and then kicks at the periods that stay too low give those a peak of their own.
        short = jax.lax.stop_gradient(jnp.maximum(1 - peak / target, 1e-6))
        kick = jnp.max(grid.near * short, -1) / short.max()
        gain += jnp.where((count % 8 == 7) & (count > 2.5 * _ROUND), kick, 0)
        restart = (count == _ROUND - 1) | (count == 2 * _ROUND - 1)
        ripple = 1.5 * jnp.sin(jnp.arange(knots, dtype=dtype) ** 2 * (count.astype(dtype) / _ROUND))
        fresh = (ripple, start.active, start.weight)
        gain, active, weight = jax.tree.map(partial(jnp.where, restart), fresh, (gain, active, weight))
        better = score < s.best_score
        return _State(
            gain,
            active,
            weight,
            jnp.where(better, s.gain, s.best_gain),
            jnp.where(better, score, s.best_score),
        )

    @partial(jax.checkpoint, prevent_cse=False)
    def unless_done(s: _State, count: jax.Array) -> tuple[_State, None]:
        done = s.best_score <= jnp.where(count < _ROUND, _AIM, 0.995)
        return jax.lax.cond(done, lambda s, _: s, iterate, s, count), None

    flat, none = jnp.zeros(knots, dtype), jnp.zeros((KEPT, len(target)), dtype)
    active = ActivePeaks(jnp.zeros((*none.shape, knots), dtype), none, none)
    start = _State(flat, active, jnp.full_like(target, _FIRST_WEIGHT), flat, jnp.array(jnp.inf, dtype))
    return gained(jax.lax.scan(unless_done, start, jnp.arange(iterations))[0].best_gain)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FourierMatcher:
    """Matching by a gain on the Fourier amplitude."""

    system: Oscillators
    grid: Grid
    tolerance: jax.Array
    order: int = field(metadata={"static": True})
    iterations: int = field(metadata={"static": True})

    def __call__(self, seed: jax.Array, target: jax.Array, onset: jax.Array) -> jax.Array:
        goal = target.ravel() / self.system.turn ** (2 - self.order)
        return fit(
            seed[0],
            goal,
            onset,
            system=self.system,
            grid=self.grid,
            tolerance=self.tolerance,
            order=self.order,
            iterations=self.iterations,
        )[None]
