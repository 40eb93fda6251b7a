"""Fast, differentiable ensembles of earthquake ground motion in JAX.

Motion is in gal (cm/s2), cm/s and cm, and time is the last axis. Each module loads on first use.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "calibration",
    "design",
    "empirical",
    "ensemble",
    "fem",
    "gmm",
    "io",
    "measures",
    "oscillator",
    "phase",
    "plot",
    "signal",
    "site",
    "stochastic",
    "uncertainty",
    "units",
    "workflows",
]

if TYPE_CHECKING:
    from jaxseis import calibration, design, empirical, ensemble, fem, gmm, io, measures, oscillator  # noqa: I001
    from jaxseis import phase, plot, signal, site, stochastic, uncertainty, units, workflows
else:

    def __getattr__(name: str) -> object:
        if name in __all__:
            return _import_module(f"{__name__}.{name}")
        raise AttributeError(f"module 'jaxseis' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
