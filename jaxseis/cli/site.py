"""``jaxseis site``: records carried through a soil profile."""

import argparse
import sys
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, keywords, pad_samples, print_columns, print_table
from jaxseis.cli._periods import read_periods
from jaxseis.cli._record import add_record_options, read_many, read_one

_KINDS = ("outcrop", "within", "incident")
_ARCHIVES = (".zip", ".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")
_SHARED = (
    "reference deconvolve input_depth output_depth output_motion pga max_frequency max_thickness "
    "split_frequency strain_ratio"
)
_RANDOM = "site_class vs_scatter vary_layering vary_curves truncate"


def _add_number(group: Any, flag: str, metavar: str, text: str, **more: Any) -> None:
    group.add_argument(flag, **{"type": float, "metavar": metavar, "help": text} | more)


def _add_soil(group: Any) -> None:
    _add_number(
        group, "--water-table", "M", "Depth of the water table in m (default: the profile's, or dry ground)."
    )
    _add_number(group, "--density", "KG/M3", "Density in kg/m3 of layers that have none in the profile.")
    _add_number(group, "--damping", "H", "Damping, as a fraction, of layers that have none in the profile.")
    group.add_argument(
        "--linear",
        action="store_true",
        help="Run a linear analysis, ignoring the modulus reduction and damping curves.",
    )
    _add_number(
        group, "--max-thickness", "M", "Split layers that are thicker than this, in m (default: no split)."
    )
    text = "Split layers that are thicker than a fifth of the wavelength at this frequency, in Hz (default: no split)."
    _add_number(group, "--split-frequency", "HZ", text)


def _add_motions(group: Any) -> None:
    group.add_argument(
        "--reference",
        choices=_KINDS,
        help="Kind of motion at the base or at --input-depth (default: within for a borehole record, else outcrop).",
    )
    group.add_argument(
        "--deconvolve",
        action="store_true",
        help="Take the record as the surface motion, and compute the motion at the base.",
    )
    _add_number(group, "--input-depth", "M", "Depth of the record in m (default: the top of the half-space).")
    _add_number(group, "--output-depth", "M", "Depth in m of a motion to compute (default: the surface).")
    group.add_argument(
        "--output-motion",
        choices=_KINDS,
        default="within",
        help="Kind of motion at --output-depth (default: within).",
    )
    _add_number(group, "--pga", "GAL", "Scale each record to this PGA, in gal (default: no scaling).")
    group.add_argument(
        "--periods",
        help="Periods of the spectra in s: a list, FIRST:LAST:COUNT or a file (default: 100 from 0.05 to 10, or in "
        "an ensemble PGA and 25 per decade from 0.04 to 10).",
    )


def _add_realizations(group: Any) -> None:
    _add_number(group, "--realizations", "N", "Number of random profiles (default: none).", type=int)
    _add_number(group, "--seed", "N", "Seed of the random profiles (default: 0).", type=int, default=0)
    group.add_argument(
        "--site-class",
        metavar="NAME",
        help="Toro's class for the scatter of Vs, such as USGS-C or Geomatrix-CD (default: the USGS class of Vs30).",
    )
    _add_number(group, "--vs-scatter", "SIGMA", "Standard deviation of ln Vs (default: that of the class).")
    group.add_argument(
        "--vary-layering",
        action="store_true",
        help="Also randomize the depths of the layer boundaries, with Toro's model.",
    )
    group.add_argument(
        "--vary-curves",
        nargs="?",
        const="darendeli",
        choices=("darendeli", "spid"),
        help="Also randomize the modulus reduction and damping curves, with this model (darendeli if none is named).",
    )
    _add_number(
        group, "--truncate", "N", "Clip the random numbers at N standard deviations (default: no limit)."
    )
    group.add_argument(
        "--no-first-order", action="store_true", help="Skip the first-order scatter, to save time."
    )


