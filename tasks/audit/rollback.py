"""Making another version of a date current. Nothing is deleted."""

from schemas.errors import InputError
from tasks.audit import references
from tasks.publishing.publish import changing, restore_tables, settle
from tasks.publishing.report_pages import refresh_index
from tasks.store.versions import DamageError, Version
from tasks.store.views import refresh_partitions
from tasks.store.workspace import Workspace


def roll_back(workspace: Workspace, reference: str, reason: str) -> tuple[Version, bool]:
    """A date alone means the version before its current one. Also says whether anything moved."""
    named, _, number = references.parse(workspace, reference)
    as_of = named.as_of
    with workspace.lock(as_of):
        log = settle(workspace, as_of)
        if number is None and log.current:
            earlier = [each for each in log.versions if each < log.current]
            if not earlier:
                raise InputError(
                    f"{as_of} has no version before its current one. Correct the inputs and run "
                    "the date again."
                )
            reference = f"{as_of}/{earlier[-1]}"
        version = references.find(workspace, reference)
        if version.held:
            raise InputError(f"{version.name} was held. To publish it, run with --override.")
        if damaged := restore_tables(version, {}):
            raise DamageError(version.path(damaged[0]))
        if moved := version.number != log.current:
            with changing(workspace, as_of):
                log.append("rollback", version.number, replaces=log.current, reason=reason)
                refresh_partitions(version, {})
            settle(workspace, as_of)
    refresh_index(workspace)
    return version, moved
