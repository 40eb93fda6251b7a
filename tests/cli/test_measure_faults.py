"""Raw records, and sensors that must not become rows of a flatfile."""

import json
import os
import zipfile

import numpy as np
import pytest

import jaxseis as js
from tests import formats
from tests.formats import ACC

TIME = 0.01 * np.arange(6000)
#: A displacement of 1 cm at 1 Hz about t = 25 s, and its acceleration.
SHAPE = np.cos(2 * np.pi * (TIME - 25)) * np.exp(-(((TIME - 25) / 3) ** 2))
PULSE = np.gradient(np.gradient(SHAPE, 0.01), 0.01)


@pytest.fixture
def measure(cli, tmp_path):
    def run(*texts, options=(), code=0):
        paths = [tmp_path / f"record{i}" for i in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        out = tmp_path / "out"
        status, _, err = cli("measure", *paths, "--periods", 1, "--out", out, "--force", *options)
        assert status == code, err
        rows = (out / "flatfile.csv").read_text().splitlines()[1:]
        return json.loads((out / "measures.json").read_text()), len(rows), err

    return run


def noisy(seed, level=0.02):
    return PULSE + level * np.random.default_rng(seed).normal(size=len(TIME))


def test_a_raw_record_warns_and_is_marked_until_it_is_filtered(measure, tmp_path):
    texts = formats.knet(noisy(0), "N-S"), formats.knet(noisy(1, 0.04), "E-W")
    result, _, err = measure(*texts)
    assert err.count("the record is raw") == 2
    assert {row["baseline"] for row in result["components"] + result["sensors"]} == {"raw"}
    with pytest.warns(UserWarning, match="not reliable in 1 of 1 rows"):
        js.io.read_flatfile(tmp_path / "out/flatfile.csv", "pgd")
    result, rows, err = measure(*texts, options=("--highpass", "auto"))
    [corner] = {row["highpass (Hz)"] for row in result["components"] + result["sensors"]}
    assert rows == 1 and "warning" not in err and f"NS+EW: high-pass at {corner:g} Hz, from the noise" in err
    assert [row["pgd (cm)"] for row in result["components"]] == pytest.approx([1, 1], rel=0.05)


def test_without_noise_before_the_event_the_displacement_sets_the_corner(measure):
    tilted = (PULSE + 0.5 * (TIME > 26))[2000:]
    text = "time (s),NS (gal)\n" + "".join(f"{0.01 * i:.2f},{value:.5f}\n" for i, value in enumerate(tilted))
    assert "baseline drifts" in measure(text)[2]
    result, _, err = measure(text, options=("--highpass", "auto"))
    assert "from the displacement" in err
    assert result["components"][0]["pgd (cm)"] == pytest.approx(1, rel=0.3)


def test_corrected_records_stay_untouched_and_keep_their_agencys_peaks(measure):
    texts = formats.peer(PULSE), formats.usc(2)
    plain, _, err = measure(*texts)
    assert "warning" not in err
    assert measure(*texts, options=("--highpass", "auto"))[0]["components"] == plain["components"]
    assert [plain["components"][1][key] for key in ("pgv (cm/s)", "pgd (cm)")] == [1.5, 0.25]


@pytest.mark.parametrize(
    ("texts", "rows", "message"),
    [
        ([formats.plain("", "{0:.2f} {1:.5f} {2:.5f} {3:.5f}")], 0, "not paired"),
        ([formats.plain("t,NS,EW,UD", "{0:.2f},{1:.5f},{2:.5f}e-9,{3:.5f}")], 0, "dead channel"),
        ([formats.plain("t,NS,EW,UD", "{0:.2f},{1:.5f},{2:.5f},0")], 1, "dead channel"),
        ([formats.plain("t,NS,EW", "{0:.2f},{1:.5f},{2:.5f}")] * 2, 1, "is a copy"),
        (
            [formats.knet_csv(), formats.knet(ACC[0], "N-S"), formats.knet(ACC[1], "E-W")],
            1,
            "another version",
        ),
        ([formats.plain("t,NS1,EW1,NS2,EW2", "{0:.2f},{3:.5f},{2:.5f},{1:.5f},{2:.5f}")], 1, "borehole"),
    ],
    ids=["unnamed", "dead horizontal", "dead vertical", "copy", "two formats", "borehole"],
)
def test_no_row_is_made_up(measure, texts, rows, message):
    _, count, err = measure(*texts, options=("--units", "gal"))
    assert count == rows and message in err


def test_horizontals_that_cannot_be_rotated_give_no_row(measure):
    assert measure(formats.esm(), formats.esm(ACC[1], STREAM="HNN", SAMPLING_INTERVAL_S=0.02), code=1)[1] == 0


def test_an_archive_is_measured_and_its_other_members_are_listed(cli, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.V2", formats.csmip())
        archive.writestr("readme.txt", "No numbers here")
    code, out, err = cli("measure", tmp_path / "*.zip", "--periods", 1, "--plot", tmp_path / "a.png")
    assert code == 0 and "360+090+UP" in out and "passed over" in err and "readme.txt" in err


def test_output_touches_only_its_own_folder_and_gets_ordinary_permissions(measure, tmp_path):
    (tmp_path / "record0").touch()
    (tmp_path / "out").mkdir()
    changed, mask = tmp_path.stat().st_mtime_ns, os.umask(0o022)
    try:
        measure(formats.peer())
    finally:
        os.umask(mask)
    assert tmp_path.stat().st_mtime_ns == changed
    assert {path.stat().st_mode & 0o777 for path in (tmp_path / "out").iterdir()} == {0o644}
