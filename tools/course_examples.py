"""The random hazards from which the adaptive hazard's courses are learned, on one set of bins."""

from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

from benchmarks.studies.designs import Floats
from benchmarks.studies.random_hazards import random_hazard
from shapehaz._adaptive.learned import EXPOSURE_SHARE, KNOTTED_TIMES, course_family, splines_at
from shapehaz._adaptive.learned import knot_positions as positions
from shapehaz._core.evidence.binned import BinnedLikelihood

INDICES = range(100_000, 160_000)  # apart from those on which the prior weights are chosen
ALTERED_SHARE = 0.5
N_BINS, N_SPLINES = 64, 32
LEAST, MOST = 1e-4, 400  # multiples of the mean rate, beyond which a hazard is not followed

_AGES = 12 * np.linspace(0, 1, 401) ** 4
_FINE = np.geomspace(*KNOTTED_TIMES, 2000)
_EDGES = np.interp(np.linspace(0, 1, N_BINS + 1), positions(_FINE), _FINE)
TIMES = (_EDGES[1:] + _EDGES[:-1]) / 2
_SPLINES = splines_at(TIMES, N_SPLINES)
BASIS = np.zeros((N_BINS, N_SPLINES))
np.put_along_axis(BASIS, _SPLINES[0][:, None] + np.arange(4), _SPLINES[1], axis=1)
# A slight penalty on bends keeps the ends straight, as they are carried on.
_BENDS = 0.03 * np.diff(np.eye(N_SPLINES), 2, axis=0)
TO_SPLINES = np.linalg.pinv(np.vstack([BASIS, _BENDS]))[:, :N_BINS].T


class Examples(NamedTuple):
    """A row for each hazard, which expects one failure, and a column for each bin."""

    logs: Floats
    exposure: Floats


class Fits(NamedTuple):
    """The first two axes are the sample and the course."""

    log_weights: Floats
    log_hazards: Floats
    modes: Floats


def example(index: int) -> tuple[Floats, Floats]:
    """Follow a hazard for a random time, with uniform censoring."""
    rng, ages = np.random.default_rng([15, index]), (_AGES[1:] + _AGES[:-1]) / 2
    with np.errstate(over="ignore"):
        hazard = np.clip(random_hazard(index, ALTERED_SHARE)(ages), 1e-30, 1e9)
    cumulative = np.cumsum(hazard * np.diff(_AGES))
    end = min(np.interp(rng.uniform(1, 5), cumulative, ages), rng.uniform(5, 8))
    last_censored = end * rng.uniform(1, 3)

    def at_risk(t: Floats) -> Floats:
        alive = np.exp(-np.interp(t, ages, cumulative))
        return np.asarray(alive * (1 - t / last_censored) * (t < end))

    accrued = np.cumsum(at_risk(ages) * np.diff(_AGES))
    unit = np.interp(EXPOSURE_SHARE * accrued[-1], accrued, _AGES[1:]) * rng.lognormal(0, 0.04)
    rates = np.exp(np.interp(np.log(unit * TIMES), np.log(ages), np.log(hazard)))
    exposure = at_risk(unit * TIMES) * np.diff(_EDGES)
    exposure /= exposure.sum()
    return np.log(np.minimum(rates / (rates @ exposure) + LEAST, MOST)), exposure


def all_examples() -> Examples:
    columns = zip(*Parallel(-1)(map(delayed(example), INDICES)), strict=True)
    return Examples(*map(np.array, columns))


def fit(courses: Floats, failures: Floats, exposure: Floats, log_priors: Floats) -> Fits:
    """Fit every course to each row of the other three."""
    shape = log_priors.shape
    fits = Fits(np.empty(shape), np.zeros((*shape, N_BINS)), np.empty((*shape, courses.shape[1])))
    for i, priors in enumerate(log_priors):
        family = course_family(BinnedLikelihood(failures[i], exposure[i]), courses, _SPLINES)
        fits.modes[i] = family.fit(priors, -np.inf, fits.log_weights[i], fits.log_hazards[i])[0]
    return fits
