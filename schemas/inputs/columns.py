"""What the inputs share: where a row came from, and when it became known."""

from functools import cached_property

import pandas as pd

from schemas.contract import Column, Table

# Where a row came from. Stages see source_file but not source_line, so moving rows changes nothing.
SOURCE = (
    Column("source_file", "text", "Path of the file, from the workspace"),
    Column("source_line", "integer", "Line or sheet row in that file", minimum=1),
)
KNOWN_AT = Column("known_at", "date", "When the record became known, if later", nullable=True)
VALID_FROM = Column("valid_from", "date", "First date it applies to; else all", nullable=True)


class Correctable(Table):
    """A stage sees each key once, but a file may repeat one with a later known_at."""

    def validate(self, frame: pd.DataFrame) -> None:
        self._versions.validate(frame[[column.name for column in self._versions.columns]])

    @cached_property
    def _versions(self) -> Table:
        values = tuple(column for column in self.values if column is not KNOWN_AT)
        return Table(self.name, self.meaning, (*self.key, KNOWN_AT), values, published=False)
