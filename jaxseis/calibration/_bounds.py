"""Parameters as one vector, and the smooth map that keeps it within bounds."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks


def _is_number_list(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, int | float) for v in value)


def _join(parts: list[Any]) -> Any:
    """One vector, which stays concrete inside a caller's ``jit`` if its parts are."""
    xp = jnp if _checks.traced(parts) else np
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

    return _join(leaves), rebuild


def _spread(bound: Any, params: Any, name: str, default: float) -> list[Any]:
    """A bound for each leaf of ``params``."""
    fields = params._asdict() if hasattr(params, "_asdict") else params
    if isinstance(bound, Mapping) and isinstance(fields, Mapping):
        if unknown := [key for key in bound if key not in fields]:
            known = ", ".join(map(str, fields))
            raise ValueError(f"{name} names {unknown[0]!r}, but the parameters are {known}")
        order = sorted(fields) if type(params) is dict else fields
        return [leaf for key in order for leaf in _spread(bound.get(key), fields[key], name, default)]
    if bound is None or _is_number_list(bound) or jax.tree_util.all_leaves([bound]):
        bound = default if bound is None else bound
        xp = jnp if _checks.traced(bound) else np
        return [xp.broadcast_to(xp.asarray(bound, x.dtype), x.shape) for x in jax.tree.leaves(params)]
    structure: Any
    bounds, structure = jax.tree.flatten(bound, is_leaf=lambda x: x is not bound)
    try:
        children = structure.flatten_up_to(params)
    except ValueError:
        raise ValueError(f"{name} must be a number, a dict by name, or a pytree like init") from None
    return [leaf for b, c in zip(bounds, children, strict=True) for leaf in _spread(b, c, name, default)]


class Box(NamedTuple):
    """Bounds on a vector. One bound makes a parameter an exponential, and two make it a logistic curve."""

    lower: Any
    upper: Any

    @classmethod
    def around(cls, params: Any, lower: Any, upper: Any) -> "Box":
        """The bounds of `minimize`, checked to hold ``params`` strictly inside."""
        lows, highs = _spread(lower, params, "lower", -np.inf), _spread(upper, params, "upper", np.inf)
        for (path, x), low, high in zip(jax.tree.leaves_with_path(params), lows, highs, strict=True):
            if not _checks.traced(x, low, high) and not np.all(
                (low < np.asarray(x)) & (np.asarray(x) < high)
            ):
                raise ValueError(
                    f"init{jax.tree_util.keystr(path)} must lie strictly between its bounds, "
                    f"{low} and {high}, but is {x}"
                )
        return cls(_join(lows), _join(highs))

    def _parts(self) -> tuple[jax.Array, ...]:
        below, above = jnp.isfinite(self.lower), jnp.isfinite(self.upper)
        return below, above, jnp.where(below, self.lower, 0), jnp.where(above, self.upper, 1)

    def bounded(self) -> jax.Array:
        """Which parameters have a bound."""
        return jnp.isfinite(self.lower) | jnp.isfinite(self.upper)

    def inward(self, free: jax.Array, step: jax.Array) -> jax.Array:
        """How far a step of the free variables leads away from the nearer bound."""
        below, above, _, _ = self._parts()
        return jnp.where(below & above, -jnp.sign(free), below | above) * step

    def to_free(self, x: jax.Array) -> jax.Array:
        """The unbounded variables; NaN outside the bounds."""
        below, above, low, high = self._parts()
        rise, fall = jnp.log(jnp.where(below, x - low, 1)), jnp.log(jnp.where(above, high - x, 1))
        return jnp.where(below & above, rise - fall, jnp.where(below | above, rise + fall, x))

    def from_free(self, free: jax.Array) -> jax.Array:
        """The parameters."""
        below, above, low, high = self._parts()
        # Measured from the nearer bound, so that the slope never rounds to zero.
        from_low = below & (~above | (free < 0))
        gap = jnp.exp(jnp.where(below | above, jnp.where(below & ~from_low, -free, free), 0))
        gap = jnp.where(below & above, (high - low) * gap / (1 + gap), gap)
        return jnp.where(from_low, low + gap, jnp.where(above, high - gap, free))
