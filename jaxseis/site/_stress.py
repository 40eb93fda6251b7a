"""The stress in the ground at rest."""

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, units
from jaxseis._checks import Values
from jaxseis._numerics import aligned
from jaxseis.site._profile import Profile, checked_profile

_WATER_DENSITY = 1000.0


def _vertical(profile: Profile, water_table: Values | None) -> jax.Array:
    """The vertical effective stress, unchecked. Concrete values stay in NumPy."""
    thickness, _, density, _ = checked_profile(profile, _checks.float_dtype(profile, water_table))
    xp = _checks.array_module(thickness, density, water_table)
    thickness, density = xp.asarray(thickness), xp.asarray(density)
    mass = density[..., :-1] * thickness
    above = xp.cumsum(mass, -1) - mass / 2
    if water_table is not None and (_checks.traced(water_table) or np.any(np.asarray(water_table) != np.inf)):
        rule = "be a depth in m, zero or more (0 for ground under water, and None for dry ground)"
        level = _checks.checked("water_table", water_table, lambda z: z >= 0, rule, thickness.dtype)
        head = xp.cumsum(thickness, -1) - thickness / 2 - _checks.scalar("water_table", level)
        above = above - _WATER_DENSITY * xp.maximum(head, 0)
    return above * (units.G / 100)


def vertical_effective_stress(profile: Profile, water_table: Values | None = None) -> jax.Array:
    """The weight of the soil above the middle of each layer, less the pore pressure: ``(..., layers)`` in Pa.

    The pore pressure is hydrostatic below ``water_table``, a depth in m. None stands for dry ground. The
    profile's densities must be total ones, with the water in the pores.

    >>> profile = Profile([4.0], [150.0, 600.0], 2000.0, 0.02)
    >>> round(float(vertical_effective_stress(profile, water_table=1.0)[0]))
    29420
    """
    stress = _vertical(profile, water_table)
    if not _checks.traced(stress) and not (stress > 0).all():
        place = np.unravel_index(np.argmin(stress > 0), stress.shape)
        raise ValueError(
            f"the effective stress must be positive, but is {stress[place] / 1e3:.3g} kPa in layer "
            f"{place[-1] + 1}, counting from 1 at the top: the soil down to there is no heavier than water. "
            "Give total densities, not submerged ones, and check the water table"
        )
    return jax.device_put(_checks.positive("the effective stress", stress))


def mean_effective_stress(
    profile: Profile, water_table: Values | None = None, *, k0: Values = 0.5
) -> jax.Array:
    """``(1 + 2 K0) / 3`` times `vertical_effective_stress`, in Pa: the stress that `darendeli` and `menq` take.

    ``k0`` is the coefficient of earth pressure at rest: one number, or ``(layers,)``.
    """
    vertical = vertical_effective_stress(profile, water_table)
    k0 = _checks.positive("k0", k0, vertical.dtype)
    if k0.shape not in ((), vertical.shape[-1:]):
        raise ValueError(
            f"k0 has shape {k0.shape}: give one number, or one for each of {vertical.shape[-1]} layers"
        )
    return jnp.multiply(*aligned(vertical, (1 + 2 * k0) / 3))
