"""A run's folder: the motions, their measures, and the settings that repeat them.

While a run is under way, every file's name ends in ``.partial``, and rows are only appended. A member counts as
finished once its row of measures is on disk, which is written after its motion. ``run.json`` appears last.
"""

import io
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike, json_text, new_file, read_json, refuse_existing, write_rows

_KIND, _VERSION = "run", 2
SETTINGS, MOTIONS, MEASURES, SPECTRA, PICTURE = (
    "run.json",
    "acc.npy",
    "measures.csv",
    "spectra.csv",
    "summary.png",
)
_FLOAT = np.dtype("<f4")
_ROWS_AT_ONCE = 4096

#: The JSON types of the settings.
_NUMBER, _OPTIONAL, _OPTIONAL_NUMBER = (int, float), (dict, type(None)), (int, float, type(None))
_FIELDS: dict[str, tuple[type, ...]] = {
    "scenario": _OPTIONAL,
    "model": _OPTIONAL,
    "gmm": _OPTIONAL,
    "condition_period": _OPTIONAL_NUMBER,
    "condition_psa": _OPTIONAL_NUMBER,
    "significant_duration": _OPTIONAL_NUMBER,
    "components": (int,),
    "site": _OPTIONAL,
    "profile": _OPTIONAL,
    "band": (list,),
    "dt": _NUMBER,
    "n": (int,),
    "count": (int,),
    "seed": (int,),
    "periods": (list,),
    "damping": _NUMBER,
    "motions": (bool,),
}
#: The settings that version 2 added, as every run of version 1 had them.
_SINCE_VERSION_2 = dict.fromkeys(
    ["gmm", "condition_period", "condition_psa", "significant_duration", "profile"]
) | {"components": 1}


class Run(NamedTuple):
    """A finished run of ``jaxseis simulate``.

    Attributes:
        acc: the motions in gal, memory-mapped and read-only: ``(count, n)``, or ``(count, components, n)`` with
            the vertical third.
        dt: the time step in s.
        settings: what ``run.json`` holds.
    """

    acc: np.ndarray
    dt: float
    settings: dict[str, Any]


def _partial(path: Path) -> Path:
    return path.with_name(path.name + ".partial")


def read_settings(path: PathLike) -> dict[str, Any]:
    """The settings in a ``run.json``, or in the one of a folder."""
    path = Path(path) / SETTINGS if Path(path).is_dir() else Path(path)
    content = read_json(path, _KIND, _VERSION)
    if content["version"] == 1:
        content |= _SINCE_VERSION_2
    for name, kinds in _FIELDS.items():
        if type(content.get(name, ...)) not in kinds:
            raise FormatError(f"{path} is damaged: {name!r} is {content.get(name, 'missing')!r}")
    if (content["model"] is None) == (content["gmm"] is None):
        raise FormatError(f"{path} is damaged: exactly one of 'model' and 'gmm' must be set")
    return {name: content[name] for name in _FIELDS}


def _member_shape(settings: dict[str, Any]) -> tuple[int, ...]:
    return (settings["n"],) if settings["components"] == 1 else (settings["components"], settings["n"])


def stored_settings(folder: Path) -> dict[str, Any] | None:
    """The settings of the finished or unfinished run in ``folder``, if there is one."""
    paths = [path for path in (folder / SETTINGS, _partial(folder / SETTINGS)) if path.exists()]
    return read_settings(paths[0]) if paths else None


def read_run(folder: PathLike) -> Run:
    """Open the folder that ``jaxseis simulate`` wrote. An unfinished run raises `FormatError`."""
    folder = Path(folder)
    if not (folder / SETTINGS).exists():
        if _partial(folder / SETTINGS).exists():
            raise FormatError(
                f"{folder} is unfinished: complete it with jaxseis simulate --resume --out {folder}"
            )
        raise FormatError(f"{folder} is not the folder of a run: it has no {SETTINGS}")
    settings = read_settings(folder)
    if not settings["motions"]:
        raise FormatError(f"{folder} was run with --no-motions, and holds the measures only")
    try:
        acc = np.load(folder / MOTIONS, mmap_mode="r")
    except (ValueError, EOFError) as error:
        raise FormatError(f"{folder / MOTIONS} is truncated or damaged: {error}") from None
    if acc.shape != (shape := (settings["count"], *_member_shape(settings))):
        raise FormatError(f"{folder / MOTIONS} has shape {acc.shape}, but {SETTINGS} says {shape}")
    return Run(acc, settings["dt"], settings)


def _append(path: Path, data: Any) -> None:
    with open(path, "ab") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


