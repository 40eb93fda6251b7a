import numpy as np

from jaxseis import oscillator
from tests.transformations.row import DT, Row

PACKAGE = "oscillator"
ROWS = {
    "response": Row(
        lambda s, acc: oscillator.response(s * acc, DT, s * np.array([0.3, 1], s.dtype), 0.05 * s), batch=True
    ),
    "inelastic_response": Row(
        lambda s, acc: oscillator.inelastic_response(s * acc, DT, [1.0, 1.2], 0.05 / s, 0.05 * s, 0.1 * s),
        batch=True,
    ),
}
