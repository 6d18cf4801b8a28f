"""The test of a monotone hazard against any other."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core.isotonic import isotonic
from .._curves.kernel import KernelCurve
from .._curves.piecewise import StepCurve
from .._data.exposures import Exposures
from .._data.hazard_table import hazard_table, per_unit
from .._data.histories import Histories
from .._data.kinds import REPAIRS, RIGHT_CENSORED
from .._data.lifetimes import Lifetimes, distinct_rows, tabulate_rows, with_columns
from .._data.repair_table import RepairTable
from .._data.risk_table import RiskTable, tabulate
from .._data.rounding import is_coarse
from .._data.samples import observed_rows, require_whole_weights
from .._data.sources import Source, as_source
from .._data.ties import FailureGroups
from .._estimators.registry import require_kinds
from .._inference.resampling import resample
from .._smooth.solver.bandwidth import TRIWEIGHT, global_bandwidth
from .._smooth.solver.steps import cusum_slopes, penalised_steps
from .._util.options import check_choice
from .._util.results import SignificanceResult
from .._util.typing import Floats, Seed
from .repairs import RepairDistance

_Draw = Callable[[np.random.Generator], float]

_MOST_SUBJECTS = 10**7
# The best bandwidth for estimation steepens flat stretches, and the test then rejects too often.
_UNDERSMOOTHING = 0.4
_LEAST_Z = 2.5  # of a step that is kept; those that noise makes in a flat hazard seldom reach it


def monotone_hazard_test(
    time: ArrayLike | Source,
    event: ArrayLike | None = None,
    *,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    shape: Literal["increasing", "decreasing"] = "increasing",
    upper: float | None = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> SignificanceResult:
    """Test whether the hazard is monotone, against any other shape.

    The statistic is the distance between the empirical cumulative hazard and its convex minorant
    (for "decreasing", its concave majorant), integrated over the Kaplan-Meier estimate. The
    resamples come from a monotone fit that is no steeper than the data demand, with the sample's
    own entry and censoring.

    Parameters
    ----------
    time : array_like, Lifetimes or Histories
        When each subject failed or was last seen alive, or else all the data, with no intervals.
        Resamples of `Histories` keep each system's number of repairs.
    event : array_like, optional
        1 or True for a failure, 0 or False for a censored time. By default all failed.
    entry : array_like, optional
        The age at which each subject came under observation.
    weights : array_like, optional
        How many subjects each row stands for, in whole numbers.
    shape : {"increasing", "decreasing"}
        The null hypothesis.
    upper : float, optional
        The end of the window, as for `StepHazardLSE`.
    n_resamples : int
        The number of resamples.
    rng : int or numpy.random.Generator, optional
        A seed, or the source of randomness.
    n_jobs : int, optional
        The number of joblib workers, threads by default. It does not change the result.
    progress : bool
        Whether to show a progress bar, which needs tqdm.

    Returns
    -------
    SignificanceResult
        The ``statistic`` and its ``pvalue``. A small p-value says that the hazard does not have
        this shape on [0, upper].

    Notes
    -----
    Ties are taken to come from rounding. The failures are then first moved to times drawn from
    the stretches that they were rounded from, so the statistic too depends on `rng`.

    References
    ----------
    .. [1] P. Groeneboom and G. Jongbloed (2013). Smooth and non-smooth estimates of a monotone
       hazard. IMS Collections 9, 174-196.

    Examples
    --------
    >>> from shapehaz import datasets, monotone_hazard_test
    >>> result = monotone_hazard_test(datasets.load("gbsg"), shape="decreasing", rng=0)
    >>> print(result.pvalue < 0.05)
    True
    """
    increasing = check_choice("shape", shape, ("increasing", "decreasing")) == "increasing"
    data, rng = as_source(time, event, entry, weights), np.random.default_rng(rng)
    require_kinds(data, RIGHT_CENSORED | REPAIRS, "monotone_hazard_test")
    assert not isinstance(data, Exposures)
    if isinstance(data, Histories):
        observed, draw = _of_repairs(data, upper, increasing, rng)
    else:
        observed, draw = _of_lifetimes(data, upper, increasing, rng)
    null = resample(draw, n_resamples, rng, n_jobs, progress)
    pvalue = (1 + np.count_nonzero(null >= observed * (1 - 1e-12))) / (1 + null.size)
    return SignificanceResult(np.float64(observed), np.float64(pvalue))


def _of_repairs(
    data: Histories, upper: float | None, increasing: bool, rng: np.random.Generator
) -> tuple[float, _Draw]:
    repairs = RepairTable.of(data)
    table = repairs.risk_table()
    null = _flattest_fit(table, table.window_end(upper), increasing)
    repairs.warn_of_rounding()
    draw = RepairDistance.of(repairs, table, null, increasing, rng)
    return draw.at(draw.time), draw


def _of_lifetimes(
    data: Lifetimes, upper: float | None, increasing: bool, rng: np.random.Generator
) -> tuple[float, _Draw]:
    """Return the distance, and what draws others under the null hypothesis."""
    table = hazard_table(data)
    require_whole_weights(data, "resampling")
    if table.total_weight > _MOST_SUBJECTS:
        raise ValueError(
            f"weights must total at most {_MOST_SUBJECTS:,}, as every subject is resampled, but "
            f"they total {table.total_weight:,.0f}."
        )
    end = table.window_end(upper)
    subjects = _subjects(data)
    groups = FailureGroups.of(table)
    # On a flat hazard the smooth null holds its size only for a fall, and without large ties.
    fit_null = _flattest_fit if increasing or is_coarse(groups.failures) else _smooth_fit
    if groups.has_ties(until=end):
        groups.warn_of_rounded_censoring(table)
        subjects = groups.untie(subjects, rng)
        table = tabulate_rows(subjects)
        end = min(end, table.end) if end > table.start else table.end
    draw = _NullDistance.of(subjects, fit_null(table, end, increasing), increasing)
    return _distance(table, end, increasing), draw


def _subjects(data: Lifetimes) -> Lifetimes:
    """Return one row for each subject who lived past 0, in an order that ignores the input's."""
    rows = distinct_rows(observed_rows(data, quiet=True))
    each = np.repeat(
        np.arange(len(rows)), np.where(rows.time > 0, rows.weights, 0).astype(np.intp)
    )
    return with_columns(rows, weights=None)[each]


