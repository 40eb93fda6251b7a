import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import uncertainty
from tests.transformations.row import Row

PACKAGE = "uncertainty"
POINTS = np.arange(3.0)


def model(x):
    return jnp.stack([jnp.prod(x), jnp.sum(x**2)])


def inputs(s):
    mean = s * np.array([1, 2, 3], s.dtype)
    return mean, 0.2 * s**2, uncertainty.spatial_correlation(POINTS.astype(s.dtype), 2 * s)


def fields(s, _):
    normal = np.array([0.3, -1, 0.5], s.dtype)
    field = uncertainty.lognormal_field(jax.random.key(0), *inputs(s), upper=5.0)
    return field, uncertainty.from_normal(normal, *inputs(s), upper=4 * s)


ROWS = {
    "from_normal lognormal_field spatial_correlation": Row(fields),
    "first_order": Row(lambda s, _: uncertainty.first_order(model, *inputs(s))),
    "monte_carlo": Row(
        lambda s, _: uncertainty.monte_carlo(jax.random.key(0), model, *inputs(s)[:2], count=5, chunk_size=3)
    ),
}
