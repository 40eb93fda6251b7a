"""The phase model, design suites from faults, and yielding oscillators."""

from collections.abc import Iterator

import jax
import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import uniform_filter1d

import jaxseis as js
from benchmarks.harness import Check, relative_error
from benchmarks.records import data_folder

DT, N = 0.01, 4096
PERIODS = np.geomspace(0.1, 5, 100)
OPENSEES = {"clough": [4.694, 6.776, 2.847, 3.114], "bilinear": [3.111, 6.053, 2.535, 3.048]}


def target(periods: np.ndarray = PERIODS) -> jax.Array:
    return js.design.highway_bridge(periods, "L2-II", "II")


def ruptures(count: int) -> jax.Array:
    """Unmatched motions at Fukiai from random Kobe ruptures, with their hypocentres anywhere."""
    fault, station, site = js.phase.examples.kobe()

    def train(key: jax.Array) -> js.phase.Impulses:
        return js.phase.impulses(js.phase.random_rupture(key, fault, move_hypocentre=True), station)

    trains = jax.vmap(train)(jax.random.split(jax.random.key(0), count))
    amplitude = js.design.starting_amplitude(PERIODS, target())
    return jax.jit(lambda t: js.phase.waveform(amplitude, t, DT, N, site=site, start=-10.0))(trains)


def _phase() -> Iterator[Check]:
    fault, station, site = js.phase.examples.kobe()
    train, freqs = js.phase.impulses(fault, station), np.linspace(0, 10, 41)
    with jax.enable_x64(True):
        t, a = (np.asarray(x, float) for x in train)
        pairs = np.outer(a, a) * np.cos(2 * np.pi * freqs[:, None, None] * (t[:, None] - t))
        centre = a**2 @ t / (a @ a)
        exact, smooth = pairs.sum(1) @ t / pairs.sum((1, 2)), centre + pairs.sum(1) @ (t - centre) / (a @ a)
        ours = [js.phase.group_delay(js.phase.Impulses(t, a), freqs, smooth=s) for s in (False, True)]
    yield Check(
        "group delay, exact and smooth (float64)",
        "the double sums",
        relative_error(ours, [exact, smooth]),
        1e-8,
    )

    def gain(f: np.ndarray) -> np.ndarray:
        return 1 / np.hypot(1 - f**2, 0.2 * f)

    time, w, root = np.maximum(DT * np.arange(N) - 5, 0), 2 * np.pi, np.sqrt(0.99)
    closed = w / root * np.exp(-0.1 * w * time) * np.sin(w * root * time)
    motion = js.phase.waveform(gain, js.phase.Impulses([5.0], [1.0]), DT, N, site=gain)
    what = "impulse through a 1 Hz oscillator: "
    yield Check(
        what + "waveform, of its peak", "closed form", float(abs(motion - closed).max() / closed.max()), 0.01
    )
    f = np.fft.rfftfreq(N, DT)
    delay = 0.2 * (1 + f**2) * gain(f) ** 2 / w
    error = abs(js.phase.minimum_phase(gain(f), f).delay - delay).max() / delay.max()
    yield Check(what + "delay, of its peak", "closed form", float(error), 1e-3)

    source, before = js.empirical.PointSource(6.9, 20.0), DT * np.arange(N) - 10 < train.times.min()
    for causal in (False, True):
        motion = np.asarray(js.phase.waveform(source, train, DT, N, site=site, start=-10.0, causal=causal))
        what = f"Kobe, {'causal' if causal else 'plain'}: energy before the first arrival"
        yield Check(
            what, "0", float(np.sum(motion[before] ** 2) / np.sum(motion**2)), 1e-3 if causal else None
        )
    wanted = js.empirical.omega_squared(source, f, site=abs(js.site.transfer_function(site, f)))
    error = np.linalg.norm(abs(np.fft.rfft(motion)) * DT - wanted) / np.linalg.norm(wanted)
    yield Check("Kobe, causal: Fourier amplitude, rms", "the amplitude asked for", float(error))


