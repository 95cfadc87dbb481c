"""TDST's parameters and residuals."""

import pandas as pd

from tasks.migration_rows import ModelKey, wide
from tasks.report.blocks import Block, Columns, Section, Text, choice_by, data_table, model_names
from tasks.report.charts import Axis, colour, heat_map, points, xy_chart
from tasks.report.loan_books import prepayment_notice
from tasks.report.published import Published
from tasks.report.sections.embeddings import error_map

_CHECKS = ("converged", "pd_errors", "at_bound", "no_downgrades", "empty_grades")


def section(run: Published) -> Section | None:
    parameters = run.rows("model_parameters")
    parameters = parameters[parameters["method"].isin(["tdst", "tdst_interpolated"])]
    if not len(parameters):
        return None

    def forms(segment: str, rows: pd.DataFrame) -> list[Block]:
        fits = choice_by("Form", rows, "model", lambda model, one: _fit(run, model, one))
        return [*prepayment_notice(run, segment), fits]

    return Section(
        "TDST",
        "Ratings move one grade at a time, on a clock that sometimes leaps ahead. A few rates then "
        "explain the whole matrix, and give a chance to moves too rare to have been seen.",
        [choice_by("Segment", parameters.assign(model=model_names), "segment", forms)],
    )


def _fit(run: Published, model: str, parameters: pd.DataFrame) -> list[Block]:
    labels = parameters.iloc[0][["segment", "method", "variant"]].to_dict()
    key = ModelKey(**labels)
    notes = run.rows("diagnostics", stage="tdst", segment=key.segment)
    messages = notes.loc[notes["check"].isin([key.check(name) for name in _CHECKS]), "message"]
    text = " ".join(message.removeprefix(f"{model}: ") for message in messages)
    blocks: list[Block] = [Text(text), _rates(parameters, run.grades(key.segment))]
    if len(cells := run.rows("embedding_residuals", **labels)):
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


def _rates(parameters: pd.DataFrame, grades: list[str]) -> Block:
    by_name = parameters.set_index("name")
    traces = []
    # Downgrades first: they alone have every grade, and so they set the order of the axis.
    for index, kind in enumerate(("downgrade", "upgrade", "jump")):
        if movers := [grade for grade in grades if f"{kind}_{grade}" in by_name.index]:
            rows = by_name.loc[[f"{kind}_{grade}" for grade in movers]]
            interval = (rows["lower"], rows["upper"]) if rows["lower"].notna().any() else None
            traces.append(points(kind, movers, rows["value"], colour(index), interval=interval))
    return xy_chart(
        "Rates of moving one grade",
        traces,
        Axis("From rating", "category"),
        Axis("Rate (per year of the model's clock)", "log"),
    )


def _residuals(model: str, cells: pd.DataFrame) -> Block:
    if cells["standardised_residual"].isna().all():
        return error_map(model, cells)
    return heat_map(
        f"Observed less {model}, in standard deviations",
        wide(cells, "standardised_residual"),
        unit="s.d.",
        signed=True,
        caption="Beyond about 3, the gap is more than sampling noise among independent issuers.",
    )
