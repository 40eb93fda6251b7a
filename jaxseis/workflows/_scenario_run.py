"""Carrying out a scenario run: progress, the folder, and the summary."""

import shutil
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import multihost_utils
from tqdm import tqdm

import jaxseis as js
from jaxseis import _checks
from jaxseis.io.stored._run import SETTINGS, RunWriter, read_settings, stored_settings
from jaxseis.workflows._common import Table, save_picture
from jaxseis.workflows._measure_rows import MEASURES

__all__ = ["read_settings", "stored_settings"]

_HEADINGS = ("pga (gal)", "pgv (cm/s)", "pgd (cm)", "si (cm/s)", "arias (cm/s)", "d5-95 (s)")
_SHOWN_PERIODS = (0.2, 1.0, 3.0)
_SAMPLES_A_CHUNK = 2**21
_MOST_SUMMARIZED = 100_000


@dataclass(frozen=True)
class ScenarioRun:
    """The result of `run_scenario`. `io.read_run` opens its motions.

    Attributes:
        folder: where the run is stored.
        settings: what ``run.json`` holds.
        computed: the number of members that this call computed, or None if the run was already complete.
    """

    folder: Path
    settings: dict[str, Any]
    computed: int | None

    def _table(self, name: str, rows: int | None = None) -> Table:
        with open(self.folder / name, encoding="utf-8") as file:
            headings = file.readline().strip().split(",")
            return dict(zip(headings, np.loadtxt(file, delimiter=",", ndmin=2, max_rows=rows).T, strict=True))

    @property
    def title(self) -> str:
        """The scenario and the number of motions, in a line."""
        return _title(self.settings)

    @property
    def measures(self) -> Table:
        """A table of each member's peaks, intensities and duration."""
        return self._table("measures.csv")

    @property
    def spectra(self) -> Table:
        """A table of each member's PSA, with a column for each period."""
        return self._table("spectra.csv")

    @property
    def summary(self) -> list[dict[str, Any]]:
        """A table of the percentiles and the scatter of each measure, over the first 100,000 members."""
        _, *columns = self._table("measures.csv", _MOST_SUMMARIZED).items()
        _, *spectra = self._table("spectra.csv", _MOST_SUMMARIZED).items()
        nearest = {int(np.abs(np.subtract(self.settings["periods"], t)).argmin()) for t in _SHOWN_PERIODS}
        return [
            {"measure": name}
            | dict(zip(("median", "16 %", "84 %"), np.percentile(x, [50, 16, 84]), strict=True))
            | {"sigma ln": round(float(np.log(x).std()), 3) if x.all() else None}
            for name, x in columns + [spectra[i] for i in sorted(nearest)]
        ]


def models(settings: dict[str, Any]) -> tuple[Any, Any]:
    """The spectrum and the site filter, in float32."""

    def build(kind: Any, fields: dict[str, float]) -> Any:
        if sorted(fields) != sorted(kind._fields):
            raise ValueError(
                f"a {kind.__name__} needs {', '.join(kind._fields)}, but has {', '.join(fields)}"
            )
        return kind(**{name: _checks.finite(name, value, np.float32) for name, value in fields.items()})

    site = settings["site"] and build(js.site.RationalFilter, settings["site"])
    return build(js.stochastic.RationalSpectrum, settings["model"]).checked(), site or None


def _motion(settings: dict[str, Any], key: jax.Array) -> jax.Array:
    model, site = models(settings)
    dt, n, band = settings["dt"], settings["n"], settings["band"]
    return js.stochastic.simulate(key, model, dt, n, site=site, band=band, at_rest=True)


def _member(settings: dict[str, Any], key: jax.Array) -> tuple[jax.Array | None, jax.Array]:
    acc, dt = _motion(settings, key), settings["dt"]
    psa = js.measures.pseudo_acceleration(acc, dt, settings["periods"], settings["damping"])
    row = jnp.hstack([*(MEASURES[heading](acc, dt) for heading in _HEADINGS), psa])
    return acc if settings["motions"] else None, row