def _add_method(group: Any) -> None:
    _add_number(
        group, "--max-frequency", "HZ", "Drop all motion above this frequency, in Hz (default: keep all)."
    )
    _add_number(
        group, "--strain-ratio", "R", "Ratio of effective to peak shear strain (default: 0.65).", default=0.65
    )
    _add_number(group, "--max-iterations", "N", "Maximum number of iterations (default: 200).", type=int)
    group.add_argument(
        "--pad",
        metavar="LENGTH",
        help="Zeros to append, as 10s or 1000samples; a bare number is samples (default: the record's length, or "
        "in an ensemble the time that the column takes to come to rest).",
    )


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "site",
        help="one-dimensional site response of a soil profile",
        description="Carry records up a soil profile, or down it. The analysis is equivalent-linear where the "
        "profile gives curves, and linear otherwise. Several records, or --realizations, give the median and "
        "the scatter. The exit code is 1 if the result cannot be used.",
    )
    parser.add_argument(
        "profile", type=Path, metavar="PROFILE", help="Table of layers, with the half-space last."
    )
    parser.add_argument(
        "record",
        type=Path,
        nargs="+",
        metavar="RECORD",
        help="The motions at the base: files, folders or archives of records, or the folder of a run.",
    )
    add_output(parser, "the motions, tables and picture", required=False)
    _add_soil(parser.add_argument_group("the soil"))
    _add_motions(parser.add_argument_group("input and output"))
    _add_realizations(parser.add_argument_group("random profiles"))
    _add_method(parser.add_argument_group("the method"))
    add_record_options(parser)
    parser.set_defaults(run=run)


def _is_one_record(args: argparse.Namespace) -> bool:
    """Whether RECORD is one file, or one chosen component, and not a folder, an archive or a wildcard."""
    path, *others = args.record
    wildcard = not path.exists() and any(mark in str(path) for mark in "*?[")
    several = path.is_dir() or wildcard or path.name.lower().endswith(_ARCHIVES)
    return not others and not _is_run(path) and (args.component is not None or not several)


def _is_run(path: Path) -> bool:
    return any(path.glob("run.json*"))


def _horizontals(args: argparse.Namespace) -> Any:
    """The run that is named, or every horizontal component in the files."""
    if any(runs := [_is_run(path) for path in args.record]):
        if len(runs) > 1:
            raise ValueError(
                f"{args.record[runs.index(True)]} is the folder of a run, which must be the only RECORD"
            )
        return js.io.read_run(args.record[0])
    if args.component is not None:
        return [read_one(path, args) for path in args.record]
    found = read_many(args.record, args)
    records = [x for sensor in found.sensors for x in (*sensor.horizontals, *sensor.unpaired) if x.acc.any()]
    if not records:
        raise ValueError(
            "the records have no horizontal component that moves: choose another with --component"
        )
    if left := len(found.records) - len(records):
        print(
            f"note: vertical, all-zero or repeated components were left out, {left} in all", file=sys.stderr
        )
    if args.remove_mean:
        return [record._replace(acc=record.acc - record.acc.mean()) for record in records]
    if offsets := sum(abs(record.acc.mean()) > 0.05 * record.acc.std() for record in records):
        print(
            f"warning: {offsets} of the records have a mean that counts as motion: if it is the recorder's "
            "offset, give --remove-mean",
            file=sys.stderr,
        )
    return records


def _print_ground(summary: dict[str, Any], method: str) -> None:
    water = "" if summary["water_table"] is None else f", water table at {summary['water_table']:g} m"
    print("T_G {ground_period:.3g} s (class {ground_class}), Vs30 {vs30:.0f} m/s".format(**summary), end="")
    print(f"{water}. {method}.")


