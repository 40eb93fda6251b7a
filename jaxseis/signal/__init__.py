"""Operations on sampled motions. None is ever applied silently."""

from jaxseis.signal._filters import butterworth, taper
from jaxseis.signal._fourier import FourierSpectrum, fourier_amplitude, konno_ohmachi
from jaxseis.signal._integration import correct_baseline, displacement, integrate, velocity
from jaxseis.signal._padding import padded_length
from jaxseis.signal._resampling import resample

__all__ = [
    "FourierSpectrum",
    "butterworth",
    "correct_baseline",
    "displacement",
    "fourier_amplitude",
    "integrate",
    "konno_ohmachi",
    "padded_length",
    "resample",
    "taper",
    "velocity",
]
