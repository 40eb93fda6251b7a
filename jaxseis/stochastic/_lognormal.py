"""Motions whose spectra and durations have a given joint lognormal distribution."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import EXACT, Values
from jaxseis._compile import jit
from jaxseis._numerics import safe_divide, safe_sqrt
from jaxseis.stochastic import _gain, _noise, _shaping

COMPONENTS = ("rotd50", "rotd100", "geometric_mean")

#: A record holds durations up to this many standard deviations above the median: all but 0.6 % of them.
_RAREST = 2.5
#: The negative eigenvalue that still counts as rounding. Twice this is added to each variance.
_ROUNDING = 1e-5
#: The number of corrections to the distribution, and the share of its error in scatter that each removes.
_COMPENSATIONS, _RELAXATION = 5, 0.5


class Normal(NamedTuple):
    """The normal variables ``mean + factor @ residuals``, where the residuals are independent and standard."""

    mean: jax.Array
    factor: jax.Array

    def at(self, residuals: jax.Array) -> jax.Array:
        return self.mean + _gain.dot(self.factor, residuals)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LognormalModel:
    """What `simulate_lognormal` draws its members from. Make one with `lognormal_model` or `gmm_model`.

    Attributes:
        periods: the periods in s at which a member's spectrum is drawn. A leading 0 is PGA.
        component: the measure of two horizontals that the distribution describes.
        horizontal: the ``mean`` and the ``factor`` of the covariance from which ln PSA is drawn.
        vertical: likewise, or None.
        duration: likewise, for the logarithm of the 5-95 % duration.
        pgv: likewise, for the logarithm of the horizontal PGV, or None.
        frequency: the predominant frequencies in Hz of the horizontal and the vertical motion.
        coda: how many times longer the long periods last than the rest.
        condition_period: the conditioning period in s, or None.
        condition_psa: every member's PSA there in gal, or None.
    """

    periods: tuple[float, ...] = field(metadata={"static": True}, repr=False)
    component: str = field(metadata={"static": True})
    horizontal: Normal = field(repr=False)
    vertical: Normal | None = field(repr=False)
    duration: Normal = field(repr=False)
    pgv: Normal | None = field(repr=False)
    frequency: jax.Array
    coda: jax.Array
    condition_period: float | None = field(metadata={"static": True})
    condition_psa: jax.Array | None

    @property
    def size(self) -> int:
        """The number of residuals that `synthesize_lognormal` takes."""
        return self.horizontal.factor.shape[-1] + 1

    @property
    def length(self) -> jax.Array:
        """The length in s of a record that holds the durations of all but 0.6 % of the members."""
        xp = _checks.array_module(self.duration)
        mean, factor = map(xp.asarray, self.duration)
        longest = xp.exp(mean + _RAREST * xp.sqrt((factor**2).sum(axis=-1)))
        return _noise.ONSET + xp.maximum(_shaping.DURATIONS * longest, longest + max(self.periods))


def _product(a: np.ndarray | jax.Array, b: np.ndarray | jax.Array) -> jax.Array:
    return jnp.matmul(a.astype(b.dtype), b, precision=EXACT)


def _cholesky(matrix: jax.Array) -> jax.Array:
    """The lower factor. The derivative of JAX's own can deadlock under ``vmap`` on a CPU with few cores."""
    index = jnp.arange(len(matrix))

    def eliminate(rest: jax.Array, k: jax.Array) -> tuple[jax.Array, jax.Array]:
        column = jnp.where(index >= k, rest[k], 0) / jnp.sqrt(rest[k, k])
        return rest - column[:, None] * column[None], column

    return jax.lax.scan(eliminate, (matrix + matrix.T) / 2, index)[1].T


def _interpolation(periods: np.ndarray, onto: np.ndarray) -> np.ndarray:
    """The matrix that interpolates in ln T. PGA counts as PSA at 0.01 s, or at half the shortest period."""
    least = min(0.01, periods[periods > 0].min() / 2)
    have, want = (np.log(np.maximum(x, least)) for x in (periods, onto))
    return np.stack([np.interp(want, have, unit) for unit in np.eye(periods.size)], axis=1)


def _pilot(size: int) -> np.ndarray:
    """Fixed residuals ``(size, draws)`` whose sample mean and covariance are exactly those of the distribution."""
    half = np.linalg.qr(np.random.RandomState(0).standard_normal((max(192, 2 * size), size)))[0].T
    return np.hstack([half, -half]) * math.sqrt(half.shape[1])


