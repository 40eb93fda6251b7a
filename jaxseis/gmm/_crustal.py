"""Models of shallow crustal earthquakes: two from NGA-West2, and one for Europe and the Middle East."""

import math
from types import SimpleNamespace

import jax
import jax.numpy as jnp

from jaxseis._checks import Values
from jaxseis._numerics import safe_sqrt
from jaxseis.gmm import _inputs
from jaxseis.gmm._inputs import BASINS, Labels, basin_excess, by_mechanism, within
from jaxseis.gmm._table import Prediction, evaluate, from_g, pick, ramp

_BSSA14_REGIONS = ("global", "china_turkey", "italy_japan")
_CY14_REGIONS = ("global", "china", "italy", "japan")


def _bssa14_rock(c: SimpleNamespace, s: SimpleNamespace) -> jax.Array:
    m, r2 = s.magnitude - c.Mh, s.rjb**2 + c.h**2
    source = by_mechanism(s, c.e0, c.e1, c.e2, c.e3) + jnp.where(m <= 0, c.e4 + c.e5 * m, c.e6) * m
    anelastic = c.c3 + pick(s.region, 0, c.dc3_china_turkey, c.dc3_italy_japan)
    return source + (c.c1 + c.c2 * (s.magnitude - 4.5)) * jnp.log(r2) / 2 + anelastic * (jnp.sqrt(r2) - 1)


def _bssa14(c: SimpleNamespace, pga: SimpleNamespace, s: SimpleNamespace) -> tuple[jax.Array, ...]:
    ln_vs30 = jnp.log(s.vs30)
    linear = c.c * (jnp.minimum(ln_vs30, jnp.log(c.Vc)) - math.log(760))
    softening = c.f4 * (jnp.exp(c.f5 * (jnp.minimum(s.vs30, 760) - 360)) - jnp.exp(400 * c.f5))
    nonlinear = softening * jnp.log1p(jnp.exp(_bssa14_rock(pga, s)) / 0.1)
    basin = jnp.minimum(c.f6 * basin_excess(s, s.basin == 1) / 1000, c.f7)
    large = ramp(s.magnitude, 4.5, 5.5)
    far = ramp(jnp.log(jnp.maximum(s.rjb, 1)), jnp.log(c.R1), jnp.log(c.R2))
    soft = 1 - ramp(ln_vs30, math.log(225), math.log(300))
    return (
        from_g(c, _bssa14_rock(c, s) + linear + nonlinear + basin),
        c.tau1 + (c.tau2 - c.tau1) * large,
        c.phi1 + (c.phi2 - c.phi1) * large + c.dphiR * far - c.dphiV * soft,
    )


def bssa14(
    periods: Values,
    magnitude: Values,
    *,
    rjb: Values,
    vs30: Values,
    rake: Values | None = None,
    z1: Values | None = None,
    region: Labels | None = "global",
    basin: Labels | None = "california",
) -> Prediction:
    """RotD50 of shallow crustal earthquakes, after Boore, Stewart, Seyhan and Atkinson (2014).

    ``ln Y = F_source(M, rake) + F_path(rjb, M, region) + F_site(vs30, PGA on rock, z1)``. The range is M 3-8.5,
    0-300 km and Vs30 of 150-1500 m/s, and inputs outside it give a warning unless traced. All inputs but
    ``periods`` broadcast together, and the result has their shape followed by that of ``periods``.

    Args:
        periods: 0.01-10 s at 5 % damping, 0 for PGA, or -1 for PGV (static). Between the published periods,
            the logarithm of the median and the standard deviations are linear in ln T.
        magnitude: moment magnitude.
        rjb: the Joyner-Boore distance in km.
        vs30: the mean shear-wave velocity of the top 30 m, in m/s.
        rake: in degrees. Without it, the style of faulting is unspecified.
        z1: the depth in m to a shear-wave velocity of 1000 m/s. Without it, there is no basin term.
        region: ``"global"``, ``"china_turkey"`` or ``"italy_japan"``, for the anelastic attenuation.
        basin: ``"california"`` or ``"japan"``, the region whose mean ``z1`` at this Vs30 is the reference.

    >>> psa = bssa14([0.2, 1.0], 7.0, rjb=20.0, vs30=400.0, rake=0.0)
    >>> psa.median.round().tolist(), [round(x, 2) for x in psa.sigma.tolist()]
    ([445.0, 180.0], [0.62, 0.69])
    """
    inputs = _inputs.numbers("bssa14", {"magnitude": magnitude, "rjb": rjb, "vs30": vs30}, rake=rake, z1=z1)
    inputs = _inputs.with_label(inputs, "region", "global" if region is None else region, _BSSA14_REGIONS)
    inputs = _inputs.with_label(inputs, "basin", "california" if basin is None else basin, BASINS)
    _inputs.warn_outside("bssa14", inputs, magnitude=(3, 8.5), rjb=(0, 300), vs30=(150, 1500))
    return evaluate(_bssa14, "bssa14", periods, inputs)


