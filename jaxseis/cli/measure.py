"""``jaxseis measure``: measures and spectra of records."""

import argparse
import importlib.util
import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jaxseis as js
from jaxseis.cli._common import add_output, keywords, prepare_stdout, print_table
from jaxseis.cli._periods import number_list, read_periods
from jaxseis.cli._record import add_record_options, read_many

if TYPE_CHECKING:
    from jaxseis.io import Record
    from jaxseis.workflows import Measurements

#: Beyond this many components, a table of spectra is too wide for a terminal and a picture too crowded.
_SHOWN = 9


def _corner(text: str) -> float | str:
    try:
        return "auto" if text.lower() == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a frequency in Hz or 'auto', but is {text!r}") from None


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "measure",
        help="measures and spectra of records, and a flatfile",
        description="Measure each component of each record, and pair a station's components for RotD and JMA "
        "intensity. Records are measured as they are, unless --highpass is given.",
    )
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="Records in any format: files, folders, archives or wildcards.",
    )
    parser.add_argument(
        "--periods",
        metavar="LIST",
        help="Periods in s: a list 0.1,0.5,1, a logarithmic range FIRST:LAST:COUNT, or a table whose first column "
        "holds them (default: 21 from 0.01 to 10, or with --ductility those of them from 0.1 up).",
    )
    parser.add_argument(
        "--damping",
        type=float,
        default=0.05,
        help="Damping ratio of the spectra, as a fraction (default: 0.05).",
    )
    parser.add_argument(
        "--highpass",
        type=_corner,
        metavar="HZ",
        help="Corner in Hz of a zero-phase high-pass filter that is applied first. 'auto' chooses one for each raw "
        "sensor, and leaves corrected records as they are (default: no filter).",
    )
    parser.add_argument(
        "--percentiles",
        type=number_list,
        default=[50.0, 100.0],
        metavar="LIST",
        help="Percentiles of RotD (default: 50,100).",
    )
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json", "flatfile"),
        default="table",
        help="What to print (default: table).",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="Save a picture as .png, .pdf or .svg.")
    add_output(parser, "measures.csv, spectra.csv, flatfile.csv and measures.json", required=False)
    strength = parser.add_argument_group("strength spectrum")
    strength.add_argument(
        "--ductility",
        type=float,
        help="Also compute the constant-ductility strength spectrum: the yield coefficient that gives this "
        "ductility.",
    )
    strength.add_argument(
        "--hysteresis",
        choices=("clough", "bilinear"),
        default="clough",
        help="Hysteresis model (default: clough).",
    )
    strength.add_argument(
        "--hardening",
        type=float,
        default=0.1,
        help="Ratio of post-yield to initial stiffness (default: 0.1).",
    )
    add_record_options(parser, component=False)
    parser.set_defaults(run=run)


def _check(args: argparse.Namespace) -> None:
    """Refuse bad options once, before any file is read."""
    if args.dt is not None and not 0 < args.dt < math.inf:
        raise ValueError(f"--dt must be positive and finite, but is {args.dt:g}")
    if args.units is not None:
        js.units.scale(args.units)
    if args.out:
        js.io.check_output(args.out, args.force)
    if args.plot:
        if args.plot.suffix.lower() not in (".png", ".pdf", ".svg", ".jpg"):
            raise ValueError(
                f"the extension of --plot must be .png, .pdf, .svg or .jpg, but is {args.plot.suffix!r}"
            )
        if args.plot.exists() and not args.force:
            raise FileExistsError(f"{args.plot} exists: choose another name, or overwrite it with --force")
        if importlib.util.find_spec("matplotlib") is None:
            raise ImportError("--plot needs matplotlib: install it, or jaxseis with the 'plot' extra")


def _records(args: argparse.Namespace, errors: list[str]) -> Iterator["Record"]:
    """The records, which are read once the options have passed. A file that cannot be read adds to ``errors``."""
    found = read_many(args.files, args, "collect")
    errors += found.errors.values()
    yield from found.records


