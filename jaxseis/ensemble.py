"""Run any function of a random key over many members, in bounded memory and on every device.

Member ``i`` is ``f(jax.random.fold_in(key, i), *args)``. To rounding, it does not depend on the count, the
chunk size or the devices. After ``jax.distributed.initialize``, every process makes the same call and gets
the same result. ``f`` is traced at every call, so it sees the present value of whatever it reads. It is compiled
again only if its operations, its shapes or a Python number in it have changed: pass such numbers through ``args``.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxseis import _checks
from jaxseis._compile import jit
from jaxseis._threads import cores, in_order, workers
from jaxseis._tracing import Pure, trace
from jaxseis._trees import PyTree

__all__ = ["Chunk", "Statistics", "mean", "run", "statistics", "stream"]

_AXIS = "members"
_MOST_MEMBERS = 2**31
_MOST_THREADS = 8

Member = Callable[..., PyTree]
Devices = Sequence[jax.Device] | None


class Chunk(NamedTuple):
    """The members from ``start`` up to ``stop``. ``values`` is ``f``'s result, in NumPy, with members first."""

    start: int
    stop: int
    values: Any


class Statistics(NamedTuple):
    """Statistics over the members. Each has the structure of ``f``'s result, in NumPy float64.

    ``std`` divides by ``count - 1``, and ``error`` is the standard error of ``mean``.
    """

    mean: Any
    std: Any
    error: Any
    min: Any
    max: Any


class _Layout(NamedTuple):
    """How a chunk is spread: ``share`` members on each device of the mesh, or on the default device alone."""

    mesh: Mesh | None
    share: int

    @property
    def size(self) -> int:
        return self.share * (1 if self.mesh is None else self.mesh.size)

    def spread(self, work: Callable[..., Any], *args: Any) -> Any:
        """``work(offset, *args)`` on each device, joined along the first axis and known to all of them."""
        if self.mesh is None:
            return work(np.uint32(0), *args)
        offsets = jnp.arange(self.mesh.size, dtype=jnp.uint32) * self.share
        split, whole = PartitionSpec(_AXIS), PartitionSpec()
        joined = jax.shard_map(
            lambda offset, args: work(offset[0], *args),
            mesh=self.mesh,
            in_specs=(split, whole),
            out_specs=split,
            check_vma=False,
        )(offsets, args)
        return jax.lax.with_sharding_constraint(joined, NamedSharding(self.mesh, whole))


def _layout(key: jax.Array, count: int, chunk_size: int, devices: Devices) -> _Layout:
    _checks.random_key(key)
    if _checks.count("count", count) > _MOST_MEMBERS:
        raise ValueError(
            f"count must be at most {_MOST_MEMBERS}, but is {count}: use several runs with different keys"
        )
    devices = jax.devices() if devices is None else list(devices)
    if not devices:
        raise ValueError("devices is empty: leave it out to use all of them")
    # Chunks of equal size waste the least on the last one's padding.
    chunks = math.ceil(count / (_checks.count("chunk_size", chunk_size) * len(devices)))
    alone = list(devices) == jax.devices()[:1] and jax.process_count() == 1
    return _Layout(
        None if alone else Mesh(np.array(devices), (_AXIS,)), math.ceil(count / (chunks * len(devices)))
    )


def _members(
    f: Member, share: int, first: Any, key: jax.Array, count: Any, args: tuple
) -> tuple[Any, Callable]:
    """``share`` members from ``first`` on, and a function that blanks those beyond the count."""
    index = first + jnp.arange(share, dtype=jnp.uint32)
    # The padding repeats the last member, so it can add no NaN of its own to a gradient.
    values = jax.vmap(lambda i: f(jax.random.fold_in(key, i), *args))(jnp.minimum(index, count - 1))

    def live(x: jax.Array) -> jax.Array:
        return jnp.where((index < count).reshape(-1, *[1] * (x.ndim - 1)), x, jnp.zeros_like(x))

    return values, live


def _inexact(x: jax.Array) -> jax.Array:
    return x if jnp.issubdtype(x.dtype, jnp.inexact) else x.astype(float)


def _floats(x: jax.Array) -> jax.Array:
    if jnp.iscomplexobj(x):
        raise ValueError("f returns complex values, which have no order: return their parts or their modulus")
    return x.astype(_checks.float_dtype(x))


