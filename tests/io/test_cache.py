import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxseis as js
from jaxseis import _checks, _compile
from jaxseis.io import _cache, _executables

PROGRAM = """
import sys, jax, numpy as np, jaxseis as js
hits = []
jax.monitoring.register_event_listener(lambda event, **_: hits.append(event.endswith("cache_hits")))
js.io.enable_cache()
print(jax.jit(lambda x: (x**2).sum())(np.arange(4.0)), any(hits))
"""


def start(folder, program=PROGRAM):
    environment = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    environment["JAXSEIS_CACHE"] = str(folder)
    command = [sys.executable, "-c", program]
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


@pytest.fixture
def new_run(tmp_path, monkeypatch):
    """``new_run()`` gives a function as a later process would find it, and the list of its traces."""
    monkeypatch.setattr(_compile, "IMPORTED", float("inf"))

    def begin():
        traces = []

        def scaled(x, factor, form=None):
            traces.append(factor)
            if factor < 0:
                _checks.warn("the factor is negative")
            return {"y": factor * (form(x) if form else x + 1)}

        monkeypatch.setattr(_compile, "cached_call", _executables.Executables(_cache._Store(tmp_path, 1e7)))
        return _compile.jit(scaled, static="factor form"), traces

    return begin


def test_a_later_run_traces_only_what_differs(new_run, monkeypatch):
    x = np.arange(3.0)
    new_run()[0](x, 2)
    f, traces = new_run()
    assert f(x + 1, 2)["y"].tolist() == [4, 6, 8] and not traces
    assert f(x, 3)["y"].tolist() == [3, 6, 9] and f(x[:2], 2)["y"].tolist() == [2, 4] and len(traces) == 2
    with jax.enable_x64(True):
        assert f(x, 2)["y"].dtype == np.float64
    assert jax.grad(lambda x: f(x, 2)["y"].sum())(jnp.asarray(x)).tolist() == [2, 2, 2]
    monkeypatch.setattr(_executables, "_source", lambda: b"another release")
    f, traces = new_run()
    assert f(x, 2)["y"].tolist() == [2, 4, 6] and traces


def law(x):
    return x


def test_a_users_function_is_never_known_by_its_name(new_run, monkeypatch):
    assert new_run()[0](1.0, 2, law)["y"] == 2
    monkeypatch.setattr(law, "__code__", (lambda x: 5 * x).__code__)
    assert new_run()[0](1.0, 2, law)["y"] == 10


def test_a_function_that_warns_as_it_is_traced_warns_in_every_run(new_run):
    for _ in range(2):
        with pytest.warns(UserWarning, match="negative"):
            new_run()[0](1.0, -1)


def test_source_that_changed_after_the_import_keeps_nothing(new_run, monkeypatch, tmp_path):
    monkeypatch.setattr(_compile, "IMPORTED", 0.0)
    assert new_run()[0](1.0, 2)["y"] == 4 and not list(tmp_path.iterdir())


def test_stored_code_runs_in_a_new_process_with_lapack_and_after_an_upgrade(tmp_path):
    program = """
import numpy as np, jax.numpy as jnp, jaxseis as js
from jaxseis._compile import jit
from jaxseis.io import _executables
_executables._source = lambda: b"%s"
js.io.enable_cache()
def root(x):
    print("traced")
    return jnp.linalg.cholesky(3 * x + x)
print(jit(root)(np.eye(2))[0, 0])
"""
    printed = [start(tmp_path, program % release).communicate()[0] for release in ("old", "new", "new")]
    assert printed == ["traced\n2.0\n", "traced\n2.0\n", "2.0\n"]
