"""The smooth gain that gives enveloped noise a response spectrum.

The gain is given by its logarithm at nodes, which are periods. Random vibration theory predicts the spectrum
from those few numbers, so the gain can be solved for without making a motion.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special

from jaxseis._checks import EXACT

DAMPING = 0.05

#: The distance between nodes in ln T, which is about the bandwidth of an oscillator, and the shortest node in s.
SPACING, SHORTEST = 0.13, 0.025

#: The widths in ln T over which the first estimate and each correction are smoothed. A rough gain disperses the
#: motion and lowers all its peaks, so the last correction is broad: it restores the level and adds no roughness.
WIDTHS = (0.1, 0.1, 0.12, 0.3)

#: A peak of the gain rings for a time of its period over its width in ln T. So that the displacement does not
#: swing on after the shaking, the period over this time in s is added to a width, up to the second number.
_RINGING, _WIDEST = 25.0, 0.5

_ITERATIONS = 3
_POINTS = 48
#: How far the logarithm of the gain may sink where other periods already give more PSA than is wanted.
_DEEPEST = 1.5
#: The share of the significant duration in which the motion is about at full strength.
_STRONG = 0.55
#: Where PGA limits a spectrum, the shaping has lowered that peak, to this share of its square.
_FLATTENED = 0.55


def nodes(shortest: float, longest: float) -> np.ndarray:
    """Periods at about `SPACING` over a range."""
    shortest = min(max(shortest, SHORTEST), longest)
    return np.geomspace(shortest, longest, 1 + math.ceil(math.log(longest / shortest) / SPACING))


def dot(matrix: np.ndarray | jax.Array, vector: jax.Array) -> jax.Array:
    """A matrix times a vector, in the vector's float type and at full precision."""
    return jnp.matmul(matrix.astype(vector.dtype), vector, precision=EXACT)


