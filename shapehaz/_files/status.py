"""Which rows failed, and the groups that merely say so again."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data.words import may_mean_censored, names_causes, names_status
from .._util.typing import Flags, Indices
from .column import Column
from .errors import FileError, Notes, quoted
from .labels import CENSORED, RIGHT
from .marks import MISSING
from .request import key_of

Values = Mapping[str, NDArray[Any]]

_FEW = 5  # failures or survivors, which may fall into separate groups by chance
_ADVICE = (
    "A group must be known before the failure, or its curve means nothing. For the ways to fail, "
    "give the column as --cause instead of --by."
)


def stated_failures(values: Values) -> Flags | None:
    """Mark the failures, or return None if nothing tells them from censored rows."""
    if "event" in values:
        return np.asarray(values["event"] == 1)
    if "kind" in values:
        is_failure = ~np.isin(values["kind"], (RIGHT, CENSORED)) & ~np.isnan(values["kind"])
        return np.asarray(is_failure)
    if "right" in values:
        return np.asarray(np.isfinite(values["right"]))
    if "side" in values:
        return np.asarray(values["side"] <= 0)
    return np.asarray(~np.isnat(values["end"])) if "end" in values else None


def check_groups(
    columns: Mapping[str, Column], values: Values, groups: Mapping[str, list[str]], notes: Notes
) -> None:
    """Refuse a column of groups that restates the status, and warn of one that may."""
    if not groups:
        return
    is_failure = stated_failures(values)
    is_known = values["weight"] != 0 if "weight" in values else np.True_
    for role in values.keys() & {"event", "kind"}:
        is_known = is_known & ~np.isnan(values[role])
    statuses = [columns[role].name for role in columns.keys() & {"event", "kind", "cause"}]
    for role, names in groups.items():
        name, codes = columns[role].name, values[role]
        about = f"column {quoted(name)}"
        if name in statuses or (key_of(name) == "event" and is_failure is None):
            raise FileError(f"{about} says how each life ended. {_ADVICE}")
        if is_failure is None or not (~is_failure & is_known).any():
            if names_causes(name) and is_failure is None and (codes < 0).any():
                raise FileError(f"{about} seems to be blank for the survivors. {_ADVICE}")
            if names_causes(name):
                notes.append(f"{about} may say how each life ended. {_ADVICE}")
            continue
        failed, survived = is_failure & is_known, ~is_failure & is_known
        # A failure may lack its mode, so the rows with no label need not all be survivors.
        failing, surviving = np.unique(codes[failed & (codes >= 0)]), np.unique(codes[survived])
        if not failing.size or np.isin(failing, surviving).any():
            continue
        fault = f"{about} has only failures in some groups, and all the survivors apart from them"
        is_named = names_status(name) or _are_statuses(names, surviving)
        if is_named or (surviving.size == 1 and _is_censored_early(values, failed, survived)):
            raise FileError(f"{fault}, so it restates the status. {_ADVICE}")
        if surviving.size == 1 and min(failed.sum(), survived.sum()) > 1:
            notes.append(f"{fault}, so it may restate the status. {_ADVICE}")


def _are_statuses(names: Sequence[str], codes: Indices) -> bool:
    labels = ("" if code < 0 else names[code] for code in codes)
    return all(label.casefold() in MISSING or may_mean_censored(label) for label in labels)


def _is_censored_early(values: Values, failed: Flags, survived: Flags) -> bool:
    """A real arm fails to the last subject if it does so before any censoring sets in."""
    if "start" in values:
        ends = np.where(np.isnat(values["end"]), values.get("until", values["end"]), values["end"])
        times = ends - values["start"]
    else:
        times = values["time" if "time" in values else "left"]
    last = np.fmax.reduce(times[failed])
    return bool(min(failed.sum(), (times[survived] < last).sum()) >= _FEW)
