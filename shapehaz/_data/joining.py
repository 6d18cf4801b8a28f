"""Several samples of one kind as a single one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .covariates import Labels, label_of
from .exposures import Exposures, exposures_record
from .histories import Histories, system_codes
from .lifetimes import Lifetimes
from .sources import Source, as_source


def joined_groups(samples: Mapping[Any, Any]) -> tuple[Source, Labels]:
    """Return the rows of a sample for each group, and the group of each row."""
    each = [as_source(sample, None, None, None) for sample in samples.values()]
    codes = np.arange(len(each)).repeat(list(map(len, each)))
    return concatenated(each), Labels(list(map(label_of, samples)), codes)


def concatenated(samples: Sequence[Any]) -> Source:
    """Keep the rows in order. Systems of one name in two samples are two systems."""
    if len(kinds := {type(each).__name__ for each in samples}) > 1:
        raise TypeError(f"The samples must be of one kind, not {' and '.join(sorted(kinds))}.")
    if isinstance(samples[0], Exposures):
        records = list(map(exposures_record, samples))
        return Exposures(**{x: np.concatenate([each[x] for each in records]) for x in records[0]})
    if not isinstance(samples[0], Histories):
        return Lifetimes.concatenate(samples)
    codes = [system_codes(each) * len(samples) + index for index, each in enumerate(samples)]
    time, event, weights = (
        np.concatenate([getattr(each, name) for each in samples])
        for name in ("time", "event", "weights")
    )
    return Histories(np.concatenate(codes), time, event, weights=weights)
