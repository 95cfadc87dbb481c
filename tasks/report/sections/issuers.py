"""The watch list, and the backtest behind it."""

import re

import numpy as np

from tasks.report.blocks import (
    Block,
    Columns,
    SearchedTable,
    Section,
    choice_by,
    data_table,
)
from tasks.report.loan_books import prepayment_notice, terms
from tasks.report.published import Published
from tasks.report.rows import Rows

_MOST_SEARCHED = 10_000
_OUTCOMES = {
    "next_grade": "Next year: up, same, down or default",
    "default_1y": "Default within one year",
    "default_3y": "Default within three years",
    "default_5y": "Default within five years",
}


def watch_lists(run: Published) -> tuple[str, list[Block]]:
    """A sentence, and a list for each segment with the names most likely to fall first."""
    if not (names := run.rows("issuer_pds")):
        return "", []
    risk = names["downgrade_probability"] + names["pd_1y"]
    usual = np.empty_like(risk)
    for peers in names.places("segment", "rating").values():
        usual[peers] = risk[peers].mean()
    fell = ["downgraded" in reason for reason in names["reason"]]
    names = names.assign(risk=risk, usual=usual, fell=fell)
    segments = choice_by(
        "Segment",
        names,
        "segment",
        lambda name, rows: [*_watch_list(rows), *prepayment_notice(run, name)],
    )
    own = names.where(segment=names["segment"][0])
    member, grade, _ = terms(run, own["segment"][0])
    if abs(own["risk"] - own["usual"]).max() > 1e-9:
        count = int((own["risk"] >= 2 * own["usual"]).sum())
        found = f"at least twice as likely as their {grade} to be downgraded or default in a year"
    else:
        count, found = int(own["fell"].sum()), f"recently downgraded; each has its {grade}'s PD"
    return f"Of {len(own):,} live {member}s, {count:,} are {found}.", [segments]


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


def _watch_list(names: Rows) -> list[Block]:
    found = (re.search(r"downgraded .* in (\S+)\.$", reason) for reason in names["reason"])
    _, fell_in = np.unique([month[1] if month else "" for month in found], return_inverse=True)
    ordered = names.sorted_by(-names["risk"].round(9), -fell_in)
    columns: Columns = {
        "issuer_id": "Name",
        "reason": "Why",
        "risk": ("Downgrade or default", ".1%"),
        "usual": ("For its rating", ".1%"),
        "pd_1y": ("1-year PD", ".3%"),
        "pd_5y": ("5-year PD", ".2%"),
    }
    caption = "Ordered by the chance of a downgrade or default within a year."
    if len(ordered) > _MOST_SEARCHED:
        caption += f" The search covers the first {_MOST_SEARCHED:,}; issuer_pds has them all."
    return [
        SearchedTable(
            data_table("Watch list", ordered.head(_MOST_SEARCHED), columns, caption=caption)
        )
    ]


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
