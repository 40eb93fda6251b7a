"""An earthquake and a site under a model that is chosen by name."""

import dataclasses
import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._numerics import safe_sqrt
from jaxseis.gmm import _inputs, _table
from jaxseis.gmm._companions import as16, ga11
from jaxseis.gmm._correlation import ConditionalSpectrum, conditional_spectrum
from jaxseis.gmm._crustal import asb14, bssa14, cy14
from jaxseis.gmm._inputs import DISTANCES, KINDS, UNITS, Labels
from jaxseis.gmm._japan import mf13, sm99, zhao06
from jaxseis.gmm._table import Prediction


class _Model(NamedTuple):
    function: Callable[..., Prediction]
    component: str
    distance: str
    reference: str


_MODELS = {
    "bssa14": _Model(bssa14, "rotd50", "rjb", "Boore, Stewart, Seyhan and Atkinson (2014)"),
    "cy14": _Model(cy14, "rotd50", "rrup", "Chiou and Youngs (2014)"),
    "asb14": _Model(asb14, "geometric_mean", "rjb", "Akkar, Sandikkaya and Bommer (2014)"),
    "mf13": _Model(mf13, "rotd100", "rrup", "Morikawa and Fujiwara (2013)"),
    "zhao06": _Model(zhao06, "geometric_mean", "rrup", "Zhao and others (2006)"),
    "sm99": _Model(sm99, "larger", "rrup", "Si and Midorikawa (1999)"),
}

#: The names that `Scenario` accepts.
MODELS = tuple(_MODELS)

