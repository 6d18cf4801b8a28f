"""Newton's method in the coefficients, for a criterion from which the baseline is profiled out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._core.regression import Cholesky
from ..._data.lifetimes import has_failed
from ..._util.progress import count_step
from ..._util.typing import Flags, Floats
from .rows import Rows, first_dependent

MOST_STEPS, _MOST_HALVINGS = 80, 12
_LONGEST_STEP = 3  # in the standard deviation of the log risks, beyond doubling that
_LONG = 0.1  # a step in a log hazard ratio across a covariate's range
_RUNAWAY = 60  # a typical spread of the log risks that no finite maximum has
_OVERSHOOT = 0.8  # of the slope. At 1, a step would end as low on a parabola as it began.
_FLAT = 1e-8  # failures' worth of log-likelihood. Long steps that gain less go on for ever.

_DEFINITE = 1e-8  # the least pivot of a trusted factor, over a typical information's
_INFLATED = 1e4  # a variance, over what a typical information gives


class Expansion(NamedTuple):
    value: float
    gradient: Floats
    information: Floats
    error: float = 0.0  # by which the value may fall short, as the baseline is found by iteration
    baseline: Any = None  # that was profiled out, in the criterion's own form


class Criterion(ABC):
    rows: Rows

    @abstractmethod
    def expand(self, coef: Floats) -> Expansion:
        """Expand with the bounded risks of `Rows.risks`."""

    def evaluate(self, coef: Floats) -> Expansion:
        expansion = self.expand(coef)
        lost = self.rows.lost_to_bound(coef)
        return expansion._replace(value=expansion.value + lost) if lost else expansion


class Stratified(Criterion):
    """The sum of the strata's criteria. Its `baseline` is the list of theirs."""

    def __init__(self, rows: Rows, parts: Sequence[Criterion]) -> None:
        self.rows, self.parts = rows, parts

    def expand(self, coef: Floats) -> Expansion:
        return added(part.expand(coef) for part in self.parts)


def added(expansions: Iterable[Expansion]) -> Expansion:
    *terms, baselines = zip(*expansions, strict=True)
    return Expansion._make([*(sum(each[1:], each[0]) for each in terms), baselines])


class Optimum(NamedTuple):
    coef: Floats
    expansion: Expansion
    covariance: Floats
    decrement: float  # Newton's, halved: what another step would gain on a quadratic criterion
    n_iter: int
    converged: bool
    is_infinite: Flags
    # Whether some variance is so large that the climb may have ended on a plateau. The more
    # failures there are, the sooner rounding hides the slope of one.
    is_flat: bool = False


class UninformedError(ValueError):
    """The criterion is level in one coefficient."""

    def __init__(self, column: int) -> None:
        super().__init__(column)
        self.column = column

    def named(self, names: list[str]) -> ValueError:
        return ValueError(
            f"The data say nothing of covariate {names[self.column]!r}: among the subjects at "
            "risk when failures came, it is constant or follows from the other covariates."
        )


class _Spectrum:
    """Stands for a Cholesky factor where the criterion is level, or bends upwards.

    Such a curvature is taken the other way.
    """

    def __init__(self, information: Floats, sizes: Floats) -> None:
        scale = np.sqrt(np.outer(sizes, sizes))
        values, vectors = np.linalg.eigh(information / scale)
        self._inverse: Floats = (vectors / np.maximum(np.abs(values), 1e-15)) @ vectors.T / scale

    def solution(self, right_side: Floats) -> Floats:
        return self._inverse @ right_side

    def inverse(self) -> Floats:
        return self._inverse


def maximise(criterion: Criterion, spread: Floats, start: Floats, tol: float) -> Optimum:
    """Climb until a step promises `tol` or less. `spread` is the covariance of the covariates."""
    rows = criterion.rows
    coef, now = start, criterion.evaluate(start)
    failing = rows.data.weights[has_failed(rows.data)]
    sizes = _typical_sizes(now.information, spread, failing.sum())
    factor = first_factor = _factorised(now.information, sizes)
    flat, previous = _FLAT * failing.min(initial=1), np.inf
    for n_iter in range(MOST_STEPS + 1):
        count_step()
        step = factor.solution(now.gradient)
        decrement, size = float(now.gradient.dot(step)) / 2, _length(step, spread)
        # Towards a finite maximum the steps shrink as the root of their decrement.
        is_long = max(map(abs, step.tolist()), default=0) > _LONG
        has_run_away = rows.spreads_beyond(coef, _RUNAWAY)
        is_endless = has_run_away or (is_long and decrement < flat and size > previous / 2)
        converged = decrement <= max(tol, now.error) and not (is_long and decrement > flat)
        if converged or is_endless or n_iter == MOST_STEPS:
            break
        previous = size
        if not (moved := _search_line(criterion, coef, now, _shortened(step, size, coef, spread))):
            now = criterion.evaluate(coef)
            converged = decrement <= 1e3 * max(tol, now.error, 1e-15 * abs(now.value))
            break
        coef, now = moved
        factor = _factorised(now.information, sizes)

    covariance = factor.inverse()
    is_infinite = _has_levelled(rows, coef, covariance.diagonal(), first_factor)
    if is_endless:
        is_infinite |= np.abs(step) > _LONG
    if has_run_away:
        parts = np.abs(coef) * np.sqrt(spread.diagonal())
        is_infinite = parts > parts.max() / 4
    converged = converged and not is_infinite.any()
    is_flat = max((covariance.diagonal() * sizes).tolist(), default=0) > _INFLATED
    return Optimum(coef, now, covariance, decrement, n_iter, converged, is_infinite, is_flat)


