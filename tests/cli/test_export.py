import numpy as np
import pytest

import jaxseis as js
from jaxseis.io.stored._run import Run
from tests.helpers import burst

ACC = burst(50, batch=(12,), dtype=np.float32)


@pytest.fixture
def export(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(js.io, "read_run", lambda _: Run(ACC, 0.02, {}), raising=False)
    return lambda *args: cli("export", tmp_path / "run", "--out", tmp_path / "out", *args)


@pytest.mark.parametrize(
    ("form", "extension", "options"),
    [("at2", "AT2", {}), ("csv", "csv", {}), ("opensees", "txt", {"dt": 0.02, "units": "g"})],
)
def test_members_read_back(export, tmp_path, form, extension, options):
    code, out, _ = export("--members", "0,9-11", "--format", form, "--units", "g")
    assert code == 0 and "dt = 0.02 s, in g" in out
    paths = sorted((tmp_path / "out").iterdir())
    assert [path.name for path in paths] == [f"member-{i:02d}.{extension}" for i in (0, 9, 10, 11)]
    batch = js.io.stack([js.io.read(path, **options)[0] for path in paths])
    np.testing.assert_allclose(batch.acc, ACC[[0, 9, 10, 11]], rtol=1e-7)
    assert batch.dt == 0.02
    assert "--force" in export("--members", "1")[2]


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (("--members", "12"), "0-11"),
        (("--members", "a"), "indices"),
        (("--units", "gal"), "AT2 files are in g"),
    ],
)
def test_a_refused_export_leaves_nothing(export, tmp_path, args, message):
    code, _, err = export(*args)
    assert code == 1 and message in err
    assert not list(tmp_path.iterdir())
