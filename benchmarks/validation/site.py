"""Named soils, equivalent-linear studies and random profiles against pystrata, and first order against Monte Carlo."""

import warnings

import jax
import numpy as np

import jaxseis as js
from benchmarks import columns
from benchmarks.harness import Check, relative_error


def curve_errors():
    """The largest relative errors of Darendeli's and Menq's curves over a range of soils."""
    import pystrata

    errors = {"Darendeli": [], "Menq": []}
    for stress, index, ocr, uniformity, size in (
        (10, 0, 1, 1.5, 0.2),
        (100, 30, 2, 10, 5),
        (1500, 100, 8, 50, 19),
    ):
        ours = js.site.darendeli(1e3 * stress, plasticity_index=index, ocr=ocr)
        strains = np.asarray(ours.strain, float)
        pairs = {
            "Darendeli": (ours, pystrata.site.DarendeliSoilType(18, index, ocr, stress, strains=strains)),
            "Menq": (
                js.site.menq(1e3 * stress, uniformity=uniformity, grain_size=size),
                pystrata.site.MenqSoilType(18, uniformity, size, stress, strains=strains),
            ),
        }
        for name, (curves, soil) in pairs.items():
            errors[name].append(relative_error(curves[1:3], [soil.mod_reduc.values, soil.damping.values]))
    return {name: max(values) for name, values in errors.items()}


def study_errors(records, split_frequency):
    """The largest relative errors of `workflows.site_study` on the soft site, over the records."""
    given, soils = columns.soft_site()
    thin, origin = js.site.split_layers(given, frequency=split_frequency)
    curves = js.site.layer_curves(thin, [soils[i] for i in origin], water_table=columns.WATER_TABLE)
    periods, errors = np.geomspace(0.2, 5, 30), []
    for record in records:
        options = {"water_table": columns.WATER_TABLE, "split_frequency": split_frequency, "periods": periods}
        ours = js.workflows.site_study(given, record, soils, **options)
        size = js.signal.padded_length(len(record.acc))
        theirs = columns.pystrata_analysis(
            columns.pystrata_column(ours.profile, curves), record, periods, size
        )
        found = (
            ours.spectra["surface psa (gal)"],
            ours.depths["pga (gal)"],
            ours.analysis.strain,
            ours.layers["csr"],
        )
        both = js.measures.pseudo_acceleration(
            [ours.surface, theirs.pop("acc")], record.dt, np.geomspace(0.01, 10, 60)
        )
        errors.append(
            [
                *(relative_error(x, y) for x, y in zip(found, theirs.values(), strict=True)),
                relative_error(*np.asarray(both)),
            ]
        )
    names = ["surface spectrum at 0.2-5 s", "PGA with depth", "peak strain", "cyclic stress ratio"]
    names.append("spectra of both surface motions by one oscillator, at 0.01-10 s")
    return dict(zip(names, np.max(errors, 0), strict=True))


def _draw(f, count):
    return jax.device_get(jax.jit(jax.vmap(f))(jax.random.split(jax.random.key(0), count)))


def _random_rows():
    import pystrata

    profile = js.site.Profile(
        np.full(20, 4.0), np.linspace(150, 760, 21), np.full(21, 1900.0), np.full(21, 0.01)
    )
    column, scatter = columns.pystrata_column(profile, None), js.site.toro("USGS C")
    model = pystrata.variation.ToroVelocityVariation.generic_model("USGS C")
    logs = np.log(_draw(lambda key: js.site.random_velocities(key, profile, scatter).vs[:-1], 40_000))
    neighbours = np.diag(np.corrcoef(logs.T), 1)
    what = "Toro's velocities, 40,000 profiles: "
    yield Check(what + "std of ln Vs", "pystrata's model", relative_error(logs.std(0), model.ln_std), 0.02)
    # pystrata measures the last pair's distance to the half-space's top, not between the two middles.
    error = relative_error(neighbours[:-1], model._calc_corr(column)[:-2])
    yield Check(what + "correlation of neighbours", "pystrata's model", error, 0.02)

    np.random.seed(0)
    drawn = np.log([model(column).initial_shear_vel[:-1] for _ in range(1000)])
    other = "1,000 of pystrata's draws, whose covariance matrix is tridiagonal and not positive definite"
    yield Check(what + "std of ln Vs", other, relative_error(logs.std(0).mean(), drawn.std(0).mean()))
    error = relative_error(neighbours.mean(), np.diag(np.corrcoef(drawn.T), 1).mean())
    yield Check(what + "correlation of neighbours", other, error)

    fine = js.site.split_layers(profile, 0.2)[0]
    begins = np.diff(_draw(lambda key: js.site.random_layering(key, fine)[1], 4000)) > 0
    layering = pystrata.variation.ToroThicknessVariation()
    depths = np.concatenate(
        [np.cumsum([h for h, _ in layering.iter_thickness(80)])[:-1] for _ in range(20_000)]
    )
    ours = [begins[:, : round(depth / 0.2)].sum(1).mean() for depth in (10, 30, 80)]
    error = relative_error(ours, [(depths < depth).sum() / 20_000 for depth in (10, 30, 80)])
    yield Check(
        "Toro's layering: interfaces above 10, 30 and 80 m", "20,000 of pystrata's draws", error, 0.04
    )

    curves = jax.device_get(js.site.darendeli(1e5, plasticity_index=15))
    varied, variation = (
        _draw(lambda key: js.site.random_curves(key, curves), 40_000),
        pystrata.variation.DarendeliVariation,
    )
    theirs = variation.calc_std_mod_reduc(curves.modulus[55]), variation.calc_std_damping(curves.damping[55])
    error = relative_error([varied.modulus[:, 55].std(), varied.damping[:, 55].std()], theirs)
    yield Check(
        "Darendeli's scatter at 0.056 % strain: std of modulus and damping", "pystrata's model", error, 0.02
    )


def _first_order_rows(records):
    given, soils = columns.soft_site()
    for sigma, limit in ((0.02, 0.1), (0.2, None)):
        options = {"water_table": columns.WATER_TABLE, "realizations": 400, "vs_scatter": sigma}
        scatter = js.workflows.site_ensemble(given, records, soils, **options).scatter
        ratio = scatter["first order ln std"] / scatter["monte carlo ln std"]
        what = f"first-order std of ln PSA, std of ln Vs {sigma:g}, median over the periods"
        yield Check(what, "400 realizations", float(np.median(np.abs(ratio - 1))), limit)


def rows():
    for name, error in curve_errors().items():
        yield Check(f"{name}'s curves", "pystrata", error, 1e-3)
    records = columns.rock_records()[::3]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # The strongest record passes 1 % strain.
        for name, error in study_errors(records, 15).items():
            yield Check(f"80 m of named soils under 3 records: {name}", "pystrata", error, 0.01)
        yield from _first_order_rows(records)
    yield from _random_rows()
