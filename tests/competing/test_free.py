"""Aalen and Johansen's estimate, Gray's test and the NPMLE, against peers and convex solvers.

R's MLEcens gave the right values for menopause.csv.
"""

import json
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.folders import DATA
from support.marks import allows_extrapolation, allows_poor_coverage

import shapehaz as sh

HERE = Path(__file__).parent
R = {name: np.array(x) for name, x in json.loads((HERE / "peers.json").read_text()).items()}
MGUS2, CAUSE, SEX = (
    f("mgus2") for f in (sh.datasets.load, sh.datasets.causes, sh.datasets.labels)
)


@allows_extrapolation
def test_a_sample_worked_by_hand():
    fit = sh.CompetingRisks().fit(
        [1, 2, 2, 3, 4], [1, 1, 0, 1, 0], cause=["a", "b", "lost", "a", None]
    )
    assert fit.causes_ == ["a", "b"]
    assert_allclose(fit.incidence([0.5, 1, 3, 9], "a"), [0, 1 / 5, 1 / 2, 1 / 2])
    assert_allclose([fit.incidence(2, "b"), fit.survival(3)], [1 / 5, 3 / 10])
    assert fit.standard_error(1, "a") == pytest.approx(np.sqrt(4 / 125))
    assert_allclose(fit.incidence_interval(1, "b"), [0, 1 - 0.025 ** (1 / 5)])
    assert fit["a"].survival(3) == pytest.approx(4 / 5 / 2)


@allows_poor_coverage
@pytest.mark.parametrize("name", ["plain", "entered"])
def test_ties_weights_and_entry_against_survfit(name):
    entry = R["entry"] if name == "entered" else None
    fit = sh.CompetingRisks().fit(
        R["time"], R["cause"] > 0, cause=R["cause"], entry=entry, weights=R["weights"]
    )
    table = fit.table(R["at"])
    assert fit.causes_ == [1, 2, 3]
    assert_allclose(
        [table[x] for x in ("incidence", "standard_error", "low", "high")], R[name], 1e-9
    )


def test_mgus2():
    fit = sh.CompetingRisks().fit(MGUS2, cause=CAUSE)
    found = fit.incidence(240, "progression"), fit.standard_error(240, "progression")
    assert_allclose(found, [0.0998137, 0.0097848], atol=5e-8)
    found = [sh.gray_test(MGUS2, cause=CAUSE, of=x, groups=SEX).statistic for x in fit.causes_]
    assert_allclose(found, [11.651259, 1.194508], atol=5e-7)


def test_cause_specific_regression_against_coxph():
    fit = sh.ProportionalHazards().fit(MGUS2.time, CAUSE == "progression", covariates=SEX)
    assert_allclose([fit.coef_[0], fit.standard_error_[0]], R["cox"], 1e-7)


def test_three_groups_against_cuminc():
    data = sh.Lifetimes(R["time"], R["cause"] > 0, weights=R["weights"])
    results = [sh.gray_test(data, cause=R["cause"], of=k, groups=R["group"]) for k in (1, 2, 3)]
    assert_allclose([result.statistic for result in results], R["gray"], 1e-9)
    assert results[0].df == 2


def test_grays_test_refuses_and_doubts():
    options = {"cause": list("abab"), "of": "a", "groups": list("xxyy")}
    with pytest.warns(sh.CoverageWarning, match="failures are expected"):
        sh.gray_test([1, 4, 3, 2], **options)
    with pytest.raises(ValueError, match=r"takes no delayed entry.*logrank_test"):
        sh.gray_test(sh.Lifetimes([2, 3, 4, 5], entry=[0, 1, 1, 0]), **options)
    with pytest.raises(ValueError, match="of must be one of 'a', 'b'"):
        sh.gray_test([1, 2, 3, 4], **options | {"of": "c"})


def test_menopause():
    rows = pd.read_csv(DATA / "menopause.csv")
    data = sh.Lifetimes.from_intervals(rows.left, rows.right, weights=rows.weight)
    fit = sh.CompetingRisks().fit(data, cause=rows.cause)
    assert fit.log_likelihood_ == pytest.approx(-1270.45944, abs=1e-5)
    found = [fit.incidence(50.5, cause) for cause in ("operative", "natural")]
    assert_allclose(found, [0.236769, 0.452285], atol=1e-6)
    assert fit.convergence_.gap < 1e-9 * data.total_weight
    with pytest.raises(ValueError, match=r"do not overlap.*CompetingRisks\(\) with no estimator"):
        sh.CompetingRisks(sh.AdaptiveHazard()).fit(data, cause=rows.cause)
    for refused in (lambda: fit.without("natural"), lambda: fit.incidence_interval(50, "natural")):
        with pytest.raises(ValueError, match="AdaptiveHazard"):
            refused()


def intervals(seed, n, closed):
    rng = np.random.default_rng(seed)
    left = rng.integers(0, 8, n).astype(float)
    right = left + rng.choice([0, 1, 2, 5, np.inf], n)
    right[0] = left[0] + 1
    weights = rng.choice([0.5, 1, 7], n)
    return sh.Lifetimes.from_intervals(left, right, weights=weights, closed=closed), rng.integers(
        0, 3, n
    )


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 25), st.sampled_from(["right", "both"]))
def test_the_npmle_against_a_convex_solver(seed, n, closed):
    """The solver may put mass of any cause at any half unit of time."""
    data, cause = intervals(seed, n, closed)
    fit = sh.CompetingRisks().fit(data, cause=np.where(data.right < np.inf, cause + 1, 0))
    t, k = (x.ravel() for x in np.meshgrid(np.arange(0, 14, 0.5), range(3)))
    left, right = data.left[:, None], data.right[:, None]
    starts = (left == right) | (closed == "both") | ((left == 0) & (right < np.inf))
    holds = ((t > left) | (starts & (t == left))) & (t <= right)
    holds &= (k == cause[:, None]) | (right == np.inf)
    mass = cp.Variable(t.size, nonneg=True)
    problem = cp.Problem(cp.Maximize(data.weights @ cp.log(holds @ mass)), [cp.sum(mass) == 1])
    best = problem.solve(cp.CLARABEL)
    assert fit.convergence_.converged
    assert fit.log_likelihood_ == pytest.approx(best, abs=1e-4)
    assert sum(fit.incidence(6, x) for x in fit.causes_) + fit.survival(6) == pytest.approx(1)


