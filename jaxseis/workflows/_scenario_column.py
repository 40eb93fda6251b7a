"""The soil column of a run: its stored form, and a member's passage through it."""

import dataclasses
from collections.abc import Sequence
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

import jaxseis as js
from jaxseis._limits import LARGEST_STRAIN
from jaxseis.workflows._common import OptionError

LayerCurves: TypeAlias = Sequence[js.site.Curves | js.site.HardinDrnevich | None]

#: The columns that an equivalent-linear run adds to ``measures.csv``.
HEADINGS = ["peak strain (%)", "converged", "flagged"]

_MOST_ITERATIONS = 200
#: The most that a model's Vs30 may differ from the velocity of the half-space, as a factor.
_ROCK_TOLERANCE = 1.25
#: The Vs30 in m/s up to which the models hold. A stiffer half-space counts as this.
_STIFFEST = {"asb14": 1200.0}


def settings_of(
    profile: js.site.Profile, curves: LayerCurves | None, max_thickness: float | None
) -> dict[str, Any]:
    """The column as ``run.json`` holds it. Without any curves it is linear."""
    profile = profile.checked()
    if profile.vs.ndim != 1 or len(profile.thickness) == 0:
        raise OptionError("profile", "must be one profile with at least one layer above its half-space")
    if curves is not None and len(curves) != len(profile.thickness):
        raise ValueError(
            f"curves has {len(curves)} entries, but the profile has {len(profile.thickness)} layers"
        )
    if max_thickness is not None:
        profile, origin = js.site.split_layers(profile, max_thickness)
        curves = curves and [curves[i] for i in origin]

    def plain(fields: Any) -> dict[str, Any]:
        return {
            name: x if x is None else np.asarray(x, float).tolist() for name, x in fields._asdict().items()
        }

    soils = [soil and plain(soil.checked()) for soil in curves or ()]
    return plain(profile) | {"curves": None if curves is None else soils}


def stored(column: dict[str, Any]) -> tuple[js.site.Profile, LayerCurves | None]:
    """The profile and the curves of `settings_of`."""

    def soil(fields: dict[str, Any]) -> js.site.Curves | js.site.HardinDrnevich:
        return (js.site.Curves if "strain" in fields else js.site.HardinDrnevich)(**fields)

    try:
        profile = js.site.Profile(*(np.array(column[name], np.float32) for name in js.site.Profile._fields))
        return profile, column["curves"] and [fields and soil(fields) for fields in column["curves"]]
    except (KeyError, TypeError) as error:
        raise ValueError(
            f"the run's settings are damaged: its 'profile' is not a valid soil column ({error})"
        ) from None


def on_rock(scenario: js.gmm.Scenario, column: dict[str, Any]) -> js.gmm.Scenario:
    """The scenario for an outcrop of the half-space, so that the model does not count the soil as well."""
    rock = min(column["vs"][-1], _STIFFEST.get(scenario.model, 1500.0))
    if scenario.vs30 is None:
        return dataclasses.replace(scenario, vs30=rock)
    vs30 = float(scenario.inputs()["vs30"])
    if not rock / _ROCK_TOLERANCE <= vs30 <= column["vs"][-1] * _ROCK_TOLERANCE:
        harm = "count the soil twice" if vs30 < rock else "describe another rock"
        raise OptionError(
            "vs30",
            f"describes the rock below the profile, and {vs30:g} m/s would {harm}: leave it out to use the "
            f"half-space's {rock:g} m/s",
        )
    return scenario


def carry(column: dict[str, Any], acc: jax.Array, dt: float) -> tuple[jax.Array, list[jax.Array]]:
    """The surface motions from outcrop motions ``(horizontals, n)``, and the values under `HEADINGS`."""
    (profile, curves), n = stored(column), acc.shape[-1]
    if not curves:
        surface, state = js.site.propagate(profile, acc, dt), []
    else:
        pad = min(n, round(40 / dt))
        found = js.site.equivalent_linear(profile, curves, acc, dt, max_iterations=_MOST_ITERATIONS, pad=pad)
        surface, strain, converged = found.acc, 100 * found.strain.max(), found.converged.all()
        state = [
            strain,
            *(x.astype(acc.dtype) for x in (converged, ~converged | (strain > 100 * LARGEST_STRAIN))),
        ]
    # The record may end while the soil still rings.
    hump = np.sin(np.pi * np.arange(n) / n).astype(acc.dtype)[None] ** 2
    return js.signal.correct_baseline(surface, dt, envelope=jnp.broadcast_to(hump, surface.shape)), state
