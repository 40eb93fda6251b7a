"""What the workflows share: tables, checks of options, progress bars, and writing a folder."""

import importlib.util
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import jax
from tqdm import tqdm

from jaxseis.io._output import PathLike, json_text, new_folder

__all__ = ["PathLike", "json_text", "new_folder"]

#: Columns under headings that carry their units.
Table: TypeAlias = dict[str, Any]

PERIODS = (
    0.01,
    0.02,
    0.03,
    0.05,
    0.075,
    0.1,
    0.15,
    0.2,
    0.25,
    0.3,
    0.4,
    0.5,
    0.75,
    1,
    1.5,
    2,
    3,
    4,
    5,
    7.5,
    10,
)
EXTENSIONS = {"at2": "AT2", "csv": "csv", "opensees": "txt"}


class OptionError(ValueError):
    """A bad value of the keyword ``option``, which a command reports under the name of its flag."""

    def __init__(self, option: str, problem: str) -> None:
        super().__init__(option, problem)
        self.option, self.problem = option, problem

    def __str__(self) -> str:
        return f"{self.option} {self.problem}"


def option(check: Callable[..., Any], name: str, value: Any, *args: Any) -> Any:
    """Apply a function of `_checks` to a keyword's value. None passes."""
    try:
        return None if value is None else check("", value, *args)
    except ValueError as error:
        raise OptionError(name, str(error).lstrip()) from None


@contextmanager
def fixed_random_streams() -> Iterator[None]:
    """Hold the settings of JAX that change what a key draws, so that a stored seed always means the same."""
    with jax.threefry_partitionable(True), jax.default_prng_impl("threefry2x32"):
        yield


def progress_bar(items: Iterable[Any] | None, unit: str, shown: bool, **options: Any) -> Any:
    """A bar that appears on a terminal once the work has taken two seconds."""
    return tqdm(items, unit=unit, disable=None if shown else True, delay=2, leave=False, **options)


def write_json(path: Path, kind: str, version: int, content: dict[str, Any]) -> None:
    """Write a document of the format ``jaxseis-<kind>``."""
    path.write_text(json_text(kind, version, content), encoding="utf-8", errors="replace")


def save_picture(path: Path, draw: Callable[[], Any]) -> None:
    """Save the figure that ``draw`` returns, as PNG. Without matplotlib, say so and go on."""
    if importlib.util.find_spec("matplotlib") is None:
        warnings.warn("the picture needs matplotlib (the 'plot' extra), and was skipped", stacklevel=2)
    else:
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        FigureCanvasAgg(draw()).print_png(path)  # savefig would draw it twice
