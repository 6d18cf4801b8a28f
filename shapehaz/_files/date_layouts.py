"""How a date is written. Cells that differ only in their digits share a shape, as "00-Jan-0000".

Each shape is parsed once, and the digits of all its cells are then read together.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._data.dates import UNITS, Dates
from .._util.typing import Flags, Indices
from .request import DATE_ORDERS

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(
    r"(?:[ t,:]+|(?<=\u65e5))(?P<hour>00?):(?P<minute>00)"
    r"(?::(?P<second>00)(?:[.,](?P<fraction>0+))?)? ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hour>00):?(?P<zone_minute>00)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_PART = re.compile(r"(0+)(?:st|nd|rd|th)?|([a-z]+)")
_SEPARATORS = re.compile(r"[-/., '\u5e74\u6708\u65e5]*")
_NOT_KNOWN = ("un", "uk", "unk", "nk", "xx", "xxx")  # as in a trial's UN-DEC-2011
_NAMES = {"y": "year", "m": "month", "d": "day", "q": "quarter"}
_ZEROS = str.maketrans("123456789", "0" * 9)


class Layout(NamedTuple):
    fields: tuple[tuple[str, int], ...]  # what its digits are, in order, and how many each has
    month: int = 0  # if that is a word
    half: str = ""  # "a" or "p"
    zone: int = 0  # the sign of its offset from UTC, or 0 if it has no zone

    def months(self) -> int:
        """Return how many months a date spans, or 0 if it has a day."""
        names = dict(self.fields)
        if "day" in names:
            return 0
        return 1 if self.month or "month" in names else 3 if "quarter" in names else 12

    def has_short_year(self) -> bool:
        return ("year", 2) in self.fields


def shape_of(cell: str) -> str:
    return cell.translate(_ZEROS)


def is_date(cell: str) -> bool:
    """Say whether a cell is written as a date. Its digits are not checked."""
    shape = shape_of(cell)
    return "0" in shape and len(shape) < 60 and any(layout_of(shape, x) for x in DATE_ORDERS)


def month_named(word: str) -> int:
    """Return the number of a month with an English name, and else 0."""
    months = enumerate(_MONTHS.split(), 1)
    return next((i for i, name in months if word[2:] and name.startswith(word)), 0)


def layout_of(shape: str, order: str) -> Layout | None:
    """Return what a shape means in an order of day, month and year, if it can be a date."""
    text = _WEEKDAY.sub("", " ".join(shape.casefold().split()))
    clock = _CLOCK.search(text)
    text = text[: clock.start()] if clock else text
    if not _SEPARATORS.fullmatch(_PART.sub("", text)):
        return None
    parts = [digits or word for digits, word in _PART.findall(text) if word not in _NOT_KNOWN]
    if text == "0" * 8:
        parts = ["0000", "00", "00"]
    if len(parts) == 3 and "q" not in parts and parts[1] != "m":
        meanings = _order_of(parts, order)
    elif clock:
        return None
    else:
        parts, meanings = _period_of(parts, text, order)
    fields, month = [], 0
    for part, meaning in zip(parts, meanings, strict=False):
        if meaning == "m" and month_named(part):
            month = month_named(part)
        elif part in (("00", "0000") if meaning == "y" else ("0", "00")):
            fields.append((_NAMES[meaning], len(part)))
        else:
            return None
    if not clock:
        return Layout(tuple(fields), month) if fields else None
    found = clock.groupdict("")
    fields += [(name, len(digits)) for name, digits in found.items() if digits[:1] == "0"]
    zone = -1 if found["sign"] == "-" else int(bool(found["sign"] or found["zone"]))
    return Layout(tuple(fields), month, found["half"], zone)


def _order_of(parts: list[str], order: str) -> str:
    """A year of four digits or a month's name leaves no choice."""
    first, second, third = parts
    if first == "0000":
        return "ymd"
    if first.isalpha():
        return "mdy"
    return "dmy" if second.isalpha() and (len(third) == 4 or order != "ymd") else order


