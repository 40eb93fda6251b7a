import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import phase
from tests.transformations.row import DT, N, Row

PACKAGE = "phase"
FREQS = (0.3, 1.1, 2.7)
STATION = (3.0, 4.0)


def fault(s):
    segment = phase.Segment((0.0, 0.0, 2.0), 10.0, 70 * s, 3 * s, 2.0, (0.4, 1.3), 0.3 * s, cells=(2, 1, 2))
    return phase.Fault([segment], 3.4, 2.5 * s)


def train(s):
    return phase.Impulses([1.0 * s, 1.43, 2.2 * s], [1.0, 0.5 * s, 0.3])


def amplitude(s):
    return lambda f: s * jnp.sqrt((0.1 + f**2) / (1 + (s * f / 3) ** 4))


def ruptures(s, _):
    rupture = phase.random_rupture(jax.random.key(0), fault(s), slip_cov=0.5 * s, velocity_cov=0.05 * s)
    impulses = phase.impulses(rupture, STATION, refinement=2, spreading=True)
    return impulses, phase.spectrum(impulses, FREQS), phase.group_delay(impulses, FREQS, smooth=True)


def delays(s, acc):
    acc = acc + s * jnp.roll(acc, 3, -1) / 2
    return phase.record_delay(acc, s * DT), phase.band_delay(acc, DT, [1.0, 3.0, 6.0])


def site(s, _):
    curve = phase.triangles([1.013, 0.417], [3 * s, 2.0])
    values = amplitude(s)(np.linspace(0, 5, 32, dtype=s.dtype))
    return curve, phase.minimum_phase(values, np.linspace(0, 5, 32)), phase.group_delay(train(s), FREQS)


def noise(s, acc):
    envelope = phase.jennings(DT * np.arange(N, dtype=s.dtype) - 0.3, 0.51 * s, 2.01 * s, 4.0, level=0.1 * s)
    return phase.shaped_noise(acc, amplitude(s), envelope, DT, highpass=0.5 * s)


def small_events(s, _):
    return phase.fault_motion(
        jax.random.key(0), amplitude(s), fault(s), STATION, DT, N, start=-1.0, highpass=0.5
    )


ROWS = {
    "random_rupture impulses spectrum": Row(ruptures, slow=True),
    "record_delay band_delay": Row(delays, batch=True, slow=True),
    "minimum_phase triangles group_delay": Row(site, slow=True),
    # The waveform turns so quickly with the impulses' times that its differences need a smaller step.
    # It has a kink where the first impulse lies on a sample, as that of train(1) does.
    "waveform": Row(
        lambda s, _: phase.waveform(amplitude(s), train(1.003 * s), DT, N, site=amplitude(s), causal=True),
        step=1e-7,
        slow=True,
    ),
    "superpose": Row(lambda s, acc: phase.superpose(s * acc, DT, train(s), N), batch=True),
    "shaped_noise jennings": Row(noise, batch=True, slow=True),
    "fault_motion rupture_envelope": Row(small_events, slow=True),
}
