"""The residuals of a flatfile against a ground-motion model, between and within events."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import jaxseis as js
from jaxseis.workflows._common import OptionError, PathLike, Table, new_folder, save_picture
from jaxseis.workflows._fit_columns import Columns, Measure


@dataclass(frozen=True)
class Residuals:
    """The result of `flatfile_residuals`. All residuals are natural logarithms of observed over predicted.

    Attributes:
        model: the model's name.
        summary: a table with a row for each measure: the bias, its standard error, tau and phi, and the mean
            tau, phi and sigma of the model.
        residuals: a table with a row for each record and measure: the total residual, which is the sum of the
            bias, the event term and the within-event residual.
        columns: the flatfile's column for each input of the model.
        converged: whether every regression reached its maximum likelihood.
    """

    model: str
    summary: Table
    residuals: Table
    columns: dict[str, str]
    converged: bool

    def save(self, out: PathLike, *, force: bool = False) -> None:
        """Write ``summary.csv``, ``residuals.csv`` and ``residuals.png`` into the folder ``out``."""
        with new_folder(out, force) as folder:
            js.io.write_table(folder / "summary.csv", self.summary)
            js.io.write_table(folder / "residuals.csv", self.residuals)
            save_picture(
                folder / "residuals.png", lambda: js.plot.residuals(self.summary, self.residuals, self.model)
            )


def _predicted(
    model: str, inputs: dict[str, np.ndarray], fixed: Mapping[str, Any], measures: Sequence[Measure]
) -> Any:
    """The median, sigma, tau and phi ``(4, measures, records)``. An optional input may be blank in some rows."""
    blank = np.array([x == "" if x.dtype.kind == "U" else np.isnan(x) for x in inputs.values()])
    found = np.full((4, len(measures), blank.shape[1]), np.nan)
    periods = [measure.period for measure in measures if measure.period is not None]
    for pattern in np.unique(blank, axis=1).T:
        rows = (pattern == blank.T).all(axis=1)
        given = {
            name: x[rows] for (name, x), absent in zip(inputs.items(), pattern, strict=True) if not absent
        }
        scenario = js.gmm.Scenario(model, **given, **fixed)
        spectrum = scenario.predict(periods) if periods else ()
        for i, measure in enumerate(measures):
            if measure.period is None:
                values: list[Any] = list(scenario.duration(measure.kind))
            else:
                values = [
                    x if x is None else np.asarray(x)[:, periods.index(measure.period)] for x in spectrum
                ]
            for j, value in enumerate(values):
                found[j, i, rows] = np.nan if value is None else value
    return found


def _selected(columns: Columns, conditions: Sequence[str]) -> np.ndarray:
    """The rows that meet every condition, such as ``mag>=5`` or ``kind=crustal``."""
    keep = np.ones(len(columns.lines), bool)
    comparisons = {"<=": np.less_equal, ">=": np.greater_equal, "<": np.less, ">": np.greater}
    comparisons |= {"!=": np.not_equal, "==": np.equal, "=": np.equal}
    for condition in conditions:
        if not (parts := re.fullmatch(rf"\s*(.+?)\s*({'|'.join(comparisons)})\s*(.+?)\s*", condition)):
            raise OptionError(
                "where", f"must be a comparison such as mag>=5 or kind=crustal, but is {condition!r}"
            )
        name, sign, value = parts.groups()
        if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", value) and columns.is_numeric(name):
            keep &= comparisons[sign](columns.numbers(name), float(value))
        elif sign.endswith("=") and sign[0] not in "<>":
            keep &= comparisons[sign](columns.labels(name), value.lower())
        else:
            raise OptionError("where", f"{condition!r} compares text, which allows only = or !=")
    if not keep.any():
        raise OptionError("where", f"leaves no record: none satisfies {' and '.join(conditions)}")
    return keep


def flatfile_residuals(
    flatfile: js.io.Table | Mapping[str, Any],
    model: str,
    *,
    measures: Sequence[str] | None = None,
    columns: Mapping[str, str | None] | None = None,
    fixed: Mapping[str, Any] | None = None,
    where: Sequence[str] = (),
    units: str | None = None,
) -> Residuals:
    """Compare records with a model, as ``jaxseis fit residuals`` does.

    For each measure, ``ln(observed / median) = bias + event term + within-event residual`` is fitted by the
    maximum likelihood of `empirical.split_residuals`. Records that lack the measure are left out of it. Records
    that lack the event, the magnitude, the distance or Vs30 are left out altogether, with a warning.

    Args:
        flatfile: from `io.read_table`, or columns by name, such as a ``pandas.DataFrame``.
        model: one of `gmm.MODELS`. Durations are compared with `gmm.as16`.
        measures: columns named like ``pga``, ``pgv``, ``psa_0.2``, ``T0.200S`` or ``d5_95``. The default is all
            of them that the model has. They should be the horizontal component that the model predicts.
        columns: the column of ``event``, ``magnitude`` or another input of the model, where it is not under its
            own name or a usual one. None ignores that input's column.
        fixed: inputs that all records share, such as ``{"region": "italy_japan"}``.
        where: conditions that a record must meet, such as ``["mag>=5", "kind=crustal"]``.
        units: those of the accelerations, if their headings state none.
    """
    table, fixed = Columns(flatfile), dict(fixed or {})
    names = table.input_columns(model, columns or {}, fixed)
    wanted, inputs = (
        table.measures(model, measures),
        {role: table.input(role, name) for role, name in names.items()},
    )
    distance = next(name for name in ("rjb", "rrup", "repi", "rhypo") if name in inputs)
    keep = _selected(table, where)
    for role in [role for role in ("event", "magnitude", distance, "vs30", "kind") if role in inputs]:
        absent = keep & (inputs[role] == "" if inputs[role].dtype.kind == "U" else np.isnan(inputs[role]))
        if absent.any():
            warnings.warn(f"left out {absent.sum()} records without {names[role]}", stacklevel=2)
        keep &= ~absent
    for shorter in [name for name in ("rjb", "ztor") if name in inputs and "rrup" in inputs]:
        if (wrong := keep & (inputs[shorter] > 1.02 * inputs["rrup"] + 0.1)).any():
            warnings.warn(
                f"left out {wrong.sum()} records whose {names[shorter]} exceeds their {names['rrup']}, the first in "
                f"line {table.lines[wrong][0]}",
                stacklevel=2,
            )
        keep &= ~wrong
    if not keep.any():
        raise ValueError("no record has an event, a magnitude, a distance and the model's other inputs")
    observed = [table.observed(measure, units)[keep] for measure in wanted]
    inputs = {role: x[keep] for role, x in inputs.items()}
    event, lines = inputs.pop("event"), table.lines[keep]
    predicted = _predicted(model, inputs, fixed, wanted)

    summary, records, converged = [], [], True
    for measure, values, (median, *scatter) in zip(wanted, observed, predicted.swapaxes(0, 1), strict=True):
        rows = values > 0
        if len(set(event[rows])) < 3 and measures is None:
            warnings.warn(
                f"left out {measure.column}, because fewer than 3 events have a value for it", stacklevel=2
            )
            continue
        total = np.log(np.where(rows, values, np.nan) / median)
        fit = js.empirical.split_residuals(total, event)
        converged &= fit.converged
        own = {"bias": fit.bias, "std. error": fit.std, "tau": fit.between, "phi": fit.within}
        means = (x[rows].mean() for x in scatter)
        summary.append(
            {"measure": measure.column, "period (s)": measure.period, "records": int(rows.sum())}
            | {"events": len(set(event[rows])), **own}
            | {
                f"model {k}": None if np.isnan(x) else x
                for k, x in zip(("sigma", "tau", "phi"), means, strict=True)
            }
        )
        part = {"line": lines, "event": event, "measure": np.full(len(lines), measure.column)}
        part |= {"magnitude": inputs["magnitude"], "distance (km)": inputs[distance]}
        part |= {"observed": values, "median": median, "total": total, "event term": fit.event_terms}
        part["within-event"] = total - fit.bias - fit.event_terms
        records.append({name: x[rows] for name, x in part.items()})
    if not summary:
        raise ValueError("event terms need 3 or more events, and no measure has values for that many")
    return Residuals(
        model,
        {name: [row[name] for row in summary] for name in summary[0]},
        {name: np.concatenate([part[name] for part in records]) for name in records[0]},
        names,
        converged,
    )
