import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxseis._fixed_point import fixed_point
from tests.quick import quick_jit

ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]
SLOW = ROTATION @ np.diag([0.98, 0.9, 0.5, 0.1, -0.3, -0.6]) @ ROTATION.T


def linear(x, b):
    return SLOW @ x + b


def test_a_slow_iteration_is_accelerated_and_differentiated(x64):
    b = np.linspace(-0.02, 0.05, 6)

    def solve(b):
        found = fixed_point(linear, b, jnp.zeros(6), 1e-9, 200)
        return found.x, found

    slopes, found = quick_jit(jax.jacrev(solve, has_aux=True))(b)
    inverse = np.linalg.inv(np.eye(6) - SLOW)
    assert found.misfit <= 1e-9 and found.steps < 150, "plain repetition takes 800 steps"
    np.testing.assert_allclose(found.x, inverse @ b, atol=1e-7)
    np.testing.assert_allclose(slopes, inverse, atol=1e-6)


def test_an_unstable_solution_is_left_as_plain_repetition_leaves_it():
    def solve(start):
        return fixed_point(lambda x, _: x + 0.1 * jnp.sin(x), (), start[None], 1e-6, 100)

    found = quick_jit(jax.vmap(solve))(np.array([0.05, -0.05, np.nan], np.float32))
    np.testing.assert_allclose(found.x[:2, 0], [np.pi, -np.pi], rtol=1e-4)
    assert np.isnan(found.misfit[2]) and found.steps[2] == 0


@pytest.mark.parametrize(
    "rough", [lambda x, b: 0.97 * linear(x, b) + 0.01, lambda x, b: 0 * x], ids=["good", "useless"]
)
def test_an_approximation_does_not_change_the_solution(rough, x64):
    b = np.linspace(-0.02, 0.05, 6)
    found = quick_jit(lambda b: fixed_point(linear, b, jnp.zeros(6), 1e-7, 400, rough=rough))(b)
    assert found.misfit == pytest.approx(np.abs(linear(found.x, b) - found.x).max(), abs=1e-12)
    np.testing.assert_allclose(found.x, np.linalg.solve(np.eye(6) - SLOW, b), atol=2e-5)
