"""The artifact that sums up a run on its Prefect page."""

import re
from collections.abc import Iterable, Sequence

from prefect.artifacts import create_markdown_artifact

from flows.running.outcome import Outcome
from flows.running.progress import tally

_MARKUP = re.compile(r"[\\`*_\[\]<>&|~!#$@\r\n]|:(?=//)|(?<=www)\.", re.IGNORECASE)
_MOST_ROWS = 100


def as_text(value: object) -> str:
    """Markdown that shows as the very characters given: no markup, no HTML and no links."""
    return _MARKUP.sub(lambda match: f"&#{ord(match[0])};", str(value))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rows = list(rows)
    lines = [header, ["---"] * len(header), *(list(map(as_text, row)) for row in rows[:_MOST_ROWS])]
    more = f"\n\nAnd {len(rows) - _MOST_ROWS:,} more." if len(rows) > _MOST_ROWS else ""
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + more if rows else ""


def post_summary(key: str, outcomes: Sequence[Outcome]) -> None:
    parts = _one_date(outcomes[-1]) if key != "backfill" else []
    if len(outcomes) > 1 or not parts:
        failures_first = sorted(outcomes, key=lambda outcome: not outcome.exit)
        rows = ([each.as_of, each.status, " ".join(each.reasons)] for each in failures_first)
        parts += [f"## Dates: {tally(outcomes)}", markdown_table(["Date", "Outcome", "Why"], rows)]
    create_markdown_artifact("\n\n".join(filter(None, parts)), key=f"migratrix-{key}")


def _one_date(outcome: Outcome) -> list[str]:
    stages = (
        [stage["name"], stage["status"], stage["seconds"], stage.get("reason", "")]
        for stage in outcome.stages
    )
    return [
        f"## {as_text(outcome.headline)}",
        f"Report: {as_text(outcome.report)}" if outcome.report else "",
        markdown_table(["Why"], ([reason] for reason in outcome.reasons)),
        markdown_table(["Needs attention"], ([warning] for warning in outcome.warnings)),
        markdown_table(["Stage", "Status", "Seconds", "Reason"], stages),
    ]
