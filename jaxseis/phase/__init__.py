"""The Fourier phase of ground motion, from a fault's rupture and a site (Sato, Murono and Nishimura)."""

from jaxseis.phase import examples
from jaxseis.phase._amplitude import Curve, triangles
from jaxseis.phase._fault import Fault, Segment, impulses, random_rupture
from jaxseis.phase._minimum import MinimumPhase, minimum_phase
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
    "group_delay",
    "impulses",
    "minimum_phase",
    "random_rupture",
    "record_delay",
    "spectrum",
    "superpose",
    "triangles",
    "waveform",
]
