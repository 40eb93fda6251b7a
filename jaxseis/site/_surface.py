"""The waves at the base for a given surface motion: the common case, written for speed.

XLA vectorizes neither complex arithmetic nor its own sine on a CPU, so both are spelt out in real numbers.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

#: The most layers between two rescalings of the waves. So few cannot overflow, and they compile quickly.
_BLOCK = 10


def _times(a: Any, b: Any) -> tuple[jax.Array, jax.Array]:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@jax.custom_jvp
def turn(cycles: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The cosine and the sine of ``2 pi cycles``, to rounding, from Taylor's series of the half angle.

    A transfer function is 6 times as fast as with the library's cosine and sine on JAX 0.10, and 1.4 times on 0.12.
    """
    half = np.pi * (cycles - jnp.round(cycles))
    cosine = sine = jnp.zeros_like(half)
    for k in reversed(range(7 if half.dtype == np.float32 else 11)):
        cosine = cosine * half**2 + (-1) ** k / math.factorial(2 * k)
        sine = sine * half**2 + (-1) ** k / math.factorial(2 * k + 1)
    sine = sine * half
    return cosine**2 - sine**2, 2 * sine * cosine


@turn.defjvp
def _(primals: Any, tangents: Any) -> Any:
    cosine, sine = turn(*primals)
    return (cosine, sine), (-2 * np.pi * sine * tangents[0], 2 * np.pi * cosine * tangents[0])


def _delay(time: jax.Array, freqs: jax.Array) -> tuple[jax.Array, jax.Array]:
    """``exp(-iw time)`` for a complex travel time."""
    cosine, sine = turn(time.real * freqs)
    size = jnp.exp(2 * np.pi * time.imag * freqs)
    return size * cosine, -size * sine


def surface_over_base(times: jax.Array, contrasts: jax.Array, freqs: jax.Array, weights: Any) -> jax.Array:
    """The surface motion over ``weights[0] A + weights[1] B`` at the top of the half-space.

    ``times`` are the layers' complex travel times, and ``contrasts`` the impedance ratios at their bottoms. The
    waves are carried without their common factor ``exp(iw sum(times))``, which is put back at the end.
    """

    def cross(waves: Any, layer: Any) -> Any:
        (up, down), (time, contrast) = waves, layer
        down = _times(down, _delay(2 * time, freqs))
        motion = (up[0] + down[0]) / 2, (up[1] + down[1]) / 2
        stress = _times((contrast.real / 2, contrast.imag / 2), (up[0] - down[0], up[1] - down[1]))
        return tuple((motion[0] + sign * stress[0], motion[1] + sign * stress[1]) for sign in (1, -1)), None

    def block(state: Any, layers: Any) -> Any:
        waves = jax.lax.scan(cross, state[0], layers, unroll=True)[0]
        scale = jax.lax.stop_gradient(1 / (jnp.abs(waves[0][0]) + jnp.abs(waves[0][1])))
        return (jax.tree.map(lambda x: x * scale, waves), state[1] * scale), None

    one = jnp.ones_like(freqs)
    waves, gain = ((one, 0 * one),) * 2, one
    if len(times) > _BLOCK:
        blocks = -(-len(times) // (_BLOCK // 2))
        spare = 0, blocks * (_BLOCK // 2) - len(times)
        layers = jnp.pad(times, spare), jnp.pad(contrasts, spare, constant_values=1)
        waves, gain = jax.lax.scan(block, (waves, gain), [x.reshape(blocks, -1) for x in layers])[0]
    elif len(times):
        waves = jax.lax.scan(cross, waves, (times, contrasts), unroll=True)[0]
    real, imag = (weights[0] * up + weights[1] * down for up, down in zip(*waves, strict=True))
    gain = 2 * gain / (real**2 + imag**2)
    return jax.lax.complex(*_times(_delay(times.sum(), freqs), (gain * real, -gain * imag)))
