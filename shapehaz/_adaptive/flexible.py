"""The series, splines and departures of priors.py, laid on a set of bins."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from .._core.evidence.bases import b_splines, cosines
from .._core.evidence.binned import BinnedLikelihood
from .._core.evidence.laplace import Family
from .._core.evidence.linear import LinearFamily, RootFamily
from .._util.typing import Floats, Indices
from .bins import N_PLACES, Bins
from .priors import (
    BROKEN_SERIES,
    DEPARTURES,
    LEVEL,
    N_ROUGHNESSES,
    SCALES,
    SERIES,
    SPLINE_SCALES,
    SPLINES,
    TERMS,
    Series,
    Spline,
)

_MARGIN = 0.25  # of the cosines' window at each end, where they are level
_FREQUENCIES = np.pi / (1 + 2 * _MARGIN) * np.arange(1, 17)
_MANY_INTERVALS = 500
_LEAST_AMPLITUDE = 0.004  # of a cosine, over its series' standard deviation


def _groups_of(series: dict[str, Series]) -> dict[str, int]:
    return {f"{name} {size} {span}": 1 for name in series for size, span in series[name].models}


# One name for each prior weight, and how many models share it.
FREE_GROUPS = {
    **_groups_of(SERIES),
    **{f"{name} {roughness}": 1 for name in SPLINES for roughness in range(N_ROUGHNESSES)},
    "broken series": N_PLACES,
}
DEPARTURE_GROUPS = {**_groups_of(DEPARTURES), "added jump": N_PLACES}
ROUGH_GROUPS = {
    *(f"{n} {a} {b}" for n in SERIES for a, b in SERIES[n].models if a > 1 and b < 0.2),
    *(f"{name} {r}" for name in SPLINES for r in range(N_ROUGHNESSES // 2, N_ROUGHNESSES)),
}


class Base(NamedTuple):
    """A fitted model's `Family.tangent`."""

    log_hazard: Floats
    rows: Floats
    centres: Floats
    precisions: Floats


class FlexibleModels:
    def __init__(self, bins: Bins, likelihood: BinnedLikelihood) -> None:
        self.likelihood = likelihood
        self.n_splines = int(min(max(11 * bins.n_failures ** (1 / 9), 16), 48))
        self.positions = {scale: _positions(bins, scale) for scale in SCALES}

    def free(self) -> Iterator[Family]:
        """Yield the families of `FREE_GROUPS`, but for the `broken_series`."""
        for series in SERIES.values():
            basis = self._basis(series)
            terms, centres, precisions = _series_priors(series)
            if series.is_root:
                yield RootFamily(self.likelihood, basis, centres, precisions)
            else:
                yield LinearFamily(self.likelihood, basis, terms, centres, precisions)
        for spline in SPLINES.values():
            yield self._splines(spline, slice(None))

    def stand_in(self, bins: Bins) -> BinnedLikelihood | None:
        """Return exact counts that one moderately rough model expects, in place of intervals.

        Only many different intervals are costly, and say enough of the hazard's course.
        """
        if bins.rows is None or bins.rows.weight.size < _MANY_INTERVALS:
            return None
        logs, exposure = np.zeros((1, bins.middles.size)), bins.watched()
        pilot = self._splines(SPLINES["spline on log time"], slice(2, 3))
        pilot.fit(np.zeros(1), -np.inf, np.empty(1), logs)
        return BinnedLikelihood(exposure * np.exp(logs[0].clip(-50, 50)), exposure)

    def broken_series(self, jumps: Floats, bends: Floats) -> Family:
        rows = np.concatenate([jumps, bends, self._basis(BROKEN_SERIES)])
        return LinearFamily(self.likelihood, rows, *_broken_priors())

    def departures(self, base: Base, jumps: Floats) -> Iterator[Family]:
        """Yield the families of `DEPARTURE_GROUPS`, in which the base is fitted afresh."""
        size = base.centres.size
        bases = [self._basis(series)[2:] for series in DEPARTURES.values()]
        for rows, priors in zip([*bases, jumps], _departure_priors(size), strict=True):
            terms, (centres, precisions) = priors[0], priors[1].copy()
            centres[:, :size], precisions[:, :size] = base.centres, base.precisions
            rows = np.concatenate([base.rows, rows])
            yield LinearFamily(
                self.likelihood, rows, terms, centres, precisions, offset=base.log_hazard
            )

    def _basis(self, series: Series) -> Floats:
        return cosines(self.positions[series.scale], _MARGIN, _FREQUENCIES[0], _FREQUENCIES.size)

    def _splines(self, spline: Spline, roughnesses: slice) -> Family:
        bands = _bands(self.n_splines, spline.order)[roughnesses]
        none = np.empty((len(bands), 0))
        splines = bands, *b_splines(self.positions[spline.scale], self.n_splines)
        return LinearFamily(self.likelihood, none, none.astype(np.intp), none, none, *splines)


def _positions(bins: Bins, scale: str) -> Floats:
    start, ages = bins.origin, np.maximum(bins.middles - bins.origin, 0)
    if (rule := SCALES[scale]) is None:
        return ages / (1 - start)
    offset = max(rule[0] * (float(bins.quantiles(rule[1])) - start), 1e-100)
    return np.asarray(np.log1p(ages / offset) / np.log1p((1 - start) / offset))


@cache
def _series_priors(series: Series) -> tuple[Indices, Floats, Floats]:
    """Of the level, the slope and the cosines, which have a Gaussian kernel's spectrum."""
    sizes, lengths = np.array(series.models).T[..., None]
    density = np.sqrt(2 * np.pi) * lengths * np.exp(-((_FREQUENCIES * lengths) ** 2) / 2)
    variances = density * 2 / (1 + 2 * _MARGIN)
    waves = np.where(variances > _LEAST_AMPLITUDE**2, 1 / (variances * sizes**2), np.inf)
    precisions = np.hstack([np.full_like(sizes, LEVEL[1] ** -2), (2 * sizes) ** -2, waves])
    terms = np.tile(np.arange(precisions.shape[1], dtype=np.intp), (sizes.size, 1))
    return terms, np.zeros_like(precisions), precisions


@cache
def _departure_priors(size: int) -> list[tuple[Indices, Floats]]:
    """Return each family's terms, and its centres over its precisions.

    The first `size` columns are left for the base's.
    """
    own = [(p[0][:, :-2], p[2][:, 2:]) for p in map(_series_priors, DEPARTURES.values())]
    own.append((np.arange(N_PLACES)[:, None], np.full((N_PLACES, 1), TERMS["jump"][1] ** -2)))
    return [
        (
            np.hstack([np.tile(np.arange(size), (len(terms), 1)), size + terms]).astype(np.intp),
            np.pad(precisions[None], [(1, 0), (0, 0), (size, 0)]),
        )
        for terms, precisions in own
    ]


@cache
def _broken_priors() -> tuple[Indices, Floats, Floats]:
    """Of the jump and the bend at each place, and then of the series."""
    terms, _, precisions = (np.tile(x, (N_PLACES, 1)) for x in _series_priors(BROKEN_SERIES))
    places = np.arange(2 * N_PLACES).reshape(2, -1).T
    own = np.tile([TERMS[term][1] ** -2 for term in ("jump", "bend after")], (N_PLACES, 1))
    terms = np.hstack([places, 2 * N_PLACES + terms]).astype(np.intp, order="C")
    return terms, np.zeros(terms.shape), np.hstack([own, precisions])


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
