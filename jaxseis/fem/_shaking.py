"""A section under a record: the motion of its surface, and strains and stresses in equivalent-linear soil."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxseis import _checks, _chunks
from jaxseis._buckets import power_of_two
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._fixed_point import fixed_point
from jaxseis._limits import LARGEST_GROWTH, LARGEST_STRAIN
from jaxseis._numerics import peak, propagate_nan, safe_divide, safe_sqrt, standard_promotion
from jaxseis.fem._assembly import geometry, shear_strains
from jaxseis.fem._mesh import Material, Mesh, known, warn_if_coarse
from jaxseis.fem._response import checked_model, checked_reference, nan_outside
from jaxseis.fem._solver import sweep, total
from jaxseis.signal import padded_length
from jaxseis.site._curves import Curves, HardinDrnevich, Soils, checked_soils, soften

#: The frequencies of the approximation with which most iterations are made.
_ROUGH = 96

#: Resonances are as wide as a fixed share of their frequency, so the solved frequencies crowd at the low end.
#: Their spacing grows by the exponential of this number from there to the high end.
_CROWDING = 3.5


class GroundResponse(NamedTuple):
    """The result of `ground_response`.

    Attributes:
        acc: the motion of each surface node in gal, ``(nodes, 2, n)``: to the right, and upwards.
        strain: the peak of the maximum shear strain at the centre of each element, as a fraction.
        stress: that strain times the element's shear modulus, in Pa.
        material: the strain-compatible material.
        misfit: the largest relative change of a strain that one more iteration would make.
        iterations: the number of times that the strains were updated.
        converged: whether the misfit is within the tolerance. It is also false where a record of the surface has
            grown more than fivefold on its way down, so that amplified noise has softened the soil.
    """

    acc: jax.Array
    strain: jax.Array
    stress: jax.Array
    material: Material
    misfit: jax.Array
    iterations: jax.Array
    converged: jax.Array


class _Band(NamedTuple):
    """A transform of ``size`` samples, whose first ``lines`` frequencies are kept. They are ``step`` Hz apart."""

    size: int
    lines: int
    step: float


class _Problem(NamedTuple):
    """The ground, and the spectrum of the record: at the surface node ``node``, or of ``wave`` incident waves."""

    mesh: Mesh
    material: Material
    soils: Soils | None
    ratio: jax.Array
    spectrum: Any
    node: jax.Array | None
    wave: Any


def _solved_lines(band: _Band, count: int) -> np.ndarray:
    """The places in the transform, which need not be whole, at which the ground is solved."""
    if band.lines <= count:
        return np.arange(float(band.lines))
    return (band.lines - 1) * np.expm1(np.linspace(0, _CROWDING, count)) / np.expm1(_CROWDING)


def _interpolated(values: jax.Array, places: np.ndarray, lines: int) -> jax.Array:
    """Values at ``places`` along the first axis, at every line of the transform, by cubics through four of them."""
    line = np.arange(lines)
    if np.array_equal(places, line):
        return values
    index = np.clip(np.searchsorted(places, line) - 2, 0, len(places) - 4) + np.arange(4)[:, None]
    near, result = places[index], 0
    for i in range(4):
        weight = np.prod([(line - near[j]) / (near[i] - near[j]) for j in range(4) if j != i], 0)
        result += values[index[i]] * weight.astype(values.real.dtype).reshape(-1, *[1] * (values.ndim - 1))
    return jnp.asarray(result)


def _compatible(log_strain: jax.Array, problem: _Problem) -> Material:
    """The material at these effective strains. The bottom row stands for the half-space, and stays linear."""
    young, _, _, q = material = problem.material
    if problem.soils is None:
        return material
    modulus, damping = soften(problem.soils, log_strain, 0.5 / q)
    rows = problem.mesh.shape[1]
    soft = np.arange(len(q)) % rows < rows - 1
    return material._replace(
        young=jnp.where(soft, young * modulus, young), q=jnp.where(soft, 0.5 / jnp.maximum(damping, 1e-9), q)
    )


def _solve(material: Material, problem: _Problem, band: _Band, count: int, sides: str) -> Any:
    """By solved frequency, the surface's motion and the strains under an incident wave of 1; and that wave."""
    mesh, places = problem.mesh, _solved_lines(band, count)
    omega = (2 * np.pi * band.step * places).astype(mesh.x.dtype)
    # The transfer function of strain is smooth only as a ratio to acceleration. 1 gal is 0.01 m/s2.
    metres = np.where(omega > 0, -0.01 / np.where(omega > 0, omega, 1) ** 2, 0).astype(omega.dtype)

    def observe(motion: jax.Array, rigid: jax.Array) -> tuple[jax.Array, jax.Array]:
        return total(motion[mesh.surface], rigid), shear_strains(mesh, motion)

    incident = jnp.ones((len(mesh.x), len(omega)), problem.spectrum.dtype)
    surface, strains = sweep(
        geometry(mesh), (material, material), jnp.asarray(omega), incident, sides, observe
    )
    surface, strains = jnp.moveaxis(surface, -1, 0), jnp.moveaxis(strains * metres, -1, 0)
    strains = strains.at[0].set(strains[1].real.astype(strains.dtype))  # the limit at f = 0
    if problem.node is None:
        return surface, strains, problem.spectrum / problem.wave
    at_node = _interpolated(surface[:, problem.node, 0], places, band.lines)
    return surface, strains, problem.spectrum / at_node * nan_outside(problem.node, len(mesh.x))


