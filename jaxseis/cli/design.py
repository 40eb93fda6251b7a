"""``jaxseis design``: a suite of motions that match a design spectrum."""

import argparse
import sys
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import FORMATS, add_output, keywords, pad_samples, print_columns
from jaxseis.cli._record import add_record_options, read_one

_ROWS_SHOWN = 16


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "design",
        help="motions that match a design spectrum, from a fault and a site or from a record",
        description="Match random ruptures of a fault, or a record, to a target spectrum. Writes a file for each "
        "motion, acc.npy (gal), fit.csv, spectra.csv, design.json and summary.png. jaxseis examples has an input.",
    )
    parser.add_argument("input", type=Path, metavar="TOML", help="the target, and the fault and site")
    parser.add_argument("--count", type=int, help="ruptures (default: the file's, or 8)")
    parser.add_argument("--seed", type=int, help="default: the file's, or 0")
    parser.add_argument("--record", type=Path, metavar="FILE", help="match this record, in place of a fault")
    parser.add_argument(
        "--pad",
        metavar="LENGTH",
        help="zeros to add at each end of a record, as 10s or 1000samples; a bare number is seconds",
    )
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=(*FORMATS, "none"),
        default="at2",
        help="of the motions' files: at2 (in g; the default), csv or opensees (in gal), or none",
    )
    add_output(parser, "the suite")
    add_record_options(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    job = js.io.read_design(args.input)
    js.io.check_output(args.out, args.force)
    target, record, pad = job.target, None, None
    if path := args.record or job.record:
        record = read_one(path, args)
        pad = pad_samples(args.pad or "0", "s", record.dt) * record.dt
    else:
        for name, value in keywords(args, "pad dt units layout decimal encoding component").items():
            if value is not None:
                raise ValueError(f"--{name} is for a record: a fault's motions follow the [suite] table")
    suite = js.workflows.design_suite(job, record, count=args.count, seed=args.seed, pad=pad, progress=True)
    suite.save(args.out, format=args.format, name=args.input.stem, force=args.force)

    result, strength, dt, (count, n) = suite.match, suite.strength, suite.dt, suite.seeds.shape
    print_columns(suite.fit, _ROWS_SHOWN)
    good, (rms, worst) = int(result.converged.sum()), target.tolerance
    print(
        f"{good} of {count} motions match ({target.name}; {target.measure}) "
        f"within {100 * rms:g} % rms and {100 * worst:g} % at worst"
    )
    print(f"Wrote {args.out}: {n} samples at dt = {dt:g} s")
    if good < count:
        print(
            f"{'warning' if good else 'error'}: {count - good} of {count} did not converge: see fit.csv",
            file=sys.stderr,
        )
    if strength is not None and (missed := int((~strength.converged).sum())):
        print(
            f"warning: {missed} of the strengths miss their ductility by over 1 %: see strength.csv",
            file=sys.stderr,
        )
    return 0 if good else 1
