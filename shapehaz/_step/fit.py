"""A fitted step hazard, with Banerjee's test and intervals."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._curves.piecewise import StepCurve
from .._data.columns import as_query, refuse_rows
from .._data.lifetimes import distinct_rows
from .._data.risk_table import RiskTable
from .._data.samples import observed_rows, require_whole_weights
from .._fits.banded import BandedFit
from .._fits.facts import likelihood_facts, listed
from .._fits.hazard import Pointwise
from .._inference.resampling import resample
from .._solvers.hazard import check_within
from .._util.exceptions import CoverageWarning, warn
from .._util.limit_laws import critical_value
from .._util.options import check_choice, check_count
from .._util.records import Record
from .._util.results import (
    ConfidenceInterval,
    SignificanceResult,
    read_convergence,
    warn_unless_converged,
)
from .._util.sides import Alternative, Sides
from .._util.typing import Floats, Seed
from .inference import BandInference, StepInference, SubsampleHazard
from .solver import StepOptions, StepSolution
from .solver.cells import Cells

_LARGEST_SUBSAMPLE = 10**7
_COVERAGE_WARNINGS = {
    "wald": "Wald's 95% confidence intervals cover the hazard as seldom as 60% of the time, "
    "unless it is a sloping line and failures are many.",
    "subsampling": "Subsampling's 95% confidence intervals cover the hazard 80% to 90% of the "
    "time with few failures, and are far too wide late in life.",
}


class StepFit(BandedFit):
    _options: StepOptions
    _solution: StepSolution
    _curve: StepCurve

    def attributes(self) -> dict[str, Any]:
        _, turning_point, log_likelihood, convergence = self._solution
        return {
            "domain_": self._domain,
            "knots_": self._curve.edges[1:-1].copy(),
            "turning_point_": turning_point,
            "log_likelihood_": log_likelihood,
            "convergence_": convergence,
        }

    def facts(self) -> dict[str, str]:
        _, turning_point, log_likelihood, convergence = self._solution
        return super().facts() | {
            "knots": listed(self._curve.edges[1:-1]),
            "turning point": f"{turning_point:.6g}",
            **likelihood_facts(log_likelihood, convergence),
        }

    def record(self) -> dict[str, Any]:
        solution = self._solution
        parts = {"curve": solution.curve.record(), "convergence": solution.convergence._asdict()}
        return {"domain": self._domain} | solution._asdict() | parts

    def review(self) -> None:
        warn_unless_converged(self._solution.convergence)
        super().review()

    def test(self, t: ArrayLike, value: ArrayLike) -> SignificanceResult:
        """Test whether the hazard at a time has a given value.

        The null distribution is `shapehaz.distributions.banerjee_wellner`, or chi-squared for the
        rate in a band of `Exposures`.

        Parameters
        ----------
        t : array_like
            The times.
        value : array_like
            The hazards under the null hypothesis, which broadcast against `t`.

        Returns
        -------
        SignificanceResult
            The ``statistic``, which is twice the log likelihood ratio, and its ``pvalue``. Both
            are NaN where `confidence_interval` is.
        """
        from scipy.special import chdtrc

        from ..distributions import banerjee_wellner

        inference = self._require_inference("test")
        times, values = np.broadcast_arrays(as_query("t", t), as_query("value", value))
        is_bad = ~((values >= 0) & (values < np.inf))
        refuse_rows("value", "must be a finite hazard, 0 or more", is_bad.ravel(), values.ravel())
        is_covered = self._covers(times, extrapolate=False)
        statistic = self._away_from_spike(
            lambda covered: inference.statistics(covered, values[is_covered]), times
        )[()]
        self._warn_of_weights()
        inference.warn_of_low_coverage(times[~np.isnan(statistic)])
        if self._table.is_banded:
            return SignificanceResult(statistic, chdtrc(1, statistic))
        return SignificanceResult(statistic, banerjee_wellner.sf(statistic))

    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        method: Literal["likelihood-ratio", "wald", "subsampling"] = "likelihood-ratio",
        subsample_size: int | None = None,
        n_resamples: int = 1000,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> ConfidenceInterval:
        """Return a pointwise confidence interval for the hazard at each time.

        It takes no interval-censored data. The theory needs a hazard with a non-zero slope at `t`.
        Where the data do not show one, or the failures are few, there is a `CoverageWarning`.

        Parameters
        ----------
        t : array_like
            The times.
        confidence_level : float
            The probability that each interval covers the truth.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower bound alone, and "less" an upper bound alone.
        method : {"likelihood-ratio", "wald", "subsampling"}
            The first inverts `test`, needs no tuning, and may give ends of 0 or ``inf``. "wald"
            uses Chernoff's distribution, and takes the hazard's slope from a line through the fit.
            "subsampling" rescales the errors of fits to subsamples. Those two often cover too
            seldom, and always warn.
        subsample_size : int, optional
            The subjects in a subsample. By default n**(2/3).
        n_resamples : int
            The number of subsamples.
        rng : int or numpy.random.Generator, optional
            A seed, or the source of randomness.
        n_jobs : int, optional
            The number of joblib workers, threads by default. It does not change the result.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        ConfidenceInterval
            The ends ``low`` and ``high``. They are NaN on the highest step of a unimodal fit.
        """
        inference = self._require_inference("confidence_interval")
        sides = Sides.of(confidence_level, alternative)
        level = sides.level
        check_choice("method", method, ("likelihood-ratio", "wald", "subsampling"))
        if method != "likelihood-ratio" and self._table.counting:
            raise ValueError(f"method={method!r} needs lifetimes. Use method='likelihood-ratio'.")

        def limits(times: Floats) -> Floats:
            if method == "likelihood-ratio":
                return inference.likelihood_ratio_limits(
                    times, critical_value(inference.LAW, level)
                )
            hazard = self._curve.hazard(times)
            if method == "wald":
                margin = inference.wald_margins(times, _chernoff_bound(level))
            else:
                draw = self._subsampler(times, subsample_size)
                errors = np.abs(resample(draw, n_resamples, rng, n_jobs, progress) - hazard)
                shrinkage = np.cbrt(draw.size / draw.subjects_until[-1])
                margin = shrinkage * np.quantile(errors, level, axis=0)
            return np.array([np.maximum(hazard - margin, 0), hazard + margin])

        low, high = self._away_from_spike(limits, t)
        self._warn_of_weights()
        if method == "likelihood-ratio":
            inference.warn_of_low_coverage(as_query("t", t)[~np.isnan(high)])
        else:
            warn(f"{_COVERAGE_WARNINGS[method]} Use method='likelihood-ratio'.", CoverageWarning)
        return sides.interval(np.array([low, high]), 0, np.inf)

    def _subsampler(self, t: Floats, subsample_size: int | None) -> SubsampleHazard:
        require_whole_weights(self._data, "subsampling")
        rows = distinct_rows(observed_rows(self._data, quiet=True))
        total = rows.total_weight
        size = check_count(
            "subsample_size", round(total ** (2 / 3)) if subsample_size is None else subsample_size
        )
        if size >= total or size > _LARGEST_SUBSAMPLE or total >= 2**53:
            raise ValueError(
                f"subsample_size must be less than the {total:,.0f} subjects and at most "
                f"{_LARGEST_SUBSAMPLE:,}, and the subjects fewer than 2**53, but it is {size:,}."
            )
        classical = self._curve.takes_higher_side
        return SubsampleHazard(
            rows,
            np.cumsum(rows.weights),
            size,
            self._options.shape,
            self._solution.turning_point,
            classical,
            t,
        )

    def _away_from_spike(self, function: Callable[[Floats], Floats], t: ArrayLike) -> Floats:
        values = self._evaluate(function, t)
        peak = self._curve.levels.max()
        if self._options.shape == "unimodal" and peak > 0 and not self._table.is_banded:
            values[..., self.hazard(t) == peak] = np.nan
        return values

    @classmethod
    def _solution_in(cls, record: Record, table: RiskTable, options: Any) -> StepSolution:
        turning_point = record.number("turning_point", 0)
        check_within("turning_point", turning_point, (table.start, table.end))
        return StepSolution(
            StepCurve.from_record(record.record("curve")),
            turning_point,
            record.number("log_likelihood", is_finite=False),
            read_convergence(record.record("convergence")),
        )

    def _require_inference(self, method: str) -> StepInference:
        if self._table.intervals is not None:
            raise ValueError(
                f"StepHazard.{method} needs exact or right-censored times. For interval-censored "
                "data use AdaptiveHazard, or NPMLE.confidence_interval."
            )
        return self._inference

    @cached_property
    def _inference(self) -> StepInference:
        # Any split inside the extreme step gives this fit, but not the same intervals.
        cells, shape = Cells.of(self._table), self._options.shape
        split = cells.split_at(self._solution.turning_point, shape)
        branches = cells.branches(shape, split, self._options.classical)
        kind = BandInference if self._table.is_banded else StepInference
        return kind(branches, self._curve, self._table)

    def _pointwise(self, t: Floats, confidence_level: float) -> Pointwise | None:
        if self._table.intervals is not None:
            return None
        return Pointwise(self.confidence_interval(t, confidence_level))

    def _shapes(self) -> tuple[str, ...]:
        return (self._options.shape,)

    def _given_turn(self) -> float | None:
        return self._options.turning_point


def _chernoff_bound(level: float) -> float:
    from ..distributions import chernoff

    return float(chernoff.ppf((1 + level) / 2))
