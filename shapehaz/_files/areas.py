"""What a sheet holds. Rows and columns count from 0."""

from typing import Any, NamedTuple


class Area(NamedTuple):
    rows: range
    columns: range

    @classmethod
    def at(cls, row: int, column: int, height: int = 1, width: int = 1) -> "Area":
        return cls(range(row, row + height), range(column, column + width))


class Contents(NamedTuple):
    rows: list[list[Any]]  # with "" for an empty cell
    merged: list[Area]
    uncalculated: list[Area]  # formulas whose results the file does not hold
    doubtful: list[Area]  # formulas whose result of 0 may stand for none
