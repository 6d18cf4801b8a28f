"""Turning what users pass into private float and boolean arrays, without changing a value."""

import datetime
import sys
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.exceptions import RowError
from .._util.typing import Flags, Floats

_DURATION_REMEDY = "Divide by the unit that you want, as in durations / np.timedelta64(1, 'D')."
_DATE_REMEDY = (
    "Subtract each subject's start and divide by a unit, "
    "as in (stop - start) / np.timedelta64(1, 'D')."
)


def refuse_rows(
    name: str, rule: str, is_bad: Flags, values: NDArray[Any], remedy: str = ""
) -> None:
    """Raise for the first bad row, if there is one."""
    if is_bad.any():
        row = int(is_bad.argmax())
        raise RowError(name, rule, row, repr(values.item(row)), remedy)


def as_array(values: Any) -> NDArray[Any]:
    """Return the values that their own library would list, in memory that may be the caller's.

    NumPy's conversion is used only where it is exact. It fills the nulls of an Arrow dictionary
    with a category, and rounds large integers that stand beside a null.
    """
    values = as_item(values)
    library = type(values).__module__.partition(".")[0]
    if library not in ("pandas", "polars", "pyarrow"):
        return np.asarray(values)
    if library == "pyarrow" and hasattr(values, "columns"):
        return np.column_stack([as_array(column) for column in values.columns])
    if (arrow := arrow_column(values)) is not None:
        values = arrow
        if not sys.modules["pyarrow"].types.is_primitive(arrow.type):
            return as_objects(values)
    elif library == "polars" and str(getattr(values, "dtype", "")).endswith("Int128"):
        return as_objects(values)
    array = np.asarray(values)
    if array.ndim == 1 and array.dtype == np.float64 and np.isnan(array).any():
        sizes = np.abs(array)
        if ((sizes >= 2**53) & (sizes < np.inf)).any():
            return as_objects(values)
    return array


def as_objects(values: Any) -> NDArray[Any]:
    """Return a column of any library as Python objects, or as booleans if it has only those."""
    method = next(name for name in ("to_pylist", "tolist", "to_list") if hasattr(values, name))
    items = getattr(values, method)()
    return np.fromiter(items, bool if set(map(type, items)) == {bool} else object, len(items))


def arrow_column(values: Any) -> Any:
    """Return the Arrow array that a column is, or that pandas holds it in, and else None."""
    if (arrow := sys.modules.get("pyarrow")) is None:
        return None
    if type(getattr(values, "dtype", None)).__name__ == "ArrowDtype":
        return getattr(values, "array", values).__arrow_array__()
    return values if isinstance(values, arrow.Array | arrow.ChunkedArray) else None


def as_item(item: Any) -> Any:
    """Return an Arrow scalar, or a list of them, in Python's types, and all else as it is."""
    if isinstance(item, list | tuple) and item and hasattr(item[0], "as_py"):
        return list(map(as_item, item))
    return item.as_py() if hasattr(item, "as_py") else item


def as_column(name: str, values: object) -> NDArray[Any]:
    """Return a one-dimensional array, which may share the caller's memory."""
    if type(values) is np.ndarray:
        array = values
    else:
        if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
            row = int(np.ma.getmaskarray(values).argmax())
            remedy = "Drop the masked rows from every argument, or fill them."
            raise RowError(name, "must not be masked", row, "masked", remedy)
        try:
            array = as_array(values)
        except ValueError as error:
            raise ValueError(f"{name} must be one-dimensional, with one value a row.") from error
    if array.ndim == 0:
        raise TypeError(
            f"{name} must be a sequence with one value a row, not {type(values).__name__}."
        )
    if array.ndim > 1:
        raise ValueError(
            f"{name} must be one-dimensional, but has shape {array.shape}. Pass a single column."
        )
    return array


def as_floats(name: str, values: object) -> Floats:
    """Return a private copy in which missing values are NaN."""
    if type(values) is np.ndarray and values.dtype.char == "d" and values.ndim == 1:
        return values.astype(np.float64)
    return _to_floats(name, as_column(name, values), allow_booleans=False)


