"""Intensity measures and spectra. Every measure takes gal, with time last and any leading batch axes."""

from jaxseis.measures._ground import arias_intensity, cav, pga, pgd, pgv, significant_duration
from jaxseis.measures._inelastic import StrengthSpectrum, ductility, strength_spectrum
from jaxseis.measures._jma import jma_class, jma_intensity, jma_reported
from jaxseis.measures._rotation import rotd, rotd_pga, rotd_pgv
from jaxseis.measures._spectra import (
    Spectrum,
    housner_intensity,
    pseudo_acceleration,
    response_spectrum,
    spectrum_intensity,
)

__all__ = [
    "Spectrum",
    "StrengthSpectrum",
    "arias_intensity",
    "cav",
    "ductility",
    "housner_intensity",
    "jma_class",
    "jma_intensity",
    "jma_reported",
    "pga",
    "pgd",
    "pgv",
    "pseudo_acceleration",
    "response_spectrum",
    "rotd",
    "rotd_pga",
    "rotd_pgv",
    "significant_duration",
    "spectrum_intensity",
    "strength_spectrum",
]