def smoothing(periods: np.ndarray, width: float) -> np.ndarray:
    """The matrix of a Gaussian moving average in ln T, which widens from ``width`` at long periods."""
    widths = np.hypot(width, np.minimum(periods / _RINGING, _WIDEST))[:, None]
    weights = np.exp(-0.5 * (np.log(periods[:, None] / periods) / widths) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


def _basis(periods: np.ndarray, ln_freqs: np.ndarray) -> np.ndarray:
    """Each node's share of the logarithmic gain at these frequencies. The end nodes hold beyond the ends."""
    centres = -np.log(periods)
    held = np.clip(ln_freqs, centres.min() - SPACING, centres.max() + SPACING)
    weights = np.exp(-2 * ((held[:, None] - centres) / SPACING) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


def band_limits(periods: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """The causal band-pass around the nodes, over ``s^2``: from noise to displacement.

    The high-pass is of the third order, so the displacement swings to both sides, as a processed record's does.
    """
    s, low, high = 2j * np.pi * freqs, 2 * np.pi * 0.7 / periods[-1], 2 * np.pi * 1.3 / periods[0]
    return high**2 * s / ((s + low) * (s**2 + 1.3 * low * s + low**2) * (s**2 + 1.5 * high * s + high**2))


def minimum_phase(periods: np.ndarray, dt: float, size: int) -> Callable[[jax.Array], jax.Array]:
    """The function from the nodes' logarithmic gains to the minimum-phase gain at the bins of a real FFT.

    The gain is evaluated at `_POINTS` bins of each octave and interpolated, so its cost is linear in the samples.
    """
    count = size // 2 + 1
    strides = [2**octave for octave in range(1, max(1, math.ceil(math.log2(count / _POINTS))))]
    octaves = [np.arange(2 * _POINTS), *(stride * np.arange(_POINTS, 2 * _POINTS) for stride in strides)]
    bins = np.append(np.concatenate(octaves), 2 * octaves[-1][_POINTS * (not strides)])
    ln_freqs = np.log(np.maximum(bins, 1e-3) / (size * dt))

    # Bode's relation gives the phase as the slope of the logarithmic gain, weighted by ln coth(|u| / 2) / pi.
    # That is singular at 0, so each step of the slope takes its integral, which is a sum of dilogarithms.
    edges = np.arange(-math.log(periods[-1]) - SPACING, -math.log(periods[0]) + 1.2 * SPACING, SPACING / 8)
    lag = ln_freqs[:, None] - edges
    x = np.exp(-np.abs(lag))
    integral = np.sign(lag) * (np.pi**2 / 4 - scipy.special.spence(1 - x) + scipy.special.spence(1 + x))
    phase = -np.diff(integral) @ np.diff(_basis(periods, edges), axis=0) / (np.pi * SPACING / 8)
    amplitude = _basis(periods, ln_freqs)

    def interpolated(points: jax.Array) -> jax.Array:
        parts = [points[: 2 * _POINTS]]
        for i, stride in enumerate(strides, 2):
            ends = points[i * _POINTS : (i + 1) * _POINTS + 1]
            within = (np.arange(stride) / stride).astype(points.dtype)[None]
            parts.append((ends[:-1, None] + jnp.diff(ends)[:, None] * within).ravel())
        return jnp.concatenate(parts)

    def gain(ln_gain: jax.Array) -> jax.Array:
        angle = dot(phase, ln_gain)
        points = jnp.exp(dot(amplitude, ln_gain))[None] * jnp.stack([jnp.cos(angle), jnp.sin(angle)])
        return jax.lax.complex(*jax.vmap(interpolated)(points)[:, :count])

    return gain


def coda_share(freqs: np.ndarray, frequency: jax.Array) -> jax.Array:
    """The share of the amplitude that belongs to the coda: nearly all below 0.4 times the predominant frequency."""
    return 1 / (1 + (freqs / (0.4 * frequency)) ** 4)


@lru_cache(maxsize=16)
def _transfer(periods: tuple[float, ...]) -> np.ndarray:
    """The energy of the oscillators' responses for a unit gain at each node: quasi-static, then resonant."""
    grid, step = np.array(periods), SPACING / 16
    freqs = np.exp(np.arange(math.log(0.05 / grid[-1]), math.log(20 / grid[0]), step))
    power = np.abs((2 * np.pi * freqs) ** 2 * band_limits(grid, freqs)) ** 2 * freqs * step
    r2 = (freqs * grid[:, None]) ** 2
    static, whole = 1 / (1 + r2**2), 1 / ((1 - r2) ** 2 + 4 * DAMPING**2 * r2)
    return np.vstack([static * power, (whole - static) * power]) @ _basis(grid, np.log(freqs))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Estimate:
    """The response spectrum of noise of unit energy per Hz, by random vibration theory.

    ``static`` and ``resonant`` turn the two parts of a response's energy into the square of its peak. ``stiff`` is
    near 1 for the periods below the predominant one, and near 0 for the others.
    """

    periods: tuple[float, ...] = field(metadata={"static": True})
    static: jax.Array
    resonant: jax.Array
    stiff: jax.Array

    def _squares(self, ln_gain: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The square of PSA at the nodes, and its resonant part."""
        static, resonant = jnp.split(dot(_transfer(self.periods), jnp.exp(2 * ln_gain)), 2)
        return self.static * static + self.resonant * resonant, self.resonant * resonant

    def spectrum(self, ln_gain: jax.Array) -> jax.Array:
        """The logarithm of PSA at the nodes."""
        return jnp.log(self._squares(ln_gain)[0]) / 2

    def start(self, ln_psa: jax.Array) -> jax.Array:
        """The gain that would give this spectrum if every oscillator felt its own frequency alone."""
        own = _transfer(self.periods)[len(self.periods) :].sum(axis=1).astype(ln_psa.dtype)
        return dot(smoothing(np.array(self.periods), WIDTHS[0]), ln_psa - jnp.log(self.resonant * own) / 2)

    def solve(self, ln_gain: jax.Array, ln_psa: jax.Array, start: jax.Array, smooth: jax.Array) -> jax.Array:
        """``ln_gain``, moved by smoothed ratio steps until its `spectrum` is near ``ln_psa``."""

        def step(ln_gain: jax.Array, _: None) -> tuple[jax.Array, None]:
            whole, resonant = self._squares(ln_gain)
            error = ln_psa - jnp.log(whole) / 2
            # A stiff oscillator that follows the ground cannot be lowered, and must not pull its neighbours down.
            error *= jnp.where(error < 0, 1 - self.stiff * (1 - jnp.clip(resonant / whole, 0, 1)), 1)
            return jnp.maximum(ln_gain + dot(smooth, error), start - _DEEPEST), None

        return jax.lax.scan(step, ln_gain, length=_ITERATIONS)[0]


def estimate(periods: np.ndarray, duration: jax.Array, frequency: jax.Array, coda: jax.Array) -> Estimate:
    """The `Estimate` for a duration in s, a predominant frequency in Hz, and a coda this many times longer."""
    t = periods.astype(duration.dtype)
    strong = _STRONG * duration * (1 + (coda - 1) * coda_share(1 / t, frequency))

    def peak_factor_squared(cycles: jax.Array) -> jax.Array:
        return 2 * jnp.log(2 + cycles) + 0.6

    static = peak_factor_squared(2 * strong * jnp.minimum(1 / t, frequency)) / strong
    return Estimate(
        tuple(periods.tolist()),
        static,
        peak_factor_squared(strong / t) / (strong + 0.8 * t / (2 * np.pi * DAMPING)),
        1 / (1 + (t * frequency) ** 4),
    )


def attainable(
    periods: np.ndarray, ln_psa: jax.Array, duration: jax.Array, frequency: jax.Array, coda: jax.Array
) -> jax.Array:
    """The spectrum that a motion is expected to get when it is shaped towards ``ln_psa``."""
    theory = estimate(periods, duration, frequency, coda)
    theory = replace(theory, static=(1 - theory.stiff * (1 - _FLATTENED)) * theory.static)
    start = theory.start(ln_psa)
    smooths = np.stack([smoothing(periods, width) for width in WIDTHS]).astype(ln_psa.dtype)

    def correct(ln_gain: jax.Array, smooth: jax.Array) -> tuple[jax.Array, None]:
        return theory.solve(ln_gain, ln_psa, start, smooth), None

    return theory.spectrum(jax.lax.scan(correct, start, jnp.asarray(smooths))[0])
