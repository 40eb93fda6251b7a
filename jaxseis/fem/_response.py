"""Transfer functions, time histories and the transfer coefficient."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxseis import _checks
from jaxseis._checks import EXACT, Values
from jaxseis._compile import jit
from jaxseis._numerics import safe_divide, safe_sqrt, standard_promotion
from jaxseis._sealed import sealed
from jaxseis.fem._assembly import geometry
from jaxseis.fem._mesh import Material, Mesh, checked_material, checked_mesh, known, warn_if_coarse
from jaxseis.fem._reduced import SNAPSHOTS, reduced
from jaxseis.fem._solver import direct, sequential_vmap, solve_bytes
from jaxseis.signal import padded_length

SIDES = ("free-field", "dashpot")

#: The incident wave is 1, so these are the reference motions.
_WAVES = {"outcrop": 2, "incident": 1}


def _complex(name: str, value: Any, dtype: Any) -> Any:
    """A finite real or complex array."""
    value = _checks.array_module(value).asarray(value)
    if not jnp.iscomplexobj(value):
        return _checks.finite(name, value, dtype)
    return _checks.finite(name, value.real, dtype) + 1j * _checks.finite(name, value.imag, dtype)


def _indices(name: str, value: Any, count: int, what: str) -> Any:
    """Whole numbers that index ``count`` things. Traced ones out of range give NaN later."""
    value = _checks.array_module(value).asarray(value)
    if not jnp.issubdtype(value.dtype, jnp.integer):
        raise ValueError(f"{name} must be whole numbers that index the {what}, but has type {value.dtype}")
    if not _checks.traced(value) and np.any((value < -count) | (value >= count)):
        raise ValueError(f"{name} must index the {count} {what}, from 0 to {count - 1}, but is {value}")
    return value


def checked_model(
    mesh: Mesh, material: Material, outside: Any, incident: Any, sides: str, count: int, dtype: Any
) -> Any:
    """The checked mesh, the materials inside and outside, and the incident wave as a 2D array."""
    _checks.choice("sides", sides, SIDES)
    mesh = checked_mesh(mesh, dtype)
    incident, bases = _complex("incident", incident, dtype), len(mesh.x)
    if incident.shape not in ((), (bases,), (bases, count)):
        raise ValueError(
            f"incident has shape {incident.shape}: give one value, one for each of the {bases} base nodes, "
            f"or ({bases}, {count}) values by node and frequency"
        )
    incident = incident if incident.ndim == 2 else incident.reshape(-1, 1)
    material = checked_material(material, mesh, dtype)
    return mesh, (material, material if outside is None else checked_material(outside, mesh, dtype)), incident


def _motion(model: Any, freqs: jax.Array, nodes: Any, sides: str, tolerance: Any = None) -> jax.Array:
    """The motion ``(nodes, 2, f)`` under the incident wave."""
    mesh, materials, incident = model
    incident = jnp.broadcast_to(incident + 0j, (len(mesh.x), len(freqs)))
    args = geometry(mesh), materials, 2 * np.pi * freqs, incident, nodes
    exact = partial(direct, sides=sides)
    needed = solve_bytes(mesh.x.size, mesh.x.shape[1] - 1, min(len(freqs), 64), freqs.dtype)
    if tolerance is None or len(freqs) < 2 * SNAPSHOTS or mesh.x.size <= SNAPSHOTS:
        return sequential_vmap(exact, exact, needed)(*args)
    quick = sequential_vmap(partial(reduced, sides=sides), lambda *args: exact(*args[:-1]), needed)
    return sealed(quick)(*args, tolerance)


@partial(jit, static="sides")
def _ratio(model: Any, freqs: jax.Array, nodes: jax.Array, node: Any, wave: Any, sides: str) -> jax.Array:
    """The motion of ``nodes`` over that of the surface node ``node``, or over ``wave`` where it is None."""
    mesh, wanted = model[0], nodes.ravel()
    if node is None:
        motion = _motion(model, freqs, wanted, sides) / wave
    else:
        motion = _motion(model, freqs, jnp.append(wanted, jnp.asarray(mesh.surface)[node]), sides)
        motion = motion[:-1] / (motion[-1, 0] * nan_outside(node, len(mesh.x)))
    return (motion * nan_outside(wanted, mesh.x.size)[:, None, None]).reshape(*nodes.shape, 2, -1)


def nan_outside(index: jax.Array, count: int) -> jax.Array:
    """1 for an index of one of ``count`` things, and NaN for any other."""
    return jnp.where((index >= -count) & (index < count), 1, jnp.nan)


def _targets(mesh: Mesh, nodes: Any, reference: Any) -> tuple[Any, Any, Any]:
    """The arguments ``nodes``, ``node`` and ``wave`` of `_ratio`."""
    nodes = mesh.surface if nodes is None else _indices("nodes", nodes, mesh.x.size, "nodes")
    return nodes, *checked_reference(mesh, reference)


def checked_reference(mesh: Mesh, reference: Any) -> tuple[Any, Any]:
    """The surface node of the reference motion, or else the number of incident waves that it equals."""
    if isinstance(reference, str):
        return None, _WAVES[_checks.choice("reference", reference, _WAVES)]
    return _surface_index(mesh, reference), None


def _surface_index(mesh: Mesh, reference: Any) -> Any:
    return _checks.scalar("reference", _indices("reference", reference, len(mesh.x), "surface nodes"))


def _frequencies(freqs: Values, dtype: Any) -> Any:
    freqs = _checks.non_negative("freqs", freqs, dtype)
    if freqs.ndim > 1 or freqs.size == 0:
        raise ValueError(f"freqs must be one or more frequencies in a row, but has shape {freqs.shape}")
    return freqs


@standard_promotion
def transfer_function(
    mesh: Mesh,
    material: Material,
    freqs: Values,
    *,
    reference: str | ArrayLike = "outcrop",
    nodes: Values | None = None,
    incident: Values = 1.0,
    sides: str = "free-field",
    outside: Material | None = None,
) -> jax.Array:
    """The complex motion of nodes under a shear wave that arrives vertically from below.

    This solves ``(K + iwC - w^2 M) u = p`` in plane strain, with the modulus ``E (1 + i / Q)``. The base is
    viscous: the bottom elements go on downwards as a half-space. Signs follow ``numpy.fft``. Outside ``jit``, it
    warns where a shear wavelength holds fewer than 8 elements down or 4 across.

    Args:
        mesh, material: the ground.
        freqs: Hz, zero or more.
        reference: what the motion is divided by: ``"incident"`` (a wave of 1), ``"outcrop"`` (twice that),
            or the index of a surface node from the left (its horizontal motion).
        nodes: node numbers. The default is `Mesh.surface`.
        incident: the wave's complex amplitude at each base node, ``(columns + 1,)`` or ``(columns + 1, f)``.
            The first and the last also drive the ground beyond the sides.
        sides: ``"free-field"`` continues each side's column outwards: its dashpots act on the difference
            from that column's own motion, and its tractions are applied. ``"dashpot"`` has plain dashpots,
            which damp the motion near the sides too much.
        outside: the material whose outermost elements go on beyond the mesh. The default is ``material``.
            In a study of uncertainty pass the mean material, or one random element stands for all the ground
            beyond it, and dominates the scatter.

    Returns:
        ``(*nodes.shape, 2, *freqs.shape)``: the motion to the right, and upwards.
    """
    dtype = _checks.float_dtype(material, freqs)
    freqs = _frequencies(freqs, dtype)
    model = checked_model(mesh, material, outside, incident, sides, freqs.size, dtype)
    targets = _targets(model[0], nodes, reference)
    warn_if_coarse(model[0], model[1][0], None if (f := known(freqs)) is None else f.max())
    ratio = _ratio(model, freqs.reshape(-1), *targets, sides)
    return ratio if freqs.ndim else ratio[..., 0]


@partial(jit, static="size")
def _histories(ratio: jax.Array, acc: jax.Array, size: int) -> tuple[jax.Array, jax.Array]:
    spectrum = jnp.fft.rfft(acc, size)[..., : ratio.shape[-1]]
    history = jnp.fft.irfft(ratio * jnp.expand_dims(spectrum, range(-ratio.ndim, -1)), size)
    return history[..., : acc.shape[-1]], _checks.leftover(history[..., 0, :], acc.shape[-1])


@standard_promotion
def propagate(
    mesh: Mesh,
    material: Material,
    acc: Values,
    dt: float,
    *,
    max_frequency: float,
    reference: str | ArrayLike = "outcrop",
    nodes: Values | None = None,
    incident: Values = 1.0,
    sides: str = "free-field",
    outside: Material | None = None,
    pad: int | None = None,
) -> jax.Array:
    """Time histories at nodes, ``irfft(H rfft(acc))``, from a record of the ``reference`` motion.

    H and the keywords are those of `transfer_function`. Everything above ``max_frequency`` (Hz) is dropped;
    it and ``dt`` (s) are static. A batch of records ``(..., n)`` shares one solve. At least ``pad`` zeros
    (``n`` by default) are appended before the transform.

    Returns:
        ``(..., *nodes.shape, 2, n)`` in the record's units: the motion to the right, and upwards.
    """
    acc = _checks.record(acc)
    dtype = _checks.float_dtype(material, acc)
    step = _checks.static_step(dt)
    highest = _checks.positive("max_frequency", _checks.static("max_frequency", max_frequency), np.float64)
    size = padded_length(acc.shape[-1], pad)
    freqs = np.fft.rfftfreq(size, step)
    freqs = freqs[freqs <= _checks.scalar("max_frequency", highest) * (1 + 1e-6)].astype(dtype)
    options: dict[str, Any] = {
        "reference": reference,
        "nodes": nodes,
        "incident": incident,
        "sides": sides,
        "outside": outside,
    }
    history, share = _histories(transfer_function(mesh, material, freqs, **options), acc.astype(dtype), size)
    _checks.warn_of_ringing(share)
    return history


def _increasing(freqs: Any) -> Any:
    xp = _checks.array_module(freqs)
    return _checks.checked(
        "freqs", freqs, lambda f: xp.diff(f, prepend=-1) > 0, "increase from each to the next", freqs.dtype
    )


def _trapezoid(freqs: Any) -> Any:
    """The weights of the trapezoid rule."""
    xp = _checks.array_module(freqs)
    edges = xp.concatenate([freqs[:1], freqs, freqs[-1:]])
    return (edges[2:] - edges[:-2]) / 2 + (len(freqs) == 1)


@partial(jit, static="sides")
def coefficient(model: Any, freqs: Any, amplitude: Any, node: Any, tolerance: Any, sides: str) -> Any:
    """alpha, and the largest relative change of the surface's motion between neighbouring frequencies."""
    motion = _motion(model, freqs, model[0].surface, sides, tolerance)[:, 0]
    amplitude = safe_divide(amplitude, jax.lax.stop_gradient(jnp.abs(amplitude).max()))
    weight = _trapezoid(freqs) * (amplitude * amplitude.conj()).real
    power = motion.real**2 + motion.imag**2
    # As a departure from 1, so that the reference node has no rounding error and no scatter.
    excess = safe_divide(((power - power[node]) * (weight / power[node])).sum(-1), weight.sum())
    change = (jnp.abs(jnp.diff(motion)) ** 2).sum(0) / jnp.minimum(power[:, 1:].sum(0), power[:, :-1].sum(0))
    matters = weight[1:] + weight[:-1] > 0.01 * weight.max()
    jump = jax.lax.stop_gradient(jnp.sqrt((change * matters).max(initial=0)))
    # A silent record has no ratio. Its NaN is a constant, so it spoils no gradient that other members share.
    return jnp.where(weight.sum() == 0, jnp.nan, safe_sqrt(1 + excess)) * nan_outside(node, len(motion)), jump


