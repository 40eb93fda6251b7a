"""Published modulus reduction and damping curves."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis.site._curves import Curves

_ATMOSPHERE = 101_325.0

#: From 0.0001 % to 3.16 %. With 20 points a decade, interpolation follows the equations to 0.15 %.
_STRAIN = np.logspace(-6, -1.5, 91)

#: The charts are read at 0.0001 % to 1 %, in steps of half a decade. Damping is in %.
_CHART_STRAIN = np.logspace(-6, -2, 9)
_VUCETIC_DOBRY_INDEX = np.array([0, 15, 30, 50, 100, 200])
_VUCETIC_DOBRY_MODULUS = np.array(
    [
        [1, 1, 0.96, 0.88, 0.70, 0.47, 0.26, 0.11, 0.03],
        [1, 1, 0.99, 0.94, 0.81, 0.64, 0.41, 0.22, 0.10],
        [1, 1, 1.00, 0.98, 0.90, 0.75, 0.53, 0.35, 0.17],
        [1, 1, 1.00, 1.00, 0.95, 0.84, 0.67, 0.47, 0.25],
        [1, 1, 1.00, 1.00, 0.98, 0.92, 0.81, 0.63, 0.37],
        [1, 1, 1.00, 1.00, 1.00, 0.96, 0.89, 0.75, 0.53],
    ]
)
_VUCETIC_DOBRY_DAMPING = np.array(
    [
        [1, 1, 1, 3.0, 5.4, 9.8, 15.0, 20.3, 24.0],
        [1, 1, 1, 2.6, 4.5, 7.5, 11.6, 16.0, 20.0],
        [1, 1, 1, 2.1, 3.8, 5.9, 8.8, 12.5, 16.9],
        [1, 1, 1, 1.8, 2.9, 4.3, 6.2, 9.5, 13.5],
        [1, 1, 1, 1.5, 2.0, 2.9, 4.1, 6.5, 9.8],
        [1, 1, 1, 1.3, 1.6, 2.1, 3.0, 4.8, 8.1],
    ]
)
_SEED_IDRISS = {
    "mean": (
        [1, 0.99, 0.96, 0.88, 0.74, 0.52, 0.29, 0.15, 0.06],
        [0.57, 0.86, 1.7, 3.1, 5.5, 9.5, 15.5, 21.1, 24.6],
    ),
    "upper": (
        [1, 1, 0.99, 0.94, 0.84, 0.65, 0.36, 0.19, 0.08],
        [0.5, 0.6, 0.8, 1.4, 2.8, 5.3, 10.0, 15.8, 21.5],
    ),
}


def _checked_stress(mean_stress: Values, dtype: np.dtype) -> jax.Array:
    """The stress in atmospheres."""
    stress = _checks.positive("mean_stress", mean_stress, dtype)
    if not _checks.traced(stress) and stress.size and np.max(stress) < 1000:
        _checks.warn(f"mean_stress is in Pa, and {np.max(stress):g} Pa is the weight of a few cm of soil")
    return stress / _ATMOSPHERE


def _at_least(name: str, value: Values, least: float, dtype: np.dtype) -> jax.Array:
    return _checks.checked(name, value, lambda x: x >= least, f"be finite and at least {least:g}", dtype)


def _check_shapes(**values: jax.Array) -> None:
    try:
        np.broadcast_shapes(*(value.shape for value in values.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {value.shape}" for name, value in values.items())
        raise ValueError(f"give one value, or one for each layer, but the shapes are {shapes}") from None


def _masing_damping(x: jax.Array) -> jax.Array:
    """The damping in % of a hyperbola under Masing's rules, at ``x`` times its reference strain."""
    # The closed form cancels at small strain, where its series takes over.
    small = x < 0.25
    low, high = jnp.where(small, x, 0), jnp.where(small, 1, x)
    k = np.arange(22, 0, -1)
    series = low * jnp.polyval((-4 * (-1.0) ** k / ((k + 1) * (k + 2))).astype(x.dtype), low, unroll=1)
    return 100 / np.pi * jnp.where(small, series, 4 * (1 - jnp.log1p(high) / high) * (1 + 1 / high) - 2)


def _modified_hyperbola(
    reference_strain: jax.Array, curvature: jax.Array, least_damping: jax.Array, cycles: jax.Array
) -> Curves:
    """Darendeli's form of the curves. The reference strain and the damping are in %."""
    fields = jnp.broadcast_arrays(reference_strain, curvature, least_damping, cycles)
    reference, a, least, cycles = (field[..., None] for field in fields)
    strain = jnp.broadcast_to(_STRAIN.astype(a.dtype), a.shape[:-1] + _STRAIN.shape)
    x = 100 * strain / reference
    modulus, masing = 1 / (1 + x**a), _masing_damping(x)
    c1 = -1.1143 * a**2 + 1.8618 * a + 0.2523
    c2 = 0.0805 * a**2 - 0.0710 * a - 0.0095
    c3 = -0.0005 * a**2 + 0.0002 * a + 0.0003
    added = (0.6329 - 0.0057 * jnp.log(cycles)) * modulus**0.1 * masing * (c1 + masing * (c2 + masing * c3))
    # The factor modulus^0.1 turns the curve down at about 50 reference strains. It is held at its peak instead.
    highest = jax.lax.stop_gradient(added).argmax(-1, keepdims=True)
    after = jax.lax.broadcasted_iota(highest.dtype, added.shape, added.ndim - 1) > highest
    return Curves(strain, modulus, (least + jnp.where(after, added.max(-1, keepdims=True), added)) / 100)


