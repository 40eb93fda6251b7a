import jax
import numpy as np
import pytest

import jaxseis as js
from tests import oracles
from tests.helpers import assert_lowers_for_cuda, burst, central_difference

PERIODS = np.array([0.004, 0.11, 1.0, 20.0])


@pytest.mark.parametrize(("dt", "damping"), [(0.005, 0.0), (0.02, 0.05), (0.01, 0.9)])
def test_histories_match_a_matrix_exponential(dtype, dt, damping):
    acc = burst(300, dt, batch=(2,), dtype=dtype) + dtype(20)
    result = np.array(js.oscillator.response(acc, dt, PERIODS, damping))
    assert result.shape == (3, 2, 4, 300) and result.dtype == dtype
    for i, period in enumerate(PERIODS):
        plain = oracles.histories(acc[1], dt, period, damping)
        error = np.abs(result[:, 1, i] - plain).max(axis=-1) / np.abs(plain).max(axis=-1)
        assert error.max() < (3e-4 if dtype is np.float32 else 1e-9)


def test_a_ramp_has_its_closed_form(x64):
    t, w = np.arange(300) * 0.02, 2 * np.pi / 0.7
    x = js.oscillator.response(t, 0.02, 0.7, 0.0).displacement
    np.testing.assert_allclose(x, -(t - np.sin(w * t) / w) / w**2, atol=1e-13)


def test_derivatives_in_record_step_period_and_damping(x64):
    acc, other = burst(100), burst(100, seed=1)

    @jax.jit
    def energy(x):
        histories = js.oscillator.response(acc + x[0] * other, x[1], x[2], x[3])
        return sum((history**2).sum() for history in histories)

    x = np.array([0.1, 0.01, 0.4, 0.05])
    expected = [
        central_difference(lambda s, unit=unit: energy(x + s * unit), 0.0, 1e-7) for unit in np.eye(4)
    ]
    np.testing.assert_allclose(jax.jit(jax.grad(energy))(x), expected, rtol=1e-6)


def test_bad_input():
    with pytest.raises(ValueError, match="periods must be positive"):
        js.oscillator.response(burst(), 0.01, [0.0])
    with pytest.raises(ValueError, match="does not broadcast"):
        js.oscillator.response(burst(), 0.01, [1, 2, 3], [0.02, 0.05])
    assert np.isnan(jax.jit(js.oscillator.response)(burst(20), 0.01, 1.0, -0.1).displacement[1:]).all()


def test_lowers_for_cuda():
    assert_lowers_for_cuda(js.oscillator.response, burst(100), 0.01, PERIODS)
