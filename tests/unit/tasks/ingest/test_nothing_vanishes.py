"""Error cells, merged cells, the 1904 calendar, and folders of parquet."""

import io
import struct
import zipfile
from datetime import UTC, date, datetime

import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
import xlsxwriter
import xlwt

from flows.cli.check import check_file
from schemas.settings import Settings
from tasks.store.intake import take_in
from tasks.store.lake import Lake, read_original
from tasks.store.workspace import Workspace
from tests.ingest_support import read, reasons, refusal, values, workbook

DAY = "2025-08-01"
MATRIX = [["From", "A", "B", "D"], ["A", 90, 9, 1], ["B", 10, 80, "#REF!"]]


def xlsx(rows, merged=(), from_1904=False):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"date_1904": from_1904, "in_memory": True}) as book:
        sheet, day = book.add_worksheet(), book.add_format({"num_format": "yyyy-mm-dd"})
        for top, bottom, left, right in merged:
            sheet.merge_range(top, left, bottom, right, "")
        for r, c, cell in _cells(rows):
            if str(cell).startswith("#"):
                sheet.write_formula(r, c, "=1/0", None, cell)
            else:
                sheet.write(r, c, cell, day if isinstance(cell, date) else None)
    return stream.getvalue()


def xls(rows, merged=(), from_1904=False):
    book, stream = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("S", cell_overwrite_ok=True)
    for corners in merged:
        sheet.merge(*corners)
    for r, c, cell in _cells(rows):
        if str(cell).startswith("#"):
            sheet.row(r).set_cell_error(c, cell if cell != "#N/A" else "#N/A!")
        else:
            style = xlwt.easyxf(num_format_str="yyyy-mm-dd" if isinstance(cell, date) else None)
            sheet.write(r, c, cell, style)
    book.save(stream)
    return stream.getvalue()


def xlsb(rows, merged=(), from_1904=False):
    """No library writes it, so this follows [MS-XLSB]. Dates are bare serial numbers."""

    def record(kind, data=b""):
        head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*head, len(data)]) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    cells = b""
    for r, row in enumerate(rows):
        cells += record(0, struct.pack("<I13x", r))
        for c, cell in enumerate(row):
            place = struct.pack("<II", c, 0)
            if isinstance(cell, date):
                cell = (cell - (date(1904, 1, 1) if from_1904 else date(1899, 12, 30))).days
            if cell in ("#REF!", "#N/A", "#DIV/0!"):
                cells += record(3, place + bytes([{"#REF!": 23, "#N/A": 42, "#DIV/0!": 7}[cell]]))
            elif isinstance(cell, str) and cell.endswith("%"):
                cells += record(5, struct.pack("<IId", c, 1, float(cell[:-1]) / 100))
            elif isinstance(cell, str):
                cells += record(6, place + wide(cell))
            elif cell is not None:
                cells += record(5, place + struct.pack("<d", cell))
    size = record(148, struct.pack("<4I", 0, len(rows) - 1, 0, max(map(len, rows)) - 1))
    ranges = b"".join(record(176, struct.pack("<4I", *span)) for span in merged)
    formats = b"".join(record(47, struct.pack("<HH12x", 0, code)) for code in (0, 10))
    parts = {
        "xl/workbook.bin": record(153, struct.pack("<I8x", from_1904))
        + record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Data"))
        + record(144)
        + record(132),
        "xl/_rels/workbook.bin.rels": '<Relationships><Relationship Id="rId1" '
        'Target="worksheets/sheet1.bin"/></Relationships>',
        "xl/styles.bin": record(617, struct.pack("<I", 2)) + formats,
        "xl/worksheets/sheet1.bin": size + record(145) + cells + record(146) + ranges,
    }
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return stream.getvalue()


def _cells(rows):
    return [(r, c, x) for r, row in enumerate(rows) for c, x in enumerate(row) if x is not None]


both_workbooks = pytest.mark.parametrize("book", [xlsx, xls, xlsb])


@both_workbooks
@pytest.mark.parametrize("error", ["#REF!", "#N/A"])
def test_an_error_cell_is_never_a_zero(book, error):
    assert error in refusal("matrices", book([*MATRIX[:2], ["B", 10, 80, error]]))


def test_a_formula_that_was_never_calculated_is_no_blank():
    rows = [*MATRIX[:2], ["B", 10, 80, "=100-B3-C3"]]
    assert "#UNCALCULATED!" in refusal("matrices", workbook({"S": rows}))


@pytest.mark.parametrize("error", ["#VALUE!", "#BEZUG!", "#¡REF!", "Err:502"])
def test_an_error_costs_its_row_only_where_the_row_cannot_do_without_it(error):
    rows = [
        "ticker,tier,sector,1Y,5Y",
        f"{error},SNRFOR,Energy,45bp,90bp",
        f"B,{error},Energy,45bp,90bp",
        f"C,SNRFOR,{error},45bp,90bp",
        f"D,SNRFOR,Energy,{error},90bp",
    ]
    reading = read("quotes", "\n".join(rows), date=DAY)
    expected = [("C", "", 1), ("C", "", 5), ("D", "Energy", 5)]
    assert values(reading, "entity", "sector", "tenor_years") == expected
    assert reasons(reading) == dict.fromkeys([2, 3, 4, 5], "spreadsheet error")
    ratings = read("ratings", f"id,date,rating\n{error},{DAY},A\n1,{DAY},B\n")
    assert values(ratings, "issuer_id") == ["1"]


