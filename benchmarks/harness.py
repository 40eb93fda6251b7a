"""Timing, and the rows of the performance and validation tables."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

#: A shared machine has slow spells of some seconds, which the runs of a quick job must outlast.
LEAST_SECONDS = 3.0


class Timing(NamedTuple):
    """One job's warm time, what its first call cost beyond that, and its result."""

    seconds: float
    compile_seconds: float | None
    result: Any
    megabytes: float | None = None

    def per(self, count: int) -> "Timing":
        """The time for each of ``count`` members."""
        return self._replace(seconds=self.seconds / count)


class Speed(NamedTuple):
    """A row of the performance table. ``other`` is a peer, or the baseline that a cost is held against."""

    job: str
    ours: Timing
    other_name: str = ""
    other: Timing | None = None
    agreement: str = ""


class Check(NamedTuple):
    """A row of the validation table. ``error`` and ``limit`` are fractions; no limit means a plain report."""

    what: str
    reference: str
    error: float
    limit: float | None = None


def timed(job: Callable[[], Any], repeat: int = 3) -> Timing:
    """Run ``job`` once to warm it, then take the best of ``repeat`` runs, or of as many as fill `LEAST_SECONDS`."""
    times = []
    while len(times) <= repeat or sum(times[1:]) < LEAST_SECONDS:
        start = time.perf_counter()
        result = jax.block_until_ready(job())
        times.append(time.perf_counter() - start)
    best = min(times[1:])
    return Timing(best, max(times[0] - best, 0.0), result)


def timed_jit(f: Callable[..., Any], *args: Any, repeat: int = 3) -> Timing:
    """Time ``jit(f)(*args)``, with the compile time and XLA's count of the memory that it needs."""
    args = jax.device_put(args)
    start = time.perf_counter()
    compiled = jax.jit(f).lower(*args).compile()
    compile_seconds = time.perf_counter() - start
    memory = compiled.memory_analysis()
    size = memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
    return timed(lambda: compiled(*args), repeat)._replace(
        compile_seconds=compile_seconds, megabytes=size / 1e6
    )


def relative_error(value: Any, reference: Any) -> float:
    """The largest relative difference."""
    return float(np.max(np.abs(np.asarray(value, float) / np.asarray(reference, float) - 1)))
