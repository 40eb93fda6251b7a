"""Every case has three layers and a transform of 1024 samples, so that the tests share their compilations."""

import json

import jax
import numpy as np
import pandas as pd
import pytest

import jaxseis as js
from benchmarks import columns
from tests.helpers import burst

DT, PERIODS = 0.02, [0.0, 0.3, 1.0]
PROFILE = js.site.Profile(
    np.array([4.0, 6, 8]),
    np.array([170.0, 220, 320, 700]),
    np.array([1800.0, 1700, 2000, 2200]),
    np.full(4, 0.03),
)
SOILS = [js.site.Soil("darendeli", plasticity_index=index) for index in (0, 30, 15)]
TABLE = """thickness,vs,density,damping (%),soil,PI,water table
4,170,1800,3,darendeli,0,2
6,220,1700,3,darendeli,30,
8,320,2000,3,darendeli,15,
,700,2200,3,,,
"""
RECORDS = [js.io.Record(0.4 * burst(n, DT, n), DT, f"record {n}", {}) for n in (512, 480)]


def ensemble(records=RECORDS, **options):
    options = {"realizations": 10, "first_order": False, "water_table": 2.0, "periods": PERIODS} | options
    return js.workflows.site_ensemble(PROFILE, records, SOILS, **options)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "profile.csv").write_text(TABLE)
    for i, record in enumerate(RECORDS):
        js.io.write(tmp_path / f"record{i}.csv", record)
    return [tmp_path / name for name in ("profile.csv", "record0.csv", "record1.csv")]


def test_every_analysis_and_the_statistics_agree_with_pystrata():
    pytest.importorskip("pystrata")
    study, curves = ensemble(vs_scatter=0.15), js.site.layer_curves(PROFILE, SOILS, water_table=2.0)
    theirs = [
        columns.pystrata_analysis(
            columns.pystrata_column(js.site.Profile(*fields), curves), record, PERIODS[1:], 1024
        )
        for record in RECORDS
        for fields in zip(*study.realizations, strict=True)
    ]
    theirs = {name: np.array([one[name] for one in theirs]) for name in ("psa", "pga", "strain", "csr")}
    # At 0.3 s pystrata's oscillator takes the samples as band-limited, and ours as joined by straight lines.
    np.testing.assert_allclose(study.psa[..., 2].ravel(), theirs["psa"][:, 1], rtol=0.01)
    np.testing.assert_allclose(study.depths["pga median (gal)"], np.median(theirs["pga"], 0), rtol=0.01)
    np.testing.assert_allclose(
        study.layers["strain p84 (%)"], 100 * np.percentile(theirs["strain"], 84, 0), rtol=0.01
    )
    np.testing.assert_allclose(study.layers["csr median"], np.median(theirs["csr"], 0), rtol=0.01)
    np.testing.assert_allclose(study.layers["csr ln std"], np.log(theirs["csr"]).std(0, ddof=1), rtol=0.02)


def test_first_order_scatter_is_that_of_monte_carlo_where_the_scatter_is_small():
    scatter = pd.DataFrame(ensemble(realizations=300, vs_scatter=0.005, first_order=True).scatter)
    sampled, error = scatter["monte carlo ln std"], scatter["monte carlo standard error"]
    assert (abs(scatter["first order ln std"] - sampled) < 3 * error).all()
    assert (error / sampled).between(0.02, 0.06).all(), "300 normal samples give 4 %"
    np.testing.assert_allclose(scatter.filter(like="share of layer").sum(axis=1), 1, rtol=1e-6)


def test_a_seed_gives_the_same_realizations_whatever_their_number_and_jaxs_settings():
    first = ensemble(seed=3).realizations.vs
    with jax.threefry_partitionable(False), jax.default_prng_impl("rbg"):
        np.testing.assert_allclose(ensemble(seed=3, realizations=300).realizations.vs[:10], first, rtol=1e-6)
    assert not np.allclose(ensemble(seed=4).realizations.vs, first)


def test_a_failed_analysis_is_reported_and_left_out(monkeypatch):
    from jaxseis.workflows import _site_ensemble

    whole, realize = ensemble(), _site_ensemble._realize

    def spoilt(*args):
        profiles, curves = realize(*args)
        return profiles._replace(vs=profiles.vs.at[7, 1].set(np.nan)), curves

    monkeypatch.setattr(_site_ensemble, "_realize", spoilt)
    with pytest.warns(UserWarning, match="2 of 20 analyses failed .*record 512 in realization 7"):
        study = ensemble()
    assert study.problem is None and study.summary["failed"] == 2
    assert (
        np.flatnonzero(study.analyses["status"] != "ok").tolist() == [7, 17]
        and np.isnan(study.psa[:, 7]).all()
    )
    np.testing.assert_allclose(
        study.spectra["psa median (gal)"], np.median(np.delete(whole.psa, 7, 1), (0, 1))
    )
    assert np.isfinite(pd.DataFrame(study.layers)).all(axis=None) and np.isfinite(
        pd.DataFrame(study.scatter)
    ).all(axis=None)


