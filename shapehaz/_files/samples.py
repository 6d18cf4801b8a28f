"""From a file to one sample for each group."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .._util.exceptions import RowError, silenced
from .._util.progress import count_step
from .causes import read_causes
from .column import Column
from .counts import exposures_of, histories_of
from .errors import Advice, FileError, Notes, Placeholder, Suggestion, merged, quoted
from .follow_up import with_ends
from .forms import lifetimes_of, with_counts_apart
from .groups import combined_labels, members_of
from .guesses import guess
from .marks import MISSING
from .missing import DROP_NEGATIVE, without_missing, without_negative
from .request import Request, as_texts, covariate_role, stratum_role
from .roles import Unsettled, find_roles, position_of
from .rows import Rows
from .second_times import check_other_times
from .selection import Unused, chosen_columns
from .sentinels import check_sentinels
from .shipments import read_charts
from .sources import Source, open_table
from .status import check_groups
from .subjects import check_repeats, one_row_each
from .table import Table
from .unused import check_columns
from .values import read_values

# The roles whose columns may lie behind each argument of `Lifetimes`, the likeliest first.
_ROLES_OF = {
    "weights": ("weight", "tested"),
    "deaths": ("weight",),
    "failures": ("failed",),
    "age": ("time",),
    "observed_from": ("entry",),
    "end": ("end", "until"),
    "time": ("time", "end", "left"),
    "left": ("left", "time", "end"),
    "right": ("right", "time", "end"),
}
_MOST_TRIALS = 6


class Sample(NamedTuple):
    """A group's data, and where they stand in the file."""

    data: Any  # Lifetimes, unless the request is for counts
    columns: Mapping[str, Column] = {}
    covariates: Mapping[str, NDArray[Any]] = {}
    unused: tuple[str, ...] = ()  # the names of the file's other columns
    causes: NDArray[Any] | None = None  # "" for a censored row
    strata: NDArray[Any] | None = None  # labels, which join those of several columns
    cluster: NDArray[Any] | None = None  # labels

    def explain(self, error: RowError) -> FileError:
        return _explain(error, self.columns)


def read_samples(source: Source, request: Request, notes: Notes) -> dict[str | None, Sample]:
    """Return the samples by group, in the order of their first rows."""
    request.check()
    table = open_table(source, request, notes)
    count_step()
    request = table.completed(request, notes)
    if request.shipments:
        return {name: Sample(data) for name, data in read_charts(table, request, notes).items()}
    try:
        return _samples(table, request, notes)
    except Unsettled as error:
        place = f"row {table.header_line}: " * (table.header_line > 0)
        fault = FileError(place * str(error).startswith("no column") + str(error))
        raise fault.suggesting(**_tried(table, request, guess(table, request))) from None
    except FileError as error:
        if error.suggestion and "drop_missing" not in error.suggestion:
            raise error.suggesting(**_tried(table, request, error.suggestion)) from None
        raise


def _tried(table: Table, request: Request, suggestion: Suggestion) -> Suggestion:
    """Read with a suggestion, and add what that reading asks for, so that the whole one works."""
    for _ in range(_MOST_TRIALS):
        values = [
            x
            for value in suggestion.values()
            for x in (value if isinstance(value, list) else [value])
        ]
        if not suggestion or any(isinstance(value, Placeholder) for value in values):
            break
        notes: Notes = []
        try:
            with silenced():
                (trial := Request.of(merged(request.arguments(), suggestion))).check()
                _samples(table, trial, notes)
            more = {}
        except FileError as error:
            more = error.suggestion or {}
        except ValueError:
            break
        # Advice on which rows to read comes first, as it may leave nothing to mend.
        more = next((x.suggestion for x in notes if isinstance(x, Advice) and x.suggestion), more)
        if suggestion == (suggestion := merged(suggestion, more)):
            break
    return suggestion


def _samples(table: Table, request: Request, notes: Notes) -> dict[str | None, Sample]:
    positions = find_roles(table.header, request)
    filters = [position_of(name, table.header) for name, _ in request.where]
    unused = Unused(table, [*positions.values(), *filters])
    check_columns(table, positions, unused.cells, request, notes)
    wanted = [
        *positions.values(),
        *(position_of(x, table.header) for x in as_texts(request.one_row_per)),
    ]
    found = chosen_columns(table, wanted, request, notes)
    count_step()
    columns = dict(zip(positions, found, strict=False))
    table.check(positions, columns, request)
    if request.one_row_per:
        columns = dict(one_row_each(Rows(columns, {}), found[-1], notes).columns)
    rows, groups = read_values(columns, table.delimiter, request, notes)
    count_step()
    check_groups(rows.columns, rows.values, groups, notes)
    check_repeats(rows, unused, request, notes)
    check_sentinels(rows, request, notes)
    check_other_times(rows, unused, request, notes)
    rows = with_ends(without_missing(rows, unused, request, notes), notes)
    rows = without_negative(rows, request, notes)
    if "cause" in columns:
        rows.values["cause"] = read_causes(rows.columns, rows.values, notes)
    if "tested" in columns:
        rows = with_counts_apart(rows)
    names = tuple(unused.cells)
    if not groups:
        return {None: _sample(rows, request, notes)._replace(unused=names)}
    members = members_of([(labels, rows.values[role]) for role, labels in groups.items()])
    return {
        name: _sample(rows.take(index), request, notes)._replace(unused=names)
        for name, index in members.items()
    }


def _sample(rows: Rows, request: Request, notes: Notes) -> Sample:
    covariates = {name: rows.values[covariate_role(name)] for name in request.covariates}
    try:
        if "exposure" in rows.values:
            return Sample(exposures_of(rows.columns, rows.values, notes), rows.columns, covariates)
        if "system" in rows.values:
            return Sample(histories_of(rows.columns, rows.values), rows.columns)
        data = lifetimes_of(rows, request, notes)
    except RowError as error:
        raise _explain(error, rows.columns) from error
    strata = [rows.values[stratum_role(name)] for name in request.strata]
    return Sample(
        data,
        rows.columns,
        covariates,
        causes=rows.values.get("cause"),
        strata=combined_labels(strata) if strata else None,
        cluster=rows.values.get("cluster"),
    )


def _explain(error: RowError, columns: Mapping[str, Column]) -> FileError:
    roles = _ROLES_OF.get(error.argument, (error.argument,))
    behind = [x for role in roles for name, x in columns.items() if name.split()[0] == role]
    if not behind:
        return FileError(str(error))
    column = next((x for x in behind if x.cell(error.row).casefold() not in MISSING), behind[0])
    cause = f"{error.argument} {error.rule}, but is {quoted(column.cell(error.row))}."
    remedy = error.remedy
    if error.argument == "age":
        remedy = "If the file holds several tables, separate them with --by."
    elif error.rule.endswith(("negative for a hazard", "earlier than start")):
        remedy = DROP_NEGATIVE
    return column.error(error.row, f"{cause} {remedy}".rstrip())
