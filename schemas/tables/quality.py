"""Tables that say how far the others can be trusted."""

from typing import Literal, NamedTuple, get_args

from schemas.contract import Column, Table

Status = Literal["ok", "info", "skipped", "warning", "failed"]

_FILE = Column("file", "text", "Path from the workspace")


def _rows(name: str, meaning: str) -> Column:
    return Column(name, "integer", meaning, minimum=0)


DIAGNOSTICS = Table(
    "diagnostics",
    "Every check, rule, fallback and failure of the run.",
    key=(
        Column("stage", "text", "The stage that reports it"),
        Column("segment", "text", "The segment or file; empty for the whole stage"),
        Column("check", "text", "Its name, after the method and variant where it has them"),
    ),
    values=(
        Column("value", "number", "The figure behind it, if any", nullable=True),
        Column("status", "text", "How much it matters", choices=get_args(Status)),
        Column("message", "text", "In plain words"),
    ),
)

INPUT_FILES = Table(
    "input_files",
    "The files that the date draws on, with all their rows: read = kept + merged + set aside.",
    key=(_FILE,),
    values=(
        Column("kind", "text", "Its inbox folder"),
        Column("sha256", "text", "Names its original in the lake"),
        Column("layout", "text", "How it was understood"),
        _rows("rows_read", "Rows below the header"),
        _rows("rows_kept", "Rows that gave at least one validated record"),
        _rows("rows_merged", "Rows that repeat another"),
        _rows("rows_set_aside", "Rows in quarantine"),
        _rows("rows_faulty", "Those of them that are at fault, rather than just of no use to us"),
        Column("quarantine_path", "text", "The parquet file that lists them, from the workspace"),
    ),
    invariants=(
        lambda files: (
            None
            if files["rows_read"].equals(
                files["rows_kept"] + files["rows_merged"] + files["rows_set_aside"]
            )
            else "rows read differ from rows kept, merged and set aside"
        ),
    ),
)

QUARANTINE_REASONS = Table(
    "quarantine_reasons",
    "Rows set aside, counted by reason. The rows themselves are in the lake.",
    key=(
        _FILE,
        Column("reason", "text", "Why they were set aside"),
        Column("whole_row", "flag", "False where only cells were left out", default=True),
    ),
    values=(
        _rows("rows", "How many"),
        _rows("first_line", "Line of the first"),
        Column("example", "text", "What was wrong with the first"),
    ),
)

CHANGES = Table(
    "changes",
    "Key figures beside those of the newest earlier date that was published at the time.",
    key=(
        Column(
            "measure",
            "text",
            "Which figure. PDs are of the base variant and scenario",
            choices=("one_year_pd", "five_year_spread_bp", "curves_quoted"),
        ),
        Column("segment", "text", "Of a PD; otherwise empty"),
        Column("method", "text", "Of a PD; otherwise empty"),
        Column("item", "text", "The rating of a PD, or the curve_id of a spread"),
    ),
    values=(
        Column("previous_as_of_date", "date", "The date compared with"),
        Column("previous_version", "integer", "Its current version at the time", minimum=1),
        Column("previous", "number", "The figure on that date"),
        Column("current", "number", "The figure on this date"),
        Column("change", "number", "Current less previous"),
    ),
)


class Move(NamedTuple):
    """A row of ``changes``, without the version that it is compared with."""

    measure: str
    segment: str
    method: str
    item: str
    previous: float
    current: float

    @property
    def change(self) -> float:
        return self.current - self.previous


TABLES = (CHANGES, DIAGNOSTICS, INPUT_FILES, QUARANTINE_REASONS)
