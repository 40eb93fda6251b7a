"""Faults, and the trains of impulses that their ruptures send to a station."""

import dataclasses
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import safe_sqrt
from jaxseis.phase._train import Impulses


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Segment:
    """A rectangle that ruptures from one point. Change a field with ``dataclasses.replace``.

    Attributes:
        position: (east, north, depth) in km of the end of the top edge from which the strike points.
        strike: degrees clockwise from north. The segment dips to the right of it.
        dip: degrees from the horizontal, 0 to 90.
        length: km along the strike.
        width: km down the dip.
        hypocentre: (along the strike, down the dip) in km from ``position``, where this segment starts.
        rise_time: how long each cell slips, in s.
        start_time: when this segment starts, in s.
        moment: the seismic moment in N m. A train depends only on the ratios between segments.
        slip: each cell's relative slip, a number or ``(n_L, n_W)``.
        lag: a delay in s added to each cell's rupture time, a number or ``(n_L, n_W)``.
        cells: ``(n_L, n_W, n_D)``, the divisions of length, width and rise time; static. One number is all three.
    """

    position: Any
    strike: Any
    dip: Any
    length: Any
    width: Any
    hypocentre: Any
    rise_time: Any
    start_time: Any = 0.0
    moment: Any = 1.0
    slip: Any = 1.0
    lag: Any = 0.0
    cells: Any = dataclasses.field(default=(3, 3, 3), metadata={"static": True})

    def __post_init__(self) -> None:
        cells = (self.cells,) * 3 if np.ndim(self.cells) == 0 else tuple(self.cells)
        if len(cells) != 3:
            raise ValueError(f"cells must be one number or three (length, width, rise time), but is {cells}")
        object.__setattr__(self, "cells", tuple(_checks.count("cells", c) for c in cells))

    def locate(self, along: ArrayLike, down: ArrayLike) -> tuple[jax.Array, jax.Array, jax.Array]:
        """East, north and depth of points on the segment, given in km along the strike and down the dip."""
        strike, dip = jnp.deg2rad(self.strike), jnp.deg2rad(self.dip)
        across = down * jnp.cos(dip)
        east = self.position[0] + along * jnp.sin(strike) + across * jnp.cos(strike)
        north = self.position[1] + along * jnp.cos(strike) - across * jnp.sin(strike)
        return east, north, self.position[2] + down * jnp.sin(dip)


class Fault(NamedTuple):
    """One or more segments in a uniform crust.

    Attributes:
        segments: a sequence of `Segment`. The first one's hypocentre is the earthquake's.
        vs: the shear-wave velocity in km/s.
        rupture_velocity: in km/s.
    """

    segments: Sequence[Segment]
    vs: Any = 3.5
    rupture_velocity: Any = 2.5

    def checked(self) -> "Fault":
        """The fault with float arrays in its fields. Raises ValueError for an impossible segment or speed."""
        return checked_fault(self)


def _shaped(name: str, value: Any, shape: tuple[int, ...], what: str) -> Any:
    if value.shape != shape:
        raise ValueError(f"{name} must be {what}, but has shape {value.shape}: batch with jax.vmap")
    return value


def _checked_segment(segment: Segment, label: str, dtype: Any) -> Segment:
    def field(name: str, check: Any, shape: tuple[int, ...] = (), what: str = "one number") -> Any:
        value = check(f"{label}: {name}", getattr(segment, name), dtype=dtype)
        per_cell = name in ("slip", "lag") and value.ndim == 0
        return value if per_cell else _shaped(f"{label}: {name}", value, shape, what)

    dip = partial(_checks.checked, ok=lambda x: (x >= 0) & (x <= 90), rule="lie from 0 to 90 degrees")
    grid = f"a number, or one for each of the {segment.cells[0]} x {segment.cells[1]} cells"
    new = dataclasses.replace(
        segment,
        position=field("position", _checks.finite, (3,), "(east, north, depth)"),
        hypocentre=field("hypocentre", _checks.finite, (2,), "(along the strike, down the dip)"),
        dip=field("dip", dip),
        slip=field("slip", _checks.non_negative, segment.cells[:2], grid),
        lag=field("lag", _checks.finite, segment.cells[:2], grid),
        rise_time=field("rise_time", _checks.non_negative),
        **{name: field(name, _checks.finite) for name in ("strike", "start_time")},
        **{name: field(name, _checks.positive) for name in ("length", "width", "moment")},
    )
    _checks.non_negative(
        f"{label}: the depth in position", 0.0 if _checks.traced(new.position) else new.position[2]
    )
    if not _checks.traced(new.slip) and not np.any(new.slip):
        raise ValueError(f"{label}: slip is zero in every cell")
    if not _checks.traced(new.hypocentre, new.length, new.width):
        along, down = np.asarray(new.hypocentre)
        if not (0 <= along <= float(new.length) and 0 <= down <= float(new.width)):
            raise ValueError(
                f"{label}: the hypocentre ({along:g}, {down:g}) is off the fault: it must lie within "
                f"0-{float(new.length):g} km along the strike and 0-{float(new.width):g} km down the dip"
            )
    return new


