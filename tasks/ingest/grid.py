"""Any container's content as columns of text, held so that each distinct text is parsed once."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

from schemas.long_columns import encoded
from tasks.ingest.origin import Origin

Mask = NDArray[np.bool_]
Positions = NDArray[np.integer[Any]]
Numbers = NDArray[np.float64]

# Finds the header among a file's first rows: its position, and how many cells were recognised.
Locator = Callable[[list[list[str]]], tuple[int, int]]
HEAD_ROWS = 200

_PADDING = " \t\r\n"
_PLAIN_BYTES = bytes(range(0x28, 0x7F))  # no space, quote or control: nothing to tidy
_CONTROLS = r"\x1b\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\x{200b}\x{200e}\x{200f}\x{feff}]"
_LOOKALIKES = {
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), 0x20),
    **{0xFF01 + offset: 0x21 + offset for offset in range(94)},  # full-width ASCII
}
# NA and NAN are missing numbers, but they are also tickers.
_NO_TEXT = re.compile(r"|[.?]|[-–—]+|#?[Nn]/[Aa]( .*)?|NULL|null|nan|NaN|None|<NA>|\\N")
# In any language. As text, #N/A is not one: vendors write it for no value.
SHEET_ERROR = r"^(#[^ #0-9][^ ]*[!?]|#GETTING_DATA|#{3,}|Err:\d{3})$"
_NO_VALUE = re.compile(r"n\.?a\.?|na[nt]|nd|null|none|missing|\.\.+", re.I)


def is_absent(text: str) -> bool:
    return _NO_TEXT.fullmatch(text) is not None


def is_missing(text: str) -> bool:
    """Whether a cell that should hold a number, date or rating says that there is none."""
    return is_absent(text) or _NO_VALUE.fullmatch(text) is not None


def _normalised(texts: pa.Array) -> pa.Array:
    """One spelling for texts that look alike, so that an issuer is not split in two."""
    texts = pc.replace_substring_regex(texts, _CONTROLS, "")
    foreign = pc.invert(pc.string_is_ascii(texts))
    plain = [
        unicodedata.normalize("NFC", text).translate(_LOOKALIKES)
        for text in texts.filter(foreign).to_pylist()
    ]
    return pc.replace_with_mask(texts, foreign, pa.array(plain, texts.type)) if plain else texts


@dataclass(frozen=True)
class Cells:
    """One column: the distinct texts, and which of them each row holds."""

    codes: Positions
    distinct: pa.Array
    header: str = ""

    @classmethod
    def encode(cls, texts: pa.Array | pa.ChunkedArray) -> Self:
        column = pa.chunked_array(texts)
        if not pa.types.is_dictionary(column.type):
            column = column.cast(pa.large_string()).fill_null("")
        codes, raw = encoded(column)
        raw = raw.cast(pa.large_string())
        if not bytes(raw.buffers()[2] or b"").translate(None, _PLAIN_BYTES):
            return cls(codes, raw)
        trimmed = pc.utf8_trim(_normalised(raw), _PADDING)
        # Spreadsheets protect leading zeros as ="007" or '007.
        bare = pc.replace_substring_regex(trimmed, r"""^="(.*)"$|^'([-+=@]?\d[^']*)$""", r"\1\2")
        if bare.equals(raw):
            return cls(codes, raw)
        clean = bare.dictionary_encode()
        return cls(clean.indices.to_numpy()[codes], clean.dictionary)

    @classmethod
    def of(cls, texts: Sequence[str]) -> Self:
        return cls.encode(pa.array(texts, pa.large_string()))

    @classmethod
    def constant(cls, text: str, rows: int) -> Self:
        return cls(np.zeros(rows, np.int32), pa.array([text], pa.large_string()))

    def __len__(self) -> int:
        return len(self.codes)

    def __bool__(self) -> bool:
        return True  # a column that was found, even if it has no rows

    def __getitem__(self, row: int | np.integer[Any]) -> str:
        return str(self.distinct[int(self.codes[row])].as_py())

    @cached_property
    def texts(self) -> list[str]:
        return list(self.distinct.to_pylist())

    @property
    def place(self) -> str:
        return f'column "{self.header[:60]}"'

    def equals(self, text: str) -> Mask:
        return np.asarray(self.codes == pc.index(self.distinct, text).as_py())

    def among(self, texts: Sequence[str]) -> Mask:
        found = pc.is_in(self.distinct, pa.array(texts, self.distinct.type))
        return np.asarray(found.to_numpy(zero_copy_only=False)[self.codes])

    def matching(self, pattern: str) -> Mask:
        found = pc.match_substring_regex(self.distinct, pattern)
        return np.asarray(found.to_numpy(zero_copy_only=False)[self.codes])

    def absent(self) -> Mask:
        return np.asarray(self._absent_texts[self.codes])

    @cached_property
    def _absent_texts(self) -> Mask:
        found = pc.match_substring_regex(self.distinct, f"^(?:{_NO_TEXT.pattern})$")
        return np.asarray(found.to_numpy(zero_copy_only=False))

    def errors(self) -> Mask:
        suspects = pc.or_(pc.starts_with(self.distinct, "#"), pc.starts_with(self.distinct, "Err:"))
        return self.matching(SHEET_ERROR) if suspects.true_count else np.zeros(len(self), bool)

    def take(self, rows: Positions | Mask, header: str | None = None) -> "Cells":
        """Those rows, without the texts that only other rows held."""
        codes = self.codes[rows]
        used = np.zeros(len(self.distinct), bool)
        used[codes] = True
        renumbered = np.cumsum(used, dtype=np.int32) - 1
        header = self.header if header is None else header
        return Cells(renumbered[codes], self.distinct.filter(pa.array(used)), header)

    def map(self, parse: Callable[[str], object], dtype: DTypeLike) -> NDArray[Any]:
        return np.array([parse(text) for text in self.texts], dtype)[self.codes]

    def where(self, test: Callable[[str], object]) -> Mask:
        return self.map(lambda text: bool(test(text)), bool)

    def rewrite(self, change: Callable[[str], str]) -> "Cells":
        changed = pa.array([change(text) for text in self.texts], pa.large_string())
        merged = changed.dictionary_encode()
        return Cells(merged.indices.to_numpy()[self.codes], merged.dictionary, self.header)

    def replace(self, rows: Mask, text: str) -> "Cells":
        extended = pa.concat_arrays([self.distinct, pa.array([text], self.distinct.type)])
        codes = np.where(rows, np.int32(len(self.distinct)), self.codes)
        return Cells(codes, extended, self.header).rewrite(str)

    def join(self, other: "Cells", separator: str) -> "Cells":
        """Each row's two texts as one."""
        size = max(len(other.distinct), 1)
        if len(self.distinct) == 1:
            return Cells(other.codes, other.distinct, self.header).rewrite(
                lambda text: self.texts[0] + separator + text
            )
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * size + other.codes)
        texts = [self.texts[pair // size] + separator + other.texts[pair % size] for pair in pairs]
        return Cells(codes, pa.array(texts, pa.large_string()), self.header).rewrite(str)

    def determines(self, other: "Cells") -> bool:
        """Whether rows that agree in this column agree in the other."""
        last = np.zeros(len(self.distinct), other.codes.dtype)
        last[self.codes] = other.codes
        return bool((last[self.codes] == other.codes).all())

    def categorical(self) -> pd.Categorical:
        # The public way checks that the texts differ, by making a Python object of each.
        dtype = pd.CategoricalDtype._from_fastpath(pd.Index(self.distinct, dtype="str"), False)
        return pd.Categorical.from_codes(self.codes, dtype=dtype)


@dataclass(frozen=True)
class Grid:
    columns: list[Cells]
    lines: Positions
    label: str = ""  # the sheet or archive member
    # The rest is known only for delimited text.
    delimiter: str = ""
    widths: Positions | None = None  # cells on each line; -1 where a quote is never closed
    ends_mid_line: bool = False
    from_1904: bool = False  # a workbook's other calendar
    names_fields: bool = False  # as parquet and JSON do, so that the header is not in doubt

    def head(self, rows: int = HEAD_ROWS) -> list[list[str]]:
        columns = [column.distinct.take(column.codes[:rows]).to_pylist() for column in self.columns]
        return [list(row) for row in zip(*columns, strict=True)]

    def require_short_cells(self, origin: Origin) -> None:
        for column in self.columns:
            lengths = pc.utf8_length(column.distinct).to_numpy()
            if lengths.max(initial=0) > origin.limits.max_cell_characters:
                line = self.lines[np.argmax(column.codes == lengths.argmax())]
                what = f"line {line} has a cell of {lengths.max():,} characters"
                origin.require_within("max_cell_characters", lengths.max(), what)
