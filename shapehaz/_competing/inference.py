"""The variance of Aalen and Johansen's estimate, and the scores of Gray's test."""

import numpy as np

from .._data.causes import CENSORED, cause_codes
from .._data.lifetimes import Lifetimes
from .._util.typing import Floats, Indices
from .solver.aalen_johansen import CauseCounts


def incidence_variances(
    counts: CauseCounts, places: Indices, own: Floats, rows: Lifetimes, code: int
) -> Floats:
    """Return the infinitesimal jackknife's variance of an incidence F, after each time of failure.

    With h the share of the Y at risk who fail at a time u, and g the share who fail of this cause,
    a subject moves F(t) by the sum over u <= t of

        [S(u-) (its failure of this cause - g) + (F(u) - F(t)) / (1 - h) (its failure - h)] / Y.

    Without late entry these terms are uncorrelated, which gives Aalen's formula.
    """
    _, failures, at_risk, surviving = counts
    g, h = np.bincount(places, own, failures.size) / at_risk, failures / at_risk
    incidence = np.cumsum(surviving * g)
    odds = np.divide(h, 1 - h, out=np.zeros_like(h), where=h < 1)

    # Each time's variance is a quadratic in F(t), whose three coefficients are summed.
    linear = (surviving * g + incidence * odds) / at_risk
    constant = surviving * g * (surviving * (1 - g) + incidence) / at_risk + incidence * linear
    quadratic = odds / at_risk
    variances = constant.cumsum() - incidence * (
        2 * linear.cumsum() - incidence * quadratic.cumsum()
    )
    if rows.entry is not None:
        # A late entrant missed the earlier terms, and so its later ones correlate with their sum.
        first = counts.times.searchsorted(rows.entry, side="right")
        first[(rows.entry == 0) & (rows.entry.min() == 0)] = 0  # and so can fail at 0
        for terms, factor in ((linear, 2), (quadratic, -2 * incidence)):
            missed = np.append(0, terms.cumsum())[first]
            of_cause, of_all = _residuals(counts, rows, code, missed, first, g)
            of_all *= 1 + odds
            moved = np.cumsum(surviving * of_cause + incidence * of_all)
            variances += factor * (moved - incidence * of_all.cumsum())
    return np.asarray(np.maximum(variances, 0))


def _residuals(
    counts: CauseCounts, rows: Lifetimes, code: int, values: Floats, first: Indices, g: Floats
) -> tuple[Floats, Floats]:
    """Return the mean over those at risk of a value times each residual: the cause's, and all."""
    times, failures, at_risk, _ = counts
    values, codes, size = values * rows.weights, cause_codes(rows), times.size + 1
    after = times.searchsorted(rows.time, side="right")
    present = np.cumsum(np.bincount(first, values, size) - np.bincount(after, values, size))[:-1]
    of_cause, of_all = (
        (np.bincount(after, values * is_failure, size)[1:] - share * present) / at_risk
        for is_failure, share in ((codes == code, g), (codes != CENSORED, failures / at_risk))
    )
    return of_cause, of_all


def gray_scores(own: Floats, others: Floats, at_risk: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each group's excess of failures, their covariance, and the failures expected.

    The arguments have a row for each group and a column for each time: the failures of the cause,
    those of the others, and the number at risk. This is Gray (1988), section 2, with rho = 0.
    """
    is_present = at_risk > 0
    watched = np.where(is_present, at_risk, 1)
    after = np.cumprod(np.maximum(1 - (own + others) / watched, 0), axis=1)
    before = np.hstack([np.ones((len(own), 1)), after[:, :-1]])
    # Those who would be watched if nobody could fail, and those of them spared this cause.
    uncensored = np.divide(at_risk, before, out=np.zeros_like(before), where=before > 0)
    gains = before * own / watched
    spared = uncensored * (1 - (gains.cumsum(axis=1) - gains))
    failures, total = own.sum(axis=0), uncensored.sum(axis=0)
    expected = spared @ (failures / np.maximum(spared.sum(axis=0), 1e-300))

    pooled = np.cumsum(rises := failures / total)
    hazard = rises / np.maximum(1 - (pooled - rises), 1e-12)
    variance = np.zeros((len(own),) * 2)
    for k in range(len(own)):
        direct = -uncensored * uncensored[k] / total
        direct[k] += uncensored[k]
        later = np.cumsum((direct * hazard)[:, ::-1], axis=1)[:, ::-1] - direct * hazard
        ratio = np.divide(1 - pooled, after[k], out=np.zeros_like(pooled), where=after[k] > 0)
        of_cause = rises * before[k] / watched[k] * _tie_factor(failures, total * before[k])
        of_others = others[k] * (before[k] / watched[k]) ** 2 * _tie_factor(others[k], at_risk[k])
        for effect, weight in (
            (direct + (1 - ratio) * later, of_cause),
            (ratio * later, of_others),
        ):
            variance += (effect * (weight * is_present[k])) @ effect.T
    return own.sum(axis=1) - expected, variance, expected


def _tie_factor(failures: Floats, at_risk: Floats) -> Floats:
    """Tied failures are drawn without replacement."""
    is_tied = (failures > 1) & (at_risk > 1)
    return 1 - np.divide(failures - 1, at_risk - 1, out=np.zeros_like(at_risk), where=is_tied)
