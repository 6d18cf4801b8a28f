"""Typical courses of a hazard, each with the ways in which it varies.

Together they are a mixture of normal laws for the log hazard, which tools/learn_courses.py fits to
random hazards. Time is a multiple of the age by which nearly all the exposure has accrued.
"""

from functools import cache
from importlib import resources

import numpy as np

from .._core.evidence.bases import b_splines
from .._core.evidence.binned import BinnedLikelihood
from .._core.evidence.laplace import Family
from .._core.evidence.learned import LearnedFamily
from .._util.typing import Floats, Ints
from .bins import Bins
from .priors import LEVEL, N_COURSES

COURSE_GROUPS = {f"course {number}": 1 for number in range(N_COURSES)}
EXPOSURE_SHARE = 0.99
KNOTTED_TIMES = np.array([1e-3, 1.5])


def _scale(times: Floats) -> Floats:
    """It is logarithmic early in life, so that a power of time is a straight line."""
    return np.asarray(np.log(times) + 20 * np.log1p(times))


_FIRST_KNOT, _LAST_KNOT = _scale(KNOTTED_TIMES).tolist()


def knot_positions(times: Floats) -> Floats:
    return np.asarray((_scale(times) - _FIRST_KNOT) / (_LAST_KNOT - _FIRST_KNOT))


def splines_at(times: Floats, n_splines: int) -> tuple[Ints, Floats]:
    return b_splines(knot_positions(times), n_splines)


def course_precisions(size: int) -> Floats:
    """Of the level, and then of each variation."""
    return np.append(LEVEL[1] ** -2, np.ones(size - 1))


def course_family(
    likelihood: BinnedLikelihood, courses: Floats, splines: tuple[Ints, Floats]
) -> Family:
    return LearnedFamily(likelihood, courses, *_priors(*courses.shape[:2]), *splines)


def learned_family(bins: Bins, likelihood: BinnedLikelihood) -> Family:
    """Return the models of `COURSE_GROUPS`."""
    ages = bins.middles - bins.origin
    accrued = ((bins.watched() + 1e-9 * bins.shares) * (ages > 0)).cumsum()
    last = np.interp(EXPOSURE_SHARE * accrued[-1], np.concatenate([[0], accrued]), bins.edges)
    times, courses = (ages / (last - bins.origin)).clip(1e-12, 3), _courses()
    return course_family(likelihood, courses, splines_at(times, courses.shape[2]))


@cache
def _priors(n_courses: int, size: int) -> tuple[Floats, Floats]:
    return np.zeros((n_courses, size)), np.tile(course_precisions(size), (n_courses, 1))


@cache
def _courses() -> Floats:
    with resources.files(__package__).joinpath("courses.npy").open("rb") as file:
        return np.asarray(np.load(file), dtype=float)
