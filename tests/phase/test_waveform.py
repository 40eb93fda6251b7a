import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import jaxseis as js
from jaxseis.phase import Curve, Impulses, minimum_phase, waveform
from tests.helpers import assert_lowers_for_cuda, burst, central_difference
from tests.quick import quick_jit

DT, N = 0.01, 2048
TIME, FREQS = DT * np.arange(N), np.fft.rfftfreq(N, DT)
TRAIN = Impulses(np.array([6.0, 6.93, 8.2]), np.array([1.0, 0.5, 0.3]))
SOURCE = js.empirical.PointSource(6.0, 20.0)


def oscillator(f):
    return 1 / (1 - f**2 + 0.2j * f)


def gain(f):
    return abs(oscillator(f))


def ringing(start, time=TIME):
    t, w = np.maximum(time - start, 0), 2 * np.pi
    return w / np.sqrt(0.99) * np.exp(-0.1 * w * t) * np.sin(w * np.sqrt(0.99) * t)


def test_the_papers_example_comes_back(dtype):
    acc = waveform(gain, Impulses([5.0], [1.0]), DT, N, site=gain)
    assert acc.dtype == dtype
    assert abs(acc - ringing(5)).max() < 0.01 * ringing(5).max()


@pytest.mark.parametrize("kind", ["even", "uneven", "function"])
def test_the_minimum_phase_of_an_oscillator(kind):
    f = np.geomspace(0.01, 50, 2000) if kind == "uneven" else FREQS
    ours = minimum_phase(gain if kind == "function" else gain(f), f)
    # An uneven table is a polygon, whose corners show in the delay: 1 % of its peak.
    limit = 0.016 if kind == "uneven" else 2e-3
    np.testing.assert_allclose(ours.delay, 0.2 * (1 + f**2) * gain(f) ** 2 / (2 * np.pi), atol=limit)
    np.testing.assert_allclose(ours.phase, np.unwrap(np.angle(oscillator(f))), atol=0.01)


def test_a_layer_is_minimum_phase_after_its_travel_time():
    profile, f = js.site.Profile([30.0], [150.0, 600.0], 1800.0, 0.0), np.linspace(0, 5, 51)
    exact = np.unwrap(np.angle(js.site.transfer_function(profile, f))) + 2 * np.pi * f * 0.2
    np.testing.assert_allclose(minimum_phase(profile, f).phase, exact, atol=0.06)


def test_triangles_peak_and_delay_at_their_periods():
    periods, peaks = np.array([4.55, 1.24, 0.83]), [14.65, 10.78, 12.57]
    curve = js.phase.triangles(periods, peaks)
    np.testing.assert_allclose(np.interp([0.01, *(1 / periods), 9], *curve), [1, *peaks, 1], rtol=1e-5)
    assert (minimum_phase(curve, 1 / periods).delay > 0.5).all()


def test_zeros_give_no_nan():
    holed = np.where((FREQS > 3) & (FREQS < 4), 0, FREQS**2 * gain(FREQS))
    for amplitude in (holed, 0 * holed):
        assert np.isfinite(minimum_phase(amplitude, FREQS)).all()
        assert np.isfinite(
            waveform(amplitude, Impulses([5.0], [1.0]), DT, N, site=Curve(FREQS, amplitude))
        ).all()
    assert np.isfinite(waveform(SOURCE, Impulses([10.0, 10.1, 11.0], [1.0, -1.0, 0.0]), DT, N)).all()


def test_nothing_wraps_around():
    with pytest.warns(UserWarning, match="outside the window"):
        acc = waveform(gain, Impulses([19.5], [1.0]), DT, N, site=gain)
    assert abs(acc[:1500]).max() < 1e-3 * abs(acc).max()


@pytest.mark.parametrize("smooth", [False, True])
def test_the_motion_has_the_amplitude_and_the_trains_phase(smooth):
    spectrum = np.fft.rfft(waveform(SOURCE, TRAIN, DT, N, smooth=smooth)) * DT
    fine = np.linspace(0, 50, 16 * 1024 + 1)
    phase = (
        -2
        * np.pi
        * cumulative_trapezoid(js.phase.group_delay(TRAIN, fine, smooth=True), fine, initial=0)[::16]
    )
    phase = phase if smooth else np.angle(js.phase.spectrum(TRAIN, FREQS))
    expected = np.asarray(js.empirical.omega_squared(SOURCE, FREQS)) * np.exp(1j * phase)
    assert np.linalg.norm(spectrum - expected) < 0.06 * np.linalg.norm(expected)