def _fault_suite(name: str, seeds: js.design.FaultSeeds, motion: str, ground: str) -> Iterator[Check]:
    """The default suite of 64 ruptures, measured again without the workflow's own checks."""
    dense, beyond, wide = np.geomspace(0.1, 5, 595), np.geomspace(5.1, 15, 12), np.geomspace(0.01, 20, 2000)
    goal, between, further, curve = (
        np.asarray(js.design.highway_bridge(t, motion, ground)) for t in (PERIODS, dense, beyond, wide)
    )
    target = js.design.Target(PERIODS, goal, measure="sa", curve=(wide, curve))
    suite = js.workflows.design_suite(target, seeds, count=64)
    acc, before = suite.acc, np.array([m.seed[0] for m in suite.motions], suite.acc.dtype)
    what, reference = f"64 {name} ruptures: ", f"{motion}, ground {ground}"
    yield Check(what + "share not accepted", "none", 1 - suite.accepted.mean(), 0.0)
    yield Check(
        what + "share that was drawn again", "none", np.mean(["draw" in m.name for m in suite.motions])
    )
    for where, periods, values, limit in (
        ("at", PERIODS, goal, 0.005),
        ("6 times as dense as", dense, between, 0.01),
    ):
        error = np.array([js.measures.response_spectrum(a, DT, periods).sa for a in acc]) / values - 1
        rms = np.median(np.sqrt(np.mean(error**2, -1)))
        yield Check(f"{what}median rms misfit {where} the periods", reference, rms, limit)
        if where == "at":
            yield Check(what + "worst misfit of all", reference, abs(error).max(), 0.05)
    growth = np.asarray(
        js.measures.significant_duration(acc, DT) / js.measures.significant_duration(before, DT)
    )
    yield Check(what + "median change of the 5-95 % duration", "the seed's", np.median(abs(growth - 1)), 0.15)
    moved = cumulative_trapezoid(cumulative_trapezoid(acc.astype(float), dx=DT, initial=0), dx=DT, initial=0)
    moved /= abs(moved).max(-1, keepdims=True)
    early = max(abs(d[: int(m.onset / DT)]).max() for d, m in zip(moved, suite.motions, strict=True))
    yield Check(what + "displacement before the first arrival, of PGD", "0", early, 0.02)
    mean = uniform_filter1d(moved, round(30 / DT), mode="nearest")
    yield Check(what + "largest 30 s running mean of displacement, of PGD", "0", abs(mean).max(), 0.15)
    ratio = acc.max(-1) / -acc.min(-1)
    yield Check(
        what + "median excess of the larger peak",
        "the smaller",
        np.median(np.maximum(ratio, 1 / ratio)) - 1,
        0.25,
    )
    yield Check(what + "share whose larger peak is positive", "50 %", np.mean(ratio > 1))
    after, seed = (np.asarray(js.measures.pseudo_acceleration(x, DT, beyond)) for x in (acc, before))
    excess = (after / np.maximum(further, seed)).max() - 1
    yield Check(what + "largest excess of PSA at 5-15 s", "the larger of target and seed", excess, 0.3)


def _fault_suites() -> Iterator[Check]:
    crustal = js.phase.Segment((0, 0, 2), 0, 85, 32, 14, (4, 11), 1.2, cells=6)
    soil = js.site.Profile([4.0, 8.0, 12.0], [140.0, 190.0, 260.0, 500.0], 1850.0, 0.03)
    seeds = js.design.FaultSeeds(js.phase.Fault([crustal], 3.4, 2.45), (4, 18), soil)
    yield from _fault_suite("crustal", seeds, "L2-II", "II")
    interface = js.phase.Segment((60, 250, 10), 180, 15, 250, 100, (220, 50), 8, cells=8)
    seeds = js.design.FaultSeeds(js.phase.Fault([interface], 3.8, 2.7), (-60, 90))
    yield from _fault_suite("subduction", seeds, "L2-I", "III")


def _record(record: "js.io.Record") -> Iterator[Check]:
    acc, dt = record.acc[:2500], record.dt
    same = js.design.match(
        record.acc, dt, PERIODS, js.measures.pseudo_acceleration(record.acc, dt, PERIODS)
    ).acc
    before, after = js.signal.displacement(record.acc, dt), js.signal.displacement(same, dt)
    error = float(abs(after - before).max() / abs(before).max())
    yield Check("Kobe matched to its own spectrum: displacement", "the record's", error, 1e-4)
    elastic = js.measures.pseudo_acceleration(acc, dt, PERIODS) / js.units.G
    levels = np.arange(1, 8.1, 0.5)[:, None]
    for law, values in OPENSEES.items():
        ours = js.measures.ductility(acc, dt, [0.2, 0.5, 1, 2], [0.6, 0.5, 0.3, 0.1], hysteresis=law)
        yield Check(
            f"{law} ductility under Kobe, 4 periods",
            "OpenSees at dt / 20",
            relative_error(ours, values),
            0.02,
        )
        strength, good, _ = jax.device_get(
            js.measures.strength_spectrum(acc, dt, PERIODS, levels, hysteresis=law)
        )
        yield Check(f"{law} strength at ductility 1", "PSA / G", relative_error(strength[0], elastic), 1e-5)
        error = abs(
            np.asarray(js.measures.ductility(acc, dt, PERIODS, strength, hysteresis=law)) / levels - 1
        )
        yield Check(
            f"{law} ductility at the converged strengths, 100 periods", "1 to 8", error[good].max(), 0.01
        )
        yield Check(f"{law} strength: share flagged, where the demand jumps", "none", 1 - good.mean())
        scan = elastic / np.geomspace(1, 40, 1000)[:, None]
        demand = np.asarray(js.measures.ductility(acc, dt, PERIODS, scan, hysteresis=law))
        reached = demand >= levels[1:, None]
        largest = np.take_along_axis(np.asarray(scan), reached.argmax(1), 0)
        several = (np.diff(reached, axis=1).sum(1) > 1).sum()
        what = f"{law} strength: share of 1400 cases ({several} with several roots) over 1 % off"
        missed = np.mean(abs(np.asarray(strength[1:]) / largest - 1) > 0.01)
        yield Check(what, "the largest root among 1000 strengths", missed, 0.01)


def rows() -> Iterator[Check]:
    yield from _phase()
    yield from _fault_suites()
    if folder := data_folder():
        yield from _record(js.io.read(folder / "peer" / "RSN1106_KOBE_KJM000.AT2")[0])
