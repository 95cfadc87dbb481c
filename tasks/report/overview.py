"""The first screen: is the run sound, its main figures, and what needs attention."""

from collections import Counter
from dataclasses import dataclass

from tasks.report.answers import market, pds, provision
from tasks.report.blocks import Block, Shares
from tasks.report.published import Published

_ANSWERS = {"ok": "Yes", "warning": "Yes, with care", "failed": "In part", "held": "No"}


@dataclass(frozen=True)
class Concern:
    status: str
    subject: str
    message: str


@dataclass(frozen=True)
class Overview:
    status: str
    verdict: str
    explanation: str
    concerns: list[Concern]
    figures: list[tuple[str, str, str]]  # the part that explains each, its name and its value
    blocks: list[Block]

    @property
    def answer(self) -> str:
        return _ANSWERS[self.status]


def overview(run: Published) -> Overview:
    concerns = concerns_of(run)
    figures = [*provision.headlines(run), *pds.headlines(run), *market.headlines(run)]
    return Overview(*verdict_on(concerns), concerns, figures, [_checks(run)])


def concerns_of(run: Published) -> list[Concern]:
    concerns = [Concern("held", "Quality gate", why) for why in run.manifest.get("held") or ()]
    if override := run.manifest.get("override"):
        why = f"It was overridden by {override['user']}, with the reason: {override['reason']}"
        concerns.append(Concern("warning", "Quality gate", why))
    checks = run.rows("diagnostics").records("stage", "status", "segment", "message")
    # The gates compare with the last date: their warnings are the day's news. Money comes next.
    rows = sorted(checks, key=lambda row: (row[0] != "gate", row[0] != "losses"))
    for status in ("failed", "warning"):
        subjects: dict[str, list[str]] = {}
        for _, found, segment, message in rows:
            if found == status:
                subjects.setdefault(message, []).append(segment)
        concerns += [
            Concern(status, _subject(names, message), message)
            for message, names in subjects.items()
            if not any(message == concern.message for concern in concerns)
        ]
    return concerns


def _subject(segments: list[str], message: str) -> str:
    """Without one that the message opens with anyway."""
    return ", ".join(name for name in dict.fromkeys(segments) if not message.startswith(name))


def verdict_on(concerns: list[Concern]) -> tuple[str, str, str]:
    statuses = {concern.status for concern in concerns}
    if "held" in statuses:
        return (
            "held",
            "Held back: do not use these figures",
            "A quality gate kept them unpublished.",
        )
    if "failed" in statuses:
        advice = "The rest can be used. What failed is listed below."
        return "failed", "Published, but some results are missing or failed", advice
    if concerns:
        points = "1 point needs" if len(concerns) == 1 else f"{len(concerns)} points need"
        advice = "No model failed, but read the warnings first."
        return "warning", f"Published; {points} attention", advice
    return "ok", "Published and sound", "No check warned or failed."


def _checks(run: Published) -> Shares:
    counts = Counter(run.rows("diagnostics")["status"].tolist())
    labels = {"ok": "passed", "info": "for the record", "warning": "warned", "failed": "failed"}
    parts = [(label, counts[status], status) for status, label in labels.items()]
    return Shares("", {"Checks:": parts})
