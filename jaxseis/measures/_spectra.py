"""Elastic response spectra, and the intensities that average them."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._buckets import bucketed
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import peak, propagate_nan, standard_promotion
from jaxseis.oscillator._set import Oscillators, checked_oscillators

# Closer at short periods, where a velocity spectrum changes fastest.
_INTENSITY_PERIODS = np.linspace(0.1**0.5, 2.5**0.5, 64) ** 2


class Spectrum(NamedTuple):
    """Peak responses, each ``(..., *periods.shape)``.

    Attributes:
        sd: relative displacement in cm.
        sv: relative velocity in cm/s.
        sa: absolute acceleration in gal.
        psv: pseudo-velocity ``w sd`` in cm/s.
        psa: pseudo-acceleration ``w^2 sd`` in gal.
    """

    sd: jax.Array
    sv: jax.Array
    sa: jax.Array
    psv: jax.Array
    psa: jax.Array


@jit
@standard_promotion
def _spectrum(acc: jax.Array, steps: jax.Array, system: Oscillators) -> Spectrum:
    # A search of its own for displacement lets the compiler drop the other where only PSA is used.
    (x,), step = system.peaks((Oscillators.DISPLACEMENT,), acc, steps), system.turn
    v, a = system.peaks((Oscillators.VELOCITY, Oscillators.ACCELERATION), acc, steps)
    moving = partial(system.with_rigid, value=lambda: peak(acc))
    still = partial(system.with_rigid, value=lambda: propagate_nan(0, acc.sum(axis=-1)))
    dt = system.dt
    return Spectrum(still(x * dt**2), still(v * dt), moving(a), still(x * step * dt), moving(x * step**2))


@jit
@standard_promotion
def _pseudo_acceleration(acc: jax.Array, steps: jax.Array, system: Oscillators) -> jax.Array:
    (x,), step = system.peaks((Oscillators.DISPLACEMENT,), acc, steps), system.turn
    return system.with_rigid(x * step**2, lambda: peak(acc))


@partial(jit, static="order")
@standard_promotion
def _velocity_integral(order: int, acc: jax.Array, steps: jax.Array, system: Oscillators) -> jax.Array:
    (y,), step = system.peaks((order,), acc, steps), system.turn
    return jnp.trapezoid(y * system.dt * step ** (1 - order), system.periods)


def _arguments(
    acc: Values, dt: Values, periods: Values, damping: Values, samples_per_period: float = 10
) -> tuple:
    samples, n = bucketed(_checks.record(acc))
    return (
        samples,
        np.int32(n - 1),
        checked_oscillators(dt, periods, damping, samples_per_period, samples.dtype),
    )


def response_spectrum(
    acc: Values, dt: Values, periods: Values, damping: Values = 0.05, *, samples_per_period: float = 10
) -> Spectrum:
    """The peak responses of linear oscillators, from rest to the record's last sample.

    The response is exact for ground acceleration that is linear between samples. As in PEER's spectra, it is
    evaluated ``ceil(10 dt / T)`` times in each time step (at most 200), so short periods need no resampling.
    A period of 0 gives PGA. Gradients store no history. Traced ``dt`` or ``periods`` give the same values,
    more slowly.

    Args:
        acc: ground acceleration ``(..., n)`` in gal.
        dt: the time step in s.
        periods: natural periods in s, zero or more.
        damping: a fraction in [0, 1) that broadcasts against ``periods``. Pass a column for several.
        samples_per_period: the least number of evaluations per cycle (static). 0 uses the samples only.

    >>> spectrum = response_spectrum(jnp.full(500, 100.0), 0.01, [0.0, 1.0], damping=0.0)
    >>> spectrum.psa.round().tolist()
    [100.0, 200.0]
    """
    return _spectrum(*_arguments(acc, dt, periods, damping, samples_per_period))


def pseudo_acceleration(
    acc: Values, dt: Values, periods: Values, damping: Values = 0.05, *, samples_per_period: float = 10
) -> jax.Array:
    """The ``psa`` of `response_spectrum` in gal, without the work for the velocity and acceleration spectra."""
    return _pseudo_acceleration(*_arguments(acc, dt, periods, damping, samples_per_period))


def spectrum_intensity(acc: Values, dt: Values) -> jax.Array:
    """SI in cm/s, as used in Japan: the mean of the relative velocity spectrum over 0.1-2.5 s at 20 % damping.

    One value for each record of ``acc`` ``(..., n)``, in gal. The definition is that of Yoshimi and others.
    It is not `housner_intensity`.
    """
    return _velocity_integral(Oscillators.VELOCITY, *_arguments(acc, dt, _INTENSITY_PERIODS, 0.2)) / 2.4


def housner_intensity(acc: Values, dt: Values, damping: Values = 0.05) -> jax.Array:
    """Housner's intensity in cm: the integral of the pseudo-velocity spectrum over 0.1-2.5 s.

    One value for each record of ``acc`` ``(..., n)``, in gal. Agencies publish it at 5 % damping.
    """
    damping = _checks.scalar("damping", damping)
    return _velocity_integral(Oscillators.DISPLACEMENT, *_arguments(acc, dt, _INTENSITY_PERIODS, damping))
