"""``jaxseis examples``: inputs to try the other commands on."""

import argparse
from importlib import resources
from typing import Any

import jaxseis as js
from jaxseis.cli._common import add_output


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "examples",
        help="write example inputs for the other commands",
        description="Write example inputs, and record.AT2: a simulated motion of M 7 at 50 km.",
    )
    add_output(parser, "the examples")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    import jax
    import numpy as np

    from jaxseis.io._output import new_folder

    with new_folder(args.out, args.force) as folder:
        for file in (resources.files("jaxseis") / "examples").iterdir():
            (folder / file.name).write_bytes(file.read_bytes())
        acc = js.stochastic.simulate(
            jax.random.key(0), js.stochastic.scenario(7.0, 50.0), 0.01, 3500, at_rest=True
        )
        meta = {"event": "Simulated M 7 at 50 km", "station": "bedrock"}
        js.io.write(folder / "record.AT2", js.io.Record(np.asarray(acc), 0.01, "H1", meta))
        names = sorted(file.name for file in folder.iterdir())
    print(f"Wrote {', '.join(names)} to {args.out}")
