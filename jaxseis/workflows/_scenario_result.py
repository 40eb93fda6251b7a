"""A finished scenario run: its tables, its summary, its picture, and what it warns of."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import jaxseis as js
from jaxseis._limits import LARGEST_STRAIN
from jaxseis.workflows import _scenario_column as column
from jaxseis.workflows._common import Table
from jaxseis.workflows._scenario_member import (
    Settings,
    gmm_scenario,
    headings,
    pair_component,
    prefixes,
    rational_model,
)

MOST_SUMMARIZED = 100_000

_SHOWN_PERIODS = (0.2, 1.0, 3.0)
_NAMES = {"rotd50": "RotD50", "rotd100": "RotD100", "geometric_mean": "geometric mean"}
#: A median that is further than this from the model's in ln, beyond its sampling error, warns: that of PSA from
#: 0.1 to 5 s, and that of PGA or PGV.
_LARGEST_BIAS, _LARGEST_PEAK_BIAS = 0.1, 0.14


def _title(settings: Settings) -> str:
    source = "Model"
    if settings["gmm"]:
        inputs = settings["gmm"]["inputs"]
        own = ("rjb", "repi", "rhypo") if settings["gmm"]["model"] in ("bssa14", "asb14") else ("rrup",)
        distance = next(inputs[name] for name in own if name in inputs)
        source = "{model}, M {magnitude:g} at {0:g} km, Vs30 {vs30:g} m/s".format(
            distance, **settings["gmm"], **inputs
        )
    elif settings["scenario"]:
        source = "M {magnitude:g} at {distance:g} km".format(**settings["scenario"])
    if settings["condition_psa"] is not None:
        source += ", given {condition_psa:.4g} gal at {condition_period:g} s".format(**settings)
    if settings["site"]:
        source += " with a site filter"
    if settings["profile"]:
        source += (
            f" under {'an equivalent-linear' if settings['profile']['curves'] else 'a linear'} soil column"
        )
    kind = "motions" if settings["components"] == 1 else f"{settings['components']}-component motions"
    return f"{source}: {settings['count']:,} {kind}"


def _modelled(settings: Settings, periods: Any) -> tuple[np.ndarray, Any]:
    """Those of the periods that the run's model has, and its distribution there. Models are for 5 % damping."""
    scenario, periods = gmm_scenario(settings), np.asarray(periods, float)
    low, high = scenario.period_range or (0, 0)
    inside = (periods >= low) & (periods <= high) & (settings["damping"] == 0.05)
    periods = periods[inside | (periods == 0) | (periods == -1) & (scenario.model != "zhao06")]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # The settings have warned already.
        if settings["condition_psa"] is None:
            return periods, scenario.predict(periods)
        given = {"period": settings["condition_period"], "psa": settings["condition_psa"]}
        return periods, scenario.conditional_spectrum(periods, **given)


def picture(settings: Settings, acc: np.ndarray, rows: np.ndarray) -> Any:
    """The run's figure, from its first motions and its rows."""
    dt, periods, damping, title = settings["dt"], settings["periods"], settings["damping"], _title(settings)
    psa = rows[:, len(headings(settings)[0]) :][:, : len(periods)]
    if not settings["gmm"] and not settings["profile"] and settings["components"] == 1:
        model, site = rational_model(settings)
        return js.plot.ensemble(
            model, acc, dt, periods, psa, site=site, band=settings["band"], damping=damping, title=title
        )
    name = "" if settings["components"] == 1 else _NAMES[pair_component(settings)] + " "
    options: dict[str, Any] = {"label": f"{name}PSA at {100 * damping:g} % damping (gal)", "title": title}
    if settings["gmm"] and damping == 0.05:
        low, high = gmm_scenario(settings).period_range or (0, 0)
        grid = np.unique([*np.geomspace(low, high, 80), settings["condition_period"] or low])
        options["model"] = _modelled(settings, grid)
        options["model_label"] = settings["gmm"]["model"] + (" on rock" if settings["profile"] else "")
    return js.plot.suite(acc, dt, periods, psa, **options)


