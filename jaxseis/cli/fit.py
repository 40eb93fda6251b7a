"""``jaxseis fit``: the rational spectrum of a record, or the attenuation law of a flatfile."""

import argparse
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, keywords, print_columns
from jaxseis.cli._record import add_record_options, read_one


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("fit", help="fit a model to a record, or an attenuation law to a flatfile")
    kinds = parser.add_subparsers(title="what to fit", metavar="KIND", required=True)

    record = kinds.add_parser(
        "record",
        help="the rational evolutionary spectrum of one record",
        description="Fit the six parameters and the onset, and compare the model's motions with the record. "
        "'jaxseis simulate --model' takes the model.json.",
    )
    record.add_argument("file", metavar="FILE", help="a record, in any format that jaxseis reads")
    record.add_argument(
        "--band",
        type=float,
        nargs=2,
        default=(0.1, 10.0),
        metavar=("LOW", "HIGH"),
        help="where the record is reliable, in Hz (default: 0.1 10)",
    )
    record.add_argument(
        "--modulated", action="store_true", help="hold the spectrum's shape constant (EMP-IBRA)"
    )
    add_output(record, "model.json, comparison.csv and fit.png", required=False)
    add_record_options(record)
    record.set_defaults(run=_run_record, remove_mean=True)

    law = kinds.add_parser(
        "attenuation",
        help="an attenuation law from a flatfile",
        description="Fit an attenuation law to a table with a row for each record, such as the flatfile.csv of "
        "'jaxseis measure'.",
    )
    law.add_argument("file", metavar="FLATFILE", help="a table with a header")
    for name, text in {
        "value": "the measure to fit (default: si)",
        "magnitude": "default: magnitude, mag, M, Mj or Mw",
        "distance": "default: distance, dist or Repi",
        "event": "event labels: fit a term for each event, by maximum likelihood",
        "ground": "ground classes: fit coefficients for each class",
    }.items():
        law.add_argument(f"--{name}", metavar="COLUMN", help=text)
    law.add_argument(
        "--form",
        choices=("power", "joyner-boore"),
        default="power",
        help="default: power, value = a 10^(b M) (D + 30)^c",
    )
    law.add_argument("--units", help="units of an acceleration (g, m/s2, ...), to convert it to gal")
    law.add_argument(
        "--drop", action="store_true", help="leave out rows with missing, zero or negative entries"
    )
    law.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="decimal mark: . or ,")
    law.add_argument("--encoding", help="code page of the text, such as cp1251")
    add_output(law, "attenuation.json, residuals.csv and fit.png", required=False)
    law.set_defaults(run=_run_attenuation)


def _run_record(args: argparse.Namespace) -> int:
    if args.out:
        js.io.check_output(args.out, args.force)
    record, (low, high) = read_one(args.file, args), args.band
    result = js.workflows.fit_record(record, band=(low, high), modulated=args.modulated)
    if args.out:
        result.save(args.out, force=args.force)

    print(f"{Path(args.file).name}, {record.component}, from {low:g} to {high:g} Hz\n")
    print_columns(result.parameters)
    print("\nThe record within the band, beside the model's motions")
    print_columns(result.measures)
    print(f"\nMisfit of the median spectrum: {result.comparison.misfit:.2f} rms in ln")
    if args.out:
        print(f"For motions like this one: jaxseis simulate --model {args.out / 'model.json'} --out DIR")
    else:
        print("--out DIR keeps the model, with a picture.")
    return 0 if result.fit.converged else 1


def _run_attenuation(args: argparse.Namespace) -> int:
    if args.out:
        js.io.check_output(args.out, args.force)
    options = keywords(args, "value magnitude distance event ground units drop encoding decimal")
    data = js.io.read_flatfile(args.file, **options)
    result = js.workflows.fit_flatfile(data, form=args.form, source=Path(args.file).name)
    if args.out:
        result.save(args.out, force=args.force)

    method = f"a term for each of {len(result.fit.events)} events" if result.fit.events else "least squares"
    print(result.summary["equation"])
    print(f"value: {result.label}; M: {data.columns['magnitude']}; D: {data.columns['distance']} (km)")
    print(f"{len(data.value)} records{f' ({data.dropped} dropped)' if data.dropped else ''}, {method}\n")
    print_columns(result.laws)
    print("\nScatter is the standard deviation of log10 of the value.")
    if args.out:
        print(f"Wrote the law and its residuals to {args.out}")
    return 0 if result.fit.converged else 1
