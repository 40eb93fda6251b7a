"""The settings of a scenario run: defaults, then what comes with the model, then the caller's."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
import scipy.fft
import scipy.special

import jaxseis as js
from jaxseis import _checks
from jaxseis._limits import LARGEST_CUT
from jaxseis.workflows import _scenario_column as column
from jaxseis.workflows._common import PERIODS, OptionError, PathLike, fixed_random_streams, option
from jaxseis.workflows._scenario_member import Settings, gmm_scenario, lognormal_model, rational_model
from jaxseis.workflows._scenario_result import ScenarioRun
from jaxseis.workflows._scenario_run import execute, read_settings, stored_settings

_DEFAULTS: Settings = dict.fromkeys(
    ["scenario", "model", "gmm", "condition_period", "condition_psa", "significant_duration"]
)
_DEFAULTS |= {"components": 1, "site": None, "profile": None, "count": 1000, "seed": 0, "dt": 0.01}
_DEFAULTS |= {"band": [0.1, 10.0], "damping": 0.05, "motions": True}
_SITE_METHODS = ("equivalent-linear", "linear", "filter")
_MOST_SAMPLES = 2**20
_LARGEST_SITE_MISFIT = 0.1


def _numbers(fields: Any) -> dict[str, float]:
    return {name: float(value) for name, value in fields._asdict().items()}


def _filter(fit: js.site.FilterFit) -> dict[str, float]:
    if not fit.misfit < _LARGEST_SITE_MISFIT:
        warnings.warn(
            f"the rational site filter has one peak, and misses the site's amplification by {fit.misfit:.0%} rms: "
            "for a profile's exact response, give --site-method linear",
            stacklevel=2,
        )
    return _numbers(fit.filter)


def _site(
    profile: js.site.Profile | None,
    curves: column.LayerCurves | None,
    amplification: Sequence[float] | None,
    method: str | None,
    max_thickness: float | None,
    gmm: bool,
) -> Settings:
    """The settings of the site, which are none if the caller gave no site."""
    if profile is not None and amplification is not None:
        raise ValueError("give either a profile or an amplification, not both")
    for name, value in {"curves": curves, "site_method": method, "max_thickness": max_thickness}.items():
        if profile is None and value is not None:
            raise OptionError(name, "describes a soil column: give --profile too")
    if gmm and (amplification is not None or method == "filter"):
        raise ValueError(
            "the rational site filter is for the rational spectrum's band of 0.1-10 Hz: with --gmm, give the "
            "site's --vs30, or a --profile with --site-method linear or equivalent-linear"
        )
    if profile is None:
        return (
            {}
            if amplification is None
            else {"site": _filter(js.site.fit_filter(amplification)), "profile": None}
        )
    softens = curves is not None and any(soil is not None for soil in curves)
    usual = "equivalent-linear" if softens else "linear" if gmm else "filter"
    method = option(_checks.choice, "site_method", method, _SITE_METHODS) or usual
    if method == "filter":
        return {"site": _filter(js.site.profile_filter(profile)), "profile": None}
    if method == "equivalent-linear" and not softens:
        raise OptionError(
            "site_method", "equivalent-linear needs curves, and no layer of the profile has any"
        )
    option(_checks.positive, "max_thickness", max_thickness)
    return {
        "site": None,
        "profile": column.settings_of(profile, None if method == "linear" else curves, max_thickness),
    }


def _gmm(scenario: js.gmm.Scenario, soil: dict[str, Any] | None) -> dict[str, Any]:
    """A scenario as ``run.json`` holds it: with every default filled in, so that it repeats in any release."""
    scenario = column.on_rock(scenario, soil) if soil else scenario
    inputs = scenario.inputs()
    if arrays := [name for name, value in inputs.items() if np.ndim(value)]:
        raise OptionError("gmm", f"must be one earthquake and one site, but its {arrays[0]} is an array")
    plain = {name: x if isinstance(x, str) else float(str(np.float32(x))) for name, x in inputs.items()}
    return {"model": scenario.model, "inputs": plain, "description": scenario.describe()}


def _condition_psa(settings: Settings, epsilon: float) -> float:
    """The PSA that lies ``epsilon`` standard deviations above the model's median at the conditioning period."""
    median, sigma, *_ = gmm_scenario(settings).predict(settings["condition_period"])
    return float(
        f"{float(median) * math.exp(float(option(_checks.finite, 'epsilon', epsilon)) * float(sigma)):.6g}"
    )


def _check_periods(scenario: js.gmm.Scenario, longest: float) -> None:
    """Refuse spectra beyond the band of the motions, and warn of those beyond the model."""
    last = (scenario.period_range or (0, math.inf))[1]
    beyond = f"{longest:g} s is outside {scenario.model}, which ends at {last:g} s"
    if longest > 10.00001:
        raise OptionError("periods", f"must be at most 10 s, where the motions' band ends: {beyond}")
    if longest > last:
        warnings.warn(f"the period {beyond}: from there on, the median has the shape of bssa14", stacklevel=2)


