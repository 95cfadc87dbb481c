"""The main tables as an Excel workbook."""

import io
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from tasks.report.overview import concerns_of, verdict_on
from tasks.report.provision_tables import summaries
from tasks.report.published import Published

_SHEET_ROWS = 1_048_575  # Excel's limit, less the headings
_SHEET_NAME_LENGTH = 28  # Excel allows 31, and a continued sheet adds its number
# Hundreds of thousands of rows that nobody reads in a spreadsheet.
_LEFT_OUT = ("cds_fits", "cds_parameters", "cds_survival")
_PREPAYMENT = "It competes with default in exit_curves and the losses. Other sheets censor it."
_FIRST = (
    "pd_curves",
    "exit_curves",
    "transition_matrices",
    "generators",
    "transition_counts",
    "diagnostics",
)


def workbook(tables: Mapping[str, pd.DataFrame], manifest: Mapping[str, Any]) -> bytes:
    """A sheet for each table that has rows; of the matrices, those of up to a year."""
    import xlsxwriter

    content = io.BytesIO()
    # Users' text must stay text, whatever it begins with.
    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with xlsxwriter.Workbook(content, {**options, "default_date_format": "yyyy-mm-dd"}) as book:
        bold = book.add_format({"bold": True})
        run = Published(tables, manifest)
        for name, rows in [("about", _about(run)), *summaries(run).items(), *_sheets(tables)]:
            _fill(book.add_worksheet(name), rows, bold)
    return content.getvalue()


def _about(run: Published) -> pd.DataFrame:
    """A workbook travels without its report, so it carries the verdict too."""
    concerns = concerns_of(run)
    lines = [
        ("as of", run.manifest["as_of"]),
        ("label", run.setting("outputs", "label")),
        ("status", verdict_on(concerns)[1]),
        ("prepayment", _PREPAYMENT * run.has("exit_curves")),
        *((concern.status, f"{concern.subject} {concern.message}".strip()) for concern in concerns),
    ]
    return pd.DataFrame([line for line in lines if line[1]], columns=["item", "text"])


def _sheets(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, pd.DataFrame]]:
    for name in dict.fromkeys((*_FIRST, *tables)):
        if name not in tables or name in _LEFT_OUT:
            continue
        rows = tables[name]
        if name == "transition_matrices":
            rows = rows[rows["horizon_years"] <= 1]
        for part, start in enumerate(range(0, len(rows), _SHEET_ROWS), start=1):
            sheet = name[:_SHEET_NAME_LENGTH] + (f" {part}" if part > 1 else "")
            yield sheet, rows.iloc[start : start + _SHEET_ROWS]


def _fill(sheet: Any, rows: pd.DataFrame, bold: Any) -> None:
    # write() would take text such as {=1+1} for an array formula.
    sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
    for column, name in enumerate(rows.columns):
        sheet.set_column(column, column, max(12, len(name) + 3))
    sheet.write_row(0, 0, rows.columns, bold)
    cells = rows.astype(object).where(rows.notna(), None)
    for row, values in enumerate(cells.to_numpy().tolist(), start=1):
        sheet.write_row(row, 0, values)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), len(rows.columns) - 1)
