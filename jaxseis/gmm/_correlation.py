"""How a model's residuals correlate between periods and with duration, and the conditional spectrum."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis.gmm._inputs import spectral_periods
from jaxseis.gmm._table import PGA, PGV

#: Bradley's (2011, 2012) correlation of PSA with a peak value, by segment: its longest period, the values that
#: it runs between, and the centre and the steepness of that step.
_WITH_PEAK = {
    PGA: ((0.2, 1, 0.895, 0.06, 1.6), (np.inf, 0.97, 0.25, 0.8, 0.8)),
    PGV: (
        (0.1, 0.73, 0.54, 0.045, 1.8),
        (0.75, 0.54, 0.81, 0.28, 1.5),
        (2.5, 0.80, 0.76, 1.1, 3.0),
        (np.inf, 0.76, 0.70, 5, 3.2),
    ),
}
_PGA_WITH_PGV = 0.733

#: Bradley's (2011) correlation with duration, by period.
_WITH_DURATION = {
    "d5_75": {PGV: -0.259, PGA: -0.442, 0.01: -0.45, 0.09: -0.39, 0.3: -0.39, 1.4: -0.06, 6.5: 0.16, 10: 0},
    "d5_95": {
        PGV: -0.211, PGA: -0.405, 0.01: -0.41, 0.04: -0.41, 0.08: -0.38, 0.26: -0.35, 1.4: -0.02, 6: 0.23, 10: 0.02,
    },
}  # fmt: skip


class ConditionalSpectrum(NamedTuple):
    """The lognormal distribution of PSA, given its value at one period.

    Attributes:
        median: the conditional mean spectrum ``(..., p)``, in the units of the model's median.
        sigma: the standard deviation of ln PSA ``(..., p)``, which is 0 at the conditioning period.
        covariance: that of ln PSA, ``(..., p, p)``.
        epsilon: by how many standard deviations the given PSA exceeds the model's median, ``(...)``.
    """

    median: jax.Array
    sigma: jax.Array
    covariance: jax.Array
    epsilon: jax.Array


def _between_periods(short: np.ndarray, long: np.ndarray) -> np.ndarray:
    c1 = 1 - np.sin(0.366 * np.log(long / np.maximum(short, 0.109)))
    c2 = 1 - 0.105 * (1 - 1 / (1 + np.exp(100 * np.minimum(long, 0.2) - 5))) * (long - short) / (
        long - 0.0099
    )
    c4 = c1 + 0.5 * (np.sqrt(c1) - c1) * (1 + np.cos(np.pi * short / 0.109))
    return np.select([long < 0.109, short > 0.109, long < 0.2], [c2, c1, np.minimum(c2, c4)], c4)


def _with_peak(peak: float, periods: np.ndarray) -> np.ndarray:
    segments = np.array(_WITH_PEAK[peak])
    _, p, q, centre, steepness = np.moveaxis(segments[np.searchsorted(segments[:, 0], periods)], -1, 0)
    return (p + q) / 2 - (p - q) / 2 * np.tanh(steepness * np.log(periods / centre))


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    first = first.reshape(first.shape + (1,) * second.ndim)
    low, high = np.minimum(first, second), np.maximum(first, second)
    short, long = np.maximum(low, 0.01), np.maximum(high, 0.01)
    cases = [low == high, high == PGA, low == PGV, low == PGA]
    values = [np.ones(()), np.array(_PGA_WITH_PGV), _with_peak(PGV, long), _with_peak(PGA, long)]
    return np.select(cases, values, _between_periods(short, long))


def correlation(periods: Values, others: Values | None = None) -> np.ndarray:
    """The correlation of ln PSA between periods, after Baker and Jayaram (2008).

    Periods are static and lie from 0.01 to 10 s; a shorter one counts as 0.01 s. Period 0 is PGA and -1 is PGV,
    whose correlations are Bradley's (2011, 2012). A matrix that includes them need not be positive definite.

    Returns:
        Each of ``periods`` with each of ``others``, which default to ``periods``: ``(*periods, *others)``.

    >>> round(float(correlation(0.1, 0.5)), 4), correlation([0.2, 1.0, 3.0]).shape
    (0.4745, (3, 3))
    """
    first = spectral_periods("periods", periods, pgv=True)
    second = first if others is None else spectral_periods("others", others, pgv=True)
    return _correlation(first, second).astype(_checks.float_dtype(periods, others))


def duration_correlation(periods: Values, measure: str = "d5_95") -> np.ndarray:
    """The correlation of ln PSA with the logarithm of the significant duration, after Bradley (2011).

    ``periods`` are as in `correlation`, and ``measure`` is ``"d5_95"`` or ``"d5_75"``.
    """
    grid = spectral_periods("periods", periods, pgv=True)
    points = _WITH_DURATION[_checks.choice("measure", measure, _WITH_DURATION)]
    knots, values = np.array([point for point in points.items() if point[0] > 0]).T
    spectral = np.interp(np.log(np.maximum(grid, 0.01)), np.log(knots), values)
    found = np.select([grid == PGV, grid == PGA], [points[PGV], points[PGA]], spectral)
    return found.astype(_checks.float_dtype(periods))


@jit
def _conditional(
    median: jax.Array, sigma: jax.Array, psa: jax.Array, at: jax.Array, with_given: jax.Array, rest: jax.Array
) -> ConditionalSpectrum:
    median, sigma, psa, with_given = jnp.broadcast_arrays(median, sigma, psa[..., None], with_given)
    epsilon = jnp.take(jnp.log(psa / median) / sigma, at, axis=-1)
    rest = jnp.broadcast_to(rest, (*sigma.shape, len(rest)))
    return ConditionalSpectrum(
        median * jnp.exp(with_given * sigma * epsilon[..., None]),
        sigma * jnp.sqrt(jnp.diagonal(rest, axis1=-2, axis2=-1)),
        sigma[..., :, None] * sigma[..., None, :] * rest,
        epsilon,
    )


def conditional_spectrum(
    periods: Values, median: Values, sigma: Values, *, period: float, psa: Values
) -> ConditionalSpectrum:
    """A model's spectrum, given that PSA at ``period`` equals ``psa``, after Baker (2011).

    With ``r(T)`` the `correlation` with ``period``, ``ln median`` moves by ``r(T) sigma(T) epsilon``, and the
    covariance becomes ``sigma(T) sigma(U) (correlation(T, U) - r(T) r(U))``.

    Args:
        periods: ``(p,)`` in s (static). They must include ``period``.
        median: the model's median ``(..., p)``.
        sigma: its standard deviation of ln PSA ``(..., p)``.
        period: the conditioning period in s (static).
        psa: the given PSA ``(...)``, in the units of ``median``.

    >>> found = conditional_spectrum([0.2, 1.0], [400.0, 200.0], [0.6, 0.7], period=1.0, psa=500.0)
    >>> found.median.round().tolist()
    [567.0, 500.0]
    """
    grid, dtype = spectral_periods("periods", periods, pgv=True), _checks.float_dtype(median, sigma, psa)
    given = float(_checks.scalar("period", spectral_periods("period", period, pgv=True)))
    median, sigma = _checks.positive("median", median, dtype), _checks.positive("sigma", sigma, dtype)
    if grid.ndim != 1 or median.shape[-1:] != grid.shape or sigma.shape[-1:] != grid.shape:
        raise ValueError(
            f"median and sigma need one value for each period along their last axis, but periods has shape "
            f"{grid.shape}, median {median.shape} and sigma {sigma.shape}"
        )
    if not (matches := np.isclose(grid, given, rtol=1e-6, atol=0)).any():
        raise ValueError(f"periods must include the conditioning period of {given:g} s: add it to them")
    matrix, at = _correlation(grid, grid), np.int32(matches.argmax())
    rest = matrix - np.outer(matrix[at], matrix[at])
    psa = _checks.positive("psa", psa, dtype)
    return _conditional(median, sigma, psa, at, matrix[at].astype(dtype), rest.astype(dtype))
