"""Pictures. Each function returns a matplotlib figure, and needs the ``plot`` extra."""

from typing import TYPE_CHECKING

from jaxseis._lazy import on_first_use

__all__ = [
    "attenuation_fit",
    "design_motions",
    "design_suite",
    "ensemble",
    "hysteresis",
    "record_fit",
    "records",
    "residuals",
    "rupture",
    "section",
    "section_response",
    "section_scatter",
    "site_ensemble",
    "site_response",
    "suite",
]

if TYPE_CHECKING:
    from jaxseis.plot._design import design_suite, hysteresis, rupture
    from jaxseis.plot._design_suite import design_motions
    from jaxseis.plot._ensemble import ensemble, suite
    from jaxseis.plot._fit import attenuation_fit, record_fit, residuals
    from jaxseis.plot._records import records
    from jaxseis.plot._section import section, section_response, section_scatter
    from jaxseis.plot._site import site_ensemble, site_response
else:
    __getattr__, __dir__ = on_first_use(__name__)
