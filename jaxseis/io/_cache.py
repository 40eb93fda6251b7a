"""Keeping compiled code between runs.

JAX and `_executables` decide what is stored under which key. JAX's own store cannot mend a damaged entry, and
needs a lock for its size limit, so this one takes its place. An entry is machine code: it carries a checksum,
appears under its name only when it is whole, and lies in a folder that nobody else may write to.
"""

import hashlib
import os
import platform
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import jax

from jaxseis import _checks, _compile
from jaxseis.io._executables import Executables, compiling
from jaxseis.io._output import PathLike

_ENTRY = re.compile(r"[0-9a-f]{64}\.code|.+\.code-partial")
_CHECKSUM = 32


def _folder(folder: PathLike | None) -> Path | None:
    chosen = os.fspath(folder or os.environ.get("JAXSEIS_CACHE", ""))
    if chosen:
        return None if chosen.lower() in ("off", "0") else Path(chosen).expanduser().absolute()
    usual = {"darwin": "~/Library/Caches", "win32": os.environ.get("LOCALAPPDATA", "~")}.get(
        sys.platform, "~/.cache"
    )
    home = Path(os.path.expanduser(os.environ.get("XDG_CACHE_HOME") or usual))
    return home / "jaxseis" if home.is_absolute() else None


def _processor() -> str:
    """What tells apart the processors that may share a home folder."""
    with suppress(OSError), open("/proc/cpuinfo", encoding="ascii", errors="replace") as file:
        lines = file.read(2**14).split("\n\n")[0].splitlines()
        if found := [
            line for line in lines if line.startswith(("model name", "flags", "Features", "CPU part"))
        ]:
            return "".join(found)
    return platform.machine() + platform.node()


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    with suppress(OSError):
        return [entry for entry in os.scandir(folder) if _ENTRY.fullmatch(entry.name)]
    return []


class _Store:
    """Bytes by key, of which the least recently used go first. A fault of the disk only costs a compilation."""

    def __init__(self, folder: Path, limit: float) -> None:
        self._path, self._limit, self._processor = folder, limit, _processor()

    def _file(self, key: str) -> Path:
        return self._path / f"{hashlib.sha256((self._processor + key).encode()).hexdigest()}.code"

    def _checksum(self, key: str, value: bytes) -> bytes:
        return hashlib.sha256(self._file(key).name.encode() + value).digest()

    def get(self, key: str) -> bytes | None:
        if compiling.get():
            return None
        try:
            stored = self._file(key).read_bytes()
        except OSError:
            return None
        with suppress(OSError):
            os.utime(self._file(key))
        return stored[_CHECKSUM:] if stored[:_CHECKSUM] == self._checksum(key, stored[_CHECKSUM:]) else None

    def put(self, key: str, value: bytes) -> None:
        if compiling.get():
            return
        with suppress(OSError):
            with tempfile.NamedTemporaryFile(dir=self._path, suffix=".code-partial", delete=False) as file:
                file.write(self._checksum(key, value) + value)
            os.replace(file.name, self._file(key))
        with suppress(OSError):  # Another command may be trimming the folder too.
            used = 0
            for entry in sorted(_entries(self._path), key=lambda entry: -entry.stat().st_mtime):
                if (used := used + entry.stat().st_size) > self._limit:
                    os.unlink(entry.path)


def enable_cache(folder: PathLike | None = None, *, megabytes: float = 500) -> Path | None:
    """Keep compiled code between runs, as the commands do. This changes JAX's settings for the whole process.

    Args:
        folder: where it is kept. The default is ``$JAXSEIS_CACHE``, or else ``jaxseis`` in the user's cache
            folder. ``JAXSEIS_CACHE=off`` keeps nothing.
        megabytes: the most that the folder holds. What was used longest ago is removed first.

    Returns:
        The folder, or None if nothing is kept: it cannot be made, or other users may write to it.
    """
    from jax._src import compilation_cache

    limit = 1e6 * float(_checks.positive("megabytes", megabytes))
    if (path := _folder(folder)) is None:
        return None
    try:
        path.mkdir(0o700, parents=True, exist_ok=True)
        status = path.stat()
    except OSError:
        return None
    if hasattr(os, "geteuid") and (status.st_uid != os.geteuid() or status.st_mode & 0o022):
        _checks.warn(f"compiled code is not kept in {path}, because other users may write there")
        return None
    compilation_cache.get_file_cache = lambda name: (_Store(Path(name), limit), name)  # type: ignore
    compilation_cache.reset_cache()
    jax.config.update("jax_compilation_cache_dir", str(path))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    jax.config.update("jax_persistent_cache_enable_xla_caches", "none")  # They would escape the size limit.
    _compile.cached_call = Executables(_Store(path, limit))
    return path


def clear_cache(folder: PathLike | None = None) -> int:
    """Remove the compiled code of `enable_cache`, and return the bytes that it took. Other files stay."""
    freed = 0
    for entry in _entries(path) if (path := _folder(folder)) else []:
        with suppress(FileNotFoundError):
            freed += entry.stat().st_size
            os.unlink(entry.path)
    return freed
