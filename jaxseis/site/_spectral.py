"""Strain and motion in every layer, at the evenly spaced frequencies of a Fourier transform.

This is the inner loop of the equivalent-linear method. The waves are those of `_waves`, carried without their
growing factor ``exp(iw t)``, where t is the complex travel time from the surface. On an even grid an
exponential is the outer product of two short tables, so a layer costs a few products and no sine.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._numerics import aligned, propagate_nan
from jaxseis.site._profile import Profile, tops
from jaxseis.site._surface import turn
from jaxseis.site._waves import KINDS, layer_constants

Pair = tuple[jax.Array, jax.Array]


class Input(NamedTuple):
    """A reference motion as its real Fourier transform, which is zero at the frequencies that are dropped.

    ``step`` is the spacing of the frequencies and ``highest`` the last one kept, in Hz. ``depth`` is None at
    the top of the half-space.
    """

    spectrum: jax.Array
    step: jax.Array
    highest: jax.Array
    depth: jax.Array | None

    @property
    def size(self) -> int:
        return 2 * (len(self.spectrum) - 1)

    @property
    def freqs(self) -> jax.Array:
        return self.step * jnp.arange(len(self.spectrum), dtype=self.step.dtype)


def transform(
    acc: jax.Array, dt: jax.Array, size: int, max_frequency: jax.Array | None, depth: jax.Array | None
) -> Input:
    """One record, padded with zeros to ``size`` samples."""
    whole = Input(jnp.fft.rfft(acc, size), 1 / (size * dt), 1 / dt, depth)
    if max_frequency is None:
        return whole
    highest = max_frequency * (1 + 1e-6)
    return whole._replace(spectrum=jnp.where(whole.freqs > highest, 0, whole.spectrum), highest=highest)


def _tables(times: jax.Array, source: Input) -> Pair:
    """A column and a row for each time. Their product, read by rows, is ``exp(-iw time)`` at the frequencies."""
    count = len(source.spectrum)
    columns = 2 << count.bit_length() // 2
    index = np.concatenate([np.arange(0, count, columns), np.arange(columns)])
    # Below the reference the factor grows with frequency, and would overflow where the spectrum is dropped.
    freqs = jnp.minimum(source.step * index.astype(source.step.dtype), source.highest)
    times, freqs = aligned(times[..., None], freqs)
    cosine, sine = turn(times.real * freqs)
    size = jnp.exp(2 * np.pi * times.imag * freqs)
    table = jax.lax.complex(size * cosine, -size * sine)
    return table[:, :-columns, None], table[:, None, -columns:]


def _descend(
    times: jax.Array,
    contrasts: jax.Array,
    source: Input,
    read: Callable[[jax.Array, jax.Array, jax.Array], jax.Array] | None = None,
    delays: jax.Array | None = None,
) -> tuple[Pair, Any]:
    """The two waves below the last layer, and what ``read`` makes of each layer, delayed by ``delays``.

    ``read`` takes the up-going wave, and the down-going wave at the top and at the middle of the layer.
    """

    def cross(waves: Pair, layer: Any) -> tuple[Pair, jax.Array | None]:
        (up, down), (share, (column, row), delay) = waves, layer
        passage = column * row
        middle = down * passage
        bottom = middle * passage
        change = share * (up - bottom)
        value = None if read is None else read(up, down, middle) * (delay[0] * delay[1])
        return (up + change, bottom - change), value

    passages = _tables(times, source)
    one = jnp.ones((passages[0].shape[1], passages[1].shape[2]), times.dtype)
    layers = 0.5 * (contrasts - 1), passages, None if delays is None else _tables(delays, source)
    result = jax.lax.scan(cross, (one, one), layers)
    return jax.tree.map(lambda x: jax.lax.collapse(x, x.ndim - 2)[..., : len(source.spectrum)], result)


class _Column(NamedTuple):
    """Complex slownesses, impedance ratios, travel times, and the travel time from each top to the reference."""

    slowness: jax.Array
    contrasts: jax.Array
    times: jax.Array
    remaining: jax.Array
    reference_waves: Pair | None


def _column(profile: Profile, source: Input) -> _Column:
    slowness, contrasts = layer_constants(profile)
    times = profile.thickness.astype(slowness.dtype) * slowness[:-1]
    if source.depth is None:
        return _Column(slowness, contrasts, times, tops(times[::-1])[::-1], None)
    # The column down to the reference: the layers below it lose their thickness and their contrast.
    top = tops(profile.thickness)
    passed = top[1:] <= source.depth * (1 + 1e-6)
    inside = jnp.append(True, passed) & ~jnp.append(passed, False)
    part = jnp.where(inside, source.depth - top, jnp.append(jnp.where(passed, profile.thickness, 0), 0))
    partial_times = part.astype(slowness.dtype) * slowness
    waves, _ = _descend(partial_times, jnp.append(jnp.where(passed, contrasts, 1), 1), source)
    return _Column(slowness, contrasts, times, partial_times.sum() - tops(times), waves)


def _drive(column: _Column, base: Pair, source: Input, reference: str) -> jax.Array:
    """The input's spectrum over the reference motion of the waves."""
    up, down = column.reference_waves or base
    motion = KINDS[reference][0] * up + KINDS[reference][1] * down
    # Scaled, so that the square cannot overflow under many layers.
    scale = jax.lax.stop_gradient(1 / (jnp.abs(motion.real) + jnp.abs(motion.imag)))
    real, imag = motion.real * scale, motion.imag * scale
    scale = scale / (real**2 + imag**2)
    return source.spectrum * jax.lax.complex(real * scale, -imag * scale)


