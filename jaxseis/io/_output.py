"""Writing files so that nothing is overwritten by accident and nothing half-written looks complete."""

import csv
import json
import math
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from jaxseis import __version__
from jaxseis.io._errors import FormatError

PathLike: TypeAlias = str | os.PathLike[str]

_PARTIAL = ".partial-"


def refuse_existing(path: PathLike, force: bool) -> None:
    """Raise unless ``path`` is free, an empty folder, or may be overwritten."""
    path = Path(path)
    empty = path.is_dir() and all(file.name.startswith(_PARTIAL) for file in path.iterdir())
    if not force and path.exists() and not empty:
        raise FileExistsError(
            f"{path} exists: choose another name, or overwrite it with --force (force=True)"
        )


def check_output(folder: PathLike, force: bool = False) -> None:
    """Raise an error if output cannot be written to ``folder``. Call it before a long job, not after."""
    if Path(folder).exists() and not Path(folder).is_dir():
        raise NotADirectoryError(f"{folder} is a file: give a folder name")
    refuse_existing(folder, force)
    nearest = next(
        path for path in (Path(folder).absolute(), *Path(folder).absolute().parents) if path.exists()
    )
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise PermissionError(f"{folder} cannot be written: there is no permission to write in {nearest}")


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """A scratch folder inside ``folder``. Its files get the permissions that they would get in ``folder``."""
    made = not folder.exists()
    stage = folder / f"{_PARTIAL}{secrets.token_hex(6)}"
    stage.mkdir(parents=True)
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        if made:
            with suppress(OSError):
                folder.rmdir()  # This removes only a folder that a failure has left empty.


def _move(source: Path, target: Path) -> None:
    """Move a folder's files into ``target``, and those of its folders into folders that are already there."""
    for file in sorted(source.iterdir()):
        if file.is_dir() and (target / file.name).is_dir():
            _move(file, target / file.name)
        else:
            os.replace(file, target / file.name)


@contextmanager
def new_file(path: PathLike, force: bool = False) -> Iterator[Path]:
    """Yield a scratch path with the same name, which becomes ``path`` if the block succeeds."""
    path = Path(path)
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder: give a file name")
    refuse_existing(path, force)
    with _staging(path.parent) as stage:
        yield stage / path.name
        os.replace(stage / path.name, path)


@contextmanager
def new_folder(path: PathLike, force: bool = False) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into ``path`` if the block succeeds.

    With ``force``, files of the same names are replaced and all others are left alone.
    """
    path = Path(path)
    check_output(path, force)
    with _staging(path) as stage:
        yield stage
        _move(stage, path)


def _cell(value: Any) -> str:
    if type(value) is float:
        return f"{value:.8g}"
    if isinstance(value, str):
        # A spreadsheet would run these as formulas; a leading apostrophe keeps them text.
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    if value is None:
        return ""
    value = np.asarray(value).item()
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def write_rows(stream: IO[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write CSV rows: floats to 8 digits, ``None`` as an empty cell, and text kept as text."""
    csv.writer(stream, lineterminator="\n").writerows(map(_cell, row) for row in rows)


def write_table(
    target: PathLike | IO[str], table: Mapping[str, Any] | Sequence[Mapping[str, Any]], *, force: bool = False
) -> None:
    """Write a table as CSV, to a file or an open stream: either columns by name, or a list of rows.

    Floats get 8 digits, and None is an empty cell. An existing file is overwritten only with ``force``.
    """
    if isinstance(target, str | os.PathLike):
        with (
            new_file(target, force) as path,
            open(path, "w", encoding="utf-8", errors="replace", newline="") as file,
        ):
            return write_table(file, table)
    if not isinstance(table, Mapping):
        table = {name: [row.get(name) for row in table] for name in {k: 0 for row in table for k in row}}
    values = [np.asarray(c).tolist() if hasattr(c, "dtype") else c for c in table.values()]
    write_rows(target, [list(table), *zip(*values, strict=True)])


def _plain(value: Any) -> Any:
    """Plain JSON values. JSON has no NaN, so a number that is not finite becomes null."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if hasattr(value, "dtype"):
        value = np.asarray(value)
        if value.dtype.kind == "f" and np.isfinite(value).all():
            return value.tolist()
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(kind: str, version: int, content: Mapping[str, Any]) -> str:
    """A JSON document that starts with its format's name and version."""
    head = {"format": f"jaxseis-{kind}", "version": version, "jaxseis": __version__}
    return json.dumps(head | _plain(content), indent=2, ensure_ascii=False) + "\n"


def read_json(path: PathLike, kind: str, version: int) -> dict[str, Any]:
    """A document made by `json_text`, of this kind and of ``version`` or older."""
    try:
        content = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise FormatError(f"{path} is not valid JSON: {error}") from None
    found = content.get("format") if isinstance(content, dict) else None
    if found != f"jaxseis-{kind}":
        raise FormatError(f"{path} is not a jaxseis-{kind} file: its format is {found!r}")
    if content.get("version") not in range(1, version + 1):
        raise FormatError(
            f"{path} has format version {content.get('version')!r}, and this release reads up to {version}: "
            "upgrade jaxseis"
        )
    return content
