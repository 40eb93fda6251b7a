"""Zeros that keep a filtered record's end from wrapping around to its start."""

from jaxseis import _checks


def padded_length(n: int, pad: int | None = None) -> int:
    """The length of the FFT of ``n`` samples: the next power of two after ``pad`` zeros, ``n`` by default.

    The wave propagation in `jaxseis.site` and `jaxseis.fem` solves at the frequencies of this transform.

    >>> padded_length(3000), padded_length(3000, pad=500)
    (8192, 4096)
    """
    n = _checks.count("n", n)
    return 1 << (n + (n if pad is None else _checks.count("pad", pad, 0)) - 1).bit_length()
