import pytest

from jaxseis.cli._periods import read_periods


def test_the_limit_holds_for_a_list_and_for_a_table(tmp_path):
    values = [str(i) for i in range(1, 5002)]
    (tmp_path / "periods.csv").write_text("\n".join(["period", *values]))
    for text in (",".join(values), str(tmp_path / "periods.csv")):
        with pytest.raises(ValueError, match="may hold 5000 periods, but holds 5001"):
            read_periods(text)