def _highest(freqs: Any, amplitude: Any) -> float | None:
    """The frequency below which 99 % of a known spectrum's power lies."""
    if (spectrum := known((freqs, amplitude))) is None:
        return None
    freqs, amplitude = spectrum[0], np.abs(spectrum[1]).astype(float)
    power = np.cumsum(_trapezoid(freqs) * amplitude**2)
    if power[-1] == 0:
        raise ValueError("amplitude is zero at every frequency: a silent record has no transfer coefficient")
    return float(freqs[np.argmax(power >= 0.99 * power[-1])])


def checked_problem(
    mesh: Mesh,
    material: Material,
    freqs: Any,
    amplitude: Any,
    node: Any,
    incident: Any,
    sides: str,
    outside: Any,
) -> tuple[Any, Any, Any, Any]:
    """The first four arguments of `coefficient`. Warns of a mesh that is too coarse."""
    dtype = _checks.float_dtype(material, freqs)
    freqs = _increasing(_frequencies(freqs, dtype).reshape(-1))
    amplitude = _complex("amplitude", amplitude, dtype)
    if amplitude.shape not in ((), freqs.shape):
        raise ValueError(f"amplitude has shape {amplitude.shape}, but there are {len(freqs)} frequencies")
    model = checked_model(mesh, material, outside, incident, sides, len(freqs), dtype)
    node = _surface_index(model[0], node)
    warn_if_coarse(model[0], model[1][0], _highest(freqs, amplitude))
    return model, freqs, amplitude, node


