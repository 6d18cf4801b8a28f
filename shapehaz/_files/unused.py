"""Speaking up where the choice of columns could give a plausible but wrong fit."""

import re
from collections.abc import Mapping

from .errors import FileError, Notes, listing, quoted
from .labels import is_kind
from .request import Request, key_of
from .table import Table

_STATUS = re.compile(
    "status|cens|cnsr|fail|dead|death|died|delta|observed|outcome|event|suspen|state|alive"
)
_SURVIVAL = re.compile("cens|cnsr|suspen|alive|living|surviv|running|active|working")
_COUNT = re.compile(
    r"weight|count(?!r|y)|freq|qty|quantity|number|total|units|cases|patients|subjects|\b(n|no|num|nr|wt|w|dx)\b"
)
_IDENTIFIER = re.compile(r"(id|serial|index|\brow|subject|patient|\bobs)\b")
_ENTRY = re.compile(r"entry|\benter|start|trunc")
_CUTOFF = re.compile(r"cut\W?off")
_SYSTEM = re.compile(r"system(\W?_?id)?")
_WITHDRAWN = re.compile("withdr|cens|lost|suspen|lapse")
_NOT_DEATHS = re.compile(r"n?[lqmpet]\W?x\W?|.*surviv.*|alive|living|at risk|.*rate.*|prob.*")


def check_columns(
    table: Table, positions: Mapping[str, int], request: Request, notes: Notes
) -> None:
    header = table.header
    unused = {
        name: [row[position] for row in table.preview if position < len(row) and row[position]]
        for position, name in enumerate(header)
        if name and position not in positions.values()
    }
    if "event" in positions:
        name, has_values = header[positions["event"]], request.event_value + request.censored_value
        if _SURVIVAL.search(key_of(name)) and not has_values:
            notes.append(
                f"1 or true in column {quoted(name)} is read as a failure. If it means censored, "
                "give it as --censored-value; if a failure, --event-value says so."
            )
    elif "cause" in positions:
        if not ("kind" in positions or request.event_value or request.censored_value):
            _mention_status(unused, notes)
    elif not ({"kind", "failed"} & positions.keys() or request.life_table):
        _check_status(unused, positions, notes)
        if "cutoff" not in positions:  # under which all did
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
        _check_counts(table, unused, positions, notes)
    if not ({"entry", "start", "system", "exposure"} & positions.keys() or request.life_table):
        for name in filter(lambda name: _ENTRY.search(key_of(name)), unused):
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
            notes.append(
                f"column {quoted(name)} is not used. Give it as --cutoff only if the file holds "
                "just the subjects that had failed by then."
            )


def _check_status(
    unused: Mapping[str, list[str]], positions: Mapping[str, int], notes: Notes
) -> None:
    for name, cells in unused.items():
        has_kinds = bool(cells) and all(map(is_kind, cells))
        is_status = bool(_STATUS.search(key_of(name)))
        if not (is_status or has_kinds):
            continue
        remedy = "give it as --kind" if has_kinds else "give --event and --event-value"
        warning = f"column {quoted(name)}: this may say which rows are censored. If so {remedy}"
        if is_status and "time" in positions:
            raise FileError(f"{warning}; if every row is a failure, rename it.")
        notes.append(f"{warning}. It is not used.")


def _mention_status(unused: Mapping[str, list[str]], notes: Notes) -> None:
    for name in filter(lambda name: _STATUS.search(key_of(name)), unused):
        notes.append(
            f"column {quoted(name)} is not used, so the causes alone say who failed. If it says "
            "which rows are censored, give it as --event."
        )


def _check_all_failed(
    table: Table, unused: Mapping[str, list[str]], positions: Mapping[str, int], notes: Notes
) -> None:
    """Mention the other columns, if nothing in the times themselves shows who is censored."""
    cells = {
        role: [row[position] if position < len(row) else "" for row in table.preview]
        for role, position in positions.items()
    }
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


def _check_counts(
    table: Table, unused: Mapping[str, list[str]], positions: Mapping[str, int], notes: Notes
) -> None:
    """A table of counts has distinct rows, and a column of whole numbers that are no labels."""
    strata = [
        table.header.index(name)
        for name, cells in unused.items()
        if len({*cells}) < len(cells) and not cells[0][0].isdigit()
    ]
    keys = [*positions.values(), *strata]
    used = {tuple(row[p] for p in keys if p < len(row)) for row in table.preview}
    suspects = []
    for name, cells in unused.items():
        words = re.sub(r"[\W_]+", " ", key_of(name))
        digits = [re.sub(r"\.0$|[., '](?=\d{3})", "", cell) for cell in cells]
        numbers = [int(cell) for cell in digits if cell.isdecimal() and len(cell) < 16]
        is_series = len(numbers) > 1 and numbers == [*range(numbers[0], numbers[0] + len(cells))]
        may_count = (
            len(numbers) == len(cells)
            and len(used) == len(table.preview)
            and max(numbers, default=0) > 1
            and not (is_series or _IDENTIFIER.search(words))
        )
        if may_count or (_COUNT.search(words) and cells and cells[0][0].isdigit()):
            suspects.append(name)
    if suspects:
        one = quoted(suspects[0]) + " is" if len(suspects) == 1 else listing(suspects) + " are"
        notes.append(
            f"each row counts as one subject, and {one} not used. Give --weight only for a column "
            "that counts subjects, or --no-weight if there is none."
        )