def _peak_strains(strains: jax.Array, wave: jax.Array, band: _Band, count: int) -> jax.Array:
    """The peak of the maximum shear strain of each element, from 8 samples in the shortest cycle."""
    size, places = min(band.size, padded_length(4 * band.lines)), _solved_lines(band, count)

    def some(strains: jax.Array) -> jax.Array:
        spectra = _interpolated(strains, places, band.lines) * wave[:, None, None]
        histories = jnp.fft.irfft(jnp.moveaxis(spectra, 0, -1), size) * (size / band.size)
        return safe_sqrt(peak((histories**2).sum(0)))

    together = _chunks.chunk_size(strains.shape[-1], 32, 32 * size)
    return _chunks.map_chunks(some, strains, together, -1)


@partial(jit, static="band count sides most")
@standard_promotion
def _respond(
    problem: _Problem,
    acc: jax.Array,
    n: Any,
    tolerance: jax.Array,
    band: _Band,
    count: int,
    sides: str,
    most: int,
) -> tuple[GroundResponse, Any]:
    """The result, and what its warnings need."""
    problem = problem._replace(spectrum=jnp.fft.rfft(acc, band.size)[: band.lines])

    @standard_promotion
    def effective(log_strain: jax.Array, problem: _Problem, count: int = count) -> jax.Array:
        _, strains, wave = _solve(_compatible(log_strain, problem), problem, band, count, sides)
        return jnp.log(problem.ratio * _peak_strains(strains, wave, band, count) + 1e-18)

    log_strain, misfit, steps = (
        jnp.full_like(problem.material.q, -40),
        jnp.zeros_like(tolerance),
        jnp.int32(0),
    )
    if problem.soils is not None:
        rough = partial(effective, count=_ROUGH) if min(count, band.lines) > 2 * _ROUGH else None
        log_strain, misfit, steps = fixed_point(effective, problem, log_strain, tolerance, most, rough=rough)
    material = _compatible(propagate_nan(log_strain, misfit), problem)
    surface, strains, wave = _solve(material, problem, band, count, sides)
    strain, places = _peak_strains(strains, wave, band, count), _solved_lines(band, count)
    spectra = _interpolated(surface, places, band.lines) * wave[:, None, None]
    motion = jnp.fft.irfft(jnp.moveaxis(spectra, 0, -1), band.size)

    power = (spectra.real**2 + spectra.imag**2).sum((1, 2))
    error = jnp.zeros_like(misfit)
    if len(places) < band.lines:  # A cubic through every second frequency errs about 16 times as much.
        coarse = _interpolated(surface[::-2][::-1], places[::-2][::-1], band.lines) * wave[:, None, None]
        error = jnp.sqrt(safe_divide((jnp.abs(coarse - spectra) ** 2).sum(), power.sum())) / 8
    growth = safe_divide(peak(jnp.fft.irfft(2 * wave, band.size)), peak(acc))
    converged = (misfit <= tolerance) & jnp.isfinite(strain).all()
    if problem.soils is not None:
        converged &= growth <= LARGEST_GROWTH
    stress = strain * material.young / (2 * (1 + material.poisson))
    result = GroundResponse(motion[..., : len(acc)], strain, stress, material, misfit, steps, converged)
    return result, jax.lax.stop_gradient((power, error, growth, _checks.leftover(motion[:, 0], n)))


