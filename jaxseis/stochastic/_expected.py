"""The expected response spectrum with no sampling, and the model that has a given one."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, calibration
from jaxseis._checks import EXACT, Values
from jaxseis._compile import jit
from jaxseis._numerics import standard_promotion
from jaxseis.site import RationalFilter
from jaxseis.stochastic import _model
from jaxseis.stochastic._model import BAND, RationalSpectrum
from jaxseis.stochastic._variance import checked_oscillators, unit_variance

_TIMES, _LEVELS = 48, 24

#: An oscillator of this period is rigid within any practical band, and stands for T = 0.
_RIGID = 1e-4


class SpectrumFit(NamedTuple):
    """The result of `fit_spectrum`. ``misfit`` is the rms of ``ln(expected / target)``."""

    model: RationalSpectrum
    misfit: jax.Array
    converged: jax.Array


def _nodes(
    natural: jax.Array, damping: jax.Array, band: jax.Array
) -> tuple[jax.Array, jax.Array, np.ndarray]:
    """Frequencies, their steps, and which lie in the band. They are logarithmic, and crowd at resonance."""
    lowest, highest = jnp.minimum(natural, 0.2) / 30, jnp.maximum(natural, 30) * 10
    ends = jnp.stack([lowest, *jnp.clip(band, lowest, highest), highest])
    edges = jnp.arcsinh(jnp.log(ends / natural) / damping)
    counts = (16, 48, 16)
    points, weights = np.hstack([np.polynomial.legendre.leggauss(n) for n in counts]).astype(natural.dtype)
    part = np.repeat(np.arange(3), counts)
    half = jnp.diff(edges)[part] / 2
    u = edges[part] + half * (1 + points)
    freqs = natural * jnp.exp(damping * jnp.sinh(u))
    return freqs, half * weights * freqs * damping * jnp.cosh(u), part == 1


def _lagged(variance: jax.Array, rate: jax.Array) -> jax.Array:
    """The solution of ``v' = rate (variance - v)`` from rest, for a variance linear within each unit step."""
    since = jnp.arange(_TIMES)[:, None] - jnp.arange(_TIMES)
    gain = -jnp.expm1(-rate) / rate
    weights = jnp.where(since == 0, 1 - gain, rate * gain**2 * jnp.exp(-rate * jnp.maximum(since - 1, 0)))
    return jnp.matmul(jnp.where(since >= 0, weights, 0), variance, precision=EXACT)


def _mean_peak(variance: jax.Array, crossings: jax.Array, width: jax.Array) -> jax.Array:
    """The mean of the largest absolute value, from Vanmarcke's rate of first passage at each time."""
    top = variance.max()
    rms = jnp.sqrt(jnp.maximum(variance / top, 1e-4))
    step = 6 / _LEVELS
    x = (jnp.arange(_LEVELS, dtype=rms.dtype)[:, None] + 0.5) * step / rms
    first = (
        -jnp.expm1(-math.sqrt(math.pi / 2) * width**1.2 * x) * jnp.exp(-(x**2) / 2) / -jnp.expm1(-(x**2) / 2)
    )
    return jnp.sqrt(top) * step * jnp.sum(-jnp.expm1(-jnp.sum(crossings * first, axis=1)))


def _one_period(
    model: RationalSpectrum,
    period: jax.Array,
    damping: jax.Array,
    site: RationalFilter | None,
    band: jax.Array,
) -> jax.Array:
    period = jnp.maximum(period, _RIGID)
    step = _model.LENGTH * model.peak_time / _TIMES
    times = step * jnp.arange(1, _TIMES + 1, dtype=period.dtype)
    frequency, bandwidth = _model.peak_shape(model, times)
    omega = 2 * math.pi / period
    closed = unit_variance(frequency, bandwidth, period, damping, site).displacement * omega**2 * omega**2

    # The closed form gives the level. The share in the band and the spectral moments are not rational.
    freqs, steps, inside = _nodes(1 / period, damping, band)
    ratio = freqs * period
    gain = _model.site_gain(site, freqs, freqs.dtype) / jnp.hypot(1 - ratio**2, 2 * damping * ratio)
    density = (_model.unit_amplitude(frequency[:, None], bandwidth[:, None], freqs) * gain) ** 2
    density /= jnp.sum(density * steps, axis=1, keepdims=True)
    m0, m1, m2 = (jnp.sum(density * (steps * inside * freqs**k), axis=1) for k in range(3))
    stationary = _model.rms(model._replace(peak_rms=1), times) ** 2 * closed * m0

    width = jnp.sqrt(jnp.maximum(1 - (m1 / m0) * (m1 / m2), 1e-4))
    variance = _lagged(stationary, 2 * damping * omega * step)
    return model.peak_rms * _mean_peak(variance, 2 * jnp.sqrt(m2 / m0) * step, width)


