import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize_scalar
from scipy.stats import gamma

import jaxseis as js
from jaxseis.phase import Curve, Fault, Segment, fault_motion, jennings, rupture_envelope, shaped_noise
from tests.helpers import assert_lowers_for_cuda, central_difference
from tests.quick import quick_jit

DT, N, START = 0.02, 2000, -2.0
TIME = START + DT * np.arange(N)
SEGMENT = Segment((0, 0, 2), 0, 85, 30.0, 12.0, (4.0, 10.0), 1.2, cells=4)
FAULT, STATION = Fault([SEGMENT], 3.4, 2.5), (5.0, 18.0)
AMPLITUDE = Curve([0, 0.2, 0.5, 6, 25], [0, 40, 100, 100, 1])
KEYS = jax.random.split(jax.random.key(0), 200)


def displacement(acc, dt=DT):
    velocity = cumulative_trapezoid(np.asarray(acc, float), dx=dt, initial=0)
    return velocity, cumulative_trapezoid(velocity, dx=dt, initial=0)


@pytest.fixture(scope="module")
def motions():
    one = lambda key: fault_motion(key, AMPLITUDE, FAULT, STATION, DT, N, components=3, start=START)  # noqa: E731
    return np.asarray(quick_jit(jax.vmap(one))(KEYS), float)


def test_fault_motions_are_silent_until_the_first_arrival_and_end_at_rest(motions):
    first = float(js.phase.impulses(FAULT, STATION).times.min())
    assert not motions[..., first > TIME].any() and motions[..., first + 2 * DT < TIME][..., 0].all()
    for history in map(np.abs, displacement(motions)):
        assert (history[..., -1] < 1e-3 * history.max(-1)).all()


def test_fault_motions_are_two_sided_and_do_not_arch(motions):
    ratio = motions.max(-1) / -motions.min(-1)
    assert np.median(np.maximum(ratio, 1 / ratio)) < 1.25 and abs(np.mean(ratio > 1) - 0.5) < 0.06
    moved = displacement(motions)[1]
    total = np.cumsum(np.pad(moved, [(0, 0), (0, 0), (1500, 1500)]), -1)
    assert (abs(total[..., 1500:] - total[..., :-1500]).max(-1) / 1500 < 0.15 * abs(moved).max(-1)).all()


def test_the_components_are_independent_and_have_the_amplitude(motions):
    power, freqs = np.mean(abs(DT * np.fft.rfft(motions)) ** 2, 0), np.fft.rfftfreq(N, DT)
    for low, high in ((0.5, 1), (1, 3), (3, 6)):
        rms = np.sqrt(power[:, (freqs > low) & (freqs < high)].mean(-1))
        np.testing.assert_allclose(rms, [100, 100, 200 / 3], rtol=0.04)
    assert abs(np.corrcoef(motions.swapaxes(0, 1).reshape(3, -1)) - np.eye(3)).max() < 0.02


def test_the_ensemble_follows_the_envelope(motions):
    envelope = np.asarray(rupture_envelope(FAULT, STATION, [3.0], DT, N, start=START))[0]
    energy = np.cumsum(np.mean(motions[:, :2] ** 2, (0, 1)))
    np.testing.assert_allclose(energy / energy[-1], DT * np.cumsum(envelope**2), atol=0.04)


@pytest.mark.parametrize("dt", [0.02, 0.1])
def test_one_cell_gives_the_window_with_the_duration_of_its_source_and_path(dt, dtype):
    cell = Segment((0, -1, 29), 0, 90, 2.0, 2.0, (1.0, 1.0), 0.4, cells=1)
    envelope = rupture_envelope(Fault([cell], 3.5, 2.5), (0, 0), [3.0], dt, round(120 / dt))[0]
    duration = 2 / 2.5 + 0.2 + 0.3165 * 10 + 0.2539 * 20
    scale = duration / np.diff(gamma.ppf([0.05, 0.95], 3.506))
    time = dt * np.arange(len(envelope))
    power = 0.94 * gamma.pdf(time, 3.506, scale=scale) + 0.06 * gamma.pdf(time, 3.506, scale=3 * scale)
    assert envelope.dtype == dtype
    np.testing.assert_allclose(envelope, np.sqrt(power), atol=2e-3)


