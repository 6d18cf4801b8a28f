"""Fits to simulated samples, kept so that their loss under any prior weights is quick to find."""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, minimize
from scipy.special import logsumexp, softmax

import shapehaz as sh
from benchmarks.studies.designs import Design, Floats
from shapehaz._adaptive.bins import Bins
from shapehaz._adaptive.flexible import DEPARTURE_GROUPS
from shapehaz._adaptive.models import SIMPLE_GROUPS
from shapehaz._adaptive.posterior import Posterior
from shapehaz._adaptive.weights import GROUPS, PriorWeights
from shapehaz._data.risk_table import risk_table

FOLDER = Path(__file__).parents[1] / "shapehaz" / "_adaptive"
ALTERED_SHARE = 0.25  # of the random hazards
IS_SIMPLE, IS_DEPARTURE = (
    np.isin(list(GROUPS), list(g)) for g in (SIMPLE_GROUPS, DEPARTURE_GROUPS)
)
_FIRSTS = np.cumsum([0, *GROUPS.values()])[:-1]


class Records(NamedTuple):
    """The first two axes are the case, a hazard at one size, and its samples."""

    evidence: Floats  # the log of each group's, and for a departure over the simple models'
    discounts: Floats  # of each group's log weight, for its distance from any shape
    errors: NDArray[np.float32]  # of each group, whose squares sum to its loss
    free_loss: Floats  # with no shape, under the prior weights of the fit
    progress: Floats  # from few failures to many

    @classmethod
    def stacked(cls, parts: list[Any]) -> Self:
        return cls(*map(np.array, zip(*parts, strict=True)))

    def losses(self, log_priors: Floats) -> tuple[Floats, Floats]:
        """Return each case's loss, and its log's derivatives in each sample's log priors."""
        logs = self.evidence + log_priors
        simple = logsumexp(logs[..., IS_SIMPLE], axis=-1, keepdims=True)
        weights = softmax(logs + simple * IS_DEPARTURE + self.discounts, axis=-1)
        weights = np.where(weights > 1e-12, weights, 0).astype(np.float32)
        error = weights[..., None, :] @ self.errors
        losses = (error**2).sum(axis=-1)
        slopes = 2 * weights * ((self.errors @ error.swapaxes(-1, -2))[..., 0] - losses)
        through_departures = slopes[..., IS_DEPARTURE].sum(axis=-1, keepdims=True)
        slopes[..., IS_SIMPLE] += through_departures * np.exp(logs[..., IS_SIMPLE] - simple)
        return losses.mean(axis=(1, 2), dtype=float), slopes / losses.sum(axis=1, keepdims=True)


def record(
    design: Design, n: int, seed: list[int], priors: PriorWeights, shape: str | None = None
) -> tuple[Any, ...]:
    """Return one sample's part of the `Records`."""
    table = risk_table(sh.Lifetimes(*design.sample(n, seed)))
    posterior = Posterior.of(table, priors)
    t, bins = design.grid[2::5], posterior.bins
    scale = np.sqrt(4 * n * design.exposure.reshape(-1, 5).sum(1))

    def errors(roots: Floats) -> NDArray[np.float32]:
        found = at_times(roots, bins, t / table.end) * np.sqrt(bins.rate / table.end)
        return np.asarray(scale * (found - np.sqrt(design.hazard(t))), dtype=np.float32)

    weights, roots = posterior.weighted_roots(shape)
    groups = _FIRSTS.searchsorted(np.flatnonzero(posterior.weights), side="right") - 1
    members = weights * (groups == np.arange(len(GROUPS))[:, None])
    free, discounted = posterior.group_weights() + 1e-30, members.sum(axis=1) + 1e-30
    progress = priors.progress(bins.n_failures)
    log_priors = priors.at(progress)
    simple = np.log(free[IS_SIMPLE].sum())
    return (
        np.log(free) - log_priors - simple * IS_DEPARTURE,
        np.log(discounted / free),
        errors(np.minimum(members @ roots / discounted[:, None], 1e4)),
        (errors(np.exp(posterior.mean() / 2)) ** 2).sum(),
        progress,
    )


def at_times(curves: Floats, bins: Bins, t: Floats) -> Floats:
    """Interpolate along the last axis, which runs over the bins."""
    place = np.interp(np.log(t), np.log(bins.middles), np.arange(bins.middles.size))
    below = np.minimum(place.astype(int), bins.middles.size - 2)
    return np.asarray(curves[..., below] + np.diff(curves)[..., below] * (place - below))


def least(
    objective: Callable[[Floats], tuple[float, Floats]], bounds: Bounds, pull: float
) -> Floats:
    """Minimise an objective that comes with its gradient, with a pull towards zero."""

    def pulled(x: Floats) -> tuple[float, Floats]:
        value, gradient = objective(x)
        return 100 * (value + pull * x @ x), 100 * (gradient + 2 * pull * x)

    start, options = np.zeros(bounds.lb.size), {"maxiter": 40}
    found = minimize(pulled, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.asarray(found.x)


def write_columns(name: str, columns: dict[str, Floats]) -> None:
    """Write a table with a row for each group of models into the package."""
    rows = zip(GROUPS, *(np.round(column, 1) + 0.0 for column in columns.values()), strict=True)
    with (FOLDER / name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([["model", *columns], *rows])
