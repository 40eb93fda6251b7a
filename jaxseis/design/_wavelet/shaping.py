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
from jaxseis.design._wavelet.window import Window, ramp, settle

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
    main = acc * ramp(n, window.onset, shortest)
    early, main = jnp.fft.rfft(jnp.stack([acc - main, settle(main, jnp.sum(main**2, 0))]), size)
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
    n, size = len(seed.taper), 2 * (len(shaping.turn) - 1)
    gain = _outside.falling_back(gain, shaping.outside)
    node = jnp.minimum(shaping.place.astype(np.int32), NODES - 2)
    gain = gain[node] + (shaping.place - node.astype(gain.dtype)) * (gain[node + 1] - gain[node])
    s = jax.lax.complex(jnp.zeros_like(gain), shaping.turn)
    integrals = jnp.stack([jnp.ones_like(s), 1 / s, 1 / s**2]).at[1:, 0].set(0) * _minimum_phase(gain)
    acc, velocity, displacement = jnp.fft.irfft(integrals[:, None] * seed.spectrum)[..., :n]

    # A gain on the long periods raises the coda, where they dominate, and so lengthens the motion. The weight w
    # undoes that. It multiplies the displacement: on the acceleration it would make the motion drift.
    blur = jnp.exp(0.5 * (s * (_BLUR * shaping.band[1]).astype(s.dtype)) ** 2)
    power = jnp.stack([seed.power, acc**2]) + 1e-12
    power = jnp.fft.irfft(jnp.fft.rfft(power / power.sum(-1, keepdims=True), size) * blur)
    wanted, found = jnp.maximum(power, 0) + 1e-4 * power[0].max(-1, keepdims=True)
    weight = jnp.fft.rfft(jnp.minimum(wanted / found, 1) ** _HOLD) * blur
    w = jnp.fft.irfft(weight * jnp.stack([jnp.ones_like(s), s, s**2])[:, None])[..., :n]
    acc = w[0] * acc + 2 * w[1] * velocity + w[2] * (displacement - displacement[:, :1])
    return settle(acc * seed.taper, seed.ending)
