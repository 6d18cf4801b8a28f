"""The trends, the sums and the learned courses, laid on a set of bins as the kernel's families."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from .._core.evidence import competing
from .._core.evidence.bases import fill_breaks, standardise
from .._core.evidence.binned import BinnedLikelihood
from .._core.evidence.laplace import Family
from .._core.evidence.linear import LinearFamily
from .._util.typing import Floats, Indices, Ints
from .bins import N_PLACES, Bins
from .learned import COURSE_GROUPS, learned_family
from .priors import CAUSES, LEVEL, SUMS, TERMS, TRENDS, Prior

_SATURATIONS = np.array([[0.03], [0.1], [0.3], [1], [3]])  # multiples of the failures' median
_PLACED_TERMS = ("jump", "bend after", "bend before")
_COUNTS = {"saturation": len(_SATURATIONS), **dict.fromkeys(_PLACED_TERMS, N_PLACES)}
BROKEN_TRENDS = [name for name, terms in TRENDS.items() if {*terms} & {*_PLACED_TERMS}]
JUMPING_TRENDS = [name for name, terms in TRENDS.items() if "jump" in terms]
# Rows of the dictionary: the level, and then each term's columns.
_STARTS = dict(zip(TERMS, np.cumsum([1, *(_COUNTS.get(term, 1) for term in TERMS)]), strict=False))
JUMPS, BENDS = (slice(_STARTS[term], _STARTS[term] + N_PLACES) for term in _PLACED_TERMS[:2])
_FIXED = 0.03  # the prior deviation of an amplitude that is no parameter

# One name for each prior weight, and how many models share it.
SIMPLE_GROUPS = {
    **{name: max([_COUNTS.get(t, 1) for t in terms], default=1) for name, terms in TRENDS.items()},
    **dict.fromkeys(SUMS, 1),
    **COURSE_GROUPS,
}


def simple_families(
    bins: Bins, likelihood: BinnedLikelihood, dictionary: Floats
) -> Iterator[Family]:
    """Yield them with their models in the order of `SIMPLE_GROUPS`."""
    median = bins.median
    yield LinearFamily(likelihood, dictionary, *_trends())

    times = np.array([bins.middles / median, np.log(bins.middles / median)])
    forms, centres, precisions, laws = _sums()
    centres = centres.copy()
    # A law's hazard is per median, and the kernel's is per mean rate.
    centres[laws, 0] = -math.log(bins.rate * median)
    yield competing.CompetingCauses(likelihood, times, forms, centres, precisions)
    yield learned_family(bins, likelihood)


def term_rows(bins: Bins) -> Floats:
    """Return the dictionary of the trends' terms."""
    t = bins.middles
    dictionary = np.empty((JUMPS.start + len(_PLACED_TERMS) * N_PLACES, t.size))
    dictionary[0], dictionary[_STARTS["time"]], dictionary[_STARTS["log time"]] = 1, t, np.log(t)
    dictionary[_STARTS["saturation"] : JUMPS.start] = -np.log1p(bins.median * _SATURATIONS / t)
    fill_breaks(t, bins.places, dictionary[JUMPS.start :])
    standardise(dictionary[1:], bins.shares)
    return dictionary


def _normal(priors: list[Prior]) -> tuple[Floats, Floats]:
    """Return their centres and precisions."""
    centres, deviations = np.array(priors, dtype=float).T
    return centres, deviations**-2


@cache
def _trends() -> tuple[Indices, Floats, Floats]:
    """Return each model's rows of the dictionary and their priors, padded as the kernel asks."""
    models = [(terms, i) for name, terms in TRENDS.items() for i in range(SIMPLE_GROUPS[name])]
    shape = len(models), 1 + max(map(len, TRENDS.values()))
    rows, centres, precisions = np.zeros(shape, np.intp), np.zeros(shape), np.full(shape, np.inf)
    for model, (terms, i) in enumerate(models):
        used = model, slice(1 + len(terms))
        rows[used] = [0, *(_STARTS[term] + i * (term in _COUNTS) for term in terms)]
        centres[used], precisions[used] = _normal([LEVEL, *(TERMS[term] for term in terms)])
    return rows, centres, precisions


@cache
def _sums() -> tuple[Ints, Floats, Floats, Indices]:
    """Return the forms and priors of each sum, padded as the kernel asks, and which are laws."""
    sums = [[CAUSES[part] for part in name.split(" + ")] for name in SUMS]
    most = max(map(len, sums))
    forms = np.full((len(sums), most), -1, dtype=np.intc)
    centres, precisions = np.zeros((len(sums), 3 * most)), np.full((len(sums), 3 * most), np.inf)
    for row, causes in enumerate(sums):
        forms[row, : len(causes)] = [competing.FORMS.index(cause.form) for cause in causes]
        priors = [p for _, amplitude, rest in causes for p in (amplitude or (0, _FIXED), *rest)]
        centres[row, : len(priors)], precisions[row, : len(priors)] = _normal(priors)
    laws = np.flatnonzero([causes[0].amplitude is None for causes in sums])
    return forms, centres, precisions, laws
