"""Site response and the finite elements against closed forms, other programs and Monte Carlo."""

from functools import partial

import jax
import numpy as np

import jaxseis as js
from benchmarks import ground
from benchmarks.harness import Check, relative_error
from benchmarks.records import data_folder
from jaxseis.fem._assembly import geometry
from jaxseis.fem._study import study
from tests.helpers import burst

FREQS = np.linspace(0.1, 6, 64)


def misfit(value, reference):
    """The largest difference, over the largest value."""
    return float(np.abs(np.asarray(value) - reference).max() / np.abs(reference).max())


def one_layer(freqs, reference):
    """The closed form for 20 m of 200 m/s over 800 m/s, and that profile."""
    soil, rock = 200 * np.sqrt(1 + 0.1j), 800 * np.sqrt(1 + 0.02j)
    angle = 2 * np.pi * freqs * 20 / soil
    outcrop = 1 / (np.cos(angle) + 1j * 1700 * soil / (2200 * rock) * np.sin(angle))
    exact = {"outcrop": outcrop, "incident": 2 * outcrop, "within": 1 / np.cos(angle)}[reference]
    return exact, js.site.Profile([20], [200, 800], [1700, 2200], [0.05, 0.01])


def fukiai_errors():
    """The relative errors of the three peaks' heights and periods."""
    periods = np.geomspace(0.7, 6, 4000)
    ratio = np.abs(js.site.transfer_function(js.site.examples.fukiai(), 1 / periods, reference="incident"))
    for period, height in ((4.55, 14.65), (1.24, 10.78), (0.83, 12.57)):
        peak = np.argmax(ratio * (np.abs(periods / period - 1) < 0.1))
        yield max(abs(ratio[peak] / height - 1), abs(periods[peak] / period - 1))


def shake_peak(folder):
    """The surface peak in g of SHAKE91's example."""
    profile, curves, acc = ground.shake_example(folder)
    result = js.site.equivalent_linear(profile, curves, acc, 0.02, strain_ratio=0.5, max_frequency=25)
    return float(np.abs(result.acc).max()) / js.units.G


def distorted(columns=4, rows=3, seed=0):
    """A mesh of about 4 m whose inner nodes and surface are moved at random."""
    x, z = np.meshgrid(4.0 * np.arange(columns + 1), -4.0 * np.arange(rows + 1), indexing="ij")
    shift = np.random.default_rng(seed).uniform(-0.9, 0.9, (2, *x.shape))
    x[1:-1] += shift[0, 1:-1]
    z[:, :-1] += shift[1, :, :-1]
    return js.fem.Mesh(x, z)


def element_error():
    mesh = distorted()
    bulk, shear, mass, *_ = map(np.asarray, jax.jit(geometry)(mesh))
    ours = bulk, shear, mass[..., None, :, None] * np.eye(2)[:, None]
    return max(misfit(a.reshape(b.shape), b) for a, b in zip(ours, ground.skfem_elements(mesh), strict=True))


def layered_error(size):
    """The surface motion of level layers in elements of this size, against the exact one."""
    layers = [js.fem.Layer(-8, 150, 0.4, 1400, 10), js.fem.Layer(-16, 450, 0.35, 1800, 20)]
    x, z = np.meshgrid([0.0, 3.0, 6.0], -np.arange(0, 16 + size / 2, size), indexing="ij")
    mesh = js.fem.Mesh(x, z)
    vs, poisson, density, q = np.array([layer[1:] for layer in layers])[(mesh.centres[:, 1] < -8) * 1].T
    material = js.fem.Material(2 * (1 + poisson) * density * vs**2, poisson, density, q)
    exact = js.site.transfer_function(
        js.site.Profile([8, 8], [150, 450, 450], [1400, 1800, 1800], [0.05, 0.025, 0.025]), FREQS
    )
    return misfit(js.fem.transfer_function(mesh, material, FREQS)[:, 0], np.asarray(exact))


def hill_error(half_width=700, depth=400, fineness=24):
    """Both components on a hill, against plane waves. Also how far that motion is from level ground's."""
    freq, vs, poisson, q = 2.0, 400.0, 0.3, 10.0
    x = np.linspace(-half_width, half_width, 281)
    layers = [js.fem.Layer(-depth, vs, poisson, 2000, q)]
    surface = np.stack([x, ground.hill(x)[0]], 1)
    mesh, material = js.fem.mesh_section(surface, layers, freq, elements_per_wavelength=fineness)
    near = np.abs(mesh.x[:, 0]) < 150
    motion = np.asarray(js.fem.transfer_function(mesh, material, freq, reference="incident"))
    # Over the same mesh without its hill, so that the long way up cancels.
    flat = js.fem.Mesh(mesh.x, np.broadcast_to(mesh.z[0], mesh.z.shape))
    level = js.fem.transfer_function(flat, material, freq, reference="incident")
    exact = ground.hill_motion(mesh.x[near, 0], freq, vs, poisson, q) / 2
    return misfit(motion[near] / complex(level[0, 0]), exact), misfit([1, 0], exact)


