import jax.numpy as jnp
import numpy as np

from jaxseis import calibration
from tests.transformations.row import Row

PACKAGE = "calibration"


def residuals(s):
    times = np.arange(5, dtype=s.dtype)
    return lambda p: p[0] * jnp.exp(-times * p[1]) - 8 * s / (1 + s * times)


def loss(s):
    return lambda p: jnp.sum(residuals(s)(p) ** 2)


def errors(s, _):
    return calibration.covariance(loss(s), (8 * s, 0.5)), calibration.standard_errors(loss(s), (8 * s, 0.5))


ROWS = {
    "minimize": Row(lambda s, _: calibration.minimize(loss(s), (7.0, 0.5), lower=0), step=1e-4),
    "least_squares": Row(
        lambda s, _: calibration.least_squares(residuals(s), (7.0, 0.5), tolerance=1e-9).params, step=1e-4
    ),
    "covariance standard_errors": Row(errors),
}
