"""A warranty chart: a row for each period of sale, its units shipped, and their returns."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._data.lifetimes import Lifetimes
from .._data.shipments import warn_of_short_rows
from .._util.exceptions import CellError, DataWarning, RowError
from .._util.typing import Floats, Indices
from .column import Column, TextColumn
from .date_layouts import month_named
from .dates import read_dates
from .errors import FileError, Notes, listing, quoted
from .groups import members_of, read_groups
from .header import periods_in
from .names import names_shipped, words_of
from .numbers import find_decimal_mark, read_numbers
from .request import Request
from .roles import names_in, position_of
from .selection import chosen_columns
from .table import Table

_NO_PERIOD = re.compile(
    r"\b(total|sum|all|rate|percent|share|remaining|running|surviv\w*|notes?|comments?|remarks?)\b"
)
_ROW = re.compile(r"Row (\d+) of returns")


def read_charts(table: Table, request: Request, notes: Notes) -> dict[str | None, Lifetimes]:
    """Return the lifetimes of each group, in periods."""
    groups = [position_of(name, table.header) for name in request.by]
    sales, shipped, returns = _layout(table.header, request)
    positions = [shipped, *returns, *groups, *sales]
    columns = chosen_columns(table, positions, request, notes)
    if not table.header[returns[0]] and columns[1].are_blank().all():  # a gap before the returns
        del columns[1], positions[1], returns[0]
    counts, rest = columns[: len(returns) + 1], columns[len(returns) + 1 :]
    roles = [f"failed {index}" for index in range(len(counts))]
    table.check(
        dict(zip(roles, positions, strict=False)), dict(zip(roles, counts, strict=True)), request
    )
    plain = [(column, column.plain_numbers(".")) for column in counts]
    decimal = request.decimal or find_decimal_mark(plain, table.delimiter)
    numbers = np.array([read_numbers(*pair, decimal, "failed")[0] for pair in plain]).T
    first, last = (quoted(table.header[p]) for p in (returns[0], returns[-1]))
    if len(returns) > len(periods_in(table.header)):
        notes.append(
            f"the {len(returns)} columns from {first} to {last} are read as periods of return."
        )
    counts[0].refuse(np.isnan(numbers[:, 0]), "is no count", "If none were shipped, write 0.")
    labels = [read_groups(column, notes) for column in rest[: len(groups)]]
    for column, (_, codes) in zip(rest, labels, strict=False):
        column.refuse(codes < 0, "is no group")
    members: Mapping[Any, Indices] = (
        members_of(labels) if groups else {None: np.arange(len(numbers))}
    )
    return {
        name: _chart(
            [column.take(index) for column in counts],
            numbers[index],
            rest[-1].take(index) if sales else None,
            request,
            notes,
        )
        for name, index in members.items()
    }


def _layout(header: list[str], request: Request) -> tuple[list[int], int, list[int]]:
    """Return the places of any periods of sale, of the units shipped and of the returns."""
    used = {position_of(name, header) for name in (*request.by, *(x for x, _ in request.where))}
    width = max(position for position, name in enumerate(header) if name) + 1
    free = [p for p in range(width) if p not in used]
    if "weight" in request.names:
        choices = [position_of(request.names["weight"], header)]
    else:
        before = [p for p in free if p < periods_in(header).start]
        choices = [p for p in before or free[:3] if names_shipped(header[p])]
        choices = choices or [p for p in before if header[p] or p == before[-1]]
        choices = (
            choices[1:] if choices == free[:2] or len(before) == len(choices) == 2 else choices
        )
    if len(choices) != 1:
        raise FileError(
            f"name the column of units shipped with --weight, among {names_in(header)}."
        )
    (shipped,) = choices
    returns = [p for p in free if p > shipped and not _NO_PERIOD.search(words_of(header[p]))]
    if not returns:
        raise FileError(
            "--shipments needs a column for each period of return, after the units shipped in "
            f"{quoted(header[shipped])}. The header has {names_in(header)}."
        )
    return [p for p in free if p < shipped][-1:], shipped, returns


def _chart(
    columns: Sequence[Column],
    numbers: Floats,
    sales: Column | None,
    request: Request,
    notes: Notes,
) -> Lifetimes:
    shipped, cells, names = numbers[:, 0], numbers[:, 1:], [x.name for x in columns[1:]]
    starts = None if sales is None else _starts(sales, names, cells, request)
    if starts is not None:  # the dates place each row, even if some are skipped or out of order
        ages = np.arange(len(names)) - starts[:, None]
        for column, is_early in zip(columns[1:], ((ages < 0) & (cells > 0)).T, strict=True):
            column.refuse(is_early, "lies before its row's first period of return")
        by_age = np.full(cells.shape, np.nan)
        by_age[np.nonzero(ages >= 0)[0], ages[ages >= 0]] = cells[ages >= 0]
        cells = by_age
    else:
        _check_ages(names)
    try:
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            data = Lifetimes.from_shipments(
                shipped, cells, layout=None if starts is None else "age"
            )
            if starts is not None:  # by their ages alone, the latest rows may end anywhere
                warn_of_short_rows(np.isnan(numbers[:, 1:]), ages, shipped > 0, range(len(cells)))
    except CellError as error:
        column = columns[1 + error.column + (0 if starts is None else starts[error.row])]
        raise column.error(error.row, f"the cell {error.complaint}") from error
    except RowError as error:
        raise columns[0].error(error.row, f"the units shipped {error.rule}.") from error
    except ValueError as error:
        remedy = "add a blank column for the next age"
        raise FileError(str(error).replace("pass layout='age'", remedy)) from error
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        notes.append(_ROW.sub(lambda x: f"row {columns[0].rows[int(x[1])]}", message))
    _mention_running_totals(cells, notes)
    return data


def _starts(sales: Column, names: list[str], cells: Floats, request: Request) -> Indices | None:
    """Return the column of each row's first period, if both are named by dates."""
    periods = TextColumn.of("the header", np.zeros(len(names), np.intp), names)
    if (found := _months_named(sales.cells(), names) or _dates(sales, periods, request)) is None:
        return None
    sold, returned = found
    steps = np.diff(returned) if len(names) > 1 else np.diff(np.unique(sold))[:1]
    if not steps.size:
        return None
    if (is_uneven := (steps != steps[0]) | (steps <= 0)).any():
        after = int(is_uneven.argmax())
        raise FileError(
            f"the periods of return must follow one another evenly, but "
            f"{quoted(names[after + 1])} comes after {quoted(names[after])}. Give every period a "
            "column."
        )
    own = (sold - returned[0]) // steps[0]
    is_inside = (own >= 0) & (own < len(names))
    in_own = cells[np.flatnonzero(is_inside), own[is_inside]]
    # Returns may be counted from the period of sale itself, or from the next.
    counts_own = own.min() >= 0 and not np.isnan(in_own).all()
    starts: Indices = own + (not counts_own)
    sales.refuse(
        starts < 0,
        f"lies more than a period before {quoted(names[0])}, so its first returns are not known",
        "Add their columns, or leave out the row.",
    )
    return starts


