"""``jaxseis simulate``: its options, and the summary of a run."""

import argparse
import time
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, keywords, print_table
from jaxseis.cli._hosts import add_host_options, join_hosts
from jaxseis.cli._periods import read_periods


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
    add_host_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    join_hosts(args)  # before anything else touches a device
    began = time.perf_counter()
    result = js.workflows.run_scenario(
        args.out,
        model=args.model and js.io.read_model(args.model),
        profile=args.profile and js.io.read_profile(args.profile),
        periods=read_periods(args.periods),
        **keywords(
            args, "magnitude distance modulated repeat amplification band count seed dt duration damping"
        ),
        **keywords(args, "motions resume force chunk_size"),
        progress=True,
    )
    if result is None:
        return
    if result.computed is None:
        print(f"The run in {args.out} is already complete")
        return
    settings, summary = result.settings, result.summary
    low, high = settings["band"]
    print(f"{result.title} of {settings['n']} samples at dt = {settings['dt']:g} s, {low:g}-{high:g} Hz")
    if settings["count"] > 100_000:
        print("Statistics of the first 100,000:")
    print_table(list(summary[0]), (list(row.values()) for row in summary))
    print(f"Wrote {args.out} in {time.perf_counter() - began:.1f} s")
