import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxseis as js
from jaxseis._numerics import standard_promotion
from jaxseis.design import match
from jaxseis.design._fourier.shares import shares
from jaxseis.oscillator._set import checked_oscillators
from tests.design.motions import assert_at_rest, drift
from tests.helpers import assert_lowers_for_cuda, burst
from tests.quick import quick_jit, slow

pytestmark = pytest.mark.filterwarnings("ignore:matching moved")

DT, N = 0.01, 2048
PERIODS = np.geomspace(0.1, 3, 40)


@pytest.fixture(scope="module")
def target():
    return np.asarray(js.design.highway_bridge(PERIODS, "L2-II", "II"))


def ruptures(target):
    fault, station, site = js.phase.examples.kobe()

    def one(key):
        train = js.phase.impulses(js.phase.random_rupture(key, fault), station)
        amplitude = js.design.starting_amplitude(PERIODS, target)
        return js.phase.waveform(amplitude, train, DT, N, site=site, start=-4.0), train.times.min() + 4

    return quick_jit(jax.vmap(one))(jax.random.split(jax.random.key(1), 4))


@pytest.fixture(scope="module")
def suite(target):
    seeds, arrivals = ruptures(target)
    return seeds, np.asarray(arrivals), match(seeds, DT, PERIODS, target)


def assert_same_phase(seed, acc, dt, longest):
    before, after = np.fft.rfft(np.asarray(seed, float)), np.fft.rfft(np.asarray(acc, float))
    audible = np.minimum(*(abs(x) / abs(x).max(-1, keepdims=True) for x in (before, after))) > 1e-4
    band = np.fft.rfftfreq(seed.shape[-1], dt) >= 1 / longest
    assert abs(np.angle(after * before.conj()))[audible & band].max() < 2e-3


def test_ruptures_fit_keep_their_phase_and_end_at_rest(suite, target):
    seeds, _, result = suite
    spectrum = js.measures.response_spectrum(result.acc, DT, PERIODS).psa
    error = np.asarray(spectrum) / target - 1
    np.testing.assert_allclose(result.spectrum, spectrum, rtol=1e-6)
    np.testing.assert_allclose(result.misfit, np.sqrt(np.mean(error**2, -1)), atol=1e-6)
    np.testing.assert_allclose(result.worst, abs(error).max(-1), atol=1e-6)
    assert result.converged.all() and result.misfit.max() <= 0.015 and result.worst.max() <= 0.05
    assert_same_phase(seeds, result.acc, DT, 3)
    assert_at_rest(result.acc, DT)
    before, after = (js.phase.band_delay(a, DT, [0.3, 10]).mean for a in (seeds, result.acc))
    np.testing.assert_allclose(after, before, atol=1.5)


def test_a_drifting_seed_neither_drifts_nor_rings_beyond_the_band(target):
    seeds = np.pad(burst(N - 500, batch=(4,), dtype=np.float32), ((0, 0), (500, 0)))
    beyond = np.geomspace(3.1, 9, 40)
    own, outside = (np.asarray(js.measures.pseudo_acceleration(seeds, DT, t)) for t in (PERIODS, beyond))
    scaled = outside * np.exp(np.log(target / own).mean(-1, keepdims=True))
    acc = match(seeds, DT, PERIODS, target).acc
    limit = np.maximum(scaled, np.asarray(js.design.highway_bridge(beyond, "L2-II", "II")))
    assert (np.asarray(js.measures.pseudo_acceleration(acc, DT, beyond)) < 1.3 * limit).all()
    stepped = match(seeds + 3 * np.float32(np.arange(N) > 900), DT, PERIODS, target).acc
    assert drift(stepped, DT, 30).max() < 0.15
    assert js.measures.pgd(stepped, DT).max() < 1.5 * target[-1] * (3 / (2 * np.pi)) ** 2


def test_a_motion_with_the_targets_spectrum_comes_back_unchanged(suite):
    seeds, _, result = suite
    np.testing.assert_array_equal(match(result.acc, DT, PERIODS, result.spectrum).acc, result.acc)
    doubled = match(result.acc, DT, PERIODS, 2 * result.spectrum).acc
    np.testing.assert_allclose(
        js.signal.displacement(doubled, DT), 2 * js.signal.displacement(result.acc, DT), atol=0.3
    )
    drifting = seeds + 5
    with pytest.warns(UserWarning, match="does not end at rest"):
        same = match(drifting, DT, PERIODS, js.measures.pseudo_acceleration(drifting, DT, PERIODS))
    np.testing.assert_array_equal(same.acc, drifting)


