"""The cause of each failure, as a column of the row store."""

from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import numpy as np

from .._util.exceptions import DataWarning, warn
from .._util.records import Record
from .._util.typing import Indices
from .columns import as_column, check_length, refuse_rows
from .covariates import Labels, label_of
from .lifetimes import Lifetimes, column_of, has_failed, with_columns
from .samples import are_observed
from .words import may_mean_censored, means_running

MOST_CAUSES = 100
CENSORED = -1
_MISSING = frozenset({"", "nan", "<na>", "n/a", "null"})  # as a missing value turns into text

Cause = str | int | float


class Causes(NamedTuple):
    """The causes in their order, each as the user gave it. A row's code is its place here."""

    values: tuple[Cause, ...]

    @classmethod
    def read(cls, data: Lifetimes, cause: Any) -> tuple[Self, Lifetimes]:
        """Return the causes that some subject failed of, and the data with their codes."""
        levels, codes = Labels.of("cause", cause)
        check_length("cause", codes, "time", len(data))
        is_named = np.array([x.strip().casefold() not in _MISSING for x in levels] + [False])
        codes = np.where(is_named[codes], codes, -1)
        is_failure = has_failed(data) & are_observed(data, quiet=True)
        refuse_rows(
            "cause",
            "must have a value for each failure",
            is_failure & (codes < 0),
            np.broadcast_to("missing", codes.shape),
            "If that subject was censored, say so in event. If its cause is not known, label it "
            "'unknown', which then counts as a cause of its own.",
        )
        of_censored = np.bincount(codes[~has_failed(data)] + 1, minlength=len(levels) + 1) > 0
        codes = np.where(is_failure, codes, CENSORED)
        (used,) = np.nonzero(np.bincount(codes + 1)[1:])
        if not used.size:
            raise ValueError("No subject failed, so there are no causes to tell apart.")
        if used.size > MOST_CAUSES:
            raise ValueError(
                f"cause has {used.size:,} different labels, and at most {MOST_CAUSES} are "
                "allowed. Put the rare ones together, as 'other'."
            )
        censored = [x for x, is_seen in zip(["", *levels], of_censored, strict=True) if is_seen]
        _warn_of_doubtful_labels([levels[code] for code in used], censored)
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


def _warn_of_doubtful_labels(failed: list[str], censored: list[str]) -> None:
    """These are the labels of the failures, and of the censored rows."""
    if not censored and (running := list(filter(means_running, failed))):
        warn(
            f"Every row counts as a failure, and {running[0]!r} as a cause. If it means no "
            "failure, pass an event that is False on those rows.",
            DataWarning,
        )
    lost = [label for label in censored if label not in failed and not may_mean_censored(label)]
    if lost and len(censored) > 1:
        warn(
            f"Rows with the cause {lost[0]!r} are censored. If they failed of it, the incidences "
            "overstate the share that fails: event must be 1 for a failure of any cause.",
            DataWarning,
        )
    for label in failed:
        if twins := [x for x in failed if x != label and x.split() == label.split()]:
            warn(f"{label!r} and {twins[0]!r} count as different causes.", DataWarning)
            break


def _plain(example: object, label: str) -> Cause:
    """Keep a number as one, so that `causes_` compares equal to the user's own codes."""
    if isinstance(example, Real) and label == label_of(example) and not isinstance(example, bool):
        return int(example) if isinstance(example, Integral) else float(example)
    return label
