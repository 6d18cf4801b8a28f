"""A warranty chart of sales and returns, as rows of intervals."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._util.exceptions import CellError, DataWarning, warn
from .._util.options import check_choice, check_positive
from .._util.typing import Flags, Floats, Indices
from .columns import as_array, as_floats, check_alignment, refuse_rows
from .rules import checked_times

_ROUNDING = 1e-12  # by which fractional returns may add up to more than the sales


class _Chart(NamedTuple):
    cells: Floats  # NaN where blank
    labels: tuple[Sequence[Any], Sequence[Any]]  # of the rows and of the columns

    @classmethod
    def read(cls, returns: Any) -> Self:
        if isinstance(returns, np.ma.MaskedArray):
            returns = np.ma.filled(returns.astype(float), np.nan)
        lines = returns if isinstance(returns, list | tuple) else as_array(returns)
        if not np.iterable(lines) or not all(np.ndim(line) == 1 for line in lines):
            raise ValueError("returns must be a table, with a row for each period of sale.")
        rows = [_as_counts(index, line) for index, line in enumerate(lines)]
        cells = np.full((len(rows), max(map(len, rows), default=0) or 1), np.nan)
        for cell, row in zip(cells, rows, strict=True):
            cell[: row.size] = row
        if _is_labelled(returns):
            return cls(cells, (returns.index.tolist(), returns.columns.tolist()))
        return cls(cells, (range(len(rows)), range(cells.shape[1])))

    def refuse(self, is_bad: Flags, complaint: str, sums: Floats | None = None) -> None:
        """Raise for the first bad cell. `complaint` is filled in with its and its row's values."""
        for row, column in np.argwhere(is_bad)[:1].tolist():
            values = [self.cells[row, column], *(() if sums is None else sums[:, row, column])]
            words = complaint.format(*(f"{value:,.10g}" for value in values))
            raise CellError(
                row, column, words, f"The cell of returns in {self._name(row, column)}"
            )

    def starts(self, layout: str | None, is_sold: Flags) -> Indices:
        """Return the column of each row's first period."""
        is_blank, rows = np.isnan(self.cells), np.arange(len(self.cells))
        is_filled = ~is_blank.all(axis=1)
        # The chart may open with columns from before the first return could come.
        calendar = rows + max((is_blank.argmin(axis=1) - rows)[is_filled][:1].sum(), 0)
        if layout is None:
            columns, counts = np.arange(self.cells.shape[1]), np.nan_to_num(self.cells)
            if (is_blank[:, 0] & is_filled & is_sold).any():
                return calendar
            if is_blank[is_sold].any():
                return 0 * rows
            is_early = columns < calendar[:, None]
            if not counts[is_early].any():
                return calendar
            if not counts[columns[::-1] < rows[:, None]].any():
                raise ValueError(
                    "The zeros at the ends of the rows of returns may stand for periods that have "
                    "not yet come. If so, leave them out or blank. If every row was observed for "
                    "all its columns, pass layout='age'."
                )
            self._warn_of_triangle(is_early & is_sold[:, None], ~is_early & is_sold[:, None])
        return calendar if layout == "calendar" else 0 * rows

    def _warn_of_triangle(self, is_early: Flags, is_late: Flags) -> None:
        """One stray return among the zeros before the sales would turn the dates into ages."""
        has_returns = self.cells > 0
        early, late = (has_returns[x].sum() / max(x.sum(), 1) for x in (is_early, is_late))
        if 0 < early < late / 3:
            row, column = np.argwhere(has_returns & is_early)[0].tolist()
            warn(
                "The columns of returns are read as ages, and every row as observed for all of "
                "them. But the zeros at the rows' starts suggest dates, and then the return in "
                f"{self._name(row, column)} lies before its sale. Correct it, or if they are "
                "ages pass layout='age'.",
                DataWarning,
            )

    def warn_of_totals(self) -> None:
        """Sums that were left in would count every return twice."""
        counts = np.nan_to_num(self.cells)
        others = counts[:, :-1]
        is_telling = (np.count_nonzero(others, axis=1) > 1).sum() > 1  # else it may be chance
        if is_telling and np.array_equal(counts[:, -1], others.sum(axis=1)):
            warn(
                f"Column {self.labels[1][-1]!r} of returns has the sum of each row's other cells, "
                "but is read as one more period. If it is a total, leave it out.",
                DataWarning,
            )

    def _name(self, row: int, column: int) -> str:
        return f"row {self.labels[0][row]!r}, column {self.labels[1][column]!r}"


