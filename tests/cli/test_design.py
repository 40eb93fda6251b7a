import json
from importlib.resources import files

import numpy as np
import pytest

import jaxseis as js
from tests.workflows.test_design import DT, PERIODS, quake

STRENGTH = "[strength]                      # optional: required yield coefficients\nductility = [2, 4]"


@pytest.fixture
def source(tmp_path):
    """The example, made small."""
    path = tmp_path / "in.toml"
    path.write_text((files("jaxseis") / "examples" / "design.toml").read_text())
    edit(path, "[0.1, 5.0]", "[0.3, 2.0]")
    edit(path, "count = 100", "count = 12")
    edit(path, "count = 8", "count = 2")
    edit(path, "dt = 0.01", "dt = 0.01\nduration = 36\nlead = 3")
    return path


@pytest.fixture
def quick(source, monkeypatch):
    """The same without the strengths and the picture."""
    monkeypatch.setattr("jaxseis.workflows._design._suite.save_picture", lambda *_: None)
    edit(source, STRENGTH, "")
    return source


@pytest.fixture
def station(tmp_path):
    """The three files of a station, and a horizontal of another at a longer step."""
    folder = tmp_path / "records"
    folder.mkdir()
    for i, (name, component, dt) in enumerate(
        [("A", "000", DT), ("A", "090", DT), ("A", "UP", DT), ("B", "090", 0.02)]
    ):
        record = js.io.Record(quake(i), dt, component, {"event": "Quake", "station": name})
        js.io.write(folder / f"{name}{component}.AT2", record)
    return folder


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_suite_from_a_fault_and_a_second_one_over_it(cli, source, tmp_path, monkeypatch):
    out = tmp_path / "suite"
    code, printed, _ = cli("design", source, "--out", out)
    assert code == 0 and "2 of 2 motions match" in printed and "2 of 2 motions are accepted" in printed
    acc, fit = np.load(out / "acc.npy"), js.io.read_table(out / "fit.csv")
    np.testing.assert_allclose(js.io.read(out / "motion-1.AT2")[0].acc, acc[1], atol=0.01)
    target = np.asarray(js.design.highway_bridge(PERIODS, "L2-II", "II"))
    error = np.asarray(js.measures.response_spectrum(acc, DT, PERIODS).sa) / target - 1
    np.testing.assert_allclose(fit.numbers("worst misfit"), 100 * abs(error).max(-1), atol=1e-2)
    assert abs(acc[0] - acc[1]).max() > 100 and (out / "summary.png").stat().st_size > 20_000
    strength = js.io.read_table(out / "strength.csv").numbers("yield_coefficient").reshape(2, 2, 12)
    np.testing.assert_allclose(js.measures.ductility(acc, DT, PERIODS, strength[:, 1]), 4, rtol=0.01)
    stored = json.loads((out / "design.json").read_text())
    assert stored["accepted"] == [True, True] and "Motion 1: rupture 1" in (out / "report.html").read_text()
    for motion, onset in zip(acc, stored["onsets"], strict=True):
        assert onset > 2 and not motion[: int(onset / DT)].any()

    code, _, message = cli("design", source, "--out", out)
    assert code == 1 and "--force" in message
    monkeypatch.setattr("jaxseis.workflows._design._suite.save_picture", lambda *_: None)
    (out / "notes.txt").write_text("mine")
    edit(source, STRENGTH, "")
    edit(source, "count = 12", "count = 12\ntolerance = [1e-9, 1e-9]")
    code, _, message = cli("design", source, "--out", out, "--format", "csv", "--force")
    assert code == 1 and "2 of 2 did not converge" in message and "tolerance = [" in message
    names = {path.name for path in out.iterdir()}
    assert {"motion-0-unconverged.csv", "notes.txt"} <= names and not {"motion-0.AT2", "strength.csv"} & names


def test_the_fourier_method_keeps_a_records_phase(cli, quick, tmp_path):
    np.savetxt(tmp_path / "a.txt", quake(0))
    options = ("--record", tmp_path / "a.txt", "--dt", DT, "--units", "gal", "--pad", 6, "--format", "none")
    code, printed, _ = cli("design", quick, "--out", tmp_path / "out", "--method", "fourier", *options)
    assert code == 0 and "1 of 1 motions match" in printed
    ratio = np.fft.rfft(np.load(tmp_path / "out" / "acc.npy")[0]) / np.fft.rfft(np.pad(quake(0), 600))
    assert np.median(abs(np.angle(ratio[18:300]))) < 0.01


