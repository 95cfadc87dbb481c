"""The watch list, and the backtest behind it."""

import re
from collections import Counter

import numpy as np

from schemas.terms import Terms
from tasks.report.blocks import Block, Columns, SearchedTable, Section, choice_by, data_table
from tasks.report.charts import Axis, bars, colour, xy_chart
from tasks.report.loan_books import prepayment_notice, terms
from tasks.report.published import Published
from tasks.report.rows import Rows
from tasks.report.words import counted

_MOST_SEARCHED = 10_000
_OUTCOMES = {
    "next_grade": "Next year: up, same, down or default",
    "default_1y": "Default within one year",
    "default_3y": "Default within three years",
    "default_5y": "Default within five years",
}


def watch_lists(run: Published, *, charted: bool) -> tuple[str, list[Block]]:
    """A sentence, and a list for each segment with the names most likely to fall first."""
    if not (names := run.rows("issuer_pds")):
        return "", []
    risk = names["downgrade_probability"] + names["pd_1y"]
    usual = np.empty_like(risk)
    for peers in names.places("segment", "rating").values():
        usual[peers] = risk[peers].mean()
    names = names.assign(risk=risk, usual=usual)

    def blocks(segment: str, own: Rows) -> list[Block]:
        words = terms(run, segment)
        chart = [_watched_chart(words, run.grades(segment), own)] if charted else []
        return [*chart, _watch_list(words, own), *prepayment_notice(run, segment)]

    own = names.where(segment=names["segment"][0])
    words = terms(run, own["segment"][0])
    watched, why = _watched(words, own)
    live = counted(len(own), f"live {words.member}")
    text = f"Of {live}, {len(watched):,} {'has' if len(watched) == 1 else 'have'} {why}."
    return text, [choice_by("Segment", names, "segment", blocks)]


def _watched(words: Terms, names: Rows) -> tuple[Rows, str]:
    """Those that stand out, and why. Without PDs of their own, only their past sets them apart."""
    if abs(names["risk"] - names["usual"]).max() > 1e-9:
        why = f"at least twice their {words.grade}'s chance of a downgrade or default in a year"
        return names.take(names["risk"] >= 2 * names["usual"]), why
    return names.take(["downgraded" in reason for reason in names["reason"]]), "a recent downgrade"


def _watched_chart(words: Terms, grades: list[str], names: Rows) -> Block:
    watched, why = _watched(words, names)
    counts = Counter(watched["rating"].tolist())
    trace = bars("watched", grades, [counts[grade] for grade in grades], colour(0))
    axes = (
        Axis(words.grade.capitalize(), "category"),
        Axis(f"{words.member.capitalize()}s (number)"),
    )
    return xy_chart(f"{words.member.capitalize()}s with {why}", [trace], *axes)


def backtest(run: Published) -> Section | None:
    if not run.has("issuer_scores"):
        return None
    return Section(
        "Issuer PDs",
        "Log loss measures how surprised a forecast was by what happened. This is how much of it "
        "each issuer's own figures saved against its rating's. They are published only if the "
        "saving on next year's outcome is clear.",
        [choice_by("Segment", run.rows("issuer_scores"), "segment", _scores)],
    )


def _watch_list(words: Terms, names: Rows) -> Block:
    found = (re.search(r"downgraded .* in (\S+)\.$", reason) for reason in names["reason"])
    _, fell_in = np.unique([month[1] if month else "" for month in found], return_inverse=True)
    ordered = names.sorted_by(-names["risk"].round(9), -fell_in)
    columns: Columns = {
        "issuer_id": "Name",
        "reason": "Why",
        "risk": ("Downgrade or default", ".1%"),
        "usual": (f"For its {words.grade}", ".1%"),
        "pd_1y": ("1-year PD", ".3%"),
        "pd_5y": ("5-year PD", ".2%"),
    }
    caption = "Ordered by the chance of a downgrade or default within a year."
    if len(ordered) > _MOST_SEARCHED:
        caption += f" The search covers the first {_MOST_SEARCHED:,}; issuer_pds has them all."
    return SearchedTable(
        data_table("Watch list", ordered.head(_MOST_SEARCHED), columns, caption=caption)
    )


def _scores(segment: str, scores: Rows) -> list[Block]:
    saved = scores["recommended_log_loss"] - scores["log_loss"]
    outcomes = scores.assign(saved=saved).by("outcome")
    table = {
        "outcome": [_OUTCOMES[name] for name in outcomes],
        "saved": [1000 * own["saved"].sum() / own["issuers"].sum() for own in outcomes.values()],
        "better": [(own["saved"] > 0).sum() for own in outcomes.values()],
        "cohorts": list(map(len, outcomes.values())),
    }
    columns: Columns = {
        "outcome": "Outcome",
        "saved": ("Nats saved per 1,000", "z.1f"),
        "better": ("Cohorts that gained", ","),
        "cohorts": ("Cohorts", ","),
    }
    return [data_table("Against recommended", table, columns)]
