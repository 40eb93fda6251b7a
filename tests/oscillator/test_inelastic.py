import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxseis as js
from jaxseis.oscillator._hysteresis import LAWS, at_rest
from tests.helpers import assert_lowers_for_cuda, burst, central_difference

G = js.units.G


@jax.jit(static_argnums=0)
def forces(law, path, hardening=0.1):
    def move(spring, step):
        spring = LAWS[law](spring, step, 1.0, hardening)
        return spring, spring.force

    return jax.lax.scan(move, at_rest(law, jnp.ones(())), jnp.diff(path, prepend=0.0))[1]


def test_loops_pass_through_their_corners():
    path = jnp.array([0.5, 3.0, 1.8, 0.4, 0.6, 0.4, -2.0, 1.05])
    # Clough: zero force at 1.8, towards (-1, -1), a partial unloading, zero force at -0.9, towards (3, 1.2).
    np.testing.assert_allclose(forces("clough", path), [0.5, 1.2, 0, -0.5, -0.3, -0.5, -1.1, 0.6], atol=1e-6)
    np.testing.assert_allclose(
        forces("bilinear", path), [0.5, 1.2, 0, -0.86, -0.66, -0.86, -1.1, 1.005], atol=1e-6
    )


@given(st.sampled_from(list(LAWS)), st.lists(st.floats(-9, 9), min_size=8, max_size=8), st.floats(0, 0.5))
def test_a_law_is_odd_and_ignores_the_size_of_its_steps(law, corners, hardening):
    corners = np.array([0.0, *corners])
    fine = np.interp(np.arange(81) / 10, np.arange(9), corners)
    coarse = forces(law, corners, hardening)
    np.testing.assert_allclose(forces(law, fine, hardening)[::10], coarse, atol=1e-4)
    np.testing.assert_allclose(forces(law, -corners, hardening), -coarse, atol=1e-5)


@pytest.mark.parametrize("dt", [0.005, 0.02])
def test_a_strong_oscillator_is_the_linear_one(dtype, dt):
    acc, periods = (burst(600, dt) + 40).astype(dtype), [20.0, 0.3, 1.0]
    ours = js.oscillator.inelastic_response(acc, dt, periods, 100.0, substeps=2)
    assert ours.force.dtype == dtype
    for got, exact in zip(ours, js.oscillator.response(acc, dt, periods), strict=False):
        assert (abs(got - exact).max(-1) < 2e-3 * abs(exact).max(-1)).all()


def test_the_energy_balances_and_the_peak_is_the_ductility():
    acc, dt, periods = burst(1000, 0.005), 0.005, np.array([0.5, 0.1])
    u, v, _, force = map(np.asarray, js.oscillator.inelastic_response(acc, dt, periods, 0.1))
    w = 2 * np.pi / periods
    damped = np.trapezoid(0.1 * w[:, None] * v**2, dx=dt)
    stored = v[:, -1] ** 2 / 2 + np.trapezoid(G * force, u)
    np.testing.assert_allclose(damped + stored, np.trapezoid(-acc * v, dx=dt), rtol=0.01)
    np.testing.assert_allclose(
        abs(u).max(-1) * w**2 / (0.1 * G), js.measures.ductility(acc, dt, periods, 0.1), rtol=0.01
    )


def test_histories_batch_differentiate_and_lower(x64):
    acc = burst(200)

    def energy(period):
        return jnp.sum(js.oscillator.inelastic_response(acc, 0.01, period, 0.05, substeps=1).velocity ** 2)

    both = jax.jit(jax.vmap(jax.value_and_grad(energy)))
    values, slopes = both(jnp.array([0.5, -1.0]))
    expected = central_difference(lambda period: both(jnp.array([period, 1.0]))[0][0], 0.5)
    np.testing.assert_allclose(slopes[0], expected, rtol=1e-5)
    assert np.isnan(values[1])
    assert_lowers_for_cuda(energy, 0.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"periods": [0.0]}, "periods must be positive"),
        ({"periods": [1e-5]}, "at least dt /"),
        ({"yield_coefficient": 0.0}, "yield_coefficient must be positive"),
        ({"yield_coefficient": [0.1, 0.2, 0.3]}, "must broadcast"),
        ({"hardening": 10}, "hardening must be a fraction"),
        ({"hysteresis": "takeda"}, "'clough', 'bilinear'"),
        ({"substeps": 0}, "substeps must be at least 1"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        js.oscillator.inelastic_response(
            burst(64), 0.01, **{"periods": [0.5, 1.0], "yield_coefficient": 0.2} | change
        )


def test_traced_periods_say_what_to_do():
    with pytest.raises(ValueError, match=r"make them static.*substeps"):
        jax.jit(lambda period: js.oscillator.inelastic_response(burst(64), 0.01, period, 0.2))(1.0)
