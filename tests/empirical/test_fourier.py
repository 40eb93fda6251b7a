import jax
import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

from jaxseis import empirical
from tests.helpers import assert_lowers_for_cuda, burst, central_difference

MEASURES = ("psv", "pga", "pgv")
LINES = ("geometric", "fourier", "measure")


@pytest.mark.parametrize("measure", MEASURES)
def test_every_row_obeys_the_identities(measure):
    r = empirical.fourier_relation(measure)
    mean_x = (r.a2 * r.b1 + r.b2) / (1 - r.a1 * r.a2)
    np.testing.assert_allclose(r.a1 * r.a2, r.r2, atol=2e-4)
    np.testing.assert_allclose(np.sqrt(r.a1 / r.a2), r.aa, atol=2e-4)
    np.testing.assert_allclose((r.a1 - r.aa) * mean_x + r.b1, r.bb, atol=2e-4)


def test_the_inverse_line_is_the_one_printed():
    for measure, row, slope, intercept in [
        ("psv", 0, 0.8691, -0.1436),
        ("pga", 7, 0.8986, 1.0246),
        ("pgv", 9, 0.902, -0.2283),
    ]:
        found = np.log10(empirical.from_fourier([[1.0], [10.0]], measure)[:, row])
        np.testing.assert_allclose(found, [intercept, slope + intercept], atol=2e-4)


def test_each_line(dtype):
    assert empirical.to_fourier(10, "psv").dtype == dtype
    found = [
        empirical.to_fourier(10, "psv")[0],
        empirical.to_fourier(10, "pga", line="fourier")[1],
        empirical.from_fourier(10, "pgv", line="measure")[2],
    ]
    np.testing.assert_allclose(np.log10(found), [1.1507 + 0.1652, 0.7043 - 0.9641, 0.5545 - 0.3668], 1e-5)


@given(st.floats(1e-3, 3e3), st.sampled_from(MEASURES), st.sampled_from(LINES))
def test_the_two_directions_are_inverse(value, measure, line):
    back = empirical.from_fourier(empirical.to_fourier(value, measure, line=line), measure, line=line)
    np.testing.assert_allclose(back, np.full(10, value), rtol=2e-5)


def test_shapes_and_the_ambiguous_ten():
    assert empirical.to_fourier(np.ones(3), "pga").shape == (3, 10)
    assert empirical.to_fourier(np.ones((3, 10)), "psv").shape == (3, 10)
    assert empirical.to_fourier(np.ones(10), "pga", by_frequency=False).shape == (10, 10)
    with pytest.warns(UserWarning, match="ten records"):
        assert empirical.to_fourier(np.ones(10), "pga").shape == (10,)


@pytest.mark.parametrize("dt", [0.005, 0.02])
def test_band_amplitude_is_the_geometric_mean(dt, dtype):
    n = round(21 / dt)  # An odd number of bins a band, so that none lies on an edge.
    acc = burst(n, dt, batch=(2,), dtype=dtype)
    f, amplitude = np.fft.rfftfreq(n, dt), np.abs(np.fft.rfft(acc.astype(float))) * dt
    expected = [scipy.stats.gmean(amplitude[:, abs(f - centre) < 0.5], axis=1) for centre in range(1, 11)]
    np.testing.assert_allclose(jax.jit(empirical.band_amplitude)(acc, dt), np.transpose(expected), rtol=1e-4)


def test_silence_gives_zero_with_a_finite_gradient():
    total = lambda acc: empirical.from_fourier(empirical.band_amplitude(acc, 0.01), "psv").sum()  # noqa: E731
    value, gradient = jax.jit(jax.value_and_grad(total))(np.zeros(200))
    assert value == 0 and np.isfinite(gradient).all()


def test_a_refit_of_synthetic_data_returns_the_table(dtype):
    """Two exactly uncorrelated columns, mixed to the correlation and the slopes of each row."""
    noise = np.random.default_rng(0).standard_normal((200, 2))
    u, v = np.linalg.qr(noise - noise.mean(0))[0].T[..., None] * 7
    for measure in MEASURES:
        table = empirical.fourier_relation(measure)
        x = (table.a2 * table.b1 + table.b2) / (1 - table.a1 * table.a2) + u
        y = table.a1 * x + table.b1 + np.sqrt(table.a1 / table.a2 - table.a1**2) * v
        refit = empirical.fit_fourier_relation(10**y, 10**x)
        np.testing.assert_allclose(refit[1:5], table[1:5], atol=1e-5)
        np.testing.assert_allclose(refit, table, rtol=1e-4, atol=1e-4)  # The other columns are rounded.
    np.testing.assert_allclose(
        empirical.to_fourier(3, "psv", relation=refit), empirical.to_fourier(3, "pgv"), 1e-3
    )
    one_value = empirical.fit_fourier_relation(10**y, 10 ** u[:, 0])
    np.testing.assert_allclose(one_value.a1, table.a1, atol=1e-4)


def test_the_chain_from_a_source(x64):
    source = empirical.PointSource(np.array([5.0, 6.0]), 30.0)
    found = empirical.source_measures(source, site=lambda f: 1 + f)
    f = np.linspace(7.5, 8.5, 2001)
    amplitude = scipy.stats.gmean(empirical.omega_squared(source, f) * (1 + f[None]), axis=1)
    np.testing.assert_allclose(found.pga, 10 ** ((np.log10(amplitude) + 1.1401) / 1.1128), rtol=1e-4)
    np.testing.assert_allclose(found.psv[:, 7], 10 ** ((np.log10(amplitude) - 0.3296) / 1.0699), rtol=1e-4)
    pgv = jax.jit(lambda m: empirical.source_measures(empirical.PointSource(m, 30.0)).pgv)
    np.testing.assert_allclose(jax.grad(pgv)(6.0), central_difference(pgv, 6.0), rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: empirical.to_fourier(-1, "pga"), "value must"),
        (lambda: empirical.to_fourier(1, "psa"), "measure must be one of"),
        (lambda: empirical.to_fourier(1, "pga", line="mean"), "line must be one of"),
        (lambda: empirical.from_fourier(np.ones(7), "pga"), "ten values"),
        (lambda: empirical.band_amplitude(np.ones(500), 0.05), "10.5 Hz"),
        (lambda: empirical.band_amplitude(np.ones(50), 0.01), "1 s or more"),
        (lambda: empirical.fit_fourier_relation(np.ones((2, 10)), [1, 2]), "three or more"),
        (lambda: empirical.fit_fourier_relation(np.ones((3, 10)), [1, 0, 2]), "silent.* index 1"),
        (lambda: empirical.fit_fourier_relation(np.ones((3, 10)), [1, 3, 2]), "same amplitude"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_lowers_for_cuda():
    def refit(acc, magnitude):
        pga = empirical.source_measures(empirical.PointSource(magnitude, 30.0)).pga
        return empirical.fit_fourier_relation(empirical.band_amplitude(acc, 0.01), pga)

    assert_lowers_for_cuda(refit, burst(batch=(3,)), np.array([5.0, 6.0, 7.0]))