@partial(jit, static="f layout")
def _chunk(f: Member, layout: _Layout, start: Any, *inputs: Any) -> Any:
    def work(offset: jax.Array, start: jax.Array, *inputs: Any) -> Any:
        return _members(f, layout.share, start + offset, *inputs)[0]

    return layout.spread(work, start, *inputs)


@partial(jit, static="f layout")
def _moments(f: Member, layout: _Layout, start: Any, *inputs: Any) -> Any:
    """For each leaf, ``(devices, 5, ...)``: a pivot, sums of deviations from it and of their squares, extremes."""

    def work(offset: jax.Array, start: jax.Array, key: jax.Array, count: jax.Array, args: tuple) -> Any:
        values, live = _members(f, layout.share, start + offset, key, count, args)

        def reduce(x: jax.Array) -> jax.Array:
            x = _floats(x)
            pivot = x.mean(axis=0)
            deviation = live(x - pivot[None])
            extremes = (
                jnp.where(jnp.isnan(x).any(axis=0), jnp.nan, end) for end in (x.min(axis=0), x.max(axis=0))
            )
            return jnp.stack([pivot, deviation.sum(axis=0), (deviation**2).sum(axis=0), *extremes])[None]

        return jax.tree.map(reduce, values)

    return layout.spread(work, start, *inputs)


def _on_host(
    kernel: Callable, f: Member, layout: _Layout, start: int, key: jax.Array, count: int, args: tuple
) -> Iterator[tuple[int, Any]]:
    """Each chunk's start and result. The next chunk is computed while the caller handles this one."""
    program, args = trace(f, key, args)
    if _checks.traced(key, args):
        raise ValueError(
            "this function returns NumPy arrays, so it cannot be traced: use ensemble.mean or jax.vmap"
        )

    def launch(first: int) -> Any:
        return (
            kernel(program, layout, np.uint32(first), key, np.uint32(count), args) if first < count else None
        )

    def chunks() -> Iterator[tuple[int, Any]]:
        pending = launch(start)
        for first in range(start, count, layout.size):
            done = jax.tree.map(np.asarray, pending)
            pending = launch(first + layout.size)
            yield first, done

    def side_by_side() -> Iterator[tuple[int, Any]]:
        starts, threads = range(start, count, layout.size), cores(_MOST_THREADS)
        with workers(threads) as submit:
            jobs = (partial(lambda first: jax.device_get(launch(first)), first) for first in starts)
            yield from zip(starts, in_order(submit, jobs, threads), strict=True)

    # A user's function takes its chunks in turn: JAX 0.10 can hang on two large linear solves at once.
    return side_by_side() if isinstance(f, Pure) and layout.mesh is None else chunks()


def stream(
    f: Member,
    key: jax.Array,
    count: int,
    *args: PyTree,
    chunk_size: int = 1024,
    start: int = 0,
    devices: Devices = None,
) -> Iterator[Chunk]:
    """Yield the members in order, a `Chunk` at a time. Two chunks are in memory at once.

    Args:
        f: ``f(key, *args)`` makes one member, as any pytree of arrays.
        key: a JAX random key.
        count: the number of members.
        args: what all members share: arrays, numbers, Equinox or Flax models, or any pytrees of them.
        chunk_size: the most members that one device computes at once.
        start: the first member, for resuming.
        devices: by default ``jax.devices()``, which spans all hosts.
    """
    layout = _layout(key, count, chunk_size, devices)
    if _checks.count("start", start, 0) > count:
        raise ValueError(f"start must be at most the count of {count}, but is {start}")

    def trimmed(first: int, values: Any) -> Chunk:
        stop = min(first + layout.size, count)
        return Chunk(first, stop, jax.tree.map(lambda x: x[: stop - first], values))

    return (trimmed(*chunk) for chunk in _on_host(_chunk, f, layout, start, key, count, args))


