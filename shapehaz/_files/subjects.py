"""Several rows for one subject, which would pass for several subjects."""

from collections.abc import Sequence

import numpy as np

from .._util.typing import Flags, Indices
from .column import Column, row_list
from .errors import Advice, Notes, listing, quoted
from .marks import MISSING
from .names import names_subject, words_of
from .request import Request, is_group_role
from .rows import Rows
from .selection import Unused

# The first three name endpoints even where no subject is named.
_ENDPOINT_NAMES = ("paramcd", "param", "endpoint", "etype", "event type", "outcome type")
_MOST_KINDS = 20  # of row, that a column may tell apart


def one_row_each(rows: Rows, subjects: Column, notes: Notes) -> Rows:
    """Keep the first of a subject's rows, which must agree in every column that is used."""
    cells, codes = subjects.distinct()
    is_unknown = np.array([cell.casefold() in MISSING for cell in cells])[codes]
    subjects.refuse(is_unknown, "names no subject")
    firsts = np.unique(codes, return_index=True)[1]
    for column in rows.columns.values():
        own = column.partition()[1]
        column.refuse(
            own != own[firsts][codes],
            f"differs from an earlier row with the same {quoted(subjects.name)}",
            "Choose among such rows with --where.",
        )
    if (is_copy := firsts[codes] != np.arange(codes.size)).any():
        counted = row_list(subjects.rows[is_copy])
        notes.append(
            f"{counted} with the same {quoted(subjects.name)} as an earlier one left out."
        )
    return rows.take(firsts)


def check_repeats(rows: Rows, unused: Unused, request: Request, notes: Notes) -> None:
    """Warn of several endpoints in one table, and of an identifier that repeats."""
    if {"system", "exposure", "tested"} & rows.columns.keys() or request.life_table:
        return
    numbers = next(iter(rows.columns.values())).rows
    groups = [rows.values[role] for role in rows.values if is_group_role(role)]
    groups += [x.partition()[1] for role, x in rows.columns.items() if role.startswith("strata ")]
    named = [name for name in unused.cells if words_of(name) in _ENDPOINT_NAMES[:3]]
    for column in unused.read(
        sorted(named, key=lambda name: _ENDPOINT_NAMES.index(words_of(name)))[:1], numbers
    ):
        cells, codes = column.distinct()
        if (
            len(cells) > 1
            and _joined([codes, *groups]).max() > _joined([0 * codes, *groups]).max()
        ):
            notes.append(
                _pooled(
                    f"the endpoints {listing(cells)} in column {quoted(column.name)} are pooled.",
                    column,
                )
            )
            return
    if "cluster" in rows.columns or request.one_row_per:
        return
    for subjects in unused.read(filter(names_subject, unused.cells), numbers):
        firsts, codes = subjects.partition()
        if firsts.size == codes.size or firsts.size == 1:
            continue
        cells = subjects.take(firsts).cells()
        is_known = np.array([cell.casefold() not in MISSING for cell in cells])[codes]
        keys = _joined([codes, *groups])
        if (is_again := _are_repeats(keys) & is_known).any() and not _are_stretches(rows, keys):
            notes.append(_advice(rows, unused, subjects, keys, is_again))
            return


def _advice(rows: Rows, unused: Unused, subjects: Column, keys: Indices, is_again: Flags) -> str:
    name, example = quoted(subjects.name), quoted(subjects.cell(int(is_again.argmax())))
    fact = (
        f"column {name} repeats an earlier value, as {example}, in "
        f"{row_list(subjects.rows[is_again])}, yet each row counts as a subject of its own."
    )
    used = [column.partition()[1] for column in rows.columns.values()]
    if _joined([keys, *used]).max() == keys.max():
        remedy = f"Such rows agree, so keep one with --one-row-per {name}, or choose with --where."
        return Advice(f"{fact} {remedy}", one_row_per=subjects.name)
    others = [
        x for x in unused.cells if x != subjects.name and len({*unused.cells[x]}) <= _MOST_KINDS
    ]
    kinds = [
        column
        for column in unused.read(others, subjects.rows)
        if (codes := column.partition()[1]).max() < _MOST_KINDS
        and not _are_repeats(_joined([keys, codes])).any()
    ]
    for column in kinds:
        if words_of(column.name) in _ENDPOINT_NAMES:
            return _pooled(f"{fact} They differ in column {quoted(column.name)}.", column)
    apart = f" ({listing([column.name for column in kinds], 3)} would tell them apart)" * bool(
        kinds
    )
    return (
        f"{fact} If they are different endpoints, keep one with --where{apart}. If they are "
        f"related lifetimes, give {name} as --cluster, and if repairs, as --system."
    )


def _pooled(fact: str, column: Column) -> Advice:
    cells = column.distinct()[0]
    first = "OS" if "OS" in cells else cells[0]
    return Advice(
        f"{fact} Keep one, as with --where {quoted(f'{column.name}={first}')}, or give the column "
        "as --by.",
        where={column.name: [first]},
    )


def _joined(codes: Sequence[Indices]) -> Indices:
    """Number the combinations of several columns' codes."""
    keys = codes[0]
    for more in codes[1:]:
        keys = np.unique(keys * (more.max() + 2) + more + 1, return_inverse=True)[1]
    return keys


def _are_repeats(keys: Indices) -> Flags:
    is_again = np.ones(keys.size, bool)
    is_again[np.unique(keys, return_index=True)[1]] = False
    return is_again


def _are_stretches(rows: Rows, keys: Indices) -> bool:
    """Say whether each subject's rows follow one another in time, and only the last may fail."""
    if not {"entry", "time", "event"} <= rows.values.keys():
        return False
    order = np.lexsort((rows.values["entry"], keys))
    entry, time, event = (rows.values[role][order] for role in ("entry", "time", "event"))
    follows = (entry[1:] >= time[:-1]) & (event[:-1] == 0)
    return bool(follows[keys[order][1:] == keys[order][:-1]].all())
