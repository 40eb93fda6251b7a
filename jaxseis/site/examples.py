"""The two deep profiles of Sato, Murono and Nishimura."""

from typing import Any

import numpy as np

from jaxseis.site._profile import Profile

__all__ = ["fukiai", "hachinohe"]


def _profile(bottoms: list[float], vs: list[float], density: list[float], damping: Any) -> Profile:
    thickness = np.diff(bottoms, prepend=0.0)
    return Profile(thickness, np.array(vs, float), np.array(density, float), damping * np.ones(len(vs)))


def fukiai(damping: Any = 0.01) -> Profile:
    """Fukiai in Kobe, to rock of 3400 m/s at 1200 m (the paper's Table 1).

    The paper gives no damping. With 1 %, the surface over the incident wave has the paper's three peaks.
    """
    return _profile(
        [6, 50, 500, 1000, 1200],
        [257.7, 340.8, 500, 1200, 2850, 3400],
        [1800, 2000, 1900, 2350, 2650, 2650],
        damping,
    )


def hachinohe(damping: Any = 0.01) -> Profile:
    """Hachinohe harbour, to rock of 2800 m/s at 380 m (the paper's Table 2). The damping is assumed."""
    return _profile(
        [2, 4, 8, 30, 60, 75, 180, 360, 380],
        [106, 160, 200, 275, 320, 340, 379, 690, 1100, 2800],
        [1800, 1800, 1900, 1700, 1700, 1800, 1900, 2000, 2100, 2500],
        damping,
    )
