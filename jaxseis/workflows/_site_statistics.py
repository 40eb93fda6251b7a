"""The statistics of many site response analyses, as tables."""

import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis._limits import LARGEST_GROWTH, LARGEST_STRAIN
from jaxseis.workflows._common import Table
from jaxseis.workflows._site_analyses import Motion
from jaxseis.workflows._site_inputs import CYCLIC_SHARE, Column, Place

USABLE = "ok"

#: The statistics are unusable if more than this share of the analyses is missing from them.
_MOST_FAILED = 0.1


def statuses(
    results: dict[str, np.ndarray], motions: Sequence[Motion], target: Place, base: float
) -> np.ndarray:
    """``"ok"``, or why an analysis failed, ``(records, realizations)``. ``base`` is the half-space's depth."""
    status = np.full(results["peak"].shape, USABLE, object)
    noise = np.zeros(status.shape, bool)
    if "converged" in results:
        status[~results["converged"]] = "not converged"
        noise = ~results["converged"] & (results["misfit"] <= 1e-3)
    for i, (record, scale, source, _) in enumerate(motions):
        start, given = base if source.depth is None else source.depth, scale * np.abs(record.acc).max()
        for depth, peak in ((base, results["pga"][i, :, -1]), (target.depth, results["peak"][i])):
            if (base if depth is None else depth) > start:
                noise[i] |= source.growth(peak, given) > LARGEST_GROWTH
    status[noise] = "amplified noise"
    for name in ("peak", "pga", "strain", "displacement"):
        status[~np.isfinite(results[name]).reshape(*status.shape, -1).all(-1)] = "not finite"
    return status


def _spread(name: str, unit: str, values: np.ndarray) -> Table:
    """The median, the 16th and 84th percentiles and the standard deviation of the logarithm, over the rows."""
    with warnings.catch_warnings():
        # Too few rows, or the displacement of the base relative to itself, give NaN.
        warnings.simplefilter("ignore", RuntimeWarning)
        ln_std = np.log(values, dtype=float).std(0, ddof=1)
    low, median, high = np.percentile(values, [16, 50, 84], 0) if len(values) else (ln_std,) * 3
    unit = f" ({unit})" if unit else ""
    return {
        f"{name} median{unit}": median,
        f"{name} p16{unit}": low,
        f"{name} p84{unit}": high,
        f"{name} ln std": ln_std,
    }


