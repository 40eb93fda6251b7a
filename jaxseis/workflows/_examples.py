"""Inputs to try the commands on."""

from importlib import resources

import jax
import numpy as np

import jaxseis as js
from jaxseis.workflows._common import PathLike, fixed_random_streams, new_folder


@fixed_random_streams()
def write_examples(out: PathLike, *, force: bool = False) -> list[str]:
    """Write the example inputs and a simulated ``record.AT2`` into the folder ``out``, and return their names."""
    with new_folder(out, force) as folder:
        for file in (resources.files("jaxseis") / "examples").iterdir():
            (folder / file.name).write_bytes(file.read_bytes())
        model = js.stochastic.scenario(7.0, 50.0)
        acc = js.stochastic.simulate(jax.random.key(0), model, 0.01, 3500, at_rest=True)
        meta = {"event": "Simulated M 7 at 50 km", "station": "bedrock"}
        js.io.write(folder / "record.AT2", js.io.Record(np.asarray(acc), 0.01, "H1", meta))
        return sorted(file.name for file in folder.iterdir())
