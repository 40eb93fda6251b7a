import numpy as np
import pytest

from benchmarks import columns
from jaxseis import site
from tests.helpers import burst

PROFILE = site.Profile(
    np.array([3.0, 5, 9]),
    np.array([140.0, 260, 200, 700]),
    np.array([1700.0, 1900, 1800, 2200]),
    np.array([0.08, 0.05, 0.06, 0.01]),
)


def check(dt, reference, depth, tolerance):
    acc = burst(400, dt)
    acc -= acc.mean()
    peaks = site.peak_response(PROFILE, acc, dt, reference=reference, reference_depth=depth)
    for ours, history in zip(
        peaks[:3], columns.plain_histories(PROFILE, acc, dt, 1024, reference, depth), strict=True
    ):
        expected = np.abs(history).max(-1)
        np.testing.assert_allclose(ours, expected, rtol=tolerance, atol=tolerance * expected.max() / 10)
    np.testing.assert_allclose(
        peaks.stress, np.asarray(peaks.strain) * (PROFILE.density * PROFILE.vs**2)[:-1], rtol=1e-6
    )


def test_the_peaks_are_those_of_the_plain_recursion(dtype):
    for dt in (0.005, 0.02):
        check(dt, "outcrop", None, 2e-4 if dtype is np.float32 else 1e-9)


@pytest.mark.parametrize("depth", [0.0, 3.0, 6.5, 17.0, 40.0])
def test_the_input_may_stand_at_any_depth(depth):
    check(0.02, "within", depth, 5e-4)


def test_a_steady_acceleration_leans_the_column_as_statics_says():
    stiff = PROFILE._replace(damping=np.zeros(4))
    peaks = site.peak_response(stiff, np.full(1024, 100.0), 0.02, pad=0)
    stress = np.array([2550, 5100 + 4750, 5100 + 9500 + 8100])
    np.testing.assert_allclose(peaks.stress, stress, rtol=1e-4)
    sway = 100 * stress / (stiff.density * stiff.vs**2)[:-1] * stiff.thickness
    np.testing.assert_allclose(
        peaks.displacement, [sway.sum(), sway[1:].sum(), sway[2], 0], rtol=1e-4, atol=1e-7
    )
