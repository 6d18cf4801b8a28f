"""Predictions, concordance, residuals and plots, beyond the data that R has them for."""

import itertools

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar
from support.marks import allows_poor_coverage
from support.regression import every_baseline, regress, sample
from support.samples import fit_quietly, quick
from support.studies import VETERAN, study

import shapehaz as sh


@given(st.integers(0, 10**6), st.sampled_from(["tied entry", "visits entry", "double"]))
@quick
def test_concordance_counts_every_pair_of_known_order(seed, kind):
    rng = np.random.default_rng(seed)
    weights, strata = rng.integers(1, 4, 50), rng.integers(2, size=50)
    data, x = sample(kind, 50, seed, weights)
    fit = fit_quietly(sh.ProportionalHazards(), data, covariates=x[:, 1].round(), strata=strata)
    risk, entry = (
        fit.predict_risk(x[:, 1].round()),
        0 * strata if data.entry is None else data.entry,
    )
    agreeing = pairs = 0
    for i, j in itertools.permutations(range(50), 2):
        end = data.right[i]
        is_later = data.left[j] > end or (data.left[j] == end < data.right[j])
        if is_later and entry[j] < end and strata[i] == strata[j]:
            pairs += weights[i] * weights[j]
            agreeing += weights[i] * weights[j] * (1 + np.sign(risk[i] - risk[j])) / 2
    assert fit.concordance_ == pytest.approx(agreeing / pairs)


@every_baseline
def test_many_rows_are_predicted_as_each_is(baseline):
    (data, x), t = sample("double"), [0.2, 0.7]
    fit = regress(baseline, data, x)
    assert_allclose(fit.predict_survival(x[:4], t), [fit.at(row).survival(t) for row in x[:4]])
    assert_allclose(fit.predict_risk(x), np.exp((x - x.mean(axis=0)) @ fit.coef_))


