"""Results of other programs on a motion that the tests make, so that these checks need no real record."""

import numpy as np
import pytest

import jaxseis as js
from tests.helpers import burst

ACC, DT = burst(1024, 0.01, seed=3, batch=(3,)), 0.01
PERIODS = [0.1, 0.2, 0.5, 1.0, 2.0]


def test_spectra_against_pyrotd():
    # pyrotd 0.6.1, padded to 16,384 samples. It interpolates between samples by Fourier series and we do so
    # by straight lines, which lowers the response at 0.1 s by up to 3 %. So we are given a finer record.
    fine = np.fft.irfft(np.fft.rfft(ACC[:2], 2048), 8 * 2048)[:, : 8 * 1024] * 8
    psa = js.measures.pseudo_acceleration(fine[0], DT / 8, PERIODS)
    np.testing.assert_allclose(psa, [332.451, 914.210, 743.477, 383.655, 92.5245], rtol=2e-3)
    rotd50 = js.measures.rotd(*fine, DT / 8, PERIODS)
    np.testing.assert_allclose(rotd50, [364.982, 809.773, 659.448, 301.382, 68.4387], rtol=2e-3)


def test_jma_intensity_against_pysgm():
    assert js.measures.jma_intensity(ACC, DT) == pytest.approx(5.4553, abs=0.005)  # PySGM-jp 0.1.9


@pytest.mark.parametrize(
    ("law", "opensees"),
    [("clough", [3.6835, 5.6614, 3.4621, 4.8143]), ("bilinear", [2.7597, 4.0957, 2.8861, 4.3024])],
)
def test_ductility_against_opensees(law, opensees):
    # OpenSees 3.7.1 at dt / 20: Hysteretic without pinching or damage, and Steel01, with a constant damper.
    ours = js.measures.ductility(ACC[0], DT, PERIODS[1:], [0.3, 0.15, 0.08, 0.02], hysteresis=law)
    np.testing.assert_allclose(ours, opensees, rtol=0.005)


def test_equivalent_linear_soil_against_pystrata():
    # pystrata 0.5.4 with SHAKE's modulus G (1 + 2ih), a strain ratio of 0.65 and a tolerance of 1e-4.
    profile = js.site.Profile([4.0, 4, 4], [140.0, 180, 250, 700], [1800.0] * 4, [0.02] * 4)
    strain = np.geomspace(1e-6, 0.1, 201)
    curves = js.site.Curves(strain, 1 / (1 + strain / 1e-3), 0.02 + 0.2 * strain / (strain + 1e-3))
    result = js.site.equivalent_linear(profile, curves, ACC[0], DT, tolerance=1e-4)
    assert np.abs(result.acc).max() == pytest.approx(467.635, rel=2e-3)
    np.testing.assert_allclose(result.strain, [6.576e-4, 1.5513e-3, 1.0301e-3], rtol=2e-3)
