"""Finding the table in a file, vendor layouts and cleaning rules.

bytes -> grids of text (containers) -> one table (table) -> records (layouts, values) -> Reading
"""

from functools import partial
from importlib import import_module
from typing import Any

from schemas.settings import Settings
from schemas.settings.sources import keys_for_one_file, source_for
from schemas.settings.symbols import RatingSymbolSettings
from tasks import memory
from tasks.ingest.advice import with_later_questions
from tasks.ingest.obedience import WatchedSource
from tasks.ingest.origin import Origin
from tasks.ingest.questions import Refusal
from tasks.ingest.reading import Reading

__all__ = ["read_input", "reading_options", "require_readable_size"]


def read_input(content: bytes, name: str, kind: str, settings: Settings) -> Reading:
    """The validated rows of one file. Raises InputError if it cannot be understood."""
    require_readable_size(name, len(content), settings)
    try:
        return _read(content, name, kind, settings)
    except Refusal as refusal:
        again = partial(_read, content, name, kind)
        raise with_later_questions(refusal, again, settings) from refusal.__cause__


def _read(content: bytes, name: str, kind: str, settings: Settings) -> Reading:
    # A run with nothing new reads no file, so it need not import the readers.
    from tasks.ingest.containers import read_grids
    from tasks.ingest.locating import choose_grid
    from tasks.ingest.table import FileTable

    origin = _origin(name, settings)
    reader = import_module(f"tasks.ingest.layouts.{kind}").READER
    locate = reader.locator(origin)
    grid, header_row = choose_grid(read_grids(content, origin, locate), locate, origin)
    table = FileTable(grid, header_row, origin, reader)
    del grid  # the table has its own copy, and a large file's is large
    memory.release()
    reading: Reading = reader.read(table)
    return reading


def reading_options(name: str, kind: str, settings: Settings) -> dict[str, Any]:
    """All that the reading of a file depends on, besides its bytes and our code."""
    symbols = set(RatingSymbolSettings.model_fields)
    if isinstance(settings.ratings.scale, str):
        symbols.remove("scale")  # agency symbols are kept by notch, whatever the scale
    return {
        "name": name,
        "kind": kind,
        "source": source_for(name, settings.sources).model_dump(mode="json", exclude_defaults=True),
        "own_keys": keys_for_one_file(name, settings.sources),
        "ratings": settings.ratings.model_dump(mode="json", include=symbols),
        "limits": settings.limits.model_dump(mode="json", exclude={"max_cores"}),
    }


def require_readable_size(name: str, size_bytes: int, settings: Settings) -> None:
    megabytes = size_bytes / 1e6
    _origin(name, settings).require_within("max_file_mb", megabytes, f"it has {megabytes:,.1f} MB")


def _origin(name: str, settings: Settings) -> Origin:
    source = WatchedSource(**source_for(name, settings.sources).model_dump(exclude_defaults=True))
    own_keys = keys_for_one_file(name, settings.sources)
    return Origin(name, source, settings.ratings, settings.limits, own_keys)
