"""From the cells of a column to events and to kinds of censoring."""

import re
from collections.abc import Sequence

import numpy as np

from .._data.words import may_mean_censored, means_running, names_causes
from .._util.typing import Flags, Floats
from .column import Column
from .errors import Advice, FileError, Notes, listing, quoted
from .marks import DASHES, MISSING, UNKNOWN, are_marks
from .request import Request, key_of, option
from .roles import Unsettled

# FAILED and CENSORED do not say which kind of failure or censoring.
EXACT, FAILED, LEFT, RIGHT, CENSORED, INTERVAL = range(6)

_TRUE = frozenset({"1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"})
_FALSE = frozenset({"0", "false", "f", "no", "n", "falsch", "faux", "falso"})
_KINDS = {
    **dict.fromkeys(("exact", "uncensored", "observed", "complete"), EXACT),
    **dict.fromkeys(("failed", "failure", "fail", "event"), FAILED),
    **dict.fromkeys(("left", "left censored"), LEFT),
    **dict.fromkeys(("right", "right censored", "suspended", "suspension"), RIGHT),
    "censored": CENSORED,
    **dict.fromkeys(("interval", "interval censored"), INTERVAL),
}


def read_events(column: Column, request: Request, notes: Notes) -> Floats:
    """Return 1 for a failure, 0 for a censored row, and NaN where it is not known."""
    cells, codes = column.labels(named=request.event_value + request.censored_value)
    labels = list(map(_label, cells))
    if request.event_value or request.censored_value:
        events = named_events(column, cells, request, notes)
    else:
        # Without a T, an F could as well stand for "failed".
        false = _FALSE if "t" in labels else _FALSE - {"f"}
        is_known = np.array([label in _TRUE | false | MISSING for label in labels])
        remedy = "Name each value that is a failure with --event-value"
        if any(is_kind(cell) and _KINDS[_words(cell)] in (LEFT, INTERVAL) for cell in cells):
            remedy = "Give this column as --kind"
        elif len({*labels} - MISSING) > 2:
            remedy += (
                ". If the values are causes of failure, give the column as --cause in place of "
                "--event. If some value means left- or interval-censored, write the words left, "
                "right, interval and exact in the column instead, and give it as --kind"
            )
        try:
            fault = "is not 1/0, yes/no or true/false"
            column.refuse(~is_known[codes], fault, f"It holds {listing(cells)}. {remedy}.")
        except FileError as error:
            raise Unsettled(error) from None
        events = np.array([np.nan if label in MISSING else label in _TRUE for label in labels])
    return np.asarray(events, float)[codes]


def named_events(column: Column, cells: list[str], request: Request, notes: Notes) -> Floats:
    is_failure = matches(column, cells, request.event_value, "event_value")
    is_censored = matches(column, cells, request.censored_value, "censored_value")
    if (both := is_failure & is_censored).any():
        raise FileError(f"{quoted(cells[both.argmax()])} cannot be both a failure and censored.")
    is_other = ~(is_failure | is_censored | missing_statuses(column, cells))
    others = sorted({_label(cell): cell for cell in np.array(cells, object)[is_other]}.values())
    if request.event_value and request.censored_value:
        if any(others):
            raise FileError(
                f"column {quoted(column.name)}: add {listing(others)} to --event-value or to "
                "--censored-value."
            )
        is_other[:] = False
    elif (unknown := [x for x in others if x.casefold() in UNKNOWN]) and not names_causes(
        column.name
    ):
        meaning = "censored" if request.event_value else "failures"
        notes.append(
            Advice(
                f"rows with {listing(others)} in column {quoted(column.name)} are {meaning}. If "
                f"{quoted(unknown[0])} means that the status is not known, give it as "
                "--missing-value.",
                missing_value={column.name: unknown},
            )
        )
    elif request.event_value and _look_like_causes(column, others):
        remedy = "give the column as --cause in place of --event and --event-value"
        if "cause" in request.names:
            remedy = "leave out --event-value"
        notes.append(
            f"rows with {listing(others)} in column {quoted(column.name)} are censored. If some "
            "of those failed of other causes, the curve is not an incidence: it overstates the "
            f"share that fails. For incidences {remedy}, with any value that means no failure "
            "as --censored-value."
        )
    elif len(others) > 1 or others == [""]:
        meaning = "censored" if request.event_value else "failures"
        notes.append(f"rows with {listing(others)} in column {quoted(column.name)} are {meaning}.")
    if any(is_kind(cell) and _KINDS[_words(cell)] in (LEFT, INTERVAL) for cell in cells):
        notes.append(
            f"if column {quoted(column.name)} holds kinds of censoring, give it as --kind."
        )
    events = np.where(is_other, not request.event_value, is_failure)
    return np.where(is_failure | is_censored | is_other, events, np.nan)


