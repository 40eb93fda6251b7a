"""Plain, slow versions of the tuned code, in NumPy and SciPy."""

import numpy as np
from scipy import linalg, signal


def histories(acc, dt, period, damping, substeps=1):
    """Displacement, velocity and absolute acceleration, stepped with a matrix exponential."""
    acc = np.asarray(acc, float)
    acc = np.interp(np.arange((len(acc) - 1) * substeps + 1) / substeps, np.arange(len(acc)), acc)
    h, w = dt / substeps, 2 * np.pi / period
    system = np.array([[0, 1, 0, 0], [-w * w, -2 * damping * w, -1, 0], [0, 0, 0, 1], [0, 0, 0, 0]])
    step = linalg.expm(system * h)[:2]
    forcing = np.outer(step[:, 2], acc[:-1]) + np.outer(step[:, 3], np.diff(acc) / h)
    roots, modes = np.linalg.eig(step[:, :2])
    modal = [
        signal.lfilter([1], [1, -r], f) for r, f in zip(roots, np.linalg.solve(modes, forcing), strict=True)
    ]
    x, v = np.pad((modes @ modal).real, [(0, 0), (1, 0)])
    return np.array([x, v, -w * w * x - 2 * damping * w * v])


def substepped(acc, dt, period, damping):
    return histories(acc, dt, period, damping, int(np.ceil(10 * dt / period - 1e-9)))


def spectrum(acc, dt, periods, damping=0.05):
    """Sd, Sv, Sa, PSV and PSA."""
    sd, sv, sa = np.transpose([np.abs(substepped(acc, dt, T, damping)).max(axis=-1) for T in periods])
    w = 2 * np.pi / np.asarray(periods)
    return np.array([sd, sv, sa, w * sd, w * w * sd])


def rotated_peak(x, y, percentile):
    angles = np.radians(np.arange(180))[:, None]
    return np.percentile(np.abs(np.cos(angles) * x + np.sin(angles) * y).max(axis=-1), percentile)


def rotd(acc1, acc2, dt, periods, damping=0.05, percentile=50):
    orbits = [
        [substepped(acc, dt, T, damping)[0] * (2 * np.pi / T) ** 2 for acc in (acc1, acc2)] for T in periods
    ]
    return np.stack([rotated_peak(x, y, percentile) for x, y in orbits], axis=-1)


def cosine_sum(model, phases, freqs, dt, n):
    """The paper's equation 1, with the documented floors."""
    gamma, t_m, a2, a1, b2, b1 = (float(value) for value in model)
    t = np.arange(n)[:, None] * dt
    f_p = 0.2 + 0.1 * np.logaddexp(0, (a1 * (t - t_m) + a2 - 0.2) / 0.1)
    beta = 0.02 + 0.01 * np.logaddexp(0, (b1 * (t - t_m) + b2 - 0.02) / 0.01)
    alpha = gamma**2 * (t / t_m) ** 2 * np.exp(2 * (1 - t / t_m))
    r = freqs / f_p
    power = alpha * 2 * beta / (np.pi**2 * f_p) * r**2 / ((1 - r**2) ** 2 + 4 * beta**2 * r**2)
    step = 2 * np.pi * (freqs[1] - freqs[0])
    return np.sum(np.sqrt(2 * power * step) * np.cos(2 * np.pi * freqs * t + phases), axis=-1)
