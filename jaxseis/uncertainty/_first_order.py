"""First-order propagation of variance."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree

from jaxseis import _checks
from jaxseis._chunks import map_members
from jaxseis._compile import jit
from jaxseis._numerics import safe_divide, safe_sqrt, standard_promotion
from jaxseis._trees import PyTree
from jaxseis.uncertainty._inputs import Correlation, checked_inputs

#: The most rows or columns of a Jacobian that are computed at once.
_TOGETHER = 48


def coefficient_of_variation(result: Any) -> Any:
    """``std / |mean|``."""
    return jax.tree.map(lambda std, mean: std / jnp.abs(mean), result.std, result.mean)


class FirstOrder(NamedTuple):
    """The result of `first_order`.

    Attributes:
        mean: the function at the mean inputs.
        std: its standard deviation.
        sensitivity: ``df / dx``, laid out as by ``jax.jacobian``: a pytree like the inputs, whose leaves
            have the shape ``(*output.shape, *input.shape)``.
        share: each input's part of the variance, ``c_i (Cov c)_i / Var``, in the same layout. The shares sum
            to 1, or to 0 where there is no variance. Correlation can make one negative.
    """

    mean: PyTree
    std: PyTree
    sensitivity: PyTree
    share: PyTree

    @property
    def cov(self) -> Any:
        """The coefficient of variation, ``std / |mean|``."""
        return coefficient_of_variation(self)


def _split(array: jax.Array, like: Any) -> Any:
    """Cut the last axis into the leaves of a pytree."""
    leaves, structure = jax.tree.flatten(like)
    blocks = jnp.split(array, np.cumsum([leaf.size for leaf in leaves])[:-1], -1)
    return jax.tree.unflatten(
        structure, [b.reshape(b.shape[:-1] + x.shape) for b, x in zip(blocks, leaves, strict=True)]
    )


def _matrix(linear: Callable[[Any], jax.Array], like: jax.Array) -> jax.Array:
    """A linear function of each unit vector, in groups of equal size."""
    size = len(like)
    if size <= _TOGETHER:
        return jax.vmap(linear)(np.eye(size, dtype=like.dtype))
    return map_members(
        lambda i: linear(jax.nn.one_hot(i, size, dtype=like.dtype)), np.arange(size), _TOGETHER
    )


@jit
@standard_promotion
def _report(
    value: Any, slopes: jax.Array, mean: PyTree, std: jax.Array, correlation: Correlation
) -> FirstOrder:
    # Scaled, since the square of a quantity such as a seismic moment overflows float32.
    effect = jnp.where(std == 0, 0, slopes) * std
    size = jax.lax.stop_gradient(jnp.abs(effect).max(-1, keepdims=True))
    effect = safe_divide(effect, size)
    parts = effect * correlation.times(effect)
    variance = jnp.maximum(parts.sum(-1, keepdims=True), 0)

    def by_output(rows: jax.Array) -> Any:
        return jax.tree.map(lambda x: jnp.moveaxis(x, 0, -1), _split(rows.T, value))

    def by_both(rows: jax.Array) -> Any:
        return jax.tree.map(lambda x: _split(x, mean), by_output(rows))

    spread = _split((size * safe_sqrt(variance))[:, 0], value)
    return FirstOrder(value, spread, by_both(slopes), by_both(safe_divide(parts, variance)))


def first_order(
    f: Callable[[PyTree], PyTree], mean: PyTree, std: PyTree, correlation: PyTree = None
) -> FirstOrder:
    """The mean and the scatter of ``f(x)`` to first order: ``E = f(mean)`` and ``Var = c' Cov c``, ``c = df/dx``.

    It costs one reverse pass for each output, or one forward pass for each input if those are fewer. It is
    exact for a linear function. Otherwise check it against `monte_carlo`, which takes the same arguments.

    Args:
        f: a differentiable function of a pytree, which returns a real array or a pytree of them.
        mean: the inputs' means. A list of numbers counts as one array.
        std: their standard deviations: one number, a pytree like ``mean``, or a dict of some fields by name.
            None stands for 0.
        correlation: one matrix over all inputs, in the order of ``jax.tree.leaves(mean)``; or, like ``std``, a
            matrix or None for each field. It must be positive semi-definite. The default is independence.

    >>> result = first_order(lambda x: x["a"] * x["b"], {"a": 2.0, "b": 3.0}, {"a": 0.1, "b": 0.2})
    >>> float(result.mean), round(float(result.std), 3), round(float(result.share["b"]), 2)
    (6.0, 0.5, 0.64)
    """
    inputs = checked_inputs(mean, std, correlation)
    x = jnp.asarray(inputs.mean)

    def flat(x: jax.Array) -> tuple[jax.Array, Any]:
        value = f(inputs.rebuild(x))
        if not all(jnp.issubdtype(jnp.result_type(leaf), jnp.floating) for leaf in jax.tree.leaves(value)):
            raise ValueError(
                "f must return real floats: take the modulus of a complex result, and drop flags"
            )
        return ravel_pytree(value)[0], value

    y, pull, value = jax.vjp(flat, x, has_aux=True)
    if len(y) <= len(x):
        slopes = _matrix(lambda row: pull(row)[0], y)
    else:
        slopes = _matrix(lambda column: jax.jvp(flat, (x,), (column,), has_aux=True)[1], x).T
    if not _checks.traced(y, inputs.tree) and not np.isfinite(y).all():
        f(
            inputs.tree
        )  # A call outside a trace can name the bad value that a differentiated one turned into NaN.

    return _report(value, slopes, inputs.tree, inputs.std, inputs.correlation)
