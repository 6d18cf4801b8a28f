import numpy as np
import pytest
from hypothesis import given
from scipy import stats
from support.samples import quick, tied_rows

import shapehaz as sh
from shapehaz.distributions import groeneboom_jongbloed as family

AIRCRAFT = sh.datasets.load("aircraft")
METHODS = ("total-time-on-test", "proschan-pyke")
both_methods = pytest.mark.parametrize("method", METHODS)


@both_methods
@pytest.mark.parametrize("unit", [1, 0.1])
def test_published_result_for_the_aircraft(method, unit):
    falling, rising, either = (
        sh.constant_hazard_test(AIRCRAFT.time * unit, alternative=alternative, method=method)
        for alternative in ("decreasing", "increasing", "two-sided")
    )
    # The published -2.47 and 0.007 make no allowance for the rounding to whole hours.
    assert falling.statistic == pytest.approx(-2.47, abs=0.15)
    assert falling.pvalue == pytest.approx(0.007, abs=0.003)
    assert (rising.pvalue, either.pvalue) == pytest.approx(
        (1 - falling.pvalue, 2 * falling.pvalue)
    )


def test_total_time_on_test_by_hand():
    # The time at risk is 3 by the first failure and 5 by the second, out of 7.
    statistic = sh.constant_hazard_test([1, 2, 4], [1, 1, 0]).statistic
    assert statistic == pytest.approx((3 / 7 + 5 / 7 - 1) / np.sqrt(2 / 12))


@quick
@given(rows=tied_rows(min_size=2))
def test_proschan_pyke_by_counting_pairs(rows):
    subjects = np.unique([*rows[0], 31])
    n = subjects.size
    spacings = np.diff(subjects, prepend=0) * np.arange(n, 0, -1)
    count = np.triu((1 + np.sign(spacings[:, None] - spacings)) / 2, 1).sum()
    expected = (count - n * (n - 1) / 4) / np.sqrt(n * (n - 1) * (2 * n + 5) / 72)
    result = sh.constant_hazard_test(subjects / 7, method="proschan-pyke")
    assert result.statistic == pytest.approx(expected, abs=1e-9)


@both_methods
@pytest.mark.parametrize(("n", "mean"), [(60, 40), (1000, 10), (5000, 365)])
@pytest.mark.parametrize("rounding", [np.ceil, np.floor, np.round])
@pytest.mark.filterwarnings("ignore:.*failures? at time 0")
def test_null_law_under_rounding(method, n, mean, rounding):
    samples = rounding(np.random.default_rng(n).exponential(mean, (200, n)))
    z = [sh.constant_hazard_test(time, method=method).statistic for time in samples]
    assert (np.mean(z), np.std(z)) == pytest.approx((0, 1), abs=0.25)


@both_methods
def test_counts_from_uneven_inspections(method):
    time = np.array([1, 2, 4, 8, 16])

    def statistic(power):
        weights = np.round(-1e5 * np.diff(np.exp(-((time / 8) ** power)), prepend=1, append=0))
        return sh.constant_hazard_test([*time, 16], [1] * 5 + [0], weights=weights, method=method)[
            0
        ]

    assert statistic(0.97) < -5 < -0.1 < statistic(1) < 0.1 < 5 < statistic(1.03)


@pytest.mark.parametrize("shape", ["increasing", "decreasing"])
@pytest.mark.parametrize("rounding", [np.ceil, np.asarray])
def test_level_on_a_flat_hazard(shape, rounding):
    rng = np.random.default_rng(0)
    pvalues = [
        sh.monotone_hazard_test(rounding(time), shape=shape, n_resamples=19, rng=rng).pvalue
        for time in rng.exponential(5, (200, 100))
    ]
    assert np.mean(np.less_equal(pvalues, 0.05)) <= 0.09


