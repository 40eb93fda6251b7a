"""One-dimensional site response: layered SH waves, equivalent-linear soil, and the rational site filter."""

from jaxseis.site import examples
from jaxseis.site._filter import RationalFilter, amplification
from jaxseis.site._profile import Profile, ground_class, ground_period, vs30
from jaxseis.site._propagation import deconvolve, propagate
from jaxseis.site._waves import transfer_function

__all__ = [
    "Profile",
    "RationalFilter",
    "amplification",
    "deconvolve",
    "examples",
    "ground_class",
    "ground_period",
    "propagate",
    "transfer_function",
    "vs30",
]
