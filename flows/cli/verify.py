"""``migratrix verify``: every hash, the views, and on request a version's arithmetic."""

from pathlib import Path

from flows.running import terminal
from flows.running.outcome import Exit
from flows.running.recompute import TOLERANCE, recompute
from schemas.errors import InputError
from tasks.audit import references
from tasks.audit.verify import Verifier
from tasks.store.versions import Version
from tasks.store.workspace import Workspace


def verify(root: Path, reference: str | None, *, recomputing: bool) -> Exit:
    """Damage to the record is a fault even once it is restored: the storage is failing."""
    workspace = Workspace.open(root)
    if reference and not recomputing:
        raise InputError(f"Every hash is checked anyway. To rebuild {reference}, add --recompute.")
    verifier, sound = Verifier(workspace), True
    for finding in verifier.findings():
        remark = f" ({finding.remark})" if finding.remark else ""
        path = finding.path.relative_to(workspace.root).as_posix()
        terminal.show(f"{finding.outcome.capitalize()}: {path}{remark}")
        sound &= finding.outcome == "rebuilt"
    verdict = "every hash matches" if sound else "some files were damaged"
    terminal.show(f"Versions checked: {verifier.versions_checked:,}; {verdict}.")
    if recomputing:
        sound &= _recomputes(references.find(workspace, reference))
    return Exit.DONE if sound else Exit.FAULT


def _recomputes(version: Version) -> bool:
    result = recompute(version)
    for path in result.restored:
        terminal.show(f"Restored: {path.relative_to(version.workspace.root).as_posix()}")
    if not result.differences:
        terminal.show(
            f"{version.name} was rebuilt from the archive: {len(result.tables)} tables agree to "
            f"{TOLERANCE:g}."
        )
        return True
    terminal.show(f"{version.name} was rebuilt from the archive, and differs:")
    for difference in result.differences:
        terminal.show(f"  {difference.describe()}")
    if result.code_changes:
        terminal.show(f"The code has changed since: {', '.join(result.code_changes)}.")
    return False