def _inverse_omega(source: Input) -> jax.Array:
    """``1 / w``, and 0 at f = 0."""
    moving = np.arange(len(source.spectrum)) > 0
    inverse = (moving / np.maximum(np.arange(len(moving)), 1) / (2 * np.pi)).astype(source.step.dtype)
    return (inverse / source.step).astype(source.spectrum.dtype)


def _static_strain(profile: Profile, column: _Column, drive: jax.Array, size: int) -> jax.Array:
    """The strain from the record's mean: the mass above, times the acceleration, over the modulus."""
    mass = profile.density[:-1] * profile.thickness
    above = (jnp.cumsum(mass) - mass / 2) / profile.density[:-1]
    return above * (column.slowness[:-1] ** 2).real * (2 * drive[0].real / size / 100)


def strain_histories(profile: Profile, source: Input, reference: str) -> jax.Array:
    """The shear strain at the middle of each layer, ``(layers, size)``, for an input in gal."""
    column = _column(profile, source)
    delay = column.remaining[:-1] - 0.5 * column.times
    base, difference = _descend(
        column.times, column.contrasts, source, lambda up, _, middle: up - middle, delay
    )
    drive = _drive(column, base, source, reference)
    spectra = difference * (-0.01j * column.slowness[:-1, None]) * (drive * _inverse_omega(source))[None]
    static = _static_strain(profile, column, drive, source.size)
    return jnp.fft.irfft(spectra, source.size) + static[:, None]


def largest(histories: jax.Array) -> jax.Array:
    """The peak of each history. An FFT spreads NaN to every sample, so the first one shows it."""
    return propagate_nan(jnp.abs(histories).max(-1), jax.lax.stop_gradient(histories[..., 0]))


def end_motions(profile: Profile, source: Input, reference: str) -> Pair:
    """The motion at the surface and the outcrop motion of the half-space, each ``(size,)``."""
    column = _column(profile, source)
    base, _ = _descend(column.times, column.contrasts, source)
    delays = jax.lax.collapse(jnp.multiply(*_tables(column.remaining[np.array([0, -1])], source)), 1)
    delays = delays[:, : len(source.spectrum)]
    drive = 2 * _drive(column, base, source, reference)
    return jnp.fft.irfft(drive * delays[0], source.size), jnp.fft.irfft(
        drive * delays[1] * base[0], source.size
    )


def motion_histories(profile: Profile, source: Input, reference: str) -> Pair:
    """Acceleration, and displacement relative to the base, at each top and the base: ``(layers + 1, size)``."""
    column = _column(profile, source)
    # The half-space joins as a layer without thickness.
    times, contrasts = jnp.append(column.times, 0), jnp.append(column.contrasts, 1)
    base, motion = _descend(times, contrasts, source, lambda up, down, _: up + down, column.remaining)
    drive = _drive(column, base, source, reference)
    relative = (motion[-1:] - motion) * (drive * _inverse_omega(source) ** 2)[None]
    lean = 100 * _static_strain(profile, column, drive, source.size) * profile.thickness
    displacement = jnp.fft.irfft(relative, source.size) - tops(lean[::-1])[::-1, None]
    return jnp.fft.irfft(motion * drive[None], source.size), displacement
