"""Random inputs that stay within their bounds."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._compile import jit
from jaxseis._numerics import safe_sqrt, standard_promotion
from jaxseis._trees import PyTree, flatten
from jaxseis.uncertainty._inputs import Inputs, checked_inputs, per_input

_POINTS = np.linspace(-6, 6, 97)
_WEIGHTS = np.exp(-(_POINTS**2) / 2) / np.exp(-(_POINTS**2) / 2).sum()

#: The largest std between two bounds, over that of a variable which sits on the bounds themselves.
_WIDEST = 0.8


@jit
@standard_promotion
def _logit_normal(mean: jax.Array, std: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The centre and the width of a normal variable whose logistic function has this mean and std in (0, 1)."""
    points, weights = _POINTS.astype(mean.dtype), _WEIGHTS.astype(mean.dtype)
    # Mirrored to below one half, where a logistic function keeps its digits.
    sign, mean = jnp.where(mean > 0.5, -1, 1), jnp.where(mean > 0.5, 1 - mean, mean)
    narrow = std < 1e-3 * mean
    first = jnp.log(mean / (1 - mean)), std / (mean * (1 - mean))
    std = jnp.where(narrow, 0.1 * mean, std)

    def improve(_: Any, guess: Any) -> Any:
        centre, width = guess
        x = jax.nn.sigmoid(centre[:, None] + width[:, None] * points)
        average = (x * weights).sum(-1)
        spread = jnp.sqrt(((x / average[:, None] - 1) ** 2 * weights).sum(-1))
        slope = (x * (1 - x) * weights).sum(-1)
        wider = jnp.sqrt(jnp.log1p((std / mean) ** 2) / jnp.log1p(spread**2))
        return centre + jnp.log(mean / average) * average / slope, width * wider

    centre, width = jax.lax.fori_loop(0, 40, improve, (first[0], jnp.sqrt(jnp.log1p((std / mean) ** 2))))
    return sign * jnp.where(narrow, first[0], centre), jnp.where(narrow, first[1], width)


@standard_promotion
def marginals(inputs: Inputs, lower: PyTree, upper: PyTree) -> Any:
    """The arguments of `shape_normal` after the first."""
    low, high = (
        per_input("lower", lower, inputs.tree, -np.inf),
        per_input("upper", upper, inputs.tree, np.inf),
    )
    mean, std, dtype = inputs.mean, inputs.std, inputs.mean.dtype
    xp = _checks.array_module(mean, std, low, high)
    # An input with no scatter is left alone, wherever it lies.
    below, above = xp.isfinite(low) & (std > 0), xp.isfinite(high) & (std > 0)
    under, over = xp.where(below, mean - low, 1), xp.where(above, high - mean, 1)
    under = _checks.checked("mean - lower", under, lambda gap: gap > 0, "be positive", dtype)
    over = _checks.checked("upper - mean", over, lambda gap: gap > 0, "be positive", dtype)
    both = below & above
    centre = width = xp.zeros(mean.shape, dtype)
    if lower is not None and upper is not None:
        rule = f"be at most {_WIDEST} between two bounds"
        crowding = xp.where(both, std / xp.sqrt(under * over), 0)
        crowding = _checks.checked(
            "std / sqrt((mean - lower) (upper - mean))", crowding, lambda c: c <= _WIDEST, rule, dtype
        )
        place = xp.where(both, under / (under + over), 0.5)
        centre, width = _logit_normal(place, crowding * xp.sqrt(place * (1 - place)))
    return mean, std, below, above, under, over, centre, width


@jit
@standard_promotion
def shape_normal(normal: jax.Array, *marginal: Any) -> jax.Array:
    """Inputs from standard normal variables."""
    mean, std, below, above, under, over, centre, width = marginal
    gap = jnp.where(below, under, -over)
    sigma = safe_sqrt(jnp.log1p(jnp.where(below | above, std / gap, 0) ** 2))
    lognormal = mean - gap + gap * jnp.exp(jnp.sign(gap) * sigma * normal - sigma**2 / 2)
    # Clipped, so that rounding cannot put a value on its bound.
    inside = jnp.clip(jax.nn.sigmoid(centre + width * normal), 1e-30, 1 - 1e-5)
    logistic = mean - under + (under + over) * inside
    return jnp.where(below & above, logistic, jnp.where(below | above, lognormal, mean + std * normal))


def from_normal(
    normal: PyTree,
    mean: PyTree,
    std: PyTree,
    correlation: PyTree = None,
    *,
    lower: PyTree = None,
    upper: PyTree = None,
) -> Any:
    """One realization of the inputs, from independent standard normal variables laid out like ``mean``.

    An input with no bound is normal. With one bound, its distance from that bound is lognormal. With two,
    ``(x - lower) / (upper - x)`` is lognormal. Each has the given mean and std. The correlation is that of the
    underlying normal variables; at a COV of 0.3, positive correlations of lognormal inputs are within 0.011 of it.
    The bounds are given like ``std``, and the other arguments are those of `first_order`.
    """
    inputs = checked_inputs(mean, std, correlation)
    vector = flatten(jax.tree.map(lambda x: _checks.finite("normal", x, inputs.mean.dtype), normal))[0]
    if vector.shape != inputs.mean.shape:
        raise ValueError(f"normal has {vector.size} values, but there are {inputs.mean.size} inputs")
    return inputs.rebuild(
        shape_normal(inputs.correlation.times(vector, factor=True), *marginals(inputs, lower, upper))
    )


def lognormal_field(
    key: jax.Array, mean: PyTree, std: PyTree, correlation: PyTree = None, *, upper: PyTree = None
) -> Any:
    """One realization of positive, correlated values with this mean and std: `from_normal` with ``lower=0``.

    Pass `spatial_correlation` of the elements' centres for a field. ``upper`` keeps values below a bound as
    well: ``upper={"poisson": 0.5}`` for a `fem.Material`.

    >>> from jaxseis.uncertainty import spatial_correlation
    >>> correlation = spatial_correlation(np.arange(100.0), 10.0)
    >>> poisson = lognormal_field(jax.random.key(0), np.full(100, 0.45), 0.09, correlation, upper=0.5)
    >>> bool(0 < poisson.min() < poisson.max() < 0.5)
    True
    """
    inputs = checked_inputs(mean, std, correlation)
    return draw(key, inputs, marginals(inputs, 0.0, upper))


def draw(key: jax.Array, inputs: Inputs, marginal: Any) -> Any:
    """One realization."""
    normal = jax.random.normal(key, inputs.mean.shape, inputs.mean.dtype)
    return inputs.rebuild(shape_normal(inputs.correlation.times(normal, factor=True), *marginal))