def test_an_impossible_target_is_flagged_for_its_member_alone(suite, target):
    targets = np.tile(target, (4, 1))
    targets[2, 20] *= 0.02
    result = match(suite[0], DT, PERIODS, targets)
    assert result.converged.tolist() == [True, True, False, True]
    assert np.isfinite(result.acc).all() and result.worst[2] > 0.05


def test_a_motion_without_a_lead_in_warns_of_wrapping(target):
    with pytest.warns(UserWarning, match="add zeros at both ends"):
        match(np.pad(burst(N // 3, batch=(4,)), ((0, 0), (0, N - N // 3))), DT, PERIODS, target)


def test_an_onset_keeps_the_motion_silent_until_then(suite, target):
    seeds, arrivals, _ = suite
    result = match(seeds, DT, PERIODS, target, onset=arrivals)
    assert not np.asarray(result.acc)[DT * np.arange(1, N + 1) < arrivals[:, None]].any()
    assert result.misfit.max() < 0.02
    assert_at_rest(result.acc, DT)


@slow
def test_several_dampings_of_absolute_acceleration(x64):
    dt, periods, dampings = 0.02, np.geomspace(0.1, 2, 16), np.array([[0.02], [0.15]])
    target = js.measures.response_spectrum(burst(1001, dt, seed=5), dt, periods, dampings).sa
    seed = 1e-6 * burst(1001, dt) + 1e-5
    result = quick_jit(lambda h: match(seed, dt, periods, target, h, measure="sa"))(dampings[:, 0])
    assert result.acc.dtype == np.float64 and result.converged.shape == () and result.converged
    np.testing.assert_allclose(
        js.measures.response_spectrum(result.acc, dt, periods, dampings).sa, target, rtol=0.05
    )
    assert_same_phase(seed, result.acc, dt, 2)
    assert_at_rest(result.acc, dt)


@pytest.mark.parametrize("order", [0, 2])
def test_the_shares_of_the_frequencies_add_up_to_the_peak(order):
    system = checked_oscillators(DT, [0.07, 0.5, 4.0], [0.05, 0.2, 0.01], 10, np.float32)

    @quick_jit
    @standard_promotion
    def both(acc):
        peak, time = system.timed_peaks(order, acc.at[:20].set(0))
        return peak, shares(
            system.poles, lambda z: system.gain(z, order), jnp.fft.rfft(acc).at[0].divide(2), 512, time, 19.5
        ).sum(-1)

    peak, total = both(burst(512, dtype=np.float32))
    np.testing.assert_allclose(abs(total), peak, rtol=0.01)


@slow
def test_a_traced_bad_target_gives_nan_and_the_gradient_lowers():
    seed, periods = burst(256, 0.02, dtype=np.float32), [0.3, 0.4, 0.6]

    def energy(level):
        result = match(seed, 0.02, periods, jnp.array([500.0, level, 400.0]), max_iterations=3, onset=0.0)
        return jnp.mean(result.acc**2)

    assert np.isnan(quick_jit(jax.vmap(energy))(np.float32([600, -1]))).tolist() == [False, True]
    assert_lowers_for_cuda(jax.grad(energy), 600.0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target": [500.0, 0.0]}, "target must be positive"),
        ({"target": [500.0]}, "one value for each period"),
        ({"periods": [0.015, 1.0]}, "0.015 s lies above the Nyquist frequency of 50 Hz"),
        ({"periods": [0.0, 1.0]}, "Nyquist"),
        ({"periods": [0.5, 8.0]}, "10.24 s is too short for the longest period of 8 s"),
        ({"damping": [0.02, 0.05]}, "one row for each damping"),
        ({"acc": np.zeros(1024)}, "silent"),
        ({"method": "rspmatch"}, "method must be one of 'fourier', 'wavelet'"),
        ({"measure": "sv"}, "measure must be one of"),
        ({"tolerance": 0.01}, "a pair"),
        ({"onset": 9.0}, "onset must lie from 0 to 8.24 s"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        match(**{"acc": burst(), "dt": DT, "periods": [0.5, 1.0], "target": [500.0, 300.0]} | change)
