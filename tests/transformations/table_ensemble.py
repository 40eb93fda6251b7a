import jax
import jax.numpy as jnp

from jaxseis import ensemble
from tests.transformations.row import Row

PACKAGE = "ensemble"


def mean(s, acc):
    def member(key, scale):
        return jnp.sin(scale * jax.random.normal(key, dtype=s.dtype)) + s * acc[10] / 100

    return ensemble.mean(member, jax.random.key(0), 5, s, chunk_size=2)


ROWS = {"mean": Row(mean)}
EXEMPT = {"run stream statistics": "return NumPy arrays"}
