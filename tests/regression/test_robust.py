"""Robust errors, and the meaning of weights."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.marks import allows_poor_coverage
from support.regression import regress, sample
from support.samples import fit_quietly
from support.studies import COXPH, ROTTERDAM, study

import shapehaz as sh

MODELS = [
    {},
    {"baseline": sh.StepHazard("increasing")},
    {"baseline": sh.AdaptiveHazard()},
    {"varying": ["x0"]},
]
every_model = pytest.mark.parametrize("options", MODELS, ids=repr)


def width(interval):
    return np.log(np.log(interval.low) / np.log(interval.high))


@allows_poor_coverage
@every_model
@pytest.mark.parametrize("kind", ["right", "visits"])
def test_copies_in_a_cluster_add_nothing(options, kind):
    (data, x), rows = sample(kind, 400), np.arange(400).repeat(4)
    single = fit_quietly(sh.ProportionalHazards(**options), data, covariates=x)
    model = sh.ProportionalHazards(**options, ties="breslow")
    # The copies' times are a little apart, lest they be read as rounded.
    shift = 1 + np.random.default_rng(0).uniform(0, 1e-3, rows.size)
    copied = sh.Lifetimes.from_intervals(data.left[rows] * shift, data.right[rows] * shift)
    fit = fit_quietly(model, copied, covariates=x[rows], cluster=rows)
    assert_allclose(fit.standard_error_, single.standard_error_, rtol=0.15)
    found, expected = (width(each.at([1, 0.5]).survival_interval(0.7)) for each in (fit, single))
    assert found == pytest.approx(expected, rel=0.25)
    assert "robust, from 400 clusters" in fit.summary()


@allows_poor_coverage
@every_model
@pytest.mark.parametrize("kind", ["tied entry", "double"])
def test_only_the_ratios_of_sampling_weights_matter(options, kind):
    weights = np.random.default_rng(0).uniform(1, 3, 80)
    one, other = (
        fit_quietly(sh.ProportionalHazards(**options, robust=True), data, covariates=x)
        for data, x in (sample(kind, weights=scale * weights) for scale in (1, 1024))
    )
    assert_allclose([one.coef_, one.standard_error_], [other.coef_, other.standard_error_])
    assert_allclose(one.at().survival_interval(0.6), other.at().survival_interval(0.6))
    assert other.at_risk(0.6) == pytest.approx(1024 * one.at_risk(0.6))


@pytest.mark.parametrize("baseline", [None, sh.ConvexHazard(), sh.AdaptiveHazard()], ids=repr)
def test_dfbeta_is_about_what_leaving_a_row_out_does(baseline):
    data, x = sample("double", 200)
    fit, rows = regress(baseline, data, x), np.arange(200)
    dfbeta = fit.residuals("dfbeta")
    for row in np.abs(dfbeta).argsort(axis=0)[-5]:
        change = fit.coef_ - regress(baseline, data[rows != row], x[rows != row]).coef_
        assert np.abs(change - dfbeta[row]).max() < 0.25 * np.abs(change).max()


def test_fractional_weights_warn_unless_robust_is_set():
    data = sh.Lifetimes(ROTTERDAM.time, ROTTERDAM.event, weights=ROTTERDAM.weight)
    with pytest.warns(sh.CoverageWarning, match="robust=True"):
        fit = sh.ProportionalHazards().fit(data, covariates=ROTTERDAM.hormon)
    for ask in (fit.table, fit.term_tests, fit.proportionality_test, fit.at(1).table):
        with pytest.warns(sh.CoverageWarning, match="robust=True"):
            ask()
    counted = sh.ProportionalHazards(robust=False).fit(data, covariates=ROTTERDAM.hormon)
    with pytest.warns(sh.CoverageWarning, match="A few large weights leave 'hormon'"):
        sampled = sh.ProportionalHazards(robust=True).fit(data, covariates=ROTTERDAM.hormon)
    for fit in (counted, sampled):
        fit.at(1).survival_interval(1000)
    assert counted.table()["pvalue"][0] < 1e-8 < 0.04 < sampled.table()["pvalue"][0]


def test_whole_weights_in_clusters_stay_frequencies():
    weights, cluster = np.arange(80) % 3 + 1, np.arange(80) // 2
    (data, x), rows = sample("tied entry", weights=weights), np.arange(80).repeat(weights)
    repeated = sh.Lifetimes(data.time[rows], data.event[rows], entry=data.entry[rows])
    fit = fit_quietly(sh.ProportionalHazards(), data, covariates=x, cluster=cluster)
    other = fit_quietly(
        sh.ProportionalHazards(), repeated, covariates=x[rows], cluster=cluster[rows]
    )
    assert_allclose([fit.coef_, fit.standard_error_], [other.coef_, other.standard_error_])


def test_robust_tests_are_walds_and_ignore_copies():
    assert_allclose(study("retinopathy").term_tests()["statistic"], COXPH["robust_wald"][0])
    (data, x), rows = sample("right", 200), np.arange(200).repeat(3)
    model = sh.ProportionalHazards(ties="breslow", robust=True)
    expected = model.fit(data, covariates=x).proportionality_test().statistic
    terms = model.term_tests()["statistic"]
    model.fit(data[rows], covariates=x[rows], cluster=rows)
    assert_allclose(model.term_tests()["statistic"], terms)
    assert model.proportionality_test().statistic == pytest.approx(expected)


def test_too_few_clusters_are_refused_or_warned_of():
    (data, x), fit = sample("right"), sh.ProportionalHazards().fit
    with pytest.raises(ValueError, match="cluster is 'a' in every row"):
        fit(data, covariates=x, cluster=["a"] * 80)
    with pytest.raises(ValueError, match="'x0' has no robust error"):
        fit(data, covariates=x[:, 1] * x[:, 0], cluster=x[:, 0], strata=x[:, 0])
    with pytest.raises(ValueError, match="cluster must have a value, but row 1"):
        fit(data, covariates=x, cluster=[1, np.nan] * 40)
    with pytest.raises(ValueError, match="different indexes"):
        fit(data, covariates=pd.DataFrame(x), cluster=pd.DataFrame({"id": np.arange(80)})[::-1])
    with pytest.raises(ValueError, match="robust must not be False"):
        sh.ProportionalHazards(robust=False).fit(data, covariates=x, cluster=np.arange(80))
    with pytest.warns(sh.CoverageWarning, match="only 5 effective clusters"):
        fit(data, covariates=x, cluster=np.arange(80) % 5)
    with pytest.warns(sh.CoverageWarning, match="test of up to 2 coefficients"):
        fit(data, covariates=x, cluster=np.arange(80)).term_tests()


def test_a_coefficient_that_few_clusters_carry_is_named():
    (data, x), clinic = sample("right", 1200), np.arange(1200) % 60
    model = sh.ProportionalHazards()
    with pytest.warns(sh.CoverageWarning, match="error of 'pilot' rests on few clusters.* as 4"):
        model.fit(data, covariates={"dose": x[:, 1], "pilot": clinic < 4}, cluster=clinic)
    model.fit(data, covariates={"dose": x[:, 1], "half": clinic < 30}, cluster=clinic)
