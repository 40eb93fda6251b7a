"""Standard errors from the curvature of a loss."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxseis._matrices import inverse
from jaxseis._trees import PyTree, as_floats, flatten


def covariance(loss: Callable[[PyTree], ArrayLike], params: PyTree) -> jax.Array:
    """The inverse Hessian of ``loss`` at its minimum: the covariance, if it is a negative log-likelihood.

    Returns:
        ``(p, p)``, in the order of ``jax.tree.leaves(params)``. A parameter that the loss does not determine
        has an infinite variance, and a point that is not a minimum gives NaN.
    """
    x, rebuild = flatten(as_floats(params, "params"))
    return jax.jit(lambda x: inverse(jax.hessian(lambda x: loss(rebuild(x)))(x)))(x)


def standard_errors(loss: Callable[[PyTree], ArrayLike], params: PyTree) -> Any:
    """The square roots of the diagonal of `covariance`, as a pytree like ``params``.

    ``loss`` must be a negative log-likelihood, summed over independent data, and ``params`` its minimum away
    from any bound. For a sum of squares with unknown scatter, use `least_squares`.

    >>> y = jnp.array([1.0, 2.0, 3.0, 4.0])
    >>> float(standard_errors(lambda mean: jnp.sum((y - mean) ** 2) / 2, 2.5))
    0.5
    """
    _, rebuild = flatten(as_floats(params, "params"))
    return rebuild(jnp.sqrt(jnp.diagonal(covariance(loss, params))))