def _cy14_rock(c: SimpleNamespace, s: SimpleNamespace) -> jax.Array:
    m, r, cos_dip = s.magnitude, s.rrup, jnp.cos(jnp.radians(s.dip))
    reverse, normal = within(s, 30, 150, closed=True), within(s, -120, -60, closed=True)
    small = 1 / jnp.cosh(2 * jnp.maximum(m - 4.5, 0))
    usual = _inputs.usual_ztor(m, reverse)
    ztor = getattr(s, "ztor", usual)
    style = jnp.where(reverse, c.c1a + c.c1c * small, jnp.where(normal, c.c1b + c.c1d * small, 0))
    source = c.c1 + style + (c.c7 + c.c7b * small) * (ztor - usual) + c.c11b * small * cos_dip**2
    scaling = 1.06 * (m - 6) + (1.06 - c.c3) / c.cn * jax.nn.softplus(c.cn * (c.cM - m))
    near = c.c5 * jnp.cosh(c.c6 * jnp.maximum(m - c.cHM, 0))
    spreading = -2.1 * jnp.log(r + near) + 0.8 * jnp.log(r**2 + 50**2)
    moderate = jnp.where((m > 6) & (m < 6.9), c.g_italy_japan, 1)
    regional = pick(s.region, 1, c.g_china, moderate, moderate)
    anelastic = regional * (c.cg1 + c.cg2 / jnp.cosh(jnp.maximum(m - c.cg3, 0))) * r
    taper = (c.c9a + (1 - c.c9a) * jnp.tanh(s.rx / c.c9b)) * (1 - safe_sqrt(s.rjb**2 + ztor**2) / (r + 1))
    return source + scaling + spreading + anelastic + jnp.where(s.rx >= 0, c.c9 * cos_dip * taper, 0)


def _cy14(c: SimpleNamespace, _: SimpleNamespace, s: SimpleNamespace) -> tuple[jax.Array, ...]:
    ln_rock, japan = _cy14_rock(c, s), s.region == _CY14_REGIONS.index("japan")
    rock, excess = jnp.exp(ln_rock), basin_excess(s, japan)
    linear = jnp.where(japan, c.phi1_japan, c.phi1) * jnp.minimum(jnp.log(s.vs30 / 1130), 0)
    softening = c.phi2 * (jnp.exp(c.phi3 * (jnp.minimum(s.vs30, 1130) - 360)) - jnp.exp(770 * c.phi3))
    basin = -jnp.where(japan, c.phi5_japan * jnp.expm1(-excess / 800), c.phi5 * jnp.expm1(-excess / 300))
    slope = 1 + softening * rock / (rock + c.phi4)
    large = ramp(s.magnitude, 5, 6.5)
    scale = c.sigma1 + (jnp.where(japan, c.sigma2_japan, c.sigma2) - c.sigma1) * large
    return (
        from_g(c, ln_rock + linear + softening * jnp.log1p(rock / c.phi4) + basin),
        slope * (c.tau1 + (c.tau2 - c.tau1) * large),
        scale * jnp.sqrt(jnp.where(s.vs30_measured == 1, 0.7, c.sigma3) + slope**2),
    )


