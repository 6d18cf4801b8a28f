"""The cause of each failure, as a column of the row store."""

from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import numpy as np

from .._util.records import Record
from .._util.typing import Indices
from .columns import as_column, check_length, refuse_rows
from .covariates import Labels, label_of
from .lifetimes import Lifetimes, column_of, given_weights, has_failed, with_columns

MOST_CAUSES = 100
CENSORED = -1

Cause = str | int | float


class Causes(NamedTuple):
    """The causes in their order, each as the user gave it. A row's code is its place here."""

    values: tuple[Cause, ...]

    @classmethod
    def read(cls, data: Lifetimes, cause: Any) -> tuple[Self, Lifetimes]:
        """Return the causes that some subject failed of, and the data with their codes."""
        levels, codes = Labels.of("cause", cause)
        check_length("cause", codes, "time", len(data))
        is_failure = has_failed(data)
        if (weights := given_weights(data)) is not None:
            is_failure = is_failure & (weights > 0)
        refuse_rows(
            "cause",
            "must have a value for each failure",
            is_failure & (codes < 0),
            np.broadcast_to("missing", codes.shape),
            "If that subject was censored, say so in event. If its cause is not known, label it "
            "'unknown', which then counts as a cause of its own.",
        )
        codes = np.where(is_failure, codes, CENSORED)
        (used,) = np.nonzero(np.bincount(codes + 1)[1:])
        if not used.size:
            raise ValueError("No subject failed, so there are no causes to tell apart.")
        if used.size > MOST_CAUSES:
            raise ValueError(
                f"cause has {used.size:,} different labels, and at most {MOST_CAUSES} are "
                "allowed. Put the rare ones together, as 'other'."
            )
        examples = cause if isinstance(cause, list | tuple) else as_column("cause", cause)
        values = tuple(_plain(examples[np.argmax(codes == code)], levels[code]) for code in used)
        places = np.full(len(levels) + 1, CENSORED, np.int8)
        places[used] = np.arange(used.size)
        return cls(values), with_columns(data, cause=places[codes])

    @classmethod
    def from_record(cls, record: Record, data: Lifetimes) -> tuple[Self, Lifetimes]:
        causes, codes = cls(tuple(record.labels("values"))), record.array("codes", (len(data),))
        count = len(set(causes.labels()))
        record.require("values", 0 < count == len(causes.values) <= MOST_CAUSES, "be few causes")
        is_sound = np.where(has_failed(data), np.isin(codes, range(count)), codes == CENSORED)
        record.require(
            "codes", is_sound.all(), "give a cause to each failure, and to no other row"
        )
        return causes, with_columns(data, cause=codes.astype(np.int8))

    def record(self, data: Lifetimes) -> dict[str, Any]:
        return {"values": self.values, "codes": cause_codes(data)}

    def labels(self) -> list[str]:
        return list(map(label_of, self.values))

    def code_of(self, cause: object, name: str = "cause") -> int:
        if (label := label_of(cause)) not in (labels := self.labels()):
            known = ", ".join(map(repr, self.values))
            raise ValueError(f"{name} must be one of {known}, not {cause!r}.")
        return labels.index(label)


def cause_codes(data: Lifetimes) -> Indices:
    return column_of(data, "cause")


def _plain(example: object, label: str) -> Cause:
    """Keep a number as one, so that `causes_` compares equal to the user's own codes."""
    if isinstance(example, Real) and label == label_of(example) and not isinstance(example, bool):
        return int(example) if isinstance(example, Integral) else float(example)
    return label