_LABELS = ("kind", "region", "basin")
#: Inputs that any model may be given, since the duration and V/H use them.
_SHARED = ("rrup", "rake", "kind")
_ROCK = 760.0
#: Focal depths in km that are typical of each kind.
_DEPTHS = {"crustal": 10.0, "interface": 25.0, "intraslab": 60.0}
#: The magnitude at which `as16` ends. Its stress parameter collapses beyond, which gives 12 minutes at M 9.
_LARGEST_FOR_DURATION = 7.9


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Scenario:
    """An earthquake and a site, under one of `MODELS`.

    The fields are the inputs of the model's function. Those left out get the usual values that `defaults`
    lists, and one that the model has no use for is refused. Numbers may be arrays or tracers.

    Attributes:
        model: the model's name.
        magnitude: moment magnitude.
        distance: in km, as the model measures it: ``rjb`` for ``bssa14`` and ``asb14``, and otherwise ``rrup``.
            A named distance can be given in its place.

    >>> scenario = Scenario("bssa14", 7.0, 20.0, vs30=400.0, rake=0.0)
    >>> scenario.predict([0.2, 1.0]).median.round().tolist(), scenario.component
    ([445.0, 180.0], 'rotd50')
    """

    model: str = field(metadata={"static": True})
    magnitude: Values
    distance: Values | None = None
    _: dataclasses.KW_ONLY
    vs30: Values | None = None
    rake: Values | None = None
    kind: Labels | None = field(default=None, metadata={"static": True})
    rjb: Values | None = None
    rrup: Values | None = None
    repi: Values | None = None
    rhypo: Values | None = None
    rx: Values | None = None
    dip: Values | None = None
    ztor: Values | None = None
    depth: Values | None = None
    z1: Values | None = None
    z14: Values | None = None
    xvf: Values | None = None
    vs30_measured: Values | None = None
    region: Labels | None = field(default=None, metadata={"static": True})
    basin: Labels | None = field(default=None, metadata={"static": True})

    @property
    def _entry(self) -> _Model:
        return _MODELS[_checks.choice("the ground-motion model", self.model, MODELS)]

    @property
    def component(self) -> str:
        """What the model predicts: ``"rotd50"``, ``"rotd100"``, ``"geometric_mean"`` or ``"larger"``."""
        return self._entry.component

    @property
    def reference(self) -> str:
        """The model's authors and year."""
        return self._entry.reference

    @property
    def period_range(self) -> tuple[float, float] | None:
        """The shortest and the longest period of the model's PSA in s, or None if it has only peak values."""
        return _table.period_range(self._entry.function.__name__)

    @property
    def keywords(self) -> tuple[str, ...]:
        """The names of the inputs that the model's function takes, beside periods and magnitude."""
        return tuple(inspect.signature(self._entry.function).parameters)[2:]

    def _given(self) -> dict[str, Any]:
        """The fields that are set, checked, with ``distance`` under its own name."""
        given = {f.name: x for f in dataclasses.fields(self)[2:] if (x := getattr(self, f.name)) is not None}
        own = [name for name in DISTANCES if name in self.keywords]
        own = own if self.model == "asb14" else [self._entry.distance]
        if "distance" in given:
            if twice := [name for name in own if name in given]:
                raise ValueError(
                    f"distance and {twice[0]} both give the distance of {self.model}: give only one"
                )
            given[own[0]] = _checks.non_negative("distance", given.pop("distance"))
        if not given.keys() & own:
            found = "".join(
                f", and {name} cannot be used in its place" for name in DISTANCES if name in given
            )
            raise ValueError(f"{self.model} needs a distance: {own[0]}, {DISTANCES[own[0]]} in km{found}")
        if unused := [name for name in given if name not in (*self.keywords, *_SHARED)]:
            raise ValueError(
                f"{self.model} does not use {unused[0]}: its inputs are {', '.join(self.keywords)}"
            )
        labels = {name: given.pop(name) for name in _LABELS if name in given}
        for kind in np.unique(labels.get("kind", "crustal")).tolist():
            if _checks.choice("kind", kind, KINDS) != "crustal" and "kind" not in self.keywords:
                raise ValueError(
                    f"{self.model} is for crustal earthquakes: for {kind} ones, use mf13 or zhao06"
                )
        return _inputs.numbers(self.model, {"magnitude": self.magnitude}, **given) | labels

    def _resolved(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The inputs that were given, and the usual values of the others."""
        given = self._given()
        xp = _checks.array_module(given)
        dtype, kind = given["magnitude"].dtype, given.get("kind", "crustal")
        usual: dict[str, Any] = {"vs30": _ROCK, "kind": kind, "z14": 300.0}
        usual["depth"] = np.vectorize(_DEPTHS.get, otypes=[dtype])(kind)
        if self.model == "cy14":
            magnitude, rrup, rake = xp.broadcast_arrays(
                given["magnitude"], given["rrup"], given.get("rake", np.zeros((), dtype))
            )
            reverse, normal = (rake >= 30) & (rake <= 150), (rake >= -120) & (rake <= -60)
            usual["dip"] = xp.where(reverse, 40, xp.where(normal, 50, 90)).astype(dtype)
            usual["ztor"] = xp.minimum(_inputs.usual_ztor(magnitude, reverse, xp), rrup)
            rrup, ztor = xp.broadcast_arrays(rrup, given.get("ztor", usual["ztor"]))
            usual["rjb"] = (np.sqrt if xp is np else safe_sqrt)(xp.maximum(rrup**2 - ztor**2, 0))
            # The site is on the footwall, unless it lies above the rupture.
            usual["rx"] = -given.get("rjb", usual["rjb"])
            usual["vs30_measured"] = False
        if self.model in ("bssa14", "cy14"):
            usual["region"] = "global"
        if "z1" in given:
            usual["basin"] = "california"
        if self.model == "mf13":  # It uses the depth only with a region, and then needs the true one.
            del usual["depth"]
        return given, {name: x for name, x in usual.items() if name in self.keywords and name not in given}

    def defaults(self) -> dict[str, Any]:
        """The model's inputs that were left out, with the values that stand in for them.

        The site is rock with a Vs30 of 760 m/s, and the earthquake is crustal. The focal depth is 10, 25 or
        60 km by kind. For ``cy14``, the site is on the footwall, the dip is 90, 50 or 40 degrees for strike-slip,
        normal or reverse faults, and the top of the rupture is at its mean depth, but no deeper than ``rrup``.
        """
        return self._resolved()[1]

    def inputs(self) -> dict[str, Any]:
        """All the inputs, checked: the magnitude, those given, and the `defaults`."""
        given, usual = self._resolved()
        return given | usual

    def describe(self) -> str:
        """One concrete scenario in words, with the defaults that it takes."""

        def listed(inputs: dict[str, Any]) -> str:
            shown = {name: x if name in _LABELS else f"{float(x):.4g}" for name, x in inputs.items()}
            if "vs30_measured" in inputs:
                shown["vs30_measured"] = "yes" if inputs["vs30_measured"] else "no"
            return ", ".join(f"{name} {x}{UNITS.get(name, '')}" for name, x in shown.items())

        given, usual = self._resolved()
        magnitude = float(given.pop("magnitude"))
        defaults = [listed(usual)] if usual else []
        if "rake" in self.keywords and "rake" not in given:
            defaults.append("faulting " + ("unspecified" if self.model == "bssa14" else "strike-slip"))
        if "z1" in self.keywords and "z1" not in given:
            defaults.append("no basin term")
        assumed = f" (defaults: {', '.join(defaults)})" if defaults else ""
        return f"{self.model}, M {magnitude:.4g}, {listed(given)}{assumed}"

    def predict(self, periods: Values) -> Prediction:
        """The model's median and scatter at ``periods``: see its function."""
        inputs = self.inputs()
        used = {name: x for name, x in inputs.items() if name in self.keywords}
        return self._entry.function(periods, inputs["magnitude"], **used)

    def conditional_spectrum(
        self, periods: Values, *, period: float, psa: Values | None = None, epsilon: Values | None = None
    ) -> ConditionalSpectrum:
        """The `conditional_spectrum` at ``periods`` ``(p,)``, which need not include ``period``.

        Give either ``psa`` in gal, or ``epsilon``: the number of standard deviations above the model's median.
        """
        if (psa is None) == (epsilon is None):
            raise ValueError("a conditional spectrum needs exactly one of psa and epsilon")
        grid = np.append(_checks.static("periods", periods), _checks.static("period", period))
        median, sigma, *_ = self.predict(grid)
        if epsilon is not None:
            parts = median[..., -1], sigma[..., -1], _checks.finite("epsilon", epsilon, median.dtype)
            centre, scatter, count = jnp.broadcast_arrays(*parts)
            psa = centre * jnp.exp(scatter * count)
        assert psa is not None
        found = conditional_spectrum(grid, median, sigma, period=period, psa=psa)
        return ConditionalSpectrum(
            found.median[..., :-1], found.sigma[..., :-1], found.covariance[..., :-1, :-1], found.epsilon
        )

    def _companion_inputs(self) -> dict[str, Any]:
        inputs = self.inputs()
        rrup = next(inputs[name] for name in ("rrup", "rhypo", "rjb", "repi") if name in inputs)
        return {"rrup": rrup, "vs30": inputs.get("vs30", 600.0), "rake": inputs.get("rake")}

    def duration(self, measure: str = "d5_95") -> Prediction:
        """The significant duration by `as16`. Without ``rrup``, the model's own distance stands for it.

        No model of duration covers subduction zones or magnitudes above 7.9. The crustal model is applied to
        every kind, and a larger earthquake gets the duration of M 7.9.
        """
        inputs = self.inputs()
        xp = _checks.array_module(inputs["magnitude"])
        basin = inputs.get(
            "basin", np.where(np.asarray(inputs.get("region")) == "japan", "japan", "california")
        )
        magnitude = xp.minimum(inputs["magnitude"], _LARGEST_FOR_DURATION)
        return as16(magnitude, **self._companion_inputs(), z1=inputs.get("z1"), basin=basin, measure=measure)

    def vertical_ratio(self, periods: Values) -> Prediction:
        """V/H by `ga11`, with this model's PGA on rock. The crustal ratio is applied to every kind."""
        rock = (
            dataclasses.replace(self, vs30=1100.0, z1=None, basin=None) if "vs30" in self.keywords else self
        )
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            pga = rock.predict(0.0).median
        return ga11(periods, self.magnitude, **self._companion_inputs(), pga_ref=pga)
