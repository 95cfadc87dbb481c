"""Whether a matrix holds counts, fractions or percent, and whether its rows add up."""

import re

import numpy as np
import pandas as pd

from migratrix.scales import WITHDRAWN
from tasks.ingest.headers import english
from tasks.ingest.layouts.matrix_cells import COUNT, MatrixCells
from tasks.ingest.ledger import ROW
from tasks.ingest.origin import quoted
from tasks.ingest.table import FileTable
from tasks.ingest.values.units import SIZES, stated_unit

_LOOSEST_SUM = 0.03
_MOST_PLACES = 6
_OF_MONEY = re.compile(r"\b(amounts?|balances?|exposures?|ead|volumen?|thousands|millions|t?eur)\b")
_OF_COUNTS = re.compile(r"\b(counts?|numbers?|anzahl)\b")


def unit_of(table: FileTable, cells: pd.DataFrame, found: MatrixCells) -> str:
    if not np.isnan(found.sign_size):
        return "percent" if found.sign_size == SIZES["percent"] else "bp"
    if stated := stated_unit(table, "probability", main=True):
        if stated not in (*SIZES, "counts"):
            raise table.origin.refusal(f'units = "{stated}" does not suit a matrix.')
        return stated
    rows = pd.factorize(cells["matrix"].to_numpy() + cells["from_rating"].to_numpy())[0]
    totals = np.bincount(rows, cells["value"])
    sized = (totals[rows] == cells["size"].to_numpy())[totals[rows] > 0].all()
    totals = pd.Series(totals[totals > 0])
    if totals.empty:
        raise table.origin.refusal("every cell of the matrix is zero. Export it again.")
    whole = bool((cells["value"] % 1 == 0).all())
    counted = "count" in table.used or sized
    # Whole percentages with the withdrawals left out would pass for counts.
    like_percent = totals.between(70, 103).all() or totals.between(97, 103).mean() > 0.5
    shares = like_percent or (totals == 1).all() or totals.between(9990, 10010).all()
    steps = np.diff(cells["value"])[np.diff(rows) == 0]
    if (steps >= 0).all() and (steps > 0).sum() > 5:
        raise table.origin.refusal(
            "every row rises from left to right, so its cells seem to be running totals. Give "
            "each cell's own share."
        )
    if whole and (counted or not shares):
        unit, reason = "counts", "they are whole numbers"
    else:
        typical = totals.median()
        unit = "decimal" if typical < 10 else "percent" if typical < 1000 else "bp"
        reason = f"a typical row sums to {typical:.6g}"
    spoken = "fractions" if unit == "decimal" else unit
    message = f"The cells were read as {spoken}, since {reason}."
    table.origin.note("units:probability", message, setting=f'units = "{unit}"')
    return unit


def with_probabilities(table: FileTable, cells: pd.DataFrame, unit: str) -> pd.DataFrame:
    starts = pd.factorize(cells["from_rating"])[0]
    if unit == "counts":
        totals = np.bincount(starts, cells["value"])[starts]
        cells = cells.assign(probability=cells["value"] / np.where(totals, totals, 1))
        said = english(f"{table.title} {table.headers[0]}")
        money = _OF_MONEY.search(said) and not _OF_COUNTS.search(said)
        if money and COUNT.name not in table.used and not table.source.peek("units"):
            message = (
                "Its title speaks of amounts, which give shares but no intervals. If the cells "
                'count issuers, add units = "counts" under [[sources]].'
            )
            table.origin.note("units:probability", message)
            return cells.assign(count=np.nan)
        return cells.assign(count=cells["value"])
    half_digit = 0.5 * 10.0 ** -_places(cells) * SIZES[unit]
    cells = cells.assign(probability=(cells["value"] * SIZES[unit]).round(15))
    totals = np.bincount(starts, cells["probability"])
    tolerance = min(cells["label"].nunique() * half_digit, _LOOSEST_SUM) + 1e-9
    wrong = (totals > 0) & (np.abs(totals - 1) > tolerance)
    off = cells.iloc[np.unique(starts, return_index=True)[1][wrong]].assign(total=totals[wrong])
    if table.source.missing_mass and (off["total"] < 1).all():
        rest = off.assign(to_rating=WITHDRAWN, probability=1 - off["total"])
        cells = pd.concat([cells, rest.drop(columns="total")], ignore_index=True)
    elif len(off):
        raise _bad_sum(table, cells, off, unit)
    counts = cells["probability"] * cells["size"].where(cells["size"] >= 0)
    if ((counts - counts.round()).abs() <= half_digit * cells["size"] + 1e-9).all():
        counts = counts.round()
    return cells.assign(count=counts if counts.notna().all() else np.nan)


def _places(cells: pd.DataFrame) -> int:
    """The decimal places that the matrix was rounded to, even if saved as 87.0 or 87.739999999."""
    values = cells["value"].dropna().to_numpy()
    exact = (n for n in range(_MOST_PLACES) if np.allclose(values, values.round(n), 1e-7, 0))
    places = next(exact, _MOST_PLACES)
    # Fractions are seldom rounded to tenths: there the zeros that were printed count.
    return places if values.max() > 1 else max(places, min(int(cells["decimals"].max()), 2))


def _bad_sum(table: FileTable, cells: pd.DataFrame, off: pd.DataFrame, unit: str) -> Exception:
    first = off.iloc[0]
    problem = (
        f"the row {quoted(first['from_rating'])} sums to {first['total'] / SIZES[unit]:.6g}, not "
        f"{1 / SIZES[unit]:g}, which is more than rounding explains. Correct it."
    )
    setting = ""
    if cells.groupby("to_rating")["probability"].sum().sub(1).abs().median() < 1e-3 < len(off) - 1:
        problem += " If the starting ratings are across the top, transpose the matrix."
    elif len(off) > 1 and (off["total"] < 1).all() and WITHDRAWN not in set(cells["to_rating"]):
        problem += " Or was the column of withdrawals left out?"
        setting = 'missing_mass = "withdrawn"'
    if (cells["value"] % 1 == 0).all():
        problem += ' If the cells are counts, add units = "counts" under [[sources]].'
    line = table.ledger.lines[int(first[ROW])]
    return table.origin.refusal(problem, place=f"line {line}", setting=setting)
