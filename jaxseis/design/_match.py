"""Spectral matching of one component, or of a pair of horizontals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import propagate_nan, safe_sqrt, standard_promotion
from jaxseis.design._fourier.fit import by_fourier
from jaxseis.design._problem import Problem, checked_problem
from jaxseis.design._wavelet.fit import by_wavelets
from jaxseis.measures import pseudo_acceleration, response_spectrum, rotd

_ORDERS = {"psa": 0, "sa": 2}  # of the response, as a derivative of displacement
_ITERATIONS = {"fourier": 120, "wavelet": 24}
_RELEASED_ITERATIONS = _checks.Default(120)
_OWN_SPECTRUM = 1e-3
_MOST_WRAPPED = 0.05


class Match(NamedTuple):
    """Matched motions, and their fit as `jaxseis.measures.response_spectrum` or `jaxseis.measures.rotd` gives it.

    Attributes:
        acc: ``(..., n)``, or ``(..., 2, n)`` for pairs, in gal.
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


@jit
@standard_promotion
def _errors(spectrum: jax.Array, targets: jax.Array, tolerance: jax.Array) -> tuple[jax.Array, ...]:
    """Each member's rms misfit, whether it converged, and its worst misfit."""
    error = spectrum / targets - 1
    misfit = safe_sqrt(jnp.mean(error**2, (1, 2)))
    worst = propagate_nan(jnp.abs(error).max((1, 2)), misfit)
    return misfit, (misfit <= tolerance[0]) & (worst <= tolerance[1]), worst


def _unless_scaling_fits(problem: Problem, fitted: Any, spectrum: Any) -> Any:
    """``fitted``, but just the scaled seed where its ``spectrum`` already has the target's shape."""
    xp = _checks.array_module(problem, fitted, spectrum)
    ratio = xp.asarray(spectrum) / problem.targets
    mean, limit = ratio.mean((1, 2), keepdims=True), xp.minimum(problem.tolerance.min(), _OWN_SPECTRUM)
    same = (abs(ratio - 1) <= limit).all((1, 2), keepdims=True)
    # One period has no shape.
    scaled = (abs(ratio - mean) < limit * mean).all((1, 2), keepdims=True) & (len(problem.periods) > 1)
    keep = same | scaled
    if xp is np and keep.any():
        _warn_of_drift(problem.seeds[keep.ravel()])
    return xp.where(keep, problem.seeds / xp.where(scaled & ~same, mean, 1), fitted)


def _result(problem: Problem, fitted: Any, measure: Callable[[Any], jax.Array]) -> Match:
    """The ``fitted`` motions with their fit, in the caller's shapes. ``measure`` gives motions' spectra."""
    if problem.onsets is None and len(fitted):
        fitted = _unless_scaling_fits(problem, fitted, measure(problem.seeds))
    spectrum = measure(fitted) if len(fitted) else problem.targets
    fitted = propagate_nan(fitted, problem.damping.sum()) if _checks.traced(problem.damping) else fitted
    motion = fitted.shape[1:] if fitted.shape[1] > 1 else fitted.shape[2:]
    parts = fitted, *_errors(spectrum, problem.targets, problem.tolerance), spectrum
    xp, shapes = _checks.array_module(parts), (motion, (), (), (), problem.spectrum)
    shaped = [xp.asarray(x).reshape(problem.batch + shape) for x, shape in zip(parts, shapes, strict=True)]
    return Match(*jax.device_put(shaped))


def _warn_of_drift(acc: np.ndarray) -> None:
    velocity = np.cumsum(acc, -1, dtype=float)
    v, d = np.abs(velocity), np.abs(np.cumsum(velocity, -1))
    if (v[..., -1] > 0.01 * v.max(-1)).any() or (d[..., -1] > 0.05 * d.max(-1)).any():
        _checks.warn(
            "a record whose spectrum already has the target's shape is only scaled, and this one does not end "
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
            f"matching moved over {_MOST_WRAPPED:.0%} of the energy into the last tenth{which}, because it "
            'lengthened the motion past the ends of the record: use method="wavelet", loosen the tolerance, or '
            "add zeros at both ends first"
        )


