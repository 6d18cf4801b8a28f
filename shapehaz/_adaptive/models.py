"""The models of priors.py, laid on a set of bins as the kernel's families."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from .._core.evidence import competing
from .._core.evidence.binned import BinnedLikelihood
from .._core.evidence.laplace import Family
from .._core.evidence.linear import LinearFamily
from .._util.typing import Floats, Indices, Ints
from .bins import N_PLACES, Bins
from .priors import (
    CAUSES,
    LEVEL,
    N_ROUGHNESSES,
    SPLINE_SCALES,
    SPLINES,
    SUMS,
    TERMS,
    TRENDS,
    Prior,
)

_SATURATIONS = np.array([[0.03], [0.1], [0.3], [1], [3]])  # multiples of the failures' median
PLACED = ("jump", "bend after", "bend before")
_COUNTS = {"saturation": len(_SATURATIONS), **dict.fromkeys(PLACED, N_PLACES)}
# Rows of the dictionary: the level, and then each term's columns.
_STARTS = dict(zip(TERMS, np.cumsum([1, *(_COUNTS.get(term, 1) for term in TERMS)]), strict=False))
_FIXED = 0.03  # the prior deviation of an amplitude that is no parameter
_B_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6

# One name for each prior weight, and how many models share it.
GROUPS = {
    **{name: max([_COUNTS.get(t, 1) for t in terms], default=1) for name, terms in TRENDS.items()},
    **dict.fromkeys(SUMS, 1),
    **{f"{name} {roughness}": 1 for name in SPLINES for roughness in range(N_ROUGHNESSES)},
}


class _Priors(NamedTuple):
    """The priors of the dense coefficients, with a row for each model of a family."""

    centres: Floats
    precisions: Floats


def families(bins: Bins) -> Iterator[Family]:
    """Yield every family, with its models in the order of `GROUPS`."""
    likelihood, median = bins.likelihood(), float(bins.quantiles(0.5))
    dictionary = _dictionary(bins, median)
    for name in TRENDS:
        yield LinearFamily(likelihood, dictionary, *_trend(name))

    times = np.array([bins.middles / median, np.log(bins.middles / median)])
    for name in SUMS:
        forms, (centres, precisions), is_law = _sum(name)
        if is_law:  # its hazard is per median, and the kernel's is per mean rate
            centres = centres.copy()
            centres[0, 0] = -np.log(bins.rate * median)
        yield competing.CompetingCauses(likelihood, times, forms, centres, precisions)
    yield from _spline_families(bins, likelihood, dictionary)


def _dictionary(bins: Bins, median: float) -> Floats:
    t, shares = bins.middles, bins.shares
    places = bins.places()[:, None]
    log_time = np.log(t)
    columns = {
        "time": t,
        "log time": log_time,
        "log time squared": (log_time - shares @ log_time) ** 2,
        "saturation": -np.log1p(median * _SATURATIONS / t),
        "jump": t > places,
        "bend after": np.maximum(t - places, 0),
        "bend before": np.minimum(t - places, 0),
    }
    dictionary = np.vstack([t, *(columns[term] for term in TERMS)])
    dictionary -= (dictionary @ shares)[:, None]
    dictionary /= np.sqrt(dictionary**2 @ shares + 1e-300)[:, None]
    dictionary[0] = 1
    return dictionary


def _priors(priors: list[Prior], n_models: int) -> _Priors:
    centres, deviations = np.array(priors, dtype=float).reshape(-1, 2).T
    return _Priors(*(np.tile(row, (n_models, 1)) for row in (centres, deviations**-2)))


@cache
def _trend(name: str) -> tuple[Indices, Floats, Floats]:
    models, terms = np.arange(GROUPS[name], dtype=np.intp), TRENDS[name]
    rows = [0 * models, *(_STARTS[term] + models * (term in _COUNTS) for term in terms)]
    priors = _priors([LEVEL, *map(TERMS.__getitem__, terms)], models.size)
    return np.column_stack(rows).astype(np.intp), *priors


@cache
def _sum(name: str) -> tuple[Ints, _Priors, bool]:
    causes = [CAUSES[part] for part in name.split(" + ")]
    forms = np.array([competing.FORMS.index(cause.form) for cause in causes], dtype=np.intc)
    priors = [
        prior for _, amplitude, rest in causes for prior in (amplitude or (0, _FIXED), *rest)
    ]
    return forms, _priors(priors, 1), causes[0].amplitude is None


def _spline_families(
    bins: Bins, likelihood: BinnedLikelihood, dictionary: Floats
) -> Iterator[Family]:
    start, ages = bins.origin, np.maximum(bins.middles - bins.origin, 0)
    n_splines = int(np.clip(11 * bins.failure_count() ** (1 / 9), 16, 48))
    for quantile, order, with_weibull in SPLINES.values():
        position = ages / (1 - start)
        if quantile is not None:
            offset = max(float(bins.quantiles(quantile)) - start, 1e-100)
            position = np.log1p(ages / offset) / np.log1p((1 - start) / offset)
        first, share = np.divmod(position * (n_splines - 3) * (1 - 1e-12), 1)
        basis = first.astype(np.intc), np.vander(share, 4, increasing=True) @ _B_SPLINE
        yield LinearFamily(
            likelihood,
            dictionary,
            *_beside_splines(with_weibull),
            _bands(n_splines, order),
            *basis,
        )


@cache
def _beside_splines(with_weibull: bool) -> tuple[Indices, Floats, Floats]:
    terms = np.full((N_ROUGHNESSES, int(with_weibull)), _STARTS["log time"], dtype=np.intp)
    return terms, *_priors([TERMS["log time"]] * with_weibull, N_ROUGHNESSES)


@cache
def _bands(n_splines: int, order: int) -> Floats:
    """Return the prior precision of each roughness: a sum of squared differences of each order."""
    bands = np.zeros((N_ROUGHNESSES, n_splines, 4))
    for degree, scale in enumerate(SPLINE_SCALES[order]):
        differences = np.diff(np.eye(n_splines), degree, axis=0)
        precision = differences.T @ differences * (n_splines - 3.0) ** (2 * degree - 1) / scale**2
        easing = 0.25 ** (np.arange(N_ROUGHNESSES) * (degree == order))
        for distance in range(4):
            bands[:, distance:, distance] += np.outer(easing, np.diagonal(precision, distance))
    return bands
