"""Whole commands, each in a new process, with start-up and compilation included. Memory is the peak resident size."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.harness import Speed, Timing


def command(*args, repeat=1):
    best = None
    for _ in range(repeat):
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *args], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"{' '.join(args)} failed")
        timing = Timing(time.perf_counter() - start, None, None, usage.ru_maxrss / 1e3)
        best = timing if best is None or timing.seconds < best.seconds else best
    return best


def simulate(count):
    with tempfile.TemporaryDirectory() as folder:
        options = ("--magnitude", "7", "--distance", "50", "--count", str(count), "--out", folder)
        return command("-m", "jaxseis", "simulate", *options)


def rows():
    small, large = simulate(10_000), simulate(100_000)
    yield Speed("`jaxseis simulate`, 10,000 motions", small)
    yield Speed(
        "`jaxseis simulate`, 100,000 motions",
        large,
        "10,000",
        small,
        f"{large.seconds / small.seconds:.1f} times as long",
    )
    alone = command("-c", "import jax", repeat=5)
    ours = command("-c", "import jax, jaxseis", repeat=5)
    yield Speed("`import jax, jaxseis`", ours._replace(megabytes=None), "`import jax`", alone)
    yield Speed("`jaxseis --help`", command("-m", "jaxseis", "--help", repeat=5)._replace(megabytes=None))
