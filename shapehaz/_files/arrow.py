"""From Arrow's columns, which Parquet files give too."""

import datetime
import json
import sys
import zoneinfo
from dataclasses import replace
from typing import Any

import numpy as np

from .._util.optional import import_extra
from .._util.typing import Indices
from .column import Column, TextColumn
from .typed import ArrayColumn, coded_column, column_of, in_microseconds, unreadable


def arrow_cells(name: str, rows: Indices, values: Any) -> Column:
    arrow = sys.modules["pyarrow"]
    try:
        if isinstance(values, arrow.ChunkedArray):
            values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
        return _column(name, rows, values)
    except arrow.ArrowException as error:
        raise unreadable(name) from error


def _column(name: str, rows: Indices, values: Any) -> Column:
    arrow, kind = sys.modules["pyarrow"], values.type
    types = arrow.types
    if getattr(kind, "extension_name", "") == "pandas.period":
        return stored_periods(name, rows, values.storage, kind.__arrow_ext_serialize__())
    if types.is_dictionary(kind):
        levels = arrow.concat_arrays([values.dictionary, arrow.nulls(1, kind.value_type)])
        codes = values.indices.cast(arrow.int64()).fill_null(-1).to_numpy()
        column = _column(name, np.arange(len(levels)), levels).take(codes)
        return replace(column, rows=rows, is_categorical=True)
    if types.is_timestamp(kind) and kind.tz:
        moments = in_microseconds(values.to_numpy(zero_copy_only=False))
        return ArrayColumn(name, rows, moments, zone_named(kind.tz))
    if types.is_decimal(kind) and kind.precision - kind.scale <= 15:
        values = values.cast(arrow.string()).cast(arrow.float64())  # a direct cast is inexact
    elif types.is_decimal(kind) or (types.is_integer(kind) and _has_long_integers(values)):
        return column_of(name, rows, np.array(values.to_pylist(), object))
    if types.is_boolean(kind):
        codes = values.cast(arrow.int64()).fill_null(-1).to_numpy()
        return coded_column(name, rows, ["false", "true"], codes)
    if types.is_primitive(values.type) and not (types.is_time(kind) or types.is_null(kind)):
        return column_of(name, rows, values.to_numpy(zero_copy_only=False))
    cells = values.cast(arrow.large_string()).fill_null("")
    _, offsets, text = cells.buffers()
    bounds = np.frombuffer(offsets, np.int64)[cells.offset :][: len(cells) + 1].astype(np.intp)
    return TextColumn(name, rows, text.to_pybytes() if text else b"", bounds[:-1], bounds[1:])


def _has_long_integers(values: Any) -> bool:
    """NumPy holds integers beside nulls as floats, which would round these."""
    return bool(values.null_count and (abs(values.drop_null().to_numpy()) >= 2**53).any())


def stored_periods(name: str, rows: Indices, ordinals: Any, description: bytes) -> Column:
    """Read the integers as which pandas stores its periods."""
    pandas = import_extra("pandas", "frames")
    try:
        kind = pandas.PeriodDtype(json.loads(description)["freq"])
    except (ValueError, TypeError, KeyError) as error:
        raise unreadable(name) from error
    numbers = ordinals.fill_null(np.iinfo(np.int64).min).to_numpy()
    return periods(name, rows, pandas.arrays.PeriodArray(numbers, dtype=kind))


def periods(name: str, rows: Indices, values: Any) -> Column:
    """A calendar's months, quarters and years stay such, and other periods become their starts."""
    unit, _, last_month = values.freqstr.partition("-")
    if unit[0] in "MQYA" and last_month in ("", "DEC"):
        codes, distinct = values.factorize()
        return coded_column(name, rows, list(map(str, distinct)), codes)
    return column_of(name, rows, values.to_timestamp().to_numpy())


def zone_named(name: str) -> datetime.tzinfo:
    """Return a zone such as "+01:00" or "Europe/Rome", or UTC if this machine does not know it."""
    try:
        if name[0] in "+-":
            return datetime.time.fromisoformat(f"00:00{name}").tzinfo or datetime.UTC
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return datetime.UTC
