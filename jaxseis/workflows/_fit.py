"""The rational spectrum of a record, and the attenuation law of a flatfile."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis.workflows._common import (
    PathLike,
    Table,
    fixed_random_streams,
    new_folder,
    option,
    save_picture,
    write_json,
)

_EQUATIONS = {
    "power": "value = a 10^(b M) (D + 30)^c",
    "joyner-boore": "log10 value = a + b (M - 6) - log10 r + c r, with r = sqrt(D^2 + h^2)",
}

#: Beyond this factor between the record's duration and its median motion's, or this spectral misfit, warn.
_WORST_DURATION, _WORST_MISFIT = 1.5, 0.45


@dataclass(frozen=True)
class FittedRecord:
    """The result of `fit_record`.

    Attributes:
        record, band: what was fitted, and between which frequencies in Hz.
        fit, comparison: the results of `stochastic.fit` and `stochastic.compare`.
        parameters: a table of the parameters, with their standard errors and units.
        measures: a table of the record's measures beside those of the model's motions.
    """

    record: js.io.Record
    band: tuple[float, float]
    fit: js.stochastic.RecordFit
    comparison: js.stochastic.Comparison
    parameters: Table
    measures: Table

    def save(self, out: PathLike, *, force: bool = False) -> None:
        """Write ``model.json``, ``comparison.csv`` and ``fit.png`` into the folder ``out``."""
        (acc, dt, component, meta), fit, band = self.record, self.fit, self.band
        source = f"{Path(meta.get('path', 'record')).name}, {component}"
        with new_folder(out, force) as folder:
            js.io.write_model(folder / "model.json", fit, dt, len(acc), band=band, source=source)
            js.io.write_table(folder / "comparison.csv", self.measures)
            save_picture(folder / "fit.png", lambda: js.plot.record_fit(fit, self.comparison, dt, band=band))


@fixed_random_streams()
def fit_record(
    record: js.io.Record, *, band: tuple[float, float] = (0.1, 10.0), modulated: bool = False
) -> FittedRecord:
    """Fit the rational spectrum to a record and compare its motions, as ``jaxseis fit record`` does.

    ``band`` and ``modulated`` are those of `stochastic.fit`. Warns if the model imitates the record poorly.
    """
    fit = js.stochastic.fit(record.acc, record.dt, band=band, modulated=modulated)
    found = js.stochastic.compare(jax.random.key(0), record.acc, record.dt, fit.model, band=band)
    parameters = {
        "parameter": [*fit.model._fields, "onset"],
        "value": np.array([*fit.model, fit.onset]),
        "std. error": np.array([*fit.std, fit.onset_std]),
        "unit": ["gal", "s", "Hz", "Hz/s", "", "1/s", "s"],
    }
    own, motions = np.hstack(found.record), np.column_stack(found.motions)
    spectrum = [f"psa {period:.3g}s (gal)" for period in found.periods.tolist()]
    measures = {"measure": ["arias (cm/s)", "d5-95 (s)", "pga (gal)", *spectrum], "record": own}
    measures |= dict(zip(("16 %", "median", "84 %"), motions, strict=True))
    measures["median / record"] = ratios = motions[1] / own
    if max(ratios[1], 1 / ratios[1]) > _WORST_DURATION or found.misfit > _WORST_MISFIT:
        warnings.warn(
            f"the model imitates this record poorly: its motions last {ratios[1]:.2f} times as long, with a spectral "
            f"misfit of {found.misfit:.2f}. The model has only one burst of shaking and one spectral peak",
            stacklevel=2,
        )
    return FittedRecord(record, band, fit, found, parameters, measures)


@dataclass(frozen=True)
class FittedFlatfile:
    """The result of `fit_flatfile`.

    Attributes:
        fit: the result of `empirical.fit_attenuation`.
        label: the name of the fitted measure, with its unit.
        laws: a table with a row for each ground class, and below it one of its standard errors.
        residuals: a table with a row for each record.
        summary: what ``attenuation.json`` holds.
    """

    fit: js.empirical.AttenuationFit
    label: str
    laws: Table
    residuals: Table
    summary: dict[str, Any]

    def save(self, out: PathLike, *, force: bool = False) -> None:
        """Write ``attenuation.json``, ``residuals.csv`` and ``fit.png`` into the folder ``out``."""
        with new_folder(out, force) as folder:
            write_json(folder / "attenuation.json", "attenuation", 1, self.summary)
            js.io.write_table(folder / "residuals.csv", self.residuals)
            save_picture(folder / "fit.png", lambda: js.plot.attenuation_fit(self.fit, self.label))


def fit_flatfile(data: js.io.Flatfile, *, form: str = "power", source: str = "") -> FittedFlatfile:
    """Fit an attenuation law to the rows of `io.read_flatfile`, as ``jaxseis fit attenuation`` does.

    ``form`` is ``"power"`` or ``"joyner-boore"``, and ``source`` is a note of where the data came from.
    """
    equation = _EQUATIONS[option(_checks.choice, "form", form, _EQUATIONS)]
    law = js.empirical.power_law if form == "power" else js.empirical.joyner_boore
    fit = js.empirical.fit_attenuation(*data[:3], event=data.event, ground=data.ground, form=law)
    fields = {name: getattr(fit, name) for name in ("params", "std", "scatter", "within", "between", "r")}
    counts = np.bincount(fit.records.ground) if fit.classes else [len(fit.residuals)]
    laws = [
        {"ground": name, "records": counts[i]} | jax.tree.map(lambda x, i=i: np.ravel(x)[i], fields)
        for i, name in enumerate(fit.classes or ["all"])
    ]
    scatters, rows = ["scatter", "within", "between"] if fit.events else ["scatter"], []
    for one in laws:
        rows.append([one["ground"], one["records"], *one["params"], *map(one.get, scatters), one["r"]])
        rows.append(["  std. error", None, *one["std"], *[None] * (len(scatters) + 1)])
    table = dict(
        zip(["ground", "records", *fit.params._fields, *scatters, "R"], zip(*rows, strict=True), strict=True)
    )

    residuals, terms = np.asarray(fit.residuals), np.asarray(fit.event_terms)
    columns = {"line": data.lines, "event": data.event, "ground": data.ground, "magnitude": data.magnitude}
    columns |= {"distance (km)": data.distance, "value": data.value, "law": data.value / 10**residuals}
    columns["residual (log10)"] = residuals
    if fit.events:
        term = terms[fit.records.event]
        columns |= {"event term (log10)": term, "within-event residual (log10)": residuals - term}
    summary = {
        "form": form,
        "equation": equation,
        "unit": data.unit,
        "laws": laws,
        "event_terms": dict(zip(fit.events, terms, strict=True)) if fit.events else None,
        "converged": fit.converged,
        "source": source,
        "columns": data.columns,
        "dropped": data.dropped,
        "range": {
            name: [x.min(), x.max()] for name, x in zip(("magnitude", "distance"), data[:2], strict=True)
        },
    }
    label = data.columns["value"] + (f" ({data.unit})" if data.unit else "")
    return FittedFlatfile(fit, label, table, {k: x for k, x in columns.items() if x is not None}, summary)
