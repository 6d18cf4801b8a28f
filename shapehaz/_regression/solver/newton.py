"""Newton's method in the coefficients, for a criterion from which the baseline is profiled out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._data.lifetimes import has_failed
from ..._util.progress import count_step
from ..._util.typing import Flags, Floats
from .rows import Rows, first_dependent

MOST_STEPS, _MOST_HALVINGS = 80, 12
_LONGEST_STEP = 3  # in the standard deviation of the log risks, beyond doubling that
_RUNAWAY = 60  # a typical spread of the log risks that no finite maximum has
_OVERSHOOT = 0.8  # of the slope. At 1, a step would end as low on a parabola as it began.
_FLAT = 1e-8  # failures' worth of log-likelihood. Long steps that gain less go on for ever.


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
        return expansion._replace(value=expansion.value + self.rows.lost_to_bound(coef))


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
    decrement: (
        float  # Newton's, halved: what another step would gain, if the criterion were quadratic
    )
    n_iter: int
    converged: bool
    is_infinite: Flags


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


def maximise(criterion: Criterion, spread: Floats, start: Floats, tol: float) -> Optimum:
    """Climb until a step promises `tol` or less. `spread` is the covariance of the covariates."""
    data = criterion.rows.data
    coef, now = start, criterion.evaluate(start)
    failing = data.weights[has_failed(data)]
    scale = _scale_of(now.information, spread * failing.sum())
    covariance = _inverse(now.information, scale)
    first_variances, flat, previous = covariance.diagonal(), _FLAT * failing.min(initial=1), np.inf
    for n_iter in range(MOST_STEPS + 1):
        count_step()
        step = covariance @ now.gradient
        decrement, size = float(now.gradient @ step) / 2, _length(step, spread)
        # Towards a finite maximum the steps shrink as the root of their decrement.
        is_long = np.abs(step) > 0.1
        has_run_away = criterion.rows.spreads_beyond(coef, _RUNAWAY)
        is_endless = has_run_away or (is_long.any() and decrement < flat and size > previous / 2)
        converged = decrement <= max(tol, now.error) and not (is_long.any() and decrement > flat)
        if converged or is_endless or n_iter == MOST_STEPS:
            break
        previous = size
        if not (moved := _search_line(criterion, coef, now, _shortened(step, coef, spread))):
            now = criterion.evaluate(coef)
            converged = decrement <= 1e3 * max(tol, now.error, 1e-15 * abs(now.value))
            break
        coef, now = moved
        covariance = _inverse(now.information, scale)

    is_infinite = is_long & is_endless | _has_levelled(
        criterion.rows, coef, covariance.diagonal(), first_variances
    )
    if has_run_away:
        parts = np.abs(coef) * np.sqrt(spread.diagonal())
        is_infinite = parts > parts.max() / 4
    return Optimum(
        coef, now, covariance, decrement, n_iter, converged and not is_infinite.any(), is_infinite
    )


def find_root(criterion: Criterion, spread: Floats, start: Floats, tol: float) -> Optimum:
    """Do the same from the gradient alone, where the value is no guide and the information rough.

    The steps are those of Broyden, Fletcher, Goldfarb and Shanno. One is halved until the slope at
    its end shows that it has climbed.
    """
    data = criterion.rows.data
    coef, now = start, criterion.evaluate(start)
    scale = _scale_of(now.information, spread * data.weights[has_failed(data)].sum())
    inverse = _inverse(now.information, scale)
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
        step = _shortened(step, coef, spread)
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
    covariance, is_infinite = _inverse(now.information, scale), np.zeros(coef.size, bool)
    return Optimum(coef, now, covariance, decrement, n_iter, decrement <= tol, is_infinite)


def _scale_of(information: Floats, typical: Floats) -> Floats:
    """Return the size of each entry of a `typical` information, if this one has full rank."""
    sizes = np.maximum(typical.diagonal(), 1e-300)
    if found := first_dependent(information, sizes):
        raise UninformedError(found[0])
    return np.asarray(np.sqrt(np.outer(sizes, sizes)))


def _length(direction: Floats, spread: Floats) -> float:
    return math.sqrt(abs(float(direction @ spread @ direction)))


def _shortened(step: Floats, coef: Floats, spread: Floats) -> Floats:
    if (size := _length(step, spread)) <= _LONGEST_STEP:
        return step
    return step * min(1, (_LONGEST_STEP + _length(coef, spread)) / size)


def _has_levelled(rows: Rows, coef: Floats, variances: Floats, first_variances: Floats) -> Flags:
    """Find the coefficients that have stepped onto a plateau, as a sure failure's term has.

    A column with a wild value loses as much information once that row no longer counts.
    """
    is_level = (variances > 1000 * first_variances) & (variances > 400 * coef**2)
    for column in np.flatnonzero(is_level):
        is_level[column] = not 0 < rows.typical_spread(np.eye(coef.size)[column]) < 0.02
    return np.asarray(is_level & (np.abs(coef) > 2))


def _search_line(
    criterion: Criterion, coef: Floats, now: Expansion, step: Floats
) -> tuple[Floats, Expansion] | None:
    for halvings in range(_MOST_HALVINGS):
        trial = coef + step / 2**halvings
        found = criterion.evaluate(trial)
        noise = found.error + 1e-13 * abs(now.value)
        if found.value >= now.value - noise and np.isfinite(found.information).all():
            return trial, found
    return None


def _inverse(information: Floats, scale: Floats) -> Floats:
    """Where the criterion bends upwards, its curvature is taken the other way."""
    values, vectors = np.linalg.eigh(information / scale)
    return np.asarray((vectors / np.maximum(np.abs(values), 1e-15)) @ vectors.T / scale)