def _smooth_fit(table: RiskTable, upper: float, increasing: bool) -> StepCurve:
    """Return an undersmoothed `KernelHazard`, as fine steps."""
    steps, pilot, _ = penalised_steps(table, upper, increasing, None)
    curve = KernelCurve(steps, np.array([_UNDERSMOOTHING * global_bandwidth(pilot, TRIWEIGHT)]))
    edges = np.unique(np.linspace(table.start, upper, 1025))
    return StepCurve(edges, np.maximum(np.diff(curve.cumulative(edges)), 0) / np.diff(edges))


def _flattest_fit(table: RiskTable, upper: float, increasing: bool) -> StepCurve:
    """Return the monotone likelihood fit, less the steps that may be noise.

    The distance is greatest where the hazard is flat. Resamples from a fit that noise has
    steepened would have too small a one, and the test would reject too often.
    """
    edges = table.hazard_jumps(upper)[0]
    first, failures, exposure = isotonic(*table.binned(edges), increasing)
    while first.size > 1:
        pooled = (failures[1:] + failures[:-1]) / (exposure[1:] + exposure[:-1])
        errors = np.sqrt(pooled * (1 / exposure[1:] + 1 / exposure[:-1]))
        z_scores = np.abs(np.diff(failures / exposure)) / errors
        if z_scores.min() > _LEAST_Z:
            break
        kept = np.delete(np.arange(first.size), z_scores.argmin() + 1)
        first = first[kept]
        failures, exposure = np.add.reduceat([failures, exposure], kept, axis=1)
    return StepCurve(np.append(edges[first], upper), per_unit(failures / exposure, table.unit))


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
    """Draws a sample with the null hazard, and returns its distance.

    Each subject keeps its entry and any known censoring time. The other censoring times are
    drawn from the estimated censoring distribution, given that they outlast the failure.
    """

    entry: Floats | None
    known_end: Floats  # NaN for a subject that failed
    hazard_at_entry: Floats
    censoring_at_exit: Floats
    censoring_times: Floats
    censoring_hazard: Floats
    edges: Floats
    hazard_at_edges: Floats
    increasing: bool

    @classmethod
    def of(cls, subjects: Lifetimes, curve: StepCurve, increasing: bool) -> Self:
        time, failed, entry = subjects.time, subjects.event, subjects.entry
        upper = curve.edges.item(-1)
        edges, jumps = tabulate(time, ~failed, entry).hazard_jumps(upper, True)
        censoring = np.append(0, np.cumsum(jumps))
        return cls(
            entry,
            np.where(failed, np.nan, time),
            np.zeros(time.size) if entry is None else curve.cumulative(entry),
            censoring[np.searchsorted(edges[1:], time)],
            edges[1:],
            censoring[1:-1],
            curve.edges,
            curve.cumulative(curve.edges),
            increasing,
        )

    def __call__(self, rng: np.random.Generator) -> float:
        to_failure, to_censoring = rng.standard_exponential((2, self.known_end.size))
        reached = self.hazard_at_entry + to_failure
        lifetime = np.interp(reached, self.hazard_at_edges, self.edges, right=np.inf)
        drawn = np.searchsorted(self.censoring_hazard, self.censoring_at_exit + to_censoring)
        end = np.where(np.isnan(self.known_end), self.censoring_times[drawn], self.known_end)
        time = np.minimum(lifetime, end)
        if self.entry is not None:
            time = np.maximum(time, np.nextafter(self.entry, np.inf))
        table = tabulate(time, lifetime <= end, self.entry)
        return _distance(table, self.edges.item(-1), self.increasing)
