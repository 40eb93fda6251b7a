"""Random motions: noise under an envelope, with a given Fourier amplitude."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from scipy.fft import next_fast_len

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import safe_divide, safe_sqrt
from jaxseis.empirical import PointSource
from jaxseis.phase._amplitude import Amplitude, evaluate
from jaxseis.phase._envelope import rupture_envelope
from jaxseis.phase._fault import Fault
from jaxseis.phase._minimum import phasor
from jaxseis.signal import correct_baseline, integrate

#: The frequencies in Hz at which a rupture's envelope is computed.
_BANDS = (0.2, 0.6, 1.8, 5.4, 16.2)
#: The share of the window over which the motion is tapered to zero at the end.
_TAPER = 0.15
_VERTICAL = 2 / 3


def _band_weights(bands: np.ndarray, freqs: np.ndarray) -> np.ndarray:
    """Triangles in log frequency ``(bands, freqs)`` that sum to 1."""
    place = np.log(np.maximum(freqs, bands[0]))
    return np.stack([np.interp(place, np.log(bands), row) for row in np.eye(len(bands))])


def _high_pass(freqs: jax.Array, corner: jax.Array) -> jax.Array:
    """The causal Butterworth filter of order 4."""
    s = jax.lax.complex(jnp.zeros_like(freqs), freqs / corner)
    return s**2 / (s**2 + 0.76536686 * s + 1) * (s**2 / (s**2 + 1.84775907 * s + 1))


def _brought_to_rest(acc: jax.Array, dt: float) -> jax.Array:
    """The acceleration of the displacement times a taper. A taper on the acceleration would leave a drift."""
    length = _TAPER * len(acc) * dt
    x = np.minimum(dt * np.arange(len(acc))[::-1] / length, 1)
    taper = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
    w, slope, curve = (jnp.asarray(taper.deriv(k)(x) / (-length) ** k, acc.dtype) for k in range(3))
    velocity = integrate(acc, dt)
    return w * acc + 2 * slope * velocity + curve * integrate(velocity, dt)


@partial(jit, static="dt")
def _shape(
    noise: jax.Array,
    envelope: jax.Array,
    weights: jax.Array,
    amplitude: jax.Array,
    site: jax.Array | None,
    corner: jax.Array,
    dt: float,
) -> jax.Array:
    """One motion, from ``noise`` ``(n,)``, and the bands' ``envelope`` ``(bands, n)`` and ``weights``."""
    n, size, dtype = len(noise), 2 * (len(amplitude) - 1), noise.dtype
    step = jnp.asarray(1 / (size * dt), dtype)

    def filtered(x: jax.Array, response: jax.Array) -> jax.Array:
        spectrum = jnp.fft.rfft(x, size)
        return jnp.fft.irfft(spectrum * response.astype(spectrum.dtype), size)[..., :n]

    envelope = safe_divide(envelope, safe_sqrt(jnp.sum(envelope**2, -1, keepdims=True)))
    # With unit energy in each band's envelope, this has a mean square Fourier amplitude of 1.
    white = jnp.sum(envelope * filtered(noise[None], weights), 0)
    # The gate opens with the envelope's own start, and removes what a filter leaks ahead of it.
    risen = jax.lax.cummax(envelope.sum(0))
    gate = jnp.minimum(safe_divide(risen, 0.05 * risen[-1]), 1)
    if site is not None:
        white = gate * filtered(white, phasor(site, step))
    response = phasor(amplitude, step) * _high_pass(step * jnp.arange(len(amplitude), dtype=dtype), corner)
    acc = filtered(white, response * amplitude.astype(response.dtype)) / dt
    acc = _brought_to_rest(jnp.where(gate == 0, 0, acc), dt)
    return correct_baseline(acc, dt, envelope=(gate * envelope[0]).at[-1].set(0))


