"""Stochastic motions, from the rational evolutionary spectrum or shaped to a ground-motion model."""

from jaxseis.stochastic._compare import Comparison, compare
from jaxseis.stochastic._expected import SpectrumFit, expected_spectrum, fit_spectrum
from jaxseis.stochastic._fit import RecordFit, fit
from jaxseis.stochastic._gmm import gmm_model
from jaxseis.stochastic._lognormal import LognormalModel, lognormal_model
from jaxseis.stochastic._members import simulate_lognormal, synthesize_lognormal
from jaxseis.stochastic._model import RationalSpectrum, duration, envelope, evolutionary_spectrum, mean_square
from jaxseis.stochastic._scenario import scenario
from jaxseis.stochastic._scenario_fit import ScenarioFit, fit_scenario
from jaxseis.stochastic._synthesis import frequencies, simulate, synthesize
from jaxseis.stochastic._variance import ResponseVariance, response_variance

__all__ = [
    "Comparison",
    "LognormalModel",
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
    "gmm_model",
    "lognormal_model",
    "mean_square",
    "response_variance",
    "scenario",
    "simulate",
    "simulate_lognormal",
    "synthesize",
    "synthesize_lognormal",
]
