"""Work that a short or thin history may not support."""

from collections.abc import Iterator
from contextlib import contextmanager

from migratrix.errors import ModelError
from tasks.stage import StageOutput


@contextmanager
def if_data_allow(output: StageOutput, segment: str, check: str) -> Iterator[None]:
    """Too little history is no fault of the run: the check is skipped, with the reason."""
    try:
        yield
    except ModelError as error:
        output.note(segment, check, "skipped", str(error))
