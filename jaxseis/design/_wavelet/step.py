"""One step of matching: the smallest sum of wavelets that brings the peaks to their targets.

With the peaks' times and directions held, each height is linear in the wavelets' amplitudes c. The step minimises
``sum (c / allowed)^2 + sum weight (height - target)^2``, where a lower peak counts only while it is too high. It
is solved for one multiplier a peak, since there are fewer peaks than wavelets.
"""

from functools import partial

import jax
import jax.numpy as jnp

from jaxseis._checks import EXACT

_PASSES = 2  # that settle which of the lower peaks must be held down

matmul = partial(jnp.matmul, precision=EXACT)


def _multipliers(gram: jax.Array, weight: jax.Array, shortfall: jax.Array, exact: jax.Array) -> jax.Array:
    """The x for which ``gram @ x + x / weight`` equals ``shortfall`` where ``exact``, and elsewhere is at most that."""

    def solve(_: int, carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        active = carry[0]
        matrix = jnp.where(active[:, None] & active, gram, 0) + jnp.diag(1 / weight)
        factor = jax.lax.linalg.cholesky(matrix.T, symmetrize_input=False)
        x = jax.scipy.linalg.cho_solve((factor, True), jnp.where(active, shortfall, 0))
        return exact | jnp.where(active, x < 0, matmul(gram, x) > shortfall), x

    return jax.lax.fori_loop(0, _PASSES, solve, (exact | (shortfall < 0), jnp.zeros_like(shortfall)))[1]


def least_change(
    effects: jax.Array,
    direction: jax.Array,
    covariance: jax.Array,
    shortfall: jax.Array,
    weight: jax.Array,
    exact: jax.Array,
) -> tuple[jax.Array, jax.Array]:
    """The amplitudes ``(components, wavelets)`` over the allowed ones, and the shortfall that they should leave.

    Args:
        effects: ``(peaks, wavelets)``, of each wavelet at its allowed amplitude.
        direction: ``(peaks, components)``, that of each peak.
        covariance: that of the seed's components. A change is shared between them as the seed's own motion is.
        shortfall: the target less each peak's height.
        weight: of each peak.
        exact: whether a peak must meet its target, and not just stay below it.
    """
    shares = matmul(direction, covariance)
    gram = matmul(effects, effects.T) * matmul(shares, direction.T)
    x = _multipliers(gram, weight, shortfall, exact)
    return matmul(shares.T * x, effects), shortfall - matmul(gram, x)
