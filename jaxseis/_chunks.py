"""Mapping a function over a batch a chunk at a time, which bounds the memory.

A CPU is fastest on a chunk that stays in its cache. An accelerator is fastest with all members side by side.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.experimental.xla_metadata import set_xla_metadata

#: Off the CPU, the members that run side by side may take this many bytes together.
MEMORY = 2**32


def on_cpu() -> bool:
    """Whether JAX's default device is a CPU."""
    return jax.default_backend() == "cpu"


def chunk_size(count: int, most: int, member_bytes: float | None = None) -> int:
    """The size of the fewest equal chunks that hold ``count`` members, with at most ``most`` in each.

    Given the working memory of one member, ``most`` holds on the CPU only, and `MEMORY` is the limit elsewhere.
    """
    if member_bytes is not None and not on_cpu():
        most = int(MEMORY // max(member_bytes, 1))
    count = max(count, 1)
    chunks = -(-count // max(most, 1))
    return -(-count // chunks)


def map_chunks(f: Callable[[Any], Any], batch: Any, size: int, axis: int = 0) -> Any:
    """``f`` of ``size`` members at a time. They lie along ``axis`` in every array of the batch and of the result.

    The last member is repeated to fill the last chunk, so ``f`` is compiled once. The batch may be empty.
    """
    count = jax.tree.leaves(batch)[0].shape[axis]

    def split(x: jax.Array) -> jax.Array:
        x = jnp.moveaxis(x, axis, 0)
        if count % size:
            x = jnp.concatenate([x, jnp.broadcast_to(x[-1:], (-count % size, *x.shape[1:]))])
        return jnp.moveaxis(x.reshape(len(x) // size, size, *x.shape[1:]), 1, axis + (axis >= 0))

    def join(y: jax.Array) -> jax.Array:
        y = jnp.moveaxis(y, axis + (axis >= 0), 1)
        return jnp.moveaxis(jax.lax.collapse(y, 0, 2)[:count], 0, axis)

    return jax.tree.map(join, jax.lax.map(f, jax.tree.map(split, batch)))


def map_members(f: Callable[[Any], Any], batch: Any, most: int, member_bytes: float | None = None) -> Any:
    """``jax.vmap(f)(batch)`` in chunks of `chunk_size`. Chunks of one need no ``vmap``, so ``f`` can stop early."""
    size = chunk_size(len(jax.tree.leaves(batch)[0]), most, member_bytes)
    return jax.lax.map(f, batch) if size == 1 else map_chunks(jax.vmap(f), batch, size)


def map_batched(f: Callable[..., Any], batched: Any, args: Any, member_bytes: float | None = None) -> Any:
    """For the rule of a ``custom_vmap``: ``f`` of each member of ``args``, one at a time on a CPU, and its flags."""
    leaves, structure = jax.tree.flatten(args)
    varies = jax.tree.leaves(batched)

    def one(member: dict[int, jax.Array]) -> Any:
        return f(*jax.tree.unflatten(structure, [member.get(i, leaf) for i, leaf in enumerate(leaves)]))

    result = map_members(one, {i: leaf for i, leaf in enumerate(leaves) if varies[i]}, 1, member_bytes)
    return result, jax.tree.map(lambda _: True, result)


def as_one_kernel(loop: Callable[[], Any]) -> Any:
    """``loop()``, which a CPU compiles whole, where it would otherwise start a kernel for each array at each turn.

    XLA does this by itself only for the smallest loops. The loop must hold elementwise arithmetic and slices alone,
    and need no derivative. The attribute is not a public one, so later versions of JAX go without it.
    """
    if not on_cpu() or jax.__version_info__ >= (0, 13):
        return loop()
    return set_xla_metadata(jax.jit(loop)(), xla_cpu_small_call="true", inlineable="false")


@jax.custom_batching.custom_vmap
def any_member(flag: jax.Array) -> jax.Array:
    """``flag`` of any member of a ``vmap``. A branch on this is skipped, where one on ``flag`` always runs."""
    return flag


any_member.def_vmap(lambda _size, _, flags: (any_member(flags.any()), False))
