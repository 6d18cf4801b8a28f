"""The values of the columns that are used, and the rows that lack one."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._util.typing import Flags
from .causes import events_of_causes
from .column import NOT_AVAILABLE, Column, row_list
from .counts import read_systems
from .covariates import holds_numbers, read_labels, read_levels
from .dates import read_dates
from .errors import Notes, quoted
from .groups import read_groups
from .labels import read_events, read_kinds
from .numbers import find_decimal_mark, read_numbers
from .request import Request, covariate_role, is_group_role, stratum_role

_NUMBERS: tuple[str, ...] = (
    "time",
    "entry",
    "weight",
    "left",
    "right",
    "failed",
    "tested",
    "withdrawn",
)
_NUMBERS += ("cutoff", "exposure")
_DATES = ("start", "end", "entry", "cutoff")

Values = dict[str, NDArray[Any]]


class Rows(NamedTuple):
    """By role. The values also have "side", for times that are bounds, and "until" for dates."""

    columns: Mapping[str, Column]
    values: Values

    def take(self, index: NDArray[Any]) -> "Rows":
        return Rows(
            {role: column.take(index) for role, column in self.columns.items()},
            {role: values[index] for role, values in self.values.items()},
        )


def read_values(
    columns: Mapping[str, Column], delimiter: str, request: Request, notes: Notes
) -> tuple[Rows, dict[str, list[str]]]:
    """Return the rows, with NaN or NaT for what is missing, and any groups' names by role."""
    values: Values = {}
    dated = [role for role in _DATES if role in columns and "start" in columns]
    plain = {
        role: (columns[role], columns[role].plain_numbers("."))
        for role in _NUMBERS
        if role in columns and role not in dated
    }
    for name in request.covariates:
        column = columns[role := covariate_role(name)]
        numbers = column.plain_numbers(".")
        is_categorical = name in request.categorical or column.is_categorical
        if not is_categorical and holds_numbers(column, numbers):
            plain[role] = column, numbers
        else:
            values[role] = read_levels(column, notes)
    for role in ("cluster", *map(stratum_role, request.strata)):
        if role in columns:
            values[role] = read_labels(columns[role], notes)
    decimal = request.decimal or find_decimal_mark(plain.values(), delimiter)
    for role, (column, numbers) in plain.items():
        meaning = (
            "age" if role == "time" and (request.life_table or "exposure" in columns) else role
        )
        values[role], sides = read_numbers(column, numbers, decimal, meaning)
        if role not in _NUMBERS:
            column.refuse(np.isinf(values[role]), "is not finite")
        if sides.any():
            values["side"] = sides
    if dated:
        values |= _dates({role: columns[role] for role in dated}, request, notes)
    if "event" in columns:
        values["event"] = read_events(columns["event"], request, notes)
        if dated:  # no end and no event: still running
            is_blank = columns["event"].starts == columns["event"].ends
            values["event"][is_blank & np.isnat(values["end"])] = 0
    if "kind" in columns:
        values["kind"] = read_kinds(columns["kind"])
    elif "cause" in columns and "event" not in columns:
        values["event"] = events_of_causes(columns["cause"], values, request, notes)
        columns = {**columns, "event": columns["cause"]}
    if "system" in columns:
        values["system"] = read_systems(columns["system"], notes)
    groups = {}
    for role in filter(is_group_role, columns):
        groups[role], values[role] = read_groups(columns[role], notes)
    for role in ("left", "right", "end"):
        if role in columns:
            _mention_failed_lookups(columns[role], values[role], notes)

    if "weight" in columns and "weight" not in request.names and not request.life_table:
        name = quoted(columns["weight"].name)
        if np.isnan(values["weight"]).all():
            notes.append(f"column {name} is empty, so each row counts as one subject.")
            del values["weight"]
        else:
            counted = "repairs" if "system" in columns else "subjects"
            notes.append(
                f"column {name} is read as the number of {counted} in each row. If it is "
                "something else, such as a body weight, give --no-weight."
            )
    return Rows(columns, values), groups


