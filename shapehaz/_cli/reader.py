"""From a file's rows to one sample for each group."""

import unicodedata
import warnings
from array import array
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from .._data.lifetimes import Lifetimes
from .._util.exceptions import RowError
from .._util.typing import Indices
from .cells import (
    INFINITIES,
    MISSING,
    Column,
    find_decimal_mark,
    is_number,
    read_events,
    read_numbers,
)
from .errors import CommandError, quoted
from .sources import LEADING_ROWS, Row, open_sheet

MOST_GROUPS = 1000
# Columns that would change the fit, had they the expected name.
_LOOKALIKES = {
    "event": (
        *("status", "censor", "cens", "fail", "dead", "death", "died", "delta", "observed"),
        *("outcome", "event", "suspen", "state"),
    ),
    "weight": ("weight", "count", "freq", "qty", "quantity"),
    "entry": ("entry", "start", "trunc"),
}


class Request(NamedTuple):
    """What the user said about the file."""

    names: Mapping[str, str]  # the columns that options name, by role; "by" is one
    event_value: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None


class Sample(NamedTuple):
    """A group's data, and where they stand in the file."""

    data: Lifetimes
    columns: Mapping[str, Column] = {}
    positions: Indices | None = None

    def explain(self, error: RowError) -> CommandError:
        row = error.row if self.positions is None else int(self.positions[error.row])
        return _explain(error, self.columns, row)


def read_samples(file: str, request: Request) -> dict[str | None, Sample]:
    """Return the samples by group, in the order of their first rows."""
    sheet = open_sheet(
        file, request.encoding, request.sheet, lambda cells: _is_header(cells, request.names)
    )
    header, rows = _split_header(sheet.rows, request.names)
    columns = _collect(header, rows, _find_roles(header, request.names))
    numeric = {role: c for role, c in columns.items() if role not in ("event", "by")}
    decimal = request.decimal or find_decimal_mark(list(numeric.values()), sheet.delimiter)
    values = {
        role: read_numbers(column, decimal, may_be_missing=role in ("left", "right"))
        for role, column in numeric.items()
    }
    if request.event_value is not None and "event" not in columns:
        raise CommandError("--event-value needs a column of events. Name it with --event.")
    try:
        if "time" in values:
            event = (
                read_events(columns["event"], request.event_value) if "event" in columns else None
            )
            data = Lifetimes(
                values["time"], event, entry=values.get("entry"), weights=values.get("weight")
            )
        else:
            data = Lifetimes.from_intervals(
                values["left"],
                values["right"],
                entry=values.get("entry"),
                weights=values.get("weight"),
            )
    except RowError as error:
        raise _explain(error, columns, error.row) from error
    if "by" not in columns:
        return {None: Sample(data, columns)}
    return {name: Sample(data[rows], columns, rows) for name, rows in _groups(columns["by"])}


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _is_header(cells: list[str], names: Mapping[str, str]) -> bool:
    keys = set(map(_key, cells))
    return any(_key(names.get(role, role)) in keys for role in ("time", "left", "right"))


def _split_header(
    rows: Iterator[Row], names: Mapping[str, str]
) -> tuple[list[str], Iterator[Row]]:
    """Skip any title rows. A bare column of numbers gets the header "time"."""
    leading = list(islice(rows, LEADING_ROWS))
    if not leading:
        raise CommandError("the file is empty.")
    headers = [index for index, (_, cells) in enumerate(leading) if _is_header(cells, names)]
    if headers:
        index = headers[0]
        if index + 1 in headers and sum(map(bool, leading[index][1])) == 1:
            index += 1  # a title that is just a column's name
        return leading[index][1], chain(leading[index + 1 :], rows)

    filled = [[cell for cell in cells if cell] for _, cells in leading]
    first = next((index for index, cells in enumerate(filled) if any(map(is_number, cells))), None)
    if first is not None and not names and _is_one_column(filled[first:]):
        # A mistyped or missing first time must not pass for a title.
        while first and _looks_like_data(filled[first - 1][0]):
            first -= 1
        if first and any(map(str.isdigit, title := filled[first - 1][0])):
            number = leading[first - 1][0]
            warnings.warn(f"row {number}, {quoted(title)}, is read as a title.", stacklevel=1)
        offset = leading[first][1].index(filled[first][0])
        return [""] * offset + ["time"], chain(leading[first:], rows)

    number, cells = leading[max((first or 0) - 1, 0)]
    wanted = quoted(names["time"]) if "time" in names else "'time', nor 'left' and 'right'"
    raise CommandError(
        f"row {number}: no column is named {wanted}, among {_listing(cells)}. Add a header, or "
        "name the columns with --time and --event, or --left and --right."
    )


