"""Compiling a solve takes seconds, so these tests share one small mesh and one grid."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from benchmarks import ground
from benchmarks.validation.ground import distorted, hill_error, misfit, sensitivity_errors
from jaxseis import fem, site
from jaxseis.fem._study import study
from tests.helpers import assert_lowers_for_cuda, burst

MESH, FREQS = distorted(2, 8), np.linspace(0, 6.25, 33)
RNG = np.random.default_rng(0)
MATERIAL = fem.Material(*np.array([[5e8], [0.3], [1800], [12]]) * RNG.uniform(0.8, 1.3, (4, 16)))
WAVE = 1 + 0.2 * RNG.standard_normal(3) + 0.2j * RNG.standard_normal(3)
AMPLITUDE = RNG.uniform(1, 2, 33) * (FREQS > 0)
COLUMN = site.Profile([8, 8], [250, 450, 450], [1400, 1800, 1800], [0.05, 0.025, 0.025])


@pytest.fixture(scope="module")
def loop():
    pytest.importorskip("skfem")
    return ground.BandedLoop(MESH)


def layered(depths):
    """`COLUMN` on rows at these depths."""
    mesh = fem.Mesh(*np.meshgrid([0.0, 3, 6], -np.asarray(depths), indexing="ij"))
    vs, density, damping = (np.array(x)[(mesh.centres[:, 1] < -8) * 1] for x in COLUMN[1:])
    return mesh, fem.Material(2.8 * density * vs**2, 0.4, density, 0.5 / damping)


def alpha(
    mesh=MESH, material=MATERIAL, freqs=FREQS, amplitude=AMPLITUDE, reference=1, incident=WAVE, **options
):
    return fem.transfer_coefficient(mesh, material, freqs, amplitude, reference, incident=incident, **options)


def test_alpha_agrees_with_scikit_fem_and_scipy(loop):
    outside = MATERIAL._replace(young=MATERIAL.young[::-1], density=np.full(16, 2000))
    for options in ({}, {"outside": outside}):
        expected = loop.alpha(MATERIAL, FREQS + 1e-3 * (FREQS == 0), AMPLITUDE, 1, incident=WAVE, **options)
        np.testing.assert_allclose(alpha(**options), expected, rtol=1e-5)


def test_plain_dashpots_agree_at_every_node(loop):
    options = {"incident": WAVE, "sides": "dashpot"}
    motion = fem.transfer_function(MESH, MATERIAL, FREQS[1:], reference=-1, nodes=np.arange(27), **options)
    expected = loop.motion(MATERIAL, FREQS[1:], **options)
    assert misfit(motion, expected / expected[18, 0]) < 1e-4


def test_level_layers_move_as_one():
    np.testing.assert_allclose(alpha(*layered(np.linspace(0, 16, 9)), incident=np.ones(3) + 0j), 1, atol=1e-5)


def test_second_order_convergence_to_the_column():
    # Slivers at the base pad the coarse mesh to the fine one's shape, so that both share a compilation.
    coarse, fine = [0, 4, 8, 12, 15.6, 15.7, 15.8, 15.9, 16], np.linspace(0, 16, 9)
    exact = np.asarray(site.transfer_function(COLUMN, FREQS))
    errors = [misfit(fem.transfer_function(*layered(d), FREQS)[:, 0], exact) for d in (coarse, fine)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)


@pytest.mark.filterwarnings("ignore:the response has decayed")
def test_time_histories_follow_the_column():
    mesh, material = layered(np.linspace(0, 16, 9))
    acc = burst(128, 0.02, batch=(2,))
    motion = fem.propagate(mesh, material, acc, 0.02, max_frequency=6.25)
    assert motion.shape == (2, 3, 2, 128)
    assert misfit(motion[:, 1, 0], np.asarray(site.propagate(COLUMN, acc, 0.02, max_frequency=6.25))) < 0.01
    assert np.abs(motion[:, :, 1]).max() < 0.01


def test_a_hill_agrees_with_plane_waves():
    error, effect = hill_error(400, 200, 14)
    assert error < 0.03 < 0.15 < effect


def test_no_damping_and_zero_frequency_stay_finite():
    motion = np.asarray(fem.transfer_function(MESH, MATERIAL._replace(q=np.inf), FREQS))
    assert np.isfinite(motion).all()
    np.testing.assert_allclose(motion[..., 0], [[1, 0]] * 3, atol=1e-6)


def test_map_coordinates_survive_float32():
    np.testing.assert_allclose(alpha(fem.Mesh(MESH.x + 4e6, MESH.z + 900)), alpha(), rtol=1e-6)


def test_all_five_sensitivities_match_central_differences(x64):
    problem = study(MESH, MATERIAL, FREQS, AMPLITUDE, 0, fem.Material(0.1, 0.1, 0.1, 0.1))
    errors = dict(sensitivity_errors(problem, 2))
    assert len(errors) == 5 and max(errors.values()) < 1e-5


def test_a_batch_on_the_reduced_basis_checks_itself():
    """One soil is easy. In the other the mesh is full of resonances, so the basis must give way."""
    softer = [
        MATERIAL._replace(young=MATERIAL.young * scale, q=np.full(16, 200.0)) for scale in (1, 0.01, -1)
    ]
    batch = jax.tree.map(lambda *x: np.stack(x), *softer)
    run = jax.jit(jax.vmap(lambda m, tolerance: alpha(material=m, tolerance=tolerance), (0, None)))
    with pytest.warns(UserWarning, match="too coarse"):
        exact = np.array([alpha(material=m) for m in softer[:2]])
    checked, unchecked = run(batch, 1e-3), run(batch, 0.999)
    np.testing.assert_allclose(checked[:2], exact, rtol=1e-3)
    assert misfit(unchecked[1], exact[1]) > 1e-3
    assert np.isnan(checked[2]).all()


def test_forward_derivatives_of_the_geometry():
    def stretched(scale):
        return alpha(fem.Mesh(MESH.x * scale, MESH.z))

    slope = jax.jit(jax.jacfwd(stretched))(1.0)
    np.testing.assert_allclose(
        slope, (stretched(1.02) - stretched(0.98)) / 0.04, atol=0.01 * np.abs(slope).max()
    )


def test_lowers_for_cuda(monkeypatch):
    monkeypatch.setattr("jaxseis._chunks.on_cpu", lambda: False)
    young = jnp.stack([MATERIAL.young] * 3)
    assert_lowers_for_cuda(
        jax.vmap(lambda e: alpha(material=MATERIAL._replace(young=e), tolerance=0.01)), young
    )

    def history(young):
        return fem.propagate(MESH, MATERIAL._replace(young=young), burst(64), 0.02, max_frequency=5).sum()

    assert_lowers_for_cuda(jax.grad(history), young[0])


@pytest.mark.parametrize("dt", [0.005, 0.02])
def test_a_records_amplitude_keeps_its_energy(dt):
    acc, freqs = burst(1024, dt), np.linspace(0, 25, 40)
    energy = 2 * np.trapezoid(np.asarray(fem.record_amplitude(acc, dt, freqs)) ** 2, freqs)
    assert energy == pytest.approx((acc**2).sum() * dt, rel=0.01)


def test_coarse_meshes_and_grids_warn(recwarn):
    alpha()
    assert not recwarn
    with pytest.warns(UserWarning, match="mesh is too coarse for 18"):
        alpha(freqs=3 * FREQS)
    with pytest.warns(UserWarning, match="frequency grid is too coarse"):
        alpha(freqs=np.append(FREQS[:-1] / 10, 6))


FOLDED = fem.Mesh(MESH.x + 9 * (np.arange(27) == 12).reshape(3, 9), MESH.z)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mesh": FOLDED}, "element 10, .* is inverted"),
        ({"mesh": fem.Mesh(MESH.x, MESH.z + 0.1 * MESH.x)}, "level base"),
        ({"material": MATERIAL._replace(poisson=0.5)}, "Poisson's ratio must"),
        ({"material": MATERIAL._replace(q=np.zeros(16))}, "q must be positive"),
        ({"material": MATERIAL._replace(young=np.ones(5))}, "16 elements"),
        ({"freqs": FREQS[::-1]}, "must increase"),
        ({"amplitude": 0 * AMPLITUDE}, "silent"),
        ({"amplitude": AMPLITUDE[1:]}, "33 frequencies"),
        ({"reference": 3}, "the 3 surface nodes"),
        ({"incident": np.ones(4)}, "3 base nodes"),
        ({"sides": "free"}, "sides must be one of"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        alpha(**change)
