"""Padding that lets calls outside ``jit`` on records of different lengths share one compilation."""

import math
from typing import Any

import numpy as np

from jaxseis import _checks

_SMALLEST = 4096
_MOST_SAMPLES = 2**20


def bucketed(acc: Any) -> tuple[Any, int]:
    """``acc`` with zeros up to 4096 times a power of 4, and its true length.

    A traced record, and a batch large enough to be worth its own compilation, stay as they are. The caller
    must ignore the samples beyond the true length.
    """
    n = acc.shape[-1]
    size = _SMALLEST
    while size < n:
        size *= 4
    if size == n or _checks.traced(acc) or size * math.prod(acc.shape[:-1]) > _MOST_SAMPLES:
        return acc, n
    return zero_padded(acc, size), n


def power_of_two(acc: Any) -> tuple[Any, np.int32]:
    """A concrete ``acc`` with zeros up to a power of two, which is the least size of its FFT; and its true length."""
    n = acc.shape[-1]
    return acc if _checks.traced(acc) else zero_padded(acc, 1 << (n - 1).bit_length()), np.int32(n)


def zero_padded(acc: Any, size: int) -> Any:
    """``acc`` with zeros up to ``size`` samples. Concrete samples are padded without a compilation."""
    widths = [(0, 0)] * (acc.ndim - 1) + [(0, size - acc.shape[-1])]
    return _checks.array_module(acc).pad(acc, widths)
