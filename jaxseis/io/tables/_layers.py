"""The layouts in which soil profiles come, each as a table with one row for each layer."""

import re
import warnings

import numpy as np

from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io._text import read_lines
from jaxseis.io.tables._cells import is_number
from jaxseis.io.tables._layout import Layout, find_table
from jaxseis.io.tables._rows import SPACE, is_comment
from jaxseis.io.tables._table import Table, decimal_mark

#: The headings of a column of depths.
DEPTHS = (
    "depth",
    "bottom",
    "bottom depth",
    "depth to bottom",
    "top",
    "top depth",
    "depth to top",
    "z",
    "深度",
    "深さ",
    "下端深度",
    "上端深度",
)
_GEOPSY = ("thickness (m)", "vp (m/s)", "vs (m/s)", "density (kg/m3)", "qp", "qs")


def _geopsy(lines: list[str], path: PathLike) -> Layout | None:
    """Geopsy's models: the number of layers, then rows of thickness, Vp, Vs, density and perhaps Qp and Qs."""
    filled = [
        (number, tuple(re.split(r"[\s;]+", text)))
        for number, line in enumerate(lines, 1)
        if (text := line.partition("#")[0].strip(" \t;")) and not is_comment(text)
    ]
    if len(filled) < 2 or not re.fullmatch(r"\d{1,4}", " ".join(filled[0][1])):
        return None
    count, width = int(filled[0][1][0]), len(filled[1][1])
    if width not in (4, 6) or not all(map(is_number, filled[1][1])):
        return None
    end = next((i for i, (_, row) in enumerate(filled) if i and len(row) == 1), len(filled))
    if end - 1 != count:
        raise FormatError(f"{path}, line {filled[0][0]}: {count} layers are announced, but {end - 1} follow")
    if models := sum(len(row) == 1 for _, row in filled[end:]):
        warnings.warn(f"{path}: the file holds {models + 1} models, and the first is read", stacklevel=4)
    numbers, rows = zip(*filled[1:end], strict=True)
    return Layout(rows, numbers, _GEOPSY[:width], (), lines[: numbers[0] - 1], [], SPACE)


def _is_stairs(table: Table) -> bool:
    """Whether each layer has two rows, at its top and at its bottom, as for plotting."""
    column = table.find(*DEPTHS)
    if column is None or len(table) < 3:
        return False
    depths = table.numbers(column, missing=True)
    if depths[0] != 0 or not np.array_equal(depths[1:-1:2], depths[2::2]):
        return False
    for other in range(len(table.names)):
        if other != column and table.is_numeric(other):
            values = table.numbers(other, missing=True)
            for layer in np.flatnonzero(np.abs(values[1::2] - values[:-1:2]) > 0):
                raise table.error(
                    f"{table.label(other)} differs between a layer's top and its bottom: divide a gradient into "
                    "uniform layers",
                    2 * layer + 1,
                )
    return True


def layer_table(path: PathLike, encoding: str | None = None, decimal: str | None = None) -> Table:
    """A profile's table, with a row for each layer and the half-space last."""
    lines = read_lines(path, encoding)
    layout = _geopsy(lines, path) or find_table(lines, path, decimal_mark(decimal))
    table = Table(layout, path, decimal)
    if _is_stairs(table):
        return Table(
            layout._replace(rows=layout.rows[::2], lines=list(layout.lines[::2]), doubts=[]), path, decimal
        )
    return table
