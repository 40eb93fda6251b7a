import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxseis import gmm, units
from tests.gmm import published
from tests.quick import quick_jit


@pytest.mark.parametrize("name", published.FUNCTIONS)
def test_every_published_row(data, name):
    assert published.worst_error(data.parent / "gmm" / "checks", name) < 0.005


# The model, period, magnitude and other inputs, and the median in g and sigma from its authors or the USGS.
@pytest.mark.parametrize(
    ("model", "period", "magnitude", "inputs", "median", "sigma"),
    [
        (gmm.bssa14, 3, 7, {"rjb": 19.5, "rake": 90, "vs30": 760}, 0.02434697, 0.7081645),
        (
            gmm.cy14,
            3,
            8,
            {"rjb": 10, "rrup": 10, "rx": -10, "ztor": 0, "dip": 45, "rake": 90, "vs30": 760},
            0.08638954,
            0.6901207,
        ),
        (gmm.asb14, 1.6, 5, {"rjb": 0, "rake": 0, "vs30": 570}, 0.01192501, 0.8147435),
        (
            gmm.mf13,
            0.45,
            5.83,
            {"kind": "crustal", "rrup": 4.3, "vs30": 409, "z14": 185},
            0.6569533,
            0.9286326,
        ),
        (
            gmm.zhao06,
            0.25,
            5,
            {"kind": "crustal", "rrup": 5, "depth": 20, "rake": -90, "vs30": 500},
            0.3433532,
            0.7445383,
        ),
    ],
)
def test_a_published_value_in_both_widths(dtype, model, period, magnitude, inputs, median, sigma):
    found = model(period, magnitude, **inputs)
    assert found.median.dtype == dtype and found.median.shape == ()
    np.testing.assert_allclose([found.median / units.G, found.sigma], [median, sigma], rtol=3e-3)


@given(st.floats(0.01, 0.99))
def test_between_published_periods_the_logarithms_are_linear(share):
    found = gmm.bssa14([0.6, 0.6 * (0.65 / 0.6) ** share, 0.65], 7.0, rjb=20.0, vs30=300.0, z1=900.0)
    for low, middle, high in (np.log(found.median), np.asarray(found.tau), np.asarray(found.phi)):
        assert middle == pytest.approx(low + share * (high - low), abs=1e-5)


def test_scenarios_broadcast_and_come_before_the_periods():
    magnitude, rrup, kind = (
        np.array([[6.0], [7.0]]),
        [10.0, 50.0, 90.0],
        ["crustal", "interface", "intraslab"],
    )
    found = gmm.zhao06([0, 1.0], magnitude, rrup=rrup, kind=kind, depth=30.0, vs30=400.0)
    assert found.median.shape == found.tau.shape == (2, 3, 2)
    one = gmm.zhao06([0, 1.0], 7.0, rrup=90.0, kind="intraslab", depth=30.0, vs30=400.0)
    np.testing.assert_allclose(found.median[1, 2], one.median, rtol=1e-5)
    assert gmm.bssa14([1.0], np.zeros(0), rjb=10.0, vs30=400.0).sigma.shape == (0, 1)


def test_the_gradient_is_finite_on_the_fault():
    def total(x):
        return sum(gmm.Scenario(name, 7.5, x).predict(0).median for name in gmm.MODELS)

    assert np.isfinite(quick_jit(jax.grad(total))(0.0))


def test_a_scenario_is_a_pytree_and_a_bad_traced_input_gives_nan():
    batch = gmm.Scenario(
        "cy14",
        jnp.full(3, 6.5),
        rrup=jnp.full(3, 20.0),
        rjb=jnp.array([15.0, 30.0, 15.0]),
        rake=jnp.array([0.0, 0.0, 270.0]),
    )
    found = quick_jit(jax.vmap(lambda scenario: scenario.predict(1.0)))(batch)
    assert np.isnan(found.median).tolist() == np.isnan(found.phi).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("name", "inputs", "message"),
    [
        ("bssa14", {}, "bssa14 needs a distance: rjb, the Joyner-Boore distance"),
        ("bssa14", {"rrup": 10}, "rrup cannot be used in its place"),
        ("bssa14", {"distance": 10, "rjb": 12}, "distance and rjb both give"),
        ("bssa14", {"distance": 10, "rrup": 5}, "rrup = 5 km contradicts rjb = 10 km"),
        ("cy14", {"distance": 3, "ztor": 8}, "rrup = 3 km contradicts ztor = 8 km"),
        ("asb14", {"rjb": 10, "repi": 12}, "exactly one distance .* got rjb and repi"),
        ("bssa14", {"distance": -1}, "distance must be finite and not negative"),
        (
            "bssa14",
            {"distance": 10, "region": "japan"},
            "region must be one of .*'italy_japan', but is 'japan'",
        ),
        ("bssa14", {"distance": 10, "z14": 200}, "bssa14 does not use z14"),
        ("bssa14", {"distance": 10, "kind": "interface"}, "for crustal earthquakes: .* use mf13 or zhao06"),
        ("bssa14", {"distance": 10, "vs30": 0.4}, "vs30 must be in m/s"),
        ("bssa14", {"distance": [1, 2], "vs30": [300, 400, 500]}, "must broadcast together"),
        ("mf13", {"distance": 10, "region": "ne", "depth": 40}, "mf13 with a region needs xvf"),
        ("mf13", {"distance": 10, "xvf": 40}, "xvf only with a region"),
        ("ask14", {"distance": 10}, "must be one of 'bssa14'"),
    ],
)
def test_bad_scenarios(name, inputs, message):
    with pytest.raises(ValueError, match=message):
        gmm.Scenario(name, 7.0, **inputs).predict(1.0)


@pytest.mark.parametrize(
    ("name", "period", "message"),
    [
        ("bssa14", 12, "period 12 s is outside bssa14, whose periods are 0.01-10 s, 0 for PGA, -1 for PGV"),
        ("asb14", 5, "0.01-4 s"),
        ("mf13", 0.02, "0.05-10 s"),
        ("zhao06", -1, r"period -1 \(PGV\) is outside zhao06"),
        ("sm99", 1, "whose periods are 0 for PGA, -1 for PGV"),
        ("cy14", np.nan, "periods must be finite"),
    ],
)
def test_a_period_outside_the_model(name, period, message):
    with pytest.raises(ValueError, match=message):
        gmm.Scenario(name, 7.0, 20.0).predict([0, period])


def test_traced_periods_say_what_to_make_static():
    with pytest.raises(ValueError, match="periods sets a grid"):
        jax.eval_shape(gmm.Scenario("bssa14", 7.0, 20.0).predict, 1.0)


def test_leaving_the_range_warns():
    with pytest.warns(UserWarning, match="rjb = 250 km is outside the range of asb14, 0-200 km"):
        gmm.asb14(1.0, 7.0, rjb=250.0, vs30=400.0)
    with pytest.warns(UserWarning, match="cy14 for dip-slip faults"):
        gmm.Scenario("cy14", 8.3, 20.0, rake=90.0).predict(1.0)
    with warnings.catch_warnings(action="error"):
        gmm.Scenario("cy14", 8.3, 20.0, rake=0.0).predict(1.0)


def test_defaults_are_listed_and_a_great_earthquake_has_the_duration_of_the_largest_modelled():
    scenario = gmm.Scenario("zhao06", 8.3, 100.0, kind="interface")
    assert scenario.defaults() == {"vs30": 760, "depth": 25}
    assert "(defaults: vs30 760 m/s, depth 25 km" in scenario.describe()
    assert scenario.duration().median == gmm.as16(7.9, rrup=100.0, vs30=760.0).median
