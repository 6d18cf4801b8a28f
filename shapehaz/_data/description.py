"""How many subjects a sample has with each kind of censoring, in numbers and in words."""

import numpy as np

from .store import Columns
from .time_columns import open_left_ends


def weight_by_kind(columns: Columns) -> dict[str, float]:
    """The `columns` must have both ends of each row's interval."""
    left, right = columns["left"], columns["right"]
    is_exact, is_right = left == right, right == np.inf
    is_left = (open_left_ends(left, right, left.min()) == -np.inf) & ~is_right
    kinds = {
        "exact": is_exact,
        "left-censored": is_left,
        "right-censored": is_right,
        "in intervals": ~(is_exact | is_left | is_right),
    }
    weights = columns.get("weights", np.ones(left.size))
    return {kind: float(weights[rows].sum()) for kind, rows in kinds.items()}


def describe_rows(columns: Columns) -> str:
    size = columns["left"].size
    rows = f"{size:,} row{'s' * (size > 1)}"
    if "weights" in columns:
        rows += f" of total weight {columns['weights'].sum():,.10g}"
    kinds = [f"{count:,.10g} {kind}" for kind, count in weight_by_kind(columns).items() if count]
    truncation = "; delayed entry" * ("entry" in columns)
    truncation += "; right truncation" * ("cutoff" in columns)
    return f"{rows}: {', '.join(kinds)}{truncation}"
