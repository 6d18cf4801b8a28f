"""What a sample can hold beyond right-censored times, and not every method can use."""

from enum import Enum

from .exposures import Exposures
from .histories import Histories
from .lifetimes import has_negative_times, is_right_censored
from .samples import without_weightless_rows
from .sources import Source


class Kind(Enum):
    NEGATIVE = "negative times"
    INTERVALS = "left- or interval-censored data"
    ENTRY = "delayed entry"
    CUTOFF = "right truncation"
    HISTORIES = "repair histories"
    EXPOSURES = "tables of exposures"


Kinds = frozenset[Kind]

ANY_DATA = frozenset({Kind.NEGATIVE, Kind.INTERVALS, Kind.ENTRY})  # but for a cutoff
RIGHT_CENSORED = frozenset({Kind.ENTRY})
ANY_CENSORING = frozenset({Kind.ENTRY, Kind.INTERVALS})
REPAIRS = frozenset({Kind.HISTORIES})
BANDS = frozenset({Kind.EXPOSURES})


def kinds_of(data: Source) -> list[Kind]:
    if isinstance(data, Histories):
        return [Kind.HISTORIES]
    if isinstance(data, Exposures):
        return [Kind.EXPOSURES]
    kinds, entry = [], data.entry
    if has_negative_times(data) or (entry is not None and entry.min() < 0):
        kinds.append(Kind.NEGATIVE)
    if not (is_right_censored(data) or is_right_censored(without_weightless_rows(data))):
        kinds.append(Kind.INTERVALS)
    if entry is not None:
        kinds.append(Kind.ENTRY)
    if data.cutoff is not None:
        kinds.append(Kind.CUTOFF)
    return kinds
