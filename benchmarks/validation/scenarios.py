"""Ground-motion models against their published tables, and 4,000 pairs each of eight scenarios against the models.

Residuals are drawn in opposite pairs, which halves the sampling error of a median, to about 0.5 %. RotD is
taken over twelve directions, which leaves RotD100 0.3 % low on average.
"""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import scipy.fft

import jaxseis as js
from benchmarks.harness import Check, relative_error
from benchmarks.records import data_folder
from tests.gmm import published

COUNT, DT = 4000, 0.01
PERIODS = np.array([0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1, 2, 3, 5, 7.5, 10])
ANGLES = np.radians(np.arange(0, 180, 15), dtype="f4")[:, None]
SCENARIOS = {
    "bssa14, M 5.5, 5 km, rock": js.gmm.Scenario("bssa14", 5.5, 5.0, vs30=760.0, rake=0.0),
    "bssa14, M 7, 20 km, soil": js.gmm.Scenario("bssa14", 7.0, 20.0, vs30=400.0, rake=0.0),
    "cy14, M 6.5, 50 km, soft soil": js.gmm.Scenario("cy14", 6.5, 50.0, vs30=250.0, rake=90.0),
    "asb14, M 6, 10 km, soil": js.gmm.Scenario("asb14", 6.0, 10.0, vs30=300.0, rake=-90.0),
    "zhao06, intraslab M 7, 200 km, rock": js.gmm.Scenario(
        "zhao06", 7.0, 200.0, vs30=800.0, kind="intraslab"
    ),
    "mf13, interface M 8.5, 100 km, soil": js.gmm.Scenario("mf13", 8.5, 100.0, vs30=400.0, kind="interface"),
    "bssa14, M 7, 200 km, rock": js.gmm.Scenario("bssa14", 7.0, 200.0, vs30=760.0, rake=0.0),
}
#: Its median PSA at 0.1 s is so near its PGA that many spectra of the distribution belong to no motion.
BEYOND_REACH = "asb14, M 7, 100 km, soil", js.gmm.Scenario("asb14", 7.0, 100.0, vs30=300.0, rake=0.0)


def member(n, index, model):
    """The logarithms of the model's component at `PERIODS`, PGA and PGV, of the duration, and of RotD100 / RotD50."""
    key = jax.random.key(0)
    residuals = jax.random.normal(jax.random.fold_in(key, index // 2), (model.size,))
    noise = jax.random.uniform(
        jax.random.fold_in(key, COUNT + index), (2, n), minval=-(3**0.5), maxval=3**0.5
    )
    acc = js.stochastic.synthesize_lognormal(jnp.where(index % 2, -residuals, residuals), noise, model, DT)
    turned = np.cos(ANGLES) * acc[:1] + np.sin(ANGLES) * acc[1:]
    velocity = js.signal.velocity(acc, DT)
    pgv = jnp.abs(np.cos(ANGLES) * velocity[:1] + np.sin(ANGLES) * velocity[1:]).max(axis=-1, keepdims=True)
    peaks = jnp.hstack([js.measures.pseudo_acceleration(turned, DT, [*PERIODS, 0]), pgv])
    own = {
        "rotd50": jnp.median(peaks, axis=0),
        "rotd100": peaks.max(axis=0),
        "geometric_mean": jnp.sqrt(peaks[0] * peaks[len(ANGLES) // 2]),
    }
    found, lasts = jnp.log(own[model.component]), jnp.log(js.measures.significant_duration(acc, DT)).mean()
    return found[:-2], found[-2], found[-1], lasts, jnp.log(own["rotd100"] / own["rotd50"])[:-2]


def ensemble(scenario):
    model = js.stochastic.gmm_model(scenario)
    n = 100 * scipy.fft.next_fast_len(math.ceil(model.length / DT / 100), real=True)
    chunk = jax.jit(jax.vmap(partial(member, n), (0, None)))
    with ThreadPoolExecutor(2) as pool:
        parts = list(
            pool.map(lambda index: jax.device_get(chunk(index, model)), np.arange(COUNT).reshape(-1, 8))
        )
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


def checks(name, scenario):
    psa, pga, pgv, lasts, directional = ensemble(scenario)
    low, high = scenario.period_range
    reference = scenario.reference
    for first, last, limited in ((0.1, 5, True), (0.02, 0.1, False), (5, 10, False)):
        band = (max(first, low) <= PERIODS) & (min(last, high) >= PERIODS)
        if band.sum() < 2:
            continue
        expected, what = (
            scenario.predict(PERIODS[band]),
            f"{name}, {PERIODS[band][0]:g}-{PERIODS[band][-1]:g} s",
        )
        median = relative_error(np.exp(np.median(psa[:, band], axis=0)), expected.median)
        yield Check(f"{what}: median", reference, median, 0.05 if limited else None)
        sigma = relative_error(psa[:, band].std(axis=0), expected.sigma)
        yield Check(f"{what}: sigma", reference, sigma, 0.1 if limited else None)
        if limited:
            error = np.abs(np.corrcoef(psa[:, band].T) - js.gmm.correlation(PERIODS[band])).max()
            yield Check(f"{what}: correlation, as a difference", "Baker and Jayaram (2008)", error, 0.1)
            error = relative_error(
                np.exp(np.median(directional[:, band], axis=0)), js.gmm.rotd100_ratio(PERIODS[band])
            )
            yield Check(f"{what}: RotD100 / RotD50", "Shahi and Baker (2014)", error, 0.05)
    for label, period, found in (("PGA", 0, pga), ("PGV", -1, pgv))[: 1 if scenario.model == "zhao06" else 2]:
        error = relative_error(np.exp(np.median(found)), scenario.predict(period).median)
        yield Check(f"{name}: median {label}", reference, error, 0.15)
    expected, reference = scenario.duration(), "Afshari and Stewart (2016)"
    yield Check(
        f"{name}: median D5-95", reference, relative_error(np.exp(np.median(lasts)), expected.median), 0.1
    )
    yield Check(f"{name}: sigma of D5-95", reference, relative_error(lasts.std(), expected.sigma), 0.2)


def rows():
    if (data := data_folder()) and (folder := data.parent / "gmm").is_dir():
        for name in published.FUNCTIONS:
            error = published.worst_error(folder / "checks", name)
            yield Check(
                f"`gmm.{name.removesuffix('_vh')}` in float32, worst row",
                "published test tables",
                error,
                0.005,
            )
        error = np.abs(published.new_zealand(folder) - list(published.NEW_ZEALAND.values())).max()
        yield Check(
            "bias, tau and phi of New Zealand records, as a difference",
            "an independent fit, to 0.01",
            error,
            0.0055,
        )
    for name, scenario in SCENARIOS.items():
        with warnings.catch_warnings(action="ignore"):
            yield from checks(name, scenario)
    with warnings.catch_warnings(action="ignore"):
        yield from (check._replace(limit=None) for check in checks(*BEYOND_REACH))
