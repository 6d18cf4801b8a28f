"""One column of a table, held so that a million cells cost no million objects."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._core.tables import distinct_cells, plain_numbers
from .._util.typing import Flags, Floats, Indices
from .errors import FileError, quoted
from .marks import ERROR_VALUE

OPTION_ROW = -1  # the row of a value that an option gives


class TypedNumber(str):
    """A cell that its file holds as a number. It is written as Python writes numbers."""

    __slots__ = ()

    @classmethod
    def of(cls, number: float) -> Self:
        return cls(repr(number).removesuffix(".0"))


@dataclass(frozen=True, eq=False)
class Column(ABC):
    name: str
    rows: Indices  # their numbers in the file
    # What a typed file may declare.
    is_categorical: bool = field(default=False, kw_only=True)
    value_labels: Mapping[str, str] = field(default_factory=dict, kw_only=True)  # by code
    has_nulls: bool = field(default=False, kw_only=True)  # whether its blanks say "missing"

    @abstractmethod
    def take(self, index: Indices | Flags) -> Self: ...

    @abstractmethod
    def cells(self) -> list[str]: ...

    @abstractmethod
    def partition(self) -> tuple[Indices, Indices]:
        """Return where each distinct cell first comes, and which of them each cell is."""

    @abstractmethod
    def plain_numbers(self, mark: str) -> Floats:
        """Return the numbers that are typed or written with this mark alone, and else NaN."""

    @abstractmethod
    def are_blank(self) -> Flags: ...

    @abstractmethod
    def start_with_digits(self) -> Flags:
        """Mark the cells that begin as most numbers and dates do."""

    def as_text(self) -> "TextColumn":
        return self.rewritten(*self.distinct())

    def cell(self, index: int) -> str:
        return self.take(np.array([index])).cells()[0]

    def distinct(self) -> tuple[list[str], Indices]:
        """Return the distinct cells in the order in which they first come, and which each is."""
        firsts, codes = self.partition()
        return self.take(firsts).cells(), codes

    def labels(self, named: Sequence[str] = ()) -> tuple[list[str], Indices]:
        """As `distinct`, but refuse a spreadsheet's errors, except those `named` by an option."""
        cells, codes = self.distinct()
        is_error = [bool(ERROR_VALUE.fullmatch(cell)) and cell not in named for cell in cells]
        if any(is_error):
            remedy = "Correct the cell, or write #N/A if its value is missing."
            self.refuse(np.array(is_error)[codes], "is a spreadsheet's error", remedy)
        return cells, codes

    def rewritten(self, cells: Sequence[str], codes: Indices) -> "TextColumn":
        """Return this column with other cells, of which `codes` says which each row has."""
        return replace(
            TextColumn.of(self.name, np.arange(len(cells)), cells).take(codes),
            rows=self.rows,
            is_categorical=self.is_categorical,
            value_labels=self.value_labels,
            has_nulls=self.has_nulls,
        )

    def error(self, index: int, cause: str) -> FileError:
        if self.rows[index] == OPTION_ROW:
            return FileError(f"{self.name}: {cause}")
        return FileError(f"row {self.rows[index]}, column {quoted(self.name)}: {cause}")

    def refuse(self, is_bad: Flags, fault: str, remedy: str = "") -> None:
        """Raise if any cell is bad. `fault` goes after the first such cell's text."""
        (bad,) = np.nonzero(is_bad)
        if bad.size:
            others = f" That goes for {row_list(self.rows[bad])}." * (bad.size > 1)
            cause = f"{quoted(self.cell(bad[0]))} {fault}.{others} {remedy}"
            raise self.error(bad[0], cause.rstrip())


@dataclass(frozen=True, eq=False)
class TextColumn(Column):
    """Cells that are stretches of some bytes."""

    text: bytes
    starts: Indices
    ends: Indices
    is_typed: Flags | None = None  # as a number; None if no cell is

    @classmethod
    def of(cls, name: str, rows: Indices, cells: Sequence[str]) -> Self:
        text = "".join(cells)
        pieces = cells if text.isascii() else map(encode, cells)
        sizes = np.fromiter(map(len, pieces), np.intp, len(cells))
        ends, is_typed = np.cumsum(sizes), None
        if TypedNumber in set(map(type, cells)):
            is_typed = np.array([type(cell) is TypedNumber for cell in cells])
        return cls(name, rows, encode(text), ends - sizes, ends, is_typed)

    def take(self, index: Indices | Flags) -> Self:
        return replace(
            self,
            rows=self.rows[index],
            starts=self.starts[index],
            ends=self.ends[index],
            is_typed=None if self.is_typed is None else self.is_typed[index],
        )

    def cells(self) -> list[str]:
        bounds = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        cells = [trimmed(decode(self.text[start:end])) for start, end in bounds]
        for index in () if self.is_typed is None else np.flatnonzero(self.is_typed):
            cells[index] = TypedNumber(cells[index])
        return cells

    def partition(self) -> tuple[Indices, Indices]:
        return distinct_cells(self.text, self.starts, self.ends)

    def plain_numbers(self, mark: str) -> Floats:
        numbers = plain_numbers(self.text, self.starts, self.ends, ord(mark))
        if self.is_typed is not None and mark != ".":
            numbers[self.is_typed] = self.take(self.is_typed).plain_numbers(".")
        return numbers

    def are_blank(self) -> Flags:
        return np.asarray(self.starts == self.ends)

    def start_with_digits(self) -> Flags:
        letters = np.frombuffer(self.text or b" ", np.uint8).take(self.starts, mode="clip")
        return np.asarray((letters >= ord("0")) & (letters <= ord("9")) & ~self.are_blank())

    def as_text(self) -> "TextColumn":
        return self


def row_list(rows: Indices) -> str:
    """Count rows, and list the first few."""
    shown = ", ".join(map(str, rows[:5])) + ", ..." * (rows.size > 5)
    return f"{rows.size:,} row{'s' * (rows.size > 1)} ({shown})"


def trimmed(cell: str) -> str:
    return cell if type(cell) is TypedNumber else cell.strip().strip("\u200b\ufeff")


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def decode(text: bytes) -> str:
    try:
        return text.decode("utf-8", "surrogatepass")
    except UnicodeDecodeError:  # in a damaged binary file
        return text.decode("utf-8", "surrogateescape")
