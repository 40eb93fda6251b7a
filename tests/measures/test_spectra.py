import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxseis as js
from tests import oracles
from tests.helpers import assert_lowers_for_cuda, burst, central_difference, count_compilations
from tests.quick import quick_jit, slow

measures = js.measures
PERIODS = np.array([0.013, 0.05, 0.3, 2.0, 9.0])


@pytest.mark.parametrize("dt", [0.005, 0.02])
def test_five_spectra_match_the_plain_version(dtype, dt):
    acc = burst(1000, dt, batch=(2,), dtype=dtype)
    spectrum = np.array(measures.response_spectrum(acc, dt, PERIODS))
    assert spectrum.dtype == dtype
    tolerance = 1e-4 if dtype is np.float32 else 1e-9
    np.testing.assert_allclose(spectrum[:, 1], oracles.spectrum(acc[1], dt, PERIODS), rtol=tolerance)


@given(n=st.integers(2, 300), seed=st.integers(0, 99), damping=st.floats(0, 0.95))
def test_any_length_and_damping_stops_at_the_last_sample(n, seed, damping):
    acc = np.random.default_rng(seed).normal(50, 100, n)  # far from rest at both ends
    expected = oracles.spectrum(acc, 0.01, PERIODS, damping)
    np.testing.assert_allclose(measures.response_spectrum(acc, 0.01, PERIODS, damping), expected, rtol=3e-4)


@pytest.mark.parametrize("damping", [0.0, 0.05])
def test_float32_holds_at_long_periods_of_a_long_record(damping):
    acc, periods = burst(60_000, 0.005), np.geomspace(0.05, 20, 16)
    psa = measures.pseudo_acceleration(acc.astype(np.float32), 0.005, periods, damping)
    np.testing.assert_allclose(psa, oracles.spectrum(acc, 0.005, periods, damping)[4], rtol=1e-3)


def test_kobe_matches_peer(data):
    table = np.loadtxt(data / "peer" / "RSN1106_psa.csv", delimiter=",", skiprows=1)
    acc = np.float32(
        [js.io.read(data / "peer" / f"RSN1106_KOBE_KJM{name}.AT2")[0].acc for name in ("000", "090")]
    )
    psa = measures.pseudo_acceleration(acc, 0.02, table[:, 0])
    np.testing.assert_allclose(psa / js.units.G, table[:, 1:3].T, rtol=2e-4)
    np.testing.assert_allclose(measures.spectrum_intensity(acc, 0.02), [114.39, 87.11], rtol=5e-4)


def test_zero_and_tiny_periods_give_pga_for_each_damping():
    acc = burst()
    spectrum = measures.response_spectrum(acc, 0.01, [0.0, 1e-5, 0.5], [[0.02], [0.2]])
    np.testing.assert_allclose(spectrum.psa[:, :2], 300, rtol=1e-4)
    np.testing.assert_allclose(spectrum.sa[:, :2], 300, rtol=1e-4)
    assert not np.any(np.array([spectrum.sd, spectrum.sv, spectrum.psv])[..., 0])
    expected = [oracles.spectrum(acc, 0.01, [0.5], h)[4, 0] for h in (0.02, 0.2)]
    np.testing.assert_allclose(spectrum.psa[:, 2], expected, rtol=1e-4)


def test_traced_grids_give_the_same_values_and_bad_values_give_nan():
    acc, periods = burst(500, batch=(2,)), np.array([0.0, 0.013, 0.1, 2.0])
    f = jax.jit(jax.vmap(measures.pseudo_acceleration, (0, None, None, None)))
    expected = [300, *oracles.spectrum(acc[0], 0.01, periods[1:])[4]]
    np.testing.assert_allclose(f(acc, 0.01, periods, 0.05)[0], expected, rtol=1e-4)
    assert np.isnan(f(acc, 0.01, periods, 5.0)).all()
    assert np.isnan(f(acc, -0.01, periods, 0.05)).all()
    assert np.isnan(f(acc, 0.01, -periods, 0.05)[:, 1:]).all()
    acc[0, -1] = np.nan
    assert np.isnan(f(acc, 0.01, periods, 0.05)).all(axis=-1).tolist() == [True, False]


def test_intensities_match_fine_integrals():
    acc, periods = burst(), np.linspace(0.1, 2.5, 241)
    si = np.trapezoid(oracles.spectrum(acc, 0.01, periods, 0.2)[1], periods) / 2.4
    housner = np.trapezoid(oracles.spectrum(acc, 0.01, periods)[3], periods)
    assert measures.spectrum_intensity(acc, 0.01) == pytest.approx(si, rel=1e-3)
    assert measures.housner_intensity(acc, 0.01) == pytest.approx(housner, rel=3e-3)


