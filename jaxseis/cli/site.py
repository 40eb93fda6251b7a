"""``jaxseis site``: a record carried through a soil profile."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, print_table, save_picture
from jaxseis.cli._record import add_record_options, read_one


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "site",
        help="one-dimensional site response of a soil profile",
        description="Carry a record up a soil profile, or down it. The analysis is equivalent-linear where the "
        "profile gives curves, and linear otherwise.",
    )
    parser.add_argument(
        "profile", type=Path, metavar="PROFILE", help="CSV of layers, with the half-space last"
    )
    parser.add_argument("record", type=Path, metavar="RECORD", help="the motion at the base")
    parser.add_argument(
        "--reference",
        choices=("outcrop", "within", "incident"),
        default="outcrop",
        help="the kind of motion at the base; a borehole record is within (default: outcrop)",
    )
    parser.add_argument(
        "--deconvolve", action="store_true", help="the record is at the surface: find the base's"
    )
    parser.add_argument("--linear", action="store_true", help="ignore the profile's curves")
    parser.add_argument("--pga", type=float, metavar="GAL", help="scale the record to this peak")
    parser.add_argument("--max-frequency", type=float, metavar="HZ", help="drop everything above this")
    parser.add_argument("--max-thickness", type=float, metavar="M", help="split thicker layers")
    parser.add_argument(
        "--strain-ratio",
        type=float,
        default=0.65,
        metavar="R",
        help="effective over peak strain (default: 0.65)",
    )
    parser.add_argument("--max-iterations", type=int, default=100, metavar="N", help="default: 100")
    parser.add_argument("--pad", type=int, metavar="N", help="zeros to append (default: the record's length)")
    add_output(parser, "the motions, tables and picture", required=False)
    add_record_options(parser)
    parser.set_defaults(run=run)


def _inputs(args: argparse.Namespace) -> tuple[Any, list[Any], Any]:
    options = {"encoding": args.encoding, "decimal": args.decimal}
    profile = js.io.read_profile(args.profile, **options)
    curves = [None] * len(profile.thickness) if args.linear else js.io.read_curves(args.profile, **options)
    if args.max_thickness is not None:
        profile, origin = js.site.split_layers(profile, args.max_thickness)
        curves = [curves[i] for i in origin]
    record = read_one(args.record, args)
    if args.pga is not None:
        if not 0 < args.pga < float("inf") or not record.acc.any():
            raise ValueError(f"--pga must be positive and the record not silent, but --pga is {args.pga:g}")
        record = record._replace(acc=record.acc * (args.pga / abs(record.acc).max()))
    return profile, curves, record


def _layers(profile: Any, result: Any) -> dict[str, Any]:
    import numpy as np

    columns = {
        "layer": np.arange(1, len(profile.vs)),
        "top (m)": np.cumsum(profile.thickness) - profile.thickness,
        "thickness (m)": profile.thickness,
        "vs (m/s)": profile.vs[:-1],
        "damping (%)": 100 * profile.damping[:-1],
    }
    if result is not None:
        columns["peak strain (%)"] = 100 * np.asarray(result.strain)
        columns["compatible vs (m/s)"] = np.asarray(result.profile.vs)[:-1]
        columns["compatible damping (%)"] = 100 * np.asarray(result.profile.damping)[:-1]
    return columns


def _write(folder: Path, final: Any, motions: dict[str, Any], dt: float, reference: str) -> None:
    import numpy as np

    from jaxseis.io._output import write_csv

    for name, acc in motions.items():
        js.io.write(folder / f"{name}.csv", js.io.Record(acc, dt, name, {}))
    freqs, periods = np.geomspace(0.1, min(25, 0.5 / dt), 512), np.geomspace(0.05, 10, 100)
    ratio = js.site.transfer_function(final, freqs, reference=reference)
    transfer = {"frequency (Hz)": freqs, "amplification": np.abs(ratio), "phase (rad)": np.angle(ratio)}
    write_csv(folder / "transfer.csv", transfer)
    base, surface = js.measures.pseudo_acceleration(np.stack(list(motions.values())), dt, periods)
    write_csv(
        folder / "spectra.csv", {"period (s)": periods, "base psa (gal)": base, "surface psa (gal)": surface}
    )


def run(args: argparse.Namespace) -> None:
    import numpy as np

    from jaxseis.io._output import json_text, new_folder, refuse_existing, write_csv

    if args.out:
        refuse_existing(args.out, args.force)
    profile, curves, record = _inputs(args)
    acc, dt, options = record.acc, record.dt, {"max_frequency": args.max_frequency, "pad": args.pad}
    result = None
    if any(curves):
        place = (
            {"reference": "within", "reference_depth": 0.0}
            if args.deconvolve
            else {"reference": args.reference}
        )
        limits = {"strain_ratio": args.strain_ratio, "max_iterations": args.max_iterations}
        result = js.site.equivalent_linear(profile, curves, acc, dt, **place, **limits, **options)
    final = profile if result is None else result.profile
    carry: Any = js.site.deconvolve if args.deconvolve else js.site.propagate
    found = np.asarray(carry(final, acc, dt, reference=args.reference, **options), float)
    if not np.isfinite(found).all():
        raise ValueError("the motion grew without bound on the way down: set or lower --max-frequency")
    motions = {"base": found, "surface": acc} if args.deconvolve else {"base": acc, "surface": found}

    period, kind, vs30 = js.site.ground_period(profile), js.site.ground_class(profile), js.site.vs30(profile)
    both = np.stack(list(motions.values()))
    peaks = {
        "pga (gal)": js.measures.pga(both),
        "pgv (cm/s)": js.measures.pgv(both, dt),
        "si (cm/s)": js.measures.spectrum_intensity(both, dt),
    }
    summary = {"ground_period": period, "ground_class": kind, "vs30": vs30, "reference": args.reference}
    summary |= {name: {key: value[i] for key, value in peaks.items()} for i, name in enumerate(motions)}
    method = "Linear analysis"
    if result is not None:
        summary |= {"converged": result.converged, "iterations": result.iterations, "misfit": result.misfit}
        verdict = "converged in" if result.converged else "NOT CONVERGED after"
        method = f"Equivalent-linear analysis, {verdict} {result.iterations} iterations"
    layers = _layers(profile, result)
    if args.out:
        with new_folder(args.out, args.force) as folder:
            _write(folder, final, motions, dt, args.reference)
            write_csv(folder / "layers.csv", layers)
            (folder / "site.json").write_text(json_text("site", 1, summary), encoding="utf-8")
            draw = partial(
                js.plot.site_response,
                profile,
                motions["base"],
                motions["surface"],
                dt,
                compatible=None if result is None else final,
                strain=None if result is None else result.strain,
                reference=args.reference,
                title=f"{args.record.name} through {args.profile.name}",
            )
            save_picture(folder / "site.png", draw)
    print(f"T_G {period:.3g} s (class {kind}), Vs30 {vs30:.0f} m/s. {method}.\n")
    print_table(list(layers), zip(*layers.values(), strict=True))
    print()
    print_table(
        ["motion", *peaks], zip([f"base ({args.reference})", "surface"], *peaks.values(), strict=True)
    )
    if args.out:
        print(f"\nWrote {args.out}")