def _warn(mesh: Mesh, result: GroundResponse, signs: Any, band: _Band, linear: bool) -> None:
    power, error, growth, leftover = signs
    if not growth <= LARGEST_GROWTH:
        _checks.warn(
            f"the motion grows {growth:.3g} times on its way down from the surface, so the strains are those "
            "of amplified noise: lower max_frequency"
        )
        return
    if not result.converged:
        _checks.warn(
            f"the strains have not settled after {result.iterations} iterations, and still change by up to "
            f"{100 * result.misfit:.2g} %: raise max_iterations (--max-iterations)"
        )
    if not linear and result.strain.max() > LARGEST_STRAIN:
        _checks.warn(
            f"the peak strain is {100 * result.strain.max():.3g} % in element {result.strain.argmax()}, and the "
            f"equivalent-linear method holds up to about {100 * LARGEST_STRAIN:g} %: use a nonlinear analysis"
        )
    if error > 0.01:
        _checks.warn(
            "the resonances are too sharp for the frequency grid: solve more frequencies (--frequencies)"
        )
    _checks.warn_of_ringing(leftover)
    warn_if_coarse(mesh, result.material, band.step * np.argmax(power.cumsum() >= 0.95 * power.sum()))


@standard_promotion
def ground_response(
    mesh: Mesh,
    material: Material,
    acc: Values,
    dt: float,
    curves: Curves | HardinDrnevich | Sequence[Curves | HardinDrnevich | None] | None = None,
    *,
    max_frequency: float,
    reference: str | ArrayLike = "outcrop",
    sides: str = "free-field",
    strain_ratio: Values = 0.65,
    tolerance: float = 0.01,
    max_iterations: int = 100,
    frequencies: int = 512,
    pad: int | None = None,
) -> GroundResponse:
    """The motion of the surface, and the peak shear strain and stress of each element, under one record.

    With ``curves`` the soil is equivalent-linear: each element's shear modulus and damping are made compatible
    with ``strain_ratio`` times the peak of its maximum shear strain, ``sqrt((e_xx - e_zz)^2 + gamma_xz^2)``.
    Poisson's ratio stays as it is, and the bottom row of elements stands for the half-space and stays linear.
    Derivatives come from the equation that the converged strains obey. Outside ``jit``, warns of strains above
    1 %, of a result that has not converged, and of a mesh that is too coarse for the softened soil.

    Args:
        mesh, material: the ground at small strain.
        acc: the horizontal ``reference`` motion in gal, ``(n,)``. Batch records with ``jax.vmap``.
        dt: s (static).
        curves: as in `site.equivalent_linear`, for all elements or for each. None gives a linear analysis.
        max_frequency: everything above this is dropped, in Hz (static).
        reference, sides: as in `transfer_function`.
        strain_ratio: the effective strain over the peak.
        tolerance: on the relative change of every strain in one iteration.
        max_iterations: the maximum number of iterations (static).
        frequencies: the maximum number of frequencies to solve (static). The transfer functions of a longer
            record are interpolated between them.
        pad: the number of zeros to append before the transform; ``n`` by default.
    """
    acc, dt = _checks.record(acc), _checks.static_step(dt)
    if acc.ndim != 1:
        raise ValueError(f"acc must be one record, but has shape {acc.shape}: batch records with jax.vmap")
    dtype, size = _checks.float_dtype(material, acc), padded_length(len(acc), pad)
    highest = _checks.positive("max_frequency", _checks.static("max_frequency", max_frequency), np.float64)
    lines = int(min(_checks.scalar("max_frequency", highest) * (1 + 1e-6) * size * dt, size // 2)) + 1
    if lines < 2:
        raise ValueError(
            f"max_frequency must be at least {1 / (size * dt):.3g} Hz for this record, but is {highest:g}"
        )
    placed, (material, _), _ = checked_model(mesh, material, None, 1.0, sides, lines, dtype)
    soils = None if curves is None else checked_soils(curves, len(material.q), dtype)
    ratio = _checks.checked(
        "strain_ratio", strain_ratio, lambda r: (r > 0) & (r <= 1), "lie in (0, 1]", dtype
    )
    problem = _Problem(
        placed,
        material,
        soils,
        _checks.scalar("strain_ratio", ratio),
        None,
        *checked_reference(placed, reference),
    )
    tolerance = _checks.scalar("tolerance", _checks.positive("tolerance", tolerance, dtype))
    band, count = _Band(size, lines, 1 / (size * dt)), _checks.count("frequencies", frequencies, 8)
    most = _checks.count("max_iterations", max_iterations)
    result, signs = _respond(problem, *power_of_two(acc.astype(dtype)), tolerance, band, count, sides, most)
    result = result._replace(acc=jax.lax.slice_in_dim(result.acc, 0, len(acc), axis=-1))
    if not _checks.traced(result, signs):
        _warn(placed, known(result), known(signs), band, curves is None)
    return result
