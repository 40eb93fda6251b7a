"""Whole commands, each in a new process, with start-up and compilation included. Memory is the peak resident size."""

import subprocess
import sys
import tempfile

from benchmarks.harness import Speed, Timing

# A process inherits its parent's peak memory, so a small one in between starts the command.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], capture_output=True, check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3))
"""


def command(*args, repeat=1):
    outputs = (subprocess.check_output([sys.executable, "-c", LAUNCHER, *args]) for _ in range(repeat))
    seconds, megabytes = min(tuple(map(float, output.split())) for output in outputs)
    return Timing(seconds, None, None, megabytes)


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