def _prepare(writer: RunWriter, resuming: bool, force: bool) -> int:
    """The first member to compute, or -1 if the run is complete."""
    if resuming and (writer.folder / SETTINGS).exists():
        return -1
    if not resuming:
        writer.start(force)
    done = writer.finished_members()
    needed, free = (
        (writer.settings["count"] - done) * writer.bytes_per_member(),
        shutil.disk_usage(writer.folder).free,
    )
    if needed > free:
        _checks.warn(f"the run needs {needed / 1e9:.3g} GB, and the disk has {free / 1e9:.3g} GB free")
    return done


def _title(settings: dict[str, Any]) -> str:
    source = (
        "M {magnitude:g} at {distance:g} km".format(**settings["scenario"])
        if settings["scenario"]
        else "Model"
    )
    return f"{source}{' with a site filter' if settings['site'] else ''}: {settings['count']:,} motions"


def _picture(writer: RunWriter, rows: np.ndarray) -> Any:
    settings = writer.settings
    (model, site), dt, band = models(settings), settings["dt"], settings["band"]
    if settings["motions"]:
        acc = writer.motions(3)
    else:
        keys = (jax.random.fold_in(_key(settings), i) for i in range(min(3, len(rows))))
        acc = np.array([_motion(settings, key) for key in keys])
    spectra = (settings["periods"], rows[:, len(_HEADINGS) :])
    return js.plot.ensemble(
        model, acc, dt, *spectra, site=site, band=band, damping=settings["damping"], title=_title(settings)
    )


def _key(settings: dict[str, Any]) -> jax.Array:
    return jax.random.key(np.uint32(settings["seed"]), impl="threefry2x32")


def execute(
    out: Path, settings: dict[str, Any], resuming: bool, force: bool, chunk_size: int | None, progress: bool
) -> ScenarioRun | None:
    """Compute the members that the folder lacks, and finish it. Of several processes, the first one writes."""
    count = settings["count"]
    chunk_size = max(1, _SAMPLES_A_CHUNK // settings["n"]) if chunk_size is None else chunk_size
    member = partial(_member, settings)
    js.ensemble.stream(member, _key(settings), count, chunk_size=chunk_size)  # checks its arguments at once
    writer, leader, done = RunWriter(out, settings, _HEADINGS), jax.process_index() == 0, -1
    try:
        if leader:
            done = _prepare(writer, resuming, force)
    finally:
        if jax.process_count() > 1:
            done = int(multihost_utils.broadcast_one_to_all(np.int32(done)))
    if done < 0:
        return ScenarioRun(out, settings, None) if leader else None
    chunks = js.ensemble.stream(member, _key(settings), count, chunk_size=chunk_size, start=done)
    if not leader:
        for _ in chunks:
            pass
        return None

    first, resume = done, f"jaxseis simulate --resume --out {out}"
    try:
        pause = 0.1 if sys.stderr.isatty() else 10  # a log file needs few lines
        with tqdm(total=count, initial=done, unit=" motions", mininterval=pause, disable=not progress) as bar:
            for start, stop, values in chunks:
                if not np.isfinite(values[1]).all():
                    raise ValueError(
                        f"the model gives motions that are not finite, in members {start} to {stop - 1}"
                    )
                writer.append(*values)
                bar.update(stop - done)
                done = stop
        save_picture(writer.picture, lambda: _picture(writer, writer.rows(0, _MOST_SUMMARIZED)))
        writer.finish()
    except OSError as error:
        raise OSError(
            f"cannot write to {out}: {error.strerror or error}. {done:,} of {count:,} members are kept: "
            f"make room, and continue with {resume}"
        ) from None
    except KeyboardInterrupt as stop_request:
        stop_request.add_note(f"{done:,} of {count:,} members are kept: continue with {resume}")
        raise
    return ScenarioRun(out, settings, count - first)
