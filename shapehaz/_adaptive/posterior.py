"""The average of the models, and fixed draws from it. All are log hazards on the bins."""

import math
from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from .._core.evidence.laplace import Family
from .._data.risk_table import RiskTable
from .._util.typing import Floats, Indices
from .bins import N_PLACES, Bins
from .curves import shaped
from .draws import LEVEL, N_DRAWS, gamma_draws, normals
from .flexible import DEPARTURE_GROUPS, Base, FlexibleModels
from .misfit import missed_jump
from .models import BENDS, JUMPING_TRENDS, JUMPS, SIMPLE_GROUPS, simple_families, term_rows
from .weights import BREAKS, GROUPS, TUNED_FAILURES, PriorWeights, favours

_SIZES = np.array(list(GROUPS.values()))
_FIRSTS, _LOG_SIZES = np.cumsum(_SIZES) - _SIZES, np.log(_SIZES)
_STARTS = dict(zip(GROUPS, _FIRSTS, strict=True))
_SIMPLE = slice(sum(SIMPLE_GROUPS.values()))
_DEPARTURES = slice(_SIMPLE.stop, _SIMPLE.stop + sum(DEPARTURE_GROUPS.values()))
_PLACED, _JUMPING = (
    np.array([_STARTS[name] + np.arange(N_PLACES) for name in names])
    for names in (BREAKS, (*JUMPING_TRENDS, "broken series"))
)
MANY_FAILURES = 200  # from which on the corrections for small samples hardly change a fit
_AVERSION = 4  # to each unit of deviance between a model and a known shape
_OUTCLASSED = 2  # in log weight. Until the three plainest laws are, no broken series could lead.
_LIKELY_JUMP, _MOST_ZOOMS = 0.3, 2
_FOCUS, _KEPT_PLACES = np.linspace(0.03, 0.97, 18), 3


