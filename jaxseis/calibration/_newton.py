"""Newton's method with a line search, as an optax optimizer on the free variables."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax

from jaxseis._checks import EXACT
from jaxseis._matrices import decompose, flat_below
from jaxseis.calibration._bounds import Box

#: The longest step of a bounded parameter's free variable: a factor of 20.
_LONGEST = 3.0


class NewtonState(NamedTuple):
    """``converged`` describes the point from which the last step was taken."""

    search: Any
    converged: jax.Array


def newton(
    curvature: Callable[[jax.Array], jax.Array], box: Box, tolerance: float
) -> optax.GradientTransformationExtraArgs:
    """Steps of ``-H^-1 g`` with the eigenvalues of H made positive, shortened until the loss falls."""
    search = optax.scale_by_backtracking_linesearch(20, decrease_factor=0.3, increase_factor=1e12)
    bounded = box.bounded()

    def init(free: Any) -> NewtonState:
        return NewtonState(search.init(free), jnp.array(False))

    def update(gradient: Any, state: Any, free: Any = None, **extra: Any) -> tuple[Any, NewtonState]:
        value = extra["value"]
        # The added term vanishes at a free minimum, and lets the search settle on a bound.
        matrix = curvature(free) + jnp.diag(jnp.abs(gradient) * bounded)
        values, vectors, scale = decompose(matrix)
        along = jnp.matmul(scale * gradient, vectors, precision=EXACT)
        along = along / jnp.maximum(jnp.abs(values), flat_below(values))
        step = -scale * jnp.matmul(vectors, along, precision=EXACT)

        gain = -jnp.sum(gradient * step) / 2
        size = jnp.maximum(jnp.abs(free), bounded)
        rounding = jnp.sum(jnp.abs(jnp.diagonal(matrix)) * (0.03 * tolerance * size) ** 2)
        converged = (
            (gain <= tolerance**2 * jnp.abs(value) + rounding)
            & (values[0] > -1e-3)
            & jnp.all(box.inward(free, step) < 0.2)
        )

        step = step / jnp.maximum(jnp.max(jnp.abs(step) * bounded) / _LONGEST, 1)
        # Near the minimum the gradient resolves what the loss cannot, so a rise within rounding passes.
        slack = 16 * jnp.finfo(free.dtype).eps * jnp.abs(value)
        step, searched = search.update(step, state.search, free, **(extra | {"value": value + slack}))
        return step, NewtonState(searched, converged)

    return optax.GradientTransformationExtraArgs(init, update)  # type: ignore[arg-type]
