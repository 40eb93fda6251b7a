"""Published check tables, and how far the models are from them."""

import csv
import warnings
from collections import defaultdict

import numpy as np

from jaxseis import gmm, units

LABELS = ("kind", "region", "basin", "measure")
RESULTS = ("median", "sigma", "tau", "phi")
FUNCTIONS = {name: getattr(gmm, name) for name in (*gmm.MODELS, "as16")} | {"ga11_vh": gmm.ga11}


def read(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def worst_error(folder, name):
    """The largest relative error of any median or standard deviation in a model's table."""
    groups = defaultdict(list)
    for row in read(folder / f"{name}.csv"):
        given = tuple(key for key, cell in row.items() if cell and key not in (*RESULTS, "source", "period"))
        groups[given, row.get("measure")].append(row)
    errors = []
    for (given, measure), rows in groups.items():
        inputs = {key: np.array([row[key] for row in rows], str if key in LABELS else "f4") for key in given}
        if "pga_ref" in inputs:
            inputs["pga_ref"] = inputs["pga_ref"] * units.G
        magnitude = inputs.pop("mag")
        with warnings.catch_warnings(action="ignore"):
            if measure:
                found, scale = gmm.as16(magnitude, **inputs | {"measure": measure}), 1
            else:
                periods = np.array([row["period"] for row in rows], float)
                every = FUNCTIONS[name](periods, magnitude, **inputs)
                found = gmm.Prediction(*(None if x is None else np.diagonal(x) for x in every))
                scale = np.where((periods >= 0) & (name != "ga11_vh"), units.G, 1)
        assert found.median.dtype == np.float32
        for key, values in found._replace(median=np.asarray(found.median) / scale)._asdict().items():
            errors += [float(values[i]) / float(row[key]) - 1 for i, row in enumerate(rows) if row[key]]
    return np.abs(errors).max()
