"""Random seeds for a design suite: ruptures of a fault, or noise under an envelope."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import phase
from jaxseis._compile import jit
from jaxseis.design import EnvelopeSeeds, FaultSeeds, Target, starting_amplitude
from jaxseis.workflows._common import fixed_random_streams
from jaxseis.workflows._design._acceptance import duration
from jaxseis.workflows._design._seed import Seed, checked_length

#: A rupture gets this many draws of its small events before another rupture takes its place.
_DRAWS_A_RUPTURE = 4
#: The step in s and the samples of the mean rupture's envelope, which sets the time axis.
_COARSE_STEP, _COARSE_SAMPLES = 0.25, 4096

# A seed takes milliseconds to make, so optimising its code would only lengthen the wait.
_quick_jit = partial(jit, compiler_options={"xla_backend_optimization_level": 0})


class RandomSeeds(NamedTuple):
    """``draw(member, attempt)`` gives a seed. ``settings`` and ``notes`` go to the suite."""

    draw: Callable[[int, int], Seed]
    settings: dict[str, Any]
    notes: list[str]


def _single(tree: Any) -> Any:
    """The numbers of a pytree in float32, so that x64 does not change the draws."""
    return jax.tree.map(lambda x: np.asarray(x, np.float32), tree)


def _corner(target: Target) -> float:
    """The seeds' high-pass corner in Hz, just beyond the band."""
    return 1 / max(1.4 * float(np.max(np.asarray(target.periods))), 7.0)


def compatible_amplitude(target: Target, strong: float, dt: float) -> phase.Curve:
    """The Fourier amplitude of noise that lasts ``strong`` s and has about the target's spectrum.

    This inverts random vibration theory from the lowest frequency up (Gasparini and Vanmarcke 1976), with the
    oscillator's own duration after Boore and Joyner (1984). Where the target is unknown, or asks for less than
    the lower frequencies already give, the amplitude decays smoothly.
    """
    damping = max(float(np.ravel(np.asarray(target.damping))[0]), 0.01)
    freqs = np.geomspace(1.4 * _corner(target), 0.5 / dt, 200)
    wanted = target.at(1 / freqs)[0]
    if np.isnan(wanted).all():  # a band so narrow that it falls between these frequencies
        wanted[np.argmin(abs(freqs * np.max(np.asarray(target.periods)) - 1))] = np.max(
            np.asarray(target.values)
        )
    first = int(np.argmax(np.isfinite(wanted)))
    cycles = freqs * strong
    lasting = strong + cycles**3 / (cycles**3 + 1 / 3) / (2 * np.pi * damping * freqs)
    energy = lasting * wanted**2 / (2 * np.log(3 + cycles))
    power, below = np.zeros(len(freqs)), 0.0
    for i in range(first, len(freqs)):
        power[i] = (energy[i] - below) / (2 * freqs[i] * max(np.pi / (4 * damping) - 1, 1))
        if i > first:
            step = freqs[i] - freqs[i - 1]
            power[i] = np.fmax(power[i], power[i - 1] * np.exp(-0.3 * step) * (freqs[i - 1] / freqs[i]) ** 4)
            below += 2 * power[i] * step
    lower = np.arange(8) / 8
    values = np.sqrt(power[first:])
    return _single(
        phase.Curve(np.r_[freqs[first] * lower, freqs[first:]], np.r_[values[0] * lower**2, values])
    )


