"""The two models of the stochastic finite-element paper.

The soils and the element counts are the paper's. Its figures are lost, so the dimensions are assumed.
"""

import numpy as np

from jaxseis.fem._mesh import Material, Mesh
from jaxseis.fem._mesher import Layer, fill

__all__ = ["basin", "layered"]

_SOILS = (
    Layer(None, 150, 0.40, 1400, 10),
    Layer(None, 300, 0.38, 1600, 15),
    Layer(None, 450, 0.35, 1800, 20),
)


def layered() -> tuple[Mesh, Material]:
    """Model 1: three level layers of 10 m, 200 m wide, in 40 x 10 elements that resolve 7.5 Hz.

    Vs is 150, 300 and 450 m/s. The paper's known point, its node 89, is surface node 8 counted from 0.
    """
    x = np.linspace(0, 200, 41)
    return fill(x, np.outer([0, -10, -20, -30], np.ones_like(x)), (4, 3, 3), _SOILS)


def basin() -> tuple[Mesh, Material]:
    """Model 2: the same soils in a basin, 155 m wide and 40 m deep, in 31 x 13 elements that resolve 7 Hz.

    The soft layer deepens from 4 m to 15 m, and the second layer's bottom from 10 m to 27 m.
    """
    x = np.linspace(0, 155, 32)
    bowl = np.interp(x, [0, 45, 80, 105, 135, 155], [0, 0, 1, 1, 0, 0])
    return fill(x, np.array([0 * x, -4 - 11 * bowl, -10 - 17 * bowl, 0 * x - 40]), (6, 3, 4), _SOILS)