def _compensated(
    periods: np.ndarray, wanted: Normal, duration: Normal, frequency: jax.Array, coda: jax.Array
) -> Normal:
    """The distribution to draw from, so that the spectra that motions attain have the wanted one.

    No motion has a PSA far below its PGA, or a spectral displacement far below its PGD. Draws that do come out
    too high, which would raise the median and lower the scatter at the ends of the spectrum.
    """
    dtype, spectral = wanted.mean.dtype, np.flatnonzero(periods > 0)
    residuals, nodes = _pilot(wanted.factor.shape[1]).astype(dtype), periods[spectral]
    durations = jnp.exp(duration.mean + _product(duration.factor, residuals))
    goal = Normal(wanted.mean[spectral], wanted.factor[spectral])
    level, smooth = goal.mean.mean(), _gain.smoothing(nodes, 0.12)

    def improve(drawn: Normal, _: None) -> tuple[Normal, None]:
        spectra = (drawn.mean - level)[:, None] + _product(drawn.factor, residuals)
        found = jax.vmap(partial(_gain.attainable, nodes), (1, 0, None, None), 1)(
            spectra, durations, frequency, coda
        )
        # The attained spectra are skewed. This estimate of their centre lies between the mean and the median.
        offset = jnp.tanh((found + (level - goal.mean)[:, None]) / 0.5)
        high = 0.5 * offset.mean(axis=1) / jnp.maximum((1 - offset**2).mean(axis=1), 0.3)
        wide = _product(found, residuals.T / residuals.shape[1]) - goal.factor
        return Normal(
            drawn.mean - _product(smooth, high), drawn.factor - _RELAXATION * _product(smooth, wide)
        ), None

    drawn = jax.lax.scan(improve, goal, length=_COMPENSATIONS)[0]
    return Normal(wanted.mean.at[spectral].set(drawn.mean), wanted.factor.at[spectral].set(drawn.factor))


def _predominant(periods: np.ndarray, ln_psa: jax.Array) -> jax.Array:
    """The frequency of the spectrum's peak, as a smooth function of the spectrum."""
    spectral = np.flatnonzero(periods > 0)
    return jnp.exp(-_gain.dot(np.log(periods[spectral]), jax.nn.softmax(4 * ln_psa[spectral])))


@partial(jit, static="listed component condition_period")
def _build(
    listed: tuple[float, ...], component: str, condition_period: float | None, x: dict[str, jax.Array]
) -> LognormalModel:
    periods, dtype = np.array(listed), x["mean"].dtype
    grid = _gain.nodes(max(periods[0], 1e-9), periods[-1])
    if condition_period is not None and grid[0] <= condition_period <= grid[-1]:
        grid[np.abs(np.log(grid / condition_period)).argmin()] = condition_period
    grid = np.append(0, grid) if periods[0] <= 0.01 else grid

    factor = _cholesky(x["joint"] + 2 * _ROUNDING * np.eye(periods.size + 1, dtype=dtype))
    horizontal, duration = factor[:-1], x["duration_sigma"] * factor[-1]
    parts = {
        "horizontal": Normal(x["mean"], horizontal),
        "duration": Normal(jnp.log(x["duration"]), duration),
    }
    if "pgv" in x:
        # PGV goes with the periods at which the median's pseudo-velocity is largest.
        weights = jax.nn.softmax(2 * (x["mean"] + np.log(np.maximum(periods, 1e-9)).astype(dtype)))
        along = _product(weights, horizontal)
        parts["pgv"] = Normal(jnp.log(x["pgv"]), x["pgv_sigma"] * along * jax.lax.rsqrt((along**2).sum()))
    if "vertical_ratio" in x:
        # This correlation with the horizontal leaves the vertical as variable as it, and gives V/H its scatter.
        variance = (horizontal**2).sum(axis=1)
        r = jnp.maximum(1 - safe_divide(x["vertical_sigma"] ** 2, 2 * variance), 0)[:, None]
        parts = {
            k: Normal(mean, jnp.concatenate([f, jnp.zeros_like(f)], -1)) for k, (mean, f) in parts.items()
        }
        vertical = jnp.hstack([r * horizontal, safe_sqrt(1 - r**2) * horizontal])
        parts["vertical"] = Normal(x["mean"] + jnp.log(x["vertical_ratio"]), vertical)
    if condition_period is not None:
        at = _interpolation(periods, np.array([condition_period]))[0]
        row = _product(at, parts["horizontal"].factor)
        slope, excess = (
            row / (row**2).sum(),
            jnp.log(x["condition_psa"]) - _product(at, parts["horizontal"].mean),
        )
        for name, (mean, f) in parts.items():
            pull = _product(f, slope)
            parts[name] = Normal(mean + pull * excess, f - jnp.tensordot(pull, row, 0, precision=EXACT))

    onto = _interpolation(periods, grid)
    spectra = [parts[name] for name in ("horizontal", "vertical") if name in parts]
    spectra = [Normal(_product(onto, mean), _product(onto, f)) for mean, f in spectra]
    frequency = jnp.stack([_predominant(grid, spectrum.mean) for spectrum in spectra])
    stacked = Normal(*(jnp.stack(field) for field in zip(*spectra, strict=True)))
    drawn = jax.vmap(partial(_compensated, grid), (0, None, 0, None))(
        stacked, parts["duration"], frequency, x["coda"]
    )
    spectra = [Normal(mean, f) for mean, f in zip(*drawn, strict=True)]
    return LognormalModel(
        periods=tuple(grid.tolist()),
        component=component,
        horizontal=spectra[0],
        vertical=spectra[1] if len(spectra) > 1 else None,
        duration=parts["duration"],
        pgv=parts.get("pgv"),
        frequency=frequency,
        coda=x["coda"],
        condition_period=condition_period,
        condition_psa=x.get("condition_psa"),
    )


