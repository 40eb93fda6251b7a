"""The time step of a column of time stamps, which may be rounded."""

import re

import numpy as np

from jaxseis.io.tables._table import Table, ends

_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0, "秒": 1.0}
_SECONDS |= {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "μs": 1e-6}
_CLOCK = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[ T])?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)(?:Z|[-+]\d\d:?\d\d)?"
)


def is_time_unit(unit: str) -> bool:
    return bool(unit) and unit.lower() in _SECONDS


def is_clock(table: Table, column: int) -> bool:
    """Whether a column holds times of day, with or without a date."""
    return _CLOCK.fullmatch(ends(table, column)[0]) is not None


def rises(values: np.ndarray) -> bool:
    """Whether values climb as times do, and as no ground motion does."""
    later, earlier = values[1:], values[:-1]
    return len(values) > 1 and bool(np.mean(later < earlier) < 0.02 and np.mean(later > earlier) > 0.3)


def seconds(table: Table, column: int) -> np.ndarray:
    """A column of times, in seconds."""
    if not is_clock(table, column):
        unit = table.units[column].lower()
        if unit not in _SECONDS:
            raise table.error(f"the unit of {table.label(column)} must be s or ms")
        return table.numbers(column) * _SECONDS[unit]
    times, days = [], dict[tuple[str, ...], int]()
    for row, cell in enumerate(table.text(column)):
        if not (match := _CLOCK.fullmatch(cell)):
            raise table.error(f"{cell[:40]!r} is not a time", row)
        day = days.setdefault(match.groups()[:3], len(days))
        times.append(
            86400 * day + 3600 * int(match[4]) + 60 * int(match[5]) + float(match[6].replace(",", "."))
        )
    return np.unwrap(times, period=86400)


def _resolution(times: np.ndarray) -> np.ndarray:
    """The worth of each stamp's last digit, for fixed decimals or for fixed significant digits."""
    decade = 10 ** np.floor(np.log10(np.maximum(np.abs(times), 1e-12)))
    worth = np.zeros_like(times)
    for unit in (np.ones_like(times), decade):
        for digits in range(10):
            scaled = times / unit * 10**digits
            if np.abs(scaled - np.round(scaled)).max() < 1e-3:
                worth = np.maximum(worth, unit / 10**digits)
                break
    return worth


def time_step(times: np.ndarray, given: float | None = None) -> float | int:
    """The step as a float; or, if the steps are uneven, the int index of the stamp that shows it best."""
    steps, index = np.diff(times), np.arange(len(times))
    mean, usual = float(times[-1] - times[0]) / len(steps), float(np.median(steps))
    off = np.abs(steps - usual)
    worst = int(np.argmax(off > 0.9 * off.max())) + 1
    if mean <= 0:
        return worst
    if np.abs(steps - mean).max() < 1e-7 * mean:
        return float(f"{mean:.10g}")
    resolution = _resolution(times)
    # A few odd steps are gaps or repeats. Rounding that coarse would touch many.
    finest = off[resolution[1:] <= resolution[1:].min()]
    if np.mean(finest > 0.01 * usual) < 0.1 and finest.max() > 0.45 * usual:
        return worst
    coarsest = resolution.max()
    candidates = [given or 0, float(f"{mean:.1g}"), float(f"{mean:.2g}"), 1 / max(round(1 / mean), 1)]
    for step in [*candidates, mean] if coarsest <= mean / 4 else candidates * (len(times) >= 20):
        rounded = coarsest > 0 and abs(step / coarsest - round(step / coarsest)) > 1e-6
        room = 0.01 * mean + rounded * resolution * (1 if step == mean else 0.5)
        residual = times - times[0] - step * index
        if step and (residual - room).max() <= (residual + room).min():
            return float(step)
    # Times summed in single precision drift, but their steps are all alike.
    if off.max() < 0.01 * usual:
        return next((float(step) for step in candidates if abs(step - mean) < 2e-4 * mean), mean)
    return worst
