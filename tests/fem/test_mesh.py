import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.validation.ground import distorted, element_error
from jaxseis import fem
from jaxseis.fem._assembly import assemble, geometry, multiply
from jaxseis.fem._mesh import checked_mesh, sizes

SOFT, ROCK = fem.Layer(-10, 150, 0.4, 1400, 10), fem.Layer(-30, 450, 0.35, 1800, 20)
FLAT = [[0, 0], [100, 0]]


def areas(mesh):
    x, z = np.moveaxis(mesh.nodes[mesh.elements], -1, 0)
    return (x * np.roll(z, -1, 1) - z * np.roll(x, -1, 1)).sum(1) / 2


def test_element_matrices_agree_with_scikit_fem(x64):
    pytest.importorskip("skfem")
    assert element_error() < 1e-12


def test_patch(x64):
    """A uniform strain loads no inner node of a distorted mesh, and stores the exact energy."""
    mesh, strain = distorted(), np.array([[3.0, 1.0], [-4.0, 2.0]])
    material = fem.Material(*np.outer([2.6, 0.3, 1, np.inf], np.ones(12)))
    motion = mesh.nodes @ strain.T

    @jax.jit
    def forces(mesh):
        system, _ = assemble(geometry(mesh), (material, material))
        return multiply(system, 3, np.zeros(1), motion[..., None] + 0j)[..., 0].real

    force = np.asarray(forces(mesh))
    assert np.abs(force.reshape(5, 4, 2)[1:-1, 1:-1]).max() < 1e-12
    density = 1.5 * np.trace(strain) ** 2 + ((strain + strain.T) ** 2).sum() / 2
    assert (force * motion).sum() == pytest.approx(density * areas(mesh).sum(), rel=1e-12)


def test_the_examples_are_the_papers():
    (mesh, material), (basin, _) = fem.examples.layered(), fem.examples.basin()
    assert (len(mesh.elements), len(basin.elements), mesh.surface[8] + 1) == (400, 403, 89)
    np.testing.assert_allclose(np.unique(material.young) / 9800, [9000, 40555, 100423], rtol=1e-4)


@given(st.integers(0, 10**6))
def test_any_section_is_filled_with_sound_elements_of_the_right_size(seed):
    rng = np.random.default_rng(seed)
    x = np.linspace(0, 120, rng.choice([4, 9, 200]))
    top = rng.uniform(0, 8) * np.sin(x / rng.uniform(8, 40))
    depth = np.maximum(rng.uniform(-8, 15) + 16 * np.cos(x / rng.uniform(8, 40)), 0)
    layers = [SOFT._replace(bottom=np.stack([x, top - depth], 1)), ROCK._replace(bottom=-45)]
    mesh, material = fem.mesh_section(np.stack([x, top], 1), layers, 8)
    checked_mesh(mesh, np.float32)
    assert (np.max(sizes(mesh), 0) <= 1.2 * material.vs / 80).all()
    assert areas(mesh).sum() == pytest.approx(np.trapezoid(top + 45, x), rel=2e-3)
    assert areas(mesh)[material.q == 10].sum() == pytest.approx(np.trapezoid(depth, x), rel=0.01)


def test_a_boundary_that_ends_on_the_surface_makes_a_basin():
    mesh, material = fem.mesh_section(FLAT, [SOFT._replace(bottom=[[20, 0], [50, -12], [70, 0]]), ROCK], 6)
    soft = material.q == 10
    assert {20, 50, 70} <= set(mesh.x[:, 0].round(9))
    assert 20 < mesh.centres[soft, 0].min() < mesh.centres[soft, 0].max() < 70
    assert areas(mesh)[soft].sum() == pytest.approx(300, rel=0.01)


@pytest.mark.parametrize(
    ("layers", "message"),
    [
        (
            [SOFT._replace(bottom=[[0, -10], [100, -35]]), ROCK],
            "layer 2 crosses the boundary above it: at x = 100",
        ),
        ([SOFT._replace(bottom=10), ROCK], "z is elevation"),
        ([SOFT._replace(bottom=0), ROCK], "layer 1 .* thickness must be positive"),
        ([SOFT._replace(bottom=[[0, -10], [60, -10]]), ROCK], "ends at x = 60"),
        ([SOFT._replace(bottom=[[100, -10], [0, -10]]), ROCK], "left to right"),
        ([SOFT, ROCK._replace(bottom=[[0, -30], [100, -35]])], "must be level"),
        ([SOFT, ROCK._replace(vs=-450)], "vs of layer 2 must be positive"),
        ([SOFT._replace(poisson=0.5), ROCK], "poisson of layer 1 must lie below 0.5"),
        ([SOFT._replace(vs=0.15), ROCK], "limits are"),
    ],
)
def test_a_bad_section_is_refused(layers, message):
    with pytest.raises(ValueError, match=message):
        fem.mesh_section(FLAT, layers, 6)
