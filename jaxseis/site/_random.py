"""Random profiles after Toro (1995): the velocities of the layers, and the depths of their interfaces."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import propagate_nan, safe_sqrt
from jaxseis.site._profile import Profile, single_profile, tops

#: Random numbers are drawn in this type, so that a key gives the same realization in either float width.
DRAWN = np.float32


class VelocityScatter(NamedTuple):
    """Toro's model of the scatter of ln Vs. `toro` gives his generic values.

    Neighbouring layers whose middles are t apart, at a mean depth z, have the correlation
    ``(1 - r) rho_0 exp(-t / delta) + r``, with ``r = rho_200 ((z + z_0) / (200 + z_0))^b`` down to 200 m.

    Attributes:
        ln_std: the standard deviation of ln Vs: one number, or ``(layers,)``.
        rho_0: the correlation of thin layers near the surface.
        delta: the distance in m over which that correlation decays.
        rho_200: the correlation at 200 m and below.
        z_0: a depth in m.
        b: the exponent of depth.
    """

    ln_std: Values
    rho_0: Values
    delta: Values
    rho_200: Values
    z_0: Values
    b: Values


_TORO = {
    "USGS A": VelocityScatter(0.36, 0.95, 3.4, 0.42, 0.0, 0.063),
    "USGS B": VelocityScatter(0.27, 0.97, 3.8, 1.00, 0.0, 0.293),
    "USGS C": VelocityScatter(0.31, 0.99, 3.9, 0.98, 0.0, 0.344),
    "USGS D": VelocityScatter(0.37, 0.00, 5.0, 0.50, 0.0, 0.744),
    "USGS AB": VelocityScatter(0.35, 0.95, 4.2, 1.00, 0.0, 0.138),
    "USGS CD": VelocityScatter(0.36, 0.99, 3.9, 1.00, 0.0, 0.293),
    "Geomatrix AB": VelocityScatter(0.46, 0.96, 13.1, 0.96, 0.0, 0.095),
    "Geomatrix CD": VelocityScatter(0.38, 0.99, 8.0, 1.00, 0.0, 0.160),
}


def toro(site_class: str | float) -> VelocityScatter:
    """The generic scatter of Toro (1995) for a class of sites, given by its name or by a Vs30 in m/s.

    The names are ``"USGS A"`` (Vs30 above 750 m/s), ``"USGS B"`` (360-750), ``"USGS C"`` (180-360), ``"USGS D"``
    (below 180), ``"USGS AB"``, ``"USGS CD"``, ``"Geomatrix AB"`` and ``"Geomatrix CD"``. These are not the
    NEHRP classes. The values describe the differences between sites of a class, so they overstate the
    uncertainty of a measured profile: lower ``ln_std`` with ``_replace``.

    >>> toro(250.0) == toro("USGS C"), toro("USGS C").ln_std
    (True, 0.31)
    """
    if isinstance(site_class, str):
        spelt = {name.lower().replace(" ", ""): name for name in _TORO}
        name = spelt.get("".join(filter(str.isalnum, site_class.lower())), site_class)
        return _TORO[_checks.choice("site_class", name, _TORO)]
    vs30 = _checks.scalar("Vs30", _checks.positive("Vs30", _checks.static("site_class", site_class)))
    return _TORO["USGS " + "DCBA"[np.digitize(vs30, [180, 360, 750])]]


def _checked_scatter(scatter: VelocityScatter, layers: int, dtype: np.dtype) -> VelocityScatter:
    if not isinstance(scatter, VelocityScatter):
        raise ValueError(
            f"scatter must be a site.VelocityScatter, as from site.toro, but is a {type(scatter).__name__}"
        )
    rule = "be the standard deviation of ln Vs, between 0 and 2 (20 % is about 0.2)"
    ln_std = _checks.checked("ln_std", scatter.ln_std, lambda s: (s >= 0) & (s <= 2), rule, dtype)
    if ln_std.shape not in ((), (layers,)):
        raise ValueError(
            f"ln_std has shape {ln_std.shape}: give one number, or one for each of {layers} layers"
        )
    rest = []
    for name, value in list(scatter._asdict().items())[1:]:
        if name.startswith("rho"):
            value = _checks.checked(name, value, lambda r: (r >= 0) & (r <= 1), "lie in [0, 1]", dtype)
        else:
            value = (_checks.positive if name == "delta" else _checks.non_negative)(name, value, dtype)
        rest.append(_checks.scalar(name, value))
    return VelocityScatter(ln_std, *rest)


def _checked_origin(origin: Values | None, layers: int) -> jax.Array:
    labels = _checks.array_module(origin).asarray(np.arange(layers) if origin is None else origin)
    if labels.shape != (layers,) or labels.dtype.kind not in "iu":
        raise ValueError(
            f"origin must hold a whole number for each of the {layers} layers, but is {labels.dtype} {labels.shape}"
        )
    return labels


def _middles(thickness: jax.Array, begins: jax.Array) -> jax.Array:
    """For each layer, the middle depth of its run of layers. ``begins`` marks the first layer of each run."""
    run, top = jnp.cumsum(begins.astype(jnp.int32)), tops(thickness)
    same = run[:, None] == run[None]
    first, last = jnp.where(same, top[None, :-1], np.inf).min(-1), jnp.where(same, top[None, 1:], 0).max(-1)
    return (first + last) / 2


def _neighbours(thickness: jax.Array, scatter: VelocityScatter, origin: jax.Array) -> jax.Array:
    """The correlation of each layer with the one above it. The first layer has none."""
    begins = origin[1:] != origin[:-1]
    middle = _middles(thickness, jnp.append(True, begins))
    _, rho_0, delta, rho_200, z_0, b = map(jnp.asarray, scatter)
    deep = rho_200 * ((jnp.minimum((middle[1:] + middle[:-1]) / 2, 200) + z_0) / (200 + z_0)) ** b
    rho = (1 - deep) * rho_0 * jnp.exp(-jnp.diff(middle) / delta) + deep
    return jnp.append(0, jnp.where(begins, jnp.minimum(rho, 1), 1))


def _chain(rho: jax.Array, fresh: jax.Array) -> jax.Array:
    """``z[i] = rho[i] z[i - 1] + fresh[i]``."""

    def step(above: jax.Array, layer: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        here = layer[0] * above + layer[1]
        return here, here

    return jax.lax.scan(step, jnp.zeros_like(fresh[0]), (rho, fresh))[1]


@jit
def _correlation(thickness: jax.Array, scatter: VelocityScatter, origin: jax.Array) -> jax.Array:
    identity = jnp.eye(len(thickness), dtype=thickness.dtype)
    lower = _chain(_neighbours(thickness, scatter, origin), identity)
    return lower + lower.T - identity


def velocity_correlation(
    profile: Profile, scatter: VelocityScatter, *, origin: Values | None = None
) -> jax.Array:
    """The correlation matrix ``(layers, layers)`` of ln Vs in `random_velocities`, which has these arguments.

    With ``scatter.ln_std``, it is all that `uncertainty.first_order` needs.
    """
    thickness = single_profile(profile).thickness
    scatter = _checked_scatter(scatter, len(thickness), thickness.dtype)
    return _correlation(thickness, scatter, _checked_origin(origin, len(thickness)))


def checked_limit(truncate: Values | None, dtype: np.dtype) -> jax.Array | None:
    """The number of standard deviations at which random values are clipped, or None."""
    return (
        None
        if truncate is None
        else _checks.scalar("truncate", _checks.positive("truncate", truncate, dtype))
    )


@jit
def _velocities(
    key: jax.Array, profile: Profile, scatter: VelocityScatter, origin: jax.Array, limit: jax.Array | None
) -> Profile:
    rho = _neighbours(profile.thickness, scatter, origin)
    normal = _chain(rho, safe_sqrt(1 - rho**2) * jax.random.normal(key, rho.shape, DRAWN).astype(rho.dtype))
    if limit is not None:
        normal = jnp.clip(normal, -limit, limit)
    return profile._replace(vs=profile.vs * jnp.append(jnp.exp(jnp.asarray(scatter.ln_std) * normal), 1))


def random_velocities(
    key: jax.Array,
    profile: Profile,
    scatter: VelocityScatter,
    *,
    origin: Values | None = None,
    truncate: Values | None = None,
) -> Profile:
    """One realization of the velocities, after Toro (1995): ``Vs_i exp(ln_std z_i)``.

    The z are standard normal, and ``z_i = rho_i z_(i-1) + sqrt(1 - rho_i^2) e_i`` with independent e. The
    given velocities are thus the medians. The half-space does not vary.

    Args:
        key: a JAX random key.
        profile: one profile.
        scatter: as from `toro`.
        origin: from `split_layers` or `random_layering`. Neighbours with the same number vary as one layer.
        truncate: clip z at this many standard deviations. A limit of 2 lowers the scatter by 4 %.

    >>> profile = Profile([5.0, 10.0], [150.0, 250.0, 700.0], 1800.0, 0.02)
    >>> random_velocities(jax.random.key(0), profile, toro("USGS C")).vs.shape
    (3,)
    """
    profile = single_profile(profile)
    layers, dtype = len(profile.thickness), profile.vs.dtype
    checked = _checked_scatter(scatter, layers, dtype), _checked_origin(origin, layers)
    return _velocities(_checks.random_key(key), profile, *checked, checked_limit(truncate, dtype))


@jit
def _layering(key: jax.Array, profile: Profile, rate: jax.Array) -> tuple[Profile, jax.Array]:
    top = tops(profile.thickness)
    middle = top[:-1] + profile.thickness / 2
    # The integral of the rate between two middles, in a form that holds for an exponent of -1 too.
    span, power = jnp.diff(jnp.log(middle + rate[1])), rate[2] + 1
    growth = jnp.where(power == 0, span, jnp.expm1(power * span) / jnp.where(power == 0, 1, power))
    expected = rate[0] * (middle[:-1] + rate[1]) ** power * growth
    begins = jnp.append(
        True, jax.random.exponential(key, expected.shape, DRAWN).astype(expected.dtype) < expected
    )
    origin = (top[None, 1:-1] < _middles(profile.thickness, begins)[:, None]).sum(-1, dtype=jnp.int32)
    picked = (propagate_nan(x[jnp.append(origin, len(origin))], rate.sum()) for x in profile[1:])
    return Profile(profile.thickness, *picked), origin


def random_layering(
    key: jax.Array, profile: Profile, *, rate: Values = (1.98, 10.86, -0.89)
) -> tuple[Profile, jax.Array]:
    """One realization of the layering, after Toro (1995), on the thin layers of a split profile.

    Interfaces are a Poisson process with ``a (z + b)^c`` of them for each metre at a depth of z m, and ``rate``
    is ``(a, b, c)``. Each moves to the nearest boundary of the profile's layers, so that all realizations have
    one shape: split the profile first (`split_layers`). A random layer takes the soil found at its middle.

    Returns:
        The profile, and the index of the layer that each layer took its soil from. The index picks the
        curves, and is the ``origin`` of `random_velocities`.
    """
    profile = single_profile(profile)
    if np.shape(rate) != (3,):
        raise ValueError(
            f"rate must be the three numbers a, b and c of a (z + b)^c, but has shape {np.shape(rate)}"
        )
    rule = "be finite, with a and b not negative"
    rate = _checks.checked("rate", rate, lambda x: (x >= 0) | (np.arange(3) == 2), rule, profile.vs.dtype)
    return _layering(_checks.random_key(key), profile, rate)