def shaped_noise(
    noise: Values,
    amplitude: Amplitude,
    envelope: Values,
    dt: float,
    *,
    freqs: Values | None = None,
    site: Amplitude | None = None,
    amplify: bool | None = None,
    highpass: Values = 0.1,
) -> jax.Array:
    """Acceleration ``(..., n)`` in gal, made of white noise under an envelope and given a Fourier amplitude.

    This is Boore's (1983) stochastic method with causal filters: the noise is multiplied by the envelope, and
    filtered by the amplitude with its minimum phase and by a Butterworth high-pass of order 4. The motion is
    zero until the envelope starts. The last 15 % of its displacement is tapered, so it ends at rest.

    Args:
        noise: standard normal samples ``(..., n)``, such as ``jax.random.normal(key, (count, n))``.
        amplitude: the rms Fourier amplitude in gal s: a `Curve`, an `empirical.PointSource` or a function
            of frequency. `design.starting_amplitude` gives one for a design spectrum.
        envelope: ``(n,)``, not negative, such as `jennings`; its scale does not matter. With ``freqs``, it has
            a row for each frequency, as from `rupture_envelope`.
        dt: the time step in s; static.
        freqs: the rising frequencies in Hz of the envelope's rows; static.
        site: the site's amplification, as in `waveform`. Its minimum phase delays the motion.
        amplify: whether ``site`` multiplies the amplitude too. By default it does for a `PointSource`, which
            is on rock, and not for the others, which are taken at the surface.
        highpass: the corner in Hz of the high-pass filter.

    >>> from jaxseis.phase import jennings
    >>> envelope = jennings(0.01 * np.arange(3000) - 1, rise=2.0, decay=10.0, end=25.0)
    >>> acc = shaped_noise(jax.random.normal(jax.random.key(0), (4, 3000)), PointSource(7, 30), envelope, 0.01)
    >>> acc.shape, float(abs(acc[:, :100]).max())
    ((4, 3000), 0.0)
    """
    dtype = _checks.float_dtype(noise, amplitude, envelope, site, highpass)
    noise = _checks.record(noise, "noise").astype(dtype)
    step, n = _checks.static_step(dt), _checks.count("the length of noise", noise.shape[-1], 8)
    bands = np.ones(1) if freqs is None else _checks.static("freqs", freqs)
    if bands.ndim != 1 or not bands.size or not (np.diff(bands, prepend=0) > 0).all():
        raise ValueError(f"freqs must be positive and rising, but is {bands.tolist()}")
    envelope = _checks.non_negative("envelope", envelope, dtype)
    if envelope.shape != (wanted := (n,) if freqs is None else (len(bands), n)):
        raise ValueError(f"envelope must have shape {wanted}, but has {envelope.shape}: batch with jax.vmap")
    if not _checks.traced(envelope) and ((np.asarray(envelope)[..., :-1] > 0).sum(-1) < 2).any():
        raise ValueError("envelope must be positive at two samples or more, before the last")
    rule = f"lie between 0 and the Nyquist frequency of {0.5 / step:g} Hz"
    corner = _checks.checked("highpass", highpass, lambda f: (f > 0) & (f < 0.5 / step), rule, dtype)

    grid = np.fft.rfftfreq(2 * next_fast_len(n, real=True), step).astype(dtype)
    modulus = evaluate("amplitude", amplitude, grid)
    ground = None if site is None else evaluate("site", site, grid)
    if ground is not None and (isinstance(amplitude, PointSource) if amplify is None else amplify):
        modulus, ground = modulus * ground, None
    weights = _band_weights(bands, grid).astype(dtype)
    shared = (envelope.reshape(-1, n), weights, modulus, ground, _checks.scalar("highpass", corner), step)
    return jax.vmap(lambda row: _shape(row, *shared))(noise.reshape(-1, n)).reshape(noise.shape)


def fault_motion(
    key: jax.Array,
    amplitude: Amplitude,
    fault: Fault,
    station: Values,
    dt: float,
    n: int,
    *,
    components: int = 1,
    site: Amplitude | None = None,
    vertical: Amplitude | None = None,
    start: Values = 0.0,
    amplify: bool | None = None,
    highpass: Values = 0.1,
) -> jax.Array:
    """One random motion of a rupture in gal: Irikura's sum, with an independent small event for each cell.

    Each small event is windowed Gaussian noise, so their sum is one noise under `rupture_envelope`, which
    `shaped_noise` gives the amplitude. The motion is zero until the first S wave and ends at rest. It has no
    P waves, no coherent directivity pulse and no permanent offset. A key gives the same noise in float32 and
    float64, and the first components do not depend on how many there are.

    Args:
        key: a JAX random key. To vary the rupture too, pass a `random_rupture` drawn with another key.
        amplitude: the rms Fourier amplitude of each horizontal in gal s, as in `shaped_noise`.
        fault: one fault; batch with ``jax.vmap``.
        station: (east, north) in km, on the surface.
        dt: the time step in s; static.
        n: the number of samples. Leave room for the coda: about three times the 5-95 % duration in all.
        components: 1, 2 (independent horizontals) or 3 (and a vertical, last).
        site: the site's amplification, which acts on the horizontals as in `shaped_noise`.
        vertical: the vertical's amplitude. The default is two thirds of ``amplitude``.
        start: the time in s of the first sample on the time axis of `impulses`, no later than the first arrival.
        amplify: see `shaped_noise`.
        highpass: the corner in Hz of the causal high-pass filter.

    Returns:
        ``(n,)`` for one component, and ``(components, n)`` for more.

    >>> from jaxseis.phase.examples import kobe
    >>> fault, station, _ = kobe()
    >>> fault_motion(jax.random.key(0), PointSource(6.9, 20), fault, station, 0.02, 2000, components=3).shape
    (3, 2000)
    """
    key = _checks.random_key(key)
    components = _checks.choice("components", _checks.count("components", components), (1, 2, 3))
    if vertical is not None and components != 3:
        raise ValueError(f"vertical needs components=3, but components is {components}")
    envelope = rupture_envelope(fault, station, _BANDS, dt, n, start=start)
    keys = jax.vmap(jax.random.fold_in, (None, 0))(key, np.arange(components, dtype=np.uint32))
    noise = jax.vmap(lambda own: jax.random.normal(own, (n,), jnp.float32))(keys)
    shape = partial(shaped_noise, envelope=envelope, dt=dt, freqs=_BANDS, highpass=highpass)
    acc = shape(noise[:2], amplitude, site=site, amplify=amplify)
    if components == 3:
        up = _VERTICAL * shape(noise[2:], amplitude) if vertical is None else shape(noise[2:], vertical)
        acc = jnp.concatenate([acc, up.astype(acc.dtype)])
    return acc[0] if components == 1 else acc
