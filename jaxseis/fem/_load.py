"""The force of a shear wave that arrives from below.

The unknown is the motion less a rigid translation. Stiffness does not resist that translation, so taking it
out by hand keeps float32 accurate at low frequencies, and makes the load vanish at f = 0.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis.fem._assembly import Edges, System, on_edges, to_nodes


def free_field(edges: Edges, omega: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The two side columns as one-dimensional elements, under an incident wave of 1.

    Returns the motion ``(rows + 1, 2, f)``, and each element's shear stress times its height.
    """

    def down(load: jax.Array, element: Any) -> Any:
        # ``load`` is the apparent mass of the ground above a node.
        spring, mass = element
        pivot = spring - omega**2 * (mass / 3 + load)
        stretch = omega**2 * (mass / 2 + load) / pivot
        return load + mass + stretch * (mass / 2 + load), stretch

    def up(below: jax.Array, stretch: jax.Array) -> Any:
        return below * (1 + stretch), (below * (1 + stretch), below * stretch)

    elements = (edges.modulus / edges.height)[..., None], (edges.density * edges.height)[..., None]
    load, stretch = jax.lax.scan(down, jnp.zeros((2, len(omega)), edges.modulus.dtype), elements)
    base = 2 / (1 + 1j * omega * load / jnp.sqrt(edges.density[-1] * edges.modulus[-1])[:, None])
    _, (motion, slip) = jax.lax.scan(up, base, stretch, reverse=True)
    return jnp.concatenate([motion, base[None]]), edges.modulus[..., None] * slip


def load(system: System, edges: Edges, omega: jax.Array, incident: jax.Array, sides: str) -> Any:
    """The rigid translation ``(f,)``, and the force ``(nodes, 2, f)`` that drives the rest of the motion.

    ``incident`` is the wave's amplitude at each base node, ``(columns + 1, f)``.
    """
    base, side = edges.base[:, None], edges.side[..., None]
    if sides == "free-field":
        ends = incident[np.array([0, -1])]
        outside, shear = (ends * part for part in free_field(edges, omega))
        traction = to_nodes(shear) * np.array([[-1], [1]], omega.dtype)
    else:
        ends = outside = traction = jnp.zeros((*side.shape[:2], len(omega)), side.dtype)
    rigid = 2 * ((base * incident).sum(0) + (side * ends).sum((0, 1))) / (base.sum() + side.sum())
    on_base = 1j * omega * base * (2 * incident - rigid)
    on_sides = 1j * omega * side * (outside - rigid)
    force = on_edges(jnp.stack([on_base, 0 * on_base], 1), jnp.stack([on_sides, traction], 2))
    weight = system.mass.sum(1)[:, None] * np.array([1, 0], omega.dtype)
    return rigid, force + weight[..., None] * (omega**2 * rigid)
