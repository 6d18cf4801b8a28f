"""By how much groups differ: in mean life, in survival and in hazard."""

import os
from collections.abc import Hashable
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._data.columns import as_query
from .._data.covariates import Labels, level_among, listed_levels
from .._data.kinds import ANY_CENSORING
from .._data.lifetimes import (
    Lifetimes,
    data_record,
    describe,
    read_data,
)
from .._data.samples import are_observed, as_lifetimes
from .._data.weights import warn_of_fractional_weights
from .._display.groups import CONTRASTS, plot_contrasts
from .._estimators.loading import register_result
from .._estimators.registry import require_kinds
from .._fits.document import write_document
from .._fits.facts import aligned, as_html, as_text
from .._util.exceptions import CoverageWarning, warn
from .._util.optional import import_extra
from .._util.options import check_choice, check_level, check_number
from .._util.progress import offers_progress, tracked
from .._util.records import Record
from .._util.results import LogRankResult
from .._util.typing import Floats, Indices
from .contrasts import differences, doubt_of_contrast, groups_of, hazard_ratios
from .curves import Quantity
from .grouping import WEIGHTS_ADVICE, Grouping, check_labels_align
from .logrank import suitable_test
from .pairs import Estimates, holm

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Columns = dict[str, NDArray[Any]]

_POINTS_IN_A_PLOT = 300


def compare_groups(
    time: ArrayLike | Lifetimes,
    event: ArrayLike | None = None,
    *,
    groups: Any,
    reference: Hashable | None = None,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    start: float | None = None,
    robust: bool | None = None,
    cluster: Any = None,
) -> "GroupComparison":
    """Compare each group with a reference, under any censoring, with no model that links them.

    Parameters
    ----------
    time, event, entry, weights
        The data, as for an estimator's ``fit``.
    groups : array_like
        A label for each row.
    reference : label, optional
        The group that the others are compared with. By default it is the first category, or the
        first label in sorted order.
    start : float, optional
        Survival and mean life are those of subjects who are alive at this age. By default it is
        the first age by which ten of each group have entered, or a tenth if that is fewer. Without
        `entry` that is 0.
    robust, cluster
        As for `logrank_test`: for sampling or propensity weights, and for rows that are not
        independent.

    Returns
    -------
    GroupComparison

    Examples
    --------
    >>> from shapehaz import compare_groups, datasets
    >>> data, therapy = datasets.load("gbsg"), datasets.labels("gbsg")
    >>> gain = compare_groups(data, groups=therapy, reference="no_hormone").mean_difference(1825)
    >>> print(*(gain[column].round() for column in ("estimate", "low", "high")))  # in days
    [149.] [54.] [245.]
    """
    check_labels_align(time, event, entry, weights, groups=groups, cluster=cluster)
    data = as_lifetimes(time, event, entry, weights)
    require_kinds(data, ANY_CENSORING, "compare_groups")
    is_kept = are_observed(data)
    grouping = Grouping.of(is_kept, groups, None, cluster, robust)
    comparison = GroupComparison(
        data if is_kept.all() else data[is_kept], grouping, reference, start
    )
    if robust is None and cluster is None:
        warn_of_fractional_weights(data, WEIGHTS_ADVICE)
    return comparison