def _checked_periods(periods: Values) -> np.ndarray:
    grid = _checks.non_negative("periods", _checks.static("periods", periods), np.float64)
    if grid.ndim != 1 or (grid > 0).sum() < 2 or (np.diff(grid) <= 0).any():
        raise ValueError(f"periods must be a rising list with two or more above 0, but is {grid}")
    if grid[-1] < 0.1 or grid[-1] > 100:
        raise ValueError(f"the longest of the periods must be from 0.1 to 100 s, but is {grid[-1]:g} s")
    return grid


def _joint(periods: np.ndarray, covariance: Any, correlation: Any) -> Any:
    """The covariance of ln PSA and the duration's standard residual, checked to be one where it is concrete."""
    xp = _checks.array_module(covariance, correlation)
    covariance = xp.asarray(covariance)
    if xp is np:
        if not np.allclose(covariance, covariance.T, rtol=1e-4, atol=_ROUNDING):
            raise ValueError(
                "covariance must be symmetric: it may be a Cholesky factor, or have only one triangle filled in"
            )
        if (variance := np.diagonal(covariance)).min() < -_ROUNDING:
            raise ValueError(
                f"covariance is not positive semidefinite: the variance at {periods[variance.argmin()]:g} s is "
                f"{variance.min():.3g}"
            )
        if (least := np.linalg.eigvalsh(covariance.astype(np.float64))[0]) < -_ROUNDING:
            raise ValueError(
                f"covariance is not positive semidefinite: its least eigenvalue is {least:.3g}, so its "
                "correlations contradict one another. Use gmm.correlation, without PGA and PGV"
            )
    sigma = (np.sqrt if xp is np else safe_sqrt)(xp.maximum(xp.diagonal(covariance), 0))
    side = (correlation * sigma)[:, None]
    joint = xp.block([[covariance, side], [side.T, xp.ones((1, 1), covariance.dtype)]])
    if xp is np and np.linalg.eigvalsh(joint.astype(np.float64))[0] < -_ROUNDING:
        raise ValueError(
            "duration_correlation contradicts covariance: together they are not positive semidefinite. "
            "Weaken the correlation with duration, or make it smoother over the periods"
        )
    return joint


