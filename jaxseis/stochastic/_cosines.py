"""The sum ``sum_k S(t, f_k) Re(c_k exp(2 pi i f_k t))``, where ``S`` is the spectrum's unit amplitude.

Every term is evaluated, so a narrow peak that sweeps far is as accurate as a broad one. The sum is
band-limited: it is taken at three samples or more a cycle, and interpolated from there, unless the spectrum
changes too abruptly for that.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._checks import EXACT
from jaxseis.stochastic._model import RationalSpectrum, peak_shape, rms, unit_amplitude

#: The length, in coarse samples, of the interpolating filter. It is flat to 1e-5 up to 0.4 of their rate.
_TAPS = 32
_LARGEST_ALIASING = 3e-4


class Grid(NamedTuple):
    """``n`` samples at ``dt``, and the frequencies ``k / (size dt)`` for ``k`` from ``first`` to ``last``."""

    dt: float
    n: int
    size: int
    first: int
    last: int

    def freqs(self) -> np.ndarray:
        return np.arange(self.first, self.last + 1) / (self.size * self.dt)


def _as_product(amplitude: Callable, freqs: jax.Array, waves: jax.Array, phasors: jax.Array) -> jax.Array:
    """The terms as a table times the phasors: under ``vmap``, one matrix product for all that share a model."""
    table = (amplitude(freqs[:, None]) * waves).reshape(phasors.size, -1)
    return jnp.matmul(phasors.ravel(), table, precision=EXACT)


def _as_stream(amplitude: Callable, freqs: jax.Array, waves: jax.Array, phasors: jax.Array) -> jax.Array:
    """The terms one after another, in registers: no table is stored for a model with one member."""

    @partial(jax.checkpoint, prevent_cse=False)
    def add(total: jax.Array, term: tuple[jax.Array, ...]) -> tuple[jax.Array, None]:
        f, wave, phasor = term
        return total + amplitude(f) * (wave[0] * phasor[0] + wave[1] * phasor[1]), None

    terms = jax.lax.optimization_barrier((freqs, waves.swapaxes(0, 1), phasors.T))
    return jax.lax.scan(add, jnp.zeros_like(waves[0, 0]), terms, unroll=True)[0]


@jax.custom_batching.custom_vmap
def _members(flag: jax.Array) -> jax.Array:
    """How many values the enclosing ``vmap`` calls give to ``flag``. It is a constant to the compiler."""
    return jnp.float32(1)


@jax.custom_batching.custom_vmap
def _any_member(flag: jax.Array) -> jax.Array:
    """``flag`` of any member of a ``vmap``. A branch on this is skipped, where one on ``flag`` always runs."""
    return flag


_members.def_vmap(lambda size, _, flags: (size * _members(flags.any()), False))
_any_member.def_vmap(lambda _size, _, flags: (_any_member(flags.any()), False))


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
    amplitude = partial(unit_amplitude, *peak_shape(model, (samples * grid.dt).astype(dtype)))
    spare = -phasors.shape[-1] % width
    freqs = np.pad(grid.freqs(), (0, spare), mode="edge").astype(dtype).reshape(-1, width)
    groups = jnp.pad(phasors, [(0, 0), (0, spare)]).reshape(2, -1, width).swapaxes(0, 1)

    def turns(bins: int) -> np.ndarray:
        # Whole multiples of 2 pi / size, so that phases lose nothing late in a long record.
        return (bins * samples % grid.size).astype(np.int32)

    def wave(count: jax.Array) -> jax.Array:
        return jax.lax.optimization_barrier(jnp.exp(count.astype(dtype) * (2j * np.pi / grid.size)))

    within = wave(jnp.arange(width, dtype=jnp.int32)[:, None] * turns(1) % grid.size)

    @jax.checkpoint
    def group_sum(count: jax.Array, freqs: jax.Array, phasors: jax.Array) -> jax.Array:
        waves = within * wave(count)
        return add_terms(amplitude, freqs, jnp.stack([waves.real, waves.imag]), phasors)

    def add(carry: tuple, group: tuple) -> tuple[tuple, None]:
        return (carry[0] + group_sum(carry[1], *group), (carry[1] + turns(width)) % grid.size), None

    return jax.lax.scan(add, (jnp.zeros(samples.size, dtype), turns(grid.first)), (freqs, groups))[0][0]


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

    def at(samples: np.ndarray) -> jax.Array:
        # Counted here, next to the branch, so that the compiler drops the other one and its memory.
        shape = sum(model[1:])
        models, motions = _members(jnp.isnan(shape)), _members(jnp.isnan(shape + phasors[0, 0]))
        branches = (partial(_sum_at, samples, model, phasors, grid, stream) for stream in (False, True))
        return jax.lax.cond((models == 1) | (motions >= 4 * models), *branches)

    factor = grid.size // (3 * grid.last)
    if factor < 2:
        return at(np.arange(grid.n))
    runs = 1 + math.ceil(grid.n / (_TAPS * factor))
    total = _interpolate(at(factor * (np.arange(runs * _TAPS) - _TAPS // 2)), factor)[: grid.n]
    abrupt = _aliasing(jax.lax.stop_gradient(model), grid, factor) > _LARGEST_ALIASING

    @jax.checkpoint
    def with_every_sample(total: jax.Array) -> jax.Array:
        return jnp.where(abrupt, at(np.arange(grid.n)), total)

    return jax.lax.cond(_any_member(abrupt), with_every_sample, lambda total: total, total)
