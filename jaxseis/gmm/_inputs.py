"""The inputs that the models share: their checks, their ranges, and the usual values of the optional ones."""

from collections.abc import Callable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks

#: A name, or one for each scenario.
Labels: TypeAlias = str | Sequence[str] | np.ndarray

KINDS = ("crustal", "interface", "intraslab")
BASINS = ("california", "japan")
DISTANCES = {
    "rjb": "the Joyner-Boore distance",
    "rrup": "the distance to the rupture",
    "repi": "the epicentral distance",
    "rhypo": "the hypocentral distance",
}
UNITS = dict.fromkeys([*DISTANCES, "distance", "rx", "ztor", "depth", "xvf"], " km")
UNITS |= {"vs30": " m/s", "z1": " m", "z14": " m", "rake": " degrees", "dip": " degrees"}

_LENGTH = (lambda x: x >= 0, "be finite and not negative")
_RULES: dict[str, tuple[Callable[[Any], Any], str]] = {
    "magnitude": (lambda x: (x > 0) & (x < 10), "lie between 0 and 10"),
    **dict.fromkeys([*DISTANCES, "distance", "ztor", "z1", "z14"], _LENGTH),
    **dict.fromkeys(["rx", "xvf"], (lambda _: True, "be finite")),
    "depth": (lambda x: (x >= 0) & (x <= 750), "be from 0 to 750 km"),
    "vs30": (lambda x: x >= 10, "be in m/s, and at least 10"),
    "rake": (lambda x: abs(x) <= 180, "be from -180 to 180 degrees"),
    "dip": (lambda x: (x > 0) & (x <= 90), "be above 0 and at most 90 degrees"),
    "vs30_measured": (lambda x: (x == 0) | (x == 1), "be True or False"),
    "pga_ref": (lambda x: x > 0, "be positive and finite"),
}

#: Pairs of lengths of which the first cannot exceed the second. Flatfiles are inexact by 2 % and 0.1 km.
_SHORTER = (("rjb", "rrup"), ("ztor", "rrup"), ("rjb", "repi"), ("repi", "rhypo"), ("rrup", "rhypo"))


def numbers(model: str, required: Mapping[str, Any], **optional: Any) -> dict[str, Any]:
    """The inputs that are given, checked, as arrays of one float type that broadcast together."""
    for name, value in required.items():
        if value is None:
            what = f", {DISTANCES[name]} in km" if name in DISTANCES else ""
            raise ValueError(f"{model} needs {name}{what}")
    given = {name: value for name, value in {**required, **optional}.items() if value is not None}
    dtype = _checks.float_dtype(given)
    inputs = {name: _checks.checked(name, value, *_RULES[name], dtype) for name, value in given.items()}
    _check_shapes(inputs)
    for short, long in _SHORTER:
        if short in inputs and long in inputs:
            inputs[long] = _no_shorter(long, inputs[long], short, inputs[short])
    return inputs


