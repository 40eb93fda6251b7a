"""Equivalent-linear site response."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._buckets import power_of_two
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._fixed_point import fixed_point
from jaxseis._limits import LARGEST_GROWTH, LARGEST_STRAIN
from jaxseis._numerics import peak, propagate_nan
from jaxseis.signal import padded_length
from jaxseis.site._curves import Curves, HardinDrnevich, Soils, checked_soils, soften
from jaxseis.site._profile import Profile, checked_profile
from jaxseis.site._propagation import batch_shape, checked_cutoff, over_members
from jaxseis.site._shortcut import peak_between_samples, shortened
from jaxseis.site._spectral import Input, end_motions, largest, strain_histories, transform
from jaxseis.site._waves import KINDS, checked_depths


class EquivalentLinear(NamedTuple):
    """The result of `equivalent_linear`.

    Attributes:
        acc: the motion at the surface in gal, ``(..., n)``.
        profile: the strain-compatible profile. `propagate` through it gives the motion at any depth.
        strain: the peak shear strain at the middle of each layer, as a fraction, ``(..., layers)``.
        misfit: the largest relative change of a strain that one more iteration would make.
        iterations: the number of times that the strains were updated.
        converged: whether the misfit is within the tolerance. It is also false where a record given above the
            base has grown more than fivefold on its way down, since the strains then come from amplified noise.
    """

    acc: jax.Array
    profile: Profile
    strain: jax.Array
    misfit: jax.Array
    iterations: jax.Array
    converged: jax.Array


class _Problem(NamedTuple):
    """One column and one record. ``short`` is the record's approximation, if it has one."""

    profile: Profile
    soils: Soils
    ratio: jax.Array
    whole: Input
    short: Input | None


def _compatible(log_strain: jax.Array, problem: _Problem) -> Profile:
    _, vs, _, damping = profile = problem.profile
    modulus, softened = soften(problem.soils, log_strain, damping[:-1])
    return profile._replace(
        vs=vs * jnp.append(jnp.sqrt(modulus), 1), damping=jnp.append(softened, damping[-1])
    )


def _effective(log_strain: jax.Array, problem: _Problem, reference: str, rough: bool = False) -> jax.Array:
    """The logarithm of the effective strain in the soil that is compatible with a given one."""
    source = problem.short if rough and problem.short is not None else problem.whole
    histories = strain_histories(_compatible(log_strain, problem), source, reference)
    return jnp.log(problem.ratio * (peak_between_samples if rough else largest)(histories) + 1e-18)


def _softening(log_strain: jax.Array, problem: _Problem) -> jax.Array:
    """``-d ln G / d ln strain``, which is how a layer's strain would feed on itself at a constant stress."""
    modulus, change = jax.jvp(
        lambda x: soften(problem.soils, x, problem.profile.damping[:-1])[0],
        (log_strain,),
        (jnp.ones_like(log_strain),),
    )
    return -change / modulus


@partial(jit, static="reference size most")
def _solve(
    profile: Profile,
    acc: jax.Array,
    n: Any,
    soils: Soils,
    settings: Any,
    reference: str,
    size: int,
    most: int,
) -> tuple[EquivalentLinear, jax.Array, jax.Array]:
    """The result, and each member's `leftover` and growth on the way down."""
    dt, ratio, reference_depth, max_frequency, tolerance = settings
    exact = partial(_effective, reference=reference)

    def one(profile: Profile, acc: jax.Array) -> tuple[EquivalentLinear, jax.Array, jax.Array]:
        whole = transform(acc, dt, size, max_frequency, reference_depth)
        short = shortened(*jax.lax.stop_gradient((acc, n, dt, whole)))
        problem = _Problem(profile, soils, ratio, whole, short)
        rough = None if short is None else partial(exact, rough=True)
        start = jnp.full_like(profile.thickness, -40)
        log_strain, misfit, steps = fixed_point(
            exact, problem, start, tolerance, most, slope=_softening, rough=rough
        )
        log_strain = propagate_nan(log_strain, misfit)
        final = _compatible(log_strain, problem)
        surface, outcrop = end_motions(final, whole, reference)
        growth = jnp.zeros_like(misfit)
        if reference_depth is not None:
            growth = jax.lax.stop_gradient(largest(outcrop) / (2 / sum(KINDS[reference]) * peak(acc) + 1e-30))
        converged = (misfit <= tolerance) & (growth <= LARGEST_GROWTH)
        result = EquivalentLinear(
            surface[: len(acc)], final, jnp.exp(log_strain) / ratio, misfit, steps, converged
        )
        return result, _checks.leftover(surface, n), growth

    return over_members(one, profile, acc)


