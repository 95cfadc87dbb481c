"""``migratrix report``: a published version rendered again, from its tables alone."""

from pathlib import Path

from flows.running import terminal
from schemas.errors import InputError
from tasks.audit import references
from tasks.publishing.publish import changing
from tasks.publishing.report_pages import refresh_index, render_again
from tasks.report import render_report, workbook
from tasks.store.stored_tables import read_tables
from tasks.store.workspace import Workspace


def report(
    root: Path, reference: str | None, *, standalone: bool, xlsx: bool, output: Path | None
) -> None:
    workspace = Workspace.open(root)
    version = references.find(workspace, reference)
    if output and standalone == xlsx:
        raise InputError("--output names one file: give it with either --standalone or --xlsx.")
    if output and (output.is_dir() or not output.parent.is_dir()):
        raise InputError(f"--output {output}: name a file, in a folder that exists.")
    page, files = version.report, {}
    tables = read_tables(version) if standalone or xlsx else {}
    if standalone:
        content = render_report(tables, version.manifest, standalone=True).encode()
        files[page.with_stem(f"{page.stem}-standalone")] = content
    if xlsx:
        files[page.with_suffix(".xlsx")] = workbook(tables, version.manifest)
    if output:
        output.write_bytes(*files.values())
        terminal.show(str(output.resolve()))
        return
    with workspace.lock(version.as_of), changing(workspace, version.as_of):
        for path, content in files.items():
            workspace.put_in_results(path, content, version.as_of)
        if not files:
            render_again(version)
    refresh_index(workspace)
    terminal.show("\n".join(map(str, files or [page])))