@jit
@standard_promotion
def _expected(
    model: RationalSpectrum,
    periods: jax.Array,
    damping: jax.Array,
    site: RationalFilter | None,
    band: jax.Array,
) -> jax.Array:
    return jax.vmap(lambda T: _one_period(model, T, damping, site, band))(periods.ravel()).reshape(
        periods.shape
    )


def expected_spectrum(
    model: RationalSpectrum,
    periods: Values,
    damping: Values = 0.05,
    *,
    site: RationalFilter | None = None,
    band: tuple[float, float] = BAND,
) -> jax.Array:
    """The mean pseudo-acceleration of the motions of `simulate`, in gal, with no sampling.

    `response_variance` is cut to the band and delayed by the oscillator's build-up, and Vanmarcke's rate of
    first passage gives the distribution of the peak. It is an approximation, within 15 % from 0 to 2 s.
    It is too low on a very narrow spectrum, and at periods longer than the strong shaking.

    Args:
        model: As from `scenario` or `fit`.
        periods: Natural periods in s, of any shape, which the result shares. 0 gives PGA.
        damping: The damping ratio, above 0.
        site: A filter from bedrock to the surface.
        band: The motion's lowest and highest frequency in Hz (static).

    >>> from jaxseis.stochastic import scenario
    >>> expected_spectrum(scenario(7.0, 50.0), [0.0, 0.2, 1.0]).round()
    Array([173., 490.,  93.], dtype=float32)
    """
    dtype = _checks.float_dtype(model, periods, damping, site)
    checked = checked_oscillators(periods, damping, site, dtype)
    return _expected(_model.checked_model(model, dtype), *checked, np.array(_model.checked_band(band), dtype))


@jit
def _fit_spectrum(
    target: jax.Array,
    peak_time: jax.Array,
    periods: jax.Array,
    damping: jax.Array,
    site: RationalFilter | None,
    band: jax.Array,
) -> SpectrumFit:
    zero = jnp.zeros_like(peak_time)

    def misfits(shape: tuple[jax.Array, jax.Array]) -> jax.Array:
        model = RationalSpectrum(zero + 1, peak_time, shape[0], zero, shape[1], zero)
        return jnp.log(_expected(model, periods, damping, site, band) / target)

    def residuals(shape: tuple[jax.Array, jax.Array]) -> jax.Array:
        found = misfits(shape)
        return found - found.mean()  # The level has a closed form.

    weights = (target / target.max()) ** 4
    start = jnp.clip(jnp.average(1 / jnp.maximum(periods, 0.05), weights=weights), 0.5, 10)
    found = calibration.least_squares(residuals, (start, zero + 0.7), lower=(0.2, 0.02), upper=(50.0, 20.0))
    frequency, bandwidth = found.params
    model = RationalSpectrum(
        jnp.exp(-misfits(found.params).mean()), peak_time, frequency, zero, bandwidth, zero
    )
    return SpectrumFit(model, jnp.sqrt(2 * found.loss / target.size), found.converged)


def fit_spectrum(
    periods: Values,
    target: Values,
    damping: Values = 0.05,
    *,
    peak_time: Values = 4.0,
    site: RationalFilter | None = None,
    band: tuple[float, float] = BAND,
) -> SpectrumFit:
    """The model whose `expected_spectrum` is nearest a target, by least squares on the logarithms.

    A response spectrum says little about time, so ``peak_time`` is given and both rates are 0. The three
    parameters that remain follow a smooth target only roughly: read ``misfit``, and use `design.match` where
    each motion must lie on the target.

    Args:
        periods: Three or more periods in s, ``(m,)``, each with the same weight.
        target: Pseudo-acceleration in gal, ``(m,)``.
        damping: The target's damping ratio.
        peak_time: t_m in s. The 5-95 % duration is about 2.7 times this; the default suits M 7.
        site: A filter from the model's bedrock to the target's surface.
        band: The band in Hz with which the model will be simulated (static).
    """
    dtype = _checks.float_dtype(periods, target, damping, peak_time, site)
    grid, damping, site = checked_oscillators(periods, damping, site, dtype)
    psa = _checks.positive("target", target, dtype)
    if grid.ndim != 1 or psa.shape != grid.shape or grid.size < 3:
        raise ValueError(
            f"periods and target must have one shape (m,) with m of 3 or more, but have {grid.shape} and "
            f"{psa.shape}: batch targets with jax.vmap"
        )
    peak_time = _checks.scalar("peak_time", _checks.positive("peak_time", peak_time, dtype))
    found = _fit_spectrum(psa, peak_time, grid, damping, site, np.array(_model.checked_band(band), dtype))
    if not _checks.traced(found) and not found.converged:
        _checks.warn(f"the fit to the target spectrum did not converge: its misfit is {found.misfit:.1%}")
    return found
