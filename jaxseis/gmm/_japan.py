"""Models from Japanese records, for crustal earthquakes and those of subduction zones."""

import math
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis._checks import Values
from jaxseis.gmm import _inputs
from jaxseis.gmm._inputs import KINDS, Labels, within
from jaxseis.gmm._table import INTENSITY, PGV, Prediction, evaluate, pick, ramp, table

_LN10 = math.log(10)
_MF13_REGIONS = ("none", "ne", "sw")


def _mf13(c: SimpleNamespace, _: SimpleNamespace, s: SimpleNamespace) -> tuple[jax.Array, ...]:
    m = jnp.minimum(s.magnitude, 8.2)
    source = c.a * (m - 16) ** 2 + pick(s.kind, c.c_crustal, c.c_interface, c.c_intraslab)
    anelastic = pick(s.kind, c.b_crustal, c.b_interface, c.b_intraslab) * s.rrup
    path = anelastic - jnp.log10(s.rrup + c.d * 10 ** (m / 2))
    deep = c.pd * jnp.log10(jnp.maximum(s.z14, c.Dlmin) / 300)
    shallow = c.ps * jnp.log10(jnp.minimum(s.vs30, c.Vsmax) / 350)
    northeast = c.g_ne * s.xvf * jnp.maximum(s.depth - 30, 0)
    southwest = jnp.where(s.depth >= 60, c.g_sw * jnp.minimum(s.xvf, 75) * (s.depth - 30), 0)
    philippine_sea = jnp.where((s.kind == KINDS.index("intraslab")) & (s.depth < 80), c.ph, 0)
    level = source + path + deep + shallow + pick(s.region, 0, northeast, southwest + philippine_sea)
    return _LN10 * level, _LN10 * c.sigma


def mf13(
    periods: Values,
    magnitude: Values,
    *,
    kind: Labels,
    rrup: Values,
    vs30: Values,
    depth: Values | None = None,
    z14: Values | None = None,
    region: Labels | None = None,
    xvf: Values | None = None,
) -> Prediction:
    """Motion in Japan after Morikawa and Fujiwara (2013): the quadratic model, as NIED revised it in 2023.

    The component is taken as RotD100, since its forerunner is the peak of the horizontal vector, and the
    spectral acceleration as PSA. The range is M 5.5-9 (the motion saturates at 8.2) and 0-200 km. There is no
    ``tau`` or ``phi``. Shapes and other inputs are as in `bssa14`.

    Args:
        periods: 0.05-10 s, 0 for PGA, -1 for PGV, or -2 for JMA intensity (static). Intensity is normal, not
            lognormal: its ``median`` and ``sigma`` are in units of intensity.
        kind: ``"crustal"``, ``"interface"`` or ``"intraslab"``.
        rrup: the distance to the rupture in km.
        depth: the focal depth in km. It is needed with ``region``.
        z14: the depth in m to a shear-wave velocity of 1400 m/s. The default is the reference depth, 300 m.
        region: ``"ne"`` (Pacific plate) or ``"sw"`` (Philippine Sea plate), for the anomalous intensity of
            deep earthquakes. The default, ``"none"``, leaves that out.
        xvf: the site's distance in km from the volcanic front, positive towards the trench. It is needed with
            ``region``.
    """
    required = {"magnitude": magnitude, "rrup": rrup, "vs30": vs30, "z14": 300 if z14 is None else z14}
    if region is not None and np.isin(region, _MF13_REGIONS[1:]).any():
        inputs = _inputs.numbers("mf13 with a region", required | {"depth": depth, "xvf": xvf})
    elif region is None and xvf is not None:
        raise ValueError("mf13 uses xvf only with a region: give region 'ne' or 'sw', or leave out xvf")
    else:
        inputs = _inputs.numbers("mf13", required | {"depth": 0 if depth is None else depth, "xvf": 0})
    inputs = _inputs.with_label(inputs, "kind", kind, KINDS)
    inputs = _inputs.with_label(inputs, "region", "none" if region is None else region, _MF13_REGIONS)
    _inputs.warn_outside("mf13", inputs, magnitude=(5.5, 9), rrup=(0, 200))
    found = evaluate(_mf13, "mf13", periods, inputs)
    if not (intensity := np.asarray(periods) == INTENSITY).any():
        return found
    intensity = np.broadcast_to(intensity, found.median.shape)
    median = jnp.where(intensity, 2 * jnp.log10(found.median), found.median)
    return found._replace(median=median, sigma=jnp.where(intensity, 2 / _LN10 * found.sigma, found.sigma))


