import json

import pytest

from jaxseis import io
from jaxseis.stochastic import RationalSpectrum, RecordFit

MODEL = RationalSpectrum(83.3, 4.27, 3.724, -0.0126, 1.009, 0.0778)
FIT = RecordFit(MODEL, -1.5, 0.4, True, MODEL, 0.1, 0.0)


def test_a_model_comes_back_and_is_not_overwritten(tmp_path):
    io.write_model(tmp_path / "model.json", FIT, 0.005, 6000, band=(0.2, 25))
    assert (
        io.read_model(tmp_path / "model.json")
        == io.read_model(tmp_path)
        == (MODEL, -1.5, (0.2, 25), 0.005, 6000)
    )
    with pytest.raises(FileExistsError):
        io.write_model(tmp_path / "model.json", FIT, 0.01, 100)
    io.write_model(tmp_path / "model.json", FIT._replace(converged=False), 0.01, 100, force=True)
    with pytest.warns(UserWarning, match="did not converge"):
        assert io.read_model(tmp_path).band == (0.1, 10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "upgrade"),
        ({"format": "jaxseis-attenuation"}, "not a jaxseis-model file"),
        ({"model": {"peak_rms": 1}}, "must have the keys"),
        ({"model": MODEL._replace(peak_time=-1)._asdict()}, "peak_time must be positive"),
        ({"model": MODEL._replace(frequency=None)._asdict()}, "frequency must hold real numbers"),
        ({"band": [10, 1]}, "band must"),
        ({"dt": "fast"}, "dt must"),
        ({"n": ...}, "lacks the key 'n'"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, change, message):
    path = tmp_path / "model.json"
    io.write_model(path, FIT, 0.01, 100)
    path.write_text(
        json.dumps({k: v for k, v in (json.loads(path.read_text()) | change).items() if v is not ...})
    )
    with pytest.raises(io.FormatError, match=message):
        io.read_model(path)
