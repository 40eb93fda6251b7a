"""Soils by name, and one table of curves for a whole profile."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import jax
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis.site._curves import Curves, HardinDrnevich, checked_curves, checked_soils
from jaxseis.site._profile import Profile, single_profile
from jaxseis.site._soils import darendeli, menq, seed_idriss, vucetic_dobry
from jaxseis.site._stress import mean_effective_stress

_NAMES = ("darendeli", "menq", "vucetic-dobry", "seed-idriss", "seed-idriss-upper")

#: Where a hyperbola is tabulated. With 20 points a decade, interpolation follows it to 0.2 %.
_STRAIN = np.logspace(-7, 0, 141)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Soil:
    """A soil by the name of its published curves. `layer_curves` evaluates them at the stress of a layer.

    Attributes:
        name: ``"darendeli"``, ``"menq"``, ``"vucetic-dobry"``, ``"seed-idriss"`` or ``"seed-idriss-upper"``.
        plasticity_index: PI in %, for `darendeli` and `vucetic_dobry`.
        ocr: the overconsolidation ratio, for `darendeli`.
        uniformity, grain_size: Cu, and D50 in mm, for `menq`.
        k0: the coefficient of earth pressure at rest, which gives the mean stress.
    """

    name: str = field(metadata={"static": True})
    plasticity_index: Values = 0.0
    ocr: Values = 1.0
    uniformity: Values = 10.0
    grain_size: Values = 5.0
    k0: Values = 0.5

    def __post_init__(self) -> None:
        _checks.choice("the soil", self.name, _NAMES)


def _named(profile: Profile, soils: dict[int, Soil], water_table: Values | None) -> dict[int, Curves]:
    """The curves of the named soils by layer, with one call for each model."""
    found: dict[int, Curves] = {}
    for name in dict.fromkeys(soil.name for soil in soils.values()):
        layers = [i for i, soil in soils.items() if soil.name == name]
        if name.startswith("seed-idriss"):
            found |= dict.fromkeys(layers, seed_idriss("upper" if name.endswith("upper") else "mean"))
            continue
        # The other layers borrow a soil, so that an error's index is that of the layer.
        every = [soils[i if i in layers else layers[0]] for i in range(len(profile.thickness))]
        xp = _checks.array_module(every)
        soil = jax.tree.map(lambda *values, xp=xp: xp.asarray(values, profile.vs.dtype), *every)
        if name == "vucetic-dobry":
            curves = vucetic_dobry(soil.plasticity_index)
        else:
            stress = mean_effective_stress(profile, water_table, k0=soil.k0)
            if name == "menq":
                curves = menq(stress, uniformity=soil.uniformity, grain_size=soil.grain_size)
            else:
                curves = darendeli(stress, plasticity_index=soil.plasticity_index, ocr=soil.ocr)
        tables = [_checks.array_module(x).asarray(x) for x in curves[:3]]
        found |= {i: Curves(*(table[i] for table in tables)) for i in layers}
    return found


def _tabulated(soil: Curves | HardinDrnevich | None, damping: jax.Array, dtype: np.dtype) -> Curves:
    """One layer's soil as a table. ``damping`` is the profile's."""
    checked_soils([soil], 1, dtype)
    if isinstance(soil, Curves):
        table = checked_curves(soil, dtype)
        return table._replace(damping_strain=table.strain) if table.damping_strain is None else table
    xp = _checks.array_module(soil, damping)
    strain = (_STRAIN[[0, -1]] if soil is None else _STRAIN).astype(dtype)
    reference, most = (xp.asarray(x, dtype) for x in soil or (np.inf, 0))
    modulus = 1 / (1 + strain / reference)
    return Curves(strain, modulus, damping + most * (1 - modulus), strain)


def _stacked(rows: Sequence[jax.Array], is_strain: bool) -> jax.Array:
    """Rows of one length. A short table gains level points below its first strain."""
    xp, longest = _checks.array_module(rows), max(map(len, rows))
    places = [np.arange(len(row) - longest, len(row)) for row in rows]
    table = xp.stack([row[np.maximum(place, 0)] for row, place in zip(rows, places, strict=True)])
    return table * np.exp(np.minimum(places, 0) / longest).astype(table.dtype) if is_strain else table


def layer_curves(
    profile: Profile,
    soils: Sequence[Soil | Curves | HardinDrnevich | None],
    *,
    water_table: Values | None = None,
) -> Curves:
    """The curves of every layer as one table ``(layers, points)``, for `equivalent_linear` and `random_curves`.

    Args:
        profile: one profile. Split it first, so that each part gets the curves for its own stress.
        soils: one for each layer above the half-space. A `Soil` is evaluated at the `mean_effective_stress` of
            its layer, and None is a linear layer, whose curves are constant.
        water_table: its depth in m, or None for dry ground.

    >>> profile = Profile([4.0, 6.0], [150.0, 200.0, 600.0], 1800.0, 0.02)
    >>> layer_curves(profile, [Soil("darendeli", plasticity_index=20), None], water_table=2.0).modulus.shape
    (2, 91)
    """
    profile = single_profile(profile, _checks.float_dtype(profile, water_table))
    layers, dtype = len(profile.thickness), profile.vs.dtype
    if type(soils) not in (list, tuple) or len(soils) != layers:
        raise ValueError(
            f"soils must be a list with one soil for each of the {layers} layers above the half-space"
        )
    named = _named(profile, {i: x for i, x in enumerate(soils) if isinstance(x, Soil)}, water_table)
    damping = _checks.array_module(profile.damping).asarray(profile.damping)
    tables = [
        _tabulated(named[i] if isinstance(x, Soil) else x, damping[i], dtype) for i, x in enumerate(soils)
    ]
    fields = zip(Curves._fields, zip(*tables, strict=True), strict=True)
    return Curves(*(_stacked(rows, name.endswith("strain")) for name, rows in fields))
