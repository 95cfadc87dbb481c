"""A loan book in a lender's terms: roll rates, and default beside prepayment."""

import numpy as np

from migratrix.scales import DEFAULT, PREPAID, WITHDRAWN
from schemas.terms import span
from tasks.report.blocks import Block, Choice, Columns, Section, choice_by, data_table
from tasks.report.charts import Axis, colour, heat_map, line, xy_chart
from tasks.report.loan_books import step_years, terms
from tasks.report.published import Published
from tasks.report.rows import Rows

_WEIGHTS = {"cohort": "Accounts", "balance_weighted": "Balance"}
_EXITS = {DEFAULT: "Default", PREPAID: "Prepaid"}
_SHOWN_YEARS = (1.0, 5.0, 10.0)


def section(run: Published) -> Section | None:
    counts = run.rows("transition_counts", variant="base")
    prepaying = set(run.rows("exit_curves")["segment"])
    segments = [
        segment
        for segment in counts.where(method="cohort").distinct("segment")
        if segment in prepaying or terms(run, segment).member == "account"
    ]
    if not segments:
        return None
    return Section(
        "Roll rates",
        "Where accounts stood one step later, as counted. Longer horizons repeat that step, as if "
        "only today's bucket mattered and the book's age and the economy stayed as they were.",
        [Choice("Segment", {name: _segment(run, name, counts) for name in segments})],
    )


def _segment(run: Published, segment: str, counts: Rows) -> list[Block]:
    step = step_years(run, segment)
    counts = counts.where(segment=segment, horizon_years=step)
    weights = {
        weight: [*_rates(run, segment, cells, step), *_exits(run, segment, method)]
        for method, weight in _WEIGHTS.items()
        if len(cells := counts.where(method=method))
    }
    return [Choice("Weight", weights)]


def _rates(run: Published, segment: str, cells: Rows, years: float) -> list[Block]:
    member, grade, step = terms(run, segment)
    by_balance = cells["method"][0] == "balance_weighted"
    known = cells.take(cells["to_rating"] != WITHDRAWN)
    totals = {
        start: rows["count"].sum() or np.nan for start, rows in known.by("from_rating").items()
    }
    shares = known["count"] / [totals[start] for start in known["from_rating"]]
    ends = cells.spread(cells["count"], "from_rating", "to_rating")
    title = f"Roll rates over {span(years)}, by {'opening balance' if by_balance else member}"
    caption = "Shares of those whose outcome is known." + (PREPAID in ends) * (
        " Prepayment competes with default."
    )
    openings = cells.first_of_each("from_rating")
    table = ends | {
        "opening": openings["from_rating"],
        "followed": (openings["exposure_years"] / years).round(),
    }
    columns: Columns = {
        "opening": f"Opening {grade}",
        "followed": (f"{member.capitalize()}-{step}s", ",.0f"),
        **{end: (_EXITS.get(end, f"To {end}"), ",.0f") for end in known.distinct("to_rating")},
        WITHDRAWN: ("Outcome unknown", ",.0f"),
    }
    named = known.assign(to_rating=[_EXITS.get(end, end) for end in known["to_rating"]])
    evidence = "The balances behind them" if by_balance else "The counts behind them"
    return [
        heat_map(title, named, 100 * shares, caption=caption),
        data_table(evidence, table, columns),
    ]


def _exits(run: Published, segment: str, method: str) -> list[Block]:
    model = {"segment": segment, "method": method, "variant": "base"}
    exits = run.rows("exit_curves", **model)
    if not exits:
        return []
    censored = run.rows("pd_curves", scenario="base", **model)
    curves = exits.joined(
        censored, "rating", "horizon_years", cumulative_pd_censored="cumulative_pd"
    )
    curves = curves.assign(months=12 * curves["horizon_years"])
    grade = terms(run, segment).grade.capitalize()
    columns: Columns = {
        "rating": f"{grade} today",
        "months": ("Months", ".0f"),
        "cumulative_pd": ("Default, prepayment competing", ".3%"),
        "cumulative_prepayment": ("Prepaid", ".2%"),
        "cumulative_pd_censored": ("Default, prepayment censored", ".3%"),
    }
    caption = (
        "Competing is the share that will default, as an account that has prepaid cannot: use it "
        "for lifetime losses. Censored is the PD of an account that cannot prepay, which the "
        "other matrices and curves show."
    )
    shown = curves.where(horizon_years=_SHOWN_YEARS)
    return [
        data_table("Default and prepayment", shown, columns, caption=caption),
        choice_by(f"{grade} today", curves, "rating", _chart),
    ]


def _chart(grade: str, curves: Rows) -> list[Block]:
    months = curves["months"]
    traces = [
        line("default, competing", months, 100 * curves["cumulative_pd"], colour(1)),
        line("prepaid", months, 100 * curves["cumulative_prepayment"], colour(0)),
        line(
            "default, censored",
            months,
            100 * curves["cumulative_pd_censored"],
            colour(1),
            dash="dash",
        ),
    ]
    axes = Axis("Months from today"), Axis("Cumulative share (%)")
    return [xy_chart(f"How accounts leave, from {grade}", traces, *axes)]
