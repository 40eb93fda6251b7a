import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxseis as js
from jaxseis.io import Record
from tests.formats import ACC

RECORDS = [Record(acc, 0.01, name, {}) for acc, name in zip(ACC, ("NS", "EW", "UD"), strict=True)]


@pytest.mark.filterwarnings("ignore:.*implausible")
@pytest.mark.parametrize(("name", "digits"), [("a.AT2", 8), ("a.csv", 9), ("a.txt", 9)])
@given(
    acc=st.lists(st.floats(-4000, 4000), min_size=2, max_size=30),
    dt=st.sampled_from([0.01, 1 / 128, 1 / 60, 0.00025, 1.0]),
    component=st.sampled_from(["NS", "090", "acc", "T", "=1+1"]),
)
def test_reading_back_keeps_the_printed_precision(tmp_path, name, digits, acc, dt, component):
    js.io.write(tmp_path / name, Record(acc, dt, component, {}), force=True)
    [back] = js.io.read(tmp_path / name, **({"dt": dt, "units": "gal"} if name == "a.txt" else {}))
    np.testing.assert_allclose(back.acc, acc, rtol=5.01 * 10.0**-digits, atol=1e-90)
    assert back.dt == pytest.approx(dt, rel=1e-9)
    assert name == "a.txt" or back.component == component


def test_other_programs_can_read_the_files(tmp_path):
    js.io.write(tmp_path / "a.txt", RECORDS[0], units="m/s2")
    np.testing.assert_allclose(np.loadtxt(tmp_path / "a.txt"), ACC[0] / 100, rtol=1e-8)
    js.io.write(tmp_path / "a.csv", [RECORDS[0]._replace(component="=NS"), *RECORDS[1:]])
    with open(tmp_path / "a.csv") as stream:
        header, *rows = csv.reader(stream)
    assert header == ["time (s)", "'=NS (gal)", "EW (gal)", "UD (gal)"]
    np.testing.assert_allclose(np.array(rows, float)[:, 1:].T, ACC, rtol=1e-8)
    js.io.write(tmp_path / "a.AT2", RECORDS[0]._replace(dt=np.float32(0.01)))
    lines = (tmp_path / "a.AT2").read_text().splitlines()
    assert lines[3] == "NPTS= 200, DT= 0.0100 SEC"
    np.testing.assert_allclose(np.loadtxt(lines[4:]).ravel() * 980.665, ACC[0], rtol=1e-7)


def test_nothing_is_overwritten_or_left_half_written(tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    with pytest.raises(FileExistsError):
        js.io.write(tmp_path / "a.csv", RECORDS)
    with pytest.raises(ValueError, match="must be finite"):
        js.io.write(tmp_path / "a.csv", Record([1, np.nan], 0.01, "NS", {}), force=True)
    with pytest.raises(ValueError, match="one component"):
        js.io.write(tmp_path / "a.AT2", RECORDS)
    with pytest.raises(ValueError, match="format must be"):
        js.io.write(tmp_path / "a.xyz", RECORDS[0])
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.csv", "mine")]


def test_stack_follows_its_rule():
    records = [Record([1, 2, 3, 4], 0.01, "NS", {}), Record([5, 6], 0.01, "EW", {})]
    assert js.io.stack(records).lengths.tolist() == [4, 2]
    assert js.io.stack(records, length="shortest").acc.tolist() == [[1, 2], [5, 6]]
    assert js.io.stack(records, length=3).acc.tolist() == [[1, 2, 3], [5, 6, 0]]
    with pytest.raises(ValueError, match="different time steps"):
        js.io.stack([records[0], records[1]._replace(dt=0.02)])


@pytest.mark.parametrize(
    ("meta", "title"),
    [
        ({}, ", 0/0/0000, , NS"),
        ({"event": "Test Bay 1/16/1995", "station": "Port"}, "Test Bay, 1/16/1995, Port, NS"),
        ({"event": "XX-2020-1", "origin_time": "2020-01-02T03:04:00+09:00"}, "XX-2020-1, 1/2/2020, , NS"),
    ],
)
def test_an_at2_title_has_four_fields_and_a_date(tmp_path, meta, title):
    js.io.write(tmp_path / "a.AT2", RECORDS[0]._replace(meta=meta))
    assert (tmp_path / "a.AT2").read_text().splitlines()[1] == title
    back = js.io.read(tmp_path / "a.AT2")[0].meta
    assert (back.get("event"), back.get("station")) == (meta.get("event"), meta.get("station"))


def test_reqpy_opens_our_at2(tmp_path):
    reqpy = pytest.importorskip("reqpy_M")
    js.io.write(tmp_path / "a.AT2", RECORDS[0])
    acc, dt, *_ = reqpy.load_PEERNGA_record(str(tmp_path / "a.AT2"))
    assert dt == 0.01
    np.testing.assert_allclose(acc * 980.665, ACC[0], rtol=1e-7)


def test_an_at2_file_with_a_title_of_three_fields_opens(tmp_path):
    head = "PEER NGA FORMAT, WRITTEN BY JAXSEIS 0.1.0\nrun, member 3, acc\nACCELERATION TIME SERIES IN UNITS OF G\n"
    (tmp_path / "a.AT2").write_text(head + "NPTS=      2, DT=   0.0100 SEC\n  1.0000000E-01 -2.0000000E-01\n")
    [record] = js.io.read(tmp_path / "a.AT2")
    assert (record.meta["event"], record.meta["station"], record.acc[0]) == ("run", "member 3", 98.0665)
