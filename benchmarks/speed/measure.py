"""``jaxseis measure`` as a whole process: beside the start of JAX, and beside a script that uses pyrotd.

A station is three K-NET files of 12,000 samples. The script reads them with NumPy, and gives each component's PSA
and RotD50 and RotD100 at the same 21 periods. The command also gives the other spectra and measures, and writes files.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jaxseis as js
from benchmarks.harness import Speed, Timing, relative_error
from benchmarks.speed.commands import YARDSTICK, yardstick
from tests import formats
from tests.helpers import burst

STATIONS = 300
#: The script is run on this many stations, and its time beyond its start is scaled to all.
SAMPLED = 30
SCRIPT = """
import sys, numpy as np, pyrotd
periods = np.array([.01, .02, .03, .05, .075, .1, .15, .2, .25, .3, .4, .5, .75, 1, 1.5, 2, 3, 4, 5, 7.5, 10])
for station in sys.argv[1:]:
    acc = [np.loadtxt(f"{station}.{name}", skiprows=17).ravel() * 3920 / 6182761 for name in ("NS", "EW", "UD")]
    acc = [row - row.mean() for row in acc]
    psa = [pyrotd.calc_spec_accels(0.01, row, 1 / periods) for row in acc]
    rotd = pyrotd.calc_rotated_spec_accels(0.01, *acc[:2], 1 / periods, percentiles=[50, 100])
    print(*rotd.spec_accel[rotd.percentile == 50])
"""


def process(*args: object, **environment: str) -> Timing:
    start = time.perf_counter()
    command = [sys.executable, *map(str, args)]
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=os.environ | environment)
    return Timing(time.perf_counter() - start, None, done.stdout)


def write_stations(folder: Path) -> list[Path]:
    """Ten motions under `STATIONS` names."""
    folder.mkdir()
    motions = np.pad(burst(8000, batch=(10, 3)), [(0, 0), (0, 0), (1500, 2500)])
    motions += 0.02 * np.random.default_rng(0).normal(size=motions.shape)
    names = ("NS", "EW", "UD")
    texts = [[formats.knet(row, name) for row, name in zip(motion, names, strict=True)] for motion in motions]
    for i in range(STATIONS):
        for name, text in zip(names, texts[i % 10], strict=True):
            (folder / f"S{i:03d}.{name}").write_text(text.replace("TST001", f"S{i:03d}"))
    return [folder / f"S{i:03d}" for i in range(STATIONS)]


def rows() -> Iterator[Speed]:
    with tempfile.TemporaryDirectory() as scratch:
        stations, out = write_stations(Path(scratch, "records")), Path(scratch, "out")
        cache = {"JAXSEIS_CACHE": str(Path(scratch, "cache"))}
        unit = yardstick()
        for run, station in zip(("first run", "later run"), stations, strict=False):
            ours = process("-m", "jaxseis", "measure", f"{station}.*", **cache)
            yield Speed(
                f"`measure`, one station, {run}",
                ours,
                YARDSTICK,
                unit,
                f"{ours.seconds / unit.seconds:.1f} yardsticks",
            )
        ours = process("-m", "jaxseis", "measure", stations[0].parent, "--out", out, **cache)
        job = f"`measure`, a folder of {STATIONS} stations"
        if importlib.util.find_spec("pyrotd") is None:
            yield Speed(job, ours)
            return
        start, theirs = process("-c", SCRIPT), process("-c", SCRIPT, *stations[:SAMPLED])
        seconds = start.seconds + (theirs.seconds - start.seconds) * STATIONS / SAMPLED
        rotd50 = js.io.read_table(out / "flatfile.csv").numbers("rotd50 psa 1s (gal)")[:SAMPLED]
        error = relative_error(rotd50, np.loadtxt(theirs.result.splitlines())[:, 13])
        name = f"a pyrotd script, from {SAMPLED} stations"
        yield Speed(job, ours, name, Timing(seconds, None, None), f"RotD50 at 1 s: {100 * error:.2g} %")
