"""From the cells of some columns to dates, all in one order of day, month and year."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._data.dates import OPEN_END, Dates
from .._util.typing import Flags, Floats, Indices
from .column import OPTION_ROW, Column, TextColumn
from .date_layouts import Layout, fields_of, layout_of, moments_of, offset_of
from .errors import FileError, Notes, quoted
from .marks import MISSING
from .request import DATE_ORDERS
from .typed import ArrayColumn

_NO_DATE = MISSING | {"present", "current", "ongoing", "running", "active"}
_SPREADSHEET_DAY = re.compile(r"00?-?[A-Za-z]{3}-?00\b")  # as 31-Jan-21, which is day first
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_NAT = np.datetime64("NaT", "us")
_DAY_ZERO, _LAST_SERIAL = np.datetime64("1899-12-30", "us"), 2_958_465  # of spreadsheets
# Numbers that spell a date, by their range.
_COMPACT = {
    (1700, 2100): Layout((("year", 4),)),
    (9999, 9999): Layout((("year", 4),)),
    (1700_01, 2099_12): Layout((("year", 4), ("month", 2))),
    (1700_01_01, 9999_12_31): Layout((("year", 4), ("month", 2), ("day", 2))),
}
_NUMBER_REMEDY = (
    "If these are a spreadsheet's dates, format them as dates. If they are ages, give them as "
    "--entry and --time."
)


@dataclass
class Dated:
    """A column's dates."""

    moments: Dates  # NaT where there is none, and in UTC if there is a zone
    is_bad: Flags
    months: NDArray[np.int8]  # that a date to the month, quarter or year spans, and else 0
    is_short: Flags  # whether its year has two digits
    is_serial: Flags
    zone: datetime.tzinfo | None = None  # that of the latest date
    has_plain: bool = False  # whether some date has no zone

    @classmethod
    def of(cls, moments: Dates) -> Self:
        is_bad, is_short, is_serial = np.zeros((3, moments.size), bool)
        return cls(moments, is_bad, np.zeros(moments.size, np.int8), is_short, is_serial)

    def fill(self, rows: Indices | slice, layout: Layout, fields: dict[str, Indices]) -> None:
        moments, is_real = moments_of(layout, fields)
        self.moments[rows], self.is_bad[rows] = moments, ~is_real
        self.months[rows] = layout.months() * ~np.isnat(moments) if layout.months() else 0
        self.is_short[rows] = layout.has_short_year()
        latest = int(np.where(is_real, moments, _NAT).view(np.int64).argmax())
        if np.isnat(moments[latest]) or not is_real[latest]:
            return
        self.has_plain |= not layout.zone
        if layout.zone and moments[latest] == np.fmax.reduce(self.moments):
            minutes = np.broadcast_to(offset_of(layout, fields), moments.shape)[latest]
            self.zone = datetime.timezone(datetime.timedelta(minutes=int(minutes)))


def read_dates(columns: Sequence[Column], order: str | None, notes: Notes) -> list[Dated]:
    written = list(map(_Written, columns))
    shapes = [shape for each in written for shape in each.shapes]
    orders = [order] if order else list(DATE_ORDERS)
    if not order and any(map(_SPREADSHEET_DAY.match, shapes)):
        orders.remove("ymd")
    # Most shapes, such as ISO's, read alike in every order.
    distinct = {tuple(layout_of(shape, name) for shape in shapes): name for name in orders[::-1]}
    readings = {
        name: [each.read(name) for each in written] for name in orders if name in distinct.values()
    }
    faults = {name: sum(x.is_bad.sum() for x in found) for name, found in readings.items()}
    best = min(faults, key=faults.__getitem__)
    for each, dated in zip(written, readings[best], strict=True):
        each.refuse(dated.is_bad, best)
    for name in (name for name in readings if name != best and not faults[name]):
        for column, one, other in zip(columns, readings[best], readings[name], strict=True):
            column.refuse(
                one.moments.view(np.int64) != other.moments.view(np.int64),
                f"could be in the order {best} or {name}",
                "Say which with --date-order.",
            )
    pairs = list(zip(columns, readings[best], strict=True))
    _check_serials(pairs, notes)
    _check_zones(pairs)
    return readings[best]