def _mention_failed_lookups(column: Column, ends: NDArray[Any], notes: Notes) -> None:
    open_ends = column.take(np.isnan(ends))
    cells, codes = open_ends.distinct()
    is_error = np.array([cell.casefold() in NOT_AVAILABLE for cell in cells], bool)[codes]
    if is_error.any():
        notes.append(
            f"{quoted(open_ends.cell(int(is_error.argmax())))} in column {quoted(column.name)} is "
            f"read as an open end, in {row_list(open_ends.rows[is_error])}."
        )


def _dates(columns: Mapping[str, Column], request: Request, notes: Notes) -> Values:
    columns = dict(columns)
    if request.until is not None:
        columns["until"] = Column.of("--until", np.zeros(1, np.intp), [request.until])
    dates = read_dates([*columns.values()], request.date_order, notes)
    values = dict(zip(columns, dates, strict=True))
    if "until" in values:
        columns["until"].refuse(np.isnat(values["until"]), "is not a date")
        values["until"] = values["until"].repeat(values["end"].size)
    return values


def without_missing(rows: Rows, request: Request, notes: Notes) -> Rows:
    """Leave out the rows that lack a value if that was asked for, and otherwise refuse them."""
    lacks = _missing(rows.values)
    is_missing = np.logical_or.reduce(list(lacks.values()))
    if not is_missing.any():
        return rows
    first = int(is_missing.argmax())
    role = next(role for role in lacks if lacks[role][first])
    column = rows.columns[role]
    counted, cautions = row_list(column.rows[is_missing]), _cautions(rows, lacks)
    for count in lacks.keys() & {"weight", "withdrawn"} if request.life_table else ():
        # To leave out an age group would stretch the one before it.
        is_unknown = lacks[count] & ~lacks["time"]
        rows.columns[count].refuse(is_unknown, "is no count", "If there were none, write 0.")
    if request.drop_missing and not is_missing.all():
        notes.append(f"{counted} with a missing value left out. {cautions}".rstrip())
        return rows.take(~is_missing)
    what = "group" if is_group_role(role) else "event" if role == "event" else "value"
    remedy = "If they are missing by chance, --drop-missing leaves them out." * (
        not is_missing.all() and not {"system", "exposure"} & lacks.keys()
    )
    cause = f"the {what} is missing. In all, values are missing in {counted}."
    raise column.error(first, " ".join(filter(None, [cause, cautions, remedy])))


def _missing(values: Values) -> dict[str, Flags]:
    lacks = {
        role: _are_missing(role, column)
        for role, column in values.items()
        if role not in ("side", "until", "end", "right")
    }
    if "left" in lacks:
        lacks["left"] &= np.isnan(values["right"])
    if "end" in values and "event" in values:
        lacks["end"] = np.isnan(values["end"]) & (values["event"] == 1)
        lacks["event"] &= ~np.isnan(values["end"])
    return lacks


def _are_missing(role: str, values: NDArray[Any]) -> Flags:
    if is_group_role(role):
        return values < 0
    return np.asarray(values == "" if values.dtype == "O" else np.isnan(values))


def _cautions(rows: Rows, lacks: Mapping[str, Flags]) -> str:
    """Say where a gap may have a meaning, so that leaving its row out would bias the curve."""
    cautions = []
    lacks_time = next(lacks[role] for role in ("time", "left", "start") if role in lacks)
    if (
        "time" in lacks
        and "exposure" not in lacks
        and (lacks_time & (rows.values.get("event", 0) != 1)).any()
    ):
        cautions.append("A subject that has not failed needs the time when it was last seen.")
    if "event" in lacks and (is_alone := lacks["event"] & ~lacks_time).any():
        cell = quoted(rows.columns["event"].cell(int(is_alone.argmax())))
        cautions.append(
            f"If {cell} means no failure, name all the values, with --event-value and "
            "--censored-value."
        )
    if "entry" in lacks and lacks["entry"].any():
        cautions.append("A subject watched from its start needs that as its entry.")
    if "cutoff" in lacks and lacks["cutoff"].any():
        cautions.append("A subject that would have been seen at any age needs the cutoff inf.")
    return " ".join(cautions)
