"""Bluhm-Overbeck curves beside the homogeneous one and the observed default rates."""

from functools import partial

from tasks.report.blocks import Block, Choice, Section, choice_by, data_table, with_model
from tasks.report.charts import Axis, band, colour, line, points, xy_chart
from tasks.report.published import Published
from tasks.report.rows import Rows

_FORMS = {"bluhm_overbeck": "Paper's form", "bluhm_overbeck_ordered": "Ordered form"}
_HORIZON, _PD = Axis("Horizon (years)"), Axis("Cumulative PD (%)")


def section(run: Published) -> Section | None:
    if not run.has("term_structure_fits"):
        return None
    fits = run.rows("term_structure_fits")
    return Section(
        "PD term structures",
        "A constant generator seldom matches default rates many years out. Bluhm and Overbeck let "
        "each grade's clock speed up or slow down until it does. That interpolates the observed "
        "rates; it says little beyond them.",
        [choice_by("Segment", fits, "segment", partial(_segment, run))],
    )


def _segment(run: Published, segment: str, fits: Rows) -> list[Block]:
    curves = run.rows(
        "pd_curves", method=tuple(_FORMS), segment=segment, variant="base", scenario="base"
    )
    by_grade = fits.where(variant="base").by("rating")
    charts = {
        grade: [_chart(grade, by_grade[grade], curves.where(rating=grade))]
        for grade in run.grades(segment)
        if grade in by_grade
    }
    parameters = with_model(run.rows("model_parameters", segment=segment, method=tuple(_FORMS)))
    percent = parameters.assign(value=100 * parameters["value"])
    errors = percent.where(name="rmse").joined(
        percent.where(name="homogeneous_rmse"), "model", homogeneous_rmse="value"
    )
    return [
        *([Choice("Rating", charts)] if charts else []),
        data_table(
            "Miss of the observed default rates (root mean square, percentage points)",
            errors.sorted_by(errors["model"]),
            {
                "model": "Method",
                "value": ("Fitted", ".3f"),
                "homogeneous_rmse": ("Constant generator", ".3f"),
            },
        ),
        data_table(
            "Parameters of the term structures",
            parameters.take([not name.endswith("rmse") for name in parameters["name"]]),
            {
                "model": "Method",
                "name": "Parameter",
                "value": ("Estimate", ".3f"),
                "std_error": ("Standard error", ".3g"),
            },
            caption="There is no standard error at a bound, or for supplied default rates.",
            folded=True,
        ),
    ]


def _chart(grade: str, fits: Rows, curves: Rows) -> Block:
    seen = fits.sorted_by(fits["horizon_years"]).first_of_each("horizon_years")
    years = seen["horizon_years"]
    traces = [line("Constant generator", years, 100 * seen["homogeneous_pd"], colour(2))]
    for index, (method, name) in enumerate(_FORMS.items()):
        curve = curves.where(method=method)
        inside = curve.take(~curve["extrapolated"])
        if inside:
            if inside.is_filled("lower"):
                limits = 100 * inside["lower"], 100 * inside["upper"]
                traces.append(band(name, inside["horizon_years"], *limits, colour(index)))
            x, y = inside["horizon_years"], 100 * inside["cumulative_pd"]
            traces.append(line(name, x, y, colour(index)))
        if len(beyond := curve.take(range(max(len(inside) - 1, 0), len(curve)))) > 1:
            x, y = beyond["horizon_years"], 100 * beyond["cumulative_pd"]
            traces.append(line(name, x, y, colour(index), dash="dot") | {"showlegend": False})
    traces.append(points("Observed", years, 100 * seen["observed_pd"], colour(6), size=6))
    caption = "Dotted: beyond the data. Shaded: the interval within the data, where there is one."
    return xy_chart(f"Observed and fitted, {grade}", traces, _HORIZON, _PD, caption=caption)