def warn_of_jump(jump: Any) -> None:
    """Warn where the second result of `coefficient` is known and large."""
    if (jump := known(jump)) is not None and jump > 0.5:
        _checks.warn(
            f"the frequency grid is too coarse for the resonances: the surface's motion changes by "
            f"{100 * jump:.0f} % from one frequency to the next. Use about {np.ceil(5 * jump):.0f} times as many"
        )


@standard_promotion
def transfer_coefficient(
    mesh: Mesh,
    material: Material,
    freqs: Values,
    amplitude: Values,
    reference: ArrayLike,
    *,
    incident: Values = 1.0,
    sides: str = "free-field",
    outside: Material | None = None,
    tolerance: float | None = None,
) -> jax.Array:
    """alpha at each surface node, left to right: its horizontal rms motion over that of the reference node A.

    ``alpha^2 = int |H u_A|^2 df / int |u_A|^2 df``, with ``H = u / u_A`` from `transfer_function` and the
    trapezoid rule. Derivatives come from the adjoint equation, and ``vmap`` solves its members in
    bounded memory. Outside ``jit``, it warns of a mesh or a frequency grid that is too coarse.

    Args:
        mesh, material: the ground.
        freqs: Hz, increasing.
        amplitude: the Fourier amplitude of the record at A, in any unit: one value for each frequency (see
            `record_amplitude`), or one for all.
        reference: the index of A among the surface nodes, from 0 at the left.
        incident, sides, outside: as in `transfer_function`.
        tolerance: solve on a reduced basis, and in full only at the frequencies where that leaves a larger
            relative residual than this. 0.003 suits Monte Carlo. Derivatives always use the full solve.

    >>> from jaxseis.fem import examples
    >>> alpha = transfer_coefficient(*examples.layered(), np.linspace(0.1, 6, 64), np.ones(64), 8)
    >>> alpha.shape, bool(abs(alpha - 1).max() < 1e-3)
    ((41,), True)
    """
    problem = checked_problem(mesh, material, freqs, amplitude, reference, incident, sides, outside)
    if tolerance is not None:
        tolerance = _checks.scalar("tolerance", _checks.fraction("tolerance", tolerance, problem[1].dtype))
    alpha, jump = coefficient(*problem, tolerance, sides)
    warn_of_jump(jump)
    return alpha


