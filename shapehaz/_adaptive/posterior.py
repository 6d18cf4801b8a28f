"""The average of the models, and fixed draws from it. All are log hazards on the bins."""

import csv
import math
from functools import cache
from importlib import resources
from typing import NamedTuple, Self

import numpy as np

from .._core.evidence.laplace import Family
from .._data.risk_table import RiskTable
from .._util.typing import Floats, Indices
from .bins import N_PLACES, Bins
from .draws import LEVEL, N_DRAWS, gamma_draws, normals
from .models import GROUPS, PLACED, families
from .priors import SPLINES

_LOWEST, _HIGHEST = -400, 250  # log hazards, from the mean rate's, that floats still multiply
_SIZES = np.array(list(GROUPS.values()))
_STARTS = dict(zip(GROUPS, np.cumsum(_SIZES) - _SIZES, strict=True))
_PLACED = np.array([_STARTS[name] + np.arange(N_PLACES) for name in PLACED])
# The draws favour the flexible models by this factor, for hazards that no simple model quite fits.
_CAUTION = np.repeat(
    [4 if name in PLACED or name[:-2] in SPLINES else 1 for name in GROUPS], _SIZES
)
_MANY_FAILURES = 200
_LIKELY_JUMP, _MOST_ZOOMS = 0.3, 2
_FOCUS = np.linspace(0.03, 0.97, 18)


class Posterior(NamedTuple):
    """Each model's weight, and its mode."""

    bins: Bins
    weights: Floats
    log_hazards: Floats  # a row for each model
    families: list[tuple[Family, slice, Floats]]  # each with its models and their coefficients

    @classmethod
    def of(cls, table: RiskTable, log_priors: Floats) -> Self:
        """`log_priors` has one value for each of `GROUPS`.

        A jump can be placed far more closely than the bins allow. While one is likely and its
        place is held to a few edges, the bins are cut finer there, and everything is fitted again.
        """
        posterior = cls._on(Bins.of(table), log_priors)
        for _ in range(_MOST_ZOOMS):
            jumps, bins = posterior.weights[_PLACED[0]], posterior.bins
            # A jump between two places fits worse than it could, in proportion to the failures.
            handicap = min(0.1 * bins.failure_count() / N_PLACES, 600)
            least = max(_LIKELY_JUMP * math.exp(-handicap), posterior.weights[:3].sum())
            if jumps.sum() <= least:
                break
            first, last = (np.cumsum(jumps) / jumps.sum()).searchsorted([0.1, 0.9])
            if bins.focus.size and last - first > 2:
                break
            places = np.concatenate([bins.middles[:1], bins.places(), bins.middles[-1:]])
            focus = np.unique(np.interp(_FOCUS, [0, 1], places[[first, last + 2]]))
            posterior = cls._on(Bins.of(table, focus), log_priors)
        return posterior

    @classmethod
    def _on(cls, bins: Bins, log_priors: Floats) -> Self:
        log_priors = np.repeat(log_priors - np.log(_SIZES), _SIZES)
        # A place stands for the share of the failures that lies nearest to it.
        shares = np.interp(bins.places(), bins.edges, bins.shares_until)
        bounds = np.concatenate([[0], (shares[1:] + shares[:-1]) / 2, [1]])
        log_priors[_PLACED] += np.log(N_PLACES * np.diff(bounds) + 1e-12)
        log_weights = np.full(log_priors.size, -np.inf)
        log_hazards = np.zeros((log_priors.size, bins.middles.size))
        fitted, first, best = [], 0, -np.inf
        for family in families(bins):
            part = slice(first, first + len(family))
            modes, best = family.fit(log_priors[part], best, log_weights[part], log_hazards[part])
            fitted.append((family, part, modes))
            first = part.stop
        weights = np.exp(log_weights - best)
        return cls(bins, weights / weights.sum(), log_hazards.clip(_LOWEST, _HIGHEST), fitted)

    def group_weights(self) -> Floats:
        return np.add.reduceat(self.weights, list(_STARTS.values()))

    def mean(self) -> Floats:
        """Average the roots of the hazards, on whose scale a count's error is even."""
        (kept,) = np.nonzero(self.weights)
        return np.asarray(2 * np.log(self.weights[kept] @ np.exp(self.log_hazards[kept] / 2)))

    def pair_counts(self) -> Indices:
        """Share out the mirrored pairs of draws among the models."""
        running = np.cumsum(self.weights * _CAUTION)
        counts = np.diff(np.floor(running * (N_DRAWS // 2 / running[-1]) + 0.5), prepend=0)
        return np.asarray(counts, dtype=np.intp)

    def average(self, draws: Floats) -> Floats:
        """Do as `mean` does, with the middles of the pairs of draws in place of the modes."""
        weights = np.repeat(1 / _CAUTION, self.pair_counts())
        roots = np.exp((draws[:, : N_DRAWS // 2] + draws[:, N_DRAWS // 2 :]) / 4)
        return np.asarray(2 * np.log(roots @ weights / weights.sum()))

    def draws(self) -> Floats:
        """Return a column for each draw."""
        counts = self.pair_counts()
        draws, done = np.empty((self.bins.middles.size, N_DRAWS)), 0
        for family, part, modes in self.families:
            done = family.draw(modes, counts[part], normals(), done, draws)
        draws.clip(_LOWEST, _HIGHEST, out=draws)
        if self.bins.rows is None and (count := self.bins.failure_count()) < _MANY_FAILURES:
            # Given its shape, a hazard's expected count has a gamma law, here far from normal.
            expected = gamma_draws(count + 0.5 * (count >= 1), LEVEL)
            draws += np.log(expected / (self.bins.exposure @ np.exp(draws)))
        return draws


@cache
def prior_weights(shape: str | None) -> Floats:
    """Return the logarithm of the prior weight of each of `GROUPS`."""
    text = resources.files(__package__).joinpath("weights.csv").read_text("utf-8")
    rows = {row["model"]: row for row in csv.DictReader(text.splitlines())}
    return np.array([float(rows[name][shape or "any"]) for name in GROUPS])
