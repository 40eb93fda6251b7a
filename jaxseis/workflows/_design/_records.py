"""Records as the seeds of a design suite: grouping them, removing their drift, and resampling them."""

import math
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import TypeAlias

import numpy as np

from jaxseis import io
from jaxseis._numerics import host_integral
from jaxseis.workflows._design._acceptance import LIMITS, drift, onset_of
from jaxseis.workflows._design._seed import MATCHING, Seed, checked_length, largest_step

#: A record, a sensor, or a tuple of two horizontals and perhaps their vertical.
RecordSeed: TypeAlias = io.Record | io.Sensor | tuple[io.Record, ...]
Group: TypeAlias = tuple[io.Record, ...]
#: The time in s over which a record that was cut short is brought to rest.
_TAPER = 5.0


def name_of(records: Sequence[io.Record]) -> str:
    """The records' files, with their components where the file's name does not show them."""
    parts: dict[str, list[str]] = {}
    for record in records:
        file = Path(record.meta.get("path") or record.meta.get("station") or "record").name
        parts.setdefault(file, []).extend([record.component] * (record.component not in file))
    name = " + ".join(" ".join([file, "/".join(components)]).strip() for file, components in parts.items())
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def _checked_group(group: Group, components: int) -> Group:
    for record in group[:2]:
        if record.meta.get("vertical"):
            raise ValueError(
                f"{name_of([record])} is a vertical, but is offered as a horizontal: leave it out, or give it with "
                "both horizontals and --components 3. If the target itself is a vertical one, choose it with "
                f"--component {record.component}"
            )
    if len(group) < components:
        missing = "vertical" if len(group) == 2 else "second horizontal"
        raise ValueError(
            f"{name_of(group)} has no {missing}: give its other files too, name them together with --pair, or "
            f"ask for --components {len(group)}"
        )
    if len(group) > 2 and group[2].meta.get("vertical") is False:
        raise ValueError(
            f"{name_of(group[2:])} is a horizontal, but is offered as the vertical, which comes last"
        )
    if len(group) > 1 and np.array_equal(group[0].acc, group[1].acc):
        raise ValueError(f"{name_of(group[:1])} is given as both horizontals of a pair")
    return group[:components]


def _sensor_groups(sensor: io.Sensor, components: int) -> list[Group]:
    if components == 1:
        return [(record,) for record in sensor.horizontals]
    if len(sensor.horizontals) == 2:
        return [sensor.records]
    return [sensor.horizontals] if sensor.horizontals else []


def groups_of(seeds: Sequence[RecordSeed], components: int, notes: list[str]) -> list[Group]:
    """The records of each seed. Sensors that lack a component are left out, with a note."""
    loose = [seed for seed in seeds if isinstance(seed, io.Record)]
    sensors = [seed for seed in seeds if isinstance(seed, io.Sensor)]
    given = [tuple(seed) for seed in seeds if not isinstance(seed, io.Record | io.Sensor)]
    if not all(0 < len(group) <= 3 and all(isinstance(r, io.Record) for r in group) for group in given):
        raise ValueError(
            "each seed must be a Record, a Sensor, or a tuple of two horizontals and their vertical"
        )
    if components == 1:
        given = [(record,) for record in loose + [r for group in given for r in group[:2]]]
    else:
        for sensor in io.sensors(loose):
            given += [group for group in (sensor.records, *zip(sensor.unpaired)) if group]
    found = [group for sensor in sensors for group in _sensor_groups(sensor, components)]
    groups = [_checked_group(group, components) for group in given]
    groups += [_checked_group(group, components) for group in found if len(group) >= components]
    unused = [r for group in found if len(group) < components for r in group]
    unused += [r for sensor in sensors for r in sensor.unpaired]
    verticals = [sensor.vertical for sensor in sensors if sensor.vertical is not None]
    if not groups:
        for group in (*found, *((record,) for record in verticals)):
            _checked_group(group, components)
        hint = f": the directions of {name_of(unused)} are unknown, so choose with --component" * bool(unused)
        raise ValueError(f"there is no record to make a motion of{hint}")
    if unused:
        needs = ("a known direction", "a pair of horizontals", "three components")[components - 1]
        notes.append(f"left out for lack of {needs}: {name_of(unused[:8])}{' ...' * (len(unused) > 8)}")
    if verticals and components < 3:
        notes.append(
            f"vertical components were left out, {len(verticals)} in all: give --components 3 to include them"
        )
    return groups


def provenance(groups: Sequence[Group]) -> dict[str, str]:
    """The file and the component of a suite's only record."""
    (first, *others) = (record for group in groups for record in group)
    return {} if others else {"record": Path(first.meta.get("path", "")).name, "component": first.component}


def _at_rest(record: io.Record, seconds: float) -> io.Record:
    """The record with its displacement tapered to zero over the last seconds, or over its last quarter."""
    acc, dt, n = record.acc, record.dt, len(record.acc)
    left = np.minimum(np.arange(n)[::-1] / min(seconds / dt, 0.25 * n), 1)
    taper = left - np.sin(2 * np.pi * left) / (2 * np.pi)
    slope, velocity = np.gradient(taper, dt), host_integral(acc, dt)
    curve = np.gradient(slope, dt)
    acc = taper * acc + 2 * slope * velocity + curve * host_integral(velocity, dt)
    # The same two shapes take up what the differences leave of the final velocity and displacement.
    velocities = host_integral(np.stack([slope, curve, acc]), dt)
    ends = np.stack([velocities[:, -1], host_integral(velocities, dt)[:, -1]])
    return record._replace(acc=acc - np.linalg.lstsq(ends[:, :2], ends[:, 2])[0] @ [slope, curve])


