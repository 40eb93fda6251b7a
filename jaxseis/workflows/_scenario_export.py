"""Members of a run as files for other programs."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis.workflows._common import EXTENSIONS, OptionError, PathLike, new_folder, option, progress_bar
from jaxseis.workflows._scenario_member import COMPONENTS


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
    A member of several components gets a file for each, whose names end in ``-h1``, ``-h2`` and ``-v``.
    """
    source, extension = js.io.read_run(run), EXTENSIONS[option(_checks.choice, "format", format, EXTENSIONS)]
    count = len(source.acc)
    if outside := [member for member in members if member not in range(count)]:
        raise OptionError("members", f"must be from 0 to {count - 1}, but one is {outside[0]}")
    suffixes, components = [""], ["acc"]
    if source.acc.ndim == 3:
        suffixes = [f"-{name}" for name in COMPONENTS[: source.acc.shape[1]]]
        components = ["H1", "H2", "UP"][: len(suffixes)]
    with new_folder(out, force) as folder:
        for member in progress_bar(members, "file", progress):
            name = f"member-{member:0{len(str(count - 1))}d}"
            meta = {"event": Path(run).resolve().name, "station": name}
            for suffix, component, acc in zip(
                suffixes, components, np.atleast_2d(source.acc[member]), strict=True
            ):
                record = js.io.Record(acc, source.dt, component, meta)
                js.io.write(folder / f"{name}{suffix}.{extension}", record, units=units)
    if others := len(list(Path(out).glob("member-*"))) - len(set(members)) * len(suffixes):
        warnings.warn(f"{out} also holds {others} files of an earlier export", stacklevel=2)
