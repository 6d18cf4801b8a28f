"""Lifetimes as a saved fit holds them."""

from typing import Any

from .._util.records import Record
from . import rules
from .lifetimes import Lifetimes, given_weights, is_right_censored, unchecked_lifetimes
from .time_columns import checked_columns


def data_record(data: Lifetimes) -> dict[str, Any]:
    """Return the columns that a saved fit holds."""
    record: dict[str, Any] = {"left": data.left, "right": data.right, "closed": data.closed}
    if is_right_censored(data) and data.closed == "right":
        record = {"time": data.time, "event": data.event.astype(int)}
    record |= {"entry": data.entry, "weights": given_weights(data)}
    return record if data.cutoff is None else record | {"cutoff": data.cutoff}


def read_data(record: Record) -> Lifetimes:
    """Check saved rows as any others. Their times stay those that the fit was made from."""
    extras = [
        record.array(name, (-1,), is_finite=name != "cutoff") if record.has(name) else None
        for name in ("entry", "weights", "cutoff")
    ]
    if record.has("time"):
        time, event = (record.array(key, (-1,)) for key in ("time", "event"))
        return unchecked_lifetimes(**checked_columns(rules.time_columns(time, event, *extras)))
    left, right = (record.array(key, (-1,), is_finite=False) for key in ("left", "right"))
    columns = checked_columns(rules.interval_columns(left, right, *extras))
    return unchecked_lifetimes(record.choice("closed", ("right", "both")), **columns)
