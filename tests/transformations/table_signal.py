import numpy as np

from jaxseis import signal
from tests.transformations.row import DT, N, Row

PACKAGE = "signal"


def integrals(s, acc):
    at_rest = signal.correct_baseline(s * acc, DT, envelope=s ** np.linspace(0, 1, N, dtype=acc.dtype))
    return signal.integrate(acc, s * DT), signal.velocity(s * acc, DT), signal.displacement(at_rest, s * DT)


def smoothed(s, acc):
    freqs, amplitude = signal.fourier_amplitude(signal.taper(s * acc, 0.1 * s), s * DT)
    return amplitude, signal.konno_ohmachi(amplitude, freqs, [1.0, 4.0], 20 * s)


ROWS = {
    "integrate velocity displacement correct_baseline": Row(integrals, batch=True),
    "fourier_amplitude konno_ohmachi taper": Row(smoothed, batch=True),
    "butterworth": Row(
        lambda s, acc: signal.butterworth(s * acc, DT, s, 5 * s, order=2, zero_phase=True), batch=True
    ),
    "resample": Row(lambda s, acc: signal.resample(s * acc, DT, 0.03), batch=True),
}
EXEMPT = {"padded_length": "returns a size"}
