"""``jaxseis design``: a suite of motions for a design spectrum."""

import argparse
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import FORMATS, add_output, keywords, pad_samples, print_columns
from jaxseis.cli._record import add_record_options, read_many, read_one

_ROWS_SHOWN = 36
_COLUMNS = (
    *("member", "component", "accepted", "rms misfit (%)", "worst misfit (%)", "pga (gal)", "pgv (cm/s)"),
    *("pgd (cm)", "d5-95 (s)", "unmatched d5-95 (s)", "scale factor", "failed checks", "seed"),
)


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "design",
        help="match or scale motions to a design spectrum, and check them",
        description="Match or scale records, ruptures of a fault, or stochastic motions to a target spectrum, and "
        "check each motion. Writes a file for each component, report.html, summary.png, acc.npy (gal), fit.csv, "
        "spectra.csv and design.json. An option overrides the input file. jaxseis examples writes an input.",
    )
    parser.add_argument(
        "input",
        type=Path,
        nargs="?",
        metavar="TOML",
        help="Input file with the target spectrum and the seed motions.",
    )
    parser.add_argument(
        "--record",
        type=Path,
        nargs="+",
        action="extend",
        metavar="PATH",
        help="Seed records in place of the input's seeds: files, folders or archives. May be repeated. With two or "
        "three components, the files of one station are paired.",
    )
    parser.add_argument(
        "--pair",
        type=Path,
        nargs="+",
        action="append",
        metavar="FILE",
        help="Files of the two horizontal components of one seed record, and optionally its vertical. May be "
        "repeated.",
    )
    parser.add_argument(
        "--method",
        choices=("wavelet", "fourier", "scale", "none"),
        help="How to fit the target: wavelet adds wavelets (the default), fourier adjusts the Fourier amplitude and "
        "keeps the phase, scale applies one factor, and none only checks the seeds.",
    )
    parser.add_argument(
        "--components",
        type=int,
        choices=(1, 2, 3),
        help="Components of each motion: 1 (the default), 2 horizontals, or 3 with the vertical.",
    )
    parser.add_argument(
        "--count",
        type=int,
        help="Number of random motions (default 8), or of the best records to pick (default all).",
    )
    parser.add_argument("--seed", type=int, help="Seed of the random numbers (default 0).")
    parser.add_argument(
        "--resample",
        type=float,
        metavar="SECONDS",
        help="Time step of the motions in s. The default is the record's time step, or 0.01 s for random motions, "
        "reduced if the target's shortest period requires it.",
    )
    parser.add_argument(
        "--pad",
        metavar="LENGTH",
        help="Zeros to add at each end of a record, as 10s or 1000samples. A bare number is seconds (default 0).",
    )
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=(*FORMATS, "none"),
        default="at2",
        help="Format of the motions' files: at2 (in g; the default), csv or opensees (in gal), or none.",
    )
    add_output(parser, "the suite")
    add_record_options(parser)
    parser.set_defaults(run=run)


def _single_components(paths: Sequence[Path], args: argparse.Namespace) -> list[Any]:
    """The component of each file that ``--component`` names. A vertical that is named so is wanted."""
    records = [read_one(path, args) for path in paths]
    for record in (record for record in records if record.meta.pop("vertical", False)):
        print(
            f"warning: component {record.component} is a vertical, so the target must be one too",
            file=sys.stderr,
        )
    return records


def _sensors(paths: Sequence[Path], components: int, args: argparse.Namespace) -> list[Any]:
    """The sensors in the files. Where one component is wanted, each file that is named and holds one is a seed."""
    found = read_many(paths, args)
    for record in found.records if args.remove_mean else ():
        record.acc[...] -= record.acc.mean()

    def file(record: "js.io.Record") -> Path:
        return Path(record.meta.get("path", ""))

    # A vertical's own file, named without both horizontals, was offered as a horizontal.
    lone = [
        s.vertical
        for s in found.sensors
        if s.vertical and len(s.horizontals) < 2 and file(s.vertical) in paths
    ]
    if components > 1:
        return [*found.sensors, *lone]
    # Files of one station and event would otherwise count as one recording, and all but one be dropped.
    held = Counter(map(file, found.records))
    single = {file(r): r for r in found.records if held[file(r)] == 1 and not r.meta.get("vertical")}
    named = {path: single[path] for path in paths if path in single}

    def others(records: Sequence["js.io.Record"]) -> tuple["js.io.Record", ...]:
        return tuple(record for record in records if file(record) not in named)

    rest = (replace(s, horizontals=others(s.horizontals), unpaired=others(s.unpaired)) for s in found.sensors)
    return [*named.values(), *rest, *lone]


def _records(
    paths: Sequence[Path], pairs: Sequence[Sequence[Path]], components: int, args: argparse.Namespace
) -> list[Any]:
    """The seeds in the files: pairs as they were named, and all others."""
    seeds: list[Any] = [tuple(read_one(path, args) for path in pair) for pair in pairs]
    if args.component is not None:
        return seeds + _single_components(paths, args)
    return seeds + _sensors(paths, components, args) if paths else seeds


