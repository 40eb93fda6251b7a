"""Carrying out a scenario run: the chunks of members, the progress bar, and the folder."""

import shutil
import sys
from pathlib import Path

import jax
import numpy as np
from jax.experimental import multihost_utils
from tqdm import tqdm

import jaxseis as js
from jaxseis import _checks
from jaxseis._chunks import on_cpu
from jaxseis.io.stored._run import SETTINGS, RunWriter, read_settings, stored_settings
from jaxseis.workflows._common import save_picture
from jaxseis.workflows._scenario_member import Settings, headings, member, motion
from jaxseis.workflows._scenario_result import MOST_SUMMARIZED, ScenarioRun, picture, warn_of_doubts

__all__ = ["read_settings", "stored_settings"]

#: A CPU computes a chunk on each of several cores, and an accelerator gains from larger ones.
_SAMPLES_A_CHUNK = {True: 2**19, False: 2**21}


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


def _key(settings: Settings) -> jax.Array:
    return jax.random.key(np.uint32(settings["seed"]), impl="threefry2x32")


def _first_motions(writer: RunWriter, model: js.stochastic.LognormalModel | None) -> np.ndarray:
    """The three members that the picture shows. A run that keeps no motions makes them again."""
    settings = writer.settings
    if settings["motions"]:
        return writer.motions(3)
    shown = min(3, settings["count"])
    return js.ensemble.run(
        lambda key: motion(settings, model, key)[0], _key(settings), shown, devices=jax.local_devices()[:1]
    )


def execute(
    out: Path,
    settings: Settings,
    model: js.stochastic.LognormalModel | None,
    resuming: bool,
    force: bool,
    chunk_size: int | None,
    progress: bool,
) -> ScenarioRun | None:
    """Compute the members that the folder lacks, and finish it. Of several processes, the first one writes."""
    count, one = settings["count"], member(settings)
    if chunk_size is None:
        # Shaping a motion holds several times the memory of a sum of cosines.
        chunk_size = max(
            1, _SAMPLES_A_CHUNK[on_cpu()] // (settings["n"] * settings["components"] * (2 if model else 1))
        )
    js.ensemble.stream(
        one, _key(settings), count, model, chunk_size=chunk_size
    )  # checks its arguments at once
    writer, leader, done = RunWriter(out, settings, *headings(settings)), jax.process_index() == 0, -1
    try:
        if leader:
            done = _prepare(writer, resuming, force)
    finally:
        if jax.process_count() > 1:
            done = int(multihost_utils.broadcast_one_to_all(np.int32(done)))
    if done < 0:
        return ScenarioRun(out, settings, None) if leader else None
    chunks = js.ensemble.stream(one, _key(settings), count, model, chunk_size=chunk_size, start=done)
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
        rows = writer.rows(0, MOST_SUMMARIZED)
        save_picture(writer.picture, lambda: picture(settings, _first_motions(writer, model), rows))
        writer.finish()
    except OSError as error:
        raise OSError(
            f"cannot write to {out}: {error.strerror or error}. {done:,} of {count:,} members are kept: "
            f"make room, and continue with {resume}"
        ) from None
    except KeyboardInterrupt as stop_request:
        stop_request.add_note(f"{done:,} of {count:,} members are kept: continue with {resume}")
        raise
    run = ScenarioRun(out, settings, count - first)
    warn_of_doubts(run, rows)
    return run
