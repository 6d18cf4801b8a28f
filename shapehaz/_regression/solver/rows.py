"""The rows of a regression: in order of time, with their covariates on one scale."""

from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np

from ..._core.regression import extremes_and_means, find_risks, moments, standardise
from ..._core.tables import sort_with_order
from ..._core.threads import shared_parts
from ..._data.covariates import refuse_missing
from ..._data.lifetimes import Lifetimes, column_of, has_failed, is_right_censored, with_columns
from ..._util.typing import Flags, Floats, Indices

_LARGEST_LOG_RISK = 100  # so that products of risks stay in range
_MOST_NAMES = 6
_OUTER_DECILES = np.array([0.1, 0.9])
_COLLINEAR = 1e-11  # the share of a column's variance that the ones before it leave unexplained


class Rows(NamedTuple):
    """Each covariate is `centres + scales * x`, where x is near 0 and has a range of at most 1."""

    data: Lifetimes  # in the order of the left ends, with the column x
    centres: Floats
    scales: Floats  # powers of two, so that coefficients convert exactly

    @classmethod
    def of(cls, data: Lifetimes, is_kept: Flags, matrix: Floats, names: list[str]) -> Self:
        if not is_kept.all():
            _refuse_missing(matrix, names, np.ones(len(names), dtype=bool))
            data, matrix = data[is_kept], matrix[is_kept]
        if len(names) >= max(len(data), 2):
            rows = f"{len(data):,} row{'s' * (len(data) > 1)}"
            raise ValueError(
                f"There are {len(names):,} coefficients for {rows}, so their effects cannot be "
                "told apart. Use far fewer covariates than failures."
            )
        least, most, centres = extremes_and_means(matrix, data.weights)
        _refuse_missing(matrix, names, ~np.isfinite(centres))
        halves = most / 2 - least / 2
        for column in np.flatnonzero(halves <= 1e-14 * np.abs(centres)):
            raise ValueError(
                f"covariate {names[column]!r} is constant: it is {least[column]:g} in every row. "
                "Leave it out, as the baseline takes the place of an intercept."
            )
        for column in np.flatnonzero((halves < 1e-140) | (halves > 1e140)):
            raise ValueError(
                f"covariate {names[column]!r} is so large or small that its coefficient's "
                "variance is beyond the range of a float. Use another unit."
            )
        # A wild value must not carry the centre away from all the others.
        centres = centres.clip(*_outer_deciles(matrix[:: len(data) // 1000 + 1]))
        scales = np.ldexp(2.0, np.frexp(halves)[1])
        order = sort_with_order(data.left)[1]
        x = np.empty_like(matrix)
        shared_parts(lambda at: standardise(matrix, order[at], centres, scales, x[at]), len(x))
        return cls(with_columns(data[order], x=x), centres, scales)

    @property
    def x(self) -> Floats:
        return column_of(self.data, "x")

    @property
    def has_only_times(self) -> bool:
        return is_right_censored(self.data) and self.data.closed == "right"

    def take(self, index: slice | Indices | Flags) -> Self:
        return self._replace(data=self.data[index])

    def means(self) -> Floats:
        return np.asarray(extremes_and_means(self.x, self.data.weights)[2])

    def covariance(self) -> Floats:
        shares = self.data.weights / self.data.total_weight
        means, _, squares = weighted_sums(self.x, shares, shares)
        return np.asarray(squares - np.outer(means, means))

    def typical_spread(self, coef: Floats) -> float:
        """Return the range of the log risks, without a tenth at each end."""
        low, high = np.quantile(self.x[:: len(self.x) // 1000 + 1] @ coef, _OUTER_DECILES)
        return float(high - low)

    def spreads_beyond(self, coef: Floats, limit: float) -> bool:
        """No column's range exceeds 1, which mostly spares looking at the rows."""
        return bool(np.abs(coef).sum() > limit and self.typical_spread(coef) > limit)

    def risks(self, coef: Floats) -> Floats:
        """Return exp(x @ coef), with the exponent `bounded`."""
        return self.risks_and_sum(coef, None)[0]

    def risks_and_sum(self, coef: Floats, weights: Floats | None) -> tuple[Floats, float]:
        """Also return the weighted sum of their logarithms."""
        risks, coef = np.empty(len(self.x)), np.ascontiguousarray(coef)

        def fill(part: slice) -> float:
            own = None if weights is None else weights[part]
            return find_risks(self.x[part], coef, _LARGEST_LOG_RISK, own, risks[part])

        return risks, sum(shared_parts(fill, risks.size))

    def lost_to_bound(self, coef: Floats) -> float:
        """Return the log-likelihood that the bound spares failures of next to no risk."""
        if np.abs(coef).sum() < _LARGEST_LOG_RISK:
            return 0.0
        data = self.data
        is_outlived = has_failed(data) & (data.left < data.left[-1])
        return float(data.weights * is_outlived @ np.minimum(self.x @ coef + _LARGEST_LOG_RISK, 0))


def weighted_sums(x: Floats, first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the sums of first * x, of second * x, and of second * x x'."""
    parts = shared_parts(lambda at: moments(x[at], first[at], second[at]), len(x))
    sums = sum(parts[1:], parts[0])
    return sums[0], sums[1], sums[2:]


def bounded(log_risks: Floats) -> Floats:
    return log_risks.clip(-_LARGEST_LOG_RISK, _LARGEST_LOG_RISK, out=log_risks)


def first_dependent(matrix: Floats, sizes: Floats) -> tuple[int, Indices] | None:
    """Return the first column of a Gram matrix that adds nothing, and those that it repeats.

    What it adds is compared with its entry of `sizes`.
    """
    scaled = matrix / np.sqrt(np.outer(sizes, sizes))
    with suppress(np.linalg.LinAlgError):  # its diagonal has the roots of the pivots below
        if (np.linalg.cholesky(scaled).diagonal() ** 2 > _COLLINEAR).all():
            return None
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


def _outer_deciles(values: Floats) -> Floats:
    """Return the nearest values in each column. np.quantile would take much of a small fit."""
    ranks = np.rint(_OUTER_DECILES * (len(values) - 1)).astype(np.intp)
    return np.asarray(np.sort(values, axis=0)[ranks])


def _refuse_missing(matrix: Floats, names: list[str], is_suspect: Flags) -> None:
    for column in np.flatnonzero(is_suspect):
        refuse_missing(names[column], matrix[:, column])
