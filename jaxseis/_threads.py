"""Running compiled functions side by side. One call keeps only about one core of a CPU busy."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

import jax

from jaxseis._chunks import on_cpu

#: Each thread has its own value of these.
_SETTINGS: tuple[Any, ...] = (
    jax.enable_x64,
    jax.default_device,
    jax.default_prng_impl,
    jax.threefry_partitionable,
    jax.numpy_dtype_promotion,
    jax.numpy_rank_promotion,
)

#: Starts a job, under the JAX settings that hold where it is called.
Submit = Callable[[Callable[[], Any]], Future[Any]]


def cores(most: int = 16) -> int:
    """How many jobs to run at once."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, most) if on_cpu() else 2


@contextmanager
def workers(count: int) -> Iterator[Submit]:
    """Threads for the block. Jobs that have not begun when it ends are dropped."""
    pool = ThreadPoolExecutor(count)

    def run(job: Callable[[], Any], values: list[Any]) -> Any:
        with ExitStack() as stack:
            for setting, value in zip(_SETTINGS, values, strict=True):
                stack.enter_context(setting(value))
            return job()

    try:
        yield lambda job: pool.submit(run, job, [setting.value for setting in _SETTINGS])
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def in_order(submit: Submit, jobs: Iterable[Callable[[], Any]], ahead: int) -> Iterator[Any]:
    """The results of the jobs, with only so many under way that the memory stays bounded."""
    waiting: deque[Future[Any]] = deque()
    for job in jobs:
        waiting.append(submit(job))
        if len(waiting) > ahead:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()
