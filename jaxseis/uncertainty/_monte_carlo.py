"""Monte Carlo of a function of uncertain inputs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._numerics import safe_divide, safe_sqrt
from jaxseis.uncertainty._fields import draw, marginals
from jaxseis.uncertainty._first_order import coefficient_of_variation
from jaxseis.uncertainty._inputs import checked_inputs


class MonteCarlo(NamedTuple):
    """The result of `monte_carlo`. Each field is a pytree like the function's value.

    Attributes:
        mean, std: over the realizations.
        mean_error, std_error: their standard errors. The second uses the fourth moment, so it does not
            assume a normal result.
        samples: every realization's value, along a new first axis.
    """

    mean: Any
    std: Any
    mean_error: Any
    std_error: Any
    samples: Any

    @property
    def cov(self) -> Any:
        """The coefficient of variation, ``std / |mean|``."""
        return coefficient_of_variation(self)


@jax.jit
def _moments(samples: jax.Array) -> tuple[jax.Array, ...]:
    count = len(samples)
    samples = samples.astype(_checks.float_dtype(samples))
    mean = samples[0] + (samples - samples[0]).mean(0)
    size = jax.lax.stop_gradient(jnp.abs(samples - mean).max(0))
    square = safe_divide(samples - mean, size) ** 2
    variance = square.sum(0) / (count - 1)
    scatter = ((square**2).mean(0) - variance**2 * (count - 3) / (count - 1)) / count
    std = size * safe_sqrt(variance)
    return mean, std, std / count**0.5, size * safe_sqrt(safe_divide(scatter, 4 * variance))


def monte_carlo(
    key: jax.Array,
    f: Callable[[Any], Any],
    mean: Any,
    std: Any,
    correlation: Any = None,
    *,
    count: int = 2000,
    lower: Any = None,
    upper: Any = None,
    chunk: int = 50,
    progress: Callable[[int], Any] | None = None,
) -> MonteCarlo:
    """The mean and the scatter of ``f(x)`` over ``count`` realizations, with their standard errors.

    Inputs are normal, unless they have bounds: ``lower=0`` makes them all lognormal (see `from_normal`). A
    realization depends only on the key and its index. One that is not finite makes the statistics NaN, and a
    plain call warns of it.

    Args:
        key: a JAX random key.
        f, mean, std, correlation: as in `first_order`. ``f`` need not be differentiable.
        count: static.
        lower, upper: bounds, given like ``std``.
        chunk: how many realizations ``vmap`` takes at once, which bounds the memory.
        progress: called with the size of each finished chunk. It cannot be used inside ``jit``.

    >>> result = monte_carlo(jax.random.key(0), lambda x: x.sum(), np.zeros(4), 0.5)
    >>> bool(abs(result.std - 1) < 3 * result.std_error)
    True
    """
    count, chunk = _checks.count("count", count, 2), _checks.count("chunk", chunk)
    inputs = checked_inputs(mean, std, correlation)
    marginal = marginals(inputs, lower, upper)
    groups = -(-count // chunk)
    index = np.arange(groups * -(-count // groups)).reshape(groups, -1)

    def some(index: jax.Array) -> Any:
        return jax.vmap(lambda i: f(draw(jax.random.fold_in(key, i), inputs, marginal)))(index)

    if progress is None:
        chunks = jax.lax.map(some, index)
    else:
        compiled, done = jax.jit(some), []
        for group in index:
            done.append(jax.block_until_ready(compiled(group)))
            progress(int((group < count).sum()))
        chunks = jax.tree.map(lambda *parts: np.stack(parts), *done)
    leaves, structure = jax.tree.flatten(chunks)
    if any(jnp.iscomplexobj(leaf) for leaf in leaves):
        raise ValueError("f must return real numbers: take the modulus of a complex result")
    samples = [jnp.reshape(leaf, (index.size, *leaf.shape[2:]))[:count] for leaf in leaves]
    if not _checks.traced(samples):
        failed = np.any([~np.isfinite(leaf).reshape(count, -1).all(1) for leaf in samples], 0).sum()
        if failed:
            f(inputs.tree)  # A plain call can name a bad mean, which a traced one turned into NaN.
            _checks.warn(
                f"{failed} of {count} realizations are not finite: keep the inputs within the model's range "
                "with lower and upper"
            )
    fields = *zip(*map(_moments, samples), strict=True), samples
    return MonteCarlo(*(jax.tree.unflatten(structure, field) for field in fields))
