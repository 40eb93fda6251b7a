from pathlib import Path

import numpy as np
import pytest

import jaxseis as js
from jaxseis.io.inputs._toml import read_toml
from jaxseis.io.tables._profile import profile_from

SECTION = (Path(js.__file__).parent / "examples" / "section.toml").read_text()
PLAIN = "thickness,vs,density,damping\n4,150,1700,0.02\n6,300,1900,0.05\n,800,2100,0.01\n"
EXPECTED = ([4, 6], [150, 300, 800], [1700, 1900, 2100], [0.02, 0.05, 0.01])


@pytest.fixture
def saved(tmp_path):
    def save(text, name="input.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-16"),
        (PLAIN.replace("\n,800", "\ninf,800"), "utf-8-sig"),
        (
            "Site B\nDepth [m];Vs [km/s];Density [t/m³];Damping [%]\n0;0,15;1,7;2\n4;0,3;1,9;5\n10;0,8;2,1;1\n",
            "cp1252",
        ),
        (
            "bottom (cm)\tVs\tunit weight (kN/m3)\tQ\n400\t150\t16.671305\t25\n1000\t300\t18.632635\t10\n"
            "-\t800\t20.593965\t50\n",
            "ascii",
        ),
        (
            "層厚(m),S波速度(m/s),密度(g/cm3),減衰定数\n4,150,1.7,0.02\n6,300,1.9,0.05\n0,800,2.1,0.01\n",
            "cp932",
        ),
    ],
    ids=["utf-16", "inf", "tops", "bottoms", "japanese"],
)
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_a_profile_as_people_save_it(saved, text, encoding):
    for value, expected in zip(js.io.read_profile(saved(text, encoding=encoding)), EXPECTED, strict=True):
        np.testing.assert_allclose(value, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6,300", "6,-300", "line 3: vs must be positive.* layer 2"),
        ("4,150", "0,150", "line 2: thickness must be positive.* layer 1"),
        ("\n,800", "\n20,800", "last row is the half-space"),
        ("1700", "1.7", "unit of 1.7 .* is unclear"),
        ("0.05", "5", r"damping \(%\)"),
        ("vs,", "vs (mph),", "unknown unit"),
        ("density", "densty", "did you mean 'densty'"),
    ],
)
def test_a_bad_profile_is_refused(saved, old, new, message):
    with pytest.raises(js.io.FormatError, match=message):
        js.io.read_profile(saved(PLAIN.replace(old, new)))


def test_curves_of_each_kind(saved):
    saved("strain (%),G/G0,damping (%)\n0.001,1,1\n0.01,,3\n0.1,0.5,10\n", "sand.csv")
    head = "thickness,vs,density,damping,reference_strain (%),max_damping,curves\n"
    rows = "4,150,1700,0.02,0.1,0.2,\n6,300,1900,0.05,,,sand.csv\n2,400,1900,0.05,,,\n,800,2100,0.01,,,\n"
    hyperbola, table, linear = js.io.read_curves(saved(head + rows))
    assert hyperbola == js.site.HardinDrnevich(0.001, 0.2) and linear is None
    np.testing.assert_allclose(np.concatenate(table), [1e-5, 1e-3, 1, 0.5, 0.01, 0.03, 0.1, 1e-5, 1e-4, 1e-3])
    with pytest.raises(js.io.FormatError, match=r"reference_strain \(%\)"):
        js.io.read_curves(saved(head.replace(" (%)", "") + rows))
    with pytest.raises(js.io.FormatError, match="line 2: give both"):
        js.io.read_curves(saved(head + rows.replace("0.1,0.2", "0.1,")))
    with pytest.warns(UserWarning, match="not used: 'curvs'"):
        js.io.read_profile(saved(head.replace("curves", "curvs") + rows))


def test_a_profile_in_toml(saved):
    saved(PLAIN)
    lists = "\n".join(
        f"{key} = {value}" for key, value in zip(js.site.Profile._fields, EXPECTED, strict=True)
    )
    for text in (lists, 'file = "input.csv"'):
        assert profile_from(read_toml(saved(text, "site.toml"))).vs.tolist() == EXPECTED[1]


def test_the_example_section(saved):
    ground = js.io.read_section(saved(SECTION.replace("q = 10 ", "damping = 0.05 ")))
    assert ground.mesh.x[ground.reference, 0] == pytest.approx(20)
    assert np.unique(ground.material.vs.round()).tolist() == [180, 300, 550]
    assert np.unique(ground.material.q).tolist() == [10, 15, 20]
    assert (ground.cov.young == 0.15).all() and ground.correlation_length.tolist() == [20, 3]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("poisson = 0.38", "poison = 0.38", "layer 2: unknown key 'poison': did you mean 'poisson'"),
        ("[uncertainty]", "[uncertanty]", "unknown key"),
        ("poisson = 0.38", "poisson = 0.5", "poisson of layer 2"),
        ("[110, -22]", "[110, -5]", "layer 2 crosses"),
        ("density = 1800", "density = 1.8", "kg/m3"),
        ("young = 0.15", "young = 15", "10 % is 0.1"),
        ("record_at = 20.0", "record_at = 200", "outside the section"),
    ],
)
def test_a_bad_section_is_refused(saved, old, new, message):
    with pytest.raises(js.io.FormatError, match=message):
        js.io.read_section(saved(SECTION.replace(old, new)))


def test_units_as_suffixes_and_a_half_space_in_words(saved):
    text = "Thickness_m,Vs_mps,Density_kgm3,Damping_pct\n4,150,1700,2\n6,300,1900,5\nhalf-space,800,2100,1\n"
    for found, expected in zip(js.io.read_profile(saved(text)), EXPECTED, strict=True):
        np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("top,vs,density,damping\n2,150,1700,.03\n5,250,1700,.03\n,600,2000,.01", "tops must start at 0"),
        ("bottom,vs,density,damping\n0,150,1700,.03\n5,250,1700,.03\n15,600,2000,.01", "bottoms below it"),
        ("thickness,vs,density,q\n5,150,1700,\n,600,2000,50", "line 2: q must be positive"),
    ],
)
def test_depths_that_contradict_their_heading_and_a_missing_q(saved, text, message):
    with pytest.raises(js.io.FormatError, match=message):
        js.io.read_profile(saved(text))
