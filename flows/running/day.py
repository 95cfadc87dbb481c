"""One date, from the lake to a published version. Every way of running comes through here."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date
from functools import partial
from importlib import import_module
from typing import NamedTuple

from flows.running.business_days import latest_today
from flows.running.outcome import Outcome
from flows.running.steps import Steps
from schemas.errors import InputError
from schemas.settings import Settings
from tasks import cores
from tasks.pipeline import STAGES
from tasks.publishing import file_notes, review
from tasks.publishing.edition import parquet_files
from tasks.publishing.gates import new_faults, over_limit
from tasks.publishing.publish import (
    answering_version,
    hold,
    publish,
    recover,
    restore_tables,
    settle,
)
from tasks.publishing.report_pages import refresh_index
from tasks.publishing.results import Fingerprint, Results, stacked, validated
from tasks.selection import Selection, Selector
from tasks.stages.runner import StageResult, StageRunner
from tasks.store.code_version import provenance
from tasks.store.intake import Catalog, take_in
from tasks.store.lake import Lake, LakeFile
from tasks.store.log import DateLog, newest_published
from tasks.store.receipts import Receipt
from tasks.store.stage_cache import sweep
from tasks.store.versions import Version
from tasks.store.workspace import Workspace

_SECONDS_BEFORE_RETRY = 1.0
# With less than this to do, a second process costs more than it saves.
_FEW_ROWS, _FEW_DATES = 2_000, 8


class Ahead(NamedTuple):
    """What was worked out for a date before its turn."""

    selection: Selection | None = None  # unless it is too large to be worth passing on
    stages: Sequence[StageResult] = ()  # unless the date seemed to have its version already


def ingest(workspace: Workspace, settings: Settings, steps: Steps) -> Catalog:
    def tell(file: LakeFile) -> None:
        read, kept, merged, set_aside = (
            file.counts[f"rows_{name}"] for name in ("read", "kept", "merged", "set_aside")
        )
        steps.say(
            f"Read {file.name}: {read:,} rows = {kept:,} kept + {merged:,} merged + "
            f"{set_aside:,} set aside" + (f" (see {file.quarantine_path})" if set_aside else "")
        )

    def work() -> Catalog:
        recover(workspace)
        sweep(workspace)
        with cores.using(settings.limits.max_cores):
            # The backtests need it, and it takes as long to import as most stages take to run.
            return take_in(workspace, settings, tell, partial(import_module, "scipy.stats"))

    return steps.run("ingest", work, io=True)


def has_work(workspace: Workspace, settings: Settings, as_of: date | None) -> bool:
    """Reads the inbox into the lake to find out. A fault is left for the run itself to report."""
    with suppress(InputError, OSError):
        days = Days(workspace, settings, ingest(workspace, settings, steps := Steps()), steps)
        as_of = as_of or days.selector.default_date(date.today())
        if DateLog.read(workspace, as_of).versions:
            return not days.is_answered(days.selector.select(as_of))
    return True


def run_day(
    workspace: Workspace,
    settings: Settings,
    as_of: date | None,
    steps: Steps,
    *,
    receipt: Receipt,
    override: str | None,
) -> Outcome:
    started = time.perf_counter()
    catalog = ingest(workspace, settings, steps)
    days = Days(workspace, settings, catalog, steps, override)
    as_of = as_of or days.selector.default_date(date.today())
    with cores.using(settings.limits.max_cores):
        outcome = days.run(as_of, ingest_seconds=time.perf_counter() - started)
    steps.run("index", partial(refresh_index, workspace), after=["publish"], io=True)
    settled = outcome.status == "up to date" and not outcome.warnings
    if outcome.version and (settled or outcome.status == "published"):
        hashes = {file.name: file.sha256 for file in catalog.files}
        receipt.keep(as_of, outcome.version, {**dict.fromkeys(catalog.misplaced), **hashes})
    return outcome


class Days:
    """Runs any number of dates on one ingest. ``override`` is a reason to pass the gates."""

    def __init__(
        self,
        workspace: Workspace,
        settings: Settings,
        catalog: Catalog,
        steps: Steps,
        override: str | None = None,
    ) -> None:
        self.selector = Selector(catalog, Lake(workspace, settings), settings)
        self._workspace = workspace
        self._settings = settings
        self._steps = steps
        self._override = override
        self._runner = StageRunner(workspace, settings)
        self._file_notes = file_notes.FileNotes(catalog)

    def attempt_each(self, dates: Sequence[date]) -> Iterator[Outcome]:
        """Dates are judged and published in order, while other cores fit those to come."""
        with cores.Jobs(self._fit_ahead, dates, small=len(dates) < _FEW_DATES) as fits:
            for as_of in dates:
                yield self.attempt(as_of, fits.pop if fits.shared else None)

    def attempt(self, as_of: date, ahead: Callable[[date], Ahead] | None = None) -> Outcome:
        """Like ``run``, but a failure is an outcome too, so that other dates can go on."""
        try:
            with suppress(OSError):
                return self.run(as_of, ahead=ahead(as_of) if ahead else None)
            time.sleep(_SECONDS_BEFORE_RETRY)
            return self.run(as_of)
        except Exception as error:
            return Outcome.of_error(as_of, error)

    def is_answered(self, selection: Selection) -> bool:
        """Whether these inputs have a version already. Without the lock, it is only a forecast."""
        log = DateLog.read(self._workspace, selection.as_of)
        suspects = over_limit(selection.faulty_shares, self._settings.gates)
        return bool(answering_version(log, Fingerprint.of(selection, self._settings), suspects))

    def run(
        self, as_of: date, *, ingest_seconds: float = 0.0, ahead: Ahead | None = None
    ) -> Outcome:
        steps, started = self._steps, time.perf_counter()
        select = partial(self.selector.select, as_of)
        known, fitted = ahead or Ahead()
        selection = known or steps.run("select", select, after=["ingest"], io=True)
        fingerprint = Fingerprint.of(selection, self._settings)
        seconds = ingest_seconds, time.perf_counter() - started
        waiting = partial(steps.say, f"Waiting for another run of {as_of} to finish.")
        with self._workspace.lock(as_of, on_wait=waiting):
            log = settle(self._workspace, as_of)
            if not log.versions:
                _require_sensible_date(self._workspace, selection)
            files = selection.faulty_shares
            suspects = over_limit(files, self._settings.gates)
            answer = partial(answering_version, fingerprint=fingerprint, suspect_files=suspects)
            version = answer(log)
            if version and (version.number != log.current or not version.damaged_tables()):
                return replace(_unchanged(log, version), warnings=tuple(new_faults(files, version)))
            results = self.compute(selection, seconds, fitted)
            store = partial(self._store, results, answer)
            return steps.run("publish", store, after=[review.STAGE], io=True)

    def compute(
        self,
        selection: Selection,
        seconds: tuple[float, float] = (0, 0),
        fitted: Sequence[StageResult] = (),
    ) -> Results:
        """``seconds`` are those that ingest and selection took."""
        files = self._file_notes.describe(selection, seconds[0])
        chosen = StageResult("select", "computed", seconds[1], notes=selection.notes)
        done = {each.name: each for each in (files, chosen, *(fitted or self._fit(selection)))}
        tables, gates = stacked(done.values()), self._settings.gates
        gate = partial(review.review, self._workspace, selection, tables, gates, self._override)
        reviewed = self._steps.run(review.STAGE, gate, after=list(done), io=True)
        stages = [*done.values(), reviewed.stage]
        record = {
            "fingerprint": asdict(Fingerprint.of(selection, self._settings)),
            "inputs": [
                {
                    "file": file.name,
                    "kind": file.kind,
                    "sha256": file.sha256,
                    "rows_faulty": file.counts["rows_faulty"],
                }
                for file in selection.files
            ],
            # The schedule has no part in results, and its webhook's address is a secret.
            "settings": self._settings.model_dump(mode="json", exclude={"schedule"}),
            **provenance(),
            "stages": [stage.record() for stage in stages],
            **reviewed.remarks,
        }
        return Results(selection.as_of, validated(stages), record)

    def _fit_ahead(self, as_of: date) -> Ahead:
        selection = self.selector.select(as_of)
        stages = [] if self.is_answered(selection) else self._fit(selection)
        return Ahead(selection if _is_small(selection) else None, stages)

    def _fit(self, selection: Selection) -> list[StageResult]:
        """This process goes down the pipeline, and helpers come up it from the far end."""
        stages = {stage.name: stage for stage in STAGES}

        def work(name: str) -> StageResult:
            earlier = {source: jobs.result(source) for source in stages[name].sources}
            return self._runner.run(stages[name], selection, earlier)

        after = {stage.name: stage.sources for stage in STAGES}
        results = []
        with cores.Jobs(work, reversed(stages), after, small=_is_small(selection)) as jobs:
            for name, stage in stages.items():
                drawn_on = [
                    each.split(".")[0] if "." in each else "select" for each in stage.frames
                ]
                result = self._steps.run(name, partial(jobs.result, name), after=drawn_on, io=True)
                detail = result.reason or f"{result.seconds:.1f} s"
                self._steps.say(f"  {name:<22}{result.status:<10}{detail}")
                results.append(result.to_publish())
        return results

    def _store(self, results: Results, answer: Callable[[DateLog], Version | None]) -> Outcome:
        """Looks at the date afresh, so that a second try never publishes twice."""
        as_of = results.as_of
        log = settle(self._workspace, as_of)
        version = answer(log)
        if version and not restore_tables(version, parquet_files(results, version.number)):
            return _unchanged(settle(self._workspace, as_of), version)
        stages, warnings = tuple(results.provenance["stages"]), _warnings(results)
        if results.held:
            report = hold(log, results).report
            return Outcome(as_of, "held", None, report, results.held, warnings, stages)
        version = publish(log, results)
        return Outcome(as_of, "published", version.number, version.report, (), warnings, stages)


def _is_small(selection: Selection) -> bool:
    return sum(len(chosen.rows) for chosen in selection.chosen.values()) < _FEW_ROWS


def _require_sensible_date(workspace: Workspace, selection: Selection) -> None:
    as_of, limit = selection.as_of, latest_today()
    if selection.is_empty:
        raise InputError(
            f"Nothing in the inbox was known on {as_of}. Choose a later date, or add earlier data."
        )
    # Inputs that are themselves dated ahead, as in a simulation, show that it is meant.
    if as_of > limit and all((rows.newest or limit) <= limit for rows in selection.chosen.values()):
        latest = newest_published(workspace)
        if latest and latest[0] <= limit:
            raise InputError(
                f"{as_of} has not come yet, and would stay the latest result until it had. "
                "Choose a date up to today."
            )


def _unchanged(log: DateLog, version: Version) -> Outcome:
    current = log.current or version.number
    report = log.workspace.report(log.as_of, current)
    if current == version.number:
        return Outcome(log.as_of, "up to date", current, report)
    return Outcome(log.as_of, "rolled back", current, report)


def _warnings(results: Results) -> tuple[str, ...]:
    diagnostics = results.tables["diagnostics"].to_pylist()
    warnings = (
        f"{row['segment']}: {row['message']}" if row["segment"] else row["message"]
        for status in ("failed", "warning")
        for row in diagnostics
        if row["status"] == status and row["message"] not in results.held
    )
    return tuple(dict.fromkeys(warnings))  # methods that share a failure each report it
