import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxseis as js
from jaxseis.stochastic import _cosines
from jaxseis.stochastic._model import Grid
from tests import oracles
from tests.helpers import assert_lowers_for_cuda, central_difference

stochastic = js.stochastic
pytestmark = pytest.mark.filterwarnings("ignore:M .* km", "ignore:a duration")
KEY, MODEL = jax.random.key(3), stochastic.scenario(6.0, 30.0)


def error(acc, model, dt, key=KEY, band=(0.1, 10.0)):
    """The rms difference from the plain sum with the key's phases."""
    freqs = stochastic.frequencies(dt, len(acc), band=band)
    phases = 2 * np.pi * np.asarray(jax.random.uniform(key, freqs.shape, np.float32), float)
    plain = oracles.cosine_sum(model, phases, freqs, dt, len(acc))
    return np.std(acc - plain) / plain.std()


@pytest.mark.parametrize("magnitude", [5, 6, 7, 8])
@pytest.mark.parametrize("distance", [0, 50, 300])
def test_matches_the_plain_sum_over_the_whole_range(dtype, magnitude, distance):
    model = stochastic.scenario(magnitude, distance)
    acc = stochastic.simulate(KEY, model, 0.01, 2048)
    assert acc.dtype == dtype
    assert error(acc, model, 0.01) < 1e-4


SHAPES = {
    "peak_time": st.floats(0.2, 5),
    "frequency": st.floats(0.5, 14),
    "frequency_rate": st.floats(-10, 10),
    "bandwidth": st.floats(0.02, 2),
    "bandwidth_rate": st.floats(-1, 1),
}


@given(**SHAPES)
def test_matches_the_plain_sum_for_narrow_and_abrupt_spectra(**shape):
    model = stochastic.RationalSpectrum(100.0, **shape)
    assert error(stochastic.simulate(KEY, model, 0.01, 2048), model, 0.01) < 1e-3


@pytest.mark.parametrize(("dt", "n", "band"), [(0.05, 601, (0, 10)), (0.004, 1237, (1, 25))])
def test_other_grids_and_bands(dt, n, band):
    assert error(stochastic.simulate(KEY, MODEL, dt, n, band=band), MODEL, dt, band=band) < 1e-4


LONG = {"dt": 0.01, "n": 6000, "band": (0.1, 20.5)}  # Enough frequencies to be summed by FFTs.


def long_error(model, dt, n, band):
    return error(stochastic.simulate(KEY, model, dt, n, band=band), model, dt, band=band)


@settings(max_examples=5)
@given(**SHAPES)
def test_a_long_motion_matches_the_plain_sum(**shape):
    assert long_error(stochastic.RationalSpectrum(100.0, **shape), **LONG) < 1e-3


@pytest.mark.parametrize(("dt", "n", "band"), [(0.05, 2602, (0, 10)), (0.02, 6400, (0.1, 10))])
def test_long_motions_up_to_nyquist_and_from_a_coarse_grid(dt, n, band):
    assert long_error(stochastic.scenario(5.0, 300.0), dt, n, band) < 3e-4


def test_a_long_member_is_the_same_among_others_and_a_bad_one_is_nan():
    def motion(magnitude, distance):
        return stochastic.simulate(KEY, stochastic.scenario(magnitude, distance), **LONG)

    scenarios = np.float32([[7, 5, 6], [50, 300, -1]])
    acc = jax.vmap(motion)(*scenarios)
    for member, alone in zip(acc[:2], map(motion, *scenarios[:, :2]), strict=True):
        np.testing.assert_allclose(member, alone, atol=1e-4 * np.abs(alone).max())
    assert np.isnan(acc[2]).all()
    assert_lowers_for_cuda(jax.vmap(motion), *scenarios)


def test_a_member_is_the_same_alone_and_among_other_scenarios():
    keys = jax.random.split(KEY, 3)
    models = [MODEL, stochastic.scenario(5.0, 300.0), MODEL._replace(frequency_rate=np.float32(-9))]
    acc = jax.vmap(lambda key, model: stochastic.simulate(key, model, 0.01, 2048))(
        keys, jax.tree.map(lambda *fields: np.array(fields), *models)
    )
    for key, model, member in zip(keys, models, acc, strict=True):
        alone = stochastic.simulate(key, model, 0.01, 2048)
        np.testing.assert_allclose(member, alone, atol=1e-5 * np.abs(alone).max())


@pytest.mark.parametrize("site", [None, js.site.RationalFilter(2.7347, 2.8277, 1.4625)])
def test_the_mean_square_follows_the_analytic_one(site):
    acc = jax.vmap(lambda key: stochastic.simulate(key, MODEL, 0.01, 2048, site=site))(
        jax.random.split(KEY, 2000)
    )
    expected = stochastic.mean_square(MODEL, np.arange(1000) * 0.01, site=site).reshape(10, -1).mean(axis=-1)
    np.testing.assert_allclose(
        np.mean(acc[:, :1000].reshape(2000, 10, -1) ** 2, axis=(0, 2)), expected, rtol=0.03
    )