def test_new_rows_are_found_by_name_or_else_in_order():
    fit, rows = study("veteran"), VETERAN.iloc[::40]
    expected = fit.predict_risk(rows)
    ordered = rows[["karno", "age", "celltype"]]
    for same in (rows.iloc[:, ::-1], pl.DataFrame(rows.to_dict("list")), ordered.to_numpy()):
        assert_array_equal(fit.predict_risk(same), expected)
    for one in (rows.iloc[1], dict(rows.iloc[1]), list(ordered.iloc[1])):
        assert_array_equal(fit.predict_risk(one), expected[1:2])
    for bad, complaint in [
        (rows.drop(columns="age"), "must have the column 'age'"),
        (rows.assign(celltype="oat"), "'celltype' must be one of .* not 'oat'"),
        (rows.assign(age=np.nan), "'age' must be finite, but row 0"),
        (rows.assign(age="old"), "'age' must hold numbers"),
        (np.ones((4, 2)), "a column for each of 'karno', 'age', 'celltype'"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            fit.predict_risk(bad)


def test_residuals_of_intervals_are_those_of_each_rows_likelihood():
    data, x = sample("double")
    fit = regress(sh.AdaptiveHazard(), data, x)
    martingale, deviance = fit.residuals(), fit.residuals("deviance")
    for row in np.flatnonzero((data.left > 0) | (data.right < 1))[:12]:
        left, right, curve = data.left[row], data.right[row], fit.at(x[row])

        def log_likelihood(shift, left=left, right=right, curve=curve):
            survival = curve.survival(left) ** np.exp(shift)
            if left == right:
                return shift + np.log(survival)
            return np.log(survival - (right < np.inf and curve.survival(right) ** np.exp(shift)))

        slope = (log_likelihood(1e-5) - log_likelihood(-1e-5)) / 2e-5
        best = -minimize_scalar(lambda s: -log_likelihood(s), bounds=(-15, 5.5)).fun
        assert martingale[row] == pytest.approx(slope, abs=1e-6)
        assert deviance[row] ** 2 == pytest.approx(2 * (best - log_likelihood(0)), abs=0.01)


@pytest.mark.parametrize("kind", ["visits", "double", "visits entry"])
def test_a_free_baselines_residuals_are_its_score(kind):
    data, x = sample(kind)
    residuals = regress(None, data, x).residuals()
    assert_allclose([residuals.sum(), *residuals @ x], 0, atol=1e-4)


def test_a_row_that_was_never_at_risk_keeps_its_place():
    data, x = sample("right", weights=np.arange(80) != 3)
    residuals = regress(None, data, x).residuals("dfbeta")
    others = np.arange(80) != 3
    assert np.isnan(residuals[3]).all()
    assert_allclose(residuals[others], regress(None, data[others], x[others]).residuals("dfbeta"))


@pytest.mark.parametrize("baseline", [None, sh.StepHazard("increasing")], ids=repr)
def test_term_tests_of_intervals_are_likelihood_ratios(baseline):
    data, x = sample("visits entry")
    full, rest = (regress(baseline, data, columns) for columns in (x, x[:, 1]))
    expected = 2 * (full.log_likelihood_ - rest.log_likelihood_)
    assert full.term_tests()["statistic"][1] == pytest.approx(expected)


@allows_poor_coverage
@pytest.mark.parametrize("kind", ["right", "visits"])
def test_coxs_curves_have_the_intervals_of_every_answer(kind):
    """Far from the mean covariates, theirs and the adaptive model's are mostly one error."""
    data, x = sample(kind, 1500)
    cox, smooth = (regress(b, data, x).at([0, 3]) for b in (None, sh.AdaptiveHazard()))
    for name, arguments, options in [
        ("mean_interval", (1.2,), {}),
        ("mean_residual_life_interval", (0.5, 1.2), {}),
        ("survival_interval", (1.2,), {"given": 0.5}),
    ]:
        found, expected = (getattr(c, name)(*arguments, **options) for c in (cox, smooth))
        assert_allclose(found, expected, atol=0.35 * np.ptp(expected), err_msg=name)


def test_the_forest_plot_has_each_ratio_and_reference():
    fit = study("veteran")
    ax, table = fit.plot(ax=Figure().subplots()), fit.table()
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names[:4] == ["karno", "age", "celltype: squamous", "celltype: adeno"]
    assert_allclose(ax.lines[0].get_xdata(), table["hazard_ratio"])
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert_allclose(ends.T, [table["low"], table["high"]])


def test_the_plot_of_a_constant_effect_lets_it_vary():
    fit, varying = study("veteran"), study("veteran", varying=["karno"])
    curve, _, constant = fit.plot("effect", "karno", ax=Figure().subplots()).lines
    assert_allclose(
        curve.get_ydata(), varying.hazard_ratio(curve.get_xdata(), "karno")["estimate"]
    )
    assert constant.get_ydata()[0] == pytest.approx(np.exp(fit.coef_[0]))


@allows_poor_coverage
@pytest.mark.parametrize(
    ("baseline", "kind", "options"),
    [
        (None, "tied entry", {"robust": True}),
        (None, "visits", {}),
        (sh.StepHazard("increasing"), "right", {"robust": True}),
        (sh.AdaptiveHazard(), "double", {}),
        (None, "visits entry", {"varying": ["x0"]}),
    ],
    ids=repr,
)
def test_a_saved_fit_gives_every_answer_again(baseline, kind, options, tmp_path):
    (data, x), path = sample(kind, weights=np.arange(80) % 3 / 2), tmp_path / "fit.json"
    labels = {"strata": pd.Series(["a", "b"] * 40), "cluster": np.arange(80) // 2}
    fit = fit_quietly(sh.ProportionalHazards(baseline, **options), data, covariates=x, **labels)
    fit.save(path)
    loaded, curve = sh.load(path), fit.at([1, 0], stratum="b")
    assert loaded.summary() == fit.summary()
    assert loaded.concordance_ == fit.concordance_
    assert_array_equal(loaded.residuals(), fit.residuals())
    assert_array_equal(loaded.hazard_ratio(0.5, "x0")["low"], fit.hazard_ratio(0.5, "x0")["low"])
    curve.save(path)
    assert sh.load(path).survival_interval(0.5) == curve.survival_interval(0.5)


@pytest.mark.parametrize(
    "options", [{"baseline": sh.AdaptiveHazard()}, {"varying": ["x0"]}], ids=repr
)
def test_ties_that_are_read_as_rounded_have_the_residuals_of_intervals(options):
    data, x = sample("right", 600)
    time, model = np.ceil(4 * data.time), sh.ProportionalHazards(**options)
    found = fit_quietly(model, sh.Lifetimes(time, data.event), covariates=x).residuals()
    rounded = sh.Lifetimes.rounded(time, data.event, direction="up")
    assert_allclose(found, fit_quietly(model, rounded, covariates=x).residuals(), atol=0.05)