def test_derivatives_in_record_period_and_damping(x64):
    acc, other = burst(300, batch=(2,)), burst(300, seed=1)

    @jax.jit
    def total(x):
        spectrum = measures.response_spectrum(acc + x[0] * other[None], 0.01, x[1] * PERIODS, x[2])
        return sum(jax.numpy.log(values).sum() for values in spectrum)

    x = np.array([0.1, 1.01, 0.05])
    value, gradient = jax.jit(jax.value_and_grad(total))(x)
    expected = [central_difference(lambda s, unit=unit: total(x + s * unit), 0.0) for unit in np.eye(3)]
    assert value == pytest.approx(float(total(x)), rel=1e-12)
    np.testing.assert_allclose(gradient, expected, rtol=1e-5)


@slow
def test_forward_mode_and_second_derivatives(x64):
    acc = burst(200)

    def slope(damping):
        return jax.jvp(lambda h: measures.pseudo_acceleration(acc, 0.01, 0.3, h) ** 2, (damping,), (1.0,))[1]

    assert jax.jit(jax.grad(slope))(0.05) == pytest.approx(central_difference(jax.jit(slope), 0.05), rel=1e-5)


def test_float32_gradient_in_the_record_is_the_peak_itself_and_finite_in_silence():
    f = jax.jit(jax.vmap(jax.value_and_grad(lambda a: measures.pseudo_acceleration(a, 0.01, PERIODS).sum())))
    acc = np.float32([burst(500), np.zeros(500)])
    value, gradient = f(acc)
    np.testing.assert_allclose(
        np.sum(gradient * acc, axis=-1), value, rtol=1e-4
    )  # a peak is linear in the scale
    assert value[1] == 0 and not np.any(gradient[1])


def test_gradient_memory_does_not_grow_as_samples_times_periods():
    periods = np.geomspace(0.1, 10, 256)
    f = jax.jit(jax.grad(lambda a, h: measures.pseudo_acceleration(a, 0.01, periods, h).sum(), (0, 1)))
    memory = f.lower(np.zeros((16, 65_536), "f4"), 0.05).compile().memory_analysis().temp_size_in_bytes
    assert memory < 8 * 16 * 65_536 * 4  # a few copies of the records; one history would be 256 of them


def test_thirty_lengths_share_their_compilations():
    with count_compilations() as compiled:
        for n in range(1000, 4000, 100):
            acc = burst(n)
            measures.response_spectrum(acc, 0.01, PERIODS), measures.spectrum_intensity(acc, 0.01)
            measures.pgv(acc, 0.01), measures.significant_duration(acc, 0.01)
    assert len(compiled) <= 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.0, np.nan, 1.0], 0.01, 1.0), "acc must be finite.*NaN at index 1"),
        (([1.0], 0.01, 1.0), "two or more samples"),
        (([[1.0, 2.0], [1.0]], 0.01, 1.0), "rows differ in length"),
        (([1j, 2.0], 0.01, 1.0), "real numbers"),
        (([1.0, 2.0], 0.0, 1.0), "dt must be positive"),
        (([1.0, 2.0], [0.01, 0.02], 1.0), "dt must be one number"),
        (([1.0, 2.0], 0.01, [-1.0]), "periods must be finite and not negative"),
        (([1.0, 2.0], 0.01, []), "at least one"),
        (([1.0, 2.0], 0.01, 1.0, 5), "5 % is 0.05"),
    ],
)
def test_bad_input_names_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        measures.response_spectrum(*arguments)


def test_lowers_for_cuda():
    def total(acc):
        spectrum = measures.response_spectrum(acc, 0.01, PERIODS)
        return (
            spectrum.sa.sum() + measures.spectrum_intensity(acc, 0.01) + measures.housner_intensity(acc, 0.01)
        )

    assert_lowers_for_cuda(jax.value_and_grad(total), burst(200))


def test_a_mixed_derivative_passes_through_a_scan_that_did_not_differentiate_the_spectrum():
    records = burst(100, batch=(2,), dtype=np.float32)

    def total(weight, scale):
        def one(acc):
            return weight * jax.numpy.log(js.measures.pseudo_acceleration(scale * acc, 0.01, 0.5))

        return jax.lax.map(one, records).sum()

    assert quick_jit(jax.grad(jax.grad(total), 1))(1.0, 4.0) == pytest.approx(2 / 4, rel=1e-4)


def test_a_compiled_vmap_is_differentiated_forwards():
    def spectra(acc):
        return js.measures.response_spectrum(acc, 0.01, [0.5, 0.8])

    records = burst(100, batch=(2,), dtype=np.float32)
    values, changes = quick_jit(lambda x: jax.jvp(jax.jit(jax.vmap(spectra)), (x,), (x,)))(records)
    np.testing.assert_allclose(values, spectra(records), rtol=1e-4)
    np.testing.assert_allclose(changes, values, rtol=1e-4)
