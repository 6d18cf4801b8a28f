"""Text as a table."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import dropwhile, islice

import numpy as np

from .._core.tables import split_rows
from .._util.typing import Indices
from .aligned import aligned_rows
from .column import Column, TextColumn, decode, encode, row_list
from .errors import FileError, Notes
from .header import Row, is_comment, is_header, is_value
from .request import Request
from .table import RowTable
from .text import find_delimiter, numbered_lines, text_rows

_JOINT = "\0"  # between the cells of a row that is kept as one string; text has none
_WORD = re.compile(r"^\W*[^\W\d].*[^\W\d]{2}|^\W*[^\W\d]{3}")
_LINE_END = re.compile(rb"[\r\n]|\Z")


class TextTable(RowTable):
    def __init__(self, text: str, request: Request, notes: Notes) -> None:
        self.text = text
        self._offsets: Indices | None = None  # of each row, if the quick pass has found them
        declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
        self.delimiter = (
            declared[1] if declared else find_delimiter(text, partial(is_header, request))
        )
        rows = islice(text_rows(text, self.delimiter), bool(declared), None)
        super().__init__(rows, request, notes)
        is_spaced = self.delimiter == " "
        if self.delimiter in (" ", "\t") and self._has_row_names():
            self.header = ["", *self.header]
        elif is_spaced and self.header[0] == "#" and len(self.preview[0]) < len(self.header):
            self.header = self.header[1:]  # a header written as a comment, as NumPy does
        if is_spaced:
            self.preview = [row.split(_JOINT) for row in self._rows[1][: len(self.preview)]]

    def _split(self, positions: Sequence[int]) -> list[Column]:
        if columns := self._plain_columns(positions):
            return columns
        numbers, rows = self._rows
        cells: list[list[str]] = [[] for _ in positions]
        for row in rows:
            parts = row.split(_JOINT)
            for column, position in zip(cells, positions, strict=True):
                column.append(parts[position] if position < len(parts) else "")
        return [
            TextColumn.of(self.header[position], numbers, column)
            for position, column in zip(positions, cells, strict=True)
        ]

    def _rows_at(self, index: Indices) -> Iterable[list[str]]:
        if self._offsets is None:
            return [self._rows[1][i].split(_JOINT) for i in index]
        lines = (
            decode(self._bytes[start : next(_LINE_END.finditer(self._bytes, start)).start()])
            for start in self._offsets[index].tolist()
        )
        return (next(text_rows(line, self.delimiter), (0, []))[1] for line in lines)

    @cached_property
    def _bytes(self) -> bytes:
        return encode(self.text)

    def _plain_columns(self, positions: Sequence[int]) -> list[Column] | None:
        """Split plainly written rows in one quick pass."""
        if self.delimiter == " " or not self.delimiter.isascii():
            return None
        text, distinct = self._bytes, sorted(set(positions))
        slots = np.full(self.width(), -1, np.intp)
        slots[distinct] = range(len(distinct))
        letters = np.frombuffer(text, np.uint8)
        most_rows = 1 + sum(int(np.count_nonzero(letters == end)) for end in b"\r\n")
        split = split_rows(text, ord(self.delimiter or "\x1f"), self.first_line, most_rows, slots)
        if split is None:
            return None
        (lines, self._offsets), bounds = split
        return [TextColumn(self.header[p], lines, text, *bounds[slots[p]]) for p in positions]

    @cached_property
    def _rows(self) -> tuple[Indices, list[str]]:
        """The rows' numbers and joined cells, however they are written."""
        rows = dropwhile(
            lambda row: row[0] < self.first_line, text_rows(self.text, self.delimiter)
        )
        numbers, joined = [], []
        for number, cells in self._without_strays(
            self._aligned(list(rows)) if self.delimiter == " " else rows
        ):
            numbers.append(number)
            joined.append(_JOINT.join(cells))
        return np.array(numbers, np.intp), joined

    def _without_strays(self, rows: Iterable[Row]) -> Iterator[Row]:
        """A cell past the header's last may be a remark, or show that its row was cut wrongly."""
        width, strays = self.width(), []
        last = [cell for cell in self.first_cells(width - 1) if cell]
        ends_in_values = 2 * sum(map(is_value, last)) > len(last)
        is_padded = any(len(row) > width and not any(row[width:]) for row in self.preview)
        for number, cells in rows:
            if any(cells[width:]) and not is_comment(cells):
                fits = is_padded and len(cells) == len(self.header)
                # A row that was cut once too often would end in a value, as the others do.
                is_remark = bool(_WORD.search(next(filter(None, cells[::-1])))) and (
                    ends_in_values or not any(cells[1:width]) or not any(map(is_value, cells))
                )
                if cells[width] and not (fits or is_remark):
                    raise FileError(
                        f"row {number}, column {width + 1}: there are more cells than the header "
                        "has. If numbers have decimal commas, separate the cells with semicolons. "
                        "If the cell is a remark, give its column a name."
                    )
                strays.append(number)
            yield number, cells
        if strays:
            self.notes.append(
                f"cells to the right of the table are not read, in {row_list(np.array(strays))}."
            )

    def _aligned(self, rows: list[Row]) -> list[Row]:
        """Where spaces part the cells, a row with too few or too many would shift them."""
        width = self.width()
        data = [row for row in rows if not is_comment(row[1]) or row[1][0][1:2].isdigit()]
        sizes = np.array([len(cells) - (not cells[-1]) for _, cells in data])
        if (sizes == width).all():
            return rows
        wanted = {self.header_line, *(number for number, _ in data)}
        lines = [line for line in numbered_lines(self.text) if line[0] in wanted]
        if self.header_line and (aligned := aligned_rows(lines)):
            return aligned[1:]
        if (sizes > width).any():
            raise FileError(
                f"row {data[np.argmax(sizes > width)][0]}: there are more cells than the header "
                "has. If some hold spaces, put them in quotes or align the columns."
            )
        short = np.array([number for number, _ in data])[sizes < width]
        self.notes.append(
            f"too few cells in {row_list(short)}: the last are taken to be the empty ones. If "
            "others are, write NA in their place."
        )
        return rows

    def _has_row_names(self) -> bool:
        """R's write.table names the rows in a first column that has no name."""
        names = [cells[0] for cells in self.preview]
        return (
            all(len(cells) == len(self.header) + 1 and cells[-1] for cells in self.preview)
            and len(set(names)) == len(names) > 1
            and (self._is_header_quoted() or names == [str(i + 1) for i in range(len(names))])
        )

    def _is_header_quoted(self) -> bool:
        lines = islice(numbered_lines(self.text), self.header_line)
        return any(number == self.header_line and line[:1] == '"' for number, line in lines)
