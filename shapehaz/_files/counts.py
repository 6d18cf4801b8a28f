"""The forms of table that hold no lifetimes."""

import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data.histories import Histories
from .column import NOT_AVAILABLE, Column
from .errors import Notes, quoted
from .request import key_of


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
        columns["time"].refuse(values["side"] != 0, "is a bound, but --system needs exact ages")
    repairs = values["event"] == 1
    return Histories(values["system"], values["time"], repairs, weights=values.get("weight"))
