"""Members of a run as files for other programs."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import jaxseis as js
from jaxseis import _checks
from jaxseis.workflows._common import EXTENSIONS, OptionError, PathLike, new_folder, option, progress_bar


def export_run(
    run: PathLike,
    out: PathLike,
    members: Sequence[int],
    *,
    format: str = "at2",
    units: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> None:
    """Write a file into the folder ``out`` for each of the ``members`` of the run in the folder ``run``.

    ``format`` is ``"at2"`` (in g), or ``"csv"`` or ``"opensees"`` (in gal, unless ``units`` names others).
    """
    source, extension = js.io.read_run(run), EXTENSIONS[option(_checks.choice, "format", format, EXTENSIONS)]
    count = len(source.acc)
    if outside := [member for member in members if member not in range(count)]:
        raise OptionError("members", f"must be from 0 to {count - 1}, but one is {outside[0]}")
    with new_folder(out, force) as folder:
        for member in progress_bar(members, "file", progress):
            name = f"member-{member:0{len(str(count - 1))}d}"
            meta = {"event": Path(run).resolve().name, "station": name}
            record = js.io.Record(source.acc[member], source.dt, "acc", meta)
            js.io.write(folder / f"{name}.{extension}", record, units=units)
    if others := len(list(Path(out).glob("member-*"))) - len(set(members)):
        warnings.warn(f"{out} also holds {others} files of an earlier export", stacklevel=2)
