"""The embeddings of each observed matrix, side by side."""

from functools import partial

from migratrix.scales import DEFAULT
from schemas.terms import span
from tasks.migration_rows import ModelKey
from tasks.report.blocks import Block, Section, Text, choice_by, data_table, paragraph, with_model
from tasks.report.charts import Axis, heat_map, nth_line, points, xy_chart
from tasks.report.loan_books import prepayment_notice
from tasks.report.published import Published
from tasks.report.rows import Rows


def section(run: Published) -> Section | None:
    if not run.has("embedding_distances"):
        return None
    distances = with_model(run.rows("embedding_distances"))
    return Section(
        "Embeddings",
        "An observed matrix seldom has an exact one for a shorter time. Each method finds a valid "
        "stand-in, and this is how far it is from what was observed. Nearest is not best: TDST "
        "departs from the data on purpose, to smooth the rare moves.",
        [choice_by("Segment", distances, "segment", partial(_segment, run))],
    )


def _segment(run: Published, segment: str, distances: Rows) -> list[Block]:
    blocks: list[Block] = [
        *prepayment_notice(run, segment),
        *_verdicts(run, ModelKey(segment, distances["source_method"][0])),
        _distance_table(distances, run.rows("mobility_indices", segment=segment)),
    ]
    cells = run.rows("embedding_residuals", segment=segment)
    if (cells["observed_probability"] != cells["fitted_probability"]).any():
        cells, years = with_model(cells), distances["horizon_years"][0]
        blocks.append(_default_probabilities(cells.where(variant="base"), years))
        blocks.append(choice_by("Embedding", cells, "model", lambda m, rows: [error_map(m, rows)]))
    return blocks


def _verdicts(run: Published, source: ModelKey) -> list[Block]:
    notes = run.rows("diagnostics", stage="embed", segment=source.segment)
    verdicts = notes.where(
        check=(source.check("embeddable"), source.check("embeddability_p_value"))
    )
    withheld = [message for message in notes["message"] if " is not published. " in message]
    return [
        *paragraph(list(verdicts["message"][verdicts["status"] != "skipped"])),
        *map(Text, withheld),
    ]


def _distance_table(distances: Rows, mobility: Rows) -> Block:
    rows = distances.joined(mobility, "method", "variant", mobility_index="mobility_index")
    errors = ("max_error", "max_pd_error", "total_error")
    rows = rows.assign(**{name: 100 * rows[name] for name in errors})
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


def _default_probabilities(cells: Rows, years: float) -> Block:
    defaults = cells.where(to_rating=DEFAULT)
    observed = defaults.first_of_each("from_rating")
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
        for index, (model, rows) in enumerate(defaults.by("model").items())
    ]
    return xy_chart(
        f"PD over {span(years)}, by method",
        traces,
        Axis("Rating", "category"),
        Axis("PD (%)", "log"),
        caption="The methods differ most where defaults are rare. A PD of zero is not drawn.",
    )


def error_map(model: str, cells: Rows) -> Block:
    errors = 10_000 * (cells["observed_probability"] - cells["fitted_probability"])
    return heat_map(
        f"Observed less {model}, in basis points", cells, errors, unit="bp", signed=True
    )
