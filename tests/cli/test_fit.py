import json
from importlib import resources

import numpy as np
import pytest

from jaxseis import empirical, io
from tests.formats import esm
from tests.helpers import burst

FLATFILE = resources.files("jaxseis") / "examples/flatfile.csv"


def test_two_commands_give_motions_like_a_record(cli, tmp_path):
    acc = np.r_[np.zeros(3072), burst(1024)]
    np.savetxt(tmp_path / "record.txt", acc)
    options = ("--dt", 0.01, "--units", "gal", "--band", 0.2, 15, "--out", tmp_path / "fit")
    code, out, err = cli("fit", "record", tmp_path / "record.txt", *options)
    assert (code, err) == (0, "") and "peak_time" in out and (tmp_path / "fit/fit.png").stat().st_size
    stored = io.read_model(tmp_path / "fit/model.json")
    assert stored[2:] == ((0.2, 15), 0.01, 4096) and stored.onset == pytest.approx(30.72, abs=0.6)
    assert io.read_table(tmp_path / "fit/comparison.csv").numbers("median / record")[0] == pytest.approx(
        1, abs=0.05
    )

    code, _, err = cli("fit", "record", tmp_path / "record.txt", *options)
    assert code == 1 and "--force" in err
    assert (
        cli("simulate", "--model", tmp_path / "fit/model.json", "--count", 64, "--out", tmp_path / "run")[0]
        == 0
    )
    energy = np.sum(io.read_run(tmp_path / "run").acc ** 2, axis=1)
    assert np.median(energy) == pytest.approx(np.sum(acc**2), rel=0.15)


def test_a_silent_record_leaves_nothing(cli, tmp_path):
    np.savetxt(tmp_path / "flat.txt", np.zeros(4096))
    code, _, err = cli(
        "fit", "record", tmp_path / "flat.txt", "--dt", 0.01, "--units", "gal", "--out", tmp_path / "fit"
    )
    assert code == 1 and "silent" in err and not (tmp_path / "fit").exists()


def test_the_example_flatfile_gives_back_the_laws_that_made_it(cli, tmp_path):
    code, out, err = cli(
        "fit", "attenuation", FLATFILE, "--event", "event", "--ground", "ground", "--out", tmp_path
    )
    assert (code, err) == (0, "") and "182 records" in out and (tmp_path / "fit.png").stat().st_size
    stored = json.loads((tmp_path / "attenuation.json").read_text())
    assert (stored["format"], stored["version"], stored["unit"]) == ("jaxseis-attenuation", 1, "cm/s")
    assert [law["ground"] for law in stored["laws"]] == ["I", "II", "III"] and len(
        stored["event_terms"]
    ) == 23
    rows = io.read_table(tmp_path / "residuals.csv")
    for law in stored["laws"]:
        truth, own = empirical.SI_LAWS[law["ground"]], np.array(rows.text("ground")) == law["ground"]
        assert all(abs(law["params"][name] - getattr(truth, name)) < 3 * law["std"][name] for name in "bc")
        a, b, c = law["params"].values()
        expected = a * 10 ** (b * rows.numbers("magnitude")) * (rows.numbers("distance") + 30) ** c
        np.testing.assert_allclose(rows.numbers("law")[own], expected[own], rtol=1e-4)


def test_it_reads_what_measure_writes(cli, tmp_path):
    """Five records whose amplitude follows a known law."""
    shape = burst(200)
    for i, (magnitude, distance) in enumerate([(5, 10), (6, 80), (7, 30), (5.5, 150), (6.5, 5)]):
        acc = shape * 10 ** (0.3 * magnitude) / (distance + 30)
        text = esm(acc, MAGNITUDE_W=magnitude, EPICENTRAL_DISTANCE_KM=distance, STATION_CODE=f"S{i}")
        (tmp_path / f"{i}.ASC").write_text(text)
    assert cli("measure", *tmp_path.glob("*.ASC"), "--periods", 1, "--out", tmp_path / "measures")[0] == 0
    code, out, _ = cli("fit", "attenuation", tmp_path / "measures/flatfile.csv", "--value", "pga")
    assert code == 0 and "pga (gal)" in out
    row = next(line.split() for line in out.splitlines() if line.startswith("all"))
    np.testing.assert_allclose(np.array(row[1:5], float), [5, 300, 0.3, -1], rtol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [(("--value", "pgv"), "no column 'pgv'"), (("--ground", "event"), "ground class 'E01' has")],
)
def test_bad_input(cli, tmp_path, options, message):
    code, _, err = cli("fit", "attenuation", FLATFILE, *options, "--out", tmp_path / "fit")
    assert code == 1 and message in err and not (tmp_path / "fit").exists()
