"""The column and the records of a site response study, checked and ready for analysis."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis.workflows._common import OptionError, option

Soils: TypeAlias = Sequence[js.site.Soil | js.site.Curves | js.site.HardinDrnevich | None]

KINDS = ("outcrop", "within", "incident")


#: The cyclic stress ratio takes this part of the peak stress (Seed and Idriss).
CYCLIC_SHARE = 0.65


class Column(NamedTuple):
    """The layers to analyse. ``origin`` is the given layer of each, and ``curves`` is None if all are linear."""

    profile: js.site.Profile
    origin: np.ndarray
    curves: list[Any] | None
    water_table: float | None

    @property
    def tops(self) -> np.ndarray:
        return np.append(0, np.cumsum(self.profile.thickness))

    def summary(self) -> dict[str, Any]:
        return {
            "ground_period": js.site.ground_period(self.profile),
            "ground_class": js.site.ground_class(self.profile),
            "vs30": js.site.vs30(self.profile),
            "water_table": self.water_table,
        }


def soil_column(
    profile: js.site.Profile,
    soils: Soils | None,
    water_table: float | None,
    max_thickness: float | None,
    split_frequency: float | None,
) -> Column:
    """Split the layers, and then give each named soil the curves for its stress."""
    option(_checks.positive, "max_thickness", max_thickness)
    option(_checks.positive, "split_frequency", split_frequency)
    if np.ndim(profile.vs) != 1:
        raise ValueError(f"a study takes one profile, but vs has shape {np.shape(profile.vs)}")
    count = len(profile.vs) - 1
    if soils is not None and (type(soils) not in (list, tuple) or len(soils) != count):
        raise ValueError(
            f"curves must be a list with one soil for each of the {count} layers above the half-space"
        )
    if water_table is not None and not water_table >= 0:
        raise OptionError(
            "water_table", f"must be a depth in m, 0 for ground under water, but is {water_table:g}"
        )
    # Before the split, so that a negative stress is reported with the given layer's number.
    js.site.vertical_effective_stress(profile, water_table)
    whole = np.max(profile.thickness, initial=1.0) if max_thickness is None else max_thickness
    given, (profile, origin) = profile, js.site.split_layers(profile, whole, frequency=split_frequency)
    below = np.append(origin, count)
    profile = js.site.Profile(
        np.asarray(given.thickness, float).ravel()[origin] / np.bincount(origin, minlength=1)[origin],
        *(np.broadcast_to(np.asarray(x, float), count + 1)[below] for x in given[1:]),
    )
    curves: list[Any] = [None if soils is None else soils[i] for i in origin]
    if named := [i for i, soil in enumerate(curves) if isinstance(soil, js.site.Soil)]:
        if water_table is None and any(curves[i].name in ("darendeli", "menq") for i in named):
            _checks.warn(
                "no water table is given, so the curves are those of dry ground: give its depth with "
                "--water-table (water_table=), or inf if the ground is dry"
            )
        table = js.site.layer_curves(profile, curves, water_table=water_table)
        for i in named:
            curves[i] = js.site.Curves(*(field[i] for field in table))
    nonlinear = any(soil is not None for soil in curves)
    return Column(
        profile, origin, curves if nonlinear else None, None if water_table == np.inf else water_table
    )


def record_name(record: js.io.Record) -> str:
    """The file's name and the component, as far as the record has them."""
    name = Path(str(record.meta.get("path", ""))).name
    return name if record.component in name else f"{name} {record.component}".strip()


def scale_factor(record: js.io.Record, pga: float | None) -> float:
    """The factor that brings a record to ``pga``. Warns of a record that is not horizontal."""
    if record.meta.get("vertical"):
        _checks.warn(
            f"{record_name(record)} is a vertical component, but this analysis is of horizontal shear waves"
        )
    if pga is None:
        return 1.0
    if not 0 < pga < np.inf or not np.any(record.acc):
        raise OptionError("pga", f"must be positive and the record not silent, but it is {pga:g}")
    if pga < 3:
        _checks.warn(
            f"--pga is in gal, and {pga:g} gal is a very weak motion: for {pga:g} g, give {pga * js.units.G:.4g}"
        )
    return pga / float(np.abs(record.acc).max())


class Place(NamedTuple):
    """A kind of motion at a depth in m. None is the top of the half-space."""

    kind: str
    depth: float | None

    @property
    def name(self) -> str:
        if self.depth is None:
            return f"base ({self.kind})"
        return "surface" if self.depth == 0 and self.kind != "incident" else f"{self.depth:g} m ({self.kind})"

    def growth(self, peak: Any, given: Any) -> Any:
        """A peak acceleration over that of a record given here, an incident wave counting twice."""
        return peak / ((2 if self.kind == "incident" else 1) * given + 1e-30)


def input_place(
    record: js.io.Record, column: Column, reference: str | None, input_depth: float | None, deconvolve: bool
) -> Place:
    """Where a record stands in the column. Without ``reference``, a borehole record is taken as within."""
    option(_checks.non_negative, "input_depth", input_depth)
    if reference is not None:
        option(_checks.choice, "reference", reference, KINDS)
    borehole, name = record.meta.get("position") == "borehole", record_name(record)
    if deconvolve:
        if input_depth is not None:
            raise OptionError(
                "input_depth", "cannot be combined with deconvolution, whose record is at the surface"
            )
        if borehole:
            _checks.warn(f"{name} is a borehole record, but deconvolution takes it for the surface motion")
        return Place("within", 0.0)
    if borehole and reference is None:
        _checks.warn(
            "a borehole record is taken as the motion within the ground, not at an outcrop: "
            "--reference changes that"
        )
    elif borehole and reference != "within":
        _checks.warn(f"{name} is a borehole record, which is a within motion, but is taken as {reference}")
    sensor, base = record.meta.get("sensor_depth"), column.tops[-1]
    if borehole and input_depth is None and sensor and abs(sensor - base) > max(1, 0.02 * base):
        _checks.warn(
            f"{name} was recorded at a depth of {sensor:g} m, but is applied at the top of the half-space, at "
            f"{base:g} m: --input-depth {sensor:g} applies it at its own depth"
        )
    return Place(reference or ("within" if borehole else "outcrop"), input_depth)


def output_place(output_depth: float | None, output_motion: str) -> Place | None:
    """The place of the motion that is asked for, if there is one."""
    option(_checks.non_negative, "output_depth", output_depth)
    option(_checks.choice, "output_motion", output_motion, KINDS)
    if output_depth is None and output_motion != "within":
        raise OptionError(
            "output_motion", "needs the depth of that motion: give --output-depth (output_depth=)"
        )
    return None if output_depth is None else Place(output_motion, float(output_depth))
