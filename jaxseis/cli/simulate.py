"""``jaxseis simulate``: its options, and the summary of a run."""

import argparse
import time
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, keywords, print_table
from jaxseis.cli._hosts import add_host_options, join_hosts
from jaxseis.cli._periods import read_periods

#: The inputs of a ground-motion model, each with its metavar, its type and its help.
_INPUTS = {
    "vs30": ("M/S", float, "Vs30 of the site (default: 760, or with --profile that of its half-space)."),
    "rake": ("DEGREES", float, "Rake: 0 is strike-slip, 90 reverse and -90 normal (default: unspecified)."),
    "kind": ("KIND", str, "crustal (the default), or for mf13 and zhao06 also interface or intraslab."),
    "region": (
        "NAME",
        str,
        "bssa14: china_turkey or italy_japan. cy14: china, italy or japan. mf13: ne or sw.",
    ),
    "rjb": ("KM", float, "Joyner-Boore distance, which is the --distance of bssa14 and asb14."),
    "rrup": (
        "KM",
        float,
        "Distance to the rupture, which is the --distance of the others, and sets the duration.",
    ),
    "repi": ("KM", float, "Epicentral distance, which asb14 takes in place of --distance."),
    "rhypo": ("KM", float, "Hypocentral distance, which asb14 takes in place of --distance."),
    "rx": (
        "KM",
        float,
        "cy14: distance across the strike, positive on the hanging wall (default: the footwall).",
    ),
    "dip": ("DEGREES", float, "cy14: dip (default: 90, or 50 for a normal and 40 for a reverse fault)."),
    "ztor": ("KM", float, "cy14: depth to the top of the rupture (default: the mean for the magnitude)."),
    "depth": ("KM", float, "zhao06 and mf13: focal depth (zhao06's default: 10, 25 or 60, by --kind)."),
    "z1": ("M", float, "bssa14 and cy14: depth to a Vs of 1000 m/s (default: no basin term)."),
    "basin": ("NAME", str, "bssa14: california (the default) or japan, for the usual --z1."),
    "z14": ("M", float, "mf13: depth to a Vs of 1400 m/s (default: 300)."),
    "xvf": (
        "KM",
        float,
        "mf13 with --region: distance from the volcanic front, positive towards the trench.",
    ),
}
_SOIL_OPTIONS = ("density", "soil_damping", "water_table")


def _add_source(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the earthquake", "Give --magnitude with --distance, or --model, or --repeat."
    ).add_argument
    add(
        "--magnitude",
        type=float,
        metavar="M",
        help="JMA magnitude from 5 to 8, or with --gmm moment magnitude.",
    )
    add(
        "--distance",
        type=float,
        metavar="KM",
        help="Epicentral distance, or with --gmm the model's own distance.",
    )
    add(
        "--modulated",
        action="store_true",
        help="Keep the rational spectrum's shape constant in time (EMP-IBRA).",
    )
    add(
        "--band",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="The rational spectrum's band in Hz (default: 0.1 10).",
    )
    add("--model", type=Path, metavar="FILE", help="The model.json that jaxseis fit record wrote.")
    add(
        "--repeat",
        type=Path,
        metavar="RUN",
        help="An earlier run or its run.json. Other options override its settings.",
    )


def _add_gmm(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "a ground-motion model", "The ensemble gets its median and its scatter."
    ).add_argument
    add("--gmm", type=str.lower, metavar="NAME", help="The model: bssa14, cy14, asb14, mf13 or zhao06.")
    for name, (metavar, kind, text) in _INPUTS.items():
        add(f"--{name}", type=kind, metavar=metavar, help=text)
    add(
        "--vs30-measured",
        action="store_true",
        default=None,
        help="cy14: Vs30 was measured (default: inferred).",
    )
    add(
        "--significant-duration",
        type=float,
        metavar="SECONDS",
        help="Median 5-95 %% duration (default: Afshari and Stewart's).",
    )
    add(
        "--condition-period",
        type=float,
        metavar="SECONDS",
        help="The period at which every member has the same PSA.",
    )
    add("--condition-psa", type=float, metavar="GAL", help="That PSA, for a conditional-spectrum suite.")
    add(
        "--epsilon",
        type=float,
        help="In place of --condition-psa, its standard deviations above the model's median.",
    )


