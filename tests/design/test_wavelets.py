import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import jaxseis as js
from jaxseis import _chunks
from jaxseis.design import match, match_pair
from jaxseis.design._wavelet import family
from jaxseis.design._wavelet.peaks import find_peaks
from jaxseis.design._wavelet.plan import make_plan
from jaxseis.design._wavelet.responses import make_filters, modes
from jaxseis.design._wavelet.step import least_change
from tests.design.motions import arias_time, assert_at_rest, drift, duration, integrals
from tests.helpers import assert_lowers_for_cuda, burst, count_compilations
from tests.quick import quick_jit
from tests.serial import serial_steps

DT, N = 0.01, 4096
PERIODS = np.geomspace(0.1, 5, 100)
FEW = np.geomspace(0.2, 2, 16)
FEW_TARGET = np.minimum(981, 589 / FEW)


def code(periods):
    return np.asarray(js.design.asce7(periods, 981.0, 589.0, 8.0))


def psa(acc, periods=PERIODS):
    return np.asarray(js.measures.pseudo_acceleration(acc, DT, periods))


def matched(acc, target=None, **options):
    return match(acc, DT, PERIODS, code(PERIODS) if target is None else target, method="wavelet", **options)


def rms(x):
    return np.sqrt(np.mean(x**2, -1))


@pytest.fixture(scope="module")
def seeds():
    """Four motions that are zero for 4 s."""
    return np.pad(burst(N - 400, batch=(4,), dtype=np.float32), ((0, 0), (400, 0)))


def assert_fit_to_sign(seeds, result):
    acc, beyond = np.asarray(result.acc), np.geomspace(5.2, 15, 100)
    assert result.converged.all() and np.median(result.misfit) <= 0.005
    between = np.geomspace(0.1013, 4.93, 100)
    assert np.median(rms(psa(acc, between) / code(between) - 1)) <= 0.01
    assert np.median(abs(duration(acc, DT) / duration(seeds, DT) - 1)) <= 0.15
    scale = np.exp(np.log(code(PERIODS) / psa(seeds)).mean(-1, keepdims=True))
    assert (psa(acc, beyond) <= 1.3 * np.maximum(code(beyond), scale * psa(seeds, beyond))).all()
    below = np.geomspace(0.05, 0.099, 100)
    assert (psa(acc, below) <= 1.3 * np.maximum(code(0.1), scale * psa(seeds, below))).all()
    displacement = abs(integrals(acc, DT)[1])
    early = DT * np.arange(displacement.shape[-1]) < arias_time(seeds, DT, 1e-3)[:, None]
    assert ((displacement * early).max(-1) < 0.02 * displacement.max(-1)).all()
    assert_at_rest(acc, DT)


def test_motions_fit_and_keep_their_character(seeds):
    result = matched(seeds)
    assert_fit_to_sign(seeds, result)
    error = psa(result.acc) / code(PERIODS) - 1
    np.testing.assert_allclose(result.spectrum, psa(result.acc), rtol=1e-6)
    np.testing.assert_allclose([result.misfit, result.worst], [rms(error), abs(error).max(-1)], atol=1e-6)
    assert result.acc.dtype == np.float32 and not np.asarray(result.acc)[:, :400].any()


def test_real_records_fit_and_keep_their_character(data):
    names = "RSN6_IMPVALL.I_I-ELC180-hor1", "RSN6_IMPVALL.I_I-ELC270-hor2", "NIS090"
    records = [js.io.read(data / "peer" / f"{name}.AT2")[0].acc[:N] for name in names]
    raw = js.io.read(data / "jma" / "AA06EA01.csv")[1].acc
    seeds = np.array([*records, raw[abs(raw).argmax() - 1200 :][:N]], np.float32)
    assert_fit_to_sign(seeds, matched(seeds))


def test_a_multiple_of_a_seeds_own_spectrum_only_scales_it(seeds):
    with pytest.warns(UserWarning, match="does not end at rest"):
        result = matched(seeds + 1, 1.05 * psa(seeds + 1))
    np.testing.assert_allclose(result.acc, 1.05 * (seeds + 1), rtol=1e-5)


def test_a_target_near_a_motions_own_spectrum_changes_it_little(seeds):
    first = np.asarray(matched(seeds).acc)
    second = np.asarray(matched(first, psa(first) * (1.05 + 0.01 * np.log(PERIODS))).acc)
    before, after = integrals(first, DT)[0], integrals(second, DT)[0]
    np.testing.assert_array_less(rms(after - 1.05 * before) / rms(before), 0.25)


