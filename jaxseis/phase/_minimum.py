"""The minimum phase of an amplitude."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.fft import next_fast_len

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis.phase._amplitude import Amplitude, Curve, checked_curve, evaluate, is_function

_POINTS = 2**14 + 1
_TOP = 50.0
_FLOOR = 1e-12


class MinimumPhase(NamedTuple):
    """The phase in radians, unwrapped and negative for a lag, and its group delay in s."""

    phase: jax.Array
    delay: jax.Array


def _log_amplitude(amplitude: jax.Array) -> jax.Array:
    """The log, where a zero takes the value that gives its singularity the right area."""
    largest = jax.lax.stop_gradient(amplitude.max())
    amplitude = amplitude / jnp.where(largest == 0, 1, largest)
    around = jnp.pad(amplitude, 1, mode="reflect")
    beside = (around[2:] + around[:-2]) / (4 * jnp.pi)
    log = jnp.log(jnp.maximum(jnp.where(amplitude == 0, beside, amplitude), _FLOOR))
    order = jnp.maximum(log[2] - log[1], 0) / np.log(2).item()
    return log.at[0].set(jnp.where(amplitude[0] == 0, log[1] - order * np.log(2 * np.pi).item(), log[0]))


@jit
def on_even_grid(amplitude: jax.Array, step: jax.Array) -> MinimumPhase:
    """The minimum phase of an amplitude at ``step * arange(m)`` Hz, continued by its top octave's power law.

    A folded cepstrum would mirror the amplitude at the last frequency, and so run early. Here a factor
    ``(1 + i f / corner)^slope`` with a known phase takes the trend, and the rest, which ends at zero, goes
    through a Hilbert transform that does not wrap.
    """
    m, dtype = len(amplitude), amplitude.dtype
    log = _log_amplitude(amplitude)
    corner = (m - 1) / 20
    ratio = jnp.arange(m, dtype=dtype) / corner
    trend = 0.5 * jnp.log1p(ratio**2)
    top = trend[m // 2 :] - trend[m // 2 :].mean()
    slope = jnp.sum(top * (log[m // 2 :] - log[-1])) / jnp.sum(top**2)
    rest = log - slope * trend
    rest -= rest[-1]

    size = next_fast_len(3 * m, real=True)
    lag = jnp.arange(size)
    lag = jnp.where(lag < 2 * m, lag, lag - size)
    inverse = jnp.where(lag % 2 == 1, 1 / jnp.where(lag == 0, 1, lag).astype(dtype), 0)
    both_sides = jnp.concatenate([rest, jnp.zeros(size - 2 * m + 1, dtype), rest[:0:-1]])
    hilbert = 2 / jnp.pi * inverse
    derivative = jnp.where(lag == 0, jnp.pi / 2, -2 / jnp.pi * inverse**2)
    spectra = jnp.fft.rfft(jnp.stack([both_sides, hilbert, derivative]))
    lagging, rate = jnp.fft.irfft(spectra[:1] * spectra[1:], size)[:, :m]
    delay = (rate - slope / (corner * (1 + ratio**2))) / (2 * jnp.pi * step)
    return MinimumPhase(slope * jnp.arctan(ratio) - lagging, delay)


def phasor(amplitude: jax.Array, step: jax.Array) -> jax.Array:
    """``exp(i phase)`` of `on_even_grid`."""
    phase = on_even_grid(amplitude, step).phase
    return jax.lax.complex(jnp.cos(phase), jnp.sin(phase))


def minimum_phase(amplitude: Amplitude | Values, freqs: Values) -> MinimumPhase:
    """The phase and the group delay of the minimum-phase system that has this Fourier amplitude.

    The phase is the Hilbert transform of the log amplitude (Sato, Murono and Nishimura, equations 13-14).
    Above the last frequency, the amplitude is continued by the power law of its top octave. Amplitudes below
    1e-12 of the largest are raised to that level, so zeros give finite results.

    Args:
        amplitude: a `Curve` (a table, or `triangles`), a `site.Profile`, an `empirical.PointSource` or a
            function of frequency, which is evaluated at 16,385 points up to 50 Hz or the highest of ``freqs``.
            It may also be an array of values at ``freqs``, which must then increase and reach well beyond
            the resonances.
        freqs: in Hz, not negative; static. The results have its shape.

    >>> lag = minimum_phase(lambda f: 1 / jnp.sqrt(1 + f**2), [1.0])
    >>> round(float(jnp.rad2deg(lag.phase[0])))
    -45
    """
    dtype = _checks.float_dtype(amplitude, freqs)
    wanted = _checks.non_negative("freqs", _checks.static("freqs", freqs), np.float64)
    if is_function(amplitude):
        grid = np.linspace(0, wanted.max(initial=_TOP), _POINTS)
        values = evaluate("amplitude", amplitude, grid.astype(dtype))  # type: ignore[arg-type]
    else:
        curve = checked_curve("amplitude", Curve(wanted, amplitude), dtype)
        if wanted[-1] == 0:
            raise ValueError("freqs must reach above 0 Hz")
        grid = np.linspace(0, wanted[-1], len(wanted))
        if len(grid) >= 16 and np.abs(wanted - grid).max() < 0.01 * grid[1]:
            values = curve.values
        else:
            grid = np.linspace(0, wanted[-1], _POINTS)
            values = jnp.interp(grid.astype(dtype), *curve)
    result = on_even_grid(values, np.asarray(grid[1], dtype))
    return MinimumPhase(*(jnp.interp(wanted.astype(dtype), grid.astype(dtype), part) for part in result))
