"""The spectrum's parameters from magnitude and distance: Table 1 of Kameda, Sugito and Ueda."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis.stochastic._model import FREQUENCY_FLOOR, RationalSpectrum, energy_after

_LARGEST_RMS = 500.0
_LARGEST_FLOORED_SHARE = 0.1


def _table(m: Any, d: Any, xp: Any) -> RationalSpectrum:
    log_distance = xp.log10(d + 30)
    return RationalSpectrum(
        peak_rms=10 ** (1.950 + 0.5371 * m - 1.991 * log_distance),
        peak_time=19.77 - 7.35 * m + 0.7196 * m**2 + (-0.0023 + 0.0023 * m) * d,
        frequency=4.124
        + (0.0115 - 0.0048 * m + 0.000272 * m**2) * d
        + (-0.7959 + 0.2577 * m - 0.01743 * m**2) * 1e-4 * d**2,
        frequency_rate=xp.where(m > 7.5, 0, -11.760 + 3.1888 * m - 0.2158 * m**2),
        bandwidth=-0.2306 + 0.2967 * m - 0.0174 * m**2 + (-0.0193 + 0.0049 * m - 0.0003 * m**2) * d,
        bandwidth_rate=10 ** (-0.02160 - 0.5713 * log_distance),
    )


def _warn_of_range(magnitude: np.ndarray, distance: np.ndarray, model: RationalSpectrum) -> None:
    def warn(doubtful: np.ndarray, value: np.ndarray, message: str) -> None:
        if doubtful.any():
            i = np.unravel_index(np.argmax(doubtful), doubtful.shape)
            _checks.warn(f"M {magnitude[i]:g} at {distance[i]:g} km {message.format(value[i])}")

    outside = (magnitude < 5) | (magnitude > 8) | (distance > 300)
    warn(outside, magnitude, "is outside the model's range of M 5-8 and 0-300 km")
    close = model.peak_rms > _LARGEST_RMS
    warn(close, model.peak_rms, "is too close to a large event for the model: its peak rms is {:.0f} gal")
    fall = np.maximum(-model.frequency_rate * model.peak_time, 1e-9)
    share = energy_after(1 + (model.frequency - FREQUENCY_FLOOR) / fall)
    floored = (
        f"has {{:.0%}} of its energy at the floor of {FREQUENCY_FLOOR} Hz: its long periods are unreliable"
    )
    warn(share > _LARGEST_FLOORED_SHARE, share, floored)


def scenario(magnitude: Values, distance: Values, *, modulated: bool = False) -> RationalSpectrum:
    """The spectrum on engineering bedrock (Vs 700-800 m/s), from Table 1 of Kameda, Sugito and Ueda.

    The row for B1 is read as a formula for ``log10(B1)``. Unless traced, it warns outside M 5-8 and 0-300 km,
    close to a large event, and where over 10 % of the energy lies at the floor of the predominant frequency.

    Args:
        magnitude: JMA magnitude.
        distance: epicentral distance in km. Arrays broadcast, and give a model to ``vmap`` over.
        modulated: give EMP-IBRA, whose spectral shape is constant in time, in place of the full EMP-IBR.

    >>> model = scenario(7.0, 50.0)
    >>> round(float(model.peak_rms), 1), round(float(model.peak_time), 2)
    (83.3, 4.27)
    """
    dtype = _checks.float_dtype(magnitude, distance)
    xp = _checks.array_module(magnitude, distance)
    # Concrete values stay on the host, so that `simulate` can check them inside a caller's jit.
    work = dtype if xp is jnp else np.float64
    m = _checks.checked("magnitude", magnitude, lambda m: (m > 0) & (m < 10), "lie between 0 and 10", work)
    m, d = xp.broadcast_arrays(m, _checks.non_negative("distance", distance, work))
    model = _table(m, d, xp)
    if modulated:
        model = model._replace(frequency_rate=0 * m, bandwidth_rate=0 * m)
    valid = (model.frequency > 0) & (model.bandwidth > 0) & (model.peak_time > 0)
    if xp is np:
        if not valid.all():
            raise ValueError(
                f"M {m[~valid][0]:g} at {d[~valid][0]:g} km is so far outside the model's range of M 5-8 and "
                "0-300 km that its frequency or bandwidth is negative"
            )
        _warn_of_range(m, d, model)
    return RationalSpectrum(*((field * xp.where(valid, 1, np.nan)).astype(dtype) for field in model))
