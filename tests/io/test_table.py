import numpy as np
import pytest

from jaxseis.io import FormatError, read_table

CLEAN = 'name,thickness (m),vs (m/s)\n"Clay, soft",2.5,120\nSand 2,10,350.5\nRock,,1200\n'


@pytest.fixture
def table(tmp_path):
    def make(text, saved_as="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.encode(saved_as))
        return read_table(tmp_path / "table.csv", **options)

    return make


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Borehole 7, 2015\nLatitude,35.2\n,,\n" + CLEAN + ",,\n",
        "```csv\n" + CLEAN.replace("\n", ",\r\n") + "```\n",
        'Name, Thickness, VS\n, m, m/s\n"Clay,\nsoft", 2.5, 120\nSand 2, 10, 350.5\nRock, NA, "1,200"\n',
        "sep=;\nname;thickness [m];vs [m/s]\nClay, soft;2,5;120\nSand 2;10;350,5\nRock;-;1\u00a0200,0\n",
        "vs (m/s)\tname\tthickness (m)\n120\tClay, soft\t2.5\n350.5\tSand 2\t10\n1.2E3\tRock\n",
        '# name thickness (m) vs (m/s)\n"Clay, soft" 2.5 120\n"Sand 2" 10 350.5\nRock - 1200\n',
        "| name | thickness (m) | vs (m/s) |\n|---|---|---|\n| Clay, soft | 2.5 | 120 |\n"
        "| Sand 2 | 10 | 350.5 |\n| Rock | | 1200 |",
    ],
)
def test_spellings_of_one_table(table, text):
    found = table(text)
    assert found.text("name") == ["Clay, soft", "Sand 2", "Rock"]
    np.testing.assert_array_equal(found.numbers("thickness", missing=True), [2.5, 10, np.nan])
    assert found.numbers("Vs").tolist() == [120, 350.5, 1200]
    assert (found.unit("thickness"), found.unit("vs")) == ("m", "m/s")


def test_names_and_lines(table):
    found = table("event,T0.1S,T1.0S,pga (gal),pga (g),0.5\n\n'=A1,1,2,3,4,5\n# note\nb,5,6,7,8,9\n")
    assert found.lines.tolist() == [3, 5]
    assert [found.index(name) for name in ("t1.0s", "PGA (g)", "0.5")] == [2, 4, 5]
    assert found.text("event") == ["=A1", "b"]
    with pytest.raises(FormatError, match="more than one column"):
        found.index("pga")
    with pytest.raises(FormatError, match="did you mean 'event'"):
        found.numbers("evnt")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,x\n5,6\n", "line 3: 'x' in 'b' is not a number"),
        ("a,b\n1,about 2\n3,4\n5,6\n", "line 2: 'about 2'"),
        ("a,b\n1,2\n3,#DIV/0!\n", "line 3: 'b' is '#DIV/0!'"),
        ("a,b\n1,2\n3,1_0\n", "line 3: '1_0'"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3: the row has 3 values"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n", "line 3: the row has 2 values"),
        ("a;b\n1;1,800\n2;1,950\n", r"line 2: '1,800' in 'b' may be 1800 or 1\.8"),
        ("a;b\n0,5;1.800\n", "--decimal"),
        ("a,b (m)\n1,2 ft\n", "'2 ft'"),
        ("a,b\n", "no rows of numbers"),
    ],
)
def test_faults_name_their_line(table, text, message):
    with pytest.raises(FormatError, match=message):
        table(text).numbers("b")


def test_decimal_option_and_fortran_exponents(table):
    assert table("a;b\n1;1,800\n", decimal=",").numbers("b") == [1.8]
    assert table("a;b\n1;1,800\n", decimal=".").numbers("b") == [1800]
    assert table("a b\n1 1.5D+02\n2 0.25-100\n").numbers("b").tolist() == [150, 0.25e-100]


def test_encodings(table):
    text = "name,a\n{},1\n"
    assert table(text.format("砂質土"), "cp932").text("name") == ["砂質土"]
    assert table(text.format("Глина"), "cp1251", encoding="cp1251").text("name") == ["Глина"]
    with pytest.warns(UserWarning, match="--encoding"):
        assert table(text.format("Forlì Città"), "cp1252").text("name") == ["Forlì Città"]
    with pytest.raises(FormatError, match="unknown encoding"):
        table(CLEAN, encoding="klingon")
