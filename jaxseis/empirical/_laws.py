"""Attenuation laws: their forms, and the published coefficients for spectrum intensity."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import standard_promotion
from jaxseis.empirical._records import Labels


class PowerLaw(NamedTuple):
    """The coefficients of `power_law`."""

    a: Any
    b: Any
    c: Any


class JoynerBoore(NamedTuple):
    """The coefficients of `joyner_boore`. ``h`` is in km."""

    a: Any
    b: Any
    c: Any
    h: Any


#: The coefficients of Yoshimi and others for SI in cm/s, by ground class.
SI_LAWS: Mapping[str, PowerLaw] = MappingProxyType(
    {
        "all": PowerLaw(1.115, 0.276, -0.496),
        "I": PowerLaw(3.113, 0.191, -0.523),
        "II": PowerLaw(0.449, 0.339, -0.447),
        "III": PowerLaw(0.715, 0.305, -0.406),
    }
)

#: The multiple correlation coefficient R of each of `SI_LAWS`. The paper gives no standard deviation.
SI_CORRELATION: Mapping[str, float] = MappingProxyType({"all": 0.55, "I": 0.36, "II": 0.73, "III": 0.83})

_KATAYAMA = PowerLaw(0.00575, 0.620, -0.471)
_NUMBERED = {"1": "I", "2": "II", "3": "III"}


@jit
def _power_law(params: PowerLaw, magnitude: jax.Array, distance: jax.Array) -> jax.Array:
    return params.a * 10 ** (params.b * magnitude + params.c * jnp.log10(distance))


@standard_promotion
def power_law(
    params: Sequence[Values], magnitude: Values, distance: Values, *, offset: Values = 30.0
) -> jax.Array:
    """``a 10^(b M) (D + offset)^c``, with the distance D in km. All arguments broadcast.

    >>> float(power_law(PowerLaw(a=2.0, b=0.5, c=-1.0), 6.0, 70.0).round(3))
    20.0
    """
    dtype = _checks.float_dtype(params, magnitude, distance)
    a, b, c = params
    return _power_law(
        PowerLaw(
            _checks.positive("a", a, dtype), _checks.finite("b", b, dtype), _checks.finite("c", c, dtype)
        ),
        _checks.finite("magnitude", magnitude, dtype),
        _checks.non_negative("distance", distance, dtype) + _checks.non_negative("offset", offset, dtype),
    )


def log_joyner_boore(params: JoynerBoore, magnitude: jax.Array, distance: jax.Array) -> jax.Array:
    """The logarithm of `joyner_boore`, without the checks."""
    r = jnp.sqrt(distance**2 + params.h**2)
    return params.a + params.b * (magnitude - 6) - jnp.log10(r) + params.c * r


@standard_promotion
def joyner_boore(params: Sequence[Values], magnitude: Values, distance: Values) -> jax.Array:
    """The value A of ``log A = a + b (M - 6) - log r + c r``, with ``r = sqrt(D^2 + h^2)`` in km.

    >>> float(joyner_boore(JoynerBoore(a=1.0, b=0.3, c=0.0, h=3.0), 6.0, 4.0).round(3))
    2.0
    """
    dtype = _checks.float_dtype(params, magnitude, distance)
    return 10 ** log_joyner_boore(
        JoynerBoore(*(_checks.finite(name, x, dtype) for name, x in zip("abch", params, strict=True))),
        _checks.finite("magnitude", magnitude, dtype),
        _checks.non_negative("distance", distance, dtype),
    )


@standard_promotion
def _published(ground: Any) -> PowerLaw:
    if _checks.traced(ground):
        rows = jnp.array([SI_LAWS[name] for name in _NUMBERED.values()])
        known = jnp.isin(ground, jnp.arange(1, 4))
        index = jnp.clip(ground.astype(int) - 1, 0, 2)
        return PowerLaw(*(jnp.where(known, column[index], jnp.nan) for column in rows.T))
    names = np.asarray(ground).astype(str)
    laws = [SI_LAWS[_checks.choice("ground", _NUMBERED.get(n, str(n)), SI_LAWS)] for n in names.ravel()]
    return PowerLaw(*np.array(laws).T.reshape(3, *names.shape).tolist())


def spectrum_intensity(
    magnitude: Values,
    distance: Values,
    ground: str | Labels = "all",
    *,
    params: Sequence[Values] | None = None,
) -> jax.Array:
    """The median spectrum intensity in cm/s, ``SI = a 10^(b M) (D + 30)^c``, of Yoshimi and others.

    SI is the mean over 0.1-2.5 s of the relative velocity spectrum at 20 % damping. The laws come from
    Japanese records of 50 gal or more, a selection that flattens the decay, so they overstate weak motion.
    Outside M 5-8, or beyond 200 km, a warning is issued. The arguments broadcast.

    Args:
        magnitude: JMA magnitude.
        distance: Epicentral distance in km.
        ground: ``"all"``, ``"I"``, ``"II"`` or ``"III"`` (or 1, 2, 3), or an array of them.
        params: Coefficients ``(a, b, c)`` to use in place of the published ones.

    >>> round(float(spectrum_intensity(7.0, 50.0, "II")), 2)
    14.95
    """
    if params is not None:
        if not (isinstance(ground, str) and ground == "all"):
            raise ValueError("params replaces the law of a ground class: pass one of ground and params")
        return power_law(params, magnitude, distance)
    value = power_law(_published(ground), magnitude, distance)
    if not _checks.traced(magnitude) and np.any(np.abs(np.asarray(magnitude) - 6.5) > 1.5):
        _checks.warn("the SI laws are published for magnitudes 5 to 8, and are extrapolated here")
    if not _checks.traced(distance) and np.any(np.asarray(distance) > 200):
        _checks.warn("the SI laws rest on records mostly within 200 km, and are extrapolated here")
    return value


def katayama(magnitude: Values, distance: Values, *, params: Sequence[Values] = _KATAYAMA) -> jax.Array:
    """Katayama's law, ``SI = 0.00575 10^(0.620 M) D^-0.471`` in cm/s, as Yoshimi and others quote it.

    It has no near-field term, so the epicentral distance D, in km, must be positive. ``params`` replaces the
    three coefficients.

    >>> round(float(katayama(7.0, 50.0)), 2)
    19.93
    """
    distance = _checks.positive("distance", distance, _checks.float_dtype(params, magnitude, distance))
    return power_law(params, magnitude, distance, offset=0.0)


@standard_promotion
def exceedance(threshold: Values, median: Values, scatter: Values) -> jax.Array:
    """The probability that a lognormal value exceeds a threshold: ``Phi(log(median / threshold) / scatter)``.

    ``scatter`` is the standard deviation of log10 of the value. The arguments broadcast.

    >>> round(float(exceedance(20.0, 10.0, 0.301)), 3)
    0.159
    """
    dtype = _checks.float_dtype(threshold, median, scatter)
    ratio = _checks.positive("median", median, dtype) / _checks.positive("threshold", threshold, dtype)
    return jax.scipy.special.ndtr(jnp.log10(ratio) / _checks.positive("scatter", scatter, dtype))
