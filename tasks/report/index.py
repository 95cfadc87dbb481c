"""The index page: every published date, and key figures across them."""

import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from tasks.report.blocks import Block, Chart, Choice
from tasks.report.charts import Axis, colour, grade_colours, line, xy_chart
from tasks.report.page import render_page
from tasks.report.published import Published, leading_pds
from tasks.report.rows import AnyTable

# Series name -> date -> value.
Series = dict[str, dict[str, float]]

_DATE = Axis("As-of date", "date")


def key_figures(tables: Mapping[str, AnyTable]) -> dict[str, Any]:
    """The few numbers that the index needs, so that it never has to open a version's tables."""
    run = Published(tables, {})
    statuses = run.rows("diagnostics")["status"].tolist()
    figures: dict[str, Any] = {
        "warnings": statuses.count("warning"),
        "failures": statuses.count("failed"),
    }
    if run.has("pd_curves"):
        one_year = leading_pds(run).where(horizon_years=1.0).by("segment")
        figures["one_year_pd"] = {
            segment: list(map(list, rows.records("rating", "cumulative_pd")))
            for segment, rows in one_year.items()
        }
    if quotes := run.rows("cds_fits", tenor_years=5.0).lookup("curve_id", "market_spread_bp"):
        figures["median_spread_5y_bp"] = statistics.median(quotes.values())
    return figures


def render_index(entries: Sequence[Mapping[str, Any]]) -> str:
    """Each entry has as_of, label, key_figures, and the numbers of its version and held result."""
    entries = sorted(entries, key=lambda entry: str(entry["as_of"]))
    figures = {str(entry["as_of"]): entry["key_figures"] for entry in entries}
    return render_page(
        "index.html",
        entries=entries[::-1],
        label=next((entry["label"] for entry in reversed(entries) if entry["version"]), ""),
        blocks=[*_pd_charts(figures), *_market_and_check_charts(figures)],
        library_folder="assets",
        library_text=None,
    )


def _pd_charts(figures: Mapping[str, Mapping[str, Any]]) -> list[Block]:
    segments: dict[str, Series] = defaultdict(lambda: defaultdict(dict))
    for day, figure in figures.items():
        for segment, grades in figure.get("one_year_pd", {}).items():
            for grade, probability in grades:
                segments[segment][grade][day] = 100 * probability
    axis = Axis("One-year PD (%)", "log")
    charts = {
        segment: [
            _chart(
                "One-year PD, by each date's recommended method",
                series,
                axis,
                grade_colours(list(series)),
            )
        ]
        for segment, series in segments.items()
    }
    return [Choice("Segment", charts)] if charts else []


def _market_and_check_charts(figures: Mapping[str, Mapping[str, Any]]) -> list[Block]:
    def series(name: str) -> dict[str, float]:
        return {day: figure[name] for day, figure in figures.items() if name in figure}

    charts: list[Block] = []
    if spreads := series("median_spread_5y_bp"):
        title, axis = "Median five-year CDS spread, all currencies", Axis("Spread (bp)")
        charts.append(_chart(title, {"median": spreads}, axis, {"median": colour(0)}))
    checks = {name: series(name) for name in ("warnings", "failures")}
    colours = {"warnings": colour(0), "failures": colour(1)}
    return [*charts, _chart("Checks that need attention", checks, Axis("Checks (number)"), colours)]


def _chart(title: str, series: Series, axis: Axis, colours: Mapping[str, str]) -> Chart:
    traces = [line(name, list(by), list(by.values()), colours[name]) for name, by in series.items()]
    return xy_chart(title, traces, _DATE, axis)
