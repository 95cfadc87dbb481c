"""Transition matrices as heat maps, over a year and over any shorter step that was counted."""

from migratrix.scales import DEFAULT
from schemas.terms import span
from tasks.report.blocks import (
    Block,
    Choice,
    Columns,
    Section,
    choice_by,
    data_table,
    risk_premium_notice,
    with_model,
)
from tasks.report.charts import heat_map
from tasks.report.loan_books import prepayment_notice, step_years
from tasks.report.published import Published
from tasks.report.rows import Rows


def section(run: Published) -> Section | None:
    if not run.has("transition_matrices"):
        return None
    cells = run.rows("transition_matrices")
    cells = cells.take(cells["horizon_years"] <= 1).where(scenario="base")
    cells = cells.take(cells["from_rating"] != DEFAULT)

    def segment(name: str, rows: Rows) -> list[Block]:
        rows = rows.where(horizon_years=(1.0, step_years(run, name)))
        methods = choice_by("Method", with_model(rows), "model", _by_horizon)
        return [*risk_premium_notice(name), *prepayment_notice(run, name), methods]

    return Section(
        "Matrices",
        "The chance of moving from one grade to another, withdrawals removed. "
        "Shading is logarithmic, so that rare moves show. Hover over a cell for its interval.",
        [choice_by("Segment", cells, "segment", segment)],
    )


def _by_horizon(model: str, cells: Rows) -> list[Block]:
    spans = {
        span(years): _matrix(model, rows, years)
        for years, rows in cells.by("horizon_years").items()
    }
    return [Choice("Period", spans)] if len(spans) > 1 else next(iter(spans.values()))


def _matrix(model: str, cells: Rows, years: float) -> list[Block]:
    has_interval = cells.is_filled("lower")
    interval = (100 * cells["lower"], 100 * cells["upper"]) if has_interval else None
    period = "One-year" if years == 1 else f"{12 * years:g}-month"
    chart = heat_map(
        f"{period} matrix, {model}", cells, 100 * cells["probability"], interval=interval
    )
    defaults = cells.where(to_rating=DEFAULT)
    columns: Columns = {"from_rating": "From", "probability": (f"{period} PD", ".4%")}
    if has_interval:
        columns |= {"lower": ("Lower", ".4%"), "upper": ("Upper", ".4%")}
    return [chart, data_table("Default column", defaults, columns)] if defaults else [chart]
