"""Numbers that come with a unit: percentages, money, "36 months", and typed durations."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._data.dates import UNITS
from .._util.typing import Floats
from .column import Column
from .errors import FileError, Notes, listing, quoted
from .numbers import is_number
from .typed import ArrayColumn

_MONEY = r"(?:[A-Z]{0,2}[$\u00a3\u00a5\u20ac\u20b9\u20bd\u20a9]|USD|EUR|GBP|CHF)"
_AMOUNT = re.compile(
    rf"(?P<sign>[-+(\u2212]?)\s?(?P<before>{_MONEY}?)\s?(?P<number>[^%()]*?\d[.,]?)"
    rf"\s?(?P<after>%|{_MONEY}|)\)?"
)
_LENGTH = re.compile(
    r"(.*\d)\s?(s|sec|second|min|minute|h|hr|hour|d|day|wk|week|mo|month|y|yr|year|km|mi|mile|cycle)s?",
    re.IGNORECASE,
)


def without_signs(column: Column, plain: Floats) -> Column:
    """Take the percent or currency sign off a covariate's numbers: 10.5% is 10.5."""
    if not np.isnan(plain).any():
        return column
    cells, codes = column.distinct()
    amounts = [_AMOUNT.fullmatch(cell) for cell in cells]
    signs = [x["before"] + x["after"] if x and is_number(x["number"]) else "" for x in amounts]
    if not (first := next(filter(None, signs), "")):
        return column
    # 0.1 beside 10% could be either, but a bare amount is in the currency of the others.
    is_bare = [first == "%" and is_number(cell) and bool(cell.strip("0.,")) for cell in cells]
    is_other = np.array([sign not in ("", first) for sign in signs]) | is_bare
    if 2 * sum(map(bool, signs)) + 2 * sum(map(is_number, cells)) < len(cells):
        return column  # they are labels, as "<5%" is
    column.refuse(is_other[codes], f"is not in {quoted(first)}, as others in the column are")
    numbers = [
        "-" * (x["sign"] not in "+") + _number_in(x) if x and sign else cell
        for cell, x, sign in zip(cells, amounts, signs, strict=True)
    ]
    return column.rewritten(numbers, codes)


def _number_in(amount: re.Match[str]) -> str:
    """$1,200 has no three decimals."""
    is_whole = amount["before"] and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", amount["number"])
    return amount["number"].replace(",", "") if is_whole else amount["number"]


def without_units(columns: Mapping[str, Column], plain: Mapping[str, Floats]) -> dict[str, Column]:
    """Return those of the columns of times that name a unit, without it. All must share one."""
    bare: dict[str, Column] = {}
    units = set()
    for role, column in columns.items():
        if not np.isnan(plain[role]).any() or (np.abs(plain[role]) > 0).any():
            continue
        cells, codes = column.distinct()
        lengths = [_LENGTH.fullmatch(cell) for cell in cells]
        if any(lengths):
            units |= {x[2].casefold() for x in lengths if x}
            numbers = [x[1] if x else cell for x, cell in zip(lengths, cells, strict=True)]
            bare[role] = column.rewritten(numbers, codes)
    if len(units) > 1:
        raise FileError(f"the times are in several units, {listing(sorted(units))}. Use one.")
    return bare


def is_duration(column: Column) -> bool:
    return isinstance(column, ArrayColumn) and column.values.dtype.kind == "m"


def in_unit(column: Column, unit: str | None, notes: Notes) -> Column:
    """Return a column of durations as numbers, and any other as it is."""
    if not isinstance(column, ArrayColumn) or not is_duration(column):
        return column
    if unit is None:
        notes.append(f"the durations in column {quoted(column.name)} are in days. See --unit.")
    return replace(column, values=column.values / np.timedelta64(UNITS[unit or "days"], "s"))
