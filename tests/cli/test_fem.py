import json

import numpy as np
import pytest

import jaxseis as js
from tests.helpers import burst
from tests.quick import slow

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


def low_passed(acc, highest):
    return np.fft.irfft(np.fft.rfft(acc, 1024) * (np.fft.rfftfreq(1024, 0.02) <= highest))[:512]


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
    assert surface.numbers("pga")[0] == pytest.approx(np.abs(low_passed(burst(512, 0.02), 5)).max(), rel=1e-3)
    assert (tmp_path / "out" / "fem.png").stat().st_size > 10_000


def test_fem_refuses_before_it_solves(cli, record, tmp_path):
    (tmp_path / "section.toml").write_text(SECTION)
    code, _, err = cli("fem", tmp_path / "section.toml", record, "--target", 50, "--out", tmp_path / "out")
    assert code == 1 and "outside the section" in err and not (tmp_path / "out").exists()


@slow
def test_a_bedrock_motion_through_soil_that_has_not_settled_is_marked(cli, record, tmp_path):
    soft = SECTION.replace("q = 10}", "q = 10, reference_strain = 0.0003, max_damping = 0.2}")
    (tmp_path / "section.toml").write_text(soft.replace("record_at = 0", ""))
    options = "--frequencies", 24, "--reference", "outcrop", "--max-iterations", 2, "--out", tmp_path / "out"
    code, out, err = cli("fem", tmp_path / "section.toml", record, *options)
    assert code == 1 and "NOT CONVERGED after 2" in out and "--max-iterations" in err
    assert json.loads((tmp_path / "out" / "fem.json").read_text())["converged"] is False
    elements = js.io.read_table(tmp_path / "out" / "elements.csv")
    rock = elements.numbers("vs") > 400
    softened = elements.numbers("compatible vs") / elements.numbers("vs")
    assert softened[rock] == pytest.approx(1, abs=1e-5) and softened[~rock].min() < 0.9
    assert len(js.io.read_table(tmp_path / "out" / "spectra.csv")) == len(
        js.io.read_table(tmp_path / "out" / "surface.csv")
    )
