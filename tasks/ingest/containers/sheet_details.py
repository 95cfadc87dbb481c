"""What calamine drops: number formats, error cells (it gives them as empty) and the calendar."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from struct import unpack_from
from xml.etree import ElementTree
from zipfile import ZipFile

from tasks.ingest.grid import SHEET_ERROR
from tasks.ingest.origin import Origin

CELL_COST = 10  # a sheet is held in memory far less compactly than text
_FILLED_CELL = re.compile(
    rb'<(?:\w+:)?c(?=[^>]* r="([A-Z]+)(\d+)")(?=(?:[^>]* s="(\d+)")?) [^>/]*>'
)
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c(?=[^>]* t="e")(?=[^>]* r="([A-Z]+)(\d+)") [^>/]*>(.*?)</(?:\w+:)?c>', re.S
)
# A program that writes formulas leaves them without a value until a spreadsheet opens the file.
_BARE_FORMULA = re.compile(
    rb'<c(?![^>]* t="str")(?=[^>]* r="([A-Z]+)(\d+)") [^>/]*>'
    rb"<f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>"
)
_RECORD = re.compile(rb"([\x80-\xff]?[\x00-\x7f])([\x80-\xff]{0,3}[\x00-\x7f])")
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
PERCENT = "%"

Place = tuple[int, int]  # row and column, from zero


@dataclass
class SheetDetails:
    formats: dict[Place, str] = field(default_factory=dict)  # a percentage, or 000000 for an id
    errors: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # where calamine has none
    from_1904: bool = False


def sheet_details(
    content: bytes, archive: ZipFile | None, sheet: str, origin: Origin
) -> SheetDetails:
    if archive and "xl/workbook.xml" in archive.namelist():
        return _of_xlsx(archive, sheet, origin)
    if archive and "xl/workbook.bin" in archive.namelist():
        return _of_xlsb(archive, sheet, origin)
    if archive and "content.xml" in archive.namelist():
        return _of_ods(archive, sheet, origin)
    with suppress(Exception):  # xlrd refuses some files that calamine can read
        return _of_xls(content, sheet)
    origin.note(
        "number_formats",
        "Only its cells' values can be read, so 1.2% is seen as 0.012, an id shown as 007 as 7, "
        "and an error cell as empty. Save it as xlsx.",
        "warning",
    )
    return SheetDetails()


def _error(text: str) -> str:
    """As text, #N/A is a vendor's word for no value. As an error, it is a failed look-up."""
    return text if re.match(SHEET_ERROR, text) else "#N/A!" if text == "#N/A" else "#ERROR!"


def _of_xls(content: bytes, name: str) -> SheetDetails:
    import xlrd

    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True}
    with xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options) as book:
        codes = {key: _telling(item.format_str or "") for key, item in book.format_map.items()}
        styles = [codes.get(style.format_key, "") for style in book.xf_list]
        details = SheetDetails(from_1904=book.datemode == 1)
        for r, row in enumerate(book.sheet_by_name(name).get_rows()):
            for c, cell in enumerate(row):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    details.errors[r, c] = _error(xlrd.error_text_from_code.get(cell.value, ""))
                elif styles[cell.xf_index]:
                    details.formats[r, c] = styles[cell.xf_index]
        return details


def _of_xlsx(archive: ZipFile, sheet: str, origin: Origin) -> SheetDetails:
    """Also refuses a sheet too large to lay out."""
    styles, xml = _telling_styles(archive), archive.read(_sheet_path(archive, sheet))
    calendar = re.search(rb"""date1904=["'](1|true)""", archive.read("xl/workbook.xml"))
    details, height, width = SheetDetails(from_1904=bool(calendar)), 0, 0
    columns: dict[bytes, int] = {}
    for cell in _FILLED_CELL.finditer(xml):
        letters, row, style = cell.groups()
        if letters not in columns:
            columns[letters] = sum(26**i * (c - 64) for i, c in enumerate(letters[::-1])) - 1
            width = max(width, columns[letters] + 1)
        height = max(height, int(row))
        if style in styles:
            details.formats[int(row) - 1, columns[letters]] = styles[style]
    origin.require_shape(height, width, cell_cost=CELL_COST)
    for letters, row in _BARE_FORMULA.findall(xml) if b"<f" in xml else ():
        details.errors[int(row) - 1, columns[letters]] = "#UNCALCULATED!"
    errors = _ERROR_CELL.findall(xml) if b' t="e"' in xml else []
    for letters, row, inner in errors:
        value = re.search(rb"v>(#[^<]*)<", inner)
        details.errors[int(row) - 1, columns[letters]] = _error(value[1].decode() if value else "")
    if len(errors) < len(re.findall(rb' t="e"[^>/]*>', xml)):
        raise origin.refusal("it has error cells whose place is not given. Mend or clear them.")
    return details


