import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxseis import gmm
from tests.gmm.published import read


def test_published_values_of_each_branch():
    found = np.diagonal(gmm.correlation([0.1, 0.15, 0.05, 0.05], [0.5, 0.5, 0.15, 0.1]))
    np.testing.assert_allclose(found, [0.4745240873, 0.5734688765, 0.9153049738, 0.9421213925], rtol=1e-6)
    np.testing.assert_allclose(gmm.correlation(-1, [0, 3.8, -1]), [0.733, 0.75116546, 1], rtol=1e-6)
    np.testing.assert_allclose(gmm.duration_correlation([0, 0.26, 6]), [-0.405, -0.35, 0.23], rtol=1e-6)


def test_every_published_correlation(data):
    for row in read(data.parent / "gmm" / "checks" / "correlation.csv"):
        period, model = float(row["period"]), row["model"]
        if model.startswith("d5"):
            found = gmm.duration_correlation(period, model)
        else:
            found = gmm.correlation(
                period, {"pga": 0, "pgv": -1}.get(model, row["period2"] and float(row["period2"]))
            )
        assert found == pytest.approx(float(row["rho"]), abs=1e-6)


@given(st.lists(st.floats(0.001, 10), min_size=1, max_size=30))
def test_any_periods_give_a_correlation_matrix(periods):
    matrix = gmm.correlation(periods)
    assert (np.diagonal(matrix) == 1).all() and (matrix == matrix.T).all()
    assert np.linalg.eigvalsh(matrix.astype(float))[0] > -1e-5


def test_the_published_conditional_spectra(data):
    rows = read(data.parent / "gmm" / "checks" / "conditional_spectrum.csv")
    for period in {row["period_cond"] for row in rows}:
        x = {
            key: [float(row[key]) for row in rows if row["period_cond"] == period]
            for key in list(rows[0])[:-1]
        }
        found = gmm.conditional_spectrum(
            x["period"], x["median"], x["sigma"], period=float(period), psa=x["sa_cond"][0]
        )
        np.testing.assert_allclose(
            [found.median, found.sigma], [x["cond_median"], x["cond_sigma"]], atol=2e-4
        )


def test_the_conditional_spectrum_is_the_schur_complement(dtype):
    scenario, periods = gmm.Scenario("bssa14", np.array([6.0, 7.0]), 20.0), [0.1, 0.5, 3.0]
    found = scenario.conditional_spectrum(periods, period=1.3, epsilon=1.5)
    median, sigma = (np.asarray(x[1], float) for x in scenario.predict([*periods, 1.3])[:2])
    whole = np.outer(sigma, sigma) * gmm.correlation([*periods, 1.3])
    slope = whole[:3, 3] / whole[3, 3]
    np.testing.assert_allclose(found.median[1], median[:3] * np.exp(slope * 1.5 * sigma[3]), rtol=1e-5)
    np.testing.assert_allclose(found.covariance[1], whole[:3, :3] - np.outer(slope, whole[3, :3]), atol=1e-6)
    np.testing.assert_allclose(found.epsilon, 1.5, rtol=1e-5)


def test_bad_input():
    with pytest.raises(ValueError, match="to 10 s, where the model ends"):
        gmm.correlation([1.0, 12.0])
    with pytest.raises(ValueError, match="must include the conditioning period of 2 s"):
        gmm.conditional_spectrum([0.2, 1.0], [400, 200], [0.6, 0.7], period=2.0, psa=100.0)
    with pytest.raises(ValueError, match="exactly one of psa and epsilon"):
        gmm.Scenario("bssa14", 7.0, 20.0).conditional_spectrum([1.0], period=1.0)