@dataclass(frozen=True)
class ScenarioRun:
    """The result of `run_scenario`. `io.read_run` opens its motions.

    Attributes:
        folder: where the run is stored.
        settings: what ``run.json`` holds.
        computed: the number of members that this call computed, or None if the run was already complete.
    """

    folder: Path
    settings: dict[str, Any]
    computed: int | None

    def _table(self, name: str, rows: int | None = None, only: list[str] | None = None) -> Table:
        with open(self.folder / name, encoding="utf-8") as file:
            names = file.readline().strip().split(",")
            places = [names.index(heading) for heading in only or names]
            values = np.loadtxt(file, delimiter=",", ndmin=2, max_rows=rows, usecols=places)
            return dict(zip(only or names, values.T, strict=True))

    @property
    def title(self) -> str:
        """The scenario and the number of motions, in a line."""
        return _title(self.settings)

    @property
    def measures(self) -> Table:
        """A table of each member's peaks, intensities and duration."""
        return self._table("measures.csv")

    @property
    def spectra(self) -> Table:
        """A table of each member's PSA, with a column for each component and period."""
        return self._table("spectra.csv")

    @cached_property
    def flagged(self) -> dict[str, int]:
        """How many members are ``unconverged`` in the soil column, and how many are ``strained`` beyond 1 %."""
        if not (self.settings["profile"] and self.settings["profile"]["curves"]):
            return {"unconverged": 0, "strained": 0}
        strain, converged, _ = self._table("measures.csv", only=column.HEADINGS).values()
        return {
            "unconverged": int((converged == 0).sum()),
            "strained": int((strain > 100 * LARGEST_STRAIN).sum()),
        }

    @property
    def usable(self) -> bool:
        """Whether the soil column converged for most members."""
        return 2 * self.flagged["unconverged"] <= self.settings["count"]

    def _expected(self) -> dict[str, tuple[float, float]]:
        """The model's median and sigma under the headings that it predicts."""
        settings = self.settings
        if not settings["gmm"] or settings["profile"]:
            return {}
        first, (periods, found) = prefixes(settings)[0], _modelled(settings, [-1, 0, *settings["periods"]])
        peaks = {-1: "pgv (cm/s)", 0: "pga (gal)"}
        names = [first + peaks.get(period, f"psa {period:g}s (gal)") for period in periods.tolist()]
        expected = dict(
            zip(names, zip(found.median.tolist(), found.sigma.tolist(), strict=True), strict=True)
        )
        if settings["condition_psa"] is None:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                lasts = gmm_scenario(settings).duration()
            median = settings["significant_duration"] or float(lasts.median)
            expected["geomean " * bool(first) + "d5-95 (s)"] = median, float(lasts.sigma)
        return expected

    @property
    def summary(self) -> list[dict[str, Any]]:
        """A table of the percentiles and the scatter of the main measures, over the first 100,000 members.

        Under a ground-motion model without a soil column, the table also gives the model's median and sigma.
        """
        settings, (measures, spectra) = self.settings, headings(self.settings)
        periods, groups = settings["periods"], len(prefixes(settings))
        shown = (*_SHOWN_PERIODS, settings["condition_period"] or 1.0)
        nearest = sorted({int(np.abs(np.subtract(periods, t)).argmin()) for t in shown})
        # Of a pair, the values of the two together are shown, and of the vertical, PGA and the spectrum.
        measures = [name for name in measures if not name.startswith(("h1 ", "h2 ", "v ", "conv", "flag"))]
        spectra = [spectra[group * len(periods) + i] for group in (0, 3) if group < groups for i in nearest]
        columns = self._table("measures.csv", MOST_SUMMARIZED, measures + ["v pga (gal)"] * (groups == 4))
        columns |= self._table("spectra.csv", MOST_SUMMARIZED, list(dict.fromkeys(spectra)))
        expected, rows = self._expected(), []
        for name, x in sorted(columns.items(), key=lambda item: item[0].startswith("v ")):
            row = {"measure": name} | dict(
                zip(("median", "16 %", "84 %"), np.percentile(x, [50, 16, 84]), strict=True)
            )
            row["sigma ln"] = round(float(np.log(x).std()), 3) if x.all() else None
            if expected:
                median, sigma = expected.get(name, (None, None))
                row |= {"model median": median, "model sigma": sigma and round(sigma, 3)}
            rows.append(row)
        return rows


def warn_of_doubts(run: ScenarioRun, rows: np.ndarray) -> None:
    """Warn of flagged members, and of a median that misses the model's. ``rows`` are the first members'."""
    count, faults = run.settings["count"], []
    if run.flagged["unconverged"]:
        faults.append(
            f"{run.flagged['unconverged']:,} of {count:,} members did not converge in the soil column"
        )
    if run.flagged["strained"]:
        faults.append(
            f"{run.flagged['strained']:,} of {count:,} members exceed {100 * LARGEST_STRAIN:g} % strain, beyond "
            "which the equivalent-linear method does not hold"
        )
    if faults:
        warnings.warn(
            f"{'; '.join(faults)}. They stay in the statistics, and measures.csv flags them", stacklevel=3
        )

    (measures, spectra), expected, biases = headings(run.settings), run._expected(), {}
    checked = {measures[0]: ("PGA", _LARGEST_PEAK_BIAS), measures[1]: ("PGV", _LARGEST_PEAK_BIAS)}
    for period, name in zip(run.settings["periods"], spectra, strict=False):
        if 0.1 <= period <= 5:
            checked[name] = f"PSA at {period:g} s", _LARGEST_BIAS
    for name, values in zip(measures + spectra, rows.T, strict=True):
        if name in checked and name in expected:
            (label, limit), (median, sigma) = checked[name], expected[name]
            if abs(bias := np.log(np.median(values) / median)) > limit + 4 * sigma / np.sqrt(len(values)):
                biases[label] = bias
    if biases:
        worst = max(biases, key=lambda label: abs(biases[label]))
        warnings.warn(
            f"the median {worst} is {np.exp(biases[worst]):.2f} times the model's. The motions cannot follow the "
            "model where it predicts a PSA far below PGA, as for distant earthquakes on soft soil, or at periods "
            "shorter than 2.5 dt",
            stacklevel=3,
        )
