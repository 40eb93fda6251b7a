"""A user's function, traced at every call and compiled only when it computes something new.

``jax.jit`` knows a function by its identity, so it misses a change in a variable that the function reads. A
`Program` is known by its operations instead, and the arrays that the function reads become its arguments.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import jax
import numpy as np
from jax.extend.core import Literal, jaxpr_as_fun

_described: WeakKeyDictionary[Any, Hashable] = WeakKeyDictionary()


def _describe(value: Any) -> Hashable:
    """Something that is equal for two parts of a traced function only if they compute the same."""
    if hasattr(value, "eqns"):
        if value not in _described:
            _described[value] = _describe_jaxpr(value)
        return _described[value]
    if isinstance(value, tuple | list):
        return tuple(map(_describe, value))
    if isinstance(value, jax.Array):
        return id(value)  # The program keeps the array alive, and it cannot change.
    if isinstance(value, float | complex) or (hasattr(value, "__array__") and not isinstance(value, type)):
        array = np.asarray(value)
        return array.dtype, array.shape, array.tobytes()
    # A custom derivative is wrapped anew at each trace, and is known by its place in the source.
    value = getattr(getattr(value, "debug_info", None), "func_src_info", value)
    return value if isinstance(value, Hashable) else object()


def _describe_jaxpr(jaxpr: Any) -> Hashable:
    constants, jaxpr = getattr(jaxpr, "consts", ()), getattr(jaxpr, "jaxpr", jaxpr)
    numbers: dict[Any, int] = {}

    def named(variables: Any) -> Hashable:
        return tuple(
            (x.aval, _describe(x.val) if isinstance(x, Literal) else numbers.setdefault(x, len(numbers)))
            for x in variables
        )

    inputs = named([*jaxpr.constvars, *jaxpr.invars])
    steps = tuple(
        (step.primitive, _describe(sorted(step.params.items())), named(step.invars), named(step.outvars))
        for step in jaxpr.eqns
    )
    # A frozenset remembers its hash, so a large function that many programs call is gone through once.
    return frozenset([(inputs, _describe(constants), steps, named(jaxpr.outvars))])


@dataclass(frozen=True)
class Program:
    """A traced function of a key and of arrays, for use as a static argument of ``jax.jit``."""

    jaxpr: Any = field(compare=False)
    description: Hashable
    structure: Any

    def __call__(self, key: jax.Array, constants: list[Any], arrays: list[Any]) -> Any:
        return jax.tree.unflatten(self.structure, jaxpr_as_fun(self.jaxpr)(*constants, key, *arrays))


@dataclass(frozen=True)
class Pure:
    """``function(static, key, *args)``, where the function is this package's and reads nothing else.

    Its name and ``static`` say what it computes, so it stands for a `Program` without being traced.
    """

    function: Callable[..., Any]
    static: Hashable

    def __call__(self, key: jax.Array, *args: Any) -> Any:
        return self.function(self.static, key, *args)


def trace(f: Callable[..., Any], key: jax.Array, args: tuple) -> tuple[Program | Pure, tuple]:
    """``f(key, *args)`` as a `Program` and its arguments after the key.

    Arrays and numbers in ``args`` are traced. Anything else, such as a text or a neural network, reaches ``f``
    as it is, and the arrays inside it are found when ``f`` reads them.
    """
    if isinstance(f, Pure):
        return f, args
    leaves, structure = jax.tree.flatten(args, is_leaf=callable)
    numeric = [
        i
        for i, leaf in enumerate(leaves)
        if isinstance(leaf, jax.Array | np.ndarray | np.number | np.bool_ | int | float | complex)
    ]

    def of_arrays(key: jax.Array, *arrays: Any) -> Any:
        given = dict(zip(numeric, arrays, strict=True))
        return f(key, *jax.tree.unflatten(structure, [given.get(i, leaf) for i, leaf in enumerate(leaves)]))

    arrays = [leaves[i] for i in numeric]
    closed, shapes = jax.make_jaxpr(of_arrays, return_shape=True)(key, *arrays)
    # The program outlives this call in jit's cache, so it must not hold the constants, which may be tracers.
    constants = list(closed.consts)
    opened = jax.make_jaxpr(partial(jax.core.eval_jaxpr, closed.jaxpr))(constants, key, *arrays)
    return Program(opened, _describe(opened), jax.tree.structure(shapes)), (constants, arrays)
