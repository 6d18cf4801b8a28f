"""The repairs of several systems, and the end of each system's record."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.tables import sort_with_order
from .._util.exceptions import RowError
from .._util.records import Record
from .._util.typing import Flags, Floats, Indices
from . import rules
from .columns import as_array, as_flags, as_floats, check_alignment, check_length, refuse_rows
from .covariates import Labels
from .float_noise import split_ties
from .store import read_only

_GREATEST_WEIGHT = 1e50


class Histories:
    """A validated, immutable record of systems that are repaired (recurrent events).

    Each system is observed from age 0. It has a row for each repair, and one for the end of its
    record. The rows may come in any order, and several repairs may share an age.

    Parameters
    ----------
    system : array_like
        The name or number of each row's system.
    time : array_like
        The system's age.
    event : array_like
        1 or True for a repair, and 0 or False for the end of the record.
    weights : array_like, optional
        How many repairs a row stands for, or what they cost. That of an end must be 0 or 1.

    References
    ----------
    .. [1] J. F. Lawless and C. Nadeau (1995). Some simple robust methods for the analysis of
       recurrent events. Technometrics 37, 158-168.

    Examples
    --------
    >>> from shapehaz import Histories
    >>> Histories(["a", "a", "a", "b"], [40, 40, 90, 70], [1, 1, 0, 0])
    Histories(2 systems, with 2 repairs)
    """

    __slots__ = ("_codes", "_ends", "_event", "_names", "_order", "_time", "_weights")

    def __init__(
        self,
        system: ArrayLike,
        time: ArrayLike,
        event: ArrayLike,
        *,
        weights: ArrayLike | None = None,
    ) -> None:
        check_alignment({"system": system, "time": time, "event": event, "weights": weights})
        times = rules.checked_times("time", time)
        refuse_rows("time", "must not be negative", times < 0, times, "It is a system's age.")
        self._event = as_flags("event", event)
        check_length("event", self._event, "time", times.size)
        self._weights = None if weights is None else _checked_weights(weights, self._event)
        self._names, self._codes = _coded(system, times.size)
        ordered, self._order = sort_with_order(times)
        ties = split_ties(ordered, times)
        self._time = times if ties is None else ties.mended(times)
        self._ends = self._checked_ends()

    @property
    def system(self) -> NDArray[Any]:
        """Each row's system: an integer if all were, and otherwise text."""
        return read_only(self._names[self._codes])

    @property
    def time(self) -> Floats:
        """Each row's age."""
        return read_only(self._time)

    @property
    def event(self) -> Flags:
        """Whether each row is a repair."""
        return read_only(self._event)

    @property
    def weights(self) -> Floats:
        """The repairs that each row counts, which for an end is 0."""
        return read_only(self._event.astype(float) if self._weights is None else self._weights)

    def __len__(self) -> int:
        return self._time.size

    def __getitem__(self, rows: slice | ArrayLike) -> Self:
        """Select rows by a slice, a boolean mask or positions. Each system must keep its end."""
        index = rows if isinstance(rows, slice) else np.atleast_1d(as_array(rows))
        columns = self.system[index], self._time[index], self._event[index]
        return type(self)(*columns, weights=self.weights[index])

    def __array__(self, *args: object, **kwargs: object) -> NDArray[Any]:
        raise TypeError("Histories is not an array. Use its system, time, event or weights.")

    def __repr__(self) -> str:
        return f"Histories({describe_histories(self)})"

    def _checked_ends(self) -> Floats:
        codes, time = self._codes, self._time

        def refuse(rule: str, is_bad: Flags, values: NDArray[Any], remedy: str) -> None:
            if is_bad.any():
                row = int(is_bad.argmax())
                name = "time" if values is time else "event"
                rule = rule.format(f"system {self._names.item(codes[row])!r}")
                raise RowError(name, rule, row, repr(values.item(row)), remedy)

        (rows,) = np.nonzero(~self._event)
        counts = np.bincount(codes[rows], minlength=self._names.size)
        if (counts != 1).any():
            flags = self._event.astype(int)
            remedy = "Add a row with the age at which it was last seen."
            refuse("must be 0 in one row of {}, to end it", counts[codes] == 0, flags, remedy)
            is_again = (counts[codes] > 1) & ~self._event
            remedy = "A record ends once. If two systems share this name, tell them apart."
            refuse("must be 0 in only one row of {}", is_again, flags, remedy)
        ends = np.empty(counts.size)
        ends[codes[rows]] = time[rows]
        remedy = "All times are ages, not gaps between repairs."
        refuse("must not be after the end of the record of {}", time > ends[codes], time, remedy)
        return ends


