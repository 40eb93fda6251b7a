import numpy as np

from jaxseis import fem, site
from tests.transformations.row import DT, Row

PACKAGE = "fem"
MESH = fem.Mesh(np.array([[0.0] * 3, [6.0] * 3]), np.array([[0.0, -4, -8], [1, -4, -8]]))
FREQS = np.array([0.0, 1, 2, 3])


def ground(s):
    return fem.Material(s * np.array([6e7, 9e8], s.dtype), 0.3 * s, 1800.0, 10 / s)


def linear(s, acc):
    freqs = FREQS.astype(s.dtype)
    amplitude = fem.record_amplitude(s * acc, DT, freqs)
    alpha = fem.transfer_coefficient(MESH, ground(s), freqs, amplitude, 0)
    return alpha, fem.propagate(MESH, ground(s), acc, DT, max_frequency=1)  # This calls transfer_function.


def softening(s, acc):
    soil = site.HardinDrnevich(1e-3 * s, 0.2)
    return fem.ground_response(MESH, ground(s), acc, DT, soil, max_frequency=1, tolerance=1e-12)[:4]


ROWS = {
    "transfer_coefficient record_amplitude propagate transfer_function": Row(linear),
    "ground_response": Row(softening, slow=True),
}
EXEMPT = {
    "mesh_section": "runs on the host, and makes a grid",
    "scatter": "is uncertainty.first_order of transfer_coefficient, and both have rows",
}
