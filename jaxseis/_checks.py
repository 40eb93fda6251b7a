"""Argument checks that every model shares.

A concrete bad value raises a ``ValueError``. A traced one cannot be seen, so it is replaced by NaN.
Concrete values are checked with NumPy and stay concrete, also inside a caller's ``jit``.
"""

import inspect
import operator
import warnings
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxseis._numerics import aligned, standard_promotion

#: An array, a number, or a list of numbers.
Values: TypeAlias = ArrayLike | Sequence[Any]

#: Full precision for matrix products, which a GPU otherwise rounds to 10 bits.
EXACT = jax.lax.Precision.HIGHEST

_PACKAGE = str(Path(__file__).parent)

#: How often `warn` has been called, which tells the cache whether tracing a function warns.
warnings_issued = 0


def traced(*values: Any) -> bool:
    """Whether any leaf of the values is a tracer."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def array_module(*values: Any) -> ModuleType:
    """``jax.numpy`` if any value is traced, and otherwise NumPy, whose results stay concrete inside ``jit``."""
    return jnp if traced(*values) else np


@standard_promotion
def float_dtype(*values: Any) -> np.dtype:
    """The float type of a result: the widest among the arrays, or JAX's default if there is none."""
    floats = []
    for leaf in jax.tree.leaves(values):
        if hasattr(leaf, "dtype"):
            if not isinstance(leaf, jax.Array):  # NumPy in either byte order, pandas or PyTorch
                leaf = np.empty(0, np.asarray(leaf).dtype.newbyteorder("="))
            if jnp.issubdtype(leaf.dtype, jnp.floating):
                floats.append(leaf)
    return jnp.promote_types(jnp.result_type(float, *floats), jnp.float32)


def checked(name: str, value: Values, ok: Callable[[Any], Any], rule: str, dtype: Any = None) -> Any:
    """``value`` as a float array, where it is finite and ``ok``.

    ``ok`` must work on NumPy and JAX arrays alike. ``rule`` completes the sentence "<name> must ...".
    A concrete value comes back as a NumPy array (a JAX array of the right type as it is).
    """
    if traced(value):
        array = jnp.asarray(value)
        _real(name, array)
        array = array.astype(dtype or float_dtype(array))
        # A product, where a selection would hide the NaN from the gradient.
        return array * jnp.where(jnp.isfinite(array) & ok(array), 1, jnp.nan).astype(array.dtype)
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values: fill or remove them")
    try:
        host = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array: its rows differ in length") from error
    _real(name, host)
    dtype = dtype or float_dtype(value)
    with np.errstate(all="ignore"):
        cast = host.astype(dtype, copy=False)
        good = np.isfinite(cast) & ok(host)
    if not good.all():
        where = np.unravel_index(np.argmin(good), good.shape)
        bad = np.broadcast_to(host, good.shape)[where]
        place = f" at index {', '.join(map(str, where))}" if where else ""
        shown = "NaN" if np.isnan(bad) else f"{float(bad):g}"
        raise ValueError(f"{name} must {rule}, but is {shown}{place}")
    return value if isinstance(value, jax.Array) and value.dtype == dtype else cast


def _real(name: str, array: Any) -> None:
    if not any(jnp.issubdtype(array.dtype, kind) for kind in (jnp.floating, jnp.integer, jnp.bool_)):
        raise ValueError(f"{name} must hold real numbers, but its type is {array.dtype}")


def finite(name: str, value: Values, dtype: Any = None) -> Any:
    """``value``, checked to be finite."""
    return checked(name, value, lambda _: True, "be finite", dtype)


def positive(name: str, value: Values, dtype: Any = None) -> Any:
    """``value``, checked to be above zero."""
    return checked(name, value, lambda x: x > 0, "be positive and finite", dtype)


def non_negative(name: str, value: Values, dtype: Any = None) -> Any:
    """``value``, checked to be zero or more."""
    return checked(name, value, lambda x: x >= 0, "be finite and not negative", dtype)


def fraction(name: str, value: Values, dtype: Any = None) -> Any:
    """A ratio such as damping, checked to lie in [0, 1)."""
    return checked(name, value, lambda x: (x >= 0) & (x < 1), "be a fraction in [0, 1) (5 % is 0.05)", dtype)


def scalar(name: str, value: Any) -> Any:
    """``value``, checked to be one number."""
    if np.ndim(value) != 0:
        raise ValueError(
            f"{name} must be one number, but has shape {np.shape(value)}: batch it with jax.vmap"
        )
    return value


