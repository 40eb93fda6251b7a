"""The rational evolutionary spectrum: its parameters, and what follows from them without sampling."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import propagate_nan, standard_promotion
from jaxseis.site import RationalFilter, amplification

BAND = (0.1, 10.0)

#: The lowest predominant frequency (Hz) and bandwidth. Each is approached over a width of half its value.
FREQUENCY_FLOOR, BANDWIDTH_FLOOR = 0.2, 0.02

#: The length of a motion in units of ``peak_time``. The envelope is then at 0.7 % of its peak.
LENGTH = 8.0


class RationalSpectrum(NamedTuple):
    """The six parameters of the evolutionary spectrum: see `evolutionary_spectrum`.

    Change one with ``model._replace(...)``. Both rates at 0 give the amplitude-modulated model, EMP-IBRA.

    Attributes:
        peak_rms: gamma, the largest rms acceleration over all frequencies, in gal.
        peak_time: t_m, the time of that peak, in s.
        frequency: A2, the predominant frequency at t_m, in Hz.
        frequency_rate: A1, its change in Hz/s.
        bandwidth: B2, the width of the spectral peak at t_m, like a damping ratio.
        bandwidth_rate: B1, its change in 1/s.
    """

    peak_rms: Any
    peak_time: Any
    frequency: Any
    frequency_rate: Any
    bandwidth: Any
    bandwidth_rate: Any

    def checked(self) -> "RationalSpectrum":
        """The model with scalar fields of one float type. Raises ValueError for a field out of its range."""
        return checked_model(self)


class Grid(NamedTuple):
    """``n`` samples at ``dt``, and the frequencies ``k / (size dt)`` for ``k`` from ``first`` to ``last``."""

    dt: float
    n: int
    size: int
    first: int
    last: int

    def freqs(self) -> np.ndarray:
        return np.arange(self.first, self.last + 1) / (self.size * self.dt)


def checked_model(model: RationalSpectrum, dtype: Any = None) -> RationalSpectrum:
    """``model`` with scalar fields of one float type, each in its range."""
    if not isinstance(model, RationalSpectrum):
        raise ValueError(
            f"model must be a RationalSpectrum, as from scenario(), but is a {type(model).__name__}"
        )
    dtype = dtype or _checks.float_dtype(model)
    rules = (_checks.non_negative, *[_checks.positive] * 2, _checks.finite, _checks.positive, _checks.finite)
    fields = zip(rules, (f"model.{name}" for name in model._fields), model, strict=True)
    return RationalSpectrum(*(_checks.scalar(name, rule(name, value, dtype)) for rule, name, value in fields))


def checked_band(band: tuple[float, float]) -> tuple[float, float]:
    """A static pair of rising frequencies."""
    edges = _checks.static("band", band)
    if edges.shape != (2,) or not 0 <= edges[0] < edges[1]:
        raise ValueError(
            f"band must be two frequencies (low, high) in Hz with 0 <= low < high, but is {band}"
        )
    return float(edges[0]), float(edges[1])


def _floored(x: jax.Array, floor: float) -> jax.Array:
    return floor * (1 + 0.5 * jax.nn.softplus(2 * (x / floor - 1)))


def peak_shape(model: RationalSpectrum, times: Any) -> tuple[jax.Array, jax.Array]:
    """The predominant frequency f_p(t) and the bandwidth beta(t), with their floors."""
    since = times - model.peak_time
    return (
        _floored(model.frequency + model.frequency_rate * since, FREQUENCY_FLOOR),
        _floored(model.bandwidth + model.bandwidth_rate * since, BANDWIDTH_FLOOR),
    )


def unit_amplitude(frequency: jax.Array, bandwidth: jax.Array, freqs: Any) -> jax.Array:
    """``sqrt(G / alpha)``, whose square integrates to 1 over angular frequency."""
    gap = (frequency - freqs) * (frequency + freqs)
    scale = jnp.sqrt(2 * bandwidth * frequency) / jnp.pi
    return scale * freqs * jax.lax.rsqrt(gap**2 + (2 * bandwidth * frequency) ** 2 * freqs**2)


@jit
def rms(model: RationalSpectrum, times: jax.Array) -> jax.Array:
    """``sqrt(alpha(t))``, which is 0 before the start."""
    s = jnp.maximum(times, 0) / model.peak_time
    return model.peak_rms * s * jnp.exp(1 - s)


def checked_site(site: RationalFilter, dtype: Any) -> RationalFilter:
    """One site filter with fields of this float type. `amplification` checks their ranges."""
    at_zero = amplification(site, np.zeros((), dtype))
    fields = (
        _checks.finite(f"site.{name}", _checks.scalar(f"site.{name}", x), dtype)
        for name, x in site._asdict().items()
    )
    return RationalFilter(*(propagate_nan(x, at_zero) if _checks.traced(site) else x for x in fields))


def site_gain(site: RationalFilter | None, freqs: Any, dtype: Any) -> Any:
    """The site's amplification ``b(f)``, which is 1 on bedrock."""
    if site is None:
        return np.ones(np.shape(freqs), dtype)
    return amplification(checked_site(site, dtype), jnp.asarray(freqs, dtype))


