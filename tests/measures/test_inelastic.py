import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxseis as js
from jaxseis.measures._strength_search import first_root
from tests.helpers import assert_lowers_for_cuda, burst, central_difference
from tests.quick import quick_jit

G, DT = js.units.G, 0.01
PERIODS = np.geomspace(0.25, 3, 12)
ductility, strength_spectrum = js.measures.ductility, js.measures.strength_spectrum


@pytest.mark.parametrize(
    ("law", "opensees"),
    [("clough", [4.694, 6.776, 2.847, 3.114]), ("bilinear", [3.111, 6.053, 2.535, 3.048])],
)
def test_kobe_against_opensees(data, law, opensees):
    acc = js.io.read(data / "peer" / "RSN1106_KOBE_KJM000.AT2")[0].acc[:2500]
    ours = ductility(acc, 0.02, [0.2, 0.5, 1.0, 2.0], [0.6, 0.5, 0.3, 0.1], hysteresis=law)
    np.testing.assert_allclose(ours, opensees, rtol=0.005)


@pytest.mark.parametrize("dt", [0.004, 0.02])
def test_a_sudden_load_has_newmarks_ductility(dt):
    # Undamped and perfectly plastic, a step load q gives 1 / (2 (1 - q / strength)). Above 2 q it stays elastic.
    strength = np.array([[1.1], [1.25], [1.6], [4.0]])
    ours = ductility(np.full(400, G), dt, [0.5], strength, 0.0, 0.0, hysteresis="bilinear")
    np.testing.assert_allclose(ours[:, 0], [5.5, 2.5, 4 / 3, 0.5], rtol=0.01)


def test_the_strength_is_elastic_at_one_and_gives_its_ductility_back():
    acc, levels = burst(batch=(2,)), np.array([1.0, 1.5, 3.0, 6.0])[:, None, None]
    required = strength_spectrum(acc, DT, PERIODS, levels)
    assert required.yield_coefficient.shape == (4, 2, 12) and required.yield_coefficient.dtype == np.float32
    assert required.converged.all()
    elastic = js.measures.pseudo_acceleration(acc, DT, PERIODS) / G
    np.testing.assert_allclose(required.yield_coefficient[0], elastic, rtol=1e-5)
    back = ductility(acc, DT, PERIODS, required.yield_coefficient) / levels - 1
    np.testing.assert_allclose(back, 0, atol=2e-3)
    np.testing.assert_allclose(back, required.misfit, atol=1e-4)


def test_the_largest_of_several_roots_is_returned():
    acc, levels = burst(), np.arange(1.2, 5, 0.1)[:, None]
    scan = (
        np.asarray(js.measures.pseudo_acceleration(acc, DT, PERIODS)) / G / np.geomspace(1, 20, 1500)[:, None]
    )
    reached = np.asarray(ductility(acc, DT, PERIODS, scan, hysteresis="bilinear")) >= levels[:, None]
    largest, smallest = (
        np.take_along_axis(scan, i, 0) for i in (reached.argmax(1), -(~reached[:, ::-1]).argmax(1))
    )
    assert (largest > 1.1 * smallest).sum() >= 5
    ours = strength_spectrum(acc, DT, PERIODS, levels, hysteresis="bilinear")
    np.testing.assert_allclose(ours.yield_coefficient, largest, rtol=0.015)


@pytest.mark.parametrize("together", [1, 3])
def test_the_search_finds_a_narrow_root_and_reports_a_jump(together):
    def f(chosen, x):
        bump = 0.5 * (x - 3) + jnp.maximum(1.08 - 3 * jnp.abs(x - 1), 0)
        which = chosen[..., None]
        return jnp.select([which == 0, which == 1], [bump, jnp.where(x < 0.7, -0.3, 0.2)], -jnp.ones_like(x))

    (roots,), (values,) = quick_jit(lambda: first_root(f, jnp.array([[-1.5, -0.3, -1.0]]), together))()
    np.testing.assert_allclose(roots[:2], [3.42 / 3.5, 0.7], atol=1e-3)
    np.testing.assert_allclose(values, [0, -0.3, -1], atol=1e-3)


def test_the_gradient_in_the_record_matches_finite_differences(x64):
    acc, direction = burst(400), burst(400, seed=1)
    both = quick_jit(jax.value_and_grad(lambda a, c: ductility(a, DT, [0.2], c)[0], (0, 1)))
    value, (by_record, by_strength) = both(acc, 0.1)
    assert value > 3
    expected = central_difference(lambda s: both(acc + s * direction, 0.1)[0], 0.0)
    np.testing.assert_allclose(by_record @ direction, expected, rtol=1e-5)
    np.testing.assert_allclose(by_strength, central_difference(lambda c: both(acc, c)[0], 0.1), rtol=1e-5)
    value, (by_record, by_strength) = both(0 * acc, 0.1)
    assert value == 0 and np.isfinite(by_record).all() and np.isfinite(by_strength)
    assert np.isnan(both(acc, -0.1)[0]) and np.isnan(both(np.r_[acc[:-1], np.nan], 0.1)[0])


def test_the_gradient_stores_no_history():
    gradient = quick_jit(jax.grad(lambda a: ductility(a, DT, np.linspace(0.5, 2, 256), 0.1).sum()))
    memory = gradient.lower(jnp.zeros(16384)).compile().memory_analysis()
    assert memory.temp_size_in_bytes < 0.5 * (256 * 16384 * 4)


def test_the_strength_is_differentiated_through_its_equation(x64):
    acc, direction = burst(400), burst(400, seed=1)

    def required(x):
        result = strength_spectrum(acc * x[0] + x[1] * direction, DT, 0.5, x[2], x[3], hysteresis="bilinear")
        return result.yield_coefficient, result.converged

    both, x = quick_jit(jax.value_and_grad(required, has_aux=True)), np.array([1.0, 0.0, 3.0, 0.05])
    (value, converged), slopes = both(x)
    assert converged
    expected = [central_difference(lambda s, e=e: both(x + s * e)[0][0], 0.0, 1e-4) for e in np.eye(4)]
    np.testing.assert_allclose(slopes, expected, rtol=1e-3)
    np.testing.assert_allclose(slopes[0], value, rtol=1e-6)
    (value, converged), slopes = both(x * [0, 0, 1, 1])
    assert value == 0 and not converged and np.isfinite(slopes).all()
    (value, converged), _ = both(x * [1, 1, 0.1, 1])
    assert np.isnan(value) and not converged


def test_vmap_jvp_and_cuda():
    acc = burst(200, batch=(3,), dtype=np.float32)

    def required(a):
        return strength_spectrum(a, DT, [0.5], 2.0, hysteresis="bilinear").yield_coefficient

    value, change = quick_jit(lambda a: jax.jvp(jax.vmap(required), (a,), (a,)))(acc)
    np.testing.assert_allclose(change, value, rtol=1e-3)
    assert_lowers_for_cuda(lambda a: (required(a), ductility(a, DT, [0.5], 0.1)), acc)


def test_a_ductility_below_one_is_refused():
    with pytest.raises(ValueError, match=r"ductility must be at least 1.*0\.5"):
        strength_spectrum(burst(64), DT, PERIODS, 0.5)
