"""Published check tables, and how far the models are from them."""

import csv
import warnings
from collections import defaultdict

import numpy as np

from jaxseis import gmm, io, units, workflows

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


#: Crustal records of M >= 5 within 200 km in the New Zealand Strong Motion Database, against bssa14 and as16:
#: the records, the events, the bias, tau and phi, and the model's mean tau and phi.
NEW_ZEALAND = {
    "pga": (1080, 40, -0.26, 0.50, 0.59, 0.35, 0.49),
    "pgv": (1080, 40, -0.01, 0.34, 0.58, 0.35, 0.53),
    "psa_0.2": (1080, 40, -0.22, 0.52, 0.65, 0.31, 0.55),
    "psa_1": (1076, 39, 0.08, 0.33, 0.73, 0.31, 0.62),
    "psa_3": (984, 29, 0.03, 0.28, 0.67, 0.35, 0.62),
    "d5_95": (1080, 40, 0.08, 0.24, 0.44, 0.24, 0.37),
}


def new_zealand(folder):
    """Our values for `NEW_ZEALAND`."""
    options = {"where": ["kind=crustal", "mag>=5", "rrup<=200"], "columns": {"z1": None}, "units": "g"}
    with warnings.catch_warnings(action="ignore"):
        table = io.read_table(folder / "nz_flatfile.csv")
        found = workflows.flatfile_residuals(table, "bssa14", measures=list(NEW_ZEALAND), **options).summary
    return np.transpose(
        [found[name] for name in ("records", "events", "bias", "tau", "phi", "model tau", "model phi")]
    )