def record_ends(data: Histories) -> Floats:
    """Return the age at which each system was last seen."""
    return data._ends


def system_codes(data: Histories) -> Indices:
    """Return each row's place among the `record_ends`."""
    return data._codes


def repairs_in_order(data: Histories) -> tuple[Floats, Indices, Floats]:
    """Return the age, the system and the weight of each repair, in the order of the ages."""
    is_repair = data._event if data._weights is None else data._weights > 0
    rows = data._order[is_repair[data._order]]
    weight = np.ones(rows.size) if data._weights is None else data._weights[rows]
    return data._time[rows], data._codes[rows], weight


def describe_histories(data: Histories) -> str:
    systems, repairs = data._ends.size, data.weights.sum()
    return (
        f"{systems:,} system{'s' * (systems != 1)}, "
        f"with {repairs:,.10g} repair{'s' * int(repairs != 1)}"
    )


def histories_record(data: Histories) -> dict[str, Any]:
    """The systems are numbered, since no answer depends on their names."""
    columns = {"system": data._codes, "time": data._time, "event": data._event.astype(int)}
    return columns | {"weights": data._weights}


def read_histories(record: Record) -> Histories:
    system, time, event = (record.array(key, (-1,), 0) for key in ("system", "time", "event"))
    record.require("system", ((system % 1 == 0) & (system < 2**53)).all(), "hold whole numbers")
    weights = record.array("weights", (-1,), 0) if record.has("weights") else None
    return Histories(system.astype(np.int64), time, event, weights=weights)


def _checked_weights(values: ArrayLike, event: Flags) -> Floats:
    weights = as_floats("weights", values)
    check_length("weights", weights, "time", event.size)
    is_bad = ~((weights >= 0) & (weights <= _GREATEST_WEIGHT))
    refuse_rows("weights", f"must lie between 0 and {_GREATEST_WEIGHT}", is_bad, weights)
    remedy = "A weight counts repairs, not systems. Give each system its own rows."
    is_bad = ~event & (weights != 0) & (weights != 1)
    refuse_rows("weights", "must be 0 or 1 at the end of a record", is_bad, weights, remedy)
    return weights * event


def _coded(system: Any, size: int) -> tuple[NDArray[Any], Indices]:
    """Return the distinct systems, and each row's place among them."""
    is_plain = not isinstance(system, Labels | list | tuple | np.ma.MaskedArray)
    numbers = as_array(system) if is_plain else np.empty(0)
    if numbers.dtype.kind not in "iu" or numbers.ndim != 1:
        levels, codes = Labels.of("system", system).among("system", np.ones(size, bool))
        are_whole = isinstance(system, list | tuple) and {*map(type, system)} == {int}
        return np.array(list(map(int, levels)) if are_whole else levels), codes
    check_length("system", numbers, "time", size)
    if (least := numbers.min()) < 0 or numbers.max() - least > 4 * size:
        return np.unique(numbers, return_inverse=True)
    offsets = (numbers - least).astype(np.intp, copy=False)  # which spares a sort
    is_used = np.bincount(offsets) > 0
    codes = offsets if is_used.all() else (np.cumsum(is_used) - 1)[offsets]
    return np.flatnonzero(is_used).astype(numbers.dtype) + least, codes
