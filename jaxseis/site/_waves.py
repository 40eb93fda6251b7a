"""Vertically travelling SH waves in layers.

In a layer the motion is ``A exp(ikz) + B exp(-ikz)``, times ``exp(iwt)``: A travels up and B down. The
recursion carries the reflection ``r = B / A``, which is bounded, where the usual one lets A and B overflow.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._numerics import propagate_nan
from jaxseis.site._profile import Profile, checked_profile, tops
from jaxseis.site._surface import surface_over_base, turn

#: Each kind of motion as the weights of the up-going and the down-going wave.
KINDS = {"outcrop": (2, 0), "within": (1, 1), "incident": (1, 0)}


def _constants(profile: Profile) -> tuple[jax.Array, jax.Array]:
    """Each layer's complex slowness, and each interface's impedance above over that below."""
    velocity = profile.vs * jnp.sqrt(1 + 2j * profile.damping)
    impedance = profile.density * velocity
    return 1 / velocity, impedance[:-1] / impedance[1:]


def _cross(reflection: jax.Array, contrast: jax.Array) -> tuple[jax.Array, jax.Array]:
    """From ``r`` just above an interface: ``r`` just below it, and A above over A below."""
    # Written in 1 - r, so that f = 0 gives exactly 1 for both, whatever the number of layers.
    stress = contrast * (1 - reflection)
    up = 1 + reflection + stress
    passed = 2 * up.conj() * (1 / (up.real**2 + up.imag**2))
    return 1 - stress * passed, passed


class Field(NamedTuple):
    """The waves at the top of each layer: ``A = phase * exp(level)``, and ``B = reflection * A``."""

    top: jax.Array
    slowness: jax.Array
    freqs: jax.Array
    reflection: jax.Array
    phase: jax.Array
    level: jax.Array


def _sink(waves: Any, time: jax.Array, freqs: Any) -> Any:
    """The waves further down in one layer, a complex travel time away."""
    phase, level, reflection = waves
    back, decay = jax.lax.complex(*turn(-time.real * freqs)), 2 * np.pi * time.imag * freqs
    return phase * back.conj(), level - decay, reflection * back * back * jnp.exp(2 * decay)


def field(profile: Profile, freqs: jax.Array) -> Field:
    """The waves of one profile, at frequencies ``(f,)``."""
    slowness, contrast = _constants(profile)

    def step(carry: Any, layer: Any) -> Any:
        phase, level, reflection = _sink(carry, layer[0], freqs)
        reflection, passed = _cross(reflection, layer[1])
        square = passed.real**2 + passed.imag**2
        return (phase * passed.conj() * jax.lax.rsqrt(square), level - jnp.log(square) / 2, reflection), carry

    one = jnp.ones(freqs.shape, slowness.dtype)
    layers = (profile.thickness * slowness[:-1], contrast)
    last, rest = jax.lax.scan(step, (one, jnp.zeros_like(freqs), one), layers)
    phase, level, reflection = (jnp.concatenate([a, b[None]]) for a, b in zip(rest, last, strict=True))
    return Field(tops(profile.thickness), slowness, freqs, reflection, phase, level)


def _at(waves: Field, depth: jax.Array) -> Any:
    """Phase, level, reflection and slowness at depths. An interface belongs to the layer below it."""
    # The margin keeps a depth that was summed in another float width on its interface.
    layer = (waves.top[1:] <= depth[..., None] * (1 + 1e-6)).sum(-1)
    slowness = waves.slowness[layer][..., None]
    time = (depth - waves.top[layer])[..., None] * slowness
    start = waves.phase[layer], waves.level[layer], waves.reflection[layer]
    return *_sink(start, time, waves.freqs), slowness


def _ratio(
    waves: Field, depth: jax.Array, reference: str, reference_depth: Any, keep: Any
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """A at ``depth`` over the reference motion, and the reflection and the slowness there."""
    phase, level, reflection, slowness = _at(waves, depth)
    phase0, level0, reflection0, _ = _at(waves, waves.top[-1] if reference_depth is None else reference_depth)
    up, down = KINDS[reference]
    # Masked before the exponential, which may overflow at the frequencies that a deconvolution drops.
    size = keep * jnp.exp(keep * (level - level0))
    return phase * size / (phase0 * (up + down * reflection0)), reflection, slowness


def motion_ratio(
    profile: Profile, freqs: Any, depth: Any, motion: str, reference: str, reference_depth: Any, keep: Any = 1
) -> jax.Array:
    """The transfer function of one profile, ``(*depth.shape, f)``. ``keep`` is 0 at frequencies to drop."""
    if depth is None and reference_depth is None:
        slowness, contrast = _constants(profile)
        ratio = surface_over_base(profile.thickness * slowness[:-1], contrast, freqs, KINDS[reference])
        return ratio * (keep * sum(KINDS[motion]) / 2)
    depth = jnp.zeros((), freqs.dtype) if depth is None else depth
    ratio, reflection, _ = _ratio(field(profile, freqs), depth, reference, reference_depth, keep)
    up, down = KINDS[motion]
    return ratio * (up + down * reflection)


def strain_ratio(profile: Profile, freqs: Any, reference: str, reference_depth: Any, keep: Any) -> jax.Array:
    """Shear strain at the middle of each layer for 1 m/s2 of the reference motion, ``(layers, f)``."""
    waves = field(profile, freqs)
    middle = waves.top[:-1] + profile.thickness / 2
    ratio, reflection, slowness = _ratio(waves, middle, reference, reference_depth, keep)
    moving = -1j * slowness * ratio * (1 - reflection) / (2 * np.pi * jnp.where(freqs == 0, 1, freqs))
    mass = profile.density[:-1] * profile.thickness
    still = 2 * ((jnp.cumsum(mass) - mass / 2) / profile.density[:-1])[:, None] * slowness**2 * ratio
    return jnp.where(freqs == 0, still, moving)


def over_profiles(f: Callable[[Profile], Any], profile: Profile) -> Any:
    """``f`` of each profile in a batch. A NaN anywhere in a profile reaches all of its result."""

    def one(profile: Profile) -> Any:
        return f(profile._replace(vs=propagate_nan(profile.vs, *(x.sum() for x in profile))))

    mapped = one
    for _ in profile.vs.shape[:-1]:
        mapped = jax.vmap(mapped)  # type: ignore[assignment]
    return mapped(profile)


def checked_depths(depth: Any, reference_depth: Any, dtype: Any) -> tuple[Any, Any]:
    """The two depths. ``None`` stands for the surface in the first, and for the base in the second."""
    at_surface = depth is None or (isinstance(depth, int | float) and depth == 0)
    depth = None if at_surface else _checks.non_negative("depth", depth, dtype)
    if reference_depth is not None:
        reference_depth = _checks.non_negative("reference_depth", reference_depth, dtype)
        _checks.scalar("reference_depth", reference_depth)
    return depth, reference_depth


@partial(jax.jit, static_argnames=("motion", "reference"))
def _transfer(
    profile: Profile, freqs: Any, depth: Any, reference_depth: Any, motion: str, reference: str
) -> Any:
    flat = freqs.ravel()
    ratio = over_profiles(
        lambda p: propagate_nan(motion_ratio(p, flat, depth, motion, reference, reference_depth), p.vs[0]),
        profile,
    )
    return ratio.reshape(ratio.shape[:-1] + freqs.shape)


def transfer_function(
    profile: Profile,
    freqs: Values,
    *,
    reference: str = "outcrop",
    depth: Values = 0.0,
    motion: str = "within",
    reference_depth: Values | None = None,
) -> jax.Array:
    """The complex ratio of two motions in a layered profile: by default, the surface over the base.

    With A the up-going and B the down-going SH wave at a depth, a motion is ``"outcrop"`` (2A: what that
    ground would do as a free surface), ``"within"`` (A + B: what a borehole sensor records) or
    ``"incident"`` (A). The modulus is ``G (1 + 2ih)``. Signs follow ``numpy.fft``, so a delay is a negative
    phase. For one layer, with ``k = w / Vs*`` and the impedance ratio ``a = (rho Vs*)_soil / (rho Vs*)_rock``,
    the outcrop ratio is ``1 / (cos kH + i a sin kH)``.

    Args:
        profile: one profile, or a batch.
        freqs: Hz, zero or more.
        reference: the kind of motion in the denominator.
        depth: of the numerator, in m; one or many. An interface belongs to the layer below it.
        motion: the kind of motion in the numerator.
        reference_depth: of the denominator, in m. The default is the top of the half-space.

    Returns:
        An array of shape ``(*batch, *depth.shape, *freqs.shape)``.

    >>> profile = Profile(thickness=[20.0], vs=[200.0, 800.0], density=[1800.0, 1800.0], damping=0.0)
    >>> round(float(abs(transfer_function(profile, 2.5))), 3)
    4.0
    """
    _checks.choice("reference", reference, KINDS)
    _checks.choice("motion", motion, KINDS)
    dtype = _checks.float_dtype(profile, freqs)
    freqs = _checks.non_negative("freqs", freqs, dtype)
    depths = checked_depths(depth, reference_depth, dtype)
    return _transfer(checked_profile(profile, dtype), freqs, *depths, motion, reference)
