"""Which row counts where files overlap. No rule depends on when a file arrived."""

from collections.abc import Sequence

import pandas as pd

from tasks.stage import Diagnostic
from tasks.store.lake import known_on

Resolved = tuple[pd.DataFrame, list[Diagnostic]]

_LAST_WORD = "The one known last is used and, among equals, the one whose file name sorts last."


def last_word_on_each_row(kind: str, rows: pd.DataFrame, key: Sequence[str]) -> Resolved:
    if rows["source_file"].nunique() < 2 or not rows.duplicated(key).any():
        return rows, []
    kept = _by_precedence(rows).drop_duplicates(key, keep="last")
    return kept, _report(kind, rows, kept, key)


def last_word_on_each_table(kind: str, rows: pd.DataFrame, key: Sequence[str]) -> Resolved:
    """A curve or a matrix is never pieced together from two files."""
    if rows["source_file"].nunique() < 2:
        return rows, []
    winners = _by_precedence(rows).groupby(list(key))["source_file"].transform("last")
    kept = rows[rows["source_file"] == winners.reindex(rows.index)]
    return kept, _report(kind, rows, kept, key)


def pooled_ratings(rows: pd.DataFrame) -> Resolved:
    """Repeats count once. Differing ratings all stay, for the rule on same-day actions."""
    several_files = rows["source_file"].nunique() > 1
    if not several_files and rows["known_at"].isna().all():
        return rows, []
    kept = rows.drop_duplicates(_content_columns(rows)) if several_files else rows
    day = ["issuer_id", "agency", "date"]
    shared = kept[kept.duplicated(day, keep=False)]
    reports = shared.assign(known_at=known_on(shared)).groupby(day)
    differ = reports[["source_file", "known_at", "rating"]].nunique() > 1
    disputed = differ[differ["rating"] & (differ["source_file"] | differ["known_at"])]
    notes = _repeats("ratings", len(rows) - len(kept))
    if len(disputed):
        issuer, _, when = disputed.index[0]
        message = (
            f"Another file, or a row known later, gives a different rating for one issuer and day "
            f"in {len(disputed):,} cases, such as {issuer} on {when:%Y-%m-%d}. They count as "
            "same-day actions: a default wins, then the worst rating. To correct a rating, change "
            "the row that holds it."
        )
        notes.append(Diagnostic("", "ratings.conflicts", "warning", message, len(disputed)))
    return kept, notes


def _by_precedence(rows: pd.DataFrame) -> pd.DataFrame:
    ranked = rows.assign(known=known_on(rows))
    return ranked.sort_values(["known", "source_file"], na_position="first").drop(columns="known")


def _content_columns(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows.columns if name not in ("source_file", "known_at")]


def _report(
    kind: str, rows: pd.DataFrame, kept: pd.DataFrame, key: Sequence[str]
) -> list[Diagnostic]:
    dropped = rows.drop(index=kept.index)
    differs = ~pd.concat([kept, dropped]).duplicated(_content_columns(rows)).iloc[len(kept) :]
    overruled = dropped[differs]
    notes = _repeats(kind, len(dropped) - len(overruled))
    if len(overruled):
        first = overruled.iloc[0]
        winner = kept.merge(overruled.iloc[:1][list(key)])["source_file"].iloc[0]
        message = (
            f"{len(overruled):,} rows of {kind} are overruled by another file, such as those of "
            f"{first['source_file']} by {winner}. {_LAST_WORD} Remove the rows that are wrong."
        )
        notes.append(Diagnostic("", f"{kind}.conflicts", "warning", message, len(overruled)))
    return notes


def _repeats(kind: str, count: int) -> list[Diagnostic]:
    message = f"{count:,} rows of {kind} repeat those of another file, and count once."
    return [Diagnostic("", f"{kind}.repeats", "info", message, count)] if count else []
