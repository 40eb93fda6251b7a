"""The spectra and JMA intensity of `jaxseis.measures` in NumPy, so that measuring files waits for no compiler.

Compiling the kernels of `measures` takes as long as this module needs for several hundred stations, and each
new time step or length would compile them again. The tests hold both to the same values.

With time in samples, an oscillator's complex state follows ``q' = z q + acc``. Its displacement, velocity and
absolute acceleration, of order r = 0, 1 and 2, are ``-dt^(2 - r) Im(z^r q) / Im(z)``. The record is cut into
blocks. The exact state at each block's start bounds the response within it, so the responses are formed, by a
matrix product, only in the few blocks that can hold a peak.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_BLOCK = 32
#: As in PEER's spectra, a response is read at least 10 times a period, and at most 200 times a step.
_READINGS, _MOST_READINGS = 10, 200
#: The most numbers in one intermediate array.
_CHUNK = 2**21
_ANGLES = np.radians(np.arange(180))
_DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1)
#: Each class of JMA intensity, by the reported value in tenths at which it starts.
_JMA_CLASSES = {
    -math.inf: "0",
    5: "1",
    15: "2",
    25: "3",
    35: "4",
    45: "5-",
    50: "5+",
    55: "6-",
    60: "6+",
    65: "7",
}


def _weights(z: complex, times: np.ndarray) -> np.ndarray:
    """``(block + 3, times)``: the state at ``times``, from the block's samples and its starting state."""
    lag = np.maximum(times - np.arange(-1, _BLOCK + 2)[:, None], 0)
    ramp = (np.expm1(z * lag) - z * lag) / z**2
    hats = ramp[:-2] - 2 * ramp[1:-1] + ramp[2:]
    hats[0] = np.expm1(z * times) / z - ramp[1] + ramp[2]  # Only the falling half is in this block.
    free = np.exp(z * times)
    return np.vstack([hats, free, 1j * free])


class _Oscillator(NamedTuple):
    """``hop`` gives the state at a block's end, and ``readings[r]`` the response of order r at ``times``.

    Samples of at most 1 add at most ``reach`` to a response divided by its gain, within a block.
    """

    hop: np.ndarray
    reach: float
    gains: np.ndarray
    times: np.ndarray
    readings: np.ndarray


@lru_cache(maxsize=1024)
def _oscillator(dt: float, period: float, damping: float) -> _Oscillator:
    z = 2 * np.pi * dt / period * complex(-damping, np.sqrt(1 - damping**2))
    count = int(np.clip(np.ceil(_READINGS * dt / period * (1 - 1e-6)), 1, _MOST_READINGS))
    times = np.arange(1, count * _BLOCK + 1) / count
    weights, gains = _weights(z, times), -(dt**2) * (z / dt) ** np.arange(3) / z.imag
    readings = (gains[:, None, None] * weights).imag
    readings[np.abs(readings) < 1e-20 * np.abs(readings).max((1, 2), keepdims=True)] = (
        0  # Subnormals are slow.
    )
    reach = (np.abs(readings[:, :-2]).sum(axis=1).max(axis=1) / np.abs(gains)).max()
    return _Oscillator(weights[:-1, -1], reach, gains, times, readings.astype(np.float32))