def _add_site(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the soil")
    either, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    either(
        "--profile",
        type=Path,
        metavar="CSV",
        help="The soil above the rock, through which each member passes.",
    )
    either(
        "--amplification",
        type=float,
        nargs=3,
        metavar="B",
        help="Site amplification factors at 0.55, 2.53 and 10.03 Hz.",
    )
    add(
        "--site-method",
        choices=("equivalent-linear", "linear", "filter"),
        help="How the profile acts (default: equivalent-linear if it has curves; otherwise linear with --gmm, and "
        "the rational site filter without).",
    )
    add(
        "--max-thickness",
        type=float,
        metavar="M",
        help="Split layers that are thicker than this (default: none).",
    )
    add(
        "--density",
        type=float,
        metavar="KG/M3",
        help="Density of the layers for which the profile gives none.",
    )
    add(
        "--soil-damping",
        type=float,
        metavar="FRACTION",
        help="Damping of the layers for which the profile gives none.",
    )
    add(
        "--water-table",
        type=float,
        metavar="M",
        help="Depth of the water table, for the curves of named soils.",
    )


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "simulate",
        help="an ensemble of motions and their spectra, from magnitude and distance",
        description="Simulate motions from the rational evolutionary spectrum of Kameda, Sugito and Ueda, or with "
        "--gmm, motions that have a ground-motion model's median and scatter. Writes acc.npy (gal), measures.csv, "
        "spectra.csv, summary.png and run.json.",
    )
    _add_source(parser)
    _add_gmm(parser)
    _add_site(parser)
    add = parser.add_argument_group("the ensemble").add_argument
    add("--count", type=int, help="Number of members (default: 1000).")
    add(
        "--components",
        type=int,
        metavar="N",
        help="1 (the default), 2 horizontals, or with --gmm 3, the vertical last.",
    )
    add("--seed", type=int, help="Seed of the random numbers (default: 0).")
    add("--dt", type=float, metavar="SECONDS", help="Time step (default: 0.01).")
    add(
        "--duration",
        type=float,
        metavar="SECONDS",
        help="Length of each record (default: as the model needs).",
    )
    add(
        "--periods",
        metavar="LIST",
        help="Periods in s, as 0.1,0.5,1 or FIRST:LAST:COUNT (default: 21 from 0.01 to 10).",
    )
    add("--damping", type=float, metavar="FRACTION", help="Damping of the response spectra (default: 0.05).")
    add(
        "--no-motions",
        dest="motions",
        action="store_false",
        default=None,
        help="Keep only the measures and spectra.",
    )
    add_output(parser, "the run")
    parser.add_argument("--resume", action="store_true", help="Continue the interrupted run in --out.")
    parser.add_argument(
        "--chunk-size",
        type=int,
        metavar="N",
        help="Members that a device computes at once (default: by their length).",
    )
    add_host_options(parser)
    parser.set_defaults(run=run)


def _refuse_without(args: argparse.Namespace, names: Any, needed: str, what: str) -> None:
    if getattr(args, needed) is None and (
        stray := [name for name in names if getattr(args, name) is not None]
    ):
        raise ValueError(f"--{stray[0].replace('_', '-')} {what}: give --{needed} too")


def _source(args: argparse.Namespace) -> dict[str, Any]:
    names = [*_INPUTS, "vs30_measured"]
    _refuse_without(
        args, names, "gmm", "is an input of a ground-motion model, and the rational spectrum has none"
    )
    if args.gmm is None:
        return keywords(args, "magnitude distance modulated")
    if args.modulated or args.model or args.repeat:
        raise ValueError("--gmm cannot be combined with --modulated, --model or --repeat")
    if args.magnitude is None:
        raise ValueError("--gmm needs --magnitude, the moment magnitude")
    return {
        "gmm": js.gmm.Scenario(args.gmm, args.magnitude, args.distance, **keywords(args, " ".join(names)))
    }


def _soil(args: argparse.Namespace) -> dict[str, Any]:
    _refuse_without(args, _SOIL_OPTIONS, "profile", "describes a soil column")
    if args.profile is None:
        return {}
    missing = {"density": args.density, "damping": args.soil_damping}
    soil: dict[str, Any] = {"profile": js.io.read_profile(args.profile, **missing)}
    if args.site_method in (None, "equivalent-linear"):
        soil["curves"] = js.io.read_curves(args.profile, **keywords(args, "water_table density"))
    return soil


def _print_model(settings: dict[str, Any]) -> None:
    print(settings["gmm"]["description"])
    inputs, assumed = settings["gmm"]["inputs"], []
    subduction, great = inputs.get("kind", "crustal") != "crustal", inputs["magnitude"] > 7.9
    if settings["significant_duration"] is None:
        limits = ", for a crustal earthquake" * subduction + " at M 7.9, where that model ends" * great
        distance = "" if "rrup" in inputs else ", with this distance as rrup"
        assumed.append(f"The duration is Afshari and Stewart's{limits}{distance}.")
    if settings["components"] == 3:
        soil = ", at the Vs30 of the profile" * bool(settings["profile"])
        assumed.append(f"V/H is Gulerce and Abrahamson's{', for a crustal earthquake' * subduction}{soil}.")
    last = (js.gmm.Scenario(settings["gmm"]["model"], inputs["magnitude"]).period_range or (0, 10))[1]
    if last < 10:
        assumed.append(f"Beyond {last:g} s, where the model ends, the median has the shape of bssa14.")
    if settings["profile"]:
        assumed.append("The model gives the motion at an outcrop of the half-space.")
    for sentence in assumed:
        print(sentence)


def run(args: argparse.Namespace) -> int:
    join_hosts(args)  # before anything else touches a device
    began = time.perf_counter()
    result = js.workflows.run_scenario(
        args.out,
        model=args.model and js.io.read_model(args.model),
        periods=read_periods(args.periods),
        **_source(args),
        **_soil(args),
        **keywords(args, "repeat condition_period condition_psa epsilon significant_duration components"),
        **keywords(args, "site_method max_thickness amplification band count seed dt duration damping"),
        **keywords(args, "motions resume force chunk_size"),
        progress=True,
    )
    if result is None:
        return 0
    if result.computed is None:
        print(f"The run in {args.out} is already complete")
        return 0
    settings, summary = result.settings, result.summary
    low, high = settings["band"]
    print(f"{result.title} of {settings['n']} samples at dt = {settings['dt']:g} s, {low:g}-{high:g} Hz")
    if settings["gmm"]:
        _print_model(settings)
    if settings["count"] > 100_000:
        print("Statistics of the first 100,000:")
    print_table(list(summary[0]), (list(row.values()) for row in summary))
    if settings["profile"] and settings["profile"]["curves"]:
        print(
            "Flagged members: {unconverged:,} not converged, {strained:,} beyond 1 % strain".format(
                **result.flagged
            )
        )
    print(f"Wrote {args.out} in {time.perf_counter() - began:.1f} s")
    return 0 if result.usable else 1
