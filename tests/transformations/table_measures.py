import jax.numpy as jnp

from jaxseis import measures
from tests.transformations.row import DT, Row

PACKAGE = "measures"


def of_the_ground(s, acc):
    timed = measures.pgv, measures.pgd, measures.arias_intensity, measures.cav
    duration = measures.significant_duration(s * acc, s * DT, 0.05 * s)
    return measures.pga(s * acc), *(measure(s * acc, s * DT) for measure in timed), duration


def of_the_turned_ground(s, acc):
    pair = s * acc, 0.7 * acc[..., ::-1]
    return measures.rotd_pga(*pair), measures.rotd_pgv(*pair, s * DT, percentile=[50, 100])


def jma(s, acc):
    return measures.jma_intensity(
        jnp.stack([s * acc, 0.7 * acc[..., ::-1], acc], -2), DT
    ), measures.jma_reported(4.44 * s)


ROWS = {
    "pga pgv pgd arias_intensity cav significant_duration": Row(of_the_ground, batch=True),
    "rotd_pga rotd_pgv": Row(of_the_turned_ground, batch=True),
    "jma_intensity jma_reported": Row(jma, batch=True),
    "response_spectrum": Row(
        lambda s, acc: measures.response_spectrum(s * acc, DT, [0.0, 0.15, 1.0]), batch=True
    ),
    "pseudo_acceleration": Row(
        lambda s, acc: measures.pseudo_acceleration(s * acc, DT, 0.3 * s, 0.05 * s), batch=True
    ),
    "spectrum_intensity housner_intensity": Row(
        lambda s, acc: (measures.spectrum_intensity(s * acc, DT), measures.housner_intensity(s * acc, DT)),
        batch=True,
    ),
    "rotd": Row(lambda s, acc: measures.rotd(s * acc, 0.7 * acc[..., ::-1], DT, [0.3, 1.0]), batch=True),
    "ductility": Row(
        lambda s, acc: measures.ductility(s * acc, DT, [1.0, 1.2], 0.05, hardening=0.1 * s), batch=True
    ),
    "strength_spectrum": Row(
        lambda s, acc: measures.strength_spectrum(s * acc, DT, [1.0, 1.2], 2 * s, hysteresis="bilinear")[0],
        batch=True,
        step=1e-4,
    ),
}
EXEMPT = {"jma_class": "returns text"}