def test_a_rupture_that_runs_towards_the_station_shakes_for_less_time():
    def spread(station):
        power = DT * np.asarray(rupture_envelope(FAULT, station, [0.5, 8.0], DT, N, start=START)) ** 2
        return np.sqrt(power @ TIME**2 - (power @ TIME) ** 2)

    ahead, behind = spread((0.0, 40.0)), spread((0.0, -10.0))
    assert (ahead < 0.85 * behind).all() and ahead[1] < ahead[0]


def test_the_envelope_recovers_a_rupture_velocity_by_a_smooth_gradient(x64):
    def envelope(speed):
        return rupture_envelope(FAULT._replace(rupture_velocity=speed), STATION, [3.0], DT, N, start=START)

    observed = envelope(2.2)
    loss = quick_jit(jax.value_and_grad(lambda speed: jnp.sum((envelope(speed) - observed) ** 2)))
    speeds = np.linspace(1.825, 2.975, 24)
    assert (np.sign([loss(speed)[1] for speed in speeds]) == np.sign(speeds - 2.2)).all()
    assert loss(2.6)[1] == pytest.approx(central_difference(lambda v: loss(v)[0], 2.6), rel=1e-4)
    assert minimize_scalar(lambda v: float(loss(v)[0]), bounds=(1.5, 3)).x == pytest.approx(2.2, abs=1e-3)


def test_a_key_gives_the_same_motion_in_float64_and_with_fewer_components(motions, x64):
    acc = quick_jit(lambda key: fault_motion(key, AMPLITUDE, FAULT, STATION, DT, N, start=START))(KEYS[0])
    assert acc.dtype == np.float64 and abs(acc - motions[0, 0]).max() < 2e-3 * abs(acc).max()


def test_fault_motions_lower_for_cuda():
    def motion(key, length):
        fault = Fault([dataclasses.replace(SEGMENT, length=length)])
        return fault_motion(key, AMPLITUDE, fault, STATION, DT, 256, site=AMPLITUDE, start=START)

    assert_lowers_for_cuda(motion, KEYS[0], 30.0)


def test_the_slope_of_a_random_rupture_at_zero_scatter_is_its_limit():
    slope = quick_jit(
        jax.grad(lambda c: js.phase.random_rupture(KEYS[0], FAULT, velocity_cov=c).rupture_velocity)
    )
    assert slope(0.0) != 0 and float(slope(0.0)) == pytest.approx(float(slope(1e-3)), rel=0.02)


def test_jennings_envelope():
    np.testing.assert_allclose(
        jennings([-1, 2, 4, 35, 57.5, 80], 4, 35, 80), [0, 0.25, 1, 1, 0.1**0.5, 0.1], 1e-5
    )


@pytest.mark.parametrize("amplify", [False, True])
def test_a_site_delays_the_motion_and_amplifies_it_only_when_asked(amplify):
    noise = np.random.default_rng(0).normal(size=(100, N)).astype(np.float32)
    envelope, site = jennings(TIME, 1, 4, 8), js.phase.triangles([1.0], [6.0])
    shape = quick_jit(lambda x, site: shaped_noise(x, AMPLITUDE, envelope, DT, site=site, amplify=amplify))
    soil, rock = (np.asarray(shape(noise, s)) for s in (site, Curve(site.freqs, jnp.ones(3))))
    gain = np.linalg.norm(np.fft.rfft(soil)[:, 40]) / np.linalg.norm(np.fft.rfft(rock)[:, 40])
    assert gain == pytest.approx(6 if amplify else 1, rel=0.1) and not soil[:, TIME <= 0].any()
    delays = [np.mean(js.phase.band_delay(acc, DT, [0.9, 1.1]).mean) for acc in (soil, rock)]
    assert delays[0] - delays[1] > 0.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jennings(TIME, 5, 4, 8), "decay - rise"),
        (lambda: jennings(TIME, 1, 4, 8, level=1), "level"),
        (lambda: shaped_noise(TIME, AMPLITUDE, np.ones(5), DT), "envelope must have shape"),
        (lambda: shaped_noise(TIME, AMPLITUDE, 0 * TIME, DT), "two samples"),
        (lambda: shaped_noise(TIME, AMPLITUDE, TIME**2, DT, highpass=30), "Nyquist"),
        (lambda: rupture_envelope(FAULT, STATION, [1.0], DT, N, start=9.0), "earlier start"),
        (lambda: fault_motion(KEYS[0], AMPLITUDE, FAULT, STATION, DT, N, components=4), "one of 1, 2, 3"),
        (lambda: fault_motion(KEYS[0], AMPLITUDE, FAULT, STATION, DT, N, vertical=AMPLITUDE), "components=3"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
