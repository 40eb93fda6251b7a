"""A record beside the motions of a model."""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, _chunks, measures
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis.stochastic import _model
from jaxseis.stochastic._cells import in_band
from jaxseis.stochastic._model import BAND, RationalSpectrum
from jaxseis.stochastic._synthesis import simulate

_PERIODS = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)
_SAMPLES_AT_ONCE = 2**21


class Measures(NamedTuple):
    """Arias intensity (cm/s), 5-95 % duration (s), PGA (gal) and 5 % pseudo-acceleration (gal)."""

    arias: jax.Array
    duration: jax.Array
    pga: jax.Array
    psa: jax.Array


class Comparison(NamedTuple):
    """The result of `compare`.

    Attributes:
        acc: The record within the band, in gal.
        motion: One of the model's motions, from its onset, at the record's time step.
        periods: Those of ``psa``, in s.
        record: The record's ``arias`` (cm/s), 5-95 % ``duration`` (s), ``pga`` and 5 % ``psa`` (gal).
        motions: The same for the motions, with a leading axis of their 16th, 50th and 84th percentiles.
        misfit: The rms over the periods of ``ln(median psa / record's psa)``.
    """

    acc: jax.Array
    motion: jax.Array
    periods: jax.Array
    record: Measures
    motions: Measures
    misfit: jax.Array


def _measures(acc: jax.Array, dt: float, periods: np.ndarray) -> Measures:
    return Measures(
        measures.arias_intensity(acc, dt),
        measures.significant_duration(acc, dt),
        measures.pga(acc),
        measures.pseudo_acceleration(acc, dt, periods, 0.05),
    )


@partial(jit, static="dt n band periods count")
def _ensemble(
    key: jax.Array, model: RationalSpectrum, dt: float, n: int, band: tuple, periods: tuple, count: int
) -> tuple[jax.Array, Measures]:
    def chunk(indices: jax.Array) -> tuple[jax.Array, Measures]:
        acc = jax.vmap(lambda i: simulate(jax.random.fold_in(key, i), model, dt, n, band=band))(indices)
        return acc[:1], _measures(acc, dt, np.array(periods, acc.dtype))

    size = (
        min(count, max(1, _SAMPLES_AT_ONCE // n))
        if _chunks.on_cpu()
        else _chunks.chunk_size(count, 1, 100 * n)
    )
    motions, found = _chunks.map_chunks(chunk, jnp.arange(count), size)
    return motions[-1], jax.tree.map(
        lambda x: jnp.percentile(x, jnp.array([16, 50, 84], x.dtype), axis=0), found
    )


@jit
def _misfit(record: jax.Array, percentiles: jax.Array) -> jax.Array:
    silent = record == 0
    ratio = percentiles[1] / jnp.where(silent, 1, record)
    return jnp.where(silent.any(), jnp.inf, jnp.sqrt(jnp.mean(jnp.log(ratio) ** 2)))


def compare(
    key: jax.Array,
    acc: Values,
    dt: Values,
    model: RationalSpectrum,
    *,
    band: tuple[float, float] = BAND,
    periods: Values | None = None,
    count: int = 400,
) -> Comparison:
    """Compare the measures of one record, within the band, with those of ``count`` motions of a model.

    Args:
        key: A JAX random key.
        acc: The record in gal, ``(n,)``.
        dt: Its time step in s (static).
        model: As from `fit`. Its ``peak_time`` sets the motions' length, so it cannot be traced.
        band: The band of the fit, in Hz.
        periods: In s (static). The default is those of twelve from 0.1 to 4 s that lie within the band.
        count: The number of motions.
    """
    acc, band = _checks.record(acc), _model.checked_band(band)
    if acc.ndim != 1:
        raise ValueError(f"compare takes one record, but acc has shape {acc.shape}")
    step = float(f"{_checks.static_step(dt):.7g}")
    model = _model.checked_model(model, acc.dtype)
    if periods is None:
        periods = [period for period in _PERIODS if band[0] <= 1 / period <= band[1]] or [2 / sum(band)]
    grid = tuple(_checks.static("periods", periods).ravel().tolist())
    length = _model.LENGTH * _checks.static("model.peak_time", model.peak_time) + max(grid)
    n = 2 ** math.ceil(math.log2(length / step))
    motion, motions = _ensemble(key, model, step, n, band, grid, _checks.count("count", count))
    limited = in_band(acc, step, np.array(band, acc.dtype))
    record = _measures(limited, step, np.array(grid, acc.dtype))
    misfit = _misfit(record.psa, motions.psa)
    return Comparison(limited, motion, jnp.array(grid, acc.dtype), record, motions, misfit)
