"""Table 1 of Kameda, Sugito and Ueda, refitted to the models of many records."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, calibration
from jaxseis._checks import EXACT, Values
from jaxseis._compile import jit
from jaxseis._numerics import standard_promotion
from jaxseis.stochastic._model import RationalSpectrum


def _terms(m: Any, d: Any, xp: Any) -> dict[str, Any]:
    """The terms of the five rows that are linear in their coefficients, in the order of the printed table."""
    one = xp.ones_like(m)
    terms = {
        "peak_rms": [one, m, xp.log10(d + 30)],
        "peak_time": [one, m, m**2, d, m * d],
        "frequency": [one, d, m * d, m**2 * d, d**2, m * d**2, m**2 * d**2],
        "frequency_rate": [x * (m <= 7.5) for x in (one, m, m**2)],
        "bandwidth": [one, m, m**2, d, m * d, m**2 * d],
    }
    return {name: xp.stack(row, axis=-1) for name, row in terms.items()}


class ScenarioFit(NamedTuple):
    """The result of `fit_scenario`.

    Attributes:
        coefficients: For each parameter, its row's coefficients in the order that `fit_scenario` lists.
        scatter: Each row's residual standard deviation: in log10 for ``peak_rms``, else in the parameter's unit.
        converged: Whether the one nonlinear row, ``bandwidth_rate``, reached a minimum.
    """

    coefficients: RationalSpectrum
    scatter: RationalSpectrum
    converged: jax.Array

    @standard_promotion
    def scenario(self, magnitude: Values, distance: Values) -> RationalSpectrum:
        """The model that the refitted table gives. Polynomials hold only within the range of their records."""
        dtype = self.coefficients.peak_rms.dtype
        m, d = (
            _checks.finite("magnitude", magnitude, dtype),
            _checks.non_negative("distance", distance, dtype),
        )
        m, d = jnp.broadcast_arrays(m, d)
        rows = {
            name: jnp.sum(x * getattr(self.coefficients, name), -1) for name, x in _terms(m, d, jnp).items()
        }
        factor, power = self.coefficients.bandwidth_rate
        return RationalSpectrum(
            **rows | {"peak_rms": 10 ** rows["peak_rms"]}, bandwidth_rate=factor * (d + 30) ** power
        )


@jit
def _fit_bandwidth_rate(distance: jax.Array, rate: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    centre = jnp.log(distance + 30).mean()
    found = calibration.least_squares(
        lambda p: p[0] * jnp.exp(p[1] * (jnp.log(distance + 30) - centre)) - rate,
        (rate.mean(), -0.5),
        lower=(None, -3.0),
        upper=(None, 3.0),
    )
    factor, power = found.params
    scatter = jnp.sqrt(2 * found.loss / (rate.size - 2))
    return jnp.stack([factor * jnp.exp(-power * centre), power]), scatter, found.converged


def fit_scenario(magnitude: Values, distance: Values, models: RationalSpectrum) -> ScenarioFit:
    """Refit the table behind `scenario` to many records, a row at a time by least squares.

    The rows keep the paper's forms, with these terms::

        log peak_rms     1, M, log(D + 30)
        peak_time        1, M, M^2, D, M D
        frequency        1, D, M D, M^2 D, D^2, M D^2, M^2 D^2
        frequency_rate   1, M, M^2, and 0 above M 7.5
        bandwidth        1, M, M^2, D, M D, M^2 D
        bandwidth_rate   k (D + 30)^c, with the coefficients (k, c): a record's rate may be negative

    Args:
        magnitude: ``(records,)``, static, with three or more different values of at most 7.5.
        distance: ``(records,)`` in km, static.
        models: Fields of shape ``(records,)``, as in ``fit(acc, dt).model`` for eight or more records.
    """
    dtype = _checks.float_dtype(models)
    m = _checks.finite("magnitude", _checks.static("magnitude", magnitude), np.float64)
    d = _checks.non_negative("distance", _checks.static("distance", distance), np.float64)
    rows = {
        name: _checks.finite(f"models.{name}", x, dtype)
        for name, x in RationalSpectrum(*models)._asdict().items()
    }
    rows["peak_rms"] = jnp.log(_checks.positive("models.peak_rms", rows["peak_rms"])) / math.log(10)
    if len(shapes := {x.shape for x in (m, d, *rows.values())}) > 1 or m.ndim != 1:
        raise ValueError(f"magnitude, distance and each field of models must be (records,), but are {shapes}")
    if m.size < 8:
        raise ValueError(
            f"the regression has up to 7 coefficients for a parameter, so {m.size} records are too few"
        )

    coefficients, scatter = {}, {}
    for name, terms in _terms(m, d, np).items():
        # Powers of M and D are nearly collinear, so their pseudo-inverse is formed on the host in float64.
        scale = np.maximum(np.linalg.norm(terms, axis=0), 1e-300)
        if np.linalg.matrix_rank(terms / scale, rtol=1e-7) < len(scale):
            raise ValueError(
                f"the records do not determine the row for {name}: it needs three or more different magnitudes of at "
                f"most 7.5, each at several distances, and the records have {np.unique(m).size} in all"
            )
        solver = np.linalg.pinv(terms / scale) / scale[:, None]
        coefficients[name] = jnp.matmul(solver.astype(dtype), rows[name], precision=EXACT)
        residuals = rows[name] - jnp.matmul(terms.astype(dtype), coefficients[name], precision=EXACT)
        scatter[name] = jnp.sqrt(jnp.sum(residuals**2) / (m.size - len(scale)))
    rate, rate_scatter, converged = _fit_bandwidth_rate(d.astype(dtype), rows["bandwidth_rate"])
    return ScenarioFit(
        RationalSpectrum(**coefficients, bandwidth_rate=rate),
        RationalSpectrum(**scatter, bandwidth_rate=rate_scatter),
        converged,
    )
