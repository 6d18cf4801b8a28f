"""From the cells of a column to numbers."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from .._util.typing import Floats, Indices
from .column import Column, TextColumn
from .errors import quoted
from .marks import MISSING, UNKNOWN

INFINITIES = {
    sign + word: float(f"{sign}inf")
    for sign in ("", "+", "-")
    for word in ("inf", "infinity", "∞")
}
_SPACERS = " '\u2019"  # between thousands


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}([{grouping}{_SPACERS}][0-9]{{3}})+"
    return re.compile(
        rf"[-+]?(?=[{decimal}]?[0-9])({whole})([{decimal}][0-9]*)?([eE][-+]?[0-9]+)?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {
    mark: str.maketrans(mark, ".", ".,".replace(mark, "") + _SPACERS) for mark in _GRAMMARS
}
# The typographic minus and spaces, and the full-width forms of East Asian keyboards.
_SPELLINGS = str.maketrans("\u2212\u00a0\u202f\u2009", "-   ") | {
    ord(letter) + 0xFEE0: ord(letter) for letter in "0123456789+-.,"
}


def is_number(cell: str) -> bool:
    return any(grammar.fullmatch(cell.translate(_SPELLINGS)) for grammar in _GRAMMARS.values())


def find_decimal_mark(plain: Iterable[tuple[Column, Floats]], delimiter: str) -> str:
    """Return the mark that the numbers prove, or the only one that their delimiter allows.

    Each column comes with its `plain_numbers` under a point.
    """
    columns = list(plain)
    odd = (cell for c, numbers in columns for cell in c.take(np.isnan(numbers)).distinct()[0])
    if delimiter != ";" and not any(is_number(_bare(cell)) for cell in odd if _has_mark(cell)):
        return "."
    doubts: dict[str, tuple[Column, int]] = {}
    for column, _ in columns:
        for mark in ".,":
            for index, cell in _written_with(column, mark):
                readings = [m for m, grammar in _GRAMMARS.items() if grammar.fullmatch(cell)]
                if len(readings) == 1:
                    return readings[0]
                if readings:
                    doubts.setdefault(mark, (column, index))
    # 1.234 is in doubt only where decimal commas are usual, and 1,234 always.
    if doubt := doubts.get(",") or (doubts.get(".") if delimiter == ";" else None):
        column, index = doubt
        raise column.error(
            index,
            f"{quoted(column.cell(index))} could have a decimal mark or a thousands separator. "
            "Give the file's decimal mark, as --decimal . or --decimal ,"
            + " or, if that comma separates two columns, add a header."
            * (not delimiter),
        )
    return "."


def _has_mark(cell: str) -> bool:
    plain = cell.translate(_SPELLINGS)
    return "," in plain or "." in plain


def _written_with(column: Column, mark: str) -> Iterator[tuple[int, str]]:
    """Yield the text cells that hold a mark."""
    if not isinstance(column, TextColumn):
        return
    marks = np.flatnonzero(np.frombuffer(column.text, np.uint8) == ord(mark))
    holds = marks.searchsorted(column.ends) > marks.searchsorted(column.starts)
    for index in np.flatnonzero(holds if column.is_typed is None else holds & ~column.is_typed):
        yield int(index), _bare(column.cell(int(index))).translate(_SPELLINGS)


def _bare(cell: str) -> str:
    return _split_bound(cell)[0]


def _split_bound(cell: str) -> tuple[str, int]:
    """Return a cell's number, and 1 if the lifetime lies above it, or -1 if below."""
    if cell.endswith(("+", "\uff0b")):
        return cell[:-1].rstrip(), 1
    if bound := re.match("[>\u2265]=?|([<\u2264]=?)", cell):
        return cell[bound.end() :].lstrip(), -1 if bound[1] else 1
    return cell, 0


def read_numbers(
    column: Column, plain: Floats, decimal: str, role: str
) -> tuple[Floats, Indices | None]:
    """Return the numbers, with NaN where one is missing, and the side of any that is a bound.

    `plain` are the column's `plain_numbers` under a point. Only a time can be a bound, as "9+" is,
    and an age in a life table can be a range.
    """
    numbers = plain if decimal == "." else column.plain_numbers(decimal)
    sides = None
    (odd,) = np.nonzero(np.isnan(numbers))
    rest = column.take(odd)
    cells, codes = rest.distinct()
    if role == "age":
        cells = list(map(_first_age, cells))
    elif role == "time":
        bounds = [_split_bound(cell) for cell in cells]
        bounds = [
            b if is_number(b[0]) else (cell, 0) for b, cell in zip(bounds, cells, strict=True)
        ]
        cells = [number for number, _ in bounds]
        if any(side for _, side in bounds):
            sides = np.zeros(numbers.size, np.intp)
            sides[odd] = np.array([side for _, side in bounds], np.intp)[codes]
    if role not in ("left", "right"):  # which would then be open
        cells = ["" if cell.casefold() in UNKNOWN else cell for cell in cells]
    read = [_read_number(cell, decimal) for cell in cells]
    faults = [outcome if isinstance(outcome, str) else "" for outcome in read]
    for fault in filter(None, faults):
        rest.refuse(np.array([other == fault for other in faults])[codes], fault)
    numbers[odd] = np.array(read, float)[codes]
    return numbers, sides


def _read_number(cell: str, decimal: str) -> float | str:
    """Return the number, or what is wrong with it."""
    plain = cell if cell.isascii() else cell.translate(_SPELLINGS)
    if _GRAMMARS[decimal].fullmatch(plain):
        number = float(plain.translate(_TO_PYTHON[decimal]))
        return "is too large a number" if math.isinf(number) else number
    word = plain.casefold()
    if word in INFINITIES or word in MISSING:
        return INFINITIES.get(word, math.nan)
    if is_number(cell):
        return f"does not use the decimal mark '{decimal}' of the other numbers"
    return "is not a number"


def _first_age(label: str) -> str:
    """Return where an age group such as "1-4", "under 1" or "85 and over" starts."""
    words = label.casefold()
    if re.fullmatch(r"(<|under|less than) ?[0-9]+( years?)?", words):
        return "0"
    ending = r" ?(\+|(-|\u2013|to) ?[0-9.,]*|(years? )?(and|or|&) (over|older|above|more|up))?"
    group = re.fullmatch(rf"(?:>=?|\u2265)? ?([0-9][0-9.,]*){ending}(?: years?)?", words)
    return group[1] if group else label
