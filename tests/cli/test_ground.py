import json
from pathlib import Path

import numpy as np
import pytest

import jaxseis as js
from tests.helpers import burst

PROFILE = Path(js.__file__).parent / "examples" / "profile.csv"
SECTION = """
surface = [[0, 0], [40, 0]]
record_at = 0
max_frequency = 5
layer = [
  {bottom = [[10, 0], [25, -8], [40, -8]], vs = 250, poisson = 0.4, density = 1600, q = 10},
  {bottom = -16, vs = 450, poisson = 0.35, density = 1800, damping = 0.025},
]
uncertainty = {young = 0.1, poisson = 0.1, density = 0.1, q = 0.1, incident = 0.02, correlation_length = 8}
"""


@pytest.fixture
def record(tmp_path):
    js.io.write(tmp_path / "record.csv", js.io.Record(burst(512, 0.02), 0.02, "x", {}))
    return tmp_path / "record.csv"


def test_site_goes_up_and_comes_back_down(cli, record, tmp_path):
    code, out, err = cli("site", PROFILE, record, "--pga", 100, "--out", tmp_path / "up")
    assert (code, err) == (0, "") and "class II" in out and "converged in" in out
    summary = json.loads((tmp_path / "up" / "site.json").read_text())
    assert summary["converged"] and summary["base"]["pga (gal)"] == pytest.approx(100)
    assert (tmp_path / "up" / "site.png").stat().st_size > 10_000
    assert js.io.read_table(tmp_path / "up" / "layers.csv").numbers("peak strain").max() > 0.01

    code, out, _ = cli("site", PROFILE, tmp_path / "up" / "surface.csv", "--deconvolve")
    peak = next(line for line in out.splitlines() if line.startswith("base")).split()[2]
    assert code == 0 and float(peak) == pytest.approx(100, rel=0.01)
    code, _, err = cli("site", PROFILE, record, "--out", tmp_path / "up")
    assert code == 1 and "--force" in err


def test_fem_agrees_with_its_own_monte_carlo(cli, record, tmp_path):
    (tmp_path / "section.toml").write_text(SECTION)
    options = "--frequencies", 24, "--monte-carlo", 2000, "--target", 30, "--out", tmp_path / "out"
    code, out, _ = cli("fem", tmp_path / "section.toml", record, *options)
    assert code == 0 and "variance at x = " in out
    surface = js.io.read_table(tmp_path / "out" / "surface.csv")
    alpha, cov = surface.numbers("alpha"), surface.numbers("cov")
    assert (alpha[0], cov[0]) == (1, 0) and alpha[-1] > 1.05
    np.testing.assert_allclose(surface.numbers("mc alpha"), alpha, rtol=0.01)
    np.testing.assert_allclose(surface.numbers("mc cov"), cov, rtol=0.15)
    assert 0.5 < js.io.read_table(tmp_path / "out" / "elements.csv").numbers("share of variance").sum() < 1
    assert (tmp_path / "out" / "fem.png").stat().st_size > 10_000


def test_fem_refuses_before_it_solves(cli, record, tmp_path):
    (tmp_path / "section.toml").write_text(SECTION)
    code, _, err = cli("fem", tmp_path / "section.toml", record, "--target", 50, "--out", tmp_path / "out")
    assert code == 1 and "outside the section" in err and not (tmp_path / "out").exists()
