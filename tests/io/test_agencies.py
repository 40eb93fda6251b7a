import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxseis as js
from jaxseis.io import FormatError
from jaxseis.units import G
from tests import formats
from tests.formats import ACC, FORMATS

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

#: One degree of latitude, in km.
DEGREE = 111.195


@pytest.fixture
def read(tmp_path):
    def run(text, saved_as="utf-8", **options):
        (tmp_path / "record").write_bytes(text.encode(saved_as))
        return js.io.read(tmp_path / "record", **options)

    return run


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", "\n"), ("utf-8-sig", " \r\n"), ("utf-16", "\r\n"), ("utf-16-le", "\r"), ("cp932", "\r\n")],
)
def test_each_format_gives_its_samples_however_it_was_saved(read, name, encoding, newline):
    records = read(FORMATS[name]().replace("\n", newline) + newline, encoding)
    assert len(records) == (
        1 if name in ("peer", "knet", "esm", "smc", "plain", "usc", "usc_v2", "itaca") else 3
    )
    for record, expected in zip(records, ACC, strict=False):
        np.testing.assert_allclose(record.acc, expected, atol=6e-3)
        assert record.dt == 0.01
        if name not in ("peer", "plain", "itaca"):
            assert record.meta["magnitude"] == 6.5
            assert record.meta["distance"] == pytest.approx(DEGREE, abs=0.01)
            assert record.meta["origin_time"].startswith("2020-01-02T03:04:00")


@pytest.mark.parametrize(
    "header",
    [
        {"size": "200    0.0100    NPTS, DT", "kind": "ACCELERATION TIME HISTORY IN UNITS OF G"},
        {"size": "NPTS =   200 , DT =   .010 SEC ,"},
        {"size": "NPTS=200, DT=1.0E-02 SEC, 0 POLE @ 12.5 HZ, -5 POLE @ 0.11 HZ"},
        {"kind": "ACCELERATION TIME HISTORY IN UNITS OF G. FILTER POINTS: HP=0.2 Hz LP=15.0 Hz"},
        {"kind": "ACCELERATION TIME HISTORY IN UNITS OF G,  PGA=   .30591 G, PGV= 39.6 CM/SEC"},
    ],
)
def test_peer_headers(read, header):
    np.testing.assert_allclose(read(formats.peer(**header) + "*** End Data ***\n")[0].acc, ACC[0], atol=1e-4)


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("Chi-Chi, Taiwan, 9/20/1999, TCU068, N", ("Chi-Chi, Taiwan 9/20/1999", "TCU068", "N", 0)),
        ("Test Bay, 1/16/1995, Port, Pier 2, 90", ("Test Bay 1/16/1995", "Port, Pier 2", "090", 90)),
        (
            "TEST BAY 01/16/95 2046, PORT, 270 (USGS STATION 1, B)",
            ("TEST BAY 01/16/95 2046", "PORT", "270", 270),
        ),
        ("TestBay_2011-08-23, 8/23/2011, Port, HNE", ("TestBay_2011-08-23 8/23/2011", "Port", "HNE", 90)),
        ("Test Bay, 7/21/1952, Port, S69E", ("Test Bay 7/21/1952", "Port", "S69E", 111)),
    ],
)
def test_peer_titles(read, title, expected):
    [(_, _, component, meta)] = read(formats.peer(title=title))
    assert (meta["event"], meta["station"], component, meta["azimuth"]) == expected


def test_peer_zeros_that_fill_the_last_line_are_no_samples(read):
    text = formats.peer(np.append(ACC[0, :197], [0, 0, 0]), size="NPTS= 197, DT= .01 SEC")
    assert len(read(text)[0].acc) == 197


@pytest.mark.parametrize(
    ("direction", "component", "position"),
    [("E-W", "EW", "surface"), ("1", "NS1", "borehole"), ("3", "UD1", "borehole"), ("5", "EW2", "surface")],
)
def test_knet_and_kiknet_sensors(read, direction, component, position):
    weak = ACC[0, :100] / 100  # 100 samples leave the last line short, under an offset 400 times the signal.
    [record] = read(formats.knet(weak, direction, rate=200))
    np.testing.assert_allclose(record.acc, weak - weak.mean(), atol=5e-4)
    assert (record.dt, record.component, record.meta["position"]) == (0.005, component, position)
    assert record.meta["start_time"] == "2020-01-02T03:04:10+09:00"