def _first_step(seed: Any) -> float:
    if isinstance(seed, js.io.Sensor):
        seed = seed.records + seed.unpaired
    return seed.dt if isinstance(seed, js.io.Record) else seed[0].dt


def _input(args: argparse.Namespace) -> Path:
    """The input file, which a list of records takes for one of its own if it stands right before it."""
    if args.input is not None:
        return args.input
    lists = [paths for paths in (args.record, *(args.pair or ())) if paths and len(paths) > 1]
    places = [(paths, i) for paths in lists for i in range(1, len(paths))]
    if not places:
        raise ValueError(
            "the input file is missing: jaxseis design TOML --out DIR (jaxseis examples writes one)"
        )
    paths, index = max(reversed(places), key=lambda place: place[0][place[1]].suffix.lower() == ".toml")
    return paths.pop(index)


def _job(args: argparse.Namespace) -> tuple[Any, Any, dict[str, Any]]:
    """The target, the seeds and the keywords of the workflow."""
    job = js.io.read_design(args.input)
    js.io.check_output(args.out, args.force)
    named = bool(args.record or args.pair)
    paths, pairs = (args.record or [], args.pair or []) if named else (job.records, job.pairs)
    seeds: Any = job.seeds
    options = dict(job.options)
    if paths or pairs:
        if any(len(pair) not in (2, 3) for pair in pairs):
            raise ValueError("--pair takes the files of two horizontals, and perhaps that of their vertical")
        # These describe the input's random motions, which the records replace.
        for name in ("seed", "count", "dt") if job.seeds else ("seed",):
            options.pop(name, None)
        if pairs and options.get("components", 1) == 1:
            options["components"] = min(map(len, pairs))
        seeds = _records(paths, pairs, args.components or options.get("components", 1), args)
        if args.pad and seeds:
            dt = _first_step(seeds[0])
            options["pad"] = pad_samples(args.pad, "s", dt) * dt
    elif seeds is None:
        raise ValueError(
            f"{args.input} has no seeds: add a [fault], an [envelope] or a record, or give --record"
        )
    else:
        for name, value in keywords(args, "pad dt units layout decimal encoding component").items():
            if value is not None:
                raise ValueError(f"--{name} is for a record: random motions follow the [suite] table")
    if args.resample is not None and not args.resample > 0:
        raise ValueError(f"--resample must be a positive time step in s, but is {args.resample:g}")
    given = keywords(args, "method components count seed") | {"dt": args.resample}
    return job.target, seeds, options | {name: value for name, value in given.items() if value is not None}


def _print(suite: "js.workflows.DesignSuite") -> None:
    fit, method, count = suite.fit, suite.settings["method"], len(suite.motions)
    matched = method in ("wavelet", "fourier")
    hidden = ["failed checks"] * bool(suite.accepted.all()) + ["unmatched d5-95 (s)"] * (not matched)
    hidden += ["scale factor", "seed"] * ("seed" in suite.settings)
    print_columns({name: fit[name] for name in _COLUMNS if name in fit and name not in hidden}, _ROWS_SHOWN)
    if len(fit["member"]) > _ROWS_SHOWN:
        print(f"... and {len(fit['member']) - _ROWS_SHOWN} more rows in fit.csv")
    if suite.rules is not None:
        print(f"\nRules of {suite.rules['code'][0]}")
        print_columns({name: column for name, column in suite.rules.items() if name != "code"})
        print()
    for note in suite.notes:
        print(f"note: {note}", file=sys.stderr)
    for warning in suite.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if matched:
        (rms, worst), first = suite.target.tolerance, suite.motions[0].spectra[0]
        measure = suite.target.measure if len(first.components) == 1 else first.label
        print(
            f"{suite.converged.sum()} of {count} motions match ({suite.target.name}; {measure}) "
            f"within {100 * rms:g} % rms and {100 * worst:g} % at worst"
        )
    print(f"{suite.accepted.sum()} of {count} motions are accepted")


def run(args: argparse.Namespace) -> int:
    args.input = _input(args)
    target, seeds, options = _job(args)
    suite = js.workflows.design_suite(target, seeds, progress=True, **options)
    suite.save(args.out, format=args.format, name=args.input.stem, force=args.force)
    _print(suite)
    print(
        f"Wrote {args.out}: {suite.acc.shape[-1]} samples at dt = {suite.dt:g} s. See {args.out / 'report.html'}"
    )
    # The Fourier method is known to spread a motion, so whoever asks for it is warned of the checks, and no more.
    usable = suite.converged if suite.settings["method"] == "fourier" else suite.accepted
    if usable.any() and suite.meets_rules:
        return 0
    cause = "the suite does not meet the code's rules" if usable.any() else "no motion is usable"
    print(f"error: {cause}", file=sys.stderr)
    return 1
