"""The peaks of the response with depth."""

from functools import partial
from typing import Any, NamedTuple

import jax

from jaxseis import _checks
from jaxseis._buckets import power_of_two
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import propagate_nan
from jaxseis.signal import padded_length
from jaxseis.site._profile import Profile, checked_profile
from jaxseis.site._propagation import batch_shape, checked_cutoff, over_members
from jaxseis.site._spectral import largest, motion_histories, strain_histories, transform
from jaxseis.site._waves import KINDS, checked_depths


class PeakResponse(NamedTuple):
    """The result of `peak_response`.

    Attributes:
        pga: the peak acceleration in gal at the top of each layer and of the half-space, ``(..., layers + 1)``.
        displacement: the peak displacement in cm relative to the top of the half-space, at the same depths.
        strain: the peak shear strain at the middle of each layer, as a fraction, ``(..., layers)``.
        stress: the peak shear stress there in Pa: the strain times the modulus ``density vs^2``.
    """

    pga: jax.Array
    displacement: jax.Array
    strain: jax.Array
    stress: jax.Array


@partial(jit, static="reference size")
def _peaks(profile: Profile, acc: jax.Array, settings: Any, reference: str, size: int) -> PeakResponse:
    dt, max_frequency, depth = settings

    def one(profile: Profile, acc: jax.Array) -> PeakResponse:
        source = transform(acc, dt, size, max_frequency, depth)
        pga, displacement = map(largest, motion_histories(profile, source, reference))
        strain = largest(strain_histories(profile, source, reference))
        peaks = pga, displacement, strain, strain * (profile.density * profile.vs**2)[:-1]
        return PeakResponse(*(propagate_nan(x, pga[0]) for x in peaks))

    return over_members(one, profile, acc)


def peak_response(
    profile: Profile,
    acc: Values,
    dt: Values,
    *,
    reference: str = "outcrop",
    reference_depth: Values | None = None,
    max_frequency: Values | None = None,
    pad: int | None = None,
) -> PeakResponse:
    """The peak acceleration, relative displacement, strain and stress with depth in a linear profile.

    For equivalent-linear soil, pass the strain-compatible ``profile`` of `equivalent_linear`. The arguments are
    those of `propagate`, with ``acc`` in gal. The cyclic stress ratio of a layer is 0.65 times its ``stress``
    over its `vertical_effective_stress`.

    >>> import numpy as np
    >>> acc = 100 * np.sin(np.arange(512) * 0.1) * np.hanning(512)
    >>> peak_response(Profile([10.0], [200.0, 600.0], 1800.0, 0.05), acc, 0.01).pga.round().tolist()
    [110.0, 97.0]
    """
    _checks.choice("reference", reference, KINDS)
    acc = _checks.record(acc)
    dtype = _checks.float_dtype(profile, acc)
    profile = checked_profile(profile, dtype)
    batch_shape(profile, acc)
    depth = checked_depths(None, reference_depth, dtype)[1]
    settings = _checks.time_step(dt, dtype), checked_cutoff(max_frequency, dtype), depth
    return _peaks(
        profile, power_of_two(acc.astype(dtype))[0], settings, reference, padded_length(acc.shape[-1], pad)
    )
