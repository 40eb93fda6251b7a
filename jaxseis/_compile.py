"""The ``jit`` of this package's own functions, whose compiled code can be found again without tracing them.

JAX's cache knows a function by its lowered text, so every run still traces and lowers it, which takes about as long
as compiling. A function of this package reads nothing but its arguments, so its name and its arguments' shapes
identify it. `io.enable_cache` makes use of that. Until then, this is ``jax.jit``.
"""

import inspect
import time
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

import jax

#: A source file that changed after this time may not be the one that was imported.
IMPORTED = time.time()


class Function(NamedTuple):
    """A jitted function, its full name, and the positions and names of its static arguments."""

    jitted: Any
    name: str
    static: frozenset[int | str]


#: ``cached_call(function, args, keywords)``, which `io.enable_cache` sets.
cached_call: Callable[[Function, tuple, dict[str, Any]], Any] | None = None


def jit(f: Callable[..., Any], static: str = "", **options: Any) -> Callable[..., Any]:
    """``jax.jit`` for a function at the top level of a module. ``static`` names its static arguments."""
    names, order = static.split(), list(inspect.signature(f).parameters)
    function = Function(
        jax.jit(f, static_argnames=names, **options),
        f"{f.__module__}.{f.__qualname__}",
        frozenset([*names, *map(order.index, names)]),
    )

    @wraps(f)
    def call(*args: Any, **keywords: Any) -> Any:
        return cached_call(function, args, keywords) if cached_call else function.jitted(*args, **keywords)

    return call
