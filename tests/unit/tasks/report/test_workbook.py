import io
from datetime import datetime

import openpyxl
import pandas as pd

from tasks.report import workbook


def test_text_stays_text_and_numbers_stay_numbers():
    names = ["=1+1", "{=1+1}", "@SUM(A1)", "https://example.invalid", "007"]
    rows = pd.DataFrame(
        {
            "entity": names,
            "quote_date": pd.Timestamp("2024-01-02"),
            "rmse_bp": [-1.5, None, 1, 2, 3],
        }
    )
    sheet = openpyxl.load_workbook(
        io.BytesIO(workbook({"cds_models": rows}, {"as_of": "2024-01-02"}))
    )["cds_models"]
    written = [(cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"][1:]]
    assert written == [(name, "s", None) for name in names]
    assert sheet["B2"].value == datetime(2024, 1, 2)
    assert [cell.value for cell in sheet["C"]] == ["rmse_bp", -1.5, None, 1, 2, 3]


def test_a_held_or_simulated_result_says_so():
    settings = {"outputs": {"label": "Simulated data"}}
    manifest = {"as_of": "2024-01-02", "settings": settings, "held": ["A PD jumped."]}
    about = dict(openpyxl.load_workbook(io.BytesIO(workbook({}, manifest)))["about"].values)
    assert about["label"] == "Simulated data"
    assert about["status"].startswith("Held back")
    assert "A PD jumped." in about["held"]
