"""Times that differ only by floating-point error give the answers of the clean times."""

import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support.estimators import every_estimator

import shapehaz as sh

RNG = np.random.default_rng(0)
N = 600
MONTHS = np.ceil(RNG.exponential(15, N))
EVENT = (MONTHS <= 40) & (RNG.random(N) < 0.8)
MONTHS = np.minimum(MONTHS, 40)
START = RNG.integers(200, 700, N)
GROUP = RNG.random(N) < 0.5
T = [0.54, 1.04, 2.04]


def clean(months):
    return months / 12


def noisy(months):
    return (START + months) / 12 - START / 12


SAMPLES = {
    "right": lambda years: sh.Lifetimes(years(MONTHS), EVENT),
    "weights": lambda years: sh.Lifetimes(years(MONTHS), EVENT, weights=1 + GROUP),
    "entry": lambda years: sh.Lifetimes(years(MONTHS), EVENT, entry=years(MONTHS // 3)),
    "intervals": lambda years: sh.Lifetimes.from_intervals(
        years(MONTHS - 1), np.where(EVENT, years(MONTHS + GROUP), np.inf)
    ),
    "current status": lambda years: sh.Lifetimes.current_status(years(MONTHS), EVENT),
    "rounded": lambda years: sh.Lifetimes.rounded(
        years(MONTHS), EVENT, direction="up", resolution=1 / 12
    ),
}
every_sample = pytest.mark.parametrize("sample", SAMPLES.values(), ids=list(SAMPLES))


def assert_same(answer, sample):
    """Both sets of times give one answer, or one refusal."""
    found = []
    for years in (clean, noisy):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                found.append(answer(sample(years)))
            except ValueError:
                found.append(-1)
    assert_allclose(*found, rtol=1e-5, atol=1e-9)


def test_the_samples_are_noisy():
    assert np.unique(noisy(MONTHS)).size > 1.5 * np.unique(MONTHS).size


@every_sample
@every_estimator
def test_every_estimator(make, sample):
    assert_same(lambda data: make().fit(data).survival(T), sample)


@every_sample
@pytest.mark.parametrize(
    "answer",
    [
        lambda data: list(sh.check_shapes(data).pvalue.values()),
        lambda data: sh.constant_hazard_test(data),
        lambda data: sh.monotone_hazard_test(data, n_resamples=19, rng=0),
        lambda data: sh.logrank_test(data, groups=GROUP),
        lambda data: sh.ProportionalHazards().fit(data, covariates=GROUP).log_likelihood_,
        lambda data: sh.NPMLE().fit(data[:400]).score(data[:100]),
    ],
)
def test_every_test_and_regression(answer, sample):
    assert_same(answer, sample)


def test_a_censored_time_is_at_risk_at_its_tie():
    """R's survfit gives 2/3."""
    assert sh.NPMLE().fit([0.1 + 0.2, 0.3, 1], [1, 0, 1]).survival(0.3) == pytest.approx(2 / 3)


def test_other_samples_are_tied_to_these():
    parts = sh.Lifetimes([0.1 + 0.2, 1]), sh.Lifetimes([0.3, 1])
    assert sh.Lifetimes.concatenate(parts).time.tolist() == [0.3, 1, 0.3, 1]
    assert sh.NPMLE().fit(parts[0]).score(parts[1]) == pytest.approx(np.log(1 / 4))


def test_noise_breaks_no_rule_of_order():
    assert sh.Lifetimes.from_intervals([0.1 + 0.2, 1], [0.3, 2]).left[0] == 0.3
    assert sh.Lifetimes([0, 0.3 - 0.1 - 0.2, 1, 2]).time[1] == 0
    with pytest.warns(sh.DataWarning, match="1 row with entry equal to time"):
        sh.NPMLE().fit([0.3, 1, 2], entry=[0.1 + 0.2, 0.1, 0.1])


def test_a_file_of_noisy_times():
    text = "time,event\n" + "".join(f"{t:.15g},1\n" for t in noisy(MONTHS))
    assert np.unique(sh.read_lifetimes(io.StringIO(text)).time).size == np.unique(MONTHS).size


@pytest.mark.parametrize(
    "time",
    [
        1e9 + np.arange(50) / 1000,
        1e15 + np.arange(5),
        np.array([1, 1e12, 1e12 + 1]),
        np.array([1, 1 + 1e-9, 2]),
        np.array([1e-20, 1, 2]),
        np.array([0, 1e-9, 1e-2, 1, 200]),
        np.array([0, 0.5, 1e6, 1e11]),
        np.geomspace(1e-40, 1e10, 60),
        np.append(5, 1e9 + np.arange(100) / 1e5),
        np.random.default_rng(0).exponential(size=300_000),
    ],
)
def test_distinct_times_stay_distinct(time):
    assert_array_equal(sh.Lifetimes(time).time, time)
    assert_array_equal(sh.Lifetimes(time, entry=0 * time, weights=1 + 0 * time).time, time)
    assert_array_equal(sh.Lifetimes.from_intervals(0 * time, time).right, time)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(st.integers(1, 30), st.integers(0, 5000)), min_size=1, max_size=60),
    st.sampled_from([(12, 0), (365.25, 0), (365.25, 2000), (1440, 45_000)]),
    st.sampled_from([1, 24, 1e-30, 1e30]),
)
def test_subtraction_leaves_the_ranks(rows, calendar, unit):
    steps, start = np.array([*rows, (5000, 0)]).T
    per_unit, origin = calendar
    time = unit * ((origin + (start + steps) / per_unit) - (origin + start / per_unit))
    ranks = (np.unique(x, return_inverse=True)[1] for x in (sh.Lifetimes(time).time, steps))
    assert_array_equal(*ranks)


@pytest.mark.parametrize(
    ("origin", "per_day", "unit"),
    [(60, 12, 1), (2000, 365.25, 1), (45_000, 24, 24), (45_000, 1440, 1440), (2.46e6, 24, 1)],
)
def test_times_on_a_grid_get_their_clean_values(origin, per_day, unit):
    """The longest time occurs once, and so is tied with nothing."""
    steps = np.append(np.ceil(RNG.exponential(3, 500)).clip(1, 12), 13)
    start = origin * per_day + RNG.integers(0, 1000 * per_day, 501)
    time = unit * ((start + steps) / per_day - start / per_day)
    assert_array_equal(sh.Lifetimes(time).time, steps * unit / per_day)
