import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.signal

from jaxseis.signal import resample
from tests.helpers import assert_lowers_for_cuda, burst


@pytest.mark.parametrize("new_dt", [0.004, 0.0173])
def test_the_band_passes_and_what_would_alias_does_not(dtype, new_dt):
    nyquist = 0.5 / max(0.01, new_dt)
    freqs = nyquist * np.array([0, 0.1, 0.5, 0.9, 1.1 if new_dt > 0.01 else 0.7])[:, None]
    ours = resample(np.cos(2 * np.pi * freqs * 0.01 * np.arange(1000)).astype(dtype), 0.01, new_dt)
    times = new_dt * np.arange(ours.shape[-1])
    assert ours.dtype == dtype
    assert 0 <= 9.99 - times[-1] < new_dt
    expected = np.cos(2 * np.pi * freqs * times) * (freqs < nyquist)
    assert np.abs(ours - expected)[:, (times > 1) & (times < 9)].max() < 1e-4


def test_matches_scipy_polyphase():
    acc = burst(1000)
    window = scipy.signal.firwin(2 * 32 * 5 + 1, 1 / 5, window=("kaiser", 8.6))
    expected = scipy.signal.resample_poly(acc, 5, 2, window=window)
    ours = resample(acc, np.float32(0.01), 0.004)
    np.testing.assert_allclose(ours, expected[: len(ours)], atol=0.01)


def test_upsampling_keeps_the_samples_and_has_the_gradient_of_a_sum():
    acc = burst(200, dtype=np.float32)
    np.testing.assert_allclose(resample(acc, 0.02, 0.005)[::4], acc, atol=1e-3)
    gradient = jax.jit(jax.vmap(jax.grad(lambda x: resample(x, 0.02, 0.005).sum())))(acc[None])
    np.testing.assert_allclose(gradient[0, 40:-40], 4, rtol=1e-4)
    assert_lowers_for_cuda(lambda x: resample(x, 0.02, 0.005), jnp.asarray(acc))


def test_bad_steps():
    with pytest.raises(ValueError, match="not a rate"):
        resample(np.ones(100), 0.01, 200)
    with pytest.raises(ValueError, match="new_dt must be positive"):
        resample(np.ones(100), 0.01, 0)
    with pytest.raises(ValueError, match="static"):
        jax.jit(resample)(np.ones(100), 0.01, 0.02)