def test_kiknet_csv_has_two_sensors(read):
    records = read(formats.knet_csv(kiknet=True))
    assert [record.component for record in records] == ["NS1", "EW1", "UD1", "NS2", "EW2", "UD2"]
    assert [records[i].meta["elevation"] for i in (0, 3)] == [-75, 25]
    np.testing.assert_allclose(records[4].acc, ACC[1], atol=6e-3)


def test_jma_names_and_older_files(read):
    meta = read(formats.jma(), "cp932")[0].meta
    assert (meta["station"], meta["station_name"]) == ("9Z1", "試験市中央")
    records = read(formats.jma(old=True))
    assert [(record.component, record.dt) for record in records] == [("NS", 0.02), ("EW", 0.02), ("UD", 0.02)]
    assert records[0].meta["start_time"] == "1995-01-02T03:04:10+09:00"
    assert "magnitude" not in records[0].meta


def test_itaca_in_metres_with_touching_numbers(read):
    head = formats.esm(ACC[0, :0], NDATA=200, UNITS="m/s^2", DATA_TYPE="PROCESSED ACCELERATION")
    np.testing.assert_allclose(
        read(head + formats.wrapped(ACC[0] / 100, "14.7E", 5))[0].acc, ACC[0], atol=1e-4
    )


def test_csmip_of_both_ages_and_with_touching_fields(read):
    records = read(formats.csmip(old=True))
    assert [record.component for record in records] == ["360", "090", "UP"]
    assert records[0].meta["start_time"] == "2020-01-01T19:04:10-08:00"
    np.testing.assert_allclose([record.acc for record in records], ACC, atol=6e-4)
    strong = np.where(ACC > 0, 1000 + ACC, ACC)
    np.testing.assert_allclose([record.acc for record in read(formats.csmip(acc=strong))], strong, atol=1e-5)


def test_uneven_smc_is_resampled_with_a_warning(read):
    times = np.cumsum(np.random.default_rng(0).uniform(0.002, 0.006, 300))
    text = formats.smc(np.column_stack([times, 50 * times]).ravel(), "1 UNCORRECTED ACCELEROGRAM", 1.7e38)
    with pytest.warns(UserWarning, match="unevenly sampled"):
        [record] = read(text + "\0" * 80)
    np.testing.assert_allclose(
        record.acc, 50 * (times[0] + record.dt * np.arange(len(record.acc))), atol=0.01
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (formats.peer(kind="VELOCITY TIME SERIES IN UNITS OF CM/S"), "velocity, not acceleration"),
        (formats.peer(kind="DISPLACEMENT TIME HISTORY IN UNITS OF CM"), "displacement, not acceleration"),
        (formats.esm(DATA_TYPE="VELOCITY"), "velocity, not acceleration"),
        (formats.esm(UNITS="cm"), "displacement in cm"),
        (formats.esm(DATA_TYPE="ACCELERATION RESPONSE SPECTRUM"), "spectrum, not acceleration"),
        (formats.smc(title="3 VELOCITY"), "velocity, not acceleration"),
        (formats.jma().replace("gal(cm/s/s)", "cm/s"), "velocity"),
        (formats.peer(size="NPTS= 199, DT= .01 SEC"), "count is 199 samples, but the file holds 200"),
        (formats.peer(size="NPTS= 999999999999, DT= .01 SEC"), "above the limit"),
        (formats.peer(size="NPTS= 200, DT= 0 SEC"), "DT must be a positive number"),
        (formats.knet().replace("(s)  2", "(s)  1e12"), "above the limit"),
        (formats.knet().replace("/6182761", "/0"), "Scale Factor"),
        (formats.knet()[:-4], "truncated inside"),
        (formats.peer()[:-5], "truncated inside"),
        (formats.esm(np.where(np.arange(200) == 2, np.nan, ACC[0])), "line 20: 'nan' is not a finite number"),
        (formats.esm(UNITS="furlongs"), "units 'furlongs' are unknown"),
        ("", "is empty"),
        ("PK\x03\x04", "damaged or truncated archive"),
        ("\x01\x02\x03" * 50, "binary"),
    ],
    ids=lambda value: value if len(value) < 50 and value.isprintable() else "",
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(FormatError, match=message):
        read(text)


