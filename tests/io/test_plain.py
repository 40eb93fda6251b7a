import numpy as np
import pytest

import jaxseis as js
from jaxseis.io import FormatError
from jaxseis.units import G
from tests.formats import ACC, plain, wrapped

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

COLUMN = plain("", "{1:.5f}")
GAL = {"units": "gal"}
BOTH = {"units": "gal", "dt": 0.01}


@pytest.fixture
def read(tmp_path):
    def run(text, **options):
        (tmp_path / "record.txt").write_text(text, encoding="utf-8")
        return js.io.read(tmp_path / "record.txt", **options)

    return run


def without_row(text, row):
    lines = text.splitlines()
    return "\n".join(lines[:row] + lines[row + 1 :])


SAME = {
    "one column": (COLUMN, BOTH),
    "one column with decimal commas": (COLUMN.replace(".", ","), BOTH),
    "no header": (plain("", "{0:.7e} {1:.7e}"), GAL),
    "titles": (
        "Test Bay, 1995\nStation 12 NS\n\n" + plain("Time (s)   Accel (cm/s^2)", "{0:8.3f} {1:12.5f}"),
        {},
    ),
    "commented header": (plain("# made in 2020\n# t[s] a[gal]", "{0:.2f}\t{1:.5f}"), {}),
    "comments and blanks": (plain().replace("\n0.05,", " # checked\n\n# a note\n,\n0.05,") + "END\n", {}),
    "semicolons": (plain("Zeit [s];a [cm/s²]", "{0:.2f};{1:.5f}").replace(".", ","), {}),
    "spaces and decimal commas": (plain("", "{0:.2f} {1:.5f}").replace(".", ","), GAL),
    "quoted decimal commas": (plain(row='"{0:.2f}","{1:.5f}"').replace(".", ","), {}),
    "Fortran": (plain("", "{0:.4E}{1: .7E}").replace("E", "D"), GAL),
    "a row of units": (plain("time,acc\ns,gal"), {}),
    "units in the names": (plain("time_s,acc_gal"), {}),
    "units of metres in the names": (plain("time_s,acc_cm_s2"), {}),
    "units in the cells": (plain("time,acc", "{0:.2f},{1:.5f} gal"), {}),
    "milliseconds": (plain("t (ms),a (gal)", dt=10), {}),
    "time last": (plain("acc (gal),time", "{1:.5f},{0:.2f}"), {}),
    "Japanese": (plain("時間(秒),加速度\uff08gal\uff09"), {}),
    "an index": (plain(",time,acc (gal)", "{0:.0f},{0:.0f}e-2,{1:.5f}", dt=1), {}),
    "only an index": (plain("", "{0:.0f} {1:.5f}", dt=1), BOTH),
    "a clock": (plain("timestamp,acc (gal)", "2020-01-02T03:04:{0:05.2f}Z,{1:.5f}"), {}),
    "velocity beside it": (plain("t,acc (gal),vel (cm/s),disp", "{0:.2f},{1:.5f},{2:.3f},{3:.3f}"), {}),
    "stated above": ("dt = 0.01 s\nUnits: cm/s2\nNPTS = 200\n" + COLUMN, {}),
    "stated in cells": ("Sampling rate (Hz),100\nUnit,gal\n" + COLUMN, {}),
    "stated above two columns": ("Latitude,35.2\nMagnitude,6.9\n" + plain(), {}),
    "count and step first": ("200 0.01\n" + COLUMN, GAL),
    "count alone first": ("200\n" + COLUMN, BOTH),
    "count and step on two lines": ("200\n0.01\n" + COLUMN, GAL),
    "a title above a commented header": ("Test record\n# time (s), acc (gal)\n" + plain(""), {}),
    "MATLAB rows": (plain("", "{0:.2f} {1:.5f};"), GAL),
    "columns under a PEER header": ("PEER record\nNPTS= 200, DT= .01 SEC\n" + plain(), {}),
    "a single row": (wrapped(ACC[0], "13.6E", 200), BOTH),
    "along the rows": (wrapped(ACC[0], "13.6E", 7), BOTH | {"layout": "rows"}),
    "along the rows by the count": ("Number of points: 200, DT: .01\n" + wrapped(ACC[0], "10.5f", 8), GAL),
    "pairs along the rows": (
        wrapped(np.column_stack([0.01 * np.arange(200), ACC[0]]).ravel(), "12.5f", 6),
        GAL | {"layout": "rows"},
    ),
}