def test_the_statistics_are_unusable_if_many_analyses_fail(monkeypatch, cli, files, tmp_path):
    from jaxseis.workflows import _site_ensemble

    realize = _site_ensemble._realize
    monkeypatch.setattr(
        _site_ensemble,
        "_realize",
        lambda *args: jax.tree.map(
            lambda x: x.at[..., -1].multiply(np.nan if x.ndim == 3 else 1), realize(*args)
        ),
    )
    options = "--realizations", 10, "--no-first-order", "--periods", "0,0.3,1", "--out", tmp_path / "out"
    code, _, err = cli("site", *files, *options)
    assert code == 1 and "cannot be used: 20 of 20 analyses failed" in err and "Runtime" not in err
    assert pd.read_csv(tmp_path / "out" / "spectra.csv")["psa median (gal)"].isna().all()


def test_the_members_of_a_run_are_its_horizontal_components():
    acc = np.stack([RECORDS[0].acc, 0.5 * RECORDS[0].acc, np.zeros(512)])[None]
    study = ensemble(js.io.Run(acc, DT, {}))
    assert study.summary["records"] == ["member 0 H1", "member 0 H2"]
    np.testing.assert_allclose(study.psa[0], ensemble().psa[0], rtol=1e-5)


def test_the_command_writes_a_study(cli, files, tmp_path):
    options = "--realizations", 10, "--no-first-order", "--periods", "0,0.3,1", "--out", tmp_path / "out"
    code, out, err = cli("site", *files, *options)
    assert (code, err) == (0, "") and "Of 20 analyses, 0 failed" in out and "water table at 2 m" in out
    spectra = pd.read_csv(tmp_path / "out" / "spectra.csv")
    np.testing.assert_allclose(spectra["psa median (gal)"], ensemble().spectra["psa median (gal)"], rtol=1e-3)
    assert json.loads((tmp_path / "out" / "site.json").read_text())["velocity_scatter"]["ln_std"] == 0.31
    assert (tmp_path / "out" / "site.png").stat().st_size > 10_000


def test_an_unconverged_result_exits_with_1_and_is_marked(cli, files, tmp_path):
    code, out, err = cli("site", *files[:2], "--max-iterations", 2, "--out", tmp_path / "out")
    assert code == 1 and "NOT CONVERGED after 2" in out and "error: the result cannot be used" in err
    assert json.loads((tmp_path / "out" / "site.json").read_text())["usable"] is False
    with pytest.warns(UserWarning, match="not settled"):
        study = js.workflows.site_study(PROFILE, RECORDS[0], SOILS, water_table=2.0, max_iterations=2)
    assert study.figure().get_supxlabel().startswith("UNUSABLE")


@pytest.mark.filterwarnings("ignore:the response has decayed")
def test_a_linear_deconvolution_into_noise_is_unusable():
    deep = PROFILE._replace(thickness=np.full(3, 60.0), damping=np.full(4, 0.2))
    with pytest.warns(UserWarning, match="going down"):
        assert "amplified noise" in js.workflows.site_study(deep, RECORDS[0], deconvolve=True).problem


def test_input_and_output_at_any_depth():
    up = js.workflows.site_study(PROFILE, RECORDS[0], output_depth=7.0, output_motion="outcrop")
    again = js.workflows.site_study(PROFILE, js.io.Record(up.output, DT, "", {}), input_depth=7.0)
    np.testing.assert_allclose([again.surface, again.base], [up.surface, up.base], atol=0.5)
    assert up.summary["output_at"] == again.summary["input"] == "7 m (outcrop)"


def test_a_borehole_record_is_taken_as_within():
    damped = PROFILE._replace(damping=np.full(4, 0.1))
    borehole = RECORDS[0]._replace(meta={"position": "borehole", "sensor_depth": 100.0})
    with pytest.warns(UserWarning) as caught:
        study = js.workflows.site_study(damped, borehole)
    assert "within the ground" in str(caught[0].message) and "--input-depth 100" in str(caught[1].message)
    np.testing.assert_allclose(
        study.surface, js.site.propagate(damped, borehole.acc, DT, reference="within"), atol=0.01
    )


def test_doubtful_records_warn():
    with pytest.warns(UserWarning, match="for 0.3 g, give 294.2"):
        js.workflows.site_study(PROFILE, RECORDS[0], pga=0.3)
    with pytest.warns(UserWarning, match="vertical component"):
        js.workflows.site_study(PROFILE, RECORDS[0]._replace(meta={"vertical": True}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--realizations 0", "--realizations must be at least 1"),
        ("--vary-layering", "--vary-layering has no effect without random profiles"),
        ("--realizations 5 --vs-scatter 20", "--vs-scatter must lie between 0 and 2"),
        ("--realizations 5 --site-class D", "--site-class must be one of 'USGS A'"),
        ("--realizations 5 --linear --vary-curves", "--vary-curves needs a profile with curves"),
        ("--water-table -1", "--water-table must be a depth"),
        ("--deconvolve --input-depth 3", "--input-depth cannot be combined"),
        ("--output-motion outcrop", "--output-motion needs the depth"),
    ],
)
def test_bad_options_name_their_flag(cli, files, options, message):
    code, _, err = cli("site", *files[:2], *options.split())
    assert code == 1 and message in err
