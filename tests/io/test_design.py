from importlib.resources import files

import numpy as np
import pytest

import jaxseis as js
from jaxseis.io import read_design

EXAMPLE = (files("jaxseis") / "examples" / "design.toml").read_text()
TARGET = EXAMPLE[EXAMPLE.index('spectrum = "') : EXAMPLE.index("[suite]")]
GMM = 'spectrum = "gmm"\nmodel = "bssa14"\nmagnitude = 7\ndistance = 20\nvs30 = 400\nrake = 0\n'
SITE = EXAMPLE[EXAMPLE.index("thickness =") : EXAMPLE.index("[fault]")]


@pytest.fixture
def read(tmp_path):
    def edited(old="", new=""):
        assert old in EXAMPLE
        (tmp_path / "in.toml").write_text(EXAMPLE.replace(old, new, 1))
        return read_design(tmp_path / "in.toml")

    return edited


def test_the_example_is_kobe_at_fukiai(read):
    job, kobe = read(), js.phase.examples.kobe()
    ours, theirs = (
        js.phase.impulses(job.seeds.fault, job.seeds.station),
        js.phase.impulses(kobe.fault, kobe.station),
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-3)
    np.testing.assert_allclose(job.seeds.site.vs, kobe.site.vs)
    assert (
        job.target.measure == "sa" and job.target.values.shape == (1, 100) and job.target.values.max() == 1750
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('"notification-1461"\nmotion = "rare"\nzone = 0.5', [[51.2]]),
        ('"eurocode8"\nag = 2\nunits = "m/s2"\nground = "A"\ndamping = [0.05, 0.35]', [[200], [110]]),
        ('"asce7"\nsds = 1.0\nsd1 = 0.5\nunits = "g"\nlong_period = 8', [[490.3325]]),
        ('"table"\ntable_periods = [0.5, 2]\ntable_values = [8, 2]\nunits = "m/s2"', [[400]]),
        ('"table"\nfile = "t.csv"\ncolumns = ["b", "a"]\ndamping = [0.02, 0.05]', [[600], [400]]),
    ],
)
def test_each_kind_of_target(read, tmp_path, text, expected):
    (tmp_path / "t.csv").write_text("period (s),a (gal),b (m/s2)\n0.5,800,12\n2,200,3\n")
    np.testing.assert_allclose(
        read(TARGET, f"periods = [1.0]\nspectrum = {text}\n").target.values, expected, rtol=1e-5
    )


def test_a_ground_motion_model_gives_its_median_or_a_conditional_mean(read):
    model = js.gmm.bssa14([0.2, 1.0], 7.0, rjb=20.0, vs30=400.0, rake=0.0)
    median, sigma = np.asarray(model.median), np.asarray(model.sigma)
    table = GMM + "periods = [0.2, 1.0]\n"
    target = read(TARGET, table).target
    assert target.percentile == 50 and "median of bssa14" in target.name
    np.testing.assert_allclose(target.values[0], median, rtol=1e-4)
    np.testing.assert_allclose(
        read(TARGET, table + "epsilon = 1\n").target.values[0], median * np.exp(sigma), 1e-4
    )
    epsilon, rho = np.log(500 / median[1]) / sigma[1], 1 - np.sin(0.366 * np.log(5))
    target = read(TARGET, table + 'condition_period = 1\ncondition_psa = 5\nunits = "m/s2"\n').target
    np.testing.assert_allclose(
        target.values[0], [median[0] * np.exp(rho * epsilon * sigma[0]), 500], rtol=1e-4
    )


def test_eurocode8_beyond_4_s_is_noted_and_a_wrong_unit_gets_toml_advice(read):
    table = 'spectrum = "eurocode8"\nag = 0.3\nunits = "g"\nground = "B"\n'
    with pytest.warns(UserWarning, match="up to 4 s.*extension"):
        assert "extended beyond 4 s" in read(TARGET, table).target.name
    with pytest.warns(UserWarning, match=r"0.3 gal: check units in \[target\]"):
        target = read(TARGET, table.replace('"g"', '"gal"') + "band = [0.1, 4]\n").target
    np.testing.assert_allclose(target.at([0, 8])[0], [0.36, 0.9 * 0.5 * 2 / 64], rtol=1e-4)


def test_rules_set_the_band_and_the_components(tmp_path):
    text = 'pairs = [["a", "b"]]\n[target]\nspectrum = "asce7"\nsds = 1\nsd1 = 0.6\nunits = "g"\nlong_period = 8\n'
    (tmp_path / "in.toml").write_text(text + 'factor = 1.5\n[rules]\ncode = "asce7"\nperiod = [0.8, 1.2]\n')
    job = read_design(tmp_path / "in.toml")
    assert (
        job.options["components"] == 2
        and job.target.percentile == 100
        and job.pairs == ((tmp_path / "a", tmp_path / "b"),)
    )
    np.testing.assert_allclose(
        [*job.target.periods[[0, -1]], job.target.values.max()], [0.16, 2.4, 1.5 * js.units.G]
    )
    (tmp_path / "in.toml").write_text(text + "[vertical]\nfactor = 0.5\n")
    job = read_design(tmp_path / "in.toml")
    assert job.options["components"] == 3 and (job.options["vertical"].values == job.target.values / 2).all()


