import json
from pathlib import Path

import pytest

import jaxseis as js
from tests.helpers import burst

PROFILE = Path(js.__file__).parent / "examples" / "profile.csv"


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
