import jax
import numpy as np
import pytest

from benchmarks import columns
from jaxseis import site
from tests.quick import quick_jit

PROFILE = site.Profile(
    np.array([2.0, 6, 12, 400]), np.array([150.0, 200, 300, 500, 900]), np.full(5, 1900.0), np.full(5, 0.02)
)
SCATTER = site.toro("USGS C")
KEY = jax.random.key(0)


def draw(f, count=4000):
    return jax.device_get(quick_jit(jax.vmap(f))(jax.random.split(KEY, count)))


def test_velocities_have_toros_scatter_and_parts_of_a_layer_move_together():
    thin, origin = site.split_layers(PROFILE, [2.0, 3, 4, 400])
    vs = draw(lambda key: site.random_velocities(key, thin, SCATTER, origin=origin).vs)
    logs = np.log(vs / thin.vs)
    assert (logs[:, -1] == 0).all() and np.allclose(logs[:, 3], logs[:, 5], atol=1e-6)
    logs = logs[:, np.unique(origin, return_index=True)[1]]
    deep = 0.98 * (np.array([3, 9.5, 117]) / 200) ** 0.344
    rho = (1 - deep) * 0.99 * np.exp(-np.array([4, 9, 206]) / 3.9) + deep
    matrix = np.asarray(site.velocity_correlation(PROFILE, SCATTER))
    np.testing.assert_allclose([*np.diag(matrix, 1), matrix[3, 0]], [*rho, rho.prod()], rtol=1e-5)
    np.testing.assert_allclose(np.corrcoef(logs.T), matrix, atol=0.04)
    np.testing.assert_allclose([logs.mean(0), logs.std(0) - 0.31], 0, atol=0.015)


def test_a_key_gives_the_same_realization_in_either_float_width():
    narrow = site.random_velocities(KEY, PROFILE, SCATTER).vs
    with jax.enable_x64(True):
        wide = np.asarray(site.random_velocities(KEY, PROFILE, SCATTER).vs)
    assert wide.dtype == np.float64
    np.testing.assert_allclose(wide, narrow, rtol=1e-5)


def test_truncation_and_a_scatter_for_each_layer():
    scatter = SCATTER._replace(ln_std=np.array([0.25, 0.2, 0.15, 0]))
    vs = draw(lambda key: site.random_velocities(key, PROFILE, scatter, truncate=2).vs)
    np.testing.assert_allclose(np.abs(np.log(vs / PROFILE.vs)).max(0), [0.5, 0.4, 0.3, 0, 0], atol=1e-6)


def test_the_models_are_those_of_pystrata():
    variation = pytest.importorskip("pystrata").variation
    even = site.Profile(np.full(30, 9.0), np.full(31, 300.0), np.full(31, 1900.0), np.full(31, 0.02))
    for name in variation.ToroVelocityVariation.site_classes():
        theirs = variation.ToroVelocityVariation.generic_model(name)
        ours = np.diag(site.velocity_correlation(even, site.toro(name)), 1)
        assert site.toro(name).ln_std == theirs.ln_std
        np.testing.assert_allclose(
            ours[:-1], theirs._calc_corr(columns.pystrata_column(even, None))[:-2], rtol=1e-4
        )
    curves = jax.tree.map(lambda x: np.asarray(x, float)[35:60], site.darendeli(1e5, plasticity_index=15))
    for model, theirs in (
        ("darendeli", variation.DarendeliVariation(0)),
        ("spid", variation.SpidVariation(0)),
    ):
        expected = theirs._get_varied([0.7, -1.1], curves.modulus, curves.damping)
        np.testing.assert_allclose(site.vary_curves(curves, 0.7, -1.1, model=model)[1:3], expected, rtol=1e-5)


def test_interfaces_come_at_toros_rate_and_layers_take_the_soil_at_their_middle():
    even = site.Profile(np.full(120, 0.25), 100.0 + np.arange(121), 1900.0, 0.02)
    profiles, origin = draw(lambda key: site.random_layering(key, even), 3000)
    counts = np.cumsum(np.diff(origin) > 0, 1)[:, [39, 118]]
    expected = 1.98 / 0.11 * ((np.array([10.125, 29.875]) + 10.86) ** 0.11 - 10.985**0.11)
    np.testing.assert_allclose(counts.mean(0), expected, rtol=0.04)
    np.testing.assert_array_equal(profiles.vs[:, :-1], 100 + origin)
    for row in origin[:20]:
        assert all(abs(np.flatnonzero(row == i).mean() - i) <= 0.5 for i in set(row))


@pytest.mark.parametrize("model", ["darendeli", "spid"])
def test_random_curves_stay_valid_and_a_linear_layer_stays_linear(model):
    soil = site.Soil("darendeli")
    curves = site.layer_curves(PROFILE, [soil, soil, soil, None])
    np.testing.assert_allclose(site.vary_curves(curves, 0, 0, model=model), curves, rtol=1e-6)
    varied = draw(lambda key: site.random_curves(key, curves, model=model, origin=[0, 0, 2, 3]), 2000)
    assert (varied.modulus > 0).all() and (varied.modulus <= 1).all() and (varied.damping > 0).all()
    assert np.ptp(varied.modulus[:, 3]) == np.ptp(varied.damping[:, 3]) == 0
    with_first = np.corrcoef([*varied.modulus[:, :3, 45].T, varied.damping[:, 0, 45]])[0]
    np.testing.assert_allclose(with_first, [1, 1, 0, -0.5], atol=0.06)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: site.toro("NEHRP D"), "one of 'USGS A'"),
        (lambda: site.random_velocities(KEY, PROFILE, 0.3), "site.toro"),
        (lambda: site.random_velocities(KEY, PROFILE, SCATTER._replace(ln_std=20)), "20 % is about 0.2"),
        (lambda: site.random_velocities(KEY, PROFILE, SCATTER, origin=[0, 1]), "each of the 4 layers"),
        (lambda: site.random_layering(0, PROFILE), "JAX random key"),
        (lambda: site.random_curves(KEY, site.HardinDrnevich(1e-3, 0.2)), "layer_curves"),
        (lambda: site.random_curves(KEY, site.vucetic_dobry([0, 15]), origin=[0, 2]), "index of a layer"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
