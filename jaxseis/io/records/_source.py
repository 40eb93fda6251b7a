"""What the readers of all record formats share: the options, the errors, and the final checks."""

import math
import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jaxseis import units as _units
from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io._text import MAX_SAMPLES
from jaxseis.io.records._directions import direction
from jaxseis.io.records._faults import is_clipped
from jaxseis.io.records._header import epicentral_distance, gal_per, optional, quantity_of
from jaxseis.io.records._record import Record
from jaxseis.io.tables._layout import find_table
from jaxseis.io.tables._table import Table

#: The strongest motions on record are a little over 4 g.
_PLAUSIBLE_PEAK = 5 * _units.G


class NoAccelerogramError(FormatError):
    """A file holds something else than acceleration. In a folder or an archive, it is passed over."""


@dataclass
class Source:
    """A file's lines, and the options that it is read with.

    With ``lenient``, a ``dt`` or ``units`` that the file contradicts is set aside with a warning: it was
    given for other files.
    """

    path: PathLike
    lines: list[str]
    dt: float | None = None
    units: str | None = None
    decimal: str | None = None
    layout: str | None = None
    lenient: bool = False
    _warned: set[str] = field(default_factory=set, init=False)

    def error(self, message: str, index: int | None = None) -> FormatError:
        """An error that names the file, and the line at ``index`` (from 0)."""
        return FormatError(f"{self.path}{'' if index is None else f', line {index + 1}'}: {message}")

    def warn(self, message: str) -> None:
        """Warn once, however many of the file's channels have the cause."""
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(f"{self.path}: {message}", stacklevel=2)

    def not_acceleration(self, what: str) -> FormatError:
        return NoAccelerogramError(
            f"{self.path}: the file holds {what}, not acceleration: use the record's acceleration file"
        )

    def positive(self, text: str | float | None, what: str) -> float:
        """A header value that the samples cannot be read without."""
        text = None if text is None else str(text)
        value = optional(text)
        if value is None or not 1e-30 < value < 1e30:
            found = "is missing" if text is None else f"must be a positive number, but is {text[:40]!r}"
            raise self.error(f"the header's {what} {found}")
        return value

    def count(self, value: float) -> int:
        """The number of samples that a header announces."""
        if value > MAX_SAMPLES:
            raise self.error(f"the header's count of {value:.0f} samples is above the limit of {MAX_SAMPLES}")
        return round(value)

    def check_count(self, found: int, count: int) -> None:
        if found != count:
            cause = "the file is truncated" if found < count else "it has extra samples"
            raise self.error(
                f"the header's count is {count} samples, but the file holds {found}: {cause}, "
                "or the header belongs to another record"
            )

    def _contradiction(self, message: str) -> None:
        if not self.lenient:
            raise self.error(f"{message}: leave the option out, or correct the file")
        self.warn(f"{message}: the file's own is used")

    def step(self, stated: float | None) -> float:
        """The time step: the file's, or else the caller's."""
        if stated is None:
            if self.dt is None:
                raise self.error("the file states no time step: give it in seconds with --dt (dt=)")
            return self.dt
        if self.dt is not None and not math.isclose(stated, self.dt, rel_tol=1e-4):
            self._contradiction(f"the file's time step is {stated:g} s, but dt={self.dt:g} was given")
        return stated

    def scale(self, stated: str | None) -> float:
        """The factor to gal, from the file's unit, or else the caller's."""
        if stated and (quantity := quantity_of(stated)):
            raise self.not_acceleration(f"{quantity} in {stated}")
        if stated and re.fullmatch(r"counts?|cnts?|volts?|mv", stated, re.I):
            raise self.error(f"the samples are in {stated}: convert them to units of acceleration first")
        factor = gal_per(stated) if stated else None
        if factor is None:
            if self.units is None:
                cause = f"the units {stated!r} are unknown" if stated else "the file states no units"
                raise self.error(f"{cause}: give them with --units (units=), such as gal, g or m/s2")
            if stated:
                self.warn(f"the units {stated!r} are unknown, and are taken as {self.units}")
            return _units.scale(self.units)
        if self.units is not None and _units.scale(self.units) != factor:
            self._contradiction(f"the file's units are {stated}, but units={self.units!r} was given")
        return factor

    def table(self, start: int) -> Table:
        """The table whose header is at ``start``."""
        lines = [""] * start + self.lines[start:]
        return Table(find_table(lines, self.path, self.decimal), self.path, self.decimal)

    def without_mean(self, values: np.ndarray) -> np.ndarray:
        """Samples less the recorder's offset."""
        if len(values) and np.abs(values).max() > 1e15:
            raise self.error(f"a sample of {np.abs(values).max():g} is beyond any recorder's range")
        return values - values.mean() if len(values) else values

    def record(
        self, values: np.ndarray, scale: float, dt: float, component: str, slack: float = 0.06, /, **meta: Any
    ) -> Record:
        """A record in gal, after the checks that every format gets. Empty ``meta`` values are dropped.

        ``slack`` allows, in gal, for the rounding of the header's ``peak``.
        """
        if len(values) < 2:
            raise self.error(f"a record needs two or more samples, but the file holds {len(values)}")
        if not 1e-7 <= dt <= 1e3:
            raise self.error(f"a time step of {dt:g} s is not that of a ground motion")
        peak = float(np.abs(values).max()) * scale
        if not peak < 1e15:
            raise self.error(
                f"a peak of {peak:g} gal is not a plausible ground motion: is it a placeholder for missing samples?"
            )
        known = {key: value for key, value in meta.items() if value is not None and value != ""}
        known = {"path": str(self.path), **direction(component), **known}
        if "distance" not in known and (distance := epicentral_distance(known)) is not None:
            known["distance"] = distance
        if peak > _PLAUSIBLE_PEAK:
            self.warn(f"a peak of {peak / _units.G:.4g} g is implausible for ground motion: check the units")
        elif "peak" in known:
            self.check_peak(values * scale, known["peak"], component, slack)
        if is_clipped(values):
            known["clipped"] = True
            self.warn(f"{component} looks clipped near {peak:.4g} gal: its peaks and spectra are too low")
        return Record(values * scale, float(dt), component, known)

    def check_peak(self, acc: np.ndarray, stated: float, component: str, slack: float) -> None:
        """Warn unless the header's peak is that of the samples, with or without their mean."""
        peaks = np.abs(acc).max(), np.abs(acc - acc.mean()).max()
        if all(abs(peak - stated) > 0.03 * peak + slack for peak in peaks):
            self.warn(f"the peak of {component} is {peaks[0]:.5g} gal, but the header says {stated:.5g}")