def test_a_causal_motion_waits_for_the_first_arrival_and_keeps_its_amplitude():
    site = js.site.examples.hachinohe()
    plain, causal = (np.asarray(waveform(SOURCE, TRAIN, DT, N, site=site, causal=c)) for c in (False, True))
    assert np.sum(plain[:600] ** 2) > 0.01 * np.sum(plain**2) and not causal[:600].any()
    wanted = js.empirical.omega_squared(SOURCE, FREQS, site=abs(js.site.transfer_function(site, FREQS)))
    assert np.linalg.norm(abs(np.fft.rfft(causal)) * DT - wanted) < 0.05 * np.linalg.norm(wanted)
    # The precursor's energy moves into the train, and not into the coda.
    assert np.average(TIME, weights=plain**2) < np.average(TIME, weights=causal**2) < TRAIN.times.max()


def test_the_waveform_is_differentiable_and_lowers(x64):
    def energy(x):
        train = Impulses(jnp.array([1.013, x[0]]), jnp.array([1.0, 0.4]))
        site = js.phase.triangles([0.5], x[1:2])
        return jnp.sum(
            waveform(SOURCE._replace(magnitude=x[2]), train, 0.02, 256, site=site, causal=True)[:80] ** 2
        )

    both, x = quick_jit(jax.value_and_grad(energy)), np.array([1.5, 3.0, 5.0])
    expected = [central_difference(lambda s, e=e: both(x + s * e)[0], 0.0) for e in np.eye(3)]
    np.testing.assert_allclose(both(x)[1], expected, rtol=1e-4)
    assert np.isnan(both(np.array([9.0, 3.0, 5.0]))[0])
    assert_lowers_for_cuda(energy, x)


@pytest.mark.parametrize("dt", [0.005, 0.02])
def test_superposition_is_the_sum_of_delayed_records(dt):
    def small(t):
        return np.exp(-(((t - 0.6) / 0.12) ** 2)) * np.sin(20 * t)

    train = Impulses(np.array([[-0.2, 0.3137, 0.9], [0.0, 0.1, 0.2]]), np.array([1.0, 2.0, 0.5]))
    large = js.phase.superpose(small(dt * np.arange(300)), dt, train, 600, start=-0.5)
    expected = train.weights @ small(dt * np.arange(600) - 0.5 - train.times[..., None])
    np.testing.assert_allclose(large, expected, atol=2e-4)


def test_the_delay_of_a_record_and_of_its_bands():
    delay = js.phase.record_delay(ringing(5), DT)[FREQS < 2]
    f = FREQS[FREQS < 2]
    np.testing.assert_allclose(delay, 5 + 0.2 * (1 + f**2) * gain(f) ** 2 / (2 * np.pi), atol=0.01)
    packets = sum(np.exp(-((TIME - at) ** 2)) * np.sin(2 * np.pi * f * TIME) for at, f in ((5, 8), (13, 2)))
    bands = js.phase.band_delay(np.stack([packets, 0 * packets]), DT, [1, 4, 12])
    np.testing.assert_allclose(bands.mean, [[13, 5], [0, 0]], atol=1e-3)
    np.testing.assert_allclose(bands.spread, 0, atol=1e-2)
    acc = burst(N)
    whole = js.phase.band_delay(acc, DT, [0, 50])
    centre = TIME @ acc**2 / (acc @ acc)
    assert whole.mean[0] == pytest.approx(centre, rel=1e-4)
    assert 0.4 < whole.spread[0] / np.sqrt((TIME - centre) ** 2 @ acc**2 / (acc @ acc)) < 1
    assert_lowers_for_cuda(
        lambda a: (js.phase.band_delay(a, DT, [1, 4]), js.phase.superpose(a, DT, TRAIN)), acc
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: waveform(gain, TRAIN, DT, 700), "impulses run from 6 to 8.2 s"),
        (lambda: waveform(gain, TRAIN, DT, N, start=7.0), "earlier start"),
        (lambda: waveform(-gain(FREQS), TRAIN, DT, N), "amplitude must be finite and not negative"),
        (lambda: waveform(gain, TRAIN, DT, N, site=[1.0, 2.0]), "site must be a Curve"),
        (lambda: minimum_phase([1.0, 2.0], [2.0, 1.0]), "must rise"),
        (lambda: js.phase.triangles([1.0], [0.5]), "peaks must be at least 1"),
        (lambda: js.phase.band_delay(burst(), DT, [1, 60]), "Nyquist"),
        (lambda: js.phase.band_delay(burst(), DT, [1, 1.001]), "holds none"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
