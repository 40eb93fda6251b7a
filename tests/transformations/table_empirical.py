import jax
import numpy as np

from jaxseis import empirical
from tests.transformations.row import DT, Row

PACKAGE = "empirical"
MAGNITUDES = [5.0, 5.0, 5.0, 6.0, 6.0, 6.0, 7.0, 7.0, 7.0, 6.5, 6.5, 6.5]
DISTANCES = [10.0, 80.0, 30.0, 150.0, 5.0, 20.0, 60.0, 90.0, 40.0, 15.0, 120.0, 70.0]
VALUES = [4.0, 1.5, 2.5, 1.0, 5.5, 4.0, 12.0, 11.0, 19.0, 9.0, 2.0, 4.0]


def laws(s, _):
    median = empirical.spectrum_intensity(7 * s, [20.0, 50.0], "II")
    return (
        empirical.power_law((2 * s, 0.3, -s), 6.0, [[20.0], [50.0]]),
        empirical.joyner_boore((s, 0.3, -0.001, 6 * s), [6.0, 7.0], 20 * s),
        empirical.katayama(7.0, 50 * s),
        empirical.exceedance([[10.0], [20.0]], median, 0.3 * s),
    )


def source(s, _):
    event = empirical.PointSource(empirical.moment_magnitude(1e18 * s), [20.0, 50.0], stress_drop=10 * s)
    amplitude = empirical.omega_squared(event, [0.0, 1.0, 5.0], site=[1.0, 2.0, 1.5])
    return amplitude, empirical.corner_frequency(event), empirical.source_measures(event)


def conversions(s, acc):
    amplitude = empirical.band_amplitude(s * acc, s * DT)
    return empirical.to_fourier(s * empirical.from_fourier(amplitude, "psv"), "psv", line="fourier")


def relation(s, _):
    amplitude = np.random.default_rng(0).uniform(1, 2, (4, 10)).astype(s.dtype)
    return empirical.fit_fourier_relation(amplitude**s, amplitude.mean(1) + s)


def attenuation(s, _):
    fit = empirical.fit_attenuation(MAGNITUDES, DISTANCES, np.array(VALUES, s.dtype) ** s)
    return fit.params, fit.scatter, empirical.bootstrap_attenuation(jax.random.key(0), fit, 2).params


ROWS = {
    "power_law joyner_boore katayama spectrum_intensity exceedance": Row(laws),
    "omega_squared corner_frequency moment_magnitude source_measures": Row(source),
    "band_amplitude from_fourier to_fourier": Row(conversions, batch=True),
    "fit_fourier_relation": Row(relation),
    "fit_attenuation bootstrap_attenuation": Row(attenuation, step=1e-4, slow=True),
}
EXEMPT = {
    "fourier_relation": "returns a published table",
    "split_residuals": "takes concrete residuals, whose NaN mark missing records",
}
