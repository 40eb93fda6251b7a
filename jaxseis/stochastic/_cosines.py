"""The sum ``sum_k S(t, f_k) Re(c_k exp(2 pi i f_k t))``, where ``S`` is the spectrum's unit amplitude.

Up to about a thousand frequencies, evaluating every term is fastest. More are left to `transform_sum`. The sum
is band-limited: it is taken at 2.5 samples or more a cycle, and interpolated from there, unless the spectrum
changes too abruptly for that.
"""

import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._checks import EXACT
from jaxseis._chunks import any_member
from jaxseis.stochastic._model import Grid, RationalSpectrum, peak_shape, rms
from jaxseis.stochastic._transforms import transform_sum

#: The length, in coarse samples, of the interpolating filter. It is flat to 1e-5 up to 0.4 of their rate.
_TAPS = 32

#: One member above this estimate makes its whole batch five times slower. Of the scenarios in range, only
#: M 5.0 at 300 km reaches it.
_LARGEST_ALIASING = 1e-3

#: More frequencies than this are summed by FFTs.
_MOST_TERMS = 1200


@jax.custom_jvp
def _rsqrt(x: jax.Array) -> jax.Array:
    """``1 / sqrt(x)``. In float32 it is two Newton steps from a guess made of the bits, and within 5e-6.

    A CPU's square root and division are slow: this makes members with their own models 1.5 times as fast.
    """
    if x.dtype != jnp.float32:
        return jax.lax.rsqrt(x)
    y = jax.lax.bitcast_convert_type(0x5F375A86 - (jax.lax.bitcast_convert_type(x, jnp.int32) >> 1), x.dtype)
    for _ in range(2):
        y = y * (1.5 - 0.5 * x * y * y)
    return y


_rsqrt.defjvps(lambda change, y, x: -0.5 * change * y / x)


def _as_product(shape: Callable, squares: jax.Array, waves: tuple, phasors: jax.Array) -> jax.Array:
    """The terms as a table times the phasors: under ``vmap``, one matrix product for all that share a model."""
    amplitude = shape(squares[:, None])
    real, imag = (jnp.matmul(phasors[i], amplitude * waves[i], precision=EXACT) for i in (0, 1))
    return real + imag


def _as_stream(shape: Callable, squares: jax.Array, waves: tuple, phasors: jax.Array) -> jax.Array:
    """The terms one after another, in registers: no table is stored for a model with one member."""

    @partial(jax.checkpoint, prevent_cse=False)
    def add(total: jax.Array, term: tuple[jax.Array, ...]) -> tuple[jax.Array, None]:
        square, wave, phasor = term
        return total + shape(square) * (wave[0] * phasor[0] + wave[1] * phasor[1]), None

    return jax.lax.scan(add, jnp.zeros_like(waves[0][0]), (squares, waves, phasors.T), unroll=True)[0]


@jax.custom_batching.custom_vmap
def _members(flag: jax.Array) -> jax.Array:
    """How many values the enclosing ``vmap`` calls give to ``flag``. It is a constant to the compiler."""
    return jnp.float32(1)


_members.def_vmap(lambda size, _, flags: (size * _members(flags.any()), False))


def _interpolate(coarse: jax.Array, factor: int) -> jax.Array:
    """``factor`` times as many samples, by a windowed sinc, from ``_TAPS / 2`` coarse samples in."""
    lag = np.arange(_TAPS * factor) / factor + _TAPS // 2 - np.arange(2 * _TAPS)[:, None]
    inside = np.maximum(1 - (2 * lag / _TAPS) ** 2, 0)
    kernel = np.sinc(lag) * np.i0(10 * np.sqrt(inside)) / np.i0(10) * (inside > 0)
    runs = coarse.reshape(-1, _TAPS)
    return jnp.matmul(jnp.hstack([runs[:-1], runs[1:]]), kernel.astype(coarse.dtype), precision=EXACT).ravel()


