import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.optimize
import scipy.stats

from jaxseis import empirical
from jaxseis.empirical import fit_attenuation
from tests.helpers import assert_lowers_for_cuda
from tests.quick import slow

# 182 records of 23 events, like Joyner and Boore's, so that both share their compilations.
RNG = np.random.default_rng(3)
EVENT = np.r_[np.arange(23), RNG.integers(0, 20, 159)]
M, D = RNG.uniform(5, 8, 23)[EVENT], RNG.uniform(0, 200, 182)
GROUND = RNG.choice(["fill", "rock", "soil"], 182)
DESIGN = np.c_[np.ones(182), M, np.log10(D + 30)]
EXACT = 10 ** (DESIGN @ [0.2, 0.3, -0.8])
Y = EXACT * 10 ** (RNG.normal(0, 0.15, 23)[EVENT] + RNG.normal(0, 0.2, 182) + 0.3 * (GROUND == "soil"))


def plain_least_squares(rows):
    x, y = DESIGN[rows], np.log10(Y[rows])
    beta, squares, _, _ = np.linalg.lstsq(x, y)
    scatter = np.sqrt(squares[0] / (len(y) - 3))
    std = scatter * np.sqrt(np.diag(np.linalg.inv(x.T @ x))) * [10 ** beta[0] * np.log(10), 1, 1]
    return [10 ** beta[0], *beta[1:]], std, scatter, np.sqrt(1 - squares[0] / np.var(y) / len(y))


def test_least_squares_matches_numpy(dtype):
    fit = fit_attenuation(M.tolist(), D, Y)
    assert fit.converged and fit.params.a.dtype == dtype and fit.between is None
    for found, expected in zip(
        (fit.params, fit.std, fit.scatter, fit.r), plain_least_squares(...), strict=True
    ):
        np.testing.assert_allclose(found, expected, rtol=3e-4 if dtype is np.float32 else 1e-9)
    np.testing.assert_allclose(fit.residuals, np.log10(Y / fit.predict(M, D)), atol=1e-5)
    np.testing.assert_allclose(fit.exceedance(fit.predict(7, 50) * 10**fit.scatter, 7, 50), 0.158655, 1e-4)


def test_each_class_has_its_own_regression():
    fit = fit_attenuation(M, D, Y, ground=GROUND)
    assert fit.classes == ("fill", "rock", "soil")
    for i, name in enumerate(fit.classes):
        expected = plain_least_squares(name == GROUND)
        for found, value in zip((fit.params, fit.std, fit.scatter, fit.r), expected, strict=True):
            np.testing.assert_allclose(np.array(found)[..., i], value, rtol=5e-4)
        np.testing.assert_allclose(fit.predict(7, 50, name), empirical.power_law(expected[0], 7, 50), 1e-4)
    with pytest.raises(ValueError, match="'rock', 'soil'"):
        fit.predict(7, 50)


def test_event_terms_shared_by_classes_match_the_dense_likelihood():
    fit = fit_attenuation(M, D, Y, event=[f"quake {e:02}" for e in EVENT], ground=GROUND)
    x, y = np.hstack([DESIGN * (name == GROUND)[:, None] for name in fit.classes]), np.log10(Y)
    member = np.eye(23)[EVENT]

    def profile(scatters):
        cov = scatters[0] ** 2 * np.eye(182) + scatters[1] ** 2 * member @ member.T
        weighted = np.linalg.solve(cov, x)
        beta = np.linalg.solve(x.T @ weighted, weighted.T @ y)
        solved = np.linalg.solve(cov, y - x @ beta)
        loss = np.linalg.slogdet(cov)[1] + (y - x @ beta) @ solved
        return loss, beta, scatters[1] ** 2 * member.T @ solved, np.diag(np.linalg.inv(x.T @ weighted)) ** 0.5

    best = scipy.optimize.minimize(lambda s: profile(s)[0], [0.2, 0.15], bounds=[(0.01, 1)] * 2).x
    _, beta, terms, std = profile(best)
    assert fit.converged and fit.events[5] == "quake 05"
    np.testing.assert_allclose([fit.within[0], fit.between[0]], best, rtol=1e-3)
    np.testing.assert_allclose(np.c_[np.log10(fit.params.a), *fit.params[1:]].ravel(), beta, atol=2e-4)
    np.testing.assert_allclose(fit.event_terms, terms, atol=2e-4)
    np.testing.assert_allclose(fit.std.b, std[1::3], rtol=0.02)

    exact = fit_attenuation(M, D, EXACT, event=EVENT, ground=GROUND)
    assert exact.converged and exact.scatter.max() < 1e-4
    np.testing.assert_allclose(np.transpose(exact.params), [[10**0.2, 0.3, -0.8]] * 3, rtol=1e-4)


