"""Columns whose source holds numbers, dates or durations as such."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._core.tables import distinct_cells
from .._data.columns import is_missing
from .._util.typing import Flags, Floats, Indices
from .column import Column, TextColumn, TypedNumber, decode, trimmed
from .errors import FileError, quoted

# Of a microsecond, in over 100,000 years. An end past that is as open as one in 9999.
_MOST_TICKS = 4 * 10**18
_EPOCHS = {kind: kind(1970, 1, 1) for kind in (datetime.date, datetime.datetime)}


@dataclass(frozen=True, eq=False)
class ArrayColumn(Column):
    """Floats, integers, dates or durations, of 8 bytes each. NaN and NaT are blank."""

    values: NDArray[Any]
    zone: datetime.tzinfo | None = None  # of dates, which are then in UTC

    def take(self, index: Indices | Flags) -> Self:
        return replace(self, rows=self.rows[index], values=self.values[index])

    def cells(self) -> list[str]:
        if self.values.dtype.kind != "M":
            return list(map(cell_of, self.values.tolist()))
        texts = np.datetime_as_string(self.values, "us").tolist()
        ending = "Z" if self.zone else ""
        return [
            "" if text == "NaT" else _shortest(text.removesuffix(".000000") + ending)
            for text in texts
        ]

    def partition(self) -> tuple[Indices, Indices]:
        values = self.values + 0.0 if self.values.dtype.kind == "f" else self.values  # -0 is 0
        bits = values.view(np.int64)
        if (is_other := bits != bits[:1]).any():  # a column of flags needs no hashing
            second = is_other.argmax()
            if np.array_equal(is_other, bits == bits[second]):
                return np.array([0, second], np.intp), is_other.astype(np.intp)
        bounds = np.arange(0, 8 * values.size + 1, 8)
        return distinct_cells(values.tobytes(), bounds[:-1], bounds[1:])

    def plain_numbers(self, mark: str) -> Floats:
        if self.values.dtype.kind in "Mm":
            return np.full(self.values.size, np.nan)
        return np.where(np.isinf(self.values), np.nan, self.values)

    def are_blank(self) -> Flags:
        return np.asarray(np.isnan(self.values))

    def start_with_digits(self) -> Flags:
        return ~self.are_blank()


def column_of(name: str, rows: Indices, values: NDArray[Any]) -> Column:
    """Return a column of any of NumPy's types."""
    kind = values.dtype.kind
    if values.ndim != 1 or kind in "cV":
        raise unreadable(name)
    if kind == "b":
        return coded_column(name, rows, ["false", "true"], values.astype(np.intp))
    if kind == "f" and values.itemsize < 8:  # whose 0.1 is not 0.10000000149
        distinct, codes = np.unique(values, return_inverse=True)
        return ArrayColumn(name, rows, distinct.astype(str).astype(float)[codes])
    if kind == "M" and np.datetime_data(values.dtype)[0] in "YM":
        return column_of_items(name, rows, np.where(np.isnat(values), "", values.astype(str)))
    if kind in "Mm":
        return ArrayColumn(name, rows, in_microseconds(values))
    if kind in "fiu":
        return ArrayColumn(name, rows, values.astype(f"{kind}8", copy=False))
    return column_of_items(name, rows, values.tolist())


def column_of_items(name: str, rows: Indices, items: Any) -> Column:
    """Return a column of Python's objects."""
    types = set(map(type, items))
    if types == {float}:
        return ArrayColumn(name, rows, np.array(items))
    if types == {str}:
        return TextColumn.of(name, rows, list(map(str.strip, items)))
    if types <= {str, *_EPOCHS}:
        with suppress(KeyError, TypeError):  # of text, or of a time zone
            seconds = [(x - _EPOCHS[type(x)]).total_seconds() if x else np.nan for x in items]
            return counted_from(name, rows, np.array(seconds), "1970-01-01", "s")
    if any(issubclass(kind, list | tuple | dict | set | np.ndarray) for kind in types):
        raise unreadable(name)
    filled = [None if is_missing(item) else item for item in items]
    types = set(map(type, filled)) - {type(None)}
    if types == {float}:
        return ArrayColumn(name, rows, np.array(filled, float))
    if types == {datetime.timedelta}:
        return ArrayColumn(name, rows, np.array(filled, "m8[us]"))
    return TextColumn.of(name, rows, list(map(cell_of, filled)))


def in_microseconds(values: NDArray[Any]) -> NDArray[Any]:
    """Convert dates or durations, by a product where that is exact: NumPy's cast is far slower."""
    target = np.dtype(f"{values.dtype.kind}8[us]")
    if np.datetime_data(values.dtype) not in (("s", 1), ("ms", 1), ("D", 1)):
        return values.astype(target, copy=False)
    factor = int(np.array(1, values.dtype).astype(target).view(np.int64))
    ticks = values.view(np.int64).clip(-_MOST_TICKS // factor, _MOST_TICKS // factor)
    ticks *= factor
    found = ticks.view(target)
    found[np.isnat(values)] = "NaT"
    return found


def coded_column(name: str, rows: Indices, levels: Sequence[str], codes: Indices) -> TextColumn:
    """Return a column that has a level for each code, and a blank for -1."""
    few = TextColumn.of(name, np.arange(len(levels) + 1), [*levels, ""])
    return replace(few.take(codes), rows=rows)


def cell_of(item: object) -> str:
    """Write a value as a cell. Dates become ISO dates."""
    if isinstance(item, str):
        return trimmed(str(item))
    if is_missing(item):
        return ""
    if isinstance(item, datetime.date):
        return _shortest(item.isoformat())
    if isinstance(item, np.number | np.bool_) and not isinstance(item, np.timedelta64):
        item = item.item()
    if isinstance(item, int | float | Decimal) and not isinstance(item, bool):
        is_whole = isinstance(item, int) or (isinstance(item, Decimal) and _is_whole(item))
        return TypedNumber.of(int(item) if is_whole else float(item))
    return trimmed(decode(item) if isinstance(item, bytes) else str(item))


def unreadable(name: str) -> FileError:
    return FileError(f"column {quoted(name)} is not numbers, dates or text.")


def _is_whole(number: Decimal) -> bool:
    return number.is_finite() and number == number.to_integral_value()


def _shortest(moment: str) -> str:
    return moment.removesuffix("T00:00:00")


def counted_from(
    name: str, rows: Indices, counts: Floats, origin: str | None, unit: str
) -> Column:
    """Return the dates that lie so many units after an origin, or with none the durations.

    Besides NumPy's units, "Q" is a quarter, and "W" is one of a year's 52 weeks, as in Stata.
    """
    if unit in ("M", "Q", "W"):
        assert origin is not None
        distinct, codes = np.unique(counts, return_inverse=True)
        cells = [_period(int(origin[:4]), count, unit) for count in distinct.tolist()]
        return coded_column(name, rows, cells, codes)
    ticks = counts * (np.array(1, f"m8[{unit}]") / np.timedelta64(1, "us"))
    lengths = np.round(ticks.clip(-float(_MOST_TICKS), float(_MOST_TICKS))).astype("m8[us]")
    return ArrayColumn(name, rows, lengths if origin is None else np.datetime64(origin) + lengths)


def _period(first_year: int, count: float, unit: str) -> str:
    if not abs(count) < 10**5:
        return cell_of(count)
    years, part = divmod(int(count), {"M": 12, "Q": 4, "W": 52}[unit])
    if unit == "W":
        return str(np.datetime64(first_year + years - 1970, "Y") + np.timedelta64(7 * part, "D"))
    return f"{first_year + years}{unit}{part + 1}"
