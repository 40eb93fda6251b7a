"""An oscillator's response variance under the rational spectrum, in closed form."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import standard_promotion
from jaxseis.site import RationalFilter
from jaxseis.stochastic import _model
from jaxseis.stochastic._model import RationalSpectrum


class ResponseVariance(NamedTuple):
    """Variances of relative displacement (cm2), relative velocity (cm2/s2) and absolute acceleration (gal2)."""

    displacement: jax.Array
    velocity: jax.Array
    acceleration: jax.Array


def _product(*polynomials: Sequence[Any]) -> list[Any]:
    """Coefficients run from the highest power down."""
    result: list[Any] = [1.0]
    for factor in polynomials:
        terms: list[Any] = [0.0] * (len(result) + len(factor) - 1)
        for i, x in enumerate(result):
            for j, y in enumerate(factor):
                terms[i + j] += x * y
        result = terms
    return result


def _square_integral(numerator: Sequence[Any], denominator: Sequence[Any]) -> jax.Array:
    """``integral |B(iw) / A(iw)|^2 dw / 2 pi`` over all w, for a stable A of higher degree than B.

    Routh's reduction lowers the degree by one a step. It equals the sum of residues, but needs no roots, so
    coincident poles are no special case.
    """
    a = list(denominator)
    b = [0.0] * (len(a) - 1 - len(numerator)) + list(numerator)
    total: Any = 0.0
    while b:
        alpha, beta = a[0] / a[1], b[0] / a[1]
        total += beta * (b[0] / a[0]) / 2
        odd = [a[i + 1] if i % 2 == 0 and i + 1 < len(a) else 0.0 for i in range(len(a))]
        a, b = ([x - k * y for x, y in zip(p, odd, strict=False)][1:] for p, k in ((a, alpha), (b, beta)))
    return total


@jit
@standard_promotion
def unit_variance(
    frequency: jax.Array,
    bandwidth: jax.Array,
    periods: jax.Array,
    damping: jax.Array,
    site: RationalFilter | None,
) -> ResponseVariance:
    """The variances for ``alpha = 1``. The arguments broadcast."""
    # Frequencies are measured against one between the ground's and the oscillator's, to stay within float32.
    unit = jnp.sqrt(frequency / periods)
    ground, own = frequency / unit, 1 / (periods * unit)
    zeros: list[Any] = [[1.0, 0.0]]
    poles = [[1.0, 2 * bandwidth * ground, ground**2], [1.0, 2 * damping * own, own**2]]
    if site is not None:  # b(f) is the squared modulus of one stable section, so b^2 takes two.
        soil = site.frequency / unit
        zeros += [[math.sqrt(2) * site.gain * soil, soil**2]] * 2
        poles += [[1.0, 2 * site.damping * soil, soil**2]] * 2
    outputs = ([1.0], [1.0, 0.0], [2 * damping * own, own**2])
    found = (
        4 * bandwidth * ground * _square_integral(_product(*zeros, o), _product(*poles)) for o in outputs
    )
    return ResponseVariance(*(x / (2 * math.pi * unit) ** k for x, k in zip(found, (4, 2, 0), strict=True)))


def checked_oscillators(periods: Values, damping: Values, site: RationalFilter | None, dtype: Any) -> tuple:
    """Periods of zero or more, one damping ratio above zero, and one site filter or None."""
    rule = "be a fraction above 0 and below 1 (5 % is 0.05): an undamped variance grows without bound"
    damping = _checks.scalar(
        "damping", _checks.checked("damping", damping, lambda h: (h > 0) & (h < 1), rule, dtype)
    )
    site = None if site is None else _model.checked_site(site, dtype)
    return _checks.non_negative("periods", periods, dtype), damping, site


@jit
@standard_promotion
def _variance(
    model: RationalSpectrum,
    times: jax.Array,
    periods: jax.Array,
    damping: jax.Array,
    site: RationalFilter | None,
) -> ResponseVariance:
    periods = periods.reshape(periods.shape + (1,) * times.ndim)
    unit = unit_variance(*_model.peak_shape(model, times), periods, damping, site)
    return ResponseVariance(*(_model.rms(model, times) ** 2 * x for x in unit))


def response_variance(
    model: RationalSpectrum,
    times: Values,
    periods: Values,
    damping: Values = 0.05,
    *,
    site: RationalFilter | None = None,
) -> ResponseVariance:
    """The variance ``integral |H(w)|^2 b(f)^2 G(t, w) dw`` of linear oscillators, in closed form.

    This is the stationary response to the spectrum at each time, over all frequencies. A real response lags it
    by about ``T / (4 pi damping)``, and a simulated motion is cut to its band: `expected_spectrum` allows for
    both.

    Args:
        model: As from `scenario` or `fit`.
        times: In s from the onset.
        periods: Natural periods in s, positive.
        damping: The damping ratio, above 0.
        site: A filter from bedrock to the surface.

    Returns:
        Three variances of shape ``(*periods.shape, *times.shape)``.

    >>> from jaxseis.stochastic import scenario
    >>> model = scenario(7.0, 50.0)
    >>> round(float(response_variance(model, model.peak_time, 0.5).acceleration ** 0.5))
    111
    """
    dtype = _checks.float_dtype(model, times, periods, damping, site)
    checked = checked_oscillators(_checks.positive("periods", periods, dtype), damping, site, dtype)
    return _variance(_model.checked_model(model, dtype), _checks.finite("times", times, dtype), *checked)