class _Response(NamedTuple):
    """An oscillator under records ``(rows, n)``. ``states`` and ``bounds``, per unit gain, are ``(blocks, rows)``."""

    oscillator: _Oscillator
    blocks: np.ndarray
    last_steps: int
    states: np.ndarray
    bounds: np.ndarray

    def within(self, order: int, block: np.ndarray, row: np.ndarray | int) -> np.ndarray:
        """The readings in each of these blocks, in ascending order, with zeros beyond the record's end."""
        inputs, state = self.blocks[block, row], self.states[block, row]
        inputs[:, -2], inputs[:, -1] = state.real, state.imag
        values = inputs @ self.oscillator.readings[order]
        last = np.searchsorted(block, len(self.blocks) - 1)
        values[last:, self.last_steps * (values.shape[1] // _BLOCK) :] = 0
        return values

    def pieces(self, count: int) -> Iterator[slice]:
        size = _CHUNK // len(self.oscillator.times)
        return (slice(start, start + size) for start in range(0, count, size))


def _responses(acc: np.ndarray, dt: float, periods: np.ndarray, damping: float) -> Iterator[_Response]:
    rows, steps = len(acc), acc.shape[1] - 1
    count = -(-steps // _BLOCK)
    padded = np.pad(acc, [(0, 0), (0, count * _BLOCK - steps + 2)])
    windows = np.lib.stride_tricks.sliding_window_view(padded, _BLOCK + 3, axis=1)[:, ::_BLOCK].swapaxes(0, 1)
    blocks, samples = windows.astype(np.float32, order="C"), windows[..., :-2].reshape(-1, _BLOCK + 1)
    total, top = (reduce(np.abs(blocks[..., :-2]), axis=-1) for reduce in (np.sum, np.max))
    size = max(1, _CHUNK // (count * rows))
    for start in range(0, len(periods), size):
        oscillators = [_oscillator(dt, period, damping) for period in periods[start : start + size].tolist()]
        hops = np.stack([oscillator.hop for oscillator in oscillators], axis=1)
        states = np.zeros((count + 1, rows, len(oscillators)), complex)
        states[1:] = (samples @ hops[:-1].view(float)).view(complex).reshape(count, rows, -1)
        decay = np.tile(hops[-1], (rows, 1))
        for before, after in pairwise(states[1:]):
            after += decay * before
        states = states[:-1].transpose(2, 0, 1).astype(np.complex64, order="C")
        reach = np.array([oscillator.reach for oscillator in oscillators], np.float32)[:, None, None]
        bounds = (np.abs(states) + np.minimum(total, reach * top)) * np.float32(1.001)
        for parts in zip(oscillators, states, bounds, strict=True):
            yield _Response(parts[0], blocks, steps - (count - 1) * _BLOCK, *parts[1:])


def peaks(
    acc: np.ndarray, dt: float, periods: np.ndarray, damping: float, orders: tuple[int, ...]
) -> np.ndarray:
    """The peak responses ``(orders, rows, periods)`` to ``acc`` ``(rows, n)``, at positive periods."""
    found, rows = np.zeros((len(periods), len(orders), len(acc))), np.arange(len(acc))
    for best, response in zip(found, _responses(acc, dt, periods, damping), strict=True):
        # The block with the highest bound gives a first peak, which most other blocks cannot reach.
        first = response.bounds.argmax(axis=0)
        by_block = np.argsort(first)
        for peak, order in zip(best, orders, strict=True):
            peak[by_block] = np.abs(response.within(order, first[by_block], rows[by_block])).max(axis=1)
            level = (peak / abs(response.oscillator.gains[order])).astype(np.float32)
            block, row = np.nonzero(response.bounds > level)
            for piece in response.pieces(len(block)):
                values = np.abs(response.within(order, block[piece], row[piece]))
                np.maximum.at(peak, row[piece], values.max(axis=1).astype(float))
    return found.transpose(1, 2, 0)


def _floor(points: np.ndarray, lowest: float) -> float:
    """A radius that the ``lowest`` percentile of the directions' peaks reaches, from a few extreme points."""
    extremes = points[:, np.abs(_DIRECTIONS[::30].astype(points.dtype) @ points).argmax(axis=1)]
    return np.sort(np.abs(_DIRECTIONS @ extremes).max(axis=1))[int(lowest / 100 * 179)] * (1 - 1e-5)


def _directional(points: np.ndarray, lowest: float) -> np.ndarray:
    """The peak of ``points`` ``(2, n)`` in each direction, which is exact from the ``lowest`` percentile up."""
    far = points[:, points[0] ** 2 + points[1] ** 2 >= max(_floor(points, lowest) ** 2, 1e-37)]
    found, size = np.zeros(len(_DIRECTIONS)), _CHUNK // len(_DIRECTIONS)
    for start in range(0, far.shape[1], size):
        turned = far[:, start : start + size].T @ _DIRECTIONS.T.astype(points.dtype)
        found = np.maximum(found, np.abs(turned).max(axis=0))
    return found


def rotated_peak(pair: np.ndarray, percentiles: np.ndarray) -> np.ndarray:
    """The percentiles, over 180 directions, of the peak of two horizontal histories ``(2, n)``."""
    return np.percentile(_directional(pair, percentiles.min()), percentiles)


def rotated_displacement(
    pair: np.ndarray, dt: float, periods: np.ndarray, damping: float, percentiles: np.ndarray
) -> np.ndarray:
    """Those percentiles ``(percentiles, periods)`` of the oscillators' displacement, at positive periods."""
    found, lowest = np.zeros((len(periods), len(_DIRECTIONS))), percentiles.min()
    for best, response in zip(found, _responses(pair, dt, periods, damping), strict=True):
        gain = response.oscillator.gains[0].real
        floor = _floor(gain * response.states.imag.T.astype(float), lowest)
        block = np.flatnonzero(abs(gain) * np.hypot(*response.bounds.T) > floor)
        for piece in response.pieces(len(block)):
            points = np.stack([response.within(0, block[piece], row).ravel() for row in (0, 1)])
            whole = piece.start == 0 and piece.stop >= len(block)
            np.maximum(best, _directional(points, lowest if whole else 0), out=best)
    return np.percentile(found, percentiles, axis=1)


def fft_size(n: int) -> int:
    """A length of at least ``n`` that the FFT is quick for."""
    return min(factor << ((n - 1) // factor).bit_length() for factor in (2, 3, 5))


@lru_cache(maxsize=16)
def _jma_gain(size: int, dt: float) -> np.ndarray:
    f = np.fft.rfftfreq(size, dt)[1:]
    high_cut = np.polyval([0.000155, 0.00134, 0.009664, 0.0557, 0.241, 0.694, 1.0], (f / 10) ** 2)
    return np.append(0, np.sqrt((1 - np.exp(-8 * f**3)) / (f * high_cut)))


def jma_intensity(acc: np.ndarray, dt: float) -> tuple[float, float, str]:
    """JMA intensity of three components, unrounded and as it is reported, and its class."""
    n, above = acc.shape[1], math.ceil(0.3 / dt * (1 - 1e-6))
    size = fft_size(n + round(10 / dt))
    filtered = np.fft.irfft(
        np.fft.rfft(acc - acc.mean(axis=1, keepdims=True), size) * _jma_gain(size, dt), size
    )
    level = np.partition((filtered[:, :n] ** 2).sum(axis=0), -above)[-above]
    intensity = math.log10(max(level, 1e-300)) + 0.94
    tenths = math.floor(100 * intensity + 0.5) // 10
    return intensity, tenths / 10, _JMA_CLASSES[max(start for start in _JMA_CLASSES if start <= tenths)]
