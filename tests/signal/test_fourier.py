import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxseis.signal import fourier_amplitude, konno_ohmachi
from tests.helpers import assert_lowers_for_cuda, burst, central_difference


def test_a_gaussian_pulse_has_its_closed_form(dtype):
    for dt in (0.01, 0.02):
        pulse = np.exp(-0.5 * ((dt * np.arange(500) - 2) / 0.1) ** 2).astype(dtype)
        freqs, amplitude = fourier_amplitude(pulse, dt, n=1024)
        assert amplitude.dtype == dtype
        assert freqs[-1] == pytest.approx(0.5 / dt)
        expected = 0.1 * np.sqrt(2 * np.pi) * np.exp(-2 * (0.1 * np.pi * np.asarray(freqs)) ** 2)
        np.testing.assert_allclose(amplitude, expected, atol=1e-6)


def test_smoothing_matches_obspy(dtype):
    peer = pytest.importorskip("obspy.signal.konnoohmachismoothing")
    freqs = np.fft.rfftfreq(3000, 0.01)
    amplitude = np.abs(np.fft.rfft(burst(3000, batch=(2,)))) + 1
    expected = [peer.konno_ohmachi_smoothing(row, freqs, 40, normalize=True) for row in amplitude]
    ours = konno_ohmachi(amplitude.astype(dtype), freqs)
    assert ours.dtype == dtype
    np.testing.assert_allclose(ours, expected, rtol=2e-4 if dtype is np.float32 else 1e-9)


def test_gradients_match_differences_and_survive_silence(x64):
    @jax.jit
    def level(bandwidth, acc, dt):
        freqs, amplitude = fourier_amplitude(acc, dt)
        return konno_ohmachi(amplitude, freqs, [0.0, 3.125, 7.0], bandwidth).sum()

    acc = burst(128)
    gradient = jax.jit(jax.grad(level, (0, 1, 2)))
    by_bandwidth, by_sample, by_dt = gradient(20.0, acc, 0.01)
    assert by_bandwidth == pytest.approx(central_difference(lambda b: level(b, acc, 0.01), 20.0), rel=1e-5)
    assert by_dt == pytest.approx(central_difference(lambda dt: level(20.0, acc, dt), 0.01), rel=1e-5)
    assert by_sample @ acc == pytest.approx(level(20.0, acc, 0.01))
    assert all(np.isfinite(part).all() for part in gradient(20.0, 0 * acc, 0.01))
    assert_lowers_for_cuda(level, 20.0, jnp.asarray(acc), 0.01)


def test_bad_input():
    with pytest.raises(ValueError, match="n must be at least 10"):
        fourier_amplitude(np.ones(10), 0.01, n=8)
    with pytest.raises(ValueError, match="freqs must have shape"):
        konno_ohmachi(np.ones(10), np.arange(9))
    with pytest.raises(ValueError, match="within freqs"):
        konno_ohmachi(np.ones(10), np.arange(10), [12])
