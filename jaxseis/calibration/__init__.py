"""Fitting any pytree of parameters with optax, and the standard errors of the result."""

from jaxseis.calibration._curvature import covariance, standard_errors
from jaxseis.calibration._driver import Fit, LeastSquaresFit, least_squares, minimize

__all__ = ["Fit", "LeastSquaresFit", "covariance", "least_squares", "minimize", "standard_errors"]
