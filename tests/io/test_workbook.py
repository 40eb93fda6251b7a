import contextlib
import sys

import numpy as np
import pytest

import jaxseis as js
from jaxseis.io import FormatError
from tests.formats import ACC

openpyxl = pytest.importorskip("openpyxl")
pytest.importorskip("python_calamine")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PROFILE = [["Borehole 7"], [], ["name", "thickness", "vs", "density", "damping"]]
PROFILE += [["Clay; soft", 4, 150, 1700, 0.02], ["Rock", None, 800.5, 2100, 0.01]]
RECORD = [["time (s)", "NS (gal)"], *([0.01 * i, value] for i, value in enumerate(ACC[0].tolist()))]


@pytest.fixture
def book(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.active.append(["A cover with no table"])
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_every_reader_of_tables_opens_a_workbook(book, tmp_path):
    table = js.io.read_table(book(Soil=PROFILE))
    assert (table.lines.tolist(), table.text("name")) == ([4, 5], ["Clay; soft", "Rock"])
    assert js.io.read_profile(book(Soil=PROFILE)).vs.tolist() == [150, 800.5]
    assert js.io.read_flatfile(book(Data=[["mag", "dist", "si"], [6, 10, 5], [7, 20, 8]])).value.tolist() == [
        5,
        8,
    ]
    assert js.io.read_spectrum(book(Data=[["period", "sa (gal)"], [1, 500], [2, 250]]))[1].tolist() == [
        500,
        250,
    ]
    for path in (book(Record=RECORD), tmp_path):
        np.testing.assert_allclose(js.io.read(path)[0].acc, ACC[0], rtol=1e-13)


def test_a_sheet_is_chosen_by_name(book):
    path = book(Soil=PROFILE, Record=RECORD)
    with pytest.warns(UserWarning, match=r"'Soil' is read.*book.xlsx#Record"):
        js.io.read_table(path)
    assert js.io.read(f"{path}#Record")[0].dt == 0.01
    with pytest.raises(FormatError, match="The sheets are Sheet, Soil, Record"):
        js.io.read_table(f"{path}#Rock")


def test_refusals(book, monkeypatch):
    path = book(Soil=PROFILE)
    vast = openpyxl.load_workbook(path)
    vast["Soil"]["XFD1000000"] = 1
    vast.save(path)
    with pytest.raises(FormatError, match="spans more than"):
        js.io.read_table(path)
    raw = book(Soil=PROFILE).read_bytes()
    path.write_bytes(raw[:600] + bytes(900) + raw[1500:])
    with pytest.raises(FormatError, match="not a complete Excel workbook"):
        js.io.read_table(path)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(FormatError, match="'excel' extra"):
        js.io.read_table(path)


def test_a_garbled_workbook_gives_its_table_or_a_format_error(book):
    path = book(Soil=PROFILE)
    raw, rng = path.read_bytes(), np.random.default_rng(0)
    for place in rng.integers(len(raw), size=60):
        path.write_bytes(raw[:place] + rng.bytes(2) + (raw[place + 2 :] if place % 3 else b""))
        with contextlib.suppress(FormatError):
            assert js.io.read_table(path).numbers("vs").tolist() == [150, 800.5]
