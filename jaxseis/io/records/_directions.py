"""What the name of a component, or of a sensor's place, tells."""

import re
from typing import Any

_VERTICAL = re.compile(r"u-?d\d?|up|d(?:ow|w)?n|[-+]?v|ver(?:t|tical)?|vrt|z|[a-z]{2}z|上下", re.I)
_AZIMUTHS = {
    r"n-?s\d?|n|north|[behsc][nglh]n|南北": 0.0,
    r"e-?w\d?|e|east|[behsc][nglh]e|東西": 90.0,
    r"s-?n|s|south": 180.0,
    r"w-?e|w|west": 270.0,
}
_HORIZONTAL = re.compile(r"[xylt]|h[12]|fn|fp|[behsc][nglh][12]|long?|tran?s?|radl|tang", re.I)
_DEPTH = re.compile(
    r"(\d+(?:\.\d+)?) *(m|ft|feet|')\W*(?:de[ep]|below)|depth\W*(\d+(?:\.\d+)?) *(m|ft|')", re.I
)
#: A sensor deeper than this, in m, is in a borehole.
BOREHOLE_DEPTH = 5


def direction(component: str) -> dict[str, Any]:
    """``vertical`` and ``azimuth``, as far as a component's name tells them."""
    name = re.sub(r"(?i)acc(?:el(?:eration)?)?|[ _]", "", component)
    if _VERTICAL.fullmatch(name):
        return {"vertical": True}
    for pattern, azimuth in _AZIMUTHS.items():
        if re.fullmatch(pattern, name, re.I):
            return {"vertical": False, "azimuth": azimuth}
    # O is oeste, the west.
    if bearing := re.fullmatch(r"([NS])(\d\d?(?:\.\d+)?)([EWO])", name.upper()):
        angle = float(bearing[2]) if bearing[1] == "N" else 180 - float(bearing[2])
        return {"vertical": False, "azimuth": (angle if bearing[3] == "E" else -angle) % 360}
    if re.fullmatch(r"\d{3}", name) and int(name) <= 360:
        return {"vertical": False, "azimuth": float(name) % 360}
    return {"vertical": False} if _HORIZONTAL.fullmatch(name) else {}


def component_name(text: str) -> str:
    """A header's direction in capitals, and an azimuth with three digits, which tells it from a channel's number."""
    return text.zfill(3) if text.isdecimal() else text.upper()


def kiknet_position(component: str) -> str | None:
    """The position of KiK-net's components: ``NS1`` is in the borehole, and ``NS2`` on the surface."""
    match = re.fullmatch(r"(?:N-?S|E-?W|U-?D)([12])", component, re.I)
    return None if not match else "borehole" if match[1] == "1" else "surface"


def placed(location: str) -> dict[str, Any]:
    """The ``position`` of a sensor that a header describes in words, as in ``Downhole, 30 m depth``."""
    depth = None
    if match := _DEPTH.search(location):
        depth = float(match[1] or match[3]) * (1 if (match[2] or match[4]).lower() == "m" else 0.3048)
    named = re.search(r"(?i)down-?hole|borehole", location) and not re.search(r"(?i)surface|top", location)
    if named if depth is None else depth > BOREHOLE_DEPTH:
        return {"position": "borehole", "sensor_depth": depth, "sensor": location}
    return {"position": location}
