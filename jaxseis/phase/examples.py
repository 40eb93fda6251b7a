"""The two earthquakes of Sato, Murono and Nishimura.

Strikes, dips, moments, depths and the order of rupture are the paper's. Sizes, positions, rise times and
rupture velocities are assumed: they illustrate the method, and are no source model of either event.
"""

import math
from typing import Any, NamedTuple

from jaxseis.phase._fault import Fault, Segment
from jaxseis.site import Profile
from jaxseis.site import examples as profiles

__all__ = ["Example", "kobe", "tokachi_oki"]


class Example(NamedTuple):
    """A fault, a station's (east, north) in km, and the ground beneath the station."""

    fault: Fault
    station: Any
    site: Profile


def kobe() -> Example:
    """Kobe 1995 at Fukiai, 16 km east and 10.5 km north of the origin.

    Segment 1 (15 x 14 km) breaks south-west from the origin. Segments 2 and 3 (10 x 12 km each) follow 2 and
    4 s later, end to end, north-east towards the station. Each starts in a bottom corner.
    """

    def north_east(km: float, depth: float) -> tuple[float, float, float]:
        return km * math.sin(math.radians(37)), km * math.cos(math.radians(37)), depth

    segments = (
        Segment(north_east(0, 1.0), 217.0, 85.0, 15.0, 14.0, (0.0, 14.0), 1.0, 0.0, 1.33e19),
        Segment(north_east(10, 3.0), 217.0, 85.0, 10.0, 12.0, (10.0, 12.0), 1.0, 2.0, 0.65e19),
        Segment(north_east(20, 3.0), 217.0, 85.0, 10.0, 12.0, (10.0, 12.0), 1.0, 4.0, 0.52e19),
    )
    return Example(Fault(segments, vs=3.4, rupture_velocity=2.5), (16.0, 10.5), profiles.fukiai())


def tokachi_oki() -> Example:
    """The first main rupture of Tokachi-oki 1968 (20 x 20 km, from its up-dip edge), 100 km east of Hachinohe."""
    segment = Segment((0.0, 0.0, 30.0), 156.0, 20.0, 20.0, 20.0, (10.0, 0.0), 1.5, 0.0, 2.7e19, cells=4)
    return Example(Fault((segment,), vs=3.9, rupture_velocity=2.8), (-100.0, 0.0), profiles.hachinohe())
