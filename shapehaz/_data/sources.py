"""Every kind of data that an estimator can be given, and the record of each in a saved file."""

from typing import Any

from numpy.typing import ArrayLike

from .._util.records import Record
from .exposures import Exposures, describe_exposures, exposures_record, read_exposures
from .histories import Histories, describe_histories, histories_record, read_histories
from .lifetimes import Lifetimes, describe
from .samples import as_lifetimes
from .saved_rows import data_record, read_data

Source = Lifetimes | Histories | Exposures


def as_source(
    time: "ArrayLike | Source",
    event: ArrayLike | None,
    entry: ArrayLike | None,
    weights: ArrayLike | None,
) -> Source:
    """Read the arguments of a `fit` that may take more than lifetimes."""
    if not isinstance(time, Histories | Exposures):
        return as_lifetimes(time, event, entry, weights)
    if not (event is None and entry is None and weights is None):
        raise TypeError(
            f"{type(time).__name__} holds all the data, so it must be the only argument."
        )
    return time


def describe_source(data: Source) -> str:
    if isinstance(data, Exposures):
        return describe_exposures(data)
    return describe_histories(data) if isinstance(data, Histories) else describe(data)


def source_record(data: Source) -> dict[str, Any]:
    if isinstance(data, Exposures):
        return exposures_record(data)
    return histories_record(data) if isinstance(data, Histories) else data_record(data)


def read_source(record: Record) -> Source:
    if record.has("exposure"):
        return read_exposures(record)
    return read_histories(record) if record.has("system") else read_data(record)
