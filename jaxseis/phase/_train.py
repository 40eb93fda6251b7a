"""The spectrum and the group delay of a train of impulses."""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import EXACT, Values
from jaxseis._compile import jit
from jaxseis._numerics import aligned


class Impulses(NamedTuple):
    """The train ``p(t) = sum a_i delta(t - t_i)``. Leading axes are a batch of trains.

    Attributes:
        times: ``t_i`` in s, ``(..., N)``, in any order.
        weights: ``a_i``, which broadcasts against ``times``.
    """

    times: Any
    weights: Any


def checked_train(train: Impulses, *others: Any) -> Impulses:
    """The train as two float arrays of one shape, whose type also suits ``others``."""
    if not isinstance(train, Impulses):
        raise ValueError(f"impulses must be a phase.Impulses, but is a {type(train).__name__}")
    dtype = _checks.float_dtype(train, others)
    times, weights = (
        _checks.finite("times", train.times, dtype),
        _checks.finite("weights", train.weights, dtype),
    )
    try:
        shape = np.broadcast_shapes(times.shape, weights.shape, (1,))
    except ValueError:
        raise ValueError(f"times has shape {times.shape}, but weights has shape {weights.shape}") from None
    if not shape[-1]:
        raise ValueError("times is empty: a train needs at least one impulse")
    train = Impulses(*(_checks.array_module(x).broadcast_to(x, shape) for x in (times, weights)))
    if not _checks.traced(weights) and not train.weights.any(-1).all():
        raise ValueError("weights are all zero: such a train has no phase")
    return train


def turn(cycles: jax.Array) -> jax.Array:
    """``exp(-2 pi i cycles)``. Whole cycles go first, so that multiplying by pi adds no error."""
    angle = -2 * jnp.pi * (cycles - jnp.round(cycles))
    return jax.lax.complex(jnp.cos(angle), jnp.sin(angle))


def times_real(z: jax.Array, x: jax.Array) -> jax.Array:
    """A complex array times a real one, with no implicit promotion of type or rank."""
    z, x = aligned(z, x)
    return jax.lax.complex(z.real * x, z.imag * x)


def least(x: jax.Array) -> jax.Array:
    """The minimum ``(..., 1)``. The derivative of ``min`` is NaN where XLA rounds its operand in two ways."""
    return jnp.take_along_axis(x, jnp.argmin(x, -1, keepdims=True), -1)


def centred(train: Impulses) -> tuple[jax.Array, Impulses]:
    """The arrival time ``t_p`` ``(..., 1)``, and the train about it with ``sum a^2 = 1``."""
    weights = train.weights / jax.lax.stop_gradient(jnp.abs(train.weights).max(-1, keepdims=True))
    weights /= jnp.linalg.norm(weights, axis=-1, keepdims=True)
    centre = jnp.sum(weights**2 * train.times, -1, keepdims=True)
    times = train.times - centre
    rounding = jnp.sum(weights**2 * times, -1, keepdims=True)  # of the centre, which a small P would magnify
    return centre + rounding, Impulses(times - rounding, weights)


@jit
def _transform(train: Impulses, freqs: jax.Array) -> jax.Array:
    f, times = aligned(freqs[:, None], train.times[..., None, :])
    return jnp.sum(times_real(turn(f * times), train.weights[..., None, :]), -1)


def transform_on_grid(train: Impulses, step: jax.Array, count: int) -> jax.Array:
    """The spectrum at ``step * arange(count)``: a matrix product of two tables of sqrt(count) frequencies."""
    side = math.isqrt(count - 1) + 1
    index, times = aligned(jnp.arange(side, dtype=step.dtype)[:, None], train.times[..., None, :])
    cycles = index * (step * times)
    coarse = times_real(turn(side * cycles), train.weights[..., None, :])
    table = jnp.einsum("...ai,...bi->...ab", coarse, turn(cycles), precision=EXACT)
    return table.reshape(*table.shape[:-2], side * side)[..., :count]


def vanishes(p: jax.Array, weights: jax.Array) -> jax.Array:
    """Where the spectrum ``p`` is zero to rounding, and so has no phase."""
    return jnp.abs(p) <= 8 * jnp.finfo(weights.dtype).eps * jnp.abs(weights).sum(-1, keepdims=True)


def spectrum(impulses: Impulses, freqs: Values) -> jax.Array:
    """The complex spectrum ``P = sum a_i exp(-2 pi i f t_i)``, of shape ``(..., *freqs.shape)``.

    Its modulus and angle are equations 6 and 7 of Sato, Murono and Nishimura. ``freqs`` is in Hz.
    """
    train = checked_train(impulses, freqs)
    f = _checks.finite("freqs", freqs, train.times.dtype)
    return _transform(train, f.ravel()).reshape(train.times.shape[:-1] + f.shape)


@partial(jit, static="smooth")
def _delay(train: Impulses, freqs: jax.Array, smooth: bool) -> jax.Array:
    centre, (times, weights) = centred(train)
    p = _transform(Impulses(times, weights), freqs)
    q = _transform(Impulses(times, weights * times), freqs)
    cross = q.real * p.real + q.imag * p.imag
    if smooth:
        return centre + cross
    # The rounding of the given times blurs each phase, and with it the zeros.
    blur = 1 + jnp.multiply(*aligned(jnp.abs(freqs), jnp.abs(train.times).max(-1, keepdims=True)))
    zero = vanishes(jnp.abs(p) / blur, weights)
    return centre + jnp.where(zero, 0, cross / jnp.where(zero, 1, p.real**2 + p.imag**2))


def group_delay(impulses: Impulses, freqs: Values, *, smooth: bool = False) -> jax.Array:
    """The group delay ``-d phase / d w`` of a train, in s, of shape ``(..., *freqs.shape)``.

    With ``P = sum a exp(-i w t)``, ``Q = sum a t exp(-i w t)`` and ``t_p = sum a^2 t / sum a^2``, the double
    sums of Sato, Murono and Nishimura's equations 8 and 9 take one pass over the impulses::

        exact:   Re(Q / P)
        smooth:  t_p + Re((Q - t_p P) conj(P)) / sum a^2

    The exact delay has spikes where P is small. Where P is zero it has no value, and ``t_p`` is returned. The
    smooth form assumes that ``a_i a_j / sum a^2`` is small. ``freqs`` is in Hz.

    >>> group_delay(Impulses([4.0, 6.0], [1.0, 1.0]), [0.0, 0.25, 1.1]).round().tolist()
    [5.0, 5.0, 5.0]
    """
    train = checked_train(impulses, freqs)
    f = _checks.finite("freqs", freqs, train.times.dtype)
    return _delay(train, f.ravel(), bool(smooth)).reshape(train.times.shape[:-1] + f.shape)
