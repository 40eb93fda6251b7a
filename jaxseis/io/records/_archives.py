"""The files in folders and archives. Archives are read in memory, under limits, and never unpacked to disk."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from jaxseis.io._errors import FormatError
from jaxseis.io._text import MAX_BYTES, split_sheet, too_large
from jaxseis.io._workbook import is_workbook

#: An archive may unpack to this many bytes, and beyond `_ALWAYS` to no more than `MAX_RATIO` times its size.
MAX_UNPACKED, MAX_RATIO, _ALWAYS = 4_000_000_000, 100, 32_000_000
#: The most members of an archive, with those of the archives inside it.
MAX_MEMBERS = 20_000
#: The most archives inside one another. A compressed tar file counts as one.
MAX_NESTING = 4

_COMPRESSED: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08": lambda stream: gzip.GzipFile(fileobj=stream),
    rb"BZh\d1AY&SY": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_DAMAGE_OF_ZIP = (NotImplementedError, RuntimeError, OverflowError)


def matches(pattern: str) -> list[str] | None:
    """The paths that fit a wildcard, in order; or None if the text is a path as it stands."""
    if os.path.lexists(split_sheet(pattern)[0]) or not re.search(r"[*?[]", pattern):
        return None
    if not (found := sorted(glob.glob(os.path.expanduser(pattern), recursive=True))):
        raise FileNotFoundError(2, "No such file or directory, and nothing matches it as a wildcard", pattern)
    return found


def files_under(folder: str) -> list[str]:
    """The files in a folder and in those beneath it, in order. Hidden folders are not entered."""
    files, seen = [], set()

    def unreadable(error: OSError) -> None:
        files.append(error.filename)  # Reading it reports the cause.

    for parent, folders, names in os.walk(folder, onerror=unreadable, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files += [os.path.join(parent, name) for name in sorted(names)]
    return files


def _kind(stream: Any) -> str | Callable[[Any], Any] | None:
    """``"zip"``, ``"tar"``, the class that decompresses the stream, or None for a file that is no archive."""
    head = stream.read(512)
    stream.seek(0)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        stream.seek(max(stream.seek(0, os.SEEK_END) - 100_000, 0))
        workbook = is_workbook(head + stream.read(100_000))
        stream.seek(0)
        return None if workbook else "zip"
    if head[257:262] == b"ustar" or (len(head) == 512 and _has_tar_checksum(head)):
        return "tar"
    return next((opener for magic, opener in _COMPRESSED.items() if re.match(magic, head)), None)


def _has_tar_checksum(head: bytes) -> bool:
    """Old tar files have no mark but this."""
    digits = re.fullmatch(rb" *([0-7]+)[ \0]+", head[148:156])
    return digits is not None and int(digits[1], 8) == sum(head[:148] + b" " * 8 + head[156:])


def is_archive(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as stream:
        return _kind(stream) is not None


@dataclass
class _Walk:
    """One archive's walk, and what is left of its limits."""

    path: str
    limit: int
    unpacked: int = 0
    count: int = 0

    def _refusal(self, cause: str) -> FormatError:
        return FormatError(f"{self.path} {cause}: unpack it, and give the folder")

    def _charge(self, size: int, count: int = 0) -> None:
        self.unpacked, self.count = self.unpacked + size, self.count + count
        if self.unpacked > self.limit:
            raise self._refusal(
                f"unpacks to more than the limit of {self.limit // 10**6} MB, which is {MAX_RATIO} times its size, "
                f"from {_ALWAYS // 10**6} MB up to {MAX_UNPACKED // 10**9} GB"
            )
        if self.count > MAX_MEMBERS:
            raise self._refusal(f"has more than the limit of {MAX_MEMBERS} members")

    def members(self, name: str, stream: Any, depth: int = 0) -> Iterator[tuple[str, bytes | FormatError]]:
        kind = _kind(stream)
        if kind is None:
            yield name, stream.read()
            return
        if depth >= MAX_NESTING:
            raise self._refusal(f"nests archives deeper than the limit of {MAX_NESTING}")
        try:
            if callable(kind):
                parts = self._compressed(name, kind(stream))
            else:
                parts = self._zip(name, stream) if kind == "zip" else self._tar(name, stream)
            for inner, raw in parts:
                yield from (
                    self.members(inner, io.BytesIO(raw), depth + 1)
                    if isinstance(raw, bytes)
                    else [(inner, raw)]
                )
        except FormatError:
            raise
        except (*_DAMAGE, *_DAMAGE_OF_ZIP) as error:
            yield name, FormatError(f"{name} is a damaged or truncated archive ({error})")

    def _compressed(self, name: str, stream: Any) -> Iterator[tuple[str, bytes | FormatError]]:
        # A first pass keeps nothing. It finds the size, and tests the checksum before any sample is trusted.
        size = 0
        while block := stream.read(1 << 20):
            self._charge(len(block))
            size += len(block)
        stream.seek(0)
        head = stream.read(512)
        stream.seek(0)
        if len(head) == 512 and _has_tar_checksum(head):
            yield from self._tar(name, stream, charged=size)
        else:
            yield name, stream.read() if size <= MAX_BYTES else too_large(name)

    def _zip(self, name: str, stream: Any) -> Iterator[tuple[str, bytes | FormatError]]:
        # Counting the entries of the ZIP file's list is much quicker than parsing them.
        stream.seek(max(stream.seek(0, os.SEEK_END) - 400 * MAX_MEMBERS, 0))
        if stream.read().count(b"PK\x01\x02") > MAX_MEMBERS:
            self._charge(0, MAX_MEMBERS + 1)
        with zipfile.ZipFile(stream) as archive:
            members = [member for member in archive.infolist() if not member.filename.endswith("/")]
            self._charge(sum(member.file_size for member in members), len(members))
            for member in members:
                inner = f"{name}/{member.filename}"
                if member.file_size > MAX_BYTES:
                    yield inner, too_large(inner)
                elif member.flag_bits & 1 or member.compress_type not in (
                    zipfile.ZIP_STORED,
                    zipfile.ZIP_DEFLATED,
                ):
                    yield inner, FormatError(f"{inner} has a password or an unusual compression: unpack it")
                else:
                    yield inner, _unzipped(archive, member, inner)

    def _tar(self, name: str, stream: Any, charged: int = 0) -> Iterator[tuple[str, bytes | FormatError]]:
        with tarfile.open(fileobj=stream, mode="r:") as archive:
            members = []
            for member in archive:
                self._charge(0, 1)
                members.append(member)
            # The library takes a damaged or missing header for the archive's end, which is a block of zeros.
            stream.seek(archive.offset)
            if stream.read(512) != bytes(512):
                raise EOFError("its list of members breaks off")
            self._charge(max(sum(member.size for member in members) - charged, 0))
            for member in members:
                inner = f"{name}/{member.name.removeprefix('./')}"
                if member.size > MAX_BYTES:
                    yield inner, too_large(inner)
                elif not member.isdir():
                    # A link counts as an empty file, and is never followed.
                    content = archive.extractfile(member) if member.isfile() else None
                    yield inner, content.read() if content else b""


def _unzipped(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes | FormatError:
    try:
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)  # The size bounds the memory even where it is false.
    except (*_DAMAGE, *_DAMAGE_OF_ZIP) as error:
        return FormatError(f"{name} is damaged in its archive ({error})")


def members(path: str) -> Iterator[tuple[str, bytes | FormatError]]:
    """The name and the bytes of each file in an archive, or the error that it gives. Past a limit, this raises."""
    with open(path, "rb") as stream:
        limit = min(MAX_UNPACKED, max(_ALWAYS, MAX_RATIO * os.fstat(stream.fileno()).st_size))
        yield from _Walk(path, limit).members(path, stream)
