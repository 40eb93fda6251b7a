"""Records in plain text and CSV: columns with or without times, or several samples to a row."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from jaxseis.io._errors import FormatError
from jaxseis.io.records import _times
from jaxseis.io.records._directions import direction, kiknet_position
from jaxseis.io.records._fixed import check_last
from jaxseis.io.records._header import gal_per, optional, quantity_of
from jaxseis.io.records._record import Record
from jaxseis.io.records._source import Source
from jaxseis.io.tables._cells import NUMBER, is_number, key, split_unit
from jaxseis.io.tables._layout import Layout, find_table
from jaxseis.io.tables._table import Table, ends

_TIME = re.compile(
    r"t|sec(?:ond)?s?|(?:relative|elapsed)?time(?:s|stamp|sec)?|zeit|temps|tiempo|tempo|時[間刻]|时间"
)
_INDEX = re.compile(r"n|no|i|id|idx|index|step|row|rownames|sample|point|num|number|unnamed0|番号")
_ACCELERATION = re.compile(r"acc|^a[xyzg]?$|^ch(?:an|annel)?\d|^comp|加速度")
_OTHERS = {
    "velocity": re.compile(r"^v[xyzg]$|^vel|velocity|vel$|(?<!加)速度"),
    "displacement": re.compile(r"^d[xyzg]$|^dis$|^disp|displacement|disp$|変位"),
    "a spectrum": re.compile(r"^period|^freq|周期|周波数"),
}
_SPECTRAL = re.compile(r"^p?s[adv]$|^psa|^spectral|^rotd")
#: Headings of flatfiles, lists of stations and soil profiles, which come in the same downloads as records.
_LISTING = re.compile(r"pg[avd]|magnitude|mag|mw|vs|vs30|thickness|(?:station)?lat(?:itude)?|distance")
_FLAGS = re.compile(r"\w*flags?|quality|qc|status|valid|notes?|comments?|remarks?|station|event")
#: Symbols of the equation of motion, unless they stand among the names of directions.
_SYMBOLS = {
    "v": "velocity",
    "d": "displacement",
    "u": "displacement",
    "ug": "displacement",
    "x": "displacement",
}
_VERTICAL_WORDS = {"ud", "ud1", "ud2", "up", "dwn", "vert", "vertical", "hnz"}
_SCALED = re.compile(
    rf"(?:\bunits?\b.*(?: x| /|[^*]\*|\N{{MULTIPLICATION SIGN}}) ?"
    rf"|scal\w+[ _]factor\W*|multipl\w+(?: by)?\W*)({NUMBER})",
    re.I,
)
_IS = r"""(?:\s*[(\[](?:s|sec|hz)[)\]])?[\s"']*(?:[=:,;\t]|\bis\b|\bof\b|\s)[\s"',;]*"""
_VALUE = rf"(\d+,\d+(?![\d,.])|{NUMBER})(?![\d/])"
_STEP_NAMES = r"\bdt|\bdelta[ _]?t|time[ _]?(?:step|interval|increment)|sampl\w+[ _](?:interval|period)"
_STEP = re.compile(rf"(?:{_STEP_NAMES}){_IS}{_VALUE} *(ms)?", re.I)
_RATE = re.compile(rf"(?:sampl\w+[ _]?(?:rate|freq\w*)|\bfs(?=.*hz)){_IS}{_VALUE}(?![.\d]* *(?:k|ms))", re.I)
_COUNT = re.compile(
    rf"(?:\bnpts|\bndata|(?:no\.?|number) of (?:data )?(?:points|samples)){_IS}(\d+)(?![\d.,]\d)", re.I
)
_UNIT = re.compile(
    r"(?:\bunits?\b(?: of\b| are\b)?|単位"
    r"|\b(?:acc\w*|veloc\w+|displ\w+)(?: data| values| record| time history| time series)?"
    r"(?: in\b(?! units)| ?(?=[(\[])))"
    r"""[\s=:,;"'(\[]*([^\s,;"'()\[\]]+)""",
    re.I,
)


def _stated(source: Source, preamble: list[str]) -> tuple[float | None, str | None, int | None]:
    """The time step, the unit and the count, where the lines above the samples name them."""
    lines = [line[:300] for line in preamble[:200]]
    text = "\n".join(lines)
    dt = None
    if (step := _STEP.search(text)) and (value := optional(step[1].replace(",", "."))):
        dt = value * (1e-3 if step[2] else 1)
    elif (rate := _RATE.search(text)) and (value := optional(rate[1].replace(",", "."))):
        dt = 1 / value
    if dt is not None and not 0 < dt < 1:
        dt = None  # Milliseconds, or a step called a rate: the caller must say.
    # The unit of a quoted peak need not be that of the samples.
    found = [
        unit.rstrip(".")
        for line in lines
        if not re.search(r"(?i)peak|max|pg[avd]|init|shear|depth", line)
        for unit in _UNIT.findall(line)
    ]
    scales = {gal_per(unit): unit for unit in found if gal_per(unit)}
    others = [unit for unit in found if quantity_of(unit) or unit.lower() == "counts"]
    unit = next(iter(scales.values())) if len(scales) == 1 else others[0] if others and not scales else None
    other = re.search(r"(?i)\b(velocity|displacement) (?:time|record|history|waveform|data)", text)
    other = other or re.search(r"(?im)^\W*(?:ground |recorded )?(velocity|displacement)\W*$", text)
    if other and "acc" not in text.lower() and not scales:
        raise source.not_acceleration(other[1].lower())
    if (scaled := _SCALED.search(text)) and optional(scaled[1]) != 1:
        source.warn(
            f"the header's scale in {scaled[0].strip()!r} is not applied: check that the peak is right"
        )
    count = _COUNT.search(text)
    return dt, unit, source.count(float(count[1])) if count else None


def _step_of(source: Source, table: Table, times: np.ndarray, stride: int = 1) -> float:
    if len(times) < 2 or np.abs(times).max() > 1e13:
        raise source.error("a record needs two or more samples, at times in seconds")
    step = _times.time_step(times, source.dt)
    if isinstance(step, int):
        raise table.error(
            f"uneven time steps: {times[step]:.10g} s follows {times[step - 1]:.10g} s, and the usual step is "
            f"{np.median(np.diff(times)):.6g} s. Repair the gap, or interpolate the record to a constant dt",
            step * stride,
        )
    return step


def _in_rows(source: Source, layout: Layout, dt: float | None, unit: str | None, count: int | None) -> Record:
    """One component whose samples, or pairs of time and sample, run along the rows."""
    cells = [
        (cell, line) for row, line in zip(layout.rows, layout.lines, strict=True) for cell in _filled(row)
    ]
    flat = layout._replace(
        rows=[(cell,) for cell, _ in cells], lines=[n for _, n in cells], header=(), units=()
    )
    table = Table(flat, source.path, source.decimal)
    values = table.numbers(0)
    check_last(source, table.text(0)[-9:], values[-9:])
    width = len(_filled(layout.rows[0]))
    ramp = _times.rises(values)
    if len(values) % 2 == 0 and len(values) > 8 and _times.rises(values[::2]) and not ramp:
        dt, values = _step_of(source, table, values[::2], stride=2), values[1::2]
    elif width > 1 and len(layout.rows) > 8 and _times.rises(values[::width]) and not ramp:
        raise source.error(
            "each row starts with a time or a number: remove that column to read along the rows"
        )
    if count is not None:
        padded = 0 < len(values) - count <= width and not values[count:].any()
        values = values[:count] if padded else values
        source.check_count(len(values), count)
    return source.record(values, source.scale(unit), source.step(dt), "1", format="text")


def _filled(row: tuple[str, ...]) -> tuple[str, ...]:
    return row[: max(i for i, cell in enumerate(row) if cell) + 1]


def _role(table: Table, column: int) -> str:
    """What a column holds, as far as its heading tells; ``""`` if it does not."""
    name, unit = key(table.names[column]), table.units[column]
    if _SPECTRAL.search(name):
        return "a spectrum"
    if _LISTING.fullmatch(name):
        return "a listing"
    if gal_per(unit) or (not unit and gal_per(table.names[column])):
        return "acceleration"
    for quantity, pattern in _OTHERS.items():
        if quantity_of(unit) == quantity or (pattern.search(name) and "acc" not in name):
            return quantity
    if _TIME.fullmatch(name) or _times.is_time_unit(unit) or _times.is_clock(table, column):
        return "time"
    if (
        _INDEX.fullmatch(name)
        and table.is_numeric(column)
        and _times.rises(table.numbers(column, missing=True))
    ):
        return "index"
    if _ACCELERATION.search(name) or direction(table.names[column]):
        return "acceleration"
    return "" if table.is_numeric(column) and not _FLAGS.fullmatch(name) else "text"


def _may_be_times(roles: list[str], column: int, rows: int) -> bool:
    """Whether an unnamed column that rises would be times or an index, and not a ramp of acceleration."""
    if column == len(roles) - 1:
        return column > 0 and rows > 8 and not {"time", "index"} & set(roles)
    return column == 0 or (rows > 8 and roles[column - 1] != "time")


def _with_symbols(table: Table, roles: list[str], in_gal: bool) -> list[str]:
    """The roles, where ``v`` is a velocity as in ``t,a,v,d``, and not the vertical as in ``t,L,T,V``."""
    names = [name.lower() for name, role in zip(table.names, roles, strict=True) if role == "acceleration"]
    has_a = any(_ACCELERATION.search(name) and not direction(name) for name in names)
    horizontal = any(direction(name).get("vertical") is False for name in names if name != "x")
    if horizontal or (not has_a and (in_gal or "v" not in names) and any(map(direction, names))):
        return roles
    symbols = ("" if unit else name.lower() for name, unit in zip(table.names, table.units, strict=True))
    return [_SYMBOLS.get(symbol, role) for symbol, role in zip(symbols, roles, strict=True)]


def _roles(table: Table) -> list[str]:
    roles = [_role(table, column) for column in range(len(table.names))]
    for column, role in enumerate(roles):
        if role == "time" and not _times.is_clock(table, column):
            values = table.numbers(column, missing=True) if table.is_numeric(column) else None
            if values is None and any(table.text(column)) and not table.units[column]:
                roles[column] = "text"
            elif values is not None and table.names[column] == "T" and np.mean(values < 0) > 0.2:
                roles[column] = "acceleration"  # The transverse component.
        elif not role and _may_be_times(roles, column, len(table)):
            try:
                values = table.numbers(column, missing=True)
            except FormatError:
                continue  # If the column is read, this is reported then.
            if _times.rises(values):
                counts = np.array_equal(values, values[0] + np.arange(len(values)))
                roles[column] = "index" if counts else "time"
    return roles


def _is_integral(values: np.ndarray, of: np.ndarray) -> bool:
    """Whether a column is the running integral of another, in any unit."""
    change, middle = np.diff(values), of[1:] + of[:-1]
    return len(values) > 50 and bool(change @ middle > 0.98 * np.linalg.norm(change) * np.linalg.norm(middle))


def _channels(source: Source, table: Table, roles: list[str]) -> dict[int, np.ndarray]:
    """The columns of acceleration."""
    if "a spectrum" in roles:
        raise source.not_acceleration("a spectrum")
    if "a listing" in roles and not {"time", "acceleration"} <= set(roles):
        raise source.not_acceleration("a table of stations, records or layers")
    columns = [i for i, role in enumerate(roles) if role in ("acceleration", "")]
    if any(gal_per(table.units[i]) for i in columns):
        for i in [i for i in columns if not roles[i] and (table.units[i] or not source.units)]:
            source.warn(f"{table.label(i)} has no units of acceleration, and is left out")
            columns.remove(i)
    if not columns:
        other = next((role for role in roles if role in _OTHERS), None)
        raise source.not_acceleration(other) if other else source.error("no column holds acceleration")
    channels = {i: table.numbers(i) for i in columns}
    if max(np.abs(values).max() for values in channels.values()) < 1e15:
        unnamed = [i for i in columns if not roles[i]]

        def follows(i: int, other: int) -> bool:
            return i in unnamed and other in channels and _is_integral(channels[i], channels[other])

        # Acceleration comes first, or last after displacement and velocity.
        integrals = {i for i in unnamed if follows(i, i - 1)}
        integrals |= {j for i in unnamed if follows(i, i + 1) and follows(i + 1, i + 2) for j in (i, i + 1)}
        for i in sorted(integrals):
            source.warn(
                f"{table.label(i)} is the integral of its neighbour, not acceleration, and is left out"
            )
            del channels[i]
    return channels


def _ambiguous(source: Source, width: int) -> Exception:
    return source.error(
        f"a row holds {width} values, which may be {width} components or consecutive samples of one: say which "
        "with --layout columns or --layout rows (layout=)"
    )


def _column_step(source: Source, table: Table, roles: list[str]) -> float | None:
    """The time step of the table's times, if it has any."""
    columns = [i for i, role in enumerate(roles) if role == "time"]
    columns = [i for i in columns if not _times.is_clock(table, i)] or columns
    if not columns:
        return None
    times = _times.seconds(table, columns[0])
    for i in columns[1:]:
        if not table.names[i] and not np.array_equal(_times.seconds(table, i), times):
            raise _ambiguous(source, len(roles))
    steps = [_step_of(source, table, _times.seconds(table, i)) for i in columns]
    if max(steps) > 1.0001 * min(steps):
        raise source.error(
            f"the components have different time steps: dt is {min(steps):g} and {max(steps):g} s"
        )
    if steps[0] >= 1 and not table.units[columns[0]] and not _times.is_clock(table, columns[0]):
        if source.dt is None:
            raise source.error(
                f"{table.label(columns[0])} rises by {steps[0]:g} a row, which is too long for seconds: "
                "give the time step with --dt (dt=)"
            )
        if steps[0] == 1 or math.isclose(steps[0], 1000 * source.dt, rel_tol=1e-4):
            return None  # Sample numbers, or milliseconds.
    return steps[0]


def _counted(layout: Layout) -> tuple[Layout, float | None]:
    """Take off first rows such as ``2688 0.02``: a count of the samples that follow, and perhaps their step."""
    for taken in (1, 2):
        cells = [cell for row in layout.rows[:taken] for cell in _filled(row)]
        counts = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 9]
        steps = [step for cell in cells if (step := optional(cell)) and 0 < step < 1]
        if len(cells) > 2 or len(counts) != 1 or len(steps) != len(cells) - 1 or counts[0] < 10:
            continue
        rest = layout.rows[taken:]
        # Among samples that are whole numbers, a first one may equal the count by chance.
        decimals = bool(steps) or any("." in cell for row in rest[:100] for cell in row)
        if decimals and counts[0] in (len(rest), sum(len(_filled(row)) for row in rest)):
            preamble = [*layout.preamble, f"NPTS = {counts[0]}"]
            return layout._replace(rows=rest, lines=layout.lines[taken:], preamble=preamble), max(
                steps, default=None
            )
    return layout, None


