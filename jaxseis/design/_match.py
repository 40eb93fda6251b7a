"""Spectral matching that keeps the Fourier phase."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._chunks import map_members
from jaxseis._numerics import safe_sqrt
from jaxseis.design._gain import Grid, fit, make_grid
from jaxseis.measures import pseudo_acceleration, response_spectrum
from jaxseis.oscillator._set import Oscillators, checked_oscillators
from jaxseis.signal import displacement, velocity

_ORDERS = {"psa": Oscillators.DISPLACEMENT, "sa": Oscillators.ACCELERATION}
_OWN_SPECTRUM = 1e-3
_CYCLES = 2
_ITERATIONS = _checks.Default(120)
_MOST_WRAPPED = 0.05


class Match(NamedTuple):
    """Matched motions, and their fit as `jaxseis.measures.response_spectrum` gives it.

    Attributes:
        acc: ``(..., n)``, in gal.
        misfit: the rms of ``spectrum / target - 1``, one for each motion.
        converged: whether both ``misfit`` and ``worst`` are within the tolerance.
        worst: the largest ``|spectrum / target - 1|``.
        spectrum: ``(..., periods)``, or ``(..., dampings, periods)``, in gal.
    """

    acc: jax.Array
    misfit: jax.Array
    converged: jax.Array
    worst: jax.Array
    spectrum: jax.Array


def checked_periods(periods: Values, dt: float, n: int) -> np.ndarray:
    """Static periods that a record of this step and length can be matched at."""
    grid = np.atleast_1d(_checks.non_negative("periods", _checks.static("periods", periods), np.float64))
    if grid.ndim != 1 or not grid.size:
        raise ValueError(f"periods must be a list of one or more periods, but has shape {grid.shape}")
    if grid.min() < 2 * dt * (1 - 1e-6):
        raise ValueError(
            f"the target's period of {grid.min():g} s lies above the Nyquist frequency of {0.5 / dt:g} Hz: "
            f"leave out the periods below {2 * dt:g} s, or use a smaller time step"
        )
    if n * dt < _CYCLES * grid.max() * (1 - 1e-6) or n < 16:
        raise ValueError(
            f"the record of {n * dt:g} s is too short for the longest period of {grid.max():g} s: lengthen it "
            f"with zeros to at least {max(_CYCLES * grid.max(), 16 * dt):g} s, or leave out the long periods"
        )
    return grid


def checked_target(target: Values, damping: Values, count: int, dtype: Any) -> tuple[Any, Any]:
    """The target, and the damping as a number or a column, for ``count`` periods."""
    target = _checks.positive("target", target, dtype)
    damping = _checks.fraction("damping", damping, dtype)
    if damping.ndim > 2 or damping.shape[1:] not in ((), (1,)) or not damping.size:
        raise ValueError(f"damping must be a number or a list of them, but has shape {damping.shape}")
    target = target.reshape(1) if target.ndim == 0 else target
    if damping.size == 1 and target.shape[-2:-1] != (1,):
        damping = damping.reshape(())
    damping = damping.reshape(-1, 1) if damping.ndim else damping
    own = (*damping.shape[:1], count)
    if target.shape[-len(own) :] != own:
        each = "one row for each damping and " if damping.ndim else ""
        raise ValueError(f"target needs {each}one value for each period, {own}, but has shape {target.shape}")
    return target, damping


@partial(jax.jit, static_argnums=(6, 7))
def _fit_all(
    acc: jax.Array,
    target: jax.Array,
    onset: jax.Array,
    system: Oscillators,
    grid: Grid,
    tolerance: jax.Array,
    order: int,
    iterations: int,
) -> jax.Array:
    one = partial(fit, system=system, grid=grid, tolerance=tolerance, order=order, iterations=iterations)
    # With a peak and a target of order 1, no square overflows.
    size = target.max(-1, keepdims=True)
    seeds = acc / jnp.abs(acc).max(-1, keepdims=True)
    goals = target / size / system.turn ** (2 - order)
    # One member at a time, so that each stops as soon as it fits.
    return size * map_members(lambda member: one(*member), (seeds, goals, onset), 1)


@jax.jit
def _errors(spectrum: jax.Array, target: jax.Array) -> tuple[jax.Array, jax.Array]:
    error = spectrum.reshape(target.shape) / target - 1
    return safe_sqrt(jnp.mean(error**2, -1)), jnp.abs(error).max(-1)


def _warn_of_drift(acc: Any, dt: float) -> None:
    v, d = (np.abs(np.asarray(f(acc, dt))) for f in (velocity, displacement))
    if (v[:, -1] > 0.01 * v.max(-1)).any() or (d[:, -1] > 0.05 * d.max(-1)).any():
        _checks.warn(
            "a record that already has the target's spectrum is returned unchanged, and this one does not end "
            "at rest: signal.correct_baseline removes its drift"
        )


def _warn_of_wrapping(seeds: Any, fitted: Any) -> None:
    def in_tail(acc: Any) -> np.ndarray:
        power = np.asarray(acc, float) ** 2
        return power[:, -(power.shape[1] // 10) :].sum(-1) / power.sum(-1)

    wrapped = np.flatnonzero(in_tail(fitted) - in_tail(seeds) > _MOST_WRAPPED)
    if wrapped.size:
        which = f" of the motions at {wrapped[:10].tolist()}" * (len(seeds) > 1)
        _checks.warn(
            f"matching moved over {_MOST_WRAPPED:.0%} of the energy into the last tenth{which}, as its spreading "
            "wraps around the ends: loosen the tolerance, or add zeros at both ends first"
        )


def match(
    acc: Values,
    dt: float,
    periods: Values,
    target: Values,
    damping: Values = 0.05,
    *,
    measure: str = "psa",
    tolerance: tuple[float, float] = (0.015, 0.05),
    iterations: int = _ITERATIONS,
    onset: Values | None = None,
    max_iterations: int | None = None,
) -> Match:
    """Change a motion's Fourier amplitude until its response spectrum meets a target.

    From ``1 / max(periods)`` Hz up, the result's ``rfft`` is the input's times a positive gain, so the phase
    stays. The first and last samples, and the final velocity and displacement, are zero. Among the gains that fit,
    the search prefers the one that changes the waveform least where it is quiet. Some spreading in time
    remains, and it wraps around the ends, so give the motion a quiet lead-in and tail; a plain call warns if not.

    A record within 0.1 % of the target at every period is returned as it is.
    Check ``converged``: not every phase can meet every target.

    Args:
        acc: ``(..., n)`` in gal, lasting at least twice the longest period. Prefer a batch to ``jax.vmap``,
            under which no member can stop early.
        dt: the time step in s; static.
        periods: in s, from ``2 dt`` up; static.
        target: in gal, ``(..., periods)``. With a list of dampings it is ``(..., dampings, periods)``.
        damping: a fraction, or a list of them to be matched at once.
        measure: ``"psa"`` (pseudo-acceleration) or ``"sa"`` (absolute acceleration).
        tolerance: the rms and the worst relative misfit at which a motion counts as converged.
        iterations: an older name for ``max_iterations``.
        onset: a time in s for each motion, before which the result is zero. The phase then stays only nearly.
        max_iterations: the limit for each motion, 120 by default; static. Derivatives follow the iterations taken.

    >>> time, periods = 0.01 * np.arange(2400), np.geomspace(0.3, 2, 12)
    >>> seed = np.random.default_rng(0).normal(size=2400) * np.exp(-((time - 10) ** 2) / 20)
    >>> result = match(seed, 0.01, periods, 300 / periods, measure="sa")
    >>> bool(result.converged), result.acc.shape
    (True, (2400,))
    """
    order = _ORDERS[_checks.choice("measure", measure, _ORDERS)]
    acc = _checks.record(acc)
    n, dtype = acc.shape[-1], acc.dtype
    step = _checks.static_step(dt)
    grid = checked_periods(periods, step, n)
    target, damping = checked_target(target, damping, len(grid), dtype)
    limits = _checks.positive("tolerance", tolerance, dtype)
    if limits.shape != (2,):
        raise ValueError(f"tolerance must be a pair (rms, worst), but is {tolerance}")
    latest = n * step - _CYCLES * grid.max() * (1 - 1e-6)
    rule = f"lie from 0 to {latest:.4g} s, which leaves twice the longest period"
    first = _checks.checked(
        "onset", 0.0 if onset is None else onset, lambda t: (t >= 0) & (t <= max(latest, 0)), rule, dtype
    )
    if not _checks.traced(acc) and not np.ptp(np.asarray(acc), axis=-1).all():
        raise ValueError("acc is silent (or constant), so it has no phase to keep")

    own = target.shape[-max(damping.ndim, 1) :]
    try:
        batch = np.broadcast_shapes(acc.shape[:-1], target.shape[: -len(own)], first.shape)
    except ValueError:
        raise ValueError(
            f"the batches of acc {acc.shape}, target {target.shape} and onset {first.shape} do not broadcast"
        ) from None
    seeds = jnp.broadcast_to(acc, (*batch, n)).reshape(-1, n)
    goals = jnp.broadcast_to(target, batch + own).reshape(len(seeds), -1)
    starts = jnp.broadcast_to(first / step, batch).ravel()

    def measured(motions: jax.Array) -> jax.Array:
        if measure == "psa":
            return pseudo_acceleration(motions, step, grid, damping)
        return response_spectrum(motions, step, grid, damping).sa

    each = np.broadcast_to(grid, own).ravel()
    system = checked_oscillators(step, each, jnp.broadcast_to(damping, own).ravel(), 10, dtype)
    knots = make_grid(n, step, each, dtype)
    most = _checks.renamed_count("max_iterations", max_iterations, "iterations", iterations)
    fitted = _fit_all(seeds, goals, starts, system, knots, limits, order, most)
    if onset is None:
        keep = _errors(measured(seeds), goals)[1] <= jnp.minimum(limits.min(), _OWN_SPECTRUM)
        fitted = jnp.where(keep[:, None], seeds, fitted)
        if not _checks.traced(keep) and keep.any():
            _warn_of_drift(seeds[keep], step)
    if not _checks.traced(fitted):
        _warn_of_wrapping(seeds, fitted)
    spectrum = measured(fitted)
    misfit, worst = (x.reshape(batch) for x in _errors(spectrum, goals))
    converged = (misfit <= limits[0]) & (worst <= limits[1])
    return Match(fitted.reshape(*batch, n), misfit, converged, worst, spectrum.reshape(batch + own))
