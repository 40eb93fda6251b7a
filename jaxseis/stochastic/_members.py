"""One member of a lognormal model, in one, two or three components."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks, measures
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis.stochastic import _shaping
from jaxseis.stochastic._lognormal import LognormalModel

#: The largest share of the members whose duration a record may shorten without a warning.
_MOST_SHORTENED = 0.02


def _given_measure(model: LognormalModel, acc: jax.Array, dt: float) -> jax.Array:
    period = np.array([model.condition_period], acc.dtype)
    if len(acc) == 1 or model.component == "geometric_mean":
        return jnp.exp(jnp.log(measures.pseudo_acceleration(acc, dt, period)).mean())
    return measures.rotd(acc[0], acc[1], dt, period, percentile=int(model.component.removeprefix("rotd")))[0]


@partial(jit, static="dt")
def _motion(residuals: jax.Array, noise: jax.Array, model: LognormalModel, dt: float) -> jax.Array:
    residuals, angle = residuals[:-1], np.pi * jax.scipy.special.ndtr(residuals[-1])
    rows, periods = np.array([0, 0, 1][: len(noise)]), np.array(model.periods)
    drawn = jnp.stack(
        [part.at(residuals) for part in (model.horizontal, model.vertical) if part is not None]
    )[rows]
    ln_psa, ln_pga = (drawn[:, 1:], drawn[:, 0]) if periods[0] == 0 else (drawn, None)
    duration = jnp.exp(model.duration.at(residuals))
    ln_pgv = None if model.pgv is None else model.pgv.at(residuals)
    goal = _shaping.Goal(ln_psa, ln_pga, ln_pgv, model.frequency[rows], duration, model.coda, angle)
    acc = _shaping.shape(noise, periods[periods > 0], goal, dt, model.component)
    if model.condition_psa is not None:
        acc = acc.at[:2].multiply(model.condition_psa / _given_measure(model, acc[:2], dt))
    return acc[0] if len(acc) == 1 else acc


@partial(jit, static="dt n components")
def _random_motion(key: jax.Array, model: LognormalModel, dt: float, n: int, components: int) -> jax.Array:
    # Drawn in float32, so that a key gives the same motion in both float widths.
    dtype, keys = model.frequency.dtype, jax.random.split(key, 4)
    residuals = jax.random.normal(keys[0], (model.size,), jnp.float32)
    # The gain makes any white noise Gaussian, and uniform noise is the cheapest to draw.
    noise = jax.vmap(lambda key: jax.random.uniform(key, (n,), jnp.float32, -1, 1))(keys[1 : 1 + components])
    return _motion(residuals.astype(dtype), math.sqrt(3) * noise.astype(dtype), model, dt)


def _checked_step(model: LognormalModel, dt: Values, n: int, components: int) -> float:
    """The time step, after checking that the model and the record suit each other."""
    if not isinstance(model, LognormalModel):
        raise ValueError(
            f"model must come from lognormal_model or gmm_model, but is a {type(model).__name__}"
        )
    if model.frequency.ndim != 1:
        raise ValueError("model holds a batch of models: simulate them with jax.vmap")
    if _checks.choice("components", components, (1, 2, 3)) == 3 and model.vertical is None:
        raise ValueError("the model has no vertical component: give lognormal_model a vertical_ratio")
    step = float(f"{_checks.static_step(dt):.7g}")
    if step > model.periods[-1] / 5:
        raise ValueError(f"dt must be at most {model.periods[-1] / 5:g} s for this model, but is {step:g} s")
    longest = _shaping.longest_duration(step, n)
    if longest < 20 * step:
        raise ValueError(
            f"{n} samples at dt = {step:g} s are too few for a motion: n * dt must reach model.length"
        )
    if not _checks.traced(model.duration):
        mean, sigma = float(model.duration.mean), float(np.linalg.norm(model.duration.factor))
        share = math.erfc((math.log(longest) - mean) / (math.sqrt(2) * max(sigma, 1e-9))) / 2
        if share > _MOST_SHORTENED:
            _checks.warn(
                f"a record of {n * step:g} s shortens the duration of {share:.0%} of the motions: "
                f"use n = {math.ceil(float(model.length) / step)} samples to hold them"
            )
    return step


def synthesize_lognormal(residuals: Values, noise: Values, model: LognormalModel, dt: Values) -> jax.Array:
    """The motion in gal, of the shape of ``noise``. This is the deterministic function beneath `simulate_lognormal`.

    Args:
        residuals: ``(model.size,)`` standard normal values, which choose the member's spectra, its duration and
            its strongest direction. Zeros give the median member.
        noise: white noise of unit variance: ``(n,)``, or ``(components, n)`` for two or three components.
        model, dt: as in `simulate_lognormal`.
    """
    noise = _checks.record(noise, "noise")
    if noise.ndim > 1 and noise.shape[:-1] not in ((2,), (3,)):
        raise ValueError(f"noise must have shape (n,), (2, n) or (3, n), but has {noise.shape}")
    noise = noise.reshape(-1, noise.shape[-1])
    step = _checked_step(model, dt, noise.shape[1], len(noise))
    residuals = _checks.finite("residuals", residuals, model.frequency.dtype)
    if residuals.shape != (model.size,):
        raise ValueError(f"residuals must have shape ({model.size},), but has {residuals.shape}")
    return _motion(residuals, noise.astype(residuals.dtype), model, step)


def simulate_lognormal(
    key: jax.Array, model: LognormalModel, dt: Values, n: int, *, components: int = 1
) -> jax.Array:
    """One motion in gal, from an ensemble with the model's median, sigma, correlation and duration.

    The member draws a response spectrum and a duration. Noise with the envelope and the falling frequency of the
    rational spectrum is then shaped towards them by a smooth causal gain. The motion starts and ends at rest,
    and its band reaches ``0.4 / dt``, or 40 Hz. The cost is n log n. Use ``jax.vmap`` over keys for an ensemble.

    Args:
        key: a JAX random key.
        model: as from `gmm_model` or `lognormal_model`.
        dt: the time step in s (static).
        n: the number of samples (static). ``n * dt`` should reach ``model.length``. Durations that do not fit
            are shortened, with a warning outside ``jit`` if over 2 % of the members are affected.
        components: 1 gives ``(n,)``, a horizontal that follows the model itself. 2 gives ``(2, n)``, a pair whose
            ``model.component`` follows it. 3 gives ``(3, n)``: that pair, and then the vertical.
    """
    key, n, components = (
        _checks.random_key(key),
        _checks.count("n", n, 2),
        _checks.count("components", components),
    )
    return _random_motion(key, model, _checked_step(model, dt, n, components), n, components)
