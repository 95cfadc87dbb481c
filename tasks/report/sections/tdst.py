"""TDST's parameters and residuals."""

import numpy as np

from tasks.migration_rows import ModelKey
from tasks.report.blocks import (
    Block,
    Columns,
    Section,
    choice_by,
    data_table,
    paragraph,
    with_model,
)
from tasks.report.charts import Axis, colour, heat_map, points, xy_chart
from tasks.report.loan_books import prepayment_notice
from tasks.report.published import Published
from tasks.report.rows import Rows
from tasks.report.sections.embeddings import error_map

_CHECKS = ("converged", "pd_errors", "at_bound", "no_downgrades", "empty_grades")


def section(run: Published) -> Section | None:
    parameters = run.rows("model_parameters", method=("tdst", "tdst_interpolated"))
    if not parameters:
        return None

    def forms(segment: str, rows: Rows) -> list[Block]:
        fits = choice_by("Form", rows, "model", lambda model, one: _fit(run, model, one))
        return [*prepayment_notice(run, segment), fits]

    return Section(
        "TDST",
        "Ratings move one grade at a time, on a clock that sometimes leaps ahead. A few rates then "
        "explain the whole matrix, and give a chance to moves too rare to have been seen.",
        [choice_by("Segment", with_model(parameters), "segment", forms)],
    )


def _fit(run: Published, model: str, parameters: Rows) -> list[Block]:
    labels = {name: parameters[name][0] for name in ("segment", "method", "variant")}
    key = ModelKey(**labels)
    notes = run.notes(stage="tdst", segment=key.segment, check=tuple(map(key.check, _CHECKS)))
    blocks = paragraph([note.removeprefix(f"{model}: ") for note in notes])
    blocks.append(_rates(parameters, run.grades(key.segment)))
    if cells := run.rows("embedding_residuals", **labels):
        blocks.append(_residuals(model, cells))
    columns: Columns = {
        "name": "Parameter",
        "value": ("Estimate", ".4g"),
        "std_error": ("Standard error", ".2g"),
        "lower": ("Lower", ".4g"),
        "upper": ("Upper", ".4g"),
    }
    caption = (
        "The smaller beta, the longer the clock's leaps; the larger gamma, the more of them are "
        "short. Standard errors and intervals need counts."
    )
    return [*blocks, data_table("Parameters", parameters, columns, caption=caption, folded=True)]


def _rates(parameters: Rows, grades: list[str]) -> Block:
    by_name = {name: place for place, name in enumerate(parameters["name"])}
    traces = []
    # Downgrades first: they alone have every grade, and so they set the order of the axis.
    for index, kind in enumerate(("downgrade", "upgrade", "jump")):
        if movers := [grade for grade in grades if f"{kind}_{grade}" in by_name]:
            rows = parameters.take([by_name[f"{kind}_{grade}"] for grade in movers])
            interval = (rows["lower"], rows["upper"]) if np.isfinite(rows["lower"]).any() else None
            traces.append(points(kind, movers, rows["value"], colour(index), interval=interval))
    return xy_chart(
        "Rates of moving one grade",
        traces,
        Axis("From rating", "category"),
        Axis("Rate (per year of the model's clock)", "log"),
    )


def _residuals(model: str, cells: Rows) -> Block:
    if np.isnan(cells["standardised_residual"]).all():
        return error_map(model, cells)
    return heat_map(
        f"Observed less {model}, in standard deviations",
        cells,
        cells["standardised_residual"],
        unit="s.d.",
        signed=True,
        caption="Beyond about 3, the gap is more than sampling noise among independent issuers.",
    )
