"""The arguments of spectral matching, checked and laid out one member after another."""

import math
from typing import Any, NamedTuple

import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values

_CYCLES = 2  # of the longest period, for which a record must last


class Problem(NamedTuple):
    """What is to be matched. Arrays that are not traced are NumPy's, so that arranging them compiles nothing.

    Attributes:
        seeds: ``(members, components, n)``, in gal.
        targets: ``(members, dampings, periods)``, in gal.
        onsets: ``(members,)``, in samples, or None.
        dt, periods: in s.
        damping: ``(dampings, 1)``.
        tolerance: on the rms and on the worst misfit.
        batch: the caller's shape for the members.
        spectrum: the caller's shape for one spectrum.
    """

    seeds: Any
    targets: Any
    onsets: Any
    dt: float
    periods: np.ndarray
    damping: Any
    tolerance: Any
    batch: tuple[int, ...]
    spectrum: tuple[int, ...]


def _checked_periods(periods: Values, dt: float, n: int) -> np.ndarray:
    """Static periods that a record of this step and length can be matched at."""
    grid = np.atleast_1d(_checks.non_negative("periods", _checks.static("periods", periods), np.float64))
    if grid.ndim != 1 or not grid.size:
        raise ValueError(f"periods must be a list of one or more periods, but has shape {grid.shape}")
    if grid.min() < 2 * dt * (1 - 1e-6):
        raise ValueError(
            f"the target's period of {grid.min():g} s lies above the Nyquist frequency of {0.5 / dt:g} Hz: "
            f"leave out the periods below {2 * dt:g} s, or use a smaller time step (signal.resample)"
        )
    if n * dt < _CYCLES * grid.max() * (1 - 1e-6) or n < 16:
        raise ValueError(
            f"the record of {n * dt:g} s is too short for the longest period of {grid.max():g} s: lengthen it "
            f"with zeros to at least {max(_CYCLES * grid.max(), 16 * dt):g} s, or leave out the long periods"
        )
    return grid


def _checked_target(target: Values, damping: Values, count: int, dtype: Any) -> tuple[Any, Any]:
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


def checked_problem(
    acc: Any,
    dt: float,
    periods: Values,
    target: Values,
    damping: Values,
    tolerance: tuple[float, float],
    onset: Values | None,
) -> Problem:
    """The problem for checked records ``acc`` ``(..., components, n)``."""
    n, dtype, step = acc.shape[-1], acc.dtype, _checks.static_step(dt)
    grid = _checked_periods(periods, step, n)
    target, damping = _checked_target(target, damping, len(grid), dtype)
    limits = _checks.positive("tolerance", tolerance, dtype)
    if limits.shape != (2,):
        raise ValueError(f"tolerance must be a pair (rms, worst), but is {tolerance}")
    latest = n * step - _CYCLES * grid.max() * (1 - 1e-6)
    rule = f"lie from 0 to {latest:.4g} s, which leaves twice the longest period"
    first = _checks.checked(
        "onset", 0.0 if onset is None else onset, lambda t: (t >= 0) & (t <= max(latest, 0)), rule, dtype
    )
    own = target.shape[-max(damping.ndim, 1) :]
    try:
        batch = np.broadcast_shapes(acc.shape[:-2], target.shape[: -len(own)], first.shape)
    except ValueError:
        raise ValueError(
            f"the batches of the records {acc.shape[:-2]}, the target {target.shape[: -len(own)]} and the onset "
            f"{first.shape} do not broadcast"
        ) from None

    def members(x: Any, shape: tuple[int, ...]) -> Any:
        return _checks.array_module(x).broadcast_to(x, batch + shape).reshape(math.prod(batch), *shape)

    seeds, onsets = members(acc, acc.shape[-2:]), members(first, ()) / step
    if not _checks.traced(seeds, onsets):
        _refuse_silence(seeds, onsets)
    targets = members(target, own).reshape(len(seeds), damping.size, len(grid))
    return Problem(
        seeds,
        targets,
        None if onset is None else onsets,
        step,
        grid,
        damping.reshape(-1, 1),
        limits,
        batch,
        own,
    )


def _refuse_silence(seeds: np.ndarray, onsets: np.ndarray) -> None:
    moving = (seeds != seeds[..., -1:]) & (np.arange(seeds.shape[-1]) >= onsets[:, None, None])
    for member, component in np.argwhere(~moving.any(-1))[:1]:
        name = "acc" if seeds.shape[1] == 1 else f"acc{component + 1}"
        where = " after its onset" * bool(onsets[member]) + f" in member {member}" * (len(seeds) > 1)
        raise ValueError(f"{name} is silent (or constant){where}, so there is no motion to match")
