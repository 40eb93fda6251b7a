"""``jaxseis fit``: the rational spectrum of a record, or the attenuation law of a flatfile."""

import argparse
import io
import sys
from pathlib import Path
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output, print_table, save_picture
from jaxseis.cli._record import add_record_options, read_one

_EQUATIONS = {
    "power": "value = a 10^(b M) (D + 30)^c",
    "joyner-boore": "log10 value = a + b (M - 6) - log10 r + c r, with r = sqrt(D^2 + h^2)",
}

#: Beyond this factor between the record's duration and its median motion's, or this spectral misfit, warn.
_WORST_DURATION, _WORST_MISFIT = 1.5, 0.45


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
        "--form", choices=_EQUATIONS, default="power", help=f"default: power, {_EQUATIONS['power']}"
    )
    law.add_argument("--units", help="units of an acceleration (g, m/s2, ...), to convert it to gal")
    law.add_argument(
        "--drop", action="store_true", help="leave out rows with missing, zero or negative entries"
    )
    law.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="decimal mark: . or ,")
    law.add_argument("--encoding", help="code page of the text, such as cp1251")
    add_output(law, "attenuation.json, residuals.csv and fit.png", required=False)
    law.set_defaults(run=_run_attenuation)


def _prepare_output(args: argparse.Namespace) -> None:
    from jaxseis.io._output import refuse_existing

    if isinstance(sys.stdout, io.TextIOWrapper):  # A terminal may lack the letters of a label.
        sys.stdout.reconfigure(errors="replace")
    if args.out:
        if args.out.exists() and not args.out.is_dir():
            raise NotADirectoryError(f"{args.out} is a file: give --out a folder name")
        refuse_existing(args.out, args.force)


def _comparison_table(found: Any) -> dict[str, Any]:
    import numpy as np

    record, motions = np.hstack(found.record), np.column_stack(found.motions)
    spectrum = [f"psa {period:.3g}s (gal)" for period in found.periods.tolist()]
    return {
        "measure": ["arias (cm/s)", "d5-95 (s)", "pga (gal)", *spectrum],
        "record": record,
        **dict(zip(("16 %", "median", "84 %"), motions, strict=True)),
        "median / record": motions[1] / record,
    }


def _run_record(args: argparse.Namespace) -> int:
    import warnings

    import jax

    from jaxseis.io._output import new_folder, write_csv
    from jaxseis.io.stored._model import UNITS

    _prepare_output(args)
    record, band = read_one(args.file, args), tuple(args.band)
    fit = js.stochastic.fit(record.acc, record.dt, band=band, modulated=args.modulated)
    found = js.stochastic.compare(jax.random.key(0), record.acc, record.dt, fit.model, band=band)
    table, source = _comparison_table(found), f"{Path(args.file).name}, {record.component}"
    if args.out:
        with new_folder(args.out, args.force) as folder:
            js.io.write_model(
                folder / "model.json", fit, record.dt, len(record.acc), band=band, source=source
            )
            write_csv(folder / "comparison.csv", table)
            save_picture(folder / "fit.png", lambda: js.plot.record_fit(fit, found, record.dt, band=band))

    print(f"{source}, from {band[0]:g} to {band[1]:g} Hz\n")
    rows = zip(UNITS, (*fit.model, fit.onset), (*fit.std, fit.onset_std), UNITS.values(), strict=True)
    print_table(["parameter", "value", "std. error", "unit"], rows)
    print("\nThe record within the band, beside the model's motions")
    print_table(list(table), zip(*table.values(), strict=True))
    print(f"\nMisfit of the median spectrum: {found.misfit:.2f} rms in ln")
    ratio = table["median / record"][1]
    if max(ratio, 1 / ratio) > _WORST_DURATION or found.misfit > _WORST_MISFIT:
        warnings.warn(
            f"the model imitates this record poorly: its motions last {ratio:.2f} times as long, with a spectral "
            f"misfit of {found.misfit:.2f}. It has one burst and one spectral peak",
            stacklevel=1,
        )
    if args.out:
        print(f"For motions like this one: jaxseis simulate --model {args.out / 'model.json'} --out DIR")
    else:
        print("--out DIR keeps the model, with a picture.")
    return 0 if fit.converged else 1


