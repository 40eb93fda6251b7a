"""Programs written against a release keep working, and what it stored opens, resumes and repeats."""

import copy
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import jaxseis as js
from tests.releases.surface import breaks, surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


def assert_same_members(folder, stored):
    """Another processor rounds differently, and the fast synthesis is held to 0.2 % rms."""
    for name in ("measures.csv", "spectra.csv"):
        new, old = (np.loadtxt(run / name, delimiter=",", skiprows=1) for run in (folder, stored))
        np.testing.assert_allclose(new, old, rtol=2e-3)
    if (stored / "acc.npy").exists():
        new, old = js.io.read_run(folder).acc, js.io.read_run(stored).acc
        assert np.linalg.norm(new - old) < 2e-3 * np.linalg.norm(old)


def test_nothing_released_is_broken(release):
    assert breaks(json.loads((release / "surface.json").read_text()), surface()) == []


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("jaxseis.measures.pgv", lambda entry: entry["arguments"].reverse(), "moved the argument acc"),
        ("jaxseis.measures.pgv", lambda entry: entry["arguments"].pop(), "lost the argument"),
        ("jaxseis.io.Record", lambda entry: entry["fields"].append("more"), "changed its fields"),
        ("jaxseis simulate", lambda entry: entry["options"].pop("--seed"), "lost --seed"),
        (
            "jaxseis simulate",
            lambda entry: entry["options"]["--seed"].update(required=True),
            "requires --seed",
        ),
        ("jaxseis export", lambda entry: entry["options"]["--format"]["choices"].pop(), "narrowed"),
    ],
)
def test_a_break_is_seen(name, change, message):
    released = surface()
    today = copy.deepcopy(released)
    change(today[name])
    assert any(message in sentence for sentence in breaks(released, today))
    del today[name]
    assert f"{name} is gone" in breaks(released, today)


def test_a_run_opens_and_repeats(release, cli, tmp_path):
    assert js.io.read_run(release / "run").acc.shape == (4, 400)
    assert cli("simulate", "--repeat", release / "run", "--chunk-size", 2, "--out", tmp_path)[0] == 0
    assert_same_members(tmp_path, release / "run")


def test_an_interrupted_run_resumes(release, cli, tmp_path):
    folder = shutil.copytree(release / "interrupted", tmp_path / "run")
    kept = (folder / "acc.npy.partial").read_bytes()
    code, _, err = cli("simulate", "--resume", "--chunk-size", 2, "--out", folder)
    assert code == 0 and "2/4" in err and (folder / "acc.npy").read_bytes().startswith(kept)
    assert_same_members(folder, release / "run")


def test_a_model_gives_the_same_motions(release, cli, tmp_path):
    options = "--count", 2, "--no-motions", "--out", tmp_path
    assert cli("simulate", "--model", release / "model.json", *options)[0] == 0
    assert_same_members(tmp_path, release / "model-run")


def test_the_toml_inputs_open_with_their_values(release):
    design, section = (
        tomllib.loads((release / name).read_text()) for name in ("design.toml", "section.toml")
    )
    job = js.io.read_design(release / "design.toml")
    assert [float(s.length) for s in job.seeds.fault.segments] == [s["length"] for s in design["segment"]]
    assert job.options["count"] == design["suite"]["count"]
    ground = js.io.read_section(release / "section.toml")
    assert set(np.round(ground.material.vs).tolist()) == {layer["vs"] for layer in section["layer"]}
    assert ground.cov.young[0] == section["uncertainty"]["young"]
