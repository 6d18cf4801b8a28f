"""From the cells of the columns that are used to their values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .causes import events_of_causes
from .column import Column, row_list
from .counts import read_systems
from .covariates import holds_numbers, read_labels, read_levels
from .errors import Advice, FileError, Notes, quoted
from .follow_up import read_follow_up, settle_silent_rows
from .groups import read_groups
from .labels import read_events, read_kinds
from .marks import NOT_AVAILABLE
from .numbers import find_decimal_mark, read_numbers
from .request import Request, covariate_role, is_group_role, stratum_role, time_role
from .rows import Rows, Values
from .second_times import join_times
from .units import in_unit, is_duration, without_signs, without_units
from .value_labels import for_role

_AGES = ("time", "entry", "left", "right", "cutoff")
_COUNTS = ("weight", "failed", "tested", "withdrawn", "exposure")
_DATES = ("start", "end", "entry", "cutoff", "until")


def read_values(
    columns: Mapping[str, Column], delimiter: str, request: Request, notes: Notes
) -> tuple[Rows, dict[str, list[str]]]:
    """Return the rows, with NaN or NaT for what is missing, and any groups' names by role."""
    if request.unit and "start" not in columns and not any(map(is_duration, columns.values())):
        raise FileError("--unit needs --start, or a column of durations.")
    columns = {
        role: in_unit(for_role(column, role, request, notes), request.unit, notes)
        for role, column in columns.items()
    }
    dated = {role: columns[role] for role in _DATES if role in columns and "start" in columns}
    values = _read_quantities(
        {role: column for role, column in columns.items() if role not in dated},
        delimiter,
        request,
        notes,
    )
    if dated:
        values |= read_follow_up(dated, request, notes)
    if "event" in columns:
        values["event"] = read_events(columns["event"], request, notes)
        if dated:
            settle_silent_rows(columns["event"], values, request, notes)
    if "kind" in columns:
        values["kind"] = read_kinds(columns["kind"])
    elif "cause" in columns and "event" not in columns:
        values["event"] = events_of_causes(columns["cause"], values, request, notes)
        columns["event"] = columns["cause"]
    if request.other_times:
        join_times(columns, values, list(map(time_role, request.other_times)), notes)
    if "system" in columns:
        values["system"] = read_systems(columns["system"], notes)
    for role in ("cluster", *map(stratum_role, request.strata)):
        if role in columns:
            values[role] = read_labels(columns[role], notes)
    groups = {}
    for role in filter(is_group_role, columns):
        groups[role], values[role] = read_groups(columns[role], notes)
    for role in ("left", "right", "end"):
        if role in columns:
            _mention_failed_lookups(columns[role], values[role], notes)
    if "weight" in columns and "weight" not in request.names and not request.life_table:
        _mention_weights(columns, values, notes)
    return Rows(columns, values), groups


def _read_quantities(
    columns: Mapping[str, Column], delimiter: str, request: Request, notes: Notes
) -> Values:
    """Read the times, the counts and the covariates, whose numbers share one decimal mark."""
    values: Values = {}
    has_ranges = request.life_table or "exposure" in columns
    ages = [role for role in (*_AGES, *map(time_role, request.other_times)) if role in columns]
    numeric = {role: columns[role] for role in (*ages, *_COUNTS) if role in columns}
    plain = {role: column.plain_numbers(".") for role, column in numeric.items()}
    if not has_ranges:
        for role, column in without_units({role: numeric[role] for role in ages}, plain).items():
            numeric[role], plain[role] = column, column.plain_numbers(".")
    for name in request.covariates:
        column = columns[role := covariate_role(name)]
        if name not in request.categorical and not column.is_categorical:
            numbers = column.plain_numbers(".")
            bare = without_signs(column, numbers)
            numbers = numbers if bare is column else bare.plain_numbers(".")
            if holds_numbers(bare, numbers):
                numeric[role], plain[role] = bare, numbers
                continue
        values[role] = read_levels(column, notes)
    pairs = [(numeric[role], plain[role]) for role in numeric]
    decimal = request.decimal or find_decimal_mark(pairs, delimiter)
    for role, column in numeric.items():
        meaning = "age" if role == "time" and has_ranges else role
        values[role], sides = read_numbers(column, plain[role], decimal, meaning)
        if role not in (*ages, *_COUNTS):
            column.refuse(np.isinf(values[role]), "is not finite")
        if sides is not None:
            values["side"] = sides
    return values


def _mention_weights(columns: Mapping[str, Column], values: Values, notes: Notes) -> None:
    name = quoted(columns["weight"].name)
    if np.isnan(values["weight"]).all():
        notes.append(f"column {name} is empty, so each row counts as one subject.")
        del values["weight"]
    else:
        counted = "repairs" if "system" in columns else "subjects"
        note = (
            f"column {name} is read as the number of {counted} in each row. If it is something "
            "else, such as a body weight, give --no-weight. Naming it with --weight "
            "silences this."
        )
        # Among many counts some are small.
        is_body = values["weight"].size > 20 and np.nanmin(values["weight"]) > 5
        notes.append(Advice(note, no_weight=True) if is_body else note)


def _mention_failed_lookups(column: Column, ends: NDArray[Any], notes: Notes) -> None:
    open_ends = column.take(np.flatnonzero(np.isnan(ends)))
    cells, codes = open_ends.distinct()
    is_error = np.array([cell.casefold() in NOT_AVAILABLE for cell in cells], bool)[codes]
    if is_error.any():
        notes.append(
            f"{quoted(open_ends.cell(int(is_error.argmax())))} in column {quoted(column.name)} is "
            f"read as an open end, in {row_list(open_ends.rows[is_error])}."
        )