def test_the_fourier_method_gives_a_fault_the_papers_motion_and_names_its_faults(cli, quick, tmp_path):
    edit(quick, 'method = "wavelet"', 'method = "fourier"')
    edit(quick, "lead = 3", "lead = 10")
    code, _, message = cli("design", quick, "--out", tmp_path / "out", "--count", 1)
    assert code == 0 and "before the onset" in message and (tmp_path / "out" / "motion-0-failed.AT2").exists()


def test_every_record_is_used_and_keeps_its_step(cli, quick, station, tmp_path):
    named = ("--record", station / "A000.AT2", "--record", station / "B090.AT2")
    code, printed, _ = cli(
        "design", *named, quick, "--out", tmp_path / "out", "--method", "scale", "--remove-mean"
    )
    assert code == 0 and "2 of 2 motions are accepted" in printed
    first, second = (js.io.read(tmp_path / "out" / f"motion-{i}.AT2")[0] for i in range(2))
    assert (first.dt, second.dt) == (DT, 0.02) and np.corrcoef(second.acc, quake(3))[0, 1] > 0.99999
    assert np.load(tmp_path / "out" / "acc.npy").shape == (2, 4800)


def test_files_with_one_heading_are_all_used_in_their_order(cli, quick, tmp_path):
    paths = [tmp_path / f"{name}.AT2" for name in "cab"]
    for i, path in enumerate(paths):
        js.io.write(path, js.io.Record(quake(i), DT, "000", {"event": "Quake", "station": "A"}))
    assert cli("design", quick, "--out", tmp_path / "out", "--method", "none", "--record", *paths)[0] == 0
    np.testing.assert_allclose(np.load(tmp_path / "out" / "acc.npy"), [quake(i) for i in range(3)], atol=1e-3)


def test_a_folder_gives_its_complete_stations(cli, quick, station, tmp_path):
    options = ("--method", "scale", "--components", 3, "--record", station)
    code, _, message = cli("design", quick, "--out", tmp_path / "out", *options)
    assert code == 0 and "left out for lack of three components: B090.AT2" in message
    assert js.io.read(tmp_path / "out" / "motion-0-V.AT2")[0].meta["vertical"]
    assert js.io.read_table(tmp_path / "out" / "fit.csv").text("component") == ["H1", "H2", "V"]


def test_a_suite_that_fails_its_code_is_written_and_exits_with_1(cli, quick, station, tmp_path):
    edit(quick, "[suite]", '[rules]\ncode = "eurocode8"\nperiod = 1.0\n[suite]')
    code, printed, message = cli(
        "design", quick, "--out", tmp_path / "out", "--method", "none", "--record", station
    )
    assert (
        code == 1
        and "FAIL" in printed
        and "does not meet" in message
        and (tmp_path / "out" / "rules.csv").exists()
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--record", "AUP.AT2"), "is a vertical"),
        (("--record", "A000.AT2", "--record", "AUP.AT2"), "is a vertical"),
        (("--pair", "A000.AT2", "AUP.AT2"), "is a vertical"),
        (("--pair", "A000.AT2", "B090.AT2"), "--resample 0.01"),
        (("--pair", "A000.AT2"), "two horizontals"),
    ],
)
def test_bad_records_and_their_remedies(cli, quick, station, monkeypatch, options, message):
    monkeypatch.chdir(station)
    code, _, error = cli("design", quick, "--out", "out", *options)
    assert code == 1 and message in error


@pytest.mark.parametrize(
    "options",
    [("--pair", "A000.AT2", "B090.AT2", "--resample", 0.01), ("--record", "AUP.AT2", "--component", "UP")],
)
def test_the_remedies_work(cli, quick, station, monkeypatch, options):
    monkeypatch.chdir(station)
    assert cli("design", quick, "--out", "out", "--method", "scale", *options)[0] == 0


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("dt = 0.01", "dt = 0.2", (), "Nyquist"),
        ("duration = 36", "duration = 3", (), "too short for the longest period"),
        ("duration = 36", "duration = 8", (), "raise duration"),
        ("duration = 36", "duration = 1e9", (), "samples"),
        ("", "", ("--count", 0), "--count must be"),
        ("", "", ("--dt", 0.02), "--dt is for a record"),
        ("", "", ("--record", "missing.AT2"), "missing.AT2"),
        ("", "", ("--method", "fourier", "--components", 2), "one component"),
    ],
)
def test_bad_input_leaves_nothing(cli, source, tmp_path, old, new, options, message):
    edit(source, old, new)
    code, _, error = cli("design", source, "--out", tmp_path / "out", *options)
    assert code == 1 and message in error
    assert [path.name for path in tmp_path.iterdir()] == ["in.toml"]
