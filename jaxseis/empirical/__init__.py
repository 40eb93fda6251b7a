"""Attenuation laws, Fourier amplitude against engineering measures, and a point source."""

from jaxseis.empirical._attenuation import (
    AttenuationBootstrap,
    AttenuationFit,
    bootstrap_attenuation,
    fit_attenuation,
)
from jaxseis.empirical._fourier import (
    FOURIER_FREQUENCIES,
    FourierRelation,
    SourceMeasures,
    band_amplitude,
    fit_fourier_relation,
    fourier_relation,
    from_fourier,
    source_measures,
    to_fourier,
)
from jaxseis.empirical._laws import (
    SI_CORRELATION,
    SI_LAWS,
    JoynerBoore,
    PowerLaw,
    exceedance,
    joyner_boore,
    katayama,
    power_law,
    spectrum_intensity,
)
from jaxseis.empirical._residuals import ResidualSplit, split_residuals
from jaxseis.empirical._source import PointSource, corner_frequency, moment_magnitude, omega_squared

__all__ = [
    "FOURIER_FREQUENCIES",
    "SI_CORRELATION",
    "SI_LAWS",
    "AttenuationBootstrap",
    "AttenuationFit",
    "FourierRelation",
    "JoynerBoore",
    "PointSource",
    "PowerLaw",
    "ResidualSplit",
    "SourceMeasures",
    "band_amplitude",
    "bootstrap_attenuation",
    "corner_frequency",
    "exceedance",
    "fit_attenuation",
    "fit_fourier_relation",
    "fourier_relation",
    "from_fourier",
    "joyner_boore",
    "katayama",
    "moment_magnitude",
    "omega_squared",
    "power_law",
    "source_measures",
    "spectrum_intensity",
    "split_residuals",
    "to_fourier",
]
