import jax
import jax.numpy as jnp
import numpy as np

from jaxseis import site, stochastic
from tests.transformations.row import DT, N, Row

PACKAGE = "stochastic"
TIMES, PERIODS = [0.0, 1.0, 3.0], [0.1, 0.3, 1.0]


def model(s):
    return stochastic.scenario(6 * s, 30 * s)


def soil(s):
    return site.RationalFilter(2.7 * s, 2.8, 1.5)


def spectra(s, _):
    return (
        stochastic.duration(model(s)),
        stochastic.envelope(model(s), TIMES),
        stochastic.evolutionary_spectrum(model(s), TIMES, [0.0, 2.0], site=soil(s)),
        stochastic.mean_square(model(s), TIMES),
    )


def motions(s, _):
    phases = s * np.arange(len(stochastic.frequencies(DT, N, band=(1, 3))), dtype=s.dtype)
    return stochastic.synthesize(phases, model(s), DT, N, band=(1, 3), site=soil(s), at_rest=True)


def compared(s, acc):
    steady = stochastic.RationalSpectrum(100 * s, 0.5, 4.0, 0.0, 0.5, 0.0)
    found = stochastic.compare(jax.random.key(0), s * acc, DT, steady, periods=[0.5], count=3)
    return found.record, found.motions, found.misfit


def refitted(s, _):
    magnitude, distance = np.repeat([5.5, 6.5, 7.5], 3), np.tile([20.0, 60.0, 150.0], 3)
    models = stochastic.scenario(s * magnitude.astype(s.dtype) - 0.1, distance.astype(s.dtype))
    return stochastic.fit_scenario(magnitude, distance, models).scenario(6.0, [30.0, 50.0])


ROWS = {
    "scenario duration envelope evolutionary_spectrum mean_square": Row(spectra),
    "response_variance": Row(lambda s, _: stochastic.response_variance(model(s), TIMES, PERIODS, 0.05 * s)),
    "expected_spectrum": Row(
        lambda s, _: stochastic.expected_spectrum(model(s), PERIODS, 0.05 * s), quick=False
    ),
    "synthesize": Row(motions),
    "simulate": Row(
        lambda s, _: stochastic.simulate(jax.random.key(0), model(s), DT, 3072), rtol=1e-3, slow=True
    ),
    "compare": Row(compared, slow=True),
    "fit": Row(
        lambda s, acc: stochastic.fit(s * acc + s**2 * jnp.roll(acc, 9, -1), DT)[:2],
        batch=True,
        step=1e-4,
        slow=True,
    ),
    "fit_spectrum": Row(
        lambda s, _: stochastic.fit_spectrum(PERIODS, np.array([400, 350, 80], s.dtype) ** s).model,
        step=1e-4,
        slow=True,
    ),
    "fit_scenario": Row(refitted, step=1e-4),
}
EXEMPT = {"frequencies": "returns a static grid"}
