"""Cumulative PD curves: all ratings by one method, and all methods for one rating."""

from functools import partial

from tasks.report.blocks import (
    Block,
    Section,
    choice_by,
    risk_premium_notice,
    with_model,
)
from tasks.report.charts import Axis, grade_colours, line, nth_line, points, xy_chart
from tasks.report.loan_books import prepayment_notice
from tasks.report.published import Published
from tasks.report.rows import Rows

_HORIZON = Axis("Horizon (years)")


def section(run: Published) -> Section | None:
    if not run.has("pd_curves"):
        return None
    curves = with_model(run.rows("pd_curves", scenario="base"))
    return Section(
        "PD curves",
        "The chance of default by each horizon. The further out, the more a curve rests on its "
        "model's assumptions and the less on data.",
        [choice_by("Segment", curves, "segment", partial(_segment, run))],
    )


def _segment(run: Published, segment: str, curves: Rows) -> list[Block]:
    colours = grade_colours(run.grades(segment))
    observed = run.rows("observed_default_rates", segment=segment, variant="base")

    def all_ratings(model: str, rows: Rows) -> list[Block]:
        traces = [
            line(grade, curve["horizon_years"], 100 * curve["cumulative_pd"], colours[grade])
            for grade, curve in rows.by("rating").items()
        ]
        axis = Axis("Cumulative PD (%)", "log")
        return [xy_chart(f"Every rating, {model}", traces, _HORIZON, axis)]

    def all_methods(grade: str, rows: Rows) -> list[Block]:
        traces = [
            nth_line(index, model, curve["horizon_years"], 100 * curve["cumulative_pd"])
            for index, (model, curve) in enumerate(rows.by("model").items())
        ]
        if len(rates := observed.where(rating=grade)):
            years, percent = rates["horizon_years"], 100 * rates["cumulative_pd"]
            traces.append(points("observed", years, percent, "#16202a"))
        return [xy_chart(f"Every method, {grade}", traces, _HORIZON, Axis("Cumulative PD (%)"))]

    return [
        *risk_premium_notice(segment),
        *prepayment_notice(run, segment),
        choice_by("Method", curves, "model", all_ratings),
        choice_by("Rating", curves, "rating", all_methods),
    ]
