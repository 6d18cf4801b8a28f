"""From the cells of some columns to dates, all in one order of day, month and year."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from .._data.dates import Dates, in_utc
from .column import MISSING, Column
from .errors import FileError, Notes, quoted
from .numbers import is_number
from .request import DATE_ORDERS

_MONTHS = "january february march april may june july august september october november december"
_NO_DATE = MISSING | {"-", "0000-00-00", "present", "current", "ongoing", "running", "active"}
_CLOCK = re.compile(
    r"(?:[ t,:]+|(?<=\u65e5))(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
    r" ?(z|utc|gmt|[-+]\d\d:?(?:\d\d)?)?$"
)
_SPREADSHEET_DAY = re.compile(r"\d\d?-?[A-Za-z]{3}-?\d\d\b")  # as 31-Jan-21, which is day first
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_PART = re.compile(r"(\d+)(?:st|nd|rd|th)?|([a-z]+)")
_SEPARATORS = re.compile(r"[-/., \u5e74\u6708\u65e5]*")

Moment = datetime.datetime | None


def read_dates(columns: Sequence[Column], order: str | None, notes: Notes) -> list[Dates]:
    """Return the dates, with NaT where there is none. Those with a time zone come in UTC."""
    distinct = [column.distinct() for column in columns]
    cells = list(dict.fromkeys(cell for texts, _ in distinct for cell in texts))
    readings = {name: _read_all(cells, name) for name in ([order] if order else DATE_ORDERS)}
    if not order and any(map(_SPREADSHEET_DAY.match, cells)):
        del readings["ymd"]
    best, moments = max(readings.items(), key=lambda reading: len(reading[1]))
    for column, (texts, codes) in zip(columns, distinct, strict=True):
        is_bad = np.array([cell not in moments for cell in texts])[codes]
        first = column.cell(int(is_bad.argmax()))
        if is_number(first) and column.rows[0]:
            remedy = (
                "If these are a spreadsheet's dates, format them as dates. If they are ages, give "
                "them as --entry and --time."
            )
            column.refuse(is_bad, "is a number, not a date", remedy)
        has_order = any(_read_all([first], name) for name in DATE_ORDERS)
        column.refuse(is_bad, "is not a date" + f" in the order {best}" * has_order)
    for name, other in readings.items():
        if len(other) == len(moments) and other != moments:
            for column, (texts, codes) in zip(columns, distinct, strict=True):
                column.refuse(
                    np.array([moments[cell] != other[cell] for cell in texts])[codes],
                    f"could be in the order {best} or {name}",
                    "Say which with --date-order.",
                )
    if len({moment.tzinfo is None for moment in moments.values() if moment}) > 1:
        raise FileError("only some dates have a time zone. Write them all alike, any --until too.")
    short = next((c for c in cells if moments[c] and not re.search(r"\d{4}", c)), None)
    if short:
        notes.append(f"years of two digits, as in {quoted(short)}, are read as 1969 to 2068.")
    return [in_utc(moments[cell] for cell in texts)[codes] for texts, codes in distinct]


def _read_all(cells: list[str], order: str) -> dict[str, Moment]:
    """Read those cells that can be read in this order."""
    moments: dict[str, Moment] = {}
    for cell in cells:
        try:
            moment = None if cell.casefold() in _NO_DATE else _read(cell, order)
        except (ValueError, OverflowError):
            continue
        # Databases mark an open end with their last day.
        moments[cell] = None if moment and moment.year == 9999 else moment
    return moments


def _read(cell: str, order: str) -> datetime.datetime:
    if cell[4:5] == "-" == cell[7:8] and cell[10:11] in ("", "T", " ") and cell[-1].isdigit():
        try:
            return datetime.datetime.fromisoformat(cell)
        except ValueError:
            pass
    text = _WEEKDAY.sub("", " ".join(cell.casefold().split()))
    clock = _CLOCK.search(text)
    day = datetime.datetime(*_year_month_day(text[: clock.start()] if clock else text, order))
    return _at_time(day, *clock.groups()) if clock else day


def _year_month_day(text: str, order: str) -> tuple[int, int, int]:
    if not _SEPARATORS.fullmatch(_PART.sub("", text)):
        raise ValueError(text)
    parts = [number or word for number, word in _PART.findall(text)]
    if re.fullmatch(r"(1[89]|20|99)\d{6}", text):
        parts = [text[:4], text[4:6], text[6:]]
    first, second, third = parts
    # A year of four digits or a month's name leaves no choice.
    if len(first) == 4 and first.isdigit():
        order = "ymd"
    elif first.isalpha():
        order = "mdy"
    elif second.isalpha() and (len(third) == 4 or order != "ymd"):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError(text)
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    return century + int(year), _month(month), int(day)


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    (month,) = (
        i for i, name in enumerate(_MONTHS.split(), 1) if text[2:] and name.startswith(text)
    )
    return month


def _at_time(
    day: datetime.datetime, hour: str, minute: str, second: str, half: str, zone: str
) -> datetime.datetime:
    hours = int(hour) % 12 + 12 * (half == "p") if half and int(hour) <= 12 else int(hour)
    moment = day.replace(hour=hours, minute=int(minute))
    moment += datetime.timedelta(seconds=float((second or "0").replace(",", ".")))
    if not zone:
        return moment
    offset = "+00" if zone.isalpha() else zone
    return moment.replace(tzinfo=datetime.time.fromisoformat(f"00:00{offset}").tzinfo)