def run(
    f: Member, key: jax.Array, count: int, *args: PyTree, chunk_size: int = 1024, devices: Devices = None
) -> Any:
    """All members, as NumPy arrays with the members first. The arguments are those of `stream`.

    >>> run(lambda key: jax.random.normal(key, (3,)), jax.random.key(0), 10, chunk_size=4).shape
    (10, 3)
    """
    whole: Any = None
    for start, stop, values in stream(f, key, count, *args, chunk_size=chunk_size, devices=devices):
        if start == 0:
            whole = jax.tree.map(lambda x: np.empty((count, *x.shape[1:]), x.dtype), values)
        for target, part in zip(jax.tree.leaves(whole), jax.tree.leaves(values), strict=True):
            target[start:stop] = part
    return whole


def _merged(total: np.ndarray | None, before: int, moments: np.ndarray, size: int) -> np.ndarray:
    """Mean, sum of squared deviations, minimum and maximum, after ``size`` more members."""
    pivot, first, second, low, high = moments.astype(np.float64)
    centre, squares = pivot + first / size, np.maximum(second - first**2 / size, 0)
    if total is None:
        return np.stack([centre, squares, low, high])
    shift, weight = centre - total[0], size / (before + size)
    squares += total[1] + shift**2 * before * weight
    return np.stack(
        [total[0] + shift * weight, squares, np.minimum(total[2], low), np.maximum(total[3], high)]
    )


def statistics(
    f: Member, key: jax.Array, count: int, *args: PyTree, chunk_size: int = 1024, devices: Devices = None
) -> Statistics:
    """The mean, scatter and extremes of the members, none of which is kept. The arguments are those of `stream`.

    Each device reduces its own members, and the sums are merged in float64. The mean of a comparison, such as
    ``pga(acc) > 300``, is its probability.
    """
    layout = _layout(key, _checks.count("count", count, 2), chunk_size, devices)
    totals: dict[int, np.ndarray] = {}
    for start, moments in _on_host(_moments, f, layout, 0, key, count, args):
        leaves = jax.tree.leaves(moments)
        for device, first in enumerate(range(start, min(start + layout.size, count), layout.share)):
            for i, leaf in enumerate(leaves):
                totals[i] = _merged(totals.get(i), first, leaf[device], min(layout.share, count - first))

    def field(of: Callable[[np.ndarray], np.ndarray]) -> Any:
        return jax.tree.unflatten(jax.tree.structure(moments), [of(total) for total in totals.values()])

    return Statistics(
        mean=field(lambda total: total[0]),
        std=field(lambda total: np.sqrt(total[1] / (count - 1))),
        error=field(lambda total: np.sqrt(total[1] / (count - 1) / count)),
        min=field(lambda total: total[2]),
        max=field(lambda total: total[3]),
    )


@partial(jit, static="f layout count")
def _mean(f: Member, layout: _Layout, count: int, key: jax.Array, args: tuple) -> Any:
    def work(offset: jax.Array, key: jax.Array, args: tuple) -> Any:
        def chunk_sum(start: jax.Array) -> Any:
            values, live = _members(f, layout.share, start + offset, key, np.uint32(count), args)
            return jax.tree.map(lambda x: jnp.sum(live(_inexact(x)) / count, axis=0, keepdims=True), values)

        starts = np.arange(0, count, layout.size, dtype=np.uint32)
        if len(starts) == 1:
            return chunk_sum(starts[0])

        def add(total: Any, start: Any) -> tuple[Any, None]:
            return jax.tree.map(jnp.add, total, jax.checkpoint(chunk_sum, prevent_cse=False)(start)), None

        zero = jax.tree.map(jnp.zeros_like, jax.eval_shape(chunk_sum, starts[0]))
        return jax.lax.scan(add, zero, starts)[0]

    return jax.tree.map(lambda x: x.sum(axis=0), layout.spread(work, key, args))


def mean(
    f: Member, key: jax.Array, count: int, *args: PyTree, chunk_size: int = 1024, devices: Devices = None
) -> Any:
    """The mean of the members, as a JAX function for ``jit`` and ``grad``. The arguments are those of `stream`.

    Reverse mode recomputes one chunk at a time, so the gradient's memory does not grow with ``count``.

    >>> def member(key, scale):
    ...     return (scale * jax.random.normal(key)) ** 2
    >>> slope = jax.grad(lambda scale: mean(member, jax.random.key(0), 50_000, scale))(3.0)
    >>> round(float(slope))
    6
    """
    layout = _layout(key, count, chunk_size, devices)
    program, args = trace(f, key, args)
    return _mean(program, layout, int(count), key, args)
