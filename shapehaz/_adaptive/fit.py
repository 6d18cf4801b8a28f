"""A fitted hazard that comes with draws of its posterior."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._curves.laws import LAWS
from .._curves.power import PowerCurve
from .._curves.tail import TailedCurve
from .._data.risk_table import RiskTable
from .._fits.hazard import Claim
from .._fits.intervals import IntervalFit
from .._inference.ensemble import Answers, Ensemble
from .._util.exceptions import CoverageWarning, ShapeWarning, warn
from .._util.records import Record
from .._util.typing import Floats, Indices
from .inference import ends_of, log_interval, monotone_interval
from .solver import MODEL_NAMES, AdaptiveOptions, AdaptiveSolution
from .solver.normals import INITIAL_JUMP, N_DRAWS, gamma_draws

_FEWEST_FAILURES_FOR_A_SHAPE, _FAILURES_FOR_A_FALL = 20, 1000
_MANY_POINTS = 300  # from which it pays to find the draws that matter
_SHARED_KEYS = ("unit", "start", "times")  # which the draws take from the record of the curve


class AdaptiveFit(IntervalFit):
    _PLOTS_RATES = True

    _options: AdaptiveOptions
    _solution: AdaptiveSolution

    def attributes(self) -> dict[str, Any]:
        return {"domain_": self._domain, "model_weights_": dict(self._solution.model_weights)}

    def facts(self) -> dict[str, str]:
        shares = [f"{weight:.0%}" for weight in self._solution.model_weights.values()]
        weights = "constant {}, Weibull {}, Gompertz {}, more flexible {}".format(*shares)
        caveat = "credible (Bayesian); they can miss a brief jump or peak"
        facts = super().facts() | {"model weights": weights, "intervals": caveat}
        if (tail := self._options.tail) is not None:
            facts["past the data"] = f"the {LAWS[tail].title} law takes over"
        return facts

    def record(self) -> dict[str, Any]:
        solution = self._solution
        draws = {k: v for k, v in solution.draws.record().items() if k not in _SHARED_KEYS}
        return {
            "domain": solution.domain,
            "model_weights": solution.model_weights,
            "curve": solution.curve.record(),
            "draws": draws | {"rank_window": solution.rank_window},
        }

    def review(self) -> None:
        _warn_of_few_inspections(self._table)
        if self._solution.is_rough:
            warn(
                "The hazard changes more sharply than any smooth model can, so the curve "
                "follows the observed rates in bins. Near such a change the credible intervals "
                "may miss the truth.",
                CoverageWarning,
            )
        if self._solution.is_stiff:
            warn(
                "The curve leans on a model of three parameters, and with so many failures its "
                "bias can exceed the sampling error. The 95% credible intervals may then cover "
                "the truth only 50% to 80% of the time. Those of NPMLE, for survival, assume no "
                "model.",
                CoverageWarning,
            )
        super().review()

    def review_shape(self) -> None:
        """The check of shapes takes no overlapping intervals, but the likelihood does."""
        super().review_shape()
        if (cost := self._solution.cost_of_shape) and not self._contradictions():
            warn(
                f"The data speak against the shape {self._options.shape!r}: it lowers their "
                f"log-likelihood by {cost:.3g}, so this fit and its intervals mislead. Fit again "
                "without a shape.",
                ShapeWarning,
            )

    def draws(self, t: ArrayLike, *, extrapolate: bool = False) -> Floats:
        """Return 500 hazard curves that are drawn from the posterior.

        They are equally likely, and the same at every call. The credible intervals are their
        quantiles, so any other quantity gets its own interval from its value on each row.

        Parameters
        ----------
        t : array_like
            The times.
        extrapolate : bool
            Whether to answer past the end of the data, rather than give NaN.

        Returns
        -------
        ndarray
            A row for each curve, and a column for each time.
        """
        self._warn_of_weights()
        self._warn_where_unsound()
        return self._evaluate(lambda times: self._posterior().hazard(times).T, t, extrapolate)

    def _ensemble(self, level: float) -> Ensemble:
        ends = partial(ends_of, level=level, window=self._solution.rank_window)
        return Ensemble(self._solution.draws, ends, self._initial_jumps())

    def _hazard_limits(self, t: Floats, level: float) -> Floats:
        """Within the data, join the intervals at the nodes."""
        draws = self._solution.draws
        at_nodes = log_interval(draws.logs, level, self._solution.rank_window)
        found = draws.through(at_nodes.T).hazard(t).T
        if (is_late := t > draws.breaks()[-1]).any():
            found[:, is_late] = super()._hazard_limits(t[is_late], level)
        return found

    def _rise_limits(self, t: Floats, given: Floats | None, level: float) -> Floats:
        return self._monotone_limits(Ensemble.rises_at, t, given, level)

    def _quantile_limits(self, rises: Floats, given: Floats | None, level: float) -> Floats:
        return self._monotone_limits(Ensemble.quantiles_at, rises, given, level)

    def _monotone_limits(
        self, values_at: Answers, points: Floats, given: Floats | None, level: float
    ) -> Floats:
        ensemble, draws = self._ensemble(level), self._solution.draws
        if points.size < _MANY_POINTS or (given is not None and np.ptp(given)):
            return ensemble.limits(values_at, points, given)
        jumps, age = self._initial_jumps(), None if given is None else given[:1]

        def draws_at(part: Floats, columns: Indices) -> Floats:
            some = ensemble._replace(curves=draws.take(columns), jumps=jumps[columns])
            return values_at(some, part, age)

        return monotone_interval(draws_at, points, level, self._solution.rank_window)

    def _posterior(self) -> PowerCurve:
        return self._solution.draws

    def _warn_where_unsound(self) -> None:
        if (
            self._options.shape is not None
            and (count := self._n_failures()) < _FEWEST_FAILURES_FOR_A_SHAPE
        ):
            warn(
                f"With a shape and only {count:g} failures, 95% credible intervals may cover the "
                "hazard only 90% of the time. Those of AdaptiveHazard() without a shape are "
                "reliable.",
                CoverageWarning,
            )

    def _warn_where_survival_is_unsound(self) -> None:
        """Every falling curve starts above a flat truth, and few failures leave it far above."""
        may_be_flat = (
            self._options.shape == "decreasing" and self._solution.model_weights["constant"] > 0.01
        )
        if may_be_flat and self._n_failures() < _FAILURES_FOR_A_FALL:
            warn(
                "The data show no clear fall. If the hazard is flat, 95% credible intervals for "
                "early survival and quantiles may cover the truth only 90% of the time, and "
                "tend to be too low. Those of AdaptiveHazard() without a shape are reliable.",
                CoverageWarning,
            )

    def _n_failures(self) -> float:
        rows = self._table.intervals
        return float(self._table.failures.sum() + (rows.weight.sum() if rows else 0))

    def _claims(self) -> list[Claim]:
        shape, table = self._options.shape, self._table
        return [] if shape is None else [((table.start, table.end), (shape,))]

    def _initial_jumps(self) -> Floats:
        """Return draws of the cumulative hazard's jump at time 0."""
        failures = self._table.failures_at_start
        if not failures:
            return np.zeros(N_DRAWS)
        return (
            self._table.initial_jump
            * gamma_draws(max(failures, 1), self._solution.normals(INITIAL_JUMP))
            / max(failures, 1)
        )

    @classmethod
    def _solution_in(cls, record: Record, table: RiskTable, options: Any) -> AdaptiveSolution:
        curve, draws = record.record("curve"), record.record("draws")
        scale = {key: curve.fields.get(key) for key in _SHARED_KEYS}
        start, end = record.array("domain", (2,), 0).tolist()

        def read(part: Record, size: tuple[int, ...]) -> PowerCurve:
            body = PowerCurve.from_record(part._replace(fields=part.fields | scale), size)
            if options.tail is None:
                return body
            record.require("domain", body.start * body.unit < end, "match the curve and the data")
            return TailedCurve.read(body, LAWS[options.tail], part.record("law"), end)

        return AdaptiveSolution(
            read(curve, ()),
            read(draws, (N_DRAWS,)),
            (start, end),
            {name: record.record("model_weights").number(name, 0) for name in MODEL_NAMES},
            rank_window=draws.number("rank_window", 0) if "rank_window" in draws.fields else 0.0,
        )


def _warn_of_few_inspections(table: RiskTable) -> None:
    if table.intervals and table.edges.size <= 3 and not table.failures.any():
        ages = " and ".join(f"{age:g}" for age in table.edges[1:])
        warn(
            f"The inspections fix survival only at {ages}. At other ages the curve and its "
            "credible intervals rest on the prior assumptions, however many subjects there are.",
            CoverageWarning,
        )
