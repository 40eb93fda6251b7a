"""``jaxseis site``: a record carried through a soil profile."""

import argparse
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, keywords, pad_samples, print_columns, print_table
from jaxseis.cli._record import add_record_options, read_one


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "site",
        help="one-dimensional site response of a soil profile",
        description="Carry a record up a soil profile, or down it. The analysis is equivalent-linear where the "
        "profile gives curves, and linear otherwise.",
    )
    parser.add_argument(
        "profile", type=Path, metavar="PROFILE", help="CSV of layers, with the half-space last"
    )
    parser.add_argument("record", type=Path, metavar="RECORD", help="the motion at the base")
    parser.add_argument(
        "--reference",
        choices=("outcrop", "within", "incident"),
        default="outcrop",
        help="the kind of motion at the base; a borehole record is within (default: outcrop)",
    )
    parser.add_argument(
        "--deconvolve", action="store_true", help="the record is at the surface: find the base's"
    )
    parser.add_argument("--linear", action="store_true", help="ignore the profile's curves")
    parser.add_argument("--pga", type=float, metavar="GAL", help="scale the record to this peak")
    parser.add_argument("--max-frequency", type=float, metavar="HZ", help="drop everything above this")
    parser.add_argument("--max-thickness", type=float, metavar="M", help="split thicker layers")
    parser.add_argument(
        "--strain-ratio",
        type=float,
        default=0.65,
        metavar="R",
        help="effective over peak strain (default: 0.65)",
    )
    parser.add_argument("--max-iterations", type=int, default=100, metavar="N", help="default: 100")
    parser.add_argument(
        "--pad",
        metavar="LENGTH",
        help="zeros to append, as 10s or 1000samples; a bare number is samples (default: the record's length)",
    )
    add_output(parser, "the motions, tables and picture", required=False)
    add_record_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    if args.out:
        js.io.check_output(args.out, args.force)
    text = keywords(args, "encoding decimal")
    profile = js.io.read_profile(args.profile, **text)
    curves = None if args.linear else js.io.read_curves(args.profile, **text)
    record = read_one(args.record, args)
    options = keywords(
        args, "reference deconvolve pga max_frequency max_thickness strain_ratio max_iterations"
    )
    pad = None if args.pad is None else round(pad_samples(args.pad, "samples", record.dt))
    study = js.workflows.site_study(profile, record, curves, pad=pad, **options)
    if args.out:
        study.save(args.out, title=f"{args.record.name} through {args.profile.name}", force=args.force)

    summary, method = study.summary, "Linear analysis"
    if study.analysis is not None:
        verdict = "converged in" if summary["converged"] else "NOT CONVERGED after"
        method = f"Equivalent-linear analysis, {verdict} {summary['iterations']} iterations"
    print(
        "T_G {ground_period:.3g} s (class {ground_class}), Vs30 {vs30:.0f} m/s.".format(**summary),
        f"{method}.\n",
    )
    print_columns(study.layers)
    print()
    base, surface = summary["base"], summary["surface"]
    print_table(
        ["motion", *base], [[f"base ({args.reference})", *base.values()], ["surface", *surface.values()]]
    )
    if args.out:
        print(f"\nWrote {args.out}")
