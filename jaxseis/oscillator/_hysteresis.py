"""Force-displacement laws of yielding springs.

Displacement is multiplied by the initial stiffness, so that it has the units of force and the elastic
slope is 1. A law moves its `Spring` by one increment, and holds no knowledge of time.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxseis import _checks
from jaxseis._numerics import propagate_nan


class Spring(NamedTuple):
    """The displacement, the force, the farthest excursions, and where the force last changed sign."""

    x: jax.Array
    force: jax.Array
    high: jax.Array
    low: jax.Array | None = None
    origin: jax.Array | None = None


def _larger(a: jax.Array, b: jax.Array) -> jax.Array:
    """A maximum in one instruction. It drops NaN, which reaches the result through the displacement."""
    return jnp.where(a > b, a, b)


def _smaller(a: jax.Array, b: jax.Array) -> jax.Array:
    return jnp.where(a < b, a, b)


def _bilinear(spring: Spring, step: jax.Array, strength: jax.Array, hardening: jax.Array) -> Spring:
    """Kinematic hardening: the force stays between two parallel lines. ``high`` is the peak of ``|x|``."""
    x = spring.x + step
    reach = (1 - hardening) * strength
    force = _larger(_smaller(spring.force + step, hardening * x + reach), hardening * x - reach)
    return Spring(x, force, _larger(jnp.abs(x), spring.high))


def _clough(spring: Spring, step: jax.Array, strength: jax.Array, hardening: jax.Array) -> Spring:
    """Elastic unloading; from zero force, reloading aims at the farthest point reached on the backbone."""
    assert spring.low is not None and spring.origin is not None
    x = spring.x + step
    high, low = _larger(x, spring.high), _smaller(x, spring.low)
    trial = spring.force + step
    up = trial > 0
    origin = jnp.where(up == (spring.force > 0), spring.origin, spring.x - spring.force)
    aim = jnp.where(up, high, low)
    backbone = hardening * aim + (1 - hardening) * jnp.where(up, strength, -strength)
    line = (x - origin) * (backbone / (aim - origin))
    return Spring(x, jnp.where(up == (line < trial), line, trial), high, low, origin)


LAWS: dict[str, Callable[[Spring, jax.Array, jax.Array, jax.Array], Spring]] = {
    "clough": _clough,
    "bilinear": _bilinear,
}


def at_rest(hysteresis: str, strength: jax.Array) -> Spring:
    """A spring that has never moved. Its farthest excursions start at the yield points."""
    zero = jnp.zeros_like(strength)
    if _checks.choice("hysteresis", hysteresis, LAWS) == "bilinear":
        return Spring(zero, zero, strength)
    return Spring(zero, zero, strength, -strength, zero)


def farthest(spring: Spring) -> jax.Array:
    """The largest ``|x|`` so far, or the yield displacement if that is larger."""
    reach = spring.high if spring.low is None else jnp.maximum(spring.high, -spring.low)
    return propagate_nan(reach, spring.x)