def _of_xlsb(archive: ZipFile, name: str, origin: Origin) -> SheetDetails:
    """The numbers of the records, and the places of their fields, are those of [MS-XLSB]."""
    from xlrd import error_text_from_code

    details, path, row = SheetDetails(), "", 0
    for kind, data in _records(archive, "xl/workbook.bin"):
        if kind == 153:  # BrtWbProp
            details.from_1904 = bool(data[0] & 1)
        elif kind == 156:  # BrtBundleSh
            link = _wide_text(data[8:])
            if _wide_text(data[12 + 2 * len(link) :]) == name:
                path = _linked_path(archive, "xl/_rels/workbook.bin.rels", link)
    codes, styles = {9: PERCENT, 10: PERCENT}, list[str]()
    for kind, data in _records(archive, "xl/styles.bin"):
        if kind == 44:  # BrtFmt
            codes[unpack_from("<H", data)[0]] = _telling(_wide_text(data[2:]))
        elif kind == 617:  # BrtBeginCellXFs: the formats before it are those of named styles
            styles = []
        elif kind == 47:  # BrtXF
            styles.append(codes.get(unpack_from("<H", data, 2)[0], ""))
    height = width = 0
    for kind, data in _records(archive, path):
        if kind == 0:  # BrtRowHdr
            row = unpack_from("<I", data)[0]
        elif kind == 176:  # BrtMergeCell
            top, bottom, left, right = unpack_from("<4I", data)
            details.merged.append(((top, left), (bottom, right)))
        elif 2 <= kind <= 11:  # a cell with a value
            column, style = unpack_from("<IH", data)
            height, width = max(height, row + 1), max(width, column + 1)
            if kind in (3, 11):  # BrtCellError, BrtFmlaError
                details.errors[row, column] = _error(error_text_from_code.get(data[8], ""))
            elif style < len(styles) and styles[style]:
                details.formats[row, column] = styles[style]
    origin.require_shape(height, width, cell_cost=CELL_COST)
    return details


def _records(archive: ZipFile, path: str) -> Iterator[tuple[int, bytes]]:
    """Each begins with its kind and its size, written seven bits to a byte."""
    content, at = archive.read(path) if path in archive.namelist() else b"", 0
    while found := _RECORD.match(content, at):
        kind, size = (sum((b & 127) << 7 * i for i, b in enumerate(x)) for x in found.groups())
        at = found.end() + size
        yield kind, content[found.end() : at]


def _wide_text(data: bytes) -> str:
    return data[4 : 4 + 2 * unpack_from("<I", data)[0]].decode("utf-16-le", "replace")


def _of_ods(archive: ZipFile, name: str, origin: Origin) -> SheetDetails:
    def count(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS_TABLE}number-{what}", 1))

    tables = ElementTree.fromstring(archive.read("content.xml")).iter(f"{_ODS_TABLE}table")
    table = next(table for table in tables if table.get(f"{_ODS_TABLE}name") == name)
    details, r = SheetDetails(), 0
    for row in table.iter(f"{_ODS_TABLE}table-row"):
        c, height = 0, count(row, "rows-repeated")
        for cell in row:
            width = count(cell, "columns-repeated")
            last = r + count(cell, "rows-spanned") - 1, c + count(cell, "columns-spanned") - 1
            if last != (r, c):
                details.merged.append(((r, c), last))
            if kinds := {value for key, value in cell.items() if key.endswith("}value-type")}:
                origin.require_shape(r + height, c + width, cell_cost=CELL_COST)
                places = list(product(range(r, r + height), range(c, c + width)))
                if "error" in kinds:
                    details.errors |= dict.fromkeys(places, _error("".join(cell.itertext())))
                elif "percentage" in kinds:
                    details.formats |= dict.fromkeys(places, PERCENT)
            c += width
        r += height
    return details


def _sheet_path(archive: ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    return _linked_path(archive, "xl/_rels/workbook.xml.rels", link)


def _linked_path(archive: ZipFile, index: str, link: str) -> str:
    links = ElementTree.fromstring(archive.read(index))
    target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _telling_styles(archive: ZipFile) -> dict[bytes, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {"9": "0%", "10": "0.00%"} | {
        item.get("numFmtId", ""): item.get("formatCode", "")
        for item in root.iterfind("{*}numFmts/{*}numFmt")
    }
    styles = {
        str(position).encode(): _telling(codes.get(style.get("numFmtId", ""), ""))
        for position, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    }
    return {position: code for position, code in styles.items() if code}


def _telling(code: str) -> str:
    """Empty for a format that leaves the meaning alone."""
    code = re.sub(r'"[^"]*"|[\\_*].', "", code)
    if PERCENT in code:
        return PERCENT
    return code if re.fullmatch("0{2,30}", code) else ""
