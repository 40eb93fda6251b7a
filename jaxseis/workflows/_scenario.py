"""The settings of a scenario run: defaults, then what comes with the model, then the caller's."""

import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis.stochastic._model import energy_after
from jaxseis.workflows._common import PERIODS, OptionError, PathLike, option
from jaxseis.workflows._scenario_run import ScenarioRun, execute, models, read_settings, stored_settings

_DEFAULTS = {"count": 1000, "seed": 0, "dt": 0.01, "band": [0.1, 10.0], "damping": 0.05, "motions": True}
_MOST_SAMPLES = 2**20
_LARGEST_CUT = 0.01
_LARGEST_SITE_MISFIT = 0.1


def _numbers(fields: Any) -> dict[str, float]:
    return {name: float(value) for name, value in fields._asdict().items()}


def _site(profile: js.site.Profile | None, amplification: Any) -> dict[str, float]:
    if profile is not None and amplification is not None:
        raise ValueError("give either a profile or an amplification, not both")
    fit = js.site.fit_filter(amplification) if profile is None else js.site.profile_filter(profile)
    if not fit.misfit < _LARGEST_SITE_MISFIT:
        warnings.warn(
            f"the rational site filter has one peak, and misses the site's amplification by {fit.misfit:.0%} rms: "
            "for a profile's exact response, pass bedrock motions through site.propagate",
            stacklevel=2,
        )
    return _numbers(fit.filter)


def _samples(duration: float | None, dt: float, model: Any) -> int:
    needed = math.ceil(js.stochastic.duration(model))
    duration = float(
        option(_checks.positive, "duration", needed if duration is None else duration, "float64")
    )
    if (cut := energy_after(duration / model.peak_time)) > _LARGEST_CUT:
        raise OptionError(
            "duration",
            f"{duration:g} s cuts off {cut:.1%} of the motion's energy: leave it out, or give {needed} s",
        )
    if duration / dt > _MOST_SAMPLES:
        raise ValueError(
            f"{duration:g} s at dt = {dt:g} s is over {_MOST_SAMPLES} samples: use a longer time step"
        )
    return round(duration / dt)


def run_scenario(
    out: PathLike,
    *,
    magnitude: float | None = None,
    distance: float | None = None,
    modulated: bool = False,
    model: js.io.StoredModel | None = None,
    repeat: PathLike | None = None,
    profile: js.site.Profile | None = None,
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

    Give ``magnitude`` with ``distance``, or ``model``, or ``repeat``, or ``resume``. A setting that is left out
    comes from the model or the earlier run, or else has its default.

    Args:
        magnitude, distance, modulated: the arguments of `stochastic.scenario`.
        model: a fitted record, from `io.read_model`.
        repeat: the folder or the ``run.json`` of an earlier run.
        profile: the soil above the bedrock, which is applied as a rational site filter.
        amplification: site amplification factors at 0.55, 2.53 and 10.03 Hz, in place of a profile.
        band: the lowest and the highest frequency in Hz (default: 0.1 and 10).
        count, seed: the number of members (default: 1000), and the seed of their phases (default: 0).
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
    if scenario + (model is not None) + (repeat is not None) > 1:
        raise ValueError("give only one of --magnitude with --distance, --model and --repeat")
    stored = stored_settings(out) if resume else None
    if repeat is not None:
        base = read_settings(repeat)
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

    given = {"count": count, "seed": seed, "dt": dt, "band": band, "damping": damping, "motions": motions}
    given = {name: np.asarray(value).tolist() for name, value in given.items() if value is not None}
    settings: dict[str, Any] = {"scenario": None, "model": None, "site": None} | _DEFAULTS | base | given
    if periods is not None or "periods" not in settings:
        settings["periods"] = np.ravel(PERIODS if periods is None else periods).astype(float).tolist()
    if profile is not None or amplification is not None:
        settings["site"] = _site(profile, amplification)
    option(_checks.count, "count", settings["count"])
    if option(_checks.count, "seed", settings["seed"], 0) >= 2**32:
        raise OptionError("seed", f"must be below 2^32, but is {settings['seed']}")
    option(_checks.positive, "dt", settings["dt"])
    option(_checks.non_negative, "periods", settings["periods"])
    option(_checks.fraction, "damping", settings["damping"])
    duration = base["n"] * base["dt"] if duration is None and "n" in base else duration
    settings["n"] = _samples(duration, settings["dt"], models(settings)[0])
    js.stochastic.frequencies(settings["dt"], settings["n"], band=settings["band"])

    if stored is not None and (changed := [name for name in stored if stored[name] != settings[name]]):
        name = changed[0]
        raise ValueError(
            f"cannot resume with other settings: the run in {out} has {name} = {stored[name]}, not "
            f"{settings[name]}. Give only --resume and --out to use the run's own"
        )
    return execute(out, settings, stored is not None, force, chunk_size, progress)
