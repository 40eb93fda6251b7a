"""Attenuation laws, Fourier amplitude against engineering measures, and a point source."""

from jaxseis.empirical._source import PointSource, corner_frequency, moment_magnitude, omega_squared

__all__ = ["PointSource", "corner_frequency", "moment_magnitude", "omega_squared"]
