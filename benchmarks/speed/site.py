"""A site response study of 200 random profiles under 7 records, against pystrata."""

import resource
import sys
import time
import warnings

import numpy as np

import jaxseis as js
from benchmarks import columns
from benchmarks.harness import Speed, Timing, relative_error, timed

REALIZATIONS = 200


def rows():
    given, soils = columns.soft_site()
    records = columns.rock_records()
    options = {"water_table": columns.WATER_TABLE, "split_frequency": 15, "vs_scatter": 0.2}

    def study():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # A few of the analyses pass 1 % strain.
            return js.workflows.site_ensemble(
                given, records, soils, realizations=REALIZATIONS, first_order=False, **options
            )

    megabytes = 1e-6 if sys.platform == "darwin" else 1e-3
    ours = timed(study, 1)._replace(megabytes=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * megabytes)
    found = ours.result
    curves = js.site.layer_curves(
        found.profile, [soils[i - 1] for i in found.layers["layer"]], water_table=columns.WATER_TABLE
    )
    periods = found.spectra["period (s)"][1:]
    # Outside these periods the two programs' oscillators differ: see the validation of the surface motion.
    compared = (periods >= 0.2) & (periods <= 5)
    job = f"site study, {REALIZATIONS} realizations x 7 records of 7,000 samples, {len(curves.strain)} layers"
    # pystrata runs one realization under each record, and its time is scaled to the whole study.
    for name, settings in (
        ("converged to 0.1 %", (0.1, 200)),
        ("its default of at most 15 iterations", (0.01, 15)),
    ):
        start, errors = time.perf_counter(), []
        for i, record in enumerate(records):
            profile = js.site.Profile(*(field[i] for field in found.realizations))
            theirs = columns.pystrata_analysis(
                columns.pystrata_column(profile, curves), record, periods, None, *settings
            )
            errors.append(relative_error(found.psa[i, i, 1:][compared], theirs["psa"][compared]))
        seconds = (time.perf_counter() - start) * REALIZATIONS
        other = f"pystrata, {name} (7 of the analyses timed)"
        yield Speed(job, ours, other, Timing(seconds, None, None), f"{np.max(errors):.0e}")
