import gzip
import io
import tarfile
import tracemalloc
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxseis as js
from jaxseis.io import FormatError
from tests import formats
from tests.formats import ACC

STATION = {
    f"TST.{name}": formats.knet(acc, name).encode() for name, acc in zip(("NS", "EW", "UD"), ACC, strict=True)
}
OTHERS = {
    "readme.txt": b"Thank you for downloading 3 records.\n",
    "map.ps.gz": gzip.compress(b"%!PS-Adobe\n" + b"1 2 3\n" * 200),
    "list.csv": b"station,magnitude,pga (gal)\n" + b"A,6.5,100\n" * 50,
    "TST.VT2": formats.peer(kind="VELOCITY TIME SERIES IN UNITS OF CM/S").encode(),
    "__MACOSX/._TST.NS": b"\0\x05\x16\x07\0\x02\0\0Mac OS X" + bytes(range(30)),
    "empty": b"",
}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, raw in files.items():
            archive.writestr(zipfile.ZipInfo(name), raw, method)
    return stream.getvalue()


def tarred(files, mode="w"):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode=mode) as archive:
        for name, raw in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(raw)
            archive.addfile(member, io.BytesIO(raw))
    return stream.getvalue()


PACKED = {
    "zip": zipped,
    "tar": tarred,
    "tar.gz": lambda files: gzip.compress(tarred(files), mtime=0),
    "tar.bz2": lambda files: tarred(files, "w:bz2"),
    "tar.xz": lambda files: tarred(files, "w:xz"),
    "nested": lambda files: tarred(
        {"event.knt.tar.gz": gzip.compress(tarred({"a.zip": zipped(files)}), mtime=0)}
    ),
}


@pytest.fixture
def saved(tmp_path):
    def save(raw, name="download"):
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / name).write_bytes(raw)
        return tmp_path / name

    return save


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [*PACKED, "folder", "wildcard"])
def test_a_download_opens_as_it_is(saved, tmp_path, kind):
    if kind in PACKED:
        path = saved(PACKED[kind](STATION | OTHERS))
    else:
        for name, raw in (STATION | OTHERS).items():
            saved(raw, f"event/{name}")
        path = tmp_path / ("event" if kind == "folder" else "ev*/*")
    before = sorted(tmp_path.rglob("*"))
    found = js.io.read_records(path, dt=0.01, units="gal")
    [sensor] = found.sensors
    np.testing.assert_allclose(
        sorted(np.abs(sensor.aligned().acc).max(-1)), sorted(np.abs(ACC).max(-1)), atol=1e-3
    )
    assert len(found.skipped) == len(OTHERS) and all(
        any(n.endswith(other) for n in found.skipped) for other in OTHERS
    )
    assert sorted(tmp_path.rglob("*")) == before
    with pytest.warns(UserWarning, match="passed over.*readme.txt"):
        assert len(js.io.read(path)) == 3


def test_a_compressed_file_is_that_file(saved):
    assert js.io.read(saved(gzip.compress(STATION["TST.NS"])))[0].component == "NS"
    with pytest.raises(FormatError, match="velocity, not acceleration"):
        js.io.read(saved(gzip.compress(OTHERS["TST.VT2"])))


def test_a_damaged_record_is_an_error_and_is_not_passed_over(saved):
    path = saved(
        zipped(STATION | {"cut.NS": STATION["TST.NS"][:900], "a.csv": formats.plain("t,acc").encode()})
    )
    found = js.io.read_records([path, path, "absent*"], errors="collect")
    assert len(found.records) == 3 and not found.skipped
    for message, cause in zip(
        found.errors.values(), ("cut.NS: the header's count", "--units", "wildcard"), strict=True
    ):
        assert cause in message
    with pytest.raises(FormatError, match="truncated"):
        js.io.read(path)
    with pytest.raises(FormatError, match="no accelerogram was found"):
        js.io.read(saved(zipped(OTHERS)))


def test_a_name_with_brackets_is_no_wildcard_and_a_loop_of_links_ends(saved, tmp_path):
    path = saved(STATION["TST.NS"], "event/a[1].NS")
    (tmp_path / "event/again").symlink_to(tmp_path / "event")
    assert len(js.io.read(path)) == len(js.io.read(tmp_path / "event")) == 1


def nested(depth):
    return zipped({"a": nested(depth - 1)}) if depth else STATION["TST.NS"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gzip.compress(bytes(10**7)) * 6, "unpacks to more than"),
        (lambda: zipped({"a": bytes(4 * 10**7)}), "unpacks to more than"),
        (lambda: zipped({"a": gzip.compress(bytes(10**7)) * 30}), "unpacks to more than"),
        (lambda: zipped(dict.fromkeys(map(str, range(20_001)), b""), zipfile.ZIP_STORED), "20000 members"),
        (lambda: nested(5), "deeper than the limit of 4"),
    ],
    ids=["gzip", "zip", "inner", "count", "nesting"],
)
def test_past_a_limit_the_refusal_needs_little_memory(saved, make, message):
    path = saved(make())
    tracemalloc.start()
    try:
        with pytest.raises(FormatError, match=message):
            js.io.read(path)
        assert tracemalloc.get_traced_memory()[1] < 16e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", PACKED)
@settings(max_examples=40)
@given(place=st.integers(0, 20_000), junk=st.binary(min_size=1, max_size=4), cut=st.booleans())
def test_a_garbled_archive_gives_its_records_or_says_what_is_lost(saved, kind, place, junk, cut):
    raw = PACKED[kind](STATION)
    place %= len(raw)
    path = saved(raw[:place] if cut else raw[:place] + junk + raw[place + len(junk) :])
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        found = js.io.read_records(path, errors="collect")
    assert len(found.records) == 3 or found.errors or found.skipped
    if kind != "tar":  # A bare tar file has no checksum of its contents.
        assert all(np.abs(record.acc - ACC).max(-1).min() < 1e-3 for record in found.records)