def test_both_published_fits_of_joyner_and_boore_in_float32(data):
    table = np.genfromtxt(data / "flatfiles/attenu.csv", delimiter=",", names=True)
    columns = table["mag"], table["dist"]
    plain = fit_attenuation(*columns, table["accel"] * 980.665)
    np.testing.assert_allclose([*plain.params, plain.r], [19147, 0.26423, -2.20193, 0.8839], rtol=1e-4)
    mixed = fit_attenuation(*columns, table["accel"], event=table["event"], form=empirical.joyner_boore)
    expected = [0.4305, 0.2766, -0.002307, 6.642, 0.2283, 0.1223]
    np.testing.assert_allclose([*mixed.params, mixed.within, mixed.between], expected, rtol=5e-4)
    assert plain.converged and mixed.converged


def test_a_form_of_ones_own_with_a_further_predictor():
    def form(p, magnitude, distance, vs30):
        return 10 ** (p["level"] + p["b"] * magnitude) / (distance + p["near"]) * (vs30 / 760) ** p["site"]

    truth, vs30 = {"level": 1.0, "b": 0.4, "near": 12.0, "site": -0.6}, np.linspace(150, 1200, 182)
    options = {
        "form": form,
        "init": dict.fromkeys(truth, 1.0),
        "lower": {"near": 0},
        "predictors": {"vs30": vs30},
    }
    fit = fit_attenuation(M, D, form(truth, M, D, vs30), **options)
    assert fit.converged and fit.params == pytest.approx(truth, rel=1e-4)
    np.testing.assert_allclose(fit.predict(6, 8, vs30=760), 10**3.4 / 20, rtol=1e-4)
    with pytest.raises(ValueError, match="positive, finite values at init"):
        fit_attenuation(M, D, Y, **options | {"predictors": {"vs30": -vs30}})


def test_the_bootstrap_agrees_with_the_standard_errors():
    fit = fit_attenuation(M, D, EXACT * 10 ** np.random.default_rng(0).normal(0, 0.2, 182))
    samples = empirical.bootstrap_attenuation(jax.random.key(0), fit, 400)
    assert samples.converged.shape == (400,) and samples.converged.all()
    np.testing.assert_allclose(np.std(samples.params[1:], axis=1), fit.std[1:], rtol=0.2)


@slow
def test_under_vmap_with_traced_events_bad_rows_give_nan():
    rows = np.random.default_rng(0).integers(0, 182, (3, 182))
    magnitude, value = M[rows], Y[rows]
    magnitude[1], value[2, 7] = 6.0, 0.0
    fits = jax.vmap(lambda m, d, y, e: fit_attenuation(m, d, y, event=e))(
        magnitude, D[rows], value, 7 * EVENT[rows]
    )
    assert fits.converged.tolist() == [True, False, False] and np.isnan(fits.params.b[1:]).all()
    assert abs(fits.params.b[0] - 0.3) < 3 * fits.std.b[0] and 0.05 < fits.between[0] < 0.3


def test_the_coefficients_are_differentiable_in_the_data():
    gradient = jax.jit(jax.grad(lambda logs: fit_attenuation(M, D, 10**logs).params.b))(jnp.log10(Y))
    np.testing.assert_allclose(gradient, np.linalg.pinv(DESIGN)[1], atol=1e-5)


def test_bad_rows_are_named_or_dropped():
    magnitude, distance, value = [*M, -999, 6, 6, 6], np.r_[D, 10, -1, 10, 10], [*Y, 1, 1, None, 0]
    with pytest.raises(ValueError, match=r"magnitude .* 182; distance .* 183; value .* index 184, 185: "):
        fit_attenuation(magnitude, distance, value)
    with pytest.warns(UserWarning, match="dropped 4 of 186"):
        fit = fit_attenuation(magnitude, distance, value, drop=True)
    assert fit.dropped == 4
    np.testing.assert_array_equal(fit.params, fit_attenuation(M, D, Y).params)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"magnitude": np.full(182, 6.5)}, "a single magnitude, 6.5, so no slope"),
        ({"distance": np.full(182, 9)}, "a single distance"),
        ({"magnitude": 3 * np.log10(D + 30)}, "do not determine b, c"),
        ({"ground": ["I"] * 179 + ["III"] * 3}, "class 'III' has too few records, 3"),
        ({"ground": EVENT == 0}, "class True has a single magnitude"),
        ({"ground": [None, *GROUND[1:]]}, "ground is missing at index 0"),
        ({"event": np.arange(182)}, "every event has one record"),
        ({"event": EVENT % 2}, "3 or more events"),
        ({"value": Y[1:]}, r"value \(181,\)"),
        ({"value": np.ma.masked_equal(Y, Y[4])}, "index 4"),
        ({"form": lambda p, m, d: p}, "needs init"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        fit_attenuation(**{"magnitude": M, "distance": D, "value": Y} | change)


def test_lowers_for_cuda():
    assert_lowers_for_cuda(lambda y: fit_attenuation(M, D, y, event=EVENT, ground=GROUND).params, Y)


def test_traced_event_labels_must_be_integers():
    columns = np.linspace(5, 7, 12), np.tile([10.0, 40.0, 90.0], 4), np.arange(1.0, 13)
    with pytest.raises(ValueError, match="event labels must be integers"):
        jax.jit(lambda event: empirical.fit_attenuation(*columns, event=event).between)(np.arange(12.0) // 3)
