"""The rows that are being read: their cells and their values."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .column import Column

Values = dict[str, NDArray[Any]]


class Rows(NamedTuple):
    """By role. The values also have "side", for times that are bounds, and "close" for dates."""

    columns: Mapping[str, Column]
    values: Values

    def take(self, index: NDArray[Any]) -> "Rows":
        return Rows(
            {role: column.take(index) for role, column in self.columns.items()},
            {role: values[index] for role, values in self.values.items()},
        )
