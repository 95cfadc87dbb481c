"""Which matrix to trust: the recommendation, the ranking behind it, and the other tests."""

from functools import partial

import pandas as pd

from schemas.terms import Terms, span
from tasks.report.blocks import Block, Columns, Section, Text, choice_by, data_table
from tasks.report.charts import Axis, colour, nth_line, points, xy_chart
from tasks.report.loan_books import prepayment_notice, terms
from tasks.report.published import Published, where

_EXCESS = "Extra log loss (nats per 1,000 scored)"
_ASSUMPTIONS = ("downgrade_momentum", "time_homogeneity")
_STEPS = [f"recommended.{step}" for step in ("short_end", "long_end", "order", "intervals")]
_SHOWN_YEARS = (1 / 12, 1, 3, 5, 10)


def section(run: Published) -> Section | None:
    if not run.has("recommendations"):
        return None
    chosen = run.rows("recommendations")
    return Section(
        "Backtest",
        "Where the recommended PDs come from. Each method is fitted to what was known when a "
        "cohort opened, and scored on what became of it. Recommended starts from the best "
        "supported, follows the counted defaults where they say more, and keeps grades in order.",
        [choice_by("Segment", chosen, "segment", lambda name, rows: _segment(run, name, rows))],
    )


def _segment(run: Published, segment: str, chosen: pd.DataFrame) -> list[Block]:
    method, reason = chosen.iloc[0][["source_method", "reason"]]
    notes = run.rows("diagnostics", segment=segment).set_index("check")["message"]
    steps = " ".join(notes[notes.index.isin(_STEPS)])
    blocks: list[Block] = [Text(f"Recommended starts from {method}. {reason}")]
    blocks += [Text(steps)] * bool(steps) + prepayment_notice(run, segment)
    blocks += [
        *_adjustments(run, segment, method),
        *_breaks(run, segment),
        *_pd_scores(run, segment),
    ]
    if len(ranks := run.rows("backtest_ranks", segment=segment)):
        scores = run.rows("backtest_scores", segment=segment)
        blocks += [_ranking_chart(ranks), *_yearly_chart(scores, ranks), _ranking_table(ranks)]
    if len(tests := run.rows("backtest_defaults", segment=segment)):
        tests = tests.sort_values("method", key=lambda names: names != method, kind="stable")
        table = partial(_defaults_table, terms(run, segment))
        blocks.append(choice_by("Tested method", tests, "method", table))
    tested = run.rows("diagnostics", stage="backtest", segment=segment)
    for note in tested[tested["check"].isin(_ASSUMPTIONS)].itertuples():
        p_value = "" if pd.isna(note.value) else f" (p = {note.value:.2g})"
        blocks.append(Text(f"{note.check.replace('_', ' ').capitalize()}{p_value}: {note.message}"))
    return blocks


def _adjustments(run: Published, segment: str, method: str) -> list[Block]:
    moves = run.rows("recommended_adjustments", segment=segment)
    if not len(moves := moves[moves["horizon_years"].isin(_SHOWN_YEARS)]):
        return []
    moves = moves.assign(
        horizon=moves["horizon_years"].map(span),
        rating=moves["rating"].mask(moves["interpolated"], moves["rating"] + " (interpolated)"),
    ).sort_values("horizon_years", key=lambda years: years.mask(years == 1, 0), kind="stable")
    columns: Columns = {
        "rating": terms(run, segment).grade.capitalize(),
        "source_pd": (f"By {method}", ".4%"),
        "recommended_pd": ("Recommended", ".4%"),
        "moved": ("Moved", "+z.4%"),
        "moved_by_order": ("Of which, to keep the order", "+z.4%"),
    }

    def table(horizon: str, rows: pd.DataFrame) -> list[Block]:
        return [data_table(f"How far each PD moved, over {horizon}", rows, columns)]

    return [choice_by("Horizon of the PD", moves, "horizon", table)]


