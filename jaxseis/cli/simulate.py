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
    "vs30": (
        "M/S",
        float,
        "Vs30 of the site in m/s (default: 760, or with --profile the Vs of the half-space).",
    ),
    "rake": (
        "DEGREES",
        float,
        "Rake in degrees: 0 is strike-slip, 90 reverse and -90 normal (default: unspecified for bssa14, and "
        "strike-slip for the other models).",
    ),
    "kind": (
        "KIND",
        str,
        "Type of earthquake: crustal (the default), or for mf13 and zhao06 also interface or intraslab.",
    ),
    "region": (
        "NAME",
        str,
        "Regional adjustment: china_turkey or italy_japan for bssa14; china, italy or japan for cy14; ne or sw for "
        "mf13 (default: none).",
    ),
    "rjb": (
        "KM",
        float,
        "Joyner-Boore distance in km. For bssa14 and asb14, this is the same as --distance.",
    ),
    "rrup": (
        "KM",
        float,
        "Distance to the rupture in km, which also sets the duration. For cy14, mf13 and zhao06, this is the same "
        "as --distance.",
    ),
    "repi": ("KM", float, "Epicentral distance in km, which asb14 takes in place of --distance."),
    "rhypo": ("KM", float, "Hypocentral distance in km, which asb14 takes in place of --distance."),
    "rx": (
        "KM",
        float,
        "cy14: horizontal distance in km from the top edge of the rupture, across the strike and positive on the "
        "hanging wall (default: the footwall).",
    ),
    "dip": (
        "DEGREES",
        float,
        "cy14: dip in degrees (default: 90, or 50 for a normal and 40 for a reverse fault).",
    ),
    "ztor": (
        "KM",
        float,
        "cy14: depth in km to the top of the rupture (default: the mean for the magnitude).",
    ),
    "depth": (
        "KM",
        float,
        "zhao06 and mf13: focal depth in km (default for zhao06: 10 for crustal, 25 for interface and 60 for "
        "intraslab earthquakes).",
    ),
    "z1": (
        "M",
        float,
        "bssa14 and cy14: basin depth Z1.0, the depth in m at which Vs reaches 1000 m/s (default: no basin term).",
    ),
    "basin": (
        "NAME",
        str,
        "bssa14: region whose mean Z1.0 for this Vs30 is compared with --z1: california (the default) or japan.",
    ),
    "z14": ("M", float, "mf13: depth in m at which Vs reaches 1400 m/s (default: 300)."),
    "xvf": (
        "KM",
        float,
        "mf13 with --region: distance in km from the volcanic front, positive towards the trench.",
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
        help="Epicentral distance in km. With --gmm, it is --rjb for bssa14 and asb14, and --rrup for the others.",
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
        help="Frequency band of the rational spectrum in Hz (default: 0.1 10).",
    )
    add(
        "--model",
        type=Path,
        metavar="FILE",
        help="Simulate a fitted model: the model.json that 'jaxseis fit record' wrote.",
    )
    add(
        "--repeat",
        type=Path,
        metavar="RUN",
        help="Repeat an earlier run, given by its folder or its run.json. Other options override its settings.",
    )


def _add_gmm(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "a ground-motion model", "The spectra of the ensemble follow the model's median and scatter."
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
        help="Median 5-95 %% significant duration in s (default: from the model of Afshari and Stewart).",
    )
    add(
        "--condition-period",
        type=float,
        metavar="SECONDS",
        help="Conditioning period in s, for a conditional-spectrum suite. Every member has the same PSA there.",
    )
    add("--condition-psa", type=float, metavar="GAL", help="PSA in gal at the conditioning period.")
    add(
        "--epsilon",
        type=float,
        help="Number of standard deviations by which ln PSA at the conditioning period exceeds the model's mean. "
        "Give this or --condition-psa.",
    )


def _add_site(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the soil")
    either, add = group.add_mutually_exclusive_group().add_argument, group.add_argument
    either(
        "--profile",
        type=Path,
        metavar="CSV",
        help="Table of the soil layers above the rock. Each motion is propagated through them.",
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
        help="Method of site response (default: equivalent-linear if the profile has curves; otherwise linear with "
        "--gmm, and the rational site filter without it).",
    )
    add(
        "--max-thickness",
        type=float,
        metavar="M",
        help="Split layers that are thicker than this, in m (default: no split).",
    )
    add(
        "--density",
        type=float,
        metavar="KG/M3",
        help="Density in kg/m3 of the layers for which the profile gives none.",
    )
    add(
        "--soil-damping",
        type=float,
        metavar="FRACTION",
        help="Damping ratio of the layers for which the profile gives none.",
    )
    add(
        "--water-table",
        type=float,
        metavar="M",
        help="Depth of the water table in m, for the curves of named soils (default: the profile's, or dry ground).",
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
    add("--count", type=int, help="Number of members, which are the simulated motions (default: 1000).")
    add(
        "--components",
        type=int,
        metavar="N",
        help="Components of each motion: 1 (the default), 2 horizontals, or with --gmm 3, of which the last is the "
        "vertical.",
    )
    add("--seed", type=int, help="Seed of the random numbers (default: 0).")
    add("--dt", type=float, metavar="SECONDS", help="Time step in s (default: 0.01).")
    add(
        "--duration",
        type=float,
        metavar="SECONDS",
        help="Length of each motion in s (default: long enough to hold the shaking).",
    )
    add(
        "--periods",
        metavar="LIST",
        help="Periods of the spectra in s, as 0.1,0.5,1 or FIRST:LAST:COUNT (default: 21 from 0.01 to 10).",
    )
    add(
        "--damping",
        type=float,
        metavar="FRACTION",
        help="Damping ratio of the response spectra (default: 0.05).",
    )
    add(
        "--no-motions",
        dest="motions",
        action="store_false",
        default=None,
        help="Save only the measures and spectra, and not acc.npy.",
    )
    add_output(parser, "the run")
    parser.add_argument("--resume", action="store_true", help="Continue the interrupted run in --out.")
    parser.add_argument(
        "--chunk-size",
        type=int,
        metavar="N",
        help="Number of members that each device computes at once. A smaller number needs less memory (default: "
        "chosen from the length of the motions).",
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
