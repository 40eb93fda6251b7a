import jax
import numpy as np
import pytest

from jaxseis import fem, site
from jaxseis.fem._assembly import shear_strains
from tests.helpers import assert_lowers_for_cuda, burst

SOIL = site.HardinDrnevich(1e-3, 0.2)
LAYERS = [fem.Layer(-12, 160, 0.4, 1700, 25), fem.Layer(-15, 600, 0.3, 2000, 25)]
LEVEL = fem.mesh_section([[0, 0], [8, 0]], LAYERS, 10, elements_per_wavelength=16, width=4)
COLUMN = site.Profile(
    np.r_[np.ones(12), 3], np.r_[[160.0] * 12, 600, 600], np.r_[[1700.0] * 12, 2000, 2000], 0.02
)
ACC, DT = burst(1024, 0.02), 0.02


def shaken(acc, curves=SOIL, **options):
    return fem.ground_response(*LEVEL, acc, DT, curves, max_frequency=10, frequencies=200, **options)


def test_a_linear_motion_has_its_exact_strains_on_skewed_elements():
    mesh, _ = fem.examples.basin()
    x, z = mesh.nodes.T / 100
    motion = np.stack([2 * x + 3 * z, 5 * x - 7 * z], 1)[..., None]
    np.testing.assert_allclose(
        shear_strains(mesh, motion)[..., 0].T, np.tile([0.09, 0.08], (403, 1)), rtol=1e-3
    )


def test_level_layers_equal_the_one_dimensional_answer():
    found = shaken(ACC, tolerance=1e-3)
    column = site.equivalent_linear(COLUMN, [SOIL] * 12 + [None], ACC, DT, max_frequency=10)
    assert found.converged and column.profile.vs.min() < 100
    np.testing.assert_allclose(found.strain.reshape(2, 13), np.tile(column.strain, (2, 1)), rtol=0.02)
    np.testing.assert_allclose(found.material.vs[:13], column.profile.vs[:13], rtol=0.02)
    assert np.abs(found.acc[:, 0] - np.asarray(column.acc)[None]).max() < 0.02 * np.abs(column.acc).max()
    assert np.abs(found.acc[:, 1]).max() < 1e-3 * np.abs(column.acc).max()
    modulus = np.asarray(column.profile.vs[:13]) ** 2 * COLUMN.density[:13]
    np.testing.assert_allclose(found.stress[:13], modulus * column.strain, rtol=0.02)


def test_silence_stays_linear_and_an_unsettled_result_is_flagged():
    silent = shaken(0 * ACC, tolerance=1e-3)
    assert silent.converged and not np.any(silent.acc)
    np.testing.assert_allclose(silent.material.young, LEVEL[1].young, rtol=1e-5)
    with pytest.warns(UserWarning, match="have not settled"):
        assert not shaken(ACC, tolerance=1e-12).converged


def test_interpolated_transfer_functions_give_the_motion_of_all_frequencies():
    ground = fem.mesh_section([[0, 0], [10, 4], [20, 0]], LAYERS, 5)
    options = {"max_frequency": 5, "reference": 0}
    found = fem.ground_response(*ground, ACC, DT, frequencies=100, **options)
    exact = fem.propagate(*ground, ACC, DT, **options)
    assert np.abs(found.acc - exact).max() < 0.005 * np.abs(exact).max() and np.abs(exact[:, 1]).max() > 1


def test_it_lowers_for_cuda():
    assert_lowers_for_cuda(jax.vmap(lambda acc: shaken(acc).strain), np.ones((2, 64), np.float32))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"acc": np.ones((2, 64))}, "one record"),
        ({"curves": [SOIL]}, "one soil for each"),
        ({"strain_ratio": 65}, "lie in"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        shaken(**{"acc": ACC} | options)
