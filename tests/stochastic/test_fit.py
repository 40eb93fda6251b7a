import jax
import numpy as np
import pytest

from jaxseis import io, stochastic
from jaxseis.stochastic import RationalSpectrum
from tests.helpers import assert_lowers_for_cuda, central_difference

MODEL = RationalSpectrum(83.3, 4.27, 3.724, -0.0126, 1.009, 0.0778)
KEYS = jax.random.split(jax.random.key(0), 256)


def motions(model, dt=0.01):
    return np.asarray(jax.vmap(lambda key: stochastic.simulate(key, model, dt, 4096))(KEYS))


@pytest.fixture(scope="module")
def ensemble():
    return motions(MODEL)


def test_a_batch_recovers_the_truth_with_honest_errors(ensemble):
    found = stochastic.fit(ensemble.reshape(2, 128, -1), 0.01)
    assert found.converged.shape == (2, 128) and found.converged.all()
    values = np.reshape([*found.model, found.onset], (7, -1))
    errors = np.reshape([*found.std, found.onset_std], (7, -1))
    median, truth = np.median(values, axis=1), np.array([*MODEL, 0])
    np.testing.assert_allclose(median[:3], truth[:3], rtol=0.05)
    np.testing.assert_allclose(median[4], truth[4], rtol=0.15)
    assert abs(median[6]) < 0.1 and found.gap.max() < 0.1
    coverage = np.mean(np.abs(values - truth[:, None]) < 1.96 * errors, axis=1)
    assert coverage.min() > 0.88 and coverage.max() < 0.99


def test_a_noisy_lead_in_an_offset_the_scale_and_the_time_step_change_little(ensemble):
    plain = stochastic.fit(ensemble[0], 0.01)
    padded = np.pad(ensemble[0], (3000, 904)) + np.random.default_rng(0).normal(500, 0.3, 8000)
    shifted = stochastic.fit((1e-6 * padded[::2]).tolist(), 0.02)
    difference = np.array(shifted.model._replace(peak_rms=1e6 * shifted.model.peak_rms)) - np.array(
        plain.model
    )
    assert shifted.converged and np.all(np.abs(difference) < 0.3 * np.array(plain.std))
    assert shifted.onset - plain.onset == pytest.approx(30, abs=0.05)


def test_a_band_of_ones_own_ignores_what_lies_outside(ensemble):
    time = np.arange(4096) * 0.01
    hum = 200 * np.hanning(4096) * (np.sin(2 * np.pi * 9 * time) + np.sin(2 * np.pi * 0.2 * time))
    clean, noisy = (stochastic.fit(acc, 0.01, band=(0.5, 8)) for acc in (ensemble[1], ensemble[1] + hum))
    np.testing.assert_allclose(noisy.model, clean.model, rtol=0.01, atol=1e-3)


def test_two_events_in_one_record_warn_and_keep_their_energy(ensemble):
    acc = np.r_[ensemble[0], np.zeros(8192), ensemble[1]]
    with pytest.warns(UserWarning, match="several events"):
        found = stochastic.fit(acc, 0.01)
    step = float(found.model.peak_time) / 50
    energy = step * np.sum(stochastic.mean_square(found.model, step * np.arange(400)))
    assert found.gap > 0.5 and energy == pytest.approx(0.01 * np.sum(acc**2), rel=0.02)


def test_the_modulated_model_has_no_rates(ensemble):
    found = stochastic.fit(ensemble[0], 0.01, modulated=True)
    assert found.converged and found.model.frequency_rate == found.model.bandwidth_rate == 0
    assert abs(found.model.frequency - 3.724) < 3 * found.std.frequency


