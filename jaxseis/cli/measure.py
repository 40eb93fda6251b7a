"""``jaxseis measure``: measures and spectra of records."""

import argparse
import importlib.util
import io
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import jaxseis as js
from jaxseis.cli._common import add_output, describe, print_table
from jaxseis.cli._periods import PERIODS, number_list, read_periods
from jaxseis.cli._record import add_record_options, read_records

_STRENGTH_PERIODS = PERIODS[PERIODS.index("0.1,") :]
_PICTURE_PERIODS = "0.02:10:160"
#: Beyond this many components, a table of spectra is too wide for a terminal and a picture too crowded.
_SHOWN = 9


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "measure",
        help="measures and spectra of records, and a flatfile",
        description="Measure each component of each file, and pair a station's components for RotD and JMA "
        "intensity. Records are measured as they are, unless --highpass is given.",
    )
    parser.add_argument("files", nargs="+", metavar="FILE", help="records, in any format that jaxseis reads")
    parser.add_argument(
        "--periods",
        metavar="LIST",
        help="in s: a list 0.1,0.5,1, a logarithmic range FIRST:LAST:COUNT, or a table whose first column holds "
        "them (default: 21 from 0.01 to 10)",
    )
    parser.add_argument("--damping", type=float, default=0.05, help="of the spectra (default: 0.05)")
    parser.add_argument(
        "--highpass", type=float, metavar="HZ", help="filter raw records first: zero phase, 4 poles each way"
    )
    parser.add_argument(
        "--percentiles",
        type=number_list,
        default=[50.0, 100.0],
        metavar="LIST",
        help="of RotD (default: 50,100)",
    )
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json", "flatfile"),
        default="table",
        help="what to print (default: table)",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="save a picture: .png, .pdf or .svg")
    add_output(parser, "measures.csv, spectra.csv, flatfile.csv and measures.json", required=False)
    strength = parser.add_argument_group("strength spectrum")
    strength.add_argument(
        "--ductility", type=float, help="add the yield coefficient that gives this ductility"
    )
    strength.add_argument(
        "--hysteresis", choices=("clough", "bilinear"), default="clough", help="default: clough"
    )
    strength.add_argument("--hardening", type=float, default=0.1, help="default: 0.1")
    add_record_options(parser, component=False)
    parser.set_defaults(run=run)


def _check(args: argparse.Namespace, periods: Any) -> None:
    """Refuse bad options once, before any file is read."""
    from jaxseis import _checks
    from jaxseis.io._output import refuse_existing

    (_checks.non_negative if args.ductility is None else _checks.positive)("--periods", periods)
    _checks.fraction("--damping", args.damping)
    _checks.checked("--percentiles", args.percentiles, lambda p: (p >= 0) & (p <= 100), "be from 0 to 100")
    if args.ductility is not None:
        _checks.checked("--ductility", args.ductility, lambda x: x >= 1, "be at least 1")
        _checks.fraction("--hardening", args.hardening)
    for name, value in (("--dt", args.dt), ("--highpass", args.highpass)):
        if value is not None:
            _checks.positive(name, value)
    if args.units is not None:
        js.units.scale(args.units)
    if args.out:
        if args.out.exists() and not args.out.is_dir():
            raise NotADirectoryError(f"{args.out} is a file: give --out a folder name")
        refuse_existing(args.out, args.force)
    if args.plot:
        _checks.choice("the extension of --plot", args.plot.suffix.lower(), (".png", ".pdf", ".svg", ".jpg"))
        refuse_existing(args.plot, args.force)
        if importlib.util.find_spec("matplotlib") is None:
            raise ImportError("--plot needs matplotlib: install it, or jaxseis with the 'plot' extra")


@dataclass
class _Results:
    periods: Any
    records: list = field(default_factory=list)
    components: list[dict] = field(default_factory=list)
    sensors: list[dict] = field(default_factory=list)
    flatfile: list[dict] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def fail(self, path: str, message: str) -> None:
        self.errors.append(message if path in message else f"{path}: {message}")
        print(f"error: {self.errors[-1]}", file=sys.stderr)


def _measure(args: argparse.Namespace, periods: Any) -> _Results:
    from tqdm import tqdm

    from jaxseis.cli import _report
    from jaxseis.io.records._sensors import sensors

    results, files = _Results(periods), list(dict.fromkeys(args.files))
    for path in tqdm(files, unit="file", disable=None, delay=2, leave=False):
        try:
            records = read_records(path, args, lenient=len(files) > 1)
            if args.highpass:
                records = [_report.high_passed(record, args.highpass) for record in records]
            results.components += [_report.component_row(record, periods, args) for record in records]
            results.records += records
        except (ValueError, OSError) as error:
            results.fail(path, describe(error))
    for horizontals, vertical in tqdm(
        sensors(results.records), unit="sensor", disable=None, delay=2, leave=False
    ):
        records, row = [results.records[i] for i in [*horizontals, vertical] if i is not None], None
        if len(horizontals) == 2:
            try:
                row = _report.sensor_row(records, periods, args)
                results.sensors.append(row)
            except ValueError as error:
                paths = " and ".join(dict.fromkeys(record.meta["path"] for record in records))
                results.fail(paths, f"no RotD or JMA intensity, because {error}")
        if horizontals and records[0].meta.get("position") != "borehole":
            results.flatfile.append(
                _report.flatfile_row([results.components[i] for i in horizontals], row, periods)
            )
    return results


def _write_csv(stream: IO[str], rows: Iterable[dict]) -> None:
    from jaxseis.io._output import write_rows

    rows = list(rows)
    header = list(dict.fromkeys(heading for row in rows for heading in row))
    write_rows(stream, [header, *([row.get(heading) for heading in header] for row in rows)])


