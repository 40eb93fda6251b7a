"""The wavelets that matching adds to a motion, and what each does to the oscillators' peaks.

There is one shape for each octave of the matched periods, and it is repeated three times a cycle along the record.
A shape is the second difference of a short displacement, so any sum of wavelets starts and ends at rest.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.fft import next_fast_len

from jaxseis._checks import EXACT
from jaxseis._numerics import safe_divide
from jaxseis.design._wavelet.peaks import Peaks, largest
from jaxseis.design._wavelet.window import Window

_INSIDE = 1.2  # the ratio by which the periods of the outer octaves lie inside the band
_SMOOTHING = 0.7  # of the envelope, in periods of the octave
_LEAST = 0.3  # the shortest period that sets that smoothing, over the band's middle
_REACH = 96  # the wavelets of one octave before a peak whose effect on it is counted
_FADE = 12  # the wavelets over which that effect falls by 1 / e, roughly
_USED = 704  # wavelets in one step
_PHASES = 8  # the steps in the table of responses from one wavelet to the next
_TABLE = 1024  # the steps in the transform that gives the table
_DECAY = 4 / _TABLE  # of the exponential window that keeps the responses from wrapping around that transform


class Family(NamedTuple):
    """The wavelets for one band of periods and one record length.

    Attributes:
        spectra: ``(octaves, frequencies)``, the ``rfft`` of each shape.
        passbands: likewise, the filter that gives a motion's part in each octave, at the wavelets' starts.
        smoothing: likewise, the filter that turns an octave's power into its envelope.
        table_spectra: the ``rfft`` of each shape on the steps of the table of responses, under its window.
        spacing: the samples from one wavelet to the next, in each octave.
        first: the number of each octave's first wavelet.
        octave, start, end: those of each wavelet.
        nearest: ``(oscillators, 3)``, each oscillator's own octave between its two neighbours.
    """

    spectra: np.ndarray
    passbands: np.ndarray
    smoothing: np.ndarray
    table_spectra: np.ndarray
    spacing: np.ndarray
    first: np.ndarray
    octave: np.ndarray
    start: np.ndarray
    end: np.ndarray
    nearest: np.ndarray

    @property
    def size(self) -> int:
        """The length of the transforms."""
        return 2 * (self.spectra.shape[1] - 1)


def make_family(n: int, band: np.ndarray, oscillators: np.ndarray, dtype: np.dtype) -> Family:
    """The family for ``n`` samples, the ``band`` of periods, and the periods of the ``oscillators``."""
    middle = math.sqrt(band.prod())
    low, high = min(band[0] * _INSIDE, middle), max(band[1] / _INSIDE, middle)
    periods = np.geomspace(low, high, math.ceil(math.log2(high / low) - 0.2) + 1)
    # The three longest octaves have one wave in place of two, so that they fit in before an early peak.
    waves = np.where(np.arange(len(periods))[::-1] < 3, 1, 2)
    lengths = np.maximum(np.rint((waves + 0.6) * periods), 4).astype(np.int32)
    phase = np.minimum(np.arange(lengths.max() + 3) / lengths[:, None], 1)
    displacement = np.sin(np.pi * phase) ** 4 * np.sin(2 * np.pi * waves[:, None] * (phase - 0.5))
    shapes = np.diff(displacement, 2, prepend=np.zeros((len(periods), 2)))
    shapes /= np.abs(shapes).max(-1, keepdims=True)

    spacing = np.maximum(periods / 3 + 0.2, 1).astype(np.int32)
    counts = -(-n // spacing)
    first = np.cumsum(counts, dtype=np.int32) - counts
    octave = np.repeat(np.arange(len(periods), dtype=np.int32), counts)
    start = (np.arange(len(octave), dtype=np.int32) - first[octave]) * spacing[octave]
    own = np.abs(np.log(oscillators[:, None] / periods)).argmin(1)

    size, steps = 2 * next_fast_len(math.ceil(n / 2 + 1.5 * band[1]), real=True), np.arange(_TABLE)
    width = _SMOOTHING * np.maximum(periods, _LEAST * middle)
    tabled = [
        np.interp(steps * h / _PHASES, np.arange(len(x)), x) for h, x in zip(spacing, shapes, strict=True)
    ]
    spectra, complex_type = np.fft.rfft(shapes, size), np.promote_types(dtype, np.complex64)
    return Family(
        spectra.astype(complex_type),
        (spectra.conj() / np.abs(spectra).max(-1, keepdims=True)).astype(complex_type),
        np.exp(-np.minimum(2 * (np.pi * width[:, None] * np.fft.rfftfreq(size)) ** 2, 30)).astype(
            complex_type
        ),
        np.fft.rfft(tabled * np.exp(-_DECAY * steps)).astype(complex_type),
        spacing,
        first,
        octave,
        start,
        start + lengths[octave] + 1,
        np.clip(own[:, None] + [-1, 0, 1], 0, len(periods) - 1).astype(np.int32),
    )


def tabulate(family: Family, poles: jax.Array, gains: jax.Array) -> jax.Array:
    """``(oscillators, octaves, lags)``: each oscillator's response to one wavelet of each octave."""
    s = jnp.asarray(_DECAY + 2j * np.pi * np.fft.rfftfreq(_TABLE), poles.dtype)
    s = s * _PHASES / family.spacing[:, None]
    z, c = poles[:, None, None], gains[:, None, None]
    transfer = (c * (s - z.conj()) - c.conj() * (s - z)) / (2j * (s - z) * (s - z.conj()))
    windowed = jnp.fft.irfft(transfer * family.table_spectra)[..., : _REACH * _PHASES]
    return windowed * np.exp(_DECAY * np.arange(_REACH * _PHASES)).astype(windowed.dtype)


