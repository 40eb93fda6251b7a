"""Published ground-motion models: the median and scatter of spectra, peak values and duration."""

from jaxseis.gmm._companions import as16, ga11, rotd100_ratio
from jaxseis.gmm._correlation import (
    ConditionalSpectrum,
    conditional_spectrum,
    correlation,
    duration_correlation,
)
from jaxseis.gmm._crustal import asb14, bssa14, cy14
from jaxseis.gmm._japan import mf13, sm99, zhao06
from jaxseis.gmm._scenario import MODELS, Scenario
from jaxseis.gmm._table import Prediction

__all__ = [
    "MODELS",
    "ConditionalSpectrum",
    "Prediction",
    "Scenario",
    "as16",
    "asb14",
    "bssa14",
    "conditional_spectrum",
    "correlation",
    "cy14",
    "duration_correlation",
    "ga11",
    "mf13",
    "rotd100_ratio",
    "sm99",
    "zhao06",
]
