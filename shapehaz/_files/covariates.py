"""From the cells of a covariate to numbers, or else to labels."""

import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

from .._util.typing import Floats
from .column import Column
from .errors import Notes, listing, quoted
from .marks import MISSING, UNKNOWN, are_marks
from .numbers import is_number
from .request import key_of

_NO_LABEL = MISSING - {"none"}  # which is a treatment, or a cause


def holds_numbers(column: Column, plain: Floats) -> bool:
    """Say whether the cells that are not missing are numbers. A few words are refused."""
    odd = column.take(np.isnan(plain))
    cells, codes = odd.labels()
    is_missing = are_marks(cells, _NO_LABEL | UNKNOWN)[codes]
    is_word = np.array([not is_number(cell) for cell in cells], bool)[codes] & ~is_missing
    if 2 * is_word.sum() >= plain.size - is_missing.sum():
        return False
    remedy = (
        "If it means missing, give it as --missing-value. If the column holds labels, say so with "
        "--reference."
    )
    odd.refuse(is_word, "is not a number, as most of the column is", remedy)
    return True


def as_label(cell: str) -> str:
    """Return what counts in a label: 2.0 is 2."""
    return re.sub(r"^(-?[0-9]+)[.,]0$", r"\1", unicodedata.normalize("NFC", cell))


def read_labels(column: Column, notes: Notes) -> NDArray[np.object_]:
    """Return the labels, with "" where one is missing."""
    cells, codes = column.labels()
    is_missing = are_marks(cells, _NO_LABEL)
    labels = ["" if lacks else as_label(x) for x, lacks in zip(cells, is_missing, strict=True)]
    spellings: dict[str, set[str]] = {}
    for label in labels:
        spellings.setdefault(key_of(label).rstrip(".,;"), set()).add(label)
    if alike := [label for same in spellings.values() if len(same) > 1 for label in sorted(same)]:
        notes.append(f"in column {quoted(column.name)}, {listing(alike)} count as different.")
    return np.array(labels, dtype=object)[codes]


def read_levels(column: Column, notes: Notes) -> NDArray[np.object_]:
    """As `read_labels`, for a covariate, which may have been meant as a quantity."""
    labels = read_labels(column, notes)
    if sum(label[:1].isdigit() and not is_number(label) for label in {*labels}) > 6:
        notes.append(f"column {quoted(column.name)} is read as labels, not as numbers or dates.")
    return labels