def _print_rows(rows: Sequence[dict], headings: Sequence[str], first: int) -> None:
    shown = [heading for heading in headings if any(row[heading] is not None for row in rows)]
    lines = [
        [i, Path(row["file"]).name, row["component"], *map(row.get, shown)]
        for i, row in enumerate(rows, first)
    ]
    print_table(["", "file", "component", *shown], lines)


def _print_tables(results: "Measurements", args: argparse.Namespace) -> None:
    headings = list(results.components[0])
    _print_rows(results.components, headings[headings.index("pga (gal)") : -1], 1)
    if results.sensors:
        print()
        headings = [heading for heading in results.sensors[0] if heading.startswith(("rotd", "jma"))]
        _print_rows(results.sensors, headings, len(results.components) + 1)
    if len(results.components) > _SHOWN:
        remedy = (
            f"see {args.out / 'spectra.csv'}" if args.out else "use --out DIR, --format csv or --format json"
        )
        print(f"\nThere are too many spectra to print: {remedy}.")
        return
    psa, strength = {}, {}
    for number, row in enumerate(results.components + results.sensors, 1):
        spectra, name = row["spectra"], f"{number}: {row['component']}"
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


def _note_corners(results: "Measurements") -> None:
    """Say which corner was chosen for each sensor, and from what."""
    bases = {"noise": "the noise before the event", "displacement": "the displacement"}
    chosen: dict[tuple[str, float, str], list[str]] = {}
    for record in results.records:
        if basis := record.meta.get("highpass_from"):
            name = record.meta.get("station") or record.meta["path"]
            chosen.setdefault((name, record.meta["highpass"], bases[basis]), []).append(record.component)
    for (name, corner, basis), components in chosen.items():
        print(
            f"note: {name}, {'+'.join(components)}: high-pass at {corner:g} Hz, from {basis}; spectra are usable up "
            f"to {0.8 / corner:.2g} s",
            file=sys.stderr,
        )


def _note_flatfile(results: "Measurements") -> None:
    lacking = sum(row["magnitude"] is None or row["distance (km)"] is None for row in results.flatfile)
    if lacking:
        print(
            f"note: {lacking} of the flatfile's {len(results.flatfile)} rows lack a magnitude or a distance, which "
            "their files do not state: fill them in before a regression",
            file=sys.stderr,
        )
    if not results.flatfile or any(record.meta.get("position") == "borehole" for record in results.records):
        print(
            "note: the flatfile leaves out borehole sensors, verticals and unpaired components",
            file=sys.stderr,
        )


def run(args: argparse.Namespace) -> int:
    periods, unread = read_periods(args.periods), list[str]()
    _check(args)
    options = keywords(args, "damping highpass percentiles ductility hysteresis hardening")
    results = js.workflows.measure_records(_records(args, unread), periods, **options, progress=True)
    results.errors[:0] = unread
    for error in results.errors:
        print(f"error: {error}", file=sys.stderr)
    if not results.components:
        return 1
    _note_corners(results)
    if args.out:
        results.save(args.out, force=args.force)
    if args.format == "table":
        _print_tables(results, args)
    else:
        prepare_stdout("utf-8")  # CSV and JSON are UTF-8 wherever they go
        if args.format == "json":
            print(results.to_json(), end="")
        else:
            js.io.write_table(sys.stdout, results.measures if args.format == "csv" else results.flatfile)
    if args.out or args.format == "flatfile":
        _note_flatfile(results)
    if args.plot:
        if len(results.records) > _SHOWN:
            print(
                f"note: the picture shows the first {_SHOWN} of {len(results.records)} components",
                file=sys.stderr,
            )
        args.plot.parent.mkdir(parents=True, exist_ok=True)
        results.figure(_SHOWN).savefig(args.plot)
    return 1 if results.errors else 0