def checked_fault(fault: Fault, *others: Any) -> Fault:
    """The fault as float arrays, whose type also suits ``others``."""
    if not isinstance(fault, Fault):
        raise ValueError(f"fault must be a phase.Fault, but is a {type(fault).__name__}")
    segments = [fault.segments] if isinstance(fault.segments, Segment) else list(fault.segments)
    if not segments or not all(isinstance(segment, Segment) for segment in segments):
        raise ValueError("segments must hold one or more phase.Segment")
    dtype = _checks.float_dtype(fault, others)
    speeds = (
        _checks.scalar(name, _checks.checked(name, value, lambda v: (v > 0) & (v < 20), rule, dtype))
        for name, value in (("vs", fault.vs), ("rupture_velocity", fault.rupture_velocity))
        for rule in ["be in km/s, above 0 and below 20"]
    )
    return Fault(
        tuple(_checked_segment(s, f"segment {i}", dtype) for i, s in enumerate(segments, 1)), *speeds
    )


def checked_station(station: Values, dtype: Any) -> Any:
    """(east, north) of a station on the surface."""
    return _shaped("station", _checks.finite("station", station, dtype), (2,), "(east, north) in km")


def distance_to(station: Any, segment: Segment, along: Any, down: Any) -> jax.Array:
    """The distance in km from a station on the surface to points on a segment."""
    east, north, depth = segment.locate(along, down)
    return safe_sqrt((east - station[0]) ** 2 + (north - station[1]) ** 2 + depth**2)


