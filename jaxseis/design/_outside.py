"""What both methods of matching do outside the matched band, where no target holds the motion.

Time is counted in samples, and a frequency is a ``turn`` in radians a sample.
"""

import jax
import jax.numpy as jnp
import numpy as np

#: The share by which a response outside the band may exceed its `limit`.
TOLERANCE = 0.1

_STEPS = np.array(
    [1.1, 1.22, 1.4, 1.65, 2.0, 2.5, 3.2]
)  # from the band's edge to the periods that are limited
_HEADROOM = 1.1  # of the limit
_SLOPE = 2.0  # at which a gain above 1 falls back outside the band, in log gain over log frequency
_DRIFT_PERIOD = 15.0  # in s. Only slower motion, and only beyond three longest periods, is taken for drift.
_DRIFT_SHARES = 0.12, 0.3  # of the displacement's energy, from which drift is removed in part and in full


def limited_periods(shortest: float, longest: float) -> tuple[np.ndarray, np.ndarray]:
    """The periods on both sides of the band at which the response is limited, and the target's continuation there.

    That is a ratio to the target at the nearer edge. It keeps the acceleration below the band, and the displacement
    above it.
    """
    short = shortest / _STEPS[(_STEPS <= 2) & (shortest / _STEPS >= 2)]
    return np.concatenate([short, longest * _STEPS]), np.concatenate([np.ones(len(short)), _STEPS**-2])


def limit(scaled_seed: jax.Array) -> jax.Array:
    """The limit on a response outside the band. It and the scaled seed's are ratios to the target's continuation."""
    return _HEADROOM * jnp.maximum(scaled_seed, 1)


def taper_gain(log_gain: jax.Array, outside: np.ndarray) -> jax.Array:
    """Taper a gain above 1 back to 1 with the distance ``outside`` the band, in log frequency."""
    return jnp.maximum(log_gain - _SLOPE * outside, jnp.minimum(log_gain, 0))


def drift_period(longest: float, dt: float) -> float:
    """The period beyond which motion is taken for drift, given the ``longest`` that is matched."""
    return max(3 * longest, _DRIFT_PERIOD / dt)


def high_pass(turn: np.ndarray, corner: jax.Array) -> jax.Array:
    """Butterworth's causal filter of third order."""
    s = -1j * jnp.minimum(corner / jnp.maximum(turn, 1e-9), 1e4)
    return 1 / ((1 + s) * (1 + s + s * s))


def drift_filter(spectra: jax.Array, turn: np.ndarray, period: np.ndarray, probe: float = 1.0) -> jax.Array:
    """The `high_pass` at ``period`` that removes drift from ``spectra`` ``(components, frequencies)``.

    Its corner falls to zero if little of the displacement lies beyond ``probe`` times that period, which leaves a
    clean record alone.
    """
    corner = 2 * jnp.pi / jnp.asarray(period)
    ratio = probe * turn[1:] / corner
    energy = jnp.sum(spectra.real**2 + spectra.imag**2, 0)[1:] / ratio**4
    share = jnp.sum(energy / (1 + jnp.minimum(ratio, 100) ** 6)) / energy.sum()
    return high_pass(
        turn, corner * jnp.clip((share - _DRIFT_SHARES[0]) / (_DRIFT_SHARES[1] - _DRIFT_SHARES[0]), 0, 1)
    )
