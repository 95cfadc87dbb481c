"""The simulated migration matrix, its Monte Carlo error, and what drives it."""

from functools import partial

import numpy as np

from migratrix.scales import DEFAULT
from tasks.report.blocks import Block, Chart, Columns, Section, choice_by, data_table, paragraph
from tasks.report.charts import Axis, colour, heat_map, line, nth_line, points, xy_chart
from tasks.report.published import Published
from tasks.report.rows import Rows
from tasks.report.sections.rating_curves import largest_market_first

_PATHS_DRAWN = 7


def section(run: Published) -> Section | None:
    if not run.has("simulated_matrices"):
        return None
    cells = largest_market_first(run, run.rows("simulated_matrices"))
    return Section(
        "Stochastic generator",
        "Migration when downgrades and defaults speed up and slow down with a default intensity "
        "fitted to CDS quotes. Only the reference rating is matched to the market; the others keep "
        "history's proportions to it.",
        [choice_by("Market", cells, "segment", partial(_market, run))],
    )


def _market(run: Published, segment: str, cells: Rows) -> list[Block]:
    longest = cells["horizon_years"].max()
    cells = cells.take(cells["from_rating"] != DEFAULT).where(horizon_years=(1.0, longest))
    cells = cells.assign(horizon=[f"{years:g}-year" for years in cells["horizon_years"]])
    blocks: list[Block] = [
        *paragraph(run.notes(stage="stochastic_generator", segment=segment)),
        choice_by("Simulated horizon", cells, "horizon", _matrix),
    ]
    if reference := run.rows("reference_curves", segment=segment):
        rating = reference["rating"][0]
        paths = run.rows("rating_paths", segment=segment, opening_rating=rating)
        states = cells.distinct("to_rating")
        blocks += [_reference(reference), _paths(paths, states, longest)]
    return blocks


def _matrix(horizon: str, cells: Rows) -> list[Block]:
    percent, margin = 100 * cells["probability"], 196 * cells["std_error"]
    interval = (percent - margin).clip(min=0), (percent + margin).clip(max=100)
    caption = "Hover over a cell for its 95% Monte Carlo interval."
    columns: Columns = {
        "from_rating": "From",
        "probability": ("PD", ".4%"),
        "std_error": ("Monte Carlo error", ".4%"),
    }
    return [
        heat_map(f"Simulated {horizon} matrix", cells, percent, interval=interval, caption=caption),
        data_table(f"Simulated {horizon} PD", cells.where(to_rating=DEFAULT), columns),
    ]


def _reference(rows: Rows) -> Chart:
    traces = [
        points("Median quote", rows["tenor_years"], rows["market_spread_bp"], colour(6)),
        line("CIR intensity", rows["tenor_years"], rows["model_spread_bp"], colour(0)),
    ]
    title = f"The reference curve, {rows['rating'][0]}"
    return xy_chart(title, traces, Axis("Tenor (years)"), Axis("Spread (bp)"))


def _paths(paths: Rows, states: list[str], years: float) -> Chart:
    traces = []
    for number, rows in paths.take(paths["path"] <= _PATHS_DRAWN).by("path").items():
        times = np.repeat([*rows["time_years"], years], 2)[1:-1]
        traces.append(nth_line(number - 1, f"Path {number}", times, np.repeat(rows["rating"], 2)))
    axes = Axis("Time (years)"), Axis("Rating", "category")
    caption = "Paths in the same rating lie on one another."
    chart = xy_chart("The first simulated paths", traces, *axes, caption=caption)
    chart.figure["layout"]["yaxis"] |= {
        "categoryarray": states[::-1],
        "range": [-0.5, len(states) - 0.5],
    }
    return chart