def _laws(fit: Any) -> list[dict[str, Any]]:
    """A plain summary of each ground class, or of all records."""
    import jax
    import numpy as np

    fields = {name: getattr(fit, name) for name in ("params", "std", "scatter", "within", "between", "r")}
    counts = np.bincount(fit.records.ground) if fit.classes else [len(fit.residuals)]
    return [
        {"ground": name, "records": counts[i]} | jax.tree.map(lambda x, i=i: np.ravel(x)[i], fields)
        for i, name in enumerate(fit.classes or ["all"])
    ]


def _write_attenuation(folder: Path, args: argparse.Namespace, data: Any, fit: Any, label: str) -> None:
    import numpy as np

    from jaxseis.io._output import json_text, write_csv

    content = {
        "form": args.form,
        "equation": _EQUATIONS[args.form],
        "unit": data.unit,
        "laws": _laws(fit),
        "event_terms": dict(zip(fit.events, np.asarray(fit.event_terms), strict=True))
        if fit.events
        else None,
        "converged": fit.converged,
        "source": Path(args.file).name,
        "columns": data.columns,
        "dropped": data.dropped,
        "range": {
            name: [x.min(), x.max()]
            for name, x in (("magnitude", data.magnitude), ("distance", data.distance))
        },
    }
    (folder / "attenuation.json").write_text(json_text("attenuation", 1, content), "utf-8", errors="replace")
    residuals = np.asarray(fit.residuals)
    columns = {"line": data.lines, "event": data.event, "ground": data.ground, "magnitude": data.magnitude}
    columns |= {"distance (km)": data.distance, "value": data.value, "law": data.value / 10**residuals}
    columns["residual (log10)"] = residuals
    if fit.events:
        terms = np.asarray(fit.event_terms)[fit.records.event]
        columns |= {"event term (log10)": terms, "within-event residual (log10)": residuals - terms}
    write_csv(folder / "residuals.csv", {name: x for name, x in columns.items() if x is not None})
    save_picture(folder / "fit.png", lambda: js.plot.attenuation_fit(fit, label))


def _run_attenuation(args: argparse.Namespace) -> int:
    from jaxseis.io._output import new_folder

    _prepare_output(args)
    names = ("value", "magnitude", "distance", "event", "ground", "units", "drop", "encoding", "decimal")
    data = js.io.read_flatfile(args.file, **{name: getattr(args, name) for name in names})
    form = js.empirical.power_law if args.form == "power" else js.empirical.joyner_boore
    fit = js.empirical.fit_attenuation(*data[:3], event=data.event, ground=data.ground, form=form)
    label = data.columns["value"] + (f" ({data.unit})" if data.unit else "")
    if args.out:
        with new_folder(args.out, args.force) as folder:
            _write_attenuation(folder, args, data, fit, label)

    method = f"a term for each of {len(fit.events)} events" if fit.events else "least squares"
    print(_EQUATIONS[args.form])
    print(f"value: {label}; M: {data.columns['magnitude']}; D: {data.columns['distance']} (km)")
    print(f"{len(data.value)} records{f' ({data.dropped} dropped)' if data.dropped else ''}, {method}\n")
    scatters, rows = ["scatter", "within", "between"] if fit.events else ["scatter"], []
    for law in _laws(fit):
        rows.append(
            [law["ground"], law["records"], *law["params"], *(law[name] for name in scatters), law["r"]]
        )
        rows.append(["  std. error", None, *law["std"], *[None] * (len(scatters) + 1)])
    print_table(["ground", "records", *fit.params._fields, *scatters, "R"], rows)
    print("\nScatter is the standard deviation of log10 of the value.")
    if args.out:
        print(f"Wrote the law and its residuals to {args.out}")
    return 0 if fit.converged else 1
