"""Design spectra in gal. The numbers come from public transcriptions of the standards, not from the standards."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._numerics import propagate_nan, standard_promotion

# For each motion: the powers of T below and above the plateau, and for each ground
# (floor, rising factor, T1, plateau, T2, falling factor).
_HIGHWAY = {
    "L1": (
        (1 / 3, -1.0),
        {
            "I": (160, 431, 0.10, 200, 1.1, 220),
            "II": (200, 427, 0.20, 250, 1.3, 325),
            "III": (240, 430, 0.34, 300, 1.5, 450),
        },
    ),
    "L2-I": (
        (1 / 3, -1.0),
        {
            "I": (0, 2579, 0.16, 1400, 0.6, 840),
            "II": (0, 2153, 0.22, 1300, 0.9, 1170),
            "III": (0, 1719, 0.34, 1200, 1.4, 1680),
        },
    ),
    "L2-II": (
        (2 / 3, -5 / 3),
        {
            "I": (0, 4463, 0.30, 2000, 0.7, 1104),
            "II": (0, 3224, 0.40, 1750, 1.2, 2371),
            "III": (0, 2381, 0.50, 1500, 1.5, 2948),
        },
    ),
}

# For each type: TD, and for each ground (S, TB, TC).
_EUROCODE = {
    1: (
        2.0,
        {
            "A": (1.0, 0.15, 0.4),
            "B": (1.2, 0.15, 0.5),
            "C": (1.15, 0.2, 0.6),
            "D": (1.35, 0.2, 0.8),
            "E": (1.4, 0.15, 0.5),
        },
    ),
    2: (
        1.2,
        {
            "A": (1.0, 0.05, 0.25),
            "B": (1.35, 0.05, 0.25),
            "C": (1.5, 0.1, 0.25),
            "D": (1.8, 0.1, 0.3),
            "E": (1.6, 0.05, 0.25),
        },
    ),
}


def _periods(periods: Values, *others: Any) -> jax.Array:
    shapes = [_checks.array_module(x).asarray(x).shape for x in (periods, *others)]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(
            f"periods and the other arguments, of shapes {shapes}, do not broadcast: for several values of one, "
            "pass a column such as [[0.02], [0.05]]"
        ) from None
    return jnp.asarray(_checks.non_negative("periods", periods, _checks.float_dtype(periods, others)))


def _in_gal(name: str, value: Values, dtype: Any) -> Any:
    """A positive acceleration. The standards give these in g or m/s2, so a small one is probably not in gal."""
    value = _checks.positive(name, value, dtype)
    if not _checks.traced(value) and (value < 10).any():
        _checks.warn(f"{name} is only {float(value.min()):g} gal: if it is in g, multiply it by units.G")
    return value


@standard_promotion
def highway_bridge(
    periods: Values, motion: str, ground: str, *, damping: Values = 0.05, zone: Values = 1.0
) -> jax.Array:
    """The Japanese highway-bridge spectrum (2012 and 2017) ``c_z c_D S0``, in gal.

    It is an absolute-acceleration spectrum, so `match` it with ``measure="sa"``.

    Args:
        periods: in s, zero or more.
        motion: ``"L1"``, ``"L2-I"`` (plate boundary) or ``"L2-II"`` (inland, near the fault).
        ground: ``"I"``, ``"II"`` or ``"III"``; see `jaxseis.site.ground_class`.
        damping: h in ``c_D = 1.5 / (40 h + 1) + 0.5``. It broadcasts against ``periods``.
        zone: the regional factor ``c_z``.

    >>> highway_bridge([0.1, 1.0, 5.0], "L2-II", "II").round().tolist()
    [695.0, 1750.0, 162.0]
    """
    (up, down), grounds = _HIGHWAY[_checks.choice("motion", motion, _HIGHWAY)]
    floor, rising, first, plateau, second, falling = grounds[_checks.choice("ground", ground, grounds)]
    t = _periods(periods, damping, zone)
    short = jnp.maximum(floor, jnp.where(t == 0, 0, rising * jnp.where(t == 0, 1, t) ** up))
    standard = jnp.where(
        t < first, short, jnp.where(t <= second, plateau, falling * jnp.maximum(t, first) ** down)
    )
    factor = 1.5 / (40 * _checks.fraction("damping", damping, t.dtype) + 1) + 0.5
    return _checks.positive("zone", zone, t.dtype) * factor * standard


@standard_promotion
def notification_1461(periods: Values, motion: str = "very-rare", *, zone: Values = 1.0) -> jax.Array:
    """The bedrock spectrum of Japan's building notification 1461, in gal at 5 % damping.

    For ``"rare"`` motion it is ``64 + 600 T`` to 0.16 s, 160 to 0.64 s, and then ``102.4 / T``. ``"very-rare"``
    motion is five times that. ``zone`` is the regional factor Z. It is an absolute-acceleration spectrum.

    >>> notification_1461([0.0, 0.5, 2.0]).round().tolist()
    [320.0, 800.0, 256.0]
    """
    level = 1 if _checks.choice("motion", motion, ("rare", "very-rare")) == "rare" else 5
    t = _periods(periods, zone)
    shape = jnp.minimum(64 + 600 * t, 102.4 / jnp.maximum(t, 0.64))
    return level * _checks.positive("zone", zone, t.dtype) * shape


@standard_promotion
def eurocode8(
    periods: Values, ag: Values, ground: str, *, kind: int = 1, damping: Values = 0.05
) -> jax.Array:
    """The horizontal elastic spectrum of Eurocode 8 (2004), in gal, with the recommended parameters.

    ``Se / (ag S)`` is ``1 + (T / TB)(2.5 eta - 1)``, then ``2.5 eta`` from TB, ``2.5 eta TC / T`` from TC and
    ``2.5 eta TC TD / T^2`` from TD, where ``eta = sqrt(10 / (5 + 100 damping))`` and at least 0.55.

    Args:
        periods: in s, zero or more.
        ag: the design acceleration on ground A, in gal.
        ground: ``"A"`` to ``"E"``.
        kind: the spectrum's type, 1 or 2.
        damping: a fraction, which broadcasts against ``periods``.

    >>> eurocode8([0.0, 0.3, 1.0], 200.0, "B").round().tolist()
    [240.0, 600.0, 300.0]
    """
    td, grounds = _EUROCODE[_checks.choice("kind", kind, _EUROCODE)]
    soil, tb, tc = grounds[_checks.choice("ground", ground, grounds)]
    t = _periods(periods, ag, damping)
    top = 2.5 * jnp.maximum(jnp.sqrt(10 / (5 + 100 * _checks.fraction("damping", damping, t.dtype))), 0.55)
    shape = (1 + jnp.minimum(t / tb, 1) * (top - 1)) * tc / jnp.maximum(t, tc) * td / jnp.maximum(t, td)
    return _in_gal("ag", ag, t.dtype) * soil * shape


@standard_promotion
def asce7(periods: Values, sds: Values, sd1: Values, long_period: Values) -> jax.Array:
    """The two-period design spectrum of ASCE 7, in gal at 5 % damping.

    With ``TS = SD1 / SDS`` and ``T0 = 0.2 TS``, it is ``SDS (0.4 + 0.6 T / T0)``, then SDS from T0, ``SD1 / T``
    from TS and ``SD1 TL / T^2`` from TL. ``sds`` and ``sd1`` are in gal, and ``long_period`` is TL in s.

    >>> asce7([0.0, 0.3, 2.0], 1000.0, 600.0, 8.0).round().tolist()
    [400.0, 1000.0, 300.0]
    """
    t = _periods(periods, sds, sd1, long_period)
    sds, sd1 = _in_gal("sds", sds, t.dtype), _in_gal("sd1", sd1, t.dtype)
    ts = sd1 / sds
    tl = _checks.positive("long_period", long_period, t.dtype)
    tl = ts + _checks.positive("long_period - sd1 / sds", tl - ts, t.dtype)
    return sds * jnp.minimum(0.4 + 3 * t / ts, 1) * ts / jnp.maximum(t, ts) * tl / jnp.maximum(t, tl)


@standard_promotion
def tabulated(periods: Values, table_periods: Values, table_values: Values) -> jax.Array:
    """A spectrum from a table, interpolated linearly on log-log axes.

    From a period of 0 to the next point it is interpolated on linear axes. It is never extrapolated.

    Args:
        periods: in s, within the table.
        table_periods: in s, each once and in any order; static.
        table_values: the positive value at each.

    >>> round(float(tabulated(2.0, [1.0, 4.0], [800.0, 200.0])))
    400
    """
    dtype = _checks.float_dtype(periods, table_values)
    known = _checks.non_negative("table_periods", _checks.static("table_periods", table_periods), np.float64)
    values = _checks.positive("the target", table_values, dtype)
    if known.ndim != 1 or known.shape != values.shape or known.size < 2:
        raise ValueError(
            f"a table needs one value at each of two or more periods, but has shapes {values.shape} and {known.shape}"
        )
    order = np.argsort(known)
    known, values = known[order], jnp.asarray(values)[order]
    if not np.diff(known).all():
        raise ValueError(f"the table has the period {known[np.argmin(np.diff(known))]:g} s twice")
    low, high = known[0] * (1 - 1e-6), known[-1] * (1 + 1e-6)
    rule = f"lie within the table's {known[0]:g}-{known[-1]:g} s"
    t = jnp.asarray(_checks.checked("periods", periods, lambda x: (x >= low) & (x <= high), rule, dtype))
    first = int(known[0] == 0)
    knots = known.astype(dtype)
    curve = jnp.interp(jnp.log(jnp.maximum(t, knots[first])), np.log(knots[first:]), jnp.log(values[first:]))
    return propagate_nan(jnp.where(t < knots[first], jnp.interp(t, knots, values), jnp.exp(curve)), t)
