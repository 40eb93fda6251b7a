"""Pytrees of parameters as one vector."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks

#: Numbers and arrays in any nesting of containers, for which Python has no exact type.
PyTree: TypeAlias = Any


def _is_number_list(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, int | float) for v in value)


def join(parts: list[Any]) -> Any:
    """One vector, which stays concrete inside a caller's ``jit`` if its parts are."""
    xp = _checks.array_module(parts)
    return xp.concatenate([xp.ravel(part) for part in parts])


def as_floats(params: Any, name: str) -> Any:
    """The pytree with finite float arrays of one type as leaves. A list of numbers is one array."""
    dtype = _checks.float_dtype(params)
    tree = jax.tree_util.tree_map_with_path(
        lambda path, leaf: _checks.finite(name + jax.tree_util.keystr(path), leaf, dtype),
        params,
        is_leaf=_is_number_list,
    )
    if not sum(leaf.size for leaf in jax.tree.leaves(tree)):
        raise ValueError(f"{name} holds no parameters")
    return tree


def flatten(params: Any) -> tuple[Any, Callable[[Any], Any]]:
    """The leaves as one vector, and the function that rebuilds the pytree."""
    leaves, structure = jax.tree.flatten(params)
    shapes = [leaf.shape for leaf in leaves]
    ends = np.cumsum([leaf.size for leaf in leaves])[:-1]

    def rebuild(vector: Any) -> Any:
        parts = jnp.split(vector, ends)
        return jax.tree.unflatten(
            structure, [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
        )

    return join(leaves), rebuild


def spread(bound: Any, params: Any, name: str, default: float) -> list[Any]:
    """A value for each leaf of ``params``, from one number, a dict by name, or a pytree like it."""
    fields = params._asdict() if hasattr(params, "_asdict") else params
    if isinstance(bound, Mapping) and isinstance(fields, Mapping):
        if unknown := [key for key in bound if key not in fields]:
            known = ", ".join(map(str, fields))
            raise ValueError(f"{name} names {unknown[0]!r}, but the parameters are {known}")
        order = sorted(fields) if type(params) is dict else fields
        return [leaf for key in order for leaf in spread(bound.get(key), fields[key], name, default)]
    if bound is None or _is_number_list(bound) or jax.tree_util.all_leaves([bound]):
        bound = default if bound is None else bound
        xp = _checks.array_module(bound)
        return [xp.broadcast_to(xp.asarray(bound, x.dtype), x.shape) for x in jax.tree.leaves(params)]
    structure: Any
    bounds, structure = jax.tree.flatten(bound, is_leaf=lambda x: x is not bound)
    try:
        children = structure.flatten_up_to(params)
    except ValueError:
        raise ValueError(
            f"{name} must be a number, a dict by name, or a pytree like the parameters"
        ) from None
    return [leaf for b, c in zip(bounds, children, strict=True) for leaf in spread(b, c, name, default)]


def checked_bounds(params: PyTree, lower: PyTree, upper: PyTree) -> tuple[Any, Any]:
    """The lower and upper bounds as vectors, checked to hold the starting point ``params`` strictly inside."""
    lows, highs = spread(lower, params, "lower", -np.inf), spread(upper, params, "upper", np.inf)
    for (path, x), low, high in zip(jax.tree.leaves_with_path(params), lows, highs, strict=True):
        if not _checks.traced(x, low, high) and not np.all((low < np.asarray(x)) & (np.asarray(x) < high)):
            raise ValueError(
                f"init{jax.tree_util.keystr(path)} must lie strictly between its bounds, "
                f"{low} and {high}, but is {x}"
            )
    return join(lows), join(highs)
