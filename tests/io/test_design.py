from importlib.resources import files

import numpy as np
import pytest

import jaxseis as js
from jaxseis.io.inputs._design import read_design

EXAMPLE = (files("jaxseis") / "examples" / "design.toml").read_text()
TARGET = EXAMPLE[EXAMPLE.index('spectrum = "') : EXAMPLE.index("[suite]")]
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
    ours, theirs = js.phase.impulses(job.fault, job.station), js.phase.impulses(kobe.fault, kobe.station)
    np.testing.assert_allclose(ours, theirs, atol=1e-3)
    np.testing.assert_allclose(job.site.vs, kobe.site.vs)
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


def test_other_sites_and_a_source(read):
    assert read(SITE, "periods = [2.0]\npeaks = [5]\n").site.values.max() == pytest.approx(5)
    assert read(SITE, "freqs = [1, 2]\namplification = [3, 4]\n").site.values.tolist() == [3, 4]
    source = read("[fault]", "[source]\nkappa = 0.02\n[fault]").source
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
        ("version = 1", 'record = "a.AT2"', "either record or"),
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
