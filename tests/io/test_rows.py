"""No line of data is dropped without a word."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxseis as js
from jaxseis.io import FormatError, read_table
from tests.formats import ACC

KINDS = ("number", "number", "text", "text first", "text last", "empty first", "scattered")
WORDS = ("ok", "ST{}", "#{}", "A-{}", "no data", "12:0{}", "x={}", '"', "end")


@st.composite
def tables(draw):
    """The lines of a table whose first two numeric columns are whole, and the number of its rows."""
    count, separator = draw(st.sampled_from([3, 8, 40, 130])), draw(st.sampled_from(",;\t "))
    columns = []
    for kind in draw(
        st.permutations(["number", "number", *draw(st.lists(st.sampled_from(KINDS), max_size=4))])
    ):
        word, turn = draw(st.sampled_from(WORDS)), draw(st.integers(1, count - 1))
        word = word.replace(" ", "_") if separator == " " else word
        textual = {
            "number": [],
            "text": range(count),
            "text last": range(turn, count),
            "scattered": range(0, count, turn + 1),
        }.get(kind, range(turn))
        text = ("-" if separator == " " else "") if kind == "empty first" else word
        columns.append([text.format(i % 10) if i in textual else f"{1 + 0.25 * i:.2f}" for i in range(count)])
    title = draw(st.sampled_from([[], ["Strong motions of the bay"], ["# made by hand", ""]]))
    header = [separator.join(f"name{'abcdef'[i]}" for i in range(len(columns)))] * draw(st.booleans())
    return title + header + [separator.join(row) for row in zip(*columns, strict=True)], count


@settings(max_examples=200)
@given(table=tables())
def test_every_row_is_read_or_named(tmp_path, table):
    lines, count = table
    (tmp_path / "table.csv").write_text("\n".join(lines))
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found = read_table(tmp_path / "table.csv")
        except FormatError:
            return
    assert caught or found.lines.tolist() == list(range(len(lines) - count + 1, len(lines) + 1))


@pytest.fixture
def table(tmp_path):
    def make(text):
        (tmp_path / "table.csv").write_text(text)
        return read_table(tmp_path / "table.csv")

    return make


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("header", ["station,mag,pga\n", "station,0.1,0.2\n", ""])
@pytest.mark.parametrize("turn", [2, 35, 70])
def test_ids_that_are_text_first_and_numbers_later(table, header, turn):
    found = table(header + "".join(f"{'ST' * (i < turn)}{i},6.5,{i}.5\n" for i in range(100)))
    assert found.numbers(2).tolist() == [i + 0.5 for i in range(100)]
    assert found.names[0] == header[:7]


@pytest.mark.parametrize("header", ["time (s),acc (gal),flag\n", "time (s),acc (gal),flag\n-,-,-\n"])
def test_a_record_keeps_its_samples_beside_a_column_of_flags(tmp_path, header):
    rows = (f"{i / 100},{value},{'ok' if i < 60 else 0}\n" for i, value in enumerate(ACC[0]))
    (tmp_path / "a.csv").write_text(header + "".join(rows))
    np.testing.assert_array_equal(js.io.read(tmp_path / "a.csv")[0].acc, ACC[0])


def test_first_rows_without_numbers_are_rows(table):
    found = table("name,top,vs\nFill,,\nSand,2,300\nRock,5,800\n")
    assert found.text("name") == ["Fill", "Sand", "Rock"]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("id,a,b\n1,2,3\n#2,5,6\n3,7,8\n", 3),
        ("A1,5,6\n2,5,6\n3,7,8\n", 1),
        ("x,a,b\nA,1,2\nx,a,b\n3,7,8\n4,5,6\n", 2),
    ],
    ids=["a comment", "the header", "above a second header"],
)
def test_a_row_that_is_not_read_warns(table, text, line):
    with pytest.warns(UserWarning, match=f"line {line}: the line looks like a row"):
        table(text)


def test_ditto_marks_join_no_rows(table):
    assert table('a,soil,b\n1,clay,2\n3,",4\n5,",6\n').numbers("b").tolist() == [2, 4, 6]


def test_a_comma_in_a_heading_never_shifts_the_columns_in_silence(table):
    rows = "E0,35.1,5.0,22.9{0}\nE1,35.2,6.0,6.3{0}\n"
    found = table("event,latitude (deg, north),magnitude,pga (gal)\n" + rows.format(","))
    assert found.numbers("pga").tolist() == [22.9, 6.3]
    for heading, end in (("latitude, north", ","), ("latitude, north", ""), ("latitude,north", "")):
        with pytest.raises(FormatError, match="line 1: the header has 5 headings"):
            table(f"event,{heading},magnitude,pga\n" + rows.format(end))
    with pytest.warns(UserWarning, match="the header has 5 headings"):
        table("event,latitude,north,magnitude,pga\n" + rows.format(","))
    with warnings.catch_warnings(action="error"):
        table("event,latitude,magnitude,pga,notes\n" + rows.format(","))


@pytest.mark.parametrize("separator", [",", ";", "\t", "  "])
def test_a_long_table_reads_as_a_short_one_does(table, separator):
    values = np.random.default_rng(0).normal(size=(1000, 2)).round(6)
    lines = ["title", f"a (m){separator}b", *(f"{a}{separator}{b}" for a, b in values)]
    found = table("\n".join(lines))
    np.testing.assert_array_equal(found.numbers("b"), values[:, 1])
    assert (found.lines[[0, -1]].tolist(), found.units, found.text("a")[7]) == (
        [3, 1002],
        ("m", ""),
        str(values[7, 0]),
    )
    assert table("\n".join([*lines[:900], "", *lines[900:]])).lines[-1] == 1003
    for fault in ("nan", "1_0", "x"):
        with pytest.raises(FormatError, match="line 901"):
            table("\n".join([*lines[:900], f"1.5{separator}{fault}", *lines[900:]])).numbers("b")


def test_the_real_kinds(data):
    [record] = js.io.read(data / "formats/record_mixed_flags.csv")
    assert (len(record.acc), np.abs(record.acc).max()) == (2000, 200)
    flatfile = js.io.read_flatfile(data / "formats/flatfile_mixed_ids.csv", "pga", event="event")
    assert (len(flatfile.value), len(set(flatfile.event))) == (100, 10)
    assert js.io.read_flatfile(data / "formats/flatfile_shifted_header.csv", "pga").value[0] == 22.9


@pytest.mark.filterwarnings("error")
def test_a_wide_sparse_flatfile_keeps_its_header_and_its_first_rows(table):
    def row(i):
        place = [
            f"AL-2014-{i:04d}",
            "2014-05-12 00:54:33",
            "DURR" if i < 30 else str(1000 + i),
            "--" if i < 30 else "00",
        ]
        return ";".join(
            place + ["" if (i < 10 and j > 40) or j % 7 == 3 else f"{i + 1}.{j}" for j in range(300)]
        )

    header = ";".join(
        ["event_id", "event_time", "station_code", "location_code", *(f"U_T{j}_000" for j in range(300))]
    )
    found = table("\n".join([header, *map(row, range(100))]))
    assert found.numbers("U_T0_000").tolist() == list(range(1, 101))
