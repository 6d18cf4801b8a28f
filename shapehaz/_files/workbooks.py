"""A spreadsheet as a table. Its numbers stay numbers, and its dates become ISO dates."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from .._util.typing import Flags, Indices
from .areas import Area, Contents
from .column import Column, row_list
from .errors import FileError, Notes, listing, quoted
from .header import LEADING_ROWS, Row, is_header
from .request import Request
from .sheets import Sheets
from .table import RowTable, tidy
from .typed import cell_of, column_of_items

_COUNTS = ("weight", "failed", "tested", "withdrawn")
# The formats in which these read as empty cells.
_UNSEEN = {
    "xls": "an error or an uncalculated formula",
    "xlsb": "an error or a merged cell",
}
_RECALCULATE = "Recalculate the workbook in a spreadsheet program and save it, or write values."
_UNMERGE = "Unmerge the cells, and give each its own value."


class WorkbookTable(RowTable):
    def __init__(
        self, content: bytes, kind: str, request: Request, most_bytes: int, notes: Notes
    ) -> None:
        try:
            contents = _choose(Sheets(content, kind, most_bytes), request, notes)
        except (FileError, ImportError, Warning, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a damaged file can fail in any parser, or make one panic
            raise FileError(
                "the file is not a readable xlsx, xls or ods workbook. If it has a password, save "
                "it without one."
            ) from error
        self.kind, self.rows = kind, contents.rows
        self.uncalculated, self.doubtful = contents.uncalculated, contents.doubtful
        self.merged = [area for area in contents.merged if _fill_down(self.rows, area)]
        super().__init__(_numbered(self.rows), request, notes)

    def _split(self, positions: Sequence[int]) -> list[Column]:
        rows = self.rows[self.first_line - 1 :]
        numbers = np.arange(self.first_line, len(self.rows) + 1)
        return [
            column_of_items(self.header[p], numbers, [x[p] if p < len(x) else "" for x in rows])
            for p in positions
        ]

    def _rows_at(self, index: Indices) -> Iterable[list[str]]:
        return (list(map(cell_of, self.rows[self.first_line - 1 + i])) for i in index)

    def check(
        self, positions: Mapping[str, int], columns: Mapping[str, Column], request: Request
    ) -> None:
        """Refuse the cells of the used columns that do not hold a value of their own row."""
        repeats = []
        for role, column in columns.items():
            self._check_formulas(positions[role], column)
            repeats.append(self._check_merges(role, positions[role], column))
            if self.kind in _UNSEEN and role in ("event", "cause", "left", "right", "end"):
                self._check_empty_cells(role, column, request)
        _refuse(
            next(iter(columns.values())),
            np.logical_and.reduce(repeats),
            "every cell that is used is merged with the one above",
            f"They could be one subject or several. {_UNMERGE}",
        )

    def _check_formulas(self, position: int, column: Column) -> None:
        is_uncalculated, is_doubtful = (
            _are_within(column, [area.rows for area in areas if position in area.columns])
            for areas in (self.uncalculated, self.doubtful)
        )
        _refuse(column, is_uncalculated, "a formula was never calculated", _RECALCULATE)
        if is_doubtful.any():
            self.notes.append(
                f"column {quoted(column.name)} has a formula saved as 0, which may never have "
                f"been calculated, in {row_list(column.rows[is_doubtful])}. {_RECALCULATE}"
            )

    def _check_merges(self, role: str, position: int, column: Column) -> Flags:
        """Return which cells repeat the one above."""
        areas = [area for area in self.merged if position in area.columns]
        beside = [area.rows for area in areas if position != area.columns.start]
        _refuse(column, _are_within(column, beside), "a cell is merged across columns", _UNMERGE)
        is_repeat = _are_within(column, [area.rows[1:] for area in areas])
        if role.split()[0] in _COUNTS:
            remedy = f"It could be each row's or their total. {_UNMERGE}"
            _refuse(column, is_repeat, "a count is merged with the one above", remedy)
        elif is_repeat.any():
            self.notes.append(
                f"column {quoted(column.name)} is merged with the cell above in "
                f"{row_list(column.rows[is_repeat])}, and is read as having its value."
            )
        return is_repeat

    def _check_empty_cells(self, role: str, column: Column, request: Request) -> None:
        is_empty = column.are_blank()
        doubt = f"In this format {_UNSEEN[self.kind]} reads as empty too; in xlsx it is caught."
        if role == "event" and request.censored_value and not request.event_value:
            is_failure = is_empty & ("" not in request.censored_value)
            _refuse(column, is_failure, "an empty cell would count as a failure", doubt)
        if is_empty.any():
            rows = row_list(column.rows[is_empty])
            self.notes.append(f"column {quoted(column.name)} is empty in {rows}. {doubt}")


def _numbered(rows: list[list[Any]]) -> Iterator[Row]:
    return tidy(
        (i, list(map(cell_of, row))) for i, row in enumerate(rows, 1) if any(row) or 0 in row
    )


def _choose(sheets: Sheets, request: Request, notes: Notes) -> Contents:
    is_hidden = sheets.is_hidden
    if request.sheet in is_hidden and any(
        _numbered((named := sheets.contents(request.sheet)).rows)
    ):
        return named
    filled, headed = [], []
    kept: dict[str, Contents] = {}  # the likely choice, which need not be read again
    for title in is_hidden:
        contents = sheets.contents(title)
        leading = [cells for _, cells in islice(_numbered(contents.rows), LEADING_ROWS)]
        filled += [title] * bool(leading)
        if any(is_header(request, cells) for cells in leading):
            headed.append(title)
            kept = kept if kept and is_hidden[title] else {title: contents}
    visible = [title for title in filled if not is_hidden[title]]
    candidates = [title for title in headed or filled if title in (visible or filled)]
    if request.sheet is not None or len(candidates) != 1:
        choices = ", ".join(quoted(title) + " (hidden)" * is_hidden[title] for title in filled)
        raise FileError(
            f"choose a worksheet with --sheet. Those with data are: {choices or 'none'}."
        )
    (title,) = candidates
    if not visible:
        notes.append(f"the hidden sheet {quoted(title)} is read, as no other has data.")
    elif others := [other for other in headed if other != title]:
        notes.append(f"sheet {quoted(title)} is read, and not the hidden {listing(others)}.")
    return kept.get(title) or sheets.contents(title)


def _fill_down(rows: list[list[Any]], area: Area) -> bool:
    """Give a merged cell's value to those of its rows that are not blank. Say if it has one."""
    first = area.columns.start
    spanned = rows[area.rows.start : area.rows.stop]
    value = spanned[0][first] if spanned and first < len(spanned[0]) else ""
    for index, cells in enumerate(spanned):
        covered = slice(first + (index == 0), area.columns.stop)
        cells[covered] = [""] * len(cells[covered])  # of what the merge hides
        if value != "" and any(map(cell_of, cells)):
            cells += [""] * (first + 1 - len(cells))
            cells[first] = value
    return bool(value != "")


def _are_within(column: Column, spans: list[range]) -> Flags:
    is_within = np.zeros(column.rows[-1], bool)
    for span in spans:
        is_within[span.start : span.stop] = True
    return is_within[column.rows - 1]


def _refuse(column: Column, is_bad: Flags, fault: str, remedy: str) -> None:
    if is_bad.any():
        others = f" That goes for {row_list(column.rows[is_bad])}." * int(is_bad.sum() > 1)
        raise column.error(int(is_bad.argmax()), f"{fault}.{others} {remedy}")
