"""A two-dimensional section of ground, and its uncertainty, from TOML."""

from typing import NamedTuple

import numpy as np

from jaxseis import fem, site
from jaxseis.io._output import PathLike
from jaxseis.io.inputs._toml import Section, read_toml
from jaxseis.io.tables._profile import tabulated_curves
from jaxseis.io.tables._table import read_table

_VERSION = 2

#: The keys of a named soil, under the field names of `site.Soil`.
_SOIL = {"PI": "plasticity_index", "OCR": "ocr"} | {
    name: name for name in ("plasticity_index", "ocr", "uniformity", "grain_size", "k0")
}
_HYPERBOLA = ("reference_strain", "max_damping")


class GroundSection(NamedTuple):
    """The result of `read_section`.

    Attributes:
        mesh, material: the meshed ground, with its mean properties.
        max_frequency: Hz.
        sides: as in `fem.transfer_function`.
        reference: the index of the surface node nearest to ``record_at``, or 0 if the file has none.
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
    table.allow(
        "name", "bottom", "vs", "poisson", "density", "q", "damping", "curves", "soil", *_SOIL, *_HYPERBOLA
    )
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


def _meshed(path: PathLike) -> tuple[Section, fem.Mesh, fem.Material, np.ndarray]:
    """The file, its mesh and material, and the number of each element's layer, from 0."""
    top = read_toml(path, _VERSION).allow(
        "surface", "record_at", "max_frequency", "sides", "water_table", "mesh", "layer", "uncertainty"
    )
    sizing = top.section("mesh", {}).allow("elements_per_wavelength", "width")
    options = {key: sizing.number(key) for key in sizing.content}
    surface, highest = top.array("surface"), top.number("max_frequency")
    layers = [_layer(table) for table in top.sections("layer")]
    try:
        mesh, material = fem.mesh_section(surface, layers, highest, **options)
    except ValueError as error:
        raise top.error(str(error)) from None
    # The mesh does not depend on q, so a second one can carry the layers' numbers in it.
    numbered = [layer._replace(q=number) for number, layer in enumerate(layers, 1)]
    return top, mesh, material, fem.mesh_section(surface, numbered, highest, **options)[1].q.astype(int) - 1


def read_section(path: PathLike) -> GroundSection:
    """Read a TOML section and mesh it. ``jaxseis examples`` writes one."""
    top, mesh, material, _ = _meshed(path)
    scatter = top.section("uncertainty", {}).allow(*fem.Material._fields, "incident", "correlation_length")
    sides = top.text("sides", "free-field", ("free-field", "dashpot"))
    length = scatter.array("correlation_length", None)
    if length is not None and (length.shape not in ((), (2,)) or length.min() <= 0):
        raise scatter.error("correlation_length must be a positive length in m, or two: across and down")
    x, highest = mesh.x[:, 0], top.number("max_frequency")
    place = top.number("record_at", x[0])
    if not x[0] <= place <= x[-1]:
        raise top.error(f"record_at is {place:g}, outside the section, which runs from {x[0]:g} to {x[-1]:g}")
    cov = fem.Material(*(np.full_like(material.q, _cov(scatter, key)) for key in fem.Material._fields))
    reference = int(np.abs(x - place).argmin())
    return GroundSection(mesh, material, highest, sides, reference, cov, _cov(scatter, "incident"), length)


def _soil(table: Section) -> site.Soil | site.Curves | site.HardinDrnevich | None:
    kinds = [key for key in ("soil", "curves") if key in table] + [key for key in _HYPERBOLA if key in table][
        :1
    ]
    if len(kinds) > 1:
        raise table.error(f"give either {kinds[0]} or {kinds[1]}, not both")
    if "soil" not in table and (stray := [key for key in _SOIL if key in table]):
        raise table.error(f'{stray[0]} belongs to a named soil: add one, such as soil = "darendeli"')
    if "curves" in table:
        soil: site.Curves | site.HardinDrnevich = tabulated_curves(read_table(table.file("curves")))
    elif "soil" in table:
        name, fields = (
            table.text("soil"),
            {field: table.number(key) for key, field in _SOIL.items() if key in table},
        )
    elif kinds:
        soil = site.HardinDrnevich(*map(table.number, _HYPERBOLA))
        if soil.reference_strain > 0.02:
            raise table.error(
                f"reference_strain is a fraction (0.1 % is 0.001), but is {soil.reference_strain:g}"
            )
    else:
        return None
    try:
        return site.Soil(name.lower(), **fields) if "soil" in table else soil.checked()
    except ValueError as error:
        raise table.error(str(error)) from None


def read_section_curves(path: PathLike) -> site.Curves | None:
    """The curves ``(elements, points)`` of the mesh of `read_section`, or None if every layer is linear.

    A named soil is evaluated at the mean effective stress of each element, from the weight of the elements
    above it and the file's ``water_table``, which is an elevation.
    """
    top, mesh, material, layer = _meshed(path)
    tables = top.sections("layer")
    soils, level = [_soil(table) for table in tables], top.number("water_table", None)
    if soils[-1] is not None:
        raise tables[-1].error(
            "the last layer goes on as the half-space, which stays linear: add rock beneath it"
        )
    if not any(soils):
        return None
    z = (mesh.z[1:] + mesh.z[:-1]) / 2
    fields = (-np.diff(z), material.vs, material.density, 0.5 / material.q, layer)
    columns = []
    for i, (height, vs, density, damping, index) in enumerate(
        zip(*(x.reshape(mesh.shape) for x in fields), strict=True)
    ):
        # Each soil is repeated in a thin layer below the column, so that all columns' tables have the same points.
        below = (np.pad(x, (0, len(soils) + 1), "edge") for x in (vs, density, damping))
        profile = site.Profile(np.append(height, np.ones(len(soils))), *below)
        depth = None if level is None else max(z[i, 0] - level, 0)
        try:
            found = site.layer_curves(profile, [soils[k] for k in index] + soils, water_table=depth)
        except ValueError as error:
            raise top.error(f"in the column of elements at x = {mesh.x[i, 0]:g} m, {error}") from None
        columns.append([np.asarray(table)[: len(index)] for table in found])
    return site.Curves(*map(np.concatenate, zip(*columns, strict=True)))