def time_step(dt: Values, dtype: Any = None) -> Any:
    """A positive scalar time step."""
    return scalar("dt", positive("dt", dt, dtype))


def record(acc: Values, name: str = "acc") -> Any:
    """Finite samples ``(..., n)`` as floats, with at least two samples.

    Traced samples pass as they are: the caller lets their NaN reach the result.
    """
    if (columns := len(getattr(acc, "columns", ()))) and (rows := np.shape(acc)[0]) > columns:
        raise ValueError(
            f"{name} is a table of {rows} rows and {columns} columns, but time must run along the last axis: pass "
            f"one column, or {name}.to_numpy().T for all of them (or {name}.to_numpy() if each row is a record)"
        )
    if traced(acc):
        array = jnp.asarray(acc)
        _real(name, array)
        array = array.astype(float_dtype(array))
    else:
        array = checked(name, acc, lambda _: True, "be finite (repair or remove the gaps)")
    if array.ndim == 0 or array.shape[-1] < 2:
        raise ValueError(f"{name} needs two or more samples along its last axis, but has shape {array.shape}")
    return array


def static(name: str, value: Any) -> np.ndarray:
    """A value that sets a grid or a size, as float64 on the host. A tracer is refused."""
    if traced(value):
        raise ValueError(
            f"{name} sets a grid, so it cannot be traced: pass a Python or NumPy value, "
            "by closing over it or through static_argnames"
        )
    return np.asarray(value, dtype=np.float64)


def static_step(dt: Values) -> float:
    """A time step that sets a grid, and so cannot be traced."""
    return float(time_step(static("dt", dt), np.float64))


def count(name: str, value: Any, least: int = 1) -> int:
    """A static whole number of at least ``least``."""
    static(name, value)
    try:
        number = operator.index(value)
    except TypeError:
        raise ValueError(f"{name} must be a whole number, but is {value!r}") from None
    if number < least:
        raise ValueError(f"{name} must be at least {least}, but is {number}")
    return int(number)


class Default(int):
    """The default of a released argument, which `renamed_count` tells from the same number given by a caller."""


def renamed_count(name: str, value: int | None, old_name: str, old: int | None, default: int = 1) -> int:
    """A `count` that is accepted under its name and under an older one, but not under both at once."""
    if value is None:
        return default if old is None else count(old_name, old)
    if old is not None and not isinstance(old, Default):
        raise ValueError(f"{old_name} is an older name for {name}: pass only {name}")
    return count(name, value)


def random_key(key: Any) -> Any:
    """``key``, checked to be a single JAX random key."""
    dtype, shape = getattr(key, "dtype", None), getattr(key, "shape", None)
    typed = dtype is not None and jnp.issubdtype(dtype, jax.dtypes.prng_key)
    if not (shape == () if typed else dtype == np.uint32 and np.ndim(key) == 1):
        found = f"has shape {shape}: batch it with jax.vmap" if typed or dtype == np.uint32 else f"is {key!r}"
        raise ValueError(f"key must be one JAX random key, such as jax.random.key(0), but {found}")
    return key


def choice(name: str, value: Any, options: Collection[Any]) -> Any:
    """``value``, checked to be one of ``options``."""
    if value not in list(options):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, but is {value!r}")
    return value


def warn(message: str) -> None:
    """Issue a ``UserWarning`` that points at the first caller outside this package."""
    global warnings_issued
    warnings_issued += 1
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def leftover(history: jax.Array, n: Any) -> jax.Array:
    """The motion in the third quarter of the padding, over the peak: about what wraps around to the start."""
    gap, since = history.shape[-1] - n, jnp.arange(history.shape[-1], dtype=np.int32) - n
    inside, history = aligned((since >= gap // 2) & (since < 3 * gap // 4), history)
    tail = jnp.where(inside, jnp.abs(history), 0).max(-1)
    return jax.lax.stop_gradient((tail / (jnp.abs(history).max(-1) + 1e-30)).max())


def warn_of_ringing(share: Any) -> None:
    """Warn where `leftover` is concrete and large."""
    if not traced(share) and share > 0.01:
        warn(
            f"the response has decayed only to {100 * float(share):.2g} % of its peak within the padding, so its "
            "end wraps around to the start: add more padding (--pad), or more damping"
        )
