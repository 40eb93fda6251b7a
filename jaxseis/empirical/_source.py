"""The omega-squared point source."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import standard_promotion


class PointSource(NamedTuple):
    """An earthquake, its path and the rock beneath the site, for `omega_squared`.

    The defaults are round values for an active crust, and are not calibrated to any region.

    Attributes:
        magnitude: Moment magnitude; `moment_magnitude` converts a seismic moment.
        distance: Hypocentral distance in km.
        stress_drop: Stress drop in MPa (10 MPa is 100 bar).
        kappa: High-frequency decay at the site, in s.
        q: Quality factor of the path at 1 Hz.
        q_exponent: The quality factor is ``q f^q_exponent``.
        vs: Shear-wave velocity at the source, in km/s.
        density: Density at the source, in kg/m3.
        radiation: Mean radiation coefficient of S waves.
        spreading: Amplitude falls as ``distance^-spreading`` from its value at 1 km.
    """

    magnitude: Values
    distance: Values
    stress_drop: Values = 10.0
    kappa: Values = 0.04
    q: Values = 180.0
    q_exponent: Values = 0.45
    vs: Values = 3.5
    density: Values = 2800.0
    radiation: Values = 0.55
    spreading: Values = 1.0


def moment_magnitude(moment: Values) -> jax.Array:
    """``Mw = (log M0 - 9.05) / 1.5``, from the seismic moment ``M0`` in N m.

    >>> round(float(moment_magnitude(2.5e19)), 2)
    6.9
    """
    return (jnp.log10(_checks.positive("moment", moment)) - 9.05) / 1.5


def _checked(source: PointSource, *others: Values) -> PointSource:
    dtype = _checks.float_dtype(source, others)
    rule = "be a moment magnitude from -5 to 10 (moment_magnitude converts a seismic moment)"
    return PointSource(
        _checks.checked("magnitude", source.magnitude, lambda m: (m >= -5) & (m <= 10), rule, dtype),
        _checks.positive("distance", source.distance, dtype),
        _checks.checked(
            "stress_drop", source.stress_drop, lambda s: (s > 0) & (s < 1e4), "be in MPa, above 0", dtype
        ),
        _checks.non_negative("kappa", source.kappa, dtype),
        _checks.positive("q", source.q, dtype),
        _checks.checked("q_exponent", source.q_exponent, lambda e: e <= 2, "be at most 2", dtype),
        _checks.checked("vs", source.vs, lambda v: (v > 0) & (v < 20), "be in km/s, above 0", dtype),
        _checks.checked("density", source.density, lambda d: d > 100, "be in kg/m3, above 100", dtype),
        _checks.positive("radiation", source.radiation, dtype),
        _checks.non_negative("spreading", source.spreading, dtype),
    )


@jit
@standard_promotion
def _corner(source: PointSource) -> jax.Array:
    magnitude, stress_drop, vs = map(jnp.asarray, (source.magnitude, source.stress_drop, source.vs))
    return 490.0 * vs * (1e6 * stress_drop) ** (1 / 3) * 10 ** (-(1.5 * magnitude + 9.05) / 3)


def corner_frequency(source: PointSource) -> jax.Array:
    """Brune's corner frequency in Hz: ``fc = 0.49 Vs (stress drop / M0)^(1/3)``, in SI units.

    >>> round(float(corner_frequency(PointSource(6.0, 20.0))), 3)
    0.356
    """
    return _corner(_checked(source))


@jit
@standard_promotion
def _amplitude(source: PointSource, freqs: jax.Array, site: jax.Array) -> jax.Array:
    s = jax.tree.map(lambda x: x.reshape(x.shape + (1,) * freqs.ndim), source)
    # The moment enters with the powers of ten of the units, which keeps every product within float32.
    level = 10 ** (1.5 * s.magnitude + 9.05 - 9 - 3 + 2) / (4 * math.pi * s.density * s.vs**3)
    f = jnp.where(freqs == 0, 1, freqs)
    shape = (2 * math.pi * freqs) ** 2 / (1 + (freqs / _corner(s)) ** 2)
    decay = s.distance * f ** (1 - s.q_exponent) / (s.q * s.vs) + s.kappa * freqs
    path = s.distance**-s.spreading * jnp.exp(-math.pi * decay)
    return s.radiation * math.sqrt(2) * level * shape * path * site


def omega_squared(source: PointSource, freqs: Values, *, site: Values = 1.0) -> jax.Array:
    """The Fourier amplitude of one horizontal component of acceleration, in gal s.

    The model of Boore (1983), with a kappa filter for the high frequencies::

        A(f) = C M0 (2 pi f)^2 / (1 + (f / fc)^2) * exp(-pi f R / (Q(f) Vs)) / R * exp(-pi kappa f) * site
        C = radiation * 2 / sqrt(2) / (4 pi density Vs^3)

    The 2 is the free surface, so this is the motion of a rock outcrop. A point source overstates the motion
    within about a fault's length of a large event.

    Args:
        source: Its fields broadcast to a batch shape ``(...)``.
        freqs: Frequencies in Hz, ``(m,)``. The amplitude is 0 at 0 Hz.
        site: Amplification over the outcrop at ``freqs``, such as the modulus of a transfer function.

    Returns:
        ``(..., m)``, comparable with ``|rfft(acc)| dt``.

    >>> omega_squared(PointSource(magnitude=6.5, distance=20.0), [1.0, 5.0]).round(1)
    Array([19.7, 10.7], dtype=float32)
    """
    dtype = _checks.float_dtype(source, freqs, site)
    return _amplitude(
        _checked(source, freqs, site),
        _checks.non_negative("freqs", freqs, dtype),
        _checks.non_negative("site", site, dtype),
    )
