"""One column of a table, held as bytes so that a million cells cost no million objects."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from .._core.tables import distinct_cells, plain_numbers
from .._util.typing import Flags, Floats, Indices
from .errors import FileError, quoted

# A spreadsheet's #N/A, in the commoner languages. It marks a missing value on purpose too.
NOT_AVAILABLE = frozenset({"#n/a", "#nv", "#n/d", "#n/b", "#i/t", "#yok", "#\u043d/\u0434"})
MISSING = NOT_AVAILABLE.union(
    {"", "na", "n/a", "nan", "nat", "null", "none", "<na>", ".", "*", "?"},
    {"[not available]", "[not applicable]", "[unknown]"},
)
# Its other errors in any language, LibreOffice's own, and a value too wide for its cell.
ERROR_VALUE = re.compile(
    r"#[\u00a1\u00bf]?[^\W\d][\w/. ]*[!?]|#GETTING_DATA|#{3,}|(Err|Fehler) ?: ?[5-7]\d\d"
)


class TypedNumber(str):
    """A cell that its file holds as a number. It is written as Python writes numbers."""

    __slots__ = ()


class Column(NamedTuple):
    name: str
    rows: Indices  # their numbers in the file
    text: bytes
    starts: Indices
    ends: Indices
    is_typed: Flags | None = None  # as a number; None if no cell is
    is_categorical: bool = False  # as its file declares

    @classmethod
    def of(cls, name: str, rows: Indices, cells: Sequence[str]) -> Self:
        encoded = [encode(cell) for cell in cells]
        sizes = np.fromiter(map(len, encoded), np.intp, len(encoded))
        ends = np.cumsum(sizes)
        is_typed = np.fromiter((type(cell) is TypedNumber for cell in cells), bool, len(cells))
        text = b"".join(encoded)
        return cls(name, rows, text, ends - sizes, ends, is_typed if is_typed.any() else None)

    def take(self, index: Indices | Flags) -> Self:
        return self._replace(
            rows=self.rows[index],
            starts=self.starts[index],
            ends=self.ends[index],
            is_typed=None if self.is_typed is None else self.is_typed[index],
        )

    def cell(self, index: int) -> str:
        return _decode(self.text[self.starts[index] : self.ends[index]])

    def distinct(self) -> tuple[list[str], Indices]:
        """Return the distinct cells in the order in which they first come, and which each is."""
        cells, codes = distinct_cells(self.text, self.starts, self.ends)
        return list(map(_decode, cells)), codes

    def labels(self, named: Sequence[str] = ()) -> tuple[list[str], Indices]:
        """As `distinct`, but refuse a spreadsheet's errors, except those `named` by an option."""
        cells, codes = self.distinct()
        is_error = [bool(ERROR_VALUE.fullmatch(cell)) and cell not in named for cell in cells]
        if any(is_error):
            remedy = "Correct the cell, or write #N/A if its value is missing."
            self.refuse(np.array(is_error)[codes], "is a spreadsheet's error", remedy)
        return cells, codes

    def plain_numbers(self, mark: str) -> Floats:
        """Return the numbers that are typed or written with this mark alone, and else NaN."""
        numbers = plain_numbers(self.text, self.starts, self.ends, ord(mark))
        if self.is_typed is not None and mark != ".":
            numbers[self.is_typed] = self.take(self.is_typed).plain_numbers(".")
        return numbers

    def error(self, index: int, cause: str) -> FileError:
        if not self.rows[index]:  # an option's value
            return FileError(f"{self.name}: {cause}")
        return FileError(f"row {self.rows[index]}, column {quoted(self.name)}: {cause}")

    def refuse(self, is_bad: Flags, fault: str, remedy: str = "") -> None:
        """Raise if any cell is bad. `fault` goes after the first such cell's text."""
        (bad,) = np.nonzero(is_bad)
        if bad.size:
            others = f" That goes for {row_list(self.rows[bad])}." * (bad.size > 1)
            cause = f"{quoted(self.cell(bad[0]))} {fault}.{others} {remedy}"
            raise self.error(bad[0], cause.rstrip())


def row_list(rows: Indices) -> str:
    """Count rows, and list the first few."""
    shown = ", ".join(map(str, rows[:5])) + ", ..." * (rows.size > 5)
    return f"{rows.size:,} row{'s' * (rows.size > 1)} ({shown})"


def trimmed(cell: str) -> str:
    return cell if type(cell) is TypedNumber else cell.strip().strip("\u200b\ufeff")


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def _decode(cell: bytes) -> str:
    return trimmed(cell.decode("utf-8", "surrogatepass"))