def _tables(results: _Results) -> dict[str, Iterable[dict]]:
    from jaxseis.cli._report import long, wide

    rows = results.components + results.sensors
    return {
        "measures.csv": (wide(row, results.periods) for row in rows),
        "spectra.csv": long(rows, results.periods),
        "flatfile.csv": results.flatfile,
    }


def _json(results: _Results, args: argparse.Namespace) -> str:
    from jaxseis.io._output import json_text

    content = {"damping": args.damping, "highpass (Hz)": args.highpass, "periods (s)": results.periods}
    if args.ductility is not None:
        content |= {"ductility": args.ductility, "hysteresis": args.hysteresis, "hardening": args.hardening}
    components = [row | {"meta": r.meta} for row, r in zip(results.components, results.records, strict=True)]
    return json_text(
        "measures",
        1,
        content | {"components": components, "sensors": results.sensors, "errors": results.errors},
    )


def _print_rows(rows: Sequence[dict], headings: Sequence[str], first: int) -> None:
    shown = [heading for heading in headings if any(row[heading] is not None for row in rows)]
    lines = [
        [i, Path(row["file"]).name, row["component"], *map(row.get, shown)]
        for i, row in enumerate(rows, first)
    ]
    print_table(["", "file", "component", *shown], lines)


def _print_tables(results: _Results, args: argparse.Namespace) -> None:
    from jaxseis.cli._report import MEASURES, SPECTRA

    _print_rows(results.components, list(MEASURES), 1)
    if results.sensors:
        print()
        headings = [heading for heading in results.sensors[0] if heading.startswith(("rotd", "jma"))]
        _print_rows(results.sensors, headings, len(results.components) + 1)
    if len(results.components) > _SHOWN:
        print("\nThe spectra of this many records are given by --out DIR, --format csv and --format json.")
        return
    psa, strength = {}, {}
    for number, row in enumerate(results.components + results.sensors, 1):
        spectra, name = row[SPECTRA], f"{number}: {row['component']}"
        for heading in (heading for heading in spectra if heading.endswith("psa (gal)")):
            psa[f"{number}: {heading.split()[0]}" if heading.startswith("rotd") else name] = spectra[heading]
        if "converged" in spectra:
            pairs = zip(spectra["yield coefficient"].tolist(), spectra["converged"], strict=True)
            strength[name] = [
                value if converged else f"{value:.4g} (unconverged)" for value, converged in pairs
            ]
    titles = (
        f"Pseudo-acceleration (gal) at {100 * args.damping:g} % damping",
        f"Yield coefficient for a ductility of {args.ductility} ({args.hysteresis}, hardening {args.hardening:g})",
    )
    for title, columns in zip(titles, (psa, strength), strict=True):
        if columns:
            print(f"\n{title}")
            print_table(["period (s)", *columns], zip(results.periods, *columns.values(), strict=True))


def _save_picture(results: _Results, args: argparse.Namespace) -> None:
    from jaxseis.cli._report import SPECTRA
    from jaxseis.io._output import new_file

    records, periods = results.records[:_SHOWN], read_periods(_PICTURE_PERIODS)
    if len(results.records) > _SHOWN:
        print(
            f"note: the picture shows the first {_SHOWN} of {len(results.records)} components",
            file=sys.stderr,
        )
    psa = [
        js.measures.pseudo_acceleration(record.acc, record.dt, periods, args.damping) for record in records
    ]
    strength = None
    if args.ductility is not None:
        values = [row[SPECTRA]["yield coefficient"] for row in results.components[:_SHOWN]]
        strength = (results.periods, values, args.ductility)
    with new_file(args.plot, args.force) as scratch:
        js.plot.records(records, periods, psa, damping=args.damping, strength=strength).savefig(scratch)


def _note_flatfile(results: _Results) -> None:
    lacking = sum(row["magnitude"] is None or row["distance (km)"] is None for row in results.flatfile)
    if lacking:
        print(
            f"note: {lacking} of the flatfile's {len(results.flatfile)} rows lack a magnitude or a distance, which "
            "their files do not state: fill them in before a regression",
            file=sys.stderr,
        )
    if not results.flatfile or any(record.meta.get("position") == "borehole" for record in results.records):
        print("note: the flatfile leaves out borehole sensors and vertical components", file=sys.stderr)


def run(args: argparse.Namespace) -> int:
    from jaxseis.io._output import new_folder

    periods = read_periods(args.periods or (PERIODS if args.ductility is None else _STRENGTH_PERIODS))
    _check(args, periods)
    results = _measure(args, periods)
    if not results.components:
        return 1
    if args.out:
        with new_folder(args.out, args.force) as folder:
            for name, rows in _tables(results).items():
                with open(folder / name, "w", encoding="utf-8", errors="replace", newline="") as stream:
                    _write_csv(stream, rows)
            (folder / "measures.json").write_text(_json(results, args), encoding="utf-8", errors="replace")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # CSV and JSON are UTF-8 wherever they go. A table follows the terminal, which may lack a name's letters.
        sys.stdout.reconfigure(encoding=None if args.format == "table" else "utf-8", errors="replace")
    if args.format == "table":
        _print_tables(results, args)
    elif args.format == "json":
        print(_json(results, args), end="")
    else:
        _write_csv(sys.stdout, _tables(results)["measures.csv" if args.format == "csv" else "flatfile.csv"])
    if args.out or args.format == "flatfile":
        _note_flatfile(results)
    if args.plot:
        _save_picture(results, args)
    return 1 if results.errors else 0
