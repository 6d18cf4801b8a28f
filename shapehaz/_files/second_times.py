"""Times that stand in several columns, as a registry's days to death and to last follow-up."""

from collections.abc import Mapping, Sequence

import numpy as np

from .column import Column, row_list
from .errors import FileError, Notes, listing, quoted
from .names import names_last_seen
from .rows import Values


def join_times(
    columns: Mapping[str, Column], values: Values, others: Sequence[str], notes: Notes
) -> None:
    """Give each row the time in the first column that has one."""
    first, time = columns["time"], values["time"]
    rest = values.pop(others[0])
    for role in others[1:]:
        rest = np.where(np.isnan(rest), values.pop(role), rest)
    has_first, has_rest = ~np.isnan(time), ~np.isnan(rest)
    names = [columns[role].name for role in others]
    differs = has_first & has_rest & (time != rest)
    values["time"] = np.where(has_first, time, rest)
    swap = FileError(
        f"name the failures' times first, as {quoted(first.name)} seems to be when a row was last "
        "seen."
    ).suggesting(time=[*names, first.name])
    if "event" not in values:
        if names_last_seen(first.name):
            raise swap
        first.refuse(
            has_first & has_rest,
            f"stands beside a time in {listing(names)}, and nothing says if the row failed",
            "Name the status with --event. If these are two lists, put one under the other.",
        )
        values["event"] = has_first.astype(float)
        notes.append(
            f"rows with a time in {quoted(first.name)} are read as failures, and the others as "
            "censored. If a column says which failed, give it as --event."
        )
        return
    is_censored, is_failure = values["event"] == 0, values["event"] == 1
    if differs.any() and has_first[is_censored].any() and not has_rest[is_censored].any():
        raise swap
    if differs.any():
        notes.append(
            f"{row_list(first.rows[differs])} with different times in {quoted(first.name)} and "
            f"{listing(names)}: the first is taken."
        )
    if not has_first[is_censored].any() and (is_odd := is_failure & ~has_first & has_rest).any():
        notes.append(
            f"{row_list(first.rows[is_odd])} failed but lack a time in {quoted(first.name)}: "
            f"read as failing at the time in {listing(names)}, which may be too early."
        )