class RunWriter:
    """Writes a run. A member's row holds the values of ``measures``, and then those of ``spectra``."""

    def __init__(
        self, folder: Path, settings: dict[str, Any], measures: Sequence[str], spectra: Sequence[str]
    ) -> None:
        self.folder, self.settings, self.measures, self.spectra = (
            folder,
            settings,
            list(measures),
            list(spectra),
        )
        self._motions, self._rows = _partial(folder / MOTIONS), _partial(folder / "measures.bin")
        self.picture = _partial(folder / PICTURE)
        self._width = len(measures) + len(spectra)
        self._samples = math.prod(_member_shape(settings))
        header = io.BytesIO()
        shape = (settings["count"], *_member_shape(settings))
        np.lib.format.write_array_header_1_0(
            header, {"descr": _FLOAT.str, "fortran_order": False, "shape": shape}
        )
        self._header = header.getvalue()

    def _stores(self) -> list[tuple[Path, int, int]]:
        """Each growing file, with the bytes of its header and of a member."""
        motions = [(self._motions, len(self._header), self._samples * _FLOAT.itemsize)]
        return motions * self.settings["motions"] + [(self._rows, 0, self._width * _FLOAT.itemsize)]

    def bytes_per_member(self) -> int:
        """About how much disk a member takes, its rows of CSV included."""
        return sum(size for _, _, size in self._stores()) + 10 * self._width

    def start(self, force: bool) -> None:
        """Begin a new run. With ``force``, an earlier run's files go first, and all others stay."""
        if self.folder.is_file():
            raise NotADirectoryError(f"{self.folder} is a file: give a folder name")
        if not force and _partial(self.folder / SETTINGS).exists():
            raise FileExistsError(
                f"{self.folder} holds an unfinished run: continue it with --resume, or overwrite it with --force"
            )
        refuse_existing(self.folder, force)
        self.folder.mkdir(parents=True, exist_ok=True)
        old = [self.folder / name for name in (SETTINGS, MOTIONS, MEASURES, SPECTRA, PICTURE)]
        for path in (*old, *map(_partial, old), self._rows):
            path.unlink(missing_ok=True)
        with new_file(_partial(self.folder / SETTINGS)) as path:
            _append(path, json_text(_KIND, _VERSION, self.settings).encode())

    def finished_members(self) -> int:
        """Drop whatever an interruption left half-written, and count the members that are whole."""
        if (self.folder / MOTIONS).exists():  # stopped between the last two steps of `finish`
            os.replace(self.folder / MOTIONS, self._motions)
        stores = self._stores()
        whole = [(path.stat().st_size - head) // size if path.exists() else 0 for path, head, size in stores]
        done = max(0, min(*whole, self.settings["count"]))
        for path, head, size in stores:
            path.touch()
            os.truncate(path, head + done * size if done else 0)
        if not done and self.settings["motions"]:
            _append(self._motions, self._header)
        return done

    def append(self, acc: np.ndarray | None, rows: np.ndarray) -> None:
        """Add the next members."""
        for path, values in ((self._motions, acc), (self._rows, rows)):
            if values is not None:
                _append(path, np.ascontiguousarray(values, _FLOAT).data)

    def rows(self, start: int, count: int) -> np.ndarray:
        """Up to ``count`` of the rows written so far."""
        offset = start * self._width * _FLOAT.itemsize
        return np.fromfile(self._rows, _FLOAT, count * self._width, offset=offset).reshape(-1, self._width)

    def motions(self, count: int) -> np.ndarray:
        """Up to ``count`` of the first motions."""
        values = np.fromfile(self._motions, _FLOAT, count * self._samples, offset=len(self._header))
        return values.reshape(-1, *_member_shape(self.settings))

    def _write_csv(self, name: str, headings: list[str], columns: slice) -> None:
        line = "%d" + ",%.6g" * len(headings) + "\n"
        with open(_partial(self.folder / name), "w", encoding="utf-8", newline="") as file:
            write_rows(file, [["member", *headings]])
            for start in range(0, self.settings["count"], _ROWS_AT_ONCE):
                rows = self.rows(start, _ROWS_AT_ONCE)[:, columns].tolist()
                file.writelines(line % (i, *row) for i, row in enumerate(rows, start))

    def finish(self) -> None:
        """Write the tables, and give every file its final name."""
        split = len(self.measures)
        self._write_csv(MEASURES, self.measures, slice(split))
        self._write_csv(SPECTRA, self.spectra, slice(split, None))
        for name in (PICTURE, MEASURES, SPECTRA, MOTIONS, SETTINGS):
            if _partial(self.folder / name).exists():
                os.replace(_partial(self.folder / name), self.folder / name)
        self._rows.unlink()