def _is_one_column(rows: list[list[str]]) -> bool:
    """Rows like 12,1 and 30,0 could be times and events as well as decimal numbers."""
    has_events = all(cells[0].endswith((",0", ",1")) for cells in rows)
    return all(len(cells) == 1 for cells in rows) and not has_events


def _looks_like_data(cell: str) -> bool:
    has_words = sum(map(str.isalpha, cell)) > 3
    return cell.casefold() in {*MISSING, *INFINITIES} or (
        any(map(str.isdigit, cell)) and not has_words
    )


def _find_roles(header: list[str], names: Mapping[str, str]) -> dict[str, int]:
    keys = list(map(_key, header))
    taken = set(map(_key, names.values()))
    positions = {}
    for role in ("time", "event", "entry", "weight", "left", "right", "by"):
        key = _key(names.get(role, role))
        if role not in names and (role == "by" or key in taken or key not in keys):
            continue
        if keys.count(key) != 1:
            name = quoted(names.get(role, role))
            count = "more than one column is" if key in keys else "no column is"
            raise CommandError(f"{count} named {name}, among {_listing(header)}.")
        positions[role] = keys.index(key)

    is_named = {role: role in names for role in ("time", "left", "right")}
    has_ends = "left" in positions or "right" in positions
    if is_named["time"] and not (is_named["left"] or is_named["right"]):
        positions = {role: p for role, p in positions.items() if role not in ("left", "right")}
    elif has_ends and "time" in positions and (is_named["time"] or not any(is_named.values())):
        raise CommandError(
            "there are both times and intervals. Choose --time, or --left and --right."
        )
    elif has_ends:
        positions.pop("time", None)
        if not {"left", "right"} <= positions.keys():
            raise CommandError(
                f"intervals need both --left and --right, among {_listing(header)}."
            )
        if "event" in positions:
            raise CommandError(
                f"column {quoted(header[positions['event']])}: intervals take no event. Empty "
                "the right end of each censored row, and then remove it."
            )
    _check_unused(header, positions)
    return positions


def _check_unused(header: list[str], positions: Mapping[str, int]) -> None:
    """Speak up where ignoring a column would give a plausible but wrong fit."""
    for position, name in enumerate(header):
        for role, stems in _LOOKALIKES.items():
            is_possible = role not in positions and (role != "event" or "time" in positions)
            if not is_possible or position in positions.values():
                continue
            if any(stem in _key(name) for stem in stems) and not _key(name).startswith("countr"):
                if role == "event":
                    raise CommandError(
                        f"column {quoted(name)}: this may say which rows are censored. If so give "
                        "--event and --event-value; if every row is a failure, rename it."
                    )
                warnings.warn(f"column {quoted(name)} is not used. See --{role}.", stacklevel=1)
    unused = [name for i, name in enumerate(header) if name and i not in positions.values()]
    if unused and "time" in positions and "event" not in positions:
        warnings.warn(
            f"every row counts as a failure, as none of {_listing(unused)} is named 'event'. "
            "See --event.",
            stacklevel=1,
        )


def _collect(
    header: list[str], rows: Iterator[Row], positions: Mapping[str, int]
) -> dict[str, Column]:
    numbers = array("q")
    columns = {role: Column(header[p], numbers, []) for role, p in positions.items()}
    targets = [(columns[role].cells, position) for role, position in positions.items()]
    width = max(position for position, name in enumerate(header) if name) + 1
    for number, cells in rows:
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        elif len(cells) > width and any(cells[width:]):
            raise CommandError(
                f"row {number}, column {width + 1}: there are more cells than the header "
                "has. If numbers have decimal commas, separate the cells with semicolons."
            )
        numbers.append(number)
        for target, position in targets:
            target.append(cells[position])
    if not numbers:
        raise CommandError("the file has a header but no rows.")
    return columns


def _groups(column: Column) -> Iterator[tuple[str, Indices]]:
    members: dict[str, list[int]] = {}
    for position, cell in enumerate(column.cells):
        if not cell:
            raise column.error(position, "the group is missing. Fill it in, or delete the row.")
        members.setdefault(unicodedata.normalize("NFC", cell), []).append(position)
        if len(members) > MOST_GROUPS:
            raise column.error(position, f"there are more than the limit of {MOST_GROUPS} groups.")
    if len(set(map(_key, members))) < len(members):
        warnings.warn("some groups differ only in letter case or spacing.", stacklevel=1)
    return ((name, np.array(rows)) for name, rows in members.items())


def _explain(error: RowError, columns: Mapping[str, Column], row: int) -> CommandError:
    column = columns.get({"weights": "weight"}.get(error.argument, error.argument))
    if column is None:
        return CommandError(str(error))
    cause = f"{error.argument} {error.rule}, but is {quoted(column.cells[row])}. {error.remedy}"
    return column.error(row, cause.rstrip())


def _listing(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:8])) + ", ..." * (len(names) > 8)
