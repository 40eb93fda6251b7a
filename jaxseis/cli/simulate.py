"""``jaxseis simulate``: its options, and the settings of a run that they come to."""

import argparse
import math
import warnings
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output
from jaxseis.cli._periods import PERIODS, read_periods

_DEFAULTS = {"count": 1000, "seed": 0, "dt": 0.01, "band": [0.1, 10.0], "damping": 0.05, "motions": True}
_MOST_SAMPLES = 2**20
_LARGEST_SITE_MISFIT = 0.1


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "simulate",
        help="an ensemble of motions and their spectra, from magnitude and distance",
        description="Simulate motions from the rational evolutionary spectrum of Kameda, Sugito and Ueda. Writes "
        "acc.npy (gal), measures.csv, spectra.csv, summary.png and run.json.",
    )
    source = parser.add_argument_group("the model", "--magnitude with --distance, or --model, or --repeat")
    source.add_argument("--magnitude", type=float, metavar="M", help="JMA magnitude, 5 to 8")
    source.add_argument("--distance", type=float, metavar="KM", help="epicentral distance, 0 to 300")
    source.add_argument(
        "--modulated", action="store_true", help="keep the spectral shape constant (EMP-IBRA)"
    )
    source.add_argument("--model", type=Path, metavar="FILE", help="the model that jaxseis fit record wrote")
    source.add_argument(
        "--repeat", type=Path, metavar="RUN", help="an earlier run or its run.json; other options override it"
    )
    site = source.add_mutually_exclusive_group()
    site.add_argument(
        "--profile",
        type=Path,
        metavar="CSV",
        help="soil above the bedrock, applied as a rational site filter",
    )
    site.add_argument(
        "--amplification", type=float, nargs=3, metavar="B", help="or the site's at 0.55, 2.53 and 10.03 Hz"
    )
    source.add_argument(
        "--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="in Hz (default: 0.1 10)"
    )
    run_group = parser.add_argument_group("the ensemble")
    run_group.add_argument("--count", type=int, help="members (default: 1000)")
    run_group.add_argument("--seed", type=int, help="default: 0")
    run_group.add_argument("--dt", type=float, metavar="SECONDS", help="time step (default: 0.01)")
    run_group.add_argument("--duration", type=float, metavar="SECONDS", help="default: as the model needs")
    run_group.add_argument(
        "--periods", metavar="LIST", help="in s: 0.1,0.5,1 or FIRST:LAST:COUNT (default: 21 from 0.01 to 10)"
    )
    run_group.add_argument("--damping", type=float, help="of the spectra (default: 0.05)")
    run_group.add_argument(
        "--no-motions", dest="motions", action="store_false", default=None, help="keep the measures only"
    )
    add_output(parser, "the run")
    parser.add_argument("--resume", action="store_true", help="continue the interrupted run in --out")
    parser.add_argument("--chunk-size", type=int, metavar="N", help="members that a device computes at once")
    hosts = parser.add_argument_group("several hosts", "start the same command on each; process 0 writes")
    hosts.add_argument(
        "--distributed", action="store_true", help="take the next three from Slurm or Open MPI"
    )
    hosts.add_argument("--coordinator", metavar="HOST:PORT", help="the address of process 0")
    hosts.add_argument("--processes", type=int, metavar="N", help="how many there are")
    hosts.add_argument("--process-id", type=int, metavar="I", help="which this is, from 0")
    parser.set_defaults(run=run)


def _numbers(fields: Any) -> dict[str, float]:
    return {name: float(value) for name, value in fields._asdict().items()}


def _source(args: argparse.Namespace, stored: dict[str, Any] | None) -> dict[str, Any]:
    """The settings that come with the model."""
    from jaxseis.io.stored._run import read_settings

    scenario = args.magnitude is not None or args.distance is not None or args.modulated
    if scenario + (args.model is not None) + (args.repeat is not None) > 1:
        raise ValueError("give only one of --magnitude with --distance, --model and --repeat")
    if args.repeat is not None:
        return read_settings(args.repeat)
    if args.model is not None:
        fitted = js.io.read_model(args.model)
        return {"scenario": None, "model": _numbers(fitted.model), "band": list(fitted.band), "dt": fitted.dt}
    if stored is not None and not scenario:
        return stored
    if args.magnitude is None or args.distance is None:
        if args.resume and not scenario:
            raise ValueError(f"{args.out} holds no run to resume")
        raise ValueError("give --magnitude and --distance, or --model, or --repeat")
    return {
        "scenario": {"magnitude": args.magnitude, "distance": args.distance, "modulated": args.modulated},
        "model": _numbers(js.stochastic.scenario(args.magnitude, args.distance, modulated=args.modulated)),
    }