def _period_of(parts: list[str], text: str, order: str) -> tuple[list[str], str]:
    """Return the parts of a year, a quarter or a month, and what each is."""
    unit = "q" if "q" in parts else "m"
    parts = [part for part in parts if part != unit]
    if text.replace(",", "").replace(".", "").isdigit():  # a number
        return parts, ""
    if parts == ["0000"]:
        return parts, "y" * (text.strip("-") != "0000")
    if len(parts) == 2 and "0000" in parts:
        return parts, "y" + unit if parts[0] == "0000" else unit + "y"
    if re.fullmatch(r"[a-z]+(-| ?')00", text):  # a spreadsheet's Dec-11
        return parts, "my"
    return parts, "ym" * bool(order == "ymd" and re.fullmatch("00-[a-z]+", text))


def fields_of(layout: Layout, digits: NDArray[np.uint8]) -> dict[str, Indices]:
    """Return the numbers in some cells, from a row for each of their digits."""
    fields, first = {}, 0
    for name, count in layout.fields:
        number = digits[first].astype(np.int32)
        for row in digits[first + 1 : first + min(count, 6)]:
            number *= 10
            number += row
        fields[name] = number * 10 ** max(6 - count, 0) if name == "fraction" else number
        first += count
    return fields


def moments_of(layout: Layout, fields: dict[str, Indices]) -> tuple[Dates, Flags]:
    """Return the moments, in UTC if they have a zone, and which are in the calendar at all."""
    year = fields["year"]
    if layout.has_short_year():
        year = year + np.where(year >= 69, 1900, 2000)
    month = 3 * fields["quarter"] - 2 if "quarter" in fields else fields.get("month")
    month = np.full_like(year, layout.month or 1) if month is None else month
    is_real = (year > 0) & (month >= 1) & (month <= 12)
    months = (year - 1970) * 12 + month - 1
    if layout.months():
        moments = middle_of(months, layout.months())
    else:
        least = months.min()
        firsts = np.arange(least, months.max() + 2).astype("M8[M]").astype("M8[D]").astype(int)
        days = firsts[months - least] + fields["day"] - 1
        is_real &= (fields["day"] >= 1) & (days < firsts[months - least + 1])
        seconds, is_time = _time_of_day(layout, fields)
        is_real &= is_time
        moments = ((days * 86_400 + seconds) * 10**6 + fields.get("fraction", 0)).view("M8[us]")
    # Databases mark an open end with their last year, and no date with zeros.
    is_zero = (year == 0) & (month == 0)
    moments[(year == 9999) | is_zero] = np.datetime64("NaT", "us")
    return moments, is_real | is_zero


def middle_of(first_month: Indices, months: int) -> Dates:
    """Return the middles of periods. Months count as equal, so whole ones lie between two."""
    return np.asarray(
        (2 * first_month.astype(np.int64) + months) * UNITS["months"] * 500_000
    ).view("M8[us]")


def offset_of(layout: Layout, fields: dict[str, Indices]) -> Indices | int:
    """Return the minutes by which the cells are ahead of UTC."""
    return layout.zone * (60 * fields.get("zone_hour", 0) + fields.get("zone_minute", 0))


def _time_of_day(layout: Layout, fields: dict[str, Indices]) -> tuple[Indices | int, Flags | bool]:
    if "hour" not in fields:
        return 0, True
    hour, minute, second = fields["hour"], fields["minute"], fields.get("second", 0)
    if layout.half:
        hour = np.where(hour <= 12, hour % 12 + 12 * (layout.half == "p"), hour)
    offset = offset_of(layout, fields)
    is_time = (hour < 24) & (minute < 60) & (second <= 60) & (np.abs(offset) < 24 * 60)
    return (hour * 60 + minute - offset) * 60 + second, is_time
