"""From the cells of a covariate to numbers, or else to labels."""

import unicodedata

import numpy as np
from numpy.typing import NDArray

from .._util.typing import Floats
from .column import MISSING, Column
from .errors import Notes, listing, quoted
from .numbers import is_number
from .request import key_of

_NO_LABEL = MISSING - {"none"}  # which is a treatment, or a cause


def holds_numbers(column: Column, plain: Floats) -> bool:
    """Say whether most of the cells that are not missing are numbers. The rest are then slips."""
    cells, codes = column.take(np.isnan(plain)).distinct()
    counts = np.bincount(codes, minlength=len(cells))
    n_missing = counts @ [cell.casefold() in _NO_LABEL for cell in cells]
    n_words = counts @ [not is_number(cell) for cell in cells] - n_missing
    return bool(2 * n_words < plain.size - n_missing)


def read_labels(column: Column, notes: Notes) -> NDArray[np.object_]:
    """Return the labels, with "" where one is missing."""
    cells, codes = column.distinct()
    labels = [
        "" if cell.casefold() in _NO_LABEL else unicodedata.normalize("NFC", cell)
        for cell in cells
    ]
    spellings: dict[str, set[str]] = {}
    for label in labels:
        spellings.setdefault(key_of(label), set()).add(label)
    if alike := [label for same in spellings.values() if len(same) > 1 for label in sorted(same)]:
        notes.append(f"in column {quoted(column.name)}, {listing(alike)} count as different.")
    return np.array(labels, dtype=object)[codes]