@jit
def _darendeli(*values: jax.Array) -> Curves:
    stress, index, ocr, frequency, cycles = jnp.broadcast_arrays(*values)
    reference = (0.0352 + 0.001 * index * ocr**0.3246) * stress**0.3483
    least = (0.8005 + 0.0129 * index * ocr**-0.1069) * stress**-0.2889 * (1 + 0.2919 * jnp.log(frequency))
    return _modified_hyperbola(reference, jnp.full_like(stress, 0.919), least, cycles)


def darendeli(
    mean_stress: Values,
    *,
    plasticity_index: Values = 0,
    ocr: Values = 1,
    frequency: Values = 1,
    cycles: Values = 10,
) -> Curves:
    """The curves of Darendeli (2001) for sand, silt and clay, from 0.0001 % to 3.16 % strain.

    With p the stress in atmospheres, ``G / G0 = 1 / (1 + (strain / reference)^0.919)``, and the reference
    strain is ``(0.0352 + 0.001 PI OCR^0.3246) p^0.3483`` %. The damping is a small-strain value plus scaled
    Masing damping, and is held at its peak where the equation would fall again. The arguments broadcast, so
    arrays ``(layers,)`` give curves ``(layers, points)``. The curves are differentiable in all of them.

    Args:
        mean_stress: the mean effective stress in Pa (see `mean_effective_stress`).
        plasticity_index: PI in %.
        ocr: the overconsolidation ratio, 1 or more.
        frequency: of the loading, in Hz.
        cycles: the number of cycles of loading.

    >>> curves = darendeli(101_325.0, plasticity_index=15)
    >>> round(float(curves.strain[60]), 5), round(float(curves.modulus[60]), 3)
    (0.001, 0.347)
    """
    dtype = _checks.float_dtype(mean_stress, plasticity_index, ocr, frequency, cycles)
    values = {
        "mean_stress": _checked_stress(mean_stress, dtype),
        "plasticity_index": _checks.non_negative("plasticity_index", plasticity_index, dtype),
        "ocr": _at_least("ocr", ocr, 1, dtype),
        "frequency": _at_least("frequency", frequency, 0.05, dtype),
        "cycles": _at_least("cycles", cycles, 1, dtype),
    }
    _check_shapes(**values)
    return _darendeli(*values.values())


@jit
def _menq(*values: jax.Array) -> Curves:
    stress, uniformity, grain_size, cycles = jnp.broadcast_arrays(*values)
    reference = 0.12 * uniformity**-0.6 * stress ** (0.5 * uniformity**-0.15)
    least = 0.55 * uniformity**0.1 * grain_size**-0.3 * stress**-0.08
    return _modified_hyperbola(reference, 0.86 + 0.1 * jnp.log10(stress), least, cycles)


def menq(
    mean_stress: Values, *, uniformity: Values = 10, grain_size: Values = 5, cycles: Values = 10
) -> Curves:
    """The curves of Menq (2003) for sand and gravel, from 0.0001 % to 3.16 % strain.

    They have the form of `darendeli`. With p the stress in atmospheres, the reference strain is
    ``0.12 Cu^-0.6 p^(0.5 Cu^-0.15)`` %, the exponent is ``0.86 + 0.1 log10(p)``, and the small-strain damping
    is ``0.55 Cu^0.1 D50^-0.3 p^-0.08`` %. The arguments broadcast.

    Args:
        mean_stress: the mean effective stress in Pa.
        uniformity: the coefficient of uniformity Cu, 1 or more.
        grain_size: the median grain size D50 in mm.
        cycles: the number of cycles of loading.
    """
    dtype = _checks.float_dtype(mean_stress, uniformity, grain_size, cycles)
    values = {
        "mean_stress": _checked_stress(mean_stress, dtype),
        "uniformity": _at_least("uniformity", uniformity, 1, dtype),
        "grain_size": _checks.positive("grain_size", grain_size, dtype),
        "cycles": _at_least("cycles", cycles, 1, dtype),
    }
    _check_shapes(**values)
    return _menq(*values.values())


@jit
def _vucetic_dobry(index: jax.Array) -> Curves:
    between = partial(jnp.interp, index, _VUCETIC_DOBRY_INDEX.astype(index.dtype))
    modulus, damping = (
        jax.vmap(between, 1, -1)(table.astype(index.dtype))
        for table in (_VUCETIC_DOBRY_MODULUS, _VUCETIC_DOBRY_DAMPING / 100)
    )
    return Curves(jnp.broadcast_to(_CHART_STRAIN.astype(index.dtype), modulus.shape), modulus, damping)


def vucetic_dobry(plasticity_index: Values) -> Curves:
    """The curves of Vucetic and Dobry (1991), from 0.0001 % to 1 % strain, for a plasticity index in %.

    The charts are for PI = 0, 15, 30, 50, 100 and 200, and values between them are interpolated linearly.
    An array ``(layers,)`` gives curves ``(layers, points)``.

    >>> round(float(vucetic_dobry(30).modulus[6]), 2)
    0.53
    """
    rule = "lie between 0 and 200 %, the range of Vucetic and Dobry's charts"
    return _vucetic_dobry(
        _checks.checked("plasticity_index", plasticity_index, lambda x: (x >= 0) & (x <= 200), rule)
    )


def seed_idriss(bound: str = "mean") -> Curves:
    """The curves of Seed and Idriss (1970) for sand, from 0.0001 % to 1 % strain.

    ``bound`` is ``"mean"``, or ``"upper"`` for the upper bound of the modulus with the lower bound of the
    damping.
    """
    modulus, damping = _SEED_IDRISS[_checks.choice("bound", bound, _SEED_IDRISS)]
    return Curves(_CHART_STRAIN.copy(), np.array(modulus), np.array(damping) / 100)
