"""Times that stand in several columns, as a registry's days to death and to last follow-up."""

from collections.abc import Mapping, Sequence

import numpy as np

from .column import Column, row_list
from .errors import Advice, FileError, Notes, listing, quoted
from .names import may_name_time, names_failure, names_last_seen, time_score
from .request import Request
from .rows import Rows, Values
from .selection import Unused


def check_other_times(rows: Rows, unused: Unused, request: Request, notes: Notes) -> None:
    """Warn if the one column of times suits only the survivors, or only the failures."""
    if not {"time", "event"} <= rows.values.keys() or request.other_times:
        return
    own, time, event = rows.columns["time"], rows.values["time"], rows.values["event"]
    names = list(filter(may_name_time, unused.cells))
    if names_last_seen(own.name) and not names_failure(own.name):
        deaths = [name for name in names if names_failure(name) and time_score(name) > 2]
        for column in unused.read(deaths, own.rows):
            other = column.plain_numbers(".")
            if (is_early := (event == 1) & (other > time)).any() and not (
                other[event == 0] > 0
            ).any():
                note = (
                    f"{row_list(own.rows[is_early])} failed later in {quoted(column.name)} than "
                    f"in {quoted(own.name)}, which is used. If that column has the failures' "
                    "times, name both with --time."
                )
                notes.append(Advice(note, time=[column.name, own.name]))
    elif (event == 0).any() and (time[event == 0] == 0).all():
        for column in unused.read(filter(names_last_seen, names), own.rows):
            if (column.plain_numbers(".")[event == 0] > 0).any():
                note = (
                    f"every censored row has the time 0 in {quoted(own.name)}. If their times are "
                    f"in {quoted(column.name)}, name both with --time, and give 0 as "
                    "--missing-value."
                )
                gaps = {own.name: ["0"]}
                notes.append(Advice(note, time=[own.name, column.name], missing_value=gaps))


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