def as_query(name: str, values: object) -> Floats:
    """Return the points of a query, of any shape, as floats."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    array = as_array(values)
    if array.dtype.kind in "iuf":
        return array.astype(np.float64, copy=False)
    return _to_floats(name, array.ravel(), allow_booleans=False).reshape(array.shape)


def as_flags(name: str, values: object, remedy_for_times: str = "") -> Flags:
    """Return a private boolean copy of a column of 0 and 1, or False and True."""
    array = as_column(name, values)
    if array.dtype.kind == "b":
        return array.copy()
    if array.dtype.kind not in "iuf":
        array = _to_floats(name, array, allow_booleans=True)
    flags: Flags = array == 1
    if np.count_nonzero(flags) != np.count_nonzero(array):
        is_bad = ~flags & (array != 0)
        bad = array[is_bad]
        if np.isnan(bad[0]):
            remedy = "Drop the rows whose outcome is unknown."
        elif np.all(bad == 2) and array.all():
            remedy = f"If 2 means a failure and 1 a censored time, pass {name} == 2."
        elif bad.size < array.size and np.all(np.isin(bad, (-1, 2, 3))):
            remedy = (
                f"Pass {name} == code, with the code that means a failure. If the codes are "
                "causes of failure, use CompetingRisks, with a 1 for a failure of any cause."
            )
        else:
            remedy = remedy_for_times
        refuse_rows(name, "must be 1 or True (failed), or 0 or False", is_bad, array, remedy)
    return flags


def check_alignment(columns: Mapping[str, object]) -> None:
    """Refuse pandas columns whose indexes differ: rows are matched by position alone."""
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return
    indexed = [(name, c.index) for name, c in columns.items() if isinstance(c, pandas.Series)]
    for name, index in indexed[1:]:
        first_name, first_index = indexed[0]
        if len(index) == len(first_index) and not index.equals(first_index):
            pairs = enumerate(zip(first_index, index, strict=True))
            row, labels = next(((i, p) for i, p in pairs if p[0] != p[1]), (0, ("", "")))
            raise ValueError(
                f"{first_name} and {name} are pandas columns with different indexes: row {row} "
                f"has the labels {labels[0]!r} and {labels[1]!r}. Take both from one frame, or "
                "pass .to_numpy() to match them by position."
            )


def is_missing(item: object) -> bool:
    """Say whether one of a column's labels or dates is absent, in any library's way."""
    return item is None or type(item).__name__ == "NAType" or item != item or item == ""


def check_length(name: str, column: NDArray[Any], first_name: str, size: int) -> None:
    if column.size != size:
        raise ValueError(
            f"{name} must have one value for each row, "
            f"but has {column.size} where {first_name} has {size}."
        )


def _to_floats(name: str, array: NDArray[Any], allow_booleans: bool) -> Floats:
    kind = array.dtype.kind
    if kind == "f" and array.itemsize <= 8:
        return array.astype(np.float64)
    if kind in "iuf":
        floats = array.astype(np.float64)
        if kind == "f" or (floats.size and np.abs(floats).max() >= 2**53):
            _refuse_rounding(name, array, floats)
        return floats
    if kind == "m":
        raise TypeError(f"{name} must be numbers, not timedeltas. {_DURATION_REMEDY}")
    if kind == "M":
        raise TypeError(f"{name} must be numbers, not dates. {_DATE_REMEDY}")
    items = array.tolist()
    return np.array(
        [_item_to_float(name, row, item, allow_booleans) for row, item in enumerate(items)],
        dtype=np.float64,
    )


def _refuse_rounding(name: str, array: NDArray[Any], floats: Floats) -> None:
    exact = array.astype(object) if array.dtype.kind in "iu" else array
    is_rounded = (exact != floats.astype(exact.dtype)) & ~np.isnan(floats)
    remedy = "Subtract an origin or use a larger unit, or round it yourself with .astype(float)."
    refuse_rows(name, "must be exact as 64-bit floats", is_rounded, array, remedy)


def _item_to_float(name: str, row: int, item: object, allow_booleans: bool) -> float:
    item = as_item(item)
    if item is None or type(item).__name__ == "NAType":
        return np.nan
    if isinstance(item, bool | np.bool_):
        if allow_booleans:
            return float(item)
        remedy = "Check the order of the arguments."
    elif isinstance(item, datetime.timedelta | np.timedelta64):
        remedy = _DURATION_REMEDY
    elif isinstance(item, datetime.date | np.datetime64):
        remedy = _DATE_REMEDY
    elif isinstance(item, Real | Decimal):
        if isinstance(item, int) and (abs(item) > sys.float_info.max or float(item) != item):
            raise RowError(name, "must be exact as 64-bit floats", row, item)
        return float(item)
    elif allow_booleans:
        remedy = f"Pass {name} == label, with the label that means a failure."
    else:
        remedy = "Convert the column to numbers first."
    raise TypeError(f"{name} must be numbers, but row {row} is {item!r}. {remedy}")
