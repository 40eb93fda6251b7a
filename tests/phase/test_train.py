import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxseis as js
from jaxseis.phase import Fault, Impulses, Segment, group_delay, impulses, random_rupture
from tests.helpers import assert_lowers_for_cuda, central_difference
from tests.quick import quick_jit

FREQS = np.linspace(0, 10, 37)
SEGMENT = Segment((0.0, 0.0, 2.0), 0.0, 90.0, 30.0, 10.0, (0.0, 5.0), 1.0)


def double_sums(t, a, freqs):
    """Equations 8 and 9, with the sign of a positive delay."""
    i, j = np.triu_indices(len(t), 1)
    pairs = a[i] * a[j] * np.cos(2 * np.pi * freqs[:, None] * (t[j] - t[i]))
    centre = a**2 @ t / (a @ a)
    exact = (a**2 @ t + pairs @ (t[i] + t[j])) / (a @ a + 2 * pairs.sum(1))
    return exact, centre + pairs @ (t[i] + t[j] - 2 * centre) / (a @ a)


def test_the_delays_equal_the_double_sums(dtype):
    rng = np.random.default_rng(0)
    t, a = rng.uniform(20, 30, (2, 40)).astype(dtype), rng.uniform(0.2, 2, 40).astype(dtype)
    for smooth in (False, True):
        ours = group_delay(Impulses(t, a), FREQS, smooth=smooth)
        assert ours.shape == (2, 37) and ours.dtype == dtype
        expected = [double_sums(row.astype(float), a.astype(float), FREQS)[smooth] for row in t]
        np.testing.assert_allclose(ours, expected, rtol=2e-3 if dtype == np.float32 else 1e-10)


def test_the_delay_is_the_slope_of_the_phase(x64):
    train = Impulses([1.0, 2.5, 2.7], [1.0, 0.5, 0.2])
    slope = central_difference(lambda f: np.angle(js.phase.spectrum(train, f)), 0.8)
    np.testing.assert_allclose(group_delay(train, 0.8), -slope / (2 * np.pi), rtol=1e-7)


@given(st.floats(-50, 50), st.floats(-25, 25), st.integers(0, 99))
def test_the_delay_follows_a_shift_and_ignores_a_scale(shift, power, seed):
    t, a = np.random.default_rng(seed).uniform(0.1, 3, (2, 6))
    moved = group_delay(Impulses(t + shift, a * 10**power), FREQS, smooth=True)
    np.testing.assert_allclose(moved - shift, group_delay(Impulses(t, a), FREQS, smooth=True), atol=2e-3)


def test_a_zero_of_the_spectrum_gives_no_nan():
    def delay(times):
        return group_delay(Impulses(times, jnp.array([1.0, -1.0])), [0.0, 0.5, 1.0]).sum()

    value, slopes = quick_jit(jax.value_and_grad(delay))(jnp.array([1.0, 3.0]))
    assert value == pytest.approx(6) and np.isfinite(slopes).all()


def test_times_and_weights_follow_the_geometry():
    # Strike east and dip 30 degrees: the one cell's centre is 4 km east, 3 cos 30 south and 1 + 1.5 km down.
    segment = Segment((0, 0, 1), 90, 30, 8, 6, (0, 0), 0.6, start_time=2.0, cells=(1, 1, 3))
    far = np.linalg.norm([4 - 10, -3 * np.sqrt(0.75) - 5, 2.5])
    near = np.linalg.norm([10, 5, 1])
    train = impulses(Fault([segment], 3.0, 2.0), (10, 5), refinement=2, spreading=True)
    np.testing.assert_allclose(train.times, 2 + (far - near) / 3 + 5 / 2 + 0.15 * np.arange(5), rtol=1e-5)
    np.testing.assert_allclose(train.weights, near / far * np.array([1, 0.5, 0.5, 0.5, 0.5]), rtol=1e-5)


def test_rupture_towards_the_site_gives_a_shorter_train():
    towards, away = (np.ptp(impulses(Fault([SEGMENT]), (2.0, north)).times) for north in (80.0, -50.0))
    assert towards < 0.35 * away


