import numpy as np
import pytest

import jaxseis as js

SECTION = """
surface = [[0, 0], [8, 0]]
max_frequency = 5
water_table = -2
layer = [
  {{bottom = -8, vs = 200, poisson = 0.4, density = 1800, q = 25, {soil}}},
  {{bottom = -16, vs = 500, poisson = 0.3, density = 2000, q = 20 {rock}}},
]
"""


def read(folder, soil, rock=""):
    (folder / "section.toml").write_text(SECTION.format(soil=soil, rock=rock))
    return js.io.read_section_curves(folder / "section.toml")


def modulus_at(curves, strain):
    return [
        np.interp(np.log(strain), np.log(x), y) for x, y in zip(curves.strain, curves.modulus, strict=True)
    ]


def test_a_named_soil_follows_the_effective_stress_of_each_element(tmp_path):
    curves = read(tmp_path, 'soil = "Darendeli", PI = 15')
    stress = 9.80665 * (1800 * np.array([2, 6]) - 1000 * np.array([0, 4])) * 2 / 3
    reference = (0.0352 + 0.015) * (stress / 101_325) ** 0.3483 / 100
    np.testing.assert_allclose(
        modulus_at(curves, 1e-3), [*(1 / (1 + (1e-3 / reference) ** 0.919)), 1] * 2, rtol=2e-3
    )
    np.testing.assert_allclose(curves.damping[2], 0.025)


def test_tables_and_hyperbolas_and_linear_ground(tmp_path):
    (tmp_path / "clay.csv").write_text("strain (%),modulus,damping (%)\n0.001,1,2\n0.1,0.4,12\n")
    assert modulus_at(read(tmp_path, 'curves = "clay.csv"'), 1e-4)[0] == pytest.approx(0.7, rel=1e-4)
    hyperbola = read(tmp_path, "reference_strain = 0.001, max_damping = 0.2")
    assert modulus_at(hyperbola, 1e-3)[0] == pytest.approx(0.5, rel=2e-3)
    assert read(tmp_path, 'name = "sand"') is None


@pytest.mark.parametrize(
    ("soil", "rock", "message"),
    [
        ('soil = "peat"', "", "layer 1.*'darendeli', 'menq'"),
        ("PI = 15", "", "belongs to a named soil"),
        ('soil = "menq", curves = "a.csv"', "", "not both"),
        ("reference_strain = 0.1, max_damping = 0.2", "", "0.1 % is 0.001"),
        ("max_damping = 0.2", "", "'reference_strain' is missing"),
        ('soil = "menq"', ', soil = "menq"', "half-space"),
    ],
)
def test_bad_soils_are_named(tmp_path, soil, rock, message):
    with pytest.raises(js.io.FormatError, match=message):
        read(tmp_path, soil, rock)
