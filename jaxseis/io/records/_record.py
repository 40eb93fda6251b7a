"""A recorded component, and putting several into one batch."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxseis._numerics import host_integral


class Record(NamedTuple):
    """One component of a ground motion.

    Attributes:
        acc: acceleration ``(n,)`` in gal, as a float64 NumPy array.
        dt: the time step in s.
        component: the file's name for it, such as ``"NS"``, ``"090"`` or ``"HNZ"``.
        meta: what the file states, and no key for what it does not. ``format``, ``path``; ``event``,
            ``origin_time``, ``magnitude``, ``event_latitude``, ``event_longitude``, ``depth`` (km);
            ``station``, ``station_name``, ``latitude``, ``longitude``, ``elevation`` (m), ``vs30`` (m/s),
            ``distance`` (epicentral, km); ``position`` (``"surface"``, ``"borehole"``, or a place in a
            structure), ``sensor_depth`` (m), ``azimuth`` (degrees from north), ``vertical``, ``start_time``;
            ``sensor``, which tells a station's instruments apart; ``peak``, the header's own peak in gal;
            ``corrected``, whether the agency has filtered the record, with the header's ``pgv`` (cm/s) and
            ``pgd`` (cm). ``clipped`` and ``dead`` mark faults that the samples show.
    """

    acc: np.ndarray
    dt: float
    component: str
    meta: dict[str, Any]

    @property
    def velocity(self) -> np.ndarray:
        """In cm/s, by the trapezoidal rule, from rest."""
        return host_integral(np.asarray(self.acc, float), self.dt)

    @property
    def displacement(self) -> np.ndarray:
        """In cm, likewise. That of a raw record is mostly drift."""
        return host_integral(self.velocity, self.dt)


class Batch(NamedTuple):
    """Records side by side: ``acc`` ``(count, n)`` in gal, ``dt`` in s, and the ``lengths`` they had."""

    acc: np.ndarray
    dt: float
    lengths: np.ndarray


def samples_of(record: Record) -> np.ndarray:
    """The samples of a record that a caller may have made, checked."""
    acc = np.asarray(np.ma.filled(record.acc, np.nan), dtype=float)
    if acc.ndim != 1 or acc.size < 2:
        raise ValueError(f"a record's acc must be one row of two or more samples, but has shape {acc.shape}")
    if not np.isfinite(acc).all():
        raise ValueError(
            f"a record's acc must be finite, but has NaN or inf at {np.argmin(np.isfinite(acc))}"
        )
    if not 0 < record.dt < math.inf:
        raise ValueError(f"a record's dt must be positive and finite, but is {record.dt}")
    return acc


def stack(records: Sequence[Record], *, length: int | str = "longest") -> Batch:
    """Stack records with one time step, aligned at their first samples.

    Args:
        records: they must share ``dt``; change it with `jaxseis.signal.resample`.
        length: ``"longest"`` pads the others with zeros at the end, ``"shortest"`` cuts the others' ends,
            and a number of samples does either. Zeros leave peaks, Arias intensity and CAV as they are, and
            let an oscillator vibrate freely, which can raise a long-period spectrum.

    >>> stack([Record([1, 2, 3], 0.01, "NS", {}), Record([4, 5], 0.01, "EW", {})]).acc.tolist()
    [[1.0, 2.0, 3.0], [4.0, 5.0, 0.0]]
    """
    if isinstance(records, Record) or not len(records):
        raise ValueError("records must be a list of one or more records")
    rows, first = [samples_of(record) for record in records], records[0]
    for record in records:
        if not math.isclose(record.dt, first.dt, rel_tol=1e-6):
            raise ValueError(
                f"the components have different time steps: dt is {first.dt:g} s for {first.component!r} and "
                f"{record.dt:g} s for {record.component!r}. Bring them to one with signal.resample"
            )
    lengths = np.array([len(row) for row in rows])
    n = (
        {"longest": lengths.max(), "shortest": lengths.min()}.get(length)
        if isinstance(length, str)
        else length
    )
    if not isinstance(n, int | np.integer) or n < 2:
        raise ValueError(f"length must be 'longest', 'shortest' or 2 or more samples, but is {length!r}")
    acc = np.zeros((len(rows), n))
    for target, row in zip(acc, rows, strict=True):
        target[: len(row)] = row[:n]
    return Batch(acc, float(first.dt), lengths)