@both_methods
def test_null_law_under_censoring_and_entry(method):
    rng, z = np.random.default_rng(0), []
    for _ in range(400):
        entry = rng.random(100) * (rng.random(100) < 0.5)
        x, limit = rng.exponential(size=100), rng.uniform(0.6, 2, 100)
        z.append(
            sh.constant_hazard_test(
                entry + np.minimum(x, limit), x <= limit, entry=entry, method=method
            ).statistic
        )
    assert stats.kstest(z, "norm").pvalue > 0.01


def test_refusals():
    with pytest.raises(ValueError, match="at least 2 failures"):
        sh.constant_hazard_test([1, 2], [1, 0])
    with pytest.raises(ValueError, match="whole numbers"):
        sh.monotone_hazard_test([1, 2], weights=[1, 0.5])
    with pytest.raises(ValueError, match="exact or right-censored"):
        sh.monotone_hazard_test(sh.datasets.load("angina"))


def test_distance_by_hand():
    # Just before 2 the cumulative hazard is log(4/3); the minorant runs from (1, 0) to (9, log 2).
    result = sh.monotone_hazard_test([1, 2, 10, 10], upper=9, n_resamples=9, rng=0)
    assert result.statistic == pytest.approx((np.log(4 / 3) - np.log(2) / 8) / 4)


def test_weights_equal_repeated_rows():
    time, counts = np.unique(AIRCRAFT.time, return_counts=True)
    options = {"shape": "decreasing", "n_resamples": 50, "rng": 0}
    assert sh.monotone_hazard_test(time, weights=counts, **options) == sh.monotone_hazard_test(
        AIRCRAFT, **options
    )


def test_level_and_power_under_censoring_and_entry():
    rng = np.random.default_rng(3)

    def rejects(d, n):
        x, entry = family.rvs(d, size=n, random_state=rng), rng.uniform(-0.5, 0.5, n).clip(0)
        limit = entry + rng.uniform(0.2, 4, n)
        data = sh.Lifetimes(
            np.minimum(x, limit)[x > entry], (x <= limit)[x > entry], entry=entry[x > entry]
        )
        return sh.monotone_hazard_test(data, upper=1.3, n_resamples=39, rng=rng).pvalue <= 0.05

    # 0.05, plus three standard errors of so few samples.
    assert np.mean([rejects(0, 200) for _ in range(150)]) <= 0.1
    assert np.mean([rejects(-1, 1500) for _ in range(15)]) > 0.9


UNTIDY = {
    "middles": lambda x: np.ceil(x) - 0.5,
    "a stray": lambda x: np.append(np.ceil(x), 2.5),
    "some exact": lambda x: np.append(np.ceil(x[3:]), x[:3]),
    "differences": lambda x: (np.arange(x.size) + np.ceil(x) / 10) - np.arange(x.size),
}


@pytest.mark.parametrize("untidy", UNTIDY)
def test_size_under_untidy_rounding(untidy):
    rng, z, pvalues = np.random.default_rng(0), [], []
    for time in map(UNTIDY[untidy], rng.exponential(10, (100, 1000))):
        z += [sh.constant_hazard_test(time, method=method).statistic for method in METHODS]
        pvalues.append(sh.monotone_hazard_test(time, n_resamples=19, rng=rng).pvalue)
    assert np.all(np.abs(np.reshape(z, (-1, 2)).mean(axis=0)) < 0.3)
    assert np.mean(np.less_equal(pvalues, 0.05)) <= 0.11


@both_methods
@quick
@given(rows=tied_rows(min_size=2))
def test_ties_in_any_unit(method, rows):
    time, _, weights = rows
    z = [
        sh.constant_hazard_test(time * unit, weights=weights, method=method)[0]
        for unit in (1, 0.1, 1 / 7)
    ]
    assert z == pytest.approx([z[0]] * 3, abs=1e-6)
    assert (
        0 < sh.monotone_hazard_test(time / 10, weights=weights, n_resamples=3, rng=0).pvalue <= 1
    )


def test_fractional_weights_warn():
    with pytest.warns(sh.CoverageWarning, match="robust"):
        sh.constant_hazard_test([1, 2, 4], weights=[1, 0.5, 1])