def test_halving_dt_gives_the_same_motion():
    fine = stochastic.simulate(KEY, MODEL, 0.005, 4096)
    np.testing.assert_allclose(fine[::2], stochastic.simulate(KEY, MODEL, 0.01, 2048), atol=0.01)


def test_at_rest_ends_at_rest_and_changes_little():
    raw, acc = (stochastic.simulate(KEY, MODEL, 0.01, 2048, at_rest=flag) for flag in (False, True))
    for history in (js.signal.velocity(acc, 0.01), js.signal.displacement(acc, 0.01)):
        assert abs(history[-1]) < 1e-3 * np.abs(history).max()
    assert np.std(acc - raw) < 0.01 * np.std(raw)


def test_synthesize_is_the_function_beneath():
    phases = 2 * np.pi * jax.random.uniform(KEY, stochastic.frequencies(0.01, 2048).shape)
    assert error(stochastic.synthesize(phases, MODEL, 0.01, 2048), MODEL, 0.01) < 1e-4
    with pytest.raises(ValueError, match=r"phases must have shape \(202,\)"):
        stochastic.synthesize(phases[1:], MODEL, 0.01, 2048)


def test_the_gradient_of_mean_si_matches_finite_differences(x64):
    @jax.jit
    def mean_si(x):
        model = stochastic.scenario(*x)
        acc = jax.vmap(lambda key: stochastic.simulate(key, model, 0.01, 2048))(jax.random.split(KEY, 8))
        return js.measures.spectrum_intensity(acc, 0.01).mean()

    x = np.array([6.0, 50.0])
    expected = [central_difference(lambda s, unit=unit: mean_si(x + s * unit), 0.0) for unit in np.eye(2)]
    np.testing.assert_allclose(jax.jit(jax.grad(mean_si))(x), expected, rtol=1e-5)


def test_each_members_own_gradient_in_float32():
    def energy(magnitude):
        return jax.numpy.log(
            js.measures.arias_intensity(
                stochastic.simulate(KEY, stochastic.scenario(magnitude, 30.0), 0.04, 512), 0.04
            )
        )

    magnitudes, f = np.float32([5.5, 6.0]), jax.jit(jax.vmap(jax.value_and_grad(energy)))
    expected = central_difference(lambda s: f(magnitudes + s)[0], 0.0, 0.005)
    np.testing.assert_allclose(f(magnitudes)[1], expected, rtol=2e-3)


def test_bad_input():
    with pytest.raises(ValueError, match="above the Nyquist frequency of 5 Hz"):
        stochastic.simulate(KEY, MODEL, 0.1, 400)
    with pytest.raises(ValueError, match="0 <= low < high"):
        stochastic.simulate(KEY, MODEL, 0.01, 400, band=(5, 1))
    with pytest.raises(ValueError, match="n must be a whole number"):
        stochastic.simulate(KEY, MODEL, 0.01, 400.5)
    with pytest.raises(ValueError, match="dt sets a grid"):
        jax.jit(lambda dt: stochastic.simulate(KEY, MODEL, dt, 2048))(0.01)
    with pytest.raises(ValueError, match=r"model\.bandwidth must be positive"):
        stochastic.simulate(KEY, MODEL._replace(bandwidth=-1), 0.01, 2048)
    with pytest.raises(ValueError, match="key must be one"):
        stochastic.simulate(jax.random.split(KEY, 4), MODEL, 0.01, 2048)
    with pytest.warns(UserWarning, match="cuts off 15% of the motion's energy"):
        stochastic.simulate(KEY, stochastic.scenario(8.0, 100.0), 0.01, 2048)
    assert np.isnan(
        jax.jit(lambda d: stochastic.simulate(KEY, stochastic.scenario(6, d), 0.04, 512))(-1.0)
    ).all()


def test_lowers_for_cuda():
    def motion(key, magnitude):
        return stochastic.simulate(key, stochastic.scenario(magnitude, 50.0), 0.01, 2048, at_rest=True)

    assert_lowers_for_cuda(jax.vmap(motion), jax.random.split(KEY, 2), np.float32([6, 7]))


def test_members_with_their_own_models_store_no_table_of_amplitudes():
    def energy(magnitudes):
        acc = jax.vmap(lambda m: stochastic.simulate(KEY, stochastic.scenario(m, 50.0), 0.01, 2048))(
            magnitudes
        )
        return (acc**2).sum()

    memory = (
        jax.jit(jax.grad(energy)).lower(np.full(256, 6, "f4")).compile().memory_analysis().temp_size_in_bytes
    )
    assert memory < 100 * 256 * 2048 * 4  # the tables would be thousands of times the motions


def test_only_the_most_abrupt_scenario_is_summed_at_every_sample():
    models = stochastic.scenario(*np.mgrid[5:8:13j, 0:300:7j].reshape(2, -1))
    grid = Grid(0.01, 4096, 4096, 5, 409)
    estimates = jax.jit(jax.vmap(lambda model: _cosines._aliasing(model, grid, 4)))(models)
    assert np.sum(estimates > _cosines._LARGEST_ALIASING) == 1
