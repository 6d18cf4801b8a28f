"""Strata under every baseline, and factors of many levels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from support.marks import allows_poor_coverage
from support.regression import (
    derivatives,
    every_baseline,
    partial_log_likelihood,
    regress,
    sample,
)
from support.samples import fit_quietly, quick

import shapehaz as sh


def stratified(baseline, data, x, strata, **options):
    model = sh.ProportionalHazards(baseline, **options)
    return fit_quietly(model, data, covariates=x, strata=strata)


def slower(data, factor):
    entry = None if data.entry is None else data.entry * factor
    return sh.Lifetimes.from_intervals(data.left * factor, data.right * factor, entry=entry)


@allows_poor_coverage
@every_baseline
@pytest.mark.parametrize("kind", ["right", "visits entry"])
def test_a_copy_on_another_clock_doubles_the_information(baseline, kind):
    data, x = sample(kind)
    both, labels = sh.Lifetimes.concatenate([data, slower(data, 8)]), ["a"] * 80 + ["b"] * 80
    one, two = regress(baseline, data, x), stratified(baseline, both, np.vstack([x, x]), labels)
    assert two.strata_ == ["a", "b"]
    assert_allclose(two.coef_, one.coef_, atol=3e-3)
    if kind != "right" or not isinstance(baseline, sh.StepHazard | sh.ConvexHazard):
        assert_allclose(2 * two.covariance_, one.covariance_, rtol=0.01)  # others add their bias
    expected = one.at([1, 0.5]).survival(0.6)
    for stratum, t in (("a", 0.6), ("b", 4.8)):
        curve = two.at([1, 0.5], stratum=stratum)
        assert curve.survival(t) == pytest.approx(expected, abs=2e-3)
        assert two.predict_survival([[1, 0.5]], t, strata=stratum) == pytest.approx(
            curve.survival(t)
        )


@given(st.integers(0, 10**6), st.sampled_from(["efron", "breslow"]))
@quick
def test_the_partial_likelihood_is_the_sum_over_the_strata(seed, ties):
    (data, x), strata = (
        sample("tied entry", 60, seed),
        np.random.default_rng(seed).integers(4, size=60),
    )
    fit = stratified(None, data, x, strata, ties=ties)

    def criterion(coef):
        parts = ((data[strata == s], x[strata == s] @ coef) for s in np.unique(strata))
        return sum(partial_log_likelihood(part, lambda t, y=y: y, ties) for part, y in parts)

    assert fit.log_likelihood_ == pytest.approx(criterion(fit.coef_))
    if seed % 8 == 0:
        gradient, information = derivatives(criterion, fit.coef_)
        assert_allclose(gradient, 0, atol=1e-5)
        assert_allclose(fit.covariance_, np.linalg.inv(information), rtol=1e-4)


def test_matched_pairs_are_mcnemars_odds():
    rng = np.random.default_rng(0)
    time = rng.exponential(size=(3000, 2)) * rng.lognormal(0, 3, (3000, 1)) / [1, 2]
    fit = stratified(None, sh.Lifetimes(time.ravel()), [0, 1] * 3000, np.arange(6000) // 2)
    wins = np.count_nonzero(time[:, 1] < time[:, 0])
    assert fit.coef_[0] == pytest.approx(np.log(wins / (3000 - wins)))
    assert fit.covariance_[0, 0] == pytest.approx(1 / wins + 1 / (3000 - wins))
    assert fit.concordance_ == pytest.approx(wins / 3000)


def test_each_stratum_has_the_shape():
    (data, x), t = sample("right", 200), np.linspace(0.05, 0.9, 30)
    fit = stratified(sh.StepHazard("increasing"), data, x, np.arange(200) % 2)
    hazards = [fit.at(stratum=stratum).hazard(t) for stratum in (0, 1)]
    assert (np.diff(hazards) >= 0).all()
    assert not np.allclose(*hazards)


@allows_poor_coverage
@every_baseline
@pytest.mark.parametrize("kind", ["right", "visits"])
def test_a_stratum_with_no_failures_changes_nothing(baseline, kind):
    data, x = sample(kind)
    both = sh.Lifetimes.concatenate([data, sh.Lifetimes([0.5, 1, 2], [0, 0, 0])])
    fit = stratified(baseline, both, np.vstack([x, x[:3]]), ["a"] * 80 + ["none"] * 3)
    alone = regress(baseline, data, x)
    assert_allclose(
        [fit.coef_, fit.standard_error_], [alone.coef_, alone.standard_error_], atol=2e-3
    )
    curve = fit.at(stratum="none")
    low, high = curve.survival_interval(1)
    assert low < 0.7 < curve.survival(1)
    assert high > 0.99


@every_baseline
def test_a_covariate_that_the_strata_hold_is_refused(baseline):
    (data, x), site = sample("right"), np.arange(80) % 3
    with pytest.raises(ValueError, match="'altitude' is constant within every stratum"):
        stratified(baseline, data, {"dose": x[:, 1], "altitude": site**2}, site)
    with pytest.raises(ValueError, match="'sum' follows from 'dose' within every stratum"):
        stratified(baseline, data, {"dose": x[:, 1], "sum": x[:, 1] + site}, site)


def test_mistakes_with_strata():
    data, x = sample("right")
    with pytest.raises(ValueError, match="strata must have a value, but row 1"):
        stratified(None, data, x, ["a", None] * 40)
    with pytest.raises(ValueError, match="strata must have one value for each row"):
        stratified(None, data, x, ["a", "b"])
    fit = stratified(None, data, x, ["a", "b"] * 40)
    with pytest.raises(ValueError, match="needs stratum=, one of 'a', 'b'"):
        fit.at()
    with pytest.raises(ValueError, match="strata must be one of 'a', 'b', not 'c'"):
        fit.predict_survival(x[:2], 1, strata=["a", "c"])
    with pytest.raises(ValueError, match="has no strata"):
        regress(None, data, x).at(stratum="a")


def test_several_columns_make_a_stratum_of_each_combination():
    (data, x), rows = sample("right"), np.arange(80)
    fit = stratified(
        None, data, x, pd.DataFrame({"sex": np.resize(["f", "m"], 80), "site": rows // 40})
    )
    assert fit.strata_ == ["f, 0", "f, 1", "m, 0", "m, 1"]
    other = stratified(None, data, x, rows % 2 * 2 + rows // 40)
    assert fit.at(stratum=("m", 0)).survival(0.5) == other.at(stratum=2).survival(0.5)


def test_small_strata_warn_under_a_full_likelihood():
    data, x = sample("right")
    with pytest.warns(sh.CoverageWarning, match="failures to a stratum"):
        sh.ProportionalHazards(sh.ConvexHazard()).fit(data, covariates=x, strata=np.arange(80) % 8)


def test_a_group_that_fails_first_in_every_stratum_is_infinite():
    with pytest.warns(sh.ConvergenceWarning, match="'x0' is infinite"):
        stratified(None, sh.Lifetimes(np.arange(1, 21)), [1, 0] * 10, np.arange(20) // 2)


def test_strata_of_exposures_are_a_rate_for_each_band_and_stratum():
    rng, (band, sex, smokes) = np.random.default_rng(0), np.indices((4, 2, 2)).reshape(3, -1)
    failures = rng.poisson(40 * (1 + band * sex) * (1 + smokes))

    def exposures(left):
        return sh.Exposures(left, left + 1, failures=failures, exposure=np.full(16, 1000))

    fit = stratified(None, exposures(band), smokes, sex)
    apart = regress(None, exposures(band + 4 * sex), smokes)
    assert_allclose([fit.coef_, fit.standard_error_], [apart.coef_, apart.standard_error_])
    assert fit.at(1, stratum=1).hazard(2.5) == pytest.approx(apart.at(1).hazard(6.5))
    assert_allclose(fit.term_tests()["statistic"], apart.term_tests()["statistic"])
    assert fit.actual_to_expected()["stratum"].tolist() == list("00001111")


@allows_poor_coverage
@pytest.mark.parametrize(
    ("baseline", "kind"),
    [(None, "right"), (None, "tied entry"), (None, "visits"), (sh.ConvexHazard(), "double")],
    ids=repr,
)
def test_a_large_factor_is_its_indicators(baseline, kind, tmp_path):
    (data, x), rows = sample(kind, 600), np.arange(600)
    site, crew = rows % 15, rows // 7 % 14
    columns = {"site": pd.Categorical(site), "dose": x[:, 1], "crew": pd.Categorical(crew)}
    matrix = np.c_[site[:, None] == np.arange(1, 15), x[:, 1], crew[:, None] == np.arange(1, 14)]
    coded, dense = (
        stratified(baseline, data, c, rows % 2, robust=True) for c in (columns, matrix)
    )
    assert_allclose(coded.coef_, dense.coef_, atol=1e-4)
    assert_allclose(coded.covariance_, dense.covariance_, atol=1e-4)
    assert_allclose(coded.predict_risk(columns), dense.predict_risk(matrix), rtol=1e-3)
    curve, other = coded.at([3, x[3, 1], 0], stratum=1), dense.at(matrix[3], stratum=1)
    assert_allclose(curve.survival_interval(0.6), other.survival_interval(0.6), atol=1e-3)
    coded.save(tmp_path / "fit.json")
    assert_array_equal(
        sh.load(tmp_path / "fit.json").residuals("dfbeta"), coded.residuals("dfbeta")
    )


def test_the_test_of_a_large_factor_drops_all_its_levels():
    (data, x), site = sample("right", 300), pd.Categorical(np.arange(300) % 15)
    full = regress(None, data, {"site": site, "dose": x[:, 1]})
    rest = [regress(None, data, c).log_likelihood_ for c in (x[:, :0], x[:, 1], site)]
    assert_allclose(full.term_tests()["statistic"], 2 * (full.log_likelihood_ - np.array(rest)))


def test_new_rows_strata_are_found_by_name_and_by_index(tmp_path):
    (data, x), rows = sample("right"), np.arange(80)
    frame = pd.DataFrame({"dose": x[:, 1], "sex": rows % 2, "site": rows // 40})
    stratified(None, data, frame[["dose"]], frame[["sex", "site"]]).save(tmp_path / "fit.json")
    fit, new = sh.load(tmp_path / "fit.json"), frame.iloc[[1, 40]]
    expected = [
        fit.at(x[row, 1], stratum=s).survival(0.6) for row, s in ((1, (1, 0)), (40, (0, 1)))
    ]
    assert_allclose(fit.predict_survival(new, 0.6, strata=new[["site", "sex"]]), expected)
    assert fit.at(x[1, 1], stratum={"site": 0, "sex": 1}).survival(0.6) == expected[0]
    with pytest.raises(ValueError, match="must have the column 'sex'"):
        fit.predict_survival(new, 0.6, strata={"a": [1, 0], "b": [0, 1]})
    with pytest.raises(ValueError, match="different indexes"):
        fit.predict_survival(new[::-1], 0.6, strata=new)


def test_a_large_stratum_that_tells_nothing_does_not_hide_the_pairs():
    data, rows = sample("right", 1060)[0], np.arange(1060)
    treated, strata = (rows < 60) * (rows % 2), np.minimum(rows // 2, 30)
    with pytest.warns(sh.CoverageWarning, match="about 1.* failures to a stratum"):
        sh.ProportionalHazards(sh.StepHazard("increasing")).fit(
            data, covariates=treated, strata=strata
        )
    fit = sh.ProportionalHazards().fit(data, covariates=treated, strata=strata)
    with pytest.warns(sh.CoverageWarning, match="failures to a stratum"):
        fit.plot("effect", ax=Figure().subplots())
