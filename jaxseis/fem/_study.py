"""The paper's study of one section: alpha along the surface, and what its scatter comes from."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxseis import uncertainty
from jaxseis.fem._mesh import Material, Mesh
from jaxseis.fem._response import record_amplitude, transfer_coefficient

#: A correlation matrix is dense, which limits the elements that it can cover.
_MOST_CORRELATED = 8000

#: The residual that Monte Carlo accepts from the reduced basis.
TOLERANCE = 0.003


class Ground(NamedTuple):
    """The uncertain inputs: a `Material`, and the incident wave as its real and imaginary parts by base node."""

    young: Any
    poisson: Any
    density: Any
    q: Any
    incident: Any


class Study(NamedTuple):
    """alpha as a function of a `Ground`, and the other arguments of `uncertainty.first_order`."""

    alpha: Callable[..., jax.Array]
    mean: Ground
    std: Ground
    correlation: Ground | None

    def first_order(self) -> uncertainty.FirstOrder:
        """The first-order scatter."""
        return uncertainty.first_order(*self)

    def monte_carlo(self, seed: int, count: int, progress: Any = None) -> uncertainty.MonteCarlo:
        """The scatter over lognormal properties and a normal incident wave."""
        bounds = {"lower": Ground(0, 0, 0, 0, None), "upper": {"poisson": 0.5}}
        alpha = partial(self.alpha, tolerance=TOLERANCE)
        return uncertainty.monte_carlo(
            jax.random.key(seed), alpha, *self[1:], count=count, chunk=10, progress=progress, **bounds
        )


def study(
    mesh: Mesh,
    material: Material,
    freqs: Any,
    amplitude: Any,
    reference: int,
    cov: Material,
    incident_cov: float = 0.0,
    correlation_length: Any = None,
    sides: str = "free-field",
) -> Study:
    """The incident wave's COV grows linearly with distance from the record; its two parts share the variance.

    The ground outside the mesh keeps the mean material and the mean wave, which the two end nodes carry.
    """
    distance = np.abs(mesh.x[:, -1] - mesh.x[reference, -1])
    mean = Ground(*material[:3], np.minimum(material.q, 1e9), np.outer([1, 0], np.ones_like(distance)))
    spread = (c * np.abs(m) for c, m in zip(cov, mean, strict=False))
    wave = incident_cov * np.pad(distance[1:-1], 1) / distance.max() / np.sqrt(2)
    std = Ground._make([*spread, wave])
    correlation = None
    if correlation_length is not None:
        if len(mesh.elements) > _MOST_CORRELATED:
            raise ValueError(
                f"a correlation length can cover {_MOST_CORRELATED} elements, and the mesh has "
                f"{len(mesh.elements)}: lower max_frequency, or shorten the section"
            )
        matrix = uncertainty.spatial_correlation(mesh.centres, correlation_length)
        correlation = Ground(matrix, matrix, matrix, matrix, None)

    def alpha(ground: Ground, tolerance: float | None = None) -> jax.Array:
        wave = ground.incident[0] + 1j * ground.incident[1]
        options = {"incident": wave, "sides": sides, "outside": material, "tolerance": tolerance}
        return transfer_coefficient(mesh, Material(*ground[:4]), freqs, amplitude, reference, **options)

    return Study(alpha, mean, std, correlation)


def cov_by_kind(result: uncertainty.FirstOrder) -> dict[str, np.ndarray]:
    """The COV of alpha that each kind of input would cause alone."""
    shares = {name: np.reshape(s, (len(s), -1)).sum(1) for name, s in result.share._asdict().items()}
    return {name: np.asarray(result.cov) * np.sqrt(np.maximum(share, 0)) for name, share in shares.items()}


def relative_sensitivity(result: uncertainty.FirstOrder, mean: Ground, node: int) -> dict[str, np.ndarray]:
    """``d ln(alpha) / d ln(x)`` at one surface node, for each element's properties."""
    slopes = result.sensitivity._asdict()
    return {k: np.asarray(slopes[k][node] * getattr(mean, k) / result.mean[node]) for k in Material._fields}


def record_band(
    acc: Any, dt: float, highest: float, count: int
) -> tuple[np.ndarray, jax.Array, float, float]:
    """Frequencies from 0, the record's amplitude there, its rms in that band, and the band's share of its power."""
    freqs = np.linspace(0, min(highest, 0.5 / dt), count)
    amplitude = record_amplitude(acc, dt, freqs)
    square = 2 * np.trapezoid(np.asarray(amplitude, float) ** 2, freqs) / (len(acc) * dt)
    return freqs, amplitude, float(np.sqrt(square)), min(float(square / (np.mean(np.square(acc)) or 1)), 1.0)
