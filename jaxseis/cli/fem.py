"""``jaxseis fem``: the intensity along an uncertain section, from a record at one point."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, print_table, save_picture
from jaxseis.cli._record import add_record_options, read_one


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "fem",
        help="intensity and its scatter along a two-dimensional section",
        description="From a record at one point of a section, find the rms motion at every other surface point "
        "as a ratio alpha, its coefficient of variation (COV), and the elements that cause it.",
    )
    parser.add_argument(
        "section", type=Path, metavar="SECTION", help="TOML of the ground and its uncertainty"
    )
    parser.add_argument("record", type=Path, metavar="RECORD", help="the horizontal motion at record_at")
    parser.add_argument(
        "--target",
        type=float,
        metavar="X",
        help="x of the sensitivity map's point (default: the largest alpha)",
    )
    parser.add_argument(
        "--frequencies", type=int, default=128, metavar="N", help="how many to solve (default: 128)"
    )
    parser.add_argument(
        "--monte-carlo", type=int, metavar="N", help="check the COV with this many realizations"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the realizations (default: 0)")
    parser.add_argument("--histories", action="store_true", help="write the motion of every surface node")
    add_output(parser, "the tables and the picture", required=False)
    add_record_options(parser)
    parser.set_defaults(run=run)


def _check(args: argparse.Namespace, x: Any) -> None:
    for name, value in (("--frequencies", args.frequencies), ("--monte-carlo", args.monte_carlo)):
        if value is not None and not 2 <= value <= 100_000:
            raise ValueError(f"{name} must be from 2 to 100,000, but is {value}")
    if not 0 <= args.seed < 2**31:
        raise ValueError(f"--seed must be from 0 to {2**31 - 1}, but is {args.seed}")
    if args.target is not None and not x[0] <= args.target <= x[-1]:
        raise ValueError(
            f"--target is {args.target:g}, outside the section, which runs from {x[0]:g} to {x[-1]:g}"
        )
    if args.histories and not args.out:
        raise ValueError("--histories needs a folder: give --out")


def _target(args: argparse.Namespace, ground: Any, alpha: Any) -> int:
    """The node asked for, or else that of the largest alpha, or else one half the section away from A."""
    x = ground.mesh.x[:, 0]
    if args.target is not None:
        return int(abs(x - args.target).argmin())
    return int(alpha.argmax()) if alpha.max() > 1.01 else (ground.reference + len(x) // 2) % len(x)


def _histories(ground: Any, record: Any) -> dict[str, Any]:
    import numpy as np

    options = {"max_frequency": ground.max_frequency, "reference": ground.reference, "sides": ground.sides}
    motion = np.asarray(js.fem.propagate(ground.mesh, ground.material, record.acc, record.dt, **options))
    columns = {"time (s)": np.arange(len(record.acc)) * record.dt}
    for axis, name in enumerate(("horizontal", "vertical")):
        columns |= {f"{name} {node} (gal)": acc for node, acc in enumerate(motion[:, axis])}
    return columns


def _simulated(args: argparse.Namespace, problem: Any) -> dict[str, Any]:
    from tqdm import tqdm

    with tqdm(total=args.monte_carlo, unit="realization", disable=None, leave=False) as bar:
        result = problem.monte_carlo(args.seed, args.monte_carlo, bar.update)
    return {"mc alpha": result.mean, "mc cov": result.cov, "mc cov error": result.std_error / result.mean}


def run(args: argparse.Namespace) -> None:
    import numpy as np

    from jaxseis.fem._study import cov_by_kind, record_band, relative_sensitivity, study
    from jaxseis.io._output import json_text, new_folder, refuse_existing, write_csv

    if args.out:
        refuse_existing(args.out, args.force)
    ground, record = js.io.read_section(args.section), read_one(args.record, args)
    mesh, reference = ground.mesh, ground.reference
    x = mesh.x[:, 0]
    _check(args, x)
    freqs, amplitude, rms, kept = record_band(record.acc, record.dt, ground.max_frequency, args.frequencies)
    scatter = ground.cov, ground.incident_cov, ground.correlation_length
    problem = study(mesh, ground.material, freqs, amplitude, reference, *scatter, ground.sides)
    result = problem.first_order()
    if kept < 0.5:
        warnings.warn(
            f"only {100 * kept:.0f} % of the record's power lies in the band: raise max_frequency",
            stacklevel=1,
        )

    alpha, kinds = np.asarray(result.mean), cov_by_kind(result)
    target = _target(args, ground, alpha)
    surface = {
        "node": np.arange(len(x)),
        "x (m)": x,
        "z (m)": mesh.z[:, 0],
        "alpha": alpha,
        "rms (gal)": rms * alpha,
    }
    surface |= {"cov": result.cov} | {f"cov {name}": cov for name, cov in kinds.items()}
    curves = {"total": result.cov} | {name: cov for name, cov in kinds.items() if cov.any()}
    if args.monte_carlo:
        surface |= _simulated(args, problem)
        curves["Monte Carlo"] = surface["mc cov"]
    slopes = relative_sensitivity(result, problem.mean, target)
    share = np.sum([part[target] for part in result.share[:4]], 0)
    elements = {"element": np.arange(len(share)), "x (m)": mesh.centres[:, 0], "z (m)": mesh.centres[:, 1]}
    elements |= {"vs (m/s)": ground.material.vs, "share of variance": share}
    elements |= {f"sensitivity {name}": slope for name, slope in slopes.items()}

    if args.out:
        summary: dict[str, Any] = {
            "columns": mesh.shape[0],
            "rows": mesh.shape[1],
            "reference": reference,
            "target": target,
        }
        summary |= {"max_frequency": freqs[-1], "frequencies": len(freqs), "power_in_band": kept, "rms": rms}
        summary |= {"sides": ground.sides, "monte_carlo": args.monte_carlo, "seed": args.seed}
        with new_folder(args.out, args.force) as folder:
            write_csv(folder / "surface.csv", surface)
            write_csv(folder / "elements.csv", elements)
            if args.histories:
                write_csv(folder / "histories.csv", _histories(ground, record))
            (folder / "fem.json").write_text(json_text("fem", 1, summary), encoding="utf-8")
            shown = mesh, ground.material, alpha, curves, slopes["young"], reference, target
            title = f"{args.record.name} on {args.section.name}"
            save_picture(folder / "fem.png", lambda: js.plot.section_scatter(*shown, title=title))

    print(
        f"{mesh.shape[0]} x {mesh.shape[1]} elements. The record is at x = {x[reference]:.4g} m, and "
        f"{100 * kept:.0f} % of its power lies in the band of 0-{freqs[-1]:.3g} Hz.\n"
    )
    nodes = np.unique([*np.linspace(0, len(x) - 1, 13).round().astype(int), reference, target])
    names = [name for name in surface if name not in ("node", "z (m)")]
    print_table(
        names, zip(*(np.round(np.asarray(surface[name], float)[nodes], 4) for name in names), strict=True)
    )
    if share.any():
        print(f"\nThe elements behind most of the variance at x = {x[target]:.4g} m:\n")
        names, leading = list(elements)[:5], np.argsort(-share)[:5]
        print_table(names, zip(*(elements[name][leading] for name in names), strict=True))
    if args.out:
        print(f"\nWrote {args.out}")
