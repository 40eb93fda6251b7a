"""The amplitude that gives a phase its first waveform."""

import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._numerics import standard_promotion
from jaxseis.phase import Curve


@standard_promotion
def starting_amplitude(periods: Values, target: Values, damping: Values = 0.05) -> Curve:
    """A Fourier amplitude in gal s to start matching from: the target's undamped velocity spectrum.

    That is the start of Sato, Murono and Nishimura's section 7. Here it is the pseudo-velocity times
    ``c_D(0) / c_D(damping)``, with the factor of `highway_bridge`. Beyond the periods it falls as ``f^2`` towards
    0 Hz, and as ``f^-3`` upwards. Pass it to `jaxseis.phase.waveform`.

    Args:
        periods: in s, positive; static.
        target: the acceleration spectrum in gal, one value per period.
        damping: that of the target.
    """
    dtype = _checks.float_dtype(target, damping)
    grid = np.atleast_1d(_checks.positive("periods", _checks.static("periods", periods), np.float64))
    values = jnp.atleast_1d(_checks.positive("target", target, dtype))
    if grid.ndim != 1 or values.shape != grid.shape or not grid.size:
        raise ValueError(
            f"target needs one value for each period, {grid.shape}, but has shape {values.shape}"
        )
    order = np.argsort(-grid)
    factor = 2 / (
        1.5 / (40 * _checks.scalar("damping", _checks.fraction("damping", damping, dtype)) + 1) + 0.5
    )
    freqs = (1 / grid[order]).astype(dtype)
    inside = factor * values[order] / (2 * jnp.pi * freqs)
    lower, higher = np.arange(8, dtype=dtype) / 8, np.geomspace(1.2, 100, 24, dtype=dtype)
    return Curve(
        np.concatenate([freqs[0] * lower, freqs, freqs[-1] * higher]),
        jnp.concatenate([inside[0] * lower**2, inside, inside[-1] / higher**3]),
    )
