"""The rows of a regression: in order of stratum and time, with their covariates on one scale."""

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._core.regression import Cholesky, Covariates, column_scales, standardise
from ..._core.tables import sort_with_order
from ..._core.threads import inner, shared_parts
from ..._data.covariates import Labels, listed_levels, refuse_missing
from ..._data.design import Design
from ..._data.lifetimes import (
    Lifetimes,
    column_of,
    given_weights,
    has_column,
    has_failed,
    is_right_censored,
    with_columns,
)
from ..._util.exceptions import concerning
from ..._util.sums import totals
from ..._util.typing import Flags, Floats, Indices

LARGEST_LOG_RISK = 100  # so that products of risks stay in range
_MOST_NAMES = 6
_OUTER_DECILES = np.array([0.1, 0.9])
_COLLINEAR = 1e-11  # the share of a column's variance that the ones before it leave unexplained


class Rows(NamedTuple):
    """Each covariate is `centres + scales * x`, where x is near 0 and has a range of at most 1.

    The data have the column x, and may have these: codes, of large factors; stratum and cluster;
    place, among the user's rows; and sampling_weights, as the user gave them.
    """

    data: Lifetimes  # in the order of the strata, and then of the left ends
    centres: Floats
    scales: Floats  # powers of two, so that coefficients convert exactly
    places: Indices | None = None  # of the columns of x, if there are codes
    strata: Sequence[str] = ()
    n_given: int = 0  # with the rows that were never at risk

    @classmethod
    def of(
        cls,
        data: Lifetimes,
        is_kept: Flags,
        design: Design,
        names: list[str],
        strata: Labels | None = None,
    ) -> Self:
        if len(names) >= max(size := int(np.count_nonzero(is_kept)), 2):
            raise ValueError(
                f"There are {len(names):,} coefficients for {size:,} row{'s' * (size != 1)}, so "
                "their effects cannot be told apart. Use far fewer covariates than failures."
            )
        places, matrix = design.places, design.numbers
        centres, scales = np.zeros(design.width), np.ones(design.width)
        centres[places], scales[places] = _standard_scale(
            matrix, data.weights, is_kept, [names[place] for place in places]
        )
        order = sort_with_order(data.left)[1]
        order = order if size == order.size else order[is_kept[order]]
        columns: dict[str, Any] = {"x": (x := np.empty((size, places.size)))}
        if strata is not None:
            # NumPy sorts small integers by radix.
            codes = strata.codes.astype(np.min_scalar_type(len(strata.levels)))[order]
            order = order[np.argsort(codes, kind="stable")]
            columns["stratum"] = strata.codes[order]
        if has_codes := places.size < design.width:
            columns["codes"] = design.codes[order]
        scale = centres[places], scales[places]
        shared_parts(lambda at: standardise(matrix, order[at], *scale, x[at]), size)
        data = with_columns(data[order], place=order, **columns)
        labels = () if strata is None else strata.levels
        return cls(data, centres, scales, places if has_codes else None, labels, is_kept.size)

    @property
    def design(self) -> Design:
        x = column_of(self.data, "x")
        if self.places is None:
            return Design.of(x)
        return Design(x, self.places, column_of(self.data, "codes"), self.centres.size)

    @property
    def has_only_times(self) -> bool:
        return is_right_censored(self.data) and self.data.closed == "right"

    @property
    def stratum(self) -> Indices | None:
        return self.column("stratum")

    @property
    def is_sampled(self) -> bool:
        """Whether the weights are sampling weights, and not frequencies."""
        return has_column(self.data, "sampling_weights")

    def needs_sandwich(self, robust: bool | None) -> bool:
        """Clusters imply robust errors."""
        return bool(robust) or has_column(self.data, "cluster")

    def column(self, name: str) -> NDArray[Any] | None:
        return column_of(self.data, name) if has_column(self.data, name) else None

    def take(self, index: slice | Indices | Flags) -> Self:
        return self._replace(data=self.data[index])

    def keeping(self, is_kept: Flags) -> Self:
        """Leave out the other columns, which must make up whole covariates."""
        numbers, places, codes, _ = self.design
        moved = np.append(np.cumsum(is_kept) - 1, is_kept.sum())
        codes = moved[codes[:, is_kept[codes.min(axis=0)]]].astype(np.intc, order="C")
        x = np.ascontiguousarray(numbers[:, is_kept[places]])
        return self._replace(
            data=with_columns(self.data, x=x, codes=codes),
            centres=self.centres[is_kept],
            scales=self.scales[is_kept],
            places=moved[places[is_kept[places]]] if codes.size else None,
        )

    def as_sample(self) -> Self:
        """Take the weights as sampling weights, and scale them to Kish's effective sample size."""
        if (weights := given_weights(self.data)) is None:
            return self
        shares = weights / weights.sum()
        scaled = shares / inner(shares, shares)
        return self._replace(
            data=with_columns(self.data, weights=scaled, sampling_weights=weights)
        )

    def as_given(self) -> Lifetimes:
        """Return the data with the user's own weights."""
        weights = self.column("sampling_weights")
        return self.data if weights is None else with_columns(self.data, weights=weights)

    def bounds(self) -> Indices:
        """Return the row at which each stratum starts, and then the number of rows."""
        if self.stratum is None:
            return np.array([0, len(self.data)])
        return self.stratum.searchsorted(np.arange(len(self.strata) + 1))

    def by_stratum(self) -> Iterator[Self]:
        for stratum, (start, stop) in enumerate(pairwise(self.bounds().tolist())):
            yield self.within(stratum, slice(start, stop))

    def within(self, stratum: int, part: slice | None = None) -> Self:
        if not self.strata:
            return self
        data = self.data[part or slice(*self.bounds()[stratum : stratum + 2])]
        return self._replace(data=with_columns(data, stratum=None), strata=[self.strata[stratum]])

    def concerned(self) -> AbstractContextManager[None]:
        """Have warnings and errors name the stratum that these rows are."""
        return concerning(f"stratum {self.strata[0]!r}") if self.strata else nullcontext()

    def means(self) -> Floats:
        return self.design.sums(self.data.weights / self.data.total_weight)

    def covariance(self) -> Floats:
        shares = self.data.weights / self.data.total_weight
        means, _, squares = self.design.moments(shares, shares)
        return np.asarray(squares - means[:, None] * means)

    def covariance_between_strata(self) -> Floats:
        assert self.stratum is not None
        shares = self.data.weights / self.data.total_weight
        sums, sizes = self.design.sums_by(self.stratum, shares), totals(self.stratum, shares)
        means, _, squares = Design.of(sums).moments(np.ones(sizes.size), 1 / sizes)
        return np.asarray(squares - np.outer(means, means))

    def typical_spread(self, coef: Floats) -> float:
        """Return the range of the log risks, without a tenth at each end."""
        some = self.design.take(slice(None, None, len(self.data) // 1000 + 1))
        low, high = np.quantile(some.times(coef), _OUTER_DECILES)
        return float(high - low)

    def spreads_beyond(self, coef: Floats, limit: float) -> bool:
        return bool(_reach(coef) > limit and self.typical_spread(coef) > limit)

    def risks(self, coef: Floats) -> Floats:
        """Return exp(x @ coef), with the exponent `bounded`."""
        return self.risks_and_sum(coef, None)[0]

    def risks_and_sum(self, coef: Floats, weights: Floats | None) -> tuple[Floats, float]:
        """Also return the weighted sum of their logarithms."""
        x, coef = Covariates(*self.design), np.ascontiguousarray(coef)
        logs, total = x.log_risks(coef, LARGEST_LOG_RISK, weights)
        return np.exp(logs, out=logs), total

    def lost_to_bound(self, coef: Floats) -> float:
        """Return the log-likelihood that the bound spares failures of next to no risk."""
        if _reach(coef) < LARGEST_LOG_RISK:
            return 0.0
        data, bounds = self.data, self.bounds()
        lasts = data.left[bounds[1:] - 1].repeat(np.diff(bounds))
        is_outlived = has_failed(data) & (data.left < lasts)
        lost = np.minimum(self.design.times(coef) + LARGEST_LOG_RISK, 0)
        return float(data.weights * is_outlived @ lost)


def _standard_scale(
    matrix: Floats, weights: Floats, is_kept: Flags, names: list[str]
) -> tuple[Floats, Floats]:
    """Return each column's centre and scale, among the rows that are kept."""
    if not is_kept.all():
        for name, values in zip(names, matrix.T, strict=True):
            refuse_missing(name, values)
        matrix, weights = matrix[is_kept], weights[is_kept]
    some = np.sort(matrix[:: len(matrix) // 1000 + 1], axis=0)
    found = column_scales(matrix, weights, some)
    for column, (centre, half, _) in enumerate(found.T.tolist()):
        if not math.isfinite(centre):
            refuse_missing(names[column], matrix[:, column])
        if half <= 1e-14 * abs(centre):
            raise ValueError(
                f"covariate {names[column]!r} is constant: it is {centre:g} in every row. "
                "Leave it out, as the baseline takes the place of an intercept."
            )
        if not 1e-140 <= half <= 1e140:
            raise ValueError(
                f"covariate {names[column]!r} is so large or small that its coefficient's "
                "variance is beyond the range of a float. Use another unit."
            )
    return found[0], found[2]


def _reach(coef: Floats) -> float:
    """Bound the range of the log risks, as no column's range exceeds 1."""
    return float(sum(map(abs, coef.tolist())))


def in_strata(data: Lifetimes, t: Floats) -> NDArray[Any]:
    """Return each row's time as a key that sorts by stratum first, as complex numbers do."""
    if not has_column(data, "stratum"):
        return t
    return np.column_stack([column_of(data, "stratum"), t]).view(complex).ravel()


def bounded(log_risks: Floats) -> Floats:
    return log_risks.clip(-LARGEST_LOG_RISK, LARGEST_LOG_RISK, out=log_risks)


def first_dependent(matrix: Floats, sizes: Floats) -> tuple[int, Indices] | None:
    """Return the first column of a Gram matrix that adds nothing, and those that it repeats.

    What it adds is compared with its entry of `sizes`.
    """
    if Cholesky(matrix, sizes).least_pivot > _COLLINEAR:
        return None
    scaled = matrix / np.sqrt(np.outer(sizes, sizes))
    rest = scaled.copy()
    for column in range(len(matrix)):
        if not abs(pivot := rest[column, column]) > _COLLINEAR:
            weights = np.linalg.lstsq(scaled[:column, :column], scaled[:column, column], None)[0]
            return column, np.flatnonzero(np.abs(weights) > 1e-4)
        rest -= np.outer(rest[column], rest[column] / pivot)
    return None


def refuse_collinear(covariance: Floats, names: list[str]) -> None:
    if found := first_dependent(covariance, np.maximum(covariance.diagonal(), 1e-300)):
        column, others = found
        partners = [repr(names[other]) for other in others[:_MOST_NAMES]]
        if others.size > _MOST_NAMES:
            partners[-1] += f" and {others.size - _MOST_NAMES} more"
        raise ValueError(
            f"covariate {names[column]!r} is collinear with "
            f"{', '.join(partners) or 'the baseline'}, so their effects cannot be told apart. "
            "Leave one of them out."
        )


def refuse_constant_in_strata(rows: Rows, covariance: Floats, names: list[str]) -> None:
    if len(rows.strata) < 2:
        return
    within = covariance - rows.covariance_between_strata()
    if found := first_dependent(within, np.maximum(covariance.diagonal(), 1e-300)):
        column, others = found
        if within[column, column] > _COLLINEAR * covariance[column, column]:
            fault = f"follows from {listed_levels([names[other] for other in others])}"
        else:
            fault = "is constant"
        raise ValueError(
            f"covariate {names[column]!r} {fault} within every stratum, so the strata's "
            "baselines already hold its effect. Leave it out, or do not stratify by it."
        )