def cy14(
    periods: Values,
    magnitude: Values,
    *,
    rrup: Values,
    rjb: Values,
    rx: Values,
    dip: Values,
    vs30: Values,
    rake: Values | None = None,
    ztor: Values | None = None,
    z1: Values | None = None,
    vs30_measured: Values = False,
    region: Labels | None = "global",
) -> Prediction:
    """RotD50 of shallow crustal earthquakes with the hanging-wall effect, after Chiou and Youngs (2014).

    The range is M 3.5-8.5 (8 for dip-slip), 0-300 km and Vs30 of 180-1500 m/s. Directivity is left out. As in
    the authors' tables, PSA at short periods is not raised to PGA. Shapes and other inputs are as in `bssa14`.

    Args:
        periods: 0.01-10 s, 0 for PGA, or -1 for PGV (static).
        rrup: the distance to the rupture in km.
        rx: the horizontal distance in km from the top edge, across the strike, positive on the hanging wall.
        dip: in degrees.
        rake: in degrees. Without it, the faulting is strike-slip.
        ztor: the depth in km to the top of the rupture. The default is the mean for the magnitude.
        vs30_measured: whether Vs30 was measured. An inferred one has more scatter.
        region: ``"global"``, ``"china"`` (Wenchuan), ``"italy"`` or ``"japan"``.
    """
    required = {"magnitude": magnitude, "rrup": rrup, "rjb": rjb, "rx": rx, "dip": dip, "vs30": vs30}
    inputs = _inputs.numbers("cy14", required | {"vs30_measured": vs30_measured}, rake=rake, ztor=ztor, z1=z1)
    inputs = _inputs.with_label(inputs, "region", "global" if region is None else region, _CY14_REGIONS)
    _inputs.warn_outside("cy14", inputs, magnitude=(3.5, 8.5), rrup=(0, 300), vs30=(180, 1500), ztor=(0, 20))
    _inputs.warn_of_dip_slip("cy14", inputs, 8)
    return evaluate(_cy14, "cy14", periods, inputs)


def _asb14_rock(c: SimpleNamespace, s: SimpleNamespace) -> jax.Array:
    m = s.magnitude - 6.75
    scaling = jnp.where(m <= 0, 0.0029 * m, -0.5096 * m) + c.a3 * (8.5 - s.magnitude) ** 2
    style = jnp.where(within(s, -135, -45), c.a8, jnp.where(within(s, 45, 135), c.a9, 0))
    return c.a1 + scaling + (c.a4 + 0.2529 * m) * jnp.log(s.distance**2 + 7.5**2) / 2 + style


def _asb14(c: SimpleNamespace, pga: SimpleNamespace, s: SimpleNamespace) -> tuple[jax.Array, ...]:
    rock, x = jnp.exp(_asb14_rock(pga, s)), (jnp.minimum(s.vs30, 750) / 750) ** 3.2
    linear = c.b1 * jnp.log(jnp.minimum(s.vs30, 1000) / 750)
    nonlinear = c.b2 * jnp.log((rock + 2.5 * x) / ((rock + 2.5) * x))
    return from_g(c, _asb14_rock(c, s) + linear + nonlinear), c.tau, c.phi


def asb14(
    periods: Values,
    magnitude: Values,
    *,
    vs30: Values,
    rjb: Values | None = None,
    repi: Values | None = None,
    rhypo: Values | None = None,
    rake: Values | None = None,
) -> Prediction:
    """The geometric mean in Europe and the Middle East, after Akkar, Sandikkaya and Bommer (2014).

    The range is M 4-8, 0-200 km and Vs30 of 150-1200 m/s. Give one of the three distances, each of which has
    its own coefficients. Shapes and other inputs are as in `bssa14`.

    Args:
        periods: 0.01-4 s, 0 for PGA, or -1 for PGV (static).
        repi: the epicentral distance in km.
        rhypo: the hypocentral distance in km.
        rake: in degrees. Without it, the faulting is strike-slip.
    """
    given = {name: x for name, x in (("rjb", rjb), ("repi", repi), ("rhypo", rhypo)) if x is not None}
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise ValueError(f"asb14 needs exactly one distance of rjb, repi and rhypo, but got {found}")
    (name,) = given
    inputs = _inputs.numbers("asb14", {"magnitude": magnitude, "vs30": vs30} | given, rake=rake)
    _inputs.warn_outside("asb14", inputs, magnitude=(4, 8), vs30=(150, 1200), **{name: (0, 200)})
    inputs["distance"] = inputs.pop(name)
    return evaluate(_asb14, "asb14", periods, inputs, suffix=f"_{name}")