@pytest.mark.parametrize("blank", ["", ",,"])
def test_the_target_of_a_peer_search_report(tmp_path, blank):
    lines = [
        blank,
        " PEER Ground Motion Database, Time Series Search Report",
        blank,
        " -- Summary of Metadata --",
    ]
    lines += [
        "Result ID,Scale Factor,Magnitude",
        *(f"{i},1.5,6.9" for i in range(9)),
        blank,
        " -- Scaled Spectra --",
    ]
    lines += [
        "Period (sec),Target pSa (g),Arithmetic Mean pSa (g)",
        "0.1,0.4,0.3",
        "1,0.2,0.1",
        "10,0,0.01",
        blank,
    ]
    (tmp_path / "r.csv").write_text(
        "\n".join([*lines, " -- Unscaled --", "Period (sec),H1 pSa (g)", "0.1,9", "1,9"])
    )
    np.testing.assert_allclose(js.io.read_spectrum(tmp_path / "r.csv"), [[0.1, 1], [392.266, 196.133]])
    assert len(js.io.read_spectrum(tmp_path / "r.csv", column="Arithmetic Mean pSa (g)")[0]) == 3


def test_other_sites_and_a_source(read):
    assert read(SITE, "periods = [2.0]\npeaks = [5]\n").seeds.site.values.max() == pytest.approx(5)
    assert read(SITE, "freqs = [1, 2]\namplification = [3, 4]\n").seeds.site.values.tolist() == [3, 4]
    source = read("[fault]", "[source]\nkappa = 0.02\n[fault]").seeds.source
    np.testing.assert_allclose(
        [source.magnitude, source.distance, source.kappa], [6.9, 24.7, 0.02], rtol=0.01
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hypocentre = [10, 12]", "hypocentre = [10, 13]", "segment 2: the hypocentre .* is off the fault"),
        ("hypocentre", "hypocenter", "did you mean 'hypocentre'"),
        ("moment = 0.65e19", "", "segment 2: 'moment' is missing"),
        ("dip = 85", "dip = 85\ncells = 2.5", "whole numbers"),
        ("vs = 3.4", "vs = 3400", "km/s"),
        ('ground = "II"', 'ground = "II"\nag = 3', "unknown key 'ag'"),
        ('"L2-II"', '"L3"', r"\[target\]: motion must be one of"),
        ("[0.1, 5.0]", "[5.0, 0.1]", "shortest and the longest"),
        ("[2, 4]", "[0.5]", r"\[strength\]: ductility must be at least 1"),
        ("count = 8", "count = 0", r"\[suite\]: count must be at least 1"),
        ("version = 2", 'record = "a.AT2"', "either record or"),
        ('motion = "L2-II"', "", "'motion' is missing: give one of 'L1', 'L2-I', 'L2-II'"),
        ('"wavelet" ', '"wavelets"', "one of 'wavelet', 'fourier', 'scale', 'none'"),
        ("version = 2", 'method = "fourier"', "give it once"),
        (
            "position = [0.0, 0.0, 1.0]",
            "position = [0.0, 1.0]",
            r"\(east, north, depth\), but has shape \(2,\)$",
        ),
        ("[suite]", '[rules]\ncode = "asce7"\n[suite]', r"\[rules\]: the rules of asce7 need period"),
        ("[suite]", "[envelope]\nrise = 1\n[suite]", "either envelope or"),
        ("[suite]", "[checks]\ndrifts = 1\n[suite]", "did you mean 'drift'"),
        (TARGET, 'spectrum = "asce7"\nsds = 1\n', "'units' is missing: give one such as 'g'"),
        (TARGET, GMM + "band = [0.1, 20]\n", r"set band = \[0.1, 10\]"),
        (TARGET, GMM + "condition_period = 1\n", "either condition_psa or epsilon"),
        (TARGET, GMM.replace("bssa14", "sm99"), "model must be one of 'bssa14'"),
        (TARGET, 'spectrum = "notification-1461"\ndamping = 0.02\n', "0.05 only"),
    ],
)
def test_bad_files(read, old, new, message):
    with pytest.raises(js.io.FormatError, match=message):
        read(old, new)


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("Period (s);Sa (m/s2)\n0,5;8,0\n2,0;2,5\n", None),
        ("PSA (gal),frequency (Hz)\n250,0.5\n800,2\n", None),
        ("0.5 800\n0.5 800\n2 250\n", "gal"),
    ],
)
def test_spectrum_tables(tmp_path, text, units):
    (tmp_path / "t.csv").write_text(text)
    np.testing.assert_allclose(js.io.read_spectrum(tmp_path / "t.csv", units=units), [[0.5, 2], [800, 250]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period,sa\n1,2\n2,1\n", "has no units"),
        ("period,sv (cm/s)\n1,2\n2,1\n", "unknown units of acceleration"),
        ("period,sa (g)\n1,2\n2,0\n", "line 3: a target must be positive"),
        ("period,sa (g)\n1,2\n1,3\n", "line 3: the period 1 s has two values"),
        ("period,a (g),b (g)\n1,2,3\n2,1,1\n", "one column of accelerations"),
        ("x,sa (g)\n1,2\n2,1\n", "period or frequency"),
    ],
)
def test_bad_spectrum_tables(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(js.io.FormatError, match=message):
        js.io.read_spectrum(tmp_path / "t.csv")
