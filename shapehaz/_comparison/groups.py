"""By how much groups differ: in mean life, in survival and in hazard."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._data.columns import as_query
from .._data.covariates import Labels, level_among, listed_levels
from .._data.kinds import ANY_CENSORING
from .._data.lifetimes import Lifetimes, describe
from .._data.samples import are_observed, as_lifetimes
from .._data.saved_rows import data_record, read_data
from .._data.weights import warn_of_fractional_weights
from .._display.groups import CONTRASTS, plot_contrasts
from .._estimators.loading import register_result
from .._estimators.registry import require_kinds
from .._fits.document import write_document
from .._fits.facts import aligned, as_html, as_text
from .._inference.differences import Estimates
from .._util.exceptions import CoverageWarning, warn
from .._util.optional import import_extra
from .._util.options import check_choice, check_level, check_number
from .._util.progress import offers_progress, tracked
from .._util.records import Record
from .._util.results import LogRankResult
from .._util.typing import Floats, Indices
from .contrasts import differences, doubt_of_contrast, groups_of, hazard_ratios
from .curves import Quantity
from .grouping import WEIGHTS_ADVICE, Grouping, check_labels_align, rows_and_groups
from .logrank import suitable_test
from .pairs import holm

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Columns = dict[str, NDArray[Any]]

_POINTS_IN_A_PLOT = 300


def compare_groups(
    time: ArrayLike | Lifetimes | Mapping[Any, Lifetimes],
    event: ArrayLike | None = None,
    *,
    groups: Any = None,
    reference: Hashable | None = None,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    start: float | None = None,
    robust: bool | None = None,
    cluster: Any = None,
) -> GroupComparison:
    """Estimate how much groups differ in mean life, survival and hazard.

    Each group is compared with a reference group, under any censoring. The hazards need not be
    proportional.

    Parameters
    ----------
    time : array_like, Lifetimes or mapping
        Each row's time of failure or censoring. A `Lifetimes` stands for all four data arguments,
        and may hold intervals. A mapping has a sample for each group, as from `read_lifetimes`
        with `by`, and takes no `cluster`.
    event : array_like, optional
        1 or True for a failure, and 0 or False for a censored row. By default all failed.
    groups : array_like, optional
        A label for each row, unless `time` is a mapping.
    reference : label, optional
        The group that the others are compared with. By default it is the first category, the
        first key of a mapping, or else the first label in sorted order.
    entry : array_like, optional
        The age at which each row came under observation. By default 0.
    weights : array_like, optional
        How many subjects each row stands for, or with ``robust=True`` its sampling weight.
    start : float, optional
        Survival and mean life are those of subjects who are alive at this age. By default it is
        the first age by which ten of each group have entered, or a tenth if that is fewer. Without
        `entry` that is 0.
    robust : bool, optional
        True if the weights are sampling or propensity weights, as for `logrank_test`.
    cluster : array_like, optional
        A label for each row, shared by rows that are not independent.

    Returns
    -------
    GroupComparison
        Its methods give the differences, the tests and the plots.

    Examples
    --------
    >>> from shapehaz import compare_groups, datasets
    >>> data, therapy = datasets.load("gbsg"), datasets.labels("gbsg")
    >>> gain = compare_groups(data, groups=therapy, reference="no_hormone").mean_difference(1825)
    >>> print(*(gain[column].round() for column in ("estimate", "low", "high")))  # in days
    [149.] [54.] [245.]
    """
    rows, groups = rows_and_groups(time, groups, cluster=cluster)
    check_labels_align(rows, event, entry, weights, groups=groups, cluster=cluster)
    data = as_lifetimes(rows, event, entry, weights)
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
    """The differences between groups, as returned by `compare_groups`.

    A contrast is a difference or a ratio between a group and the reference. It comes as a mapping
    of columns, with a row for each time in each other group: "group", "start", "time",
    "estimate", and the ends "low" and "high" of its interval [1]_. It is NaN before `start`, and
    past the data of either group. Each group's curves are fitted when they are first needed.

    Parameters
    ----------
    data, grouping, reference, start : object
        Prepared by `compare_groups`, which is the way to make one.

    Attributes
    ----------
    groups : list of str
        The labels, as text.
    reference : str
        The group that the others are compared with.
    start : float
        The common age from which they are compared.

    References
    ----------
    .. [1] R. G. Newcombe (1998). Interval estimation for the difference between independent
       proportions: comparison of eleven methods. Statistics in Medicine 17, 873-890.

    Examples
    --------
    >>> from shapehaz import compare_groups, datasets
    >>> result = compare_groups(datasets.load("gbsg"), groups=datasets.labels("gbsg"))
    >>> result.reference, result.survival_difference(1825)["estimate"].round(2)
    ('hormone', array([-0.14]))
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
        """Return each group's restricted mean life minus the reference's.

        That is the area between their survival curves: Kaplan-Meier curves for right-censored
        data, and those of `AdaptiveHazard` for other data.

        Parameters
        ----------
        upper : array_like
            The ages up to which life is counted, from `start`.
        confidence_level : float
            The confidence level of the intervals.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        dict
            The columns "group", "start", "time", "estimate", "low" and "high".
        """
        return self._columns("mean_difference", as_query("upper", upper), confidence_level)

    @offers_progress
    def survival_difference(
        self, t: ArrayLike, confidence_level: float = 0.95, *, progress: bool = False
    ) -> Columns:
        """Return each group's chance of surviving from `start` past `t`, minus the reference's.

        Right-censored data give Kaplan-Meier estimates, and other data those of `AdaptiveHazard`.

        Parameters
        ----------
        t : array_like
            The ages.
        confidence_level : float
            The confidence level of the intervals.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        dict
            The columns "group", "start", "time", "estimate", "low" and "high".
        """
        return self._columns("survival_difference", as_query("t", t), confidence_level)

    @offers_progress
    def hazard_ratio(
        self, t: ArrayLike, confidence_level: float = 0.95, *, progress: bool = False
    ) -> Columns:
        """Return each group's hazard divided by the reference's, from `AdaptiveHazard` fits.

        The ratio is free to change with time. If it does not, `ProportionalHazards` gives a
        narrower interval.

        Parameters
        ----------
        t : array_like
            The ages.
        confidence_level : float
            The level of the credible intervals.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        dict
            The columns "group", "start", "time", "estimate", "low" and "high".
        """
        return self._columns("hazard_ratio", as_query("t", t), confidence_level)

    def test(self) -> LogRankResult:
        """Return the log-rank test that all the groups have the same hazard.

        For intervals it is Sun's test, or the score test where Sun's does not hold. It uses all
        the ages at which two groups are at risk, whatever `start` is.

        Returns
        -------
        LogRankResult
            As from `logrank_test`.
        """
        result, doubt = self._test
        if doubt:
            warn(doubt, CoverageWarning)
        return result

    @offers_progress
    def pairwise_tests(self, *, progress: bool = False) -> Columns:
        """Return the log-rank test of each pair of groups, with Holm's adjustment.

        Parameters
        ----------
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        dict
            The columns "group" and "other", the chi-squared "statistic", its "unadjusted_pvalue",
            and the "pvalue" adjusted for the number of pairs. The reference's pairs come first.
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
        """Return both differences and the hazard ratio as named columns.

        Parameters
        ----------
        t : array_like, optional
            The ages. By default four evenly spaced ones, up to the last that ten subjects of every
            group reached, or a tenth if that is fewer.
        confidence_level : float
            The confidence level of the intervals.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        dict
            The column "contrast", which names each row's method, and then that method's columns.
        """
        t = np.linspace(self.start, self._horizon, 5)[1:] if t is None else t
        parts = [getattr(self, kind)(t, confidence_level) for kind in CONTRASTS]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return {"contrast": np.repeat(list(CONTRASTS), parts[0]["time"].size), **columns}

    @offers_progress
    def to_frame(
        self, t: ArrayLike | None = None, confidence_level: float = 0.95, *, progress: bool = False
    ) -> pd.DataFrame:
        """Return `table` as a pandas data frame.

        Parameters
        ----------
        t : array_like, optional
            The ages, as for `table`.
        confidence_level : float
            The confidence level of the intervals.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        pandas.DataFrame
            The columns of `table`.
        """
        return import_extra("pandas", "frames").DataFrame(self.table(t, confidence_level))

    @offers_progress
    def summary(
        self, confidence_level: float = 0.95, *, t: float | None = None, progress: bool = False
    ) -> str:
        """Describe the data, the log-rank test, and the differences at one age.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals.
        t : float, optional
            The age. By default the last one of `table`.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        str
            The text, ready to print.
        """
        return self._summary(self._facts() | self._test_facts(), confidence_level, t)

    def _summary(self, facts: dict[str, str], confidence_level: float, t: float | None) -> str:
        t = self._horizon if t is None else check_number("t", t, "None")
        if t < self.start:
            raise ValueError(
                f"t must be at least {self.start:.10g}, the age from which the groups are "
                f"compared, not {t:.10g}."
            )
        lines = [as_text(repr(self), facts)]
        for title, columns in (
            ("Mean life", self.mean_difference(t, confidence_level)),
            ("Survival", self.survival_difference(t, confidence_level)),
        ):
            shown = {name: columns[name].tolist() for name in ("group", "estimate", "low", "high")}
            heading = f"  {title} from {self.start:g} to {t:g}: difference from {self.reference}"
            lines += ["", heading, aligned(shown, 4)]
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
        ax: Axes | None = None,
        confidence_level: float | None = 0.95,
        progress: bool = False,
        **line_options: Any,
    ) -> Axes:
        """Draw a difference or the hazard ratio against time, with a curve for each group.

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

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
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

        Parameters
        ----------
        path : str or path-like
            The file. If writing fails, an existing file is left as it was.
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
        return as_html(repr(self), self._facts() | self._test_facts())

    @cached_property
    def _test(self) -> tuple[LogRankResult, str]:
        return suitable_test(self._data, self._grouping)

    @cached_property
    def _horizon(self) -> float:
        """The last age that all groups reach in some numbers, or failing that at all."""
        groups = self._base, *self._others
        horizon = min(group.last_well_observed() for group in groups)
        if horizon > self.start:
            return horizon
        return min(group.last_seen() if group.is_exact else group.smooth.end for group in groups)

    def _facts(self) -> dict[str, str]:
        facts = {"data": describe(self._data), "groups": listed_levels(self.groups)}
        if self.start:
            facts["common age"] = f"{self.start:.10g}: only those alive at this age are compared"
        if (clusters := self._grouping.clusters) is not None:
            facts["variance"] = f"robust, from {clusters.max() + 1:,} independent units"
        return facts

    def _test_facts(self) -> dict[str, str]:
        result = self.test()
        test = f"chi-squared {result.statistic:.4g} on {result.df} df, p = {result.pvalue:.2g}"
        return {"log-rank test": test}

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


def summary_without_test(comparison: GroupComparison, level: float, t: float | None) -> str:
    """Return the `summary` for a caller that shows a log-rank test of its own."""
    return comparison._summary(comparison._facts(), level, t)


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
