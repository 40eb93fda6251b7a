import json
import os
import socket
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxseis as js
from tests.helpers import assert_lowers_for_cuda, count_compilations

KEY = jax.random.key(5)


def member(key, scale):
    x = scale * jax.random.normal(key, (3,))
    return {"x": x + 1000, "positive": x[0] > 0}


def plain(count):
    draws = jax.vmap(lambda i: jax.random.normal(jax.random.fold_in(KEY, i), (3,)))(np.arange(50))
    return np.asarray(draws, float)[:count]


@settings(max_examples=6)
@given(count=st.integers(2, 50), chunk_size=st.integers(1, 9))
def test_members_and_statistics_do_not_depend_on_count_or_chunks(count, chunk_size):
    x = 2 * plain(count) + 1000
    result = js.ensemble.run(member, KEY, count, 2.0, chunk_size=chunk_size)
    assert isinstance(result["x"], np.ndarray)
    np.testing.assert_allclose(result["x"], x, rtol=1e-6)
    found = js.ensemble.statistics(member, KEY, count, 2.0, chunk_size=chunk_size)
    std = x.std(axis=0, ddof=1)
    expected = [x.mean(axis=0), std, std / count**0.5, x.min(axis=0), x.max(axis=0)]
    np.testing.assert_allclose([field["x"] for field in found], expected, atol=2e-4)
    assert found.mean["positive"] == pytest.approx(np.mean(x[:, 0] > 1000), abs=1e-6)


def test_a_stream_resumes_anywhere_and_new_arguments_do_not_recompile():
    chunks = list(js.ensemble.stream(member, KEY, 20, 1.0, chunk_size=5, start=7))
    assert [chunk[:2] for chunk in chunks] == [(7, 12), (12, 17), (17, 20)]
    np.testing.assert_allclose(
        np.concatenate([chunk.values["x"] for chunk in chunks]), plain(20)[7:] + 1000, rtol=1e-6
    )
    with count_compilations() as compiled:
        js.ensemble.run(member, KEY, 40, 3.0, chunk_size=5)
    assert not compiled


def test_a_variable_that_the_member_reads_is_never_stale():
    def looped(key):
        def add(total, _):
            return total + number * jax.nn.relu(jax.random.uniform(key) * array[0]), None

        return jax.lax.scan(add, 0.0, length=2)[0]

    def means():
        found = js.ensemble.run(looped, KEY, 4).mean(), js.ensemble.statistics(looped, KEY, 4).mean
        return np.array([*found, js.ensemble.mean(looped, KEY, 4)])

    number, array = 1.0, jnp.ones(2)
    first, array = means(), 3 * array
    with count_compilations() as compiled:
        np.testing.assert_allclose(means(), 3 * first, rtol=1e-6)
    assert not compiled
    number, array = 10.0, np.ones(2, np.float32)
    np.testing.assert_allclose(means(), 10 * first, rtol=1e-6)
    array[0] = 2
    np.testing.assert_allclose(means(), 20 * first, rtol=1e-6)


@jax.tree_util.register_dataclass
@dataclass
class Network:
    """Like an Equinox model, it has a function and a flag among its leaves."""

    weight: jax.Array
    activation: Callable
    active: bool

    def __call__(self, x):
        return self.activation(self.weight * x) if self.active else x


def test_a_network_is_an_argument_and_a_closure_leaks_nothing():
    def mean(weight):
        def predict(key, network, name):
            return {name: weight * network(jax.random.normal(key, (3,))[0])}

        return js.ensemble.mean(predict, KEY, 7, Network(weight, jnp.square, True), "y", chunk_size=4)["y"]

    with jax.checking_leaks():
        slope = jax.jit(jax.grad(mean))(2.0)
    assert slope == pytest.approx(12 * np.mean(plain(7)[:, 0] ** 2), rel=1e-5)


