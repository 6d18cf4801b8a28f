"""From the text of a column to numbers and flags."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._util.typing import Flags, Floats
from .errors import CommandError, quoted

MISSING = frozenset({"", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "."})
INFINITIES = {
    sign + word: float(f"{sign}inf")
    for sign in ("", "+", "-")
    for word in ("inf", "infinity", "∞")
}
_TRUE = frozenset({"true", "t", "yes", "y", "wahr", "vrai", "verdadero"})
_FALSE = frozenset({"false", "f", "no", "n", "falsch", "faux", "falso"})
_SPACERS = " '\u2019"  # between thousands


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}([{grouping}{_SPACERS}][0-9]{{3}})+"
    return re.compile(
        rf"[-+]?(?=[{decimal}]?[0-9])({whole})([{decimal}][0-9]*)?([eE][-+]?[0-9]+)?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
# The typographic minus and spaces, and the full-width forms of East Asian keyboards.
_SPELLINGS = str.maketrans("\u2212\u00a0\u202f\u2009", "-   ") | {
    ord(letter) + 0xFEE0: ord(letter) for letter in "0123456789+-.,"
}


class Column(NamedTuple):
    name: str
    rows: Sequence[int]  # their numbers in the file
    cells: list[str]

    def error(self, index: int, cause: str) -> CommandError:
        return CommandError(f"row {self.rows[index]}, column {quoted(self.name)}: {cause}")

    def error_at(self, cell: str, cause: str) -> CommandError:
        return self.error(self.cells.index(cell), cause)


def is_number(cell: str) -> bool:
    return any(grammar.fullmatch(cell.translate(_SPELLINGS)) for grammar in _GRAMMARS.values())


def find_decimal_mark(columns: list[Column], delimiter: str) -> str:
    """Return the mark that the numbers prove, or the only one that their delimiter allows."""
    proofs: dict[str, tuple[Column, str]] = {}
    doubts: dict[str, tuple[Column, str]] = {}
    for column in columns:
        for mark in ".,":
            for cell in (cell for cell in column.cells if mark in cell):
                plain = cell.translate(_SPELLINGS)
                readings = [m for m, grammar in _GRAMMARS.items() if grammar.fullmatch(plain)]
                if len(readings) == 1:
                    proofs.setdefault(readings[0], (column, cell))
                    break
                if readings:
                    doubts.setdefault(mark, (column, cell))
    if proofs:
        return next(iter(proofs))
    # 1.234 is in doubt only where decimal commas are usual, and 1,234 always.
    doubt = doubts.get(",") or (doubts.get(".") if delimiter == ";" else None)
    if doubt:
        column, cell = doubt
        raise column.error_at(
            cell,
            f"{quoted(cell)} could have a decimal mark or a thousands separator. "
            "Give --decimal . or --decimal ,",
        )
    return "."


def read_numbers(column: Column, decimal: str, may_be_missing: bool = False) -> Floats:
    grammar = _GRAMMARS[decimal]
    to_python = str.maketrans(decimal, ".", ".,".replace(decimal, "") + _SPACERS)

    def read(cell: str) -> float:
        plain = cell if cell.isascii() else cell.translate(_SPELLINGS)
        if grammar.fullmatch(plain):
            if math.isinf(number := float(plain.translate(to_python))):
                raise column.error_at(cell, f"{quoted(cell)} is too large a number.")
            return number
        word = plain.casefold()
        if word in INFINITIES:
            return INFINITIES[word]
        if word in MISSING:
            if may_be_missing:
                return math.nan
            raise column.error_at(cell, "the value is missing. Fill it in, or delete the row.")
        if is_number(cell):
            cause = (
                f"{quoted(cell)} does not use the decimal mark '{decimal}' of the other numbers."
            )
            raise column.error_at(cell, cause)
        raise column.error_at(cell, f"{quoted(cell)} is not a number.")

    return np.fromiter(map(read, column.cells), float, len(column.cells))


def read_events(column: Column, failure: str | None) -> Flags:
    """Read 1/0, yes/no and true/false; or with `failure`, any labels."""
    meanings = {cell: _meaning(cell) for cell in dict.fromkeys(column.cells)}
    for cell in meanings:
        if cell.casefold() in MISSING:
            raise column.error_at(cell, "the event is missing. Fill it in, or delete the row.")
    if failure is not None:
        is_failure = {cell: meaning == _meaning(failure) for cell, meaning in meanings.items()}
        if not any(is_failure.values()):
            found = ", ".join(map(quoted, list(meanings)[:6]))
            raise CommandError(
                f"column {quoted(column.name)}: no row has the --event-value {quoted(failure)}. "
                f"It holds {found}."
            )
    else:
        has_t = any(cell in ("t", "T") for cell in meanings)
        for cell, meaning in meanings.items():
            # Without a T, an F could as well stand for "failed".
            if meaning not in (0, 1) or (cell in ("f", "F") and not has_t):
                raise column.error_at(
                    cell,
                    f"{quoted(cell)} is not 1/0, yes/no or true/false. "
                    "Say which value is a failure with --event-value.",
                )
        is_failure = {cell: meaning == 1 for cell, meaning in meanings.items()}
    return np.fromiter(map(is_failure.__getitem__, column.cells), bool, len(column.cells))


def _meaning(cell: str) -> float | str:
    word = cell.strip().casefold()
    if word in _TRUE or word in _FALSE:
        return float(word in _TRUE)
    if re.fullmatch(r"[-+]?[0-9]+([.,]0*)?([eE]\+?0+)?", word):
        return float(word.replace(",", "."))
    return word
