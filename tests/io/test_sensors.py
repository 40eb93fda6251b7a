import numpy as np
import pytest

from jaxseis.io import Record, sensors
from tests.formats import ACC

pytestmark = pytest.mark.filterwarnings("error")


def station(names=("NS", "EW", "UD"), acc=ACC, folder="a", **meta):
    meta = {"event": "Test Bay", "station": "TST"} | meta
    return [Record(a, 0.01, n, meta | {"path": f"{folder}/{n}"}) for a, n in zip(acc, names, strict=False)]


def names(sensor):
    return [record.component for record in sensor.records]


@pytest.mark.parametrize("components", [("1", "2", "3"), ("HN1", "HN2", "HN3"), ("a", "b"), ("HN3",)])
def test_components_that_may_hold_the_vertical_are_not_paired(components):
    with pytest.warns(UserWarning, match="not paired"):
        [sensor] = sensors(station(components))
    assert (sensor.records, len(sensor.unpaired)) == ((), len(components))


def test_a_dead_channel_in_its_own_file_is_set_aside():
    with pytest.warns(UserWarning, match="EW is a dead channel"):
        [sensor] = sensors(station(acc=ACC * np.array([[1], [1e-4], [1]])))
    assert (names(sensor), sensor.unpaired[0].component) == (["NS", "UD"], "EW")


def test_a_copy_counts_once_and_another_station_does_not():
    with pytest.warns(UserWarning, match="b/.. is a copy of a/"):
        assert len(sensors(station() + station(folder="b"), copies=True)) == 1
    assert len(sensors(station() + station(folder="b", station="OTHER"))) == 2


def test_the_corrected_version_of_a_recording_is_preferred():
    records = station(acc=ACC + 1, corrected=False) + station(folder="b", corrected=True)
    with pytest.warns(UserWarning, match="a/NS is another version"):
        [sensor] = sensors(records)
    assert sensor.vertical.meta["corrected"]
    with pytest.warns(UserWarning, match="another version"):
        assert [sensor.is_copy for sensor in sensors(records, copies=True)] == [True, False]


def test_two_shocks_in_one_minute_are_two_recordings():
    first = station(start_time="2020-01-02T03:04:10+09:00")
    second = station(acc=ACC / 2, start_time="2020-01-02T03:04:50+09:00")
    assert [names(sensor) for sensor in sensors(first + second)] == [["NS", "EW", "UD"]] * 2


def test_location_codes_part_two_instruments_and_not_the_channels_of_one():
    records = station(sensor="10") + station(acc=ACC / 2, sensor="20")
    assert [sensor.vertical.meta["sensor"] for sensor in sensors(records)] == ["10", "20"]
    records = [record._replace(meta=record.meta | {"sensor": record.component}) for record in station()]
    assert [names(sensor) for sensor in sensors(records)] == [["NS", "EW", "UD"]]
