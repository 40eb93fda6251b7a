import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.signal

from jaxseis.signal import butterworth, taper
from tests.helpers import assert_lowers_for_cuda, burst, central_difference


def scipy_filter(acc, dt, low, high, order, zero_phase):
    kind = "bandpass" if low and high else "highpass" if low else "lowpass"
    sos = scipy.signal.butter(
        order, [low, high] if low and high else low or high, kind, fs=1 / dt, output="sos"
    )
    return (scipy.signal.sosfiltfilt if zero_phase else scipy.signal.sosfilt)(sos, acc)


@pytest.mark.parametrize(
    ("low", "high", "order", "zero_phase"),
    [(0.1, 20.0, 4, True), (2.0, 2.5, 3, False), (0.02, None, 5, False), (None, 8.0, 3, True)],
)
def test_butterworth_matches_scipy(dtype, low, high, order, zero_phase):
    acc = burst(4096, batch=(2,)) + 7
    for dt in (0.005, 0.02):
        ours = butterworth(acc.astype(dtype), dt, low, high, order=order, zero_phase=zero_phase)
        expected = scipy_filter(acc, dt, low, high, order, zero_phase)
        assert ours.dtype == dtype
        assert (
            np.abs(ours - expected).max() < (5e-5 if dtype is np.float32 else 1e-8) * np.abs(expected).max()
        )


def test_causal_filter_is_silent_before_the_arrival_and_zero_phase_is_symmetric():
    impulse = np.zeros(1001)
    impulse[500] = 1
    assert not np.any(butterworth(impulse, 0.01, high=5)[:500])
    both = butterworth(impulse, 0.01, high=5, zero_phase=True)
    np.testing.assert_allclose(both, both[::-1], atol=1e-7)


def test_butterworth_differentiates_in_the_corner_and_batches_over_it(x64):
    acc = burst(256)

    def energy(low):
        return jnp.sum(butterworth(acc, 0.01, low, 10.0, order=2) ** 2)

    def reference(low):
        return np.sum(scipy_filter(acc, 0.01, low, 10.0, 2, False) ** 2)

    slopes = jax.jit(jax.vmap(jax.grad(energy)))(jnp.array([0.5, 2.0, 11.0]))
    np.testing.assert_allclose(
        slopes[:2], [central_difference(reference, low) for low in (0.5, 2.0)], rtol=1e-5
    )
    assert np.isnan(slopes[2])
    assert jax.jit(lambda f: jax.jvp(energy, (f,), (1.0,))[1])(0.5) == pytest.approx(slopes[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a corner"),
        ({"high": 50}, "below the Nyquist"),
        ({"low": 5, "high": 2}, "low must be below high"),
        ({"low": 0}, "low must be positive"),
        ({"low": 1, "order": 0}, "order"),
    ],
)
def test_butterworth_refuses(options, message):
    with pytest.raises(ValueError, match=message):
        butterworth(np.ones(100), 0.01, **options)


def test_taper_is_a_tukey_window(dtype):
    acc = burst(500, batch=(2,), dtype=dtype) + 50
    for fraction in (0, 0.05, 0.5):
        expected = acc * scipy.signal.windows.tukey(500, 2 * fraction)
        np.testing.assert_allclose(taper(acc, fraction), expected, atol=1e-4)


def test_taper_gradient_and_bad_fractions():
    slope = jax.jit(jax.grad(lambda fraction: taper(np.ones(1001), fraction).sum()))
    assert slope(0.1) == pytest.approx(-1000, rel=1e-3)
    assert np.isnan(slope(0.6))
    with pytest.raises(ValueError, match=r"from 0 to 0\.5"):
        taper(np.ones(10), 5)


def test_filters_lower_for_cuda():
    assert_lowers_for_cuda(
        lambda x, f: butterworth(taper(x), 0.01, f, 20, zero_phase=True), jnp.ones(99), 0.1
    )
