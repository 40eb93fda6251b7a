import errno
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxseis as js
from jaxseis.cli import main
from jaxseis.io.stored import _run
from tests import oracles

SCENARIO = ("--magnitude", "6", "--distance", "30")
OPTIONS = (
    *SCENARIO,
    "--dt",
    "0.04",
    "--periods",
    "0.5,1",
    "--seed",
    "7",
    "--chunk-size",
    "10",
    "--count",
    "2000",
)
FILES = ["acc.npy", "measures.csv", "run.json", "spectra.csv", "summary.png"]


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def assert_same(folder, other):
    assert names(folder) == FILES
    for name in FILES[:-1]:
        assert (folder / name).read_bytes() == (other / name).read_bytes(), name


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    assert main(["simulate", *OPTIONS, "--out", str(folder)]) == 0
    return folder


def test_the_files_hold_the_librarys_motions_and_their_measures(whole):
    assert names(whole) == FILES
    acc, dt, settings = js.io.read_run(whole)
    assert acc.shape == (2000, 400) and settings["scenario"]["magnitude"] == 6
    key = jax.random.fold_in(jax.random.key(7), 1234)
    expected = js.stochastic.simulate(key, js.stochastic.scenario(6.0, 30.0), dt, 400, at_rest=True)
    np.testing.assert_allclose(acc[1234], expected, atol=1e-3)
    np.testing.assert_allclose(
        js.io.read_table(whole / "measures.csv").numbers("pga"), np.abs(acc).max(-1), rtol=1e-5
    )
    lines = (whole / "spectra.csv").read_text().splitlines()
    assert lines[0] == "member,psa 0.5s (gal),psa 1s (gal)"
    psa = oracles.spectrum(acc[-1], dt, [0.5, 1])[4]
    np.testing.assert_allclose(np.array(lines[-1].split(","), float), [1999, *psa], rtol=1e-4)


def test_a_repeat_with_another_count_and_chunks_gives_the_same_members(whole, cli, tmp_path):
    code, out, err = cli(
        "simulate", "--repeat", whole / "run.json", "--count", 7, "--chunk-size", 3, "--out", tmp_path
    )
    assert code == 0 and "median" in out and "si (cm/s)" in out and "7/7" in err
    np.testing.assert_allclose(np.load(tmp_path / "acc.npy"), np.load(whole / "acc.npy")[:7], atol=1e-3)


def test_a_version_1_run_repeats(cli, tmp_path):
    assert cli("simulate", "--repeat", Path(__file__).with_name("run-v1.json"), "--out", tmp_path)[0] == 0
    assert "acc.npy" not in names(tmp_path)
    np.testing.assert_allclose(
        js.io.read_table(tmp_path / "measures.csv").numbers("pga"), [70.225, 106.382, 56.9599], rtol=1e-4
    )
    with pytest.raises(js.io.FormatError, match="--no-motions"):
        js.io.read_run(tmp_path)


def test_a_killed_run_resumes_to_the_unbroken_one(whole, cli, tmp_path):
    command = [sys.executable, "-m", "jaxseis", "simulate", *OPTIONS, "--out", tmp_path]
    rows = tmp_path / "measures.bin.partial"
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (rows.exists() and rows.stat().st_size):
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert all(name.endswith(".partial") for name in names(tmp_path))
    with pytest.raises(js.io.FormatError, match="unfinished"):
        js.io.read_run(tmp_path)

    before = rows.read_bytes()
    assert "--resume" in cli("simulate", *OPTIONS, "--out", tmp_path)[2]
    code, _, err = cli("simulate", *OPTIONS, "--seed", 8, "--resume", "--out", tmp_path)
    assert code == 1 and "seed = 7, not 8" in err and rows.read_bytes() == before
    assert cli("simulate", "--resume", "--chunk-size", 10, "--out", tmp_path)[0] == 0
    assert_same(tmp_path, whole)
    assert "already complete" in cli("simulate", *OPTIONS, "--resume", "--out", tmp_path)[1]