def _check_shapes(inputs: Mapping[str, Any]) -> None:
    try:
        np.broadcast_shapes(*(x.shape for x in inputs.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {x.shape}" for name, x in inputs.items() if x.ndim)
        raise ValueError(f"the inputs must broadcast together, but their shapes are: {shapes}") from None


def _no_shorter(name: str, value: Any, other_name: str, other: Any) -> Any:
    if _checks.traced(value, other):
        value, other = jnp.broadcast_arrays(value, other)
        return value * jnp.where(1.02 * value + 0.1 >= other, 1, jnp.nan).astype(value.dtype)
    long, short = np.broadcast_arrays(value, other)
    if (wrong := 1.02 * long + 0.1 < short).any():
        raise ValueError(
            f"{name} = {long[wrong][0]:g} km contradicts {other_name} = {short[wrong][0]:g} km: "
            f"{DISTANCES[name]} cannot be less than {DISTANCES.get(other_name, 'the depth of its top')}"
        )
    return value


def with_label(inputs: dict[str, Any], name: str, labels: Labels, options: Sequence[str]) -> dict[str, Any]:
    """``inputs`` with each label's index among ``options``. A number needs no compilation of its own."""
    names = np.asarray(labels, dtype=str)
    index = np.full(names.shape, -1, inputs["magnitude"].dtype)
    for i, option in enumerate(options):
        index[names == option] = i
    if (index < 0).any():
        _checks.choice(name, str(names[index < 0][0]), options)
    _check_shapes(inputs | {name: index})
    return inputs | {name: index}


def warn_outside(model: str, inputs: Mapping[str, Any], **ranges: tuple[float, float]) -> None:
    """Warn of concrete inputs that leave the model's range."""
    for name, (low, high) in ranges.items():
        if name not in inputs or _checks.traced(inputs[name]):
            continue
        value, unit = np.asarray(inputs[name]), UNITS.get(name, "")
        if (outside := (value < low * (1 - 1e-6)) | (value > high * (1 + 1e-6))).any():
            more = f", as are {outside.sum() - 1:,} more" if outside.sum() > 1 else ""
            _checks.warn(
                f"{name} = {value[outside][0]:g}{unit} is outside the range of {model}, "
                f"{low:g}-{high:g}{unit}{more}: the model is extrapolated"
            )


def warn_of_dip_slip(model: str, inputs: Mapping[str, Any], largest: float) -> None:
    """Warn of concrete reverse or normal earthquakes above the magnitude ``largest``."""
    if "rake" in inputs and not _checks.traced(inputs["magnitude"], inputs["rake"]):
        magnitude, rake = np.broadcast_arrays(inputs["magnitude"], inputs["rake"])
        dip_slip = magnitude[np.abs(np.abs(rake) - 90) < 60]
        warn_outside(f"{model} for dip-slip faults", {"magnitude": dip_slip}, magnitude=(0, largest))


def within(s: SimpleNamespace, low: float, high: float, *, closed: bool = False) -> Any:
    """Whether the rake lies between two angles. A rake that is not given does not."""
    if not hasattr(s, "rake"):
        return False
    return (s.rake >= low) & (s.rake <= high) if closed else (s.rake > low) & (s.rake < high)


def by_mechanism(s: SimpleNamespace, unspecified: Any, strike_slip: Any, normal: Any, reverse: Any) -> Any:
    """The coefficient for the style of faulting, which is strike-slip within 30 degrees of horizontal slip."""
    if not hasattr(s, "rake"):
        return unspecified
    return jnp.where(within(s, 30, 150), reverse, jnp.where(within(s, -150, -30), normal, strike_slip))


def basin_excess(s: SimpleNamespace, japan: jax.Array) -> jax.Array:
    """How much deeper in m ``z1`` is than usual for the Vs30, after Chiou and Youngs. It is 0 without ``z1``."""
    if not hasattr(s, "z1"):
        return jnp.zeros_like(s.vs30)
    v = s.vs30 / 1360
    in_california = ((v**4 + (570.94 / 1360) ** 4) / (1 + (570.94 / 1360) ** 4)) ** (-7.15 / 4)
    in_japan = ((v**2 + (412.39 / 1360) ** 2) / (1 + (412.39 / 1360) ** 2)) ** (-5.23 / 2)
    return s.z1 - jnp.where(japan, in_japan, in_california)


def usual_ztor(magnitude: Any, reverse: Any, xp: Any = jnp) -> Any:
    """The mean depth in km to the top of a rupture, after Chiou and Youngs."""
    root = xp.where(
        reverse,
        2.704 - 1.226 * xp.maximum(magnitude - 5.849, 0),
        2.673 - 1.136 * xp.maximum(magnitude - 4.970, 0),
    )
    return xp.maximum(root, 0) ** 2


def spectral_periods(name: str, periods: Any, pgv: bool = False) -> np.ndarray:
    """Static periods within the 10 s that the models of correlation and directionality reach."""
    rule = "lie from 0 (PGA) to 10 s, where the model ends" + (", or be -1 (PGV)" if pgv else "")
    grid = _checks.static(name, periods)
    return _checks.checked(
        name, grid, lambda t: (t >= 0) & (t <= 10.00001) | pgv & (t == -1), rule, np.float64
    )
