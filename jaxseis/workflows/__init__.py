"""Each command's job as a function: records or settings in, tables and arrays out.

``pandas.DataFrame(table)`` accepts every table, and ``result.save(folder)`` writes what the command writes.
"""

from typing import TYPE_CHECKING

from jaxseis._lazy import on_first_use

__all__ = [
    "DesignSuite",
    "FittedFlatfile",
    "FittedRecord",
    "Measurements",
    "Residuals",
    "ScenarioRun",
    "SectionStudy",
    "SiteEnsemble",
    "SiteStudy",
    "design_suite",
    "export_run",
    "fit_flatfile",
    "fit_record",
    "flatfile_residuals",
    "join_hosts",
    "measure_records",
    "run_scenario",
    "section_study",
    "site_ensemble",
    "site_study",
    "write_examples",
]

if TYPE_CHECKING:
    from jaxseis.workflows._design import DesignSuite, design_suite
    from jaxseis.workflows._examples import write_examples
    from jaxseis.workflows._fit import FittedFlatfile, FittedRecord, fit_flatfile, fit_record
    from jaxseis.workflows._fit_residuals import Residuals, flatfile_residuals
    from jaxseis.workflows._hosts import join_hosts
    from jaxseis.workflows._measure import Measurements, measure_records
    from jaxseis.workflows._scenario import run_scenario
    from jaxseis.workflows._scenario_export import export_run
    from jaxseis.workflows._scenario_result import ScenarioRun
    from jaxseis.workflows._section import SectionStudy, section_study
    from jaxseis.workflows._site import SiteStudy, site_study
    from jaxseis.workflows._site_ensemble import SiteEnsemble, site_ensemble
else:
    __getattr__, __dir__ = on_first_use(__name__)