def envelope(model: RationalSpectrum, times: Values) -> jax.Array:
    """The rms acceleration over all frequencies, ``gamma (t / t_m) exp(1 - t / t_m)``, in gal, at ``times`` in s."""
    dtype = _checks.float_dtype(model, times)
    return rms(checked_model(model, dtype), _checks.finite("times", times, dtype))


def duration(model: RationalSpectrum) -> jax.Array:
    """The time in s by which the motion is over: ``8 t_m``, which holds all but 0.002 % of its energy."""
    return LENGTH * jnp.asarray(_checks.positive("model.peak_time", model.peak_time))


@jit
@standard_promotion
def _spectrum(model: RationalSpectrum, times: jax.Array, freqs: jax.Array, gain: jax.Array) -> jax.Array:
    times = times.reshape(times.shape + (1,) * freqs.ndim)
    return (rms(model, times) * unit_amplitude(*peak_shape(model, times), freqs) * gain) ** 2


def evolutionary_spectrum(
    model: RationalSpectrum, times: Values, freqs: Values, *, site: RationalFilter | None = None
) -> jax.Array:
    """The one-sided power spectrum ``G(t, f)`` in gal2 s/rad, of shape ``(*times.shape, *freqs.shape)``.

    With ``r = f / f_p``, after Kameda, Sugito and Ueda::

        G = alpha * 2 beta / (pi^2 f_p) * r^2 / ((1 - r^2)^2 + 4 beta^2 r^2) * b(f)^2
        alpha = gamma^2 (t / t_m)^2 exp(2 (1 - t / t_m))
        f_p = A1 (t - t_m) + A2,   beta = B1 (t - t_m) + B2

    ``f_p`` is floored smoothly at 0.2 Hz, and ``beta`` at 0.02. On bedrock ``b`` is 1, and ``G`` integrates
    over ``w = 2 pi f`` to ``alpha``. ``times`` are in s and ``freqs`` in Hz.
    """
    dtype = _checks.float_dtype(model, times, freqs)
    freqs = _checks.non_negative("freqs", freqs, dtype)
    times = _checks.finite("times", times, dtype)
    return _spectrum(checked_model(model, dtype), times, freqs, site_gain(site, freqs, dtype))


def _quadrature(low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss points and weights over a band, on panels as narrow as the narrowest spectral peak."""
    start, end = max(low, min(1e-2, high / 2)), min(high, 1e4)
    edges = np.geomspace(start, end, 2 + int(np.log(end / start) / (2 * BANDWIDTH_FLOOR)))
    edges = np.concatenate([[low] * (low < start), edges])
    points, weights = np.polynomial.legendre.leggauss(6)
    half = np.diff(edges)[:, None] / 2
    freqs, weights = (edges[:-1, None] + half * (1 + points)).ravel(), (half * weights).ravel()
    if high > end:  # G falls as 1 / f^2 out there
        return np.append(freqs, end), np.append(weights, end * (1 - end / high))
    return freqs, weights


@jit
def _integral(model: RationalSpectrum, times: jax.Array, freqs: jax.Array, gain: jax.Array) -> jax.Array:
    return _spectrum(model, times, freqs, gain).sum(axis=-1)


def mean_square(
    model: RationalSpectrum,
    times: Values,
    *,
    site: RationalFilter | None = None,
    band: tuple[float, float] = BAND,
) -> jax.Array:
    """The expected square of the acceleration in gal2 at ``times`` in s: `evolutionary_spectrum` over ``band``.

    ``band`` is static, in Hz. ``(0, inf)`` gives ``alpha(t)`` on bedrock.

    >>> from jaxseis.stochastic import scenario
    >>> model = scenario(7.0, 50.0)
    >>> round(float(mean_square(model, model.peak_time) / model.peak_rms**2), 2)
    0.56
    """
    dtype = _checks.float_dtype(model, times)
    freqs, weights = _quadrature(*checked_band(band))
    gain = site_gain(site, freqs, dtype) * np.sqrt(2 * np.pi * weights).astype(dtype)
    return _integral(
        checked_model(model, dtype), _checks.finite("times", times, dtype), freqs.astype(dtype), gain
    )


def energy_after(peak_times: Any) -> Any:
    """The share of the motion's energy that comes after this many times ``t_m``."""
    s = 2 * np.clip(peak_times, 0, 100)
    return np.exp(-s) * (1 + s + s**2 / 2)
