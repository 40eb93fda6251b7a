import jax
import numpy as np
import pytest

import jaxseis as js
from tests.helpers import assert_lowers_for_cuda, burst

measures = js.measures


@pytest.mark.parametrize(("dt", "frequency", "gain"), [(0.01, 1.0, 0.99637), (0.02, 5.0, 0.41005)])
def test_circular_motion_has_its_closed_form(dtype, dt, frequency, gain):
    t = np.arange(3000) * dt
    wave = 100 * np.sin(np.pi * t / t[-1]) ** 2 * np.exp(2j * np.pi * frequency * t)
    acc = np.array([wave.real, wave.imag, 980 + 0 * t], dtype)  # gravity on the vertical changes nothing
    assert measures.jma_intensity(acc, dt) == pytest.approx(2 * np.log10(100 * gain) + 0.94, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "unrounded", "reported"), [("AA06EA01", 5.154, 5.1), ("Q4169D2004", 4.683, 4.6)]
)
def test_official_intensities(data, name, unrounded, reported):
    intensity = measures.jma_intensity(
        [record.acc for record in js.io.read(data / "jma" / f"{name}.csv")], 0.01
    )
    assert intensity == pytest.approx(unrounded, abs=1e-3)
    assert measures.jma_reported(intensity) == pytest.approx(reported)


def test_reported_values_and_classes():
    values = [-np.inf, 0.494, 0.496, 4.494, 4.496, 4.996, 5.49, 5.5, 6.0, 6.49, 6.496]
    assert measures.jma_class(values).tolist() == [
        "0",
        "0",
        "1",
        "4",
        "5-",
        "5+",
        "5+",
        "6-",
        "6+",
        "6+",
        "7",
    ]
    np.testing.assert_allclose(measures.jma_reported([4.494, 4.496, 5.154]), [4.4, 4.5, 5.1], rtol=1e-6)


def test_gradient_follows_the_logarithm_and_is_finite_in_silence():
    f = jax.jit(jax.vmap(jax.value_and_grad(lambda acc: measures.jma_intensity(acc, 0.01))))
    acc = np.float32([burst(batch=(3,)), np.zeros((3, 1024)), np.full((3, 1024), np.nan)])
    value, gradient = f(acc)
    assert np.sum(gradient[0] * acc[0]) == pytest.approx(2 / np.log(10), rel=1e-4)
    assert value[1] == -np.inf and np.isfinite(gradient[1]).all() and np.isnan(value[2])


def test_bad_input():
    with pytest.raises(ValueError, match="three components"):
        measures.jma_intensity(burst(batch=(2,)), 0.01)
    with pytest.raises(ValueError, match=r"at least 0\.3 s"):
        measures.jma_intensity(np.ones((3, 20)), 0.01)


def test_lowers_for_cuda():
    assert_lowers_for_cuda(lambda acc: measures.jma_intensity(acc, 0.01), burst(batch=(3,)))