class _Written:
    """A column's cells, sorted into typed dates, numbers and the shapes of the others."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.shapes: list[str] = []
        if isinstance(column, ArrayColumn) and column.values.dtype.kind == "M":
            return
        self.numbers = np.fmax(column.plain_numbers("."), column.plain_numbers(","))
        (self.others,) = np.nonzero(np.isnan(self.numbers))
        self._sort(column.take(self.others).as_text())
        if any(re.search(r"(?!0)\d", shape) for shape in self.shapes):  # full-width digits
            cells, codes = self.text.distinct()
            cells = [unicodedata.normalize("NFKC", cell) for cell in cells]
            self._sort(self.text.rewritten(cells, codes))

    def _sort(self, text: TextColumn) -> None:
        self.text = text
        self.shapes, codes = replace(text, text=text.text.translate(_ZEROS)).distinct()
        order = np.argsort(codes.astype(np.min_scalar_type(len(self.shapes))), kind="stable")
        self.members = np.split(order, np.cumsum(np.bincount(codes))[:-1])

    def read(self, order: str) -> Dated:
        column = self.column
        if isinstance(column, ArrayColumn) and column.values.dtype.kind == "M":
            dated = Dated.of(column.values.copy())
            dated.moments[dated.moments.view(np.int64) >= OPEN_END.view(np.int64)] = _NAT
            if not np.isnat(dated.moments).all():
                dated.zone, dated.has_plain = column.zone, column.zone is None
            return dated
        dated = Dated.of(np.full(column.rows.size, _NAT))
        _read_numbers(self.numbers, dated)
        for shape, members in zip(self.shapes, self.members, strict=False):
            if layout := layout_of(shape, order):
                dated.fill(self.others[members], layout, fields_of(layout, self._digits(members)))
            elif shape.casefold() not in _NO_DATE:
                dated.is_bad[self.others[members]] = True
        return dated

    def _digits(self, members: Indices) -> NDArray[np.uint8]:
        """Return a row for each digit of the cells of one shape."""
        letters, starts = np.frombuffer(self.text.text, np.uint8), self.text.starts[members]
        size = self.text.ends[members[0]] - starts[0]
        cells = sliding_window_view(letters, size)[starts] - np.uint8(ord("0"))
        return np.asarray(cells.T[cells[0] < 10])

    def refuse(self, is_bad: Flags, order: str) -> None:
        if not is_bad.any():
            return
        first = int(is_bad.argmax())
        if not np.isnan(self.numbers[first]) and self.column.rows[0] != OPTION_ROW:
            self.column.refuse(is_bad, "is a number, not a date", _NUMBER_REMEDY)
        alone = _Written(self.column.take(np.array([first])))
        has_order = not all(alone.read(name).is_bad[0] for name in DATE_ORDERS)
        self.column.refuse(is_bad, "is not a date" + f" in the order {order}" * has_order)


def _read_numbers(numbers: Floats, dated: Dated) -> None:
    (rows,) = np.nonzero(~np.isnan(numbers))
    numbers = numbers[rows]
    is_serial = ((numbers >= 3000) & (numbers < 10**5) & (numbers != 9999)).astype(bool)
    days = np.round(numbers[is_serial] * 86_400_000).astype("m8[ms]")
    dated.is_bad[rows] = ~is_serial & (numbers != _LAST_SERIAL)
    dated.moments[rows[is_serial]], dated.is_serial[rows] = _DAY_ZERO + days, is_serial
    dated.has_plain = bool(is_serial.any())
    for (least, most), layout in _COMPACT.items():
        if (fits := (numbers >= least) & (numbers <= most) & (numbers % 1 == 0)).any():
            rest, fields = numbers[fits].astype(np.intp), {}
            for name, count in layout.fields[::-1]:
                rest, fields[name] = np.divmod(rest, 10**count)
            dated.fill(rows[fits], layout, fields)


def _check_serials(pairs: list[tuple[Column, Dated]], notes: Notes) -> None:
    """Programs count days from different dates, which matters only beside a written date."""
    serials = [(column, dated) for column, dated in pairs if dated.is_serial.any()]
    if not serials:
        return
    latest = max(dated.moments[dated.is_serial].max() for _, dated in serials)
    is_mixed = any((~x.is_serial & ~np.isnat(x.moments)).any() for _, x in pairs)
    column, dated = serials[0]
    if latest < np.datetime64("1927-05-18"):  # day 10,000
        column.refuse(dated.is_serial, "is a number, not a date", _NUMBER_REMEDY)
    if is_mixed and latest < np.datetime64("1980"):  # which SAS, Stata and R reach in 2040
        column.refuse(
            dated.is_serial,
            "may count days from 1900, 1960 or 1970, so it cannot stand beside written dates",
            "Write all the dates alike, any --until too.",
        )
    for other, found in pairs:
        if other.rows[0] != OPTION_ROW:
            other.refuse(found.months == 12, "could be a year, or a day as the others are")
    first = int(dated.is_serial.argmax())
    notes.append(
        f"numbers such as {quoted(column.cell(first))} in column {quoted(column.name)} are read "
        f"as a spreadsheet's days: that one is {dated.moments[first].astype('M8[D]')}."
    )


def _check_zones(pairs: list[tuple[Column, Dated]]) -> None:
    """An option's date may go without the zone of the others."""
    has_plain = any(x.has_plain and column.rows[0] != OPTION_ROW for column, x in pairs)
    if has_plain and any(dated.zone for _, dated in pairs):
        raise FileError("only some dates have a time zone. Write them all alike.")
