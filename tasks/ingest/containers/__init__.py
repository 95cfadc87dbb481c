"""From bytes to grids of text. A container is known by its content, never by its file name."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

from schemas.errors import InputError
from schemas.partitions import FOLDER_COMMENT, folder_columns, is_marker
from tasks.ingest.containers.delimited import delimited_grid
from tasks.ingest.containers.encodings import as_utf8
from tasks.ingest.containers.records import json_grid, parquet_grid
from tasks.ingest.containers.workbooks import workbook_grids
from tasks.ingest.grid import Grid, Locator
from tasks.ingest.origin import Origin, quoted
from tasks.ingest.questions import toml_text

_STREAMS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    rb"BZh\d1AY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DOCUMENT = re.compile(
    r"(^|/)(__MACOSX/|\.|readme|licen[cs]e)|disclaimer|\.(pdf|md|docx?|html?|xml)$", re.I
)
_MAX_NESTING = 3
_MAX_MEMBERS = 50


def read_grids(content: bytes, origin: Origin, locate: Locator, depth: int = 0) -> list[Grid]:
    """One grid for each sheet or archive member that might hold the table."""
    if depth > _MAX_NESTING:
        raise origin.refusal("it is archives within archives. Unpack it.")
    for magic, opener in _STREAMS.items():
        if re.match(magic, content):
            with _unpacking(origin):
                content = _expand(opener(io.BytesIO(content)), origin)
            return read_grids(content, origin, locate, depth + 1)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_grids(content, origin, locate, depth)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return workbook_grids(content, origin, None)
    if content.startswith(b"PAR1"):
        return [parquet_grid({"": content}, origin)]
    if content.startswith(b"%PDF"):
        raise origin.refusal("it is a PDF. Save the table as CSV or xlsx.")
    text = as_utf8(content, origin)
    if not re.search(rb"\S", text):
        raise origin.refusal("it is empty. Export it again, or remove it.")
    if re.match(rb"\s*<", text) and re.search(rb"(?i)[<:]interestRateCurve[\s>]", text):
        from tasks.ingest.containers.isda_xml import isda_xml_grid

        return [isda_xml_grid(text, origin)]
    if re.match(rb"\s*<[?!a-zA-Z]+[\s>]", text):
        raise origin.refusal("it is HTML or XML, not a table. Save the table as CSV or xlsx.")
    if re.match(rb'\s*(\[\s*)?\{\s*"', text):
        return [json_grid(text, origin)]
    return [delimited_grid(text, origin, locate)]


@contextmanager
def _unpacking(origin: Origin) -> Iterator[None]:
    try:
        yield
    except (
        OSError,
        EOFError,
        ValueError,
        OverflowError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise origin.refusal(
            f"it cannot be unpacked, being cut off, damaged or encrypted ({quoted(error, 100)}). "
            "Copy or export it again."
        ) from error


def _expand(stream: io.BufferedIOBase, origin: Origin) -> bytes:
    expanded = io.BytesIO()
    while block := stream.read(1 << 22):
        expanded.write(block)
        origin.require_expanded_size(expanded.tell())
    return expanded.getvalue()


def _zip_grids(content: bytes, origin: Origin, locate: Locator, depth: int) -> list[Grid]:
    with _unpacking(origin):
        archive = zipfile.ZipFile(io.BytesIO(content))
        origin.require_expanded_size(sum(member.file_size for member in archive.infolist()))
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return workbook_grids(content, origin, archive)
        parts = [n for n in sorted(archive.namelist()) if not n.endswith("/") and not is_marker(n)]
        partitioned = parts and all(folder_columns(n) and n.endswith(".parquet") for n in parts)
        if archive.comment == FOLDER_COMMENT or (partitioned and not origin.source.member):
            return [parquet_grid({name: archive.read(name) for name in parts}, origin)]
        members = {name: archive.read(name) for name in _member_names(archive, origin)}
    grids = []
    for name, member in members.items():
        try:
            inner = read_grids(member, origin, locate, depth + 1)
        except InputError as error:
            if len(members) == 1:
                raise
            raise origin.refusal(
                f"its member {quoted(name)} cannot be read ({error}). Name the member to read.",
                setting=f'member = "<one of {", ".join(toml_text(n)[1:-1] for n in members)}>"',
            ) from error
        grids += [
            replace(grid, label=f"member = {quoted(name, 999)}") if len(members) > 1 else grid
            for grid in inner
        ]
    return grids


def _member_names(archive: zipfile.ZipFile, origin: Origin) -> list[str]:
    names = [name for name in archive.namelist() if not name.endswith("/")]
    if wanted := origin.source.member:
        chosen = [
            name
            for name in names
            if name == wanted or fnmatchcase(name, wanted) or PurePosixPath(name).name == wanted
        ]
    else:
        chosen = [name for name in names if not _DOCUMENT.search(name)]
        chosen = chosen or [name for name in names if name.lower().endswith(".xml")]
    if not 0 < len(chosen) <= _MAX_MEMBERS:
        listed = ", ".join(map(quoted, names[:8])) or "nothing"
        raise origin.refusal(
            f"no one table can be chosen from this archive, which holds {listed}.",
            setting='member = "<the one to read>"' if names else "",
        )
    return chosen
