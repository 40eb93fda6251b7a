"""Line charts as inline SVG, so that a report needs no plotting library and no other file."""

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 10, 18, 20
#: Coordinates are whole numbers of this many to a pixel, which keeps the file small.
_FINE = 4


class Line(NamedTuple):
    """Points, and the CSS class that draws them."""

    x: np.ndarray
    y: np.ndarray
    style: str


class _Axis(NamedTuple):
    low: float
    high: float
    log: bool
    first: float
    last: float

    def place(self, values: np.ndarray | float) -> np.ndarray:
        scale = np.log if self.log else np.asarray
        share = (scale(values) - scale(self.low)) / (scale(self.high) - scale(self.low))
        return self.first + np.clip(share, 0, 1) * (self.last - self.first)

    def ticks(self) -> list[float]:
        room = abs(self.last - self.first) / (55 if self.last > self.first else 22)
        if self.log:
            decades = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            marks = (1, 2, 5) if 3 * math.log10(self.high / self.low) < 1.7 * room else (1,)
            values = [mark * 10.0**decade for decade in decades for mark in marks]
        else:
            rough = (self.high - self.low) / room
            power = 10.0 ** math.floor(math.log10(rough))
            step = next(mark * power for mark in (1, 2, 5, 10) if mark * power >= rough)
            values = [k * step for k in range(math.floor(self.low / step), math.ceil(self.high / step) + 1)]
        slack = 0 if self.log else 1e-9 * (self.high - self.low)
        return [value for value in values if self.low - slack <= value <= self.high * (1 + 1e-9) + slack]


def _thinned(line: Line, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest point of each column of pixels, in their order, so that no peak is lost."""
    width = len(line.y) // columns
    if width < 3:
        return line.x, line.y
    blocks = np.pad(line.y, (0, -len(line.y) % width), mode="edge").reshape(-1, width)
    index = np.stack([blocks.argmin(1), blocks.argmax(1)], 1) + width * np.arange(len(blocks))[:, None]
    index = np.unique(np.minimum(np.r_[0, index.ravel(), len(line.y) - 1], len(line.y) - 1))
    return line.x[index], line.y[index]


def _path(line: Line, across: _Axis, up: _Axis) -> str:
    x, y = _thinned(line, round(across.last - across.first))
    known = np.isfinite(y)
    if known.sum() < 2:
        return ""
    points = np.rint(_FINE * np.column_stack([across.place(x[known]), up.place(y[known])])).astype(int)
    steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
    return f'<path class="{line.style}" d="M{points[0, 0]} {points[0, 1]}l{steps}"/>'


def chart(
    lines: Sequence[Line],
    title: str,
    size: tuple[int, int],
    *,
    log: bool = False,
    band: tuple[float, float] | None = None,
    mark: float | None = None,
) -> str:
    """A chart on linear or log-log axes, with a shaded ``band`` and a vertical ``mark`` on the horizontal axis."""
    (width, height), xs, ys = size, *(np.concatenate([line[i] for line in lines]) for i in (0, 1))
    ys = ys[np.isfinite(ys)]
    if log:
        limits = max(ys.min(), 1e-3 * ys.max()) / 1.15, 1.25 * ys.max()
    else:
        top = 1.04 * (np.abs(ys).max() or 1.0)
        limits = -top if ys.min() < 0 else 0.0, top
    across = _Axis(xs.min(), xs.max(), log, _LEFT, width - _RIGHT)
    up = _Axis(*limits, log, height - _BOTTOM, _TOP)
    parts = [f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(title)}">']
    if band is not None:
        start, end = across.place(np.array(band))
        box = f'x="{start:.1f}" y="{_TOP}" width="{max(end - start, 1):.1f}" height="{up.first - _TOP}"'
        parts.append(f'<rect class="band" {box}/>')
    for value in across.ticks():
        x = across.place(value)
        parts.append(f'<path class="grid" d="M{x:.1f} {_TOP}V{up.first}"/>')
        parts.append(f'<text x="{x:.1f}" y="{height - 6}" text-anchor="middle">{value:g}</text>')
    for value in up.ticks():
        y = up.place(value)
        parts.append(f'<path class="grid" d="M{_LEFT} {y:.1f}H{across.last}"/>')
        parts.append(f'<text x="{_LEFT - 5}" y="{y + 4:.1f}" text-anchor="end">{value:g}</text>')
    if mark is not None:
        parts.append(f'<path class="mark" d="M{across.place(mark):.1f} {_TOP}V{up.first}"/>')
    parts += [f'<g transform="scale({1 / _FINE})">', *(_path(line, across, up) for line in lines), "</g>"]
    return "".join([*parts, f'<text class="title" x="{_LEFT}" y="12">{escape(title)}</text></svg>'])
