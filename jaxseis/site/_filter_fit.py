"""The rational site filter from given amplifications, or from a profile."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import aligned, propagate_nan, safe_abs, safe_sqrt
from jaxseis.site._filter import RationalFilter, evaluate
from jaxseis.site._profile import Profile
from jaxseis.site._waves import transfer_function

_PAPER_FREQS = (0.55, 2.53, 10.03)

#: The fit's bounds on f_s, a and h. They keep a flat target, whose best f_s is infinite, in reach.
_LOWER, _UPPER = np.array([0.01, 1e-3, 0.01]), np.array([1e3, 1e3, 1e3])

#: The weight that holds the fit where the data leave a parameter free.
_PULL = 1e-3


class FilterFit(NamedTuple):
    """A filter, and how well it fits.

    Attributes:
        filter: a `RationalFilter`.
        misfit: the rms of ``ln(b / target)``.
        exact: whether this is the three-point solution. Otherwise it is the least-squares fit.
        converged: whether it is exact, or the fit reached a minimum.
    """

    filter: RationalFilter
    misfit: jax.Array
    exact: jax.Array
    converged: jax.Array


def _three_point(values: jax.Array, freqs: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Solve ``b (1 + q f^2 + p f^4) - r f^2 = 1`` at three points. Returns (f_s, a, h), and whether it is real."""
    y = freqs**2
    columns = jnp.stack([values * y, values, -jnp.ones_like(y)])
    cofactors = jnp.cross(jnp.roll(columns, -1, 0), jnp.roll(columns, -2, 0))
    determinant = (cofactors[0] * columns[0]).sum()
    p, q, r = (cofactors * ((1 - values) / y)[None]).sum(1) / jnp.where(determinant == 0, 1, determinant)
    square = jax.lax.rsqrt(jnp.where(p > 0, p, 1))
    real = (determinant != 0) & (p > 0) & (r >= 0) & (q * square + 2 > 0)
    return safe_sqrt(jnp.where(real, jnp.stack([square, r * square / 2, (q * square + 2) / 4]), 1)), real


def _log_residuals(params: jax.Array, values: jax.Array, freqs: jax.Array) -> jax.Array:
    return jnp.log(
        jnp.divide(*aligned(evaluate(RationalFilter(*jnp.moveaxis(params, -1, 0)), freqs), values))
    )


def _least_squares(values: jax.Array, freqs: jax.Array) -> tuple[jax.Array, jax.Array]:
    from jaxseis.calibration import minimize  # It loads optax, which nothing else here needs.

    axes = np.geomspace(0.05, 200, 25), np.geomspace(0.05, 50, 13), np.geomspace(0.05, 50, 13)
    trials = np.stack(np.meshgrid(*axes), -1).reshape(-1, 3).astype(values.dtype)
    middle = np.log([3.0, 1.0, 1.0]).astype(values.dtype)

    def loss(params: jax.Array) -> jax.Array:
        pull = _PULL * jnp.subtract(*aligned(jnp.log(params), middle))
        return (_log_residuals(params, values, freqs) ** 2).mean(-1) + (pull**2).sum(-1)

    fit = minimize(loss, jnp.asarray(trials)[loss(jnp.asarray(trials)).argmin()], lower=_LOWER, upper=_UPPER)
    return fit.params, fit.converged


@partial(jit, static="search")
def _fit(values: jax.Array, freqs: jax.Array, search: bool) -> FilterFit:
    def one(values: jax.Array) -> Any:
        exact = jnp.array(False)
        params, converged = _least_squares(values, freqs) if search else (jnp.ones_like(values), exact)
        if len(freqs) == 3:
            solution, real = _three_point(values, freqs)
            exact = real & (jnp.abs(_log_residuals(solution, values, freqs)).max() < 1e-3)
            params = jnp.where(exact, solution, params)
        misfit = safe_sqrt((_log_residuals(params, values, freqs) ** 2).mean())
        return *propagate_nan(params, misfit), misfit, exact, (exact | converged) & jnp.isfinite(misfit)

    frequency, gain, damping, *report = jnp.vectorize(one, signature="(f)->(),(),(),(),(),()")(values)
    return FilterFit(RationalFilter(frequency, gain, damping), *report)


def fit_filter(amplification: Values, freqs: Values = _PAPER_FREQS) -> FilterFit:
    """The rational filter that has the given amplifications ``(..., f)`` at ``freqs`` (Hz).

    Three points are matched exactly where a real filter can: with ``p = f_s^-4``, ``q = (4 h^2 - 2) / f_s^2``
    and ``r = 2 a^2 / f_s^2``, each gives ``b (1 + q f^2 + p f^4) - r f^2 = 1``. Otherwise, and for more
    points, this minimizes the squares of ``ln(b / target)``, and ``exact`` is false. The default frequencies
    are those of Kameda, Sugito and Ueda.

    >>> fit = fit_filter([1.3, 2.0, 0.8])
    >>> [round(float(x), 2) for x in fit.filter], bool(fit.exact)
    ([2.73, 2.83, 1.46], True)
    """
    dtype = _checks.float_dtype(amplification, freqs)
    values = _checks.positive("amplification", amplification, dtype)
    freqs = _checks.positive("freqs", freqs, dtype)
    if freqs.ndim != 1 or len(freqs) < 3 or values.shape[-1:] != freqs.shape:
        raise ValueError(
            f"amplification has shape {values.shape} and freqs {freqs.shape}: give one value at each of three "
            "or more frequencies"
        )
    if len(freqs) == 3 and not _checks.traced(values, freqs):
        # The search takes seconds to compile, so it is left out where it has nothing to do.
        fit = _fit(values, freqs, search=False)
        if not _checks.traced(fit) and np.all(fit.exact):
            return fit
    return _fit(values, freqs, search=True)


def profile_filter(profile: Profile, freqs: Values | None = None) -> FilterFit:
    """The rational filter closest to a profile's amplification of outcrop motion.

    By default it is fitted at 96 frequencies spaced evenly in their logarithm from 0.1 to 10 Hz. One filter
    has one peak, so it follows a profile's trend and not its higher modes: read ``misfit``. For strong motion,
    pass the strain-compatible profile of `equivalent_linear`. ``freqs=(0.55, 2.53, 10.03)`` is the paper's rule.
    """
    if freqs is None:
        freqs = np.geomspace(0.1, 10, 96).astype(_checks.float_dtype(profile))
    return fit_filter(safe_abs(transfer_function(profile, freqs)), freqs)
