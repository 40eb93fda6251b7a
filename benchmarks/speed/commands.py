"""Whole commands, each in a new process, with start-up, compilation and pictures included.

A first run starts from an empty cache. A later run has another record, or another seed, but for the fits.
Memory is the peak resident size.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import jaxseis as js
from benchmarks.harness import Speed, Timing

YARDSTICK = "importing JAX and making one array"
#: The README's commands. ``{}`` is the number of the run.
COMMANDS = {
    "`simulate`, 10,000 motions": "simulate --magnitude 7 --distance 50 --count 10000 --seed {}",
    "`simulate --gmm`, 1,000 three-component members": (
        "simulate --gmm bssa14 --magnitude 7 --distance 20 --vs30 400 --components 3 --seed {}"
    ),
    "`design`, 8 motions with their strengths": "design design.toml --seed {}",
    "`site`": "site profile.csv record-{}.AT2",
    "`site`, 200 realizations": "site soils.csv record-{}.AT2 --realizations 200 --vs-scatter 0.15",
    "`fem`": "fem section.toml record-{}.AT2",
    "`fit record`": "fit record record-0.AT2",
    "`fit attenuation`": "fit attenuation flatfile.csv --event event",
}

# A process inherits its parent's peak memory, so a small one in between starts the command.
LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], capture_output=True, check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3))
"""


def command(*args, repeat=1, folder=None):
    """The best of some runs. In a ``folder``, the commands keep their compiled code there."""
    environment = os.environ | {"PYTHONPATH": str(Path(js.__file__).parents[1])}
    environment["JAXSEIS_CACHE"] = str(Path(folder, "cache")) if folder else "off"
    launch = [sys.executable, "-c", LAUNCHER, *args]
    outputs = (subprocess.check_output(launch, cwd=folder, env=environment) for _ in range(repeat))
    seconds, megabytes = min(tuple(map(float, output.split())) for output in outputs)
    return Timing(seconds, None, None, megabytes)


def yardstick():
    return command("-c", "import jax; jax.numpy.zeros(3)", repeat=2)


def runs(folder):
    def run(line, number, *more, repeat=1):
        args = *line.format(number).split(), *more, "--out", "out", "--force"
        return command("-m", "jaxseis", *args, repeat=repeat, folder=folder)

    (record,) = js.io.read(folder / "record.AT2")
    for number in (0, 1):
        acc = (1 - 0.2 * number) * record.acc[: len(record.acc) - 37 * number]
        js.io.write(folder / f"record-{number}.AT2", record._replace(acc=acc))
    for name, line in COMMANDS.items():
        js.io.clear_cache(folder / "cache")
        first, unit, later = run(line, 0), yardstick(), run(line, 1, repeat=1 if "gmm" in line else 2)
        counts = (
            f"{later.seconds / unit.seconds:.1f} yardsticks, and {first.seconds / unit.seconds:.1f} at first"
        )
        yield Speed(
            name, later._replace(compile_seconds=first.seconds - later.seconds), YARDSTICK, unit, counts
        )
        if name.startswith("`simulate`,"):
            large = run(line, 1, "--count", "100000")
            yield Speed("the same, 100,000 motions", large, "10,000", later)


def rows():
    with tempfile.TemporaryDirectory() as folder:
        js.workflows.write_examples(Path(folder, "demo"))
        yield from runs(Path(folder, "demo"))
    alone = command("-c", "import jax", repeat=5)
    ours = command("-c", "import jax, jaxseis", repeat=5)
    yield Speed("`import jax, jaxseis`", ours._replace(megabytes=None), "`import jax`", alone)
    yield Speed("`jaxseis --help`", command("-m", "jaxseis", "--help", repeat=5)._replace(megabytes=None))
