"""The log-rank test, and the test of proportionality."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy import stats
from support.marks import allows_poor_coverage
from support.references import REFERENCE
from support.regression import derivatives, partial_log_likelihood, regress, sample
from support.samples import quick, tied_rows

import shapehaz as sh
from shapehaz._comparison import cells


@pytest.mark.parametrize("name", ["gbsg", "cosmesis"])
def test_against_r(name):
    result = sh.logrank_test(sh.datasets.load(name), groups=sh.datasets.labels(name))
    expected = REFERENCE["regression"][name]["logrank_chi_squared"]
    assert result == pytest.approx((expected, stats.chi2.sf(expected, 1)), rel=1e-5)


@allows_poor_coverage
def test_late_entry_by_hand():
    # Group a is 1 of 2, 1 of 3 and none of those at risk: it expects 5/6 with variance 17/36.
    result = sh.logrank_test(
        [1, 2, 3, 2.5], [1, 1, 1, 0], groups=list("aabb"), entry=[0, 1.5, 0, 1.5]
    )
    assert result.excess == pytest.approx({"a": 7 / 6, "b": -7 / 6})
    assert result.statistic == pytest.approx(49 / 17)


@allows_poor_coverage
@given(rows=tied_rows(min_size=4))
@quick
def test_weights_and_ties_against_scipy(rows):
    time, event, weights = (
        np.append(*pair) for pair in zip(rows, ([1, 1, 9], [1, 0, 0], [1] * 3), strict=True)
    )
    groups, event = np.arange(time.size) % 2, event == 1
    each = (
        stats.CensoredData.right_censored(time.repeat(count), ~event.repeat(count))
        for count in (weights * (groups == 0), weights * (groups == 1))
    )
    result = sh.logrank_test(time, event, groups=groups, weights=weights)
    assert result.statistic == pytest.approx(stats.logrank(*each).statistic ** 2, abs=1e-9)


def test_several_groups_give_coxs_score_test(monkeypatch):
    monkeypatch.setattr(cells, "_SHORTEST_BLOCK", 10)
    monkeypatch.setattr(cells, "_PRODUCTS_IN_A_BLOCK", 0)
    data, groups = sample("right entry")[0], np.arange(80) % 4
    x = groups[:, None] == [1, 2, 3]
    score, information = derivatives(
        lambda coef: partial_log_likelihood(data, lambda t: x @ coef, "breslow"), np.zeros(3)
    )
    result = sh.logrank_test(data, groups=groups)
    assert result.df == 3
    assert result.statistic == pytest.approx(score @ np.linalg.solve(information, score), rel=1e-4)


@pytest.mark.parametrize("method", ["sun", "score"])
def test_narrow_intervals_give_nearly_the_usual_test(method):
    data, x = sample("right entry", 1000)
    narrow = sh.Lifetimes.from_intervals(data.left - 1e-9, data.right, entry=data.entry)
    usual, found = (sh.logrank_test(d, groups=x[:, 0], method=method) for d in (data, narrow))
    assert found.excess == pytest.approx(usual.excess, rel=0.01)
    assert found.statistic == pytest.approx(usual.statistic, rel=0.2)


def test_unequal_inspections_get_a_warning_and_the_score_test_holds():
    rng, is_few, pvalues = np.random.default_rng(0), np.arange(600) < 100, []
    for _ in range(100):
        time = rng.uniform(0, np.where(is_few, 3, 0.2))
        data = sh.Lifetimes.current_status(time.round(2) + 0.01, rng.exponential(size=600) < time)
        pvalues.append(sh.logrank_test(data, groups=is_few, method="score").pvalue)
    assert np.mean(np.array(pvalues) < 0.05) < 0.12
    data = sh.Lifetimes.rounded(np.ceil(20 * time), is_few | (time < 0.02), direction="up")
    with pytest.warns(sh.CoverageWarning, match="method='score'"):
        sh.logrank_test(data, groups=np.arange(600) < 150)


def test_groups_that_cannot_be_compared():
    with pytest.raises(ValueError, match="two labels or more"):
        sh.logrank_test([1, 2], groups=["a", "a"])
    with pytest.raises(ValueError, match="groups must have a value, but row 1"):
        sh.logrank_test([1, 2], groups=["a", None])
    with pytest.warns(sh.CoverageWarning, match="only 0 of the 1"):
        assert sh.logrank_test([1, 3], groups=["a", "b"], entry=[0, 2]) == (0, 1)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_proportionality_is_the_score_test_of_a_drift(ties):
    data, x = sample("tied entry")
    fit, failures = regress(None, data, x, ties=ties), data.time[data.event]

    def criterion(both):
        def log_risks(t):
            return x @ (both[:2] + both[2:] * (np.mean(failures < t) + np.mean(failures <= t)))

        return partial_log_likelihood(data, log_risks, ties)

    score, information = derivatives(criterion, np.append(fit.coef_, [0, 0]))
    result = fit.proportionality_test()
    for found, part in ((result, [0, 1, 2, 3]), (result.by_covariate["x1"], [0, 1, 3])):
        expected = score[part] @ np.linalg.solve(information[np.ix_(part, part)], score[part])
        assert_allclose(found, [expected, stats.chi2.sf(expected, len(part) - 2)], rtol=1e-3)


def test_crossing_hazards_are_found():
    rng, is_late = np.random.default_rng(0), np.arange(300) % 2
    data = sh.Lifetimes(rng.weibull(1 + is_late))
    fit = regress(sh.AdaptiveHazard(), data, {"late": is_late, "noise": rng.normal(size=300)})
    tests = fit.proportionality_test().by_covariate
    assert tests["late"].pvalue < 1e-6 < 0.01 < tests["noise"].pvalue
    with pytest.raises(ValueError, match="right-censored"):
        regress(None, *sample("visits")).proportionality_test()