@pytest.mark.parametrize(
    "name", ["peer/RSN1106_KOBE_KJM000.AT2", "esm/IT.AMT..HGN.D.EMSC-20160824_0000006.ACC.MP.ASC"]
)
def test_motions_from_a_real_record_have_its_arias_intensity(data, name):
    record = io.read(data / name)[0]
    amplitude, freqs = np.abs(np.fft.rfft(record.acc)), np.fft.rfftfreq(len(record.acc), record.dt)
    in_band = 2 * np.sum(amplitude[(freqs >= 0.1) & (freqs <= 10)] ** 2) * record.dt / len(record.acc)
    found = stochastic.fit(record.acc, record.dt)
    assert found.converged
    assert np.median(np.sum(motions(found.model) ** 2, axis=1) * 0.01) == pytest.approx(in_band, rel=0.15)


def test_float64_with_a_traced_time_step_and_its_derivative(ensemble):
    single = stochastic.fit(ensemble[0], 0.01)
    with jax.enable_x64(True):
        acc = ensemble[:2].astype(float)

        @jax.jit
        def mixed(share, dt):
            return jax.jvp(lambda s: stochastic.fit(acc[0] + s * acc[1], dt).model, (share,), (1.0,))

        model, slope = mixed(0.0, 0.01)
        assert model.peak_rms.dtype == np.float64
        np.testing.assert_allclose(model, single.model, rtol=1e-3, atol=1e-4)
        difference = central_difference(lambda share: mixed(share, 0.01)[0], 0.0, step=1e-5)
        np.testing.assert_allclose(slope, difference, rtol=1e-3)
        assert np.isnan(mixed(0.0, 0.1)[0]).all() and np.isnan(mixed(np.nan, 0.01)[0]).all()


@pytest.mark.parametrize(
    ("acc", "dt", "message"),
    [
        (np.zeros(4096), 0.01, "the record is silent from 0.1 to 10 Hz"),
        (np.full(4096, 3.7), 0.01, "the record is silent"),
        (np.full(4096, np.nan), 0.01, "finite"),
        (np.arange(4096), 0.1, "band up to 10 Hz to lie below Nyquist"),
        (np.arange(10), 0.01, "last 0.404 s or more"),
    ],
)
def test_bad_input(acc, dt, message):
    with pytest.raises(ValueError, match=message):
        stochastic.fit(acc, dt)


def test_a_silent_member_is_named(ensemble):
    batch = ensemble[:4].reshape(2, 2, -1).copy()
    batch[1, 0] = 0
    with pytest.raises(ValueError, match="record 1, 0 is silent"):
        stochastic.fit(batch, 0.01)


def test_lowers_for_cuda_under_vmap(ensemble):
    assert_lowers_for_cuda(jax.vmap(lambda acc: stochastic.fit(acc, 0.01)), ensemble[:2])


def test_a_refit_of_the_table_returns_its_printed_coefficients(dtype):
    magnitude, distance = np.random.default_rng(0).uniform([6, 60], [8, 200], (40, 2)).T
    found = stochastic.fit_scenario(magnitude, distance, stochastic.scenario(magnitude, distance))
    printed = RationalSpectrum(
        [1.950, 0.5371, -1.991],
        [19.77, -7.35, 0.7196, -0.0023, 0.0023],
        [4.124, 0.0115, -0.0048, 0.000272, -0.7959e-4, 0.2577e-4, -0.01743e-4],
        [-11.760, 3.1888, -0.2158],
        [-0.2306, 0.2967, -0.0174, -0.0193, 0.0049, -0.0003],
        [10**-0.0216, -0.5713],
    )
    assert found.converged
    for row, expected in zip(found.coefficients, printed, strict=True):
        np.testing.assert_allclose(row, expected, rtol=2e-3 if dtype is np.float32 else 1e-8)
    np.testing.assert_allclose(found.scenario(7, 50), stochastic.scenario(7, 50), rtol=1e-3, atol=1e-4)


def test_the_table_needs_several_magnitudes():
    distance = np.linspace(20, 100, 10)
    with pytest.raises(ValueError, match="have 1 in all"):
        stochastic.fit_scenario(np.full(10, 7), distance, stochastic.scenario(np.full(10, 7), distance))
    with pytest.raises(ValueError, match="3 records are too few"):
        stochastic.fit_scenario([6, 7, 8], [50] * 3, stochastic.scenario([6, 7, 8], 80))
