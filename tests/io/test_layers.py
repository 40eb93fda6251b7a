import numpy as np
import pytest

import jaxseis as js
from jaxseis.io import FormatError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

KIKNET = (
    " No Thickness   Depth    Vp       Vs\n        (m)       (m)    (m/s)    (m/s)\n"
    "  1,    3.00,    3.00,  400.00,  120.00\n  2,    9.00,   12.00, 1400.00,  280.00\n"
    "  3, -------, -------, 2500.00,  900.00\n"
)
GEOPSY = "# a model\n3\n3 400 120 1800\n9 1400 280 1800\n0 2500 900 1800\n"
STAIRS = "depth (m),vs (m/s)\n0,120\n3,120\n3,280\n12,280\n12,900\n"
BOTH = {"density": 1800, "damping": 0.02}


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "profile.txt").write_text(text, encoding="utf-8")
        return js.io.read_profile(tmp_path / "profile.txt", **options)

    return run


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (KIKNET, BOTH),
        (GEOPSY, {"damping": 0.02}),
        (GEOPSY.replace("1800", "1800 50 25"), {}),
        (STAIRS, BOTH),
        (STAIRS + "30,900\n", BOTH),
        ("top,thickness,vs,density\n0,3,120,1800\n3,9,280,\n12,,900,\n", BOTH),
        ("層番号,層厚(m),せん断波速度(m/s)\n1,3,120\n2,9,280\n基盤,,900\n", BOTH),
    ],
    ids=["kiknet", "geopsy", "geopsy with q", "stairs", "closed stairs", "gaps", "japanese"],
)
def test_layouts_of_one_profile(read, text, options):
    np.testing.assert_allclose(
        np.concatenate(read(text, **options)), [3, 9, 120, 280, 900, *[1800] * 3, *[0.02] * 3]
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (KIKNET.replace(" 9.00", "90.00"), BOTH, "line 4: the depth is 12 m, but the thicknesses give 93 m"),
        ("thickness,vs,damping (%)\n3,120,0.02\n,900,0.01\n", {"density": 1800}, "if that means 2 %"),
        (GEOPSY * 3, {"damping": 0.02}, "3 models, and the first is read"),
        (GEOPSY, BOTH, "the file's own density is used"),
    ],
    ids=["depths", "per cent", "models", "unused option"],
)
def test_doubts_warn(read, text, options, message):
    with pytest.warns(UserWarning, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (KIKNET, {}, "--density"),
        (GEOPSY, {}, "--damping"),
        (GEOPSY.replace("\n3\n", "\n4\n"), {}, "4 layers are announced, but 3 follow"),
        (STAIRS.replace("12,280", "12,350"), BOTH, "line 5: 'vs .* differs between"),
    ],
    ids=["density", "damping", "count", "gradient"],
)
def test_refusals(read, text, options, message):
    with pytest.raises(FormatError, match=message):
        read(text, **options)


def test_options_in_the_wrong_unit_are_refused(read):
    for options, unit in ((BOTH | {"density": 1.8}, "kg/m3"), (BOTH | {"damping": 2}, "fraction")):
        with pytest.raises(ValueError, match=unit):
            read(KIKNET, **options)


@pytest.mark.parametrize(
    ("name", "thickness", "vs"),
    [
        ("kiknet_layout.txt", [2, 10, 28], [150, 320, 610, 1400]),
        ("dashes.csv", [2, 10, 28], [150, 320, 610, 1400]),
        ("stairs.csv", [5, 15], [150, 300, 800]),
        ("geopsy.txt", [5, 15], [150, 300, 800]),
        ("japanese.csv", [5, 15], [150, 300, 600]),
    ],
)
def test_the_samples(data, name, thickness, vs):
    options = {"kiknet_layout.txt": BOTH, "geopsy.txt": {"damping": 0.02}}.get(name, {})
    profile = js.io.read_profile(data / f"formats/profile_{name}", **options)
    assert (profile.thickness.tolist(), profile.vs.tolist()) == (thickness, vs)
