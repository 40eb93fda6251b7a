"""Units of acceleration. The library works in gal (cm/s2), and `jaxseis.io` converts to it once."""

import re
import unicodedata

__all__ = ["G", "scale"]

#: Standard gravity in gal.
G = 980.665

_NAMED = {
    "gal": 1.0,
    "gals": 1.0,
    "mgal": 1e-3,
    "g": G,
    "gs": G,
    "mg": G / 1000,
    "%g": G / 100,
    "g/10": G / 10,
}
_LENGTHS = {"m": 100.0, "cm": 1.0, "mm": 0.1, "μm": 1e-4, "um": 1e-4, "nm": 1e-7, "in": 2.54, "ft": 30.48}
_SECOND = r"(?:s|sec|second)"
_PER_SECOND_SQUARED = re.compile(rf"(\w+?)(?:/{_SECOND}(?:2|/?{_SECOND})|{_SECOND}-2)")


def scale(unit: str) -> float:
    """The number of gal in one ``unit`` of acceleration.

    Known: gal, mgal, g, mg, %g, g/10, and m, cm, mm, um, nm, in or ft per second squared, in the usual
    spellings (``m/s2``, ``m/s^2``, ``cm/sec/sec``, ``m s-2``) and in any case.

    >>> scale("g"), scale("m/s^2")
    (980.665, 100.0)
    """
    text = unicodedata.normalize("NFKC", str(unit)).lower().replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"[\s^*·.'{}]", "", text)
    if text in _NAMED:
        return _NAMED[text]
    match = _PER_SECOND_SQUARED.fullmatch(text)
    if match and match[1] in _LENGTHS:
        return _LENGTHS[match[1]]
    raise ValueError(
        f"unknown units of acceleration {unit!r}: use gal, g, m/s2, cm/s2, mm/s2, in/s2 or ft/s2"
    )
