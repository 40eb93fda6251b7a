"""Commands under signals, and on two hosts whose names resolve to loopback, as they do on Debian."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import jaxseis as js
from jaxseis.workflows._hosts import _alone_on_its_host

SCENARIO = ["simulate", "--magnitude", "6", "--distance", "30", "--dt", "0.04", "--periods", "1"]
COMMAND = [sys.executable, "-m", "jaxseis"]
ADDRESSES = (
    "192.0.2.1",
    "192.0.2.2",
)  # reserved for examples, and used only inside the test's own namespaces


def start(command):
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


@pytest.fixture
def hosts(tmp_path):
    """A function that starts a command on each of two network namespaces, which one cable joins."""
    names = [f"js{os.getpid()}{side}" for side in "ab"]
    if (
        not all(map(shutil.which, ("ip", "unshare")))
        or subprocess.run(["ip", "netns", "add", names[0]]).returncode
    ):
        pytest.skip("needs iproute2, and the right to make network namespaces")
    processes = []

    def launch(*options):
        for i, name in enumerate(names):
            table = tmp_path / f"hosts{i}"
            table.write_text(f"127.0.0.1 localhost\n127.0.1.1 host{i}\n{ADDRESSES[1 - i]} host{1 - i}\n")
            script = f'hostname host{i} && mount --bind "{table}" /etc/hosts && exec "$@"'
            inside = ["ip", "netns", "exec", name, "unshare", "--uts", "--mount", "sh", "-c", script, "sh"]
            direct = ["env", *(f"-u{key}" for key in os.environ if key.lower().endswith("_proxy"))]
            place = ["--coordinator", "host0:8476", "--processes", "2", "--process-id", str(i)]
            processes.append(start([*inside, *direct, *COMMAND, *SCENARIO, *map(str, options), *place]))
        return processes[-2:]

    try:
        steps = [
            f"netns add {names[1]}",
            f"link add js0 netns {names[0]} type veth peer name js1 netns {names[1]}",
        ]
        for name, link, address in zip(names, ("js0", "js1"), ADDRESSES, strict=True):
            steps += [f"-n {name} addr add {address}/24 dev {link}", f"-n {name} link set {link} up"]
            steps.append(f"-n {name} link set lo up")
        for step in steps:
            subprocess.run(["ip", *step.split()], check=True)
        yield launch
    finally:
        for process in processes:
            process.kill()
            process.communicate()
        for name in names:
            subprocess.run(["ip", "netns", "del", name])


def wait_for_members(folder, processes):
    rows, deadline = folder / "measures.bin.partial", time.monotonic() + 240
    while not (rows.exists() and rows.stat().st_size):
        for process in processes:
            assert process.poll() is None, process.communicate()[0]
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_two_hosts_finish_a_run(hosts, cli, tmp_path):
    for process in hosts("--count", 7, "--chunk-size", 2, "--out", tmp_path / "two"):
        out = process.communicate(timeout=240)[0]
        assert process.returncode == 0, out
    assert cli(*SCENARIO, "--count", 7, "--chunk-size", 2, "--out", tmp_path / "one")[0] == 0
    np.testing.assert_allclose(*(js.io.read_run(tmp_path / name).acc for name in ("two", "one")), atol=1e-3)


@pytest.mark.parametrize(("victim", "number"), [(0, signal.SIGTERM), (1, signal.SIGKILL)])
def test_when_one_process_is_stopped_the_other_ends_and_the_members_are_kept(hosts, tmp_path, victim, number):
    processes = hosts("--count", 10**6, "--chunk-size", 2, "--out", tmp_path / "run")
    wait_for_members(tmp_path / "run", processes)
    processes[victim].send_signal(number)
    out = [process.communicate(timeout=120)[0] for process in processes]
    assert all(process.returncode for process in processes)
    assert (tmp_path / "run" / "measures.bin.partial").stat().st_size and "Traceback" not in "".join(out)
    if number == signal.SIGTERM:
        assert processes[0].returncode == 143 and "members are kept" in out[0]


def test_ctrl_c_stops_a_command_even_where_python_drops_the_exception():
    # A garbage collector's callback, of which JAX has one, cannot pass an exception on.
    code = """
import gc, os, signal, sys, time
import jaxseis.cli.examples as command
def run(args):
    gc.callbacks.append(lambda *_: (gc.callbacks.clear(), os.kill(os.getpid(), signal.SIGINT), time.sleep(1)))
    gc.collect()
    for _ in range(500):
        time.sleep(0.01)
command.run = run
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
sys.argv[1:] = ["examples", "--out", "unused"]
sys.exit(sys.modules["jaxseis.cli"].main())
"""
    process = start([sys.executable, "-c", code])
    assert process.communicate(timeout=60)[0] == "interrupted\n" and process.returncode == 130


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            ("--coordinator", "localhost", "--processes", 2, "--process-id", 0),
            "--coordinator must be HOST:PORT",
        ),
        (("--coordinator", "localhost:99999", "--processes", 2, "--process-id", 0), "HOST:PORT"),
        (
            ("--coordinator", "localhost:8476", "--processes", 2, "--process-id", 2),
            "--process-id must be from 0 to 1",
        ),
    ],
)
def test_a_bad_place_is_refused_at_once(cli, tmp_path, options, message):
    code, _, err = cli(*SCENARIO, *options, "--out", tmp_path / "run")
    assert code == 1 and message in err


@pytest.mark.parametrize(
    ("environment", "alone"),
    [
        ({"SLURM_NTASKS": "4", "SLURM_STEP_NUM_NODES": "4"}, True),
        ({"SLURM_NTASKS": "8", "SLURM_STEP_NUM_NODES": "2"}, False),
        ({"OMPI_COMM_WORLD_LOCAL_SIZE": "1"}, True),
        ({"OMPI_COMM_WORLD_LOCAL_SIZE": "4", "SLURM_NTASKS": "2", "SLURM_STEP_NUM_NODES": "2"}, False),
        ({}, False),
    ],
)
def test_only_a_process_alone_on_its_host_takes_every_gpu(monkeypatch, environment, alone):
    monkeypatch.setattr(os, "environ", environment)
    assert _alone_on_its_host() is alone
