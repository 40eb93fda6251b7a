"""The input of ``jaxseis design``."""

import dataclasses
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis.io._output import PathLike
from jaxseis.io.inputs._target import located, target_from
from jaxseis.io.inputs._toml import Section, read_toml
from jaxseis.io.tables._profile import profile_from

_SCATTER = ("slip_cov", "velocity_cov", "rise_cov", "jitter")
_SOURCE = ("stress_drop", "kappa", "q", "q_exponent")
_FAULT_TABLES = ("fault", "segment", "site", "source")
_FAULT_KEYS = ("causal", "smooth", "move_hypocentre", *_SCATTER)
_METHODS = ("wavelet", "fourier", "scale", "none")
_CHECKS = ("duration", "onset", "drift", "lopsided", "beyond", "correlation", "factor")


class DesignInput(NamedTuple):
    """A design file, for ``workflows.design_suite(job.target, job.seeds, **job.options)``.

    Attributes:
        target: the horizontal spectrum.
        seeds: the fault or the envelope, or None if the file has neither.
        records: the files, folders or archives of seed records, for `read_records`.
        pairs: the files of each pair of horizontals that the file names, and perhaps of its vertical.
        options: the keywords of `workflows.design_suite` that the file sets.
    """

    target: "js.design.Target"
    seeds: "js.design.FaultSeeds | js.design.EnvelopeSeeds | None"
    records: tuple[Path, ...]
    pairs: tuple[tuple[Path, ...], ...]
    options: dict[str, Any]


def _segment(section: Section, several: bool) -> "js.phase.Segment":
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


def _fault(top: Section) -> tuple["js.phase.Fault", np.ndarray]:
    section = top.section("fault").allow("station", "vs", "rupture_velocity")
    tables = top.sections("segment")
    segments = [_segment(table, len(tables) > 1 or "source" in top) for table in tables]
    fault = js.phase.Fault(segments, section.number("vs"), section.number("rupture_velocity"))
    if (station := section.array("station")).shape != (2,):
        raise section.error(f"station must be (east, north) in km, but is {station.tolist()}")
    with located(top):
        return fault.checked(), station


def _site(section: Section) -> "js.site.Profile | js.phase.Curve":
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


def _source(section: Section, fault: "js.phase.Fault", station: np.ndarray) -> "js.empirical.PointSource":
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


def _seeds(top: Section, suite: Section) -> "js.design.FaultSeeds | js.design.EnvelopeSeeds | None":
    axis = suite.number("lead", None), suite.number("duration", None)
    if "envelope" in top:
        section = top.section("envelope").allow("rise", "decay", "end", "level")
        rise, decay, end = (section.number(key) for key in ("rise", "decay", "end"))
        level = section.number("level", 0.1)
        if not (0 < rise <= decay < end and 0 < level < 1):
            raise section.error(
                "the times in s must be 0 < rise <= decay < end, and level must lie between 0 and 1"
            )
        for key in (key for key in _FAULT_KEYS if key in suite):
            raise suite.error(f"{key} is for a fault, and has no effect on an [envelope]: remove it")
        return js.design.EnvelopeSeeds(rise, decay, end, level, *axis)
    site = _site(top.section("site")) if "site" in top else None
    if not any(key in top for key in ("fault", "segment", "source")):
        return None
    fault, station = _fault(top)
    source = _source(top.section("source"), fault, station) if "source" in top else None
    scatter = {key: suite.number(key) for key in _SCATTER if key in suite}
    scatter["move_hypocentre"] = suite.flag("move_hypocentre", False)
    flags = suite.flag("causal", False), suite.flag("smooth", False)
    return js.design.FaultSeeds(fault, station, site, source, scatter, *axis, *flags)


def _suite(section: Section) -> dict[str, Any]:
    section.allow("method", "components", "count", "seed", "dt", "duration", "lead", "highpass", *_FAULT_KEYS)
    with located(section):
        for key in (*_SCATTER, "lead", "highpass", "dt", "duration"):
            check = _checks.positive if key in ("dt", "duration") else _checks.non_negative
            check(key, section.number(key, 1.0))
        _checks.count("count", section.integer("count", 1))
        _checks.count("seed", section.integer("seed", 0), 0)
        _checks.choice("components", section.integer("components", 1), (1, 2, 3))
    return {
        key: section.content[key]
        for key in ("components", "count", "seed", "dt", "highpass")
        if key in section
    }