def _months_named(sales: list[str], returns: list[str]) -> tuple[Indices, Indices] | None:
    """Count months that have no year, as they follow one another."""
    sold, returned = (
        np.array([month_named(name.casefold().rstrip(".")) for name in names])
        for names in (sales, returns)
    )
    if not (sold.all() and returned.all()):
        return None
    first = -((returned[0] - sold[0] + 1) % 12 - 1)
    return (
        first + np.append(0, np.cumsum(np.diff(sold) % 12)),
        np.append(0, np.cumsum(np.diff(returned) % 12)),
    )


def _dates(sales: Column, periods: Column, request: Request) -> tuple[Indices, Indices] | None:
    """Count in months, or else in days."""
    for order in [request.date_order] if request.date_order else [None, "dmy", "mdy"]:
        try:
            sold, returned = (x.moments for x in read_dates([sales, periods], order, []))
        except FileError:
            continue
        if np.isnat(sold).any() or np.isnat(returned).any():
            return None
        is_monthly = (np.diff(np.unique(returned)) > np.timedelta64(27, "D")).all()
        if order and not (request.date_order or is_monthly):  # 01/02 and 01/03 are not two days
            continue
        unit = "M8[M]" if is_monthly else "M8[D]"
        return sold.astype(unit).astype(np.intp), returned.astype(unit).astype(np.intp)
    return None


def _check_ages(names: list[str]) -> None:
    """Columns that are numbered must leave out no period."""
    if len({re.sub(r"\d+", "0", name) for name in names}) == 1:
        numbers = [re.findall(r"\d+", name) for name in names]
        steps = np.diff([int(x[0]) for x in numbers if len(x) == 1])
        if (steps > 0).all() and len({*steps}) > 1:
            raise FileError(
                f"the periods of return must follow one another evenly, but are {listing(names)}. "
                "Give every period a column."
            )


def _mention_running_totals(cells: Floats, notes: Notes) -> None:
    steps = np.diff(cells, axis=1)
    if (steps > 0).sum() >= 10 and not (steps < 0).any():
        notes.append(
            "no row's returns ever fall. Each cell is read as the returns of its period alone: if "
            "they are running totals, write their differences."
        )
