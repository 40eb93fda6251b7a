"""White noise shaped into a motion with a given response spectrum and duration, in n log n operations.

The noise takes the rational spectrum's envelope and its fall of frequency with time, and then passes a causal
gain. The motion is measured three times, and each time the gain, the envelope's length and its bursts are
corrected. Each component has its own row in every array. The rows of a horizontal pair stay equal.
"""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.fft

from jaxseis import measures, signal
from jaxseis.stochastic import _gain, _noise
from jaxseis.stochastic._noise import ONSET

#: The time after the onset that holds all but 0.2 % of the envelope's energy, in significant durations.
DURATIONS = 1.9
#: The 5-95 % duration of the envelope in units of its peak time, and what the gain adds to it.
_PEAK_TIMES, _SPREADING = 2.739, 1.05
#: The shortest period that is shaped, in time steps.
_STEPS_A_PERIOD = 2.5
#: Even the last, broad correction disperses the motion a little, and so falls short by this factor.
_SHORTFALL = 1.01
#: For each correction: how strongly the envelope is stretched towards the duration, and sharpened towards PGA.
_STRETCH, _SHARPEN = (1.0, 0.7, 0.4), (2.0, 2.0, 0.0)


class Goal(NamedTuple):
    """What one member is shaped towards.

    Attributes:
        ln_psa: ``(components, nodes)``.
        ln_pga: ``(components,)``, or None.
        frequency: the predominant frequency in Hz ``(components,)``.
        duration: the 5-95 % duration in s.
        coda: how many times longer the long periods last.
        angle: the direction in radians in which a pair is strongest.
    """

    ln_psa: jax.Array
    ln_pga: jax.Array | None
    frequency: jax.Array
    duration: jax.Array
    coda: jax.Array
    angle: jax.Array


class _State(NamedTuple):
    """What the corrections change. ``emphasis`` is added to the logarithm of the envelope, block by block."""

    ln_gain: jax.Array
    peak_time: jax.Array
    emphasis: jax.Array


def longest_duration(dt: float, n: int) -> float:
    """The longest significant duration in s that a record holds."""
    return (n * dt - ONSET) / DURATIONS


def _directions(component: str, acc: jax.Array) -> jax.Array:
    """The components, followed by the two diagonals where RotD100 needs them."""
    if component != "rotd100" or len(acc) == 1:
        return acc
    return jnp.concatenate([acc, jnp.stack([acc[0] + acc[1], acc[0] - acc[1]]) / math.sqrt(2)])


def _combined(component: str, values: jax.Array, count: int) -> jax.Array:
    """For each of ``count`` components, the logarithm of a measure that is given in all `_directions`."""
    if count == 1:
        return jnp.log(values)
    if component == "rotd100":  # The strongest direction lies between two of the four.
        pair = jnp.log(1.016 * jnp.maximum(values[:2], values[count:]).max(axis=0))
    elif (
        component == "rotd50"
    ):  # The rms is RotD50 both for a motion along a line and for one with no direction.
        pair = jnp.log((values[:2] ** 2).mean(axis=0)) / 2
    else:
        pair = jnp.log(values[:2]).mean(axis=0)
    return jnp.concatenate([pair[None], pair[None], jnp.log(values[2:count])])


def _bursts(ln_peaks: jax.Array) -> jax.Array:
    """At the edges of the blocks: near 1 around the largest of the blocks' peaks, and near 0 elsewhere."""
    near = jnp.pad(jnp.exp(5 * (ln_peaks - ln_peaks.max())), (2, 3))
    # The gain delays a burst a little, so the emphasis leads it.
    return jnp.stack([0.4 * near[:-4], near[1:-3], near[2:-2], near[3:-1], 0.4 * near[4:]]).max(axis=0)


def _window(times: np.ndarray) -> np.ndarray:
    """A window that rises until the onset and falls over the last tenth, and its first two derivatives."""
    fall = 0.1 * times[-1]
    rate = np.where(times < ONSET, 1 / ONSET, -1 / fall)
    x = np.minimum(np.where(times < ONSET, times / ONSET, (times[-1] - times) / fall), 1)
    turn = 2 * np.pi * x
    return np.stack(
        [x - np.sin(turn) / (2 * np.pi), rate * (1 - np.cos(turn)), 2 * np.pi * rate**2 * np.sin(turn)]
    )


def _at_rest(acc: jax.Array, displacement: jax.Array, dt: float) -> jax.Array:
    """The acceleration of the windowed displacement. A window on the acceleration would make it drift."""
    window = _window(np.arange(acc.shape[-1]) * dt).astype(acc.dtype)[:, None]
    velocity = jnp.pad(displacement[:, 2:] - displacement[:, :-2], [(0, 0), (1, 1)]) / (2 * dt)
    acc = window[0] * acc + 2 * window[1] * velocity + window[2] * displacement
    # The product rule holds only to the order of dt^2, which leaves up to 0.3 % of the peak displacement.
    return signal.correct_baseline(acc, dt, envelope=np.maximum(window[0], 0))


