"""The figure that every picture is. Importing this loads matplotlib."""

import io
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter


class _PlainNumbers(LogFormatter):
    """0.1 and 100 in place of powers of ten, whose typesetting takes a quarter of a picture's time."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and f"{x:g}"


class Picture(Figure):
    """A figure with plain numbers on its logarithmic axes, which a notebook shows without pyplot."""

    def draw(self, renderer: Any) -> None:
        for axis in (axis for ax in self.axes for axis in (ax.xaxis, ax.yaxis) if axis.get_scale() == "log"):
            for ticks in (axis.major, axis.minor):
                if isinstance(ticks.formatter, LogFormatter) and not isinstance(
                    ticks.formatter, _PlainNumbers
                ):
                    ticks.formatter = _PlainNumbers()
                    ticks.formatter.set_axis(axis)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()
