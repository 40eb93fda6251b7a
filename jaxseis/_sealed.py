"""Keeping a custom derivative in force inside ``scan``.

To move constants out of a differentiated ``scan``, JAX before 0.12 inlines every ``custom_jvp`` function in it
and forgets the rule. The next derivative then follows the function's own code, which is silently wrong for a
search or for bit operations. JAX never inlines a primitive, so `sealed` hides the function in one.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax
from jax.extend.core import Primitive, jaxpr_as_fun
from jax.interpreters import ad, batching, mlir

from jaxseis._numerics import sparse_jvp

F = TypeVar("F", bound=Callable[..., Any])


def _run(*args: Any, jaxpr: Any) -> Any:
    return jaxpr_as_fun(jaxpr)(*args)


def _jvp(primals: Any, tangents: Any, *, jaxpr: Any) -> Any:
    return sparse_jvp(jaxpr_as_fun(jaxpr), primals, tangents, ad.Zero)


def _batch(args: Any, axes: Any, *, jaxpr: Any) -> Any:
    results = _call(jax.vmap(jaxpr_as_fun(jaxpr), tuple(axes)), *args)
    return results, [0] * len(results)


def _call(f: Callable[..., Any], *args: Any) -> Any:
    jaxpr, shapes = jax.make_jaxpr(f, return_shape=True)(*args)
    return jax.tree.unflatten(
        jax.tree.structure(shapes), _primitive.bind(*jax.tree.leaves(args), jaxpr=jaxpr)
    )


_NEEDED = jax.__version_info__ < (0, 12)
if _NEEDED:
    _primitive = Primitive("sealed")
    _primitive.multiple_results = True
    _primitive.def_impl(_run)
    _primitive.def_abstract_eval(lambda *_, jaxpr: jaxpr.out_avals)
    ad.primitive_jvps[_primitive] = _jvp
    batching.primitive_batchers[_primitive] = _batch
    mlir.register_lowering(_primitive, mlir.lower_fun(_run, multiple_results=True))


def sealed(f: F) -> F:
    """``f``, whose custom derivatives survive any ``scan``. Its arguments must hold every traced value it uses."""
    if not _NEEDED:
        return f
    compiled = jax.jit(f)  # One equation, however often the primitive's rules go through it.
    return cast(F, lambda *args: _call(compiled, *args))
