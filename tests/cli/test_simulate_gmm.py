"""``jaxseis simulate`` under a ground-motion model, in several components, and through a soil column."""

import shutil
import warnings
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxseis as js
from jaxseis.cli import main
from jaxseis.workflows import _scenario
from jaxseis.workflows._scenario_member import gmm_scenario, lognormal_model
from jaxseis.workflows._scenario_result import warn_of_doubts
from tests.quick import slow

SMALL = ("--dt", "0.04", "--periods", "0.5,1", "--count", "4", "--chunk-size", "2")
GMM = ("--gmm", "asb14", "--magnitude", "5.5", "--distance", "5")
PAPER = ("--magnitude", "7", "--distance", "15")
PROFILE = "thickness,vs,density,damping,reference_strain (%),max_damping\n6,110,1700,0.02,0.02,0.2\n,700,2100,0.01,,\n"


@pytest.fixture(scope="module", autouse=True)
def quick():
    """The time of runs this small is all compilation."""
    before = jax.config.read("jax_disable_most_optimizations")
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", before)


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    path = tmp_path_factory.mktemp("soil") / "profile.csv"
    path.write_text(PROFILE)
    return path


@pytest.fixture(scope="module")
def whole(tmp_path_factory, profile):
    folder = tmp_path_factory.mktemp("whole")
    options = "--components", "3", "--profile", str(profile), "--condition-period", "1", "--epsilon", "1"
    assert main(["simulate", *GMM, *SMALL, *options, "--out", str(folder)]) == 0
    return folder


@pytest.mark.parametrize(("column", "named"), [(0, "PGA"), (1, "PGV"), (-1, "PSA at 1 s")])
def test_a_median_that_misses_the_models_warns(whole, column, named):
    settings = js.io.read_run(whole)[2] | {"profile": None, "components": 1}
    settings |= {"condition_period": None, "condition_psa": None}
    run = SimpleNamespace(settings=settings, flagged={"unconverged": 0, "strained": 0})
    run._expected = js.workflows.ScenarioRun(whole, settings, 0)._expected
    rows = np.ones((10_000, 8))
    rows[:, [0, 1, -2, -1]] = js.gmm.asb14([0, -1, 0.5, 1], 5.5, rjb=5.0, vs30=700.0).median
    with warnings.catch_warnings(action="error"):
        warn_of_doubts(run, 1.08 * rows)
    rows[:, column] *= 1.25
    with pytest.warns(UserWarning, match=f"the median {named} is 1.25 times the model's"):
        warn_of_doubts(run, rows)


def test_the_model_gives_the_rock_motion_and_each_horizontal_passes_the_column(whole, profile):
    acc, dt, settings = js.io.read_run(whole)
    assert acc.shape == (4, 3, settings["n"]) and settings["gmm"]["inputs"]["vs30"] == 700
    median, sigma, *_ = js.gmm.asb14(1.0, 5.5, rjb=5.0, vs30=700.0)
    assert settings["condition_psa"] == pytest.approx(float(median * np.exp(sigma)), rel=1e-5)
    column = js.io.read_profile(profile), js.io.read_curves(profile)
    rock = js.site.equivalent_linear(*column, acc[:, :2], dt, reference="within", reference_depth=0.0)
    rock = np.asarray(jax.vmap(jax.vmap(lambda p, x: js.site.deconvolve(p, x, dt)))(rock.profile, acc[:, :2]))
    psa = np.asarray(js.measures.pseudo_acceleration(rock, dt, 1.0))
    np.testing.assert_allclose(np.sqrt(psa.prod(axis=1)), settings["condition_psa"], rtol=0.02)

    table = js.io.read_table(whole / "measures.csv")
    peaks = np.abs(acc).max(axis=-1)
    np.testing.assert_allclose(
        [table.numbers(f"{name} pga") for name in ("h1", "h2", "v")], peaks.T, rtol=1e-5
    )
    np.testing.assert_allclose(table.numbers("geomean pga"), np.sqrt(peaks[:, 0] * peaks[:, 1]), rtol=1e-5)
    spectra = js.io.read_table(whole / "spectra.csv")
    np.testing.assert_allclose(
        spectra.numbers("v psa 1s"), js.measures.pseudo_acceleration(acc[:, 2], dt, 1.0), rtol=1e-4
    )


def test_the_vertical_is_that_of_the_profiles_surface(whole, profile):
    settings = js.io.read_run(whole).settings | {"condition_period": None, "condition_psa": None}
    model, rock = lognormal_model(settings), gmm_scenario(settings)
    soil = js.gmm.Scenario("asb14", 5.5, 5.0, vs30=js.site.vs30(js.io.read_profile(profile)))
    i = np.abs(np.subtract(model.periods, 1)).argmin()
    expected = soil.predict(model.periods[i]).median * soil.vertical_ratio(model.periods[i]).median
    assert np.exp(model.vertical.mean[i]) == pytest.approx(float(expected), rel=0.03)
    assert np.exp(model.horizontal.mean[i]) == pytest.approx(
        float(rock.predict(model.periods[i]).median), rel=0.03
    )


