"""Calling the package's functions through their stored machine code, without tracing them.

An entry's key holds all that the code depends on: the package's source, the versions of its libraries, JAX's
settings, and the function's name, static arguments and shapes. A call that cannot be described so goes to
``jax.jit``: one inside a transformation, on several devices, or with a user's function or class among its arguments.
"""

import hashlib
import io
import os
import pickle
import sys
import threading
from collections.abc import Hashable
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from types import FunctionType
from typing import Any, Protocol

import jax
import jaxlib
import numpy as np
import scipy
from jax._src import config, core
from jax.experimental import serialize_executable

from jaxseis import _checks, _compile

_KNOWN = ("jaxseis", "jax", "jaxlib", "numpy", "builtins", "copyreg")

#: Code that JAX has loaded from a cache cannot be stored again: the copy lacks its kernels. So JAX's own cache is
#: bypassed while this is set, and an option at its default value keeps JAX from reusing what it has in memory.
compiling = ContextVar("compiling", default=False)
_AFRESH = {"xla_embed_ir_in_executable": False}


class Store(Protocol):
    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, value: bytes) -> None: ...


class _Describer(pickle.Pickler):
    """Refuses functions and classes from elsewhere, which may change while their names stay."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType) and value.__module__.partition(".")[0] not in _KNOWN:
            raise pickle.PicklingError(value)
        return NotImplemented


def _source() -> bytes | None:
    """A digest of the package's code and coefficients, or None if they have changed since it was imported."""
    digest, package = hashlib.sha256(), Path(_compile.__file__).parent
    files = sorted(path for path in package.rglob("*.*") if path.suffix in (".py", ".txt"))
    for path in files:
        if path.stat().st_mtime > _compile.IMPORTED:
            return None
        digest.update(path.read_bytes())
    return digest.digest() if files else None


class Executables:
    """A `_compile.cached_call` that keeps its code in ``store``."""

    def __init__(self, store: Store) -> None:
        self._store, self._source = store, _source()
        self._loaded: dict[Hashable, Any] = {}
        self._loading: dict[Hashable, threading.Lock] = {}

    def __call__(self, function: _compile.Function, args: tuple, keywords: dict[str, Any]) -> Any:
        if not (self._source and core.trace_state_clean()) or jax.config.values["jax_disable_jit"]:
            return function.jitted(*args, **keywords)
        static = tuple(item for item in [*enumerate(args), *keywords.items()] if item[0] in function.static)
        values = [x for i, x in enumerate(args) if i not in function.static]
        named = {name: x for name, x in keywords.items() if name not in function.static}
        leaves, structure = jax.tree.flatten((values, named))
        shapes = tuple((x.shape, str(x.dtype), x.weak_type) for x in map(jax.typeof, leaves))
        call = function.name, static, structure, shapes
        known = call, config.trace_context()
        with self._loading.setdefault(known, threading.Lock()):
            if known not in self._loaded:
                key = self._key(call)
                self._loaded[known] = key and (
                    self._load(key) or self._compile(key, function, args, keywords)
                )
        code = self._loaded[known]
        return code(*values, **named) if code else function.jitted(*args, **keywords)

    def _key(self, call: tuple) -> str | None:
        if jax.default_backend() != "cpu" or jax.device_count() > 1:
            return None
        versions = sys.version, jax.__version__, jaxlib.__version__, np.__version__, scipy.__version__
        settings = repr(sorted(jax.config.values.items())), os.environ.get("XLA_FLAGS")
        describer = _Describer(stream := io.BytesIO())
        describer.fast = True  # Equal values then give equal bytes, whether or not they are one object.
        try:
            describer.dump((self._source, versions, settings, call))
        except (pickle.PicklingError, AttributeError, TypeError, ValueError):
            return None
        return hashlib.sha256(stream.getvalue()).hexdigest()

    def _load(self, key: str) -> Any:
        if (stored := self._store.get(key)) is None:
            return None
        code = pickle.loads(stored)
        if b"lapack_" in code[0]:  # Lowering would have connected these routines.
            from jax._src.lax.linalg import initialize_lapack

            initialize_lapack()
        return serialize_executable.deserialize_and_load(*code)

    def _compile(self, key: str, function: _compile.Function, args: tuple, keywords: dict[str, Any]) -> Any:
        warnings = _checks.warnings_issued
        lowered = function.jitted.lower(*args, **keywords)
        compiling.set(True)
        try:
            code = lowered.compile(_AFRESH)
        finally:
            compiling.set(False)
        # A function that warns as it is traced must be traced in every run.
        if warnings == _checks.warnings_issued and _source() == self._source:
            with suppress(NotImplementedError, ValueError, pickle.PicklingError):
                self._store.put(key, pickle.dumps(serialize_executable.serialize(code)))
        return code
