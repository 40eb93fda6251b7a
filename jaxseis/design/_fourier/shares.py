"""The contribution of each frequency to each oscillator's peak response. Time is counted in samples."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

_SIDE = 64


def shares(
    poles: jax.Array,
    gain: Callable[[jax.Array], jax.Array],
    spectrum: jax.Array,
    n: int,
    time: jax.Array,
    onset: Any,
) -> jax.Array:
    """``(oscillators, frequencies)``: the response at ``time`` to each term of the start of an n-point rfft.

    From rest at the onset, ``exp(i theta t)`` gives a steady part and a free vibration over one denominator.
    The aliases of linear interpolation are left out. ``gain(z)`` turns an oscillator's state into its response.
    """
    m, dtype = len(spectrum), time.dtype
    # An undamped pole on a frequency of the grid would divide by zero.
    z = jax.lax.complex(jnp.minimum(poles.real, -1e-3 * poles.imag), poles.imag)[:, None]
    steady = gain(z)
    free = steady * jnp.exp(z * jnp.maximum(time - onset, 0)[:, None])
    cycles = jnp.arange(m, dtype=dtype) / n
    theta = 2 * jnp.pi * cycles

    def parts(x: jax.Array) -> tuple[jax.Array, jax.Array]:
        """Real arithmetic vectorises, and the barrier keeps small tables out of the large loop.

        On JAX 0.12, the barrier halves the time of matching.
        """
        return jax.lax.optimization_barrier((x.real, x.imag))

    def table(count: int, stride: int) -> tuple[jax.Array, jax.Array]:
        turns = time[:, None] * (jnp.arange(count, dtype=dtype) * stride / n)
        return parts(jnp.exp(2j * jnp.pi * (turns - jnp.round(turns))))

    # Sines are slow, so exp(i theta time) is the product of two small tables.
    cos_a, sin_a = (x[:, :, None] for x in table(-(-m // _SIDE), _SIDE))
    cos_b, sin_b = (x[:, None, :] for x in table(_SIDE, 1))
    cos = (cos_a * cos_b - sin_a * sin_b).reshape(len(time), -1)[:, :m]
    sin = (sin_a * cos_b + cos_a * sin_b).reshape(len(time), -1)[:, :m]
    cos_0, sin_0 = parts(jnp.exp(1j * theta * onset))
    x_real, x_imag = parts(spectrum * jnp.sinc(cycles) ** 2 * (2 / n))
    (s0, s1), (f0, f1) = (parts(jax.lax.complex(-(c * z.conj()).imag, c.imag)) for c in (steady, free))
    z_real, z_imag = parts(z)

    top_real = s0 * cos - s1 * theta * sin - (f0 * cos_0 - f1 * theta * sin_0)
    top_imag = s0 * sin + s1 * theta * cos - (f0 * sin_0 + f1 * theta * cos_0)
    low_real, low_imag = z_real**2 + z_imag**2 - theta**2, -2 * z_real * theta
    real, imag = x_real * top_real - x_imag * top_imag, x_real * top_imag + x_imag * top_real
    # The denominator's square can underflow in float32 unless it is scaled.
    low_real, low_imag = low_real / z_imag**2, low_imag / z_imag**2
    return (real * low_real + imag * low_imag) / (low_real**2 + low_imag**2) / z_imag**2
