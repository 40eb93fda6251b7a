"""One-dimensional site response: layered SH waves, equivalent-linear soil, random profiles and a site filter."""

from jaxseis.site import examples
from jaxseis.site._curves import Curves, HardinDrnevich
from jaxseis.site._equivalent import EquivalentLinear, equivalent_linear
from jaxseis.site._filter import RationalFilter, amplification
from jaxseis.site._filter_fit import FilterFit, fit_filter, profile_filter
from jaxseis.site._layer_curves import Soil, layer_curves
from jaxseis.site._peaks import PeakResponse, peak_response
from jaxseis.site._profile import Profile, ground_class, ground_period, split_layers, vs30
from jaxseis.site._propagation import deconvolve, propagate
from jaxseis.site._random import (
    VelocityScatter,
    random_layering,
    random_velocities,
    toro,
    velocity_correlation,
)
from jaxseis.site._random_curves import random_curves, vary_curves
from jaxseis.site._soils import darendeli, menq, seed_idriss, vucetic_dobry
from jaxseis.site._stress import mean_effective_stress, vertical_effective_stress
from jaxseis.site._waves import transfer_function

__all__ = [
    "Curves",
    "EquivalentLinear",
    "FilterFit",
    "HardinDrnevich",
    "PeakResponse",
    "Profile",
    "RationalFilter",
    "Soil",
    "VelocityScatter",
    "amplification",
    "darendeli",
    "deconvolve",
    "equivalent_linear",
    "examples",
    "fit_filter",
    "ground_class",
    "ground_period",
    "layer_curves",
    "mean_effective_stress",
    "menq",
    "peak_response",
    "profile_filter",
    "propagate",
    "random_curves",
    "random_layering",
    "random_velocities",
    "seed_idriss",
    "split_layers",
    "toro",
    "transfer_function",
    "vary_curves",
    "velocity_correlation",
    "vertical_effective_stress",
    "vs30",
    "vucetic_dobry",
]
