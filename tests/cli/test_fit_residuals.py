import numpy as np
import pytest

import jaxseis as js
from tests.gmm.published import NEW_ZEALAND, new_zealand

EVENTS, EACH = 12, 8


@pytest.fixture(scope="module")
def flatfile():
    """Records with a known bias, event terms and errors. PSA at 1 s is missing for the last two events."""
    rng = np.random.default_rng(0)
    magnitude, rjb = np.repeat(rng.uniform(5, 7.5, EVENTS), EACH), rng.uniform(1, 150, EVENTS * EACH)
    total = 0.3 + np.repeat(rng.normal(0, 0.4, EVENTS), EACH) + rng.normal(0, 0.5, EVENTS * EACH)
    observed = np.asarray(js.gmm.bssa14([0, 1.0], magnitude, rjb=rjb, vs30=400.0).median).T * np.exp(total)
    observed[1, -2 * EACH :] = np.nan
    columns = {
        "EQID": np.repeat(np.arange(EVENTS), EACH),
        "M": magnitude,
        "Rjb (km)": rjb,
        "Rake": np.full(rjb.size, -999),
    }
    return columns | {"PGA (g)": observed[0] / js.units.G, "T1.000S (gal)": observed[1]}, total.reshape(
        EVENTS, EACH
    )


def test_a_balanced_flatfile_gives_the_closed_form(flatfile):
    columns, totals = flatfile
    found = js.workflows.flatfile_residuals(columns, "bssa14", fixed={"vs30": 400.0})
    assert found.converged and found.summary["events"] == [EVENTS, EVENTS - 2]
    for i, total in enumerate((totals, totals[:-2])):
        within = total.var(axis=1, ddof=1).mean()
        expected = [total.mean(), np.sqrt(total.mean(axis=1).var() - within / EACH), np.sqrt(within)]
        np.testing.assert_allclose(
            [found.summary[name][i] for name in ("bias", "tau", "phi")], expected, rtol=2e-3
        )
    np.testing.assert_allclose(found.residuals["total"][: totals.size], totals.ravel(), atol=1e-5)


@pytest.fixture
def path(flatfile, tmp_path):
    js.io.write_table(tmp_path / "flatfile.csv", flatfile[0])
    return tmp_path / "flatfile.csv"


def test_the_command_writes_tables_and_a_picture(cli, path, tmp_path):
    code, out, _ = cli(
        "fit", "residuals", path, "--gmm", "bssa14", "--set", "vs30=400", "--out", tmp_path / "out"
    )
    assert code == 0 and "event = EQID, magnitude = M, rjb = Rjb" in out
    assert sorted(p.name for p in (tmp_path / "out").iterdir()) == [
        "residuals.csv",
        "residuals.png",
        "summary.csv",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "--column must name the column of vs30"),
        (("--set", "vs30=400", "--gmm", "zhao06"), "column of rrup"),
        (("--set", "vs30=400", "--set", "region=mars"), "region must be one of"),
        (("--set", "z14=100"), "bssa14 has no input 'z14'"),
        (("--set", "vs30=400", "--where", "M>9"), "--where leaves no record"),
        (("--set", "vs30=400", "--measures", "M"), "must be named like pga"),
        (("--set", "vs30=400", "--units", "m/s2"), "PGA is in g"),
    ],
)
def test_bad_input(cli, path, options, message):
    code, _, err = cli("fit", "residuals", path, "--gmm", "bssa14", *options)
    assert code == 1 and message in err


def test_the_new_zealand_records(data):
    np.testing.assert_allclose(new_zealand(data.parent / "gmm"), list(NEW_ZEALAND.values()), atol=0.0055)
