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
    with pytest.raises(FormatError, match="not whole"):
        js.io.read(path, units="m/s2")


def test_traces_that_are_not_whole_acceleration_are_refused():
    with pytest.raises(FormatError, match="units"):
        js.io.from_obspy(obspy.Trace(ACC[0]))
    with pytest.raises(FormatError, match="gaps"):
        js.io.from_obspy(obspy.Trace(np.ma.masked_greater(ACC[0], 100)), units="gal")
    with pytest.raises(FormatError, match="velocity"):
        js.io.from_obspy(obspy.Trace(ACC[0], {"sac": {"idep": 7}}), units="gal")
