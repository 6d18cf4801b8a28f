"""Tables whose columns have types, and those of them that are in memory."""

import datetime
import sys
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.columns import as_array, as_objects, check_alignment
from .._util.typing import Indices
from .arrow import arrow_cells, periods, zone_named
from .column import Column
from .errors import FileError, quoted
from .header import LEADING_ROWS
from .table import Table
from .typed import ArrayColumn, cell_of, coded_column, column_of, in_microseconds, unreadable


class TypedTable(Table):
    first_row = 1

    def __init__(self, names: Sequence[object], first_values: Sequence[Any]) -> None:
        """`first_values` has the start of each column, in any library's type."""
        self.header = [str(name).strip() for name in names]
        if not first_values or not len(first_values[0]):
            raise FileError("the table has no rows.")
        shown = [self._shown(position, values) for position, values in enumerate(first_values)]
        self.preview = list(map(list, zip(*shown, strict=True)))

    @abstractmethod
    def _values(self, positions: Sequence[int]) -> Sequence[Any]:
        """Return whole columns, in any library's type."""

    def columns(self, positions: Sequence[int]) -> list[Column]:
        distinct = sorted(set(positions))
        columns = dict(zip(distinct, self._values(distinct), strict=True))
        return [self._column(position, columns[position]) for position in positions]

    def _column(self, position: int, values: Any) -> Column:
        rows = np.arange(self.first_row, self.first_row + len(values))
        return _column_of_any(self.header[position], rows, values)

    def _shown(self, position: int, values: Any) -> list[str]:
        try:
            column = self._column(position, values)
        except (FileError, ImportError):  # which matters only if the column is used
            return [""] * len(values)
        cells, labels = column.cells(), column.value_labels
        return [labels.get(cell, "") for cell in cells] if {*cells} <= {"", *labels} else cells


class FrameTable(TypedTable):
    """A frame of pandas, Polars or Arrow, a structured array, or a mapping of columns."""

    first_row = 0  # as Python counts

    def __init__(self, frame: Any) -> None:
        if hasattr(frame, "iloc"):
            levels = [name for name in frame.index.names if name not in (None, *frame.columns)]
            frame = frame.reset_index(levels) if levels else frame
            named = list(frame.items())
        elif isinstance(frame, Mapping):
            check_alignment({str(name): values for name, values in frame.items()})
            named = list(frame.items())
        elif isinstance(frame, np.ndarray):
            named = [(name, frame[name]) for name in frame.dtype.names or ()]
        elif hasattr(frame, "column_names"):
            named = list(zip(frame.column_names, frame.columns, strict=True))
        else:
            named = [(values.name, values) for values in frame.get_columns()]
        for name, values in named:
            if isinstance(values, str) or not hasattr(values, "__len__"):
                raise TypeError(f"column {quoted(str(name))} must have a value for each row.")
            if len(values) != len(named[0][1]):
                raise FileError(f"column {quoted(str(name))} is not as long as the first.")
        self.values = [values for _, values in named]
        starts = [getattr(values, "iloc", values)[:LEADING_ROWS] for values in self.values]
        super().__init__([name for name, _ in named], starts)

    def _values(self, positions: Sequence[int]) -> Sequence[Any]:
        return [self.values[position] for position in positions]


def is_frame(source: Any) -> bool:
    if isinstance(source, np.ndarray):
        return source.dtype.names is not None
    marks = ("iloc", "column_names", "get_columns")
    is_table = any(hasattr(type(source), name) for name in marks) and hasattr(source, "columns")
    return is_table or isinstance(source, Mapping)


def _column_of_any(name: str, rows: Indices, values: Any) -> Column:
    library = type(values).__module__.partition(".")[0]
    if library == "pyarrow":
        return arrow_cells(name, rows, values)
    if library == "pandas":
        return _pandas_column(name, rows, sys.modules["pandas"].Series(values, copy=False))
    if library == "polars":
        return _polars_column(name, rows, values)
    if isinstance(values, np.ndarray) and not np.ma.is_masked(values):
        return column_of(name, rows, np.asarray(values))
    items = values.tolist() if isinstance(values, np.ndarray) else values
    return column_of(name, rows, np.fromiter(items, object, len(items)))


def _pandas_column(name: str, rows: Indices, values: Any) -> Column:
    kind = type(values.dtype).__name__
    if kind == "ArrowDtype":
        return arrow_cells(name, rows, values.array.__arrow_array__())
    if kind == "CategoricalDtype":
        levels = _pandas_column(
            name, np.arange(values.cat.categories.size), values.cat.categories.to_series()
        )
        coded = coded_column(name, rows, levels.cells(), values.cat.codes.to_numpy(np.intp))
        return replace(coded, is_categorical=True)
    if kind == "PeriodDtype":
        return periods(name, rows, values.array)
    if kind == "DatetimeTZDtype":
        return _zoned(name, rows, values.dt.tz_convert(None).to_numpy(), values.dt.tz)
    if kind in ("Float32Dtype", "Float64Dtype"):
        return column_of(name, rows, values.to_numpy(values.dtype.numpy_dtype, na_value=np.nan))
    if kind == "IntervalDtype":
        return coded_column(name, rows, list(map(cell_of, values)), np.arange(rows.size))
    return column_of(name, rows, as_array(values))


def _polars_column(name: str, rows: Indices, values: Any) -> Column:
    kind = type(values.dtype).__name__
    if values.dtype.is_nested():
        raise unreadable(name)
    if kind in ("Categorical", "Enum"):
        return replace(column_of(name, rows, as_objects(values)), is_categorical=True)
    if zone := getattr(values.dtype, "time_zone", None):
        return _zoned(name, rows, values.to_numpy(), zone_named(zone))
    return column_of(name, rows, as_array(values))


def _zoned(name: str, rows: Indices, in_utc: Any, zone: datetime.tzinfo) -> Column:
    return ArrayColumn(name, rows, in_microseconds(in_utc), zone)
