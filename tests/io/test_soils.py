import numpy as np
import pytest

import jaxseis as js

HEAD = "thickness,vs,density,damping (%),soil,PI,OCR,water table (m)\n"
ROCK = ",700,2200,1,rock,,,\n"


@pytest.fixture
def table(tmp_path):
    def write(*rows, head=HEAD, rock=ROCK):
        (tmp_path / "profile.csv").write_text(head + "".join(f"{row}\n" for row in rows) + rock)
        return tmp_path / "profile.csv"

    return write


def test_named_soils_get_the_curves_and_the_damping_for_their_stress(table):
    path = table(
        "4,150,1800,,Darendeli (2001),NP,,1", "6,200,1700,3,darendeli,30,2,", "5,300,2000,2,linear,,,"
    )
    assert js.io.read_soils(path) == [js.site.Soil("darendeli"), js.site.Soil("darendeli", 30, 2), None]
    assert js.io.read_water_table(path) == 1
    for level, mass in ((None, [3600 - 1000, 12_300 - 6000]), (np.inf, [3600, 12_300])):
        expected = js.site.darendeli(np.array(mass) * 9.80665 * 2 / 3, plasticity_index=[0, 30], ocr=[1, 2])
        *curves, linear = js.io.read_curves(path, water_table=level)
        assert linear is None
        np.testing.assert_allclose([x.modulus for x in curves], expected.modulus, rtol=1e-5)
        damping = js.io.read_profile(path, water_table=level).damping
        np.testing.assert_allclose(damping, [expected.damping[0, 0], 0.03, 0.02, 0.01], rtol=1e-5)


def test_names_are_read_as_people_write_them(table):
    cells = {
        "Vucetic & Dobry (1991)": "vucetic-dobry",
        "Seed and Idriss sand mean": "seed-idriss",
        "MENQ": "menq",
    }
    path = table(*(f"4,150,1800,2,{cell},20,," for cell in [*cells, "Seed_Idriss upper"]))
    assert [soil.name for soil in js.io.read_soils(path)] == [*cells.values(), "seed-idriss-upper"]


def test_a_column_that_only_describes_the_layers_still_does(table):
    head, rock = "thickness,vs,density,damping (%),soil,PI,reference_strain (%),max_damping (%)\n", ROCK
    path = table("4,150,1800,2,clay,30,0.1,20", "4,300,1900,2,gravel,,,", head=head, rock=rock)
    assert js.io.read_curves(path) == [js.site.HardinDrnevich(1e-3, 0.2), None]
    path = table(
        "4,150,1800,2,clay", head="thickness,vs,density,damping (%),soil\n", rock=",700,2200,1,rock\n"
    )
    with pytest.warns(UserWarning, match="every layer is linear. The known soils are darendeli"):
        assert js.io.read_curves(path) == [None]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (
            "4,150,1800,2,peat,20,1,0",
            "line 3: the soil 'peat' is unknown: the known soils are darendeli, menq",
        ),
        ("4,150,1800,2,darandelli,20,1,0", "did you mean 'darendeli'"),
        ("4,150,1800,2,darendeli,20,0.5,0", "line 3: 'OCR' must be from 1 to 100"),
        ("4,150,1800,2,vucetic-dobry,,,0", "need a column PI"),
        ("4,150,1800,2,darendeli,20,1,3", "one depth below the surface, but holds 0, 3"),
        ("40,150,800,2,darendeli,20,1,0", "line 3: the effective stress must be positive.* in layer 2"),
    ],
)
def test_a_bad_soil_names_its_line(table, row, message):
    with pytest.raises(js.io.FormatError, match=message):
        js.io.read_curves(table("2,150,1800,2,darendeli,0,1,0", row))


def test_what_is_assumed_is_said(table):
    path = table("4,150,1800,menq", head="thickness,vs,density,soil\n", rock=",700,2200,\n")
    with pytest.warns(UserWarning, match="those of dry ground"):
        js.io.read_curves(path)
    with pytest.warns(UserWarning, match="line 3: .* gets 1 %"):
        assert js.io.read_profile(path).damping[-1] == 0.01