def _breaks(run: Published, segment: str) -> list[Block]:
    columns: Columns = {"rating": terms(run, segment).grade.capitalize()}
    for years in (1, 5):
        columns[f"recommended_pd{years}"] = (f"{span(years)}, as published", ".3%")
        columns[f"pd_without{years}"] = (f"{span(years)}, without", ".3%")
    blocks: list[Block] = []
    for _, rows in run.rows("data_breaks", segment=segment).groupby("period_start"):
        first, table = rows.iloc[0], where(rows, horizon_years=1)
        table = table.merge(where(rows, horizon_years=5), on="rating", suffixes=("1", "5"))
        period = f"{first['period_start']:%Y-%m-%d} to {first['period_end']:%Y-%m-%d}"
        caption = (
            f"{first['defaults']:,.0f} defaults, where its downgrades suggest "
            f"{first['expected_defaults']:,.0f} (p = {first['p_value']:.2g}). The period is still "
            "in the published PDs; ratings.exclude_periods leaves it out."
        )
        blocks.append(data_table(f"A break in the data, {period}", table, columns, caption=caption))
    return blocks


def _pd_scores(run: Published, segment: str) -> list[Block]:
    if not len(scores := run.rows("pd_scores", segment=segment)):
        return []
    scores = scores.sort_values(["horizon_years", "excess_log_loss"], kind="stable")
    scores = scores.assign(horizon=scores["horizon_years"].map(span))
    columns: Columns = {
        "method": "Method",
        "cohorts": ("Cohorts", "d"),
        "defaults": ("Defaults", ",.0f"),
        "expected_defaults": ("Forecast", ",.0f"),
        "log_loss": ("Log loss", ".5f"),
        "excess_log_loss": ("Above recommended", "+z.5f"),
        "std_error": ("Standard error", ".5f"),
    }
    caption = (
        "Scored on default alone, best first. A gap of under two standard errors may be chance. "
        "Cohorts overlap beyond a year, so one default counts in several."
    )

    def table(horizon: str, rows: pd.DataFrame) -> list[Block]:
        return [data_table(f"PDs forecast {horizon} ahead", rows, columns, caption=caption)]

    return [choice_by("Scored horizon", scores, "horizon", table)]


def _ranking_chart(ranks: pd.DataFrame) -> Block:
    interval = (1000 * ranks["lower"], 1000 * ranks["upper"])
    excess = 1000 * ranks["excess_log_loss"]
    trace = points("Excess", ranks["method"], excess, colour(0), interval=interval)
    caption = "Lower is better. Where a bar reaches zero, the gap to the best may be chance."
    axes = Axis("Method", "category"), Axis(_EXCESS)
    return xy_chart("Behind the best method", [trace], *axes, caption=caption)


def _yearly_chart(scores: pd.DataFrame, ranks: pd.DataFrame) -> list[Block]:
    if not len(scores):
        return []
    losses = 1000 * scores.pivot(index="cohort_end", columns="method", values="log_loss")
    best, *others = ranks["method"]
    shown = dict.fromkeys([*others[:1], "cohort", "hazard", "tdst", "shrunk"])
    traces = [
        nth_line(index, name, losses.index, losses[name] - losses[best])
        for index, name in enumerate(name for name in shown if name in others)
    ]
    caption = f"Above zero, {best} did better on that cohort."
    axes = Axis("End of the cohort", "date"), Axis(_EXCESS)
    return [xy_chart(f"Cohort by cohort, against {best}", traces, *axes, caption=caption)]


def _ranking_table(ranks: pd.DataFrame) -> Block:
    columns: Columns = {
        "rank": ("Rank", "d"),
        "method": "Method",
        "log_loss": ("Log loss", ".5f"),
        "excess_log_loss": ("Above the best", ".5f"),
        "std_error": ("Standard error", ".5f"),
        "brier": ("Brier score", ".5f"),
    }
    return data_table(
        "Scores of each method, on all moves in one step", ranks, columns, folded=True
    )


def _defaults_table(words: Terms, method: str, tests: pd.DataFrame) -> list[Block]:
    columns: Columns = {
        "rating": words.grade.capitalize(),
        "issuer_years": (f"{words.member.capitalize()}-{words.step}s", ",.0f"),
        "defaults": ("Defaults", ",d"),
        "expected_defaults": ("Forecast", ",.1f"),
        "p_too_low": ("p, PD too low", ".3f"),
        "p_too_high": ("p, PD too high", ".3f"),
    }
    caption = (
        "A small p is evidence of that fault. The test assumes an asset correlation of "
        f"{tests['asset_correlation'].iloc[0]:g} within a {words.step}, and none across them."
    )
    return [data_table(f"Defaults against forecasts, {method}", tests, columns, caption=caption)]
