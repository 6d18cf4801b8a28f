"""Which of a table's first rows is its header, and which others only describe it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile

from .date_layouts import is_date, month_named
from .errors import FileError, Notes, listing, quoted
from .marks import DASHES, ERROR_VALUE, MISSING, UNKNOWN
from .names import names_shipped, time_score
from .numbers import INFINITIES, is_number
from .request import Request, key_of

# How far down the header may be, and how many rows show what a column is like.
LEADING_ROWS = 100
_MOST_COMMENTS, _MOST_DESCRIPTIONS = 5000, 5

_TYPE_OR_UNIT = re.compile(
    r"(continuous|discrete|string|meta|class|ignore|numeric|number|integer|double|real|boolean"
    r"|logical|text|factor|date|datetime|(u?int|float|[iuf])\d*|dbl|chr|str|bool"
    r"|[shd]|secs?|seconds|mins?|minutes|hrs?|hours|days|weeks|months|years|cycles|km|miles"
    r"|cde_id:\d*|[(\[<{].*[)\]>}]|[-=+:| ]{3,})"
)

Row = tuple[int, list[str]]


def leading_rows(rows: Iterator[Row]) -> list[Row]:
    """Take the rows among which a header is sought. Comments do not count."""
    leading, count = [], 0
    for row in rows:
        leading.append(row)
        count += not is_comment(row[1])
        if count == LEADING_ROWS or len(leading) == _MOST_COMMENTS:
            break
    return leading


def is_comment(cells: Sequence[str]) -> bool:
    first = next(filter(None, cells), "")
    return first.startswith("#") and not _is_mark(first)


def is_value(cell: str) -> bool:
    return _is_time(cell) or is_date(cell)


def is_header(request: Request, cells: Sequence[str]) -> bool:
    """Say whether a row names the columns that hold lifetimes."""
    if request.shipments:
        has_sales = any(map(names_shipped, cells)) and _count_filled(cells) > 2
        return has_sales or len(periods_in(cells)) > 1
    keys = set(map(key_of, cells))
    keys |= {key_of(cells[0].lstrip("#"))} if cells else set()
    roles = ("start", "end") if "start" in request.names else ("time", "left", "right")
    if any(key_of(request.names[role]) in keys for role in roles if role in request.names):
        return True
    return "time" in roles and ("time" in keys or {"left", "right"} <= keys)


def periods_in(header: Sequence[str]) -> range:
    """Return the places of the last run of names that could be periods, as "Jul" or "Month 3"."""
    is_period = [
        any(map(str.isdigit, name)) or bool(month_named(name.casefold().rstrip(".")))
        for name in header
    ]
    stop = max((i + 1 for i, is_so in enumerate(is_period) if is_so), default=0)
    start = max((i + 1 for i in range(stop) if not is_period[i]), default=0)
    return range(start, stop) if start else range(0)


def split_header(leading: list[Row], request: Request, notes: Notes) -> tuple[Row, int]:
    """Return the header, and the index of the row after it.

    A bare column of numbers gets the header "time".
    """
    if not leading:
        raise FileError("the file is empty.")
    rows = [cells for _, cells in leading]
    index = _named_header(rows, request)
    if index is None and not request.names and (bare := _bare_column(leading, notes)):
        return bare
    if index is None:
        index = _likely_header(rows)
    if index is None:
        number, cells = next((row for row in leading if not is_comment(row[1])), leading[0])
        raise FileError(
            f"row {number}: there is no header above {listing(cells)}. Add a header, which names "
            "the columns time and event, or left and right."
        )
    number, (first, *others) = leading[index]
    if first != "#" and _count_named(request, [first.lstrip("#")]):  # written as a comment
        first = first if _count_named(request, [first]) else first.lstrip("# ")
    return (number, [first, *others]), index + 1


def _named_header(rows: list[list[str]], request: Request) -> int | None:
    """A title, a comment or a row of data may hold a column's name too."""
    if request.shipments:
        return _chart_header(rows, request)
    likely = _likely_header(rows)
    best, best_merit = None, (False, 0, False, False)
    for index, cells in enumerate(rows):
        has_values = any(map(_is_datum, cells))
        if has_values and likely is not None and index > likely and not is_comment(cells):
            # Rows such as "Size, 40" above the table have no value under a name.
            names: list[str] = [] if best is None else rows[best]
            if any(
                is_value(x) and _count_named(request, [y])
                for x, y in zip(cells, names, strict=False)
            ):
                break
            if _count_filled(cells) <= _count_filled(rows[likely]):
                continue
        if is_header(request, cells):
            is_wide = _count_filled(cells) > 1
            merit = not is_comment(cells), _count_named(request, cells), not has_values, is_wide
            if merit > best_merit or (merit == best_merit and not is_wide):
                best, best_merit = index, merit
    return best


