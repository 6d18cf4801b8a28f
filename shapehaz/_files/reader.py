"""The reader, as Python programs call it."""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from .._data.dates import UNITS, Unit
from .._data.rounding import OFFSETS
from .._util.exceptions import DataWarning, warn
from .._util.options import check_choice
from .._util.progress import offers_progress
from .errors import FileError, Notes, Placeholder, Suggestion, merged
from .request import DATE_ORDERS, ROLES, Request
from .samples import Sample, read_samples
from .sources import Source

Labels = str | float | Iterable[str | float] | None

_CHOICES = {"unit": UNITS, "date_order": DATE_ORDERS, "rounded": OFFSETS, "decimal": (".", ",")}
_OPTION = re.compile(r"(?<!['\w-])--([a-z]+(?:-[a-z]+)*)")


@offers_progress
def read_lifetimes(
    source: Source,
    *,
    time: str | Sequence[str] | None = None,
    event: str | None = None,
    entry: str | None = None,
    weight: str | None = None,
    left: str | None = None,
    right: str | None = None,
    cause: str | None = None,
    start: str | None = None,
    end: str | None = None,
    kind: str | None = None,
    failed: str | None = None,
    tested: str | None = None,
    withdrawn: str | None = None,
    cutoff: str | None = None,
    system: str | None = None,
    exposure: str | None = None,
    by: str | Iterable[str] | None = None,
    covariates: str | Iterable[str] | None = None,
    categorical: str | Iterable[str] | None = None,
    strata: str | Iterable[str] | None = None,
    cluster: str | None = None,
    event_value: Labels = None,
    censored_value: Labels = None,
    no_weight: bool = False,
    drop_missing: bool = False,
    drop_negative: bool = False,
    where: Mapping[str, Labels] | None = None,
    missing_value: Mapping[str, Labels] | None = None,
    one_row_per: str | None = None,
    life_table: bool = False,
    shipments: bool = False,
    until: str | datetime.date | None = None,
    unit: Unit | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    rounded: Literal["up", "down", "nearest"] | None = None,
    resolution: float | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
    progress: bool = False,
) -> Any:
    """Read lifetimes from a file or a data frame.

    Anything ambiguous raises a ValueError that names the row and the column. Anything that was
    read in a way that might surprise you, and any row that is left out, gives a `DataWarning`.

    Parameters
    ----------
    source : path, file object or data frame
        Text, a workbook, Parquet, or a file of SAS, SPSS, Stata or R; its content shows which. Or
        a frame of pandas, Polars or Arrow, a structured array or a dict of columns.
    time : str or list of str, optional
        The column of ages at failure, or when last seen running. With several, put the failures'
        column first: each row uses the first that is filled. This and the next five are by default
        the columns of their own names, in any letter case.
    event : str, optional
        The column that says whether a row failed (1, yes or true) or is censored (0, no or false).
    entry : str, optional
        The column of ages at which the subjects came under observation.
    weight : str, optional
        The column of how many subjects each row stands for.
    left, right : str, optional
        The columns of the ends of the interval in which each failure lies. An empty end is open.
    cause : str, optional
        A column with the cause of each failure, to return too, for `CompetingRisks`. With no
        column of events, a blank or a `censored_value` in it is censored.
    start, end : str, optional
        Columns of dates, as for `Lifetimes.from_dates`. `entry` is then a column of dates too.
    kind : str, optional
        A column of words that say exact (or failed), left, right (or censored) or interval.
    failed, tested : str, optional
        Columns that count how many had failed by each time, of how many inspected then.
    withdrawn : str, optional
        In a `life_table`, a column of how many left alive in each age group.
    cutoff : str, optional
        A column of the ages, or with `start` of the dates, by which a row had to fail to be seen.
    system : str, optional
        A column that names each row's system. The result is then `Histories`.
    exposure : str, optional
        A column of the time at risk in each band of age, whose failures are `failed`. The bands
        are `left` and `right`, or start at each `time`. The result is then `Exposures`.
    by : str or list of str, optional
        A column of groups. With several, each combination is a group, named as "Bern, new".
    covariates : str or list of str, optional
        Columns of numbers or labels to return too, for `ProportionalHazards`.
    categorical : str or list of str, optional
        Those of the `covariates` that hold labels, even if they look like numbers.
    strata : str or list of str, optional
        A column of labels to return too. With several, each combination is a stratum.
    cluster : str, optional
        A column that says which rows belong together, to return too.
    event_value, censored_value : str, number or list, optional
        The values of `event` that mean failed, or those that mean censored. Give one, and any
        other value or a blank means the opposite. If you give both, they must name every value.
    no_weight : bool
        Whether to count each row once, even if a column is named weight.
    drop_missing : bool
        Whether to leave out the rows with a missing value, and count them in a warning.
    drop_negative : bool
        Whether to do the same with the rows that have a negative time.
    where : dict, optional
        Keep only the rows that have, in each of these columns, its value or one of its values.
    missing_value : dict, optional
        By column, one or several codes that mean a missing value, as in ``{"age": 999}``.
    one_row_per : str, optional
        A column that names subjects whose rows repeat. The first is kept, and all must agree.
    life_table : bool
        Whether the table is a life table: `time` starts each age group, and `weight` counts its
        deaths. The last group has no end.
    shipments : bool
        Whether the table is a warranty chart, with a row for each period of sale, a column of
        units shipped (or `weight`), and then a column for each period of return.
    until : date or str, optional
        The date of the data, at which the rows without an earlier `end` are censored. Or a column
        of the dates at which the rows without an `end` were last seen.
    unit : {"seconds", "minutes", "hours", "days", "weeks", "months", "years"}, optional
        The unit of the time between two dates, and of typed durations. By default days.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, where the dates do not show it.
    rounded : {"up", "down", "nearest"}, optional
        How the times of failure were rounded, as for `Lifetimes.rounded`.
    resolution : float, optional
        The unit that they were rounded to. By default 1.
    encoding, decimal, sheet : str, optional
        The text's encoding, the decimal mark, and the worksheet or R object, where the file leaves
        them open.
    progress : bool
        Whether to show a progress bar, which needs tqdm. It counts the passes over the file.

    Returns
    -------
    Lifetimes, Histories, Exposures, tuple or dict
        The data. With any of `covariates`, `cause`, `strata` and `cluster`, a tuple of the data
        and those, in that order. The covariates are a dict of columns, and the others are arrays
        of text. A censored row's cause is empty. With `by`, a dict with such a result for each
        group, in the order of their first rows.

    Examples
    --------
    >>> import io
    >>> from shapehaz import read_lifetimes
    >>> file = io.StringIO("hours;mode\\n10,5;seal\\n20;seal\\n40;running\\n")
    >>> read_lifetimes(file, time="hours", event="mode", censored_value="running")
    Lifetimes(3 rows: 2 exact, 1 right-censored)
    """
    given: dict[str, Any] = dict(locals())
    _check_types(given)
    request = Request.of(given)
    if by is not None and not request.by:
        raise ValueError("by must name at least one column, or be None.")
    notes: Notes = []
    try:
        samples = read_samples(source, request, notes)
    except FileError as error:
        if isinstance(error.__cause__, OSError) and error.__cause__.errno:
            raise error.__cause__ from None
        raise ValueError(
            _as_arguments(str(error)) + _call_to_try(request, error.suggestion)
        ) from None
    for note in dict.fromkeys(notes):
        warn(_as_arguments(note), DataWarning)
    found = {group: _result(sample, covariates is not None) for group, sample in samples.items()}
    return found[None] if by is None else found


