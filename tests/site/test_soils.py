import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.validation.site import curve_errors
from jaxseis import site

PROFILE = site.Profile(
    np.array([2.0, 4, 10]), np.array([120.0, 180, 300, 700]), np.array([1700.0, 1900, 2000, 2200]), 0.02
)


def test_darendeli_follows_his_equations_down_to_the_smallest_strain(dtype):
    curves = site.darendeli(np.asarray(2 * 101_325, dtype), plasticity_index=30, ocr=2)
    assert curves.damping.dtype == dtype
    g = 100 * np.asarray(curves.strain, np.longdouble)
    reference = (0.0352 + 0.03 * 2**0.3246) * 2**0.3483
    modulus = 1 / (1 + (g / reference) ** 0.919)
    masing = 100 / np.pi * (4 * (g - reference * np.log1p(g / reference)) * (g + reference) / g**2 - 2)
    added = (
        (0.6329 - 0.0057 * np.log(10))
        * modulus**0.1
        * np.polyval([6.152e-5, -6.76184e-3, 1.0221999, 0], masing)
    )
    least = (0.8005 + 0.0129 * 30 * 2**-0.1069) * 2**-0.2889
    np.testing.assert_allclose(curves.modulus, modulus, rtol=1e-5)
    np.testing.assert_allclose(curves.damping, (least + added) / 100, rtol=2e-5)


def test_the_curves_agree_with_pystrata():
    pystrata = pytest.importorskip("pystrata")
    assert max(curve_errors().values()) < 5e-4
    charts = {
        f"Vucetic & Dobry (91), PI={index}": site.vucetic_dobry(index) for index in (0, 15, 30, 50, 100, 200)
    }
    for name, curves in (charts | {"Seed & Idriss, Sand Mean": site.seed_idriss()}).items():
        soil = pystrata.site.SoilType.from_published(model=name)
        np.testing.assert_allclose(
            curves[:3], [soil.damping.strains, soil.mod_reduc.values, soil.damping.values], rtol=1e-3
        )


@given(st.floats(1e3, 5e6), st.floats(0, 200), st.floats(1, 20))
def test_a_soil_softens_and_damps_more_as_it_strains(stress, index, ratio):
    for curves in (
        site.darendeli(stress, plasticity_index=index, ocr=ratio),
        site.menq(stress, uniformity=ratio),
        site.vucetic_dobry(index),
    ):
        modulus, damping = np.asarray(curves.modulus), np.asarray(curves.damping)
        assert (np.diff(modulus) <= 0).all() and 0 < modulus[-1] < modulus[0] <= 1
        assert (np.diff(damping) >= 0).all() and 0 < damping[0] < damping[-1] < 0.3


def test_vucetic_and_dobrys_charts_are_interpolated():
    np.testing.assert_allclose(
        site.vucetic_dobry([15, 22.5, 30]).modulus[:, 6], [0.41, 0.47, 0.53], rtol=1e-6
    )


def test_effective_stress_by_hand():
    total = 9.80665 * np.array([1700, 3400 + 3800, 3400 + 7600 + 10_000])
    water = 9806.65 * np.array([0, 1, 8])
    np.testing.assert_allclose(site.vertical_effective_stress(PROFILE), total, rtol=1e-6)
    np.testing.assert_allclose(site.vertical_effective_stress(PROFILE, np.inf), total, rtol=1e-6)
    mean = site.mean_effective_stress(PROFILE, 3.0, k0=[0.5, 0.5, 1])
    np.testing.assert_allclose(mean, (total - water) * [2 / 3, 2 / 3, 1], rtol=1e-6)


def test_a_negative_effective_stress_names_its_layer():
    submerged = PROFILE._replace(density=np.array([1700.0, 900, 700, 2200]))
    with pytest.raises(ValueError, match=r"-4.9 kPa in layer 3"):
        site.mean_effective_stress(submerged, 0.0)
    assert np.isnan(jax.jit(site.mean_effective_stress)(submerged, 0.0)).tolist() == [False, False, True]


def test_a_table_of_all_layers_keeps_each_soil():
    short = site.Curves([1e-5, 1e-3], [1.0, 0.5], [0.01, 0.05, 0.1], [1e-6, 1e-4, 1e-2])
    profile, origin = site.split_layers(PROFILE, 5.0)
    soils = [short, site.HardinDrnevich(1e-3, 0.2), site.Soil("darendeli", plasticity_index=20, k0=1)]
    table = site.layer_curves(profile, [soils[i] for i in origin], water_table=3.0)
    deep = site.darendeli(site.vertical_effective_stress(profile, 3.0)[2:], plasticity_index=20)
    assert (np.diff(table.strain) > 0).all() and (np.diff(table.damping_strain) > 0).all()
    for values, strains, expected in (
        (table.modulus, table.strain, [0.75, 1 / 1.1, *deep.modulus[:, 40]]),
        (table.damping, table.damping_strain, [0.05, 0.02 + 0.02 / 1.1, *deep.damping[:, 40]]),
    ):
        found = [np.interp(np.log(1e-4), np.log(x), y) for x, y in zip(strains, values, strict=True)]
        np.testing.assert_allclose(found, expected, rtol=1e-5)
    linear = site.layer_curves(PROFILE, [None] * 3)
    assert (linear.modulus == 1).all() and np.allclose(linear.damping, 0.02)


def test_layers_are_split_by_wavelength():
    profile, origin = site.split_layers(PROFILE, frequency=25)
    assert np.bincount(origin).tolist() == [3, 3, 5] and (profile.thickness <= profile.vs[:-1] / 125).all()
    assert np.bincount(site.split_layers(PROFILE, 1.0, frequency=25)[1]).tolist() == [3, 4, 10]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: site.Soil("peat"), "one of 'darendeli', 'menq', 'vucetic-dobry', 'seed-idriss'"),
        (lambda: site.darendeli(-1.0), "mean_stress must be positive"),
        (lambda: site.darendeli(1e5, ocr=0.5), "ocr must be finite and at least 1"),
        (lambda: site.darendeli([1e5, 2e5], plasticity_index=[0, 1, 2]), "one for each layer"),
        (lambda: site.vucetic_dobry(250), "between 0 and 200"),
        (lambda: site.vertical_effective_stress(PROFILE, -1.0), "0 for ground under water"),
        (lambda: site.layer_curves(PROFILE, [None]), "each of the 3 layers"),
        (lambda: site.equivalent_linear(PROFILE, [site.Soil("menq")] * 3, np.ones(8), 0.01), "layer_curves"),
        (lambda: site.split_layers(PROFILE), "max_thickness, frequency"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_stress_in_kilopascals_warns():
    with pytest.warns(UserWarning, match="is in Pa"):
        site.darendeli(100.0)
