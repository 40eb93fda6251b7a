"""Records carried up or down a profile."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._chunks import map_members
from jaxseis._compile import jit
from jaxseis._numerics import aligned, propagate_nan
from jaxseis.signal import padded_length
from jaxseis.site._profile import Profile, checked_profile
from jaxseis.site._waves import KINDS, checked_depths, motion_ratio, over_profiles

#: A deconvolution that multiplies some frequency by more than this mostly returns noise.
_LARGEST_GAIN = 200.0


def batch_shape(profile: Profile, acc: Any) -> tuple[int, ...]:
    """The batch of checked profiles and records, broadcast."""
    try:
        return np.broadcast_shapes(profile.vs.shape[:-1], acc.shape[:-1])
    except ValueError:
        raise ValueError(
            f"a batch of {profile.vs.shape[:-1]} profiles does not match one of {acc.shape[:-1]} records"
        ) from None


def over_members(f: Callable[[Profile, jax.Array], Any], profile: Profile, acc: jax.Array) -> Any:
    """``f`` of each pair of a profile and a record. A CPU takes them in turn, so that each stays in its cache."""
    if not (batch := batch_shape(profile, acc)):
        return f(profile, acc)
    members = jax.tree.map(
        lambda x: jnp.broadcast_to(x, batch + x.shape[-1:]).reshape(math.prod(batch), x.shape[-1]),
        (profile, acc),
    )
    result = map_members(lambda member: f(*member), members, 1, 128 * profile.vs.shape[-1] * acc.shape[-1])
    return jax.tree.map(lambda x: x.reshape(batch + x.shape[1:]), result)


def checked_cutoff(max_frequency: Any, dtype: Any) -> Any:
    """The highest frequency to keep, or None for all."""
    if max_frequency is None:
        return None
    return _checks.scalar("max_frequency", _checks.positive("max_frequency", max_frequency, dtype))


def grid(size: int, dt: jax.Array, max_frequency: Any) -> tuple[jax.Array, jax.Array]:
    """The frequencies of a real transform, and 1 at those to keep."""
    freqs = jnp.arange(size // 2 + 1, dtype=dt.dtype) / (size * dt)
    if max_frequency is None:
        return freqs, jnp.ones_like(freqs)
    return freqs, propagate_nan((freqs <= max_frequency * (1 + 1e-6)).astype(dt.dtype), max_frequency)


def warn_of_gain(gain: Any, downward: bool) -> None:
    """Warn where a record is taken down through a concrete, large gain."""
    if downward and not _checks.traced(gain) and not gain < _LARGEST_GAIN:
        _checks.warn(
            f"going down multiplies some frequencies by {float(gain):.3g}, and their noise with them: "
            "set or lower max_frequency (--max-frequency)"
        )


@partial(jit, static="size motion reference")
def carry(
    profile: Profile,
    acc: jax.Array,
    dt: jax.Array,
    depth: Any,
    reference_depth: Any,
    max_frequency: Any,
    size: int,
    motion: str,
    reference: str,
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The carried record, its `leftover` and the largest gain. A depth of ``()`` is the base."""
    freqs, keep = grid(size, dt, max_frequency)

    def one(p: Profile) -> jax.Array:
        where = p.thickness.sum() if isinstance(depth, tuple) else depth
        return propagate_nan(motion_ratio(p, freqs, where, motion, reference, reference_depth, keep), p.vs[0])

    ratio = over_profiles(one, profile)
    spectrum = jnp.fft.rfft(acc, size)
    depth_axes = ratio.ndim - profile.vs.ndim
    history = jnp.fft.irfft(
        jnp.multiply(*aligned(ratio, jnp.expand_dims(spectrum, range(-1 - depth_axes, -1)))), size
    )
    n = acc.shape[-1]
    return (
        history[..., :n],
        _checks.leftover(history, n) if history.size else jnp.zeros((), history.dtype),
        jax.lax.stop_gradient(jnp.abs(ratio).max(initial=0)),
    )


def _run(profile: Profile, acc: Any, dt: Any, depths: Any, cutoff: Any, pad: Any, kinds: Any) -> jax.Array:
    acc = _checks.record(acc)
    dtype = _checks.float_dtype(profile, acc)
    profile = checked_profile(profile, dtype)
    batch_shape(profile, acc)
    dt, cutoff = _checks.time_step(dt, dtype), checked_cutoff(cutoff, dtype)
    size = padded_length(acc.shape[-1], pad)
    result, share, gain = carry(profile, acc.astype(dtype), dt, *depths, cutoff, size, *kinds)
    _checks.warn_of_ringing(share)
    warn_of_gain(gain, depths[1] is not None)
    return result


def propagate(
    profile: Profile,
    acc: Values,
    dt: Values,
    *,
    reference: str = "outcrop",
    depth: Values = 0.0,
    motion: str = "within",
    reference_depth: Values | None = None,
    max_frequency: Values | None = None,
    pad: int | None = None,
) -> jax.Array:
    """The motion at the surface, or at any depth, from a record at the base.

    The result is ``irfft(H rfft(acc))`` with H from `transfer_function`, whose keywords these are. It has the
    record's length and units, so append zeros to see the free vibration. Batches of profiles and of records
    broadcast against each other.

    Args:
        profile: one profile, or a batch.
        acc: the reference motion, ``(..., n)``.
        dt: s.
        max_frequency: drop everything above this, in Hz. By default nothing is dropped.
        pad: the least number of zeros appended before the transform; ``n`` by default. Outside ``jit``, warns
            if the response has not decayed within the padding.

    Returns:
        An array of shape ``(..., *depth.shape, n)``.

    >>> pulse = np.exp(-0.5 * (np.arange(400) / 4.0 - 25) ** 2)
    >>> int(propagate(Profile([40.0], [200.0, 800.0], 1800.0, 0.02), pulse, 0.01).argmax() - pulse.argmax())
    20
    """
    kinds = _checks.choice("motion", motion, KINDS), _checks.choice("reference", reference, KINDS)
    depths = checked_depths(depth, reference_depth, _checks.float_dtype(profile, acc))
    return _run(profile, acc, dt, depths, max_frequency, pad, kinds)


def deconvolve(
    profile: Profile,
    acc: Values,
    dt: Values,
    *,
    reference: str = "outcrop",
    max_frequency: Values | None = None,
    pad: int | None = None,
) -> jax.Array:
    """The motion at the base, of the kind ``reference``, from a record ``(..., n)`` at the surface.

    This is the inverse of `propagate`: ``irfft(rfft(acc) / H)``. Damping makes ``1 / H`` grow exponentially
    with frequency, so a deep or soft profile needs ``max_frequency`` (Hz). Outside ``jit``, a gain above 200
    gives a warning. The base moves before the surface does, so begin the record with at least the travel time
    of silence.
    """
    kinds = _checks.choice("reference", reference, KINDS), "within"
    surface = np.zeros((), _checks.float_dtype(profile, acc))
    return _run(profile, acc, dt, ((), surface), max_frequency, pad, kinds)
