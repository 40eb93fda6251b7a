"""How a soil's modulus and damping depend on strain."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks


class Curves(NamedTuple):
    """Tabulated curves, interpolated linearly in the logarithm of strain, and constant beyond their ends.

    Each field is ``(points,)``, or ``(layers, points)`` to give every layer its own.

    Attributes:
        strain: increasing, as a fraction (0.1 % is 0.001).
        modulus: G / G0.
        damping: a fraction. It replaces the profile's.
        damping_strain: the strains of ``damping``, where they differ from ``strain``.
    """

    strain: Any
    modulus: Any
    damping: Any
    damping_strain: Any = None

    def checked(self) -> "Curves":
        """Check the curves, and return them. Raises ValueError if no soil can have them."""
        _soil(self, None if _checks.traced(self) else np.float64)
        return self


class HardinDrnevich(NamedTuple):
    """``G / G0 = 1 / (1 + strain / reference_strain)`` and ``h = h0 + max_damping (1 - G / G0)``.

    h0 is the profile's damping. Each field is a fraction: one number, or ``(layers,)``.
    """

    reference_strain: Any
    max_damping: Any

    def checked(self) -> "HardinDrnevich":
        """Check the curves, and return them. Raises ValueError if no soil can have them."""
        _soil(self, None if _checks.traced(self) else np.float64)
        return self


class Soils(NamedTuple):
    """Every layer as a table times a hyperbola, of which it leaves one or both level. Strains are logarithms."""

    modulus_strain: Any
    modulus: Any
    damping_strain: Any
    damping: Any
    tabulated: Any
    softness: Any
    max_damping: Any


def _checked_strain(name: str, strain: Any, values: Any, dtype: Any) -> Any:
    strain = _checks.positive("the curves' strain", strain, dtype)
    if strain.shape[-1:] != values.shape[-1:] or strain.ndim == 0 or strain.shape[-1] < 2:
        raise ValueError(
            f"the curves' {name} has shape {values.shape} and its strain {strain.shape}: "
            "both need the same two or more points"
        )
    xp = _checks.array_module(strain)
    return _checks.checked(
        "the curves' strain",
        strain,
        lambda s: (xp.diff(s, prepend=0 * s[..., :1]) > 0) & (s <= 1),
        "increase, as a fraction (0.1 % is 0.001)",
    )


def checked_curves(curves: Curves, dtype: Any) -> Curves:
    """The tables as checked float arrays."""
    if not isinstance(curves, Curves):
        raise ValueError(
            f"curves must be site.Curves, but is a {type(curves).__name__}: make them with site.layer_curves"
        )
    modulus = _checks.checked(
        "the curves' modulus", curves.modulus, lambda g: (g > 0) & (g <= 1.05), "be G / G0 in (0, 1]", dtype
    )
    damping = _checks.fraction("the curves' damping", curves.damping, dtype)
    strain = _checked_strain("modulus", curves.strain, modulus, dtype)
    shared = curves.damping_strain is None
    second = _checked_strain("damping", curves.strain if shared else curves.damping_strain, damping, dtype)
    return Curves(strain, modulus, damping, None if shared else second)


def _soil(curves: Any, dtype: Any) -> Soils:
    level = np.array([-1, 0], dtype), np.ones(2, dtype), np.array([-1, 0], dtype), np.zeros(2, dtype)
    zero = np.zeros((), dtype)
    if curves is None:
        return Soils(*level, zero, zero, zero)
    if isinstance(curves, HardinDrnevich):
        softness = 1 / _checks.positive("reference_strain", curves.reference_strain, dtype)
        return Soils(*level, zero, softness, _checks.fraction("max_damping", curves.max_damping, dtype))
    if not isinstance(curves, Curves):
        raise ValueError(
            f"curves must be site.Curves, site.HardinDrnevich, or a list of them with None for a linear layer, "
            f"but holds a {type(curves).__name__}: site.layer_curves turns a site.Soil into curves"
        )
    strain, modulus, damping, second = checked_curves(curves, dtype)
    log = _checks.array_module(strain, second).log
    return Soils(
        log(strain), modulus, log(strain if second is None else second), damping, zero + 1, zero, zero
    )


def _stack(parts: Any) -> Any:
    """Stack one field of every layer. Short tables repeat their last point."""
    xp = _checks.array_module(parts)
    if parts[0].ndim:
        longest = max(map(len, parts))
        parts = [part[np.minimum(np.arange(longest), len(part) - 1)] for part in parts]
    return xp.stack(parts)


def checked_soils(curves: Any, layers: int, dtype: Any) -> Soils:
    """The curves with a row for each layer."""
    if type(curves) in (list, tuple):
        soils = [_soil(item, dtype) for item in curves]
        if len(soils) != layers or any(x.ndim != (i < 4) for soil in soils for i, x in enumerate(soil)):
            raise ValueError(
                f"a list of curves needs one soil for each of the {layers} layers above the half-space, "
                f"but has {len(soils)} entries"
            )
        return Soils(*map(_stack, zip(*soils, strict=True)))
    fields = []
    for i, value in enumerate(_soil(curves, dtype)):
        points = value.shape[-1:] if i < 4 else ()
        if value.shape not in (points, (1, *points), (layers, *points)):
            raise ValueError(
                f"the curves have shape {value.shape}, but there are {layers} layers above the half-space: "
                "give one soil for all or one for each, and batch curves with jax.vmap"
            )
        fields.append(_checks.array_module(value).broadcast_to(value, (layers, *points)))
    return Soils(*fields)


def _interpolate(x: jax.Array, points: jax.Array, values: jax.Array) -> jax.Array:
    steps = jnp.diff(points)
    passed = jnp.clip((x[:, None] - points[:, :-1]) / jnp.where(steps == 0, 1, steps), 0, 1)
    return values[:, 0] + (passed * jnp.diff(values)).sum(-1)


def soften(soils: Soils, log_strain: jax.Array, damping: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Each layer's G / G0 and damping at a strain, from its damping at rest."""
    hyperbola = 1 / (1 + soils.softness * jnp.exp(log_strain))
    modulus = hyperbola * _interpolate(log_strain, soils.modulus_strain, soils.modulus)
    damping = damping * (1 - soils.tabulated) + _interpolate(log_strain, soils.damping_strain, soils.damping)
    return modulus, damping + soils.max_damping * (1 - hyperbola)
