"""``jaxseis fit``: the rational spectrum of a record, or the attenuation law or the residuals of a flatfile."""

import argparse
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, keywords, print_columns
from jaxseis.cli._record import add_record_options, read_one


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "fit", help="fit a model to a record, or a law or a model's residuals to a flatfile"
    )
    kinds = parser.add_subparsers(title="what to fit", metavar="KIND", required=True)

    record = kinds.add_parser(
        "record",
        help="the rational evolutionary spectrum of one record",
        description="Fit the six parameters of the rational evolutionary spectrum and the onset time, and compare "
        "the model's motions with the record. To simulate the fitted model, give its model.json to "
        "'jaxseis simulate --model'.",
    )
    record.add_argument("file", metavar="FILE", help="A record, in any format that jaxseis reads.")
    record.add_argument(
        "--band",
        type=float,
        nargs=2,
        default=(0.1, 10.0),
        metavar=("LOW", "HIGH"),
        help="The band in Hz in which the record is reliable (default: 0.1 10).",
    )
    record.add_argument(
        "--modulated", action="store_true", help="Hold the spectrum's shape constant in time (EMP-IBRA)."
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
    law.add_argument("file", metavar="FLATFILE", help="A table with a header and a row for each record.")
    for name, text in {
        "value": "Column of the measure to fit (default: si).",
        "magnitude": "Column of the magnitude (default: magnitude, mag, M, Mj or Mw).",
        "distance": "Column of the distance in km (default: distance, dist or Repi).",
        "event": "Column of event labels. The fit then includes a random term for each event, by maximum likelihood.",
        "ground": "Column of ground classes. Each class then gets its own coefficients.",
    }.items():
        law.add_argument(f"--{name}", metavar="COLUMN", help=text)
    law.add_argument(
        "--form",
        choices=("power", "joyner-boore"),
        default="power",
        help="Form of the law (default: power, value = a 10^(b M) (D + 30)^c).",
    )
    law.add_argument(
        "--units",
        help="Units of the measure if it is an acceleration, such as g. It is then converted to gal (default: no "
        "conversion).",
    )
    law.add_argument(
        "--drop", action="store_true", help="Leave out rows with missing, zero or negative entries."
    )
    _add_text_options(law)
    add_output(law, "attenuation.json, residuals.csv and fit.png", required=False)
    law.set_defaults(run=_run_attenuation)
    _add_residuals(kinds)


def _add_residuals(kinds: Any) -> None:
    parser = kinds.add_parser(
        "residuals",
        help="the bias and scatter of a ground-motion model against a flatfile",
        description="Compare a flatfile with a ground-motion model, and split the residuals between and within "
        "events. Columns are found by name: event, mag, rjb, rrup, vs30, rake, pga, pgv, psa_0.2, d5_95 and so on.",
    )
    parser.add_argument("file", metavar="FLATFILE", help="A table with a header and a row for each record.")
    parser.add_argument(
        "--gmm", required=True, metavar="NAME", help="The model: bssa14, cy14, asb14, mf13, zhao06 or sm99."
    )
    parser.add_argument(
        "--measures",
        nargs="+",
        metavar="COLUMN",
        help="Columns to compare (default: all that the model predicts).",
    )
    for flag, metavar, text in (
        (
            "--where",
            "CONDITION",
            "Keep only records that meet a condition, such as 'mag>=5' or kind=crustal.",
        ),
        ("--column", "INPUT=NAME", "The column of an input, such as rjb=JB_dist. 'z1=' ignores that input."),
        ("--set", "INPUT=VALUE", "An input that all records share, such as region=italy_japan or vs30=760."),
    ):
        parser.add_argument(
            flag, action="append", default=[], metavar=metavar, help=f"{text} May be repeated."
        )
    parser.add_argument(
        "--units", help="Units of the accelerations, such as g, if their headings state none."
    )
    _add_text_options(parser)
    add_output(parser, "summary.csv, residuals.csv and residuals.png", required=False)
    parser.set_defaults(run=_run_residuals)


def _add_text_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="Decimal mark, . or , (default: detected)."
    )
    parser.add_argument("--encoding", help="Code page of the text, such as cp1251 (default: detected).")


def _assignments(flag: str, texts: list[str]) -> dict[str, str]:
    if bad := [text for text in texts if "=" not in text]:
        raise ValueError(f"{flag} needs an input's name, '=' and a value, but is {bad[0]!r}")
    return {name.strip(): value.strip() for name, _, value in (text.partition("=") for text in texts)}


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _run_residuals(args: argparse.Namespace) -> int:
    if args.out:
        js.io.check_output(args.out, args.force)
    result = js.workflows.flatfile_residuals(
        js.io.read_table(args.file, **keywords(args, "encoding decimal")),
        args.gmm,
        columns={name: column or None for name, column in _assignments("--column", args.column).items()},
        fixed={name: _number_or_text(value) for name, value in _assignments("--set", args.set).items()},
        **keywords(args, "measures where units"),
    )
    if args.out:
        result.save(args.out, force=args.force)
    print(f"ln(observed / median) against {args.gmm}, and against as16 for durations")
    print(f"Columns: {', '.join(f'{role} = {name}' for role, name in result.columns.items())}\n")
    shown = {name: column for name, column in result.summary.items() if name != "period (s)"}
    print_columns({name: [round(x, 3) if isinstance(x, float) else x for x in shown[name]] for name in shown})
    if args.out:
        print(f"\nWrote the residuals to {args.out}")
    return 0 if result.converged else 1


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
        print("Give --out DIR to save the model and a picture.")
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
