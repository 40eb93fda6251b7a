import jaxseis as js


def test_every_example_opens(cli, tmp_path):
    assert cli("examples", "--out", tmp_path)[0] == 0
    [record] = js.io.read(tmp_path / "record.AT2")
    assert 100 < js.measures.pga(record.acc) < 300
    assert len(js.io.read_profile(tmp_path / "profile.csv").vs) > 1
    code, _, err = cli("examples", "--out", tmp_path)
    assert code == 1 and "--force" in err
