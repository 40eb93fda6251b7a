"""The paper's study of one section: alpha along the surface, and what its scatter comes from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, uncertainty
from jaxseis._checks import Values
from jaxseis._chunks import on_cpu
from jaxseis._compile import jit
from jaxseis._numerics import safe_sqrt, standard_promotion
from jaxseis.fem._mesh import Material, Mesh, checked_material
from jaxseis.fem._response import checked_problem, coefficient, warn_of_jump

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


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Alpha:
    """alpha as a function of a `Ground`. ``problem`` is the `checked_problem` of the mean ground."""

    problem: tuple[Any, Any, Any, Any]
    sides: str = field(metadata={"static": True})

    @standard_promotion
    def with_jump(self, ground: Ground, tolerance: float | None = None) -> tuple[jax.Array, jax.Array]:
        """Both results of `coefficient`."""
        (mesh, (_, outside), _), freqs, *rest = self.problem
        material = checked_material(Material(*ground[:4]), mesh, freqs.dtype)
        wave = jax.lax.complex(*ground.incident)[:, None]
        return coefficient((mesh, (material, outside), wave), freqs, *rest, tolerance, self.sides)

    def __call__(self, ground: Ground, tolerance: float | None = None) -> jax.Array:
        return self.with_jump(ground, tolerance)[0]


@jit
def _first_order(alpha: Alpha, mean: Ground, std: Ground, matrix: Any) -> tuple[uncertainty.FirstOrder, Any]:
    both = uncertainty.first_order(alpha.with_jump, mean, std, _correlation(matrix))
    return uncertainty.FirstOrder(*(pair[0] for pair in both)), both.mean[1]


def _correlation(matrix: Any) -> Ground | None:
    return None if matrix is None else Ground(matrix, matrix, matrix, matrix, None)


class Study(NamedTuple):
    """The function, its inputs' means and standard deviations, and each property's correlation matrix."""

    alpha: Alpha
    mean: Ground
    std: Ground
    correlation: Any

    def first_order(self) -> uncertainty.FirstOrder:
        """The first-order scatter."""
        result, jump = _first_order(*self)
        warn_of_jump(jump)
        return result

    def monte_carlo(self, key: jax.Array, count: int, progress: Any = None) -> uncertainty.MonteCarlo:
        """The scatter over lognormal properties and a normal incident wave."""
        options: Any = {"lower": Ground(0, 0, 0, 0, None), "upper": {"poisson": 0.5}, "progress": progress}
        inputs = self.mean, self.std, _correlation(self.correlation)
        alpha = partial(self.alpha, tolerance=TOLERANCE)
        return uncertainty.monte_carlo(
            key, alpha, *inputs, count=count, chunk_size=10 if on_cpu() else 250, **options
        )


def study(
    mesh: Mesh,
    material: Material,
    freqs: Any,
    amplitude: Any,
    reference: int,
    cov: Material,
    incident_cov: Values = 0.0,
    correlation_length: Any = None,
    sides: str = "free-field",
) -> Study:
    """The incident wave's COV grows linearly with distance from the record; its two parts share the variance.

    The ground outside the mesh keeps the mean material and the mean wave, which the two end nodes carry.
    """
    xp, dtype = _checks.array_module(material, cov, incident_cov), _checks.float_dtype(material, freqs)
    material, x = checked_material(material, mesh, dtype), _checks.static("mesh", mesh.x)[:, -1]
    node = _checks.checked(
        "reference", reference, lambda i: (-len(x) <= i) & (i < len(x)), "index a surface node"
    )
    distance = np.abs(x - x[int(_checks.static("reference", node))])
    mean = Ground(*material[:3], xp.minimum(material.q, 1e9), np.outer([1, 0], np.ones_like(x)).astype(dtype))
    spread = (_checks.non_negative("cov", c, dtype) * abs(m) for c, m in zip(cov, mean, strict=False))
    growth = (np.pad(distance[1:-1], 1) / distance.max() / np.sqrt(2)).astype(dtype)
    wave = _checks.non_negative("incident_cov", incident_cov, dtype) * np.stack([growth, growth])
    std = Ground._make([*spread, wave])
    correlation = None
    if correlation_length is not None:
        if len(mesh.elements) > _MOST_CORRELATED:
            raise ValueError(
                f"a correlation length can cover {_MOST_CORRELATED} elements, and the mesh has "
                f"{len(mesh.elements)}: lower max_frequency, or shorten the section"
            )
        correlation = uncertainty.spatial_correlation(mesh.centres, correlation_length)
    problem = checked_problem(mesh, material, freqs, amplitude, reference, 1.0, sides, None)
    return Study(Alpha(problem, sides), mean, std, correlation)


class Scatter(NamedTuple):
    """The result of `scatter`. The first axis of each array is the surface node, from left to right.

    Attributes:
        alpha: the transfer coefficient at the mean inputs.
        cov: its coefficient of variation (COV), to first order.
        cov_by_kind: the COV that each property, and the ``"incident"`` wave, would cause alone.
        sensitivity: ``d ln(alpha) / d ln(x)`` for each property x of each element, ``(nodes, elements)``.
        share: each element's share of the variance, ``(nodes, elements)``. The rest is the incident wave's.
        monte_carlo: the result of `uncertainty.monte_carlo` for alpha, if a key was given.
    """

    alpha: jax.Array
    cov: jax.Array
    cov_by_kind: dict[str, jax.Array]
    sensitivity: Material
    share: jax.Array
    monte_carlo: uncertainty.MonteCarlo | None


@jit
def _summarized(result: uncertainty.FirstOrder, mean: Ground) -> Scatter:
    shares = {name: share.reshape(len(share), -1).sum(1) for name, share in result.share._asdict().items()}
    kinds = {name: result.cov * safe_sqrt(jnp.maximum(share, 0)) for name, share in shares.items()}
    slopes = (s * x[None] / result.mean[:, None] for s, x in zip(result.sensitivity[:4], mean, strict=False))
    return Scatter(
        result.mean, result.cov, kinds, Material(*slopes), jnp.stack(result.share[:4]).sum(0), None
    )


@standard_promotion
def scatter(
    mesh: Mesh,
    material: Material,
    freqs: Values,
    amplitude: Values,
    reference: int,
    cov: Material,
    *,
    incident_cov: Values = 0.0,
    correlation_length: Values | None = None,
    sides: str = "free-field",
    key: jax.Array | None = None,
    count: int = 2000,
    progress: Callable[[int], object] | None = None,
) -> Scatter:
    """The stochastic finite-element study: the scatter of `transfer_coefficient`, and where it comes from.

    To first order ``Var = c' Cov c``, with ``c = d alpha / d x`` from the adjoint equation. The ground outside
    the mesh keeps the mean material and the mean wave.

    Args:
        mesh, material, freqs, amplitude, reference, sides: as in `transfer_coefficient`. ``material`` is the
            mean. ``mesh`` and ``reference`` are static.
        cov: the coefficient of variation of each property: one value, or one for each element.
        incident_cov: that of the incident wave's complex amplitude at each base node. It grows in proportion
            to the distance from the reference node, and approaches this value at the far end.
        correlation_length: of each property in m, across and down. By default the elements are independent.
        key: also run Monte Carlo, with lognormal properties and a normal incident wave.
        count, progress: as in `uncertainty.monte_carlo`.
    """
    problem = study(mesh, material, freqs, amplitude, reference, cov, incident_cov, correlation_length, sides)
    result = _summarized(problem.first_order(), problem.mean)
    return result if key is None else result._replace(monte_carlo=problem.monte_carlo(key, count, progress))
