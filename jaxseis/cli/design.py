"""``jaxseis design``: a suite of motions that match a design spectrum."""

import argparse
import math
import sys
import warnings
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, print_table, save_picture
from jaxseis.cli._record import add_record_options, read_one
from jaxseis.cli.export import EXTENSIONS

_MOST_SAMPLES = 2**17
_MOST_MOTIONS = 10_000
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
    parser.add_argument("--pad", type=float, metavar="SECONDS", help="zeros to add at each end of a record")
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=(*EXTENSIONS, "none"),
        default="at2",
        help="of the motions' files: at2 (in g; the default), csv or opensees (in gal), or none",
    )
    add_output(parser, "the suite")
    add_record_options(parser)
    parser.set_defaults(run=run)


def _refuse(args: argparse.Namespace, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(args, name) is not None:
            raise ValueError(f"--{name} {reason}")


def _checked_length(duration: float, dt: float, periods: Any) -> int:
    from jaxseis.design._match import checked_periods

    if duration / dt > _MOST_SAMPLES:
        raise ValueError(
            f"{duration:g} s at dt = {dt:g} s is over {_MOST_SAMPLES} samples: shorten or resample it"
        )
    try:
        checked_periods(periods, dt, round(duration / dt))
    except ValueError as error:
        raise ValueError(f"{error}{' (--pad, or duration in [suite])' * ('zeros' in str(error))}") from None
    return round(duration / dt)


def _from_record(path: Path, job: Any, args: argparse.Namespace) -> tuple[Any, float, None, dict[str, Any]]:
    import numpy as np

    from jaxseis import _checks

    _refuse(args, ("count", "seed"), "is for a fault's ruptures: a record gives one motion")
    record, pad = read_one(path, args), float(_checks.non_negative("--pad", args.pad or 0.0, "float64"))
    _checked_length(len(record.acc) * record.dt + 2 * pad, record.dt, job.target.periods)
    settings = {"record": path.name, "component": record.component, "pad": pad}
    return np.pad(record.acc, round(pad / record.dt))[None], record.dt, None, settings


def _from_fault(job: Any, args: argparse.Namespace) -> tuple[Any, float, Any, dict[str, Any]]:
    """The unmatched motions, dt, each one's first arrival if they are causal, and the settings."""
    import jax
    import numpy as np

    if job.fault is None:
        raise ValueError(f"{args.input} has no [fault] and no record: add one, or give --record")
    options = ("pad", "dt", "units", "layout", "decimal", "encoding", "component")
    _refuse(args, options, "is for a record: a fault's motions follow the [suite] table")
    suite, target = job.suite, job.target
    count, seed = (
        suite.size if args.count is None else args.count,
        suite.seed if args.seed is None else args.seed,
    )
    if not (1 <= count <= _MOST_MOTIONS and 0 <= seed < 2**32):
        raise ValueError(
            f"count must be 1-{_MOST_MOTIONS} and seed 0 to 2^32 - 1, but they are {count} and {seed}"
        )

    def train(member: Any) -> Any:
        key = jax.random.fold_in(jax.random.key(seed), member)
        return js.phase.impulses(js.phase.random_rupture(key, job.fault, **suite.scatter), job.station)

    # The mean rupture sets the time axis, so that a member does not depend on the size of the suite.
    times, longest = js.phase.impulses(job.fault, job.station).times, target.periods.max()
    first, span = math.floor(times.min()), float(times.max() - times.min())
    lead = math.ceil(max(2 * longest, span)) if suite.lead is None else suite.lead
    duration = suite.duration or math.ceil(lead + 2 * span + max(4 * longest, 10))
    n, start = _checked_length(duration, suite.dt, target.periods), first - lead
    trains = jax.device_get(jax.jit(jax.vmap(train))(np.arange(count)))
    early, late = trains.times.min() - start, trains.times.max() - start
    if early < 0 or late > (n - 1) * suite.dt:
        raise ValueError(
            f"the ruptures arrive from {early:.3g} to {late:.3g} s, but the motions last {duration:g} s: "
            f"raise {'lead' if early < 0 else 'duration'} in [suite]"
        )
    amplitude = job.source or js.design.starting_amplitude(
        target.periods, target.values[0], target.damping[0]
    )
    shape = {"site": job.site, "start": start, "smooth": suite.smooth, "causal": suite.causal}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*outside the window")  # matching restores the amplitude
        seeds = [
            js.phase.waveform(amplitude, js.phase.Impulses(*one), suite.dt, n, **shape)
            for one in zip(*trains, strict=True)
        ]
    onsets = trains.times.min(-1) - start if suite.causal else None
    return np.stack(seeds), suite.dt, onsets, {"seed": seed, "start": start}


def _matched(seeds: Any, dt: float, onsets: Any, target: Any) -> Any:
    import jax
    import numpy as np
    from tqdm import tqdm

    results = []
    for i, seed in enumerate(tqdm(seeds, unit="motion", disable=None, delay=2, leave=False)):
        options = {"measure": target.measure, "tolerance": target.tolerance}
        onset = None if onsets is None else onsets[i]
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            results.append(
                js.design.match(
                    seed, dt, target.periods, target.values, target.damping, onset=onset, **options
                )
            )
        for warning in caught:
            hint = " (--pad, or lead and duration in [suite])" * ("zeros" in str(warning.message))
            warnings.warn(f"member {i}: {warning.message}{hint}", warning.category, stacklevel=2)
    return jax.tree.map(lambda *parts: np.stack(parts), *results)


def _fit_table(seeds: Any, result: Any, dt: float) -> dict[str, Any]:
    import numpy as np

    acc, measures = result.acc, js.measures
    return {
        "member": np.arange(len(acc)),
        "converged": ["yes" if good else "NO" for good in result.converged],
        "rms misfit (%)": 100 * result.misfit,
        "worst misfit (%)": 100 * result.worst,
        "pga (gal)": measures.pga(acc),
        "pgv (cm/s)": measures.pgv(acc, dt),
        "pgd (cm)": measures.pgd(acc, dt),
        "d5-95 (s)": measures.significant_duration(acc, dt),
        "unmatched d5-95 (s)": measures.significant_duration(seeds, dt),
    }


def _write_motions(folder: Path, result: Any, dt: float, args: argparse.Namespace) -> None:
    digits = len(str(len(result.acc) - 1))
    for i, (acc, good) in enumerate(zip(result.acc, result.converged, strict=True)):
        name = f"motion-{i:0{digits}d}{'' if good else '-unconverged'}"
        record = js.io.Record(acc, dt, "acc", {"event": args.input.stem, "station": name})
        js.io.write(folder / f"{name}.{EXTENSIONS[args.format]}", record)


def run(args: argparse.Namespace) -> int:
    import numpy as np

    from jaxseis.io._output import new_folder
    from jaxseis.io.inputs._design import read_design, remove_stale, write_strength, write_suite

    job = read_design(args.input)
    target, path = job.target, args.record or job.record
    replaces = (args.out / "design.json").exists()
    with new_folder(args.out, args.force) as folder:
        seeds, dt, onsets, settings = _from_record(path, job, args) if path else _from_fault(job, args)
        result = _matched(seeds, dt, onsets, target)
        fit, strength = _fit_table(seeds, result, dt), None
        count, n = result.acc.shape
        settings |= {"dt": dt, "n": n, "count": count, "converged": result.converged, "input": job.content}
        write_suite(folder, target, result.acc, result.spectrum, fit, settings)
        if args.format != "none":
            _write_motions(folder, result, dt, args)
        if job.strength:
            strength = js.measures.strength_spectrum(result.acc[:, None], dt, target.periods, **job.strength)
            write_strength(folder, target.periods, job.strength["ductility"], strength)
        demand = (job.strength["ductility"], strength) if job.strength else None
        save_picture(
            folder / "summary.png",
            lambda: js.plot.design_suite(
                result, dt, target.periods, target.values, seeds=seeds, strength=demand, title=target.name
            ),
        )
        fresh = {file.name for file in folder.iterdir()}
    if replaces:
        remove_stale(args.out, fresh)

    print_table(list(fit), zip(*(np.asarray(column)[:_ROWS_SHOWN] for column in fit.values()), strict=True))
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
