"""Coefficient tables, and a model's formula evaluated over periods and scenarios."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import resources
from types import SimpleNamespace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, units
from jaxseis._checks import Values
from jaxseis._compile import jit

#: The periods that stand for other measures than PSA.
PGA, PGV, INTENSITY = 0.0, -1.0, -2.0
_MEASURES = {PGA: "PGA", PGV: "PGV", INTENSITY: "JMA intensity"}


class Prediction(NamedTuple):
    """A lognormal distribution. Each field has the shape ``(*scenarios, *periods)``.

    Attributes:
        median: in gal for PSA and PGA, in cm/s for PGV, and in s for a duration.
        sigma: the total standard deviation of the natural logarithm.
        tau: its part between events, or None if the model does not split it.
        phi: its part within an event, or None.
    """

    median: jax.Array
    sigma: jax.Array
    tau: jax.Array | None
    phi: jax.Array | None


#: ``formula(c, pga, s)`` takes one row of coefficients, the row for PGA, and one scenario, all as scalars.
#: It returns the logarithm of the median, followed by either sigma or tau and phi.
Formula = Callable[[SimpleNamespace, SimpleNamespace, SimpleNamespace], tuple[jax.Array, ...]]


@cache
def table(name: str) -> dict[str, np.ndarray]:
    """The columns of a model's table."""
    text = resources.files(__package__).joinpath("tables", f"{name}.txt").read_text(encoding="utf-8")
    headings, *rows = (line.split() for line in text.splitlines() if not line.startswith("#"))
    return dict(zip(headings, np.array(rows, float).T, strict=True))


def period_range(name: str) -> tuple[float, float] | None:
    """The shortest and the longest period of a model's PSA, if it has any."""
    periods = [float(period) for period in table(name)["period"] if period > 0]
    return (periods[0], periods[-1]) if periods else None


def _rows(name: str, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each period, the rows on either side of it, and the second one's weight in ln T."""
    listed = table(name)["period"]
    nearest = np.abs(periods[:, None] - listed).argmin(axis=1)
    exact = np.isclose(periods, listed[nearest], rtol=1e-6, atol=0)
    span = period_range(name)
    between = (periods > span[0]) & (periods < span[1]) if span else np.zeros_like(exact)
    if not (exact | between).all():
        offers = [f"{period:g} for {what}" for period, what in _MEASURES.items() if period in listed]
        covered = ", ".join(([f"{span[0]:g}-{span[1]:g} s"] if span else []) + offers)
        period = periods[~(exact | between)][0]
        what = f" ({_MEASURES[period]})" if period in _MEASURES else " s"
        raise ValueError(f"period {period:g}{what} is outside {name}, whose periods are {covered}")
    above = np.where(exact, nearest, np.searchsorted(listed, periods))
    below = np.where(exact, nearest, above - 1)
    weight = np.zeros(periods.size)
    low, high = listed[below[~exact]], listed[above[~exact]]
    weight[~exact] = np.log(periods[~exact] / low) / np.log(high / low)
    return np.stack([nearest] if exact.all() else [below, above]), weight


@partial(jit, static="formula shape")
def _evaluate(
    formula: Formula, shape: tuple[int, ...], rows: dict, pga: dict, weight: jax.Array, inputs: dict
) -> Prediction:
    def at_period(c: dict, s: dict) -> tuple[jax.Array, ...]:
        # A comparison hides the NaN of a bad input, so each result takes it up here.
        spoiled = sum(0 * value for value in s.values())
        return tuple(x + spoiled for x in formula(*(SimpleNamespace(**part) for part in (c, pga, s))))

    def at_scenario(s: dict) -> Prediction:
        sides = [
            jax.vmap(at_period, (0, None))({name: column[i] for name, column in rows.items()}, s)
            for i in range(len(next(iter(rows.values()))))
        ]
        values = sides[0] if len(sides) == 1 else [a + weight * (b - a) for a, b in zip(*sides, strict=True)]
        mean, *scatter = (x.reshape(shape) for x in values)
        if len(scatter) == 1:
            return Prediction(jnp.exp(mean), scatter[0], None, None)
        return Prediction(jnp.exp(mean), jnp.sqrt(scatter[0] ** 2 + scatter[1] ** 2), *scatter)

    batch = jnp.broadcast_shapes(*(x.shape for x in inputs.values()))
    arrays = {name: jnp.broadcast_to(x, batch) if x.ndim else x for name, x in inputs.items()}
    for _ in batch:
        at_scenario = jax.vmap(at_scenario, ({name: 0 if x.ndim else None for name, x in inputs.items()},))
    return at_scenario(arrays)


def evaluate_row(formula: Formula, name: str, row: int, inputs: Mapping[str, Any]) -> Prediction:
    """The formula for one row of a table that has no periods."""
    dtype = inputs["magnitude"].dtype
    rows = {heading: column[row].reshape(1, 1).astype(dtype) for heading, column in table(name).items()}
    return _evaluate(formula, (), rows, {}, np.zeros(1, dtype), dict(inputs))


def evaluate(
    formula: Formula, name: str, periods: Values, inputs: Mapping[str, Any], suffix: str = ""
) -> Prediction:
    """The formula at the periods, interpolated in ln T between the rows of the table ``name``.

    ``suffix`` is dropped from the headings that end in it, which chooses among variants of a model.
    """
    grid, dtype = _checks.static("periods", periods), inputs["magnitude"].dtype
    index, weight = _rows(name, _checks.finite("periods", grid, np.float64).ravel())
    columns = {heading.removesuffix(suffix): column.astype(dtype) for heading, column in table(name).items()}
    rows = {heading: column[index] for heading, column in columns.items()}
    pga = {heading: column[columns["period"] == PGA][0] for heading, column in columns.items()}
    return _evaluate(formula, grid.shape, rows, pga, weight.astype(dtype), dict(inputs))


def from_g(c: SimpleNamespace, ln_value: jax.Array) -> jax.Array:
    """The logarithm of an acceleration in gal, from that in g. PGV stays in cm/s."""
    return jnp.where(c.period == PGV, ln_value, ln_value + float(np.log(units.G)))


def ramp(x: jax.Array, start: Any, end: Any) -> jax.Array:
    """0 up to ``start``, 1 from ``end``, and linear between."""
    return jnp.clip((x - start) / (end - start), 0, 1)


def pick(index: jax.Array, *options: Any) -> jax.Array:
    """The option that a label's index stands for."""
    chosen = jnp.asarray(options[0], index.dtype)
    for i, option in enumerate(options[1:], 1):
        chosen = jnp.where(index == i, option, chosen)
    return chosen