def cell_arrivals(fault: Fault, segment: Segment, station: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The time in s at which each cell's first S wave arrives, and its distance in km: ``(n_L, n_W)`` each."""
    s, first = segment, fault.segments[0]
    centres = ((jnp.arange(count, dtype=station.dtype) + 0.5) / count for count in s.cells[:2])
    along, down = jnp.meshgrid(s.length * next(centres), s.width * next(centres), indexing="ij")
    distance = distance_to(station, s, along, down)
    travel = (distance - distance_to(station, first, *first.hypocentre)) / fault.vs
    run = safe_sqrt((along - s.hypocentre[0]) ** 2 + (down - s.hypocentre[1]) ** 2)
    corner = jnp.stack([s.length, s.width])
    valid = jnp.all((s.hypocentre >= 0) & (s.hypocentre <= corner)) & (s.position[2] >= 0)
    arrival = s.start_time + s.lag + travel + run / fault.rupture_velocity
    return arrival * jnp.where(valid, 1, jnp.nan), distance


@partial(jit, static="refinement spreading")
def _impulses(fault: Fault, station: jax.Array, unit: Any, refinement: int, spreading: bool) -> Impulses:
    first = fault.segments[0]
    reference = distance_to(station, first, *first.hypocentre)
    if unit is None:
        unit = sum(s.moment for s in fault.segments) / sum(int(np.prod(s.cells)) for s in fault.segments)
    times, weights = [], []
    for s in fault.segments:
        onset, distance = cell_arrivals(fault, s, station)
        size = s.moment / unit / int(np.prod(s.cells)) * s.slip / jnp.mean(s.slip)
        size *= reference / distance if spreading else jnp.ones_like(distance)
        k = jnp.arange((s.cells[2] - 1) * refinement + 1, dtype=station.dtype)[None, None]
        times.append((onset[..., None] + s.rise_time * k / max(k.size - 1, 1)).ravel())
        weights.append((size[..., None] / jnp.where(k == 0, 1.0, refinement)).ravel())
    return Impulses(jnp.concatenate(times), jnp.concatenate(weights))


def impulses(
    fault: Fault,
    station: Values,
    *,
    refinement: int = 8,
    unit_moment: Values | None = None,
    spreading: bool = False,
) -> Impulses:
    """The impulse train that a rupture sends to a station (Sato, Murono and Nishimura, equations 2-4).

    Each cell's centre gives an impulse at ``start_time + (R - R0) / vs + xi / rupture_velocity``, and then
    ``(n_D - 1) n'`` of weight ``1 / n'`` over the rise time. R is the cell's distance from the station, and xi
    from its segment's hypocentre. R0 is the first hypocentre's, so its S wave arrives at its start time.
    A segment's total weight follows its moment.

    Args:
        fault: one fault; batch with ``jax.vmap``. The train is differentiable in all of it but ``cells``.
        station: (east, north) in km, on the surface.
        refinement: n'. The train repeats at ``(n_D - 1) n' / rise_time`` Hz: keep that above the band in use.
        unit_moment: the moment in N m that a weight of 1 stands for: the small event's, for `superpose`. By
            default the weights sum to that of ``n_L n_W n_D`` over the segments.
        spreading: multiply each cell's weight by ``R0 / R``, which the paper leaves out.

    >>> segment = Segment((0, 0, 2), strike=0, dip=90, length=20, width=10, hypocentre=(0, 8), rise_time=1)
    >>> train = impulses(Fault([segment]), station=(5, 30))
    >>> train.times.shape, round(float(train.weights.sum()))
    ((153,), 27)
    """
    fault = checked_fault(fault, station, unit_moment)
    dtype = fault.vs.dtype
    if unit_moment is not None:
        unit_moment = _checks.scalar("unit_moment", _checks.positive("unit_moment", unit_moment, dtype))
    refinement = _checks.count("refinement", refinement)
    return _impulses(fault, checked_station(station, dtype), unit_moment, refinement, bool(spreading))


@partial(jit, static="move_hypocentre")
def _perturb(key: jax.Array, fault: Fault, scatter: tuple[jax.Array, ...], move_hypocentre: bool) -> Fault:
    slip_cov, velocity_cov, rise_cov, jitter = scatter
    dtype = fault.vs.dtype

    def lognormal(key: jax.Array, cov: jax.Array, shape: tuple[int, ...] = ()) -> jax.Array:
        # Near zero the series keeps the slope of 1, which the square root would lose.
        small = cov < 1e-4
        sigma = jnp.where(small, cov - cov**3 / 4, jnp.sqrt(jnp.log1p(jnp.where(small, 1, cov) ** 2)))
        return jnp.exp(sigma * jax.random.normal(key, shape, dtype) - jnp.log1p(cov**2) / 2)

    speed_key, *keys = jax.random.split(key, len(fault.segments) + 1)
    fastest = jnp.maximum(fault.rupture_velocity, 0.92 * fault.vs)
    speed = jnp.minimum(fault.rupture_velocity * lognormal(speed_key, velocity_cov), fastest)
    segments = []
    for s, own in zip(fault.segments, keys, strict=True):
        slip_key, rise_key, lag_key, place_key = jax.random.split(own, 4)
        crossing = jnp.sqrt(s.length * s.width / (s.cells[0] * s.cells[1])) / speed
        place = jnp.stack([s.length, s.width]) * jax.random.uniform(place_key, (2,), dtype)
        changes = {
            "slip": s.slip * lognormal(slip_key, slip_cov, s.cells[:2]),
            "rise_time": s.rise_time * lognormal(rise_key, rise_cov),
            "lag": s.lag + jitter * crossing * jax.random.uniform(lag_key, s.cells[:2], dtype, -0.5, 0.5),
            "hypocentre": place if move_hypocentre else s.hypocentre,
        }
        segments.append(dataclasses.replace(s, **changes))
    return Fault(tuple(segments), fault.vs, speed)


def random_rupture(
    key: jax.Array,
    fault: Fault,
    *,
    slip_cov: Values = 0.5,
    velocity_cov: Values = 0.1,
    rise_cov: Values = 0.2,
    jitter: Values = 0.5,
    move_hypocentre: bool = False,
) -> Fault:
    """One random rupture of a fault, for `impulses`. The defaults are assumptions, not fitted to data.

    Args:
        key: a JAX random key.
        fault: the mean rupture.
        slip_cov: the coefficient of variation of each cell's slip. Like the next two, it is lognormal.
        velocity_cov: that of the rupture velocity, which does not rise beyond 0.92 ``vs``.
        rise_cov: that of each segment's rise time.
        jitter: each cell's time moves uniformly over this share of the time that the front takes to cross it.
        move_hypocentre: put each segment's hypocentre anywhere on it, and so vary the directivity.
    """
    named = {"slip_cov": slip_cov, "velocity_cov": velocity_cov, "rise_cov": rise_cov, "jitter": jitter}
    fault = checked_fault(fault, named)
    scatter = tuple(_checks.scalar(k, _checks.non_negative(k, v, fault.vs.dtype)) for k, v in named.items())
    return _perturb(key, fault, scatter, bool(move_hypocentre))
