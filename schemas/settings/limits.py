"""[limits]: how large an input may be, and how much of the machine a run may take."""

from pydantic import Field, PositiveFloat, PositiveInt

from schemas.settings.section import Section


class LimitSettings(Section):
    max_file_mb: PositiveFloat = 2000
    """A larger file is refused before it is read."""

    max_expanded_mb: PositiveFloat = 4000
    """The most that a compressed file, workbook or parquet file may expand to."""

    max_columns: PositiveInt = 2000
    """The most columns in a file."""

    max_cells: PositiveInt = 400_000_000
    """The most rows times columns in a file. A workbook's sheet may have a tenth of this."""

    max_cell_characters: int = Field(default=40_000, gt=0, le=130_000)
    """The longest text in one cell."""

    max_cores: PositiveInt | None = None
    """The most cores that a run, or a backfill with all its workers, uses. Unset: all of them."""
