"""Plane-strain finite elements of two-dimensional ground, in the frequency domain."""

from jaxseis.fem import examples
from jaxseis.fem._mesh import Material, Mesh
from jaxseis.fem._mesher import Layer, mesh_section
from jaxseis.fem._response import propagate, record_amplitude, transfer_coefficient, transfer_function

__all__ = [
    "Layer",
    "Material",
    "Mesh",
    "examples",
    "mesh_section",
    "propagate",
    "record_amplitude",
    "transfer_coefficient",
    "transfer_function",
]
