import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from jaxseis import gmm, measures, stochastic
from jaxseis.stochastic import _gain
from jaxseis.stochastic._gmm import _whole_spectrum
from jaxseis.stochastic._lognormal import _cholesky
from tests.quick import quick_jit

DT, N, COUNT = 0.02, 1500, 256
PERIODS = np.array([0.1, 0.2, 0.5, 1.0, 2.0, 4.0])
SCENARIO = gmm.Scenario("bssa14", 5.8, 8.0, vs30=500.0, rake=0.0)


@pytest.fixture(scope="module")
def suite():
    """Members whose residuals have exactly the mean and the covariance of the distribution."""
    model, rng = stochastic.gmm_model(SCENARIO), np.random.default_rng(0)
    half = np.linalg.qr(rng.standard_normal((COUNT // 2, model.size)))[0] * np.sqrt(COUNT / 2)
    members = jax.vmap(lambda residuals, noise: stochastic.synthesize_lognormal(residuals, noise, model, DT))
    return np.asarray(quick_jit(members)(np.vstack([half, -half]), rng.standard_normal((COUNT, 3, N))))


def spectra(acc):
    return np.asarray(measures.pseudo_acceleration(acc, DT, PERIODS))


def test_the_ensemble_has_the_models_distribution(suite):
    angles = np.radians(np.arange(0, 180, 15), dtype="f4")[:, None]
    turned = spectra(np.cos(angles) * suite[:, :1] + np.sin(angles) * suite[:, 1:2])
    found, expected = np.log(np.median(turned, axis=1)), SCENARIO.predict(PERIODS)
    np.testing.assert_allclose(np.exp(found.mean(axis=0)), expected.median, rtol=0.05)
    np.testing.assert_allclose(found.std(axis=0), expected.sigma, rtol=0.1)
    np.testing.assert_allclose(np.corrcoef(found.T), gmm.correlation(PERIODS), atol=0.1)
    np.testing.assert_allclose(
        np.median(turned.max(axis=1) / np.exp(found), axis=0), gmm.rotd100_ratio(PERIODS), rtol=0.05
    )

    ratio, expected = np.log(spectra(suite[:, 2])) - found, SCENARIO.vertical_ratio(PERIODS)
    np.testing.assert_allclose(np.exp(ratio.mean(axis=0)), expected.median, rtol=0.06)
    np.testing.assert_allclose(ratio.std(axis=0), expected.sigma, rtol=0.12)

    energy = np.cumsum(suite[:, :2] ** 2.0, axis=-1) / np.sum(suite[:, :2] ** 2.0, axis=-1, keepdims=True)
    lasts, expected = (
        np.log(DT * ((energy > 0.05) & (energy < 0.95)).sum(axis=-1)).mean(axis=1),
        SCENARIO.duration(),
    )
    assert np.exp(lasts.mean()) == pytest.approx(float(expected.median), rel=0.1)
    assert lasts.std() == pytest.approx(float(expected.sigma), rel=0.2)
    np.testing.assert_allclose(
        np.corrcoef(lasts, found.T)[0, 1:], gmm.duration_correlation(PERIODS), atol=0.12
    )


def test_motions_are_quiet_until_the_onset_and_end_at_rest(suite):
    velocity = cumulative_trapezoid(suite.astype(float), dx=DT, initial=0)
    for history in (suite, velocity, cumulative_trapezoid(velocity, dx=DT, initial=0)):
        relative = np.abs(history) / np.abs(history).max(axis=-1, keepdims=True)
        assert relative[..., -1].max() < 2e-3  # Float32 rounding, integrated twice, is 1e-3 of a small PGD.
        assert np.percentile(relative[..., :40].max(axis=-1), 95) < 0.05


def test_motions_are_not_one_sided(suite):
    acc = suite[:, 0].astype(float)
    displacement = cumulative_trapezoid(cumulative_trapezoid(acc, dx=DT, initial=0), dx=DT, initial=0)
    assert np.median(np.abs(displacement.sum(axis=-1)) / np.abs(displacement).sum(axis=-1)) < 0.1
    assert np.median(np.abs(np.log(acc.max(axis=-1) / -acc.min(axis=-1)))) < np.log(1.2)


def test_the_displacement_does_not_swing_on_after_the_shaking(suite):
    acc = suite[:, 0].astype(float)
    energy = np.cumsum(acc**2, axis=-1) / np.sum(acc**2, axis=-1, keepdims=True)
    late = np.arange(N) > (energy < 0.95).sum(axis=-1, keepdims=True) + 15 / DT
    size = np.abs(cumulative_trapezoid(cumulative_trapezoid(acc, dx=DT, initial=0), dx=DT, initial=0))
    assert np.mean((size * late).max(axis=-1) > 0.25 * size.max(axis=-1)) < 0.02


def test_pgv_follows_the_model_where_the_spectrum_alone_would_miss_it():
    scenario = gmm.Scenario("bssa14", 7.0, 200.0, vs30=760.0, rake=0.0)
    model, rng = stochastic.gmm_model(scenario, duration=20.0), np.random.default_rng(0)
    half, noise = rng.standard_normal((48, model.size)), rng.standard_normal((96, 2600))
    members = jax.vmap(lambda *args: stochastic.synthesize_lognormal(*args, 0.04), (0, 0, None))
    errors = []
    for one in (model, dataclasses.replace(model, pgv=None)):
        velocity = 0.04 * np.cumsum(np.asarray(members(np.vstack([half, -half]), noise, one)), axis=-1)
        errors.append(np.log(np.abs(velocity).max(axis=-1) / float(scenario.predict(-1).median)).mean())
    assert abs(errors[0]) < 0.15 < errors[1]


def test_the_frequency_falls_with_time(suite):
    acc = suite[:, 0].astype(float)
    energy = np.cumsum(acc**2, axis=-1) / np.sum(acc**2, axis=-1, keepdims=True)
    quarters = energy < 0.25, energy > 0.75
    first, second = (np.sum(np.gradient(acc, axis=-1) ** 2 * part, axis=-1) for part in quarters)
    assert np.median(np.sqrt(second / first)) < 0.9


def test_the_gain_is_the_minimum_phase_one():
    periods, size = _gain.nodes(0.2, 2.0), 2**15
    ln_gain = np.cumsum(np.random.default_rng(0).normal(0, 0.2, periods.size)).astype("f4")
    gain = np.asarray(quick_jit(_gain.minimum_phase(periods, 0.002, size))(ln_gain))
    cepstrum = np.fft.irfft(np.log(np.abs(gain)))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    np.testing.assert_allclose(gain[:1000], np.exp(np.fft.rfft(cepstrum))[:1000], rtol=0.01)


def test_any_spectrum_under_a_condition_and_the_same_member_in_both_widths():
    periods, mean = [0.1, 0.3, 1.0], np.log([150, 400, 100])

    def members(dtype):
        covariance = np.full((3, 3), 0.25, dtype) + np.diag([0.05, 0, 0.1]).astype(dtype)
        model = stochastic.lognormal_model(
            periods, mean.astype(dtype), covariance, 5.0, condition_period=0.3, condition_psa=800.0
        )
        keys = jax.random.split(jax.random.key(0), 64)
        return np.asarray(
            quick_jit(jax.vmap(lambda key: stochastic.simulate_lognormal(key, model, 0.01, 1200)))(keys)
        )

    acc = members(np.float32)
    psa = np.asarray(measures.pseudo_acceleration(acc, 0.01, periods))
    np.testing.assert_allclose(psa[:, 1], 800, rtol=1e-4)
    np.testing.assert_allclose(np.exp(np.log(psa).mean(axis=0)), [300, 800, 200], rtol=0.15)
    with jax.enable_x64(True):
        double = members(np.float64)
    assert double.dtype == np.float64 and np.linalg.norm(double - acc) < 1e-3 * np.linalg.norm(acc)


@pytest.mark.parametrize("name", ["zhao06", "asb14"])
def test_a_spectrum_goes_on_beyond_its_model_without_a_corner(name):
    scenario = gmm.Scenario(name, 7.0, 190.0, vs30=800.0)
    last = scenario.period_range[1]
    periods = np.array([0, 0.8 * last, last, 1.01 * last, 9.9, 10])
    mean = _whole_spectrum(scenario, periods, np)[0]
    np.testing.assert_allclose(np.exp(mean[:3]), scenario.predict(periods[:3]).median, rtol=1e-5)
    before, after, _, end = np.diff(mean[1:]) / np.diff(np.log(periods[1:]))
    crustal = np.log(gmm.bssa14(periods[-2:], 7.0, rjb=190.0, vs30=800.0).median)
    assert after == pytest.approx(before, abs=0.2)
    assert end == pytest.approx(np.diff(crustal)[0] / np.log(10 / 9.9), abs=0.15)


@pytest.mark.parametrize("rank", [1, 5, 50])
def test_the_factor_of_a_nearly_singular_covariance_is_numpys(rank):
    root = np.random.default_rng(0).normal(0, rank**-0.5, (50, rank))
    matrix = 0.5 * root @ root.T + 2e-5 * np.eye(50)
    factor = np.asarray(_cholesky(matrix.astype("f4")), float)
    np.testing.assert_allclose(factor @ factor.T, matrix, atol=2e-6)
    with jax.enable_x64(True):
        np.testing.assert_allclose(_cholesky(matrix), np.linalg.cholesky(matrix), atol=1e-9)


def test_conditioning_gives_the_conditional_spectrum():
    model = stochastic.gmm_model(SCENARIO, condition_period=1.0, condition_psa=400.0)
    middle = [i for i, period in enumerate(model.periods) if 0.3 < period < 2]
    expected = SCENARIO.conditional_spectrum(np.array(model.periods)[middle], period=1.0, psa=400.0)
    np.testing.assert_allclose(np.exp(model.horizontal.mean)[middle], expected.median, rtol=0.06)
    np.testing.assert_allclose(
        np.linalg.norm(model.horizontal.factor, axis=1)[middle], expected.sigma, atol=0.09
    )


def test_it_lowers_for_cuda_and_a_bad_traced_covariance_gives_nan():
    def model(covariance):
        return stochastic.lognormal_model([0.2, 0.3], [5.0, 5.0], covariance, 1.0)

    def member(key, covariance):
        return stochastic.simulate_lognormal(key, model(covariance), 0.04, 128, components=2)

    bad = jnp.array([[0.3, 0.5], [0.5, 0.3]])
    assert jax.export.export(jax.jit(member), platforms=["cuda"])(jax.random.key(0), bad).out_avals[
        0
    ].shape == (2, 128)
    assert np.isnan(quick_jit(model)(bad).horizontal.mean).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"covariance": [[0.3, 0.5], [0.5, 0.3]]},
            "covariance is not positive semidefinite: its least eigenvalue is -0.2",
        ),
        ({"covariance": [[0.3, 0], [0, -0.1]]}, "the variance at 1 s is -0.1"),
        ({"covariance": [[0.5, 0], [0.2, 0.4]]}, "must be symmetric"),
        ({"covariance": [0.3, 0.3]}, r"covariance must have shape \(2, 2\)"),
        ({"duration_correlation": [0.9, -0.9]}, "duration_correlation contradicts covariance"),
        ({"mean": [400.0, 200.0]}, "natural logarithm of PSA"),
        ({"periods": [1.0, 0.2]}, "rising"),
        ({"duration": 0}, "duration must be positive"),
        ({"component": "larger"}, "component must be one of"),
        ({"condition_period": 1.0}, "together"),
        ({"condition_period": 2.0, "condition_psa": 100.0}, "within 0.2-1 s"),
    ],
)
def test_bad_distributions(change, message):
    good = {
        "periods": [0.2, 1.0],
        "mean": [6.0, 5.0],
        "covariance": [[0.3, 0.2], [0.2, 0.4]],
        "duration": 10.0,
    }
    with pytest.raises(ValueError, match=message):
        stochastic.lognormal_model(**good | change)


def test_bad_scenarios_and_records():
    with pytest.raises(ValueError, match="sm99 gives only PGA and PGV"):
        stochastic.gmm_model(gmm.Scenario("sm99", 7.0, 20.0))
    with pytest.raises(ValueError, match="give it in gal"):
        stochastic.gmm_model(SCENARIO, condition_period=1.0, condition_psa=0.4)
    key, model = jax.random.key(0), stochastic.gmm_model(SCENARIO)
    with pytest.raises(ValueError, match="no vertical component"):
        stochastic.simulate_lognormal(key, dataclasses.replace(model, vertical=None), DT, N, components=3)
    with pytest.raises(ValueError, match="too few"):
        stochastic.simulate_lognormal(key, model, DT, 60)
    with pytest.warns(UserWarning, match=r"a record of 12 s shortens the duration of \d\d%"):
        jax.eval_shape(lambda: stochastic.simulate_lognormal(key, model, DT, 600))
