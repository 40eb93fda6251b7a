import jax
import numpy as np
import pytest

import jaxseis as js
from tests.helpers import assert_lowers_for_cuda, burst, central_difference

measures = js.measures


def everything(acc, dt):
    timed = (
        measures.pgv,
        measures.pgd,
        measures.arias_intensity,
        measures.cav,
        measures.significant_duration,
    )
    return jax.numpy.stack([measures.pga(acc), *(measure(acc, dt) for measure in timed)], axis=-1)


@pytest.mark.parametrize("dt", [0.005, 0.02])
def test_constant_acceleration_has_closed_forms(dtype, dt):
    length = 500 * dt
    values = everything(np.full((2, 501), -3, dtype), dt)
    expected = [3, 3 * length, 1.5 * length**2, np.pi / (2 * 980.665) * 9 * length, 3 * length, 0.9 * length]
    assert values.dtype == dtype
    np.testing.assert_allclose(values, [expected] * 2, rtol=1e-5)


def test_duration_skips_the_quiet_parts():
    acc = np.pad(np.ones(1001), 500)
    assert measures.significant_duration(acc, 0.01, 0.05, 0.75) == pytest.approx(0.7 * 10.01, rel=1e-4)
    assert measures.significant_duration(acc, 0.01, 0, 1) == pytest.approx(10.02, rel=1e-4)
    with pytest.raises(ValueError, match="end must be a fraction above start"):
        measures.significant_duration(acc, 0.01, 0.5, 0.2)


def test_silence_gives_zero_with_finite_gradients_and_nan_stays_nan():
    acc = np.zeros((2, 5000), "f4")
    acc[1, 9] = np.nan
    values = jax.jit(jax.vmap(everything, (0, None)))(acc, 0.01)
    assert not np.any(values[0]) and np.isnan(values[1]).all()
    assert np.isfinite(jax.jit(jax.grad(lambda a: everything(a, 0.01).sum()))(acc[0])).all()


def test_derivatives_match_finite_differences(x64):
    acc, other = burst(200, batch=(2,))
    f = jax.jit(lambda s: everything(acc + s * other, 0.01))
    np.testing.assert_allclose(jax.jit(jax.jacrev(f))(0.1), central_difference(f, 0.1), rtol=1e-5)


def test_lowers_for_cuda():
    assert_lowers_for_cuda(everything, burst(), 0.01)