def _high_passed(record: io.Record, corner: float) -> io.Record:
    """The record less its mean, through a Butterworth filter that is causal, so that nothing moves early."""
    from scipy.signal import butter, sosfilt

    if not corner < (nyquist := 0.5 / record.dt):
        raise ValueError(
            f"highpass must lie below the Nyquist frequency of {nyquist:g} Hz, but is {corner:g}"
        )
    # The trapezoidal rule would count only half of a first sample that is not zero, and so drift.
    centred = np.r_[0, record.acc[1:] - record.acc.mean()]
    acc = sosfilt(butter(4, corner, "highpass", fs=2 * nyquist, output="sos"), centred)
    return _at_rest(record._replace(acc=acc), 1 / corner)


def _without_drift(group: Group, longest: float, limit: float) -> tuple[Group, list[str]]:
    """The records after the lightest treatment that cures their drift, and a note on it."""

    def worst(records: Group) -> float:
        return max(drift(record.acc, record.dt, longest) for record in records)

    if worst(group) <= limit:
        return group, []
    if worst(tapered := tuple(_at_rest(record, _TAPER) for record in group)) <= limit:
        return tapered, ["the end of the displacement was tapered to rest"]
    for corner in (min(0.05, 1 / (4 * longest)), min(0.1, 1 / (2 * longest)), 1 / (1.3 * longest)):
        filtered = tuple(_high_passed(record, corner) for record in group)
        if worst(filtered) <= 0.7 * limit:
            break
    return filtered, [
        f"the drift was removed by a causal high-pass filter at {corner:.2g} Hz (highpass in [suite])"
    ]


def resampled(acc: np.ndarray, dt: float, new_dt: float) -> np.ndarray:
    """Band-limited resampling along the last axis. It is SciPy's, as each length would compile `signal.resample`."""
    if math.isclose(dt, new_dt, rel_tol=1e-6):
        return acc
    from scipy.signal import firwin, resample_poly

    up, down = Fraction(dt / new_dt).limit_denominator(2000).as_integer_ratio()
    taps = firwin(64 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 8.6))
    return resample_poly(acc, up, down, axis=-1, window=taps)


def _time_step(group: Group, shortest: float, dt: float | None, matched: bool) -> tuple[float, list[str]]:
    """The seed's time step, and notes on it."""
    own, finest, notes = max(r.dt for r in group), min(r.dt for r in group), []
    if dt is None and not math.isclose(own, finest, rel_tol=1e-6):
        steps = " and ".join(f"{record.dt:g}" for record in group)
        raise ValueError(
            f"the components of {name_of(group)} have different time steps, {steps} s: check that they are of one "
            f"recording, and give --resample {finest:g} to bring them to one"
        )
    step = dt or (own / math.ceil(own / largest_step(shortest) - 1e-6) if matched else own)
    if not math.isclose(step, own, rel_tol=1e-6):
        reason = f" for the period of {shortest:g} s" if dt is None else ""
        notes.append(f"the motion was resampled from dt = {own:g} to {step:g} s{reason}")
    if shortest < 2 * own * (1 - 1e-6):
        notes.append(
            f"the band reaches {1 / shortest:.3g} Hz, but nothing was recorded above the Nyquist frequency of "
            f"{0.5 / own:g} Hz: start the target's band at {2 * own:g} s or later to leave that range out"
        )
    return step, notes


def record_seed(
    group: Group, periods: np.ndarray, method: str, dt: float | None, pad: float, highpass: float | None
) -> Seed:
    """A group of records on one time axis, without drift, and sampled finely enough for the band."""
    name, longest = name_of(group), float(periods.max())
    for record in group:
        if not np.ptp(io.stack([record]).acc):
            raise ValueError(
                f"{name_of([record])} is silent or constant, so it cannot be a seed: leave it out"
            )
    step, remarks = _time_step(group, float(periods.min()), dt, method in MATCHING)
    checked_length(max(len(record.acc) * record.dt for record in group) + 2 * pad, step, 0)
    group = tuple(r._replace(acc=resampled(np.asarray(r.acc, float), r.dt, step), dt=step) for r in group)
    notes: list[str] = []
    if highpass:
        group = tuple(_high_passed(record, highpass) for record in group)
    elif highpass is None and method != "none":
        # Matching may raise the long periods, so its seeds need a margin.
        group, notes = _without_drift(group, longest, LIMITS["drift"] * (0.7 if method in MATCHING else 1))
    try:
        acc = io.Sensor(group[:2], group[2] if len(group) > 2 else None).aligned().acc
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if zeros := round(pad / step):
        # An end sample has half the weight in the velocity that it would have between zeros.
        acc[:, [0, -1]] /= 2
        acc = np.pad(acc, [(0, 0), (zeros, zeros)])
    if group[0].meta.get("position") == "borehole":
        notes.append("the sensor is in a borehole, so the motion is not that of the surface")
    told = tuple(f"in {name}, {note}" for note in notes + remarks)
    return Seed(name, acc, step, onset_of(acc, step), recorded=True, notes=told)
