"""Plane-strain finite elements of two-dimensional ground, in the frequency domain."""

from jaxseis.fem import examples
from jaxseis.fem._mesh import Material, Mesh
from jaxseis.fem._mesher import Layer, mesh_section
from jaxseis.fem._response import propagate, record_amplitude, transfer_coefficient, transfer_function
from jaxseis.fem._shaking import GroundResponse, ground_response
from jaxseis.fem._study import Scatter, scatter

__all__ = [
    "GroundResponse",
    "Layer",
    "Material",
    "Mesh",
    "Scatter",
    "examples",
    "ground_response",
    "mesh_section",
    "propagate",
    "record_amplitude",
    "scatter",
    "transfer_coefficient",
    "transfer_function",
]