def test_it_resumes_exactly_whatever_the_settings_of_jax(whole, cli, tmp_path):
    folder = shutil.copytree(whole, tmp_path / "run")
    for name in ("run.json", "acc.npy"):
        (folder / name).rename(folder / f"{name}.partial")
    with jax.enable_x64(True), jax.threefry_partitionable(False), jax.default_prng_impl("rbg"):
        code, out, _ = cli("simulate", "--resume", "--chunk-size", 2, "--out", folder)
    assert code == 0 and "asb14, M 5.5, vs30 700 m/s, rjb 5 km (defaults: faulting strike-slip)" in out
    for name in ("acc.npy", "measures.csv", "spectra.csv"):
        assert (folder / name).read_bytes() == (whole / name).read_bytes()


def test_export_writes_each_component(whole, cli, tmp_path):
    assert cli("export", whole, "--members", 2, "--out", tmp_path)[0] == 0
    paths = sorted(tmp_path.iterdir())
    assert [path.name for path in paths] == ["member-2-h1.AT2", "member-2-h2.AT2", "member-2-v.AT2"]
    records = [js.io.read(path)[0] for path in paths]
    np.testing.assert_allclose([r.acc for r in records], js.io.read_run(whole).acc[2], rtol=1e-6, atol=1e-9)
    assert records[2].component == "UP"


@slow
def test_the_papers_pair_passes_the_column_and_large_strains_are_flagged(cli, profile, tmp_path):
    code, out, err = cli(
        "simulate", *PAPER, *SMALL, "--components", 2, "--profile", profile, "--out", tmp_path
    )
    acc, dt, settings = js.io.read_run(tmp_path)
    key, model = jax.random.fold_in(jax.random.key(0), 3), js.stochastic.scenario(7.0, 15.0)
    rock = [
        js.stochastic.simulate(k, model, dt, settings["n"], at_rest=True)
        for k in (key, jax.random.fold_in(key, 1))
    ]
    with pytest.warns(UserWarning, match="strain"):
        expected = js.site.equivalent_linear(
            js.io.read_profile(profile), js.io.read_curves(profile), np.array(rock), dt
        )
    np.testing.assert_allclose(acc[3], expected.acc, atol=0.02 * np.abs(acc[3]).max())
    table = js.io.read_table(tmp_path / "measures.csv")
    strain, flagged = table.numbers("peak strain"), table.numbers("flagged")
    assert strain[3] == pytest.approx(100 * float(expected.strain.max()), rel=0.01) and flagged[3]
    assert (flagged == (strain > 1)).all()
    assert (
        code == 0 and f"{flagged.sum():.0f} of 4 members exceed 1 % strain" in err and "rotd50 psa 1s" in out
    )


def test_the_filter_stays_for_profiles_without_curves_and_as_an_option(cli, profile, tmp_path, monkeypatch):
    plain, runs = tmp_path / "plain.csv", []
    plain.write_text("\n".join(line.rsplit(",", 2)[0] for line in PROFILE.splitlines()))
    expected = js.site.profile_filter(js.io.read_profile(plain)).filter
    monkeypatch.setattr(_scenario, "execute", lambda _, settings, *__: runs.append(settings))
    for options in ((plain,), (profile, "--site-method", "filter")):
        assert cli("simulate", *PAPER, *SMALL, "--profile", *options, "--out", tmp_path / "run")[0] == 0
        assert runs[-1]["profile"] is None
        assert runs[-1]["site"]["frequency"] == pytest.approx(float(expected.frequency))
    assert cli("simulate", *GMM, *SMALL, "--profile", plain, "--out", tmp_path / "run")[0] == 0
    assert runs[-1]["site"] is None and runs[-1]["profile"]["curves"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((*PAPER, "--vs30", 400), "--vs30 is an input of a ground-motion model"),
        ((*PAPER, "--components", 3), "--components 3 needs --gmm"),
        ((*PAPER, "--epsilon", 1), "--epsilon needs a ground-motion model"),
        ((*PAPER, "--site-method", "linear"), "--site-method describes a soil column"),
        (GMM[:4], "asb14 needs a distance"),
        ((*GMM, "--repi", 9), "distance and repi both give"),
        ((*GMM, "--rrup", 2), "rrup = 2 km contradicts rjb = 5 km"),
        ((*GMM, "--gmm", "bssa14", "--region", "mars"), "region must be one of"),
        ((*GMM, "--gmm", "nga"), "must be one of 'bssa14'"),
        ((*GMM, "--condition-period", 6, "--epsilon", 1), "period 6 s is outside asb14"),
        ((*GMM, "--condition-psa", 300), "give --condition-period"),
        ((*GMM, "--periods", "1,20"), "20 s is outside asb14, which ends at 4 s"),
        ((*GMM, "--band", 0.1, 10), "--band applies only to the rational spectrum"),
        ((*GMM, "--duration", 5), "--duration 5 s is too short"),
        ((*GMM, "--components", 4), "--components must be one of 1, 2, 3"),
        ((*GMM, "--vs30", 250, "--profile", "PROFILE"), "250 m/s would count the soil twice"),
        ((*GMM, "--amplification", 1, 2, 1), "give the site's --vs30"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(cli, profile, tmp_path, options, message):
    code, _, err = cli(
        "simulate", *(profile if x == "PROFILE" else x for x in options), "--out", tmp_path / "run"
    )
    assert code == 1 and message in err and not list(tmp_path.iterdir())
