"""The table of text formats. A new format is a file beside this one, and a row here."""

from collections.abc import Callable
from typing import NamedTuple

from jaxseis.io.records._afad import is_afad, read_afad
from jaxseis.io.records._asa import is_asa, read_asa
from jaxseis.io.records._bhrc import is_bhrc, read_bhrc
from jaxseis.io.records._cosmos import is_cosmos, read_cosmos
from jaxseis.io.records._csmip import is_csmip, read_csmip
from jaxseis.io.records._cwb import is_cwb, read_cwb
from jaxseis.io.records._esm import is_esm, read_esm
from jaxseis.io.records._geonet import is_geonet, read_geonet
from jaxseis.io.records._itaca import is_itaca, read_itaca
from jaxseis.io.records._jma import is_jma, read_jma
from jaxseis.io.records._knet import is_knet, read_knet
from jaxseis.io.records._knet_csv import is_knet_csv, read_knet_csv
from jaxseis.io.records._peer import is_peer, read_peer
from jaxseis.io.records._plain import read_plain
from jaxseis.io.records._record import Record
from jaxseis.io.records._smc import is_smc, read_smc
from jaxseis.io.records._source import Source
from jaxseis.io.records._usc import is_usc, read_usc


class Format(NamedTuple):
    """How to recognise a format by a file's first lines, and how to read it.

    ``code_page`` serves where the text is not UTF-8. A tab parts cells in a ``tabular`` format, and is a space
    in the others.
    """

    fits: Callable[[list[str]], bool]
    read: Callable[[Source], list[Record]]
    code_page: str | None = None
    tabular: bool = False


PLAIN = Format(lambda _: True, read_plain, tabular=True)
#: The first that fits is used. GeoNet and USC start with the same words as CSMIP, so they come before it.
FORMATS = (
    Format(is_knet_csv, read_knet_csv, tabular=True),
    Format(is_knet, read_knet),
    Format(is_jma, read_jma, "cp932", tabular=True),
    Format(is_esm, read_esm),
    Format(is_itaca, read_itaca, "cp1252"),
    Format(is_cwb, read_cwb, "cp950"),
    Format(is_afad, read_afad, "cp1254"),
    Format(is_asa, read_asa, "cp1252"),
    Format(is_bhrc, read_bhrc, "cp1256"),
    Format(is_cosmos, read_cosmos, "cp1252"),
    Format(is_geonet, read_geonet, "cp1252"),
    Format(is_smc, read_smc),
    Format(is_usc, read_usc, "cp1252"),
    Format(is_csmip, read_csmip, "cp1252"),
    Format(is_peer, read_peer),
    PLAIN,
)