def _keys(numbers: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The keys of a rupture and of its noise, from the seed and the numbers of the member, rupture and draw."""
    own = jax.random.fold_in(jax.random.key(numbers[0]), numbers[1])
    # Splitting a member's key uses only low numbers, so these high ones give other keys.
    others = jax.vmap(jax.random.fold_in, (None, 0))(own, numbers[2:] + np.array([2**30, 2**29], np.uint32))
    return jax.lax.select(numbers[2] == 0, own, others[0]), others[1]


def _pinned(function: Callable[..., Any], *arguments: Any, **static: Any) -> Any:
    """Call a function in float32 with JAX's usual generator, so that no setting changes what a seed gives."""
    with fixed_random_streams(), jax.enable_x64(False):
        return jax.device_get(function(*arguments, **static))


@partial(_quick_jit, static="dt n components moved paper")
def _rupture_motion(
    numbers: jax.Array,
    model: dict[str, Any],
    dt: float,
    n: int,
    components: int,
    moved: bool,
    paper: tuple[bool, bool] | None,
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """A member's components, and its first and last impulse. ``paper`` holds the options of its waveform."""
    rupture_key, noise_key = _keys(numbers)
    rupture = phase.random_rupture(rupture_key, model["fault"], move_hypocentre=moved, **model["scatter"])
    train = phase.impulses(rupture, model["station"])
    amplitude, common = model["amplitude"], {"site": model["site"], "start": model["start"]}
    if paper is not None:
        acc = phase.waveform(amplitude, train, dt, n, smooth=paper[0], causal=paper[1], **common)
    else:
        common |= {"components": components, "vertical": model["vertical"], "highpass": model["corner"]}
        acc = phase.fault_motion(noise_key, amplitude, rupture, model["station"], dt, n, **common)
    return acc.reshape(-1, n), train.times.min(), train.times.max()


@partial(_quick_jit, static="dt n")
def _noise_motion(
    numbers: jax.Array, amplitude: phase.Curve, times: jax.Array, corner: jax.Array, dt: float, n: int
) -> jax.Array:
    """One component. ``times`` holds the lead, and then the arguments of `phase.jennings`."""
    lead, rise, decay, end, level = times
    envelope = phase.jennings(dt * jnp.arange(n, dtype=times.dtype) - lead, rise, decay, end, level=level)
    noise = jax.random.normal(_keys(numbers)[1], (n,))
    return phase.shaped_noise(noise, amplitude, envelope, dt, highpass=corner)


@_quick_jit
def _mean_rupture(fault: phase.Fault, station: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array]:
    times = phase.impulses(fault, station).times
    start = times.min() - _COARSE_STEP
    envelope = phase.rupture_envelope(fault, station, [1.5], _COARSE_STEP, _COARSE_SAMPLES, start=start)
    return times.min(), times.max(), envelope[0]


def _time_axis(seeds: FaultSeeds, longest: float, paper: bool) -> tuple[float, float, float, list[str]]:
    """The first sample's time, the length and the strong duration in s. The mean rupture sets them."""
    first, last, envelope = _pinned(_mean_rupture, *_single((seeds.fault, seeds.station)))
    if not np.isfinite(envelope).all():
        raise ValueError(
            "the fault sends no wave to the station: check its position and the station's, in km"
        )
    span, scatter = float(last - first), seeds.scatter or {}
    energy = np.cumsum(envelope**2) * _COARSE_STEP
    if paper:
        lead = math.ceil(max(2 * longest, span))
        tail = 2 * span + max(4 * longest, 10)
    else:
        segments, moved = seeds.fault.segments, bool(scatter.get("move_hypocentre"))
        cell = max(math.sqrt(s.length * s.width / (s.cells[0] * s.cells[1])) for s in segments)
        early = scatter.get("jitter", 0.5) * cell / float(seeds.fault.rupture_velocity)
        across = max(math.hypot(s.length, s.width) for s in segments) / float(seeds.fault.vs)
        lead = math.ceil(1 + early + moved * across * (len(segments) > 1) + moved * 0.25 * span)
        tail = _COARSE_STEP * np.searchsorted(energy, 0.998) + (0.2 + moved) * span + max(2 * longest, 10)
    before = lead if seeds.lead is None else seeds.lead
    length, notes = seeds.duration or math.ceil(before + tail), []
    if before + span + 1 > length:
        raise ValueError(
            f"waves from the rupture arrive until {before + span:.3g} s, but the motions last {length:g} s: raise "
            "duration in [suite], or leave it out"
        )
    lost = 1 - np.interp(0.9 * length - before, _COARSE_STEP * np.arange(len(energy)), energy)
    if not paper and lost > 0.05:
        notes.append(
            f"a duration of {length:g} s cuts off {lost:.0%} of the rupture's energy: raise duration in [suite], "
            "or leave it out"
        )
    return math.floor(first) - before, length, duration(envelope, _COARSE_STEP), notes


def fault_seeds(
    seeds: FaultSeeds,
    targets: tuple[Target, Target | None],
    components: int,
    dt: float,
    seed: int,
    paper: bool,
) -> RandomSeeds:
    """Ruptures with random small events or, for the ``paper``, with a smooth amplitude under their phase."""
    target, vertical = targets
    if paper and components > 1:
        raise ValueError(
            "the paper's Fourier method gives a fault one component: use the wavelet method for more"
        )
    seeds, longest = seeds._replace(fault=seeds.fault.checked()), float(np.max(np.asarray(target.periods)))
    if seeds.duration is not None:
        checked_length(seeds.duration, dt, longest)
    start, length, strong, notes = _time_axis(seeds, longest, paper)
    n = checked_length(length, dt, longest)
    if seeds.smooth and not paper:
        notes.append(
            'smooth = true is for the paper\'s waveform, and has no effect without method = "fourier"'
        )
    if paper:
        values, damping = np.asarray(target.values)[0], np.asarray(target.damping)[0]
        amplitude = seeds.source or starting_amplitude(target.periods, values, damping)
    else:
        amplitude = seeds.source or compatible_amplitude(target, strong, dt)
    scatter: dict[str, Any] = dict(seeds.scatter or {})
    static: dict[str, Any] = {
        "dt": dt,
        "n": n,
        "components": components,
        "moved": bool(scatter.pop("move_hypocentre", 0)),
    }
    static["paper"] = (bool(seeds.smooth), bool(seeds.causal)) if paper else None
    model: dict[str, Any] = {
        "fault": seeds.fault,
        "station": seeds.station,
        "site": seeds.site,
        "scatter": scatter,
    }
    model |= {"amplitude": amplitude, "vertical": vertical and compatible_amplitude(vertical, strong, dt)}
    model = _single(model | {"start": start, "corner": _corner(target)})

    def draw(member: int, attempt: int) -> Seed:
        rupture = attempt if paper else attempt // _DRAWS_A_RUPTURE
        acc, first, last = _pinned(
            _rupture_motion, np.array([seed, member, rupture, attempt], np.uint32), model, **static
        )
        early, late = float(first) - start, float(last) - start
        if early < 0 or late > (n - 1) * dt:
            raise ValueError(
                f"the waves of rupture {member} arrive from {early:.3g} to {late:.3g} s, but the motions last "
                f"{length:g} s: raise {'lead' if early < 0 else 'duration'} in [suite]"
            )
        if not np.isfinite(acc).all():
            phase.random_rupture(jax.random.key(0), seeds.fault, **scatter)  # which names a bad scatter
            raise ValueError("the fault's motion is not finite: check the values of its site and its source")
        name = f"rupture {member}" + f", draw {attempt + 1}" * (attempt > 0)
        return Seed(name, acc, dt, early, causal=seeds.causal or not paper)

    return RandomSeeds(draw, {"seed": seed, "start": start}, notes)


def envelope_seeds(
    seeds: EnvelopeSeeds, targets: tuple[Target, Target | None], components: int, dt: float, seed: int
) -> RandomSeeds:
    """Noise under the envelope of Jennings, Housner and Tsai."""
    target, vertical = targets
    longest, lead = float(np.max(np.asarray(target.periods))), 1.0 if seeds.lead is None else seeds.lead
    length = seeds.duration or math.ceil(lead + max(1.2 * seeds.end, seeds.end + longest, 4 * longest))
    n = checked_length(length, dt, longest)
    if length < lead + seeds.decay:
        raise ValueError(
            f"the motions last {length:g} s, but their strong part ends at {lead + seeds.decay:g} s: "
            "raise duration in [suite]"
        )
    goals = [target, target, vertical or target.scaled(2 / 3)][:components]
    strong = duration(np.asarray(phase.jennings(dt * np.arange(n) - lead, *seeds[:3], level=seeds.level)), dt)
    amplitudes = [compatible_amplitude(goal, strong, dt) for goal in goals]
    shape = _single((np.array([lead, *seeds[:4]]), _corner(target)))

    def draw(member: int, attempt: int) -> Seed:
        numbers = (np.array([seed, member, 0, 3 * attempt + i], np.uint32) for i in range(components))
        rows = [
            _pinned(_noise_motion, own, one, *shape, dt=dt, n=n)
            for own, one in zip(numbers, amplitudes, strict=True)
        ]
        name = f"noise {member}" + f", draw {attempt + 1}" * (attempt > 0)
        return Seed(name, np.stack(rows), dt, lead, causal=True)

    return RandomSeeds(draw, {"seed": seed, "start": -lead}, [])