def match(
    acc: Values,
    dt: float,
    periods: Values,
    target: Values,
    damping: Values = 0.05,
    *,
    method: str = "fourier",
    measure: str = "psa",
    tolerance: tuple[float, float] = (0.015, 0.05),
    iterations: int = _RELEASED_ITERATIONS,
    onset: Values | None = None,
    max_iterations: int | None = None,
) -> Match:
    """Change a motion until its response spectrum meets a target.

    ``method="wavelet"`` filters the seed smoothly, and then adds small wavelets just before the oscillators' peaks.
    It keeps the seed's onset and duration, fits most closely, and also fits between the periods. Zeros before the
    seed stay zero, and so do those after it, unless it shakes for less than four times the longest period.

    ``method="fourier"`` multiplies the ``rfft`` by a positive gain from ``1 / max(periods)`` Hz up, so the phase
    stays (Sato, Murono and Nishimura). That lengthens the motion, and what passes one end of the record reappears
    at the other, so pad the seed with zeros at both ends. Outside ``jit``, warns if it needs more padding.

    With either method the seed's drift is removed, and the first and last samples and the final velocity and
    displacement are zero. A seed whose spectrum is a multiple of the target, within 0.1 %, is only scaled.
    Check ``converged``: not every seed can meet every target.

    Args:
        acc: ``(..., n)`` in gal, at any scale, lasting at least twice the longest period. Prefer a batch to
            ``jax.vmap``, under which no member can stop early.
        dt: the time step in s; static.
        periods: in s, from ``2 dt`` up; static.
        target: in gal, ``(..., periods)``. With a list of dampings it is ``(..., dampings, periods)``.
        damping: a fraction, or a list of them to be matched at once.
        method: ``"fourier"`` or ``"wavelet"``.
        measure: ``"psa"`` (pseudo-acceleration) or ``"sa"`` (absolute acceleration).
        tolerance: the rms and the worst relative misfit at which a motion counts as converged. The wavelets aim
            at about a quarter of the first and half of the second.
        iterations: an older name for ``max_iterations``.
        onset: a time in s for each motion, before which the result is zero. The Fourier phase is then kept
            only approximately.
        max_iterations: the limit for each motion; static. It is 120 for ``"fourier"`` and 24 for ``"wavelet"``
            by default. Derivatives follow the iterations taken.

    >>> time, periods = 0.01 * np.arange(2400), np.geomspace(0.3, 2, 12)
    >>> seed = np.random.default_rng(0).normal(size=2400) * np.exp(-((time - 10) ** 2) / 20)
    >>> result = match(seed, 0.01, periods, 300 / periods, method="wavelet", measure="sa")
    >>> bool(result.converged), result.acc.shape
    (True, (2400,))
    """
    default, order = (
        _ITERATIONS[_checks.choice("method", method, _ITERATIONS)],
        _ORDERS[_checks.choice("measure", measure, _ORDERS)],
    )
    given = None if isinstance(iterations, _checks.Default) else iterations
    most = _checks.renamed_count("max_iterations", max_iterations, "iterations", given, default)
    acc = _checks.record(acc)
    records = _checks.array_module(acc).asarray(acc)[..., None, :]
    problem = checked_problem(records, dt, periods, target, damping, tolerance, onset)

    def spectrum(motions: Any) -> jax.Array:
        arguments = motions[:, 0], problem.dt, problem.periods, problem.damping
        return pseudo_acceleration(*arguments) if measure == "psa" else response_spectrum(*arguments).sa

    fitted = (by_wavelets if method == "wavelet" else by_fourier)(problem, order, most)
    result = _result(problem, fitted, spectrum)
    if method == "fourier" and not _checks.traced(result):
        _warn_of_wrapping(problem.seeds[:, 0], np.asarray(result.acc).reshape(-1, acc.shape[-1]))
    return result


def match_pair(
    acc1: Values,
    acc2: Values,
    dt: float,
    periods: Values,
    target: Values,
    damping: Values = 0.05,
    *,
    percentile: float = 100,
    tolerance: tuple[float, float] = (0.015, 0.05),
    onset: Values | None = None,
    max_iterations: int = _ITERATIONS["wavelet"],
) -> Match:
    """Change two horizontal components together until their RotD100 or RotD50 spectrum meets a target.

    This is `match` with ``method="wavelet"``. Both components pass through one filter, and each wavelet acts along
    the direction of the peak that it moves. The ratio of their rms amplitudes stays within 10 % of the seed's, and
    their correlation within the seed's or 0.1. Neither follows the target on its own.
    Match a vertical to its own target with `match`.

    Args:
        acc1, acc2: perpendicular horizontal components of one shape ``(..., n)`` and one time step, in gal.
        dt, periods, damping, tolerance, onset, max_iterations: as in `match`.
        target: pseudo-acceleration in gal, ``(..., periods)`` or ``(..., dampings, periods)``.
        percentile: 100 for RotD100, or 50 for RotD50; static.

    Returns:
        A `Match` whose ``acc`` is ``(..., 2, n)``, and whose ``spectrum`` is that of `jaxseis.measures.rotd`.
    """
    median = _checks.choice("percentile", _checks.static("percentile", percentile).tolist(), (50, 100)) == 50
    if np.shape(dt) == (2,):
        raise ValueError(
            f"dt must be the one time step of both components, but is {dt}: use signal.resample on one"
        )
    first, second = _checks.record(acc1, "acc1"), _checks.record(acc2, "acc2")
    if first.shape != second.shape:
        raise ValueError(
            f"acc1 and acc2 must have one shape, but have {first.shape} and {second.shape}: give them one time step "
            "(signal.resample), and pad the shorter with zeros (io.stack)"
        )
    dtype = _checks.float_dtype(first, second)
    pairs = _checks.array_module(first, second).stack([first.astype(dtype), second.astype(dtype)], -2)
    problem = checked_problem(pairs, dt, periods, target, damping, tolerance, onset)

    def spectrum(motions: Any) -> jax.Array:
        return rotd(
            motions[:, 0], motions[:, 1], problem.dt, problem.periods, problem.damping, percentile=percentile
        )

    most = _checks.count("max_iterations", max_iterations)
    return _result(problem, by_wavelets(problem, _ORDERS["psa"], most, median), spectrum)