def test_an_offset_and_a_step_in_the_baseline_are_removed(seeds):
    result = matched(seeds + 40 + 2 * (np.arange(N) > 1500).astype(np.float32))
    assert result.converged.all() and drift(result.acc, DT, 30).max() < 0.15
    assert abs(integrals(result.acc, DT)[1]).max() < 2 * code(5.0) * (5 / (2 * np.pi)) ** 2
    assert_at_rest(result.acc, DT)


@settings(max_examples=4)
@given(st.integers(0, 999), st.integers(2300, N), st.integers(-20, 20))
def test_padding_and_scale_do_not_matter_and_lengths_share_a_compilation(seed, n, power):
    acc = burst(n, seed=seed, dtype=np.float32)
    padded = np.asarray(matched(np.pad(acc, (0, N - n)) * np.float32(2.0**power)).acc)
    with count_compilations() as compiled:
        result = matched(acc)
    assert not compiled and not padded[n - 1 :].any()
    assert result.converged and rms(psa(padded[:n]) / code(PERIODS) - 1) < 0.015
    assert_at_rest(padded[:n], DT)


def test_an_onset_keeps_the_motion_silent_until_then(seeds):
    onsets = np.array([0, 4, 6.005, 8])
    result = matched(seeds, onset=onsets)
    assert result.converged.all() and not np.asarray(result.acc)[DT * np.arange(N) < onsets[:, None]].any()
    assert_at_rest(result.acc, DT)


def test_seeds_unlike_an_earthquake_give_finite_motions_at_rest():
    index = np.arange(N)
    late = np.pad(burst(600), (N - 600, 0))
    result = matched(np.array([index == 500, abs(index - 500) < 20, np.sin(0.1 * index), late], np.float32))
    assert (result.misfit < 1).all()
    assert_at_rest(result.acc, DT)


def test_an_impossible_target_is_flagged_for_its_member_alone(seeds):
    targets = np.tile(code(PERIODS), (4, 1))
    targets[2, 50] *= 0.02
    result = matched(seeds, targets)
    assert result.converged.tolist() == [True, True, False, True] and np.isfinite(result.acc).all()


def test_several_dampings_of_absolute_acceleration_side_by_side(x64, monkeypatch):
    monkeypatch.setattr(_chunks, "on_cpu", lambda: False)
    dt, periods, dampings = 0.02, np.geomspace(0.1, 2, 16)[::-1], np.array([[0.02], [0.15]])
    target = js.measures.response_spectrum(burst(1001, dt, seed=5), dt, periods, dampings).sa
    seeds = np.array([1e-6 * burst(1001, dt) + 1e-5, np.zeros(1001), np.full(1001, np.nan)])
    result = quick_jit(lambda a, h: match(a, dt, periods, target, h, method="wavelet", measure="sa"))(
        seeds, dampings[:, 0]
    )
    assert result.acc.dtype == np.float64 and result.converged.tolist() == [True, False, False]
    found = js.measures.response_spectrum(result.acc[0], dt, periods, dampings).sa
    np.testing.assert_allclose(found, target, rtol=0.03)
    assert_at_rest(result.acc[0], dt)
    assert not np.asarray(result.acc[1]).any() and np.isnan(result.acc[2]).all()


@pytest.mark.parametrize("percentile", [50, 100])
def test_a_pair_fits_and_keeps_its_balance_and_correlation(percentile):
    first, second = burst(1024, 0.02, batch=(2, 3), dtype=np.float32) * np.float32([[[1]], [[0.6]]])
    result = quick_jit(lambda a, b: match_pair(a, b, 0.02, FEW, FEW_TARGET, percentile=percentile))(
        first, second
    )
    one, two = np.moveaxis(np.asarray(result.acc), 1, 0)
    error = np.asarray(js.measures.rotd(one, two, 0.02, FEW, percentile=percentile)) / FEW_TARGET - 1
    assert result.acc.shape == (3, 2, 1024) and result.converged.all() and rms(error).max() < 0.01
    np.testing.assert_allclose(result.misfit, rms(error), atol=1e-5)
    np.testing.assert_allclose(rms(two) / rms(one), rms(second) / rms(first), rtol=0.101)
    before, after = (abs(np.mean(a * b, -1)) / (rms(a) * rms(b)) for a, b in ((first, second), (one, two)))
    assert (after < np.maximum(before, 0.1) + 1e-3).all()
    assert_at_rest(result.acc, 0.02)


