"""The forms of table that hold no lifetimes."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data.exposures import Exposures
from .._data.histories import Histories
from .._util.typing import Floats
from .column import Column
from .errors import Notes, quoted
from .marks import NOT_AVAILABLE
from .numbers import is_number
from .request import key_of

_RANGE = re.compile(r"(?:-|\u2013|to|<|under|less than) ?([0-9]+(?:[.,][0-9]+)?)(?: years?)?$")


def read_systems(column: Column, notes: Notes) -> NDArray[np.object_]:
    """Return each row's system as it is written, with "" where it is missing."""
    cells, codes = column.labels()
    names = [
        "" if c.casefold() in NOT_AVAILABLE else unicodedata.normalize("NFC", c) for c in cells
    ]
    if len({*map(key_of, names)}) < len({*names}):
        notes.append(
            f"some systems in {quoted(column.name)} differ only in letter case or spacing."
        )
    return np.array(names, dtype=object)[codes]


def histories_of(columns: Mapping[str, Column], values: Mapping[str, NDArray[Any]]) -> Histories:
    if "side" in values:
        columns["time"].refuse(
            values["side"] != 0, "is written as censored, but --system needs exact ages"
        )
    repairs = values["event"] == 1
    return Histories(values["system"], values["time"], repairs, weights=values.get("weight"))


def exposures_of(
    columns: Mapping[str, Column], values: Mapping[str, NDArray[Any]], notes: Notes
) -> Exposures:
    if "left" in values:
        left, right = values["left"], values["right"]
    else:
        left, right = values["time"], _band_ends(columns["time"], values["time"], notes)
    return Exposures(left, right, failures=values["failed"], exposure=values["exposure"])


def _band_ends(column: Column, ages: Floats, notes: Notes) -> Floats:
    """Each band ends where the next starts. Labels such as "1-4" and "85+" must agree."""
    column.refuse(np.isinf(ages), "is no age")
    starts, first, band = np.unique(ages, return_index=True, return_inverse=True)
    cells, codes = column.distinct()
    ranges = [None if is_number(cell) else _RANGE.search(cell.casefold()) for cell in cells]
    stated = np.array([float(r[1].replace(",", ".")) if r else np.nan for r in ranges])[codes]
    is_open = ~np.array(list(map(is_number, cells)))[codes] & np.isnan(stated)
    remedy = "Give every band a row, or give the bands' ends as --left and --right."
    ends = np.append(starts[1:], np.nan)
    excess, is_last = ends[band] - stated, band == starts.size - 1
    is_bad = (excess < 0) | (excess > 1) | (is_open & ~is_last)
    column.refuse(is_bad, "does not end where the next band starts", remedy)

    widths, last = np.diff(starts), first[-1]
    if is_open[last]:
        ends[-1] = np.inf
    elif not np.isnan(stated[last]):  # "80-84" ends at 85, unless the others are like "75-80"
        ends[-1] = stated[last] + (excess[first[-2]] != 0 if starts.size > 1 else 1)
    else:
        column.refuse(is_last & (starts.size < 2), "is the only age, so it has no end", remedy)
        ends[-1] = starts[-1] + widths[-1]
        notes.append(
            f"the last age, {quoted(column.cell(last))}, is read as a band that ends at "
            f"{ends[-1]:.10g}. If it is open, write a + after it."
        )
    if np.isnan(stated).all() and widths.size and np.ptp(widths) > 1e-6 * widths.min():
        notes.append(
            "the ages are unevenly spaced, and each band is read as ending where the next starts. "
            "If some are missing, give --left and --right."
        )
    return np.asarray(ends[band])
