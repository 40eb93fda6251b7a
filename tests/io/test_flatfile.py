import numpy as np
import pytest

from jaxseis import io

CLEAN = "event,magnitude,distance (km),ground,si (cm/s)\nA,6.5,12.5,I,20.25\nA,6.5,0,II,31\nB,7,80,I,9.5\n"


def read(tmp_path, text, *args, encoding="utf-8", **options):
    (tmp_path / "flat.csv").write_bytes(text.encode(encoding))
    return io.read_flatfile(tmp_path / "flat.csv", *args, **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        ("Strong motions\n\n" + CLEAN.replace(",", ";").replace(".", ","), "utf-8-sig"),
        (
            "Event\tM\tRepi [m]\tGround\tSI [cm/s]\nA \t6.5\t12500\tI\t20.25\nA\t6.5\t0\tII\t31\nB\t7\t8e4\tI\t9.5",
            "ascii",
        ),
    ],
    ids=["clean", "utf-16", "semicolons", "other names and metres"],
)
def test_the_same_table_as_people_save_it(tmp_path, text, encoding):
    found = read(tmp_path, text, encoding=encoding, event="event", ground="ground")
    np.testing.assert_allclose(found[:3], [[6.5, 6.5, 7], [12.5, 0, 80], [20.25, 31, 9.5]])
    assert (found.event.tolist(), found.ground.tolist()) == (["A", "A", "B"], ["I", "II", "I"])
    assert (found.unit, found.dropped) == ("cm/s", 0)


def test_bad_rows_are_refused_with_their_lines_or_dropped(tmp_path):
    text = CLEAN + "B,-999,5,I,3\nB,7,,I,0\nB,7,9,I,-1\nNA,7,9,I,2\n"
    with pytest.raises(
        io.FormatError, match=r"'magnitude' .* line 5; 'distance .* line 6; 'si .*lines 6, 7.*--drop"
    ):
        read(tmp_path, text)
    with pytest.warns(UserWarning, match="dropped 4 of 7 rows.*'event' is missing in line 8"):
        found = read(tmp_path, text, event="event", drop=True)
    assert found.lines.tolist() == [2, 3, 4] and found.dropped == 4


def test_one_label_in_two_spellings_is_joined_or_warned_of(tmp_path):
    text = "event,mag,dist,si\n1,6,10,5\n1.0,6,20,4\nKobe,7,10,9\nKOBE,7,20,8\n"
    with pytest.warns(UserWarning, match="'Kobe' and 'KOBE'"):
        assert read(tmp_path, text, event="event").event.tolist() == ["1", "1", "Kobe", "KOBE"]


def test_units_convert_an_acceleration_only_on_request(tmp_path):
    text = "mag,dist,pga (g)\n6,10,0.5\n"
    assert read(tmp_path, text, "pga")[2:6] == ([0.5], None, None, "g")
    assert read(tmp_path, text, "pga", units="g")[2:6] == ([490.3325], None, None, "gal")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN, {"value": "pgv"}, "no column 'pgv'.*the columns are event, "),
        (CLEAN.replace("distance", "Rjb"), {}, "--distance"),
        (CLEAN.replace("(km)", "(deg)"), {}, "km, m or mi"),
        (CLEAN, {"units": "g"}, "is in cm/s, not g"),
        (CLEAN.replace("80", "far"), {"drop": True}, "line 4: 'far'"),
        ("mag,dist,si\n6,10,0\n", {"drop": True}, "no row is usable"),
    ],
)
def test_bad_input(tmp_path, text, options, message):
    with pytest.raises(io.FormatError, match=message):
        read(tmp_path, text, **options)


def test_a_real_flatfile_with_gaps(data):
    path = data / "flatfiles/KBflatfile.csv"
    with pytest.raises(io.FormatError, match=r"'Rjb' is missing .* 795 rows"):
        io.read_flatfile(path, "PGA", distance="Rjb")
    with pytest.warns(UserWarning, match="dropped 795 of 1060"):
        found = io.read_flatfile(path, "T0.1S", distance="Rjb", drop=True)
    assert [column[0] for column in found[:3]] == [6.5, 157.386, 0.013013839]