def test_a_full_disk_keeps_the_finished_chunks(whole, cli, tmp_path, monkeypatch):
    append = _run._append

    def until_full(path, data):
        if path.name == "acc.npy.partial" and path.stat().st_size > 25 * 400 * 4:
            append(path, bytes(data)[:5000])
            raise OSError(errno.ENOSPC, "No space left on device")
        append(path, data)

    with monkeypatch.context() as patch:
        patch.setattr(_run, "_append", until_full)
        code, _, err = cli("simulate", *OPTIONS, "--out", tmp_path)
    assert code == 1 and "No space left on device. 30 of 2,000 members are kept" in err
    code, _, err = cli("simulate", *OPTIONS, "--resume", "--out", tmp_path)
    assert code == 0 and "30/2000" in err
    assert_same(tmp_path, whole)


def test_output_is_overwritten_only_by_force_and_other_files_stay(whole, cli, tmp_path):
    folder = shutil.copytree(whole, tmp_path / "run")
    (folder / "notes.txt").write_text("mine")
    code, _, err = cli("simulate", *OPTIONS, "--count", 10, "--out", folder)
    assert code == 1 and "--force" in err
    assert cli("simulate", *OPTIONS, "--dt", 1, "--force", "--out", folder)[0] == 1
    assert len(js.io.read_run(folder).acc) == 2000
    assert cli("simulate", *OPTIONS, "--count", 10, "--force", "--out", folder)[0] == 0
    assert len(js.io.read_run(folder).acc) == 10 and (folder / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--magnitude", 7, "--distance", -5), "distance must be finite and not negative"),
        (("--magnitude", "nan", "--distance", 5), "magnitude must lie between"),
        (("--magnitude", 7), "give --magnitude and --distance"),
        ((*SCENARIO, "--band", 0.1, 60), "above the Nyquist frequency of 50 Hz"),
        ((*SCENARIO, "--duration", 4), "cuts off"),
        ((*SCENARIO, "--count", 0), "--count must be at least 1"),
        ((*SCENARIO, "--chunk-size", 0), "must be at least 1"),
        ((*SCENARIO, "--seed", 2**32), "--seed must be below"),
        ((*SCENARIO, "--damping", 5), "5 % is 0.05"),
        ((*SCENARIO, "--dt", 1e-9), "samples"),
        ((*SCENARIO, "--processes", 2), "together"),
        (("--resume",), "no run to resume"),
        (("--repeat", "absent.json"), "absent.json: No such file"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(cli, tmp_path, options, message):
    code, _, err = cli("simulate", *options, "--out", tmp_path / "run")
    assert code == 1 and message in err and not names(tmp_path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 99}, "upgrade jaxseis"),
        ({"dt": "x"}, "damaged"),
        ({"model": {"gamma": 1}}, "needs peak_rms"),
    ],
)
def test_damaged_settings_are_refused(whole, cli, tmp_path, change, message):
    (tmp_path / "run.json").write_text(json.dumps(json.loads((whole / "run.json").read_text()) | change))
    code, _, err = cli("simulate", "--repeat", tmp_path, "--out", tmp_path / "new")
    assert code == 1 and message in err


def test_a_site_filter_is_applied_and_stored(whole, cli, tmp_path):
    assert cli("simulate", *OPTIONS, "--count", 10, "--amplification", 1.3, 2, 0.8, "--out", tmp_path)[0] == 0
    run = js.io.read_run(tmp_path)
    assert run.settings["site"]["frequency"] == pytest.approx(2.7347, rel=1e-3)
    surface, bedrock = (
        np.abs(np.fft.rfft(acc[:10]))[:, 36:45].mean() for acc in (run.acc, js.io.read_run(whole).acc)
    )
    assert surface / bedrock == pytest.approx(2, rel=0.03)  # around 2.53 Hz
