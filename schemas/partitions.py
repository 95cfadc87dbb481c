"""A folder of parquet files as one table. It comes as a zip archive, so that it has one hash."""

from collections.abc import Mapping
from pathlib import PurePosixPath
from urllib.parse import unquote

FOLDER_COMMENT = b"one table"  # marks the archive of a folder
_NULL = "__HIVE_DEFAULT_PARTITION__"


def folder_columns(path: str) -> Mapping[str, str]:
    """What folders such as ``Ccy=EUR`` say of every row of the file beneath them."""
    folders = (part.partition("=") for part in path.split("/")[:-1])
    return {
        unquote(key): "" if value == _NULL else unquote(value)
        for key, equals, value in folders
        if key and equals
    }


def is_marker(path: str) -> bool:
    """Spark and Arrow keep their own files, such as _SUCCESS, under these prefixes."""
    return any(
        part.startswith(("_", ".")) and "=" not in part for part in PurePosixPath(path).parts
    )