def envelope(family: Family, acc: jax.Array, window: Window) -> jax.Array:
    """The amplitude that each wavelet is allowed: that of the motion around it in its octave, within the window."""
    octaves = jnp.fft.irfft(jnp.fft.rfft(acc, family.size)[:, None] * family.passbands, family.size)
    power = jnp.fft.irfft(jnp.fft.rfft(jnp.sum(octaves**2, 0)) * family.smoothing, family.size)
    level = jnp.maximum(power, 1e-6 * power.max(-1, keepdims=True))[family.octave, family.start]
    return jnp.where((family.start >= window.onset) & (family.end <= window.end), jnp.sqrt(level), 0)


def select(family: Family, amplitude: jax.Array, peaks: Peaks) -> jax.Array:
    """The wavelets that act most on the peaks. With these alone, a step's algebra does not grow with the record."""
    amplitude, near = jax.lax.stop_gradient(amplitude), jnp.asarray(family.nearest)[peaks.oscillator]
    latest = family.first[near] + peaks.time.astype(np.int32)[:, None] // family.spacing[near]
    weight = jnp.where(peaks.height[:, None] > 0, np.array([[0.1, 1, 0.3]], amplitude.dtype), 0)
    crowd = jnp.zeros(len(amplitude) + _REACH - 1, amplitude.dtype).at[latest].add(weight)
    lag = np.arange(_REACH)
    effect = (np.exp(-lag / _FADE) * np.minimum(lag / 3, 1)).astype(amplitude.dtype)
    top = jnp.zeros(len(family.spacing), amplitude.dtype).at[family.octave].max(amplitude)
    worth = jnp.correlate(crowd, effect, precision=EXACT) * safe_divide(amplitude, top[family.octave]) ** 2
    return largest(worth, min(_USED, len(amplitude)))[1]


def effects(family: Family, table: jax.Array, used: jax.Array, peaks: Peaks) -> jax.Array:
    """``(peaks, used)``: the response at each peak's time to each of the wavelets ``used``."""
    dtype, octave = table.dtype, family.octave[used]
    start, rate = family.start[used].astype(dtype), _PHASES / family.spacing[octave].astype(dtype)
    lag = (peaks.time[:, None] - start) * rate
    whole = jnp.clip(lag.astype(np.int32), 0, table.shape[2] - 2)
    index = (peaks.oscillator[:, None] * table.shape[1] + octave) * table.shape[2] + whole
    before, after = (
        table.ravel().at[index + k].get(mode="promise_in_bounds", wrap_negative_indices=False) for k in (0, 1)
    )
    part = lag - whole.astype(dtype)
    return jnp.where((lag > 0) & (part <= 1), before + part * (after - before), 0)


def synthesize(family: Family, used: jax.Array, amplitudes: jax.Array, n: int) -> jax.Array:
    """``(components, n)``: the sum of the wavelets ``used``, with the ``amplitudes`` ``(components, used)``."""
    trains = jnp.zeros((len(amplitudes), len(family.spectra), family.size), amplitudes.dtype)
    trains = trains.at[:, family.octave[used], family.start[used]].add(amplitudes)
    return jnp.fft.irfft(jnp.sum(jnp.fft.rfft(trains) * family.spectra, 1), family.size)[:, :n]
