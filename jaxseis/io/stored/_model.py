"""The JSON file of a fitted record's model."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxseis import _checks
from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike, json_text, new_file, read_json
from jaxseis.stochastic import RationalSpectrum, RecordFit

_KIND, _VERSION = "model", 1
UNITS = {
    "peak_rms": "gal",
    "peak_time": "s",
    "frequency": "Hz",
    "frequency_rate": "Hz/s",
    "bandwidth": "",
    "bandwidth_rate": "1/s",
    "onset": "s",
}


class StoredModel(NamedTuple):
    """A fitted ``model``, its ``onset`` in s and ``band`` in Hz, and its record's ``dt`` and length ``n``."""

    model: RationalSpectrum
    onset: float
    band: tuple[float, float]
    dt: float
    n: int


def _stored(content: dict[str, Any]) -> StoredModel:
    fields = content["model"]
    if not isinstance(fields, dict) or set(fields) != set(RationalSpectrum._fields):
        raise ValueError(f"model must have the keys {', '.join(RationalSpectrum._fields)}, and no others")
    model, band = RationalSpectrum(**fields), _checks.non_negative("band", content["band"], np.float64)
    model.checked()
    if band.shape != (2,) or band[0] >= band[1]:
        raise ValueError(f"band must be two rising frequencies in Hz, but is {band.tolist()}")
    return StoredModel(
        RationalSpectrum(*map(float, model)),
        float(_checks.scalar("onset", _checks.finite("onset", content["onset"], np.float64))),
        (float(band[0]), float(band[1])),
        float(_checks.time_step(content["dt"], np.float64)),
        _checks.count("n", content["n"], 2),
    )


def write_model(
    path: PathLike,
    fit: RecordFit,
    dt: float,
    n: int,
    *,
    band: tuple[float, float] | None = None,
    source: str = "",
    force: bool = False,
) -> None:
    """Write the `stochastic.fit` of one record as JSON, for `read_model` and ``jaxseis simulate --model``.

    Args:
        path: The file.
        fit: The fit.
        dt: The record's time step in s.
        n: Its number of samples.
        band: The band of the fit, if it was not the default.
        source: A note of where the record came from.
        force: Overwrite an existing file.
    """
    band = (0.1, 10.0) if band is None else band
    stored = _stored({"model": fit.model._asdict(), "onset": fit.onset, "band": band, "dt": dt, "n": n})
    std = fit.std._asdict() | {"onset": fit.onset_std}
    extra = {"std": std, "units": UNITS, "loss": fit.loss, "converged": fit.converged, "source": source}
    with new_file(path, force) as scratch:
        scratch.write_text(json_text(_KIND, _VERSION, stored._asdict() | extra), "utf-8", errors="replace")


def read_model(path: PathLike) -> StoredModel:
    """Read the ``model.json`` of ``jaxseis fit record`` or `write_model`, or the folder that holds it.

    Simulate with ``stochastic.simulate(key, stored.model, stored.dt, n, band=stored.band)``.
    """
    path = Path(path) / "model.json" if Path(path).is_dir() else path
    content = read_json(path, _KIND, _VERSION)
    try:
        stored = _stored(content)
    except KeyError as error:
        raise FormatError(f"{path} lacks the key {error}") from None
    except (ValueError, TypeError) as error:
        raise FormatError(f"{path}: {error}") from None
    if content.get("converged") is False:
        warnings.warn(f"{path} comes from a fit that did not converge", stacklevel=2)
    return stored
