"""A smooth test of a law, against hazards that are the law's times a curve.

Time is cut into cells in which the law expects equally many failures, and each cell's place is
the normal quantile of its rank. The logarithm of the curve is a polynomial in that place, with
two terms more than the law has parameters. The likelihood is that of the fit, so the test takes
whatever censoring and truncation the fit does.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ..._adaptive.solver.normals import normal_quantile
from ..._curves.laws import LawCurve
from ..._util.results import SignificanceResult
from ..._util.typing import Floats, Indices
from ..solver.likelihood import Likelihood, Points, Spans
from ..solver.newton import Objective, Point, ascend

_N_CELLS, _N_TERMS, _HALVINGS = 50, 2, 30
_STILL_DUE = 2  # failures after the last time, lest the last failure always rank at the very top
_CERTAIN, _FAR = 500, 1e9  # cumulative hazards: that nobody outlives, and that stays finite
_STEP = 1e-5  # of a parameter, for the log hazard's derivative


class _Places(NamedTuple):
    """Where some cumulative hazards lie: in which cell, and how far past its start."""

    cell: Indices
    past: Floats

    @classmethod
    def among(cls, edges: Floats, cumulative: Floats) -> Self:
        cell = edges[1:-1].searchsorted(cumulative)
        return cls(cell, cumulative - edges[cell])

    def integrals(self, values: Floats, widths: Floats) -> Floats:
        """Integrate up to each place the columns of `values`, which has a row for each cell."""
        areas = values * widths[:, None]
        before = areas.cumsum(axis=0) - areas
        return np.asarray(before[self.cell] + self.past[:, None] * values[self.cell])

    def exposure(self, counts: Floats, widths: Floats) -> Floats:
        """Return that in each cell of so many subjects, who live up to each place."""
        ending = np.bincount(self.cell, counts, widths.size)
        passing = np.append(ending[:0:-1].cumsum()[::-1], 0)
        return np.asarray(
            passing * widths + np.bincount(self.cell, counts * self.past, widths.size)
        )


class _Cells:
    """The likelihood of a factor on the law's hazard in each cell."""

    def __init__(self, likelihood: Likelihood, curve: LawCurve, readings: Floats) -> None:
        edges = curve.at_readings(readings)
        self.widths, self.n_failures = np.diff(edges), likelihood.n_failures
        self.failures, self.exposure = np.zeros((2, self.widths.size))
        self.spans: list[tuple[Spans, _Places, _Places]] = []
        for terms in likelihood.terms:
            places = _Places.among(edges, curve.at_readings(terms.y).clip(max=_FAR))
            if isinstance(terms, Points):
                self.failures += np.bincount(places.cell, terms.failures, self.widths.size)
                self.exposure += places.exposure(terms.leaving, self.widths)
            else:
                ends = _Places.among(edges, curve.at_readings(terms.right).clip(max=_FAR))
                self.spans.append((terms, places, ends))

    def objective(self, basis: Floats) -> Objective:
        """The logarithms of the factors are combinations of the columns of `basis`."""
        return Objective(lambda theta: self._at(basis, theta), self.n_failures, None)

    def _at(self, basis: Floats, theta: Floats) -> Point:
        with np.errstate(all="ignore"):
            factors = np.exp(logs := basis @ theta)
            value = self.failures @ logs - self.exposure @ factors
            exposure, hessian = self.exposure.copy(), np.zeros((theta.size, theta.size))
            columns = factors[:, None] * np.c_[np.ones(logs.size), basis]
            for terms, first, last in self.spans:
                rises = last.integrals(columns, self.widths) - first.integrals(
                    columns, self.widths
                )
                chance = rises[:, 0] if terms.is_poisson else -np.expm1(-rises[:, 0])
                spared = 1.0 if terms.is_poisson else np.exp(-rises[:, 0])
                value += np.einsum("i,i", terms.weight, np.log(chance))
                slopes = terms.weight * spared / chance
                exposure -= last.exposure(slopes, self.widths) - first.exposure(
                    slopes, self.widths
                )
                hessian -= np.einsum(
                    "ij,ik", rises[:, 1:] * (slopes / chance)[:, None], rises[:, 1:]
                )
            expected = exposure * factors
            hessian -= (basis.T * expected) @ basis
        if not np.isfinite(hessian.sum() + value):
            return Point.impossible(theta)
        return Point(theta, float(value), (self.failures - expected) @ basis, hessian)


