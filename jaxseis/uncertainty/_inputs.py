"""Uncertain inputs as one vector, and their correlation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import EXACT, Values
from jaxseis._numerics import propagate_nan, safe_sqrt, standard_promotion
from jaxseis._trees import as_floats, flatten, spread


def per_input(name: str, value: Any, mean: Any, default: float) -> Any:
    """A number, a dict by name or a pytree like ``mean``, as one vector. None gives ``default``."""
    try:
        return flatten(spread(value, mean, name, default))[0]
    except ValueError as error:
        if "names" in str(error):
            raise
        shapes = jax.tree.map(np.shape, mean)
        raise ValueError(
            f"{name} must be a number, a dict by name, or a pytree like mean, whose shapes are {shapes}"
        ) from None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Correlation:
    """A block-diagonal matrix: where each block starts, and its matrix and Cholesky factor."""

    starts: tuple[int, ...] = field(metadata={"static": True})
    blocks: tuple[tuple[Any, Any], ...]

    def times(self, vectors: jax.Array, factor: bool = False) -> jax.Array:
        """The matrix, or its factor, times vectors ``(..., inputs)``."""
        vectors = jnp.asarray(vectors)
        for start, pair in zip(self.starts, self.blocks, strict=True):
            where = slice(start, start + len(pair[0]))
            mixed = jnp.matmul(vectors[..., where], pair[factor].T, precision=EXACT)
            vectors = vectors.at[..., where].set(mixed.astype(vectors.dtype))
        return vectors


class Inputs(NamedTuple):
    """The mean as a pytree and as a vector, the std as a vector, and the way back from a vector."""

    tree: Any
    mean: Any
    std: Any
    rebuild: Callable[[Any], Any]
    correlation: Correlation


def _factored(value: Any, size: int, dtype: Any) -> tuple[Any, Any]:
    """A checked correlation matrix and its Cholesky factor. A singular one passes, within rounding."""
    rounding = max(
        np.finfo(dtype).eps, np.finfo(value.dtype).eps if getattr(value, "dtype", "") == "f4" else 0
    )
    slack = max(float(rounding) * size, 1e-10)
    matrix = _checks.finite("correlation", value, dtype if _checks.traced(value) else np.float64)
    if matrix.shape != (size, size):
        raise ValueError(f"correlation has shape {matrix.shape}, but must be ({size}, {size}) for its inputs")
    xp = _checks.array_module(matrix)
    matrix = xp.asarray(matrix)
    malformed = (abs(matrix - matrix.T).max() > 1e-5) | (abs(xp.diagonal(matrix) - 1).max() > 1e-5)
    lifted = (matrix + slack * xp.eye(size, dtype=matrix.dtype)) / (1 + slack)
    if xp is jnp:
        factor = jnp.linalg.cholesky(lifted) * jnp.where(malformed, jnp.nan, 1).astype(dtype)
        return propagate_nan(matrix, jax.lax.stop_gradient(factor[-1, -1])), factor
    if malformed:
        raise ValueError("correlation must be symmetric, with ones on its diagonal: it is not a covariance")
    try:
        return matrix.astype(dtype), np.linalg.cholesky(lifted).astype(dtype)
    except np.linalg.LinAlgError:
        raise ValueError(
            "correlation must be positive semi-definite, but has the eigenvalue "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}: no inputs can be correlated like this"
        ) from None


def _is_matrix(value: Any) -> bool:
    """Whether this is an array, or a list of rows of numbers."""
    if type(value) in (list, tuple):
        return all(type(row) in (list, tuple) and all(np.ndim(x) == 0 for x in row) for row in value)
    return hasattr(value, "shape")


def _blocks(correlation: Any, mean: Any, size: int, dtype: Any) -> Correlation:
    if correlation is None:
        return Correlation((), ())
    if _is_matrix(correlation):
        return Correlation((0,), (_factored(correlation, size, dtype),))
    # Each input is labelled with the number of its matrix, so that a matrix may stand for a whole branch.
    matrices, structure = jax.tree.flatten(correlation, is_leaf=_is_matrix)
    labels = per_input("correlation", jax.tree.unflatten(structure, range(len(matrices))), mean, -1)
    blocks, done = {}, {}
    for label, matrix in enumerate(matrices):
        where = np.flatnonzero(labels == label)
        if (key := (id(matrix), len(where))) not in done:
            done[key] = _factored(matrix, len(where), dtype)
        blocks[int(where[0])] = done[key]
    return Correlation(tuple(blocks), tuple(blocks.values()))


def checked_inputs(mean: Any, std: Any, correlation: Any) -> Inputs:
    """The arguments that `first_order` and `monte_carlo` share."""
    if any(jnp.iscomplexobj(leaf) for leaf in jax.tree.leaves(mean)):
        raise ValueError("mean must be real: give a complex input as its real and imaginary parts")
    tree = as_floats(mean, "mean")
    vector, rebuild = flatten(tree)
    spread = _checks.non_negative("std", per_input("std", std, tree, 0.0), vector.dtype)
    return Inputs(tree, vector, spread, rebuild, _blocks(correlation, tree, len(vector), vector.dtype))


@standard_promotion
def spatial_correlation(points: Values, length: Values, *, kind: str = "exponential") -> Any:
    """The correlation ``(n, n)`` between points ``(n, axes)`` or ``(n,)``: ``exp(-d)``, or ``exp(-d^2)``.

    d is their distance in units of ``length``, which is one number or one for each axis. ``kind`` is
    ``"exponential"`` or ``"gaussian"``. Concrete arguments give a NumPy array, which stays concrete in ``jit``.

    >>> spatial_correlation([[0, 0], [30, 0], [0, 3]], [30.0, 3.0])[0].round(3).tolist()
    [1.0, 0.368, 0.368]
    """
    _checks.choice("kind", kind, ("exponential", "gaussian"))
    on_host = not _checks.traced(points, length)
    dtype = np.float64 if on_host else _checks.float_dtype(points, length)
    points, length = _checks.finite("points", points, dtype), _checks.positive("length", length, dtype)
    if on_host:
        points, length = np.asarray(points), np.asarray(length)
    if points.ndim not in (1, 2) or length.shape not in ((), points.shape[1:]):
        raise ValueError(
            f"points must have shape (n, axes) and length () or (axes,), but have {points.shape} and {length.shape}"
        )
    square: Any = sum((axis[:, None] - axis) ** 2 for axis in (points.reshape(len(points), -1) / length).T)
    if on_host:
        return np.exp(-(square if kind == "gaussian" else np.sqrt(square)))
    return jnp.exp(-(square if kind == "gaussian" else safe_sqrt(square)))