def test_the_examples():
    fault, station, _ = js.phase.examples.kobe()
    train = impulses(fault, station, unit_moment=1e17)
    assert 9 < train.times.max() < 11
    np.testing.assert_allclose(np.reshape(train.weights, (3, -1)).sum(1), [133, 65, 52], rtol=1e-5)
    fault, station, site = js.phase.examples.tokachi_oki()
    assert impulses(fault, station).weights.sum() == pytest.approx(64) and site.vs[-1] == 2800


def test_the_train_is_differentiable_in_geometry_and_velocities(x64):
    def arrival(x):
        segment = Segment(jnp.array([x[0], 0, 2]), x[1], x[2], x[3], 10.0, (x[4], 5.0), x[5])
        return group_delay(impulses(Fault([segment], x[6], x[7]), (8.0, 20.0)), 0.3, smooth=True)

    both, x = quick_jit(jax.value_and_grad(arrival)), np.array([1.0, 20, 70, 30, 4, 1, 3.5, 2.5])
    expected = [central_difference(lambda s, e=e: both(x + s * e)[0], 0.0) for e in np.eye(8)]
    np.testing.assert_allclose(both(x)[1], expected, rtol=1e-5)
    x[4] = 15  # on a cell's centre
    assert np.isfinite(both(x)[1]).all()
    x[4] = 31
    assert np.isnan(both(x)[0])
    assert_lowers_for_cuda(arrival, x)


def test_random_ruptures_scatter_about_the_fault_and_keep_its_moment():
    def one(key):
        fault = random_rupture(key, Fault([SEGMENT]), move_hypocentre=True)
        return fault, impulses(fault, (2.0, 40.0))

    keys = jax.random.split(jax.random.key(0), 2000)
    faults, trains = quick_jit(jax.vmap(one))(keys)
    segment = faults.segments[0]
    np.testing.assert_allclose(trains.weights.sum(-1), 27, rtol=1e-5)
    np.testing.assert_allclose([segment.slip.mean(), segment.slip.std()], [1, 0.5], rtol=0.03)
    np.testing.assert_allclose(segment.hypocentre.mean(0), [15, 5], rtol=0.05)
    assert faults.rupture_velocity.mean() == pytest.approx(2.5, rel=0.01)
    assert faults.rupture_velocity.max() <= 0.921 * 3.5 and np.isfinite(trains.times).all()
    assert_lowers_for_cuda(one, keys[0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hypocentre": (31, 5)}, r"segment 2: the hypocentre \(31, 5\) is off the fault"),
        ({"hypocentre": (3, -1)}, "off the fault"),
        ({"hypocentre": (1, 2, 3)}, "along the strike, down the dip"),
        ({"position": (0, 0, -1)}, "depth"),
        ({"dip": 95}, "dip must lie from 0 to 90"),
        ({"width": 0}, "width must be positive"),
        ({"slip": np.ones((2, 2))}, "3 x 3 cells"),
        ({"slip": 0}, "zero in every cell"),
        ({"cells": 0}, "cells must be at least 1"),
    ],
)
def test_bad_segments(change, message):
    with pytest.raises(ValueError, match=message):
        impulses(Fault([SEGMENT, dataclasses.replace(SEGMENT, **change)]), (0, 10))


def test_bad_faults_and_trains():
    with pytest.raises(ValueError, match="vs must be in km/s"):
        impulses(Fault([SEGMENT], vs=3500), (0, 10))
    with pytest.raises(ValueError, match="all zero"):
        group_delay(Impulses([1.0, 2.0], [0.0, 0.0]), FREQS)
    with pytest.raises(ValueError, match="weights has shape"):
        group_delay(Impulses([1.0, 2.0], [1.0, 1.0, 1.0]), FREQS)


def test_two_equal_impulses_have_their_midpoint_at_and_near_the_zeros(dtype):
    train = js.phase.Impulses(np.array([10, 10.1], dtype), np.ones(2, dtype))
    np.testing.assert_allclose(js.phase.group_delay(train, [4.99, 4.9999, 5.0, 15.0]), 10.05, atol=1e-3)
