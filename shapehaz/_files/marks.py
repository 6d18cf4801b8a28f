"""What programs and people write in place of a value."""

import re
from collections.abc import Sequence

import numpy as np

from .._util.typing import Flags

# A spreadsheet's #N/A, in the commoner languages. It marks a missing value on purpose too.
NOT_AVAILABLE = frozenset({"#n/a", "#nv", "#n/d", "#n/b", "#i/t", "#yok", "#\u043d/\u0434"})
# Those of registries and databases, which are never a name.
PLACEHOLDERS = NOT_AVAILABLE.union(
    {"[not available]", "[not applicable]", "[unknown]", "[not evaluated]", "[discrepancy]"},
    {"[missing]", "[pending]", "blank(s)", "#null", "\\n"},
)
DASHES = frozenset({"-", "--", "'-", "'--", "---", "\u2013", "\u2014", "\u2212"})
MISSING = PLACEHOLDERS.union(
    DASHES,
    {"", "na", "n/a", "n.a.", "nan", "nat", "null", "none", "<na>", ".", "*", "?"},
    {f".{letter}" for letter in "_abcdefghijklmnopqrstuvwxyz"},  # of Stata and SAS
)
# Missing where a number should stand. Among labels each may be a level of its own.
UNKNOWN = frozenset(
    {"unknown", "unk", "not known", "missing", "not reported", "not recorded", "not available"}
    | {"not applicable", "refused", "don't know", "no answer"}
)
# A spreadsheet's other errors in any language, LibreOffice's own, and a value too wide for a cell.
ERROR_VALUE = re.compile(
    r"#[\u00a1\u00bf]?[^\W\d][\w/. ]*[!?]|#GETTING_DATA|#{3,}|(Err|Fehler) ?: ?[5-7]\d\d"
)


def are_marks(labels: Sequence[str], marks: frozenset[str]) -> Flags:
    """Say which of a column's distinct labels are among the marks. Beside "+", "-" is a result."""
    if any(label.startswith("+") and not label.strip("+") for label in labels):
        marks -= DASHES
    return np.array([label.casefold() in marks for label in labels], bool)
