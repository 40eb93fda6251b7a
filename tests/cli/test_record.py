import argparse

import pytest

import jaxseis as js
from jaxseis.cli._record import add_record_options, read_one
from tests.helpers import burst


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_offset_warns_until_it_is_removed(tmp_path):
    parser = argparse.ArgumentParser()
    add_record_options(parser)
    js.io.write(tmp_path / "a.csv", js.io.Record(burst() + 20, 0.01, "NS", {}))
    with pytest.warns(UserWarning, match="--remove-mean"):
        assert read_one(tmp_path / "a.csv", parser.parse_args([])).acc.mean() > 19
    assert abs(read_one(tmp_path / "a.csv", parser.parse_args(["--remove-mean"])).acc.mean()) < 1e-9
