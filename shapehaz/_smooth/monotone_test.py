"""The test of a monotone hazard against any other."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .._curves.kernel import KernelCurve
from .._hazard_estimator import hazard_table
from .._lifetimes import Lifetimes, as_lifetimes
from .._options import check_choice
from .._resampling import resample
from .._results import SignificanceResult
from .._risk_table import RiskTable, observed_rows, tabulate_rows
from .._step.least_squares import Monotone, cusum_slopes, penalised_steps
from .._typing import Floats, Seed
from .bandwidth import TRIWEIGHT, global_bandwidth

_MOST_SUBJECTS = 10**7
# The best bandwidth for estimation steepens flat stretches, and the test then rejects too often.
_UNDERSMOOTHING = 0.4
_SHARES = np.linspace(0, 1, 1025)  # of the window, where the cumulative hazard is tabulated


def monotone_hazard_test(
    time: ArrayLike | Lifetimes,
    event: ArrayLike | None = None,
    *,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    shape: Monotone = "increasing",
    upper: float | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> SignificanceResult:
    """Test whether the hazard is monotone on [0, upper]. A small p-value says that it is not.

    The statistic is the distance between the empirical cumulative hazard and its convex minorant
    (for "decreasing", its concave majorant), integrated over the Kaplan-Meier estimate. The
    resamples come from an undersmoothed `KernelHazard`, with the sample's own entry and censoring.

    Parameters
    ----------
    time, event, entry, weights
        Right-censored data, as for an estimator's ``fit``. Weights must be whole.
    shape : {"increasing", "decreasing"}
        The null hypothesis.
    upper : float, optional
        The end of the window, as for `StepHazardLSE`.
    n_resamples : int
        The number of resamples.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    n_jobs : int, optional
        The number of joblib workers, threads by default. It does not change the result.
    progress : bool
        Whether to show a progress bar, which needs tqdm.

    Returns
    -------
    SignificanceResult
        The ``statistic`` and its ``pvalue``.

    Notes
    -----
    The resamples have no ties, so heavily rounded times make the test reject too often.

    Examples
    --------
    >>> from shapehaz import datasets, monotone_hazard_test
    >>> result = monotone_hazard_test(datasets.load("gbsg"), shape="decreasing", rng=0)
    >>> print(result.pvalue < 0.05)
    True
    """
    increasing = check_choice("shape", shape, ("increasing", "decreasing")) == "increasing"
    data = as_lifetimes(time, event, entry, weights)
    table = hazard_table(data, "monotone_hazard_test")
    data._require_whole_weights("resampling")
    if table.total_weight > _MOST_SUBJECTS:
        raise ValueError(
            f"weights must total at most {_MOST_SUBJECTS:,}, as every subject is resampled, but "
            f"they total {table.total_weight:,.0f}."
        )
    end = table.window_end(upper)
    steps, pilot, _ = penalised_steps(table, end, increasing, None)
    bandwidth = _UNDERSMOOTHING * global_bandwidth(pilot, TRIWEIGHT)
    draw = _NullDistance.of(data, KernelCurve(steps, np.array([bandwidth])), end, increasing)
    observed = _distance(table, end, increasing)
    null = resample(draw, n_resamples, rng, n_jobs, progress)
    pvalue = (1 + np.count_nonzero(null >= observed * (1 - 1e-12))) / (1 + null.size)
    return SignificanceResult(np.float64(observed), np.float64(pvalue))


def _distance(table: RiskTable, upper: float, increasing: bool) -> float:
    edges, jumps = table.hazard_jumps(upper, product_limit=True)
    hull = cusum_slopes(edges, jumps, increasing, (0, 0), table.unit).cumulative(edges[1:])
    after = np.cumsum(jumps)
    before = after - jumps
    distances = before - hull if increasing else hull - after
    distance = float(distances @ (np.exp(-before) - np.exp(-after)))
    return distance if distance > 1e-14 else 0.0


@dataclass(frozen=True, eq=False)
class _NullDistance:
    """Draws a sample with the smooth hazard, and returns its distance.

    Each subject keeps its entry and any known censoring time. The other censoring times are
    drawn from the estimated censoring distribution, given that they outlast the failure.
    """

    entry: Floats | None
    known_limit: Floats  # NaN for a subject that failed
    hazard_at_entry: Floats
    censoring_at_exit: Floats
    censoring_times: Floats
    censoring_hazard: Floats
    window: tuple[float, float]
    hazard_on_grid: Floats
    increasing: bool

    @classmethod
    def of(cls, data: Lifetimes, curve: KernelCurve, upper: float, increasing: bool) -> Self:
        rows = observed_rows(data, quiet=True)._distinct_rows()
        subjects = np.repeat(np.arange(len(rows)), rows.weights.astype(np.intp))
        subjects = subjects[rows.time[subjects] > 0]
        time, failed = rows.time[subjects], rows.event[subjects]
        entry = None if rows.entry is None else rows.entry[subjects]
        edges, jumps = tabulate_rows(Lifetimes(time, ~failed, entry=entry)).hazard_jumps(
            upper, True
        )
        censoring = np.append(0, np.cumsum(jumps))
        hazard = np.maximum.accumulate(curve.cumulative(curve.start + curve.span * _SHARES))
        return cls(
            entry,
            np.where(failed, np.nan, time),
            np.zeros(time.size) if entry is None else curve.cumulative(entry),
            censoring[np.searchsorted(edges[1:], time)],
            edges[1:],
            censoring[1:-1],
            (curve.start, upper),
            hazard,
            increasing,
        )

    def __call__(self, rng: np.random.Generator) -> float:
        start, upper = self.window
        to_failure, to_censoring = rng.standard_exponential((2, self.known_limit.size))
        share = np.interp(self.hazard_at_entry + to_failure, self.hazard_on_grid, _SHARES)
        lifetime = np.where(share < 1, start + share * (upper - start), np.inf)
        drawn = np.searchsorted(self.censoring_hazard, self.censoring_at_exit + to_censoring)
        limit = np.where(np.isnan(self.known_limit), self.censoring_times[drawn], self.known_limit)
        time = np.minimum(lifetime, limit)
        if self.entry is not None:
            time = np.maximum(time, np.nextafter(self.entry, np.inf))
        table = tabulate_rows(Lifetimes(time, lifetime <= limit, entry=self.entry))
        return _distance(table, upper, self.increasing)
