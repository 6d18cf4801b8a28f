"""Wellner and Zhan's bootstrap band for right- and doubly censored data."""

from dataclasses import dataclass

import numpy as np

from ..._core.mixture import weighted_error
from ..._curves.bands import ConfidenceBand
from ..._curves.discrete import DiscreteCurve
from ..._data.lifetimes import Lifetimes, open_left
from ..._inference.resampling import resample
from ..._util.exceptions import CoverageWarning, warn
from ..._util.results import Convergence, warn_unless_converged
from ..._util.typing import Floats, Indices, Seed
from ..solver.iteration import NEWTON_ITERATIONS
from ..solver.table import CellTable, distinct_ends

_FEWEST_FAILURES = 60


@dataclass(frozen=True, eq=False)
class _WeightedError:
    """Resamples the table's weights, refits from the estimate, and returns the error and gap."""

    table: CellTable
    total: int
    row_of_subject: Indices | None  # None if the subjects are too many to list
    mass: Floats
    importance: Floats  # the greatest K while the cdf has each of its values
    tol: float

    def __call__(self, rng: np.random.Generator) -> Floats:
        _, lower, upper, weight, _ = self.table
        assert weight is not None
        if self.row_of_subject is None:
            draws = rng.multinomial(self.total, weight / self.total).astype(np.int64)
        else:
            draws = rng.integers(self.total, size=self.total)
        estimate = lower, upper, weight, self.mass, self.importance
        limits = self.tol, NEWTON_ITERATIONS
        return np.array(weighted_error(*estimate, draws, self.row_of_subject, *limits))


def band_obstacle(data: Lifetimes) -> str | None:
    """Say why the band does not apply, if it does not."""
    if data.censoring not in ("right", "double"):
        return (
            "The bootstrap band is valid only for exact, right- and doubly censored data. Under "
            "interval censoring the bootstrap is inconsistent: it fails however large the "
            "sample. Use NPMLE.confidence_interval."
        )
    if data.entry is not None:
        return "The bootstrap band does not cover delayed entry. Use NPMLE.confidence_interval."
    return None


def bootstrap_band(
    data: Lifetimes,
    curve: DiscreteCurve,
    level: float,
    tol: float,
    n_resamples: int,
    rng: Seed,
    n_jobs: int | None,
    progress: bool,
) -> ConfidenceBand:
    if data.total_weight >= 2**53:
        raise ValueError("weights must total less than 2**53 for the bootstrap.")
    if (exact := data.weights @ (data.left == data.right)) < _FEWEST_FAILURES:
        warn(
            f"With only {exact:g} exact failures a 95% band covers the whole cdf about 90% of "
            "the time. The pointwise intervals of NPMLE.confidence_interval are reliable.",
            CoverageWarning,
        )
    times = distinct_ends(data)
    cdf, observable = curve.cdf(times), _share_observable(data, curve, times)
    errors = bootstrap_errors(data, curve, tol, n_resamples, rng, n_jobs, progress)
    margin = float(np.quantile(errors, level))
    width = np.divide(margin, observable, out=np.ones_like(cdf), where=observable > 1e-9)
    low = np.maximum.accumulate(np.maximum(cdf - width, 0))
    high = np.minimum.accumulate(np.minimum(cdf + width, 1)[::-1])[::-1]
    return ConfidenceBand(times, low, high, margin * data.total_weight**0.5)


def bootstrap_errors(
    data: Lifetimes,
    curve: DiscreteCurve,
    tol: float,
    n_resamples: int,
    rng: Seed,
    n_jobs: int | None,
    progress: bool,
) -> Floats:
    """Return each resample's greatest error in the cdf, weighted by K."""
    table, total = CellTable.innermost(data).canonical(), int(data.total_weight)
    assert table.weight is not None
    times = distinct_ends(data)
    observable = _share_observable(data, curve, times)
    importance, rights = np.zeros(table.n_cells + 1), table.ends.rights()
    np.maximum.at(importance, np.searchsorted(rights, times, side="right"), observable)
    mass = np.diff(curve.cdf(rights[:-1]), prepend=0, append=1)
    subjects = None
    if total <= 10 * table.weight.size:
        subjects = np.arange(table.weight.size, dtype=np.intp).repeat(table.weight.astype(np.intp))

    draw = _WeightedError(table, total, subjects, mass, importance[1:], tol)
    errors, gaps = resample(draw, n_resamples, rng, n_jobs, progress).T
    worst = Convergence(bool(gaps.max() <= tol * total), NEWTON_ITERATIONS, float(gaps.max()))
    warn_unless_converged(worst, "This concerns a resample. Raise tol.")
    return np.asarray(errors)


def _share_observable(data: Lifetimes, curve: DiscreteCurve, times: Floats) -> Floats:
    """Estimate K(t), the probability that a failure at t would be seen exactly.

    This is the paper's (26), with its first term counted down from 1 rather than up from 0.
    The two differ by the share of subjects that cannot be left-censored, which (26) omits.
    """
    left, right, weights = open_left(data), data.right, data.weights
    is_below, is_above = (left == -np.inf) & (right < np.inf), (left > -np.inf) & (right == np.inf)
    below, above = right[is_below], left[is_above]
    outlived = curve.survival(np.nextafter(above, -np.inf) if curve.closed_left else above)
    starts, stops = (
        np.cumsum(np.bincount(np.searchsorted(times, bound), share, times.size))
        for bound, share in (
            (below, weights[is_below] / curve.cdf(below)),
            (above, weights[is_above] / outlived),
        )
    )
    return np.asarray(np.maximum(1 - (starts[-1] - starts + stops) / data.total_weight, 0))
