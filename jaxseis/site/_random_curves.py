"""The scatter of modulus reduction and damping curves."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import aligned, propagate_nan, safe_sqrt
from jaxseis.site._curves import Curves, checked_curves
from jaxseis.site._random import DRAWN, checked_limit

_MODELS = ("darendeli", "spid")


@partial(jit, static="model")
def _vary(curves: Curves, first: jax.Array, second: jax.Array, model: str) -> Curves:
    g, h, first, second = aligned(curves.modulus, curves.damping, first[..., None], second[..., None])
    if model == "spid":
        factor = jnp.exp(0.3 * first)
        modulus, damping = g * factor / (1 + g * (factor - 1)), h * jnp.exp(0.3 * second)
    else:
        g_std = float(np.exp(-4.23)) + float(np.exp(-1.81)) * safe_sqrt(jnp.maximum(g * (1 - g), 0))
        h_std = (float(np.exp(-5)) + float(np.exp(-0.25)) * safe_sqrt(100 * h)) / 100
        modulus = jnp.clip(g + first * g_std, jnp.minimum(g / 2, 0.05), jnp.maximum(g, 1))
        damping = jnp.maximum(h + second * h_std, h / 10)
    linear = (g == g[..., :1]).all(-1, keepdims=True) & (h == h[..., :1]).all(-1, keepdims=True)
    modulus, damping = jnp.where(linear, g, modulus), jnp.where(linear, h, damping)
    return curves._replace(modulus=propagate_nan(modulus, first), damping=propagate_nan(damping, second))


def vary_curves(curves: Curves, modulus: Values, damping: Values, *, model: str = "darendeli") -> Curves:
    """The curves, moved by ``modulus`` and ``damping`` standard deviations: one number, or ``(layers,)``.

    ``"darendeli"`` adds the standard deviations of Darendeli (2001): ``exp(-4.23) + exp(-1.81) sqrt(g (1 - g))``
    for g = G / G0, and ``exp(-5) + exp(-0.25) sqrt(D)`` for the damping D in %. The modulus stays below 1 and
    above the lesser of 0.05 and g / 2, and the damping above D / 10.

    ``"spid"`` multiplies ``g / (1 - g)`` and D by lognormal factors with a standard deviation of 0.3, after
    EPRI's SPID (2013). It needs no limits, and keeps the shape of the curves.

    A constant curve is a linear layer, and does not vary. `layer_curves` turns any list of soils into `Curves`.
    """
    _checks.choice("model", model, _MODELS)
    dtype = _checks.float_dtype(curves, modulus, damping)
    curves = checked_curves(curves, dtype)
    shifts = _checks.finite("modulus", modulus, dtype), _checks.finite("damping", damping, dtype)
    try:
        np.broadcast_shapes(curves.modulus.shape[:-1], curves.damping.shape[:-1], *(x.shape for x in shifts))
    except ValueError:
        raise ValueError(
            f"the curves have shape {curves.modulus.shape}, and their shifts {shifts[0].shape} and "
            f"{shifts[1].shape}: give one shift, or one for each layer"
        ) from None
    return _vary(curves, *shifts, model)


def random_curves(
    key: jax.Array,
    curves: Curves,
    *,
    model: str = "darendeli",
    correlation: Values = -0.5,
    origin: Values | None = None,
    truncate: Values | None = None,
) -> Curves:
    """One realization of the curves: `vary_curves` by a pair of standard normal numbers for each layer.

    Args:
        key: a JAX random key.
        curves: ``(points,)`` for one soil, or ``(layers, points)``.
        model: ``"darendeli"`` or ``"spid"``.
        correlation: between the modulus and the damping. It is negative, since a stiffer soil damps less.
        origin: an index below ``layers`` for each layer, as from `split_layers`. Layers with the same index
            share their pair. By default the layers are independent.
        truncate: clip the pair at this many standard deviations.
    """
    dtype = _checks.float_dtype(curves)
    checked = checked_curves(curves, dtype)
    shape = np.broadcast_shapes(checked.modulus.shape[:-1], checked.damping.shape[:-1])
    rho = _checks.checked("correlation", correlation, lambda r: abs(r) <= 1, "lie in [-1, 1]", dtype)
    rho = _checks.scalar("correlation", rho)
    pair = jax.random.normal(_checks.random_key(key), (2, *shape), DRAWN).astype(dtype)
    pair = jnp.stack([pair[0], rho * pair[0] + safe_sqrt(1 - rho**2) * pair[1]])
    if origin is not None:
        index = _checks.array_module(origin).asarray(origin)
        outside = not _checks.traced(index) and ((index < 0) | (index >= index.size)).any()
        if len(shape) != 1 or index.shape != shape or index.dtype.kind not in "iu" or outside:
            raise ValueError(
                f"origin must hold the index of a layer for each row of the curves, which have shape "
                f"{checked.modulus.shape}, but is {index.dtype} {index.shape}"
            )
        pair = jnp.take(pair, index, axis=1, fill_value=np.nan)
    if (limit := checked_limit(truncate, dtype)) is not None:
        pair = jnp.clip(pair, -limit, limit)
    return vary_curves(curves, pair[0], pair[1], model=model)
