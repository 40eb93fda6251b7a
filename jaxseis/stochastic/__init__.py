"""Stochastic motions from the rational evolutionary spectrum of Kameda, Sugito and Ueda."""

from jaxseis.stochastic._model import RationalSpectrum, duration, envelope, evolutionary_spectrum, mean_square
from jaxseis.stochastic._scenario import scenario
from jaxseis.stochastic._synthesis import frequencies, simulate, synthesize

__all__ = [
    "RationalSpectrum",
    "duration",
    "envelope",
    "evolutionary_spectrum",
    "frequencies",
    "mean_square",
    "scenario",
    "simulate",
    "synthesize",
]
