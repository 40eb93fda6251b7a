"""A two-dimensional section of ground, and its uncertainty, from TOML."""

from typing import NamedTuple

import numpy as np

from jaxseis import fem
from jaxseis.io._output import PathLike
from jaxseis.io.inputs._toml import Section, read_toml


class GroundSection(NamedTuple):
    """The result of `read_section`.

    Attributes:
        mesh, material: the meshed ground, with its mean properties.
        max_frequency: Hz.
        sides: as in `fem.transfer_function`.
        reference: the index of the surface node nearest to the record.
        cov: each property's coefficient of variation, with a value for each element.
        incident_cov: that which the incident wave approaches at the far end of the base.
        correlation_length: m, across and down. None makes the elements independent.
    """

    mesh: fem.Mesh
    material: fem.Material
    max_frequency: float
    sides: str
    reference: int
    cov: fem.Material
    incident_cov: float
    correlation_length: np.ndarray | None


def _layer(table: Section) -> fem.Layer:
    table.allow("name", "bottom", "vs", "poisson", "density", "q", "damping")
    if ("q" in table) == ("damping" in table):
        raise table.error("give either q or damping")
    if "q" in table:
        q = table.number("q")
    elif 0 <= (damping := table.number("damping")) < 0.5:
        q = 0.5 / damping if damping else np.inf
    else:
        raise table.error(f"damping must be a fraction below 0.5 (5 % is 0.05), but is {damping:g}")
    if 0 < q < 1:
        raise table.error(f"q is {q:g}: it is 1 / (2 damping), so 5 % damping is a q of 10")
    if 0 < (density := table.number("density")) < 500:
        raise table.error(f"density is in kg/m3, but is {density:g}")
    bottom = table.array("bottom")
    return fem.Layer(
        bottom if bottom.ndim else float(bottom), table.number("vs"), table.number("poisson"), density, q
    )


def _cov(table: Section, key: str) -> float:
    value = table.number(key, 0.0)
    if not 0 <= value < 1:
        raise table.error(f"{key} is a coefficient of variation in [0, 1) (10 % is 0.1), but is {value:g}")
    return value


def read_section(path: PathLike) -> GroundSection:
    """Read a TOML section and mesh it. ``jaxseis examples`` writes one."""
    top = read_toml(path).allow(
        "surface", "record_at", "max_frequency", "sides", "mesh", "layer", "uncertainty"
    )
    sizing = top.section("mesh", {}).allow("elements_per_wavelength", "width")
    options = {key: sizing.number(key) for key in sizing.content}
    scatter = top.section("uncertainty", {}).allow(*fem.Material._fields, "incident", "correlation_length")
    surface, highest, place = top.array("surface"), top.number("max_frequency"), top.number("record_at")
    layers, sides = (
        [_layer(table) for table in top.sections("layer")],
        top.text("sides", "free-field", ("free-field", "dashpot")),
    )
    length = scatter.array("correlation_length", None)
    if length is not None and (length.shape not in ((), (2,)) or length.min() <= 0):
        raise scatter.error("correlation_length must be a positive length in m, or two: across and down")
    try:
        mesh, material = fem.mesh_section(surface, layers, highest, **options)
    except ValueError as error:
        raise top.error(str(error)) from None
    x = mesh.x[:, 0]
    if not x[0] <= place <= x[-1]:
        raise top.error(f"record_at is {place:g}, outside the section, which runs from {x[0]:g} to {x[-1]:g}")
    cov = fem.Material(*(np.full_like(material.q, _cov(scatter, key)) for key in fem.Material._fields))
    reference = int(np.abs(x - place).argmin())
    return GroundSection(mesh, material, highest, sides, reference, cov, _cov(scatter, "incident"), length)