def _site(args: argparse.Namespace) -> dict[str, float]:
    if args.profile is None:
        fit = js.site.fit_filter(args.amplification)
    else:
        fit = js.site.profile_filter(js.io.read_profile(args.profile))
    if not fit.misfit < _LARGEST_SITE_MISFIT:
        warnings.warn(
            f"the rational site filter has one peak, and misses the site's amplification by {fit.misfit:.0%} rms: "
            "for a profile's exact response, pass bedrock motions through site.propagate",
            stacklevel=2,
        )
    return _numbers(fit.filter)


def _samples(duration: float | None, settings: dict[str, Any], model: Any) -> int:
    from jaxseis import _checks
    from jaxseis.stochastic._model import energy_after
    from jaxseis.stochastic._synthesis import LARGEST_CUT

    needed = math.ceil(js.stochastic.duration(model))
    duration = float(_checks.positive("--duration", needed if duration is None else duration, "float64"))
    if (cut := energy_after(duration / model.peak_time)) > LARGEST_CUT:
        raise ValueError(
            f"--duration {duration:g} s cuts off {cut:.1%} of the motion's energy: leave it out, or give {needed} s"
        )
    if duration / settings["dt"] > _MOST_SAMPLES:
        raise ValueError(
            f"{duration:g} s at --dt {settings['dt']:g} is over {_MOST_SAMPLES} samples: use a longer time step"
        )
    return round(duration / settings["dt"])


def _settings(args: argparse.Namespace, stored: dict[str, Any] | None) -> dict[str, Any]:
    """Defaults, then what comes with the model, then the options, all checked."""
    from jaxseis import _checks
    from jaxseis.cli._simulation import models

    base = _source(args, stored)
    given = {name: getattr(args, name) for name in _DEFAULTS if getattr(args, name) is not None}
    settings: dict[str, Any] = {"scenario": None, "model": None, "site": None} | _DEFAULTS | base | given
    if args.periods is not None or "periods" not in settings:
        settings["periods"] = read_periods(PERIODS if args.periods is None else args.periods).tolist()
    if args.profile is not None or args.amplification is not None:
        settings["site"] = _site(args)
    _checks.count("--count", settings["count"])
    if _checks.count("--seed", settings["seed"], 0) >= 2**32:
        raise ValueError(f"--seed must be below 2^32, but is {settings['seed']}")
    _checks.positive("--dt", settings["dt"])
    _checks.non_negative("--periods", settings["periods"])
    _checks.fraction("--damping", settings["damping"])
    duration = base["n"] * base["dt"] if args.duration is None and "n" in base else args.duration
    settings["n"] = _samples(duration, settings, models(settings)[0])
    js.stochastic.frequencies(settings["dt"], settings["n"], band=settings["band"])
    return settings


def _join_hosts(args: argparse.Namespace) -> None:
    import jax

    place = (args.coordinator, args.processes, args.process_id)
    if not args.distributed and place == (None, None, None):
        return
    if not args.distributed and None in place:
        raise ValueError("give --coordinator, --processes and --process-id together")
    if (
        args.process_id is not None
        and args.processes is not None
        and not 0 <= args.process_id < args.processes
    ):
        raise ValueError(f"--process-id must be from 0 to {args.processes - 1}, but is {args.process_id}")
    try:
        jax.distributed.initialize(*place)
    except RuntimeError as error:
        raise ValueError(f"the hosts could not be joined: {error}") from None
    if jax.process_index() > 0:
        warnings.simplefilter("ignore", UserWarning)


def run(args: argparse.Namespace) -> None:
    _join_hosts(args)  # before anything else touches a device

    from jaxseis.cli._simulation import execute
    from jaxseis.io.stored._run import stored_settings

    if args.resume and args.force:
        raise ValueError("give --resume to continue a run or --force to overwrite it, not both")
    stored = stored_settings(args.out) if args.resume else None
    settings = _settings(args, stored)
    if stored is not None and (changed := [name for name in stored if stored[name] != settings[name]]):
        name = changed[0]
        raise ValueError(
            f"cannot resume with other settings: the run in {args.out} has {name} = {stored[name]}, not "
            f"{settings[name]}. Give only --resume and --out to use the run's own"
        )
    execute(settings, args, resuming=stored is not None)
