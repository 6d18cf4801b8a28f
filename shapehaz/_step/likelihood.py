"""The maximum likelihood estimator of a monotone, unimodal or bathtub step hazard."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.banded import BandedEstimator
from .._base.facts import likelihood_facts, listed
from .._base.limit_laws import critical_value
from .._base.resampling import resample
from .._base.results import (
    CLOSED_FORM,
    ConfidenceInterval,
    Convergence,
    SignificanceResult,
    warn_unless_converged,
)
from .._curves.piecewise import StepCurve
from .._data.columns import as_query, refuse_rows
from .._data.interval_table import IntervalWindow, window_for
from .._data.lifetimes import Lifetimes, distinct_rows
from .._data.risk_table import RiskTable
from .._data.samples import observed_rows, require_whole_weights
from .._util.exceptions import CoverageWarning, DataWarning, warn
from .._util.options import check_choice, check_count, check_level, check_number, check_positive
from .._util.typing import Floats, Seed
from .cells import Cells, fit_branches
from .inference import StepInference, SubsampleHazard
from .inspections import fit_inspections

_RULES = ("likelihood", "leave-one-out")
_LARGEST_SUBSAMPLE = 10**7
_FAULTS = {
    "wald": "Wald's 95% limits hold the hazard as seldom as 60% of the time, unless it is a "
    "sloping line and failures are many.",
    "subsampling": "Subsampling's 95% limits hold the hazard 80% to 90% of the time with few "
    "failures, and are far too wide late in life.",
}


class StepHazard(BandedEstimator):
    """The maximum likelihood estimate of a hazard that only rises, only falls, or turns once.

    Parameters
    ----------
    shape : {"increasing", "decreasing", "unimodal", "bathtub"}
        All but "unimodal" also take interval-censored data.
    turning_point : {"likelihood", "leave-one-out"} or float
        Where a unimodal or bathtub hazard turns: at the best of all splits, at the failure
        without which the others have the greatest likelihood [1]_, or at a given time.
    variant : {"left-continuous", "classical"}
        The first is the finite estimate of [1]_. The second is that of Grenander, of Marshall
        and Proschan, and of Bray, Crawford and Proschan. Its rising steps come one spacing
        later, and failures at the last time count as censored, since it is infinite from there.
    tol, max_iter
        As for `ConvexHazard`. Only interval-censored data need iterations.

    Attributes
    ----------
    knots_ : ndarray
        The times at which the hazard jumps.
    turning_point_ : float
        The end of the highest step, the middle of the lowest, or the time that was given or
        left out. For a monotone shape, the end of the domain at which the hazard is least.
    domain_ : tuple of float
        From the first entry, or 0, to the last time.
    log_likelihood_ : float
        The maximised log-likelihood.
    convergence_ : Convergence
        Its ``gap`` covers every turning point that was allowed.

    References
    ----------
    .. [1] M. Banerjee (2008). Estimating monotone, unimodal and U-shaped failure rates using
       asymptotic pivots. Statistica Sinica 18, 467-492.

    Examples
    --------
    >>> from shapehaz import StepHazard, datasets
    >>> fit = StepHazard("decreasing").fit(datasets.load("aircraft"))
    >>> low, high = fit.confidence_interval(150.5)
    >>> print(f"{low:.4f} < {fit.hazard(150.5):.4f} < {high:.4f}")
    0.0063 < 0.0079 < 0.0103
    """

    knots_: Floats
    turning_point_: float
    log_likelihood_: float
    convergence_: Convergence
    _curve: StepCurve
    _inference: StepInference | None
    _shape: str

    def __init__(
        self,
        shape: Literal["increasing", "decreasing", "unimodal", "bathtub"],
        *,
        turning_point: Literal["likelihood", "leave-one-out"] | float = "likelihood",
        variant: Literal["left-continuous", "classical"] = "left-continuous",
        tol: float = 1e-9,
        max_iter: int = 500,
    ) -> None:
        self.shape = shape
        self.turning_point = turning_point
        self.variant = variant
        self.tol = tol
        self.max_iter = max_iter

    def test(self, t: ArrayLike, value: ArrayLike) -> SignificanceResult:
        """Test whether the hazard at `t` is `value`. The two broadcast against each other.

        The statistic is twice the log likelihood ratio, and its limit law is
        `shapehaz.distributions.banerjee_wellner`. It is NaN where the intervals are.
        """
        from ..distributions import banerjee_wellner

        inference = self._require_inference("test")
        times, values = np.broadcast_arrays(as_query("t", t), as_query("value", value))
        is_bad = ~((values >= 0) & (values < np.inf))
        refuse_rows("value", "must be a finite hazard, 0 or more", is_bad.ravel(), values.ravel())
        is_covered = (times >= self.domain_[0]) & (times <= self.domain_[1])
        statistic = self._away_from_spike(
            lambda covered: inference.statistics(covered, values[is_covered]), times
        )[()]
        inference.warn_where_unsound(times[~np.isnan(statistic)])
        return SignificanceResult(statistic, banerjee_wellner.sf(statistic))

    def confidence_interval(
        self,
        t: ArrayLike,
        confidence_level: float = 0.95,
        *,
        method: Literal["likelihood-ratio", "wald", "subsampling"] = "likelihood-ratio",
        subsample_size: int | None = None,
        n_resamples: int = 1000,
        rng: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> ConfidenceInterval:
        """Return pointwise limits ``(low, high)`` for the hazard, from right-censored data.

        The theory needs a hazard with a non-zero slope at `t`. Where the data do not show one,
        or the failures are few, the limits come with a `CoverageWarning`. On the highest step of
        a unimodal fit they are NaN.

        Parameters
        ----------
        t : array_like
            The times.
        confidence_level : float
            The coverage to aim at.
        method : {"likelihood-ratio", "wald", "subsampling"}
            The first inverts `test`, needs no tuning, and may give limits of 0 or ``inf``.
            "wald" uses Chernoff's law, and takes the hazard's slope from a line through the fit.
            "subsampling" rescales the errors of fits to subsamples. Those two do not hold on
            field data, and always warn.
        subsample_size : int, optional
            The subjects in a subsample. By default n**(2/3).
        n_resamples : int
            The number of subsamples.
        rng : int or numpy.random.Generator, optional
            The source of randomness.
        n_jobs : int, optional
            The number of joblib workers, threads by default. It does not change the result.
        progress : bool
            Whether to show a progress bar, which needs tqdm.
        """
        inference = self._require_inference("confidence_interval")
        level = check_level(confidence_level)
        check_choice("method", method, ("likelihood-ratio", "wald", "subsampling"))

        def limits(times: Floats) -> Floats:
            if method == "likelihood-ratio":
                return inference.likelihood_ratio_limits(
                    times, critical_value("banerjee-wellner", level)
                )
            hazard = self._curve.hazard(times)
            if method == "wald":
                margin = inference.wald_margins(times, critical_value("chernoff", level))
            else:
                draw = self._subsampler(times, subsample_size)
                errors = np.abs(resample(draw, n_resamples, rng, n_jobs, progress) - hazard)
                shrinkage = np.cbrt(draw.size / draw.subjects_until[-1])
                margin = shrinkage * np.quantile(errors, level, axis=0)
            return np.array([np.maximum(hazard - margin, 0), hazard + margin])

        low, high = self._away_from_spike(limits, t)
        if method == "likelihood-ratio":
            inference.warn_where_unsound(as_query("t", t)[~np.isnan(high)])
        else:
            warn(f"{_FAULTS[method]} Use method='likelihood-ratio'.", CoverageWarning)
        return ConfidenceInterval(low, high)

    def _subsampler(self, t: Floats, subsample_size: int | None) -> SubsampleHazard:
        require_whole_weights(self._data, "subsampling")
        rows = distinct_rows(observed_rows(self._data, quiet=True))
        total = rows.total_weight
        size = check_count(
            "subsample_size", round(total ** (2 / 3)) if subsample_size is None else subsample_size
        )
        if size >= total or size > _LARGEST_SUBSAMPLE or total >= 2**53:
            raise ValueError(
                f"subsample_size must be less than the {total:,.0f} subjects, and at most "
                f"{_LARGEST_SUBSAMPLE:,} of at most 2**53, but it is {size:,}."
            )
        classical = self._curve.takes_higher_side
        return SubsampleHazard(
            rows, np.cumsum(rows.weights), size, self._shape, self.turning_point_, classical, t
        )

    def _away_from_spike(self, function: Callable[[Floats], Floats], t: ArrayLike) -> Floats:
        values = self._evaluate(function, t)
        peak = self._curve.levels.max()
        if self._shape == "unimodal" and peak > 0:
            values[..., self.hazard(t) == peak] = np.nan
        return values

    def _require_inference(self, method: str) -> StepInference:
        if self._inference is None:
            raise ValueError(
                f"StepHazard.{method} needs exact or right-censored times. For interval-censored "
                "data use AdaptiveHazard, or NPMLE.confidence_interval."
            )
        return self._inference

    def _pointwise_interval(self, t: Floats, confidence_level: float) -> ConfidenceInterval | None:
        return None if self._inference is None else self.confidence_interval(t, confidence_level)

    def _shapes(self) -> tuple[str, ...]:
        return (self._shape,)

    def _given_turn(self) -> float | None:
        return None if isinstance(self.turning_point, str) else self.turning_point_

    def _interval_window(self, data: Lifetimes) -> IntervalWindow:
        return window_for(self.shape, self.turning_point, data)

    def _drops_last(self) -> bool:
        return self.variant == "classical" and self.shape != "decreasing"

    def _facts(self) -> dict[str, str]:
        return super()._facts() | {
            "knots": listed(self.knots_),
            "turning point": f"{self.turning_point_:.6g}",
            **likelihood_facts(self.log_likelihood_, self.convergence_),
        }

    def _fit_table(self, table: RiskTable) -> None:
        shapes = ("increasing", "decreasing", "unimodal", "bathtub")
        self._shape = shape = check_choice("shape", self.shape, shapes)
        variant = check_choice("variant", self.variant, ("left-continuous", "classical"))
        classical = variant == "classical"
        if classical and shape == "unimodal":
            raise ValueError(
                "The classical estimate does not exist for a unimodal hazard: a peak on one "
                "failure makes the likelihood infinite. Use variant='left-continuous'."
            )
        tol, max_iter = check_positive("tol", self.tol), check_count("max_iter", self.max_iter)
        turning_point = self._given_turning_point()

        if table.intervals is None:
            turning_point = self._fit_cells(table, turning_point, classical)
        elif shape == "unimodal" or self.turning_point == "leave-one-out":
            raise ValueError(
                "shape='unimodal' and turning_point='leave-one-out' need exact or right-censored "
                "times. For interval-censored data use AdaptiveHazard, StepHazard's other "
                "options, ConvexHazard or NPMLE."
            )
        else:
            self._curve, self.log_likelihood_, self.convergence_ = fit_inspections(
                table, shape, turning_point, classical, tol, max_iter
            )
            self._inference = None
            warn_unless_converged(self.convergence_)
        self.log_likelihood_ += self._log_likelihood_at_start()
        self.knots_ = self._curve.edges[1:-1].copy()
        self.turning_point_ = self._extreme_step() if turning_point is None else turning_point
        self._warn_of_rounding_spike()

    def _restore_on(self, table: RiskTable) -> None:
        super()._restore_on(table)
        self._shape, self._inference = self.shape, None
        self._given_turning_point()
        if table.intervals is None:
            cells = Cells.of(table)
            split = cells.split_at(self.turning_point_, self._shape)
            branches = cells.branches(self._shape, split, self.variant == "classical")
            self._inference = StepInference(branches, self._curve, table)

    def _fit_cells(
        self, table: RiskTable, turning_point: float | None, classical: bool
    ) -> float | None:
        shape, cells, split = self._shape, Cells.of(table), 0
        best = None
        if turning_point is not None:
            split = cells.split_at(turning_point, shape)
        elif self.turning_point == "leave-one-out":
            split = cells.leave_one_out_split(shape, table)
            turning_point = float(cells.edges[split])
        elif shape in ("unimodal", "bathtub"):
            best = cells.best_branches(shape, classical)
            self._curve, self.log_likelihood_ = fit_branches(best, cells.unit, classical)
            # Any split inside the extreme step gives this fit, but not the same limits.
            split = cells.split_at(self._extreme_step(), shape)
        branches = cells.branches(shape, split, classical)
        if best is None:
            self._curve, self.log_likelihood_ = fit_branches(branches, cells.unit, classical)
        self._inference = StepInference(branches, self._curve, table)
        self.convergence_ = CLOSED_FORM
        return turning_point

    def _given_turning_point(self) -> float | None:
        is_rule = isinstance(self.turning_point, str) and self.turning_point in _RULES
        if is_rule and self.turning_point == "likelihood":
            return None
        if self._shape in ("increasing", "decreasing"):
            raise ValueError(f"turning_point does not apply to shape={self._shape!r}.")
        if is_rule:
            return None
        time = check_number("turning_point", self.turning_point, " or ".join(map(repr, _RULES)))
        start, end = self.domain_
        if not start <= time <= end:
            raise ValueError(
                f"turning_point must lie in the domain [{start!r}, {end!r}], not at {time!r}."
            )
        return time

    def _extreme_step(self) -> float:
        edges, levels, _ = self._curve
        if self._shape == "unimodal":
            return float(edges[levels.argmax() + 1])
        if self._shape == "bathtub":
            lowest = levels.argmin()
            return float(edges[lowest] + (edges[lowest + 1] - edges[lowest]) / 2)
        return self.domain_[self._shape == "decreasing"]

    def _warn_of_rounding_spike(self) -> None:
        edges, levels, _ = self._curve
        highest = int(levels.argmax())
        start, end = edges.item(highest), edges.item(highest + 1)
        if end - start < 1e-13 * end:
            warn(
                f"The hazard's peak rests on the times {start!r} and {end!r}, which differ only "
                "by rounding error. Round the times to their real precision, as with np.round.",
                DataWarning,
            )
