"""Bringing a motion to rest with frequencies below the matched band alone, so that the band keeps its phase."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._checks import EXACT
from jaxseis.signal._integration import end_weights


class Shapes(NamedTuple):
    """Two conditions ``(2, n)`` that are zero at rest, and the motions ``(2, n)`` that each change one by 1."""

    conditions: jax.Array
    motions: jax.Array


def weights_below(n: int, dt: float, longest: float) -> np.ndarray:
    """The weight of each frequency: ``f^4``, for the least displacement, tapered to zero at ``1 / longest``."""
    share = np.minimum(np.fft.rfftfreq(n, dt) * longest, 1)
    return (share**2 * (1 - share**2)) ** 2


def rest_shapes(gate: jax.Array, below: jax.Array) -> Shapes:
    """The correction for motions that are multiplied by ``gate``: an offset, and a wavelet at both ends."""
    n = len(gate)
    velocity, displacement = end_weights(n, gate.dtype)
    offset = gate / jnp.sum(velocity * gate)
    displacement = (displacement - jnp.sum(displacement * offset) * velocity) / n
    wavelet = gate * jnp.fft.irfft(below * jnp.fft.rfft(gate * displacement), n)
    wavelet -= jnp.sum(velocity * wavelet) * offset
    return Shapes(
        jnp.stack([velocity, displacement]), jnp.stack([offset, wavelet / jnp.sum(displacement * wavelet)])
    )


def bring_to_rest(acc: jax.Array, shapes: Shapes) -> jax.Array:
    """``acc`` with a final velocity and displacement of zero."""
    return acc - jnp.matmul(
        jnp.matmul(shapes.conditions, acc, precision=EXACT), shapes.motions, precision=EXACT
    )


def sway_modes(gate: jax.Array, shapes: Shapes, orders: jax.Array) -> jax.Array:
    """Rows that give the sine series of a motion's displacement, after the gate and `bring_to_rest`."""
    span = gate.sum()
    angle = jnp.pi * orders[:, None]
    rows = 2 * span / angle**2 * jnp.sin(angle * jnp.cumsum(gate) / span)
    moved = jnp.matmul(rows, shapes.motions.T, precision=EXACT)
    return gate * (rows - jnp.matmul(moved, shapes.conditions, precision=EXACT))