def _result(sample: Sample, has_covariates: bool) -> Any:
    extras: list[object] = [dict(sample.covariates)] if has_covariates else []
    extras += [x for x in (sample.causes, sample.strata, sample.cluster) if x is not None]
    return (sample.data, *extras) if extras else sample.data


def _check_types(given: Mapping[str, Any]) -> None:
    for name, choices in _CHOICES.items():
        if given[name] is not None:
            check_choice(name, given[name], choices)
    for name in (*ROLES, "encoding", "sheet", "one_row_per"):
        is_several = name == "time" and isinstance(given[name], list | tuple) and given[name]
        if not (isinstance(given[name], str | None) or is_several):
            raise TypeError(f"{name} must be a name, not {type(given[name]).__name__}.")
    for name in ("where", "missing_value"):
        if not isinstance(given[name], Mapping | None):
            raise TypeError(f"{name} must map the names of columns to values, as {{'arm': 'A'}}.")
    if not isinstance(by := given["by"], Iterable | None):
        raise TypeError(f"by must be a name or several, not {type(by).__name__}.")


def _as_arguments(message: str) -> str:
    """Spell the command's options as this function's arguments."""

    def argument(option: re.Match[str]) -> str:
        name = (option[1] or "").replace("-", "_").replace("reference", "categorical")
        if name not in (*ROLES, *Request._fields):
            return option[0]
        return f"{name}=True" if Request._field_defaults.get(name) is False else f"{name}="

    message = re.sub(r"--where '([^'=]*)=([^']*)'", r"where={'\1': '\2'}", message)
    return _OPTION.sub(argument, message)


def _call_to_try(request: Request, suggestion: Suggestion | None) -> str:
    def written(value: object) -> str:
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        return "..." if isinstance(value, Placeholder) else repr(value)

    if not suggestion:
        return ""
    arguments = merged(request.arguments(), suggestion).items()
    words = [f"{name}={written(value)}" for name, value in arguments if value is not None]
    return f" If that fits your data, try: read_lifetimes(source, {', '.join(words)})"
