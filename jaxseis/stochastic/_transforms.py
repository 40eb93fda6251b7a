"""The sum of `_cosines` in n log n, from inverse FFTs of the spectrum frozen at a few times.

Time is cut into panels over which the spectrum changes by a set amount. In each, the amplitude is a polynomial
through eight frozen spectra, so the motion is the same blend of eight stationary motions. A large event takes one
or two panels, and a narrow peak that sweeps the whole band takes tens. The record's length does not matter.
"""

import math
from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._chunks import any_member
from jaxseis._numerics import propagate_nan
from jaxseis.stochastic._model import (
    BANDWIDTH_FLOOR,
    FREQUENCY_FLOOR,
    Grid,
    RationalSpectrum,
    peak_shape,
    unit_amplitude,
)

#: Chebyshev's points in a panel from 0 to 1.
_NODES = np.sin(np.pi * (np.arange(8) + 0.5) / 16) ** 2

#: The change of the spectrum that a panel may hold, which keeps the rms error below 0.1 % in float32.
#: Derivatives are interpolated like the motion, and the second one needs the finer panels of float64.
_PANEL = {"float32": 2.6, "float64": 1.3}

#: The spectrum stays as it is after this many times ``peak_time``, when the envelope is at 5e-6 of its peak.
_END = 16

#: Panels are visited by three nested loops of this many turns, which skip the unused ones in a few steps.
_TURNS = 6


def _progress(model: RationalSpectrum, times: jax.Array) -> jax.Array:
    """Three rising measures of time ``(3, ...)``, along which the predominant frequency and bandwidth are smooth."""
    since = times - model.peak_time
    lines = (
        (model.frequency, model.frequency_rate, FREQUENCY_FLOOR),
        (model.bandwidth, model.bandwidth_rate, BANDWIDTH_FLOOR),
    )
    # Logarithms far from a floor, and linear across it.
    bent = [
        jnp.sign(rate) * jnp.arcsinh((x + rate * since - floor) / (1.5 * floor)) for x, rate, floor in lines
    ]
    return jnp.stack([*bent, times / (8 * model.peak_time)])


def _change(model: RationalSpectrum, times: jax.Array, highest: float) -> jax.Array:
    """How much the spectrum has changed by each time. A change counts for less where the envelope is small."""
    frequency, bandwidth = peak_shape(model, times)
    sweep = jnp.diff(jnp.log(jnp.hypot(1 / frequency, 0.25 / highest))) ** 2 * (1 + bandwidth[1:] ** -2)
    steps = jnp.sqrt(3 * sweep + jnp.sum(jnp.diff(_progress(model, times)) ** 2, axis=0))
    s = times[1:] / model.peak_time
    return jnp.pad(jnp.cumsum(steps * jnp.exp((jnp.log1p(s) - s) / len(_NODES))), (1, 0))


def _add_each(add: Callable, count: jax.Array, span: int, total: jax.Array, first: jax.Array) -> jax.Array:
    """``total = add(total, i)`` for i from ``first``, until no member of a ``vmap`` has a larger ``count``.

    Unlike a ``while_loop`` this can be differentiated in reverse. It goes through at most ``span`` values.
    """
    if span == 1:
        return add(total, first)
    stride = span // _TURNS

    @partial(jax.checkpoint, prevent_cse=False)
    def turn(total: jax.Array, start: jax.Array) -> tuple[jax.Array, None]:
        inner = partial(_add_each, add, count, stride)
        return jax.lax.cond(any_member(start < count), inner, lambda total, _: total, total, start), None

    return jax.lax.scan(turn, total, first + stride * jnp.arange(_TURNS, dtype=first.dtype))[0]


def transform_sum(samples: np.ndarray, model: RationalSpectrum, phasors: jax.Array, grid: Grid) -> jax.Array:
    """The sum at ``samples``, which are consecutive multiples of a divisor of ``grid.size``."""
    step = int(samples[1] - samples[0])
    dtype, size, freqs = phasors.dtype, grid.size // step, grid.freqs()
    # An inverse real FFT counts every line twice, but for the one at the Nyquist frequency.
    scale = np.where(2 * np.arange(grid.first, grid.last + 1) == size, size, size / 2).astype(dtype)
    lines = jax.lax.complex(phasors[0] * scale, -phasors[1] * scale)
    lead = -int(samples[0]) // step

    fixed = jax.lax.stop_gradient(model)
    times = jnp.clip((samples * grid.dt).astype(dtype), 0, _END * fixed.peak_time)
    progress, change = _progress(fixed, times).sum(axis=0), _change(fixed, times, freqs[-1])
    count = jnp.clip(jnp.ceil(change[-1] / _PANEL[dtype.name]), 1, _TURNS**3)
    place = change * (count / change[-1])
    panel_of = jnp.minimum(jnp.floor(place), count - 1)

    def add_panel(total: jax.Array, panel: jax.Array) -> jax.Array:
        low, high = jnp.interp(jnp.minimum(panel, count - 1) + np.array([0, 1], dtype), place, progress)
        frozen = jnp.interp(low + (high - low) * _NODES.astype(dtype), progress, times)
        nodes = _progress(fixed, frozen).sum(axis=0)

        @partial(jax.checkpoint, prevent_cse=False)
        def add_node(total: jax.Array, node: jax.Array) -> tuple[jax.Array, None]:
            amplitude = unit_amplitude(*peak_shape(model, frozen[node]), freqs.astype(dtype))
            motion = jnp.fft.irfft(jnp.pad(amplitude * lines, (grid.first, size // 2 - grid.last)), size)
            motion = jnp.pad(motion, (lead, max(len(samples) - lead - size, 0)), mode="wrap")[: len(samples)]
            own, *others = jnp.roll(nodes, -node)
            weight = math.prod((progress - other) * (1 / (own - other)) for other in others)
            return total + jnp.where(panel_of == panel, weight, 0) * motion, None

        return jax.lax.scan(add_node, total, jnp.arange(len(_NODES)))[0]

    total = _add_each(add_panel, count, _TURNS**3, jnp.zeros(len(samples), dtype), jnp.zeros((), dtype))
    return propagate_nan(total, count)
