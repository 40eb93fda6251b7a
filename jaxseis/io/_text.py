"""From a file's bytes to clean text: the size limit, the encoding and the line ends."""

import codecs
import os
import re
import unicodedata
import warnings

from jaxseis.io._errors import FormatError
from jaxseis.io._output import PathLike
from jaxseis.io._workbook import is_workbook, sheet_lines

#: The largest file that is read. Real records take a few megabytes.
MAX_BYTES = 128_000_000
#: The most samples that a header may announce, or that resampling may make.
MAX_SAMPLES = 20_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FILES = {
    b"PK\x03\x04": "a ZIP archive: unpack it",
    b"\x1f\x8b": "compressed with gzip: unpack it",
    b"\x93NUMPY": "a NumPy array: open it with numpy.load, or export members of its run",
    b"%PDF": "a PDF document",
    b"%!PS": "a PostScript picture",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
}


def too_large(path: PathLike) -> FormatError:
    return FormatError(f"{path} is too large: the size limit is {MAX_BYTES // 10**6} MB")


def read_bytes(path: PathLike) -> bytes:
    """A file's content. One above the size limit is refused before it is read."""
    with open(split_sheet(path)[0], "rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        raw = stream.read((size or MAX_BYTES) + 1) if size <= MAX_BYTES else b""  # A pipe has size 0.
    if max(size, len(raw)) > MAX_BYTES:
        raise too_large(path)
    return raw


def split_sheet(path: PathLike) -> tuple[PathLike, str | None]:
    """The file and the sheet of ``book.xlsx#Soil``. Any other path names no sheet."""
    match = re.fullmatch(r"(?is)(.*?\.(?:xls[xmb]?|ods))#([^/\\]+)", os.fspath(path))
    return (match[1], match[2]) if match and not os.path.exists(path) else (path, None)


def other_kind(raw: bytes) -> str | None:
    """What a file is, if its first bytes show that it is neither text nor a workbook."""
    found = next((what for magic, what in _OTHER_FILES.items() if raw.startswith(magic)), None)
    return None if is_workbook(raw) else found


def _wide_encoding(raw: bytes) -> str | None:
    """UTF-16 or UTF-32, told by the byte-order mark or by the zero half of every ASCII character."""
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:2000:2], raw[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) < 0.02 * len(letters):
            return encoding
    return None


def is_binary(raw: bytes) -> bool:
    """Whether the first bytes hold more control characters than any text does."""
    head = raw[:4096].rstrip(b"\0\x1a")
    return not _wide_encoding(raw) and len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > 2 + len(head) / 200


def _japanese(raw: bytes) -> str | None:
    """The text as Shift-JIS, if it reads as Japanese. Other code pages give rare or isolated characters."""
    try:
        text = raw.decode("cp932")
    except UnicodeDecodeError:
        return None
    words = re.findall(r"[^\x00-\x7f]+", text[:100_000])
    leads = [letter.encode("cp932", "replace")[0] for word in words for letter in word]
    common = sum(0x81 <= lead <= 0x98 for lead in leads)
    return text if any(len(word) > 1 for word in words) and common > 0.6 * len(leads) else None


def _guess(raw: bytes, path: PathLike, legacy: str | None) -> str:
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    if legacy:
        return raw.decode(legacy, "replace")
    if text := _japanese(raw):
        return text
    warnings.warn(
        f"{path}, line {line}: the text is neither UTF-8 nor Shift-JIS, and is read as Windows-1252. Numbers "
        "are not affected; if names look wrong, give the encoding (--encoding)",
        stacklevel=2,
    )
    text = raw.decode("utf-8", "surrogateescape")
    return text.translate({0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)})


def _normalize(line: str) -> str:
    """Full-width and typographic forms as ASCII. A full-width comma inside a CSV cell is no separator."""
    line = re.sub(r"(?<=\d)(?=[\u00b2\u00b3\u00b9\u2070-\u207b])", "^", line)
    line = re.sub(r"[\ufeff\u200b]", "", line)
    parts = line.split("\uff0c") if "," in line else [line]
    line = "\uff0c".join(unicodedata.normalize("NFKC", part) for part in parts)
    return re.sub(r"\u2212|[\u2010-\u2013](?=[\d.])", "-", line)


def decode(raw: bytes, path: PathLike, encoding: str | None = None, legacy: str | None = None) -> list[str]:
    """The lines of a file or a sheet. ``legacy`` is the code page that its format uses where it is not UTF-8."""
    if is_workbook(raw):
        return [
            line if line.isascii() else _normalize(line)
            for line in sheet_lines(raw, path, split_sheet(path)[1])
        ]
    if what := other_kind(raw):
        raise FormatError(f"{path} is not text, but {what}")
    if is_binary(raw):
        raise FormatError(f"{path} is a binary file, not text")
    marked = "utf-8" if encoding and raw.startswith(codecs.BOM_UTF8) else _wide_encoding(raw)
    encoding = marked or encoding
    try:
        text = raw.decode(encoding) if encoding else _guess(raw, path, legacy)
    except LookupError:
        raise FormatError(
            f"unknown encoding {encoding!r}: use a name such as utf-8, cp932 or cp1252"
        ) from None
    except UnicodeError as error:
        raise FormatError(f"{path} is not valid {encoding}: {error}") from None
    text = text.rstrip("\0\x1a \t\r\n")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" * 256 in text:
        raise FormatError(f"{path} is damaged: a block of it is filled with NUL bytes")
    if "\x1b" in text:
        text = re.sub(r"\x1b\[[\d;]*m", "", text)
    if not text.strip("\ufeff"):
        raise FormatError(f"{path} is empty")
    lines = text.replace("\0", " ").split("\n")
    return lines if text.isascii() else [line if line.isascii() else _normalize(line) for line in lines]


def read_lines(path: PathLike, encoding: str | None = None) -> list[str]:
    """The decoded lines of a text file, or the rows of a workbook's sheet."""
    return decode(read_bytes(path), path, encoding)
