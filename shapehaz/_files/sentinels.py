"""Dates and numbers that databases write where they have none."""

import numpy as np

from .._data.dates import Dates
from .._util.typing import Floats
from .column import Column, row_list
from .errors import Advice, FileError, Notes, quoted
from .request import Request
from .rows import Rows

# Day 0 of .NET, SQL Server, spreadsheets, SAS and Unix.
_DAYS_ZERO = np.array(
    ["0001", "1753", "1899-12-30", "1899-12-31", "1900", "1960", "1970"], "M8[us]"
)
_LONG_BEFORE = np.timedelta64(3650, "D")
_NINES = (99, 999, 999.9, 9999, 99_999, 999_999)
_FEW = 10  # rows, among which one may stand far from the rest by chance


def check_sentinels(rows: Rows, request: Request, notes: Notes) -> None:
    for role, values in rows.values.items():
        if role in ("start", "end"):
            _check_day_zero(rows, role, values, request, notes)
        elif role.split()[0] in ("time", "covariate") and values.dtype.kind == "f":
            _check_nines(rows.columns[role], values, notes)


def _check_day_zero(rows: Rows, role: str, dates: Dates, request: Request, notes: Notes) -> None:
    earliest, column = np.fmin.reduce(dates), rows.columns[role]
    if earliest not in _DAYS_ZERO:
        return
    is_zero = dates == earliest
    if (
        not np.fmin.reduce(dates[~is_zero], initial=np.datetime64("NaT", "us"))
        > earliest + _LONG_BEFORE
    ):
        return
    cell = column.cell(int(is_zero.argmax()))
    note = (
        f"{quoted(cell)} in column {quoted(column.name)} lies long before its other dates, in "
        f"{row_list(column.rows[is_zero])}. If it stands for no date, give it as --missing-value."
    )
    gaps = {column.name: [cell]}
    if (rows.values["start"][is_zero] > earliest).any() and not request.drop_negative:
        raise FileError(note).suggesting(missing_value=gaps)
    notes.append(Advice(note, missing_value=gaps))


def _check_nines(column: Column, numbers: Floats, notes: Notes) -> None:
    if (largest := np.fmax.reduce(numbers)) not in _NINES:
        return
    rest, is_code = numbers[numbers < largest], numbers == largest
    if rest.size >= _FEW and 3 * rest.max() < largest:
        notes.append(
            f"{quoted(column.cell(int(is_code.argmax())))} in column {quoted(column.name)} lies "
            f"far above its other values, in {row_list(column.rows[is_code])}. If it is a code "
            "for unknown, give it as --missing-value."
        )
