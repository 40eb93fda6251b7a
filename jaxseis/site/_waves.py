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
from jaxseis._compile import jit
from jaxseis._numerics import aligned, propagate_nan
from jaxseis.site._profile import Profile, checked_profile, tops
from jaxseis.site._surface import surface_over_base, turn

#: Each kind of motion as the weights of the up-going and the down-going wave.
KINDS = {"outcrop": (2, 0), "within": (1, 1), "incident": (1, 0)}


def scaled(z: jax.Array, x: jax.Array) -> jax.Array:
    """A complex array times a real one, which strict type promotion does not allow in one product."""
    return jax.lax.complex(z.real * x, z.imag * x)


def layer_constants(profile: Profile) -> tuple[jax.Array, jax.Array]:
    """Each layer's complex slowness, and each interface's impedance above over that below."""
    # The root of 1 + 2ih in real numbers, since a complex root and quotient are slow to compile.
    size = jnp.sqrt(1 + 4 * profile.damping**2)
    real = jnp.sqrt((size + 1) / 2)
    root, impedance = jax.lax.complex(real, profile.damping / real), profile.density * profile.vs
    contrast = scaled(root[:-1] * root[1:].conj(), impedance[:-1] / (impedance * size)[1:])
    return scaled(root.conj(), 1 / (size * profile.vs)), contrast


def _cross_interface(reflection: jax.Array, contrast: jax.Array) -> tuple[jax.Array, jax.Array]:
    """From ``r`` just above an interface: ``r`` just below it, and A above over A below."""
    # Written in 1 - r, so that f = 0 gives exactly 1 for both, whatever the number of layers.
    stress = contrast * (1 - reflection)
    up = 1 + reflection + stress
    passed = scaled(up.conj(), 2 / (up.real**2 + up.imag**2))
    return 1 - stress * passed, passed


class Field(NamedTuple):
    """The waves at the top of each layer: ``A = phase * exp(level)``, and ``B = reflection * A``."""

    top: jax.Array
    slowness: jax.Array
    freqs: jax.Array
    reflection: jax.Array
    phase: jax.Array
    level: jax.Array


def _propagate_down(waves: Any, time: jax.Array, freqs: Any) -> Any:
    """The waves further down in one layer, a complex travel time away."""
    phase, level, reflection = waves
    time, freqs = aligned(time, freqs)
    back, decay = jax.lax.complex(*turn(-time.real * freqs)), 2 * np.pi * time.imag * freqs
    return phase * back.conj(), level - decay, scaled(reflection * back * back, jnp.exp(2 * decay))


def field(profile: Profile, freqs: jax.Array) -> Field:
    """The waves of one profile, at frequencies ``(f,)``."""
    slowness, contrast = layer_constants(profile)

    def step(carry: Any, layer: Any) -> Any:
        phase, level, reflection = _propagate_down(carry, layer[0], freqs)
        reflection, passed = _cross_interface(reflection, layer[1])
        square = passed.real**2 + passed.imag**2
        phase = scaled(phase * passed.conj(), jax.lax.rsqrt(square))
        return (phase, level - jnp.log(square) / 2, reflection), carry

    one = jnp.ones(freqs.shape, slowness.dtype)
    layers = (scaled(slowness[:-1], profile.thickness), contrast)
    last, rest = jax.lax.scan(step, (one, jnp.zeros_like(freqs), one), layers)
    phase, level, reflection = (jnp.concatenate([a, b[None]]) for a, b in zip(rest, last, strict=True))
    return Field(tops(profile.thickness), slowness, freqs, reflection, phase, level)


def _at(waves: Field, depth: jax.Array) -> Any:
    """Phase, level and reflection at depths. An interface belongs to the layer below it."""
    # The margin keeps a depth that was summed in another float width on its interface.
    layer = jnp.less_equal(*aligned(waves.top[1:], depth[..., None] * (1 + 1e-6))).sum(-1)
    time = scaled(waves.slowness[layer], depth - waves.top[layer])[..., None]
    return _propagate_down(
        (waves.phase[layer], waves.level[layer], waves.reflection[layer]), time, waves.freqs
    )


def motion_ratio(
    profile: Profile, freqs: Any, depth: Any, motion: str, reference: str, reference_depth: Any, keep: Any = 1
) -> jax.Array:
    """The transfer function of one profile, ``(*depth.shape, f)``. ``keep`` is 0 at frequencies to drop."""
    (up, down), (up0, down0) = KINDS[motion], KINDS[reference]
    if depth is None and reference_depth is None:
        slowness, contrast = layer_constants(profile)
        ratio = surface_over_base(scaled(slowness[:-1], profile.thickness), contrast, freqs, (up0, down0))
        return scaled(ratio, keep * (up + down) / 2)
    waves = field(profile, freqs)
    phase, level, reflection = _at(waves, jnp.zeros((), freqs.dtype) if depth is None else depth)
    phase0, level0, reflection0 = _at(waves, waves.top[-1] if reference_depth is None else reference_depth)
    level, level0, keep, below = aligned(level, level0, keep, phase0 * (up0 + down0 * reflection0))
    # Masked before the exponential, which may overflow at the frequencies that a deconvolution drops.
    return scaled(phase, keep * jnp.exp(keep * (level - level0))) / below * (up + down * reflection)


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


@partial(jit, static="motion reference")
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
