"""Failures and time at risk, by band of age."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._util.exceptions import RowError
from .._util.records import Record
from .._util.typing import Floats
from . import rules
from .columns import as_array, as_floats, check_alignment, check_length, refuse_rows
from .float_noise import pooled_times, split_ties
from .store import read_only

_MOST_FAILURES = 1e15


class Exposures:
    """A validated, immutable table of failures and time at risk, by band of age.

    Bands may be uneven, come in any order and leave gaps. Rows may share a band, as for several
    years or sets of covariates, but two bands must not otherwise overlap.

    Parameters
    ----------
    left, right : array_like
        The ages at which each row's band starts and ends. The last may be open, with a `right`
        of ``inf`` or None.
    failures : array_like
        How many failed in it.
    exposure : array_like
        The time that all subjects together spent at risk in it, in the unit of the ages.

    Notes
    -----
    The failures in a band are taken as a Poisson count, whose mean is the exposure times the mean
    hazard in the band [1]_. ``data[rows]`` selects rows, as for `Lifetimes`.

    References
    ----------
    .. [1] T. R. Holford (1980). The analysis of rates and of survivorship using log-linear models.
       Biometrics 36, 299-305.

    Examples
    --------
    >>> from shapehaz import Exposures, StepHazard
    >>> data = Exposures([0, 1, 5], [1, 5, 10], failures=[2, 30, 20], exposure=[100, 300, 50])
    >>> data
    Exposures(3 bands from 0 to 10, with 52 failures in an exposure of 450)
    >>> StepHazard("increasing").fit(data).hazard([0.5, 3, 6])
    array([0.02, 0.1 , 0.4 ])
    """

    __slots__ = ("_exposure", "_failures", "_left", "_right")

    def __init__(
        self, left: ArrayLike, right: ArrayLike, *, failures: ArrayLike, exposure: ArrayLike
    ) -> None:
        check_alignment({"left": left, "right": right, "failures": failures, "exposure": exposure})
        starts, ends = rules.checked_times("left", left), as_floats("right", right)
        check_length("right", ends, "left", starts.size)
        ends[np.isnan(ends)] = np.inf
        if (ties := split_ties(pooled_times(starts, ends), ends)) is not None:
            starts, ends = ties.mended(starts), ties.mended(ends)
        refuse_rows("left", "must not be negative", starts < 0, starts)
        remedy = "The band of the age 40, in whole years, runs from 40 to 41."
        refuse_rows("right", "must be greater than left", ends <= starts, ends, remedy)
        _refuse_overlaps(starts, ends)
        self._left, self._right = starts + 0.0, ends
        self._failures = counts = _checked_amounts("failures", failures, starts.size)
        self._exposure = spent = _checked_amounts("exposure", exposure, starts.size)
        refuse_rows(
            "failures", f"must be at most {_MOST_FAILURES:g}", counts > _MOST_FAILURES, counts
        )
        remedy = "Whoever failed in a band was at risk in it for some time."
        is_bad = (counts > 0) & (spent == 0)
        refuse_rows("exposure", "must be positive where there are failures", is_bad, spent, remedy)
        if not spent.any():
            raise ValueError("exposure is 0 in every row, so nobody was ever at risk.")

    @property
    def left(self) -> Floats:
        """Where each row's band starts."""
        return read_only(self._left)

    @property
    def right(self) -> Floats:
        """Where each row's band ends."""
        return read_only(self._right)

    @property
    def failures(self) -> Floats:
        """Each row's failures."""
        return read_only(self._failures)

    @property
    def exposure(self) -> Floats:
        """Each row's time at risk."""
        return read_only(self._exposure)

    def __len__(self) -> int:
        return self._left.size

    def __getitem__(self, rows: slice | ArrayLike) -> Self:
        """Select rows by a slice, a boolean mask or an array of positions."""
        index = rows if isinstance(rows, slice) else np.atleast_1d(as_array(rows))
        return type(self)(**{name: x[index] for name, x in exposures_record(self).items()})

    def __array__(self, *args: object, **kwargs: object) -> NDArray[Any]:
        raise TypeError("Exposures is not an array. Use its left, right, failures or exposure.")

    def __repr__(self) -> str:
        return f"Exposures({describe_exposures(self)})"


def describe_exposures(data: Exposures) -> str:
    bands, failures, end = np.unique(data.left).size, data.failures.sum(), data.right.max()
    rows = f"{len(data):,} rows in " * (len(data) > bands)
    span = f"from {data.left.min():.10g} " + ("on" if end == np.inf else f"to {end:.10g}")
    return (
        f"{rows}{bands:,} band{'s' * (bands != 1)} {span}, with {failures:,.10g} "
        f"failure{'s' * int(failures != 1)} in an exposure of {data.exposure.sum():,.10g}"
    )


def exposures_record(data: Exposures) -> dict[str, Floats]:
    return {name: getattr(data, name) for name in ("left", "right", "failures", "exposure")}


def read_exposures(record: Record) -> Exposures:
    left, failures, exposure = (record.array(k, (-1,)) for k in ("left", "failures", "exposure"))
    right = record.array("right", (-1,), is_finite=False)
    return Exposures(left, right, failures=failures, exposure=exposure)


def _checked_amounts(name: str, values: ArrayLike, size: int) -> Floats:
    amounts = rules.checked_times(name, values)
    check_length(name, amounts, "left", size)
    refuse_rows(name, "must not be negative", amounts < 0, amounts)
    return amounts


def _refuse_overlaps(left: Floats, right: Floats) -> None:
    order = np.argsort(left, kind="stable")
    starts, ends = left[order], right[order]
    is_bad = np.where(starts[1:] == starts[:-1], ends[1:] != ends[:-1], starts[1:] < ends[:-1])
    for at in np.flatnonzero(is_bad)[:1]:
        raise RowError(
            "left",
            "must not start a band that overlaps another without being equal to it",
            int(order[at + 1]),
            repr(starts.item(at + 1)),
            f"Its band ends at {ends[at + 1]:.10g}, and the other runs from {starts[at]:.10g} to "
            f"{ends[at]:.10g}. Merge them into one.",
        )
