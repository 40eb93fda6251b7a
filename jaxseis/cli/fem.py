"""``jaxseis fem``: the intensity along an uncertain section, from a record at one point."""

import argparse
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, keywords, print_columns
from jaxseis.cli._record import add_record_options, read_one


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "fem",
        help="intensity and its scatter along a two-dimensional section",
        description="From a record at one point of a section, find the rms motion at every other surface point "
        "as a ratio alpha, its coefficient of variation (COV), and the elements that cause it.",
    )
    parser.add_argument(
        "section", type=Path, metavar="SECTION", help="TOML of the ground and its uncertainty"
    )
    parser.add_argument("record", type=Path, metavar="RECORD", help="the horizontal motion at record_at")
    parser.add_argument(
        "--target",
        type=float,
        metavar="X",
        help="x of the sensitivity map's point (default: the largest alpha)",
    )
    parser.add_argument(
        "--frequencies", type=int, default=128, metavar="N", help="how many to solve (default: 128)"
    )
    parser.add_argument(
        "--monte-carlo", type=int, metavar="N", help="check the COV with this many realizations"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the realizations (default: 0)")
    parser.add_argument("--histories", action="store_true", help="write the motion of every surface node")
    add_output(parser, "the tables and the picture", required=False)
    add_record_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    import numpy as np

    if args.out:
        js.io.check_output(args.out, args.force)
    elif args.histories:
        raise ValueError("--histories needs a folder: give --out")
    ground, record = js.io.read_section(args.section), read_one(args.record, args)
    options = keywords(args, "target frequencies monte_carlo seed histories")
    study = js.workflows.section_study(ground, record, **options, progress=True)
    if args.out:
        study.save(args.out, title=f"{args.record.name} on {args.section.name}", force=args.force)

    summary, x, target = study.summary, study.surface["x (m)"], study.summary["target"]
    print(
        f"{summary['columns']} x {summary['rows']} elements. The record is at x = {x[ground.reference]:.4g} m, and "
        f"{100 * summary['power_in_band']:.0f} % of its power lies in the band of "
        f"0-{summary['max_frequency']:.3g} Hz.\n"
    )
    nodes = np.unique([*np.linspace(0, len(x) - 1, 13).round().astype(int), ground.reference, target])
    shown = {name: column for name, column in study.surface.items() if name not in ("node", "z (m)")}
    print_columns({name: np.round(column[nodes].astype(float), 4) for name, column in shown.items()})
    if (share := study.elements["share of variance"]).any():
        print(f"\nThe elements behind most of the variance at x = {x[target]:.4g} m:\n")
        print_columns(
            {name: study.elements[name][np.argsort(-share)] for name in list(study.elements)[:5]}, 5
        )
    if args.out:
        print(f"\nWrote {args.out}")