def scatter_between_realizations(psa: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standard deviation of ln PSA under one record, pooled over the records, and its standard error.

    The error is the jackknife's over the realizations, since all the records share them.
    """
    weight = usable[..., None]
    logs, counts = np.log(np.where(weight, psa, 1), dtype=float), weight.sum(1, keepdims=True)
    squares = weight * (logs - logs.sum(1, keepdims=True) / np.maximum(counts, 1)) ** 2
    freedom, total = np.maximum(counts - 1, 0).sum(), squares.sum((0, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        removed = (squares * counts / np.maximum(counts - 1, 1)).sum(0)
        others = np.sqrt(np.maximum(total - removed, 0) / (freedom - (weight & (counts > 1)).sum(0)))
        return np.sqrt(total / freedom), others.std(0) * np.sqrt(len(others) - 1)


def first_order(
    slopes: np.ndarray, covariance: np.ndarray, curve_correlation: float
) -> tuple[np.ndarray, Table]:
    """The standard deviation of ln PSA to first order, pooled over the records, and each layer's share of it.

    ``slopes`` is ``(records, inputs, layers, periods)``, and ``covariance`` is that of the layers' ln Vs.
    """
    parts = {"vs": (slopes[:, 0] * (covariance @ slopes[:, 0])).mean(0)}
    if slopes.shape[1] > 1:
        modulus, damping = slopes[:, 1], slopes[:, 2]
        parts["curves"] = (modulus**2 + damping**2 + 2 * curve_correlation * modulus * damping).mean(0)
    variance = np.maximum(np.sum([part.sum(0) for part in parts.values()], 0), 0)
    shares = {
        f"share of layer {i + 1} {name}": row / np.where(variance > 0, variance, 1)
        for name, part in parts.items()
        for i, row in enumerate(part)
    }
    return np.sqrt(variance), shares


def report(
    status: np.ndarray, results: dict[str, np.ndarray], names: list[str], given: bool
) -> dict[str, Any]:
    """Count the failures and warn of them. ``given`` says that the given profile was the only one."""
    usable = status == USABLE
    failed, total = int((~usable).sum()), status.size
    large = (
        int((usable & (results["strain"].max(-1) > LARGEST_STRAIN)).sum()) if "converged" in results else 0
    )
    problem = None
    if failed:
        causes = ", ".join(f"{count} {cause}" for cause, count in Counter(status[~usable]).items())
        first = ", ".join(
            names[i] + ("" if given else f" in realization {j}") for i, j in np.argwhere(~usable)[:3]
        )
        _checks.warn(
            f"{failed} of {total} analyses failed ({causes}), and are left out of the statistics: {first}"
            + (", and others" if failed > 3 else "")
        )
        if failed > _MOST_FAILED * total:
            remedy = "Raise --max-iterations" if "not converged" in status else "Set or lower --max-frequency"
            problem = f"{failed} of {total} analyses failed ({causes}). {remedy}"
    if large:
        _checks.warn(
            f"{large} of {total} analyses exceed {100 * LARGEST_STRAIN:g} % strain, beyond which the "
            "equivalent-linear method does not hold. They stay in the statistics"
        )
    _checks.warn_of_ringing(results["wrapped"][usable].max(initial=0))
    return {
        "analyses": total,
        "failed": failed,
        "large_strain": large,
        "usable": not problem,
        "problem": problem,
    }


def by_analysis(status: np.ndarray, results: dict[str, np.ndarray], names: list[str]) -> Table:
    """A row for each analysis."""
    records, count = status.shape
    strain = results["strain"].reshape(status.size, -1)
    table = {
        "record": np.repeat(names, count),
        "realization": np.tile(np.arange(count), records),
        "status": status.ravel().astype(str),
        "pga (gal)": results["peak"].ravel(),
        "largest strain (%)": 100 * strain.max(-1),
        "layer of largest strain": strain.argmax(-1) + 1,
    }
    return table | {name: results[name].ravel() for name in ("iterations", "misfit") if name in results}


def by_place(
    column: Column,
    profiles: js.site.Profile,
    results: dict[str, np.ndarray],
    usable: np.ndarray,
    periods: Any,
) -> tuple[Table, Table, Table]:
    """The statistics by period, by interface and by layer."""
    psa = results["psa"]
    spectra = {"period (s)": periods} | _spread("input psa", "gal", results["input"])
    spectra |= _spread("psa", "gal", psa[usable])
    spectra |= _spread("amplification", "", (psa / results["input"][:, None])[usable])
    depths = {"depth (m)": column.tops} | _spread("pga", "gal", results["pga"][usable])
    depths |= _spread("relative displacement", "cm", results["displacement"][usable])
    # The stress at rest does not depend on the velocities.
    ground = column.profile._replace(density=profiles.density)
    vertical = np.asarray(js.site.vertical_effective_stress(ground, column.water_table))
    layers = {
        "layer": column.origin + 1,
        "top (m)": column.tops[:-1],
        "thickness (m)": column.profile.thickness,
    }
    layers |= _spread("vs", "m/s", profiles.vs[usable.any(0), :-1])
    layers |= _spread("strain", "%", 100 * results["strain"][usable])
    layers |= _spread("stress", "kPa", results["stress"][usable] / 1e3)
    layers |= _spread("csr", "", (CYCLIC_SHARE * results["stress"] / vertical)[usable])
    return spectra, depths, layers
