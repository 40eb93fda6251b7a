import csv
import io
import json

import jax
import numpy as np
import pytest
import scipy.signal

import jaxseis as js
from tests import formats
from tests.formats import ACC
from tests.helpers import burst

PERIODS = ("--periods", "0.2,1")


@pytest.fixture
def files(tmp_path):
    def write(*texts):
        paths = [tmp_path / f"record{i}" for i in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return paths

    return write


@pytest.fixture
def measure(cli):
    def run(*args, code=0):
        status, out, err = cli("measure", *PERIODS, *args, "--format", "json")
        assert status == code, err
        return json.loads(out), err

    return run


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def displacement(acc, period):
    w = 2 * np.pi / period
    return scipy.signal.lsim(([1.0], [1, 0.1 * w, w * w]), acc, 0.01 * np.arange(len(acc)))[1]


def test_components_and_rotd_against_scipy_and_a_plain_rotation(files, measure):
    result, _ = measure(*files(formats.csmip()))
    assert (result["format"], result["version"], result["errors"]) == ("jaxseis-measures", 1, [])
    for row, acc in zip(result["components"], ACC, strict=True):
        assert row["pga (gal)"] == pytest.approx(np.abs(acc).max())
        assert row["cav (cm/s)"] == pytest.approx(np.trapezoid(np.abs(acc), dx=0.01), rel=1e-5)
        expected = [np.abs(displacement(acc, period)).max() for period in (0.2, 1)]
        assert row["spectra"]["sd (cm)"] == pytest.approx(expected, rel=1e-4)
    [sensor] = result["sensors"]
    angles = np.radians(np.arange(180))[:, None]
    peaks = np.abs(np.cos(angles) * displacement(ACC[0], 1) + np.sin(angles) * displacement(ACC[1], 1)).max(
        -1
    )
    assert sensor["spectra"]["rotd50 psa (gal)"][1] == pytest.approx(
        4 * np.pi**2 * np.median(peaks), rel=1e-4
    )
    assert sensor["jma intensity"] == pytest.approx(float(js.measures.jma_intensity(ACC, 0.01)), abs=1e-4)


def test_kiknet_sensors_are_paired_apart_and_the_flatfile_holds_the_surface(files, cli, tmp_path):
    order = [5, 0, 3, 2, 1, 4]
    texts = [formats.knet(ACC[i % 3] * (1 if i > 2 else 0.2), str(i + 1), station="=A1") for i in order]
    paths = files(*texts, formats.knet(ACC[2], station="TST002", latitude=35.5))
    code, out, _ = cli("measure", *paths, *PERIODS, "--out", tmp_path / "out")
    assert code == 0
    assert "EW2+NS2" not in out and "NS2+EW2+UD2" in out and "NS1+EW1+UD1" in out
    first, second = rows((tmp_path / "out/flatfile.csv").read_text())
    assert (first["station"], first["horizontals"], second["horizontals"]) == ("'=A1", "2", "1")
    flatfile, peaks = js.io.read_table(tmp_path / "out/flatfile.csv"), np.abs(ACC).max(-1)
    assert flatfile.text("event") == ["2020-01-02T03:04:00+09:00"] * 2
    assert flatfile.numbers("magnitude").tolist() == [6.5, 6.5]
    assert flatfile.numbers("distance (km)") == pytest.approx([111.195, 55.597], rel=1e-4)
    assert flatfile.numbers("pga (gal)") == pytest.approx([np.sqrt(peaks[0] * peaks[1]), peaks[2]], rel=1e-5)
    assert len(rows((tmp_path / "out/spectra.csv").read_text())) == 2 * (7 + 2)
    code, out, err = cli("measure", *paths, "--out", tmp_path / "out")
    assert (code, out) == (1, "") and "--force" in err


def test_one_bad_file_is_reported_and_the_rest_are_measured(files, cli, tmp_path):
    paths = files(formats.peer(), formats.knet()[:900], formats.plain("t,acc"))
    code, out, err = cli(
        "measure", *paths, tmp_path / "absent", *PERIODS, "--units", "gal", "--format", "csv"
    )
    assert code == 1
    assert "record1: the header's count" in err and "absent" in err and "the file's own is used" in err
    assert [float(row["pga (gal)"]) for row in rows(out)] == pytest.approx([np.abs(ACC[0]).max()] * 2)


def test_components_are_aligned_by_their_start_times(files, measure):
    late = {"STREAM": "HNN", "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS": "20200102_030410.300"}
    result, _ = measure(*files(formats.esm(ACC[0]), formats.esm(ACC[0, 5:], **late)))
    assert result["sensors"][0]["rotd100 pga (gal)"] == pytest.approx(np.sqrt(2) * np.abs(ACC[0]).max())


def test_components_that_do_not_belong_together_are_not_rotated(files, measure):
    result, err = measure(*files(formats.esm(), formats.esm(STREAM="HNN", SAMPLING_INTERVAL_S=0.02)), code=1)
    assert "different time steps" in err and len(result["components"]) == 2 and not result["sensors"]
    result, err = measure(
        *files(formats.peer(), formats.peer(title="Test Bay, 1/16/1995, Port, Pier 2, 45")), code=1
    )
    assert "right angles" in err and not result["sensors"]
    result, err = measure(*files(formats.plain("t,a1,a2", "{0:.2f},{1:.3f},{2:.3f}")), "--units", "gal")
    assert "not paired" in err and not result["sensors"]


def test_thirty_lengths_need_no_compilation(files, measure):
    titles = [f"Test Bay, 1/16/1995, Pier {i // 2}, {90 * (i % 2)}" for i in range(30)]
    paths = files(*(formats.peer(burst(300 + 97 * i), title) for i, title in enumerate(titles)))
    events = []

    def listen(event, *_, **__):
        events.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        result, _ = measure(*paths)
        assert (len(result["components"]), len(result["sensors"])) == (30, 15)
        assert not [event for event in events if "compile" in event and "trace" not in event]
        jax.jit(lambda x: x + 1)(1.0)
        assert any("mlir" in event for event in events)
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)


