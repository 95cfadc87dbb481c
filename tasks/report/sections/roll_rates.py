"""A loan book in a lender's terms: roll rates, and default beside prepayment."""

import pandas as pd

from migratrix.scales import DEFAULT, PREPAID, WITHDRAWN
from schemas.terms import span
from tasks.migration_rows import wide
from tasks.report.blocks import Block, Choice, Columns, Section, choice_by, data_table
from tasks.report.charts import Axis, colour, heat_map, line, xy_chart
from tasks.report.loan_books import step_years, terms
from tasks.report.published import Published, where

_WEIGHTS = {"cohort": "Accounts", "balance_weighted": "Balance"}
_EXITS = {DEFAULT: "Default", PREPAID: "Prepaid"}
_SHOWN_YEARS = (1.0, 5.0, 10.0)


def section(run: Published) -> Section | None:
    counts = run.rows("transition_counts", variant="base")
    prepaying = set(run.rows("exit_curves")["segment"])
    segments = [
        segment
        for segment in where(counts, method="cohort")["segment"].unique()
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


def _segment(run: Published, segment: str, counts: pd.DataFrame) -> list[Block]:
    step = step_years(run, segment)
    counts = where(counts, segment=segment, horizon_years=step)
    weights = {
        weight: [*_rates(run, segment, cells, step), *_exits(run, segment, method)]
        for method, weight in _WEIGHTS.items()
        if len(cells := where(counts, method=method))
    }
    return [Choice("Weight", weights)]


def _rates(run: Published, segment: str, cells: pd.DataFrame, years: float) -> list[Block]:
    member, grade, step = terms(run, segment)
    ends, by_balance = wide(cells, "count"), cells["method"].iloc[0] == "balance_weighted"
    known = ends.drop(columns=WITHDRAWN)
    shares = known.div(known.sum(axis=1), axis=0)
    title = f"Roll rates over {span(years)}, by {'opening balance' if by_balance else member}"
    caption = "Shares of those whose outcome is known." + (PREPAID in ends) * (
        " Prepayment competes with default."
    )
    table = known.assign(
        opening=known.index,
        followed=(wide(cells, "exposure_years").iloc[:, 0] / years).round(),
        lost=ends[WITHDRAWN],
    )
    columns: Columns = {
        "opening": f"Opening {grade}",
        "followed": (f"{member.capitalize()}-{step}s", ",.0f"),
        **{end: (_EXITS.get(end, f"To {end}"), ",.0f") for end in known},
        "lost": ("Outcome unknown", ",.0f"),
    }
    evidence = "The balances behind them" if by_balance else "The counts behind them"
    return [
        heat_map(title, 100 * shares.rename(columns=_EXITS), caption=caption),
        data_table(evidence, table, columns),
    ]


def _exits(run: Published, segment: str, method: str) -> list[Block]:
    model = {"segment": segment, "method": method, "variant": "base"}
    exits = run.rows("exit_curves", **model)
    if exits.empty:
        return []
    censored = run.rows("pd_curves", scenario="base", **model)
    curves = exits.merge(censored, on=["rating", "horizon_years"], suffixes=("", "_censored"))
    curves["months"] = 12 * curves["horizon_years"]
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
    shown = curves[curves["horizon_years"].isin(_SHOWN_YEARS)]
    return [
        data_table("Default and prepayment", shown, columns, caption=caption),
        choice_by(f"{grade} today", curves, "rating", _chart),
    ]


def _chart(grade: str, curves: pd.DataFrame) -> list[Block]:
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