def test_peaks_and_the_effects_of_wavelets_are_those_of_the_response_histories():
    plan = make_plan(1024, 0.02, (0.1, 0.5, 2.0), 1, np.dtype(np.float32))
    acc, used = burst(1024, 0.02, dtype=np.float32), np.arange(0, len(plan.family.start), 7)
    used = used[plan.family.end[used] < 1000]
    amplitudes = np.random.default_rng(0).normal(size=(1, len(used))).astype(np.float32)

    @quick_jit
    def parts(plan):
        with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
            poles, gains = modes(plan.periods, jnp.float32(0.05), jnp.float32(1), 0)
            peaks = find_peaks(
                make_filters(poles, gains, plan.readings), plan.periods, acc[None], 1024, False
            )
            effects = family.effects(plan.family, family.tabulate(plan.family, poles, gains), used, peaks)
            return peaks, effects @ amplitudes[0], family.synthesize(plan.family, used, amplitudes, 1024)[0]

    peaks, foreseen, change = jax.device_get(parts(plan))
    periods = 0.02 * plan.periods
    np.testing.assert_allclose(
        peaks.height[:3], js.measures.pseudo_acceleration(acc, 0.02, periods[:3]), rtol=1e-4
    )
    halves = [np.interp(np.arange(2047) / 2, np.arange(1024), x) for x in (acc, change)]
    histories = np.asarray(js.oscillator.response(halves, 0.01, periods).displacement)
    seed, added = (histories * (2 * np.pi / periods[:, None]) ** 2)[
        :, peaks.oscillator, (2 * peaks.time).astype(int)
    ]
    np.testing.assert_allclose(peaks.height * peaks.direction[:, 0], seed, rtol=1e-3)
    np.testing.assert_allclose(foreseen, added, atol=0.02 * abs(added).max())
    assert_at_rest(change, 0.02)


def test_a_step_minimises_its_objective(x64):
    effects, exact = np.random.default_rng(1).normal(size=(4, 9)), np.array([True, True, False, False])
    shortfall, weight, sign = (
        np.array([1, -2, -0.5, 9]),
        np.array([1.0, 2, 3, 4]),
        np.array([[1.0], [-1], [1], [1]]),
    )

    def objective(c):
        miss = sign[:, 0] * (effects @ c) - shortfall
        return c @ c + weight @ np.where(exact, miss, np.maximum(miss, 0)) ** 2

    with jax.numpy_rank_promotion("allow"):
        amplitudes, _ = quick_jit(least_change)(effects, sign, np.eye(1), shortfall, weight, exact)
    np.testing.assert_allclose(amplitudes[0], minimize(objective, np.zeros(9)).x, atol=1e-5)


@pytest.mark.parametrize("method", ["fourier", "wavelet"])
def test_off_the_cpu_a_larger_batch_takes_no_more_steps(method, monkeypatch):
    monkeypatch.setattr(_chunks, "on_cpu", lambda: False)
    seeds = burst(256, 0.02, batch=(256,), dtype=np.float32)

    def job(acc):
        return match(acc, 0.02, FEW, FEW_TARGET, method=method, onset=0.0).acc

    assert serial_steps(job, seeds) == serial_steps(job, seeds[:16])


def test_pairs_lower_for_cuda_and_an_empty_batch_gives_an_empty_result():
    acc = burst(256, 0.02, batch=(2,), dtype=np.float32)
    assert_lowers_for_cuda(lambda a: match_pair(a, a[::-1], 0.02, FEW, FEW_TARGET, percentile=50).acc, acc)
    result = match_pair(acc[:0], acc[:0], 0.02, FEW, FEW_TARGET)
    assert [x.shape for x in result] == [(0, 2, 256), (0,), (0,), (0,), (0, 16)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"acc2": burst(1000)}, "pad the shorter with zeros"),
        ({"dt": (0.01, 0.005)}, "one time step of both components"),
        ({"acc2": np.zeros(1024)}, "acc2 is silent"),
        (
            {"acc1": burst() * (np.arange(1024) < 300), "onset": 4.0},
            r"acc1 is silent \(or constant\) after its onset",
        ),
        ({"percentile": 0.5}, "percentile must be one of 50, 100"),
        ({"periods": [0.015, 1.0]}, "Nyquist frequency of 50 Hz.*signal.resample"),
        ({"target": np.ones((3, 2)), "onset": [0.0, 1.0]}, "do not broadcast"),
    ],
)
def test_bad_input(change, message):
    usual = {
        "acc1": burst(),
        "acc2": burst(seed=1),
        "dt": DT,
        "periods": [0.5, 1.0],
        "target": [500.0, 300.0],
    }
    with pytest.raises(ValueError, match=message):
        match_pair(**usual | change)
