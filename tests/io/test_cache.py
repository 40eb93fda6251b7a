import os
import subprocess
import sys

import pytest

import jaxseis as js
from jaxseis.io import _cache

PROGRAM = """
import sys, jax, numpy as np, jaxseis as js
hits = []
jax.monitoring.register_event_listener(lambda event, **_: hits.append(event.endswith("cache_hits")))
js.io.enable_cache()
print(jax.jit(lambda x: (x**2).sum())(np.arange(4.0)), any(hits))
"""


def start(folder):
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    environment["JAXSEIS_CACHE"] = str(folder)
    command = [sys.executable, "-c", PROGRAM]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment
    )


def test_two_first_runs_at_once_leave_code_for_the_next(tmp_path, cli, monkeypatch):
    folder = tmp_path / "kept"
    for process in [start(folder), start(folder)]:
        assert process.communicate()[0] in ("14.0 False\n", "14.0 True\n")
    assert start(folder).communicate()[0] == "14.0 True\n" and folder.stat().st_mode & 0o777 == 0o700
    (folder / "notes.txt").write_text("mine")
    monkeypatch.setenv("JAXSEIS_CACHE", str(folder))
    assert cli("cache", "--clear")[0] == 0 and [file.name for file in folder.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("damage", [lambda b: b[:-1], lambda b: b[:40] + b"x" + b[41:], lambda b: b""])
def test_a_damaged_entry_is_a_miss_and_is_replaced(tmp_path, damage):
    store = _cache._Store(tmp_path, 1e6)
    store.put("key", b"machine code")
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert store.get("key") is None
    store.put("key", b"machine code")
    assert store.get("key") == b"machine code"


def test_another_processor_does_not_get_the_code(tmp_path, monkeypatch):
    _cache._Store(tmp_path, 1e6).put("key", b"wide vectors")
    monkeypatch.setattr(_cache, "_processor", lambda: "an older one")
    assert _cache._Store(tmp_path, 1e6).get("key") is None


def test_the_least_recently_used_entry_goes_first(tmp_path):
    store = _cache._Store(tmp_path, 2500)
    for age, key in enumerate("ab"):
        store.put(key, bytes(1000))
        os.utime(store._file(key), (age, age))
    store.get("a")
    store.put("c", bytes(1000))
    assert [store.get(key) is not None for key in "abc"] == [True, False, True]


def test_a_folder_that_cannot_or_must_not_be_used_keeps_nothing(tmp_path, monkeypatch):
    (tmp_path / "file").write_text("")
    assert js.io.enable_cache(tmp_path / "file" / "below") is None
    gone = _cache._Store(tmp_path / "file" / "below", 1e6)
    gone.put("key", b"code")
    assert gone.get("key") is None
    tmp_path.chmod(0o777)
    with pytest.warns(UserWarning, match="other users"):
        assert js.io.enable_cache(tmp_path) is None
    monkeypatch.setenv("JAXSEIS_CACHE", "off")
    assert js.io.enable_cache() is None