def _method(*sections: Section) -> dict[str, str]:
    """The method, which belongs in ``[suite]`` but is also taken beside the target or above the tables."""
    named = [section.text("method", options=_METHODS) for section in sections if "method" in section]
    if len(set(named)) > 1:
        raise sections[0].error(
            f"method is given as both {' and '.join(map(repr, named))}: give it once, in [suite]"
        )
    return {"method": named[0]} if named else {}


def _rules(section: Section) -> "js.design.Rules":
    section.allow("code", "period", "band", "adjust")
    period, band = (section.array(key).tolist() if key in section else None for key in ("period", "band"))
    code = section.text("code", options=("asce7", "eurocode8", "nrc"))
    rules = js.design.Rules(code, period, section.flag("adjust", False), band)
    with located(section):
        rules.period_range()
    return rules


def _vertical(
    section: Section, target: "js.design.Target", rules: "js.design.Rules | None"
) -> "js.design.Target":
    """A spectrum of its own, or a factor on the horizontal one."""
    if "spectrum" in section or "factor" not in section:
        return target_from(section, rules)._replace(percentile=None)
    with located(section.allow("factor", "spectrum")):
        factor = float(_checks.positive("factor", section.number("factor"), np.float64))
    return target.scaled(factor)._replace(percentile=None, name=f"{factor:g} x {target.name}")


def _files(top: Section) -> tuple[tuple[Path, ...], tuple[tuple[Path, ...], ...]]:
    def paths(names: Any, error: str) -> tuple[Path, ...]:
        if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
            raise top.error(error)
        return tuple(top.path.parent / name for name in names)

    record, pairs = top.content.get("record"), top.content.get("pairs", [])
    wrong = (
        'record must be a file or a folder in quotes, or a list of them, as in record = ["a.AT2", "b.AT2"]'
    )
    records = () if record is None else paths([record] if isinstance(record, str) else record, wrong)
    wrong = 'pairs must list two horizontals, and perhaps a vertical, for each seed: pairs = [["a1.AT2", "a2.AT2"]]'
    if not isinstance(pairs, list) or not all(len(paths(pair, wrong)) in (2, 3) for pair in pairs):
        raise top.error(wrong)
    return records, tuple(paths(pair, wrong) for pair in pairs)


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
    """The TOML input of ``jaxseis design``: a target, and a fault, an envelope or records.

    Paths are relative to the file, and an unknown key raises `FormatError`.
    """
    top = read_toml(path, version=2)
    tables = ("target", "vertical", "suite", "envelope", *_FAULT_TABLES, "rules", "checks", "strength")
    top.allow("record", "pairs", "method", *tables)
    kinds = [
        next((k for k in keys if k in top), "")
        for keys in (("record", "pairs"), ("envelope",), _FAULT_TABLES)
    ]
    if len(given := [kind for kind in kinds if kind]) > 1:
        raise top.error(f"the seeds come from one source: remove either {given[0]} or [{given[1]}]")
    suite, rules = top.section("suite", {}), _rules(top.section("rules")) if "rules" in top else None
    options = _suite(suite) | _method(top, top.section("target"), suite) | {"inputs": top.content}
    for key in (key for key in ("seed", "lead", "duration", *_FAULT_KEYS) if key in suite and kinds[0]):
        raise suite.error(f"{key} is for random motions, and has no effect on records: remove it")
    target, (records, pairs) = target_from(top.section("target"), rules), _files(top)
    if rules is not None:
        options["rules"] = rules
    if "vertical" in top:
        options["vertical"] = _vertical(top.section("vertical"), target, rules)
    if "checks" in top:
        checks = top.section("checks").allow(*_CHECKS)
        options["limits"] = {key: checks.number(key) for key in checks.content}
    if "strength" in top:
        options["strength"] = _strength(top.section("strength"))
    rotated = top.section("target").content.get("measure") in ("rotd100", "rotd50")
    if "vertical" in top or rotated or (rules is not None and rules.code == "asce7"):
        options.setdefault("components", 3 if "vertical" in top else 2)
    return DesignInput(target, _seeds(top, suite), records, pairs, options)
