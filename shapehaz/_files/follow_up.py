"""How long each row was followed, where a file gives dates."""

import datetime
from collections.abc import Mapping

import numpy as np

from .._data.dates import UNITS, Dates
from .._data.words import may_mean_censored, means_alive
from .._util.typing import Flags
from .column import OPTION_ROW, Column, TextColumn, row_list
from .dates import Dated, read_dates
from .errors import FileError, Notes, quoted
from .names import names_birth
from .request import Request
from .rows import Rows, Values

_MONTH = np.timedelta64(UNITS["months"] * 10**6, "us")
_YEAR, _INSTANT = 12 * _MONTH, np.timedelta64(1, "us")


def read_follow_up(columns: Mapping[str, Column], request: Request, notes: Notes) -> Values:
    """Return the dates by role. If all rows share one "until", "close" is its last moment."""
    columns = dict(columns)
    if request.until is not None and "until" not in columns:
        columns["until"] = TextColumn.of("--until", np.array([OPTION_ROW]), [request.until])
    try:
        found = read_dates([*columns.values()], request.date_order, notes)
    except FileError as error:
        if str(error).startswith("--until") and str(error).endswith("not a date."):
            raise FileError(f"{str(error)[:-1]}, nor the name of a column.") from error
        raise
    dates = dict(zip(columns, found, strict=True))
    _settle_centuries(columns, dates, notes)
    _settle_periods(columns, dates, notes)
    values: Values = {role: dated.moments for role, dated in dates.items()}
    if "until" in values:
        if columns["until"].rows[0] == OPTION_ROW:
            columns["until"].refuse(np.isnat(values["until"]), "is not a date")
        if (values["until"] == values["until"][0]).all():
            zone = dates["end"].zone or dates["start"].zone
            until, close = _date_of_the_data(dates["until"], zone)
            values["until"] = np.full(values["end"].size, until)
            values["close"] = np.full(values["end"].size, close)
            for dated in (dates["start"], dates["end"]):
                if dated.months.any():  # a period that has begun by then is not after it
                    dated.moments[(_bounds(dated)[0] <= close) & (dated.moments > close)] = until
    return values


def _settle_centuries(
    columns: Mapping[str, Column], dates: Mapping[str, Dated], notes: Notes
) -> None:
    """Starts that lie long after every end are births, of the century before."""
    short = next((role for role, dated in dates.items() if dated.is_short.any()), None)
    if short is None:
        return
    cell = columns[short].cell(int(dates[short].is_short.argmax()))
    note = f"years of two digits, as in {quoted(cell)}, are read as 1969 to 2068"
    start, end = dates["start"], dates["end"].moments
    if "until" in dates:
        end = np.where(np.isnat(end), dates["until"].moments, end)
    latest = np.fmax.reduce(end)
    is_early = start.is_short & (start.moments > np.where(np.isnat(end), latest, end))
    is_far = start.moments[is_early] > latest + 10 * _YEAR
    if is_far.any() or (is_early.any() and names_birth(columns["start"].name)):
        start.moments[is_early] -= 100 * _YEAR
        rows = row_list(columns["start"].rows[is_early])
        note += f", and a century earlier where a start would come after its end, in {rows}"
    notes.append(f"{note}.")


def _settle_periods(
    columns: Mapping[str, Column], dates: Mapping[str, Dated], notes: Notes
) -> None:
    """A month or a year stands for its middle, unless that would turn a row's dates round."""
    role = next((role for role, dated in dates.items() if dated.months.any()), None)
    if role is None:
        return
    cell = columns[role].cell(int(dates[role].months.argmax()))
    notes.append(f"a date with no day, as {quoted(cell)}, is read as the middle of its period.")
    start, end = dates["start"], dates["end"]
    has_overlap = (start.moments > end.moments) & (_bounds(start)[0] <= _bounds(end)[1])
    is_start_vaguer = start.months > end.months
    start.moments[:] = np.where(has_overlap & is_start_vaguer, end.moments, start.moments)
    end.moments[:] = np.where(has_overlap, start.moments, end.moments)


