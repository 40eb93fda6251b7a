"""Every public model under every transformation, with strict promotion of ranks and types."""

import importlib
import inspect
import os
import warnings
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxseis as js
from tests.helpers import burst
from tests.quick import quick_jit, slow, usual_jit
from tests.transformations.row import DT, N

TABLES = [
    importlib.import_module(f"tests.transformations.{path.stem}")
    for path in sorted(Path(__file__).parent.glob("table_*.py"))
]
ROWS = {f"{table.PACKAGE}.{names.split()[0]}": row for table in TABLES for names, row in table.ROWS.items()}
#: These take 15-35 s each, and their own packages test their gradients.
SLOWEST = [
    "design.match",
    "design.match_pair",
    "fem.ground_response",
    "fem.transfer_coefficient",
    "site.propagate",
    "stochastic.compare",
    "stochastic.expected_spectrum",
    "stochastic.fit",
    "stochastic.fit_spectrum",
    "stochastic.gmm_model",
    "stochastic.synthesize",
]
MODELS = sorted(set(js.__all__) - {"io", "plot", "units", "workflows"})


@pytest.fixture(autouse=True)
def strict():
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Inputs this small lie outside many a model's range.
        yield


def inexact_leaves(tree):
    return [leaf for leaf in jax.tree.leaves(tree) if jnp.issubdtype(jnp.result_type(leaf), jnp.inexact)]


def summary(result, counts):
    """One number that is not linear in the result, and in which small leaves weigh as much as large ones."""
    total = 0.0
    for i, leaf in enumerate(inexact_leaves(result)):
        values = jnp.where(counts, jnp.ravel(leaf), 1)
        weights = np.random.default_rng(i).uniform(1, 2, values.shape)
        total += jnp.log(jnp.sum(weights * (values.real**2 + 2 * values.imag**2)) + 1e-20) / (1 + i)
    return total


@pytest.mark.parametrize("package", MODELS)
def test_every_public_function_is_in_a_table(package):
    module = getattr(js, package)
    public = {name: getattr(module, name) for name in module.__all__}
    functions = {name for name, thing in public.items() if callable(thing) and not inspect.isclass(thing)}
    tables = [table for table in TABLES if package == table.PACKAGE]
    keys = [names for table in tables for names in [*table.ROWS, *getattr(table, "EXEMPT", {})]]
    assert set(" ".join(keys).split()) == functions


@pytest.mark.parametrize("name", [pytest.param(name, marks=[slow] * (name in SLOWEST)) for name in ROWS])
def test_two_derivatives_inside_a_scan_with_a_silent_member(name, x64):
    """One compilation of ``jit(vmap(jvp(grad(scan))))`` gives the derivatives and their finite differences."""
    row = ROWS[name]
    members = np.ones(2), burst(N, DT) * np.array([[1], [0]]), np.array([True, False])

    def loss(s):
        def add(total, member):
            one, acc, counts = member
            return total + summary(row.call(s * one, acc), counts), None

        return jax.lax.scan(add, jnp.zeros(()), members)[0]

    def derivatives(s):
        return jax.jvp(jax.value_and_grad(loss), (s,), (jnp.ones_like(s),))

    def differences(x):
        return (x[2] - x[0]) / (2 * row.step)

    jit = quick_jit if row.quick else usual_jit
    points = 1 + row.step * np.array([-1.0, 0.0, 1.0])
    if row.slow and not os.environ.get("JAXSEIS_SLOW_TESTS"):
        value, reverse = jax.device_get(jit(jax.vmap(jax.value_and_grad(loss)))(points))
    else:
        (value, reverse), (forward, second) = jax.device_get(jit(jax.vmap(derivatives))(points))
        np.testing.assert_allclose(forward, reverse, rtol=1e-6, equal_nan=False)
        assert second[1] == pytest.approx(differences(reverse), rel=row.rtol, abs=row.rtol * abs(reverse[1]))
    assert abs(reverse[1]) > 1e-6, "the gradient is zero or NaN"
    assert reverse[1] == pytest.approx(differences(value), rel=row.rtol)


@pytest.mark.parametrize("name", ROWS)
def test_an_empty_batch_gives_an_empty_result(name):
    row, none = ROWS[name], np.zeros((0, N), np.float32)
    mapped = jax.eval_shape(jax.vmap(row.call), none[:, 0], none)
    assert {leaf.dtype.name for leaf in inexact_leaves(mapped)} <= {"float32", "complex64"}
    if row.batch:
        assert any(0 in np.shape(leaf) for leaf in jax.tree.leaves(row.call(np.float32(1), none)))
