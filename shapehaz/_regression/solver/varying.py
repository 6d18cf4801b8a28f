"""Effects that change smoothly with time, fitted jointly with the baselines.

Each log baseline, and each effect for one standard deviation of its covariate, is normal
beforehand. Its covariance is the mean of those of the adaptive hazard's random curves, weighted by
their evidence. The estimate is the posterior's mode, and its error that of Laplace's method.
"""

from typing import NamedTuple

import numpy as np

from ..._adaptive.solver.bins import Bins
from ..._adaptive.solver.grouping import with_ties_grouped
from ..._adaptive.solver.models import LEVEL, curve_factors
from ..._adaptive.solver.solution import last_informed
from ..._data.hazard_table import hazard_table, warn_of_rounding
from ..._util.progress import count_step
from ..._util.results import ScopedConvergence
from ..._util.typing import Flags, Floats, Indices
from .binned import BinnedRows
from .fitting import RegressionSolution
from .marginal import with_coarse_ties_spread
from .newton import MOST_STEPS, Expansion

_REWEIGHTINGS = 2  # of the random curves, each followed by a new climb
_MOST_CURVES = 50
_TOL = 1e-6
_MOST_HALVINGS = 30


class Effects(NamedTuple):
    """The posterior of the parameters of `BinnedRows`. The strata share all but the baseline."""

    is_varying: Flags
    edges: Floats
    shares: Floats  # of the failures, in each bin
    rate: float
    end: float  # of the domain
    baselines: Floats  # a row for each stratum
    shared: Floats
    covariance: Floats  # of the shared ones
    crossed: Floats  # of each stratum's baseline, with itself and then with the shared ones

    @property
    def middles(self) -> Floats:
        return self.edges[:-1] / 2 + self.edges[1:] / 2

    def parameters(self, stratum: int) -> Floats:
        return np.append(self.baselines[stratum], self.shared)

    def joint_covariance(self, stratum: int) -> Floats:
        crossed = self.crossed[stratum]
        return np.vstack([crossed, np.hstack([crossed[:, self.shares.size :].T, self.covariance])])

    def places(self) -> Indices:
        """Return where each covariate's coefficient in each bin is, among the shared ones."""
        size, is_varying = self.shares.size, self.is_varying
        places = np.empty((is_varying.size, size), np.intp)
        count = size * np.count_nonzero(is_varying)
        places[is_varying] = np.arange(count).reshape(-1, size)
        places[~is_varying] = np.arange(count, self.shared.size)[:, None]
        return places

    def mean_coefficients(self) -> tuple[Floats, Floats]:
        """Return their means over the failures, and the covariance of those."""
        places = self.places()
        means = np.zeros((len(places), self.shared.size))
        np.add.at(means, (np.arange(len(places))[:, None], places), self.shares)
        return means @ self.shared, means @ self.covariance @ means.T


def solve_varying(
    constant: RegressionSolution,
    spread: Floats,
    is_varying: Flags,
    is_robust: bool,
    names: list[str],
) -> tuple[RegressionSolution, Effects]:
    """Start from the solution with `constant` effects, and replace its coefficients by means."""
    _check_effects(constant, is_varying, names)
    rows, table = constant.rows, hazard_table(constant.rows.data)
    warn_of_rounding(table)
    bins = _halved(Bins.of(with_ties_grouped(table), end := last_informed(table)))
    edges, rate = np.append(table.start, bins.edges[1:] * table.end), bins.rate / table.end
    parts = []
    for part in rows.by_stratum():
        with part.concerned():
            parts.append(BinnedRows(with_coarse_ties_spread(part)[0], is_varying, edges, rate))

    model = _Model(parts, curve_factors(bins), np.sqrt(spread.diagonal()))
    n_iter, decrement = model.climb()
    for _ in range(_REWEIGHTINGS):
        model.reweight()
        more, decrement = model.climb()
        n_iter += more
    covariance = model.robust_covariance() if is_robust else model.covariance()

    parameters, own = model.parameters(), [model.index(s) for s in range(len(parts))]
    size, common = bins.shares.size, own[0][bins.shares.size :]
    effects = Effects(
        is_varying,
        edges,
        bins.shares,
        rate,
        end,
        baselines=np.array([parameters[index[:size]] for index in own]),
        shared=parameters[common],
        covariance=covariance[np.ix_(common, common)],
        crossed=np.array([covariance[np.ix_(index[:size], index)] for index in own]),
    )
    converged = decrement < 1e3 * _TOL and not constant.is_infinite.any()
    solution = RegressionSolution(
        rows,
        *effects.mean_coefficients(),
        constant.is_infinite,
        None,
        sum(each.value for each in model.expansions),
        ScopedConvergence.of(converged, n_iter, np.inf, "none"),
        decrement,
    )
    return solution, effects


