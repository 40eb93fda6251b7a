"""Least squares and random event terms, on checked records."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxseis import calibration
from jaxseis._numerics import standard_promotion
from jaxseis.empirical._records import Records


class Problem(NamedTuple):
    """A regression's static part. ``log_form(params, magnitude, distance, **predictors)`` is in log10."""

    log_form: Callable[..., jax.Array]
    classes: int
    events: int


class Solution(NamedTuple):
    """With ground classes, the leaves of ``params`` and ``std`` have a leading axis over them."""

    params: Any
    std: Any
    within: Any
    between: Any
    event_terms: Any
    converged: jax.Array


def residuals(problem: Problem, params: Any, records: Records) -> jax.Array:
    """``log10(observed / predicted)``."""

    def predict(params: Any, magnitude: Any, distance: Any, predictors: dict[str, Any]) -> jax.Array:
        return problem.log_form(params, magnitude, distance, **predictors)

    arguments = (records.magnitude, records.distance, records.predictors)
    if problem.classes:
        predicted = jax.vmap(predict)(jax.tree.map(lambda x: x[records.ground], params), *arguments)
    else:
        predicted = predict(params, *arguments)
    if predicted.shape not in ((), records.value.shape):
        raise ValueError(f"form must return one value per record, but returns shape {predicted.shape}")
    return jnp.log10(records.value) - predicted


@standard_promotion
def class_sum(problem: Problem, records: Records, x: jax.Array) -> jax.Array:
    """The sum over each class, or over all records."""
    if not problem.classes:
        return jnp.sum(x)
    return jnp.sum(jnp.where(records.ground == jnp.arange(problem.classes)[:, None], x, 0), axis=1)


def correlation(problem: Problem, records: Records, residual: jax.Array) -> jax.Array:
    """R: the correlation of the observed logarithms with the predicted ones."""

    def centred(x: jax.Array) -> jax.Array:
        mean = class_sum(problem, records, x) / class_sum(problem, records, jnp.ones_like(x))
        return x - (mean[records.ground] if problem.classes else mean)

    x, y = centred(jnp.log10(records.value)), centred(jnp.log10(records.value) - residual)
    xx, xy, yy = (class_sum(problem, records, z) for z in (x * x, x * y, y * y))
    return xy / jnp.sqrt(xx * yy)


def least_squares(problem: Problem, init: Any, bounds: Any, records: Records, weight: jax.Array) -> Solution:
    """Separate regressions of the classes, solved as one. ``weight`` is how often each record counts."""
    fit = calibration.least_squares(
        lambda params: jnp.sqrt(weight) * residuals(problem, params, records),
        init,
        lower=bounds[0],
        upper=bounds[1],
    )
    size = sum(leaf.size for leaf in jax.tree.leaves(init))
    squares = class_sum(problem, records, weight * residuals(problem, fit.params, records) ** 2)
    scatter = jnp.sqrt(squares / (class_sum(problem, records, weight) - size / max(problem.classes, 1)))
    pooled = jnp.sqrt(2 * fit.loss / (weight.size - size))
    ratio = jnp.where(pooled > 0, scatter / pooled, 1)
    std = jax.tree.map(lambda x: jnp.where(jnp.isinf(x), x, (x.T * ratio).T), fit.std)
    return Solution(fit.params, std, scatter, None, None, fit.converged)


def event_terms(
    problem: Problem, start: Solution, bounds: Any, records: Records, weight: jax.Array
) -> Solution:
    """Maximum likelihood with one random term an event. ``weight`` is how often each event counts.

    An event's covariance, ``within^2 I + between^2 11'``, has a closed inverse and determinant, so the
    likelihood needs only each event's mean residual.
    """

    def per_event(x: jax.Array) -> jax.Array:
        return jax.ops.segment_sum(x, records.event, problem.events)

    sizes = per_event(jnp.ones_like(records.value))
    present = jnp.where(sizes > 0, weight, 0)
    # Rounding counts as scatter, so that the likelihood of exact data has a maximum.
    rounding = (100 * jnp.finfo(sizes.dtype).eps) ** 2

    def parts(unknowns: Any) -> tuple[jax.Array, jax.Array, jax.Array]:
        params, within, between = unknowns
        residual = residuals(problem, params, records)
        return residual, per_event(residual) / jnp.maximum(sizes, 1), within**2 + sizes * between**2

    def loss(unknowns: Any) -> jax.Array:
        residual, mean, variance = parts(unknowns)
        spread = jnp.sum(weight[records.event] * ((residual - mean[records.event]) ** 2 + rounding))
        inside = jnp.sum(present * (sizes - 1)) * jnp.log(unknowns[1] ** 2) + spread / unknowns[1] ** 2
        return (inside + jnp.sum(present * (jnp.log(variance) + sizes * mean**2 / variance))) / 2

    scatter = jnp.sqrt(jnp.mean(residuals(problem, start.params, records) ** 2) + rounding)
    # `between` enters squared and is left free, so that zero is an ordinary minimum.
    fit = calibration.minimize(
        loss,
        (start.params, 0.85 * scatter, 0.5 * scatter),
        lower=(bounds[0], 0.0, None),
        upper=(bounds[1], None, None),
    )
    params, within, between = fit.params
    _, mean, variance = parts(fit.params)
    std = calibration.standard_errors(loss, jax.lax.stop_gradient(fit.params))[0]
    std = jax.tree.map(lambda plain, x: jnp.where(jnp.isinf(plain), plain, x), start.std, std)
    return Solution(
        params, std, within, jnp.abs(between), sizes * between**2 / variance * mean, fit.converged
    )


def solve(problem: Problem, init: Any, bounds: Any, records: Records, weight: jax.Array) -> Solution:
    """Fit, with NaN for a coefficient that the records do not determine."""
    by_record = weight[records.event] if problem.events else weight
    found = least_squares(problem, init, bounds, records, by_record)
    if problem.events:
        found = event_terms(problem, found, bounds, records, weight)
    params = jax.tree.map(lambda x, std: jnp.where(jnp.isinf(std), jnp.nan, x), found.params, found.std)
    sound = jnp.stack([jnp.isfinite(leaf).all() for leaf in jax.tree.leaves(params)]).all()
    return found._replace(params=params, converged=found.converged & sound)
