"""Cumulative PD curves: all ratings by one method, and all methods for one rating."""

from functools import partial

from tasks.report.blocks import Block, Section, choice_by, risk_premium_notice, with_model
from tasks.report.charts import Axis, Trace, grade_colours, line, nth_line, points, xy_chart
from tasks.report.loan_books import prepayment_notice, terms
from tasks.report.published import Published
from tasks.report.rows import Rows

_HORIZON = Axis("Horizon (years)")
_EMPHASIS: dict[str, Trace] = {
    "recommended": {"line": {"color": "#16202a", "width": 4}, "legendrank": 1},
    "most_prudent": {"visible": "legendonly"},  # an upper bound, which would flatten the rest
}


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
    word = terms(run, segment).grade
    observed = run.rows("observed_default_rates", segment=segment, variant="base")

    def all_ratings(model: str, rows: Rows) -> list[Block]:
        traces = [
            line(grade, curve["horizon_years"], 100 * curve["cumulative_pd"], colours[grade])
            for grade, curve in rows.by("rating").items()
        ]
        axis = Axis("Cumulative PD (%)", "log")
        return [xy_chart(f"Every {word}, {model}", traces, _HORIZON, axis)]

    def all_methods(grade: str, rows: Rows) -> list[Block]:
        traces = [
            nth_line(index, model, curve["horizon_years"], 100 * curve["cumulative_pd"])
            | _EMPHASIS.get(model, {})
            for index, (model, curve) in enumerate(rows.by("model").items())
        ]
        if rates := observed.where(rating=grade):
            years, percent = rates["horizon_years"], 100 * rates["cumulative_pd"]
            traces.append(points("observed", years, percent, "#16202a"))
        title, axis = f"Every method, {word} {grade}", Axis("Cumulative PD (%)")
        caption = "Click on a name to show or hide its line."
        return [xy_chart(title, traces, _HORIZON, axis, caption=caption)]

    return [
        *risk_premium_notice(segment),
        *prepayment_notice(run, segment),
        choice_by("Method", curves, "model", all_ratings),
        choice_by(word.capitalize(), curves, "rating", all_methods),
    ]
