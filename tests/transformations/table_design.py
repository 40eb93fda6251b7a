import jax.numpy as jnp
import numpy as np

from jaxseis import design
from tests.transformations.row import DT, Row

PACKAGE = "design"
PERIODS = np.array([0.45, 0.8])


def spectra(s, acc):
    periods = s * jnp.array([0.05, 0.33, 0.9, 2.7], s.dtype)
    return (
        design.highway_bridge(periods, "L2-II", "II", damping=0.05 * s),
        design.notification_1461(periods, zone=s),
        design.eurocode8(periods, 300 * s, "C", damping=0.05 * s),
        design.asce7(periods, 900 * s, 500 * s, 2 * s),
        design.tabulated(periods, [0.0, 0.2, 3.0], s * jnp.array([300, 800, 90], s.dtype)),
        design.starting_amplitude(PERIODS, s * jnp.array([500, 300], s.dtype), 0.05 * s),
    )


def target(s):
    return jnp.array([500, 300], s.dtype) * s ** jnp.array([1, 2], s.dtype)


def fourier(s, acc):
    return design.match(acc, DT, PERIODS, target(s), 0.05 * s, onset=0.0, max_iterations=2).acc


def wavelets(s, acc):
    pair = acc, s * acc[..., ::-1]
    return design.match_pair(*pair, DT, PERIODS, target(s), 0.05 * s, onset=0.0, max_iterations=1).acc


ROWS = {
    "highway_bridge notification_1461 eurocode8 asce7 tabulated starting_amplitude": Row(spectra),
    "match": Row(fourier, batch=True, slow=True),
    "match_pair": Row(wavelets, batch=True, slow=True),
}
