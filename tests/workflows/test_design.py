import re
from html.parser import HTMLParser

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

import jaxseis as js
from jaxseis._numerics import host_integral
from jaxseis.design import EnvelopeSeeds, Rules, Target
from jaxseis.io import Record
from jaxseis.workflows import design_suite
from jaxseis.workflows._design import _acceptance, _advice, _random, _svg
from jaxseis.workflows._design._motion import Comparison, Motion
from tests.helpers import burst

DT, N = 0.01, 2400
TIME = DT * np.arange(N)
PERIODS, WIDE = np.geomspace(0.3, 2, 12), np.r_[0, np.geomspace(0.01, 20, 400)]
NOISE = EnvelopeSeeds(2.0, 10.0, 20.0, duration=24.0)


def spectrum(periods):
    """Eurocode 8's shape, for 240 gal."""
    t = np.asarray(periods)
    return 240 * np.minimum(1 + 10 * t, 2.5) * 0.5 / np.maximum(t, 0.5) * 2 / np.maximum(t, 2)


TARGET = Target(PERIODS, spectrum(PERIODS), curve=(WIDE, spectrum(WIDE)))
#: The measure of the command's tests, with which matching then shares its compilation.
ABSOLUTE = TARGET._replace(measure="sa")


def quake(seed, n=N, dt=DT):
    """A motion that starts and ends at rest: the second difference of a displacement."""
    noise = np.fft.rfft(np.random.default_rng(seed).normal(size=n))
    f, s = np.fft.rfftfreq(n, dt), np.maximum(np.arange(n) / n - 0.1, 0) / 0.9
    moved = np.fft.irfft(noise * f**2 / (0.01 + f**4) / (1 + (f / 5) ** 2), n) * np.sin(np.pi * s**0.7) ** 3
    acc = np.diff(moved, 2, prepend=0, append=0)
    return 300 * acc / abs(acc).max()


def record(seed, name="NS", **changes):
    meta = {"path": f"quake{seed}.{name}", "vertical": name == "UD"}
    return Record(quake(seed), DT, name, meta)._replace(**changes)


def pairs(count):
    return [(record(2 * i), record(2 * i + 1, "EW")) for i in range(count)]


def psa(acc, periods=PERIODS):
    return np.array([js.measures.pseudo_acceleration(row, DT, periods) for row in np.atleast_2d(acc)])


def worst_sa(acc, factor=1.0):
    spectra = [js.measures.response_spectrum(row, DT, PERIODS).sa for row in np.atleast_2d(acc)]
    return abs(np.array(spectra) / (factor * TARGET.values) - 1).max()


def failed(acc, seed, onset=2.0, recorded=False):
    checks = _acceptance.acceptance(
        *map(np.atleast_2d, (acc, seed)), DT, onset, 2, _acceptance.LIMITS, recorded
    )
    return {check.name for check in checks if not check.passed}


