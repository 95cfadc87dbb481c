"""Results under a version number: their parquet files, manifest and page."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

import pyarrow as pa

from schemas.tables import TABLES
from tasks import cores, memory
from tasks.publishing.results import PUBLISHED, Results
from tasks.report import key_figures, render_report
from tasks.store.files import json_bytes, sha256
from tasks.store.log import now
from tasks.store.parquet import to_parquet
from tasks.store.versions import MANIFEST, Version, commit
from tasks.store.workspace import FORMAT_VERSION

_FEW_ROWS = 200_000  # with fewer, a second process costs more than it saves


def parquet_files(results: Results, number: int) -> dict[str, bytes]:
    """Every published table, with rows or without, under a version number."""
    return _parquet(_stamped_tables(results, number))


def _stamped_tables(results: Results, number: int) -> dict[str, pa.Table]:
    return {name: _stamped(table, results.as_of, number) for name, table in results.tables.items()}


def _parquet(tables: Mapping[str, pa.Table]) -> dict[str, bytes]:
    small = sum(map(len, tables.values())) < _FEW_ROWS
    files = dict(zip(tables, cores.each(to_parquet, [*tables.values()], small=small), strict=True))
    return {name: files.get(name) or empty_parquet(name) for name in PUBLISHED}


@dataclass(frozen=True)
class Edition:
    """Results ready to be written. The page is made first: a fault in it commits nothing."""

    contents: dict[str, bytes]  # by table
    manifest: dict[str, Any]
    page: str

    @classmethod
    def of(cls, results: Results, number: int) -> "Edition":
        memory.release()
        stamped = _stamped_tables(results, number)
        contents = _parquet(stamped)
        manifest = {
            "format_version": FORMAT_VERSION,
            "as_of": str(results.as_of),
            "version": number,
            "created_at": now(),
            **results.provenance,
            "tables": {
                name: {"sha256": sha256(content), "rows": len(stamped.get(name, ()))}
                for name, content in contents.items()
            },
            "key_figures": key_figures(stamped),
        }
        return cls(contents, manifest, render_report(stamped, manifest))

    def commit(self, version: Version) -> None:
        files = {f"{name}.parquet": content for name, content in self.contents.items()}
        files[MANIFEST] = json_bytes(self.manifest)
        version.workspace.mark_format()
        commit(version.workspace, version.as_of, version.folder, files)


def _stamped(table: pa.Table, as_of: date, number: int) -> pa.Table:
    table = table.add_column(0, "version", pa.repeat(pa.scalar(number, pa.int64()), len(table)))
    return table.add_column(0, "as_of_date", pa.repeat(pa.scalar(as_of, pa.date32()), len(table)))


@cache
def empty_parquet(name: str) -> bytes:
    return to_parquet(_stamped(TABLES[name].arrow_schema.empty_table(), date.min, 0))
