"""TOML input whose every key must be known, so that a misspelt one is never ignored."""

import difflib
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike

_REQUIRED: Any = object()


class Section:
    """A TOML table that knows where it stands, for messages. Call `allow` first, then the getters.

    A getter without a default requires its key.
    """

    def __init__(self, content: dict[str, Any], path: Path, name: str = "") -> None:
        self.content, self.path, self.name = content, path, name

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def error(self, message: str) -> FormatError:
        """An error that names the file and this table."""
        return FormatError(f"{self.path}{', ' + self.name if self.name else ''}: {message}")

    def allow(self, *keys: str) -> "Section":
        """Refuse every key but these."""
        for key in self.content:
            if key not in keys:
                close = difflib.get_close_matches(key.lower(), keys, 1)
                hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(keys)}"
                raise self.error(f"unknown key {key!r}: {hint}")
        return self

    def _get(self, key: str, default: Any, kinds: tuple[type, ...], what: str) -> Any:
        if key not in self.content:
            if default is _REQUIRED:
                raise self.error(f"{key!r} is missing: give {what}")
            return default
        if type(self.content[key]) not in kinds:
            raise self.error(f"{key} must be {what}, but is {self.content[key]!r}")
        return self.content[key]

    def number(self, key: str, default: Any = _REQUIRED) -> Any:
        """A finite number."""
        value = self._get(key, default, (int, float), "a number")
        return float(self.array(key)) if key in self else value

    def integer(self, key: str, default: Any = _REQUIRED) -> Any:
        """A whole number."""
        return self._get(key, default, (int,), "a whole number")

    def flag(self, key: str, default: Any = _REQUIRED) -> Any:
        """True or false."""
        return self._get(key, default, (bool,), "true or false")

    def text(self, key: str, default: Any = _REQUIRED, options: Collection[str] = ()) -> Any:
        """A string, which must be one of ``options`` if there are any."""
        what = f"one of {', '.join(map(repr, options))}" if options else "text in quotes"
        value = self._get(key, default, (str,), what)
        if options and key in self and value not in options:
            raise self.error(f"{key} must be {what}, but is {value!r}")
        return value

    def file(self, key: str) -> Path:
        """A path, relative to the TOML file."""
        return self.path.parent / self.text(key)

    def array(self, key: str, default: Any = _REQUIRED) -> Any:
        """A finite number, or a rectangular list of them, as a NumPy array."""
        value = self._get(key, default, (int, float, list), "a list of numbers")
        if key not in self:
            return value
        cells = np.array(value, dtype=object)
        if not all(type(cell) in (int, float) and abs(cell) < 1e300 for cell in cells.flat):
            raise self.error(f"{key} must hold finite numbers, in rows of one length, but is {value!r}")
        return cells.astype(float)

    def section(self, key: str, default: Any = _REQUIRED) -> "Section":
        """The table ``[key]``. Pass ``{}`` as the default of an optional one."""
        return Section(self._get(key, default, (dict,), f"a [{key}] table"), self.path, f"[{key}]")

    def sections(self, key: str, default: Any = _REQUIRED) -> list["Section"]:
        """The tables ``[[key]]``, numbered from 1 in messages."""
        tables = self._get(key, default, (list,), f"[[{key}]] tables")
        if not all(isinstance(table, dict) for table in tables):
            raise self.error(f"{key} must be [[{key}]] tables, but is {tables!r}")
        return [Section(table, self.path, f"{key} {i}") for i, table in enumerate(tables, 1)]


def read_toml(path: PathLike, version: int = 1) -> Section:
    """The top table of a file. Its optional ``version`` key (default 1) is checked and removed."""
    path = Path(path)
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        content = tomllib.loads("\n".join(text.splitlines()))
    except UnicodeDecodeError:
        raise FormatError(f"{path} is not UTF-8, which TOML requires: save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise FormatError(f"{path} is not valid TOML: {error}") from None
    top = Section(content, path)
    if top.integer("version", 1) not in range(1, version + 1):
        raise top.error(f"format version {content['version']} is unknown: this release reads up to {version}")
    content.pop("version", None)
    return top