class Posterior(NamedTuple):
    """Each model's weight, and its mode."""

    bins: Bins
    weights: Floats
    log_hazards: Floats  # a row for each model
    families: list[tuple[Family, slice, Floats]]  # each with its models and their coefficients

    @classmethod
    def of(cls, table: RiskTable, priors: PriorWeights) -> Self:
        """Fit every model.

        A jump can be placed far more closely than the bins allow. While one is likely and its
        place is held to a few edges, the bins are cut finer there, and everything is fitted again.
        """
        posterior, kept = cls._on(Bins.of(table), priors), np.empty(0)
        for likely_jumps in (cls._likely_jumps, cls._likely_added_jumps):
            for zoom in range(_MOST_ZOOMS):
                if (jumps := likely_jumps(posterior)) is None:
                    break
                first, last = (np.cumsum(jumps) / jumps.sum()).searchsorted([0.1, 0.9])
                if zoom and last - first > 2:
                    break
                bins = posterior.bins
                places = np.concatenate([bins.middles[:1], bins.places, bins.middles[-1:]])
                focus = np.interp(_FOCUS, [0, 1], places[[first, last + 2]])
                posterior = cls._on(Bins.of(table, np.union1d(focus, kept)), priors)
            if posterior.bins.focus.size:
                likeliest = np.argsort(posterior.weights[_JUMPING].sum(axis=0), kind="stable")
                kept = posterior.bins.places[likeliest[-_KEPT_PLACES:]]
        return posterior

    @classmethod
    def _on(cls, bins: Bins, priors: PriorWeights) -> Self:
        progress = priors.progress(_telling_failures(bins))
        log_priors = (priors.at(progress) - _LOG_SIZES).repeat(_SIZES)
        # A place stands for the share of the failures that lies nearest to it.
        shares = np.interp(bins.places, bins.edges, bins.shares_until)
        bounds = np.concatenate([[0], (shares[1:] + shares[:-1]) / 2, [1]])
        log_priors[_PLACED] += np.log(N_PLACES * (bounds[1:] - bounds[:-1]) + 1e-12)
        log_weights = np.full(log_priors.size, -np.inf)
        log_hazards = np.zeros((log_priors.size, bins.middles.size))
        fitted: list[tuple[Family, slice, Floats]] = []
        likelihood, terms = bins.likelihood(), term_rows(bins)
        flexible = FlexibleModels(bins, likelihood)
        stand_in = flexible.stand_in(bins)

        def fit(families: Iterable[Family], best: float) -> float:
            for family in families:
                first = fitted[-1][1].stop if fitted else 0
                part = slice(first, first + len(family))
                modes, best = family.fit(
                    log_priors[part], best, log_weights[part], log_hazards[part], stand_in
                )
                fitted.append((family, part, modes))
            return best

        best = fit(simple_families(bins, likelihood, terms), -np.inf)
        # The likeliest simple model stands for them all in the departures.
        lead = int(log_weights.argmax())
        log_priors[_DEPARTURES] += log_priors[lead] + np.log(np.exp(log_weights - best).sum())
        family, part, modes = next(entry for entry in fitted if lead < entry[1].stop)
        model = lead - part.start
        base = Base(*family.tangent(model, modes[model]))
        best = fit([*flexible.departures(base, terms[JUMPS]), *flexible.free()], best)
        if log_weights[:3].max() < best - _OUTCLASSED:
            broken = flexible.broken_series(terms[JUMPS], terms[BENDS])
            best = max(best, fit([broken], best - _handicap(bins)))
        weights = np.exp(log_weights - best)
        return cls(bins, weights / weights.sum(), log_hazards, fitted)

    def _likely_jumps(self) -> Floats | None:
        weights = self.weights
        jumps, simple = weights[_JUMPING], weights[_SIMPLE].sum()
        jumps[:-1] = jumps[:-1] / (simple or 1) * (simple + weights[_DEPARTURES].sum())
        least = max(_LIKELY_JUMP * math.exp(-_handicap(self.bins)), weights[:3].sum())
        return jumps.sum(axis=0) if jumps.sum() > least else self._missed_jump()

    def _missed_jump(self) -> Floats | None:
        """In a large sample a jump between two places leaves its models with no weight at all."""
        bins = self.bins
        if bins.rows is not None or bins.n_failures < TUNED_FAILURES[1]:
            return None
        time = missed_jump(self.mean(), bins)
        return None if time is None else np.eye(N_PLACES)[np.abs(bins.places - time).argmin()]

    def _likely_added_jumps(self) -> Floats | None:
        jumps = self.weights[_PLACED[-1]]
        return jumps if jumps.sum() > _LIKELY_JUMP else None

    def group_weights(self) -> Floats:
        return np.add.reduceat(self.weights, _FIRSTS)

    def likeliest(self) -> Floats:
        return np.asarray(self.log_hazards[self.weights.argmax()])

    def mean(self, shape: str | None = None) -> Floats:
        """Average the roots of the hazards, on whose scale a count's error is even."""
        weights, roots = self.weighted_roots(shape)
        return np.asarray(2 * np.log(weights @ roots / weights.sum()))

    def weighted_roots(self, shape: str | None) -> tuple[Floats, Floats]:
        """Return the weights and the hazards' roots of the models that have any weight.

        Each is first given any `shape`, and counts for less the further that moves it.
        """
        (kept,) = np.nonzero(self.weights)
        weights, roots = self.weights[kept], np.exp(self.log_hazards[kept] / 2)
        if shape is not None:
            free, roots = roots, np.exp(shaped(self.log_hazards[kept], shape, self.bins) / 2)
            weights = weights / (1 + _AVERSION * 4 * (roots - free) ** 2 @ self.bins.watched())
        return weights, roots

    def pair_counts(self, caution: Floats) -> Indices:
        """Share out the mirrored pairs of draws among the models."""
        favour = favours(self.group_weights(), _telling_failures(self.bins), caution)
        running = (self.weights * favour.repeat(_SIZES)).cumsum()
        counts: Indices = (running * (N_DRAWS // 2 / running[-1]) + 0.5).astype(np.intp)
        counts[1:] -= counts[:-1].copy()
        return counts

    def draw_weights(self, counts: Indices) -> Floats:
        """Return the weights that undo the caution with which the draws were shared out."""
        return np.tile(np.repeat(self.weights / np.maximum(counts, 1), counts), 2)

    def draws(self, counts: Indices) -> Floats:
        """Return a column for each draw, from each model's count of pairs."""
        draws, done = np.empty((self.bins.middles.size, N_DRAWS)), 0
        running = counts.cumsum().tolist()
        for family, part, modes in self.families:
            if running[part.stop - 1] > done:
                done = family.draw(modes, counts[part], normals(), done, draws)
        if self.bins.rows is None and (count := self.bins.n_failures) < MANY_FAILURES:
            # Given its shape, a hazard's expected count has a gamma law, here far from normal.
            expected = gamma_draws(count + 0.5 * (count >= 1), LEVEL)
            draws += np.log(expected / (self.bins.exposure @ np.exp(draws)))
        return draws


def _telling_failures(bins: Bins) -> float:
    """Count those in a few intervals for less: no number of them shows the course within."""
    if bins.rows is None:
        return bins.n_failures
    most = TUNED_FAILURES[0] * bins.rows.weight.size**2
    return float(bins.failures.sum() + min(bins.rows.weight.sum(), most))


def _handicap(bins: Bins) -> float:
    """Return how much log evidence a jump may lose by lying between two places."""
    return min(0.1 * bins.n_failures / N_PLACES, 600)