def find_root(criterion: Criterion, spread: Floats, start: Floats, tol: float) -> Optimum:
    """Do the same from the gradient alone, where the value is no guide and the information rough.

    The steps are those of Broyden, Fletcher, Goldfarb and Shanno. One is halved until the slope at
    its end shows that it has climbed.
    """
    data = criterion.rows.data
    coef, now = start, criterion.evaluate(start)
    sizes = _typical_sizes(now.information, spread, data.weights[has_failed(data)].sum())
    inverse = _factorised(now.information, sizes).inverse()
    for n_iter in range(MOST_STEPS + 1):
        count_step()
        step = inverse @ now.gradient
        decrement = float(now.gradient @ step) / 2
        if (
            decrement <= tol
            or n_iter == MOST_STEPS
            or criterion.rows.spreads_beyond(coef, _RUNAWAY)
        ):
            break
        step = _shortened(step, _length(step, spread), coef, spread)
        found = criterion.evaluate(coef + step)
        # Where the gradient jumps across 0, the halving ends on the jump.
        while (
            not found.gradient @ step > -_OVERSHOOT * (rise := now.gradient @ step) and rise > tol
        ):
            step /= 2
            found = criterion.evaluate(coef + step)
        change, coef, now = now.gradient - found.gradient, coef + step, found
        if (bend := change @ step) > 0:
            turn = np.eye(step.size) - np.outer(step, change) / bend
            inverse = turn @ inverse @ turn.T + np.outer(step, step) / bend
    covariance = _factorised(now.information, sizes).inverse()
    is_infinite = np.zeros(coef.size, bool)
    return Optimum(coef, now, covariance, decrement, n_iter, decrement <= tol, is_infinite)


def _typical_sizes(information: Floats, spread: Floats, n_failures: float) -> Floats:
    """Return the diagonal of a typical information, if this one has full rank."""
    sizes = np.maximum(spread.diagonal() * n_failures, 1e-300)
    if found := first_dependent(information, sizes):
        raise UninformedError(found[0])
    return sizes


def _length(direction: Floats, spread: Floats) -> float:
    return math.sqrt(abs(direction.dot(spread).dot(direction)))


def _shortened(step: Floats, size: float, coef: Floats, spread: Floats) -> Floats:
    if size <= _LONGEST_STEP:
        return step
    return step * min(1, (_LONGEST_STEP + _length(coef, spread)) / size)


def _has_levelled(
    rows: Rows, coef: Floats, variances: Floats, first: Cholesky | _Spectrum
) -> Flags:
    """Find the coefficients that have stepped onto a plateau, as a sure failure's term has.

    A column with a wild value loses as much information once that row no longer counts.
    """
    is_level = variances > 400 * coef * coef
    for column in is_level.nonzero()[0].tolist():
        unit = np.eye(1, coef.size, column)[0]
        is_level[column] = (
            abs(coef[column]) > 2
            and variances[column] > 1000 * first.solution(unit)[column]
            and not 0 < rows.typical_spread(unit) < 0.02
        )
    return is_level


def _search_line(
    criterion: Criterion, coef: Floats, now: Expansion, step: Floats
) -> tuple[Floats, Expansion] | None:
    for _ in range(_MOST_HALVINGS):
        trial = coef + step
        found = criterion.evaluate(trial)
        noise = found.error + 1e-13 * abs(now.value)
        if found.value >= now.value - noise and math.isfinite(noise + found.information.sum()):
            return trial, found
        step = step / 2
    return None


def _factorised(information: Floats, sizes: Floats) -> Cholesky | _Spectrum:
    factor = Cholesky(information, sizes)
    return factor if factor.least_pivot > _DEFINITE else _Spectrum(information, sizes)
