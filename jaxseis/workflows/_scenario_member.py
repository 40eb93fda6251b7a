"""One member of a run, from its settings: the motion, its passage through the soil, and its row of measures."""

import json
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxseis as js
from jaxseis import _checks
from jaxseis._tracing import Pure
from jaxseis.workflows import _scenario_column as column
from jaxseis.workflows._measure_rows import MEASURES

Settings = dict[str, Any]

#: The names of a member's components in headings and file names.
COMPONENTS = ("h1", "h2", "v")
_MEASURES = ("pga (gal)", "pgv (cm/s)", "pgd (cm)", "si (cm/s)", "arias (cm/s)", "d5-95 (s)")
_PREFIXES = {"rotd50": "rotd50 ", "rotd100": "rotd100 ", "geometric_mean": "geomean "}


def rational_model(
    settings: Settings,
) -> tuple[js.stochastic.RationalSpectrum, js.site.RationalFilter | None]:
    """The spectrum and the site filter, in float32."""

    def build(kind: Any, fields: dict[str, float]) -> Any:
        if sorted(fields) != sorted(kind._fields):
            raise ValueError(
                f"a {kind.__name__} needs {', '.join(kind._fields)}, but has {', '.join(fields)}"
            )
        return kind(**{name: _checks.finite(name, value, np.float32) for name, value in fields.items()})

    site = settings["site"] and build(js.site.RationalFilter, settings["site"])
    return build(js.stochastic.RationalSpectrum, settings["model"]).checked(), site or None


def gmm_scenario(settings: Settings) -> js.gmm.Scenario:
    """The scenario of a run under a ground-motion model."""
    try:
        return js.gmm.Scenario(settings["gmm"]["model"], **settings["gmm"]["inputs"])
    except (KeyError, TypeError) as error:
        raise ValueError(
            f"the run's settings are damaged: its 'gmm' is not a valid scenario ({error})"
        ) from None


def lognormal_model(settings: Settings) -> js.stochastic.LognormalModel:
    """The distribution of a run under a ground-motion model, on the host, so that every process can hold it."""
    soil = settings["profile"] and float(js.site.vs30(column.stored(settings["profile"])[0]))
    model = js.stochastic.gmm_model(
        gmm_scenario(settings),
        duration=settings["significant_duration"],
        condition_period=settings["condition_period"],
        condition_psa=settings["condition_psa"],
        vertical_vs30=soil if settings["components"] == 3 else None,
    )
    return jax.tree.map(np.asarray, model)


def pair_component(settings: Settings) -> str:
    """What stands for a pair of horizontals: the model's own component, or else RotD50."""
    return gmm_scenario(settings).component if settings["gmm"] else "rotd50"


def prefixes(settings: Settings) -> list[str]:
    """What begins the headings of each group of columns. The first group is the one that a model predicts."""
    if settings["components"] == 1:
        return [""]
    return [
        _PREFIXES[pair_component(settings)],
        *(f"{name} " for name in COMPONENTS[: settings["components"]]),
    ]


def headings(settings: Settings) -> tuple[list[str], list[str]]:
    """The columns of ``measures.csv`` and of ``spectra.csv``, in the order of a member's row."""
    first, *others = prefixes(settings)
    measures = [prefix + name for prefix in others or [first] for name in _MEASURES]
    if others:
        measures = [first + "pga (gal)", first + "pgv (cm/s)", "geomean d5-95 (s)", *measures]
    if settings["profile"] and settings["profile"]["curves"]:
        measures += column.HEADINGS
    spectra = [
        f"{prefix}psa {period:g}s (gal)" for prefix in (first, *others) for period in settings["periods"]
    ]
    return measures, spectra


def motion(
    settings: Settings, model: js.stochastic.LognormalModel | None, key: jax.Array
) -> tuple[jax.Array, list]:
    """The motion at the surface, ``(n,)`` or ``(components, n)``, and the values of the soil's columns, if any."""
    dt, n, components = settings["dt"], settings["n"], settings["components"]
    if model is not None:
        acc = js.stochastic.simulate_lognormal(key, model, dt, n, components=components)
    else:
        spectrum, site = rational_model(settings)

        def one(key: jax.Array) -> jax.Array:
            return js.stochastic.simulate(
                key, spectrum, dt, n, site=site, band=settings["band"], at_rest=True
            )

        acc = one(key) if components == 1 else jax.vmap(one)(jnp.stack([key, jax.random.fold_in(key, 1)]))
    if settings["profile"] is None:
        return acc, []
    rows = acc.reshape(-1, n)
    surface, state = column.carry(settings["profile"], rows[:2], dt)
    return jnp.concatenate([surface, rows[2:]]).reshape(acc.shape), state


def _of_pair(
    settings: Settings, component: str, acc: jax.Array, own: dict[str, jax.Array], psa: jax.Array
) -> tuple[list, jax.Array]:
    """PGA, PGV and duration, and the spectrum, of the two horizontals together."""
    dt = settings["dt"]
    pga, pgv, duration, spectrum = (
        jnp.sqrt(x[0] * x[1]) for x in (own["pga (gal)"], own["pgv (cm/s)"], own["d5-95 (s)"], psa)
    )
    if component != "geometric_mean":
        percentile, periods = int(component.removeprefix("rotd")), settings["periods"]
        pga = js.measures.rotd_pga(acc[0], acc[1], percentile=percentile)
        pgv = js.measures.rotd_pgv(acc[0], acc[1], dt, percentile=percentile)
        spectrum = js.measures.rotd(acc[0], acc[1], dt, periods, settings["damping"], percentile=percentile)
    return [pga, pgv, duration], spectrum


def _member(
    text: str, key: jax.Array, model: js.stochastic.LognormalModel | None
) -> tuple[jax.Array | None, jax.Array]:
    settings = json.loads(text)
    (acc, state), dt = motion(settings, model, key), settings["dt"]
    psa = js.measures.pseudo_acceleration(acc, dt, settings["periods"], settings["damping"])
    own = {name: MEASURES[name](acc, dt) for name in _MEASURES}
    values, spectra = [jnp.stack(list(own.values()), axis=-1).ravel(), *state], [psa.ravel()]
    if acc.ndim > 1:
        peaks, spectrum = _of_pair(settings, model.component if model else "rotd50", acc, own, psa)
        values, spectra = peaks + values, [spectrum, *spectra]
    return acc if settings["motions"] else None, jnp.hstack(values + spectra)


def member(settings: Settings) -> Pure:
    """The function of a key and a `lognormal_model` that gives a motion, if it is kept, and its row of `headings`.

    It holds only the settings that it reads, so runs that differ in the others share their compiled code.
    """
    names = ("model", "site", "profile", "components", "band", "dt", "n", "periods", "damping", "motions")
    return Pure(_member, json.dumps({name: settings[name] for name in names}))
