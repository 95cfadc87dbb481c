import bz2
import gzip
import io
import json
import zipfile
from datetime import date, datetime

import pandas as pd
import pytest
import xlwt

from tasks.ingest.containers import delimited
from tests.ingest_support import notes, read, reasons, refusal, values, workbook

HEADER = ["issuer", "date", "rating"]
ROWS = [["007", "2020-01-15", "AA-"], ["Société, SA", "2021-11-30", "B"], ["NA", "2021-12-01", "D"]]
FRAME = pd.DataFrame(ROWS, columns=HEADER)
CSV = FRAME.to_csv(index=False)


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


TYPED = FRAME.assign(date=pd.to_datetime(FRAME["date"]))
FORMS = {
    **{f"delimiter {d!r}": FRAME.to_csv(index=False, sep=d) for d in ",;\t| "},
    **{e: CSV.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    **{f"line end {end!r}": CSV.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n", "\n\n")},
    "one stray byte": ("Qualité,à,début\n" + CSV).encode().replace("té,".encode(), b"t\xe9,"),
    "no last line end": CSV.rstrip(),
    "excel hint": "sep=;\n" + FRAME.to_csv(index=False, sep=";"),
    "titles and footers": f"Rating history, by date\n,,\n{CSV}\nSource: our desk, 2024\nTotal,,\n",
    "padded": CSV.replace("issuer,date,rating", " ISSUER , Date ,Rating\u00a0").replace(
        ",2", ", 2"
    ),
    "trailing delimiters": CSV.replace("\n", ",,\n"),
    "protected zeros": CSV.replace("007", '="007"'),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "zip": zipped(**{"a.csv": CSV, "README.txt": "x", "__MACOSX/._a.csv": "\0"}),
    "parquet": TYPED.to_parquet(),
    "zoned parquet": TYPED.assign(date=TYPED["date"].dt.tz_localize("Asia/Tokyo")).to_parquet(),
    "json lines": "\n".join(json.dumps(row) for row in FRAME.to_dict("records")),
    "json array": FRAME.to_json(orient="records"),
    "second sheet": workbook({"About": [["Our ratings"]], "Data": [[], HEADER, *ROWS]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_data_saved_any_way_gives_the_same_rows(form):
    reading = read("ratings", FORMS[form])
    assert values(reading, "issuer_id", "date", "rating") == list(map(tuple, ROWS))
    assert not reading.quarantine["faulty"].any()


def test_a_guessed_code_page_is_a_warning_that_sources_settles():
    content = "id,date,rating\nŁódź,2020-01-15,A\n".encode("cp1250")
    assert notes(read("ratings", content))["encoding"].status == "warning"
    assert values(read("ratings", content, encoding="cp1250"), "issuer_id") == ["Łódź"]


@pytest.mark.parametrize("block_bytes", [1, 40, 1 << 20])
def test_lines_are_right_across_blocks_and_a_stray_quote_costs_one_row(monkeypatch, block_bytes):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", block_bytes)
    reading = read(
        "ratings",
        'id,date,rating\n"two\nlines",2020-01-15,A\n\n"stray,2020-01-15,A\nb,2020-01-15,A\n'
        "c,2020-01-15,A,extra\nid,date,rating\nd,2020-01-15,A\ne,2020-0",
    )
    assert values(reading, "issuer_id", "source_line") == [("two\nlines", 2), ("b", 6), ("d", 9)]
    assert reasons(reading) == {
        5: "unclosed quote or damaged line",
        7: "more cells than the header",
        8: "title, footer or repeated header",
        10: "last line is cut off",
    }


def test_a_cut_off_json_line_is_set_aside():
    assert reasons(read("ratings", FORMS["json lines"][:-9])) == {3: "last line is cut off"}


def test_a_workbook_is_read_as_it_is_displayed():
    rows = [["date", "ticker", "5Y (%)"], [datetime(2024, 3, 4, 17), 42, 0.0125]]
    reading = read("quotes", workbook({"s": rows}, {"B2": "00000", "C2": "0.00%"}))
    assert values(reading, "date", "entity", "spread_bp") == [("2024-03-04", "00042", 125)]


def test_two_tables_in_one_file_are_a_question():
    book = workbook({"Old": [HEADER, ROWS[0]], "New": [HEADER, [1, date(2022, 1, 3), "C"]]})
    assert 'sheet = "<choose one>"  # "Old" or "New"' in refusal("ratings", book)
    assert values(read("ratings", book, sheet="New"), "issuer_id") == ["1"]
    assert '"Old", "New"' in refusal("ratings", book, sheet="Newer")
    archive = zipped(a=CSV, b=CSV)
    assert 'member = "<choose one>"  # "a" or "b"' in refusal("ratings", archive)
    assert read("ratings", archive, member="b").rows_kept == 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (FORMS["gzip"][:-12], "cut off"),
        (FORMS["parquet"][:-12], "cut off"),
        (FORMS["second sheet"][:-200], "cut off"),
        (b"\xd0\xcf\x11\xe0 and no more", "damaged"),
        (b"<html><body>Sign in</body></html>", "HTML"),
        (b"%PDF-1.7", "PDF"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"1,2020-01-15,A\n", "columns.issuer_id"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_understood_names_the_cause(content, cause):
    assert cause in refusal("ratings", content)


@pytest.mark.parametrize(
    ("content", "limit", "value"),
    [
        (CSV * 100, "max_file_mb", 0.001),
        (gzip.compress(CSV.encode() * 100), "max_expanded_mb", 0.001),
        (zipped(a=CSV * 100), "max_expanded_mb", 0.001),
        (CSV, "max_columns", 2),
        (CSV, "max_cells", 11),
        (CSV, "max_cell_characters", 10),
        (CSV + '"' + "x" * 200_000, "max_cell_characters", 40_000),
        (FORMS["parquet"], "max_columns", 2),
    ],
    ids=range(8),
)
def test_past_a_limit_the_refusal_names_it(content, limit, value):
    assert f"limits.{limit}" in refusal("ratings", content, settings={"limits": {limit: value}})


def test_one_far_cell_does_not_make_us_lay_out_a_whole_sheet():
    source = zipfile.ZipFile(io.BytesIO(workbook({"s": [HEADER, ROWS[0]]})))
    parts = {n: source.read(n).replace(b'r="C2"', b'r="ZZ1048576"') for n in source.namelist()}
    assert "limits.max_cells" in refusal("ratings", zipped(**parts))


def test_an_xls_cell_is_read_as_it_is_shown():
    book, stream = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Notes").write(0, 0, "See the next sheet")
    sheet = book.add_sheet("Quotes")
    cells = {"Issuer": (7, "000"), "Date": (date(2024, 3, 14), "D-MMM-YY"), "5Y (%)": (0.09, "0%")}
    for column, (header, (value, shown)) in enumerate(cells.items()):
        sheet.write(0, column, header)
        sheet.write(1, column, value, xlwt.easyxf(num_format_str=shown))
    book.save(stream)
    reading = read("quotes", stream.getvalue())
    assert values(reading, "entity", "date", "spread_bp") == [("007", "2024-03-14", 900)]
    assert "number_formats" not in notes(reading)