@partial(jit, static="size")
def _averaged(acc: jax.Array, dt: jax.Array, freqs: jax.Array, size: int) -> jax.Array:
    spectrum = jnp.fft.rfft(acc, size) * dt
    fine = jnp.arange(size // 2 + 1, dtype=acc.dtype) / (size * dt)
    place = jnp.interp(fine, freqs, jnp.arange(len(freqs), dtype=acc.dtype), left=-2, right=-2)
    hats = jnp.maximum(1 - jnp.abs(place[:, None] - np.arange(len(freqs), dtype=acc.dtype)), 0)
    power = spectrum.real**2 + spectrum.imag**2
    # A grid finer than the transform's leaves some triangles empty, and takes the nearest line there.
    nearest = power[..., jnp.rint(freqs * size * dt).astype(int)]
    share = hats.sum(0)
    mean = jnp.matmul(power, hats, precision=EXACT) / jnp.where(share == 0, 1, share)
    return safe_sqrt(jnp.where(share == 0, nearest, mean))


@standard_promotion
def record_amplitude(acc: Values, dt: Values, freqs: Values) -> jax.Array:
    """A record's Fourier amplitude on a coarser grid, for `transfer_coefficient`.

    The power ``|rfft(acc) dt|^2`` is averaged under a triangle that reaches from each frequency to its
    neighbours. This keeps the record's energy between the first frequency and the last, so the grid has to
    resolve only the ground's resonances, and not the record's jagged spectrum.

    Args:
        acc: ``(..., n)``.
        dt: s.
        freqs: Hz, increasing and not above Nyquist.

    Returns:
        ``(..., f)``, in the record's units times s.
    """
    acc = _checks.record(acc)
    dt = _checks.time_step(dt, acc.dtype)
    freqs = _increasing(_frequencies(freqs, acc.dtype).reshape(-1))
    cycles = _checks.checked("freqs * dt", freqs * dt, lambda x: x <= 0.5001, "be at most 0.5 (Nyquist)")
    return _averaged(acc, dt, cycles.astype(acc.dtype) / dt, padded_length(acc.shape[-1], None))
