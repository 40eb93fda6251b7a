import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

import jaxseis as js
from tests.helpers import assert_lowers_for_cuda, burst

signal = js.signal


def plain(acc, dt):
    velocity = cumulative_trapezoid(np.asarray(acc, float), dx=dt, initial=0)
    return velocity, cumulative_trapezoid(velocity, dx=dt, initial=0)


@pytest.mark.parametrize("dt", [0.005, 0.02])
def test_integrals_match_scipy(dtype, dt):
    acc = burst(dt=dt, batch=(2,), dtype=dtype)
    for ours, theirs in zip(
        (signal.velocity(acc, dt), signal.displacement(acc, dt)), plain(acc, dt), strict=True
    ):
        assert ours.dtype == dtype
        np.testing.assert_allclose(ours, theirs, atol=1000 * np.finfo(dtype).eps * np.abs(theirs).max())


@given(seed=st.integers(0, 99), offset=st.floats(-50, 50), enveloped=st.booleans())
def test_a_corrected_motion_ends_at_rest_and_stays_as_it_is(seed, offset, enveloped):
    envelope = np.hanning(1024) ** 4 if enveloped else None
    corrected = signal.correct_baseline(burst(seed=seed) + offset, 0.01, envelope=envelope)
    for history in plain(corrected, 0.01):
        assert abs(history[-1]) < 1e-3 * np.abs(history).max()
    np.testing.assert_allclose(
        signal.correct_baseline(corrected, 0.01, envelope=envelope), corrected, atol=2e-3
    )


def test_an_offset_and_a_trend_go_and_quiet_parts_stay_quiet(x64):
    assert np.abs(signal.correct_baseline(np.linspace(3, 7, 1024), 0.01)).max() < 0.01
    envelope = np.pad(np.ones(624), 200)
    assert not np.any(signal.correct_baseline(burst() * envelope, 0.01, envelope=envelope)[:200])


def test_bad_envelopes():
    with pytest.raises(ValueError, match="1024 samples"):
        signal.correct_baseline(burst(), 0.01, envelope=np.ones(5))
    with pytest.raises(ValueError, match="positive at two samples"):
        signal.correct_baseline(burst(), 0.01, envelope=np.zeros(1024))


def test_is_linear_under_jvp_and_lowers_for_cuda():
    def f(acc):
        return signal.displacement(signal.correct_baseline(acc, 0.01), 0.01)

    acc, other = burst(batch=(2,), dtype=np.float32)
    np.testing.assert_allclose(jax.jvp(f, (acc,), (other,))[1], f(other), atol=1e-4)
    assert_lowers_for_cuda(f, acc)