def _check_effects(constant: RegressionSolution, is_varying: Flags, names: list[str]) -> None:
    for column in np.flatnonzero(constant.is_infinite & is_varying):
        raise ValueError(
            f"The coefficient of {names[column]!r} is infinite, as when a group has no failures, "
            "so the data cannot show how it changes with time."
        )
    n_strata, n_effects = len(constant.rows.strata) or 1, np.count_nonzero(is_varying)
    if n_strata + n_effects > _MOST_CURVES:
        raise ValueError(
            "Effects that vary need a curve for each stratum and each varying coefficient, and "
            f"at most {_MOST_CURVES} in all, not {n_strata:,} and {n_effects:,}. Merge some, or "
            "give the strata as cluster."
        )


def _halved(bins: Bins) -> Bins:
    """Merge the bins in pairs, as each row is now evaluated in every one."""
    first = np.arange(0, bins.shares.size, 2)
    edges, shares = np.append(bins.edges[first], 1), np.add.reduceat(bins.shares, first)
    return bins._replace(edges=edges, middles=edges[:-1] / 2 + edges[1:] / 2, shares=shares)


class _Model:
    """The parameters are `factors` times standard normal ones. The strata's baselines are first.

    There is a factor for each curve, and a last one for the constant coefficients.
    """

    def __init__(self, parts: list[BinnedRows], curves: Floats, deviations: Floats) -> None:
        is_varying = parts[0].is_varying
        self.parts, self.curves, self.size = parts, curves, curves.shape[1]
        self.scales = np.append(np.ones(len(parts)), 1 / deviations[is_varying])
        prior = _mean_factor(curves, np.full(len(curves), 1 / len(curves)))
        self.factors = [scale * prior for scale in self.scales]
        self.factors.append(np.diag(LEVEL / deviations[~is_varying]))
        self.normals: Floats = np.zeros(sum(map(len, self.factors)))
        self.expansions = self._expand(self.normals)

    def index(self, stratum: int) -> Indices:
        """Return where a stratum's parameters are, among all."""
        own = stratum * self.size + np.arange(self.size)
        return np.append(own, np.arange(len(self.parts) * self.size, self.normals.size))

    def parameters(self) -> Floats:
        return _times(self.factors, self.normals)

    def climb(self) -> tuple[int, float]:
        """Take Newton's steps to the mode. Return their number, and the last decrement."""
        for n_iter in range(MOST_STEPS + 1):
            count_step()
            gradient, information = self._assembled(self.factors)
            gradient -= self.normals
            step = np.asarray(np.linalg.solve(information + np.eye(gradient.size), gradient))
            decrement = float(gradient @ step) / 2
            if decrement < _TOL or n_iter == MOST_STEPS or not self._advance(step):
                break
        return n_iter, decrement

    def reweight(self) -> None:
        """Weigh each curve's models by their evidence, with the likelihood taken as quadratic."""
        parameters, factors = self.parameters(), list(self.factors)
        for term, scale in enumerate(self.scales):
            slope, information = self._in_curve(term, parameters)
            curves = scale * self.curves
            precisions = curves.transpose(0, 2, 1) @ information @ curves + np.eye(curves.shape[2])
            roots = np.linalg.cholesky(precisions)
            gains = np.square(np.linalg.solve(roots, (slope @ curves)[..., None])).sum(axis=(1, 2))
            logs = gains / 2 - np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
            weights = np.exp(logs - logs.max())
            factors[term] = _mean_factor(curves, weights / weights.sum())
        slope, information = self._assembled(factors, parameters)
        self.factors = factors
        self.normals = np.asarray(np.linalg.solve(information + np.eye(slope.size), slope))
        self.expansions = self._expand(self.normals)

    def covariance(self) -> Floats:
        return _times(self.factors, _times(self.factors, self._inverse()).T)

    def robust_covariance(self) -> Floats:
        """The clusters' scores take the place of the information, beside the prior's precision."""
        clusters = [part.rows.column("cluster") for part in self.parts]
        count = max((codes.max() + 1 for codes in clusters if codes is not None), default=0)
        parameters, size = self.parameters(), self.normals.size
        totals, squares = np.zeros((count, size)), np.zeros((size, size))
        for stratum, (part, codes) in enumerate(zip(self.parts, clusters, strict=True)):
            index = self.index(stratum)
            for rows, scores in part.scores(parameters[index]):
                if codes is None:
                    squares[np.ix_(index, index)] += scores.T @ scores
                else:
                    np.add.at(totals, (codes[rows, None], index), scores)
        half, bread = _times(self.factors, self._inverse()), self.covariance()
        return np.asarray(bread @ (squares + totals.T @ totals) @ bread + half @ half.T)

    def _inverse(self) -> Floats:
        information = self._assembled(self.factors)[1]
        return np.asarray(np.linalg.inv(information + np.eye(len(information))))

    def _expand(self, normals: Floats) -> list[Expansion]:
        parameters = _times(self.factors, normals)
        return [part.expand(parameters[self.index(s)]) for s, part in enumerate(self.parts)]

    def _advance(self, step: Floats) -> bool:
        """Take the step, halved until the posterior rises. Say whether it ever does."""
        now = sum(each.value for each in self.expansions) - self.normals @ self.normals / 2
        for halvings in range(_MOST_HALVINGS):
            expansions = self._expand(trial := self.normals + step / 2**halvings)
            if sum(each.value for each in expansions) - trial @ trial / 2 > now:
                self.normals, self.expansions = trial, expansions
                return True
        return False

    def _assembled(
        self, factors: list[Floats], parameters: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return the gradient and the information in the normals of these factors.

        Given the present `parameters`, the gradient is that of the quadratic at 0.
        """
        size = self.normals.size
        gradient, information = np.zeros(size), np.zeros((size, size))
        for stratum, (_, slope, bend, *_) in enumerate(self.expansions):
            index = self.index(stratum)
            own = [factor.T for factor in (factors[stratum], *factors[len(self.parts) :])]
            slope = slope if parameters is None else slope + bend @ parameters[index]
            gradient[index] += _times(own, slope)
            information[np.ix_(index, index)] += _times(own, _times(own, bend).T)
        return gradient, information

    def _in_curve(self, term: int, parameters: Floats) -> tuple[Floats, Floats]:
        """Return the quadratic in one curve's values, as its gradient at 0 and its information.

        For a baseline the effects are held fixed. For an effect all else is integrated out.
        """
        own = term * self.size + np.arange(self.size)
        if term < len(self.parts):
            _, gradient, information, *_ = self.expansions[term]
            information = information[: self.size, : self.size]
            return gradient[: self.size] + information @ parameters[own], information
        factors = [*self.factors[:term], np.eye(self.size), *self.factors[term + 1 :]]
        slope, information = self._assembled(factors, parameters)
        rest = np.delete(np.arange(slope.size), own)
        mixed = information[np.ix_(rest, own)]
        explained = np.linalg.solve(information[np.ix_(rest, rest)] + np.eye(rest.size), mixed)
        bend = information[np.ix_(own, own)] - mixed.T @ explained
        return slope[own] - slope[rest] @ explained, (bend + bend.T) / 2


def _times(factors: list[Floats], values: Floats) -> Floats:
    """Multiply by the block-diagonal matrix of these factors."""
    parts = np.split(values, np.cumsum(list(map(len, factors)))[:-1])
    return np.concatenate([factor @ part for factor, part in zip(factors, parts, strict=True)])


def _mean_factor(factors: Floats, weights: Floats) -> Floats:
    """Return a square root of the weighted mean of the covariances that have these roots."""
    stacked = np.hstack(list(np.sqrt(weights)[:, None, None] * factors))
    values, vectors = np.linalg.eigh(stacked @ stacked.T)
    return np.asarray(vectors * np.sqrt(values.clip(0)))
