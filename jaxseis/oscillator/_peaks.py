"""Peak responses of linear oscillators, in the units of `_modal`."""

from functools import partial

import jax
import jax.numpy as jnp

from jaxseis._numerics import sparse_jvp, standard_promotion
from jaxseis.oscillator import _instant, _substeps, _sweep
from jaxseis.oscillator._substeps import Substeps

_BLOCK = 48


def _search(
    orders: tuple[int, ...], acc: jax.Array, z: jax.Array, steps: jax.Array, substeps: Substeps, locate: bool
) -> tuple[jax.Array, jax.Array, jax.Array]:
    def search(z: jax.Array, part: jax.Array | None) -> tuple[jax.Array, jax.Array]:
        recurrences = [_sweep.recurrence(z, order, part) for order in orders]

        def visit(found: list, block: jax.Array, state: jax.Array, samples: list[jax.Array]) -> list:
            merged = []
            for recurrence, (best, step) in zip(recurrences, found, strict=True):
                outputs = recurrence.outputs(state[..., 0, :], state[..., 1, :], samples)
                bits = jnp.maximum(best, _sweep.largest(outputs, steps - block * _BLOCK, locate))
                if locate:
                    bits = jax.lax.optimization_barrier(bits)  # Computed once: a gradient gains 20 %.
                    step = jnp.where(bits > best, block * _BLOCK + _sweep.position(bits), step)
                merged.append((bits, step))
            return merged

        shape = (*acc.shape[:-1], z.size)
        start = (jnp.zeros(shape, _sweep.bits_type(acc.dtype)), jnp.zeros(shape, jnp.int32))
        found = _sweep.sweep(partial(_sweep.window, acc, _BLOCK), steps, z, visit, [start] * len(orders))
        bits, step = zip(*found, strict=True)
        return jnp.stack(bits), jnp.minimum(jnp.stack(step), steps - 1)

    return _substeps.best_substep(search, z, substeps)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
@standard_promotion
def peaks(
    orders: tuple[int, ...], acc: jax.Array, z: jax.Array, steps: jax.Array, substeps: Substeps
) -> jax.Array:
    """The largest magnitudes ``(orders, ..., oscillators)`` within the first ``steps`` (int32) steps, flattened.

    JAX assumes that a function and its rule leave the axis of a ``vmap`` in one place. Flattening puts it first.
    """
    return _sweep.magnitude(_search(orders, acc, z, steps, substeps, False)[0]).ravel()


@partial(peaks.defjvp, symbolic_zeros=True)
@standard_promotion
def _peaks_jvp(orders: tuple[int, ...], primals: tuple, tangents: tuple) -> tuple[jax.Array, jax.Array]:
    acc, z, steps, substeps = jax.lax.stop_gradient(primals)
    bits, step, part = _search(orders, acc, z, steps, substeps, True)
    part = jnp.broadcast_to(part, step.shape)

    def at_peaks(acc: jax.Array, z: jax.Array) -> jax.Array:
        y = [_instant.response_at(acc, z, order, step[i], part[i]) for i, order in enumerate(orders)]
        return jnp.stack(y)

    peak, tangent = _instant.peak_jvp(bits, at_peaks, primals[:2], tangents[:2])
    return peak.ravel(), tangent.ravel()


@partial(jax.custom_jvp, nondiff_argnums=(0,))
@standard_promotion
def timed_peaks(order: int, acc: jax.Array, z: jax.Array, substeps: Substeps) -> tuple[jax.Array, jax.Array]:
    """The peaks under one whole record, and their times in samples. The times have no derivative."""
    bits, step, part = _search((order,), acc, z, jnp.int32(len(acc) - 1), substeps, True)
    return _sweep.magnitude(bits).ravel(), (step.astype(acc.dtype) + part).ravel()


@partial(timed_peaks.defjvp, symbolic_zeros=True)
@standard_promotion
def _timed_peaks_jvp(order: int, primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    peak, time = timed_peaks(order, *jax.lax.stop_gradient(primals))
    step = jnp.ceil(time) - 1

    def at_peaks(acc: jax.Array, z: jax.Array) -> jax.Array:
        y = _instant.response_at(acc, z, order, step.astype(jnp.int32), time - step)
        return y * jnp.sign(y)

    recomputed, tangent = sparse_jvp(at_peaks, primals[:2], tangents[:2])
    return (_instant.known(peak, recomputed), time), (tangent, jnp.zeros_like(time))
