"""Codes with labels, as statistics packages keep them, and codes that stand for no value."""

from collections.abc import Sequence
from dataclasses import replace

from .._data.words import may_mean_censored, means_failed
from .._util.typing import Indices
from .column import Column
from .errors import Notes, quoted
from .labels import are_flags, is_true, matches
from .marks import UNKNOWN
from .request import Request

_MISSING = "[missing]"  # a placeholder, which is missing in every role
_AS_LABELS = ("cause", "kind", "by", "strata", "system")


def without_values(column: Column, values: Sequence[str]) -> Column:
    """Make the cells with these values missing."""
    cells, codes = column.distinct()
    is_named = matches(column, cells, values, "missing_value")
    return column.rewritten(
        [_MISSING if x else c for c, x in zip(cells, is_named, strict=True)], codes
    )


def for_role(column: Column, role: str, request: Request, notes: Notes) -> Column:
    """Return a column with its labels where its role needs words, and else with its codes."""
    if not (labels := column.value_labels):
        return column
    cells, codes = column.distinct()
    words = [labels.get(cell, cell) for cell in cells]
    is_whole = all(cell in labels or cell in ("", _MISSING) for cell in cells)
    kind, _, name = role.partition(" ")
    if role == "event":
        has_values = bool(request.event_value or request.censored_value)
        needs_words = has_values or are_flags(words) or not _agree(cells, words)
    else:
        is_factor = kind == "covariate" and (is_whole or name in request.categorical)
        needs_words = is_factor or kind in _AS_LABELS
    if needs_words:
        return replace(column.rewritten(words, codes), is_categorical=True)
    if role in ("event", "cluster"):
        return column
    return _as_quantity(column, cells, codes, notes)


def _agree(codes: list[str], words: list[str]) -> bool:
    """Say whether the codes are 0 and 1, with no label that denies that 1 is a failure."""
    return are_flags(codes) and not any(
        may_mean_censored(word) if is_true(code) else means_failed(word)
        for code, word in zip(codes, words, strict=True)
    )


def _as_quantity(column: Column, cells: list[str], codes: Indices, notes: Notes) -> Column:
    """A label on a number often says that it is none, as 999 for "unknown"."""
    labels = column.value_labels
    is_unknown = [labels.get(cell, "").casefold() in UNKNOWN for cell in cells]
    for cell, lacks in zip(cells, is_unknown, strict=True):
        if cell in labels and not lacks:
            notes.append(
                f"{quoted(cell)} in column {quoted(column.name)} has the label "
                f"{quoted(labels[cell])}, and is read as a number. If it is missing, give it as "
                "--missing-value."
            )
            break
    return column.rewritten(
        [_MISSING if x else c for c, x in zip(cells, is_unknown, strict=True)], codes
    )
