"""One declaration of a table gives its pandera contract, its parquet schema and its manual."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import pandas as pd
import pyarrow as pa

from schemas.errors import ContractError
from schemas.long_columns import distinct_rows, repeated

if TYPE_CHECKING:
    import pandera.pandas as pandera

Kind = Literal["text", "number", "integer", "int32", "int16", "date", "flag"]

# An invariant returns what is wrong with a frame, in words, or None.
Invariant = Callable[[pd.DataFrame], str | None]

_PANDAS_TYPES = {
    "text": "str",
    "number": "float64",
    "integer": "int64",
    "int32": "int32",
    "int16": "int16",
    "date": "datetime64[ms]",
    "flag": "bool",
}
_ARROW_TYPES = {
    "text": pa.string(),
    "number": pa.float64(),
    "integer": pa.int64(),
    "int32": pa.int32(),
    "int16": pa.int16(),
    "date": pa.date32(),
    "flag": pa.bool_(),
}
_NARROW = ("int32", "int16")  # for long tables that are not published
_WHOLE = ("integer", *_NARROW)
_LARGEST = 1.7e308  # bounds every number, so that infinity never passes
_SMALL_TABLE_ROWS = 5_000  # up to here, threads cost more than they save


@dataclass(frozen=True)
class Column:
    """A producer may leave out a column that is nullable or has a default."""

    name: str
    kind: Kind
    meaning: str
    nullable: bool = False
    default: str | float | bool | None = None
    minimum: float = -_LARGEST
    maximum: float = _LARGEST
    choices: tuple[str, ...] = ()

    def admits(self, values: pa.ChunkedArray) -> bool:
        if values.null_count:  # pandas has no missing integers or flags of the types that we use
            if not self.nullable or self.kind in (*_WHOLE, "flag"):
                return False
            values = values.drop_null()
        if self.kind in ("number", *_WHOLE):
            numbers = values.to_numpy()
            return bool(((numbers >= self.minimum) & (numbers <= self.maximum)).all())
        return not self.choices or set(values.unique().to_pylist()) <= set(self.choices)


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    key: tuple[Column, ...]
    values: tuple[Column, ...]
    invariants: tuple[Invariant, ...] = ()
    published: bool = True  # False for inputs, and for what one stage only hands to another

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.key + self.values

    @property
    def key_names(self) -> list[str]:
        return [column.name for column in self.key]

    @cached_property
    def arrow_schema(self) -> pa.Schema:
        return pa.schema(self.arrow_types)

    @cached_property
    def arrow_types(self) -> dict[str, pa.DataType]:
        return {column.name: _ARROW_TYPES[column.kind] for column in self.columns}

    def empty(self) -> pd.DataFrame:
        return self._empty.copy(deep=False)

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return self.from_arrow(self.arrow_schema.empty_table())

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame with this table's columns, order and types, and defaults filled in."""
        if unknown := set(frame.columns) - {column.name for column in self.columns}:
            raise ContractError(f"Table {self.name} has no column {', '.join(sorted(unknown))}.")
        frame = frame.reset_index(drop=True)
        given, conformed = dict(frame.items()), {}
        for column in self.columns:
            dtype = _PANDAS_TYPES[column.kind]
            if (values := given.get(column.name)) is not None:
                if column.default is not None and values.hasnans:
                    values = values.fillna(column.default)
                conformed[column.name] = (
                    values if str(values.dtype) == dtype else values.astype(dtype)
                )
                if column.kind in _NARROW and (conformed[column.name] != values).any():
                    raise ContractError(f"Table {self.name}: {column.name} does not fit {dtype}.")
            elif column.nullable or column.default is not None:
                conformed[column.name] = repeated(
                    pd.Series([column.default], dtype=dtype), len(frame)
                )
            else:
                raise ContractError(f"Table {self.name} lacks its column {column.name}.")
        return pd.DataFrame(conformed, copy=False)

    def adopt(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A frame that another release wrote, in today's columns. Those it lacked are blank."""
        blanks = {"text": "", "flag": False, "integer": 0}
        lacking = {
            column.name: blanks.get(column.kind) if column.default is None else column.default
            for column in self.columns
            if column.name not in frame
        }
        return self.conform(frame.assign(**lacking)[[column.name for column in self.columns]])

    def validate(self, frame: pd.DataFrame) -> None:
        """Raise ContractError unless a conformed frame passes the contract and the invariants."""
        if not self._frame_passes_screen(frame):
            self.check_with_pandera(frame)
        self._check_invariants(frame)

    def validate_arrow(self, table: pa.Table) -> None:
        if not self.passes_screen(table):
            self.validate(self.from_arrow(table))
        elif self.invariants:
            self._check_invariants(self.from_arrow(table))

    def passes_screen(self, table: pa.Table) -> bool:
        """The contract's checks, made in Arrow. Pandera judges, and explains, what fails them."""
        return (
            table.schema == self.arrow_schema
            and all(map(Column.admits, self.columns, table.columns))
            and distinct_rows(table.columns[: len(self.key)])
        )

    def _frame_passes_screen(self, frame: pd.DataFrame) -> bool:
        types = [(column.name, _PANDAS_TYPES[column.kind]) for column in self.columns]
        if [(name, str(dtype)) for name, dtype in frame.dtypes.items()] == types:
            with suppress(pa.ArrowException):
                columns = [pa.chunked_array(pa.array(values)) for _, values in frame.items()]
                admitted = all(map(Column.admits, self.columns, columns))
                return admitted and distinct_rows(columns[: len(self.key)])
        return False

    def check_with_pandera(self, frame: pd.DataFrame) -> None:
        from pandera.errors import SchemaError, SchemaErrors

        try:
            self._contract.validate(frame, inplace=True)
        except (SchemaError, SchemaErrors) as error:
            raise ContractError(
                f"Table {self.name} breaks its contract: {str(error)[:500]}"
            ) from error

    def _check_invariants(self, frame: pd.DataFrame) -> None:
        for invariant in self.invariants:
            if len(frame) and (fault := invariant(frame)):
                raise ContractError(f"Table {self.name} breaks an invariant: {fault}")

    def to_arrow(self, frame: pd.DataFrame) -> pa.Table:
        arrays = [pa.array(frame[field.name]).cast(field.type) for field in self.arrow_schema]
        return pa.Table.from_arrays(arrays, schema=self.arrow_schema)

    def from_arrow(self, table: pa.Table) -> pd.DataFrame:
        return table.to_pandas(date_as_object=False, use_threads=len(table) > _SMALL_TABLE_ROWS)

    @cached_property
    def _contract(self) -> "pandera.DataFrameSchema":
        import pandera.pandas as pandera  # slow, and sound tables never need it

        def checks(column: Column) -> list[pandera.Check]:
            if column.kind in ("number", *_WHOLE):
                return [pandera.Check.in_range(column.minimum, column.maximum)]
            return [pandera.Check.isin(column.choices)] if column.choices else []

        return pandera.DataFrameSchema(
            {
                column.name: pandera.Column(
                    _PANDAS_TYPES[column.kind], checks(column), nullable=column.nullable
                )
                for column in self.columns
            },
            unique=self.key_names or None,
            strict=True,
            ordered=True,
            name=self.name,
        )