def _without_title(layout: Layout) -> Layout:
    """Take off a header that is a title: a sentence above one column, or more phrases than there are columns."""
    names, width = (
        [name for name in layout.header if name],
        max(len(_filled(row)) for row in layout.rows[:100]),
    )
    sentence = width == len(names) == 1 and (_STEP.search(names[0]) or _RATE.search(names[0]))
    headings = any(_TIME.fullmatch(key(name)) or split_unit(name)[1] for name in names)
    return layout._replace(header=()) if sentence or (len(names) > width and not headings) else layout


def _directions(source: Source, name: str, names: tuple[str, ...], count: int) -> dict[str, Any]:
    """What the other headings, or else the file's name, add to a component's name."""
    if count == 1 and not direction(name):
        words = re.split(r"[\W_]+", Path(source.path).name.lower())
        return {"vertical": True} if _VERTICAL_WORDS & set(words) else {}
    if name.upper() == "U" and any(direction(other).get("vertical") is False for other in names):
        return {"vertical": True}
    return {"position": kiknet_position(name)} if len(set(map(kiknet_position, names)) - {None}) == 2 else {}


def read_plain(source: Source) -> list[Record]:
    if other := {".vt2": "velocity", ".dt2": "displacement"}.get(Path(source.path).suffix.lower()):
        raise source.not_acceleration(other)
    layout, first_step = _counted(find_table(source.lines, source.path, source.decimal))
    layout = _without_title(layout)
    names = [name for name in layout.header if name]
    dt, unit, count = _stated(source, layout.preamble)
    dt, width = dt or first_step, len(_filled(layout.rows[0]))
    rows = len(layout.rows)
    counted = (
        count is not None and width > 1 and count != rows and (rows - 2) * width <= count <= rows * width
    )
    along = counted or (rows == 1 and width > 4)
    if source.layout == "rows" or (along and source.layout is None):
        return [_in_rows(source, layout, dt, unit, count)]
    if (
        source.layout is None
        and len(_filled(layout.rows[-1])) < width
        and all(map(is_number, layout.rows[0]))
    ):
        starts = np.array([optional(row[0].replace(",", ".")) or 0.0 for row in layout.rows[:200]])
        if not _times.rises(starts) and (layout.separator == " " or not names):
            raise _ambiguous(source, width)
    table = Table(layout, source.path, source.decimal)
    roles = _with_symbols(table, _roles(table), bool(unit and gal_per(unit)))
    channels = _channels(source, table, roles)
    named = (name or role in ("index", "time") for name, role in zip(table.names, roles, strict=True))
    headed = all(named) and (layout.separator != " " or all(roles))
    settled = source.layout or headed or count == rows or {"time", "index"} & set(roles)
    if not settled and sum(role != "text" for role in roles) > 1:
        raise _ambiguous(source, len(roles))
    if count is not None:
        source.check_count(len(table), count)
    stamped = _column_step(source, table, roles)
    if stamped and dt and abs(stamped / dt - 1) > 0.01:
        raise source.error(f"the header's time step is {dt:g} s, but the times rise by {stamped:g} s")
    records = []
    for number, (column, values) in enumerate(channels.items(), 1):
        check_last(source, ends(table, column)[1], values[-9:])
        name, own = table.names[column], table.units[column]
        if not own and gal_per(name):
            name, own = "", name
        elif direction(own) and not gal_per(own):
            name, own = own, ""  # As in "acc (NS)".
        scale = source.scale(own or unit)
        name = name.removeprefix("'") if headed and name else str(number)
        meta = _directions(source, name, table.names, len(channels))
        records.append(source.record(values, scale, source.step(stamped or dt), name, format="text", **meta))
    return records
