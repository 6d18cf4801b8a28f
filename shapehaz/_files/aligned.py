"""Text in which only their places tell the columns apart, as cells may be blank or hold spaces."""

import re
from itertools import pairwise

import numpy as np

from .header import Row
from .numbers import is_number
from .table import tidy

_MOST_LETTERS = 2**27


def aligned_rows(lines: list[tuple[int, str]]) -> list[Row] | None:
    """Cut a header and its rows where all are blank. Returns None if that is no table."""
    texts = [line.expandtabs().rstrip() for _, line in lines]
    width = max(map(len, texts))
    if width * len(texts) > _MOST_LETTERS:
        return None
    letters = np.array(texts, dtype=f"U{width}").view(np.uint32).reshape(len(texts), width)
    is_used = "".join(np.where(letters.max(axis=0) > ord(" "), "x", " "))
    spans = [match.span() for match in re.finditer("x+", is_used)]
    named = [i for i, (start, end) in enumerate(spans) if texts[0][start:end].strip()]
    # A span under no name is part of a cell with spaces, on its side of the widest gap.
    cuts = [
        spans[max(range(before + 1, after + 1), key=lambda i: spans[i][0] - spans[i - 1][1])][0]
        for before, after in pairwise(named)
    ]
    places = list(pairwise([0, *cuts, width]))
    rows = list(
        tidy(
            (number, [text[start:end] for start, end in places])
            for (number, _), text in zip(lines, texts, strict=True)
        )
    )
    has_merged_numbers = any(
        " " in cell and all(map(is_number, cell.split())) for _, cells in rows for cell in cells
    )
    return rows if rows[0][1] == texts[0].split() and not has_merged_numbers else None
