"""Fourier amplitude against PSV, PGA and PGV (Nakamura, Yuzawa and Tanaka)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import EXACT, Values
from jaxseis._compile import jit
from jaxseis._numerics import safe_abs, standard_promotion
from jaxseis.empirical._fourier_table import TABLE
from jaxseis.empirical._source import PointSource, omega_squared

#: The frequencies of the relations, in Hz.
FOURIER_FREQUENCIES = np.arange(1.0, 11.0)
FOURIER_FREQUENCIES.flags.writeable = False

_LINES = ("geometric", "fourier", "measure")


class FourierRelation(NamedTuple):
    """Three regression lines between the Fourier amplitude FS and a measure X, at each of 1, 2, ..., 10 Hz.

    Attributes:
        r2: The squared correlation, ``a1 a2``.
        a1: The ``"fourier"`` line is ``log FS = a1 log X + b1``, the best estimate of FS.
        b1: See ``a1``.
        a2: The ``"measure"`` line is ``log X = a2 log FS + b2``, the best estimate of X.
        b2: See ``a2``.
        aa: The ``"geometric"`` line is ``log FS = aa log X + bb``, with ``aa = sqrt(a1 / a2)``.
        bb: See ``aa``. All three lines pass through the means.
    """

    r2: Any
    a1: Any
    b1: Any
    a2: Any
    b2: Any
    aa: Any
    bb: Any


class SourceMeasures(NamedTuple):
    """The result of `source_measures`: ``amplitude`` (gal s) and ``psv`` (cm/s) at 1-10 Hz, PGA and PGV."""

    amplitude: jax.Array
    psv: jax.Array
    pga: jax.Array
    pgv: jax.Array


def fourier_relation(measure: str) -> FourierRelation:
    """The published rows for ``"psv"``, ``"pga"`` or ``"pgv"``. Read ``r2`` before you trust a conversion.

    >>> fourier_relation("pga").r2[[0, 7]]
    array([0.1485, 0.6563])
    """
    return FourierRelation(*np.array(TABLE[_checks.choice("measure", measure, TABLE)]).T)


def _line(measure: str, line: str, relation: FourierRelation | None) -> tuple[Any, Any]:
    """The slope and the intercept of log FS against log X."""
    published = fourier_relation(measure)
    r = published if relation is None else relation
    if _checks.choice("line", line, _LINES) == "measure":
        return 1 / r.a2, -r.b2 / r.a2
    return (r.a1, r.b1) if line == "fourier" else (r.aa, r.bb)


def _by_frequency(name: str, value: Values) -> Any:
    array = _checks.non_negative(name, value)
    if array.shape[-1:] not in ((), (1,), (10,)):
        raise ValueError(
            f"{name} needs ten values, 1 to 10 Hz, on its last axis, but has shape {array.shape}"
        )
    return array


@jit
@standard_promotion
def _power(x: jax.Array, slope: jax.Array, intercept: jax.Array) -> jax.Array:
    value = 10 ** (slope * jnp.log10(jnp.where(x == 0, 1, x)) + intercept)
    return jnp.where(x == 0, 0, value).astype(x.dtype)


def to_fourier(
    value: Values,
    measure: str,
    *,
    line: str = "geometric",
    relation: FourierRelation | None = None,
    by_frequency: bool | None = None,
) -> jax.Array:
    """The acceleration Fourier amplitude in gal s at 1-10 Hz, ``(..., 10)``, that goes with a measure.

    The published relations are centred on weak motion, with a PGA of 7 gal. PSV predicts the amplitude well
    (r2 0.83-0.93), and PGA and PGV poorly (0.15-0.66).

    Args:
        value: 5 % PSV in cm/s at 1-10 Hz, ``(..., 10)``; or PGA in gal or PGV in cm/s, ``(...)``.
        measure: ``"psv"``, ``"pga"`` or ``"pgv"``.
        line: ``"geometric"``, ``"fourier"`` or ``"measure"``: see `FourierRelation`.
        relation: Rows from `fit_fourier_relation`, in place of the published ones.
        by_frequency: Whether the last axis of ``value`` runs over the ten frequencies. It does for PSV. For
            PGA and PGV it does only if it has ten values, as `from_fourier` returns, with a warning.

    >>> to_fourier(100.0, "pga")[4].round(1)
    Array(15.2, dtype=float32)
    """
    slope, intercept = _line(measure, line, relation)
    array = _checks.non_negative("value", value)
    if by_frequency is None:
        by_frequency = measure == "psv" or array.shape[-1:] == (10,)
        if by_frequency and measure != "psv":
            _checks.warn(
                f"ten values of {measure} are taken as one for each frequency: pass by_frequency=False if "
                "they are ten records, or by_frequency=True to silence this"
            )
    return _power(_by_frequency("value", array) if by_frequency else array[..., None], slope, intercept)


def from_fourier(
    amplitude: Values, measure: str, *, line: str = "geometric", relation: FourierRelation | None = None
) -> jax.Array:
    """PSV (cm/s), PGA (gal) or PGV (cm/s) from the Fourier amplitude in gal s at 1-10 Hz, ``(..., 10)``.

    The result is ``(..., 10)``: for PGA and PGV, each frequency gives its own estimate. The keywords are
    those of `to_fourier`, which is the inverse along the same line.

    >>> from_fourier(10.0, "psv")[0].round(1)
    Array(5.3, dtype=float32)
    """
    slope, intercept = _line(measure, line, relation)
    return _power(_by_frequency("amplitude", amplitude), 1 / slope, -intercept / slope)


@jit
@standard_promotion
def _band_amplitude(acc: jax.Array, dt: jax.Array) -> jax.Array:
    amplitude = safe_abs(jnp.fft.rfft(acc)) * dt
    step = 1 / (acc.shape[-1] * dt)
    offset = jnp.abs(jnp.arange(amplitude.shape[-1])[:, None] * step - FOURIER_FREQUENCIES.astype(acc.dtype))
    weight = jnp.clip((0.5 - offset) / step + 0.5, 0, 1)
    logs = jnp.log(jnp.where(amplitude == 0, 1, amplitude))
    mean = jnp.matmul(logs, weight, precision=EXACT) / weight.sum(0)
    zeros = jnp.matmul((amplitude == 0).astype(acc.dtype), weight, precision=EXACT)
    return jnp.where(zeros > 0, 0, jnp.exp(mean))


def band_amplitude(acc: Values, dt: Values) -> jax.Array:
    """The FS of the relations: the geometric mean of ``|rfft(acc)| dt`` over f +- 0.5 Hz, for f = 1-10 Hz.

    A frequency bin on a band's edge counts by its share inside. The record ``(..., n)`` must last 1 s or
    more, with ``dt`` at most 1/21 s. The result is ``(..., 10)``, in gal s for a record in gal.
    """
    acc = _checks.record(acc)
    n = acc.shape[-1]
    dt = _checks.time_step(dt, acc.dtype)
    dt = _checks.checked("dt", dt, lambda x: x <= 1 / 21, "be at most 1/21 s, to reach 10.5 Hz", acc.dtype)
    dt = _checks.checked("dt", dt, lambda x: n * x > 0.999, f"make {n} samples last 1 s or more", acc.dtype)
    return _band_amplitude(acc, dt)


@jit
@standard_promotion
def _fit_lines(amplitude: jax.Array, value: jax.Array) -> FourierRelation:
    y, x = jnp.broadcast_arrays(jnp.log10(amplitude), jnp.log10(value))
    mean_x, mean_y = x.mean(0), y.mean(0)
    varies = (jnp.ptp(x, axis=0) > 0) & (jnp.ptp(y, axis=0) > 0)
    xy = jnp.where(varies, jnp.mean((x - mean_x) * (y - mean_y), axis=0), jnp.nan)
    a1, a2, aa = xy / x.var(0), xy / y.var(0), jnp.sign(xy) * y.std(0) / x.std(0)
    return FourierRelation(
        a1 * a2, a1, mean_y - a1 * mean_x, a2, mean_x - a2 * mean_y, aa, mean_y - aa * mean_x
    )


def fit_fourier_relation(amplitude: Values, value: Values) -> FourierRelation:
    """Refit the three lines to your own records, by least squares in closed form.

    Args:
        amplitude: `band_amplitude` of three or more records, ``(records, 10)``.
        value: Their PSV at the periods ``1 / FOURIER_FREQUENCIES``, ``(records, 10)``, or their PGA or PGV,
            ``(records,)``.
    """
    dtype = _checks.float_dtype(amplitude, value)
    columns = {
        name: _checks.checked(name, x, lambda x: x > 0, "be positive (leave out silent records)", dtype)
        for name, x in (("amplitude", amplitude), ("value", value))
    }
    fs, x = columns.values()
    if fs.shape[1:] != (10,) or x.shape not in (fs.shape, fs.shape[:1]):
        raise ValueError(
            f"amplitude must be (records, 10) and value (records,) or (records, 10), "
            f"but they are {fs.shape} and {x.shape}"
        )
    if len(fs) < 3:
        raise ValueError(f"a line and its r2 need three or more records, but there are {len(fs)}")
    for name, column in columns.items():
        if not _checks.traced(column) and np.any(np.ptp(np.asarray(column), axis=0) == 0):
            raise ValueError(f"all records have the same {name}, so no slope can be found")
    return _fit_lines(fs, x.reshape(len(fs), -1))


def source_measures(
    source: PointSource, *, site: Callable[[jax.Array], Values] | None = None, line: str = "geometric"
) -> SourceMeasures:
    """PSV, PGA and PGV of an omega-squared source, through its band-averaged amplitude and `from_fourier`.

    PGA comes from the 8 Hz row and PGV from the 3 Hz row, which have the highest r2: 0.66 and 0.47. Both are
    rough. ``from_fourier(result.amplitude, "pga")`` gives the estimates of all ten rows.

    Args:
        source: Its fields broadcast to a batch shape.
        site: A function from a vector of frequencies in Hz to the amplification there.
        line: As in `to_fourier`.

    >>> round(float(source_measures(PointSource(magnitude=6.0, distance=30.0)).pga))
    21
    """
    points = 32
    freqs = (0.5 + (np.arange(10 * points) + 0.5) / points).astype(_checks.float_dtype(source))
    fine = omega_squared(source, freqs, site=1.0 if site is None else site(jnp.asarray(freqs)))
    amplitude = jnp.exp(jnp.log(fine).reshape(*fine.shape[:-1], 10, points).mean(-1))
    psv, pga, pgv = (from_fourier(amplitude, measure, line=line) for measure in TABLE)
    best_pga, best_pgv = (np.argmax(fourier_relation(measure).r2) for measure in ("pga", "pgv"))
    return SourceMeasures(amplitude, psv, pga[..., best_pga], pgv[..., best_pgv])
