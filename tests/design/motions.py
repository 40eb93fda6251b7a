"""Plain measures of a motion, for the tests of both methods of matching."""

import numpy as np
from scipy.integrate import cumulative_trapezoid


def integrals(acc, dt):
    """Velocity and displacement in float64, as a solver sees them: with zeros around the motion."""
    acc = np.pad(np.asarray(acc, float), [(0, 0)] * (np.ndim(acc) - 1) + [(1, 1000)])
    velocity = cumulative_trapezoid(acc, dx=dt)
    return velocity, cumulative_trapezoid(velocity, dx=dt, initial=0)


def assert_at_rest(acc, dt):
    for history in map(abs, integrals(acc, dt)):
        assert (history[..., -1] < 1e-3 * history.max(-1)).all()


def arias_time(acc, dt, share):
    energy = np.cumsum(np.asarray(acc, float) ** 2, -1)
    return dt * np.argmax(energy >= share * energy[..., -1:], -1)


def duration(acc, dt):
    return arias_time(acc, dt, 0.95) - arias_time(acc, dt, 0.05)


def drift(acc, dt, seconds):
    """The largest running mean of the displacement, over PGD."""
    displacement, width = integrals(acc, dt)[1], round(seconds / dt)
    total = np.cumsum(displacement, -1)
    return abs(total[..., width:] - total[..., :-width]).max(-1) / width / abs(displacement).max(-1)
