import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxseis import fem
from jaxseis import uncertainty as un
from tests.helpers import assert_lowers_for_cuda

KEY = jax.random.key(0)
A = np.random.default_rng(0).standard_normal((2, 3))
MEAN, STD = {"a": [1.0, 2.0], "b": 3.0}, {"a": [0.1, 0.3], "b": 0.2}
SIGMA = np.array([0.1, 0.3, 0.2])
R = np.array([[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]])
IMPOSSIBLE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]


def linear(x):
    return (A * jnp.append(x["a"], x["b"])[None]).sum(1)


def exact_std(correlation):
    return np.sqrt(np.diag((A * SIGMA) @ correlation @ (A * SIGMA).T))


def test_a_linear_function_is_exact(dtype):
    result = un.first_order(linear, MEAN, STD, R)
    assert result.std.dtype == dtype
    np.testing.assert_allclose(result.std, exact_std(R), rtol=1e-6)
    np.testing.assert_allclose(result.sensitivity["a"], A[:, :2], rtol=1e-6)
    np.testing.assert_allclose(result.share["a"].sum(1) + result.share["b"], 1, rtol=1e-5)


@pytest.mark.parametrize(
    ("given_as", "matrix"),
    [
        (None, np.eye(3)),
        (R.tolist(), R),
        (np.ones((3, 3)), np.ones((3, 3))),
        ({"a": R[:2, :2]}, R * [[1, 1, 0], [1, 1, 0], [0, 0, 1]]),
    ],
)
def test_the_forms_of_a_correlation(given_as, matrix):
    np.testing.assert_allclose(un.first_order(linear, MEAN, STD, given_as).std, exact_std(matrix), rtol=1e-5)


@pytest.mark.parametrize("outputs", [70, 130])
def test_large_jacobians_and_pytree_results(outputs):
    def f(x):
        return {"sums": jnp.resize(jnp.cumsum(x), outputs), "moment": 1e25 * x[0]}

    result = jax.jit(lambda x: un.first_order(f, x, 0.5))(np.ones(99))
    np.testing.assert_allclose(result.std["sums"], 0.5 * np.sqrt(np.arange(outputs) % 99 + 1), rtol=1e-5)
    assert result.cov["moment"] == pytest.approx(0.5)


def test_first_order_differentiates_and_hides_no_bad_value():
    slope = jax.jit(jax.grad(lambda x, r: un.first_order(jnp.prod, x, 0.1, r).std))
    x = np.array([1.0, 0.0, 2.0])
    np.testing.assert_allclose(slope(x, np.eye(3)), [0.2, 0, 0.1], atol=1e-6)
    assert np.isnan(slope(x, np.array(IMPOSSIBLE))).all()


def test_monte_carlo_and_its_errors():
    result = un.monte_carlo(KEY, linear, MEAN, STD, R, count=4001)
    assert result.samples.shape == (4001, 2)
    assert (abs(result.mean - A @ [1, 2, 3]) < 3 * result.mean_error).all()
    assert (abs(result.std - exact_std(R)) < 3 * result.std_error).all()
    np.testing.assert_allclose(result.std_error, exact_std(R) / np.sqrt(8000), rtol=0.1)
    done = []
    fewer = un.monte_carlo(KEY, linear, MEAN, STD, R, count=11, chunk=4, progress=done.append)
    np.testing.assert_allclose(fewer.samples, result.samples[:11], atol=1e-5)
    assert done == [4, 4, 3]


def test_failed_realizations_warn():
    with pytest.warns(UserWarning, match="not finite"):
        assert np.isnan(un.monte_carlo(KEY, jnp.log, 1.0, 1.0, count=100).mean)


NORMAL = np.linspace(-7, 7, 281)
WEIGHTS = np.exp(-(NORMAL**2) / 2) / np.exp(-(NORMAL**2) / 2).sum()


@given(
    st.floats(0.05, 0.495),
    st.floats(0, 0.75),
    st.sampled_from([(0, 0.5), (0, None), (None, 0.5), (None, None)]),
)
def test_bounded_inputs_keep_their_moments(mean, crowding, bounds):
    std = min(crowding * np.sqrt(mean * (0.5 - mean)), 0.5 - mean if bounds == (None, 0.5) else 1, mean)
    x = np.asarray(un.from_normal(NORMAL, np.full(281, mean), std, lower=bounds[0], upper=bounds[1]), float)
    assert (np.diff(x) >= 0).all()
    assert x.max() < (bounds[1] or np.inf) and x.min() > (0 if bounds[0] == 0 else -np.inf)
    assert WEIGHTS @ x == pytest.approx(mean, rel=1e-3)
    assert np.sqrt(WEIGHTS @ (x - WEIGHTS @ x) ** 2) == pytest.approx(std, rel=2e-3, abs=1e-6)


def test_a_correlated_material_keeps_poissons_ratio_below_one_half():
    correlation = un.spatial_correlation([[0, 0], [10, 0], [0, 4]], [10, 2])
    mean = fem.Material(*np.outer([1e8, 0.4, 1800, 10], np.ones(3)))
    std = jax.tree.map(lambda x: 0.3 * x, mean)

    def field(key):
        return un.lognormal_field(key, mean, std, {"young": correlation}, upper={"poisson": 0.5})

    fields = jax.jit(jax.vmap(field))(jax.random.split(KEY, 20_000))
    assert 0 < fields.poisson.min() < fields.poisson.max() < 0.5
    np.testing.assert_allclose(np.corrcoef(np.log(fields.young).T)[0], np.exp([0, -1, -2]), atol=0.02)
    np.testing.assert_allclose(np.std(fields, 1), std, rtol=0.03)
    assert_lowers_for_cuda(field, KEY)


def test_lowers_for_cuda():
    assert_lowers_for_cuda(lambda r: un.first_order(linear, MEAN, STD, r), R)
    assert_lowers_for_cuda(lambda key: un.monte_carlo(key, linear, MEAN, STD, R), KEY)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"correlation": IMPOSSIBLE}, "positive semi-definite, but has the eigenvalue -0.8"),
        ({"correlation": 2 * R}, "ones on its diagonal"),
        ({"correlation": np.triu(R)}, "symmetric"),
        ({"correlation": np.eye(2)}, r"must be \(3, 3\)"),
        ({"std": -1.0}, "std must be"),
        ({"std": {"c": 1.0}}, "std names 'c'"),
        ({"std": {"a": np.ones(5)}}, "pytree like mean"),
        ({"mean": {"a": 1j, "b": 1.0}}, "real and imaginary"),
        ({"f": lambda x: jax.lax.complex(x["b"], x["b"])}, "must return real"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        un.first_order(**({"f": linear, "mean": MEAN, "std": STD} | change))


def test_impossible_bounds_are_refused():
    with pytest.raises(ValueError, match="upper - mean must be positive"):
        un.lognormal_field(KEY, 0.5, 0.01, upper=0.5)
    with pytest.raises(ValueError, match="between two bounds"):
        un.lognormal_field(KEY, 0.49, 0.1, upper=0.5)
