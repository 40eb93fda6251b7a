"""The loop that every fit runs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.typing import ArrayLike

from jaxseis import _checks
from jaxseis._checks import EXACT
from jaxseis._matrices import inverse
from jaxseis._numerics import standard_promotion
from jaxseis._trees import PyTree, as_floats, checked_bounds, flatten
from jaxseis.calibration._bounds import Box
from jaxseis.calibration._newton import newton

#: Above this many parameters, the default optimizer forms no Hessian.
_MOST_FOR_NEWTON = 64


class Fit(NamedTuple):
    """The result of `minimize`: ``params`` like ``init``, the ``loss`` there, convergence and the step count."""

    params: PyTree
    loss: jax.Array
    converged: jax.Array
    steps: jax.Array


class LeastSquaresFit(NamedTuple):
    """A `Fit` with standard errors ``std`` like ``params``. ``loss`` is half the sum of squares."""

    params: PyTree
    std: PyTree
    loss: jax.Array
    converged: jax.Array
    steps: jax.Array


def _descend(
    loss: Callable[[jax.Array], jax.Array],
    start: jax.Array,
    optimizer: optax.GradientTransformationExtraArgs,
    is_newton: bool,
    max_iterations: int,
    tolerance: float,
) -> tuple[jax.Array, jax.Array]:
    """The last point, and ``[converged, steps]`` as floats."""

    update = standard_promotion(optimizer.update)  # Some optimizers mix their counters with floats.

    def advance(carry: Any) -> Any:
        free, state, first, steps, _, _ = carry
        value, gradient = jax.value_and_grad(loss)(free)
        first = jnp.where(steps == 0, value, first)
        step, state = update(gradient, state, free, value=value, grad=gradient, value_fn=loss)
        moved = (free + step).astype(free.dtype)
        if is_newton:
            converged, stuck = state.converged, jnp.all(moved == free)
        else:
            size = jnp.maximum(jnp.abs(value), jnp.minimum(jnp.abs(first), 1))
            slope = jnp.max(jnp.abs(gradient) * jnp.maximum(jnp.abs(free), 1))
            converged, stuck = slope <= tolerance * size, jnp.array(False)
            moved = jnp.where(converged, free, moved)
        sound = jnp.isfinite(value) & jnp.isfinite(moved).all()
        converged &= sound
        return jnp.where(sound, moved, free), state, first, steps + 1, converged, converged | stuck | ~sound

    no = jnp.array(False)
    carry = (start, optimizer.init(start), jnp.zeros((), start.dtype), jnp.int32(0), no, no)
    free, _, _, steps, converged, _ = jax.lax.while_loop(
        lambda c: ~c[5] & (c[3] < max_iterations), advance, carry
    )
    return free, jnp.stack([converged.astype(start.dtype), steps.astype(start.dtype)])


def _solve_linear(apply: Callable[[jax.Array], jax.Array], y: jax.Array) -> jax.Array:
    if y.size > _MOST_FOR_NEWTON:
        return jax.scipy.sparse.linalg.cg(apply, y)[0]
    matrix = inverse(jax.jacfwd(apply)(jnp.zeros(y.shape, y.dtype)))
    return jnp.matmul(matrix, y, precision=EXACT)


def minimize(
    loss: Callable[[PyTree], ArrayLike],
    init: PyTree,
    *,
    lower: PyTree = None,
    upper: PyTree = None,
    optimizer: optax.GradientTransformation | None = None,
    curvature: Callable[[PyTree], jax.Array] | None = None,
    max_steps: int | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
) -> Fit:
    """Find a local minimum of ``loss(params)``.

    The default is Newton's method with a line search, which needs no learning rate and no scaling of the
    parameters; above 64 parameters it is L-BFGS. It works under ``jit`` and ``vmap``, and the result is
    differentiable in whatever ``loss`` closes over, through the equation ``grad loss = 0``. Outside ``jit``, every
    call compiles again: put repeated fits under ``jit``.

    Args:
        loss: A function of the parameters that returns one number.
        init: The starting point, any pytree of numbers and arrays.
        lower: A number for all parameters (0 keeps them positive), a dict for some of them by name, or a
            pytree like ``init`` with None where there is no bound.
        upper: Likewise.
        optimizer: Any optax optimizer. It sees one vector, in which a parameter with one bound is a logarithm
            and one with two bounds a logit.
        curvature: For Newton's method, a function of the parameters that returns a ``(p, p)`` stand-in for
            the Hessian, such as the Fisher information, in the order of ``jax.tree.leaves(init)``.
        max_steps: An older name for ``max_iterations``.
        tolerance: 1e-3 in float32 and 1e-6 in float64. Newton's method has converged when its next step
            would lower the loss by a share of less than ``tolerance^2`` or be lost in rounding, and it still
            takes that step.
            Other optimizers have converged when ``|gradient| max(|x|, 1) <= tolerance * loss`` for every
            variable, where the loss counts as no less than 1 or its starting value, whichever is smaller.
        max_iterations: By default 200 for Newton's method and 5,000 otherwise.

    >>> fit = minimize(lambda p: (p["x"] - 3) ** 2 + (p["y"] + 1) ** 2, {"x": 1.0, "y": 1.0}, lower={"y": 0})
    >>> round(float(fit.params["x"]), 3), round(float(fit.params["y"]), 3), bool(fit.converged)
    (3.0, 0.0, True)
    """
    init = as_floats(init, "init")
    box = Box(*checked_bounds(init, lower, upper))
    start, rebuild = flatten(init)
    if optimizer is not None and curvature is not None:
        raise ValueError(
            "curvature is used only by the default optimizer: pass one of optimizer and curvature"
        )
    is_newton = optimizer is None and (start.size <= _MOST_FOR_NEWTON or curvature is not None)
    steps = _checks.renamed_count(
        "max_iterations", max_iterations, "max_steps", max_steps, 200 if is_newton else 5000
    )
    if tolerance is None:
        tolerance = 1e-3 if start.dtype == np.float32 else 1e-6
    limit = float(_checks.positive("tolerance", _checks.static("tolerance", tolerance)))

    @jax.jit
    def run(start: jax.Array, box: Box) -> Fit:
        def objective(free: jax.Array) -> jax.Array:
            value = jnp.asarray(loss(rebuild(box.from_free(free))))
            if value.shape:
                raise ValueError(
                    f"loss must return one number, but returns shape {value.shape}: "
                    "sum it, or pass residuals to least_squares"
                )
            return value.astype(start.dtype)

        def stand_in(free: jax.Array) -> jax.Array:
            assert curvature is not None
            x, slope = jax.jvp(box.from_free, (free,), (jnp.ones_like(free),))
            return slope[:, None] * curvature(rebuild(x)).astype(start.dtype) * slope[None]

        def solve(_: Any, free: jax.Array) -> tuple[jax.Array, jax.Array]:
            if is_newton:
                chosen = newton(stand_in if curvature else jax.hessian(objective), box, limit)
            else:
                chosen = optax.with_extra_args_support(optimizer or optax.lbfgs())
            return _descend(objective, free, chosen, is_newton, steps, limit)

        objective = jax.jit(objective)  # Traced once, however often it is used.
        free = jax.lax.stop_gradient(box.to_free(start))
        free, report = jax.lax.custom_root(jax.grad(objective), free, solve, _solve_linear, has_aux=True)
        value = objective(free)
        x = jnp.where(jnp.isfinite(value), box.from_free(free), jnp.nan)
        return Fit(rebuild(x), value, (report[0] > 0) & jnp.isfinite(value), report[1].astype(jnp.int32))

    fit = run(start, box)
    if not _checks.traced(fit) and fit.steps == 1 and not np.isfinite(fit.loss):
        raise ValueError(f"the loss is {fit.loss} at init: start elsewhere, or check the data for gaps")
    return fit


def least_squares(
    residuals: Callable[[PyTree], PyTree],
    init: PyTree,
    *,
    lower: PyTree = None,
    upper: PyTree = None,
    optimizer: optax.GradientTransformation | None = None,
    max_steps: int | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
) -> LeastSquaresFit:
    """Minimize half the sum of squares of ``residuals(params)``, an array or a pytree of arrays.

    The default is the Gauss-Newton method, which needs first derivatives only. The standard errors are
    ``sqrt(diag(s^2 (J'J)^-1))``, with ``s^2`` the sum of squares over ``n - p``: they assume independent
    residuals of equal scatter, are infinite for a parameter that the data do not determine, and are NaN
    unless there are more residuals than parameters. The other arguments are those of `minimize`.

    >>> t = jnp.arange(5.0)
    >>> fit = least_squares(lambda p: p[0] * jnp.exp(-t / p[1]) - 8 * 0.5**t, (1.0, 1.0), lower=0)
    >>> [round(float(p), 3) for p in fit.params]
    [8.0, 1.443]
    """
    init = as_floats(init, "init")
    _, rebuild = flatten(init)

    @jax.jit
    def vector(x: jax.Array) -> jax.Array:
        return jnp.concatenate([jnp.ravel(leaf) for leaf in jax.tree.leaves(residuals(rebuild(x)))])

    def loss(params: PyTree) -> jax.Array:
        return jnp.sum(vector(flatten(params)[0]) ** 2) / 2

    @jax.jit
    def normal_matrix(params: PyTree) -> jax.Array:
        jacobian = jax.jacfwd(vector)(flatten(params)[0])
        return jnp.matmul(jacobian.T, jacobian, precision=EXACT)

    @jax.jit
    def errors(fit: Fit) -> Any:
        x = flatten(fit.params)[0]
        spare = jax.eval_shape(vector, x).size - x.size
        unit = jnp.diagonal(inverse(normal_matrix(fit.params))).astype(x.dtype)
        variance = jnp.where(jnp.isinf(unit), jnp.inf, unit * 2 * fit.loss / (spare if spare > 0 else np.nan))
        return rebuild(jnp.sqrt(variance))

    fit = minimize(
        loss,
        init,
        lower=lower,
        upper=upper,
        optimizer=optimizer,
        curvature=normal_matrix if optimizer is None else None,
        max_steps=max_steps,
        tolerance=tolerance,
        max_iterations=max_iterations,
    )
    return LeastSquaresFit(fit.params, errors(jax.lax.stop_gradient(fit)), *fit[1:])