def _zhao06(c: SimpleNamespace, _: SimpleNamespace, s: SimpleNamespace) -> tuple[jax.Array, ...]:
    m, r = s.magnitude, s.rrup
    base = c.a * m + c.b * r - jnp.log(r + c.c * jnp.exp(c.d * m)) + c.e * (jnp.clip(s.depth, 15, 125) - 15)
    site = c.C4
    for stiffer_than, term in ((200, c.C3), (300, c.C2), (600, c.C1), (1100, c.CH)):
        site = jnp.where(s.vs30 > stiffer_than, term, site)
    crustal = jnp.where(within(s, 45, 135), c.FR, 0) + c.QC * (m - 6.3) ** 2 + c.WC
    interface = c.SI + c.QI * (m - 6.3) ** 2 + c.WI
    intraslab = c.SS + c.SSL * jnp.log(jnp.maximum(r, 0.1)) + (c.PS + c.QS * (m - 6.5)) * (m - 6.5) + c.WS
    return (
        base + site + pick(s.kind, crustal, interface, intraslab),
        pick(s.kind, c.tauC, c.tauI, c.tauS),
        c.phi,
    )


def zhao06(
    periods: Values,
    magnitude: Values,
    *,
    kind: Labels,
    rrup: Values,
    depth: Values,
    vs30: Values,
    rake: Values | None = None,
) -> Prediction:
    """The geometric mean in Japan, after Zhao and others (2006).

    The range is about M 5-8.3 and 0-300 km. The site term steps between five classes at Vs30 of 200, 300, 600
    and 1100 m/s, so its gradient in Vs30 is zero. Shapes and other inputs are as in `bssa14`.

    Args:
        periods: 0.05-5 s, or 0 for PGA (static). The model has no PGV.
        kind: ``"crustal"``, ``"interface"`` or ``"intraslab"``.
        rrup: the distance to the rupture in km.
        depth: the focal depth in km.
        rake: in degrees. Crustal reverse faults, from 45 to 135, give stronger motion.
    """
    required = {"magnitude": magnitude, "rrup": rrup, "depth": depth, "vs30": vs30}
    inputs = _inputs.with_label(_inputs.numbers("zhao06", required, rake=rake), "kind", kind, KINDS)
    _inputs.warn_outside("zhao06", inputs, magnitude=(5, 8.3), rrup=(0, 300))
    return evaluate(_zhao06, "zhao06", periods, inputs)


def _sm99_level(c: SimpleNamespace, s: SimpleNamespace) -> jax.Array:
    m = jnp.minimum(s.magnitude, 8.3)
    source = c.a * m + c.h * s.depth + pick(s.kind, c.d_crustal, c.d_interface, c.d_intraslab) + c.e
    return source - jnp.log10(s.rrup + c.c * 10 ** (m / 2)) - c.k * s.rrup


def _sm99(c: SimpleNamespace, _: SimpleNamespace, s: SimpleNamespace) -> tuple[jax.Array, ...]:
    columns = table("sm99")
    pgv = SimpleNamespace(**{name: x[columns["period"] == PGV].item() for name, x in columns.items()})
    crustal = 0.23 - 0.03 * ramp(jnp.log(jnp.maximum(s.rrup, 1)), math.log(20), math.log(30))
    subduction = 0.20 - 0.05 * ramp(10 ** _sm99_level(pgv, s), 25, 50)
    return _LN10 * _sm99_level(c, s), _LN10 * pick(s.kind, crustal, subduction, subduction)


def sm99(periods: Values, magnitude: Values, *, kind: Labels, rrup: Values, depth: Values) -> Prediction:
    """PGA and PGV of the larger horizontal component in Japan, after Si and Midorikawa (1999).

    ``log10 Y = a M + h depth + d_kind + e - log10(rrup + c 10^(M / 2)) - k rrup``. PGV is on ground with a
    shear-wave velocity of 600 m/s, and PGA on soil: divide it by 1.4 for rock. The range is about M 5.8-8.3 and
    0-300 km. The saturation at M 8.3 and the sigma are those of NIED's hazard maps, which give it for PGV.

    Args:
        periods: 0 for PGA, or -1 for PGV (static). The other inputs are as in `zhao06`.

    >>> [round(x, 1) for x in sm99([0, -1], 7.0, kind="crustal", rrup=20.0, depth=10.0).median.tolist()]
    [331.3, 20.3]
    """
    inputs = _inputs.numbers("sm99", {"magnitude": magnitude, "rrup": rrup, "depth": depth})
    inputs = _inputs.with_label(inputs, "kind", kind, KINDS)
    _inputs.warn_outside("sm99", inputs, magnitude=(5.8, 8.3), rrup=(0, 300))
    return evaluate(_sm99, "sm99", periods, inputs)
