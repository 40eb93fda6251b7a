"""The smooth, causal filter that brings a seed's spectrum near the target before any wavelet is added.

Its gain is a function of log frequency, kept as its logarithm on a few nodes.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.fft import next_fast_len

from jaxseis.design import _outside
from jaxseis.design._wavelet.window import Window, bring_to_rest, ramp

NODES = 64
_SMOOTHING = 0.3  # of the gain, in log frequency
_BLUR = 0.2  # of the envelope that the filtered seed keeps, in longest periods
_EARLY = 10  # before the onset, periods up to the longest over this are kept
_HOLD = 0.8  # the exponent of the weight that holds the envelope. It exceeds 0.5 because the blur weakens it.


class Shaping(NamedTuple):
    """What the filter needs for one band of periods and one record length.

    Attributes:
        band: the shortest and the longest matched period.
        drift: the period beyond which motion is taken for drift.
        weights: ``(NODES, oscillators)``, from a value for each oscillator to a smooth one for each node.
        outside: how far each node lies outside the band, in log frequency.
        turn: each frequency of the transforms, in radians a sample.
        place: each frequency's position among the nodes.
    """

    band: np.ndarray
    drift: np.ndarray
    weights: np.ndarray
    outside: np.ndarray
    turn: np.ndarray
    place: np.ndarray


def make_shaping(n: int, dt: float, band: np.ndarray, oscillators: np.ndarray, dtype: np.dtype) -> Shaping:
    """The filter for ``n`` samples, the ``band`` of periods, and the periods of the ``oscillators``."""
    high, low = -np.log(band)
    nodes = np.linspace(low - 2, high + 2, NODES)
    apart = (np.clip(nodes, low - _SMOOTHING, high + _SMOOTHING)[:, None] + np.log(oscillators)) / _SMOOTHING
    apart = np.where((oscillators >= band[0]) & (oscillators <= band[1]), apart**2, np.inf)
    weights = np.exp(np.maximum(0.5 * (apart.min(1, keepdims=True) - apart), -40))
    drift = _outside.drift_period(band[1], dt)
    freqs = np.fft.rfftfreq(2 * next_fast_len(math.ceil(n / 2 + drift), real=True))
    freqs[0] = 1e-3 * freqs[1]
    parts = (
        band,
        drift,
        weights / weights.sum(1, keepdims=True),
        np.abs(nodes - np.clip(nodes, low, high)),
        2 * np.pi * freqs,
        np.interp(np.log(freqs), nodes, np.arange(NODES)),
    )
    return Shaping(*(np.asarray(part, dtype) for part in parts))


class Seed(NamedTuple):
    """A seed that is ready to be filtered.

    Attributes:
        spectrum: ``(components, frequencies)``, its ``rfft`` without drift.
        power: its squared acceleration.
        taper: 1 within its window, and 0 outside.
        ending: the shape of the change that brings it to rest.
    """

    spectrum: jax.Array
    power: jax.Array
    taper: jax.Array
    ending: jax.Array


def prepare(shaping: Shaping, acc: jax.Array, window: Window) -> Seed:
    """The seed without its drift, and with only short periods before its onset, so that it stays in place there."""
    n, size = acc.shape[-1], 2 * (len(shaping.turn) - 1)
    (shortest, longest), turn = shaping.band, shaping.turn
    taper = ramp(n, window.first, shortest / 2) * ramp(n, window.end, -longest / 10)
    acc = acc * taper
    shaking = ramp(n, window.onset, shortest)
    main = acc * shaking
    power = jnp.sum(main**2, 0)
    early, main = jnp.fft.rfft(
        jnp.stack([acc - main, bring_to_rest(main, power + 1e-3 * power.mean() * shaking * taper)]), size
    )
    # A causal filter bends a displacement pulse. So only motion far slower than a pulse's own sets it off.
    main *= _outside.drift_filter(main, turn, shaping.drift, probe=3)
    early *= _outside.high_pass(turn, _EARLY * 2 * jnp.pi / longest)
    begin = jnp.maximum(window.end - 2 * longest.astype(np.int32), window.onset)
    ending = ramp(n, begin, longest / 2) * ramp(n, window.end, -longest / 2)
    return Seed(early + main, acc**2, taper, ending)


def _minimum_phase(log_gain: jax.Array) -> jax.Array:
    """The causal filter that has this gain and delays the motion least."""
    size = 2 * (len(log_gain) - 1)
    index = jnp.arange(size, dtype=log_gain.dtype)
    return jnp.exp(jnp.fft.rfft(jnp.fft.irfft(log_gain) * (jnp.sign(size / 2 - index) + jnp.sign(index))))


def filtered(shaping: Shaping, seed: Seed, gain: jax.Array) -> jax.Array:
    """The seed through the filter with the log ``gain``, held within its own envelope, and at rest at both ends."""
    gain = _outside.taper_gain(gain, shaping.outside)
    node = jnp.minimum(shaping.place.astype(np.int32), NODES - 2)
    gain = gain[node] + (shaping.place - node.astype(gain.dtype)) * (gain[node + 1] - gain[node])
    s = jax.lax.complex(jnp.zeros_like(gain), shaping.turn)
    integrals = jnp.stack([jnp.ones_like(s), 1 / s, 1 / s**2]).at[1:, 0].set(0) * _minimum_phase(gain)
    motion = jnp.fft.irfft(integrals[:, None] * seed.spectrum)[..., : len(seed.taper)]
    return bring_to_rest(
        _within_envelope(motion, seed.power, s, _BLUR * shaping.band[1]) * seed.taper, seed.ending
    )


def _within_envelope(motion: jax.Array, power: jax.Array, s: jax.Array, width: jax.Array) -> jax.Array:
    """The acceleration of ``motion``, turned down wherever it has a larger share of its energy than ``power`` has.

    A gain on the long periods raises the coda, where they dominate, and so lengthens the motion. A smooth weight w
    undoes that. It multiplies the displacement, since on the acceleration it would make the motion drift.

    Args:
        motion: the acceleration, the velocity and the displacement.
        power: the seed's squared acceleration.
        s: ``i`` times each frequency of the transforms.
        width: of the Gaussian that smooths the envelopes and the weight.
    """
    (acc, velocity, displacement), size = motion, 2 * (len(s) - 1)
    blur = jnp.exp(0.5 * (s * width) ** 2)
    both = jnp.stack([power, acc**2]) + 1e-12
    both = jnp.fft.irfft(jnp.fft.rfft(both / both.sum(-1, keepdims=True), size) * blur)
    wanted, found = jnp.maximum(both, 0) + 1e-4 * both[0].max(-1, keepdims=True)
    weight = jnp.fft.rfft(jnp.minimum(wanted / found, 1) ** _HOLD) * blur
    w = jnp.fft.irfft(weight * jnp.stack([jnp.ones_like(s), s, s**2])[:, None])[..., : acc.shape[-1]]
    return w[0] * acc + 2 * w[1] * velocity + w[2] * (displacement - displacement[:, :1])
