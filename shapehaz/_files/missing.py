"""The rows that lack a value or have a negative time: refused, or left out if that is asked."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.typing import Flags
from .column import row_list
from .errors import Advice, FileError, Notes, Placeholder, Suggestion, quoted
from .follow_up import says_who_runs
from .header import is_value
from .names import may_name_time, names_failure, names_last_seen, time_score
from .request import Request, is_group_role
from .rows import Rows, Values
from .selection import Unused
from .status import stated_failures

_A_FEW, _NEARLY_ALL = 0.05, 0.75
DROP_NEGATIVE = "If such rows are mistakes, --drop-negative leaves them out."


def without_missing(rows: Rows, unused: Unused, request: Request, notes: Notes) -> Rows:
    """Leave out the rows that lack a value if that was asked for, and otherwise refuse them."""
    _check_open_ends(rows, unused)
    lacks = _missing(rows.values)
    is_missing = np.logical_or.reduce(list(lacks.values()))
    if not is_missing.any():
        return rows
    first = int(is_missing.argmax())
    role = next(role for role in lacks if lacks[role][first])
    column = rows.columns[role]
    for count in lacks.keys() & {"weight", "withdrawn"} if request.life_table else ():
        # To leave out an age group would stretch the one before it.
        is_unknown = lacks[count] & ~lacks["time"]
        rows.columns[count].refuse(is_unknown, "is no count", "If there were none, write 0.")
    counted, bias = row_list(column.rows[is_missing]), _bias(rows.values, is_missing)
    elsewhere, suggestion = _elsewhere(rows, lacks, unused, request)
    cautions = [bias, elsewhere] if elsewhere else [bias, *_cautions(rows, lacks)]
    if request.drop_missing and not is_missing.all():
        note = " ".join(filter(None, [f"{counted} with a missing value left out.", *cautions]))
        notes.append(Advice(note, **suggestion))
        return rows.take(~is_missing)
    can_drop = not (is_missing.all() or bias or elsewhere or {"system", "exposure"} & lacks.keys())
    if can_drop:
        cautions.append("If they are missing by chance, --drop-missing leaves them out.")
        # With no status, the rows that lack a time of failure are likely to be the survivors.
        may_run = role == "time" and "event" not in lacks and names_failure(column.name)
        suggestion = {} if may_run else {"drop_missing": True}
        if _marks_only_failures(rows.values):
            suggestion = _blanks_as_survivors(rows, request)
    what = "group" if is_group_role(role) else "event" if role == "event" else "value"
    cause = f"the {what} is missing. In all, values are missing in {counted}."
    raise column.error(first, " ".join(filter(None, [cause, *cautions]))).suggesting(**suggestion)


def _marks_only_failures(values: Values) -> bool:
    events = values.get("event", np.zeros(1))
    return bool(np.isnan(events).any() and (events == 1).any() and not (events == 0).any())


def _blanks_as_survivors(rows: Rows, request: Request) -> Suggestion:
    """A column that marks only the failures is read by naming its mark."""
    column, events = rows.columns["event"], rows.values["event"]
    gaps, marks = (column.take(x).distinct()[0] for x in (np.isnan(events), events == 1))
    is_plain = not (request.event_value or request.censored_value)
    return {"event_value": marks[:1]} if is_plain and gaps == [""] else {}


def without_negative(rows: Rows, request: Request, notes: Notes) -> Rows:
    """Leave out the rows with a negative time if that was asked for, and else mention a few."""
    values = rows.values
    if "start" in values:
        is_negative = values["end"] < values["start"]
    else:
        ages = [values[role] for role in ("time", "left", "right", "entry") if role in values]
        is_negative = np.logical_or.reduce([(age < 0) & (age > -np.inf) for age in ages])
    if not is_negative.any():
        return rows
    counted = row_list(next(iter(rows.columns.values())).rows[is_negative])
    if not request.drop_negative:
        # Where many are negative, time has another origin, and a distribution is still of use.
        if is_negative.mean() <= _A_FEW and not {"system", "exposure"} & values.keys():
            note = f"the time is negative in {counted}, so no hazard can be fitted."
            notes.append(Advice(f"{note} {DROP_NEGATIVE}", drop_negative=True))
        return rows
    if is_negative.all():
        raise FileError("every row has a negative time, so --drop-negative would leave none.")
    notes.append(f"{counted} with a negative time left out. {_bias(values, is_negative)}".rstrip())
    return rows.take(~is_negative)


def _missing(values: Values) -> dict[str, Flags]:
    lacks = {
        role: _are_missing(role, column)
        for role, column in values.items()
        if role not in ("side", "until", "close", "end", "right")
    }
    if "left" in lacks:
        lacks["left"] &= np.isnan(values["right"])
    if "end" in values:
        is_open = np.isnat(values["end"])
        if "until" in values:
            lacks["until"] = is_open & np.isnat(values["until"])
            lacks["end"] = is_open & (values.get("event", 0) == 1)
        else:
            lacks = {"end": is_open} | lacks
    return lacks


def _are_missing(role: str, values: NDArray[Any]) -> Flags:
    if is_group_role(role):
        return values < 0
    return np.asarray(values == "" if values.dtype == "O" else np.isnan(values))


def _check_open_ends(rows: Rows, unused: Unused) -> None:
    """Refuse a file whose survivors have no end, since it needs a date for them."""
    values = rows.values
    if "end" not in values or "until" in values:
        return
    is_open, column = np.isnat(values["end"]), rows.columns["end"]
    is_censored = values["event"] == 0 if "event" in values else is_open
    is_running = is_open & is_censored
    if not is_running.any() or is_running.sum() < _NEARLY_ALL * is_censored.sum():
        return
    remedy, suggestion = _other_dates(unused, rows, is_running)
    try:
        column.refuse(
            is_running,
            "is no date",
            remedy or "If such rows are still running, give the date of the data as --until.",
        )
    except FileError as error:
        raise error.suggesting(**suggestion or {"until": Placeholder("DATE")}) from None


def _bias(values: Values, is_lost: Flags) -> str:
    """Say if the rows are nearly all the failures, or nearly all the survivors."""
    if (is_failure := stated_failures(values)) is None:
        return ""
    is_known = ~np.isnan(values["event"]) if "event" in values else np.True_
    for what, has_status in (("censored rows", ~is_failure & is_known), ("failures", is_failure)):
        lost, total = (is_lost & has_status).sum(), has_status.sum()
        if lost and lost >= _NEARLY_ALL * total:
            share = "all the" if lost == total else f"{lost:,} of the {total:,}"
            return f"They include {share} {what}, so a curve without them is biased."
    return ""


def _elsewhere(
    rows: Rows, lacks: Mapping[str, Flags], unused: Unused, request: Request
) -> tuple[str, Suggestion]:
    """Look for another column that has the times which are missing."""
    if "time" in lacks and not {"exposure", "system", "failed"} & lacks.keys():
        if not request.life_table and (name := _partner(unused, rows, lacks["time"])):
            names = [rows.columns["time"].name, *request.other_times]
            names = [name, *names] if names_last_seen(names[0]) else [*names, name]
            text = (
                f"Column {quoted(name)} has values there. If those are their times, name both "
                "columns with --time."
            )
            return text, {"time": names}
    elif "end" in lacks and "until" not in lacks:
        is_running = lacks["end"] & (rows.values.get("event", 0) != 1)
        is_failures = names_last_seen(rows.columns["end"].name)  # that lack such a date
        return _other_dates(unused, rows, lacks["end"] if is_failures else is_running)
    return "", {}


def _other_dates(unused: Unused, rows: Rows, is_open: Flags) -> tuple[str, Suggestion]:
    """Look for the dates when the rows with no end were last seen, or else failed."""
    if not (name := _partner(unused, rows, is_open)):
        return "", {}
    if names_last_seen(name):
        text = f"If they were last seen on their date in {quoted(name)}, give that column as"
        return f"{text} --until.", {"until": name}
    text = f"If they failed on their date in {quoted(name)}, give that column as --end, and"
    return f"{text} this one as --until.", {"end": name, "until": rows.columns["end"].name}


def _partner(unused: Unused, rows: Rows, is_lacking: Flags) -> str | None:
    """Return a column of follow-up that is filled where the time or the end is not."""
    if not is_lacking.any():
        return None
    is_dated = "end" in rows.columns
    own = rows.columns["end" if is_dated else "time"]
    wants_deaths = names_last_seen(own.name)
    merits = {}
    names = [
        x
        for x in unused.cells
        if names_last_seen(x)
        or (wants_deaths and names_failure(x) if is_dated else time_score(x) > 2)
    ]
    # A column that has survivors' times too is not just the failures' half of a pair.
    has_survivors = not is_dated and ((rows.values.get("event") == 0) & ~is_lacking).any()
    for column in unused.read(names if is_dated else filter(may_name_time, names), own.rows):
        cells, codes = column.distinct()
        is_filled = np.array(list(map(is_value, cells)))[codes]
        # Another endpoint's time is filled everywhere, and is not this one's.
        is_apart = is_filled[~is_lacking].sum() < 0.5 * (~is_lacking).sum()
        is_follow_up = names_last_seen(column.name) and not (wants_deaths or has_survivors)
        if is_filled[is_lacking].mean() >= 0.5 and (is_follow_up or is_apart):
            merits[column.name] = is_filled[is_lacking].mean(), time_score(column.name)
    return max(merits, key=merits.__getitem__, default=None)


def _cautions(rows: Rows, lacks: Mapping[str, Flags]) -> list[str]:
    """Say where a gap may have a meaning, so that leaving its row out would bias the curve."""
    cautions, values = [], rows.values
    lacks_time = next(lacks[role] for role in ("time", "left", "end") if role in lacks)
    may_run = lacks_time & (values.get("event", 0) != 1)
    if "time" in lacks and "exposure" not in lacks and may_run.any():
        cautions.append("A subject that has not failed needs the time when it was last seen.")
    if "end" in lacks and "until" not in lacks and may_run.any():
        is_silent = may_run & lacks["event"]
        if not says_who_runs(rows.columns["event"], values, is_silent) or not is_silent.any():
            cautions.append(
                "Only if rows with no end are known to be still running, keep them with the date "
                "of the data as --until."
            )
    if _marks_only_failures(values):
        cautions.append("Every other row is a failure, so a curve without them may be biased.")
    if "event" in lacks and (is_alone := lacks["event"] & ~lacks_time).any():
        cell = rows.columns["event"].cell(int(is_alone.argmax()))
        if not (cell.startswith("[") or rows.columns["event"].has_nulls):  # which say "missing"
            cautions.append(
                f"If {quoted(cell)} means no failure, name all the values, with --event-value and "
                "--censored-value."
            )
    if "entry" in lacks and lacks["entry"].any():
        cautions.append("A subject observed from its start needs that as its entry.")
    if "cutoff" in lacks and lacks["cutoff"].any():
        cautions.append("A subject that would have been seen at any age needs the cutoff inf.")
    return cautions
