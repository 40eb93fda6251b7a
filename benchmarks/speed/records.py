"""Reading records: K-NET beside ObsPy, and how the time grows with the length."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import jaxseis as js
from benchmarks.harness import Speed, Timing, timed
from tests import formats
from tests.helpers import burst


def reading(path: Path, repeat: int) -> Timing:
    return timed(partial(js.io.read, path), repeat)._replace(compile_seconds=0.0)


def against_obspy(path: Path) -> Iterator[Speed]:
    try:
        import obspy
    except ImportError:
        print("ObsPy is not installed: its row is skipped.", file=sys.stderr)
        return
    path.write_text(formats.knet(burst(30_000)))
    ours, theirs = reading(path, 10), timed(lambda: obspy.read(path, format="KNET"), 10)
    [record], [trace] = ours.result, theirs.result
    difference = np.abs((trace.data - trace.data.mean()) * trace.stats.calib * 100 - record.acc).max()
    yield Speed(
        "Read a K-NET file of 30,000 samples", ours, "ObsPy, told the format", theirs, f"{difference:.0e} gal"
    )


def rows() -> Iterator[Speed]:
    with tempfile.TemporaryDirectory() as folder:
        yield from against_obspy(Path(folder, "record.NS"))
        for name, suffix in (("K-NET", "NS"), ("AT2", "AT2"), ("CSV", "csv")):
            path, timings = Path(folder, f"record.{suffix}"), []
            for n in (10**6, 10**5):
                if name == "K-NET":
                    path.write_text(formats.knet(burst(n)))
                else:
                    js.io.write(path, js.io.Record(burst(n), 0.01, "NS", {}), force=True)
                timings.append(reading(path, 1 if n > 10**5 else 3))
            yield Speed(
                f"Read 1,000,000 samples of {name}",
                timings[0],
                "10 files of 100,000",
                timings[1]._replace(seconds=10 * timings[1].seconds),
            )