def sensitivity_errors(problem, node, step=1e-4):
    """For each kind of input, the adjoint's slopes against central differences at three of them."""
    alpha = jax.jit(lambda x: problem.alpha(x)[node])
    slopes = jax.jit(jax.grad(alpha))(problem.mean)
    for name, mean in problem.mean._asdict().items():
        slope, errors = np.asarray(getattr(slopes, name)), []
        for index in np.argsort(-np.abs(slope * np.where(mean, mean, 1)).ravel())[[0, 2, 4]]:
            change = np.zeros(mean.shape)
            change.flat[index] = step * (mean.flat[index] or 1)
            up, down = (alpha(problem.mean._replace(**{name: mean + sign * change})) for sign in (1, -1))
            errors.append(relative_error(slope.flat[index], (up - down) / (2 * change.flat[index])))
        yield name, max(errors)


def _site_rows():
    freqs = np.linspace(0, 25, 501)
    for reference in ("outcrop", "within", "incident"):
        exact, profile = one_layer(freqs, reference)
        error = misfit(js.site.transfer_function(profile, freqs, reference=reference), exact)
        yield Check(f"one layer, surface over {reference} motion", "closed form", error, 1e-4)
    yield Check("Fukiai's three peaks, height and period", "Sato and others", max(fukiai_errors()), 0.03)
    if folder := data_folder():
        error = relative_error(shake_peak(folder / "shake"), 0.1904)
        yield Check("equivalent-linear surface PGA", "SHAKE91's example, 0.1904 g", error, 0.01)
    profile = js.site.examples.hachinohe()
    theirs = ground.pystrata_transfer(ground.pystrata_profile(profile), freqs)
    error = misfit(js.site.transfer_function(profile, freqs), theirs)
    yield Check("Hachinohe's transfer function", "pystrata", error, 1e-4)


def _element_rows():
    basin = js.fem.examples.basin()
    with jax.enable_x64(True):
        yield Check("element matrices, distorted mesh", "scikit-fem", element_error(), 1e-10)
        order = np.log2(layered_error(1.0) / layered_error(0.5))
        yield Check("order of convergence to the 1D solution", "2", relative_error(order, 2), 0.05)
        yield Check("motion on a hill, both components", "plane-wave expansion", hill_error()[0], 0.02)
        problem = study(*basin, FREQS, 1.0, 4, js.fem.Material(0.1, 0.1, 0.1, 0.1))
        for name, error in sensitivity_errors(problem, 18):
            yield Check(f"sensitivity of alpha to {name}, float64", "central differences", error, 1e-5)
        wide = np.asarray(js.fem.transfer_coefficient(*basin, FREQS, 1.0, 4))
    error = relative_error(js.fem.transfer_coefficient(*basin, FREQS, 1.0, 4), wide)
    yield Check("alpha in a basin, float32", "float64", error, 1e-3)
    error = relative_error(wide, ground.BandedLoop(basin[0]).alpha(basin[1], FREQS, 1.0, 4))
    yield Check("alpha in a basin, float64", "scikit-fem and SciPy", error, 1e-8)
    error = relative_error(js.fem.transfer_coefficient(*js.fem.examples.layered(), FREQS, 1.0, 8), 1)
    yield Check("alpha along level layers", "1", error, 1e-3)


def _scatter_rows():
    mesh, material = js.fem.examples.layered()
    problem = study(mesh, material, FREQS, 1.0, 8, js.fem.Material(1, 1, 1, 1))
    others, unit = np.arange(41) != 8, np.asarray(problem.first_order().cov)
    simulate = jax.jit(
        lambda cov: (
            problem._replace(std=jax.tree.map(partial(jax.numpy.multiply, cov), problem.std))
            .monte_carlo(jax.random.key(0), 2000)
            .cov
        )
    )
    for cov, limit in ((0.1, 0.15), (0.2, None), (0.3, None)):
        error = relative_error(cov * unit[others], np.asarray(simulate(cov))[others])
        what = f"first-order COV of alpha, worst node, all four properties at a COV of {cov}"
        yield Check(what, "2,000 realizations", error, limit)


def _equivalent_rows():
    layers = [js.fem.Layer(-12, 160, 0.4, 1700, 25), js.fem.Layer(-15, 600, 0.3, 2000, 25)]
    level = js.fem.mesh_section([[0, 0], [8, 0]], layers, 10, elements_per_wavelength=16, width=4)
    column = js.site.Profile([1.0] * 12 + [3], [160.0] * 12 + [600] * 2, [1700.0] * 12 + [2000] * 2, 0.02)
    soil, acc = js.site.HardinDrnevich(1e-3, 0.2), burst(1024, 0.02)
    found = js.fem.ground_response(*level, acc, 0.02, soil, max_frequency=10, tolerance=1e-3)
    expected = js.site.equivalent_linear(column, [soil] * 12 + [None], acc, 0.02, max_frequency=10)
    error = relative_error(found.strain[:13], expected.strain)
    yield Check("equivalent-linear strains in 2D, on level layers", "the 1D analysis", error, 0.02)


def rows():
    yield from _site_rows()
    yield from _element_rows()
    yield from _equivalent_rows()
    yield from _scatter_rows()