def _print_study(study: Any) -> None:
    summary, method = study.summary, "Linear analysis"
    if study.analysis is not None:
        verdict = "converged in" if summary["converged"] else "NOT CONVERGED after"
        method = f"Equivalent-linear analysis, {verdict} {summary['iterations']} iterations"
    _print_ground(summary, method)
    print(f"The record is the motion at: {summary['input']}.\n")
    hidden = ("damping (%)", "effective stress (kPa)")
    print_columns({name: values for name, values in study.layers.items() if name not in hidden})
    print()
    rows = {f"base ({summary['reference']})": "base", "surface": "surface"}
    if "output" in summary:
        rows[summary["output_at"]] = "output"
    print_table(["motion", *summary["base"]], [[name, *summary[key].values()] for name, key in rows.items()])


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _print_ensemble(study: Any) -> None:
    summary, periods = study.summary, study.spectra["period (s)"]
    _print_ground(summary, f"{summary['method'].capitalize()} analysis")
    counts = _counted(len(summary["records"]), "record")
    if summary["realizations"]:
        sigma = summary["velocity_scatter"].ln_std
        counts += f" x {_counted(summary['realizations'], 'realization')}"
        counts += f" with a standard deviation of ln Vs of {sigma:g}"
    print(f"{counts}, from {' and '.join(summary['input'])} to {summary['output']}.")
    strained = "" if summary["method"] == "linear" else f" and {summary['large_strain']} exceed 1 % strain"
    print(f"Of {summary['analyses']} analyses, {summary['failed']} failed{strained}.\n")
    rows = list(range(len(periods)))
    if len(rows) > 12:
        rows = sorted({int(abs(periods - period).argmin()) for period in (0, 0.1, 0.2, 0.3, 0.5, 1, 2, 4)})
    names: tuple[str, ...] = (
        "period (s)",
        "input psa median (gal)",
        "psa median (gal)",
        "psa ln std",
        "amplification median",
    )
    table = {name: study.spectra[name][rows] for name in names}
    if study.scatter is not None:
        shares = {
            name.removeprefix("share of "): x for name, x in study.scatter.items() if name.startswith("share")
        }
        table["soil: monte carlo"] = study.scatter["monte carlo ln std"][rows]
        if shares:
            table["first order"] = study.scatter["first order ln std"][rows]
            causes = [max((x[row], name) for name, x in shares.items()) for row in rows]
            table["largest cause"] = [
                f"{name} ({100 * share:.0f} %)" if share else "" for share, name in causes
            ]
    print_columns(table)
    if "first order" in table and table["first order"].sum() > 1.5 * table["soil: monte carlo"].sum() > 0:
        print(
            "The response is far from linear in ln Vs, so the first order overstates the scatter: use the Monte "
            "Carlo result."
        )
    print()
    names = (
        "layer",
        "top (m)",
        "strain median (%)",
        "strain p84 (%)",
        "stress median (kPa)",
        "csr median",
        "csr p84",
    )
    print_columns({name: study.layers[name] for name in names})


def run(args: argparse.Namespace) -> None:
    if args.out:
        js.io.check_output(args.out, args.force)
    text = keywords(args, "encoding decimal")
    profile = js.io.read_profile(args.profile, **keywords(args, "density damping water_table"), **text)
    soils = None if args.linear else js.io.read_soils(args.profile, **text)
    options = keywords(args, _SHARED) | {"periods": read_periods(args.periods)}
    options["water_table"] = args.water_table
    if args.water_table is None:
        options["water_table"] = js.io.read_water_table(args.profile, **text)
    if args.max_iterations is not None:
        options["max_iterations"] = args.max_iterations
    random = keywords(args, _RANDOM)
    study: Any
    single = args.realizations is None and all(value is None or value is False for value in random.values())
    if single and _is_one_record(args):
        record = read_one(args.record[0], args)
        pad = None if args.pad is None else round(pad_samples(args.pad, "samples", record.dt))
        study, show = js.workflows.site_study(profile, record, soils, pad=pad, **options), _print_study
    else:
        records = _horizontals(args)
        if args.pad is not None:
            dt = records.dt if isinstance(records, js.io.Run) else max(record.dt for record in records)
            options["pad_seconds"] = dt * pad_samples(args.pad, "samples", dt)
        options |= random | keywords(args, "realizations seed") | {"first_order": not args.no_first_order}
        study, show = (
            js.workflows.site_ensemble(profile, records, soils, progress=True, **options),
            _print_ensemble,
        )
    if args.out:
        source = args.record[0].name if len(args.record) == 1 else f"{len(args.record)} files of records"
        study.save(args.out, title=f"{source} through {args.profile.name}", force=args.force)
    show(study)
    if args.out:
        print(f"\nWrote {args.out}")
    if study.problem:
        raise ValueError(f"the result cannot be used: {study.problem}")
