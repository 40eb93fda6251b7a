"""One-dimensional site response: layered SH waves, equivalent-linear soil, and the rational site filter."""

from jaxseis.site import examples
from jaxseis.site._curves import Curves, HardinDrnevich
from jaxseis.site._equivalent import EquivalentLinear, equivalent_linear
from jaxseis.site._filter import RationalFilter, amplification
from jaxseis.site._filter_fit import FilterFit, fit_filter, profile_filter
from jaxseis.site._profile import Profile, ground_class, ground_period, split_layers, vs30
from jaxseis.site._propagation import deconvolve, propagate
from jaxseis.site._waves import transfer_function

__all__ = [
    "Curves",
    "EquivalentLinear",
    "FilterFit",
    "HardinDrnevich",
    "Profile",
    "RationalFilter",
    "amplification",
    "deconvolve",
    "equivalent_linear",
    "examples",
    "fit_filter",
    "ground_class",
    "ground_period",
    "profile_filter",
    "propagate",
    "split_layers",
    "transfer_function",
    "vs30",
]
