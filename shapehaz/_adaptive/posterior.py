"""The average of the models, and fixed draws from it. All are log hazards on the bins."""

import csv
from functools import cache
from importlib import resources
from typing import NamedTuple, Self

import numpy as np

from .._data.risk_table import RiskTable
from .._util.typing import Floats
from .bins import N_PLACES, Bins
from .models import GROUPS, PLACED, families
from .priors import SPLINES

N_DRAWS = 1000
_LOWEST, _HIGHEST = -400, 250  # log hazards, from the mean rate's, that floats still multiply
_SIZES = np.array(list(GROUPS.values()))
_STARTS = dict(zip(GROUPS, np.cumsum(_SIZES) - _SIZES, strict=True))
_PLACED = np.array([_STARTS[name] + np.arange(N_PLACES) for name in PLACED])
_IS_FLEXIBLE = np.repeat([name in PLACED or name[:-2] in SPLINES for name in GROUPS], _SIZES)
_CAUTION = 4
_LIKELY_JUMP = 0.3
_FOCUS = np.linspace(0.03, 0.97, 18)


class Posterior(NamedTuple):
    """Each model's weight, and its mode."""

    bins: Bins
    weights: Floats
    log_hazards: Floats  # a row for each model
    coefficients: list[Floats]  # a matrix for each family

    @classmethod
    def of(cls, table: RiskTable, log_priors: Floats) -> Self:
        """`log_priors` has one value for each of `GROUPS`.

        A jump can be placed far more closely than the bins allow. If one is likely, they are cut
        finer around it, and everything is fitted again.
        """
        posterior = cls._on(Bins.of(table), log_priors)
        jumps = posterior.weights[_PLACED[0]]
        if jumps.sum() < _LIKELY_JUMP:
            return posterior
        bins = posterior.bins
        places = np.concatenate([bins.middles[:1], bins.places(), bins.middles[-1:]])
        first, last = (np.cumsum(jumps) / jumps.sum()).searchsorted([0.1, 0.9])
        focus = np.interp(_FOCUS, [0, 1], places[[first, last + 2]])
        return cls._on(Bins.of(table, np.unique(focus)), log_priors)

    @classmethod
    def _on(cls, bins: Bins, log_priors: Floats) -> Self:
        log_priors = np.repeat(log_priors - np.log(_SIZES), _SIZES)
        # A place stands for the share of the failures that lies nearest to it.
        shares = np.interp(bins.places(), bins.edges, bins.shares_until)
        bounds = np.concatenate([[0], (shares[1:] + shares[:-1]) / 2, [1]])
        log_priors[_PLACED] += np.log(N_PLACES * np.diff(bounds) + 1e-12)
        log_weights = np.full(log_priors.size, -np.inf)
        log_hazards = np.zeros((log_priors.size, bins.middles.size))
        coefficients, first, best = [], 0, -np.inf
        for family in families(bins):
            part = slice(first, first + len(family))
            modes, best = family.fit(log_priors[part], best, log_weights[part], log_hazards[part])
            coefficients.append(modes)
            first = part.stop
        weights = np.exp(log_weights - best)
        return cls(
            bins, weights / weights.sum(), log_hazards.clip(_LOWEST, _HIGHEST), coefficients
        )

    def group_weights(self) -> Floats:
        return np.add.reduceat(self.weights, list(_STARTS.values()))

    def mean(self) -> Floats:
        """Average the roots of the hazards, on whose scale a count's error is the same everywhere."""
        return np.asarray(2 * np.log(self.weights @ np.exp(self.log_hazards / 2)))

    def draws(self) -> Floats:
        """Return a row for each draw. They come in mirrored pairs, shared out by the weights."""
        weights = self.weights * np.where(_IS_FLEXIBLE, _CAUTION, 1)
        counts = np.diff(np.floor(np.cumsum(weights / weights.sum()) * (N_DRAWS // 2) + 0.5), prepend=0)
        counts = counts.astype(np.intp)
        errors, first, done = np.empty((N_DRAWS // 2, self.bins.middles.size)), 0, 0
        for family, modes in zip(families(self.bins), self.coefficients, strict=True):
            done += family.draw(
                modes, counts[first : first + len(modes)], _normals()[done:], errors[done:]
            )
            first += len(modes)
        centres = np.repeat(self.log_hazards, counts, axis=0)
        draws = np.concatenate([centres + errors, centres - errors]).clip(_LOWEST, _HIGHEST)
        if self.bins.rows is None:
            # Given its shape, a hazard's expected count of failures has a gamma law. With few
            # failures that is far from normal.
            count = self.bins.count()
            expected = gamma_draws(count + 0.5 * (count >= 1), column=0)
            draws += np.log(expected / (np.exp(draws) @ self.bins.exposure))[:, None]
        return draws


@cache
def prior_weights(shape: str | None) -> Floats:
    """Return the logarithm of the prior weight of each of `GROUPS`."""
    text = resources.files(__package__).joinpath("weights.csv").read_text("utf-8")
    rows = {row["model"]: row for row in csv.DictReader(text.splitlines())}
    return np.array([float(rows[name][shape or "any"]) for name in GROUPS])


@cache
def _normals() -> Floats:
    # The legacy generator's stream is frozen, so that results do not change with NumPy's version.
    return np.random.RandomState(0).standard_normal((N_DRAWS // 2, 64))


@cache
def normal_draws(column: int) -> Floats:
    """Return one standard normal for each draw: exact quantiles, in an order of the column's own."""
    from statistics import NormalDist

    shares = (np.random.RandomState(column + 1).permutation(N_DRAWS) + 0.5) / N_DRAWS
    return np.array(list(map(NormalDist().inv_cdf, shares)))


def gamma_draws(shape: float, column: int) -> Floats:
    """Transform `normal_draws` by Wilson and Hilferty's cube."""
    root = 1 - 1 / (9 * shape) + normal_draws(column) / (3 * shape**0.5)
    return np.asarray(shape * np.maximum(root, 0.05) ** 3)
