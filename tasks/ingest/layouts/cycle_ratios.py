"""The downgrade:upgrade ratios of a supplied cycle: as stated, or from counts."""

import re

import numpy as np
import pandas as pd

from tasks.ingest.grid import Cells, Mask, Numbers
from tasks.ingest.headers import Role, squashed
from tasks.ingest.questions import choice
from tasks.ingest.table import FileTable
from tasks.ingest.values.numbers import read_numbers

RATIO = Role(
    "downgrade_upgrade_ratio", "downgradeupgraderatio duratio ratio", like="down.*up|up.*down"
)
UPGRADES = Role("upgrades", "upgrades upgraded upgraderate up", like="upgrades", unlike="down")
DOWNGRADES = Role(
    "downgrades", "downgrades downgraded downgraderate down", like="downgrades", unlike="upgrade"
)
_INFINITE = r"(?i)^\+?(inf|infinite|infinity|∞)$"


def read_ratios(table: FileTable, pools: Numbers) -> Numbers | None:
    """None for a file of default rates alone. Counts are added up over the rows of a pool.

    A ratio is missing only where the file says that nobody was upgraded. A blank says nothing.
    """
    column = table.find(RATIO)
    ratios = _stated_ratios(table, column) if column else np.full(len(table), np.nan)
    if not column or np.isnan(ratios[table.ledger.live]).any():
        down, up = (table.find(role) for role in (DOWNGRADES, UPGRADES))
        if down and up:
            ratios = np.where(
                np.isnan(ratios), _counted_ratios(table, down, up, np.isnan(ratios), pools), ratios
            )
        elif not column:
            message = (
                "It has no ratio of downgrades to upgrades, so it gives a cycle with one factor. "
                "If it has one, set columns.downgrade_upgrade_ratio, or columns.upgrades and "
                "columns.downgrades, under [[sources]]."
            )
            table.origin.note("one_factor", message)
            return None
    table.ledger.set_aside(np.isnan(ratios), "no downgrade:upgrade ratio", column)
    return np.where(ratios < 1e100, ratios, np.nan)


def ask_which_way(table: FileTable, ratios: Numbers, default_rates: Numbers) -> None:
    """Downgrades rise with defaults, so a ratio that falls with them may be upside down."""
    column, rows = table.find(RATIO), table.ledger.live & np.isfinite(ratios + default_rates)
    if column is None or table.stated(RATIO.name) or "down" in squashed(column.header):
        return
    ranks = pd.DataFrame({"ratio": ratios[rows], "rate": default_rates[rows]}).corr("spearman")
    if rows.sum() > 4 and ranks.to_numpy()[0, 1] < -0.3:
        table.origin.ask(
            "it falls as defaults rise. Which way round is it?",
            place=column.place,
            setting=choice(
                f"symbols.{table.reference(column)}",
                ['"upgrade downgrade ratio"', '"downgrade upgrade ratio"'],
            ),
        )


def _stated_ratios(table: FileTable, column: Cells) -> Numbers:
    numbers, infinite = read_numbers(table, column), column.matching(_INFINITE)
    table.ledger.set_aside(numbers.unreadable & ~infinite, "unreadable number", column)
    ratios = np.where(infinite, np.inf, numbers.values)
    table.ledger.set_aside(ratios < 0, "value is out of range", column)
    if table.stated(RATIO.name) or not re.match(
        r"(?!.*down.*up).*up.*down", squashed(column.header)
    ):
        return ratios
    table.origin.note(
        "ratio", f"The ratio in {column.place} is upgrades first, so it was inverted."
    )
    return _quotients(np.ones(len(table)), ratios)


def _counted_ratios(
    table: FileTable, down: Cells, up: Cells, wanted: Mask, pools: Numbers
) -> Numbers:
    counts = [read_numbers(table, column, counts=True) for column in (down, up)]
    for each in counts:
        table.ledger.set_aside(wanted & each.unreadable, "unreadable number", each.cells)
    downgrades, upgrades = (each.values for each in counts)
    counted = (downgrades >= 0) & (upgrades >= 0)
    table.ledger.set_aside(wanted & ~counted, "no count of rating changes")
    downgrades, upgrades = (_totals(table, each, pools) for each in (downgrades, upgrades))
    # Kept without a ratio, a period with no move would pass for one with only downgrades.
    still = wanted & (downgrades + upgrades == 0)
    table.ledger.set_aside(still, "no rating change to give a ratio", faulty=False)
    return _quotients(downgrades, upgrades)


def _totals(table: FileTable, values: Numbers, pools: Numbers) -> Numbers:
    live = pd.Series(values).where(table.ledger.live)
    return np.asarray(live.groupby(pools).transform("sum"), np.float64)


def _quotients(above: Numbers, below: Numbers) -> Numbers:
    with np.errstate(all="ignore"):
        return np.asarray(above / np.abs(below))  # a zero may be signed