def test_the_mean_and_its_derivatives(dtype):
    def mean(scale):
        return js.ensemble.mean(
            lambda key: (scale * jax.random.normal(key, (3,))[0]) ** 2, KEY, 11, chunk_size=4
        )

    square = np.mean(plain(11)[:, 0] ** 2)
    value, slope = jax.jit(jax.vmap(jax.value_and_grad(mean)))(np.array([1, 3], dtype))
    assert value.dtype == dtype
    np.testing.assert_allclose([value, slope], square * np.array([[1, 9], [2, 6]]), rtol=1e-5)
    assert_lowers_for_cuda(jax.grad(mean), dtype(1))


def test_the_gradients_memory_does_not_grow_with_the_count():
    def memory(count):
        def f(key, scale):
            return jnp.sin(jnp.cumsum(scale * jax.random.normal(key, (1000,)))).sum()

        slope = jax.jit(jax.grad(lambda scale: js.ensemble.mean(f, KEY, count, scale, chunk_size=100)))
        return slope.lower(1.0).compile().memory_analysis().temp_size_in_bytes

    assert memory(100_000) < 1.1 * memory(300)


def test_bad_input():
    with pytest.raises(ValueError, match="count must be at least 1"):
        js.ensemble.run(member, KEY, 0, 1.0)
    with pytest.raises(ValueError, match="chunk_size must be at least 1"):
        js.ensemble.stream(member, KEY, 5, 1.0, chunk_size=0)
    with pytest.raises(ValueError, match="key must be one JAX random key"):
        js.ensemble.run(member, 0, 5, 1.0)
    with pytest.raises(ValueError, match=r"cannot be traced: use ensemble\.mean"):
        jax.grad(lambda scale: js.ensemble.run(member, KEY, 5, scale))(1.0)


SCRIPT = """
import json, sys
import jax
import jaxseis as js

if len(sys.argv) > 1:
    jax.distributed.initialize(sys.argv[1], 2, int(sys.argv[2]), coordinator_bind_address=sys.argv[1])

def motion(key, scale):
    return scale * js.stochastic.simulate(key, js.stochastic.scenario(6.0, 30.0), 0.04, 512)

def energy(key, scale):
    return (motion(key, scale) ** 2).mean()

common = (jax.random.key(1), 13)
members = js.ensemble.run(motion, *common, 1.0, chunk_size=2)[:, 50:55]
scatter = js.ensemble.statistics(energy, *common, 1.0, chunk_size=2)
slope = jax.jit(jax.grad(lambda scale: js.ensemble.mean(energy, *common, scale, chunk_size=2)))(1.0)
result = [*members.ravel(), *scatter, slope]
print(json.dumps({"devices": jax.device_count(), "result": [float(x) for x in result]}))
"""


def test_one_device_four_devices_and_two_processes_agree():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"

    def launch(devices, *args):
        environment = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices), "JAX_PLATFORMS": "cpu"}
        return subprocess.Popen(
            [sys.executable, "-c", SCRIPT, *args], stdout=subprocess.PIPE, env=environment
        )

    processes = [launch(4), launch(1, address, "0"), launch(1, address, "1")]
    try:
        results = [json.loads(process.communicate(timeout=300)[0].splitlines()[-1]) for process in processes]
    finally:
        for process in processes:
            process.kill()

    model = js.stochastic.scenario(6.0, 30.0)
    acc = np.array(
        [
            js.stochastic.simulate(jax.random.fold_in(jax.random.key(1), i), model, 0.04, 512)
            for i in range(13)
        ]
    )
    energy = np.mean(acc**2, axis=-1)
    scatter = [energy.mean(), energy.std(ddof=1), energy.std(ddof=1) / 13**0.5, energy.min(), energy.max()]
    assert [result["devices"] for result in results] == [4, 2, 2]
    for result in results:
        expected = [*acc[:, 50:55].ravel(), *scatter, 2 * energy.mean()]
        np.testing.assert_allclose(result["result"], expected, rtol=1e-5, atol=1e-4)
