"""The rules that hold among a sample's columns of times, taken together."""

import numpy as np

from .._core.tables import value_range
from .._util.typing import Floats
from . import rules
from .float_noise import SplitTies, pooled_times, split_ties
from .risk_table import RiskTable, tabulate_positive
from .store import Columns

TIMES = ("left", "right", "entry", "cutoff")


def checked_columns(columns: Columns) -> Columns:
    """Apply the rules that relate one column of times to another."""
    left, right, entry, cutoff = map(columns.get, TIMES)
    assert left is not None
    if right is None:
        if entry is not None:
            rules.check_entries(entry, left)
        if cutoff is not None:
            rules.check_cutoffs(cutoff, np.where(columns["event"], left, np.inf))
        return columns
    rules.check_ends(left, right)
    if cutoff is not None:
        rules.check_cutoffs(cutoff, right)
    if entry is None or "entry" not in (columns := without_zero_entries(columns)):
        return columns
    rules.check_interval_entries(entry, open_left_ends(left, right, left.min()), right)
    return columns | {"left": np.maximum(left, entry)}


def without_zero_entries(columns: Columns) -> Columns:
    """Beside intervals, entries of 0 change nothing."""
    if "entry" not in columns or columns["entry"].any() or not (left := columns["left"]).size:
        return columns
    if is_signed(left, columns.get("right", left), left.min()):
        return columns
    return {name: values for name, values in columns.items() if name != "entry"}


def open_left_ends(left: Floats, right: Floats, least: float) -> Floats:
    if is_signed(left, right, least):
        return left
    return np.where((left == 0) & (right > 0) & (right < np.inf), -np.inf, left)


def is_signed(left: Floats, right: Floats, least: float) -> bool:
    if least > -np.inf:
        return least < 0
    return bool(((left < 0) & (left > -np.inf)).any() or (right < 0).any())


def tied_columns(columns: Columns) -> tuple[Columns, RiskTable | None]:
    """Mend the ties that floating-point error has split. Also returns any table that this made.

    The search needs the times in order, and for plain rows that is most of a fit's work.
    """
    left, entry, table = columns["left"], columns.get("entry"), None
    is_plain = "event" in columns and not {"weights", "cutoff"} & columns.keys()
    is_plain = is_plain and value_range(left)[0] > 0
    if is_plain and (entry is None or (entry < left).all()):
        table = tabulate_positive(left, columns["event"], entry)
        times = table.edges[1:] if entry is None else table.edges
    else:
        times = pooled_times(*(columns[name] for name in TIMES if name in columns))
    if (ties := split_ties(times, columns.get("right", left))) is None:
        return columns, table
    return mended_columns(columns, ties), None


def mended_columns(columns: Columns, ties: SplitTies) -> Columns:
    return columns | {name: ties.mended(columns[name]) for name in TIMES if name in columns}
