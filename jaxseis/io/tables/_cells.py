"""What a cell of a table holds: a number in one of its spellings, a missing value, or a name and its unit."""

import re

_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
#: A number with a decimal point, as a regular expression without groups.
NUMBER = rf"[-+]?(?:\d+(?:\.\d*)?|\.\d+){_EXPONENT}"
_UNIT = (
    r"(?:%g?|m?gals?|m?g|(?:[cmkn]?m|in|ft)(?:/(?:s|sec)(?:\^?2|\*\*2|/?s|/sec)?)?|m?s|secs?|seconds|hz"
    r"|[kmg]?pa|(?:kg|kn|tf?|g|mg|lb)/(?:c?m|ft)\^?3|(?:kg|kn|t|gc)m3|[pk][cs]f|fps|pct|deg|counts?)"
)

_POINT = re.compile(NUMBER)
_COMMA = re.compile(rf"[-+]?\d*,\d+{_EXPONENT}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?"),
}
# Fortran drops the E from an exponent of three digits.
_BARE_EXPONENT = re.compile(r"([-+]?\d*\.\d+)([-+]\d{3})")
_FUSED = re.compile(rf"[-+]?\d*[.,]\d*{_EXPONENT}(?:[-+]\d*[.,]\d*{_EXPONENT})+")
_SUFFIXED = re.compile(rf"(.*[\d.]) ?({_UNIT})", re.I)
_ONLY_UNIT = re.compile(rf"{_UNIT}|-+|[(\[][^()\[\]]*[)\]]", re.I)
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(rf"(.{{2,}}?)(?: in |, ?|[ _:])({_UNIT})|(.+?) ?/ ?({_UNIT})", re.I)
_SPELT_RATE = re.compile(r"(.+?)_([cm]?m|ft)(?:_|p|_per_|(?=s2))(s2?)", re.I)
_BLANKS = {"\u2013", "\u2014", "\u2015", "?", "."}
_NOT_NUMBERS = re.compile(
    r"[-+]?(?:nan|inf|infinit[ey]|\u221e)|n/?a|n\.a\.|null|none|#[a-z/0]+[!?]|#n/a|half[- ]?space", re.I
)


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says in words that it has no value."""
    return not cell.strip("-") or cell in _BLANKS or is_void(cell)


def is_void(cell: str) -> bool:
    """Whether a cell is what programs print in the place of a number: NaN, inf, NA or ``#DIV/0!``."""
    return _NOT_NUMBERS.fullmatch(cell) is not None


def readings(cell: str) -> dict[str, float]:
    """The cell's value with a decimal point and with a decimal comma, for each mark that gives one."""
    found = {}
    if len(cell) > 400:
        return {}
    if bare := _BARE_EXPONENT.fullmatch(cell):
        cell = f"{bare[1]}e{bare[2]}"
    for mark, plain in ((".", _POINT), (",", _COMMA)):
        if plain.fullmatch(cell):
            found[mark] = float(cell.lower().replace("d", "e").replace(",", "."))
        elif _GROUPED[mark].fullmatch(cell):
            found[mark] = float(re.sub(rf"[^-\d{mark}]", "", cell).replace(",", "."))
    if "." in found and "." not in cell and "," not in cell:
        found[","] = found["."]
    return found


def split_suffix(cell: str) -> tuple[str, str]:
    """``"5 %"`` as ``("5", "%")``. A cell that is not a number with a unit comes back whole."""
    match = _SUFFIXED.fullmatch(cell)
    return (match[1], match[2]) if match and readings(match[1]) else (cell, "")


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any spelling, with or without a unit."""
    return bool(_POINT.fullmatch(cell) or readings(split_suffix(cell)[0]))


def unfuse(word: str) -> list[str]:
    """Split fixed-width numbers that touch, as in ``1.5E+0-2.2E+0``."""
    return re.split(r"(?<=[\d.])(?=[-+])", word) if _FUSED.fullmatch(word) else [word]


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units."""
    return _ONLY_UNIT.fullmatch(cell) is not None


def split_unit(header: str) -> tuple[str, str]:
    """The name and the unit of ``vs (m/s)``, ``vs [m/s]``, ``acc_g`` or ``t / s``."""
    if len(header) > 200:
        return header, ""
    if match := _BRACKETED.fullmatch(header):
        return match[1].strip(), match[2].strip().removeprefix("in ")
    if match := _SPELT_RATE.fullmatch(header):
        return match[1], f"{match[2]}/{match[3]}"
    if not is_unit(header) and (match := _TRAILING_UNIT.fullmatch(header)):
        return (match[1] or match[3]).strip(), match[2] or match[4]
    return header, ""


def key(name: str) -> str:
    """A name without case, spaces or punctuation. A point between digits stays, as in ``T0.1S``."""
    return re.sub(r"(?<!\d)\.|\.(?!\d)|[^\w.]|_", "", name.casefold())
