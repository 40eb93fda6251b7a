"""A published ground-motion model as a lognormal model of motions."""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np

from jaxseis import _checks, gmm
from jaxseis._checks import Values
from jaxseis.stochastic import _gain
from jaxseis.stochastic._lognormal import LognormalModel, lognormal_model

_PGA_PERIOD, _LONGEST = 0.01, 10.0
_RAREST_CONDITION = 6
#: The width in ln T over which a spectrum passes into the shape that extends it.
_JOIN = 0.3


def _distance(inputs: dict[str, Any]) -> Any:
    return next(inputs[name] for name in ("rjb", "rrup", "repi", "rhypo") if name in inputs)


def _coda(scenario: gmm.Scenario, xp: Any) -> Any:
    """Surface waves prolong the long periods of distant earthquakes. That lowers PGV for a given spectrum."""
    x = xp.clip((xp.asarray(_distance(scenario.inputs())) - 30) / 120, 0, 1)
    return 1 + 2 * x**2 * (3 - 2 * x)


def _whole_spectrum(scenario: gmm.Scenario, periods: np.ndarray, xp: Any) -> tuple[Any, Any]:
    """The logarithm of the median, and sigma, from PGA to 10 s, also where the model has no periods."""
    assert scenario.period_range is not None
    shortest, longest = scenario.period_range
    found = scenario.predict(np.append(0, np.clip(periods, shortest, longest)))
    if found.median.ndim != 1:
        raise ValueError("scenario must be one earthquake and one site: batch gmm_model with jax.vmap")
    mean, sigma = xp.log(xp.asarray(found.median)), xp.asarray(found.sigma)
    towards_pga = np.log(shortest / np.clip(periods, _PGA_PERIOD, shortest)) / np.log(
        shortest / _PGA_PERIOD + 1e-9
    )
    towards_pga = np.where(periods == 0, 1, towards_pga).astype(mean.dtype)
    mean, sigma = (x[1:] + towards_pga * (x[0] - x[1:]) for x in (mean, sigma))
    if longest < _LONGEST:
        inputs, near = scenario.inputs(), np.flatnonzero(periods < 0.9 * longest)[-1]
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            beyond = np.append([periods[near], longest], np.maximum(periods, longest))
            shape = xp.asarray(
                gmm.bssa14(beyond, inputs["magnitude"], rjb=_distance(inputs), vs30=inputs["vs30"]).median
            )
        # The model's own slope fades out beyond the join, since motions would round a corner off.
        steeper = (mean[-1] - mean[near] - xp.log(shape[1] / shape[0])) / math.log(longest / periods[near])
        fading = _JOIN * (1 - (longest / beyond[2:]) ** (1 / _JOIN))
        mean = mean + xp.log(shape[2:] / shape[1]) + steeper * fading.astype(mean.dtype)
    return mean, sigma


def _checked_condition(scenario: gmm.Scenario, period: float, psa: Values | None) -> float:
    """The conditioning period. A concrete PSA that no earthquake gives is in the wrong units."""
    period = float(_checks.scalar("condition_period", _checks.static("condition_period", period)))
    _checks.non_negative("condition_period", period)
    median, sigma, *_ = scenario.predict(period)
    if psa is not None and not _checks.traced(median, psa) and median.ndim == 0:
        value = float(_checks.scalar("condition_psa", _checks.positive("condition_psa", psa)))
        if abs(epsilon := np.log(value / float(median)) / float(sigma)) > _RAREST_CONDITION:
            raise ValueError(
                f"a PSA of {value:g} gal at {period:g} s is {abs(epsilon):.1f} standard deviations from the "
                f"model's median of {float(median):.3g} gal: give it in gal (1 g is 980.665 gal)"
            )
    return period


def gmm_model(
    scenario: gmm.Scenario,
    *,
    duration: Values | None = None,
    condition_period: float | None = None,
    condition_psa: Values | None = None,
    vertical_vs30: Values | None = None,
) -> LognormalModel:
    """The `lognormal_model` of a scenario, from PGA to 10 s, differentiable in the scenario's numbers.

    The correlation is Baker and Jayaram's, the duration `gmm.Scenario.duration`, and the vertical
    `gmm.Scenario.vertical_ratio`. Below the model's shortest period, PSA is interpolated to PGA at 0.01 s.
    Beyond its longest, the median passes smoothly into the shape of `gmm.bssa14`, and sigma is constant.

    Args:
        scenario: one earthquake and site, under a model that has a spectrum.
        duration: the median 5-95 % duration in s, in place of Afshari and Stewart's. Their sigma stays.
        condition_period, condition_psa: a period in s (static), and every member's PSA there in gal, for a
            conditional-spectrum suite.
        vertical_vs30: the Vs30 in m/s for the vertical, where the horizontals are those of the rock below a
            soil column. By default it is the scenario's.

    >>> model = gmm_model(gmm.Scenario("bssa14", 7.0, 20.0, vs30=400.0, rake=0.0))
    >>> model.component, round(float(model.length))
    ('rotd50', 82)
    """
    if not isinstance(scenario, gmm.Scenario):
        raise ValueError(f"scenario must be a gmm.Scenario, but is a {type(scenario).__name__}")
    if scenario.period_range is None:
        raise ValueError(
            f"{scenario.model} gives only PGA and PGV, and motions need a spectrum: use mf13 or zhao06"
        )
    periods = np.append(0, _gain.nodes(0, _LONGEST))
    if condition_period is not None:
        condition_period = _checked_condition(scenario, condition_period, condition_psa)
        if condition_period > 0:
            periods[1 + np.abs(np.log(periods[1:] / condition_period)).argmin()] = condition_period
    surface = scenario if vertical_vs30 is None else dataclasses.replace(scenario, vs30=vertical_vs30)
    lasts, ratio = scenario.duration(), surface.vertical_ratio(periods)
    xp = _checks.array_module(lasts, ratio)
    mean, sigma = _whole_spectrum(scenario, periods, xp)
    # PGA correlates as PSA at 0.01 s does, which keeps the matrix positive definite.
    like = np.maximum(periods, _PGA_PERIOD)
    vertical = xp.asarray(ratio.median)
    if surface is not scenario:
        vertical = vertical * xp.exp(_whole_spectrum(surface, periods, xp)[0] - mean)
    if scenario.component == "rotd100":
        vertical = vertical / gmm.rotd100_ratio(periods).astype(mean.dtype)
    pgv = None if scenario.model == "zhao06" else scenario.predict(-1)
    return lognormal_model(
        periods,
        mean,
        sigma[:, None] * sigma[None] * gmm.correlation(like).astype(mean.dtype),
        lasts.median if duration is None else duration,
        duration_sigma=lasts.sigma,
        duration_correlation=gmm.duration_correlation(like).astype(mean.dtype),
        coda=_coda(scenario, xp),
        pgv=pgv and pgv.median,
        pgv_sigma=pgv.sigma if pgv else 0.0,
        vertical_ratio=vertical,
        vertical_sigma=ratio.sigma,
        component=scenario.component,
        condition_period=condition_period,
        condition_psa=condition_psa,
    )
