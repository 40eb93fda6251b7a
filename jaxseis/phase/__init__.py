"""The Fourier phase of ground motion, from a fault's rupture and a site (Sato, Murono and Nishimura)."""

from jaxseis.phase import examples
from jaxseis.phase._amplitude import Curve, triangles
from jaxseis.phase._envelope import jennings, rupture_envelope
from jaxseis.phase._fault import Fault, Segment, impulses, random_rupture
from jaxseis.phase._minimum import MinimumPhase, minimum_phase
from jaxseis.phase._random import fault_motion, shaped_noise
from jaxseis.phase._record import BandDelay, band_delay, record_delay
from jaxseis.phase._train import Impulses, group_delay, spectrum
from jaxseis.phase._waveform import superpose, waveform

__all__ = [
    "BandDelay",
    "Curve",
    "Fault",
    "Impulses",
    "MinimumPhase",
    "Segment",
    "band_delay",
    "examples",
    "fault_motion",
    "group_delay",
    "impulses",
    "jennings",
    "minimum_phase",
    "random_rupture",
    "record_delay",
    "rupture_envelope",
    "shaped_noise",
    "spectrum",
    "superpose",
    "triangles",
    "waveform",
]