def smooth_test(
    likelihood: Likelihood, curve: LawCurve, edges: Floats, at_risk: Floats, n_free: float
) -> SignificanceResult:
    """Take the lesser of the score and likelihood-ratio statistics.

    They agree in large samples. In small ones the first is too large after an outlier, and the
    second when few have failed. So many are `at_risk` between the `edges`, and the data can show
    `n_free` separate rates.
    """
    n_parameters = 2 - likelihood.n_held
    if (df := int(min(n_free - n_parameters, _N_TERMS))) < 1:
        raise ValueError(
            f"The data show only {n_free:g} rate{'s' * (n_free != 1)} of failure, which the "
            f"{curve.law.title} law can match whatever they are, so nothing is left to test."
        )
    readings, ranks = _cut(curve, edges, at_risk)
    cells = _Cells(likelihood, curve, readings)
    middles = (ranks[:-1] + ranks[1:]) / 2 / (1 + _STILL_DUE / likelihood.n_failures)
    places = np.array(list(map(normal_quantile, middles)))
    basis = _basis(_own_terms(curve, readings), places, np.diff(ranks), df)

    objective = cells.objective(basis)
    null = ascend(objective, objective.at(np.zeros(basis.shape[1])), df).point
    statistic = 2 * (ascend(objective, null, 0, 1e-9).point.value - null.value)
    values, vectors = np.linalg.eigh(-null.hessian)
    if values[0] > 0:
        statistic = min(statistic, float(((null.gradient @ vectors) ** 2 / values).sum()))
    half = max(statistic, 0) / 2
    pvalue = math.exp(-half) if df == 2 else math.erfc(half**0.5)
    return SignificanceResult(np.float64(2 * half), np.float64(pvalue))


def _cut(curve: LawCurve, edges: Floats, at_risk: Floats) -> tuple[Floats, Floats]:
    """Return the clock's readings at the cells' edges, and the share of failures due by each."""

    def spent(t: Floats) -> Floats:
        return curve.cumulative(t).clip(max=_CERTAIN)

    # Those in a long interval are not at risk for all of its hazard.
    due = np.append(0, np.cumsum(at_risk * np.diff(spent(edges)).clip(max=2)))
    levels = np.interp(np.linspace(0, due[-1], _N_CELLS + 1), due, spent(edges))
    fine = np.linspace(edges[:-1], edges[1:], max(2000 // edges.size, 1), False).T.ravel()
    fine = np.append(fine, edges[-1])
    # A steep law spends all of a cell's hazard within a sliver of it, so each cut is bisected.
    after = spent(fine).searchsorted(levels[1:-1]).clip(1, fine.size - 1)
    early, cuts = fine[after - 1], fine[after]
    for _ in range(_HALVINGS):
        is_late = spent(middle := (early + cuts) / 2) >= levels[1:-1]
        early, cuts = np.where(is_late, early, middle), np.where(is_late, middle, cuts)
    cuts = np.concatenate([edges[:1], cuts, fine[spent(fine) < _CERTAIN][-1:]])
    ranks, kept = np.unique(np.interp(spent(cuts), spent(edges), due), return_index=True)
    return curve.clock.reading(cuts[kept]), ranks / ranks[-1]


def _own_terms(curve: LawCurve, readings: Floats) -> Floats:
    """Return how the log hazard in each cell moves with each of the law's parameters."""
    a, b = float(curve.a), float(curve.b)
    step = _STEP * (b if curve.clock.is_log else max(abs(b), 1))
    near = curve.with_parameters([a - _STEP, a + _STEP, a, a], [b, b, b - step, b + step])
    logs = np.log(np.diff(near.at_readings(readings), axis=0))
    return np.asarray((logs[:, 1::2] - logs[:, ::2])[:, : 1 + curve.law.has_shape])


def _basis(own: Floats, places: Floats, shares: Floats, df: int) -> Floats:
    """Return orthonormal columns: the `df` polynomials that the law's terms miss, and those."""
    roots = np.sqrt(shares)[:, None]
    own = np.linalg.qr(roots * own)[0]
    powers = np.linalg.qr(roots * np.vander(places, own.shape[1] + df))[0]
    missed = powers @ np.linalg.svd(own.T @ powers)[2][-df:].T
    return np.asarray(np.hstack([missed, own]) / roots)