def test_highpass_removes_a_drift_that_is_otherwise_reported(files, measure):
    wave = 100 * np.sin(2 * np.pi * 2 * 0.01 * np.arange(2000)) * np.hanning(2000)
    paths = files(formats.peer(wave + 2))
    assert "baseline drifts" in measure(*paths)[1]
    result, err = measure(*paths, "--highpass", 0.4)
    assert not err
    assert result["components"][0]["pgd (cm)"] == pytest.approx(100 / (4 * np.pi) ** 2, rel=0.01)


def test_strength_spectrum_and_picture(files, measure, tmp_path):
    options = ("--ductility", 3, "--hysteresis", "bilinear", "--plot", tmp_path / "a.png")
    result, _ = measure(*files(formats.peer()), *options)
    spectra = result["components"][0]["spectra"]
    assert spectra["converged"] == [True, True]
    demand = js.measures.ductility(
        ACC[0], 0.01, [0.2, 1], spectra["yield coefficient"], hysteresis="bilinear"
    )
    np.testing.assert_allclose(demand, 3, rtol=0.01)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("--periods", "1,x"),
        ("--periods", "1,-2"),
        ("--periods", "5:1:9"),
        ("--damping", 5),
        ("--ductility", 0.5),
        ("--plot", "a.doc"),
    ],
)
def test_a_bad_option_is_named_before_any_file_is_read(cli, option, value):
    code, out, err = cli("measure", "absent", option, value)
    assert (code, out) == (1, "") and option in err and "absent" not in err


def test_kobe_matches_peer(data, measure):
    published = np.loadtxt(data / "peer/RSN1106_psa.csv", delimiter=",", skiprows=1)
    for column, (name, si) in enumerate((("000", 114.39), ("090", 87.11)), 1):
        result, _ = measure(
            data / f"peer/RSN1106_KOBE_KJM{name}.AT2", "--periods", data / "peer/RSN1106_psa.csv"
        )
        [row] = result["components"]
        np.testing.assert_allclose(row["spectra"]["psa (gal)"], js.units.G * published[:, column], rtol=2e-3)
        assert row["si (cm/s)"] == pytest.approx(si, rel=3e-3)
