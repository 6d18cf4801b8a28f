"""From numbered rows of cells to a header, and to the columns under it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Protocol

import numpy as np

from .column import ERROR_VALUE, MISSING, Column, trimmed
from .errors import FileError, Notes, listing, quoted
from .numbers import INFINITIES, is_number
from .request import Request

# How far down the header may be, and how many rows show what a column is like.
LEADING_ROWS = 100

TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average|all ages):?", re.IGNORECASE)

Row = tuple[int, list[str]]


class Table(Protocol):
    header: list[str]
    preview: list[list[str]]  # the first rows
    delimiter: str  # empty for a single column, and "cell" where there is no text to part

    def columns(self, positions: Sequence[int]) -> list[Column]: ...


class RowTable:
    """Rows that are not blank, with their numbers in the file and their cells trimmed."""

    def __init__(self, rows: Iterator[Row], delimiter: str, request: Request, notes: Notes):
        self.delimiter, self.notes = delimiter, notes
        (self.header_line, self.header), rows = _split_header(rows, request, notes)
        self.leading = list(islice(rows, LEADING_ROWS))
        self.rows: Iterator[Row] = chain(self.leading, rows)
        if not self.leading:
            raise FileError("the file has a header but no rows.")
        if delimiter in (" ", "\t") and self._has_row_names():
            self.header = ["", *self.header]
        elif (
            self.header[0] == "#"
            and len(self.leading[0][1]) < len(self.header)
            and delimiter == " "
        ):
            self.header = self.header[1:]  # a header written as a comment, as NumPy does
        self.preview = [cells for _, cells in self.leading]

    def width(self) -> int:
        return max(position for position, name in enumerate(self.header) if name) + 1

    def columns(self, positions: Sequence[int]) -> list[Column]:
        numbers, width = [], self.width()
        targets: list[tuple[list[str], int]] = [([], position) for position in positions]
        for number, cells in self._without_total():
            if len(cells) < width:
                cells = cells + [""] * (width - len(cells))
            elif len(cells) > width and any(cells[width:]):
                raise FileError(
                    f"row {number}, column {width + 1}: there are more cells than the header "
                    "has. If numbers have decimal commas, separate the cells with semicolons."
                )
            numbers.append(number)
            for target, position in targets:
                target.append(cells[position])
        rows = np.array(numbers, np.intp)
        return [Column.of(self.header[position], rows, cells) for cells, position in targets]

    def _without_total(self) -> Iterator[Row]:
        """Leave out a last row of sums, unless its label is that of the row before it too."""
        before, last = "", next(self.rows)
        for row in self.rows:
            yield last
            before, last = next(filter(None, last[1])), row
        label = next(filter(None, last[1]))
        if before and label != before and TOTAL.fullmatch(label):
            self.notes.append(f"row {last[0]}, {quoted(label)}, is left out as a summary.")
        else:
            yield last

    def _is_header_quoted(self) -> bool:
        return False

    def _has_row_names(self) -> bool:
        """R's write.table names the rows in a first column that has no name."""
        names = [cells[0] for _, cells in self.leading]
        return (
            all(len(cells) == len(self.header) + 1 and cells[-1] for _, cells in self.leading)
            and len(set(names)) == len(names)
            and (self._is_header_quoted() or names == [str(i + 1) for i in range(len(names))])
            and len(names) > 1
        )


def tidy(rows: Iterable[Row]) -> Iterator[Row]:
    for number, cells in rows:
        cells = list(map(trimmed, cells))
        if any(cells):
            yield number, cells


def _split_header(
    rows: Iterator[Row], request: Request, notes: Notes
) -> tuple[Row, Iterator[Row]]:
    """Skip any title rows. A bare column of numbers gets the header "time"."""
    leading, names = list(islice(rows, LEADING_ROWS)), request.names
    if not leading:
        raise FileError("the file is empty.")
    headers = [index for index, (_, cells) in enumerate(leading) if request.is_header(cells)]
    if headers:
        index = headers[0]
        if index + 1 in headers and sum(map(bool, leading[index][1])) == 1:
            index += 1  # a title that is just a column's name
        return leading[index], chain(leading[index + 1 :], rows)

    filled = [[cell for cell in cells if cell] for _, cells in leading]
    first = next((i for i, cells in enumerate(filled) if any(map(_is_time, cells))), None)
    if first is not None and not names and _is_one_column(filled[first:]):
        # A mistyped or missing first time must not pass for a title.
        while first and _looks_like_data(filled[first - 1][0]):
            first -= 1
        if first and any(map(str.isdigit, title := filled[first - 1][0])):
            notes.append(f"row {leading[first - 1][0]}, {quoted(title)}, is read as a title.")
        if any("," in cells[0] for cells in filled[first:]):
            notes.append("the file is read as one column. If commas part two, add a header.")
        offset = leading[first][1].index(filled[first][0])
        return (0, [""] * offset + ["time"]), chain(leading[first:], rows)

    number, cells = leading[max((first or 0) - 1, 0)]
    named = [names[role] for role in ("time", "start", "left") if role in names]
    wanted = quoted(named[0]) if named else "'time', nor 'left' and 'right'"
    raise FileError(
        f"row {number}: no column is named {wanted}, among {listing(cells)}. Add a header, or "
        "name the columns with --time and --event, --left and --right, or --start and --end."
    )


def _is_time(cell: str) -> bool:
    return is_number(cell.removesuffix("+"))


def _is_one_column(rows: list[list[str]]) -> bool:
    """Rows like 12,1 or 100 200 could be two columns as well as one number."""
    has_events = all(cells[0].endswith((",0", ",1")) for cells in rows)
    has_spaces = any(" " in cells[0] and is_number(cells[0]) for cells in rows)
    return all(len(cells) == 1 for cells in rows) and not (has_events or has_spaces)


def _looks_like_data(cell: str) -> bool:
    has_words = sum(map(str.isalpha, cell)) > 3 or cell[0].isalpha()
    is_value = cell.casefold() in {*MISSING, *INFINITIES} or bool(ERROR_VALUE.fullmatch(cell))
    return is_value or (any(map(str.isdigit, cell)) and not has_words)