@pytest.mark.parametrize("first_cells", [1, 5, 50])
@pytest.mark.parametrize("spread", [0, 6])
def test_the_first_working_set_does_not_change_the_maximum(first_cells, spread, monkeypatch):
    rng = np.random.default_rng(first_cells)
    life, width = rng.exponential(size=600), rng.choice([0.3, 1, 2, np.inf], 600)
    weights, cause = 10 ** rng.uniform(0, spread, 600), rng.integers(0, 3, 600)
    data = sh.Lifetimes.from_intervals(life, life + width, weights=weights)
    on_all = sh.CompetingRisks().fit(data, cause=cause)
    monkeypatch.setattr("shapehaz._competing.solver.mixture._FIRST_CELLS", first_cells)
    fit = sh.CompetingRisks().fit(data, cause=cause)
    assert fit.convergence_.converged
    assert fit.convergence_.n_iter > on_all.convergence_.n_iter
    assert fit.log_likelihood_ == pytest.approx(on_all.log_likelihood_, abs=1e-9 * weights.sum())


def test_one_cause_is_the_plain_npmle():
    data = sh.datasets.load("cosmesis")
    fit, plain = sh.CompetingRisks().fit(data, cause=["x"] * len(data)), sh.NPMLE().fit(data)
    assert_allclose(fit.support_["x"], plain.support_[plain.support_[:, 1] < np.inf])
    assert_allclose(fit.incidence([10, 20, 40], "x"), plain.cdf([10, 20, 40]), atol=1e-6)


@pytest.mark.parametrize("spread", [0, 4, 8])
def test_the_npmle_converges_with_many_causes_and_unequal_weights(spread):
    rng = np.random.default_rng(spread)
    life, width = rng.exponential(size=2000), rng.choice([0, 0.1, 1, np.inf], 2000)
    weights = 10 ** rng.uniform(0, spread, 2000)
    data = sh.Lifetimes.from_intervals(life, life + width, weights=weights)
    assert sh.CompetingRisks().fit(data, cause=rng.integers(0, 30, 2000)).convergence_.converged


@pytest.mark.parametrize(
    ("cause", "complaint"),
    [
        (["a", None, "b"], "must have a value for each failure, but row 1.*'unknown'"),
        ([1.0, 2.0, np.nan], "but row 2"),
        (["a", "b"], "one value for each row"),
    ],
)
def test_bad_causes(cause, complaint):
    with pytest.raises(ValueError, match=complaint):
        sh.CompetingRisks().fit([1, 2, 3], cause=cause)


def test_at_most_100_causes():
    assert len(sh.CompetingRisks().fit(np.arange(1, 101), cause=range(1, 101)).causes_) == 100
    with pytest.raises(ValueError, match="101 different labels"):
        sh.CompetingRisks().fit(np.arange(1, 102), cause=range(101))


def test_an_interval_warns_where_one_more_failure_would_outweigh_its_standard_error():
    """Five of 1,000 fail early, a standard error of 0.002. Of ten left, one would add 0.1."""
    time, event, counts = [1, 2, 3, 4, 5, 6, 9], [1, 1, 1, 1, 1, 0, 0], [1] * 5 + [985, 10]
    fit = sh.CompetingRisks().fit(time, event, cause=["a"] * 7, weights=counts)
    assert fit.incidence_interval(5.5, "a").high < 0.02
    with pytest.warns(sh.CoverageWarning, match="So few are at risk at 8 "):
        fit.incidence_interval([5.5, 8], "a")


@pytest.mark.parametrize(
    ("event", "cause", "message"),
    [
        (None, [0, 1, 2, 1], "'0' as a cause"),
        (None, ["censored", "a", "b", "a"], "'censored' as a cause"),
        ([0, 1, 0, 1], [0, 1, 2, 1], "the cause '2' are censored"),
        ([0, 1, 0, 1], [None, "a", "b", "a"], "the cause 'b' are censored"),
        (None, ["a", "a ", "b", "a"], "'a' and 'a ' count as different"),
    ],
)
def test_labels_that_suggest_a_mistake_warn(event, cause, message):
    with pytest.warns(sh.DataWarning, match=message):
        sh.CompetingRisks().fit([1, 2, 3, 4], event, cause=cause)


@pytest.mark.parametrize("cause", [["a", " "], np.array(["a", np.nan])])
def test_a_missing_cause_is_refused_as_text_too(cause):
    with pytest.raises(ValueError, match="must have a value for each failure"):
        sh.CompetingRisks().fit([1, 2], cause=cause)


def test_a_row_that_was_never_at_risk_brings_no_cause():
    with pytest.warns(sh.DataWarning, match="left out"):
        fit = sh.CompetingRisks().fit([1, 2, 3], cause=list("aaq"), entry=[0, 0, 3])
    assert fit.causes_ == ["a"]
