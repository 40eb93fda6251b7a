"""What is particular to each agency's files. `test_agencies` holds what all formats share."""

import csv
import re
import warnings

import numpy as np
import pytest

import jaxseis as js
from jaxseis.io import FormatError
from tests import formats
from tests.formats import ACC, FORMATS

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture
def read(tmp_path):
    def run(text, saved_as="utf-8", **options):
        (tmp_path / "record").write_bytes(text.encode(saved_as))
        return js.io.read(tmp_path / "record", **options)

    return run


@pytest.mark.parametrize(
    ("name", "azimuths", "station", "latitude", "start", "corrected"),
    [
        ("cosmos", [0, 90], "XX.TST", 36, "03:04:00.500+00:00", True),
        ("cosmos_v0", [0, 90], "XX.TST", 36, "03:04:00.500+00:00", False),
        ("csmip_v1", [0, 90], "ABC", 36, "03:04:10+00:00", False),
        ("geonet", [10, 100], "TSTS", -36, "03:04:10.500+00:00", True),
        ("geonet_v1a", [10, 100], "TSTS", -36, "03:04:10.500+00:00", False),
        ("cwb", [0, 90], "TST", 24, "03:04:10+08:00", False),
        ("afad", [0, 90], "0101", 38, "03:04:10+00:00", False),
        ("bhrc", [50, 140], "1001", 36, None, False),
        ("asa", [0, 270], "TST", 18, "03:04:10+00:00", False),
    ],
)
def test_a_file_is_one_sensor(read, name, azimuths, station, latitude, start, corrected):
    [sensor] = js.io.sensors(read(FORMATS[name]()))
    assert [record.meta["azimuth"] for record in sensor.horizontals] == azimuths
    meta = sensor.vertical.meta
    assert (sensor.name, meta["latitude"], meta["corrected"]) == (station, latitude, corrected)
    assert meta.get("start_time") == (start and f"2020-01-02T{start}")


def test_cosmos_tells_sensors_apart_and_leaves_out_other_quantities(read):
    velocity = formats.cosmos().replace("Corrected acceleration", "Velocity data         ")
    records = read(
        formats.cosmos(places=["Surface"] * 3) + velocity + formats.cosmos(places=["100 ft depth"] * 3)
    )
    surface, deep = (sensor.vertical.meta for sensor in js.io.sensors(records))
    assert (surface["position"], deep["position"], deep["sensor_depth"]) == ("Surface", "borehole", 30.48)
    assert "vertical" not in read(formats.cosmos(codes=[2000]))[0].meta
    with pytest.raises(FormatError, match="velocity data, not acceleration"):
        read(velocity)


def test_cosmos_without_its_usual_values(read):
    text = (
        formats.cosmos()
        .replace("    10.000000", "  -999.000000")
        .replace("approx   2 secs", "a  100 pts/sec")
    )
    assert read(text)[0].dt == 0.01
    with pytest.raises(FormatError, match="sensor sensitivity"):
        read(formats.cosmos(0).replace("     1.250000", "  -999.000000"))


def test_whole_numbers_that_fill_their_fields_are_parted(read):
    np.testing.assert_allclose(read(formats.cosmos(0, offset=20_000_000))[0].acc, ACC[0], atol=6e-3)


def test_csmip_channels_of_several_sensors(read):
    places = [
        f"{name}   Location: {place}"
        for place in ("Roof", "Basement")
        for name in ("360 Deg", "90 Deg", "Up")
    ]
    found = js.io.sensors(read(formats.csmip_v1(names=places, acc=np.concatenate([ACC, ACC / 2]))))
    assert [(sensor.vertical.meta["position"], len(sensor.horizontals)) for sensor in found] == [
        ("Roof", 2),
        ("Basement", 2),
    ]


def test_renadic_has_no_station_number_and_zeros_for_unknowns(read):
    text = formats.csmip_v1("pairs", ("L", "T", "V")).replace(
        "Id. ABC     36.000N, 120.000W", "NO.     0.000N  0.000E"
    )
    text = text.replace("35.00N,120.00W, H=20km.  ML=6.5(BRK)", "0.000N 0.000E H= 0.0KM ML= 0.00")
    [sensor] = js.io.sensors(read(text))
    assert sensor.name == "Port - Pier 2"
    assert not {"latitude", "distance", "magnitude", "depth"} & set(sensor.vertical.meta)


def test_film_records_are_resampled_and_corrected_ones_keep_their_stated_peaks(read):
    times = 0.01 * np.arange(200) + 0.003 * (np.arange(200) % 7 == 3)
    with pytest.warns(UserWarning, match="unevenly sampled"):
        [record] = read(formats.usc(times=times))
    np.testing.assert_allclose(
        record.acc, np.interp(0.01 * np.arange(len(record.acc)), times, ACC[0]), atol=0.01
    )
    meta = read(formats.usc(2))[0].meta
    assert (meta["pgv"], meta["pgd"], meta["azimuth"]) == (1.5, 0.25, 185)


