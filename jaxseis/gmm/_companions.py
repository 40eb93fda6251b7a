"""Models that complete a horizontal spectrum: duration, the vertical component, and directionality."""

import math
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, units
from jaxseis._checks import Values
from jaxseis.gmm import _inputs
from jaxseis.gmm._inputs import BASINS, Labels, basin_excess, by_mechanism, within
from jaxseis.gmm._table import PGV, Prediction, evaluate, evaluate_row, ramp

_DURATIONS = ("d5_75", "d5_95", "d20_80")

#: The period in s, and the mean of ln(RotD100 / RotD50), after Shahi and Baker (2014).
_DIRECTIONALITY = {
    0.01: 0.176, 0.02: 0.175, 0.03: 0.172, 0.05: 0.171, 0.075: 0.172, 0.1: 0.172, 0.15: 0.182,
    0.2: 0.187, 0.25: 0.196, 0.3: 0.198, 0.4: 0.206, 0.5: 0.206, 0.75: 0.213, 1: 0.216,
    1.5: 0.217, 2: 0.218, 3: 0.221, 4: 0.231, 5: 0.235, 7.5: 0.251, 10: 0.258,
}  # fmt: skip


def _as16(c: SimpleNamespace, _: SimpleNamespace, s: SimpleNamespace) -> tuple[jax.Array, ...]:
    m, r = s.magnitude, s.rrup
    b0 = by_mechanism(s, c.b0_unspecified, c.b0_strike_slip, c.b0_normal, c.b0_reverse)
    b1 = by_mechanism(s, c.b1_unspecified, c.b1_strike_slip, c.b1_normal, c.b1_reverse)
    ln_stress = b1 + c.b2 * (jnp.minimum(m, c.M2) - 6) + c.b3 * jnp.maximum(m - c.M2, 0)
    ln_moment = math.log(10) * (1.5 * m + 16.05)
    source = jnp.where(m <= c.M1, b0, jnp.exp((ln_moment - ln_stress) / 3) / (4.9e6 * 3.2))
    path = c.c1 * jnp.minimum(r, 10) + c.c2 * (jnp.clip(r, 10, 50) - 10) + c.c3 * jnp.maximum(r - 50, 0)
    basin = c.c5 * jnp.minimum(basin_excess(s, s.basin == 1), 200)
    return (
        jnp.log(source + path) + c.c4 * jnp.log(jnp.minimum(s.vs30, 600) / c.Vref) + basin,
        c.tau1 + (c.tau2 - c.tau1) * ramp(m, 6.5, 7),
        c.phi1 + (c.phi2 - c.phi1) * ramp(m, 5.5, 5.75),
    )


def as16(
    magnitude: Values,
    *,
    rrup: Values,
    vs30: Values,
    rake: Values | None = None,
    z1: Values | None = None,
    basin: Labels | None = "california",
    measure: str = "d5_95",
) -> Prediction:
    """The significant duration in s of crustal earthquakes, after Afshari and Stewart (2016).

    ``ln D = ln(F_source + F_path) + F_site``, for the geometric mean of the two horizontal durations. The range
    is M 3-7.9, 0-200 km and Vs30 of 200-1000 m/s. Programs differ on the units of the basin term; here both
    depths are in m. The inputs are those of `bssa14` and `cy14`, and the result has their shape.

    Args:
        measure: ``"d5_95"``, ``"d5_75"`` or ``"d20_80"``: the percentages of Arias intensity (static).

    >>> round(float(as16(7.0, rrup=20.0, vs30=400.0, rake=0.0).median), 1)
    15.7
    """
    row = _DURATIONS.index(_checks.choice("measure", measure, _DURATIONS))
    inputs = _inputs.numbers("as16", {"magnitude": magnitude, "rrup": rrup, "vs30": vs30}, rake=rake, z1=z1)
    inputs = _inputs.with_label(inputs, "basin", "california" if basin is None else basin, BASINS)
    _inputs.warn_outside("as16", inputs, magnitude=(3, 7.9), rrup=(0, 200), vs30=(200, 1000))
    return evaluate_row(_as16, "as16", row, inputs)


def _ga11(c: SimpleNamespace, _: SimpleNamespace, s: SimpleNamespace) -> tuple[jax.Array, ...]:
    t, m, rock = jnp.maximum(c.period, 0.01), s.magnitude - 6.75, s.pga_ref / units.G
    falling = jnp.exp(jnp.where(t <= 1, 8 - 0.795 * jnp.log(t / 0.21), 6.76 - 0.297 * jnp.log(t)))
    stiffest = jnp.where(c.period == PGV, 862, jnp.where(t <= 0.5, 1500, jnp.where(t < 2, falling, 700)))
    v = jnp.minimum(s.vs30, stiffest) / c.Vlin
    soil = jnp.where(v < 1, jnp.log((rock + 1.88 * v**1.18) / (rock + 1.88)), 1.18 * jnp.log(v))
    scaling = jnp.where(m <= 0, 0.0334 * m, -0.034 * m) + c.a8 * (8.5 - s.magnitude) ** 2
    reverse, normal = within(s, 30, 150, closed=True), within(s, -120, -60, closed=True)
    style = jnp.where(reverse, c.a6, jnp.where(normal, c.a7, 0))
    path = (c.a2 + 0.0147 * m) * jnp.log(s.rrup**2 + 10**2) / 2
    large = ramp(s.magnitude, 5, 7)
    return (
        c.a1 + scaling + path + style + c.a10 * jnp.log(v) - c.b * soil,
        c.s3 + (c.s4 - c.s3) * large,
        c.s1 + (c.s2 - c.s1) * large,
    )


def ga11(
    periods: Values,
    magnitude: Values,
    *,
    rrup: Values,
    vs30: Values,
    pga_ref: Values,
    rake: Values | None = None,
) -> Prediction:
    """V/H, the vertical spectrum over the horizontal one, after Gulerce and Abrahamson (2011).

    The range is M 5-8.5 and 0-200 km, for crustal earthquakes. Shapes and other inputs are as in `cy14`.

    Args:
        periods: 0.01-10 s, 0 for PGA, or -1 for PGV (static).
        pga_ref: the median horizontal PGA in gal on rock with a Vs30 of 1100 m/s.
    """
    required = {"magnitude": magnitude, "rrup": rrup, "vs30": vs30, "pga_ref": pga_ref}
    inputs = _inputs.numbers("ga11", required, rake=rake)
    _inputs.warn_outside("ga11", inputs, magnitude=(5, 8.5), rrup=(0, 200))
    return evaluate(_ga11, "ga11", periods, inputs)


def rotd100_ratio(periods: Values) -> np.ndarray:
    """The median of RotD100 over RotD50, after Shahi and Baker (2014). Its sigma is 0.08.

    ``periods`` are static, and lie from 0 (PGA) to 10 s.

    >>> [round(x, 3) for x in rotd100_ratio([0.2, 1.0]).tolist()]
    [1.206, 1.241]
    """
    ln_periods = np.log(_inputs.spectral_periods("periods", periods).clip(min=0.01))
    ln_ratio = np.interp(ln_periods, np.log(list(_DIRECTIONALITY)), list(_DIRECTIONALITY.values()))
    return np.exp(ln_ratio).astype(_checks.float_dtype(periods))
