"""Monte Carlo of a function of uncertain inputs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, _chunks
from jaxseis._compile import jit
from jaxseis._numerics import safe_divide, safe_sqrt, standard_promotion
from jaxseis._trees import PyTree
from jaxseis.uncertainty._fields import draw, marginals
from jaxseis.uncertainty._first_order import coefficient_of_variation
from jaxseis.uncertainty._inputs import checked_inputs

_CHUNK_SIZE = _checks.Default(50)


class MonteCarlo(NamedTuple):
    """The result of `monte_carlo`. Each field is a pytree like the function's value.

    Attributes:
        mean, std: over the realizations.
        mean_error, std_error: their standard errors. The second uses the fourth moment, so it does not
            assume a normal result.
        samples: every realization's value, along a new first axis.
    """

    mean: PyTree
    std: PyTree
    mean_error: PyTree
    std_error: PyTree
    samples: PyTree

    @property
    def cov(self) -> Any:
        """The coefficient of variation, ``std / |mean|``."""
        return coefficient_of_variation(self)


@jit
@standard_promotion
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
    f: Callable[[PyTree], PyTree],
    mean: PyTree,
    std: PyTree,
    correlation: PyTree = None,
    *,
    count: int = 2000,
    lower: PyTree = None,
    upper: PyTree = None,
    chunk: int = _CHUNK_SIZE,
    progress: Callable[[int], object] | None = None,
    chunk_size: int | None = None,
) -> MonteCarlo:
    """The mean and the scatter of ``f(x)`` over ``count`` realizations, with their standard errors.

    Inputs are normal, unless they have bounds: ``lower=0`` makes them all lognormal (see `from_normal`). A
    realization depends only on the key and its index. One that is not finite makes the statistics NaN, and
    outside ``jit`` there is a warning.

    Args:
        key: a JAX random key.
        f, mean, std, correlation: as in `first_order`. ``f`` need not be differentiable.
        count: static.
        lower, upper: bounds, given like ``std``.
        chunk: an older name for ``chunk_size``.
        progress: called with the size of each finished chunk. It cannot be used inside ``jit``.
        chunk_size: how many realizations ``vmap`` takes at once, which bounds the memory; 50 by default.

    >>> result = monte_carlo(jax.random.key(0), lambda x: x.sum(), np.zeros(4), 0.5)
    >>> bool(abs(result.std - 1) < 3 * result.std_error)
    True
    """
    count = _checks.count("count", count, 2)
    most = _checks.renamed_count("chunk_size", chunk_size, "chunk", chunk)
    inputs = checked_inputs(mean, std, correlation)
    marginal = marginals(inputs, lower, upper)

    def one(index: jax.Array) -> Any:
        return f(draw(jax.random.fold_in(key, index), inputs, marginal))

    if progress is None:
        values = _chunks.map_members(one, np.arange(count), most)
    else:
        compiled, size, done = jax.jit(jax.vmap(one)), _chunks.chunk_size(count, most), []
        for first in range(0, count, size):
            done.append(jax.block_until_ready(compiled(first + np.arange(size))))
            progress(min(size, count - first))
        values = jax.tree.map(lambda *parts: jnp.asarray(np.concatenate(parts)[:count]), *done)
    samples, structure = jax.tree.flatten(values)
    if any(jnp.iscomplexobj(leaf) for leaf in samples):
        raise ValueError("f must return real numbers: take the modulus of a complex result")
    if not _checks.traced(samples):
        failed = np.any([~np.isfinite(leaf).reshape(count, -1).all(1) for leaf in samples], 0).sum()
        if failed:
            f(inputs.tree)  # A call outside a trace can name a bad mean, which a traced one turned into NaN.
            _checks.warn(
                f"{failed} of {count} realizations are not finite: keep the inputs within the model's range "
                "with lower and upper"
            )
    fields = *zip(*map(_moments, samples), strict=True), samples
    return MonteCarlo(*(jax.tree.unflatten(structure, field) for field in fields))