def _warn(result: EquivalentLinear, growth: jax.Array, soils: Soils, ratio: Any, most: int) -> None:
    strain = np.asarray(result.strain).reshape(-1, result.strain.shape[-1]).max(0)
    if not np.isfinite(strain).all():
        raise ValueError("the strains grew without bound on the way down: set or lower max_frequency")
    if strain.max() > LARGEST_STRAIN:
        _checks.warn(
            f"the peak strain is {100 * strain.max():.3g} % in layer {strain.argmax() + 1}, and the "
            f"equivalent-linear method holds up to about {100 * LARGEST_STRAIN:g} %: use a nonlinear analysis"
        )
    last = np.minimum(np.asarray(soils.modulus_strain)[:, -1], np.asarray(soils.damping_strain)[:, -1])
    if (beyond := np.log(np.asarray(ratio) * strain) > last).any():
        _checks.warn(f"the strain in layer {beyond.argmax() + 1} lies beyond the last point of its curves")
    runaway = ~(np.asarray(growth) <= LARGEST_GROWTH)
    if runaway.any():
        _checks.warn(
            f"the motion grows {np.asarray(growth).max():.3g} times on the way down, so it is amplified noise: "
            "set or lower max_frequency (--max-frequency)"
        )
    if (unsettled := ~np.asarray(result.converged) & ~runaway).any():
        _checks.warn(
            f"the strains have not settled after {most} iterations, and still change by up to "
            f"{100 * np.asarray(result.misfit)[unsettled].max():.2g} %: raise max_iterations (--max-iterations)"
        )


def equivalent_linear(
    profile: Profile,
    curves: Curves | HardinDrnevich | Sequence[Curves | HardinDrnevich | None],
    acc: Values,
    dt: Values,
    *,
    reference: str = "outcrop",
    reference_depth: Values | None = None,
    strain_ratio: Values = 0.65,
    max_frequency: Values | None = None,
    tolerance: float = 1e-3,
    max_iterations: int = 100,
    pad: int | None = None,
) -> EquivalentLinear:
    """Site response with each layer's modulus and damping made compatible with its strain, as in SHAKE.

    The effective strain is ``strain_ratio`` times the peak at the middle of a layer, so split thick layers
    (`split_layers`). The half-space stays linear. Batches of profiles and of records broadcast, and
    derivatives come from the equation that the converged strains obey. Outside ``jit``, warns of strains above
    1 %, where the method fails, and of members that have not converged.

    Args:
        profile: the soil at small strain.
        curves: `Curves` or `HardinDrnevich` for all layers, or a list with one of them, or None for a linear
            layer, for each layer above the half-space.
        acc: the reference motion in gal, ``(..., n)``.
        dt: s.
        reference, reference_depth, max_frequency, pad: as in `propagate`.
        strain_ratio: the effective strain over the peak.
        tolerance: on the relative change of every strain in one iteration.
        max_iterations: the maximum number of iterations (static).

    >>> from jaxseis.site import HardinDrnevich
    >>> acc = 200 * np.sin(np.arange(512) * 0.1) * np.hanning(512)
    >>> profile = Profile([5.0, 5.0], [150.0, 200.0, 600.0], 1800.0, 0.02)
    >>> result = equivalent_linear(profile, HardinDrnevich(1e-3, 0.2), acc, 0.01)
    >>> bool(result.converged), round(float(result.profile.vs[1]))
    (True, 170)
    """
    _checks.choice("reference", reference, KINDS)
    acc = _checks.record(acc)
    dtype = _checks.float_dtype(profile, acc)
    profile = checked_profile(profile, dtype)
    batch_shape(profile, acc)
    if (layers := profile.thickness.shape[-1]) == 0:
        raise ValueError("the profile has no layer above its half-space, so nothing can soften")
    soils = checked_soils(curves, layers, dtype)
    ratio = _checks.checked(
        "strain_ratio", strain_ratio, lambda r: (r > 0) & (r <= 1), "lie in (0, 1]", dtype
    )
    settings = (
        _checks.time_step(dt, dtype),
        _checks.scalar("strain_ratio", ratio),
        checked_depths(None, reference_depth, dtype)[1],
        checked_cutoff(max_frequency, dtype),
        _checks.positive("tolerance", _checks.static("tolerance", tolerance), dtype),
    )
    most, size = _checks.count("max_iterations", max_iterations), padded_length(acc.shape[-1], pad)
    result, share, growth = _solve(
        profile, *power_of_two(acc.astype(dtype)), soils, settings, reference, size, most
    )
    result = result._replace(acc=jax.lax.slice_in_dim(result.acc, 0, acc.shape[-1], axis=-1))
    if not _checks.traced(result, soils, ratio) and share.size:
        _warn(result, growth, soils, ratio, most)
        _checks.warn_of_ringing(np.asarray(share).max())
    return result
