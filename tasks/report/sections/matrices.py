"""Transition matrices as heat maps, over a year and over any shorter step that was counted."""

import pandas as pd

from migratrix.scales import DEFAULT
from schemas.terms import span
from tasks.migration_rows import wide
from tasks.report.blocks import (
    Block,
    Choice,
    Columns,
    Section,
    choice_by,
    data_table,
    model_names,
    risk_premium_notice,
)
from tasks.report.charts import heat_map
from tasks.report.loan_books import prepayment_notice, step_years
from tasks.report.published import Published, where


def section(run: Published) -> Section | None:
    if not run.has("transition_matrices"):
        return None
    cells = run.rows("transition_matrices", scenario="base")
    cells = cells[(cells["horizon_years"] <= 1) & (cells["from_rating"] != DEFAULT)]

    def segment(name: str, rows: pd.DataFrame) -> list[Block]:
        rows = rows[rows["horizon_years"].isin([1.0, step_years(run, name)])]
        methods = choice_by("Method", rows.assign(model=model_names), "model", _by_horizon)
        return [*risk_premium_notice(name), *prepayment_notice(run, name), methods]

    return Section(
        "Matrices",
        "The chance of moving from one grade to another, withdrawals removed. "
        "Shading is logarithmic, so that rare moves show. Hover over a cell for its interval.",
        [choice_by("Segment", cells, "segment", segment)],
    )


def _by_horizon(model: str, cells: pd.DataFrame) -> list[Block]:
    spans = {
        span(years): _matrix(model, where(cells, horizon_years=years), years)
        for years in cells["horizon_years"].unique()
    }
    return [Choice("Period", spans)] if len(spans) > 1 else next(iter(spans.values()))


def _matrix(model: str, cells: pd.DataFrame, years: float) -> list[Block]:
    has_interval = cells["lower"].notna().all()
    interval = (100 * wide(cells, "lower"), 100 * wide(cells, "upper")) if has_interval else None
    period = "One-year" if years == 1 else f"{12 * years:g}-month"
    chart = heat_map(
        f"{period} matrix, {model}", 100 * wide(cells, "probability"), interval=interval
    )
    defaults = where(cells, to_rating=DEFAULT)
    columns: Columns = {"from_rating": "From", "probability": (f"{period} PD", ".4%")}
    if has_interval:
        columns |= {"lower": ("Lower", ".4%"), "upper": ("Upper", ".4%")}
    return [chart, data_table("Default column", defaults, columns)] if len(defaults) else [chart]