@pytest.mark.parametrize("case", SAME)
def test_gives_the_clean_result(read, case):
    text, options = SAME[case]
    [record] = read(text, **options)
    np.testing.assert_allclose(record.acc, ACC[0], atol=1e-4)
    assert record.dt == pytest.approx(0.01, rel=1e-12)


def test_several_components_each_in_its_own_unit(read):
    records = read(plain("t,NS (g),EW (m/s2),UD (gal)", "{0:.2f},{1:.6f}e-3,{2:.6f}e-2,{3:.6f}"))
    assert [record.component for record in records] == ["NS", "EW", "UD"]
    np.testing.assert_allclose([r.acc for r in records], ACC * np.array([[G / 1000], [1], [1]]), atol=1e-5)
    for header, options in (("L T V", {}), ("", {"layout": "columns"})):
        records = read(plain(header, "{1:.5f} {2:.5f} {3:.5f}"), **BOTH, **options)
        np.testing.assert_allclose([r.acc for r in records], ACC, atol=1e-5)


def test_unnamed_velocity_and_displacement_are_not_taken_for_components(read):
    velocity = 0.01 * (np.cumsum(ACC[0]) - ACC[0] / 2)
    columns = [0.01 * np.arange(200), ACC[0] / G, velocity, 0.01 * (np.cumsum(velocity) - velocity / 2)]
    with pytest.warns(UserWarning, match="is the integral"):
        assert len(read(wrapped(np.transpose(columns).ravel(), "15.6e", 4), units="g")) == 1


@pytest.mark.parametrize(
    ("dt", "form"),
    [(1 / 128, ".3f"), (1 / 128, ".2f"), (0.005, ".2f"), (1 / 60, ".4f"), (1 / 256, ".2e"), (0.0125, ".3f")],
)
def test_rounded_time_stamps(read, dt, form):
    assert read(plain(row=f"{{0:{form}}},{{1:.5f}}", dt=dt))[0].dt == pytest.approx(dt, rel=1e-12)


