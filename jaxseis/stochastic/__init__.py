"""Stochastic motions from the rational evolutionary spectrum of Kameda, Sugito and Ueda."""

from jaxseis.stochastic._compare import Comparison, compare
from jaxseis.stochastic._expected import SpectrumFit, expected_spectrum, fit_spectrum
from jaxseis.stochastic._fit import RecordFit, fit
from jaxseis.stochastic._model import RationalSpectrum, duration, envelope, evolutionary_spectrum, mean_square
from jaxseis.stochastic._scenario import scenario
from jaxseis.stochastic._scenario_fit import ScenarioFit, fit_scenario
from jaxseis.stochastic._synthesis import frequencies, simulate, synthesize
from jaxseis.stochastic._variance import ResponseVariance, response_variance

__all__ = [
    "Comparison",
    "RationalSpectrum",
    "RecordFit",
    "ResponseVariance",
    "ScenarioFit",
    "SpectrumFit",
    "compare",
    "duration",
    "envelope",
    "evolutionary_spectrum",
    "expected_spectrum",
    "fit",
    "fit_scenario",
    "fit_spectrum",
    "frequencies",
    "mean_square",
    "response_variance",
    "scenario",
    "simulate",
    "synthesize",
]