def test_an_smc_line_beyond_the_count_is_left_out_and_a_flag_warns(read):
    pairs = np.column_stack([0.01 * np.arange(199), ACC[0, :199]]).ravel()
    text = formats.smc(pairs, "1 UNCORRECTED ACCELEROGRAM", 1.7e38)
    with pytest.warns(UserWarning, match="the 8 numbers that follow"):
        [record] = read(text + " 9.0000E+0-5.0000E-2" * 4)
    np.testing.assert_allclose(record.acc, ACC[0, :199], atol=6e-3)
    with pytest.warns(UserWarning, match="flags a problem"):
        read(formats.smc().replace("       200    -32768", "       200         1"))


def test_asa_miscounts_and_a_record_past_midnight(read):
    assert len(read(formats.asa(count=198))[0].acc) == 200
    records = read(formats.asa().replace(": 3\n", ": 12\n").replace("Ms=6.5", "Mw=7"))
    assert [record.meta["magnitude"] for record in records] == [7, 7, 7]
    with pytest.warns(UserWarning, match="count is 100"):
        read(formats.asa(count=100))
    text = formats.asa(first="00:00:05").replace("03:04:00.0", "23:59:50")
    assert read(text)[0].meta["start_time"] == "2020-01-03T00:00:05+00:00"


def test_a_turkish_name_needs_no_option(read):
    assert read(formats.afad("İZMİR ÇEŞME"), "cp1254")[0].meta["station_name"] == "İZMİR ÇEŞME"


def test_itaca_velocity_and_missing_rows_are_refused(read):
    with pytest.raises(FormatError, match="velocity"):
        read(formats.itaca("Velocity time series in m/s"))
    lines = formats.cwb().splitlines()
    with pytest.raises(FormatError, match="rows are missing"):
        read("\n".join(lines[:100] + lines[101:]))


@pytest.mark.parametrize("name", sorted(set(FORMATS) - {"knet_csv", "jma", "plain"}))
def test_other_spacing_and_a_line_above_change_nothing(read, name):
    def summary(text):
        return [(r.acc.tolist(), r.dt, r.component, r.meta.get("magnitude")) for r in read(text)]

    text = FORMATS[name]()
    for changed in (re.sub(" {2,}", "\t", text), text.replace("\n", "\n\n"), "A download\n" + text):
        assert summary(changed) == summary(text)


@pytest.mark.parametrize("name", ["cwb", "afad", "asa", "usc", "geonet"])
def test_a_last_number_that_was_cut_is_refused(read, name):
    with pytest.raises(FormatError, match="truncated inside"):
        read(FORMATS[name]()[:-3])


@pytest.mark.parametrize("name", ["cosmos", "csmip_v1", "geonet", "bhrc"])
def test_a_channel_whose_title_is_damaged_is_not_lost_in_silence(read, name):
    text = FORMATS[name]()
    title = text.partition("\n")[0]
    with pytest.raises(FormatError):
        read(title + text[len(title) :].replace(title, "", 1))


def test_clipping_warns_and_smooth_or_coarse_peaks_do_not(read):
    def column(acc):
        return read("\n".join(f"{value:.4f}" for value in acc), dt=0.01, units="gal")[0].meta

    time = 0.01 * np.arange(2000)
    wave = 200 * np.sin(2 * np.pi * 1.3 * time) * np.hanning(2000)
    for clipped in (
        np.clip(wave, -80, 80),
        np.minimum(wave, 190),
        np.clip(wave, -80, 80) * (1 + 0.005 * np.sin(90 * time)),
    ):
        with pytest.warns(UserWarning, match="clipped"):
            assert column(clipped)["clipped"]
    for whole in (
        wave,
        np.round(wave / 20),
        100 * np.sin(time),
        100 * np.sin(2 * np.pi * time),
        50.0 * (time > 5),
    ):
        assert "clipped" not in column(whole)


def test_real_files_give_their_answers(data):
    with open(data / "formats/answers.tsv", encoding="utf-8") as stream:
        rows = [row for row in csv.DictReader(stream, delimiter="\t") if row["peak_gal"]]
    assert len(rows) > 20
    for row in rows:
        units = row["format"].partition("units ")[2].rstrip(")") or None
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            records = js.io.read(data / "formats" / row["file"], units=units)
        peaks = [float(peak) for peak in row["peak_gal"].split(",")]
        assert [np.abs(record.acc).max() for record in records] == pytest.approx(peaks, rel=2e-4), row["file"]
        if row["dt_s"] != "uneven":
            assert {record.dt for record in records} == {float(row["dt_s"])}
            assert {len(record.acc) for record in records} == set(map(int, row["count"].split(",")))
