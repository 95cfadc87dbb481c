"""Rebuilding a version from its manifest and the archive alone, to compare it with itself."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pyarrow as pa

from flows.running.day import Days
from flows.running.steps import Steps
from schemas.errors import InputError
from schemas.settings.loading import settings_from
from schemas.tables import TABLES
from tasks import cores
from tasks.audit.differences import TableDifference, changed_code, compare_table
from tasks.publishing import file_notes, review
from tasks.publishing.edition import parquet_files
from tasks.publishing.loss_movements import loss_movements
from tasks.publishing.publish import restore_tables, settle
from tasks.publishing.results import Results
from tasks.store.files import read_intact
from tasks.store.intake import Catalog
from tasks.store.lake import Lake
from tasks.store.log import DateLog
from tasks.store.stored_tables import read_table
from tasks.store.versions import DamageError, Version
from tasks.store.workspace import Workspace

# Another processor or linear algebra library may round differently.
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Recomputed:
    tables: list[str]  # those compared
    differences: list[TableDifference]
    restored: list[Path]
    code_changes: list[str]


def recompute(version: Version) -> Recomputed:
    results, workspace = _rebuild(version), version.workspace
    with workspace.lock(version.as_of):
        damaged = version.damaged_tables()
        lost = restore_tables(version, parquet_files(results, version.manifest["version"]))
        settle(workspace, version.as_of)
    # `changes` depends on what else was published at the time.
    names = [name for name in version.tables if name in TABLES and name not in ("changes", *lost)]
    differences = (
        compare_table(
            TABLES[name],
            _own_rows(name, read_table(version, name)),
            _own_rows(name, results.frame(name)),
            tolerance=TOLERANCE,
        )
        for name in names
    )
    return Recomputed(
        names,
        [difference for difference in differences if difference],
        [version.path(name) for name in damaged if name not in lost],
        list(changed_code(version.manifest, results.provenance)),
    )


def _rebuild(version: Version) -> Results:
    """In an empty workspace, so that neither the inbox nor any cache can take part."""
    try:
        settings = settings_from(version.manifest["settings"], "manifest.json")
    except InputError as error:
        release = version.manifest["code"]["version"]
        raise InputError(
            f"{version.name} has settings that this code does not take. Rebuild it with the "
            f"release that published it, Migratrix {release}.\n{error}"
        ) from error
    with tempfile.TemporaryDirectory(prefix="migratrix-") as folder:
        scratch = Workspace(Path(folder))
        lake, files = Lake(scratch, settings), []
        for file in version.manifest["inputs"]:
            path = version.workspace.original(file["sha256"])
            if (content := read_intact(path, file["sha256"])) is None:
                raise DamageError(path)
            files.append(lake.add(file["file"], file["kind"], content))
        days = Days(scratch, settings, Catalog(tuple(files)), Steps(quiet=True))
        with cores.using(settings.limits.max_cores):
            results = days.compute(days.selector.select(version.as_of))
    return replace(results, tables=results.tables | _movements(version, results))


def _movements(version: Version, results: Results) -> dict[str, pa.Table]:
    """From the very version that the published ones name."""
    if "loss_movements" in version.damaged_tables():
        return {}
    if (published := read_table(version, "loss_movements")).empty:
        return {}
    first = published.iloc[0]
    log = DateLog.read(version.workspace, first["previous_as_of_date"].date())
    previous = Version.read(log, int(first["previous_version"]))
    return loss_movements(previous, results.tables, version.as_of)


def _own_rows(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Without what depends on other files and dates, or on where the lake keeps things."""
    if name == "diagnostics":
        return frame[~frame["stage"].isin([file_notes.STAGE, review.STAGE])]
    return frame.assign(quarantine_path="") if name == "input_files" else frame
