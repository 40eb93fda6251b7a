"""`workflows.measure_records` works in NumPy, and must give the values of `measures` and `signal`."""

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

import jaxseis as js
from jaxseis.io import Record
from jaxseis.workflows import _measure_spectra as spectra
from jaxseis.workflows._measure_rows import MEASURES
from tests.helpers import burst

pytestmark = pytest.mark.filterwarnings("ignore:.*baseline drifts")


def station(acc, dt):
    return [Record(row, dt, name, {"station": "A"}) for row, name in zip(acc, ("NS", "EW"), strict=True)]


def test_every_measure_equals_the_librarys():
    acc, dt, periods, percentiles = (
        burst(700, batch=(2,)),
        0.02,
        np.array([0, 0.01, 0.07, 1, 20]),
        [0, 50, 100],
    )
    found = js.workflows.measure_records(station(acc, dt), periods, 0.02, percentiles=percentiles)
    for heading, measure in MEASURES.items():
        assert [row[heading] for row in found.components] == pytest.approx(
            np.asarray(measure(acc, dt)), rel=2e-4
        )
    for name, expected in js.measures.response_spectrum(acc, dt, periods, 0.02)._asdict().items():
        heading = next(
            heading for heading in found.components[0]["spectra"] if heading.startswith(f"{name} ")
        )
        np.testing.assert_allclose([row["spectra"][heading] for row in found.components], expected, rtol=3e-4)
    [row] = found.sensors
    expected = js.measures.rotd(*acc, dt, periods, 0.02, percentile=percentiles)
    np.testing.assert_allclose(list(row["spectra"].values()), expected, rtol=3e-4)
    expected = js.measures.rotd_pgv(*acc, dt, percentile=percentiles)
    np.testing.assert_allclose([row[f"rotd{p} pgv (cm/s)"] for p in percentiles], expected, rtol=1e-4)


@given(
    n=st.sampled_from([2, 32, 33, 34, 65, 500]),
    period=st.floats(0.1, 30),
    damping=st.sampled_from([0, 0.05, 0.9]),
    seed=st.integers(0, 99),
    polarised=st.booleans(),
)
def test_skipping_blocks_changes_no_peak(n, period, damping, seed, polarised):
    rng, w, percentiles = np.random.default_rng(seed), 2 * np.pi / period, np.array([seed, 100.0])
    acc = rng.normal(size=(2, n)) * np.exp(-(((np.arange(n) - n * rng.random()) / 60) ** 2))
    acc[1] = 2 * acc[0] + 0.01 * acc[1] if polarised else acc[1]
    system = ([[0, 1], [-w * w, -2 * damping * w]], [[0], [-1]], np.eye(2), [[0], [0]])
    x, v = np.transpose([scipy.signal.lsim(system, row, 0.01 * np.arange(n))[1] for row in acc], (2, 0, 1))
    expected = np.abs([x, v, 2 * damping * w * v + w * w * x]).max(-1)
    found = spectra.peaks(acc, 0.01, np.array([period]), damping, (0, 1, 2))[..., 0]
    np.testing.assert_allclose(found, expected, rtol=1e-4)
    angles = np.radians(np.arange(180))[:, None]
    expected = np.percentile(np.abs(np.cos(angles) * x[0] + np.sin(angles) * x[1]).max(-1), percentiles)
    found = spectra.rotated_displacement(acc, 0.01, np.array([period]), damping, percentiles)[:, 0]
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-6 * expected.max())


def test_the_high_pass_is_a_butterworth_filter_run_both_ways():
    acc = burst(700, batch=(2,)) + 5
    [record, _] = js.workflows.measure_records(station(acc, 0.01), [1], highpass=0.5).records
    sos = scipy.signal.butter(4, 0.5, "highpass", fs=100, output="sos")
    expected = scipy.signal.sosfiltfilt(sos, np.pad(acc[0] - acc[0].mean(), 600), padlen=0)
    np.testing.assert_allclose(record.acc, expected, atol=1e-3 * np.abs(acc).max())


@pytest.mark.parametrize("scale", [1e-3, 0.1, 0.5, 1, 2, 5, 20])
def test_jma_intensity_equals_the_librarys(scale):
    acc = scale * burst(700, batch=(3,)) + 3
    intensity, reported, name = spectra.jma_intensity(acc, 0.01)
    assert intensity == pytest.approx(float(js.measures.jma_intensity(acc, 0.01)), abs=2e-4)
    assert (reported, name) == (
        pytest.approx(js.measures.jma_reported(intensity)),
        js.measures.jma_class(intensity),
    )


def test_silence_and_bad_samples():
    records = [Record(np.zeros(50), 0.01, "NS", {}), Record([1, np.nan], 0.01, "EW", {})]
    found = js.workflows.measure_records(records, [0], highpass="auto")
    assert [found.components[0][heading] for heading in MEASURES] == [0] * len(MEASURES)
    assert "must be finite" in found.errors[0] and not found.flatfile