REFUSED = {
    "--units": (plain("t,acc"), {}),
    "--dt": (COLUMN, GAL),
    "unknown units": (COLUMN, {"dt": 0.01, "units": "furlongs"}),
    "cm/s is velocity": (COLUMN, {"dt": 0.01, "units": "cm/s"}),
    "--layout": (wrapped(ACC[0], "12.5f", 5), BOTH),
    "may be 7 components": (wrapped(ACC[0], "12.5f", 7), BOTH),
    "may be 4 components": ("El Centro north south\n" + wrapped(ACC[0], "12.5f", 4), BOTH),
    "--decimal": ("1,25\n2,31\n3,17\n", BOTH),
    r"line 101: uneven time steps: 1 s follows 0\.98": (without_row(plain(), 100), {}),
    "line 4: uneven": (plain().replace("\n0.02,", "\n0.01,"), {}),
    "uneven": (plain(row="{0:.3f},{1:.5f}").replace("\n0.500,", "\n0.503,"), {}),
    "line 3: uneven": ("0,1\n0.01,2\n0.03,1\n0.04,3\n", GAL),
    "both separators and decimal marks": (plain().replace(".", ","), {}),
    "time step is 3 s": ("1 2 3\n4 5 6\n7 8 9\n", BOTH),
    "states no time step": ("FS = 2 g\nSampling rate: 0.01\n" + COLUMN, GAL),
    "too long for seconds": (plain("time,acc (gal)", dt=10), {}),
    "different time steps": (
        plain("t,NS (gal),time,EW (gal)", "{0:.0f}e-2,{1:.3f},{0:.0f}e-3,{2:.3f}", dt=1),
        {},
    ),
    "holds velocity": (plain("time,velocity"), GAL),
    "holds displacement": (plain("time,x (cm)"), GAL),
    "velocity, not acceleration": ("Units: cm/s\n" + COLUMN, BOTH),
    "in counts": (plain("time,acc (counts)"), GAL),
    "count is 300": ("NPTS = 300\n" + COLUMN, BOTH),
    "line 1: column 1 is 'NaN'": ("NaN\n" + COLUMN, BOTH),
    r"line 2: '0\.1O' in 'acc'": ("acc\n0.1O\n" + COLUMN, BOTH),
    r"line 202: 'acc \(gal\)' is empty": (plain() + "2.00,", {}),
    "two or more": ("1.5\n", BOTH),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause_or_the_option(read, message):
    text, options = REFUSED[message]
    with pytest.raises(FormatError, match=message):
        read(text, **options)


def test_the_decimal_option_settles_one_column_or_two(read):
    text = "1,25\n7,31\n3,17\n"
    assert read(text, **BOTH, decimal=",")[0].acc.tolist() == [1.25, 7.31, 3.17]
    assert read(text, **BOTH, decimal=".", layout="columns")[1].acc.tolist() == [25, 31, 17]


def test_a_ramp_is_not_taken_for_times(read):
    assert read("".join(f"{i / 100} {i}\n" for i in range(50)), **GAL)[0].acc.tolist() == list(range(50))


WAVE = ACC[0]
VELOCITY = np.cumsum(WAVE) * 0.01
KINEMATICS = {"a": WAVE, "v": VELOCITY, "d": np.cumsum(VELOCITY) * 0.01}


def columns(header, *values):
    rows = zip(np.arange(len(WAVE)) * 0.01, *values, strict=True)
    return "\n".join([header, *(",".join(f"{x:.7g}" for x in row) for row in rows)])


@pytest.mark.parametrize(
    ("header", "order"),
    [("t,a,v,d", "avd"), ("t,d,v,a", "dva"), ("t,ag,vg,ug", "avd"), ("t,x,v,a (gal)", "dva")],
)
def test_the_symbols_of_velocity_and_displacement_are_left_out(read, header, order):
    [record] = read(columns(header, *(KINEMATICS[symbol] for symbol in order)), **GAL)
    np.testing.assert_allclose(record.acc, WAVE, atol=1e-4)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("time,x,y,acc", ["x", "y", "acc"]),
        ("time,L,T,V", ["L", "T", "V"]),
        ("time,N,E,U", ["N", "E", "U"]),
        (",NS (gal),EW (gal),UD (gal)", ["NS", "EW", "UD"]),
    ],
)
def test_directions_keep_their_names(read, header, names):
    assert [record.component for record in read(columns(header, WAVE, -WAVE, 2 * WAVE), **GAL)] == names


def test_a_pandas_index_keeps_the_names(read):
    rows = columns("time,NS (gal),EW (gal)", WAVE, -WAVE).splitlines()
    text = "\n".join(f"{i - 1 if i else ''},{row}" for i, row in enumerate(rows))
    assert [record.component for record in read(text)] == ["NS", "EW"]


@pytest.mark.parametrize(
    ("header", "what"),
    [
        ("t,v", "velocity"),
        ("# Ground velocity\ntime,NS", "velocity"),
        ("T (s),Sa (g)", "a spectrum"),
        ("T,PSA", "a spectrum"),
    ],
)
def test_other_quantities_under_short_names_are_refused(read, header, what):
    with pytest.raises(FormatError, match=f"holds {what}, not acceleration"):
        read(columns(header, WAVE), **GAL)


@pytest.mark.parametrize(
    "text",
    [
        "Acceleration in gal, time step 0.01 sec\n" + COLUMN.lstrip(),
        "# Acceleration time history in gal, dt = 0.01 s\n" + COLUMN.lstrip(),
        columns("Units: gal\nKobe earthquake, JMA station, NS", WAVE),
    ],
    ids=["sentence", "comment", "phrases"],
)
def test_a_title_directly_above_the_samples_is_no_header(read, text):
    [record] = read(text)
    assert (record.component, record.dt) == ("1", 0.01)
    np.testing.assert_allclose(record.acc, WAVE, atol=1e-4)


@pytest.mark.parametrize("title", ["Units: cm/sec/sec x 10", "Units: gal\nScale factor: 0.1"])
def test_a_stated_scale_warns(read, title):
    with pytest.warns(UserWarning, match="scale .* is not applied"):
        read(columns(f"{title}\nt,acc", WAVE))


@pytest.mark.parametrize("title", ["Units: g/10", "Units: cm/s**2, box 3", "Units: gal\nScale factor: 1.0"])
def test_other_numbers_near_the_units_are_no_scale(read, title):
    assert len(read(columns(f"{title}\nt,acc", WAVE / 100))) == 1
