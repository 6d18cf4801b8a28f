"""How much each group of models counts before the data are seen, and then among the draws.

The scripts tune_adaptive.py, tune_shapes.py and tune_limits.py in tools/ write the three tables.
"""

import csv
import math
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from .._util.typing import Floats
from .flexible import DEPARTURE_GROUPS, FREE_GROUPS, ROUGH_GROUPS
from .models import BROKEN_TRENDS, SIMPLE_GROUPS

GROUPS = SIMPLE_GROUPS | DEPARTURE_GROUPS | FREE_GROUPS
BREAKS = (*BROKEN_TRENDS, "broken series", "added jump")
TUNED_FAILURES = 50, 10_000
# The draws favour the breaks and the rough models by these factors.
PLAIN_CAUTION = np.log([16 if g in ROUGH_GROUPS else 8 if g in BREAKS else 1 for g in GROUPS])
# By the number of failures: the power of the weights, and how far the tuned caution takes over.
# With many it gains nothing, and with very few it would blur a tight wear-out's B10 life.
_LOG_FAILURES, _POWERS, _TUNED_SHARES = np.log([20, 60, 600]), (0.25, 1 / 3, 0.6), (0, 1, 0)


class PriorWeights(NamedTuple):
    """The log weight of each of `GROUPS`: the `first` with few failures, the `last` with many.

    A known shape shifts both. The `passing` part fades as the failures come to show the shape.
    """

    first: Floats
    last: Floats
    passing: Floats | float = 0.0

    @staticmethod
    def progress(failures: float) -> float:
        few, many = TUNED_FAILURES
        return min(max(math.log(failures / few) / math.log(many / few), 0), 1)

    @staticmethod
    def fading(progress: Floats | float) -> Floats | float:
        return (1 - progress) ** 2

    def shifted(self, few: Floats, many: Floats) -> "PriorWeights":
        return PriorWeights(self.first + many, self.last + many, few - many)

    def at(self, progress: Floats | float) -> Floats:
        lasting = self.first + (self.last - self.first) * progress
        return lasting + self.passing * self.fading(progress)


@cache
def prior_weights(shape: str | None) -> PriorWeights:
    priors = PriorWeights(*_columns("weights.csv", "few failures", "many failures"))
    if shape is None:
        return priors
    return priors.shifted(*_columns("shifts.csv", f"{shape} with few", f"{shape} with many"))


@cache
def tuned_caution() -> Floats:
    """Return the log of each group's favour among the draws, at about 60 failures."""
    return _columns("caution.csv", "log favour")[0]


def favours(weights: Floats, failures: float, caution: Floats) -> Floats:
    """Return the factors by which the groups' shares of the draws exceed their posterior weights.

    The limits must allow for hazards that no model quite fits. So the weights are evened out by a
    power, and the models are favoured whose features a small sample can hide.
    """
    at = math.log(failures)
    power, share = (np.interp(at, _LOG_FAILURES, row) for row in (_POWERS, _TUNED_SHARES))
    favour = np.exp(PLAIN_CAUTION + (caution - PLAIN_CAUTION) * share)
    return np.asarray(favour * (weights + 1e-300) ** (power - 1))


def _columns(file: str, *names: str) -> list[Floats]:
    text = resources.files(__package__).joinpath(file).read_text("utf-8")
    rows = {row["model"]: row for row in csv.DictReader(text.splitlines())}
    return [np.array([float(rows[group][name]) for group in GROUPS]) for name in names]
