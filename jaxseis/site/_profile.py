"""A column of horizontal soil layers, and the numbers that classify it."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import _checks
from jaxseis._checks import Values
from jaxseis._compile import jit
from jaxseis._numerics import propagate_nan


class Profile(NamedTuple):
    """Horizontal layers over a half-space, from the surface down.

    The half-space is last, so ``thickness`` is one shorter than ``vs``. ``density`` and ``damping`` may be
    single numbers. Leading axes are a batch of profiles.

    Attributes:
        thickness: m, ``(..., layers)``.
        vs: shear-wave velocity in m/s, ``(..., layers + 1)``.
        density: kg/m3.
        damping: the fraction h in the complex modulus ``G (1 + 2ih)``.
    """

    thickness: Any
    vs: Any
    density: Any
    damping: Any

    def checked(self) -> "Profile":
        """The profile with a value for each layer in each field, in float64 unless it is traced.

        Raises ValueError for an impossible layer.
        """
        return checked_profile(self, None if _checks.traced(self) else np.float64)


def _name_bad_layer(name: str, value: Any, count: int) -> None:
    """Refuse a concrete value in words that an engineer can find in a boring log."""
    if _checks.traced(value) or np.asarray(value).dtype.kind not in "fiu" or np.ndim(value) == 0:
        return
    value = np.asarray(value)
    good = (value >= 0) & (value < 1) if name == "damping" else (value > 0) & np.isfinite(value)
    if not good.all():
        *member, layer = (int(i) for i in np.unravel_index(np.argmin(good), good.shape))
        place = f"layer {layer + 1}" + (" (the half-space)" if layer == count else "")
        place += f" of profile {', '.join(map(str, member))}" if member else ""
        rule = "a fraction in [0, 1) (5 % is 0.05)" if name == "damping" else "positive and finite"
        raise ValueError(
            f"{name} must be {rule}, but is {value[(*member, layer)]:g} in {place}, counting from 1 at the top"
        )


def _shape(value: Any) -> tuple[int, ...]:
    return _checks.array_module(value).asarray(value).shape


def checked_profile(profile: Profile, dtype: Any = None) -> Profile:
    """The profile as float arrays with one batch shape. Concrete values stay concrete."""
    if not isinstance(profile, Profile):
        raise ValueError(f"profile must be a site.Profile, but is a {type(profile).__name__}")
    shapes = {name: _shape(value) for name, value in profile._asdict().items()}
    count = (shapes["thickness"] or (1,))[-1]
    for name in ("vs", "density", "damping"):
        if shapes[name][-1:] != (count + 1,) and (name == "vs" or shapes[name][-1:] not in ((), (1,))):
            raise ValueError(
                f"{name} has shape {shapes[name]}, but thickness has {count} layers: give {count + 1} values, "
                "the last for the half-space, which has no thickness"
            )
    try:
        batch = np.broadcast_shapes(*(shape[:-1] for shape in shapes.values()))
    except ValueError:
        raise ValueError(f"the profile's fields have different batch shapes: {shapes}") from None
    dtype = dtype or _checks.float_dtype(profile)
    fields = []
    for name, value in profile._asdict().items():
        _name_bad_layer(name, value, count)
        value = (_checks.fraction if name == "damping" else _checks.positive)(name, value, dtype)
        xp = _checks.array_module(value)
        fields.append(xp.broadcast_to(value, (*batch, count + (name != "thickness"))))
    return Profile(*fields)


def single_profile(profile: Profile, dtype: Any = None) -> Profile:
    """`checked_profile` for one profile with at least one layer."""
    profile = checked_profile(profile, dtype)
    if profile.vs.ndim != 1:
        raise ValueError(f"give one profile, and batch it with jax.vmap: vs has shape {profile.vs.shape}")
    if len(profile.thickness) == 0:
        raise ValueError("the profile has no layer above its half-space")
    return profile


def tops(thickness: jax.Array) -> jax.Array:
    """The depth of the top of each layer and of the half-space."""
    surface = jnp.zeros((*thickness.shape[:-1], 1), thickness.dtype)
    return jnp.concatenate([surface, jnp.cumsum(thickness, -1)], -1)


@jit
def _ground_period(thickness: jax.Array, vs: jax.Array, base_vs: jax.Array | None) -> jax.Array:
    time = thickness / vs[..., :-1]
    if base_vs is not None:
        soft_below = jnp.cumsum(vs[..., ::-1] < base_vs, -1, jnp.int32)[..., :0:-1]
        time = propagate_nan(time * (soft_below > 0).astype(time.dtype), base_vs)
    return 4 * time.sum(-1)


def ground_period(profile: Profile, *, base_vs: Values | None = None) -> jax.Array:
    """The characteristic period ``T_G = 4 sum(H / Vs)`` in s, over the layers above the base.

    The base is the half-space. With ``base_vs`` (m/s), it is the top of the ground that is at least that
    stiff all the way down: use this for a profile that goes on below the engineering base.

    >>> round(float(ground_period(Profile([20.0], [200.0, 800.0], 1800.0, 0.02))), 3)
    0.4
    """
    thickness, vs, _, _ = checked_profile(profile)
    if base_vs is not None:
        base_vs = _checks.scalar("base_vs", _checks.positive("base_vs", base_vs, vs.dtype))
    return _ground_period(thickness, vs, base_vs)


def ground_class(profile: Profile, *, base_vs: Values | None = None) -> np.ndarray | str:
    """``"I"`` where `ground_period` is below 0.2 s, ``"III"`` from 0.6 s, and ``"II"`` between.

    A batch gives an array of strings. Text cannot be traced: inside ``jit``, compare `ground_period`.

    >>> ground_class(Profile([20.0], [200.0, 800.0], 1800.0, 0.02))
    'II'
    """
    period = ground_period(profile, base_vs=base_vs)
    if _checks.traced(period):
        raise ValueError("ground_class returns text, so it cannot be traced: use ground_period instead")
    # Rounded, so that a period on a limit keeps its class in either float width.
    index = np.digitize(np.round(np.asarray(period, float), 6), [0.2, 0.6])
    names = np.array(["I", "II", "III"])[index]
    return names if names.ndim else str(names)


@jit
def _vs30(thickness: jax.Array, vs: jax.Array) -> jax.Array:
    reached = jnp.minimum(tops(thickness), 30)
    return 30 / (jnp.diff(reached, append=jnp.full_like(reached[..., :1], 30)) / vs).sum(-1)


def vs30(profile: Profile) -> jax.Array:
    """30 m over the shear-wave travel time through the top 30 m, in m/s. The half-space fills what is left.

    >>> round(float(vs30(Profile([20.0], [200.0, 800.0], 1800.0, 0.02))))
    267
    """
    return _vs30(*checked_profile(profile)[:2])


def split_layers(
    profile: Profile,
    max_thickness: Values | None = None,
    *,
    frequency: float | None = None,
    fraction: float = 0.2,
) -> tuple[Profile, np.ndarray]:
    """Split each layer evenly into thinner ones, since the equivalent-linear method gives a layer one strain.

    The limits set the new size, so the thicknesses must be concrete and the same for a whole batch.

    Args:
        profile: the layers to split.
        max_thickness: in m; one number, or one for each layer.
        frequency: in Hz. No part is thicker than ``fraction`` of the wavelength ``vs / frequency``. The
            velocities must then be concrete too, and the lowest in a batch counts.
        fraction: of the wavelength. A third to a fifth is usual.

    Returns:
        The new profile, and the index of the layer that each part came from, which also picks its curves.

    >>> profile = Profile([3.0, 1.0], [100.0, 200.0, 800.0], 1800.0, 0.02)
    >>> split_layers(profile, 2.0)[1].tolist(), split_layers(profile, frequency=20)[1].tolist()
    ([0, 0, 1], [0, 0, 0, 1])
    """

    def limit(name: str, value: Any) -> np.ndarray:
        return _checks.positive(name, _checks.static(name, value), np.float64)

    thickness = np.atleast_1d(_checks.static("thickness", profile.thickness))
    checked = checked_profile(profile)
    if max_thickness is None and frequency is None:
        raise ValueError("split_layers needs max_thickness, frequency, or both")
    largest = np.inf if max_thickness is None else limit("max_thickness", max_thickness)
    if frequency is not None:
        slowest = limit("vs", profile.vs).reshape(-1, checked.vs.shape[-1]).min(0, initial=np.inf)[:-1]
        largest = np.minimum(largest, limit("fraction", fraction) * slowest / limit("frequency", frequency))
    counts = np.maximum(np.ceil(thickness / largest * (1 - 1e-6)), 1)
    if counts.ndim != 1 or counts.sum() > 100_000:
        raise ValueError("split_layers takes one set of thicknesses, and makes at most 100,000 layers")
    origin = np.repeat(np.arange(len(counts)), counts.astype(int))
    below = np.append(origin, len(counts))
    thin = (checked.thickness / counts.astype(checked.vs.dtype))[..., origin]
    return Profile(thin, *(value[..., below] for value in checked[1:])), origin
