"""Which matrix to trust: the recommendation, the ranking behind it, and the other tests."""

from functools import partial

import numpy as np

from schemas.terms import Terms, span
from tasks.report.blocks import (
    Block,
    Columns,
    Section,
    Text,
    choice_by,
    data_table,
    is_gap,
    paragraph,
)
from tasks.report.charts import Axis, colour, nth_line, points, xy_chart
from tasks.report.loan_books import prepayment_notice, terms
from tasks.report.published import Published
from tasks.report.rows import Rows

_EXCESS = "Extra log loss (nats per 1,000)"
_ASSUMPTIONS = ("downgrade_momentum", "time_homogeneity")
_STEPS = tuple(f"recommended.{step}" for step in ("short_end", "long_end", "order", "intervals"))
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
        [choice_by("Segment", chosen, "segment", partial(_segment, run))],
    )


def _segment(run: Published, segment: str, chosen: Rows) -> list[Block]:
    method, reason = next(chosen.records("source_method", "reason"))
    blocks: list[Block] = [Text(f"Recommended starts from {method}. Why: {reason}")]
    blocks += [
        *paragraph(run.notes(segment=segment, check=_STEPS)),
        *prepayment_notice(run, segment),
        *_adjustments(run, segment, method),
        *_breaks(run, segment),
        *_pd_scores(run, segment),
    ]
    if ranks := run.rows("backtest_ranks", segment=segment):
        scores = run.rows("backtest_scores", segment=segment)
        blocks += [_ranking_chart(ranks), *_yearly_chart(scores, ranks), _ranking_table(ranks)]
    if tests := run.rows("backtest_defaults", segment=segment):
        tests = tests.sorted_by(tests["method"] != method)
        table = partial(_defaults_table, terms(run, segment))
        blocks.append(choice_by("Tested method", tests, "method", table))
    tested = run.rows("diagnostics", stage="backtest", segment=segment, check=_ASSUMPTIONS)
    for check, value, message in tested.records("check", "value", "message"):
        p_value = "" if is_gap(value) else f" (p = {value:.2g})"
        blocks.append(Text(f"{check.replace('_', ' ').capitalize()}{p_value}: {message}"))
    return blocks


def _adjustments(run: Published, segment: str, method: str) -> list[Block]:
    moves = run.rows("recommended_adjustments", segment=segment, horizon_years=_SHOWN_YEARS)
    if not moves:
        return []
    years, grades = moves["horizon_years"], moves["rating"]
    moves = moves.assign(
        horizon=list(map(span, years)),
        rating=np.where(moves["interpolated"], grades + " (interpolated)", grades),
    ).sorted_by(years != 1, years)
    columns: Columns = {
        "rating": terms(run, segment).grade.capitalize(),
        "source_pd": (f"By {method}", ".4%"),
        "recommended_pd": ("Recommended", ".4%"),
        "moved": ("Moved", "+z.4%"),
        "moved_by_order": ("Of which, to keep the order", "+z.4%"),
    }

    def table(horizon: str, rows: Rows) -> list[Block]:
        return [data_table(f"How far each PD moved, over {horizon}", rows, columns)]

    return [choice_by("Horizon of the PD", moves, "horizon", table)]


def _breaks(run: Published, segment: str) -> list[Block]:
    columns: Columns = {"rating": terms(run, segment).grade.capitalize()}
    for years in (1, 5):
        columns[f"published{years}"] = (f"{span(years)}, as published", ".3%")
        columns[f"without{years}"] = (f"{span(years)}, without", ".3%")
    blocks: list[Block] = []
    for start, rows in sorted(run.rows("data_breaks", segment=segment).by("period_start").items()):
        table = rows.where(horizon_years=1)
        for years in (1, 5):
            names = {f"published{years}": "recommended_pd", f"without{years}": "pd_without"}
            table = table.joined(rows.where(horizon_years=years), "rating", **names)
        period = f"{start} to {rows['period_end'][0]}"
        caption = (
            f"{rows['defaults'][0]:,.0f} defaults, where its downgrades suggest "
            f"{rows['expected_defaults'][0]:,.0f} (p = {rows['p_value'][0]:.2g}). The period is "
            "still in the published PDs; ratings.exclude_periods leaves it out."
        )
        blocks.append(data_table(f"A break in the data, {period}", table, columns, caption=caption))
    return blocks


def _pd_scores(run: Published, segment: str) -> list[Block]:
    if not (scores := run.rows("pd_scores", segment=segment)):
        return []
    scores = scores.sorted_by(scores["horizon_years"], scores["excess_log_loss"])
    scores = scores.assign(horizon=list(map(span, scores["horizon_years"])))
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
        "Log loss measures how surprised a forecast was, here by defaults alone; the best is "
        "first. A gap of under two standard errors may be chance. Where cohorts overlap, one "
        "default counts in several."
    )

    def table(horizon: str, rows: Rows) -> list[Block]:
        return [data_table(f"PDs forecast {horizon} ahead", rows, columns, caption=caption)]

    return [choice_by("Scored horizon", scores, "horizon", table)]


def _ranking_chart(ranks: Rows) -> Block:
    interval = (1000 * ranks["lower"], 1000 * ranks["upper"])
    excess = 1000 * ranks["excess_log_loss"]
    trace = points("Excess", ranks["method"], excess, colour(0), interval=interval)
    caption = "Lower is better. Where a bar reaches zero, the gap to the best may be chance."
    axes = Axis("Method", "category"), Axis(_EXCESS)
    return xy_chart("Behind the best method", [trace], *axes, caption=caption)


def _yearly_chart(scores: Rows, ranks: Rows) -> list[Block]:
    if not scores:
        return []
    scores = scores.sorted_by(scores["cohort_end"])
    losses = scores.spread(1000 * scores["log_loss"], "cohort_end", "method")
    best, *others = ranks["method"]
    shown = dict.fromkeys([*others[:1], "cohort", "hazard", "tdst", "shrunk"])
    traces = [
        nth_line(index, name, scores.distinct("cohort_end"), losses[name] - losses[best])
        for index, name in enumerate(name for name in shown if name in others)
    ]
    caption = f"Above zero, {best} did better on that cohort."
    axes = Axis("End of the cohort", "date"), Axis(_EXCESS)
    return [xy_chart(f"Cohort by cohort, against {best}", traces, *axes, caption=caption)]


def _ranking_table(ranks: Rows) -> Block:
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


def _defaults_table(words: Terms, method: str, tests: Rows) -> list[Block]:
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
        f"{tests['asset_correlation'][0]:g} within a {words.step}, and none across them."
    )
    return [data_table(f"Defaults against forecasts, {method}", tests, columns, caption=caption)]