def shipment_rows(
    shipped: ArrayLike, returns: object, layout: str | None, first_period: float
) -> tuple[Floats, Floats, Floats]:
    """Return the left ends, the right ends and the weights: the returns by age, then the rest."""
    if layout is not None:
        check_choice("layout", layout, ("calendar", "age"))
    first_period = check_positive("first_period", first_period)
    chart, sales = _Chart.read(returns), _checked_sales(shipped, returns)
    cells, is_blank = chart.cells, np.isnan(chart.cells)
    if len(cells) != sales.size:
        raise ValueError(
            f"returns must have a row for each period of sale, but has {len(cells)} where "
            f"shipped has {sales.size}."
        )
    chart.refuse((cells < 0) | np.isinf(cells), "must be a count, but is {}.")
    chart.warn_of_totals()

    ages = np.arange(cells.shape[1]) - chart.starts(layout, sales > 0)[:, None]
    counts = np.where(is_blank, 0, cells)
    chart.refuse((ages < 0) & (counts > 0), "is {}, but lies before its row's period of sale.")
    observed = _periods_observed(is_blank, ages)
    chart.refuse(
        is_blank & (ages >= 0) & (ages < observed[:, None]) & (sales > 0)[:, None],
        "is blank, but its row goes on. Write 0 for a period with no returns, and give every "
        "period of sale a row.",
    )
    totals = np.array(np.broadcast_arrays(counts.cumsum(axis=1), sales[:, None]))
    chart.refuse(
        totals[0] > totals[1] * (1 + _ROUNDING),
        "is {}, which makes {} returned of only {} shipped.",
        totals,
    )
    warn_of_short_rows(is_blank, ages, sales > 0, chart.labels[0])

    edges = np.append(0, first_period + np.arange(observed.max()))
    failed = np.bincount(ages[counts > 0], counts[counts > 0], edges.size - 1)
    running = np.bincount(observed, np.maximum(sales - counts.sum(axis=1), 0), edges.size)
    left, weights = np.append(edges[:-1], edges), np.append(failed, running).astype(float)
    right = np.append(edges[1:], np.full(edges.size, np.inf))
    return left[weights > 0], right[weights > 0], weights[weights > 0]


def _as_counts(row: int, line: object) -> Floats:
    try:
        return as_floats("returns", line)
    except TypeError as error:  # whose "row" is a place in this line
        raise TypeError(str(error).replace("but row", f"but row {row}, column", 1)) from None


def _is_labelled(returns: Any) -> bool:
    return hasattr(returns, "iloc") and returns.ndim == 2 and returns.shape[1] > 0


def _checked_sales(shipped: ArrayLike, returns: Any) -> Floats:
    if _is_labelled(returns):
        check_alignment({"shipped": shipped, "returns": returns.iloc[:, 0]})
    sales = checked_times("shipped", shipped)
    refuse_rows("shipped", "must not be negative", sales < 0, sales)
    if not sales.any():
        raise ValueError("shipped is 0 in every row, so there is nothing to fit.")
    return sales


def _periods_observed(is_blank: Flags, ages: Indices) -> Indices:
    return np.asarray(np.where(is_blank, 0, ages + 1).max(axis=1, initial=0))


def warn_of_short_rows(
    is_blank: Flags, ages: Indices, is_sold: Flags, labels: Sequence[Any]
) -> None:
    """A pivot table leaves a cell blank where it has no returns, also at the end of a row."""
    observed, rows = _periods_observed(is_blank, ages)[is_sold], np.flatnonzero(is_sold).tolist()
    # With dates, a row could have been observed up to the last one that any row has.
    is_unseen = np.asarray(is_blank.all(axis=0))
    possible = _periods_observed(is_unseen, ages)[is_sold] * np.any(ages < 0)
    before, after = (np.maximum.accumulate(x) for x in (observed, observed[::-1]))
    for row in np.flatnonzero(observed < np.minimum(before, np.maximum(after[::-1], possible)))[
        :1
    ]:
        warn(
            f"Row {labels[rows[row]]!r} of returns ends sooner than the other rows suggest, so "
            f"its units count as observed for only {observed[row]} periods. If its blanks mean no "
            "returns, write 0 there.",
            DataWarning,
        )
