"""The statistics of many site response analyses, as tables."""

import warnings
from collections.abc import Sequence

import numpy as np

from jaxseis.workflows._common import Table
from jaxseis.workflows._site_analyses import Motion
from jaxseis.workflows._site_inputs import LARGEST_GROWTH, Place

USABLE = "ok"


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


def spread(name: str, unit: str, values: np.ndarray) -> Table:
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
