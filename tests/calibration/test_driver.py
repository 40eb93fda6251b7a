from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
import scipy.optimize

from jaxseis import calibration
from tests.helpers import assert_lowers_for_cuda

T = np.linspace(0, 4, 40)
Y = 2000 * np.exp(-0.8 * T) + np.random.default_rng(0).normal(0, 20, 40)


class Decay(NamedTuple):
    height: float
    rate: float


def test_the_default_needs_no_scaling(dtype):
    def rosenbrock(p):
        x, y = p["x"] * 1e4, p["y"] / 1e5
        return 100 * (y - x**2) ** 2 + (1 - x) ** 2

    fit = calibration.minimize(rosenbrock, {"x": -1.2e-4, "y": 1e5})
    assert fit.converged and fit.params["x"].dtype == dtype
    np.testing.assert_allclose([fit.params["x"], fit.params["y"]], [1e-4, 1e5], rtol=1e-4)


def test_least_squares_matches_scipy(dtype):
    fit = calibration.least_squares(lambda p: p.height * jnp.exp(-p.rate * T) - Y, Decay(1, 1), lower=0)
    best, cov = scipy.optimize.curve_fit(lambda t, a, b: a * np.exp(-b * t), T, Y, (1000, 1))
    assert fit.converged and isinstance(fit.params, Decay)
    np.testing.assert_allclose(fit.params, best, rtol=1e-5)
    np.testing.assert_allclose(fit.std, np.sqrt(np.diag(cov)), rtol=1e-3)


def test_standard_errors_of_a_normal_sample_have_their_closed_form():
    y = np.random.default_rng(1).normal(5, 2, 200)

    def loss(p):
        return jnp.sum(jnp.log(p["std"]) + (y - p["mean"]) ** 2 / (2 * p["std"] ** 2))

    fit = calibration.minimize(loss, {"mean": 0, "std": 1}, lower={"std": 0})
    errors = calibration.standard_errors(loss, fit.params)
    np.testing.assert_allclose([fit.params["mean"], fit.params["std"]], [y.mean(), y.std()], rtol=1e-5)
    np.testing.assert_allclose([errors["mean"], errors["std"]], y.std() / np.sqrt([200, 400]), rtol=1e-4)


def test_bounds_hold_under_vmap_and_a_start_beside_one_escapes():
    def solve(target, start):
        lower, upper = [0.0, -np.inf, -1.0, -np.inf], [np.inf, 2.0, 1.0, np.inf]
        residuals = lambda x: jnp.append(x - target, 1.0)  # noqa: E731
        return calibration.least_squares(residuals, start, lower=lower, upper=upper)

    targets = np.array([[-3, 5, 4, 7], [3, -5, -4, -7], [3, 1, 0.5, 0], [1, 1, 1, 1]], np.float32)
    starts = np.array([[1, 0, 0, 0], [1, 0, 0, 0], [1e-9, 1.99999, -0.99999, 0], [-1, 0, 0, 0]], np.float32)
    fit = jax.jit(jax.vmap(solve))(targets, starts)
    assert fit.converged.tolist() == [True, True, True, False]
    np.testing.assert_allclose(fit.params[:3], [[0, 2, 1, 7], [3, -5, -1, -7], [3, 1, 0.5, 0]], atol=1e-3)
    assert np.isnan(fit.params[3]).all()


@pytest.mark.parametrize("optimizer", [optax.adam(0.05), optax.sgd(0.1, momentum=0.5)])
def test_any_optax_optimizer(optimizer):
    fit = calibration.minimize(lambda p: jnp.sum((p - 2) ** 2), [1.0, 3.0], lower=0, optimizer=optimizer)
    assert fit.converged
    np.testing.assert_allclose(fit.params, 2, atol=1e-3)


def test_many_parameters_need_no_hessian():
    target = np.linspace(-1, 1, 500, dtype=np.float32)
    fit = calibration.minimize(lambda x: jnp.sum((2 + target) * (x - target) ** 2), np.zeros(500, np.float32))
    assert fit.converged
    np.testing.assert_allclose(fit.params, target, atol=1e-3)


@pytest.mark.parametrize(
    ("loss", "options"),
    [
        (lambda x: (x - 2) ** 2, {"optimizer": optax.sgd(1e-9), "max_iterations": 50}),
        (lambda x: jnp.exp(x) - 1e4 * x, {"max_steps": 1}),
        (lambda x: -((x - 1) ** 2), {}),
        (lambda x: x, {}),
    ],
    ids=["crawling", "cut short", "on a maximum", "unbounded"],
)
def test_failures_are_flagged(loss, options):
    assert not calibration.minimize(loss, 1.0, **options).converged


def test_an_undetermined_parameter_has_an_infinite_error():
    fit = calibration.least_squares(lambda p: p[0] + p[1] + p[2] * T - Y, np.ones(3, np.float32))
    assert np.isinf(fit.std[:2]).all()
    np.testing.assert_allclose(fit.params[2], np.polyfit(T, Y, 1)[0], rtol=1e-4)
    assert np.isfinite(fit.std[2])


def test_the_minimum_is_differentiable_in_the_data(x64):
    def root(c):
        return calibration.minimize(lambda x: x**3 / 3 - c * x, 1.0, lower=0).params

    np.testing.assert_allclose(jax.jit(jax.grad(root))(9.0), 1 / 6, rtol=1e-8)
    np.testing.assert_allclose(jax.jvp(root, (9.0,), (1.0,)), (3, 1 / 6), rtol=1e-8)


def test_lowers_for_cuda():
    def fit(y):
        return calibration.least_squares(lambda p: p.height * jnp.exp(-p.rate * T) - y, Decay(1, 1), lower=0)

    assert_lowers_for_cuda(fit, Y.astype(np.float32))


@pytest.mark.parametrize(
    ("loss", "init", "options", "message"),
    [
        (lambda p: p["a"], {"a": -1.0}, {"lower": 0}, r"init\['a'\] must lie strictly between"),
        (lambda p: p["a"], {"a": 1.0}, {"lower": {"b": 0}}, "lower names 'b'"),
        (lambda p: p["a"], {"a": 1.0}, {"upper": (1, 2)}, "upper must be a number"),
        (lambda p: p, np.nan, {}, "init must be finite"),
        (lambda p: 0.0, {}, {}, "no parameters"),
        (lambda p: p, [1.0, 2.0], {}, "one number"),
        (jnp.log, -1.0, {}, "loss is nan at init"),
    ],
)
def test_bad_input(loss, init, options, message):
    with pytest.raises(ValueError, match=message):
        calibration.minimize(loss, init, **options)
