"""How the error in the coefficients carries over to a subject's curve.

When the coefficients rise by d, the fitted log baseline at t falls by m(t)'d. For exact times m
is the mean covariate of those at risk. So a subject's log hazard has the error (x - m(t))'d, on
top of the independent error that the baseline would have if the coefficients were known.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..._adaptive.solver.normals import COEFFICIENTS, model_normals
from ..._core.regression import sums_by_group
from ..._util.typing import Floats
from ..solver.fitting import RegressionSolution
from ..solver.strata import Stratum
from ..solver.terms import least_favourable
from .influence import bread_and_bias, by_cluster, efficient_scores, factor_scores, sum_of_squares

_SPARE_NORMALS = 32  # at the end of the table, where no model of a baseline reaches


@dataclass
class CoefficientError:
    """The standard errors that the coefficients give to one subject's curves, in logarithms.

    The methods take the baseline's cumulative hazard.
    """

    nodes: Floats
    distances: Floats  # x - m on each stretch
    covariance: Floats

    def of_hazard(self, cumulative: Floats) -> Floats:
        return self._joined(self._errors(self.distances), cumulative)

    def of_cumulative(self, cumulative: Floats, since: float = 0.0) -> Floats:
        """Return the error of its rise from the value `since`."""
        least = self.nodes[self.nodes[:-1].searchsorted(since, "right")]
        reach = np.clip(cumulative, least, self.nodes[-1])[:, None]
        lengths = np.diff(np.clip(self.nodes, min(since, np.nextafter(least, 0)), reach))
        return self._errors(lengths / lengths.sum(axis=1, keepdims=True) @ self.distances)

    def of_sum(self, cumulative: Floats, terms: Floats) -> float:
        """Return the error of a sum of terms, each of which is a multiple of the hazard there."""
        shares = terms / (terms.sum() or 1)
        distances = shares @ self.distances[self.nodes[1:-1].searchsorted(cumulative)]
        return self._errors(distances[None]).item()

    def draws(self, cumulative: Floats, normals: Callable[[int], Floats]) -> Floats:
        """Return a row of shifts of the log hazard at each point."""
        return np.outer(self.of_hazard(cumulative), normals(COEFFICIENTS)).clip(-100, 100)

    def _joined(self, values: Floats, cumulative: Floats) -> Floats:
        """Join the stretches' values, so that a very short stretch is felt only on itself."""
        widths = np.diff(self.nodes)
        joints = np.convolve(widths * values, [1, 1]) / np.convolve(widths, [1, 1])
        between = np.arange(1, self.nodes.size)
        points = np.insert(self.nodes, between, self.nodes[:-1] + widths / 2)
        return np.asarray(np.interp(cumulative, points, np.insert(joints, between, values)))

    def _errors(self, distances: Floats) -> Floats:
        variances = np.sum(distances @ self.covariance * distances, axis=1)
        return np.asarray(np.sqrt(np.maximum(variances, 0)))


class RobustError(CoefficientError):
    """It also holds whatever the sandwich adds to the baseline's own error, stretch by stretch."""

    def draws(self, cumulative: Floats, normals: Callable[[int], Floats]) -> Floats:
        """The stretches' errors need not move together, so each direction has its own normal."""
        values, vectors = np.linalg.eigh(self.distances @ self.covariance @ self.distances.T)
        roots = (vectors * np.sqrt(values.clip(0)))[:, -_SPARE_NORMALS:]
        spare = model_normals()[:, -roots.shape[1] :]
        half = np.transpose([self._joined(root, cumulative) for root in roots.T]) @ spare.T
        return np.hstack([half, -half]).clip(-100, 100)


class Uncertainty(NamedTuple):
    """What the errors of all the subjects in a stratum share."""

    nodes: Floats
    means: Floats
    covariance: Floats  # of the coefficients, and if robust of the stretches' factors after them

    @classmethod
    def of(cls, stratum: Stratum, covariance: Floats) -> Self:
        sieve = stratum.sieve()
        return cls(sieve.nodes, sieve.means, covariance)

    @classmethod
    def robust(cls, stratum: Stratum, solution: RegressionSolution, ties: str) -> Self:
        """Take the sandwich of the coefficients and factors, less the factors' own variance."""
        rows, sieve, size = solution.rows, stratum.scoring_sieve(), solution.coef.size
        inverse = least_favourable(sieve.information, np.eye(len(sieve.information)))
        influence = by_cluster(rows, efficient_scores(solution, ties))
        bread, bias = bread_and_bias(solution, ties)
        influence = influence @ bread
        clusters = stratum.rows.column("cluster")
        if clusters is None:
            clusters = np.arange(*rows.bounds()[stratum.index : stratum.index + 2])
        totals = np.zeros((len(influence), len(inverse)))
        for part, scores in factor_scores(stratum, sieve):
            sums_by_group(scores, np.ones(len(scores)), clusters[part], totals)
        covariance = sum_of_squares(np.hstack([influence, totals @ inverse]))
        covariance[:size, :size] += np.outer(bias, bias)
        covariance[size:, size:] -= inverse
        return cls(
            _on_own_scale(stratum, sieve.nodes, sieve.terms.spans.left), sieve.means, covariance
        )

    def error(self, x: Floats) -> CoefficientError:
        if len(self.covariance) == x.size:
            return CoefficientError(self.nodes, x - self.means, self.covariance)
        distances = np.hstack([x - self.means, np.eye(len(self.means))])
        return RobustError(self.nodes, distances, self.covariance)


def _on_own_scale(stratum: Stratum, nodes: Floats, at_rows: Floats) -> Floats:
    """Move nodes from Breslow's cumulative hazard, which is `at_rows`, to the baseline's own."""
    if not stratum.has_only_times:
        return nodes
    rows = at_rows[:-1].searchsorted(nodes[1:])
    own = np.append(0, stratum.cumulative(stratum.rows.data.left[rows]))
    # A baseline can be level where there are failures, but a stretch must have some width.
    return np.asarray(own + 1e-9 * nodes)
