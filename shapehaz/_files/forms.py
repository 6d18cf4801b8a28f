"""From rows with all their values to a `Lifetimes`, for each form that a table can have."""

import re
from typing import Any

import numpy as np

from .._data.lifetimes import Lifetimes
from .._util.typing import Flags, Floats
from .errors import Notes, quoted
from .labels import CENSORED, EXACT, FAILED, INTERVAL, LEFT, RIGHT
from .numbers import is_number
from .request import Request
from .rows import Rows


def with_counts_apart(rows: Rows) -> Rows:
    """Turn each count of failed and tested into a left-censored row and a right-censored one."""
    failed, tested = rows.values["failed"], rows.values["tested"]
    rows.columns["failed"].refuse(
        ~((failed >= 0) & (failed <= tested)), "is not from 0 to the number tested"
    )
    rows.columns["failed"].refuse(
        failed % 1 != 0, "is not a count", "Multiply a share by the number tested."
    )
    both = rows.take(np.arange(failed.size).repeat(2))
    counts = np.column_stack([failed, tested - failed]).ravel()
    both.values["weight"] = counts * both.values.get("weight", 1)
    both.values["kind"] = np.tile([LEFT, RIGHT], failed.size)
    return both


def lifetimes_of(rows: Rows, request: Request, notes: Notes) -> Lifetimes:
    values = rows.values
    if request.life_table:
        data = Lifetimes.from_life_table(
            values["time"], values["weight"], withdrawn=values.get("withdrawn")
        )
        _check_age_groups(rows, notes)
        return data
    extras: dict[str, Any] = {"entry": values.get("entry"), "weights": values.get("weight")}
    cutoff = values.get("cutoff")
    if "left" in values:
        return Lifetimes.from_intervals(*_interval_ends(rows), cutoff=cutoff, **extras)
    if "start" in values:
        data = _dated(rows, request)
    else:
        kinds = _kinds_of_times(rows, notes)
        if (kinds == LEFT).any():
            rows.columns["time"].refuse(
                (kinds == LEFT) & bool(request.rounded), "cannot be rounded"
            )
            rows.columns["time"].refuse(
                (kinds == LEFT) & (cutoff is not None), "must be exact beside --cutoff"
            )
            words = np.where(kinds == LEFT, "left", np.where(kinds == RIGHT, "right", "exact"))
            return Lifetimes.doubly_censored(values["time"], words, **extras)
        data = Lifetimes(values["time"], kinds != RIGHT, cutoff=cutoff, **extras)
    if request.rounded is None:
        return data
    direction: Any = request.rounded
    return Lifetimes.rounded(
        data.time,
        data.event,
        direction=direction,
        resolution=1 if request.resolution is None else request.resolution,
        entry=data.entry,
        weights=extras["weights"],
        cutoff=data.cutoff,
    )


def _check_age_groups(rows: Rows, notes: Notes) -> None:
    column, ages = rows.columns["time"], rows.values["time"]
    labels = [column.cell(index) for index in range(ages.size)]
    ranges = (re.search(r"(?:-|\u2013|to) ?([0-9]+)(?: years?)?$", label) for label in labels)
    excess = np.append(ages[1:], np.inf) - [float(end[1]) if end else np.nan for end in ranges]
    all_counted = "its deaths must count all who reached that age"
    column.refuse(
        (excess < 0) | (excess > 1),
        "does not end where the next group starts",
        f"Give every group a row, and end with an open one such as '85+': {all_counted}.",
    )
    if is_number(labels[-1]):
        notes.append(f"the last age, {quoted(labels[-1])}, is read as open, so {all_counted}.")


def _dated(rows: Rows, request: Request) -> Lifetimes:
    values, unit = rows.values, request.unit or "days"
    return Lifetimes.from_dates(
        values["start"],
        values["end"],
        values["event"] == 1 if "event" in values else None,
        unit=unit,  # type: ignore[arg-type]
        observed_from=values.get("entry"),
        weights=values.get("weight"),
        cutoff=values.get("cutoff"),
    )


def _stated_kinds(rows: Rows) -> Floats | None:
    values = rows.values
    return (
        np.where(values["event"] == 1, FAILED, CENSORED)
        if "event" in values
        else values.get("kind")
    )


def _kinds_of_times(rows: Rows, notes: Notes) -> Floats:
    kinds, sides, time = _stated_kinds(rows), rows.values.get("side"), rows.columns["time"]
    if "kind" in rows.columns:
        rows.columns["kind"].refuse(
            rows.values["kind"] == INTERVAL, "needs two ends", "Give --left and --right."
        )
    if kinds is not None:
        kinds = np.where(kinds == CENSORED, RIGHT, kinds)
    if sides is None:
        return np.full(time.rows.size, float(EXACT)) if kinds is None else kinds
    if sides[-1] > 0 and not sides[:-1].any() and "weight" in rows.values:
        notes.append("the times are read as exact. If they start age groups, give --life-table.")
    marked = np.where(sides > 0, RIGHT, np.where(sides < 0, LEFT, float(EXACT)))
    if kinds is None:
        return marked
    agrees = (sides == 0) | (kinds == marked) | ((kinds == FAILED) & (sides < 0))
    time.refuse(~agrees, "is written as censored, but the rest of its row says otherwise")
    return np.where(sides == 0, kinds, marked)


def _interval_ends(rows: Rows) -> tuple[Floats, Floats]:
    """Apply any column of kinds or events. With one, a row may give one time for both ends."""
    left, right, kinds = rows.values["left"], rows.values["right"], _stated_kinds(rows)
    if kinds is None:
        return left, right
    column = rows.columns["event" if "event" in rows.values else "kind"]
    has_left, has_right = np.isfinite(left), np.isfinite(right)
    has_both = has_left & has_right & (left != right)
    is_span = has_both & (left != 0)
    time = np.where(has_right, right, left)

    def refuse(kind: int, is_odd: Flags, fault: str) -> None:
        column.refuse((kinds == kind) & is_odd, fault)

    two_ends = "has two different ends, so its one time is not clear"
    refuse(EXACT, has_both, two_ends)
    refuse(LEFT, is_span, two_ends)
    refuse(RIGHT, is_span, two_ends)
    column.refuse(
        (kinds == CENSORED) & has_right & (left != right),
        "has two different ends, so the row could have failed between them or outlived both",
        "If the ends alone are right, rename this column and do not give it. If not, empty the "
        "right end of each survivor, and make its left end the time when it was last seen.",
    )
    kinds = np.where(kinds == CENSORED, RIGHT, kinds)
    refuse(FAILED, ~has_right, "is a failure, but its interval has no right end")
    return (
        np.select([kinds == LEFT, (kinds == RIGHT) | (kinds == EXACT)], [-np.inf, time], left),
        np.select([kinds == RIGHT, (kinds == LEFT) | (kinds == EXACT)], [np.inf, time], right),
    )
