"""Faults of a recording that its samples show: clipping, and a channel that recorded nothing."""

import warnings
from collections.abc import Sequence

import numpy as np

from jaxseis.io.records._record import Record

#: A component is dead below this share of its sensor's largest range. Real components stay above 0.02.
_DEAD = 0.004


def is_clipped(acc: np.ndarray) -> bool:
    """Whether the largest swings are cut off, either flat or with the ripple of a recorder's filter."""
    if len(acc) < 100:
        return False
    centre = acc.mean()
    for side in (acc - centre, centre - acc):
        top = side.max()
        near = np.flatnonzero(side >= 0.98 * top)
        if len(near) < 3 or not top > 0:
            continue
        steps = np.abs(np.diff(side))
        resolution = steps[steps > 0].min()
        if top < 100 * resolution or len(near) > 0.3 * len(acc):
            continue  # A few counts, or a made-up signal such as a step.
        # A smooth peak spends twice as long between 80 and 98 % of its height as above.
        crowded = len(near) > max(8, int(np.sum(side >= 0.8 * top)) - len(near))
        if crowded and np.count_nonzero(np.diff(near) > 1) >= 3:
            return True
        # Three equal samples at the top, reached by a steep step.
        flat = side >= top * (1 - 1e-6)
        corner = flat[1:-2] & flat[2:-1] & flat[3:] & (steps[:-2] > max(0.002 * top, 10 * resolution))
        if corner.any():
            return True
    return False


def mark_dead(sensor: Sequence[Record]) -> list[Record]:
    """The records of one sensor, with ``dead`` in the ``meta`` of those that hold no motion, and a warning."""
    ranges = [float(np.ptp(record.acc)) for record in sensor]
    marked = []
    for record, own in zip(sensor, ranges, strict=True):
        if own < _DEAD * max(ranges) and not record.meta.get("dead"):
            warnings.warn(
                f"{record.meta.get('path', 'a record')}: {record.component} is a dead channel: its range is "
                f"{own:.3g} gal, and that of {sensor[int(np.argmax(ranges))].component} is {max(ranges):.3g} gal",
                stacklevel=2,
            )
            record = record._replace(meta=record.meta | {"dead": True})
        marked.append(record)
    return marked
