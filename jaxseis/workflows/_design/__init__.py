"""A suite of motions for a design spectrum: seeds, matching or scaling, checks, a code's rules, and a report."""

from jaxseis.workflows._design._job import design_suite
from jaxseis.workflows._design._suite import DesignSuite

__all__ = ["DesignSuite", "design_suite"]
