"""``jaxseis fem``: a record carried through a section of uncertain ground."""

import argparse
import sys
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, keywords, pad_samples, print_columns
from jaxseis.cli._periods import read_periods
from jaxseis.cli._record import add_record_options, read_one


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "fem",
        help="the response of a two-dimensional section, and its scatter",
        description="Carry a record through a section of ground. This gives the peaks and spectra along the "
        "surface, and the peak shear strain and stress of each element. The soil is equivalent-linear "
        "where the section has curves. It also gives the transfer coefficient alpha, which is the rms "
        "motion at each surface point divided by that at the section's record_at, with its coefficient "
        "of variation (COV) and the elements that contribute most to it.",
    )
    parser.add_argument(
        "section", type=Path, metavar="SECTION", help="TOML file of the ground and its uncertainty."
    )
    parser.add_argument("record", type=Path, metavar="RECORD", help="A horizontal record.")
    parser.add_argument(
        "--reference",
        choices=("surface", "outcrop", "incident"),
        default="surface",
        help="Where the record was made: on the surface at record_at (the default), or on an outcrop of the "
        "bedrock. An incident wave is half the outcrop motion.",
    )
    parser.add_argument(
        "--pga", type=float, metavar="GAL", help="Scale the record to this PGA, in gal (default: no scaling)."
    )
    parser.add_argument(
        "--periods",
        metavar="LIST",
        help="Periods of the spectra in s, as 0.1,0.5,1 or FIRST:LAST:COUNT (default: 47 from 0.05 to 10).",
    )
    parser.add_argument(
        "--pad",
        metavar="LENGTH",
        help="Zeros to append to the record, as 10s or 1000samples; a bare number is seconds (default: the record's "
        "length).",
    )
    parser.add_argument("--histories", action="store_true", help="Write the motion of every surface node.")
    soil = parser.add_argument_group("equivalent-linear soil")
    soil.add_argument(
        "--linear",
        action="store_true",
        help="Run a linear analysis, ignoring the modulus reduction and damping curves.",
    )
    soil.add_argument(
        "--strain-ratio",
        type=float,
        default=0.65,
        metavar="R",
        help="Ratio of effective to peak shear strain (default: 0.65).",
    )
    soil.add_argument(
        "--max-iterations",
        type=int,
        default=100,
        metavar="N",
        help="Maximum number of iterations (default: 100).",
    )
    scatter = parser.add_argument_group("the scatter of alpha")
    scatter.add_argument(
        "--target",
        type=float,
        metavar="X",
        help="Position in m of the point whose sensitivity is mapped (default: where alpha is largest).",
    )
    scatter.add_argument(
        "--frequencies",
        type=int,
        default=128,
        metavar="N",
        help="Number of frequencies for alpha. The motions use four times as many, and at least 512 (default: 128).",
    )
    scatter.add_argument(
        "--monte-carlo",
        type=int,
        metavar="N",
        help="Check the first-order COV by Monte Carlo with this many realizations (default: no check).",
    )
    scatter.add_argument("--seed", type=int, default=0, help="Seed of the realizations (default: 0).")
    add_output(parser, "the tables and the pictures", required=False)
    add_record_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    import numpy as np

    if args.out:
        js.io.check_output(args.out, args.force)
    elif args.histories:
        raise ValueError("--histories needs a folder: give --out")
    ground, record = js.io.read_section(args.section), read_one(args.record, args)
    curves = None if args.linear else js.io.read_section_curves(args.section)
    options = keywords(
        args, "reference pga strain_ratio max_iterations target frequencies monte_carlo seed histories"
    )
    options["pad"] = args.pad and round(pad_samples(args.pad, "s", record.dt))
    study = js.workflows.section_study(
        ground, record, curves, periods=read_periods(args.periods), **options, progress=True
    )
    if args.out:
        study.save(args.out, title=f"{args.record.name} on {args.section.name}", force=args.force)

    summary, x, target = study.summary, study.surface["x (m)"], study.summary["target"]
    place = {"surface": f"at x = {x[ground.reference]:.4g} m", "outcrop": "the bedrock's outcrop motion"}
    print(
        f"{summary['columns']} x {summary['rows']} elements. The record is "
        f"{place.get(args.reference, 'the incident wave')}, and {100 * summary['power_in_band']:.0f} % of its "
        f"power lies in the band of 0-{summary['max_frequency']:.3g} Hz."
    )
    method, worst = "Linear analysis", study.elements["peak strain (%)"].argmax()
    if curves is not None:
        verdict = "converged in" if summary["converged"] else "NOT CONVERGED after"
        method = f"Equivalent-linear analysis, {verdict} {summary['iterations']} iterations"
    strain, across, down = (study.elements[name][worst] for name in ("peak strain (%)", "x (m)", "z (m)"))
    print(f"{method}. The largest strain is {strain:.3g} %, at x = {across:.4g} m and z = {down:.4g} m.\n")
    spaced = np.linspace(0, len(x) - 1, 13).round().astype(int)
    peaks = ("pga (gal)", "pgv (cm/s)", "si (cm/s)")
    nodes = np.unique([*spaced, ground.reference, target, *(study.surface[name].argmax() for name in peaks)])
    names = ["x (m)", "z (m)", *peaks, "alpha", "cov"]
    names += [name for name in study.surface if name.startswith("mc ")]
    print_columns({name: np.round(study.surface[name][nodes].astype(float), 4) for name in names})
    if (share := study.elements["share of variance"]).any():
        print(f"\nThe elements that contribute most to the variance at x = {x[target]:.4g} m:\n")
        print_columns(
            {name: study.elements[name][np.argsort(-share)] for name in list(study.elements)[:5]}, 5
        )
    if args.out:
        print(f"\nWrote {args.out}")
    if not summary["converged"]:
        print("error: the result is unusable, for the reason that the warning gives", file=sys.stderr)
    return 0 if summary["converged"] else 1
