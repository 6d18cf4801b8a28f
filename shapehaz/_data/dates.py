"""From columns of dates to ages."""

import datetime
import re
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._util.exceptions import DataWarning, RowError, warn
from .._util.options import check_choice
from .._util.typing import Flags, Floats
from .columns import arrow_column, as_array, as_column, as_flags, as_item, check_length, is_missing

Dates = NDArray[np.datetime64]
Unit = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]

# In seconds. A year has 365.25 days, and a month is a twelfth of it.
UNITS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
    "months": 2_629_800,
    "years": 31_557_600,
}
# Databases mark an open end with their last year, or with some other far day.
OPEN_END, _FAR_END = np.datetime64("9999-01-01", "us"), np.datetime64("2099-01-01", "us")


def ages(
    start: object, end: object, event: object, unit: str, observed_from: object, until: object
) -> tuple[Floats, Flags, Floats | None]:
    """Return the time, the event and any entry of `Lifetimes.from_dates`."""
    length = np.timedelta64(UNITS[check_choice("unit", unit, UNITS)], "s")
    given = {"end": end, "start": start, "observed_from": observed_from, "until": until}
    dates = _columns({name: values for name, values in given.items() if values is not None})
    first, last = dates["start"], dates["end"]

    def refuse(name: str, rule: str, is_bad: Flags, remedy: str = "") -> None:
        if is_bad.any():
            row = int(is_bad.argmax())
            raise RowError(
                name, rule, row, np.datetime_as_string(dates[name][row], "auto"), remedy
            )

    for name in dates.keys() & {"start", "observed_from"}:
        refuse(name, "must not be missing", np.isnat(dates[name]))
    is_open = np.isnat(last) | (last >= OPEN_END)
    last = np.where(is_open, np.datetime64("NaT", "us"), last) if is_open.any() else last
    failed = ~is_open if event is None else as_flags("event", event)
    check_length("event", failed, "end", last.size)
    refuse("end", "must not be missing for a failure", is_open & failed)
    refuse("end", "must not be earlier than start", last < first)
    if until is not None:
        remedy = "That is the date of the data, so nothing can have ended after it."
        day = dates["until"].astype("datetime64[D]")  # which may stand for any time on it
        for name, column in (("end", last), ("start", first)):
            is_later = column.astype(day.dtype) > day
            is_later |= (column > dates["until"]) & (dates["until"] != day)
            refuse(name, "must not be later than until", is_later, remedy)
        last = np.where(is_open, np.maximum(dates["until"], first), last)
    elif (last >= _FAR_END).any():
        warn(
            f"The end {np.datetime_as_string(last[np.argmax(last >= _FAR_END)], 'D')} is taken as "
            "a real date. If it stands for no end, leave it empty.",
            DataWarning,
        )
    remedy = "If such rows are still running, give the date of the data as until."
    refuse("end", "must not be missing", np.isnat(last), remedy)
    # No date is missing by now, and integers are far quicker than NumPy's dates.
    time = np.subtract(last.view(np.int64), first.view(np.int64)) / (UNITS[unit] * 1e6)
    if observed_from is None:
        return time, failed, None
    remedy = "Leave out all that ended before the records began, whether it failed or not."
    refuse("observed_from", "must not be later than end", dates["observed_from"] > last, remedy)
    return time, failed, np.maximum((dates["observed_from"] - first) / length, 0)


def cutoff_ages(start: object, end: object, cutoff: object, unit: str) -> Floats:
    """Return each subject's age when the records close."""
    dates = _columns({"end": end, "start": start, "cutoff": cutoff})
    return np.asarray((dates["cutoff"] - dates["start"]) / np.timedelta64(UNITS[unit], "s"))


def _columns(given: dict[str, object]) -> dict[str, Dates]:
    """Return columns of one length, of which a single date stands for all its rows."""
    dates, zoned = {}, {}
    for name, values in given.items():
        is_single = name != "end" and as_array(values).ndim == 0
        dates[name], zones = _as_dates(name, [values] if is_single else values)
        zoned.update(dict.fromkeys(zones, name))
        if is_single:
            dates[name] = dates[name].repeat(dates["end"].size)
        check_length(name, dates[name], "end", dates["end"].size)
    if len(zoned) > 1:
        raise ValueError(
            f"{zoned[True]} has a time zone, but some of {zoned[False]} has none. Give one to all "
            "the dates, or to none."
        )
    return dates


def _as_dates(name: str, values: Any) -> tuple[Dates, set[bool]]:
    """Return dates, in UTC if they have a time zone, and whether some have one and some none."""
    arrow = arrow_column(values)
    kind = getattr(values, "dtype", None) if arrow is None else arrow.type
    has_zone = bool(getattr(kind, "tz", None) or getattr(kind, "time_zone", None))
    if has_zone and arrow is None and hasattr(values, "iloc"):
        values = values.dt.tz_convert(None)  # pandas would otherwise make an object of each
    array = as_column(name, values)
    if array.dtype.kind == "M":
        zones = set() if np.isnat(array).all() else {has_zone}
        return array.astype("datetime64[us]", copy=False), zones
    moments = [_as_moment(name, row, item) for row, item in enumerate(array.tolist())]
    zones = {moment.tzinfo is not None for moment in moments if moment}
    return in_utc(moments), zones


def in_utc(moments: Iterable[datetime.datetime | None]) -> Dates:
    """Return moments as an array, those with a time zone in UTC."""
    naive = [
        moment.astimezone(datetime.UTC).replace(tzinfo=None)
        if moment and moment.tzinfo
        else moment
        for moment in moments
    ]
    return np.array(naive, "datetime64[us]")


def _as_moment(name: str, row: int, item: Any) -> datetime.datetime | None:
    item = as_item(item)
    if isinstance(item, np.datetime64):
        item = item.astype("datetime64[us]").item()
    if is_missing(item):
        return None
    if isinstance(item, datetime.datetime):
        return item
    if isinstance(item, datetime.date):
        return datetime.datetime(item.year, item.month, item.day)
    if isinstance(item, str) and re.match(r"\d{4}-\d\d-\d\d", item):
        try:
            return datetime.datetime.fromisoformat(item)
        except ValueError:
            pass
    raise TypeError(
        f"{name} must be dates, or text such as '2024-12-31', but row {row} is {item!r}. "
        "read_lifetimes reads other spellings, and Lifetimes takes ages."
    )
