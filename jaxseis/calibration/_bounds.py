"""The smooth map that keeps a vector of parameters within bounds."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp


class Box(NamedTuple):
    """Bounds on a vector. One bound makes a parameter an exponential, and two make it a logistic curve."""

    lower: Any
    upper: Any

    def _parts(self) -> tuple[jax.Array, ...]:
        below, above = jnp.isfinite(self.lower), jnp.isfinite(self.upper)
        return below, above, jnp.where(below, self.lower, 0), jnp.where(above, self.upper, 1)

    def bounded(self) -> jax.Array:
        """1 for each parameter that has a bound, and 0 for the others."""
        return (jnp.isfinite(self.lower) | jnp.isfinite(self.upper)).astype(self.lower.dtype)

    def inward(self, free: jax.Array, step: jax.Array) -> jax.Array:
        """How far a step of the free variables leads away from the nearer bound."""
        below, above, _, _ = self._parts()
        return jnp.where(below & above, -jnp.sign(free), self.bounded()) * step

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