@pytest.mark.parametrize("name", sorted(set(FORMATS) - {"jma", "plain"}))
def test_a_truncated_file_is_refused(read, name):
    lines = FORMATS[name]().splitlines()
    with pytest.raises(FormatError, match="truncated"):
        read("\n".join(lines[: -100 if name == "cwb" else -3]))


def test_options_that_contradict_the_file_are_refused(read):
    assert read(formats.peer(), dt=0.01, units="G")[0].dt == 0.01
    with pytest.raises(FormatError, match="units are G, but units='gal'"):
        read(formats.peer(), units="gal")
    with pytest.raises(FormatError, match=r"time step is 0\.01 s, but dt=0\.02"):
        read(formats.knet(), dt=0.02)


def test_suspect_peaks_warn(read):
    with pytest.warns(UserWarning, match="g is implausible"):
        read(formats.peer(ACC[0] * G))
    with pytest.warns(UserWarning, match="the header says"):
        read(formats.knet().replace("3920(gal)", "7845(gal)"))


def test_a_file_above_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge", "wb") as stream:
        stream.truncate(10**9)
    with pytest.raises(FormatError, match="size limit is 128 MB"):
        js.io.read(tmp_path / "huge")


JUNK = st.sampled_from(
    [b"", b"\n", b"-", b",", b" ", b'"', b"9" * 30, b"e999", b"nan", b"\0", b"#", b"\t", b";", b"0"]
)
PLACES = st.integers(0, 700) | st.integers(0, 40_000)
EDITS = st.lists(
    st.tuples(PLACES, st.integers(0, 3) | st.integers(0, 200), JUNK | st.binary(max_size=3)), max_size=4
)


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=40)
@given(edits=EDITS, cut=st.none() | PLACES)
def test_a_cut_or_garbled_file_gives_a_record_or_a_format_error(tmp_path, name, edits, cut):
    raw = FORMATS[name]().encode()
    for place, length, junk in edits:
        place %= len(raw)
        raw = raw[:place] + junk + raw[place + length :]
    (tmp_path / "record").write_bytes(raw if cut is None else raw[: cut % len(raw)])
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            records = js.io.read(tmp_path / "record")
    except FormatError:
        return
    assert records
    assert all(len(r.acc) > 1 and np.isfinite(r.acc).all() and 0 < r.dt < np.inf for r in records)


@pytest.mark.parametrize(
    ("name", "units", "peaks"),
    [
        ("knet/SMP0018910180904.NS", None, [104.414]),
        ("esm/IT.AMT..HGE.D.EMSC-20160824_0000006.ACC.MP.ASC", None, [850.80]),
        ("smc/0111a.smc", None, [104.4]),
        ("csmip/CE89146.V2", None, [77.280, 20.529, 44.200]),
        ("text/El_centro_NS.csv", "gal", [341.7]),
        ("text/elcentro_NS_full.dat", "g", [0.3487 * G]),
        ("text/elcentro_chopra.csv", None, [0.31882 * G]),
        ("text/Kobe.dat", None, [0.3447 * G]),
        ("shake/DIAM.ACC", "g", [0.1128945 * G]),
    ],
)
def test_real_records_have_their_published_peaks(data, name, units, peaks):
    records = js.io.read(data / name, units=units)
    np.testing.assert_allclose([np.abs(record.acc).max() for record in records], peaks, rtol=2e-4)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("peer/RSN1106_KOBE_KJM000.VT2", "velocity"),
        ("text/KOBE_NS1.AT2", "count is 10102"),
        ("text/El_centro_NS.csv", "--units"),
        ("csmip/CE89146.V3", "spectra"),
        ("peer/RSN1106_psa.csv", "spectrum"),
    ],
)
def test_real_files_that_are_refused(data, name, message):
    with pytest.raises(FormatError, match=message):
        js.io.read(data / name)
