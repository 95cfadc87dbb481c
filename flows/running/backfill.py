"""Many dates on one ingest, here or on Dask workers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial

from flows.running.day import Days, ingest
from flows.running.outcome import Outcome
from flows.running.progress import Progress
from flows.running.steps import Steps
from schemas.settings import Settings
from tasks import cores
from tasks.publishing.report_pages import refresh_index
from tasks.publishing.review import missed_jump
from tasks.store.intake import Catalog
from tasks.store.workspace import Workspace

# A task costs Prefect or Dask some tenths of a second, so each takes several dates.
MOST_DATES_IN_A_TASK = 25


@dataclass(frozen=True)
class Job:
    """All that a worker needs besides its dates."""

    workspace: Workspace
    settings: Settings
    catalog: Catalog
    override: str | None

    def run(self, dates: Sequence[date], most_cores: int | None) -> Iterator[Outcome]:
        with cores.using(most_cores):
            yield from self._days.attempt_each(dates)

    @cached_property
    def _days(self) -> Days:
        return Days(self.workspace, self.settings, self.catalog, Steps(quiet=True), self.override)


# Runs a job's dates somewhere, and adds their outcomes to the progress as they come.
Spread = Callable[[Job, Sequence[date], Progress], None]


def backfill(
    workspace: Workspace,
    settings: Settings,
    dates: Sequence[date],
    steps: Steps,
    *,
    override: str | None,
    spread: Spread | None = None,
) -> list[Outcome]:
    job = Job(workspace, settings, ingest(workspace, settings, steps), override)
    progress = Progress(len(dates))
    (spread or partial(_in_turn, steps))(job, dates, progress)
    steps.run("index", partial(refresh_index, workspace), io=True)
    outcomes = sorted(progress.outcomes, key=lambda outcome: outcome.as_of)
    return [_checked_again(job, outcome) for outcome in outcomes] if spread else outcomes


def _checked_again(job: Job, outcome: Outcome) -> Outcome:
    """Workers finish out of order, so the gate may have compared the wrong neighbours."""
    if outcome.status != "published":
        return outcome
    jump = missed_jump(job.workspace, outcome.as_of, job.settings.gates)
    return replace(outcome, reasons=(jump,)) if jump else outcome


def chunks(dates: Sequence[date], size: int) -> Iterator[Sequence[date]]:
    """Neighbouring dates stay together, for they share most of their stages."""
    return (dates[start : start + size] for start in range(0, len(dates), size))


def chunk_name(chunk: Sequence[date]) -> str:
    return f"{chunk[0]} to {chunk[-1]}"


def _in_turn(steps: Steps, job: Job, dates: Sequence[date], progress: Progress) -> None:
    def work(chunk: Sequence[date]) -> None:
        for outcome in job.run(chunk, job.settings.limits.max_cores):
            progress.add([outcome])

    for chunk in chunks(dates, MOST_DATES_IN_A_TASK):
        steps.run(chunk_name(chunk), partial(work, chunk), after=["ingest"])
