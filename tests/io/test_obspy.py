import contextlib
import warnings

import numpy as np
import pytest

import jaxseis as js
from jaxseis.io import FormatError, Record
from tests import formats
from tests.formats import ACC

obspy = pytest.importorskip("obspy")


def test_knet_agrees_with_obspy(tmp_path):
    (tmp_path / "a.NS").write_text(formats.knet())
    [ours], [trace] = js.io.read(tmp_path / "a.NS"), obspy.read(tmp_path / "a.NS")
    theirs = js.io.from_obspy(trace, units="m/s2")
    np.testing.assert_allclose(theirs.acc - theirs.acc.mean(), ours.acc, atol=1e-9)
    converted = js.io.to_obspy(ours)
    assert converted.stats.starttime == trace.stats.starttime
    back = js.io.from_obspy(converted)
    np.testing.assert_allclose(back.acc, ours.acc)
    assert (back.dt, back.component, back.meta["distance"]) == (0.01, "NS", ours.meta["distance"])


@pytest.mark.parametrize("form", ["MSEED", "SAC"])
def test_binary_formats_go_through_obspy(tmp_path, form):
    path = tmp_path / "record"
    js.io.to_obspy([Record(ACC[0], 0.01, "HNN", {})]).write(str(path), format=form)
    [back] = js.io.read(path, units="m/s2")
    np.testing.assert_allclose(back.acc, ACC[0], rtol=1e-6)
    assert back.dt == 0.01
    with pytest.raises(FormatError, match="--units"):
        js.io.read(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(FormatError, match="not complete"):
        js.io.read(path, units="m/s2")


def test_traces_that_are_not_whole_acceleration_are_refused():
    with pytest.raises(FormatError, match="units"):
        js.io.from_obspy(obspy.Trace(ACC[0]))
    with pytest.raises(FormatError, match="gaps"):
        js.io.from_obspy(obspy.Trace(np.ma.masked_greater(ACC[0], 100)), units="gal")
    with pytest.raises(FormatError, match="velocity"):
        js.io.from_obspy(obspy.Trace(ACC[0], {"sac": {"idep": 7}}), units="gal")


def sac(path, acc, channel="HNE", **header):
    from obspy.io.sac import SACTrace

    SACTrace(data=np.float32(acc), delta=0.01, kstnm="TST", kcmpnm=channel, **header).write(str(path))
    return path


@pytest.mark.parametrize("scale", [0, 428155.0])
def test_the_scale_of_a_sac_header_is_not_applied(tmp_path, scale):
    [record] = js.io.read(sac(tmp_path / "a", ACC[0], scale=scale), units="gal")
    np.testing.assert_allclose(record.acc, ACC[0], rtol=1e-6)


def test_a_sac_header_gives_the_directions_and_the_quantity(tmp_path):
    for acc, channel, inclination, azimuth in zip(
        ACC, ("HN1", "HN2", "HN3"), (0, 90, 90), (0, 30, 120), strict=True
    ):
        sac(tmp_path / channel, acc, channel, cmpinc=inclination, cmpaz=azimuth)
    [sensor] = js.io.read_records(tmp_path, units="gal").sensors
    assert [(r.component, r.meta.get("azimuth")) for r in sensor.records] == [
        ("HN2", 30),
        ("HN3", 120),
        ("HN1", None),
    ]
    with pytest.warns(UserWarning, match="contradicts the name"):
        assert not js.io.read(sac(tmp_path / "a", ACC[0], cmpinc=0), units="gal")[0].meta["vertical"]
    with pytest.raises(FormatError, match="volts"):
        js.io.read(sac(tmp_path / "a", ACC[0], idep="ivolts"), units="gal")


@pytest.mark.parametrize("form", ["MSEED", "SAC"])
def test_a_record_that_starts_quietly_is_not_taken_for_text(tmp_path, form):
    js.io.to_obspy(Record(np.pad(ACC[0], (1500, 0)), 0.01, "HNE", {})).write(str(tmp_path / "a"), format=form)
    assert len(js.io.read(tmp_path / "a", units="m/s2")[0].acc) == 1700


def test_kiknet_channels_are_paired_by_their_digit(tmp_path):
    names = ("EW1", "EW2", "NS1", "NS2")
    records = [
        Record(ACC[i // 2] * (1 + i % 2), 0.01, name, {"station": "XX.TST"}) for i, name in enumerate(names)
    ]
    js.io.to_obspy(records).write(str(tmp_path / "a"), format="MSEED")
    deep, surface = js.io.read_records(tmp_path / "a", units="m/s2").sensors
    assert [record.component for record in surface.records] == ["EW2", "NS2"]
    assert deep.records[0].meta["position"] == "borehole"


def test_stated_units_do_not_outlive_an_integration():
    trace = js.io.to_obspy(Record(ACC[0], 0.01, "HNE", {})).integrate()
    with pytest.raises(FormatError, match="velocity"):
        js.io.from_obspy(trace)
    assert js.io.from_obspy(trace.differentiate()).acc.std() == pytest.approx(ACC[0].std(), rel=0.2)
    with pytest.raises(FormatError, match="no units"):
        js.io.from_obspy(trace.normalize())


def test_a_garbled_sac_header_gives_a_record_or_a_format_error(tmp_path):
    path, rng = sac(tmp_path / "a", ACC[0], cmpinc=90, cmpaz=90, stla=1, stlo=2), np.random.default_rng(0)
    raw = path.read_bytes()
    for place in range(0, 632, 4):
        path.write_bytes(raw[:place] + rng.bytes(4) + raw[place + 4 :])
        with contextlib.suppress(FormatError), warnings.catch_warnings(action="ignore"):
            np.testing.assert_allclose(js.io.read(path, units="gal")[0].acc, ACC[0], rtol=1e-6)
