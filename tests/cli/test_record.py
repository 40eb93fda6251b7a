import argparse

import pytest

from jaxseis.cli._record import add_record_options, read_one
from tests import formats


def test_a_component_is_chosen_by_name_or_number(tmp_path):
    (tmp_path / "a.V2").write_text(formats.csmip())
    parser = argparse.ArgumentParser()
    add_record_options(parser)

    def chosen(*args):
        return read_one(tmp_path / "a.V2", parser.parse_args(args)).component

    assert [chosen("--component", name) for name in ("90", "up", "1")] == ["090", "UP", "360"]
    with pytest.raises(ValueError, match="360, 090, UP: choose one with --component"):
        chosen()
    with pytest.raises(ValueError, match="no component 'NS'"):
        chosen("--component", "NS")
