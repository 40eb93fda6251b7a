import jax
import jax.numpy as jnp

from jaxseis import site
from tests.transformations.row import DT, Row

PACKAGE = "site"


def column(s):
    one = jnp.ones_like(s)
    fields = [4 * s, 6 * one], [150 * s, 220 * one, 600 * one], [1800 * one, 1900 * s, 2100 * one]
    return site.Profile(*map(jnp.stack, fields), 0.05 * s)


def linear(s, acc):
    profile = column(s)
    down = site.deconvolve(profile, acc, s * DT, max_frequency=5.01)
    return site.propagate(profile, acc, DT, depth=[1.0, 7.0]), site.propagate(profile, acc, DT), down


def numbers(s, _):
    profile = site.split_layers(column(s)._replace(thickness=[4.0, 6.0]), 3.0)[0]
    ratio = site.transfer_function(profile, [0.0, 2.0, 5.0], depth=s, reference_depth=8 * s)
    return ratio, site.vs30(profile), site.ground_period(profile, base_vs=200 * s)


def soils(s, _):
    named = (
        site.Soil("darendeli", plasticity_index=20 * s, ocr=2 * s),
        site.Soil("menq", uniformity=8 * s, k0=s),
    )
    return site.layer_curves(column(s), named, water_table=s), site.vucetic_dobry(20 * s)


def equivalent(s, acc):
    result = site.equivalent_linear(column(s), site.HardinDrnevich(1e-3 * s, 0.2), acc, DT, tolerance=1e-13)
    return result.strain  # The motion follows from it as in peak_response.


def realization(s, _):
    key, scatter = jax.random.key(1), site.toro("USGS C")._replace(ln_std=0.3 * s, delta=4 * s)
    profile, origin = site.random_layering(key, column(s))
    curves = site.random_curves(key, site.vucetic_dobry(20 * s), correlation=-0.5 * s)
    varied = site.random_velocities(key, profile, scatter, origin=origin)
    return varied.vs, site.velocity_correlation(column(s), scatter), curves[1:3]


def filters(s, _):
    return site.amplification(site.fit_filter(s * jnp.asarray([1.3, 2.0, 0.8], s.dtype)).filter, [1.0, 4.0])


ROWS = {
    "propagate deconvolve": Row(linear, batch=True),
    "transfer_function vs30 ground_period split_layers": Row(numbers),
    "peak_response": Row(lambda s, acc: site.peak_response(column(s), acc, s * DT), batch=True),
    "equivalent_linear": Row(equivalent, batch=True, step=1e-5, slow=True),
    "layer_curves darendeli menq vucetic_dobry mean_effective_stress vertical_effective_stress": Row(
        soils, slow=True
    ),
    "random_velocities random_layering velocity_correlation random_curves vary_curves": Row(realization),
    "fit_filter amplification": Row(filters, slow=True),
}
EXEMPT = {
    "ground_class": "returns text",
    "seed_idriss toro": "return a table by its name",
    "profile_filter": "is fit_filter of transfer_function",
}
