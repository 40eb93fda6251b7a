"""Equivalent-linear site response."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis.signal import padded_length
from jaxseis.site._curves import Curves, HardinDrnevich, Soils, checked_soils, soften
from jaxseis.site._profile import Profile, checked_profile
from jaxseis.site._propagation import (
    batch_shape,
    checked_cutoff,
    grid,
)
from jaxseis.site._waves import KINDS, checked_depths, motion_ratio, strain_ratio

#: The peak strain beyond which a linear soil is no fair stand-in.
_LARGEST_STRAIN = 0.01


class EquivalentLinear(NamedTuple):
    """The result of `equivalent_linear`.

    Attributes:
        acc: the motion at the surface in gal, ``(..., n)``.
        profile: the strain-compatible profile. `propagate` through it gives the motion at any depth.
        strain: the peak shear strain at the middle of each layer, as a fraction, ``(..., layers)``.
        misfit: the largest relative change of a strain that one more pass would make.
        iterations: the passes made.
        converged: whether the misfit is within the tolerance.
    """

    acc: jax.Array
    profile: Profile
    strain: jax.Array
    misfit: jax.Array
    iterations: jax.Array
    converged: jax.Array


def _iterate(f: Callable[..., Any], start: jax.Array, tolerance: Any, most: int, relative: bool) -> Any:
    """Repeat ``x = f(x)`` until it settles. Returns x, and the number of passes."""

    def step(state: Any) -> Any:
        x = f(state[0])
        return x, jnp.abs(x - state[0]).max(), state[2] + 1

    def unsettled(state: Any) -> jax.Array:
        return (state[1] > tolerance * (jnp.abs(state[0]).max() if relative else 1)) & (state[2] < most)

    x, _, passes = jax.lax.while_loop(
        unsettled, step, (start, jnp.array(np.inf, start.dtype), jnp.zeros((), start.dtype))
    )
    return x, passes


def _fixed_point(f: Callable[..., Any], start: jax.Array, tolerance: Any, most: int) -> Any:
    """`_iterate`, differentiated through ``x = f(x)``, whose linear form settles at the same rate."""

    def invert(apply: Callable[..., Any], b: jax.Array) -> jax.Array:
        close = 100 * jnp.finfo(b.dtype).eps
        return _iterate(lambda x: x + b - apply(x), b, close**0.75, 4 * most, True)[0]

    return jax.lax.custom_root(
        lambda x: x - f(x),
        start,
        lambda gap, x: _iterate(lambda x: x - gap(x), x, tolerance, most, False),
        lambda apply, b: jax.lax.custom_linear_solve(apply, b, invert, invert),
        has_aux=True,
    )


@partial(jax.jit, static_argnames=("reference", "size", "most"))
def _solve(
    profile: Profile, acc: jax.Array, soils: Soils, settings: Any, reference: str, size: int, most: int
) -> tuple[EquivalentLinear, jax.Array]:
    dt, ratio, reference_depth, max_frequency, tolerance = settings
    freqs, keep = grid(size, dt, max_frequency)

    def one(profile: Profile, acc: jax.Array) -> tuple[EquivalentLinear, jax.Array]:
        spectrum = jnp.fft.rfft(acc, size)

        def compatible(log_strain: jax.Array) -> Profile:
            modulus, damping = soften(soils, log_strain, profile.damping[:-1])
            vs = profile.vs.at[:-1].multiply(jnp.sqrt(modulus), unique_indices=True)
            return profile._replace(vs=vs, damping=profile.damping.at[:-1].set(damping))

        @jax.jit
        def effective(log_strain: jax.Array) -> jax.Array:
            per_gal = strain_ratio(compatible(log_strain), freqs, reference, reference_depth, keep) / 100
            history = jnp.abs(jnp.fft.irfft(per_gal * spectrum, size))
            peak = jnp.take_along_axis(history, history.argmax(-1)[:, None], -1)[:, 0]
            return jnp.log(ratio * peak + 1e-18)

        log_strain, passes = _fixed_point(effective, jnp.full_like(profile.thickness, -40), tolerance, most)
        misfit = jnp.abs(effective(jax.lax.stop_gradient(log_strain)) - log_strain).max()
        final = compatible(log_strain)
        surface = motion_ratio(final, freqs, None, "within", reference, reference_depth, keep)
        history = jnp.fft.irfft(surface * spectrum, size)
        strain, misfit = jnp.exp(log_strain) / ratio, jax.lax.stop_gradient(misfit)
        result = history[: len(acc)], final, strain, misfit, passes.astype(jnp.int32), misfit <= tolerance
        return EquivalentLinear(*result), _checks.leftover(history, len(acc))

    batch = jnp.broadcast_shapes(profile.vs.shape[:-1], acc.shape[:-1])
    mapped: Any = one
    for _ in batch:
        mapped = jax.vmap(mapped)
    result, share = mapped(*jax.tree.map(lambda x: jnp.broadcast_to(x, batch + x.shape[-1:]), (profile, acc)))
    return result, share.max()


def _warn(result: EquivalentLinear, soils: Soils, ratio: Any, most: int) -> None:
    strain = np.asarray(result.strain).reshape(-1, result.strain.shape[-1]).max(0)
    if not np.isfinite(strain).all():
        raise ValueError("the strains grew without bound on the way down: set or lower max_frequency")
    if strain.max() > _LARGEST_STRAIN:
        _checks.warn(
            f"the peak strain is {100 * strain.max():.3g} % in layer {strain.argmax() + 1}, and the "
            f"equivalent-linear method holds up to about {100 * _LARGEST_STRAIN:g} %: use a nonlinear analysis"
        )
    last = np.minimum(soils.modulus_strain[:, -1], soils.damping_strain[:, -1])
    if (beyond := np.log(ratio * strain) > last).any():
        _checks.warn(f"the strain in layer {beyond.argmax() + 1} lies beyond the last point of its curves")
    if not np.all(result.converged):
        _checks.warn(
            f"the strains have not settled after {most} iterations, and still change by up to "
            f"{100 * np.max(result.misfit):.2g} %: raise max_iterations (--max-iterations)"
        )


def equivalent_linear(
    profile: Profile,
    curves: Curves | HardinDrnevich | Sequence[Curves | HardinDrnevich],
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
    derivatives come from the equation that the converged strains obey. A plain call warns of strains above
    1 %, where the method fails, and of members that have not converged.

    Args:
        profile: the soil at small strain.
        curves: `Curves` or `HardinDrnevich` for all layers, or a list with one of them, or None for a linear
            layer, for each layer above the half-space.
        acc: the reference motion in gal, ``(..., n)``.
        dt: s.
        reference, reference_depth, max_frequency, pad: as in `propagate`.
        strain_ratio: the effective strain over the peak.
        tolerance: on the relative change of every strain in one pass.
        max_iterations: static.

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
    result, share = _solve(profile, acc.astype(dtype), soils, settings, reference, size, most)
    if not _checks.traced(result, soils, ratio):
        _warn(result, soils, ratio, most)
    _checks.warn_of_ringing(share)
    return result
