"""Making results visible, and finishing that for a run that died on the way.

Every function here but ``recover`` expects its caller to hold the date's lock.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import date

from schemas.tables import TABLES
from tasks.publishing.edition import Edition, empty_parquet
from tasks.publishing.report_pages import mark_unlisted, render_again, write_page
from tasks.publishing.results import Fingerprint, Results
from tasks.store.files import discard, file_sha256, read_intact, sha256
from tasks.store.log import DateLog, newest_published
from tasks.store.versions import MANIFEST, DamageError, Version
from tasks.store.views import outdated_partitions, refresh_latest, refresh_partitions
from tasks.store.workspace import Workspace, dates_in

_SAME_HOLD = ("fingerprint", "held")


def answering_version(
    log: DateLog, fingerprint: Fingerprint, suspect_files: Collection[str] = ()
) -> Version | None:
    """The version that these inputs have already made: the current one, or one rolled back from.

    Faulty rows are in no fingerprint, so the latest date answers only for suspect files, given by
    hash, that its gates have seen.
    """
    current = Version.if_readable(log, log.current)
    if log.versions and log.current != log.versions[-1]:
        return _answer_after_rollback(
            current, Version.if_readable(log, log.versions[-1]), fingerprint
        )
    if current is None or current.manifest["fingerprint"] != asdict(fingerprint):
        return None
    unseen = set(suspect_files) - {file["sha256"] for file in current.manifest["inputs"]}
    if unseen and newest_published(log.workspace) == (log.as_of, current.number):
        return None
    return current


def _answer_after_rollback(
    current: Version | None, newest: Version | None, fingerprint: Fingerprint
) -> Version | None:
    for version in (current, newest):
        if version and version.manifest["fingerprint"] == asdict(fingerprint):
            return version
    if current and newest:
        kept, rejected = (each.manifest["fingerprint"]["inputs"] for each in (current, newest))
        if kept != rejected == fingerprint.inputs:
            return newest  # new settings or code do not make rejected rows any better
    return None


def publish(log: DateLog, results: Results) -> Version:
    workspace, as_of = log.workspace, log.as_of
    edition = Edition.of(results, log.next_version)
    version = Version(workspace, as_of, log.next_version, edition.manifest)
    with changing(workspace, as_of):
        edition.commit(version)
        _log_commit(log, version)
        refresh_partitions(version, edition.contents)
        write_page(workspace, as_of, version.report, edition.page)
    return version


def hold(log: DateLog, results: Results) -> Version:
    """Keep the results where no reader of published ones looks, and the same ones only once."""
    workspace, as_of = log.workspace, log.as_of
    last = Version.if_readable(log, max(log.holds, default=None), held=True)
    same = last and all(last.manifest[key] == results.provenance[key] for key in _SAME_HOLD)
    if last and same and last.report.exists() and not last.damaged_tables():
        return last
    edition = Edition.of(results, 0)
    version = Version(workspace, as_of, log.next_hold, edition.manifest, held=True)
    with changing(workspace, as_of):
        edition.commit(version)
        _log_commit(log, version)
        write_page(workspace, as_of, version.report, edition.page)
    return version


@contextmanager
def changing(workspace: Workspace, as_of: date) -> Iterator[None]:
    """While a date's staging folder exists, its views may be behind: ``recover`` looks for that."""
    staging = workspace.staging / str(as_of)
    staging.mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        for leftover in staging.iterdir():  # frees a full disk
            discard(leftover)
    refresh_latest(workspace)
    mark_unlisted(workspace, as_of)
    staging.rmdir()


def _log_commit(log: DateLog, version: Version) -> None:
    manifest, digest = version.manifest, file_sha256(version.folder / MANIFEST)
    if version.held:
        log.append("hold", version.number, manifest_sha256=digest, reasons=manifest["held"])
        return
    if "override" in manifest and version.number not in log.numbers("override"):
        log = log.append("override", version.number, **manifest["override"])
    log.append("publish", version.number, manifest_sha256=digest)


def restore_tables(version: Version, candidates: Mapping[str, bytes]) -> list[str]:
    """Put back damaged files from bytes with the right hash. Returns the tables still damaged."""
    workspace, damaged = version.workspace, []
    for name in version.damaged_tables():
        expected = version.tables[name]["sha256"]
        copy = read_intact(workspace.partition(name, version.as_of), expected)
        spares = (copy, candidates.get(name), empty_parquet(name) if name in TABLES else None)
        if content := next((c for c in spares if c and sha256(c) == expected), None):
            with changing(workspace, version.as_of):
                workspace.put_in_results(version.path(name), content, version.as_of)
        else:
            damaged.append(name)
    return damaged


def settle(workspace: Workspace, as_of: date) -> DateLog:
    """Bring the date's log and views into line with its versions, as far as those are intact."""
    log = DateLog.read(workspace, as_of)
    unlogged_hold = max(set(log.holds[-1:]) - set(log.numbers("hold")), default=None)
    for number, held in ((log.unlogged, False), (unlogged_hold, True)):
        if unlogged := Version.if_readable(log, number, held=held):
            _log_commit(log, unlogged)
            log = DateLog.read(workspace, as_of)
    version = Version.if_readable(log, log.current)
    if version:
        restore_tables(version, {})
    behind = version and (outdated_partitions(version) or not version.report.exists())
    if behind or (workspace.staging / str(as_of)).exists():
        with changing(workspace, as_of), suppress(DamageError):
            if version:
                refresh_partitions(version, {})
                if not version.report.exists():
                    render_again(version)
    return log


def recover(workspace: Workspace) -> None:
    """Finish what dead runs left, on any date. A date that is locked has a live run."""
    for as_of in dates_in(workspace.staging):
        with workspace.lock(as_of, wait=False) as taken:
            if taken:
                settle(workspace, as_of)
    if workspace.results.exists():
        with workspace.lock_shared_views():
            discard(workspace.staging / "shared")
        refresh_latest(workspace)
