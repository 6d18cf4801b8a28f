"""Newton's method in the coefficients, for a criterion from which the baseline is profiled out."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._data.lifetimes import has_failed
from ..._util.typing import Flags, Floats
from .rows import Rows, first_dependent

_MOST_HALVINGS = 12
_LONGEST_STEP = 3  # in the standard deviation of the log risks, beyond doubling that
_RUNAWAY = 60  # a typical spread of the log risks that no finite maximum has
_FLAT = 1e-8  # failures' worth of log-likelihood. Long steps that gain less go on for ever.


class Expansion(NamedTuple):
    value: float
    gradient: Floats
    information: Floats
    error: float = 0.0  # by which the value may fall short, as the baseline is found by iteration
    baseline: Any = None  # that was profiled out, in the criterion's own form


class Criterion(ABC):
    rows: Rows
    # Otherwise the gradient is only an equation to solve, and the value is no guide.
    IS_MAXIMISED: ClassVar[bool] = True
    MOST_STEPS: ClassVar[int] = 80

    @abstractmethod
    def expand(self, coef: Floats) -> Expansion:
        """Expand with the bounded risks of `Rows.risks`."""

    def evaluate(self, coef: Floats) -> Expansion:
        expansion = self.expand(coef)
        return expansion._replace(value=expansion.value + self.rows.lost_to_bound(coef))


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
    sizes = np.maximum(spread.diagonal() * failing.sum(), 1e-300)
    if found := first_dependent(now.information, sizes):
        raise UninformedError(found[0])

    def length(direction: Floats) -> float:
        return math.sqrt(abs(float(direction @ spread @ direction)))

    scale = np.sqrt(np.outer(sizes, sizes))
    covariance = _inverse(now.information, scale)
    first_variances, flat, previous = covariance.diagonal(), _FLAT * failing.min(initial=1), np.inf
    for n_iter in range(criterion.MOST_STEPS + 1):
        step = covariance @ now.gradient
        decrement, size = float(now.gradient @ step) / 2, length(step)
        # Towards a finite maximum the steps shrink as the root of their decrement.
        is_long = np.abs(step) > 0.1
        has_run_away = criterion.rows.spreads_beyond(coef, _RUNAWAY)
        is_endless = has_run_away or (is_long.any() and decrement < flat and size > previous / 2)
        converged = decrement <= max(tol, now.error) and not (is_long.any() and decrement > flat)
        if converged or is_endless or n_iter == criterion.MOST_STEPS:
            break
        if not criterion.IS_MAXIMISED and n_iter > 2:
            tol *= 4  # its gradient has small jumps, across which the steps can cycle
        previous = size
        if size > _LONGEST_STEP:
            step *= min(1, (_LONGEST_STEP + length(coef)) / size)
        if not (moved := _search_line(criterion, coef, now, step)):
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
        is_higher = found.value >= now.value - noise or not criterion.IS_MAXIMISED
        if is_higher and np.isfinite(found.information).all():
            return trial, found
    return None


def _inverse(information: Floats, scale: Floats) -> Floats:
    """Where the criterion bends upwards, its curvature is taken the other way."""
    values, vectors = np.linalg.eigh(information / scale)
    return np.asarray((vectors / np.maximum(np.abs(values), 1e-15)) @ vectors.T / scale)
