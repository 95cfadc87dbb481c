"""Sheets of xlsx, xls, xlsb and ods workbooks, with cells as a person would see them."""

import io
from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from zipfile import ZipFile

import numpy as np

from schemas.errors import InputError
from tasks.ingest.containers.sheet_details import CELL_COST, PERCENT, Place, sheet_details
from tasks.ingest.grid import Cells, Grid
from tasks.ingest.origin import Origin, quoted
from tasks.ingest.questions import toml_text


def workbook_grids(content: bytes, origin: Origin, archive: ZipFile | None) -> list[Grid]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        visible = [
            sheet.name
            for sheet in workbook.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible
        ]
        grids = []
        for name in _chosen_sheets(workbook.sheet_names, visible, origin):
            details = sheet_details(content, archive, name, origin)
            sheet = workbook.get_sheet_by_name(name)
            values = sheet.to_python(skip_empty_area=False)
            origin.require_shape(len(values), len(values[0]) if values else 0, cell_cost=CELL_COST)
            rows = [
                [_shown(cell, details.formats.get((r, c), "")) for c, cell in enumerate(row)]
                for r, row in enumerate(values)
            ]
            if details.errors:
                _restore_errors(rows, details.errors)
            if merged := sheet.merged_cell_ranges or details.merged:
                _fill_merged(rows, merged)
            columns = [Cells.of(column) for column in zip(*rows, strict=True)]
            lines, label = np.arange(1, len(rows) + 1), f"sheet = {toml_text(name)}"
            grids.append(Grid(columns, lines, label, from_1904=details.from_1904))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise origin.refusal(
            f"this workbook is cut off, damaged or protected by a password ({quoted(error, 100)}). "
            "Save it again, without a password."
        ) from error
    return grids


def _restore_errors(rows: list[list[str]], errors: Mapping[Place, str]) -> None:
    """One at the sheet's edge may lie outside the area that calamine gives."""
    width = max([len(rows[0]) if rows else 0, *(c + 1 for _, c in errors)])
    rows += [[] for _ in range(len(rows), max(r + 1 for r, _ in errors))]
    for row in rows:
        row += [""] * (width - len(row))
    for (r, c), text in errors.items():
        rows[r][c] = text


def _fill_merged(rows: list[list[str]], ranges: Iterable[tuple[Place, Place]]) -> None:
    """A merged cell fills its range, unless it is alone on its line or in its column: a caption."""
    filled = [sum(map(bool, row)) for row in rows]
    in_column = [sum(map(bool, column)) for column in zip(*rows, strict=True)]
    for (top, left), (bottom, right) in ranges:
        alone = min(sum(filled[top : bottom + 1]), sum(in_column[left : right + 1])) < 2
        if not alone:
            for row in rows[top : bottom + 1]:
                row[left : right + 1] = [rows[top][left]] * len(row[left : right + 1])


def _chosen_sheets(names: list[str], visible: list[str], origin: Origin) -> list[str]:
    wanted = origin.source.sheet
    if wanted is None:
        return visible or names
    chosen = [name for name in names if name.strip().lower() == str(wanted).strip().lower()]
    if isinstance(wanted, int) and not chosen:
        chosen = names[wanted - 1 : wanted]
    if not chosen:
        raise origin.refusal(
            f"it has no sheet {quoted(wanted)}, only {', '.join(map(quoted, names))}. "
            "Correct sheet under [[sources]]."
        )
    return chosen


def _shown(cell: object, number_format: str) -> str:
    if isinstance(cell, datetime):
        return cell.date().isoformat()
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return str(cell)
    if number_format == PERCENT:
        return f"{Decimal(f'{cell:.15g}').scaleb(2):f}%"
    return f"{cell:.15g}".zfill(len(number_format))