def lognormal_model(
    periods: Values,
    mean: Values,
    covariance: Values,
    duration: Values,
    *,
    duration_sigma: Values = 0.0,
    duration_correlation: Values = 0.0,
    coda: Values = 1.0,
    pgv: Values | None = None,
    pgv_sigma: Values = 0.0,
    vertical_ratio: Values | None = None,
    vertical_sigma: Values = 0.0,
    component: str = "rotd50",
    condition_period: float | None = None,
    condition_psa: Values | None = None,
) -> LognormalModel:
    """A model of motions with this mean and covariance of ln PSA, for `simulate_lognormal`.

    The motions have little energy outside the periods, so give the whole spectrum, such as 0.01-10 s. Between
    periods, a member's spectrum is linear in ln T. Even with no covariance, spectra scatter by about 0.1.

    Args:
        periods: ``(p,)`` in s, rising (static). A first period of 0, or of at most 0.01 s, also sets PGA.
        mean: the mean of ln PSA ``(p,)``, in gal at 5 % damping.
        covariance: the covariance of ln PSA ``(p, p)``. It may be singular.
        duration: the median 5-95 % significant duration in s.
        duration_sigma: the standard deviation of its logarithm.
        duration_correlation: the correlation of that logarithm with ln PSA, one number or ``(p,)``.
        coda: how many times longer the long periods last than the rest, from 1 to 4. They are those beyond
            2.5 times the period of the spectrum's peak.
        pgv, pgv_sigma: the median horizontal PGV in cm/s, and the standard deviation of its logarithm. The highest
            cycles are moved towards it, by about a quarter at most. By default PGV follows from the spectrum alone.
        vertical_ratio: the median of the vertical's PSA over ``exp(mean)``, one number or ``(p,)``. The
            vertical has the duration and the sigma of the horizontal.
        vertical_sigma: the standard deviation of the logarithm of that ratio, one number or ``(p,)``.
        component: the measure of two horizontals that the distribution describes: ``"rotd50"``,
            ``"rotd100"`` or ``"geometric_mean"``.
        condition_period: a period in s to condition on (static). Every member then has exactly ``condition_psa`` there.
        condition_psa: in gal.
    """
    grid = _checked_periods(periods)
    dtype = _checks.float_dtype(mean, covariance, duration, duration_sigma, vertical_ratio, condition_psa)

    def shaped(name: str, value: Any, *shapes: tuple[int, ...]) -> Any:
        if value.shape not in shapes:
            raise ValueError(f"{name} must have shape {shapes[0]} for these periods, but has {value.shape}")
        return (jnp if _checks.traced(value) else np).broadcast_to(value, shapes[0])

    def by_period(name: str, check: Any, value: Values) -> Any:
        return shaped(name, check(name, value, dtype=dtype), grid.shape, ())

    rule = "be the natural logarithm of PSA in gal, from -30 to 15"
    mean = _checks.checked("mean", mean, lambda x: (x > -30) & (x < 15), rule, dtype)
    covariance = shaped("covariance", _checks.finite("covariance", covariance, dtype), grid.shape * 2)
    bounded = partial(_checks.checked, ok=lambda x: abs(x) <= 1, rule="be from -1 to 1")
    x = {
        "mean": shaped("mean", mean, grid.shape),
        "joint": _joint(grid, covariance, by_period("duration_correlation", bounded, duration_correlation)),
        "duration": _checks.scalar("duration", _checks.positive("duration", duration, dtype)),
        "duration_sigma": _checks.scalar(
            "duration_sigma", _checks.non_negative("duration_sigma", duration_sigma, dtype)
        ),
        "coda": _checks.scalar(
            "coda", _checks.checked("coda", coda, lambda x: (x >= 1) & (x <= 4), "be from 1 to 4", dtype)
        ),
    }
    if pgv is not None:
        x["pgv"] = _checks.scalar("pgv", _checks.positive("pgv", pgv, dtype))
        x["pgv_sigma"] = _checks.scalar("pgv_sigma", _checks.non_negative("pgv_sigma", pgv_sigma, dtype))
    if vertical_ratio is not None:
        x["vertical_ratio"] = by_period("vertical_ratio", _checks.positive, vertical_ratio)
        x["vertical_sigma"] = by_period("vertical_sigma", _checks.non_negative, vertical_sigma)
    if (condition_period is None) != (condition_psa is None):
        raise ValueError("give condition_period and condition_psa together")
    if condition_psa is not None:
        condition_period = float(
            _checks.scalar("condition_period", _checks.static("condition_period", condition_period))
        )
        if not grid[0] <= condition_period <= grid[-1]:
            raise ValueError(
                f"condition_period must lie within {grid[0]:g}-{grid[-1]:g} s, but is {condition_period:g} s"
            )
        x["condition_psa"] = _checks.scalar(
            "condition_psa", _checks.positive("condition_psa", condition_psa, dtype)
        )
    return _build(
        tuple(grid.tolist()), _checks.choice("component", component, COMPONENTS), condition_period, x
    )
