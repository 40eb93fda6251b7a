"""Motions from the rational evolutionary spectrum."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, signal
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._limits import LARGEST_CUT
from jaxseis._numerics import standard_promotion
from jaxseis.site import RationalFilter
from jaxseis.stochastic import _model
from jaxseis.stochastic._cosines import cosine_sum
from jaxseis.stochastic._model import BAND, Grid, RationalSpectrum

#: The frequency step is at most the inverse of this many seconds, so that short motions resolve the band.
_SHORTEST_PERIOD = 20.0


def _grid(dt: Values, n: int, band: tuple[float, float]) -> Grid:
    # Seven digits make a float32 time step give the same grid as the number that it stands for.
    step = _checks.static_step(dt)
    step = float(f"{step:.7g}") if getattr(dt, "dtype", None) == np.float32 else step
    n = _checks.count("n", n, 2)
    low, high = _model.checked_band(band)
    if high * step > 0.5 * (1 + 1e-6):
        raise ValueError(
            f"band reaches {high:g} Hz, above the Nyquist frequency of {0.5 / step:g} Hz: "
            f"lower the band, or use dt of at most {0.5 / high:g} s"
        )
    size = max(n, math.ceil(_SHORTEST_PERIOD / step - 1e-6))
    first = max(1, math.ceil(low * size * step - 1e-6))
    last = min(size // 2, math.floor(high * size * step + 1e-6))
    if last < first:
        raise ValueError(f"band {low:g}-{high:g} Hz holds no multiple of {1 / (size * step):g} Hz: widen it")
    return Grid(step, n, size, first, last)


def frequencies(dt: Values, n: int, *, band: tuple[float, float] = BAND) -> np.ndarray:
    """The frequencies in Hz of the cosines in a motion: the multiples of ``1 / max(n dt, 20 s)`` within ``band``."""
    return _grid(dt, n, band).freqs()


def _checked(model: RationalSpectrum, site: RationalFilter | None, grid: Grid, dtype: Any) -> tuple:
    model = _model.checked_model(model, dtype)
    if not _checks.traced(model.peak_time):
        length, peak_time = grid.n * grid.dt, float(np.asarray(model.peak_time))
        if (cut := _model.energy_after(length / peak_time)) > LARGEST_CUT:
            _checks.warn(
                f"a duration of {length:g} s cuts off {cut:.0%} of the motion's energy: "
                f"use n = {math.ceil(_model.LENGTH * peak_time / grid.dt)} samples to hold it all"
            )
    return model, _model.site_gain(site, grid.freqs(), dtype)


@partial(jit, static="grid at_rest")
@standard_promotion
def _motion(
    phases: jax.Array, model: RationalSpectrum, gain: jax.Array, grid: Grid, at_rest: bool
) -> jax.Array:
    weights = gain * math.sqrt(4 * math.pi / (grid.size * grid.dt))
    shape = _model.rms(model._replace(peak_rms=1), (np.arange(grid.n) * grid.dt).astype(phases.dtype))
    acc = model.peak_rms * shape * cosine_sum(model, weights, phases, grid)
    return signal.correct_baseline(acc, grid.dt, envelope=shape) if at_rest else acc


@partial(jit, static="grid at_rest")
def _random_motion(
    key: jax.Array, model: RationalSpectrum, gain: jax.Array, grid: Grid, at_rest: bool
) -> jax.Array:
    # Drawn in float32, so that a key gives the same motion in both float widths.
    turns = jax.random.uniform(key, gain.shape, jnp.float32)
    return _motion(2 * jnp.pi * turns.astype(gain.dtype), model, gain, grid, at_rest)


def synthesize(
    phases: Values,
    model: RationalSpectrum,
    dt: Values,
    n: int,
    *,
    site: RationalFilter | None = None,
    band: tuple[float, float] = BAND,
    at_rest: bool = False,
) -> jax.Array:
    """The motion ``(n,)`` in gal with the given ``phases`` in radians, one for each of `frequencies`.

    This is the deterministic function beneath `simulate`, whose other arguments it shares.
    """
    grid, dtype = _grid(dt, n, band), _checks.float_dtype(phases, model)
    phases = _checks.finite("phases", phases, dtype)
    if phases.shape != grid.freqs().shape:
        raise ValueError(
            f"phases must have shape {grid.freqs().shape}, that of frequencies(dt, n, band=band), "
            f"but has shape {phases.shape}"
        )
    return _motion(phases, *_checked(model, site, grid, dtype), grid, bool(at_rest))


def simulate(
    key: jax.Array,
    model: RationalSpectrum,
    dt: Values,
    n: int,
    *,
    site: RationalFilter | None = None,
    band: tuple[float, float] = BAND,
    at_rest: bool = False,
) -> jax.Array:
    """One motion ``(n,)`` in gal: ``sum_k sqrt(2 G(t, f_k) dw) cos(2 pi f_k t + phi_k)``, with uniform phases.

    ``G`` is `evolutionary_spectrum`, and the result is within 0.2 % rms of the plain sum. Use ``jax.vmap``
    over keys, models or both for an ensemble. The phases are ``2 pi`` times ``jax.random.uniform`` in float32.

    Args:
        key: a JAX random key.
        model: as from `scenario` or `fit`.
        dt: the time step in s (static).
        n: the number of samples (static). ``n * dt`` should reach `duration`. Unless the model is traced,
            there is a warning if more than 1 % of its energy is cut off.
        site: a filter from bedrock to the surface.
        band: the lowest and highest frequency in Hz (static), at most Nyquist. The band is part of the
            model: the spectrum falls as ``1 / f^2``, and is not rescaled to it.
        at_rest: apply `jaxseis.signal.correct_baseline` under the motion's envelope, so that velocity and
            displacement end at zero. Use it wherever displacement matters.

    >>> from jaxseis.stochastic import scenario
    >>> simulate(jax.random.key(0), scenario(7.0, 50.0), dt=0.01, n=4096).shape
    (4096,)
    """
    key, grid = _checks.random_key(key), _grid(dt, n, band)
    return _random_motion(key, *_checked(model, site, grid, _checks.float_dtype(model)), grid, bool(at_rest))
