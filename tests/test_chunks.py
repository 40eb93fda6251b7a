import jax
import numpy as np
import pytest

from jaxseis import _chunks


@pytest.mark.parametrize("count", [0, 1, 6, 7])
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_chunks_give_the_result_of_the_whole_batch(count, axis):
    x = np.moveaxis(np.arange(count * 8.0).reshape(count, 2, 4), 0, axis)

    def f(chunk):
        assert chunk["x"].shape[axis] == 3
        return chunk["x"] ** 2, -chunk["x"]

    np.testing.assert_array_equal(_chunks.map_chunks(f, {"x": x}, 3, axis), (x**2, -x))


@pytest.mark.parametrize("most", [1, 2, 9])
def test_members_may_be_random_keys(most):
    keys = jax.random.split(jax.random.key(0), 5)
    found = _chunks.map_members(jax.random.bits, keys, most)
    np.testing.assert_array_equal(found, jax.vmap(jax.random.bits)(keys))


def test_off_the_cpu_only_memory_limits_a_chunk(monkeypatch):
    assert _chunks.chunk_size(100, 16, 1e3) == 15
    monkeypatch.setattr(_chunks, "on_cpu", lambda: False)
    assert _chunks.chunk_size(100, 16) == 15
    assert _chunks.chunk_size(100, 16, 1e3) == 100
    assert _chunks.chunk_size(100, 16, _chunks.MEMORY / 60) == 50
    assert _chunks.chunk_size(100, 16, 2 * _chunks.MEMORY) == 1
