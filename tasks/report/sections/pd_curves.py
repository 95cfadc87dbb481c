"""Cumulative PD curves: all ratings by one method, and all methods for one rating."""

import pandas as pd

from tasks.report.blocks import Block, Section, choice_by, model_names, risk_premium_notice
from tasks.report.charts import Axis, grade_colours, line, nth_line, points, xy_chart
from tasks.report.loan_books import prepayment_notice
from tasks.report.published import Published, where

_HORIZON = Axis("Horizon (years)")


def section(run: Published) -> Section | None:
    if not run.has("pd_curves"):
        return None
    curves = run.rows("pd_curves", scenario="base").assign(model=model_names)
    return Section(
        "PD curves",
        "The chance of default by each horizon. The further out, the more a curve rests on its "
        "model's assumptions and the less on data.",
        [choice_by("Segment", curves, "segment", lambda name, rows: _segment(run, name, rows))],
    )


def _segment(run: Published, segment: str, curves: pd.DataFrame) -> list[Block]:
    colours = grade_colours(run.grades(segment))
    observed = run.rows("observed_default_rates", segment=segment, variant="base")

    def all_ratings(model: str, rows: pd.DataFrame) -> list[Block]:
        traces = [
            line(
                grade,
                curve["horizon_years"],
                100 * curve["cumulative_pd"].to_numpy(),
                colours[grade],
            )
            for grade, curve in rows.groupby("rating", sort=False)
        ]
        axis = Axis("Cumulative PD (%)", "log")
        return [xy_chart(f"Every rating, {model}", traces, _HORIZON, axis)]

    def all_methods(grade: str, rows: pd.DataFrame) -> list[Block]:
        traces = [
            nth_line(index, model, curve["horizon_years"], 100 * curve["cumulative_pd"].to_numpy())
            for index, (model, curve) in enumerate(rows.groupby("model", sort=False))
        ]
        if len(rates := where(observed, rating=grade)):
            years, percent = rates["horizon_years"], 100 * rates["cumulative_pd"]
            traces.append(points("observed", years, percent, "#16202a"))
        return [xy_chart(f"Every method, {grade}", traces, _HORIZON, Axis("Cumulative PD (%)"))]

    return [
        *risk_premium_notice(segment),
        *prepayment_notice(run, segment),
        choice_by("Method", curves, "model", all_ratings),
        choice_by("Rating", curves, "rating", all_methods),
    ]
