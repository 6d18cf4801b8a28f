"""From columns of labels to groups of rows."""

import unicodedata
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .._util.typing import Indices
from .column import Column
from .errors import FileError, Notes
from .marks import DASHES, PLACEHOLDERS, are_marks
from .request import key_of

MOST_GROUPS = 1000


def read_groups(column: Column, notes: Notes) -> tuple[list[str], Indices]:
    """Return the groups in the order of their first rows, and each row's, or -1 if it has none."""
    cells, codes = column.labels()
    number_of: dict[str, int] = {}
    is_missing = are_marks(cells, PLACEHOLDERS | DASHES | {""})  # but NA may be North America
    numbers = [
        -1 if lacks else number_of.setdefault(unicodedata.normalize("NFC", cell), len(number_of))
        for cell, lacks in zip(cells, is_missing, strict=True)
    ]
    groups = np.array(numbers, np.intp)[codes]
    if len(number_of) > MOST_GROUPS:
        cause = f"there are more than the limit of {MOST_GROUPS} groups."
        raise column.error(int(np.argmax(groups == MOST_GROUPS)), cause)
    if len({key_of(name).rstrip(".,;") for name in number_of}) < len(number_of):
        notes.append(
            "some groups differ only in letter case or spacing, or by a last punctuation mark."
        )
    return list(number_of), groups


def members_of(columns: Sequence[tuple[list[str], Indices]]) -> dict[str, Indices]:
    """Return the rows of each combination of some columns' groups, in the order of first rows."""
    combined = columns[0][1]
    for names, codes in columns[1:]:
        pairs = combined * len(names) + codes
        _, firsts, pairs = np.unique(pairs, return_index=True, return_inverse=True)
        if firsts.size > MOST_GROUPS:
            raise FileError(f"--by gives more than the limit of {MOST_GROUPS} groups.")
        combined = firsts[pairs]
    order = np.argsort(combined, kind="stable")
    return {
        combined_name([names[codes[rows[0]]] for names, codes in columns]): rows
        for rows in np.split(order, np.flatnonzero(np.diff(combined[order])) + 1)
    }


def combined_labels(columns: Sequence[NDArray[np.object_]]) -> NDArray[np.object_]:
    """Name each row's combination of labels."""
    name_of = cache(combined_name)
    return np.array([name_of(labels) for labels in zip(*columns, strict=True)], dtype=object)


def combined_name(names: Sequence[str]) -> str:
    """Join names with commas. They are quoted as in CSV, so that no two results are alike."""
    if len(names) == 1:
        return names[0]
    return ", ".join(
        '"' + name.replace('"', '""') + '"' if {*name} & {*',"'} else name for name in names
    )
