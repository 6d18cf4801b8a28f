"""A header and the columns under it, and how rows of cells become one."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

import numpy as np

from .._util.typing import Flags, Indices
from .column import Column, row_list, trimmed
from .errors import FileError, Notes, quoted
from .header import LEADING_ROWS, Row, count_descriptions, is_comment, leading_rows, split_header
from .request import Request, key_of

TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average|all ages):?", re.IGNORECASE)

_LAST_ROWS = 200  # that may be notes
_NOTE = re.compile(r"[^\W\d][\w ]*:(\s.*)?|[-=*_`]{3,}.*|\(\d+ rows?\)")
_SENTENCE = re.compile(r".*[^\W\d]{2}\W* .*")


class Table(ABC):
    header: list[str]
    header_line = 0  # if it has one
    preview: list[list[str]]  # the first rows
    delimiter = "cell"  # where there is no text to part; empty for a single column

    @abstractmethod
    def columns(self, positions: Sequence[int]) -> list[Column]:
        """Return some columns. Each call gives the same rows."""

    def completed(self, request: Request, notes: Notes) -> Request:
        """Add to a request what the file itself says of its columns."""
        return request

    def check(
        self, positions: Mapping[str, int], columns: Mapping[str, Column], request: Request
    ) -> None:
        """Refuse the cells of the used columns that do not hold what they seem to."""
        return

    def first_cells(self, position: int) -> list[str]:
        return [row[position] if position < len(row) else "" for row in self.preview]


class RowTable(Table):
    """A table that people may have written in, above, among and under its rows."""

    def __init__(self, rows: Iterator[Row], request: Request, notes: Notes) -> None:
        """`rows` are those that are not blank, with their cells trimmed."""
        self.notes = notes
        self._is_data: Flags | None = None
        leading = leading_rows(rows)
        (self.header_line, self.header), first = split_header(leading, request, notes)
        below = list(islice(chain(leading[first:], rows), LEADING_ROWS))
        skipped = count_descriptions(self.header, [cells for _, cells in below])
        if skipped and self.header_line:
            numbers = np.array([number for number, _ in below[:skipped]])
            notes.append(
                f"{row_list(numbers)} under the header: read as types or units, not data."
            )
        self._above = {_key_of_row(cells) for _, cells in (*leading[:first], *below[:skipped])}
        if not below:
            raise FileError("the file has a header but no rows.")
        self.first_line = below[skipped][0]
        self.preview = [cells for _, cells in below[skipped:]]

    @abstractmethod
    def _split(self, positions: Sequence[int]) -> list[Column]:
        """Return columns of all the rows from the first line of data on."""

    @abstractmethod
    def _rows_at(self, index: Indices) -> Iterable[list[str]]:
        """Return the cells of some of those rows."""

    def width(self) -> int:
        return max(position for position, name in enumerate(self.header) if name) + 1

    def columns(self, positions: Sequence[int]) -> list[Column]:
        columns = self._split(positions)
        if self._is_data is None:
            self._is_data = self._find_data(columns)
        if not self._is_data.any():
            raise FileError("the file has a header but no rows.")
        return columns if self._is_data.all() else [each.take(self._is_data) for each in columns]

    def _find_data(self, columns: list[Column]) -> Flags:
        """Only the last rows, and those with no number, need a closer look."""
        numbers = columns[0].rows
        is_data = np.ones(numbers.size, bool)
        (odd,) = np.nonzero(~np.logical_or.reduce([x.start_with_digits() for x in columns]))
        repeats, comments = [], []
        for index, cells in zip(odd, self._rows_at(odd), strict=True):
            if not any(cells[: self.width()]):
                is_data[index] = False
            elif _key_of_row(cells) in self._above:
                repeats.append(index)
            elif is_comment(cells) and re.match(r"#+( |$|[^\W\d]{3})", cells[0]):
                comments.append(index)
        for rows, fate in (
            (repeats, "where the header comes again: what follows is read as the same table"),
            (comments, "with a # in front: read as comments"),
        ):
            if rows:
                is_data[rows] = False
                self.notes.append(f"{row_list(numbers[rows])} {fate}.")
        self._drop_last_rows(numbers, is_data, odd)
        return is_data

    def _drop_last_rows(self, numbers: Indices, is_data: Flags, odd: Indices) -> None:
        """Leave out notes under the table, and then its sums."""
        index = np.flatnonzero(is_data)[-_LAST_ROWS:]
        rows = [[cell for cell in cells if cell] for cells in self._rows_at(index)]
        stop, is_odd = len(rows), np.isin(index, odd)
        is_wide = sum(map(bool, self.header)) > 1
        while stop > 1 and is_odd[stop - 1] and _is_note(rows[stop - 1], is_wide):
            stop -= 1
        if stop < len(rows):
            self.notes.append(
                f"{row_list(numbers[index[stop:]])} at the end, from {quoted(rows[stop][0])} on: "
                "read as notes, not data."
            )
        # A label that the row before has too is that of a group.
        while (
            stop > 1 and TOTAL.fullmatch(label := rows[stop - 1][0]) and label != rows[stop - 2][0]
        ):
            stop -= 1
            self.notes.append(
                f"row {numbers[index[stop]]}, {quoted(label)}, is left out as a summary."
            )
        is_data[index[stop:]] = False


def tidy(rows: Iterable[Row]) -> Iterator[Row]:
    for number, cells in rows:
        cells = list(map(trimmed, cells))
        if any(cells):
            yield number, cells


def _key_of_row(cells: Sequence[str]) -> tuple[str, ...]:
    return tuple(key_of(cell) for cell in cells if cell)


def _is_note(filled: list[str], is_wide: bool) -> bool:
    is_alone = is_wide and len(filled) == 1
    return bool(_NOTE.fullmatch(filled[0]) or (is_alone and _SENTENCE.fullmatch(filled[0])))
