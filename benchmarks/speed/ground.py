"""Layered site response against pystrata, and the finite elements against a SciPy banded-solver loop."""

import importlib.util
import sys
from functools import partial

import jax
import numpy as np

import jaxseis as js
from benchmarks import ground
from benchmarks.harness import Speed, relative_error, timed, timed_jit
from jaxseis.fem._study import TOLERANCE


def _has(module):
    if importlib.util.find_spec(module) is None:
        print(f"{module} is not installed, so its rows are skipped.", file=sys.stderr)
        return False
    return True


def _site_rows():
    rng, freqs = np.random.default_rng(0), np.linspace(0, 25, 2049)
    base = js.site.examples.hachinohe()
    vs = base.vs * rng.lognormal(0, 0.2, (1000, 10))
    ours = timed_jit(lambda vs, freqs: js.site.transfer_function(base._replace(vs=vs), freqs), vs, freqs)
    columns = [ground.pystrata_profile(base._replace(vs=row)) for row in vs[:40]]
    theirs = timed(lambda: np.array([ground.pystrata_transfer(column, freqs) for column in columns]))
    error = np.abs(ours.result[:40] / theirs.result - 1).max()
    job = "1D transfer function, 10 layers, 2049 frequencies, each of 1,000 profiles"
    yield Speed(job, ours.per(1000), "pystrata", theirs.per(40), f"{error:.0e}")

    profile = js.site.Profile(
        np.full(15, 2.0), np.append(np.linspace(150, 400, 15), 760), np.full(16, 1800), np.full(16, 0.01)
    )
    strain = np.geomspace(1e-6, 0.1, 21)
    curves = js.site.Curves(strain, 1 / (1 + strain / 1e-3), 0.01 + 0.2 * strain / (strain + 1e-3))
    model = js.stochastic.scenario(7.0, 50.0)
    acc = np.asarray(
        jax.vmap(lambda key: js.stochastic.simulate(key, model, 0.01, 4096))(
            jax.random.split(jax.random.key(0), 16)
        )
    )
    ours = timed_jit(
        lambda acc: js.site.equivalent_linear(profile, curves, acc, 0.01, tolerance=1e-4).strain, acc
    )
    theirs = timed(lambda: ground.pystrata_equivalent(profile, curves, acc[0].astype(float), 0.01)[1], 1)
    job = "equivalent-linear, 15 layers, 4096 samples, each of 16 records"
    yield Speed(job, ours.per(16), "pystrata", theirs, f"{relative_error(ours.result[0], theirs.result):.0e}")


def _alpha(mesh, freqs, material, tolerance=None):
    return js.fem.transfer_coefficient(mesh, material, freqs, 1.0, 8, tolerance=tolerance)


def _monte_carlo_rows():
    mesh, mean = js.fem.examples.layered()
    std = jax.tree.map(lambda x: 0.1 * x, mean)
    draw = partial(js.uncertainty.lognormal_field, mean=mean, std=std, upper={"poisson": 0.5})
    materials = jax.jit(jax.vmap(draw))(jax.random.split(jax.random.key(0), 16))
    members = [jax.tree.map(lambda x, i=i: np.asarray(x[i]), materials) for i in range(2)]
    loop = ground.BandedLoop(mesh)
    for count, tolerances in ((64, (None, TOLERANCE)), (128, (TOLERANCE,)), (256, (TOLERANCE,))):
        freqs = np.linspace(0.1, 6, count)
        theirs = timed(lambda freqs=freqs: np.array([loop.alpha(m, freqs, 1.0, 8) for m in members]), 2)
        for tolerance in tolerances:
            ours = timed_jit(jax.vmap(partial(_alpha, mesh, freqs, tolerance=tolerance)), materials)
            job = f"FEM realization, 400 elements, {count} frequencies, {'reduced basis' if tolerance else 'full'}"
            error = relative_error(ours.result[:2], theirs.result)
            yield Speed(job, ours.per(16), "SciPy banded loop (complex128)", theirs.per(2), f"{error:.0e}")


def _strip(columns):
    """A mesh of 20 rows of 1.5 m, and its material."""
    layers = [js.fem.Layer(-12, 150, 0.4, 1400, 10), js.fem.Layer(-30, 150, 0.35, 1800, 20)]
    return js.fem.mesh_section([[0, 0], [1.5 * columns, 0]], layers, 10)


def _cost_rows():
    mesh, material = js.fem.examples.layered()
    freqs = np.linspace(0.1, 6, 64)
    solve = timed_jit(partial(_alpha, mesh, freqs), material, repeat=10)
    slopes = timed_jit(jax.grad(lambda m: _alpha(mesh, freqs, m)[24]), material, repeat=10)
    yield Speed("FEM, all 1,600 sensitivities of one node", slopes, "three full solves", solve.per(1 / 3))
    (short, soil), (long, more_soil) = _strip(50), _strip(200)
    quarter = timed_jit(jax.grad(lambda m: _alpha(short, freqs, m)[24]), soil)
    whole = timed_jit(jax.grad(lambda m: _alpha(long, freqs, m)[24]), more_soil)
    yield Speed(
        "FEM, 4,000 elements with their gradient",
        whole,
        "four times a quarter of the length",
        quarter.per(1 / 4),
    )


def rows():
    if _has("pystrata"):
        yield from _site_rows()
    if _has("skfem"):
        yield from _monte_carlo_rows()
    yield from _cost_rows()
