"""Speaking up where the choice of columns could give a plausible but wrong fit."""

import re
from collections.abc import Mapping

from .errors import Advice, FileError, Notes, listing, quoted
from .guesses import likely_status
from .labels import is_kind
from .names import (
    may_name_status,
    names_count,
    names_fate,
    names_subject,
    names_survival,
    words_of,
)
from .numbers import is_number
from .request import Request, key_of
from .roles import Unsettled
from .table import Table

# These count subjects only in a table that has no other use for them.
_MAYBE_COUNT = re.compile(r"n|num|number|total|w|wt|dx|[a-z]+[^isu]s")
_MEASURES = re.compile(r"(year|month|week|day|hour|hr|yr|mile|cycle|node|volt|visit|point|lb)s")
_ENTRY = re.compile(r"entry|\benter|(?<!treatment )start(?!.*(d(ate|t)|year)\b)|trunc|^t0$")
_CUTOFF = re.compile(r"cut\W?off")
_SYSTEM = re.compile(r"system(\W?_?id)?")
_WITHDRAWN = re.compile("withdr|cens|lost|suspen|lapse")
_NOT_DEATHS = re.compile(r"n?[lqmpet]\W?x\W?|.*surviv.*|alive|living|at risk|.*rate.*|prob.*")


def check_columns(
    table: Table,
    positions: Mapping[str, int],
    unused: Mapping[str, list[str]],
    request: Request,
    notes: Notes,
) -> None:
    """`unused` has the first cells of each other column that are not blank."""
    header = table.header
    if "event" in positions:
        name, has_values = header[positions["event"]], request.event_value + request.censored_value
        if names_survival(name) and not has_values:
            notes.append(
                f"1 or true in column {quoted(name)} is read as a failure. If it means censored, "
                "give it as --censored-value; if a failure, --event-value says so."
            )
    elif "cause" in positions:
        if not ("kind" in positions or request.event_value or request.censored_value):
            _mention_status(unused, notes)
    elif not ({"kind", "failed"} & positions.keys() or request.life_table):
        _check_status(table, unused, positions, notes)
        if "cutoff" not in positions and not request.other_times:  # under a cutoff all did
            _check_all_failed(table, unused, positions, notes)
    if request.life_table and _NOT_DEATHS.fullmatch(key_of(name := header[positions["weight"]])):
        raise FileError(
            f"column {quoted(name)}: --life-table needs the deaths in each age group, dx. "
            "Survivors, rates and probabilities would give a wrong curve."
        )
    if request.life_table and "withdrawn" not in positions:
        for name in filter(lambda name: _WITHDRAWN.search(key_of(name)), unused):
            raise FileError(
                f"column {quoted(name)}: if this counts who left alive in each age group, give it "
                "as --withdrawn; if not, rename it."
            )
    if not ({"weight", "failed"} & positions.keys() or request.no_weight):
        _check_counts(table, unused, notes)
    if not ({"entry", "start", "system", "exposure"} & positions.keys() or request.life_table):
        for name in filter(lambda name: _ENTRY.search(words_of(name)), _of_numbers(unused)):
            notes.append(
                f"column {quoted(name)} is not used. Give it as --entry only if it is an age on "
                "the lifetimes' own scale, before which a failure would have gone unrecorded."
            )
    if not {"system", "exposure"} & positions.keys():
        for name, cells in unused.items():
            if _SYSTEM.fullmatch(key_of(name)) and len(set(cells)) < len(cells):
                notes.append(
                    f"column {quoted(name)} is not used, so each row is a lifetime of its own. If "
                    "the rows are repairs of the same systems, give it as --system."
                )
    if "cutoff" not in positions:
        for name in filter(lambda name: _CUTOFF.search(key_of(name)), unused):
            if names_fate(name):  # as SEER's "Vital status recode (study cutoff used)"
                continue
            notes.append(
                f"column {quoted(name)} is not used. Give it as --cutoff only if the file holds "
                "just the subjects that had failed by then."
            )


def _of_numbers(unused: Mapping[str, list[str]]) -> dict[str, list[str]]:
    return {name: cells for name, cells in unused.items() if cells and is_number(cells[0])}


def _check_status(
    table: Table, unused: Mapping[str, list[str]], positions: Mapping[str, int], notes: Notes
) -> None:
    kinds = [name for name, cells in unused.items() if cells and all(map(is_kind, cells))]
    named = list(filter(may_name_status, unused))
    time = table.header[positions["time"]] if "time" in positions else ""
    likely = likely_status(table, unused, time)
    if not (names := [likely] if likely else kinds[:1] or named):
        return
    remedy = "give it as --kind" if names[0] in kinds else "give --event and --event-value"
    which = "column {}: this" if len(names) == 1 else "columns {}: one of these"
    warning = f"{which.format(listing(names))} may say which rows are censored. If so {remedy}"
    if time and (names[0] in named or (likely and named)):
        raise Unsettled(f"{warning}; if every row is a failure, rename it.")
    notes.append(f"{warning}. It is not used.")


def _mention_status(unused: Mapping[str, list[str]], notes: Notes) -> None:
    for name in filter(may_name_status, unused):
        notes.append(
            f"column {quoted(name)} is not used, so the causes alone say who failed. If it says "
            "which rows are censored, give it as --event."
        )


def _check_all_failed(
    table: Table, unused: Mapping[str, list[str]], positions: Mapping[str, int], notes: Notes
) -> None:
    """Mention the other columns, if nothing in the times themselves shows who is censored."""
    cells = {role: table.first_cells(position) for role, position in positions.items()}
    if "left" in cells:
        rows = "row with equal ends"
        is_doubtful = any(map(str.__eq__, cells["left"], cells["right"]))
        unused = {name: column for name, column in unused.items() if len({*column}) <= 4}
    elif "end" in cells:
        rows, is_doubtful = "row with an end", True
    else:
        rows, is_doubtful = "row", not any(cell.endswith("+") for cell in cells["time"])
    if unused and is_doubtful:
        notes.append(
            f"every {rows} counts as a failure, as none of {listing(list(unused))} is named "
            "'event'. See --event."
        )


def _check_counts(table: Table, unused: Mapping[str, list[str]], notes: Notes) -> None:
    """A table of counts names no subjects, and no two of its rows differ only in their count."""
    numeric = _of_numbers(unused)
    for name, cells in numeric.items():
        words, position = words_of(name), table.header.index(name)
        digits = [re.sub(r"[.,]0$|[., '](?=\d{3})", "", cell) for cell in cells]
        counts = [int(cell) for cell in digits if cell.isdecimal() and len(cell) < 16]
        is_series = len(counts) > 2 and counts == [*range(counts[0], counts[0] + len(counts))]
        if len(counts) < len(table.preview) or max(counts) < 2 or is_series:
            continue
        is_named = names_count(name)
        rest = {(*row[:position], *row[position + 1 :]) for row in table.preview}
        is_likely = (
            _MAYBE_COUNT.fullmatch(words)
            and not _MEASURES.fullmatch(words)
            and len(numeric) == 1
            and len(rest) == len(table.preview)
            and not any(map(names_subject, unused))
        )
        if is_named or is_likely:
            note = (
                f"each row counts as one subject, and {quoted(name)} is not used. Give --weight "
                "only for a column that counts subjects, or --no-weight if there is none."
            )
            notes.append(Advice(note, weight=name) if is_named else note)
            return