def _samples(duration: float, dt: float) -> int:
    if duration / dt > _MOST_SAMPLES:
        raise ValueError(
            f"{duration:g} s at dt = {dt:g} s is over {_MOST_SAMPLES} samples: use a longer time step"
        )
    return round(duration / dt)


def _rational_samples(settings: Settings, duration: float | None) -> int:
    model = rational_model(settings)[0]
    needed = math.ceil(js.stochastic.duration(model))
    # The square of the envelope is a gamma density of order 3.
    if (cut := scipy.special.gammaincc(3, 2 * (duration or needed) / float(model.peak_time))) > LARGEST_CUT:
        raise OptionError(
            "duration",
            f"{duration:g} s cuts off {cut:.1%} of the motion's energy: leave it out, or give {needed} s",
        )
    n = _samples(duration or needed, settings["dt"])
    js.stochastic.frequencies(settings["dt"], n, band=settings["band"])
    return n


def _lognormal_samples(model: js.stochastic.LognormalModel, dt: float, duration: float | None) -> int:
    if dt > 0.1:
        raise OptionError("dt", f"must be at most 0.1 s with a ground-motion model, but is {dt:g} s")
    if dt > 0.016:
        warnings.warn(
            f"dt = {dt:g} s ends the band at {0.4 / dt:.3g} Hz, and PSA at shorter periods will not follow the model",
            stacklevel=2,
        )
    needed, median = float(model.length), math.exp(model.duration.mean)
    if duration is None:  # The next length whose FFT is fast.
        return 100 * scipy.fft.next_fast_len(math.ceil(_samples(needed, dt) / 100), real=True)
    if duration < 2 * median + 1:
        raise OptionError(
            "duration",
            f"{duration:g} s is too short for motions whose median 5-95 % duration is {median:.3g} s: leave it out, "
            f"or give {math.ceil(needed)} s",
        )
    return _samples(duration, dt)


def _check(settings: Settings) -> None:
    option(_checks.count, "count", settings["count"])
    if option(_checks.count, "seed", settings["seed"], 0) >= 2**32:
        raise OptionError("seed", f"must be below 2^32, but is {settings['seed']}")
    for name in ("dt", "significant_duration", "condition_psa"):
        option(_checks.positive, name, settings[name])
    option(_checks.non_negative, "periods", settings["periods"])
    option(_checks.fraction, "damping", settings["damping"])
    if option(_checks.choice, "components", settings["components"], (1, 2, 3)) == 3 and not settings["gmm"]:
        raise OptionError("components", "3 needs --gmm: the rational spectrum has no vertical component")
    if (settings["condition_period"] is None) != (settings["condition_psa"] is None):
        raise ValueError("give --condition-period together with --condition-psa or --epsilon")