def _bounds(dated: Dated) -> tuple[Dates, Dates]:
    """Return the first and last moments of each period, and any other date as it is."""
    months = dated.months.astype(np.int64)
    middle = np.nan_to_num((dated.moments - np.datetime64(0, "us")) / _MONTH)
    first = np.round(middle - months / 2).astype(np.int64).astype("M8[M]")
    last = (first + months.astype("m8[M]")).astype("M8[us]") - _INSTANT
    return np.where(months, first, dated.moments), np.where(months, last, dated.moments)


def _date_of_the_data(
    dated: Dated, zone: datetime.tzinfo | None
) -> tuple[np.datetime64, np.datetime64]:
    """Return it, and its last moment: a day stands for any time on it."""
    until, close = dated.moments[0], _bounds(dated)[1][0]
    if not dated.months[0] and until == until.astype("M8[D]"):
        close += np.timedelta64(1, "D") - _INSTANT
    if zone is None or dated.zone is not None:
        return until, close
    offset = np.timedelta64(zone.utcoffset(until.item()), "us")
    return until - offset, close - offset


def settle_silent_rows(column: Column, values: Values, request: Request, notes: Notes) -> None:
    """Say what the rows with neither an end nor a status are: still running, or missing."""
    event, is_open = values["event"], np.isnat(values["end"])
    if not is_open.any():
        return
    is_blank = column.are_blank() & ("" not in request.censored_value)
    is_silent = is_open & (is_blank | np.isnan(event))
    if not is_silent.any():
        return
    if ("until" in values and "close" not in values) or not (
        event[~is_silent] == 0
    ).any():  # each was last seen, or else lacks that date
        event[is_silent] = 0
    elif "until" in values and not says_who_runs(column, values, is_silent):
        event[is_silent] = 0
        notes.append(
            f"{row_list(column.rows[is_silent])} with neither an end nor a status: read as still "
            "running at --until. If they were lost to follow-up, that overstates survival: leave "
            "out --until, and give --drop-missing."
        )
    else:
        event[is_silent] = np.nan


def says_who_runs(column: Column, values: Values, is_silent: Flags) -> bool:
    """Say whether a file has a status for those still running, so that none means not known."""
    is_censored = (values["event"] == 0) & ~is_silent
    has_word = any(map(means_alive, column.take(is_censored).distinct()[0]))
    stated = column.take(is_censored & np.isnat(values["end"]))
    # A few rows that have a reason for removal, but no date of it, show no such thing.
    is_usual = stated.rows.size > is_silent.sum()
    return has_word or bool(is_usual) or any(map(may_mean_censored, stated.distinct()[0]))


def with_ends(rows: Rows, notes: Notes) -> Rows:
    """End each row that has no end at "until", and see nothing after the date of the data."""
    if "until" not in rows.values:
        return rows
    if "close" in rows.values:
        rows = _begun_in_time(rows, notes)
    values, column = rows.values, rows.columns["end"]
    is_open, until = np.isnat(values["end"]), values["until"]
    is_late = values["end"] > values.get("close", until)
    if "close" in values:
        is_open |= is_late
        until = np.maximum(until, np.maximum(values["start"], values.get("entry", until)))
        fate = "after --until: censored at that date"
    else:
        fate = f"after its date in {quoted(rows.columns['until'].name)}: the end is kept"
    if is_late.any():
        notes.append(f"{row_list(column.rows[is_late])} with an end {fate}.")
    values["event"] = np.where(is_open, 0.0, values.get("event", 1.0))
    values["end"] = np.where(is_open, until, values["end"])
    return rows


def _begun_in_time(rows: Rows, notes: Notes) -> Rows:
    values, column = rows.values, rows.columns["start"]
    is_late = np.maximum(values["start"], values.get("entry", values["start"])) > values["close"]
    if not is_late.any():
        return rows
    if is_late.all():
        raise FileError("every row begins after --until, which is the date of the data.")
    notes.append(f"{row_list(column.rows[is_late])} that began after --until left out.")
    return rows.take(~is_late)
