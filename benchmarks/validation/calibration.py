"""Attenuation fits, the Fourier table, the record fit and the response variance.

``python -m benchmarks.validation.calibration`` prints the fit of each real record.
"""

import warnings

import jax
import numpy as np

import jaxseis as js
from benchmarks.harness import Check, relative_error
from benchmarks.records import data_folder
from tests.stochastic.test_variance import CASES, by_quadrature, closed_form

#: Every file that holds a record, with what it leaves unsaid.
RECORDS = {
    "peer/*.AT2": {},
    "knet/*": {},
    "jma/*": {},
    "esm/*": {},
    "smc/*": {},
    "csmip/*.V2": {},
    "shake/DIAM.ACC": {"units": "g", "dt": 0.02, "layout": "rows"},
    "text/El_centro_NS.csv": {"units": "gal"},
    "text/elcentro*": {"units": "g"},
    "text/Kobe.dat": {"units": "g"},
}


def attenuation(data):
    table = js.io.read_flatfile(data / "flatfiles/attenu.csv", "accel", event="event")
    plain = js.empirical.fit_attenuation(table.magnitude, table.distance, table.value * js.units.G)
    error = relative_error([*plain.params, plain.r], [19147, 0.26423, -2.20193, 0.8839])
    yield Check(
        "attenuation by least squares: a, b, c and R",
        "independent fit of Joyner and Boore's data",
        error,
        0.005,
    )
    mixed = js.empirical.fit_attenuation(*table[:3], event=table.event, form=js.empirical.joyner_boore)
    expected = [0.4305, 0.2766, -0.002307, 6.642, 0.2283, 0.1223]
    error = relative_error([*mixed.params, mixed.within, mixed.between], expected)
    yield Check("attenuation with event terms: a, b, c, h and both scatters", "the same", error, 0.005)


def fourier_table():
    r = js.empirical.FourierRelation(
        *np.hstack([js.empirical.fourier_relation(m) for m in ("psv", "pga", "pgv")])
    )
    mean = (r.a2 * r.b1 + r.b2) / (1 - r.a1 * r.a2)
    errors = [r.a1 * r.a2 - r.r2, np.sqrt(r.a1 / r.a2) - r.aa, (r.a1 - r.aa) * mean + r.b1 - r.bb]
    yield Check(
        "Fourier relations: r2, AA and BB of 30 rows, absolute",
        "their identities",
        np.abs(errors).max(),
        2e-4,
    )


def motions(model, count, site=None):
    keys = jax.random.split(jax.random.key(0), count)
    return jax.vmap(lambda key: js.stochastic.simulate(key, model, 0.01, 4096, site=site))(keys)


def recovery():
    truth = js.stochastic.scenario(7.0, 50.0)
    fit = js.stochastic.fit(motions(truth, 256), 0.01)
    for name, limit in {"peak_rms": 0.05, "peak_time": 0.05, "frequency": 0.05, "bandwidth": 0.15}.items():
        error = relative_error(np.median(getattr(fit.model, name)), getattr(truth, name))
        yield Check(f"record fit: median {name} of 256 motions", "the model, M 7 at 50 km", error, limit)
    misses = np.abs(np.array([*fit.model, fit.onset]) - np.array([*truth, 0])[:, None]) / [
        *fit.std,
        fit.onset_std,
    ]
    for width, nominal in ((1, 32), (1.96, 5)):
        shares = np.mean(misses > width, axis=1)
        what = f"record fit: truth beyond {width} standard errors, worst of 7 parameters (best {shares.min():.1%})"
        yield Check(what.replace("%)", " %)"), f"{nominal} % is nominal", shares.max())
    yield Check("record fit: not converged, of 256", "", 1 - np.mean(fit.converged), 0.0)


def real_records(data):
    """For each component: its name, its fit, the median motion's Arias intensity and duration over its own, and
    the misfit of the spectrum."""
    for pattern, options in RECORDS.items():
        for path in sorted(data.glob(pattern)):
            with warnings.catch_warnings(action="ignore"):
                records = js.io.read(path, **options)
            for record in records:
                fit = js.stochastic.fit(record.acc, record.dt)
                found = js.stochastic.compare(jax.random.key(0), record.acc, record.dt, fit.model, count=1000)
                ratios = (float(found.motions[i][1] / found.record[i]) for i in range(2))
                yield f"{path.name} {record.component}", fit, *ratios, float(found.misfit)


def imitation(data):
    _, fits, arias, duration, misfit = zip(*real_records(data), strict=True)
    reference = f"{len(fits)} real components, 0.1-10 Hz"
    yield Check("fitted motions: median Arias intensity, worst", reference, relative_error(arias, 1), 0.15)
    for name, errors in (
        ("5-95 % duration", np.abs(np.array(duration) - 1)),
        ("PSA at 0.1-4 s, rms in ln", misfit),
    ):
        yield Check(f"fitted motions: median {name}, typical", reference, np.median(errors))
        yield Check(f"fitted motions: median {name}, worst", reference, np.max(errors))
    yield Check("record fit: not converged", reference, np.mean([not fit.converged for fit in fits]), 0.0)


def variance():
    exact = [by_quadrature(*case) for case in CASES.values()]
    for wide, limit in ((True, 1e-6), (False, None)):
        with jax.enable_x64(wide):
            error = relative_error([closed_form(*case) for case in CASES.values()], exact)
        what = f"response variance in float{64 if wide else 32}, with up to eightfold poles"
        yield Check(what, "adaptive quadrature", error, limit)
    model, periods = js.stochastic.scenario(7.0, 50.0), np.geomspace(0.1, 2, 20)
    for where, site in (("bedrock", None), ("a site filter", js.site.RationalFilter(2.7347, 2.8277, 1.4625))):
        mean = js.measures.pseudo_acceleration(motions(model, 2000, site), 0.01, periods, 0.05).mean(0)
        error = relative_error(js.stochastic.expected_spectrum(model, periods, site=site), mean)
        yield Check(
            f"expected spectrum on {where}, worst from 0.1 to 2 s", "2,000 motions, M 7 at 50 km", error, 0.15
        )


def rows():
    yield from fourier_table()
    yield from recovery()
    yield from variance()
    if data := data_folder():
        yield from attenuation(data)
        yield from imitation(data)


if __name__ == "__main__" and (folder := data_folder()):
    print("| record | t_m (s) | Arias | duration | spectrum |\n|---|---|---|---|---|")
    for name, fit, *figures in real_records(folder):
        print(
            f"| {name} | {fit.model.peak_time:.1f} | {' | '.join(f'{x:.2f}' for x in figures)} |", flush=True
        )
