"""From a table to a law's maximum likelihood estimate."""

from typing import NamedTuple, Self

import numpy as np

from ..._core.threads import inner
from ..._curves.laws import Law, LawCurve
from ..._data.design import Design
from ..._data.hazard_table import check_unit
from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import RiskTable
from ..._data.samples import entries, observed_rows
from ..._util.results import CLOSED_FORM, Convergence
from ..._util.typing import Floats
from .existence import check_failures, no_maximum
from .likelihood import Likelihood
from .newton import Objective, Point, flat_direction, is_optimum, maximise

_NEVER = 600.0  # a location at which next to nobody fails


class LawSolution(NamedTuple):
    curve: LawCurve
    domain: tuple[float, float]
    likelihood: Likelihood
    optimum: Point
    convergence: Convergence

    @classmethod
    def at(
        cls, table: RiskTable, likelihood: Likelihood, optimum: Point, convergence: Convergence
    ) -> Self:
        b, a = optimum.theta
        a = a if likelihood.n_failures else np.inf
        curve = LawCurve(likelihood.law, likelihood.clock, a, b, table.start)
        return cls(curve, (table.start, table.end), likelihood, optimum, convergence)

    @property
    def objective(self) -> Objective:
        return self.likelihood.objective()

    def is_at_optimum(self) -> bool:
        likelihood = self.likelihood
        return not likelihood.n_failures or is_optimum(
            self.objective, self.optimum, likelihood.n_held
        )

    @property
    def log_likelihood(self) -> float:
        return self.likelihood.in_full(self.optimum.value) if self.likelihood.n_failures else 0.0


def solve(table: RiskTable, law: Law, rows: Lifetimes | None = None) -> LawSolution:
    """Maximise the likelihood of a table. Its `rows` are needed only for their cutoffs."""
    is_truncated = rows is not None and rows.cutoff is not None
    if is_truncated and table.failures_at_start:
        raise ValueError(
            "A law cannot take failures at time 0 together with a cutoff. If the times were "
            "rounded, say how with Lifetimes.rounded."
        )
    check_unit(1, table.end)
    check_failures(table, law)
    likelihood = likelihood_of(table, law, rows)
    if not likelihood.n_failures:  # only the exponential law comes so far
        return LawSolution.at(table, likelihood, likelihood.at(np.array([1, _NEVER])), CLOSED_FORM)
    objective, n_held = likelihood.objective(), likelihood.n_held
    optimum = maximise(objective, likelihood.first_guess(), n_held)
    if flat_direction(objective, optimum, n_held) is not None:
        raise no_maximum(table, likelihood, optimum.point, is_truncated)
    convergence = Convergence(True, optimum.n_iter, optimum.gap)
    return LawSolution.at(table, likelihood, optimum.point, convergence)


def likelihood_of(table: RiskTable, law: Law, rows: Lifetimes | None = None) -> Likelihood:
    """Each subject adds -H(exit) + H(entry), and a failure its log hazard or its log chance."""
    edges, failures = table.edges, np.append(0, table.failures)
    leaving = np.append(0, table.at_risk)
    leaving[:-1] -= table.at_risk
    lower = upper = np.empty(0, np.intp)
    weight = np.empty(0)
    if table.is_banded:
        (lower,) = np.nonzero(table.failures)
        upper, weight, failures = lower + 1, table.failures[lower], np.zeros(edges.size)
    elif table.intervals is not None:
        lower, upper, weight = table.intervals
    left, right = edges[lower], edges[upper]
    count = float(failures.sum() + weight.sum())
    (exact,) = np.nonzero(failures > 0)
    times = np.append(edges[exact], left / 2 + right / 2) if count else edges[-1:]
    clock = law.clock(table.start, typical_time(times, np.append(failures[exact], weight), law))

    likelihood = Likelihood(law, clock, count)
    first = int(table.start == clock.origin)  # a slice spares a copy
    likelihood.add_points(edges[first:], failures[first:], leaving[first:])
    likelihood.add_spans(left, right, weight, is_poisson=table.is_banded)
    if table.is_banded:  # a band's rate is its integral over its width
        likelihood.add_constant(-inner(weight, np.log(right - left)))
    if rows is not None and rows.cutoff is not None:
        add_cutoffs(likelihood, observed_rows(rows, quiet=True))
    return likelihood


def add_cutoffs(likelihood: Likelihood, rows: Lifetimes, x: Design | None = None) -> None:
    """Divide each row's likelihood by its chance of failing by its cutoff."""
    if rows.cutoff is not None:
        (cut,) = np.nonzero(rows.cutoff < np.inf)
        ends = entries(rows)[cut], rows.cutoff[cut]
        likelihood.add_spans(*ends, -rows.weights[cut], None if x is None else x.take(cut))


def typical_time(times: Floats, failures: Floats, law: Law) -> float:
    """Return the mean time of failure, on the scale that the law reads."""
    if not (count := float(failures.sum())):
        return float(times.max())
    times = times / (last := float(times.max()))
    if not law.reads_log_time:
        return last * (inner(times, failures) / count)
    return last * float(np.exp(inner(np.log(times), failures) / count))
