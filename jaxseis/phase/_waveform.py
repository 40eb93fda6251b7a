"""Motions from a train of impulses: with a given amplitude, or from a small event's record."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.fft import next_fast_len

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import aligned, safe_abs, safe_divide
from jaxseis.empirical import PointSource
from jaxseis.phase._amplitude import Amplitude, Curve, evaluate, is_function
from jaxseis.phase._minimum import phasor
from jaxseis.phase._train import (
    Impulses,
    centred,
    checked_train,
    least,
    times_real,
    transform_on_grid,
    turn,
    vanishes,
)

_PADDING = 4
_PROJECTIONS = 24
_MOST_LOST = 0.05


def _from_start(train: Impulses, start: Values, dt: Any, n: int) -> Impulses:
    """The train with its times counted from the first sample, checked to lie in the window."""
    start = _checks.scalar("start", _checks.finite("start", start, train.times.dtype))
    times, end = train.times - start, (n - 1) * dt
    if _checks.traced(times, dt):
        inside = ((times >= 0) & (times <= end)).all(-1, keepdims=True)
        return Impulses(times * jnp.where(inside, 1, jnp.nan), train.weights)
    if times.size and (times.min() < 0 or times.max() > end):
        raise ValueError(
            f"the impulses run from {train.times.min():.4g} to {train.times.max():.4g} s, but the motion runs only "
            f"from {float(start):.4g} to {float(start + end):.4g} s: give an earlier start, or more samples (n)"
        )
    return Impulses(times, train.weights)


def _source_phase(train: Impulses, step: jax.Array, count: int, smooth: bool) -> jax.Array:
    """``exp(i phase)`` of a train at ``step * arange(count)``."""
    centre, about = centred(train)
    shift = jnp.multiply(*aligned(centre * step, jnp.arange(count, dtype=step.dtype)))
    if not smooth:
        p = transform_on_grid(about, step, count)
        p = jnp.where(vanishes(p, about.weights), 1, p)
        return times_real(p, 1 / jnp.abs(p)) * turn(shift)
    # Only the smooth delay can be integrated: the exact one has spikes that no grid resolves.
    both = Impulses(about.times, jnp.stack([about.weights, about.weights * about.times]))
    p, q = transform_on_grid(both, step / 2, 2 * count - 1)
    delay = q.real * p.real + q.imag * p.imag
    simpson = step / 6 * (delay[..., :-2:2] + 4 * delay[..., 1::2] + delay[..., 2::2])
    return turn(shift + jnp.cumulative_sum(simpson, axis=-1, include_initial=True))


@partial(jit, static="n smooth causal")
def _waveform(
    amplitude: jax.Array,
    site: jax.Array | None,
    train: Impulses,
    dt: jax.Array,
    n: int,
    smooth: bool,
    causal: bool,
) -> tuple[jax.Array, jax.Array]:
    """The motion, and the share of its energy that fell outside the window."""
    size = 2 * (len(amplitude) - 1)
    step = 1 / (size * dt)
    spectrum = times_real(_source_phase(train, step, len(amplitude), smooth), amplitude)
    if site is not None:
        spectrum = jnp.multiply(*aligned(spectrum, phasor(site, step)))
    motion = jnp.fft.irfft(spectrum, size)
    if causal:
        first = least(jnp.where(train.weights == 0, jnp.inf, train.times))
        index = aligned(jnp.arange(size, dtype=dt.dtype), first)[0]
        # A gate that opens over one sample keeps the motion continuous in the first arrival.
        gate = jnp.where(index < size / 2, jnp.clip(index - first / dt, 0, 1), 0)

        @partial(jax.checkpoint, prevent_cse=False)
        def restore(motion: jax.Array, _: None) -> tuple[jax.Array, None]:
            cut = jnp.fft.rfft(gate * motion)
            return jnp.fft.irfft(times_real(cut, safe_divide(*aligned(amplitude, safe_abs(cut)))), size), None

        motion = gate * jax.lax.scan(restore, motion, length=_PROJECTIONS)[0]
    return motion[..., :n] / dt, safe_divide(jnp.sum(motion[..., n:] ** 2, -1), jnp.sum(motion**2, -1))


def waveform(
    amplitude: Amplitude | Values,
    impulses: Impulses,
    dt: float,
    n: int,
    *,
    site: Amplitude | None = None,
    start: Values = 0.0,
    smooth: bool = False,
    causal: bool = False,
    amplify: bool | None = None,
) -> jax.Array:
    """Acceleration ``(..., n)`` in gal with a given Fourier amplitude, and the phase of a rupture and a site.

    The phase is the train's plus the site's minimum phase (Sato, Murono and Nishimura, equations 15-16). The
    motion is made on four times the window and then cut, so nothing wraps around. Outside ``jit``, it warns
    if the cut takes more than 5 % of the energy. The motion is not corrected for drift.

    Every impulse is positive, so the motion is one-sided, and it starts before the first impulse: `fault_motion`
    has neither trait. The gradient with respect to the rupture is exact, but too irregular for fitting: fit
    `rupture_envelope` instead.

    Args:
        amplitude: in gal s. A `Curve`, an `empirical.PointSource`, a function of frequency, or values evenly
            spaced from 0 Hz to the Nyquist frequency, such as ``abs(rfft(acc)) * dt``.
        impulses: one train or a batch, all within the window.
        dt: the time step in s; static.
        n: the number of samples.
        site: the amplification: a `site.Profile`, a `Curve`, `triangles`, or a function of frequency.
        start: the time in s of the first sample, on the impulses' time axis. Start some seconds before the first,
            as this phase also puts motion there.
        smooth: integrate the smooth group delay, in place of taking the exact phase.
        causal: return a motion that is zero until the first impulse. Cutting it there alternates with
            restoring the amplitude, so the phase changes and the amplitude nearly stays.
        amplify: whether ``site`` multiplies the amplitude too. By default it does for a `PointSource`, which
            is on rock, and not for the others, which the paper takes at the surface.

    >>> acc = waveform(PointSource(6.0, 20.0), Impulses([4.0], [1.0]), 0.01, 1000)
    >>> int(abs(acc).argmax())
    400
    """
    train = checked_train(impulses, amplitude, site)
    dtype = train.times.dtype
    step, n = _checks.static_step(dt), _checks.count("n", n, 8)
    train = _from_start(train, start, step, n)
    freqs = np.fft.rfftfreq(_PADDING * next_fast_len(n, real=True), step).astype(dtype)
    source: Any = amplitude
    if not is_function(source):
        values = _checks.non_negative("amplitude", source, dtype)
        source = Curve(np.linspace(0, 0.5 / step, values.shape[-1] if values.ndim else 1), values)
    modulus = evaluate("amplitude", source, freqs)
    ground = None if site is None else evaluate("site", site, freqs)
    if ground is not None and (isinstance(source, PointSource) if amplify is None else amplify):
        modulus *= ground
    acc, lost = _waveform(modulus, ground, train, np.asarray(step, dtype), n, bool(smooth), bool(causal))
    if not _checks.traced(lost) and np.max(lost, initial=0) > _MOST_LOST:
        _checks.warn(
            f"{float(lost.max()):.0%} of the energy falls outside the window: give an earlier start, or more samples "
            "(n)"
        )
    return acc


@partial(jit, static="n")
def _superpose(small: jax.Array, train: Impulses, dt: jax.Array, n: int) -> jax.Array:
    size = 2 * next_fast_len(n + small.shape[-1], real=True)
    shifts = transform_on_grid(train, 1 / (size * dt), size // 2 + 1)
    return jnp.fft.irfft(jnp.multiply(*aligned(jnp.fft.rfft(small, size), shifts)), size)[..., :n]


def superpose(
    small: Values, dt: Values, impulses: Impulses, n: int | None = None, *, start: Values = 0.0
) -> jax.Array:
    """Irikura's synthesis: a large event's motion ``sum a_i small(t - t_i)`` from a small event's record.

    Delays need not be whole samples, and nothing wraps around. Make the train with ``unit_moment`` set to the
    small event's moment, and with about ``(moment / unit_moment)^(1/3)`` cells each way.

    Args:
        small: the small event's record ``(..., m)`` at the same station.
        dt: its time step in s.
        impulses: one train or a batch.
        n: the number of samples. The default holds the whole motion, and needs concrete times.
        start: the time of the first sample, no later than the first impulse.

    >>> superpose([1.0, 2.0], 0.5, Impulses([0.0, 1.0], [1.0, 3.0])).round().tolist()
    [1.0, 2.0, 3.0, 6.0]
    """
    small = _checks.record(small, "small")
    train = checked_train(impulses, small)
    dt = _checks.time_step(dt, train.times.dtype)
    if n is None:
        if _checks.traced(train.times, dt, start):
            raise ValueError("n follows from the times, dt and start: where they are traced, pass a static n")
        first = _checks.scalar("start", _checks.finite("start", start))
        n = small.shape[-1] + max(0, math.ceil((np.max(train.times, initial=first) - first) / dt))
    n = _checks.count("n", n, 2)
    return _superpose(small, _from_start(train, start, dt, n), dt, n)