def _filters(periods: np.ndarray, dt: float, size: int) -> np.ndarray:
    """The fixed filters from noise to acceleration and to displacement, at the frequencies of an FFT."""
    freqs = np.fft.rfftfreq(size, dt)
    taper = np.cos(np.pi / 2 * np.clip(10 * freqs * dt - 4, 0, 1)) ** 2  # from 0.8 to 1 times Nyquist
    band = taper * _gain.band_limits(periods, freqs)
    # The second factor makes the displacement that which the trapezoidal rule gives.
    return np.stack(
        [band * (2j * np.pi * freqs) ** 2, band * (np.cos(np.pi * freqs * dt) / np.sinc(freqs * dt)) ** 2]
    )


def shape(noise: jax.Array, periods: np.ndarray, goal: Goal, dt: float, component: str) -> jax.Array:
    """The motion ``(components, n)`` from white noise of that shape and of unit variance, for the nodes ``periods``."""
    (count, n), dtype = noise.shape, noise.dtype
    skipped = int(np.sum(periods < _STEPS_A_PERIOD * dt * (1 - 1e-6)))
    periods, ln_psa = periods[skipped:], goal.ln_psa[:, skipped:]
    # The gain is solved for at unit level, where its square cannot overflow.
    level = ln_psa.mean(axis=1)
    ln_psa = ln_psa - level[:, None]
    duration = jnp.clip(goal.duration, 20 * dt, longest_duration(dt, n))
    coda = jnp.minimum(goal.coda, 1.2 * longest_duration(dt, n) / duration)

    # The padding keeps the gain's ringing at the longest period from wrapping around.
    size = 2 * scipy.fft.next_fast_len((n + round(periods[-1] / dt) + 1) // 2, real=True)
    gain, block = _gain.minimum_phase(periods, dt, size), _noise.block_size(dt)
    carriers = _noise.carriers(noise, dt, goal.frequency, duration, coda, goal.angle)
    theory = jax.vmap(lambda frequency: _gain.estimate(periods, duration, frequency, coda))(goal.frequency)
    predict, solve = jax.vmap(_gain.Estimate.spectrum), jax.vmap(_gain.Estimate.solve, (0, 0, 0, 0, None))
    start = jax.vmap(_gain.Estimate.start)(theory, ln_psa)

    def filtered(state: _State, filters: np.ndarray) -> jax.Array:
        enveloped = jax.vmap(partial(_noise.enveloped, dt, coda))(carriers, state.peak_time, state.emphasis)
        spectra = jnp.fft.rfft(enveloped, size) * jax.vmap(gain)(state.ln_gain)
        return jnp.fft.irfft(filters.astype(spectra.dtype)[:, None] * spectra[None], size)[..., :n]

    def correct(state: _State, plan: tuple) -> tuple[_State, None]:
        smooth, stretch, sharpen = plan
        acc = _directions(component, filtered(state, _filters(periods, dt, size)[:1])[0])
        psa = measures.pseudo_acceleration(acc, dt, periods.astype(dtype), _gain.DAMPING)
        found, expected = _combined(component, psa, count), predict(theory, state.ln_gain)
        squares = jnp.pad(acc, [(0, 0), (0, -n % block)]).reshape(len(acc), -1, block) ** 2 + 1e-20
        lasts = measures.significant_duration(jnp.sqrt(squares[:count].sum(axis=-1)), block * dt)
        longer = stretch * jnp.clip(jnp.log(duration) - _combined("geometric_mean", lasts, count), -0.5, 0.5)
        # The same energy over a longer time gives lower peaks, except at periods longer than the motion.
        found = found - longer[:, None] * (0.3 * duration / (duration + 5 * periods.astype(dtype)))[None]
        ln_gain, emphasis = (
            solve(theory, state.ln_gain, ln_psa - found + expected, start, smooth),
            state.emphasis,
        )
        if goal.ln_pga is not None:
            peaks = jnp.sqrt(squares.max(axis=-1))
            coming = (jax.nn.softmax(2 * found) * (predict(theory, ln_gain) - expected)).sum(axis=1)
            wanted = (
                goal.ln_pga
                - level
                - (_combined(component, peaks.max(axis=-1), count) + coming - 0.3 * longer)
            )
            bursts = jax.vmap(_bursts)(_combined("rotd50", peaks, count))
            emphasis = jnp.clip(emphasis + sharpen * jnp.clip(wanted, -0.3, 0.3)[:, None] * bursts, -0.6, 1.2)
        return _State(ln_gain, state.peak_time * jnp.exp(longer), emphasis), None

    smooths = np.stack([_gain.smoothing(periods, width) for width in _gain.WIDTHS]).astype(dtype)
    state = _State(
        solve(theory, start, ln_psa, start, smooths[0]),
        jnp.full(count, duration / (_PEAK_TIMES * _SPREADING * coda**0.3)),
        jnp.zeros((count, -(-n // block) + 1), dtype),
    )
    state = jax.lax.scan(correct, state, (smooths[1:], np.array(_STRETCH, dtype), np.array(_SHARPEN, dtype)))[
        0
    ]
    acc, displacement = filtered(state, _filters(periods, dt, size))
    return _SHORTFALL * jnp.exp(level)[:, None] * _at_rest(acc, displacement, dt)
