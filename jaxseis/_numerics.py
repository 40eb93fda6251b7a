"""Small numerical tools that the models share."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero

P = ParamSpec("P")
R = TypeVar("R")

#: The horizontal directions over which the rotated measures take their percentiles. No cosine is negative.
ANGLES = np.radians(np.arange(-90.0, 90.0))


def standard_promotion(f: Callable[P, R]) -> Callable[P, R]:
    """``f`` with NumPy's broadcasting and JAX's usual type promotion, whichever strict settings the caller has.

    It lets a kernel read like its formula. A custom rule is traced later than its function, so it needs this
    too. A function that calls the user's code must not have it, since that would turn off the user's checks.
    """

    @wraps(f)
    def promoting(*args: P.args, **keywords: P.kwargs) -> R:
        with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
            return f(*args, **keywords)

    return promoting


def aligned(*arrays: Any) -> tuple[Any, ...]:
    """The arrays with axes of length 1 in front up to a common rank, so that they broadcast explicitly."""
    rank = max(map(np.ndim, arrays))
    return tuple(x[(None,) * (rank - x.ndim)] if 0 < np.ndim(x) < rank else x for x in arrays)


def propagate_nan(x: Any, *sources: Any) -> Any:
    """``x``, broadcast against the sources, and NaN wherever one of them is not finite.

    A traced bad input is NaN. This carries it to a result that would otherwise not depend on it.
    """
    for source in sources:
        x, zero = aligned(x, 0 * source)
        x = x + (zero.astype(x.dtype) if hasattr(zero, "astype") and hasattr(x, "dtype") else zero)
    return x


def safe_sqrt(x: jax.Array) -> jax.Array:
    """``sqrt(x)``, with a derivative of 0 at 0. NaN stays NaN."""
    zero = x == 0
    return jnp.where(zero, 0, jnp.sqrt(jnp.where(zero, 1, x)))


def safe_abs(z: jax.Array) -> jax.Array:
    """The modulus of a complex array, with a derivative of 0 at 0."""
    zero = z == 0
    return jnp.where(zero, 0, jnp.abs(jnp.where(zero, 1, z)))


def safe_divide(x: jax.Array, y: jax.Array) -> jax.Array:
    """``x / y``, and 0 where ``y`` is 0."""
    zero = y == 0
    return jnp.where(zero, 0, x / jnp.where(zero, 1, y))


def peak(x: jax.Array) -> jax.Array:
    """The largest magnitude along the last axis. NaN stays NaN, which XLA's maximum of a long array skips."""
    return propagate_nan(jnp.abs(x).max(axis=-1), jax.lax.stop_gradient(x.sum(axis=-1)))


def host_integral(x: np.ndarray, dt: float) -> np.ndarray:
    """`signal.integrate` in NumPy's float64, which waits for no compiler."""
    return dt * (np.cumsum(x, -1, dtype=float) - (x + x[..., :1]) / 2)


def end_weights(n: int, dtype: jnp.dtype) -> tuple[jax.Array, jax.Array]:
    """Weights whose products with a record are its final velocity / dt and displacement / dt^2."""
    index = jnp.arange(n, dtype=dtype)
    to_velocity = jnp.ones(n, dtype).at[0].set(0.5).at[-1].set(0.5)
    to_displacement = (n - 1 - index).at[0].set(0.5 * n - 0.75).at[-1].set(0.25)
    return to_velocity, to_displacement


def sparse_jvp(f: Callable[..., Any], primals: Any, tangents: Any, zero: type = SymbolicZero) -> Any:
    """``jax.jvp`` within a custom rule, with no work for the leaves whose tangents are symbolic zeros."""
    values, structure = jax.tree.flatten(primals)
    changes = jax.tree.leaves(tangents, is_leaf=lambda t: isinstance(t, zero))
    moving = {i: t for i, t in enumerate(changes) if not isinstance(t, zero)}

    def of_moving(changed: dict[int, Any]) -> Any:
        return f(*jax.tree.unflatten(structure, [changed.get(i, value) for i, value in enumerate(values)]))

    return jax.jvp(of_moving, ({i: values[i] for i in moving},), (moving,))