def test_each_check_names_its_own_fault():
    good = quake(2)
    early = np.diff(0.2 * np.exp(-((TIME - 1) ** 2) / 0.08), 2, prepend=0, append=0)[:N] / DT**2
    arch = np.diff(np.sin(np.pi * np.maximum(TIME - 3, 0) / 21) ** 4, 2, prepend=0, append=0)[:N] / DT**2
    spike = 600 * np.convolve(np.isclose(TIME, 9), [-1 / 8] * 4 + [1] + [-1 / 8] * 4, "same")
    assert failed(good, good) == set()
    assert failed(good, np.pad(quake(2, N // 2), (0, N // 2))) == {"duration"}
    assert failed(good + 5 * early, good) == {"onset"}
    assert failed(good + 30 * arch, good) == {"drift"} == failed(good + 0.3 * (TIME > 20), good)
    assert failed(good + spike, good) == {"lopsided"} and not failed(
        good + spike, good + spike, recorded=True
    )
    assert failed([good, good + quake(1)], [good, quake(1)]) == {"correlation"}


@given(st.integers(0, 1000), st.floats(1e-3, 1e3), st.sampled_from([0.005, 0.02]))
def test_the_checks_do_not_depend_on_scale_or_sign(seed, factor, dt):
    acc, old = quake(seed, dt=dt)[None], quake(seed + 1, dt=dt)[None]
    one, other = (
        _acceptance.acceptance(x, old, dt, 3, 2, _acceptance.LIMITS, True) for x in (acc, -factor * acc)
    )
    np.testing.assert_allclose([c.value for c in one], [c.value for c in other], atol=1e-9)
    moved = cumulative_trapezoid(acc, dx=dt, initial=0)
    np.testing.assert_allclose(host_integral(acc, dt), moved, atol=1e-9)


def test_scaling_picks_the_record_with_the_targets_shape_and_finds_its_factor():
    records = [record(i) for i in range(4)]
    target = Target(PERIODS, 2.5 * psa(records[2].acc)[0])
    suite = design_suite(target, records, method="scale", count=2)
    np.testing.assert_allclose(suite.acc[0], 2.5 * records[2].acc, rtol=1e-4, atol=1e-4)
    assert np.log(psa(suite.acc[1]) / target.values).mean() == pytest.approx(0, abs=1e-4)
    ranking = pd.DataFrame(suite.candidates)
    assert list(ranking.outcome) == ["motion 0", "motion 1", "not needed", "not needed"]
    assert ranking.seed[0] == "quake2.NS" and len(pd.DataFrame(suite.fit)) == 2

    weak = records[2]._replace(acc=records[2].acc / 10)
    suite = design_suite(target, [weak, records[0]], method="scale", count=1, limits={"factor": 10})
    assert suite.candidates["outcome"] == ["failed: factor", "motion 0"]


@pytest.mark.parametrize("period", [0.2, 4.0])
def test_ringing_outside_the_band_fails(monkeypatch, period):
    seed = quake(2) * np.exp(np.log(TARGET.values / psa(quake(2))).mean())
    ringing = spectrum(period) / 2 * np.sin(2 * np.pi * TIME / period) * np.sin(np.pi * TIME / 24) ** 2
    for share in (0, 1):
        matched = (seed + share * ringing)[None]
        monkeypatch.setattr("jaxseis.workflows._design._fitting._matched", lambda *_, acc=matched: acc)
        assert ("beyond" in design_suite(TARGET, record(2, acc=seed)).motions[0].failures) == share


def test_one_factor_scales_a_pair_and_its_vertical():
    three = (*pairs(1)[0], record(7, "UD"))
    suite = design_suite(TARGET, [three], method="scale", components=3)
    factor = np.exp(np.log(TARGET.values / np.sqrt(psa([r.acc for r in three[:2]]).prod(0))).mean())
    np.testing.assert_allclose(suite.acc[0], [factor * r.acc for r in three], rtol=1e-4, atol=1e-4)
    assert np.isnan(suite.spectra(vertical=True)["target (gal)"]).all() and "RotD" not in suite.report()


def test_asce7_counts_the_pairs_and_the_adjustment_is_the_least_that_passes():
    options = {"method": "scale", "components": 2, "limits": {"correlation": 1}}
    target, periods = TARGET._replace(percentile=100), np.geomspace(0.2, 2, 101)
    few = design_suite(target, pairs(10), rules=Rules("asce7", 1.0), **options)
    assert not few.meets_rules and few.rules["result"][0] == "FAIL" and "unverified" in few.rules["source"]
    suite = design_suite(target, pairs(11), rules=Rules("asce7", 1.0, adjust=True), **options)
    mean = np.mean([js.measures.rotd(*acc, DT, periods, percentile=100) for acc in suite.acc], 0) / spectrum(
        periods
    )
    assert suite.meets_rules and suite.settings["adjustment"] > 1
    assert 1 <= min(mean.min() / 0.9, mean.mean()) < 1.003


def test_the_warning_about_scale_factors_includes_the_adjustment():
    rules = Rules("eurocode8", 1.0, adjust=True)
    suite = design_suite(TARGET.scaled(20), record(0), method="scale", rules=rules)
    assert suite.settings["adjustment"] > 1.01
    assert any(f"the most extreme is {suite.fit['scale factor'][0]:.3g})" in text for text in suite.warnings)


def test_eurocode8_checks_the_count_the_mean_pga_and_the_mean_spectrum():
    records, periods = [record(i) for i in range(3)], np.geomspace(0.2, 2, 101)
    suite = design_suite(TARGET.scaled(1.5), records, method="none", rules=Rules("eurocode8", 1.0))
    lowest = 100 * (psa(suite.acc, periods).mean(0) / (1.5 * spectrum(periods))).min()
    assert suite.rules["result"][:2] == ["pass", "FAIL"] and suite.rules["required"][1] == "at least 360 gal"
    assert suite.rules["found"][1] == "300 gal" and float(
        suite.rules["found"][2].split()[0]
    ) == pytest.approx(lowest, abs=0.1)
    assert any("adjust = true" in warning for warning in suite.warnings)


@pytest.mark.parametrize(("under", "result"), [(9, "pass"), (10, "FAIL")])
def test_the_nrc_allows_nine_adjacent_points_under_the_target(under, result):
    periods = np.geomspace(0.2, 2, 101)
    values = psa(quake(0), periods)[0] / np.where(
        abs(np.arange(101) - 40 - (under - 1) / 2) < under / 2, 0.95, 1.1
    )
    target = Target(PERIODS, np.interp(PERIODS, periods, values), curve=(periods, values))
    rules = design_suite(target, record(0), method="none", rules=Rules("nrc", band=(0.2, 2))).rules
    found = dict(zip(rules["rule"], zip(rules["found"], rules["result"], strict=True), strict=True))
    assert found["adjacent frequencies under the target"] == (str(under), result)
    assert found["each spectrum over its target, highest"] == ("110 %", "pass")
    assert found["frequencies compared"][1] == "FAIL" and found["power spectral density"][1] == "not checked"


def test_records_are_resampled_freed_of_drift_and_matched():
    coarse = record(0, acc=quake(0, N // 2, 0.04)[:600] + 0.5, dt=0.04)
    short = record(1, acc=np.pad(quake(1, 350), (1800, 0)))
    suite = design_suite(ABSOLUTE, [coarse, short], dt=DT)
    assert [re.search("drift|resampled", note)[0] for note in suite.notes[:2]] == ["drift", "resampled"]
    assert suite.converged[0] and suite.motions[1].acc.shape[1] > 2600 and suite.acc.shape[0] == 2
    assert worst_sa(suite.acc[0]) < 0.05
    assert "drift" not in suite.motions[0].failures


def test_a_record_is_resampled_only_where_the_band_needs_it():
    from jaxseis.workflows._design._records import record_seed

    coarse = (record(0, dt=0.02),)
    seeds = [record_seed(coarse, np.array([t, 2]), "wavelet", None, 0, None) for t in (0.2, 0.1, 0.03)]
    assert [seed.dt for seed in seeds] == [0.02, 0.01, 0.005] and "Nyquist frequency of 25 Hz" in seeds[
        2
    ].notes[1]
    np.testing.assert_allclose(seeds[1].acc[0, ::2], coarse[0].acc, atol=0.01)


def test_random_seeds_that_fail_are_replaced_and_do_not_depend_on_the_count():
    suite = design_suite(ABSOLUTE, NOISE, count=4, limits={"lopsided": 1.08})
    assert suite.accepted.all() and "replaced" in suite.notes[0] and not suite.acc[:, TIME <= 1].any()
    assert (np.exp(abs(np.log(suite.acc.max(1) / -suite.acc.min(1)))) <= 1.08).all()
    assert worst_sa(suite.acc) < 0.05
    np.testing.assert_array_equal(
        design_suite(ABSOLUTE, NOISE, count=2, limits={"lopsided": 1.08}).acc, suite.acc[:2]
    )


def test_a_pair_meets_rotd100_and_its_vertical_its_own_target():
    suite = design_suite(
        TARGET._replace(percentile=100), NOISE, count=1, components=3, vertical=ABSOLUTE.scaled(0.5)
    )
    first, second, up = suite.acc[0]
    assert suite.accepted.all() and worst_sa(up, 0.5) < 0.05
    assert abs(js.measures.rotd(first, second, DT, PERIODS, percentile=100) / TARGET.values - 1).max() < 0.05


def test_no_jax_setting_changes_what_a_seed_draws():
    def draw():
        target = Target(PERIODS, [spectrum(PERIODS)], [0.05])
        return _random.envelope_seeds(NOISE, (target, None), 1, DT, 7).draw(3, 1).acc

    usual = draw()
    with jax.enable_x64(True), jax.default_prng_impl("rbg"), jax.threefry_partitionable(False):
        np.testing.assert_allclose(draw(), usual, atol=1e-4 * abs(usual).max())


@pytest.mark.parametrize(
    ("values", "error", "message"),
    [
        (
            np.minimum(3224 * WIDE[1:] ** (2 / 3), 1750),
            0.5,
            r"needs a PGA.*Start the band in \[target\] at 0.09",
        ),
        (
            spectrum(WIDE[1:]) * np.where(abs(WIDE[1:] - 1) < 0.05, 0.3, 1),
            0.5,
            r"near (0.9|1).* more steeply",
        ),
        (spectrum(WIDE[1:]), 0.02, r"tolerance = \["),
        (spectrum(WIDE[1:]) * [[1], [0.2]], 0.2, "2 dampings"),
    ],
)
def test_a_target_that_cannot_be_met_gets_its_cause(values, error, message):
    values, band = np.atleast_2d(values), np.ones(400, bool)
    comparison = Comparison(
        "H1", (0,), np.array([0.05]), WIDE[1:], band, values, values, values * (1 + error)
    )
    motion = Motion("a", np.zeros((1, 2)), np.zeros((1, 2)), 0.002, 0, np.ones(1), (comparison,), False, ())
    assert re.search(message, _advice.unmet_target([motion]))


@pytest.mark.parametrize(
    ("seeds", "options", "message"),
    [
        ([record(0, "UD")], {}, "quake0.UD is a vertical.*--components 3"),
        ([(record(0), record(1, "UD"))], {"components": 2}, "is a vertical"),
        ([(record(0), record(1, "EW", dt=0.02))], {"components": 2}, "different time steps.*--resample 0.01"),
        ([(record(0), record(0))], {"components": 2}, "both horizontals"),
        ([record(0)], {"components": 2}, "no second horizontal"),
        (pairs(1), {"components": 3}, "no vertical"),
        ([record(0, acc=np.zeros(N))], {}, "silent"),
        ([], {}, "no record"),
        ([record(0)], {"seed": 1}, "seed is for random motions"),
        ([record(0)], {"dt": 0.2}, "Nyquist"),
        ([record(0)], {"limits": {"drifts": 1}}, "the checks are duration"),
        ([record(0)], {"rules": Rules("asce7", 1.0)}, "RotD100 of pairs"),
        ([record(0)], {"rules": Rules("eurocode8")}, "need period"),
        ([record(0)], {"rules": Rules("eurocode8", 15.0)}, "does not cover"),
        (NOISE, {"pad": 1}, "pad is for records"),
        (NOISE, {"method": "wavelets"}, "'wavelet', 'fourier', 'scale', 'none'"),
        (NOISE._replace(duration=8.0), {}, "raise duration"),
    ],
)
def test_bad_input(seeds, options, message):
    with pytest.raises(ValueError, match=message):
        design_suite(TARGET, seeds, **options)


def test_the_report_is_self_contained_and_keeps_names_as_text():
    name = '<img src=x onerror="alert(1)">&amp;'
    seeds = [record(0, meta={"path": name}), record(1, acc=burst(N) + 1)]
    options = {"method": "none", "count": 2, "rules": Rules("eurocode8", 1.0), "inputs": {name: {name: name}}}
    tags, text = [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, attrs):
            tags.append(tag)
            assert not {"src", "href", "onerror"} & dict(attrs).keys()

        def handle_data(self, data):
            text.append(data)

    Page().feed(design_suite(TARGET._replace(name=name), seeds, **options).report(name))
    assert not {"img", "script", "link"} & set(tags) and tags.count("svg") == 1 + 2 * 5
    assert "".join(text).count(name) >= 6 and "1 of 2 motions are accepted." in text


@given(st.integers(0, 100), st.integers(2, 9000))
def test_thinning_a_line_keeps_its_peaks(seed, n):
    y = np.random.default_rng(seed).normal(size=n)
    x, kept = _svg._thinned(_svg.Line(np.arange(n), y, ""), 300)
    assert (kept.min(), kept.max(), x[0], x[-1]) == (y.min(), y.max(), 0, n - 1) and len(x) < 1000