class GroupComparison:
    """What `compare_groups` returns. Each group's curves are fitted when they are first needed.

    A contrast is a mapping of columns, with a row for each time in each group but the reference:
    "group", "start", "time", "estimate", and the ends "low" and "high" of its interval. It is NaN
    before `start`, and past the data of either group.

    Attributes
    ----------
    groups : list of str
        The labels, as text.
    reference : str
        The group that the others are compared with.
    start : float
        The common age from which they are compared.
    """

    def __init__(
        self, data: Lifetimes, grouping: Grouping, reference: Hashable | None, start: float | None
    ) -> None:
        self.groups = list(grouping.names)
        self.reference = grouping.names[0]
        if reference is not None:
            self.reference = level_among("reference", reference, grouping.names)
        self._data, self._grouping = data, grouping
        self._others = groups_of(data, grouping, start)
        self._base = self._others.pop(grouping.names.index(self.reference))
        self.start = self._base.start

    @offers_progress
    def mean_difference(
        self, upper: ArrayLike, confidence_level: float = 0.95, *, progress: bool = False
    ) -> Columns:
        """Return each group's mean time lived from `start` to `upper`, less the reference's.

        That is the difference in restricted mean life. Right-censored data give the area between
        Kaplan and Meier's curves, and others that between the curves of `AdaptiveHazard`.
        """
        return self._columns("mean_difference", as_query("upper", upper), confidence_level)

    @offers_progress
    def survival_difference(
        self, t: ArrayLike, confidence_level: float = 0.95, *, progress: bool = False
    ) -> Columns:
        """Return each group's chance of living from `start` past `t`, less the reference's.

        Right-censored data give Kaplan and Meier's estimates, and others `AdaptiveHazard`'s.
        """
        return self._columns("survival_difference", as_query("t", t), confidence_level)

    @offers_progress
    def hazard_ratio(
        self, t: ArrayLike, confidence_level: float = 0.95, *, progress: bool = False
    ) -> Columns:
        """Return each group's hazard at `t` over the reference's, from `AdaptiveHazard` fits.

        The ratio is free to change with time. If it does not, `ProportionalHazards` gives a
        narrower interval.
        """
        return self._columns("hazard_ratio", as_query("t", t), confidence_level)

    def test(self) -> LogRankResult:
        """Return the log-rank test that all the groups have one hazard.

        For intervals it is Sun's, or the score test where that does not hold. It uses all the
        ages at which two groups are at risk, whatever `start` is.
        """
        result, doubt = self._test
        if doubt:
            warn(doubt, CoverageWarning)
        return result

    @offers_progress
    def pairwise_tests(self, *, progress: bool = False) -> Columns:
        """Return the `test` of each two groups alone, with Holm's adjustment for their number.

        The columns are "group" and "other", the chi-squared "statistic", its "unadjusted_pvalue",
        and the adjusted "pvalue". The pairs with the reference come first.
        """
        names, members = self._grouping.names, self._grouping.members()
        order = sorted(range(len(names)), key=lambda code: names[code] != self.reference)
        rows, doubts = [], []
        for other, group in tracked("pair", list(combinations(order, 2))):
            both = np.concatenate([members[group], members[other]])
            pair = self._grouping.take(both)
            pair = pair._replace(
                names=[names[group], names[other]], groups=(pair.groups == other).astype(np.intp)
            )
            result, doubt = suitable_test(self._data[both], pair)
            rows.append((*pair.names, *result))
            doubts += [f"For {names[group]!r} and {names[other]!r}: {doubt}"] if doubt else []
        if doubts:
            count = f"{len(doubts):,} of the {len(rows):,} tests are in doubt. "
            warn(count * (len(doubts) > 1) + doubts[0], CoverageWarning)
        keys = "group", "other", "statistic", "unadjusted_pvalue"
        columns = dict(zip(keys, map(np.array, zip(*rows, strict=True)), strict=True))
        return columns | {"pvalue": holm(columns["unadjusted_pvalue"])}

    @offers_progress
    def table(
        self, t: ArrayLike | None = None, confidence_level: float = 0.95, *, progress: bool = False
    ) -> Columns:
        """Return all three contrasts, with a column "contrast" that names each row's.

        By default `t` is four even times, up to the last that every group has enough data for.
        """
        t = np.linspace(self.start, self._horizon, 5)[1:] if t is None else t
        parts = [getattr(self, kind)(t, confidence_level) for kind in CONTRASTS]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return {"contrast": np.repeat(list(CONTRASTS), parts[0]["time"].size), **columns}

    @offers_progress
    def to_frame(
        self, t: ArrayLike | None = None, confidence_level: float = 0.95, *, progress: bool = False
    ) -> "pd.DataFrame":
        """Return `table` as a pandas data frame."""
        return import_extra("pandas", "frames").DataFrame(self.table(t, confidence_level))

    @offers_progress
    def summary(
        self, confidence_level: float = 0.95, *, t: float | None = None, progress: bool = False
    ) -> str:
        """Return a few lines on the data and the test, and the differences at the age `t`.

        By default that is the last age that every group has enough data for.
        """
        t = self._horizon if t is None else check_number("t", t, "None")
        if t < self.start:
            raise ValueError(
                f"t must be at least {self.start:.10g}, the age from which the groups are "
                f"compared, not {t:.10g}."
            )
        lines = [as_text(repr(self), self._facts())]
        for title, columns in (
            (f"Mean life from {self.start:g} to {t:g}", self.mean_difference(t, confidence_level)),
            (
                f"Survival from {self.start:g} to {t:g}",
                self.survival_difference(t, confidence_level),
            ),
        ):
            shown = {name: columns[name].tolist() for name in ("group", "estimate", "low", "high")}
            lines += ["", f"  {title}, less that of {self.reference}", aligned(shown, 4)]
        for group in (self._base, *self._others):
            if (end := group.curve.end) < t:
                lines.append(f"  nan: the data of {group.name} end at {end:.10g}")
        kind = "confidence" if self._base.is_exact else "credible"
        return "\n".join([*lines, f"  low and high: {100 * confidence_level:g}% {kind} interval"])

    @offers_progress
    def plot(
        self,
        /,
        kind: Literal["hazard_ratio", "survival_difference", "mean_difference"] = "hazard_ratio",
        *,
        ax: "Axes | None" = None,
        confidence_level: float | None = 0.95,
        progress: bool = False,
        **line_options: Any,
    ) -> "Axes":
        """Draw a contrast against time, with a curve for each group, and return the axes.

        Parameters
        ----------
        kind : {"hazard_ratio", "survival_difference", "mean_difference"}
            The contrast to draw.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, the current axes.
        confidence_level : float or None
            The level of the pointwise intervals, which are shaded for up to four curves.
        progress : bool
            Whether to show a progress bar, which needs tqdm.
        **line_options
            Passed to ``ax.plot``.
        """
        check_choice("kind", kind, CONTRASTS)
        t = np.linspace(self.start, self._horizon, _POINTS_IN_A_PLOT + 1)[1:]
        level = 0.95 if confidence_level is None else confidence_level
        names = (group.name for group in self._others)
        curves = dict(zip(names, self._contrasts(kind, t, level), strict=True))
        if is_shaded := confidence_level is not None:
            self._review(kind, t[-1])
        return plot_contrasts(
            kind, t, curves, self.reference, self.start, is_shaded, ax, line_options
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rows and the options to a JSON file, from which `shapehaz.load` refits.

        If that fails, an existing file is left as it was.
        """
        names, codes, _, clusters = self._grouping
        labels = {"names": names, "groups": codes, "clusters": clusters}
        options = {"reference": self.reference, "start": self.start}
        content = {"comparison": labels | options, "data": data_record(self._data)}
        write_document(Path(path), {"result": "GroupComparison", **content})

    def __repr__(self) -> str:
        return (
            f"GroupComparison({len(self.groups):,} groups, reference={self.reference!r}, "
            f"start={self.start:.10g})"
        )

    def _repr_html_(self) -> str:
        return as_html(repr(self), self._facts())

    @cached_property
    def _test(self) -> tuple[LogRankResult, str]:
        return suitable_test(self._data, self._grouping)

    @cached_property
    def _horizon(self) -> float:
        """The last age that all groups reach in some numbers, or failing that at all."""
        groups = self._base, *self._others
        horizon = min(group.last_well_watched() for group in groups)
        if horizon > self.start:
            return horizon
        return min(group.last_seen() if group.is_exact else group.smooth.end for group in groups)

    def _facts(self) -> dict[str, str]:
        result, facts = (
            self.test(),
            {"data": describe(self._data), "groups": listed_levels(self.groups)},
        )
        if self.start:
            facts["common age"] = f"{self.start:.10g}: all are compared as if alive then"
        if (clusters := self._grouping.clusters) is not None:
            facts["variance"] = f"robust, from {clusters.max() + 1:,} independent units"
        test = f"chi-squared {result.statistic:.4g} on {result.df} df, p = {result.pvalue:.2g}"
        return facts | {"log-rank test": test}

    def _columns(self, kind: str, t: Floats, confidence_level: float) -> Columns:
        t, names = t.ravel(), [group.name for group in self._others]
        values = np.hstack(self._contrasts(kind, t, confidence_level))
        is_answered = (t > self.start) & ~np.isnan(values[0].reshape(len(names), -1)).all(axis=0)
        if is_answered.any():
            self._review(kind, t[is_answered].min())
        return {
            "group": np.repeat(names, t.size),
            "start": np.full(len(names) * t.size, self.start),
            "time": np.tile(t, len(names)),
            **dict(zip(Estimates._fields, values, strict=True)),
        }

    def _contrasts(self, kind: str, t: Floats, confidence_level: float) -> list[Estimates]:
        level = check_level(confidence_level)
        if kind == "hazard_ratio":
            return hazard_ratios(self._others, self._base, t, level)
        quantity: Quantity = "mean" if kind == "mean_difference" else "survival"
        return differences(quantity, self._others, self._base, t, level, self._grouping)

    def _review(self, kind: str, t: float) -> None:
        """Warn if the intervals of a contrast do not hold from this age on."""
        groups = [self._base, *self._others]
        if doubt := doubt_of_contrast(kind, t, groups, self._data):
            warn(doubt, CoverageWarning)


@register_result("GroupComparison")
def _read(document: Record) -> GroupComparison:
    data, saved = read_data(document.record("data")), document.record("comparison")
    names = saved.texts("names")

    def codes(key: str, count: int) -> Indices:
        values = saved.array(key, (len(data),), 0)
        saved.require(key, (values % 1 == 0).all() and values.max() < count, "hold codes")
        return values.astype(np.intp)

    return compare_groups(
        data,
        groups=Labels(names, codes("groups", len(names))),
        reference=saved.choice("reference", names),
        start=saved.number("start"),
        cluster=codes("clusters", len(data)) if saved.has("clusters") else None,
    )
