import pandas as pd
import pytest

from flows.cli.check import check_file
from flows.cli.spreadsheet_text import inert_text
from schemas.errors import InputError
from schemas.settings import Settings


def test_records_go_to_standard_output_and_all_else_to_standard_error(tmp_path, capsys):
    path = tmp_path / "eod.csv"
    path.write_text("date,ticker,5Y\n2024-03-04,=1+1,85\nsoon,B,90\n")
    check_file(path, "quotes", Settings())
    out, err = capsys.readouterr()
    assert out.splitlines()[1].startswith("2024-03-04,'=1+1|||,5,'=1+1,")
    assert "2 rows read = 1 kept + 0 merged + 1 set aside" in err
    assert "unreadable date (line 3)" in err
    assert '[[sources]]\nmatch = "eod.csv"\nunits.spread = "bp"' in err
    assert list(tmp_path.iterdir()) == [path]


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        check_file(tmp_path / "absent.csv", "quotes", Settings())


def test_formulas_become_text_and_negative_numbers_stay_numbers():
    frame = pd.DataFrame({"=h": ["=A1", " @x", "-2+3", "-1.5e-3", "BBB-", None], "n": -1.5})
    assert inert_text(frame).to_csv(index=False).splitlines() == [
        "'=h,n",
        "'=A1,-1.5",
        "' @x,-1.5",
        "'-2+3,-1.5",
        "-1.5e-3,-1.5",
        "BBB-,-1.5",
        ",-1.5",
    ]
