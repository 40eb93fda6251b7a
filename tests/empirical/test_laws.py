import jax
import numpy as np
import pytest
import scipy.stats

from jaxseis import empirical
from tests.helpers import assert_lowers_for_cuda

PRINTED = {
    "all": lambda m, d: 1.115 * 10 ** (0.276 * m) * (d + 30) ** -0.496,
    "I": lambda m, d: 3.113 * 10 ** (0.191 * m) * (d + 30) ** -0.523,
    "II": lambda m, d: 0.449 * 10 ** (0.339 * m) * (d + 30) ** -0.447,
    "III": lambda m, d: 0.715 * 10 ** (0.305 * m) * (d + 30) ** -0.406,
}
M, D = np.array([5.0, 6.5, 8.0]), np.array([0.0, 50.0, 200.0])


def test_the_published_laws(dtype):
    for ground, law in PRINTED.items():
        si = empirical.spectrum_intensity(M, D.tolist(), ground)
        assert si.dtype == dtype
        np.testing.assert_allclose(si, law(M, D), rtol=1e-5)
    expected = 0.00575 * 10 ** (0.62 * M) * (D + 1) ** -0.471
    np.testing.assert_allclose(empirical.katayama(M, D + 1), expected, rtol=1e-5)


def test_classes_by_name_by_number_and_traced():
    expected = [PRINTED[name](7, 50) for name in ("I", "II", "III")]
    for ground in (["I", "II", "III"], np.array([1, 2, 3])):
        np.testing.assert_allclose(empirical.spectrum_intensity(7, 50, ground), expected, rtol=1e-5)
    traced = jax.jit(empirical.spectrum_intensity)(7.0, 50.0, np.arange(5))
    np.testing.assert_allclose(traced, [np.nan, *expected, np.nan], rtol=1e-5)


def test_coefficients_can_be_replaced():
    np.testing.assert_allclose(empirical.spectrum_intensity(6, 70, params=(2, 0.5, -1)), 20, rtol=1e-5)
    np.testing.assert_allclose(empirical.katayama(6, 100, params=(2, 0.5, -1)), 20, rtol=1e-5)


def test_gradients_have_their_closed_form():
    by_magnitude, by_distance = jax.grad(empirical.spectrum_intensity, (0, 1))(7.0, 0.0)
    si = PRINTED["all"](7, 0)
    np.testing.assert_allclose([by_magnitude, by_distance], [0.276 * np.log(10) * si, -0.496 / 30 * si], 1e-5)


def test_exceedance_is_lognormal():
    expected = scipy.stats.lognorm.sf([1, 18, 100], 0.25 * np.log(10), scale=12)
    np.testing.assert_allclose(empirical.exceedance([1, 18, 100], 12, 0.25), expected, rtol=1e-4)


def test_bad_input():
    with pytest.raises(ValueError, match=r"ground must be one of .* 'IV'"):
        empirical.spectrum_intensity(7, 50, "IV")
    with pytest.raises(ValueError, match="distance"):
        empirical.spectrum_intensity(7, -1)
    with pytest.raises(ValueError, match="distance must be positive"):
        empirical.katayama(7, 0)
    with pytest.raises(ValueError, match="one of ground and params"):
        empirical.spectrum_intensity(7, 50, "I", params=(1, 1, 1))
    with pytest.warns(UserWarning, match="magnitudes 5 to 8"):
        empirical.spectrum_intensity(9, 50)
    with pytest.warns(UserWarning, match="200 km"):
        empirical.spectrum_intensity(7, 400)
    assert np.isnan(jax.jit(empirical.spectrum_intensity)(7.0, -1.0))


def test_lowers_for_cuda():
    assert_lowers_for_cuda(lambda m, d: (empirical.spectrum_intensity(m, d), empirical.katayama(m, d)), M, D)