def _chart_header(rows: list[list[str]], request: Request) -> int | None:
    """The periods may be named a row below the other columns, under a heading such as Returns."""
    widest = max(map(_count_filled, rows))
    for index, cells in enumerate(rows):
        below = rows[index + 1] if rows[index + 1 :] else []
        is_upper = len(periods_in(below)) > max(len(periods_in(cells)), 1) and (
            below[periods_in(below).start - 1] in ("", *cells)
        )
        if is_header(request, cells) and not is_upper and _count_filled(cells) + 3 >= widest:
            return index
    return None


def _likely_header(rows: list[list[str]]) -> int | None:
    """Take the widest row of names above the data, and of several the last that is no types."""
    body = sorted(_count_filled(x) for x in rows if any(map(is_value, x)) and not is_comment(x))
    usual = body[len(body) // 2] if body else 0
    merits: dict[int, tuple[bool, bool, int, int]] = {}
    for index, cells in enumerate(rows):
        size, n_data = _count_filled(cells), sum(map(_is_datum, cells))
        is_data = n_data > 0 and size >= usual and not is_comment(cells)
        if is_data and (any(merit[0] for merit in merits.values()) or 4 * n_data > size > 2):
            break
        if 4 * n_data <= size:
            is_names = 2 * _count_types(cells) <= size
            merits[index] = 2 * size > usual, not is_comment(cells), size, index * is_names
    return max(merits, key=merits.__getitem__, default=None)


def _count_named(request: Request, cells: Sequence[str]) -> int:
    return len(request.sought() & set(map(key_of, cells)))


def _count_filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def count_descriptions(header: list[str], rows: list[list[str]]) -> int:
    """Count the rows of types, units or longer names that lie between a header and its data."""
    body = [cells for cells in rows if any(map(is_value, cells)) and not is_comment(cells)]

    def describes(cells: list[str]) -> bool:
        if is_comment(cells) and is_comment(header):
            return True
        words = {i: cell for i, cell in enumerate(cells) if cell and not _is_mark(cell)}
        if any(map(_may_be_value, words.values())):
            return False
        below = {i: [row[i] for row in body if row[i:] and not _is_mark(row[i])] for i in words}
        over_values = [i for i in words if 2 * sum(map(is_value, below[i])) > len(below[i])]
        has_title = any(time_score(words[i]) > 2 and words[i][0].isalpha() for i in over_values)
        is_new = not any(word in below[i] for i, word in words.items())
        # Above labels a letter is a label, and one word in place of all values names no column.
        types = [word for i, word in words.items() if word[1:] or over_values]
        has_names = len({words[i] for i in over_values}) > 1
        return is_comment(cells) or (
            is_new
            and bool(words or set(filter(None, cells)) <= DASHES)
            and (has_names or has_title or 2 * _count_types(types) >= len(words))
        )

    return len([*takewhile(describes, rows[:_MOST_DESCRIPTIONS])]) if body else 0


def _bare_column(leading: list[Row], notes: Notes) -> tuple[Row, int] | None:
    filled = [[cell for cell in cells if cell] for _, cells in leading]
    first = next((i for i, cells in enumerate(filled) if any(map(_is_time, cells))), None)
    if first is None or not _is_one_column(filled[first:]):
        return None
    # A mistyped or missing first time must not pass for a title.
    while first and _looks_like_data(filled[first - 1][0]):
        first -= 1
    if first and any(map(str.isdigit, title := filled[first - 1][0])):
        notes.append(f"row {leading[first - 1][0]}, {quoted(title)}, is read as a title.")
    if any("," in cells[0] for cells in filled[first:]):
        notes.append(
            "the file is read as one column. If the commas separate two columns, add a header."
        )
    offset = leading[first][1].index(filled[first][0])
    return (0, [""] * offset + ["time"]), first


def _count_types(cells: Iterable[str]) -> int:
    return sum(bool(_TYPE_OR_UNIT.fullmatch(key_of(cell))) for cell in cells)


def _may_be_value(cell: str) -> bool:
    """A bound, an open end and a word for "unknown" belong to a row of data too."""
    return is_value(cell.lstrip("<>=\u2264\u2265 ")) or cell.casefold() in {*INFINITIES, *UNKNOWN}


def _is_datum(cell: str) -> bool:
    return is_value(cell) or (cell != "" and _is_mark(cell))


def _is_time(cell: str) -> bool:
    return is_number(cell.removesuffix("+"))


def _is_mark(cell: str) -> bool:
    return cell.casefold() in MISSING or bool(ERROR_VALUE.fullmatch(cell))


def _is_one_column(rows: list[list[str]]) -> bool:
    """Rows like 12,1 or 100 200 could be two columns as well as one number."""
    has_events = all(cells[0].endswith((",0", ",1")) for cells in rows)
    has_spaces = any(" " in cells[0] and is_number(cells[0]) for cells in rows)
    return all(len(cells) == 1 for cells in rows) and not (has_events or has_spaces)


def _looks_like_data(cell: str) -> bool:
    has_words = sum(map(str.isalpha, cell)) > 3 or cell[0].isalpha()
    has_digits = any(map(str.isdigit, cell))
    return _is_mark(cell) or cell.casefold() in INFINITIES or (has_digits and not has_words)
