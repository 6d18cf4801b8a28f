"""Seeded samples of the kinds that break solvers, and Hypothesis strategies."""

import warnings

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from shapehaz import DataWarning, Lifetimes

quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def fit_quietly(estimator, *args, **kwargs):
    """Fit data whose warnings another test checks."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return estimator.fit(*args, **kwargs)


def _lifetimes(rng, n):
    kind = rng.integers(7)
    if kind == 0:
        return rng.exponential(size=n)
    if kind == 1:
        return rng.weibull(rng.uniform(0.3, 6), n)
    if kind == 2:
        return rng.random(n) ** 2
    if kind == 3:  # twelve orders of magnitude
        return 10 ** rng.uniform(-6, 6, n)
    if kind == 4:  # no hazard on a stretch in the middle
        return np.where(rng.random(n) < 0.4, rng.random(n) ** 2, 4 - rng.random(n) ** 2)
    if kind == 5:  # nor at the start
        return 5 + rng.gamma(2, size=n)
    return rng.lognormal(0, rng.uniform(0.2, 3), n)


def _size(rng, largest):
    return int(np.exp(rng.uniform(0, np.log(largest + 1))))


def _weights(rng, n):
    kind = rng.integers(5)
    if kind == 0:
        return rng.integers(1, 50, n)
    return 10 ** rng.uniform(-2, 2, n) if kind == 1 else None


def right_censored(seed, largest=2000):
    rng = np.random.default_rng(seed)
    n = _size(rng, largest)
    time, event = _lifetimes(rng, n), np.ones(n, bool)
    if rng.random() < 0.6:
        limit = rng.permutation(time) * 10 ** rng.uniform(-1.5, 0.5) * rng.uniform(0.5, 2, n)
        time, event = np.minimum(time, limit), time <= limit
    if rng.random() < 0.3:
        step = np.median(time) / rng.integers(1, 10)
        time = np.ceil(time / step) * step
    entry = time * rng.random(n) * (rng.random(n) < 0.8) if rng.random() < 0.2 else None
    return Lifetimes(time, event, entry=entry, weights=_weights(rng, n))


def interval_censored(seed, largest=2000):
    rng = np.random.default_rng(seed)
    n = _size(rng, largest)
    x = _lifetimes(rng, n)
    first, second = np.sort([rng.permutation(x) * rng.uniform(0.5, 1.5, n) for _ in "ab"], axis=0)
    design = rng.integers(6)
    if design == 0:  # current status
        left, right = np.where(x <= first, 0, first), np.where(x <= first, first, np.inf)
    elif design == 1:  # doubly censored
        left = np.where(x <= first, 0, np.minimum(x, second))
        right = np.where(x > second, np.inf, np.maximum(x, first))
    elif design == 2:  # two visits
        left = np.where(x <= first, 0, np.where(x <= second, first, second))
        right = np.where(x <= first, first, np.where(x <= second, second, np.inf))
    else:  # windows of any width, some of them exact or open
        width = 10 ** rng.uniform(-3, 0)
        left, right = x * (1 - width * rng.random(n)), x * (1 + width * rng.random(n))
        is_exact = rng.random(n) < (0.3 if design == 4 else 0)
        left, right = np.where(is_exact, x, left), np.where(is_exact, x, right)
        right[rng.random(n) < (0.3 if design == 5 else 0)] = np.inf
    if rng.random() < 0.35:
        step = np.median(x) / rng.integers(1, 10)
        is_exact = left == right
        right = np.ceil(right / step) * step
        left = np.where(is_exact, right, np.floor(left / step) * step)
    return Lifetimes.from_intervals(left, right, weights=_weights(rng, n))


def entered_late(seed, largest=2000):
    """Interval-censored rows, of which some or all enter late, up to their left ends."""
    data, rng = interval_censored(seed, largest), np.random.default_rng([seed, 1])
    n, left, right = len(data), data.left, data.right
    latest = np.where(left > 0, left, np.where(right < np.inf, 0.9 * right, 0))
    entry = latest * np.minimum(rng.uniform(0, rng.choice([1, 1.3, 3]), n), 1)
    entry *= rng.random(n) < rng.choice([0.3, 0.9, 1])
    if rng.random() < 0.4:  # at times that the rows share
        ends = np.unique(np.append(left, 0))
        entry = ends[ends.searchsorted(entry, side="right") - 1]
    entry[0] /= 2  # so that somebody is observed
    return Lifetimes.from_intervals(left, right, entry=entry, weights=data.weights)


@st.composite
def tied_rows(draw, min_size=1):
    """Small integer times, events and weights, with many ties."""
    row = st.tuples(st.integers(1, 30), st.booleans(), st.integers(1, 4))
    time, event, weights = np.array(draw(st.lists(row, min_size=min_size, max_size=25))).T
    return time.astype(float), event.astype(bool), weights


@st.composite
def tied_intervals(draw):
    """Small integer intervals, among them exact and open ones, and their weights."""
    widths = st.sampled_from([0, 1, 2, 5, np.inf])
    rows = draw(st.lists(st.tuples(st.integers(0, 12), widths, st.integers(1, 4)), max_size=20))
    left, width, weights = np.array([(3, 2, 1), *rows], dtype=float).T
    return left, left + np.where(left + width == 0, 1, width), weights
