import json
from importlib.resources import files

import numpy as np
import pytest

import jaxseis as js
from tests.helpers import burst

PERIODS = np.geomspace(0.3, 2, 12)


@pytest.fixture
def source(tmp_path):
    """The example, made small."""
    text = (files("jaxseis") / "examples" / "design.toml").read_text()
    text = (
        text.replace("[0.1, 5.0]", "[0.3, 2.0]")
        .replace("count = 100", "count = 12")
        .replace("count = 8", "count = 2")
    )
    (tmp_path / "in.toml").write_text(text.replace("dt = 0.01", "dt = 0.01\nduration = 24\nlead = 5"))
    return tmp_path / "in.toml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_a_suite_from_a_fault_and_a_second_one_over_it(cli, source, tmp_path, monkeypatch):
    out = tmp_path / "suite"
    code, printed, _ = cli("design", source, "--out", out, "--count", 2)
    assert code == 0 and "2 of 2 motions match" in printed
    acc, fit = np.load(out / "acc.npy"), js.io.read_table(out / "fit.csv")
    np.testing.assert_allclose(js.io.read(out / "motion-1.AT2")[0].acc, acc[1], atol=0.01)
    error = (
        js.measures.response_spectrum(acc, 0.01, PERIODS).sa
        / js.design.highway_bridge(PERIODS, "L2-II", "II")
        - 1
    )
    np.testing.assert_allclose(fit.numbers("worst misfit"), 100 * abs(error).max(-1), atol=1e-3)
    assert abs(acc[0] - acc[1]).max() > 100 and (out / "summary.png").stat().st_size > 20_000
    strength = js.io.read_table(out / "strength.csv").numbers("yield_coefficient").reshape(2, 2, 12)
    np.testing.assert_allclose(js.measures.ductility(acc, 0.01, PERIODS, strength[:, 1]), 4, rtol=0.01)
    assert json.loads((out / "design.json").read_text())["converged"] == [True, True]

    code, _, message = cli("design", source, "--out", out)
    assert code == 1 and "--force" in message
    monkeypatch.setattr("jaxseis.workflows._design.save_picture", lambda *_: None)
    (out / "notes.txt").write_text("mine")
    edit(source, "ductility = [2, 4]", "")
    edit(source, "[strength]", "")
    edit(source, "count = 12", "count = 12\ntolerance = [1e-9, 1e-9]")
    edit(source, "lead = 5", "lead = 5\ncausal = true")
    code, _, message = cli("design", source, "--out", out, "--count", 2, "--format", "csv", "--force")
    assert code == 1 and "2 of 2 did not converge" in message
    names = {path.name for path in out.iterdir()}
    assert {"motion-0-unconverged.csv", "notes.txt"} <= names and not {"motion-0.AT2", "strength.csv"} & names
    assert not np.load(out / "acc.npy")[:, :400].any()


def test_a_record_in_place_of_the_fault(cli, source, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxseis.workflows._design.save_picture", lambda *_: None)
    edit(source, "ductility = [2, 4]", "")
    edit(source, "[strength]", "")
    np.savetxt(tmp_path / "a.txt", burst(2000))
    options = ("--record", tmp_path / "a.txt", "--dt", 0.01, "--units", "gal", "--pad", 2, "--format", "none")
    code, printed, _ = cli("design", source, "--out", tmp_path / "out", *options)
    assert code == 0 and "1 of 1 motions match" in printed
    ratio = np.fft.rfft(np.load(tmp_path / "out" / "acc.npy")[0]) / np.fft.rfft(np.pad(burst(2000), 200))
    assert abs(np.angle(ratio[12:200])).max() < 0.01


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        ("dt = 0.01", "dt = 0.2", (), "Nyquist"),
        ("duration = 24", "duration = 3", (), "too short for the longest period"),
        ("duration = 24", "duration = 8", (), "raise duration"),
        ("duration = 24", "duration = 1e9", (), "samples"),
        ("", "", ("--count", 0), "count must be"),
        ("", "", ("--dt", 0.02), "--dt is for a record"),
        ("", "", ("--record", "missing.AT2"), "missing.AT2"),
    ],
)
def test_bad_input_leaves_nothing(cli, source, tmp_path, old, new, options, message):
    edit(source, old, new)
    code, _, error = cli("design", source, "--out", tmp_path / "out", *options)
    assert code == 1 and message in error
    assert [path.name for path in tmp_path.iterdir()] == ["in.toml"]
