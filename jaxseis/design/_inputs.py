"""What a suite of design motions is asked to be: its target, its seeds and the rules that it must meet."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxseis._checks import Values
from jaxseis.empirical import PointSource
from jaxseis.phase import Curve, Fault
from jaxseis.site import Profile


class Target(NamedTuple):
    """A target spectrum for `workflows.design_suite`.

    Attributes:
        periods: the periods to fit, in s. Their range is the band.
        values: the target in gal, ``(periods,)`` or ``(dampings, periods)``.
        damping: a fraction, or a list of them.
        measure: ``"psa"`` (pseudo-acceleration) or ``"sa"`` (absolute acceleration).
        percentile: 100 or 50 where the target is the RotD100 or RotD50 of a pair of horizontals. With None,
            each horizontal is matched on its own, and a pair is scaled by its geometric mean.
        tolerance: the rms and the worst relative misfit that a matched motion may have.
        name: for titles.
        curve: periods and values of the same spectrum over a wider range, for the checks and the pictures.
    """

    periods: Values
    values: Values
    damping: Values = 0.05
    measure: str = "psa"
    percentile: float | None = None
    tolerance: tuple[float, float] = (0.015, 0.05)
    name: str = "target"
    curve: tuple[Values, Values] | None = None

    def at(self, periods: Values) -> np.ndarray:
        """The target ``(dampings, periods)`` in gal, interpolated on log-log axes. It is NaN where unknown."""
        known, values = (np.asarray(x, float) for x in self.curve or (self.periods, self.values))
        order = np.argsort(np.ravel(known))
        new, old = (
            np.log(np.maximum(t, 1e-4)) for t in (np.ravel(np.asarray(periods)), known.ravel()[order])
        )
        inside = (new >= old[0] - 1e-6) & (new <= old[-1] + 1e-6)
        rows = [np.interp(new, old, np.log(row[order])) for row in values.reshape(-1, len(order))]
        return np.where(inside, np.exp(rows), np.nan)

    def scaled(self, factor: float) -> "Target":
        """This target times a factor."""
        curve = self.curve and (self.curve[0], factor * np.asarray(self.curve[1]))
        return self._replace(values=factor * np.asarray(self.values), curve=curve)


class FaultSeeds(NamedTuple):
    """Seed motions from random ruptures of a fault.

    Attributes:
        fault: the mean rupture.
        station: (east, north) in km.
        site: the ground at the station, which delays the motion.
        source: a point source that sets the seeds' Fourier amplitude. By default it follows from the target.
        scatter: keywords of `phase.random_rupture`.
        lead: the time in s before the mean rupture's first arrival. By default it follows from the rupture.
        duration: the length of the motions in s. By default it follows from the rupture.
        causal: see `phase.waveform`, which the Fourier method uses. Other seeds are always causal.
        smooth: see `phase.waveform`.
    """

    fault: Fault
    station: Values
    site: Profile | Curve | None = None
    source: PointSource | None = None
    scatter: Mapping[str, float | bool] | None = None
    lead: float | None = None
    duration: float | None = None
    causal: bool = False
    smooth: bool = False


class EnvelopeSeeds(NamedTuple):
    """Seed motions of noise under the envelope `phase.jennings`, with times in s from its start.

    Attributes:
        rise: when the strong part begins.
        decay: when it ends.
        end: when the envelope has fallen to ``level``.
        level: between 0 and 1.
        lead: the silence before the envelope starts; 1 s by default.
        duration: the length of the motions. By default they last a little beyond ``end``.
    """

    rise: float
    decay: float
    end: float
    level: float = 0.1
    lead: float | None = None
    duration: float | None = None


class Rules(NamedTuple):
    """A code's rules for a suite.

    Attributes:
        code: ``"asce7"`` (chapter 16), ``"eurocode8"`` or ``"nrc"`` (SRP 3.7.1, option 1, approach 2).
        period: the structure's first-mode period in s, or the shortest and the longest of them. The NRC's rules
            need none.
        adjust: raise the whole suite by the least factor that meets the code's lower limits on the spectrum.
        band: the shortest and the longest period to check in s, in place of the code's range.
    """

    code: str
    period: float | tuple[float, float] | None = None
    adjust: bool = False
    band: tuple[float, float] | None = None

    def period_range(self) -> tuple[float, float]:
        """The shortest and the longest period in s at which the code compares spectra."""
        if self.code not in ("asce7", "eurocode8", "nrc"):
            raise ValueError(f"code must be one of 'asce7', 'eurocode8', 'nrc', but is {self.code!r}")
        if self.band is not None:
            if np.shape(self.band) != (2,) or not 0 < self.band[0] < self.band[1] < np.inf:
                raise ValueError(f"band must be the shortest and the longest period in s, but is {self.band}")
            return float(self.band[0]), float(self.band[1])
        if self.code == "nrc":
            return 0.02, 10.0
        periods = np.ravel(np.nan if self.period is None else self.period)
        if periods.size not in (1, 2) or not ((periods > 0) & (periods < np.inf)).all():
            raise ValueError(
                f"the rules of {self.code} need period: the structure's first-mode period in s, or the shortest "
                f"and the longest of them, but it is {self.period}"
            )
        return 0.2 * float(periods.min()), 2 * float(periods.max())
