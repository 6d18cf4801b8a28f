"""From a file to one sample for each group."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .._util.exceptions import RowError
from .causes import read_causes
from .column import Column
from .counts import exposures_of, histories_of
from .errors import FileError, Notes, quoted
from .forms import lifetimes_of, with_counts_apart
from .groups import combined_labels, members_of
from .request import Request, covariate_role, stratum_role
from .roles import find_roles
from .sources import Source, open_table
from .status import check_groups
from .unused import check_columns
from .values import Rows, read_values, without_missing
from .workbooks import WorkbookTable

# The roles whose columns may lie behind each argument of `Lifetimes`, the likeliest first.
_ROLES_OF = {
    "weights": ("weight", "tested"),
    "deaths": ("weight",),
    "failures": ("failed",),
    "age": ("time",),
    "observed_from": ("entry",),
    "time": ("time", "end", "left"),
    "left": ("left", "time", "end"),
    "right": ("right", "time", "end"),
}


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
    positions = find_roles(table.header, request)
    check_columns(table, positions, request, notes)
    columns = dict(zip(positions, table.columns(list(positions.values())), strict=True))
    if isinstance(table, WorkbookTable):
        table.check(positions, columns, request)
    rows, groups = read_values(columns, table.delimiter, request, notes)
    check_groups(rows.columns, rows.values, groups, notes)
    rows = without_missing(rows, request, notes)
    if "cause" in columns:
        rows.values["cause"] = read_causes(rows.columns, rows.values, notes)
    if "tested" in columns:
        rows = with_counts_apart(rows)
    unused = tuple(n for p, n in enumerate(table.header) if n and p not in positions.values())
    if not groups:
        return {None: _sample(rows, request, notes)._replace(unused=unused)}
    members = members_of([(names, rows.values[role]) for role, names in groups.items()])
    return {
        name: _sample(rows.take(index), request, notes)._replace(unused=unused)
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
    for role in _ROLES_OF.get(error.argument, (error.argument,)):
        if column := columns.get(role):
            cause = f"{error.argument} {error.rule}, but is {quoted(column.cell(error.row))}."
            remedy = error.remedy
            if error.argument == "age":
                remedy = "If the file holds several tables, part them with --by."
            return column.error(error.row, f"{cause} {remedy}".rstrip())
    return FileError(str(error))
