"""White noise shaped into a motion with a given response spectrum and duration, in n log n operations.

The noise takes the rational spectrum's envelope and its fall of frequency with time, and then passes a causal
gain. The motion is measured three times, and each time the gain, the envelope's length and the peaks are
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
from jaxseis.stochastic import _gain, _noise, _peaks
from jaxseis.stochastic._noise import ONSET

#: The time after the onset that holds all but 0.2 % of the envelope's energy, in significant durations.
DURATIONS = 1.9
#: The 5-95 % duration of the envelope in units of its peak time, and what the gain adds to it.
_PEAK_TIMES, _SPREADING = 2.739, 1.05
#: The shortest period that is shaped, in time steps.
_STEPS_A_PERIOD = 2.5
#: Even the last, broad correction disperses the motion a little, and so falls short by this factor.
_SHORTFALL = 1.01
#: For each correction: how strongly the envelope is stretched towards the duration.
_STRETCH = (1.0, 0.7, 0.4)
#: For each correction: the most that ln PGA and ln PGV are lowered and raised. Lowering PGA further would make a
#: motion look clipped. Raising a peak raises the spectrum, which only a later correction takes back.
_MOST_MOVED = (((-0.12, 0.25), (-0.2, 0.2)), ((-0.12, 0.25), (-0.2, 0.2)), ((-0.08, 0.0), (-0.2, 0.0)))
#: The share of a fall in PGA, and in PGV, that the spectrum suffers at the periods that set them.
_SIDE_EFFECT = (0.4, 0.2)


class Goal(NamedTuple):
    """What one member is shaped towards.

    Attributes:
        ln_psa: ``(components, nodes)``.
        ln_pga: ``(components,)``, or None.
        ln_pgv: one value for the horizontals, or None.
        frequency: the predominant frequency in Hz ``(components,)``.
        duration: the 5-95 % duration in s.
        coda: how many times longer the long periods last.
        angle: the direction in radians in which a pair is strongest.
    """

    ln_psa: jax.Array
    ln_pga: jax.Array | None
    ln_pgv: jax.Array | None
    frequency: jax.Array
    duration: jax.Array
    coda: jax.Array
    angle: jax.Array


class _State(NamedTuple):
    """What the corrections change. ``tops`` is added to the transform of the noise."""

    ln_gain: jax.Array
    peak_time: jax.Array
    tops: jax.Array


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


def _top_change(
    history: jax.Array, ln_factor: jax.Array, gains: jax.Array, band: np.ndarray, order: int, step: float
) -> jax.Array:
    """What to add to `_State.tops` to move the peak of the acceleration (order 0) or of the velocity (order 1).

    ``band`` is the filter from noise to acceleration, at angular frequencies that are ``step`` apart.
    """
    turn = np.maximum(np.arange(len(band)), 1) ** order
    power = gains.real**2 + gains.imag**2
    amplitude = jnp.sqrt(power) / turn.astype(history.dtype)[None]
    change = _peaks.top_change(history, ln_factor, amplitude, np.abs(band).astype(history.dtype))
    undone = (np.exp(-1j * np.angle(band)) * turn * (1j * step) ** order).astype(change.dtype)[None]
    return change * undone * jax.lax.complex(gains.real / power, -gains.imag / power)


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
    size = 2 * scipy.fft.next_fast_len((n + round(1.3 * periods[-1] / dt) + 1) // 2, real=True)
    gain, block = _gain.minimum_phase(periods, dt, size), _noise.block_size(dt)
    carriers = _noise.carriers(noise, dt, goal.frequency, duration, coda, goal.angle)
    theory = jax.vmap(lambda frequency: _gain.estimate(periods, duration, frequency, coda))(goal.frequency)
    predict, solve = jax.vmap(_gain.Estimate.spectrum), jax.vmap(_gain.Estimate.solve, (0, 0, 0, 0, None))
    start = jax.vmap(_gain.Estimate.start)(theory, ln_psa)

    filters = _filters(periods, dt, size)

    def enveloped(peak_time: jax.Array) -> jax.Array:
        return jax.vmap(partial(_noise.enveloped, dt, coda))(carriers, peak_time)

    def filtered(spectra: jax.Array, filters: np.ndarray) -> jax.Array:
        return jnp.fft.irfft(filters.astype(spectra.dtype)[:, None] * spectra[None], size)[..., :n]

    def correct(state: _State, plan: tuple) -> tuple[_State, None]:
        smooth, stretch, limits = plan
        gains = jax.vmap(gain)(state.ln_gain)
        spectra = (jnp.fft.rfft(enveloped(state.peak_time), size) + state.tops) * gains
        acc = _directions(component, filtered(spectra, filters[:1])[0])
        psa = measures.pseudo_acceleration(acc, dt, periods.astype(dtype), _gain.DAMPING)
        found, expected = _combined(component, psa, count), predict(theory, state.ln_gain)
        squares = jnp.pad(acc, [(0, 0), (0, -n % block)]).reshape(len(acc), -1, block) ** 2 + 1e-20
        lasts = measures.significant_duration(jnp.sqrt(squares[:count].sum(axis=-1)), block * dt)
        longer = stretch * jnp.clip(jnp.log(duration) - _combined("geometric_mean", lasts, count), -0.5, 0.5)
        # The same energy over a longer time gives lower peaks, except at periods longer than the motion.
        found = found - longer[:, None] * (0.3 * duration / (duration + 5 * periods.astype(dtype)))[None]
        ln_gain = solve(theory, state.ln_gain, ln_psa - found + expected, start, smooth)

        tops, coming = state.tops, predict(theory, ln_gain) - expected
        for order, ln_peak in enumerate((goal.ln_pga, goal.ln_pgv)):
            if ln_peak is None:
                continue
            history = signal.velocity(acc, dt) if order else acc
            # The periods of the largest PSA, or PSV, set the peak, and their new gain will move it too.
            weights = jax.nn.softmax(2 * (found + (order * np.log(periods)).astype(dtype)[None]))
            peak = _combined(component, jnp.abs(history).max(axis=-1), count) + (weights * coming).sum(axis=1)
            change = jnp.clip(ln_peak - level - peak + 0.3 * longer, *limits[order])
            change = change.at[2:].set(0) if order else change  # The vertical has no PGV to meet.
            tops += _top_change(history[:count], change, gains, filters[0], order, 2 * np.pi / (size * dt))
            reach = weights / weights.max(axis=1, keepdims=True)
            reach = reach if order else jax.lax.cummax(reach, axis=1, reverse=True)
            ln_gain -= _SIDE_EFFECT[order] * jnp.minimum(change, 0)[:, None] * reach
        return _State(ln_gain, state.peak_time * jnp.exp(longer), tops), None

    smooths = np.stack([_gain.smoothing(periods, width) for width in _gain.WIDTHS]).astype(dtype)
    state = _State(
        solve(theory, start, ln_psa, start, smooths[0]),
        jnp.full(count, duration / (_PEAK_TIMES * _SPREADING * coda**0.3)),
        jnp.zeros((count, size // 2 + 1), np.result_type(dtype, np.complex64)),
    )
    state = jax.lax.scan(
        correct, state, (smooths[1:], np.array(_STRETCH, dtype), np.array(_MOST_MOVED, dtype))
    )[0]
    # The change to a peak spreads to both sides of it, and must stay within the time of the shaking.
    since = (np.arange(n) * dt - ONSET).astype(dtype)
    shaking = jnp.where(since > 0, jnp.clip(2 - since / (duration * coda), 0, 1), 0)
    tops = jnp.fft.irfft(state.tops, size)[:, :n] * shaking[None]
    spectra = jnp.fft.rfft(enveloped(state.peak_time) + tops, size) * jax.vmap(gain)(state.ln_gain)
    acc, displacement = filtered(spectra, filters)
    return _SHORTFALL * jnp.exp(level)[:, None] * _at_rest(acc, displacement, dt)
