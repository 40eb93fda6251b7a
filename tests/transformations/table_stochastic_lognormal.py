import jax
import numpy as np

from jaxseis import gmm, stochastic
from tests.transformations.row import DT, N, Row

PACKAGE = "stochastic"


def motion(s, _):
    """Away from the kink where the duration is a whole number of samples."""
    covariance = s * np.array([[0.3, 0.2], [0.2, 0.4]], s.dtype)
    model = stochastic.lognormal_model(
        [0.2, 0.3], np.array([5, 4.8], s.dtype) * s, covariance, 1.21 * s, pgv=5 * s
    )
    return stochastic.simulate_lognormal(jax.random.key(0), model, DT, N)


def model(s, _):
    """Away from the kinks of the duration at 50 km and of V/H at 400 m/s."""
    found = stochastic.gmm_model(gmm.Scenario("bssa14", 6.6 * s, 53 * s, vs30=430 * s))
    return found.horizontal.mean, found.duration.mean, found.frequency, found.coda


# `simulate_lognormal` draws random numbers and calls the compiled function of `synthesize_lognormal`.
ROWS = {
    "simulate_lognormal synthesize_lognormal lognormal_model": Row(motion, step=1e-7, slow=True),
    "gmm_model": Row(model, step=1e-7, slow=True),
}
