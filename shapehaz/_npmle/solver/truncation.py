"""The NPMLE under right or double truncation, by Newton's method in the log masses.

With masses p = exp(theta), d failures in each cell, and windows of weight w and probability F, the
log-likelihood is sum(d theta) - sum(w log F). It is concave in theta, though not in p.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._core.threads import inner
from ..._curves.discrete import DiscreteCurve
from ..._util.progress import count_step
from ..._util.results import Convergence
from ..._util.sums import totals
from ..._util.typing import Flags, Floats, Indices
from .iteration import NEWTON_ITERATIONS, NpmleOptions, Outcome
from .windows import WindowTable

_MOST_HALVINGS = 30
_LONGEST_STEP = 5  # in the range of the changes to the log masses
_ROUNDING = 1e-11  # the least relative error that the proof allows for in an expected count


class Expansion(NamedTuple):
    """The likelihood around some masses, which sum to 1."""

    table: WindowTable
    mass: Floats
    ends: tuple[Indices, Indices]  # of each window, in `_from_both_ends`
    seen: Floats  # each window's probability
    is_late: Flags  # the cells whose sums over windows are taken from the last cell backwards
    expected: Floats  # failures in each cell, given the windows

    @classmethod
    def at(cls, table: WindowTable, mass: Floats) -> Self:
        """Running sums start from the lighter end, so that a thin tail keeps its digits."""
        size, first, after = mass.size, table.first, table.after
        sums = _from_both_ends(mass)
        shift = np.where(sums[after] > -sums[first + size + 1], size + 1, 0)
        ends = first + shift, after + shift
        seen = np.maximum(sums[ends[1]] - sums[ends[0]], 1e-300)
        opening, closing = (totals(e, table.weight / seen, size + 1) for e in (first, after))
        is_late = np.cumsum(opening)[:-1] > np.cumsum(closing[::-1])[-2::-1]
        return cls(table, mass, ends, seen, is_late, mass * _covering(opening - closing, is_late))

    @property
    def log_likelihood(self) -> float:
        table = self.table
        return inner(table.failures, np.log(self.mass)) - inner(table.weight, np.log(self.seen))

    @property
    def score(self) -> Floats:
        return self.table.failures - self.expected

    def moved(self, step: Floats) -> "Expansion":
        mass = self.mass * np.exp(step - step.max())
        return Expansion.at(self.table, mass / mass.sum())

    def information_times(self, vector: Floats) -> Floats:
        table, sums = self.table, _from_both_ends(self.mass * vector)
        terms = (sums[self.ends[1]] - sums[self.ends[0]]) / self.seen * (table.weight / self.seen)
        changes = totals(table.first, terms, vector.size + 1)
        changes -= totals(table.after, terms, vector.size + 1)
        return np.asarray(self.expected * vector - self.mass * _covering(changes, self.is_late))

    def solve(self, target: Floats, tol: float) -> Floats:
        """Divide a vector that sums to 0 by the information, by conjugate gradients.

        Beside its diagonal the information is a smoothing operator, so few steps are needed.
        """
        solution, direction = np.zeros((2, target.size))
        residual = target - self.expected * (target.sum() / self.expected.sum())
        first = size = 0.0
        for _ in range(2 * target.size + 10):
            scaled = residual / self.expected
            previous, size = size, inner(residual, scaled)
            if size <= tol**2 * (first := first or size):
                break
            direction = scaled + (size / previous if previous else 0) * direction
            image = self.information_times(direction)
            if not (curvature := inner(direction, image)) > 0:
                break
            solution += size / curvature * direction
            residual -= size / curvature * image
        return solution

    def gap(self) -> float:
        """Bound the distance to the maximum, or return inf.

        Hold one log mass fixed. Raising any other lowers the expected counts of all the rest. So
        log masses at which all those counts are too high lie above the maximum's, and likewise
        below. Within such a box, concavity bounds the gain by the score times its width.
        """
        failures, score = self.table.failures, self.score
        fixed = int(failures.argmax())
        push = 4 * (np.abs(score) + _ROUNDING * failures)
        push[fixed] -= push.sum()
        width = self.solve(push, 0.01 * failures.min() / failures.sum())
        width -= width[fixed]
        if np.abs(width).max() > 1:
            return np.inf
        for sign in (1, -1):
            if (np.delete(sign * self.moved(sign * width).score, fixed) > 0).any():
                return np.inf
        return inner(np.abs(score), np.abs(width))


def solve_truncated(
    table: WindowTable, options: NpmleOptions
) -> tuple[DiscreteCurve, Outcome, Floats | None]:
    """Also returns any history."""
    method, tol, max_iter, stop, start, keeps_history, _ = options
    if method not in ("auto", "newton") or start is not None or stop != "gap":
        raise ValueError(
            "With a cutoff, only the default solver works. Use method='auto' and stop='gap', and "
            "give no start."
        )
    total = float(table.failures.sum())
    now, history = _start(table), []
    for n_iter in range((most := max_iter or NEWTON_ITERATIONS) + 1):
        count_step()
        error = float(np.abs(now.score).sum()) / total
        # The gap is about the square of the score's sum, and the masses are as good as the score.
        is_near = error <= max(tol, _ROUNDING)
        following = None if is_near or n_iter == most else _improved(now, min(error, 0.01))
        gap = now.gap() if following is None or keeps_history else np.inf
        history.append((now.log_likelihood, gap))
        if following is None and gap > tol * total and n_iter < most and error > _ROUNDING:
            following = _improved(now, 1e-4)
        if following is None:
            break
        now = following
    outcome = Outcome("newton", now.log_likelihood, Convergence(gap <= tol * total, n_iter, gap))
    curve = DiscreteCurve(table.support, now.mass, table.closed_left)
    return curve, outcome, np.array(history) if keeps_history else None


def _start(table: WindowTable) -> Expansion:
    """Weight each failure by the inverse of how often its time could have been seen.

    That is one step of self-consistency. Without it Newton's first step overshoots in a tail that
    few windows reach, the more so the larger the sample, and several more must mend that.
    """
    seen = Expansion.at(table, table.failures / table.failures.sum())
    least = seen.mass * table.failures  # from a cell's own rows, which rounding may have lost
    return seen.moved(np.log(table.failures / np.maximum(seen.expected, least)))


def _improved(now: Expansion, tol: float) -> Expansion | None:
    """Take Newton's step, halved until it gains. Return None if rounding hides every gain."""
    step, value = now.solve(now.score, max(tol, 1e-4)), now.log_likelihood
    step *= _LONGEST_STEP / max(float(np.ptp(step)), _LONGEST_STEP)
    noise, error = 1e-13 * (abs(value) + now.expected.sum()), np.abs(now.score).sum()
    for _ in range(_MOST_HALVINGS):
        trial = now.moved(step)
        gain = trial.log_likelihood - value
        if gain > noise or (gain >= -noise and np.abs(trial.score).sum() < error / 2):
            return trial
        if abs(gain) <= noise:
            break
        step /= 2
    return None


def _from_both_ends(values: Floats) -> Floats:
    """Return the sums before each edge, and then minus the sums after each."""
    sums = np.zeros(2 * values.size + 2)
    np.cumsum(values, out=sums[1 : values.size + 1])
    np.cumsum(-values[::-1], out=sums[-2 : values.size : -1])
    return sums


def _covering(changes: Floats, is_late: Flags) -> Floats:
    """Sum over the windows that cover each cell, from what opens less what closes at each edge."""
    return np.where(is_late, -np.cumsum(changes[::-1])[-2::-1], np.cumsum(changes)[:-1])