def missing_statuses(column: Column, cells: list[str]) -> Flags:
    """Mark those of a column's distinct cells that leave it open whether the row failed.

    A blank or the word "none" is a value, as under "mode of failure". So is a dash or a typed
    file's NA, unless the column has a word of its own for no failure.
    """
    has_word = any(means_running(x) and x.casefold() not in {"", "none", *DASHES} for x in cells)
    values = {"none"} | ({""} if not (has_word and column.has_nulls) else set())
    return are_marks(cells, MISSING - values - (frozenset() if has_word else DASHES))


def are_flags(cells: Sequence[str]) -> bool:
    labels = set(map(_label, cells)) - MISSING
    return labels <= _TRUE | _FALSE and ("f" not in labels or "t" in labels)


def is_true(cell: str) -> bool:
    return _label(cell) in _TRUE


def _look_like_causes(column: Column, censored: list[str]) -> bool:
    """One value is a status column's code for "still running", whatever it is called."""
    has_several = len(censored) > 1 or names_causes(column.name)
    has_reasons = key_of(column.name) == "cnsr"  # ADaM's codes say why a row is censored
    return has_several and not (has_reasons or all(map(may_mean_censored, censored)))


def matches(column: Column, cells: list[str], values: Sequence[str], name: str) -> Flags:
    """Mark the cells that have one of the values, which may be a code or its label."""
    labels, is_match = list(map(_label, cells)), np.zeros(len(cells), bool)
    pairs = [(_label(code), _label(text)) for code, text in column.value_labels.items()]
    for value in values:
        wanted = _spellings(_label(value), {*labels})
        if _label(value) not in labels:
            wanted = {x for pair in pairs if _label(value) in pair for x in pair} or wanted
        if wanted.isdisjoint(labels):
            raise FileError(
                f"column {quoted(column.name)}: no row has the {option(name)} {quoted(value)}. "
                f"It holds {listing(cells)}."
            )
        is_match |= [label in wanted for label in labels]
    return is_match


def _spellings(value: str, labels: set[str]) -> set[str]:
    """Return the labels that a value stands for: 1 is TRUE, but F may be "failed" and is not N."""
    synonyms = _TRUE if value in _TRUE else _FALSE if value in _FALSE else {value}
    if value.isalpha() and len(value) == 1:
        return {value} if value in labels else {word for word in synonyms if word[0] == value}
    has_flags = are_flags([*labels])
    return {word for word in synonyms if has_flags or word.isdigit() or word[1:]} | {value}


def _label(cell: str) -> str:
    """Return what counts in a label: not its letter case, nor how a whole number is written."""
    whole = re.fullmatch(r"\+?(-?)0*([0-9]+)([.,]0*)?(e\+?0+)?", word := key_of(cell))
    return whole[1] + whole[2] if whole else word


def is_kind(cell: str) -> bool:
    return _words(cell) in _KINDS


def _words(cell: str) -> str:
    return re.sub("[-_]", " ", key_of(cell))


def read_kinds(column: Column) -> Floats:
    cells, codes = column.labels()
    is_known = np.array([is_kind(cell) or cell.casefold() in MISSING for cell in cells])
    column.refuse(
        ~is_known[codes],
        "is not exact, failed, left, right, censored or interval",
        "Programs differ in their codes, so write those words in their place.",
    )
    return np.array([_KINDS.get(_words(cell), np.nan) for cell in cells], float)[codes]
