"""Carrying out a run of ``jaxseis simulate``: progress, the folder, and the summary."""

import argparse
import shutil
import sys
import time
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental import multihost_utils
from tqdm import tqdm

import jaxseis as js
from jaxseis import _checks
from jaxseis.cli._common import describe, print_table, save_picture
from jaxseis.cli._report import MEASURES
from jaxseis.io.stored._run import SETTINGS, RunWriter
from jaxseis.stochastic._model import checked_model

_HEADINGS = ("pga (gal)", "pgv (cm/s)", "pgd (cm)", "si (cm/s)", "arias (cm/s)", "d5-95 (s)")
_SHOWN_PERIODS = (0.2, 1.0, 3.0)
_SAMPLES_A_CHUNK = 2**21
_MOST_SUMMARIZED = 100_000


def models(settings: dict[str, Any]) -> tuple[Any, Any]:
    """The spectrum and the site filter, in float32."""

    def build(kind: Any, fields: dict[str, float]) -> Any:
        if sorted(fields) != sorted(kind._fields):
            raise ValueError(
                f"a {kind.__name__} needs {', '.join(kind._fields)}, but has {', '.join(fields)}"
            )
        return kind(**{name: _checks.finite(name, value, np.float32) for name, value in fields.items()})

    site = settings["site"] and build(js.site.RationalFilter, settings["site"])
    return checked_model(build(js.stochastic.RationalSpectrum, settings["model"])), site or None


def _motion(settings: dict[str, Any], key: jax.Array) -> jax.Array:
    model, site = models(settings)
    dt, n, band = settings["dt"], settings["n"], settings["band"]
    return js.stochastic.simulate(key, model, dt, n, site=site, band=band, at_rest=True)


def _member(settings: dict[str, Any], key: jax.Array) -> tuple[jax.Array | None, jax.Array]:
    acc, dt = _motion(settings, key), settings["dt"]
    psa = js.measures.pseudo_acceleration(acc, dt, settings["periods"], settings["damping"])
    row = jnp.hstack([*(MEASURES[heading](acc, dt) for heading in _HEADINGS), psa])
    return acc if settings["motions"] else None, row


def _prepare(writer: RunWriter, args: argparse.Namespace, resuming: bool) -> int:
    """The first member to compute, or -1 if the run is complete."""
    if resuming and (args.out / SETTINGS).exists():
        print(f"The run in {args.out} is already complete")
        return -1
    if not resuming:
        writer.start(args.force)
    done = writer.finished_members()
    needed, free = (
        (writer.settings["count"] - done) * writer.bytes_per_member(),
        shutil.disk_usage(args.out).free,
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


def _print_summary(settings: dict[str, Any], rows: np.ndarray) -> None:
    periods, (low, high) = settings["periods"], settings["band"]
    print(f"{_title(settings)} of {settings['n']} samples at dt = {settings['dt']:g} s, {low:g}-{high:g} Hz")
    if len(rows) < settings["count"]:
        print(f"Statistics of the first {len(rows):,}:")
    columns = dict(zip(_HEADINGS, rows.T, strict=False))
    for i in sorted({int(np.abs(np.subtract(periods, period)).argmin()) for period in _SHOWN_PERIODS}):
        columns[f"psa {periods[i]:g}s (gal)"] = rows[:, len(_HEADINGS) + i]
    print_table(
        ["measure", "median", "16 %", "84 %", "sigma ln"],
        (
            [name, *np.percentile(x, [50, 16, 84]), round(float(np.log(x).std()), 3) if x.all() else None]
            for name, x in columns.items()
        ),
    )


def _key(settings: dict[str, Any]) -> jax.Array:
    return jax.random.key(np.uint32(settings["seed"]), impl="threefry2x32")


def execute(settings: dict[str, Any], args: argparse.Namespace, resuming: bool) -> None:
    """Compute the members that the folder lacks, and finish it. Of several processes, the first one writes."""
    began, count = time.perf_counter(), settings["count"]
    chunk_size = max(1, _SAMPLES_A_CHUNK // settings["n"]) if args.chunk_size is None else args.chunk_size
    member = partial(_member, settings)
    js.ensemble.stream(member, _key(settings), count, chunk_size=chunk_size)  # checks its arguments at once
    writer, leader, done = RunWriter(args.out, settings, _HEADINGS), jax.process_index() == 0, -1
    try:
        if leader:
            done = _prepare(writer, args, resuming)
    finally:
        if jax.process_count() > 1:
            done = int(multihost_utils.broadcast_one_to_all(np.int32(done)))
    if done < 0:
        return
    chunks = js.ensemble.stream(member, _key(settings), count, chunk_size=chunk_size, start=done)
    if not leader:
        for _ in chunks:
            pass
        return

    resume = f"jaxseis simulate --resume --out {args.out}"
    try:
        pause = 0.1 if sys.stderr.isatty() else 10  # a log file needs few lines
        with tqdm(total=count, initial=done, unit=" motions", mininterval=pause) as progress:
            for start, stop, values in chunks:
                if not np.isfinite(values[1]).all():
                    raise ValueError(
                        f"the model gives motions that are not finite, in members {start} to {stop - 1}"
                    )
                writer.append(*values)
                progress.update(stop - done)
                done = stop
        rows = writer.rows(0, _MOST_SUMMARIZED)
        save_picture(writer.picture, partial(_picture, writer, rows))
        writer.finish()
    except OSError as error:
        raise OSError(
            f"cannot write to {args.out}: {describe(error)}. {done:,} of {count:,} members are kept: "
            f"make room, and continue with {resume}"
        ) from None
    except KeyboardInterrupt:
        print(f"{done:,} of {count:,} members are kept: continue with {resume}")
        raise
    _print_summary(settings, rows)
    print(f"Wrote {args.out} in {time.perf_counter() - began:.1f} s")
