"""The marginal likelihood of the coefficients, with an adaptive baseline integrated out."""

from collections.abc import Sequence

import numpy as np

from ..._adaptive.solver import AdaptiveOptions, ModelAverage
from ..._core.threads import inner
from ..._curves.hazard import HazardCurve
from ..._data.hazard_table import hazard_table
from ..._data.lifetimes import Lifetimes, sorted_rows, with_columns
from ..._data.risk_table import RiskTable
from ..._data.rounding import is_coarse
from ..._data.ties import with_ties_as_intervals
from ..._util.exceptions import silenced
from ..._util.typing import Floats
from .newton import Expansion, Stratified
from .rows import Rows
from .shaped import Baseline, BaselineCriterion
from .sieve import Sieve


class AdaptiveCriterion(BaselineCriterion):
    """Its baseline has no shape, so that a wrong one cannot bias the coefficients.

    The gradient is the posterior mean of the score, and so the score at the adaptive baseline. The
    information is that of a baseline of any course, which the models' average can take. The value
    is the log-likelihood at that baseline, which is only reported.
    """

    def expand(self, coef: Floats) -> Expansion:
        average = ModelAverage.of(self.table_at(coef))
        return self.expand_at(coef, average.estimate())._replace(baseline=average)

    def expand_at(self, coef: Floats, curve: HazardCurve) -> Expansion:
        risks, own = self.rows.risks_and_sum(coef, self.failed)
        start, is_exact = self.tables.plain.start, self.failed > 0
        sieve = Sieve.of(self.rows, risks, lambda t: curve.cumulative(np.maximum(t, start)))
        terms = sieve.terms._replace(score=sieve.terms.score + self.failed)
        gradient, information = terms.in_coefficients()
        exact = inner(self.failed[is_exact], np.log(curve.hazard(self.rows.data.left[is_exact])))
        value = own + exact + terms.log_likelihood
        return Expansion(value, gradient, information - sieve.explained)


class AdaptiveStrata(Stratified):
    """Each stratum has an adaptive baseline, and its own plain table."""

    parts: Sequence[AdaptiveCriterion]

    def __init__(self, rows: Rows, options: AdaptiveOptions, tables: list[RiskTable]) -> None:
        spread = map(with_coarse_ties_spread, rows.by_stratum(), tables)
        super().__init__(rows, [AdaptiveCriterion(part, options, table) for part, table in spread])
        self.options = options

    def completed(self, coef: Floats, expansion: Expansion) -> Expansion:
        """Give the baselines their draws, and any shape or tail, which changes the value."""
        options, value = self.options, expansion.value
        baselines = [Baseline(x.table, options, x.solution(options)) for x in expansion.baseline]
        if options != AdaptiveOptions():
            value = self.rows.lost_to_bound(coef)
            for part, baseline in zip(self.parts, baselines, strict=True):
                value += part.expand_at(coef, baseline.solution.curve).value
        return expansion._replace(value=value, baseline=baselines)

    def as_fitted(self) -> Rows:
        """Return the rows as the strata's criteria have them."""
        data = Lifetimes.concatenate(
            with_columns(part.rows.data, closed="right") for part in self.parts
        )
        return self.rows._replace(data=with_columns(data, stratum=self.rows.stratum))


def with_coarse_ties_spread(rows: Rows, table: RiskTable | None = None) -> tuple[Rows, RiskTable]:
    """Read large ties as rounded up, as the adaptive hazard does. That may reorder the rows."""
    with silenced():
        table = table or hazard_table(rows.data)
        if not is_coarse(table.failures):
            return rows, table
        rows = rows._replace(data=sorted_rows(with_ties_as_intervals(rows.data, table)))
        return rows, hazard_table(rows.data)
