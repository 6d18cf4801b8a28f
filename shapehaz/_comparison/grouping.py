"""Who is compared with whom: the groups, the strata, and the units that are independent."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from .._data.clusters import check_robust, read_clusters
from .._data.columns import check_alignment
from .._data.covariates import Labels, indexed_columns
from .._data.joining import joined_groups
from .._data.sources import Source
from .._util.typing import Flags, Indices

# In each group, for a robust variance.
FEWEST_CLUSTERS, FEWEST_FAILURES = 10, 30
WEIGHTS_ADVICE = "Pass robust=True for such weights, or robust=False if they do count subjects."
_MOST_GROUPS = 2000


class Grouping(NamedTuple):
    """A code for each row. The strata and the clusters are numbered from 0, with no gaps."""

    names: list[str]
    groups: Indices
    strata: Indices | None = None
    clusters: Indices | None = None  # only for a robust variance

    @classmethod
    def of(
        cls, is_kept: Flags, groups: Any, strata: Any, cluster: Any, robust: bool | None
    ) -> Self:
        """Check the labels of all the rows, and return the grouping of those that are kept."""
        robust = check_robust(robust, cluster)
        names, codes = Labels.of("groups", groups).to_compare(is_kept, _MOST_GROUPS)
        grouping = cls(names, codes[is_kept])
        if strata is not None:
            levels, codes = Labels.combined("strata", strata).among("strata", is_kept)
            grouping = grouping._replace(strata=codes[is_kept] if len(levels) > 1 else None)
        if cluster is not None:
            return grouping._replace(clusters=read_clusters(cluster, is_kept).codes[is_kept])
        return grouping._replace(clusters=np.arange(grouping.groups.size)) if robust else grouping

    @property
    def n_groups(self) -> int:
        return len(self.names)

    def stratum_codes(self) -> Indices:
        return np.zeros_like(self.groups) if self.strata is None else self.strata

    def take(self, rows: Indices) -> Self:
        strata, clusters = (
            None if codes is None else _renumbered(codes[rows])
            for codes in (self.strata, self.clusters)
        )
        return self._replace(groups=self.groups[rows], strata=strata, clusters=clusters)

    def members(self) -> list[Indices]:
        """Return the rows of each group."""
        return split_by(self.groups, self.n_groups)


def rows_and_groups(data: Any, groups: Any, **labels: Any) -> tuple[Any, Any]:
    """Take data with a label for each row, or else a mapping with a sample for each group."""
    is_mapping = isinstance(data, Mapping)
    if not is_mapping and groups is not None:
        return data, groups
    if not (is_mapping and groups is None and data):
        raise TypeError(
            "Give either the data and groups=, a label for each row, or only a mapping with a "
            "sample for each group."
        )
    for name, sample in data.items():
        if not isinstance(sample, Source):  # or a table's columns would be compared as groups
            raise TypeError(
                f"A mapping must hold a sample for each group, such as Lifetimes(time, event), "
                f"but {name!r} is of type {type(sample).__name__}. Give a table's columns as "
                "time, event and groups=."
            )
    for name, column in labels.items():
        if column is not None:
            raise TypeError(
                f"{name}= has a label for each row, but a mapping of samples has lost the rows' "
                "order. Give all the data as one sample, with groups=."
            )
    return joined_groups(data)


def check_labels_align(time: Any, event: Any, entry: Any, weights: Any, **labels: Any) -> None:
    """Refuse labels, of one column or several, whose pandas index is not that of the data."""
    columns = {"time": time, "event": event, "entry": entry, "weights": weights}
    for name, table in labels.items():
        columns |= indexed_columns(table, name)
    check_alignment(columns)


def distinct_counts(owners: Indices, items: Indices) -> Indices:
    """Count the different items that each owner has."""
    size = items.max() + 1
    keys = np.sort(owners * size + items)
    return np.bincount(keys[np.diff(keys, prepend=-1) > 0] // size)


def split_by(codes: Indices, count: int) -> list[Indices]:
    """Return the positions that have each code."""
    order = np.argsort(codes.astype(np.min_scalar_type(count)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes, minlength=count))[:-1])


def _renumbered(codes: Indices) -> Indices:
    return np.asarray((np.cumsum(np.bincount(codes) > 0) - 1)[codes])
