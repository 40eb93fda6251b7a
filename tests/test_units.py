import pytest

import jaxseis as js


@pytest.mark.parametrize(
    ("unit", "gal"),
    [
        ("Gal", 1),
        ("G", 980.665),
        ("%g", 9.80665),
        ("m/s²", 100),
        ("cm/sec/sec", 1),
        ("mm s-2", 0.1),
        ("in/s**2", 2.54),
    ],
)
def test_spellings(unit, gal):
    assert js.units.scale(unit) == pytest.approx(gal)


@pytest.mark.parametrize("unit", ["cm/s", "m", "kine", "", "furlong/s2"])
def test_other_quantities_are_refused(unit):
    with pytest.raises(ValueError, match="unknown units"):
        js.units.scale(unit)
