import jax
import numpy as np
import pytest

from jaxseis import design
from tests.helpers import assert_lowers_for_cuda

FINE = np.geomspace(0.02, 10, 4000)


@pytest.mark.parametrize(
    ("motion", "ground", "expected"),
    [
        ("L1", "I", [160, 200, 200, 110]),
        ("L1", "II", [200, 213.5, 250, 162.5]),
        ("L1", "III", [240, 240, 300, 225]),
        ("L2-I", "I", [0, 1289.5, 1400, 420]),
        ("L2-I", "II", [0, 1076.5, 1300, 585]),
        ("L2-I", "III", [0, 859.5, 1200, 840]),
        ("L2-II", "I", [0, 1115.75, 2000, 347.74]),
        ("L2-II", "II", [0, 806, 1750, 746.82]),
        ("L2-II", "III", [0, 595.25, 1500, 928.56]),
    ],
)
def test_highway_bridge(motion, ground, expected):
    np.testing.assert_allclose(
        design.highway_bridge([0, 0.125, 0.55, 2], motion, ground), expected, rtol=1e-4
    )
    assert abs(np.diff(np.log(design.highway_bridge(FINE, motion, ground)))).max() < 0.005


def test_factors_of_damping_and_zone():
    values = design.highway_bridge([1.0], "L1", "II", damping=[[0.0], [0.1]], zone=0.85)
    np.testing.assert_allclose(values[:, 0], [425, 170], rtol=1e-6)


def test_notification_1461():
    np.testing.assert_allclose(
        design.notification_1461([0.1, 0.16, 0.64, 4], "rare"), [124, 160, 160, 25.6], rtol=1e-6
    )


def test_eurocode8(dtype):
    values = design.eurocode8([0, 0.1, 0.4, 1.2, 4], 200.0, "C")
    assert values.dtype == dtype
    np.testing.assert_allclose(values, [230, 402.5, 575, 287.5, 43.125], rtol=1e-6)
    np.testing.assert_allclose(design.eurocode8([0.2, 2.4], 100.0, "D", kind=2), [450, 28.125], rtol=1e-6)
    damped = design.eurocode8(0.3, 100.0, "A", damping=[0.02, 0.5])
    np.testing.assert_allclose(damped, [250 * np.sqrt(10 / 7), 137.5], rtol=1e-6)


def test_asce7():
    np.testing.assert_allclose(
        design.asce7([0.05, 0.3, 1, 8], 1000, 500, 4), [700, 1000, 500, 31.25], rtol=1e-6
    )
    with pytest.warns(UserWarning, match="if it is in g"):
        design.asce7(1.0, 1.0, 0.5, 4)


def test_a_table_is_straight_in_logs_and_linear_from_zero():
    values = design.tabulated([0, 0.05, 0.1, 0.2, 0.4], [0.4, 0, 0.1], [100, 200, 400])
    np.testing.assert_allclose(values, [200, 300, 400, 200, 100], rtol=1e-5)


def test_slopes_are_finite_at_zero_and_bad_values_give_nan():
    def all_of(t):
        table = design.tabulated(t, [0, 1, 2], [1, 2, 3])
        codes = design.eurocode8(t, 100, "A") + design.asce7(t, 100, 50, 4) + design.notification_1461(t)
        return design.highway_bridge(t, "L2-II", "I") + codes + table

    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(all_of)))(np.array([0.0, 1.5, -1.0, 3.0]))
    assert np.isfinite(slopes[:2]).all() and np.isnan(values[2:]).all()
    assert_lowers_for_cuda(all_of, 1.0)


def test_the_starting_amplitude_is_the_undamped_velocity_spectrum():
    curve = design.starting_amplitude([0.5, 1.0], [400.0, 300.0])
    np.testing.assert_allclose(np.interp([0, 1, 2], *curve), [0, 300 / np.pi, 200 / np.pi], rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design.highway_bridge(1.0, "L2", "II"), "motion must be one of"),
        (lambda: design.highway_bridge(1.0, "L1", "IV"), "ground must be one of"),
        (lambda: design.highway_bridge(-1.0, "L1", "I"), "periods must be"),
        (lambda: design.asce7(1.0, 100, 500, 4), "long_period"),
        (lambda: design.tabulated(3.0, [1, 2], [5, 4]), "within the table's 1-2 s"),
        (lambda: design.tabulated(1.0, [1, 2], [5, 0]), "target must be positive"),
        (lambda: design.tabulated(1.0, [1, 2, 2], [5, 4, 3]), "2 s twice"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_row_of_dampings_is_refused_with_the_fix():
    with pytest.raises(ValueError, match="pass a column"):
        design.highway_bridge([0.3, 0.5, 1], "L1", "I", damping=[0.02, 0.05])