@both_workbooks
def test_a_merged_cell_fills_its_range_but_a_title_stays_a_title(book):
    rows = [
        ["Closing levels"],
        ["Ccy", "Ticker", "Date", "5Y"],
        ["EUR", "A", DAY, "120bp"],
        [None, "B", DAY, "80bp"],
        ["USD", "C", DAY, "60bp"],
        ["Prepared by the desk"],
    ]
    reading = read("quotes", book(rows, [(0, 0, 0, 3), (2, 3, 0, 0), (5, 5, 0, 3)]))
    assert values(reading, "entity", "currency") == [("A", "EUR"), ("B", "EUR"), ("C", "USD")]
    assert not reading.quarantine["faulty"].any()


def test_merged_captions_around_a_matrix_change_nothing():
    rows = [[None, None, "To"], [None, None, "A", "B", "D"]]
    rows += [["From", "A", 90, 9, 1], [None, "B", 10, 80, 10]]
    reading = read("matrices", xlsx(rows, [(0, 0, 2, 4), (2, 3, 0, 0)]))
    assert values(reading, "probability") == [0.9, 0.09, 0.01, 0.1, 0.8, 0.1]


@both_workbooks
@pytest.mark.parametrize("day", [44408, date(2025, 8, 1)])
def test_the_1904_calendar(book, day):
    content = book([["Date", "Ticker", "5Y"], [day, "A", "120bp"]], from_1904=True)
    assert values(read("quotes", content), "date") == [DAY]


def test_an_open_document_sheet_keeps_its_errors_and_merged_cells():
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    def cell(text, more=""):
        opening = f'<table:table-cell office:value-type="string" {more}>'
        return f"{opening}<text:p>{text}</text:p></table:table-cell>"

    error = cell("#DIV/0!", 'office:string-value="" calcext:value-type="error"')
    rows = row(*map(cell, ["Ccy", "Ticker", "5Y"]))
    rows += row(cell("EUR", 'table:number-rows-spanned="2"'), cell("A"), error)
    rows += row("<table:covered-table-cell/>", cell("B"), cell("80bp"))
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><table:table table:name="S">{rows}</table:table>'
            "</office:document-content>",
        )
    reading = read("quotes", stream.getvalue(), date=DAY)
    assert values(reading, "entity", "currency") == [("B", "EUR")]
    assert reasons(reading) == {2: "spreadsheet error"}


def test_a_parquet_timestamp_has_the_date_of_its_own_zone():
    late = pa.array([datetime(2025, 7, 31, 23, tzinfo=UTC)], pa.timestamp("s", "Asia/Tokyo"))
    stream = io.BytesIO()
    parquet.write_table(pa.table({"date": late, "ticker": ["A"], "5Y": ["80bp"]}), stream)
    assert values(read("quotes", stream.getvalue()), "date") == [DAY]


def partitioned(folder):
    table = pa.table(
        {
            "Date": [DAY] * 3,
            "Ticker": ["A/B", "C", "C"],
            "Tier": [None, "SNRFOR", "SUBLT2"],
            "5Y": [120, 100, 250],
        }
    )
    parquet.write_to_dataset(table, folder, ["Ticker", "Tier"])
    (folder / "_SUCCESS").touch()
    return [("A/B", "", 120), ("C", "SNRFOR", 100), ("C", "SUBLT2", 250)]


@pytest.mark.parametrize("within", ["export", ""])
def test_partitioned_parquet_is_read_with_its_folder_columns(tmp_path, within):
    workspace = Workspace(tmp_path)
    expected = partitioned(workspace.inbox / "quotes" / within)
    sources = [{"match": "*.parquet", "currency": "EUR", "units": "bp"}]
    settings = Settings.model_validate({"inbox": {"settle_seconds": 0}, "sources": sources})
    files = take_in(workspace, settings).files
    assert len(files) == (1 if within else 2)
    rows = [Lake(workspace, settings).rows(file) for file in files]
    columns = ["entity", "tier", "spread_bp"]
    assert [row for part in rows for row in part[columns].itertuples(False, None)] == expected
    assert {*rows[0]["currency"]} == {"EUR"}
    archived = workspace.original(files[0].sha256).read_bytes()
    workspace.original(files[0].sha256).unlink()
    assert read_original(workspace, files[0].name, files[0].sha256) == archived


def test_a_new_partition_is_a_change_and_check_reads_the_folder(tmp_path, capsys):
    workspace, settings = Workspace(tmp_path), Settings(inbox={"settle_seconds": 0})
    partitioned(folder := workspace.inbox / "quotes" / "export")
    before = take_in(workspace, settings).files[0]
    more = pa.table({"Date": [DAY], "Ticker": ["E"], "Tier": ["SNRFOR"], "1Y": [70]})
    parquet.write_to_dataset(more, folder, ["Ticker", "Tier"])
    after = take_in(workspace, settings).files[0]
    assert (before.counts["rows_kept"], after.counts["rows_kept"]) == (3, 4)
    check_file(folder, "quotes", settings)
    assert f"{DAY},E|SNRFOR||,1," in capsys.readouterr().out


def test_a_binary_workbook_shows_its_percentages():
    rows = [["date", "default rate"], [2001, "0.2%"], [2002, "0.1%"]]
    assert values(read("cycle", xlsb(rows)), "default_rate") == [0.002, 0.001]
