"""The embeddings of each observed matrix, side by side."""

import pandas as pd

from migratrix.scales import DEFAULT
from schemas.terms import span
from tasks.migration_rows import ModelKey, wide
from tasks.report.blocks import Block, Section, Text, choice_by, data_table, model_names
from tasks.report.charts import Axis, heat_map, nth_line, points, xy_chart
from tasks.report.loan_books import prepayment_notice
from tasks.report.published import Published

_MODEL = ["segment", "method", "variant"]


def section(run: Published) -> Section | None:
    if not run.has("embedding_distances"):
        return None
    distances = run.rows("embedding_distances").assign(model=model_names)
    return Section(
        "Embeddings",
        "An observed matrix seldom has an exact one for a shorter time. Each method finds a valid "
        "stand-in, and this is how far it is from what was observed. Nearest is not best: TDST "
        "departs from the data on purpose, to smooth the rare moves.",
        [choice_by("Segment", distances, "segment", lambda name, rows: _segment(run, name, rows))],
    )


def _segment(run: Published, segment: str, distances: pd.DataFrame) -> list[Block]:
    blocks: list[Block] = [
        *prepayment_notice(run, segment),
        *_verdicts(run, ModelKey(segment, distances["source_method"].iloc[0])),
        _distance_table(distances, run.rows("mobility_indices", segment=segment)),
    ]
    cells = run.rows("embedding_residuals", segment=segment)
    if len(cells):
        cells, years = cells.assign(model=model_names), distances["horizon_years"].iloc[0]
        blocks.append(_default_probabilities(cells[cells["variant"] == "base"], years))
        blocks.append(choice_by("Embedding", cells, "model", lambda m, rows: [error_map(m, rows)]))
    return blocks


def _verdicts(run: Published, source: ModelKey) -> list[Block]:
    notes = run.rows("diagnostics", stage="embed", segment=source.segment)
    checks = [source.check("embeddable"), source.check("embeddability_p_value")]
    messages = notes.loc[notes["check"].isin(checks) & (notes["status"] != "skipped"), "message"]
    withheld = notes.loc[notes["message"].str.contains(" is not published. "), "message"]
    return [Text(" ".join(part)) for part in (messages, withheld) if len(part)]


def _distance_table(distances: pd.DataFrame, mobility: pd.DataFrame) -> Block:
    rows = distances.merge(mobility[[*_MODEL, "mobility_index"]], on=_MODEL, how="left")
    errors = ["max_error", "max_pd_error", "total_error"]
    rows[errors] *= 100
    return data_table(
        "Distance from the observed matrix",
        rows,
        {
            "model": "Method",
            "max_error": ("Largest error (points)", ".3f"),
            "max_pd_error": ("Largest PD error (points)", ".3f"),
            "total_error": ("Sum of errors (points)", ".3f"),
            "divergence": ("Divergence", ".5f"),
            "log_likelihood": ("Log-likelihood", ",.2f"),
            "mobility_index": ("Mobility index", ".4f"),
        },
        caption="Points are percentage points. A log-likelihood needs counts.",
    )


def _default_probabilities(cells: pd.DataFrame, years: float) -> Block:
    defaults = cells[cells["to_rating"] == DEFAULT]
    observed = defaults.drop_duplicates("from_rating")
    traces = [
        points(
            "observed",
            observed["from_rating"],
            100 * observed["observed_probability"],
            "#9aa5b1",
            size=15,
        )
    ]
    traces += [
        nth_line(index, model, rows["from_rating"], 100 * rows["fitted_probability"])
        for index, (model, rows) in enumerate(defaults.groupby("model", sort=False))
    ]
    return xy_chart(
        f"PD over {span(years)}, by method",
        traces,
        Axis("Rating", "category"),
        Axis("PD (%)", "log"),
        caption="The methods differ most where defaults are rare. A PD of zero is not drawn.",
    )


def error_map(model: str, cells: pd.DataFrame) -> Block:
    errors = 10_000 * (wide(cells, "observed_probability") - wide(cells, "fitted_probability"))
    return heat_map(f"Observed less {model}, in basis points", errors, unit="bp", signed=True)
