"""Writing records for other programs."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from jaxseis import __version__
from jaxseis.io._output import PathLike, new_file, write_rows
from jaxseis.io.records._peer import NO_DATE
from jaxseis.io.records._record import Record, samples_of, stack
from jaxseis.units import scale

_SUFFIXES = {".at2": "at2", ".csv": "csv", ".txt": "opensees", ".dat": "opensees", ".acc": "opensees"}


def _title(record: Record) -> str:
    """Event, date, station and component. Other programs need all four fields, and the date as month/day/year."""
    meta = record.meta or {}
    event, date = str(meta.get("event", "")), NO_DATE
    if dated := re.fullmatch(r"(.*?) ?\b(\d\d?/\d\d?/\d{4})", event):
        event, date = dated.groups()
    elif origin := re.match(r"(\d{4})-(\d\d)-(\d\d)", str(meta.get("origin_time", ""))):
        date = f"{int(origin[2])}/{int(origin[3])}/{origin[1]}"
    names = (event, date, meta.get("station", ""), record.component)
    # Other programs search all lines for the header's words.
    fields = (re.sub(r"(?i)(?<=npt)(?=s)|(?<=unit)(?=s of)", " ", str(name)) for name in names)
    return ", ".join(" ".join(re.sub(r"[,()]", " ", field).split())[:80] for field in fields)


def _at2(stream: IO[str], record: Record, values: np.ndarray) -> None:
    # OpenSees's script splits this line at single spaces, and takes the word after DT=.
    size = f"NPTS= {len(values)}, DT= {np.format_float_positional(_step(record), min_digits=4)} SEC"
    stream.write(
        f"PEER NGA FORMAT, WRITTEN BY JAXSEIS {__version__}\n{_title(record)}\n"
        f"ACCELERATION TIME SERIES IN UNITS OF G\n{size}\n"
    )
    cells = [f"{value:15.7E}" for value in np.where(np.abs(values) < 1e-99, 0, values).tolist()]
    stream.writelines("".join(cells[i : i + 5]) + "\n" for i in range(0, len(cells), 5))


def _step(record: Record) -> float:
    """The time step as it was meant: 0.01, also where float32 has made it 0.009999999776."""
    return float(str(np.asarray(record.dt)[()]))


def _csv(stream: IO[str], records: Sequence[Record], units: str) -> None:
    batch = stack(records)
    if batch.lengths.min() < batch.lengths.max():
        raise ValueError(
            f"the components have {batch.lengths.min()} to {batch.lengths.max()} samples: write a file for "
            "each, or bring them to one length with io.stack"
        )
    names = [" ".join(str(record.component).split()) or "acc" for record in records]
    write_rows(stream, [["time (s)", *(f"{name} ({units})" for name in names)]])
    times = _step(records[0]) * np.arange(batch.acc.shape[1])
    rows = np.column_stack([times, batch.acc.T / scale(units)])
    np.savetxt(stream, rows, fmt=["%.12g"] + ["%.9g"] * len(records), delimiter=",")


def write(
    path: PathLike,
    record: Record | Sequence[Record],
    *,
    format: str | None = None,
    units: str | None = None,
    force: bool = False,
) -> None:
    """Write a record. The file appears only when it is complete.

    Args:
        path: the file. An existing one is kept unless ``force`` is set.
        record: a `Record`; for CSV also a list of them, with one time step and one length.
        format: by default from the extension.
            ``"at2"`` (``.AT2``) is PEER's layout, in g, with 8 significant digits.
            ``"csv"`` (``.csv``) has a time column, units in the header, and 9 digits.
            ``"opensees"`` (``.txt``, ``.dat``, ``.acc``) is one sample a line with 9 digits and no header,
            for ``timeSeries Path -filePath``; it holds neither ``dt`` nor the units.
        units: of the CSV and OpenSees formats; gal by default.
        force: overwrite an existing file.
    """
    name = format.lower() if format else _SUFFIXES.get(Path(path).suffix.lower())
    if name not in _SUFFIXES.values():
        cause = f"is {format!r}" if format else f"the extension of {path} names none of them"
        raise ValueError(f"format must be 'at2', 'csv' or 'opensees', but {cause}")
    records = [record] if isinstance(record, Record) else list(record)
    if not records or not all(isinstance(item, Record) for item in records):
        raise ValueError(
            'record must be a Record or a list of them: wrap samples as Record(acc, dt, "name", {})'
        )
    if name != "csv" and len(records) != 1:
        raise ValueError(f"the {name} format holds one component, but {len(records)} were given")
    units = units or ("g" if name == "at2" else "gal")
    if name == "at2" and scale(units) != scale("g"):
        raise ValueError(f"AT2 files are in g, but units is {units!r}")
    with new_file(path, force) as scratch, open(scratch, "w", encoding="utf-8", newline="") as stream:
        if name == "csv":
            _csv(stream, records, units)
        elif name == "at2":
            _at2(stream, records[0], samples_of(records[0]) / scale(units))
        else:
            np.savetxt(stream, samples_of(records[0]) / scale(units), fmt="%.8e")
