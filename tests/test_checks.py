"""Arrays pass to and from NumPy without surprises."""

from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest

import jaxseis as js
from jaxseis import _checks

pytestmark = pytest.mark.filterwarnings("error")
SAMPLES = np.array([1, -3, 2, 0], np.float32)


@pytest.mark.parametrize(
    "acc",
    [
        SAMPLES.tolist(),
        SAMPLES.astype(int),
        SAMPLES.astype(">f8"),
        SAMPLES.astype(np.float16),
        np.repeat(SAMPLES, 2)[::2],
        np.ma.masked_invalid(SAMPLES),
        pd.Series(SAMPLES),
        pd.Series(SAMPLES, dtype="Float64"),
    ],
    ids=["list", "int", "big-endian", "half", "strided", "masked", "series", "nullable"],
)
def test_any_real_array_is_taken_and_left_as_it_is(acc):
    velocity = js.signal.velocity(acc, 2.0)
    assert velocity.dtype == np.float32
    assert np.from_dlpack(velocity).tolist() == np.asarray(velocity).tolist() == [0, -2, -3, -1]
    assert list(acc) == [1, -3, 2, 0]


def test_precision_follows_the_record(x64):
    for acc, dtype in ((SAMPLES, "float32"), ([SAMPLES, SAMPLES], "float32"), (SAMPLES.tolist(), "float64")):
        assert js.signal.velocity(acc, np.float64(0.01)).dtype == dtype


def test_masked_samples_and_text_are_refused():
    with pytest.raises(ValueError, match="masked"):
        js.measures.pga(np.ma.masked_less(SAMPLES, 0))
    with pytest.raises(ValueError, match="real numbers"):
        js.measures.pga(["1", "2"])


def test_a_traced_bad_value_spoils_the_gradient_too():
    assert np.isnan(jax.grad(lambda dt: js.signal.displacement(SAMPLES, dt)[-1])(-0.01))


@pytest.mark.parametrize(
    ("call", "old", "new"),
    [
        (partial(js.calibration.minimize, abs, 1.0), "max_steps", "max_iterations"),
        (partial(js.calibration.least_squares, abs, 1.0), "max_steps", "max_iterations"),
        (partial(js.design.match, np.arange(64.0), 0.1, [1.0], [1.0]), "iterations", "max_iterations"),
        (partial(js.uncertainty.monte_carlo, None, abs, 1.0, 1.0), "chunk", "chunk_size"),
    ],
)
def test_an_argument_has_its_name_and_its_older_one_but_not_both_at_once(call, old, new):
    for name in (old, new):
        with pytest.raises(ValueError, match=f"^{name} must be at least 1"):
            call(**{name: 0})
    for value in (50, 120):  # The released defaults count as given too.
        with pytest.raises(ValueError, match=f"pass only {new}"):
            call(**{old: value, new: 5})


def test_a_table_with_time_down_its_rows_is_refused():
    frame = pytest.importorskip("pandas").DataFrame({"ns": [1.0, -4.0, 2.0], "ew": [0.0, 1.0, 3.0]})
    with pytest.raises(ValueError, match=r"3 rows and 2 columns.*to_numpy\(\)\.T"):
        _checks.record(frame)
    np.testing.assert_array_equal(_checks.record(frame.T), frame.to_numpy().T)
    np.testing.assert_array_equal(_checks.record(frame["ew"]), [0, 1, 3])
