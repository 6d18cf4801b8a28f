"""The rows that --where keeps, and the columns that no option uses."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from .._util.typing import Indices
from .column import Column
from .errors import FileError, Notes, listing, quoted
from .labels import matches
from .request import Request
from .roles import position_of
from .table import Table
from .value_labels import without_values


def chosen_columns(
    table: Table, positions: Sequence[int], request: Request, notes: Notes
) -> list[Column]:
    """Return some columns, with the rows and the missing values that the request says."""
    filters, gaps = (
        [(position_of(name, table.header), values) for name, values in cells]
        for cells in (request.where, request.missing_value)
    )
    wanted = list(dict.fromkeys([*positions, *(position for position, _ in filters)]))
    found = dict(zip(wanted, table.columns(wanted), strict=True))
    is_kept = np.ones(found[wanted[0]].rows.size, bool)
    for position, values in filters:
        cells, codes = found[position].distinct()
        is_kept &= matches(found[position], cells, values, "where")[codes]
    for position, values in gaps:
        if position in found:
            found[position] = without_values(found[position], values)
    columns = [found[position] for position in positions]
    if not filters:
        return columns
    rule = " and ".join(f"{listing(values)} in {quoted(table.header[p])}" for p, values in filters)
    if not is_kept.any():
        raise FileError(f"--where keeps no row, as none has {rule}.")
    notes.append(
        f"{is_kept.sum():,} of {is_kept.size:,} rows have {rule}, and are kept by --where; "
        f"{(~is_kept).sum():,} left out."
    )
    return [column.take(is_kept) for column in columns]


class Unused:
    """A table's other columns. Each is read whole only if a message needs it."""

    def __init__(self, table: Table, used: Collection[int]) -> None:
        self.table = table
        self.positions = {
            name: position
            for position, name in enumerate(table.header)
            if name and position not in used
        }
        # The first cells of each that are not blank.
        self.cells = {
            name: list(filter(None, table.first_cells(position)))
            for name, position in self.positions.items()
        }

    def read(self, names: Iterable[str], rows: Indices) -> list[Column]:
        """Return some rows of those columns that can be read."""
        if not (positions := [self.positions[name] for name in names]):
            return []
        try:
            columns = self.table.columns(positions)
        except FileError:
            return []
        index = columns[0].rows.searchsorted(rows)
        return [column.take(index) for column in columns]