@fixed_random_streams()
@jax.enable_x64(False)
def run_scenario(
    out: PathLike,
    *,
    magnitude: float | None = None,
    distance: float | None = None,
    modulated: bool = False,
    gmm: js.gmm.Scenario | None = None,
    model: js.io.StoredModel | None = None,
    repeat: PathLike | None = None,
    condition_period: float | None = None,
    condition_psa: float | None = None,
    epsilon: float | None = None,
    significant_duration: float | None = None,
    components: int | None = None,
    profile: js.site.Profile | None = None,
    curves: column.LayerCurves | None = None,
    site_method: str | None = None,
    max_thickness: float | None = None,
    amplification: Sequence[float] | None = None,
    band: Sequence[float] | None = None,
    count: int | None = None,
    seed: int | None = None,
    dt: float | None = None,
    duration: float | None = None,
    periods: Sequence[float] | None = None,
    damping: float | None = None,
    motions: bool | None = None,
    resume: bool = False,
    force: bool = False,
    chunk_size: int | None = None,
    progress: bool = False,
) -> ScenarioRun | None:
    """Simulate an ensemble into the folder ``out``, as ``jaxseis simulate`` does.

    Give ``magnitude`` with ``distance``, or ``gmm``, or ``model``, or ``repeat``, or ``resume``. A setting that is
    left out comes from the model or the earlier run, or else has its default. Runs are always in float32.

    Args:
        magnitude, distance, modulated: the arguments of `stochastic.scenario`.
        gmm: a scenario under a ground-motion model, whose median and scatter the ensemble gets.
        model: a fitted record, from `io.read_model`.
        repeat: the folder or the ``run.json`` of an earlier run.
        condition_period, condition_psa: with ``gmm``, a period in s and the PSA in gal that every member has there.
        epsilon: in place of ``condition_psa``, how many standard deviations that PSA is above the model's median.
        significant_duration: with ``gmm``, the median 5-95 % duration in s (default: `gmm.Scenario.duration`).
        components: 1 (the default), 2 horizontals, or with ``gmm`` 3, of which the last is the vertical.
        profile, curves: the soil above the rock, and its layers' curves as from `io.read_curves`. With ``gmm``,
            the model gives the motion at an outcrop of the half-space.
        site_method: ``"equivalent-linear"`` (the default with curves), ``"linear"`` (otherwise the default with
            ``gmm``), or ``"filter"``, a rational site filter fitted to the profile.
        max_thickness: split layers that are thicker than this, in m.
        amplification: site amplification factors at 0.55, 2.53 and 10.03 Hz, in place of a profile.
        band: the lowest and the highest frequency in Hz of the rational spectrum (default: 0.1 and 10).
        count, seed: the number of members (default: 1000), and their seed (default: 0).
        dt, duration: in s. The defaults are 0.01, and as long as the model needs.
        periods, damping: of the response spectra (default: 21 periods from 0.01 to 10 s, and 0.05).
        motions: False keeps the measures only.
        resume, force: continue the interrupted run in ``out``, or overwrite it.
        chunk_size: the number of members that a device computes at once.
        progress: show a progress bar.

    Returns:
        The finished run. In a distributed run, process 0 writes it, and the others return None.
    """
    out, scenario = Path(out), magnitude is not None or distance is not None or modulated
    if resume and force:
        raise ValueError("give --resume to continue a run or --force to overwrite it, not both")
    if scenario + sum(source is not None for source in (gmm, model, repeat)) > 1:
        raise ValueError("give only one of --magnitude with --distance, --model and --repeat")
    stored = stored_settings(out) if resume else None
    if repeat is not None:
        base = read_settings(repeat)
    elif gmm is not None:
        base = {}
    elif model is not None:
        base = {"model": _numbers(model.model), "band": list(model.band), "dt": model.dt}
    elif magnitude is not None and distance is not None:
        base = {"scenario": {"magnitude": magnitude, "distance": distance, "modulated": modulated}}
        base["model"] = _numbers(js.stochastic.scenario(magnitude, distance, modulated=modulated))
    elif scenario or not resume:
        raise ValueError("give --magnitude and --distance, or --model, or --repeat")
    elif stored is None:
        raise ValueError(f"{out} holds no run to resume")
    else:
        base = stored

    modern = gmm is not None or base.get("gmm") is not None
    given = {
        "condition_period": condition_period,
        "condition_psa": condition_psa,
        "significant_duration": significant_duration,
    }
    for name, value in (given | {"epsilon": epsilon}).items():
        if value is not None and not modern:
            raise OptionError(name, "needs a ground-motion model: give --gmm too")
    if modern and band is not None:
        raise OptionError(
            "band", "applies only to the rational spectrum: with --gmm, the model sets the band"
        )
    if epsilon is not None and condition_psa is not None:
        raise ValueError("give either --condition-psa or --epsilon, not both")
    others = {"count": count, "seed": seed, "dt": dt, "band": band, "damping": damping, "motions": motions}
    others["components"] = components
    given = {
        name: np.asarray(value).tolist() for name, value in (given | others).items() if value is not None
    }
    site = _site(profile, curves, amplification, site_method, max_thickness, modern)
    settings: Settings = _DEFAULTS | base | given | site
    if periods is not None or "periods" not in settings:
        settings["periods"] = np.ravel(PERIODS if periods is None else periods).astype(float).tolist()
    if gmm is not None:
        settings["gmm"] = _gmm(gmm, settings["profile"])
    elif modern and site:
        column.on_rock(gmm_scenario(settings), settings["profile"])
    if epsilon is not None:
        settings["condition_psa"] = (
            1.0 if settings["condition_period"] is None else _condition_psa(settings, epsilon)
        )
    _check(settings)
    if modern and periods is not None:
        _check_periods(gmm_scenario(settings), max(settings["periods"], default=0))

    option(_checks.positive, "duration", duration)
    duration = base["n"] * base["dt"] if duration is None and "n" in base else duration
    distribution = lognormal_model(settings) if modern else None
    if distribution is None:
        settings["n"] = _rational_samples(settings, duration)
    else:
        settings["n"] = _lognormal_samples(distribution, settings["dt"], duration)
        settings["band"] = [0.1, round(min(40, 0.4 / settings["dt"]), 3)]

    if stored is not None and (changed := [name for name in stored if stored[name] != settings[name]]):
        name = changed[0]
        raise ValueError(
            f"cannot resume with other settings: the run in {out} has {name} = {stored[name]}, not "
            f"{settings[name]}. Give only --resume and --out to use the run's own"
        )
    return execute(out, settings, distribution, stored is not None, force, chunk_size, progress)
