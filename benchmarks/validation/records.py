"""Real records against what their agencies published. Measures come from ``jaxseis measure``, in float32."""

import contextlib
import io
import json
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.signal

import jaxseis as js
from benchmarks.harness import Check, relative_error
from benchmarks.records import data_folder
from jaxseis.cli import main
from jaxseis.units import G

PEAKS = [
    ("K-NET layout, less its offset", "knet/*.NS", None, [104.414], "its header", 1e-5),
    ("Amatrice 2016 (ESM), 3 components", "esm/*", None, [850.80, 368.39, 391.37], "ESM", 2e-5),
    ("Loma Prieta (SMC), 3 components", "smc/0111?.smc", None, [104.4, 48.3, 70.4], "USGS", 1.1e-3),
    ("Loma Prieta (SMC), uneven and resampled", "smc/np*.smc", None, [228.4], "USGS", 2e-3),
    ("Willow Creek (CSMIP V2), 3 channels", "csmip/*.V2", None, [77.280, 20.529, 44.200], "CSMIP", 3e-5),
    ("El Centro, CSV in gal", "text/El_centro_NS.csv", "gal", [341.7], "341.7 gal", 2e-4),
    ("El Centro, columns in g", "text/elcentro_NS_full.dat", "g", [0.3487 * G], "0.3487 g", 2e-4),
    (
        "El Centro, CSV that names its units",
        "text/elcentro_chopra.csv",
        None,
        [0.31882 * G],
        "0.31882 g",
        2e-5,
    ),
    ("Kakogawa, columns under titles", "text/Kobe.dat", None, [0.3447 * G], "0.3447 g", 2e-4),
]
REFUSED = {
    "peer/RSN1106_KOBE_KJM000.VT2": "velocity",
    "text/KOBE_NS1.AT2": "count",
    "text/El_centro_NS.csv": "units",
}


def measure(*args: object) -> dict:
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        if main(["measure", *map(str, args), "--format", "json"]):
            raise RuntimeError(err.getvalue())
    return json.loads(out.getvalue())


def peer(data: Path) -> Iterator[Check]:
    table = data / "peer/RSN1106_psa.csv"
    published = np.loadtxt(table, delimiter=",", skiprows=1)
    kobe = measure(*sorted(data.glob("peer/RSN1106*0.AT2")), "--periods", table)["components"]
    psa = [row["spectra"]["psa (gal)"] for row in kobe]
    yield Check(
        "Kobe 1995 PSA, both horizontals, 111 periods",
        "PEER",
        relative_error(psa, G * published.T[1:3]),
        2e-3,
    )
    for name, heading, values in (
        ("SI", "si (cm/s)", [114.39, 87.11]),
        ("PGV", "pgv (cm/s)", [91.07, 76.08]),
        ("Arias intensity", "arias (cm/s)", [839.0, 543.5]),
    ):
        error = relative_error([row[heading] for row in kobe], values)
        yield Check(f"Kobe 1995 {name}", f"independent: {values[0]} and {values[1]} cm/s", error, 3e-3)
    result = measure(data / "peer/NIS090.AT2", *sorted(data.glob("peer/RSN6*")), "--periods", "1")
    si = {row["component"]: row["si (cm/s)"] for row in result["components"]}
    yield Check(
        "Nishi-Akashi SI (old PEER header)", "independent: 45.37 cm/s", relative_error(si["090"], 45.37), 3e-3
    )
    yield Check("El Centro 180 SI", "independent: 34.35 cm/s", relative_error(si["180"], 34.35), 3e-3)


def jma(data: Path) -> Iterator[Check]:
    sensors = measure(data / "jma/AA06EA01.csv", data / "jma/Q4169D2004.csv", "--periods", "1")["sensors"]
    for name, values, reference, limit in (
        ("reported", [5.1, 4.6], "JMA", 0.0),
        ("intensity", [5.154, 4.683], "independent", 3e-4),
    ):
        error = relative_error([sensor[f"jma {name}"] for sensor in sensors], values)
        what = f"JMA intensity of two records, {'unrounded' if limit else 'as reported'}"
        yield Check(what, f"{reference}: {values[0]} and {values[1]}", error, limit)


def csmip(data: Path) -> Iterator[Check]:
    lines = (data / "csmip/CE89146.V3").read_text().splitlines()

    def block(start: int) -> np.ndarray:
        return np.array(" ".join(lines[start : start + 13]).split(), float)[:78]

    periods = block(next(i for i, line in enumerate(lines) if line.startswith("Fourier amplitude")) - 13)
    start = next(i for i, line in enumerate(lines) if re.match("Damping = .* Data of Sd", line)) + 1
    record = js.io.read(data / "csmip/CE89146.V2")[0]
    expected = [block(start + 13 * i) * unit for i, unit in enumerate((2.54, 2.54, G))]
    ours = js.measures.response_spectrum(record.acc, record.dt, periods)
    error = relative_error([ours.sd, ours.sv, ours.sa], expected)
    yield Check("Willow Creek Sd, Sv and Sa, 78 periods", "CSMIP's V3 file, of 3 digits", error, 5e-3)


def refused(path: Path, cause: str) -> bool:
    try:
        js.io.read(path)
    except js.io.FormatError as error:
        return cause in str(error)
    return False


def filters() -> Iterator[Check]:
    noise = np.random.default_rng(0).standard_normal(60_000)
    sos = scipy.signal.butter(4, [0.05, 25], "bandpass", fs=200, output="sos")
    for name, peer_filter in (("causal", scipy.signal.sosfilt), ("zero-phase", scipy.signal.sosfiltfilt)):
        ours = js.signal.butterworth(noise.astype(np.float32), 0.005, 0.05, 25, zero_phase=name != "causal")
        expected = peer_filter(sos, noise)
        error = float(np.abs(ours - expected).max() / np.abs(expected).max())
        yield Check(f"Butterworth 0.05-25 Hz on 300 s, {name}, float32", "SciPy in float64", error, 1e-4)


def rows() -> Iterator[Check]:
    yield from filters()
    if (data := data_folder()) is None:
        return
    for check in (peer, jma, csmip):
        yield from check(data)
    for what, pattern, units, peaks, reference, limit in PEAKS:
        with warnings.catch_warnings(action="ignore"):
            records = [
                record for path in sorted(data.glob(pattern)) for record in js.io.read(path, units=units)
            ]
        yield Check(
            f"Peak: {what}", reference, relative_error([np.abs(r.acc).max() for r in records], peaks), limit
        )
    missed = np.mean([not refused(data / name, cause) for name, cause in REFUSED.items()])
    yield Check(
        "Velocity, a pasted header and unnamed units: share not refused", "3 real files", float(missed), 0.0
    )
