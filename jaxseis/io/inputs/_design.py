"""The input of ``jaxseis design``."""

import dataclasses
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis.io._output import PathLike
from jaxseis.io.inputs._toml import Section, read_toml
from jaxseis.io.tables._profile import profile_from
from jaxseis.io.tables._target import Target, located, target_from

_SCATTER = ("slip_cov", "velocity_cov", "rise_cov", "jitter")
_SOURCE = ("stress_drop", "kappa", "q", "q_exponent")


class Suite(NamedTuple):
    """How to make motions from a fault. ``scatter`` holds keywords of `phase.random_rupture`."""

    size: int
    seed: int
    dt: float
    duration: float | None
    lead: float | None
    causal: bool
    smooth: bool
    scatter: dict[str, Any]


class DesignInput(NamedTuple):
    """A design file. What it leaves out is None.

    Attributes:
        target: the spectrum to match.
        record: the path of a record to match, in place of a fault.
        fault: a `phase.Fault`.
        station: (east, north) in km.
        site: a `site.Profile` or a `phase.Curve`.
        source: an `empirical.PointSource` for the starting amplitude.
        suite: the size and the time axis of the suite, and the scatter of its ruptures.
        strength: keywords of `measures.strength_spectrum`.
        content: the file's tables as they were read.
    """

    target: Target
    record: Path | None
    fault: Any
    station: Any
    site: Any
    source: Any
    suite: Suite
    strength: dict[str, Any] | None
    content: dict[str, Any]


def _segment(section: Section, several: bool) -> Any:
    section.allow(*(field.name for field in dataclasses.fields(js.phase.Segment)))
    arrays = {key: section.array(key) for key in ("position", "hypocentre")}
    numbers = {key: section.number(key) for key in ("strike", "dip", "length", "width", "rise_time")}
    if several or "moment" in section:
        numbers["moment"] = section.number("moment")
    cells = section.array("cells", np.array(3.0))
    if (cells % 1).any() or cells.shape not in ((), (3,)) or cells.min() < 1 or cells.max() > 30:
        raise section.error(f"cells must be one or three whole numbers from 1 to 30, but is {cells.tolist()}")
    return js.phase.Segment(
        **arrays,
        **numbers,
        start_time=section.number("start_time", 0.0),
        slip=section.array("slip", 1.0),
        lag=section.array("lag", 0.0),
        cells=cells.astype(int).tolist(),
    )


def _fault(top: Section) -> tuple[Any, Any]:
    section = top.section("fault").allow("station", "vs", "rupture_velocity")
    tables = top.sections("segment")
    segments = [_segment(table, len(tables) > 1 or "source" in top) for table in tables]
    fault = js.phase.Fault(segments, section.number("vs"), section.number("rupture_velocity"))
    if (station := section.array("station")).shape != (2,):
        raise section.error(f"station must be (east, north) in km, but is {station.tolist()}")
    with located(top):
        return fault.checked(), station


def _site(section: Section) -> Any:
    with located(section):
        if "peaks" in section or "periods" in section:
            section.allow("periods", "peaks", "width")
            width = {"width": section.array("width")} if "width" in section else {}
            return js.phase.triangles(section.array("periods"), section.array("peaks"), **width)
        if "amplification" in section or "freqs" in section:
            section.allow("freqs", "amplification")
            curve = js.phase.Curve(section.array("freqs"), section.array("amplification"))
            return curve.checked()
    return profile_from(section)


def _source(section: Section, fault: Any, station: Any) -> Any:
    """The fault as a point at its hypocentre."""
    section.allow(*_SOURCE)
    first, moment = fault.segments[0], sum(float(segment.moment) for segment in fault.segments)
    with located(section):
        magnitude = js.empirical.moment_magnitude(moment)
        distance = math.dist(first.locate(*first.hypocentre), (*station, 0))
        given = {key: section.number(key) for key in _SOURCE if key in section}
        source = js.empirical.PointSource(float(magnitude), float(distance), vs=float(fault.vs), **given)
        js.empirical.omega_squared(source, [1.0])
    return source


def _suite(section: Section) -> Suite:
    section.allow("count", "seed", "dt", "duration", "lead", "causal", "smooth", "move_hypocentre", *_SCATTER)
    with located(section):
        for key in (*_SCATTER, "lead", "dt", "duration"):
            check = _checks.positive if key in ("dt", "duration") else _checks.non_negative
            check(key, section.number(key, 1.0))
        scatter = {key: section.number(key) for key in _SCATTER if key in section}
        return Suite(
            _checks.count("count", section.integer("count", 8)),
            _checks.count("seed", section.integer("seed", 0), 0),
            section.number("dt", 0.01),
            section.number("duration", None),
            section.number("lead", None),
            section.flag("causal", False),
            section.flag("smooth", False),
            scatter | {"move_hypocentre": section.flag("move_hypocentre", False)},
        )


def _strength(section: Section) -> dict[str, Any]:
    section.allow("ductility", "damping", "hardening", "hysteresis")
    with located(section):
        ductility = _checks.checked(
            "ductility", section.array("ductility"), lambda x: x >= 1, "be at least 1"
        )
        _checks.count("the number of ductilities", ductility.size)
        return {
            "ductility": ductility.reshape(-1, 1),
            "damping": _checks.fraction("damping", section.number("damping", 0.05)),
            "hardening": _checks.fraction("hardening", section.number("hardening", 0.1)),
            "hysteresis": section.text("hysteresis", "clough", ("clough", "bilinear")),
        }


def read_design(path: PathLike) -> DesignInput:
    """The TOML input of ``jaxseis design``: a target, and a fault with its site or a record.

    The result has the fields ``target``, ``record``, ``fault``, ``station``, ``site``, ``source``, ``suite`` and
    ``strength``. Paths are relative to the file, and an unknown key raises `FormatError`.
    """
    top = read_toml(path).allow("target", "record", "fault", "segment", "site", "source", "suite", "strength")
    for key in ("fault", "segment", "site", "source", "suite"):
        if key in top and "record" in top:
            raise top.error(f"a record brings its own phase: remove either record or [{key}]")
    target = target_from(top.section("target"))
    fault, station = (
        _fault(top) if any(key in top for key in ("fault", "segment", "source")) else (None, None)
    )
    return DesignInput(
        target,
        top.file("record") if "record" in top else None,
        fault,
        station,
        _site(top.section("site")) if "site" in top else None,
        _source(top.section("source"), fault, station) if "source" in top else None,
        _suite(top.section("suite", {})),
        _strength(top.section("strength")) if "strength" in top else None,
        top.content,
    )
