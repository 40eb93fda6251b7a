"""The scatter of any function of uncertain inputs: to first order, or by Monte Carlo."""

from jaxseis.uncertainty._fields import from_normal, lognormal_field
from jaxseis.uncertainty._first_order import FirstOrder, first_order
from jaxseis.uncertainty._inputs import spatial_correlation
from jaxseis.uncertainty._monte_carlo import MonteCarlo, monte_carlo

__all__ = [
    "FirstOrder",
    "MonteCarlo",
    "first_order",
    "from_normal",
    "lognormal_field",
    "monte_carlo",
    "spatial_correlation",
]