def _sum_at(
    samples: np.ndarray, model: RationalSpectrum, phasors: jax.Array, grid: Grid, stream: bool
) -> jax.Array:
    """The sum at these samples, a group of frequencies at a time."""
    dtype = phasors.dtype
    add_terms, width = (_as_stream, 16) if stream else (_as_product, 104)
    frequency, bandwidth = peak_shape(model, (samples * grid.dt).astype(dtype))
    # Of `unit_amplitude`, the factors that depend on time alone or on frequency alone stay out of the loop.
    centre, spread = frequency**2, (2 * bandwidth * frequency) ** 2
    phasors = phasors * grid.freqs().astype(dtype)

    def shape(square: jax.Array) -> jax.Array:
        return _rsqrt((centre - square) ** 2 + spread * square)

    spare = -phasors.shape[-1] % width
    squares = np.pad(grid.freqs() ** 2, (0, spare), mode="edge").astype(dtype).reshape(-1, width)
    groups = jnp.pad(phasors, [(0, 0), (0, spare)]).reshape(2, -1, width).swapaxes(0, 1)

    def turns(bins: int) -> np.ndarray:
        # Whole multiples of 2 pi / size, so that phases lose nothing late in a long record.
        return (bins * samples % grid.size).astype(np.int32)

    circle = jnp.exp(jnp.arange(grid.size, dtype=dtype) * (2j * np.pi / grid.size))

    def wave(count: jax.Array) -> tuple[jax.Array, jax.Array]:
        return circle.real[count], circle.imag[count]

    cos, sin = wave(jnp.arange(width, dtype=jnp.int32)[:, None] * turns(1) % grid.size)

    @jax.checkpoint
    def group_sum(count: jax.Array, squares: jax.Array, phasors: jax.Array) -> jax.Array:
        cos_0, sin_0 = wave(count)
        return add_terms(shape, squares, (cos * cos_0 - sin * sin_0, sin * cos_0 + cos * sin_0), phasors)

    def add(carry: tuple, group: tuple) -> tuple[tuple, None]:
        return (carry[0] + group_sum(carry[1], *group), (carry[1] + turns(width)) % grid.size), None

    total = jax.lax.scan(add, (jnp.zeros(samples.size, dtype), turns(grid.first)), (squares, groups))[0][0]
    return total * jnp.sqrt(2 * bandwidth * frequency) / jnp.pi


def _aliasing(model: RationalSpectrum, grid: Grid, factor: int) -> jax.Array:
    """An estimate of the relative rms error of interpolating from every ``factor``-th sample.

    An amplitude that changes within a time ``tau`` spreads its cosine over sidebands that fall as
    ``exp(-2 pi tau df)``. What lies beyond the coarse Nyquist frequency is lost.
    """
    step = factor * grid.dt
    times = (np.arange(grid.n // factor + 2) * step).astype(model.peak_time.dtype)
    frequency, bandwidth = peak_shape(model, times)
    change = [jnp.abs(jnp.diff(x)) / jnp.minimum(x[1:], x[:-1]) for x in (frequency, bandwidth)]
    tau = step / (change[0] / jnp.minimum(bandwidth[1:], 0.5) + change[1] + 1e-9)
    room = 0.5 / step - jnp.minimum(frequency[1:], float(grid.freqs()[-1]))
    power = rms(model._replace(peak_rms=1), times[1:]) ** 2
    return jnp.sqrt(jnp.sum(power * jnp.exp(-4 * np.pi * tau * room)) / jnp.sum(power))


def cosine_sum(model: RationalSpectrum, weights: jax.Array, phases: jax.Array, grid: Grid) -> jax.Array:
    """The sum ``(n,)`` with ``c_k = weights * exp(i phases)``."""
    phasors = weights * jnp.stack([jnp.cos(phases), -jnp.sin(phases)])

    many = grid.last - grid.first >= _MOST_TERMS

    def at(samples: np.ndarray) -> jax.Array:
        if many:
            return transform_sum(samples, model, phasors, grid)
        # Counted here, next to the branch, so that the compiler drops the other one and its memory.
        shape = sum(model[1:])
        models, motions = _members(jnp.isnan(shape)), _members(jnp.isnan(shape + phasors[0, 0]))
        branches = (partial(_sum_at, samples, model, phasors, grid, stream) for stream in (False, True))
        return jax.lax.cond((models == 1) | (motions >= 4 * models), *branches)

    factor = 2 * grid.size // (5 * grid.last)
    while many and factor > 1 and grid.size % factor:
        factor -= 1
    if factor < 2:
        return at(np.arange(grid.n))
    runs = 1 + math.ceil(grid.n / (_TAPS * factor))
    total = _interpolate(at(factor * (np.arange(runs * _TAPS) - _TAPS // 2)), factor)[: grid.n]
    abrupt = _aliasing(jax.lax.stop_gradient(model), grid, factor) > _LARGEST_ALIASING

    @jax.checkpoint
    def with_every_sample(total: jax.Array) -> jax.Array:
        return jnp.where(abrupt, at(np.arange(grid.n)), total)

    return jax.lax.cond(any_member(abrupt), with_every_sample, lambda total: total, total)
