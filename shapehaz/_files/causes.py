"""From the cells of a column to the cause of each failure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data.causes import MOST_CAUSES
from .._data.words import may_mean_censored, means_running
from .._util.typing import Flags, Floats
from .column import Column, row_list
from .covariates import read_labels
from .errors import FileError, Notes, listing, quoted
from .labels import matches, missing_statuses, named_events
from .request import Request
from .status import Values, stated_failures


def events_of_causes(column: Column, values: Values, request: Request, notes: Notes) -> Floats:
    """Return 1 for a failure and 0 for a censored row, where no column of events says so."""
    cells, codes = column.labels(named=request.event_value + request.censored_value)
    is_blank = np.array([not cell for cell in cells])[codes]
    is_named = matches(column, cells, request.censored_value, "censored_value")[codes]
    is_missing = missing_statuses(column, cells)[codes] & ~is_blank
    is_open, is_closed = _settled(values, codes.size)
    if request.event_value:
        is_failure = (named_events(column, cells, request, notes)[codes] != 0) & ~is_blank
    else:
        is_failure = ~(is_blank | is_named)
        is_running = np.array(list(map(means_running, cells)))[codes] & is_failure
        column.refuse(
            is_running & ~is_open,
            "would count as a cause of failure",
            "If it means no failure, give it as --censored-value. If it is a cause, name every "
            "cause with --event-value.",
        )
        is_failure &= ~is_running
        _mention_doubtful_causes(column, [cells[x] for x in np.unique(codes[is_failure])], notes)
    is_failure &= ~(is_missing & is_open)
    column.refuse(
        is_failure & is_open,
        "is a cause of failure, but the row's lifetime has no end",
        "If it means no failure, give it as --censored-value.",
    )
    is_failure |= is_closed & is_blank & ~is_named  # whose cause is then missing
    if "left" in values and is_open.any() and (odd := ~(is_open | is_failure | is_named)).any():
        notes.append(
            f"equal ends with no cause are read as censored, in {row_list(column.rows[odd])}. "
            "Label a failure whose cause is not known 'unknown'."
        )
    if is_failure.all() and not (request.event_value or is_closed.any()):
        notes.append(
            f"every row counts as a failure, as none is blank in column {quoted(column.name)}. "
            "Give any value that means no failure as --censored-value."
        )
    is_unknown = is_failure & is_missing & ~is_closed & request.drop_missing
    return np.where(is_unknown, np.nan, is_failure)


def _settled(values: Values, size: int) -> tuple[Flags, Flags]:
    """Mark the rows that their times alone show to be censored, and those shown to have failed."""
    nothing = np.zeros(size, bool)
    if (has_end := stated_failures(values)) is None:
        return nothing, nothing
    if "left" in values:
        return ~has_end, has_end & (values["left"] != values["right"])
    if "side" in values:
        return ~has_end, has_end if not has_end.all() else values["side"] < 0
    return ~has_end, nothing  # a unit may be removed on a date without having failed


def _mention_doubtful_causes(column: Column, causes: list[str], notes: Notes) -> None:
    if doubtful := list(filter(may_mean_censored, causes)):
        notes.append(
            f"rows with {listing(doubtful)} in column {quoted(column.name)} count as failures of "
            "that cause. If they were only no longer observed, give it as --censored-value."
        )


def read_causes(columns: Mapping[str, Column], values: Values, notes: Notes) -> NDArray[Any]:
    """Return the cause of each failure, and "" for a censored row, whose cell is not read."""
    column, is_failure = columns["cause"], stated_failures(values)
    assert is_failure is not None
    failures = column.take(is_failure)
    labels = read_labels(failures, notes)
    is_missing = labels == ""
    if "weight" in values:
        is_missing &= values["weight"][is_failure] != 0
    if is_missing.any():
        first, rows = int(is_missing.argmax()), failures.rows[is_missing]
        others = f" That goes for {row_list(rows)}." * (rows.size > 1)
        remedy = "If it is not known, label it 'unknown', which counts as a cause of its own."
        if (cell := failures.cell(first)) and columns.get("event", column).name == column.name:
            remedy += f" If {quoted(cell)} means no failure, give it as --censored-value."
        raise failures.error(first, f"the cause of this failure is missing.{others} {remedy}")
    if (count := len({*labels} - {""})) > MOST_CAUSES:
        raise FileError(
            f"column {quoted(column.name)}: there are {count:,} causes, and at most {MOST_CAUSES} "
            "are allowed. Put the rare ones together, as 'other'."
        )
    causes = np.full(is_failure.size, "", object)
    causes[is_failure] = labels
    return causes
