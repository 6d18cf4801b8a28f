"""AcceleratedLife against R's survreg, SciPy's densities and brute-force profiles."""

import json
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from support.folders import TESTS
from support.laws import KINDS, NAMES, drawn, log_likelihood, slopes, study, table
from support.marks import allows_extrapolation, allows_poor_coverage

import shapehaz as sh

SURVREG = json.loads((TESTS / "laws/peers.json").read_text())
MOTOR, DEVICE = table("imotor"), study("device_a")


def arrhenius(celsius):
    return 11604.518 / (celsius + 273.15)


def fitted(name, law):
    model = sh.AcceleratedLife(law)
    if name == "device_a":
        return model.fit(DEVICE, covariates=arrhenius(table(name).celsius))
    if name == "cosmesis":
        arms = {"arm": sh.datasets.labels(name)}
        return model.fit(sh.datasets.load(name), covariates=arms, reference={"arm": "RCT"})
    rows = MOTOR[MOTOR.temp > 150]
    return model.fit(rows.time, rows.status, covariates=rows[["temp"]], reference={"temp": 170})


@pytest.mark.parametrize("case", SURVREG)
def test_fits_are_survregs(case):
    fit, peer = fitted(*case.split()), SURVREG[case]
    assert_allclose([fit.intercept_, *fit.coef_], peer["coef"], rtol=1e-7)
    assert_allclose(fit.standard_error_, peer["errors"], rtol=1e-6)
    assert_allclose([fit.scale_, fit.log_likelihood_], [peer["scale"], peer["log_likelihood"]])


def test_answers_at_the_working_temperature_are_the_published_ones():
    with pytest.warns(sh.ExtrapolationWarning, match=r"interval is 0\.00229\d* to 0\.11"):
        share = fitted("device_a", "lognormal").at(arrhenius(10)).cdf(30_000)
    assert share == pytest.approx(0.0227766, rel=1e-5)
    fit = sh.AcceleratedLife("lognormal").fit(
        MOTOR.time, MOTOR.status, covariates=arrhenius(MOTOR.temp)
    )
    assert fit.at(arrhenius(130)).distribution_.median() == pytest.approx(47135.13, rel=1e-6)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_the_fit_maximises_scipys_likelihood(kind):
    data, x = drawn(kind)
    fit = sh.AcceleratedLife("loglogistic").fit(data, covariates=x)

    def likelihood(theta):
        return log_likelihood(
            stats.fisk(1 / theta[2], scale=np.exp(theta[0] + theta[1] * x)), data
        )

    theta = np.array([fit.intercept_, *fit.coef_, fit.scale_])
    assert fit.log_likelihood_ == pytest.approx(likelihood(theta))
    assert_allclose(slopes(likelihood, theta), 0, atol=1e-5)


@allows_extrapolation
def test_an_interval_at_a_stress_ends_where_its_profile_has_dropped():
    fit, x = fitted("device_a", "weibull"), arrhenius(table("device_a").celsius) - arrhenius(10)
    for life in fit.at(arrhenius(10)).quantile_interval(0.1):

        def loss(theta, life=life):
            scales = life * np.exp(theta[0] * x) / (-np.log(0.9)) ** theta[1]
            return -log_likelihood(stats.weibull_min(1 / theta[1], scale=scales), DEVICE)

        best = optimize.minimize(loss, [0.6, 0.7], bounds=[(0.4, 1), (0.5, 1)], tol=1e-8)
        assert 2 * (fit.log_likelihood_ + best.fun) == pytest.approx(3.8415, abs=2e-3)


@pytest.mark.parametrize("law", NAMES[:4])
def test_without_covariates_it_is_the_law_of_one_sample(law):
    data = drawn("intervals")[0]
    plain, curve = (
        sh.ParametricHazard(law).fit(data),
        sh.AcceleratedLife(law).fit(data, covariates=[]).at(),
    )
    assert curve.params_ == pytest.approx(plain.params_)
    assert_allclose(curve.survival_interval(2), plain.survival_interval(2), rtol=1e-5)


def test_a_factor_of_many_levels_gives_each_its_own_exponential_mean():
    rng = np.random.default_rng(0)
    level, time = np.arange(300) % 15, rng.exponential(size=300)
    fit = sh.AcceleratedLife("exponential").fit(time, covariates={"g": level}, reference={"g": 0})
    means = np.log(np.bincount(level, time) / 20)
    assert_allclose([fit.intercept_, *fit.coef_], [means[0], *means[1:] - means[0]])
    assert_allclose(fit.standard_error_, 0.1**0.5)
    assert fit.at(7).params_["scale"] == pytest.approx(np.exp(means[7]))


def test_many_rows_give_the_least_squares_fit_of_log_time():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(110_000, 2))
    logs = x @ [1, -2] + rng.normal(size=len(x))
    fit = sh.AcceleratedLife("lognormal").fit(np.exp(logs), covariates=x)
    expected = np.linalg.lstsq(np.c_[np.ones(len(x)), x], logs, rcond=None)[0]
    assert_allclose([fit.intercept_, *fit.coef_], expected, atol=1e-9)
    assert_allclose(fit.confidence_interval().high - fit.coef_, 1.96 * fit.standard_error_, 1e-4)


@pytest.mark.parametrize("law", ["weibull", "lognormal"])
def test_failures_at_one_stress_bound_the_slope_from_below(law):
    rows = MOTOR[MOTOR.temp <= 170]
    x = arrhenius(rows.temp.to_numpy())
    with pytest.raises(ValueError, match=r"no maximum.*one stress.*'x0' is at least") as refusal:
        sh.AcceleratedLife(law).fit(rows.time, rows.status, covariates=x)
    slope = float(re.search(r"at least ([\d.]*\d)", str(refusal.value))[1])
    # At that slope, the cool units' times can be moved to the hot stress and pooled.
    pooled = sh.ParametricHazard(law).fit(rows.time * np.exp(slope * (x.min() - x)), rows.status)
    hot = sh.ParametricHazard(law).fit(*rows[rows.temp == 170][["time", "status"]].to_numpy().T)
    assert hot.log_likelihood_ - pooled.log_likelihood_ == pytest.approx(np.log(20), abs=0.01)


def test_failures_at_one_inner_stress_warn():
    with pytest.warns(sh.DataWarning, match="all have one value of 'x0'"):
        sh.AcceleratedLife().fit([3, 1, 2, 4, 3], [0, 1, 1, 1, 0], covariates=[1, 2, 2, 2, 3])


@pytest.mark.parametrize(
    ("time", "event", "x", "message"),
    [
        ([1, 2, 3], [0, 0, 0], [1, 2, 3], "nothing failed"),
        ([1, 2, 4], None, [0, 1, 2], "pass through every failure"),
        ([1, 2, 3, 4], [1, 1, 0, 0], ["a", "a", "b", "b"], r"'x0\[b\]' is at least"),
        ([1, 0, 3], None, [1, 2, 3], "above 0 for a failure.*row 1"),
        ([1, -1, 3], None, [1, 2, 3], "must not be negative"),
        ([1, 2, 3], None, [1, 1, 1], "is constant"),
        ([1, 2, 3, 5], None, [[1, 2], [2, 4], [4, 8], [3, 6]], "collinear"),
        ([1, 2, 3], None, [1, np.nan, 2], "must be finite"),
    ],
)
def test_refusals(time, event, x, message):
    with pytest.raises(ValueError, match=message):
        sh.AcceleratedLife().fit(time, event, covariates=x)


def test_refusals_of_options():
    with pytest.raises(ValueError, match="'loglogistic', not 'gompertz'"):
        sh.AcceleratedLife("gompertz").fit([1, 2, 4], covariates=[1, 3, 2])
    with pytest.raises(ValueError, match="beyond the range of a float"):
        fitted("device_a", "weibull").at(1e6)
    with pytest.raises(sh.NotFittedError):
        sh.AcceleratedLife().at(1)


def test_the_table_and_its_warnings():
    fit = fitted("cosmesis", "weibull")
    row, (low, high) = fit.to_frame(0.9).iloc[0], fit.confidence_interval(0.9)
    assert row.covariate == "arm[RT]"
    assert_allclose(np.log([row.time_ratio, row.low, row.high]), [*fit.coef_, *low, *high])
    data, is_rt = sh.datasets.load("cosmesis"), sh.datasets.labels("cosmesis") == "RT"
    statistics = []
    for coef in (0, *low, *high):  # intervals that are moved by a coefficient can be pooled
        ends = (end * np.exp(-coef * is_rt) for end in (data.left, data.right))
        pooled = sh.ParametricHazard().fit(sh.Lifetimes.from_intervals(*ends))
        statistics.append(2 * (fit.log_likelihood_ - pooled.log_likelihood_))
    assert_allclose(stats.chi2.sf(statistics, 1), [row.pvalue, 0.1, 0.1], rtol=1e-4)
    assert "compared with   arm[RCT]" in fit.summary()
    with pytest.warns(sh.CoverageWarning, match="only 17 failures"):
        fitted("imotor", "weibull").table()
    data, x = drawn("right")
    weighted = sh.AcceleratedLife().fit(
        data.time, data.event, covariates=x, weights=data.weights / 2
    )
    for ask in (weighted.summary, lambda: weighted.at().survival_interval(1)):
        with pytest.warns(sh.CoverageWarning, match="fractional"):
            ask()


@allows_poor_coverage
def test_a_model_and_a_curve_survive_saving_and_pickling(tmp_path):
    data, x = drawn("intervals entry")
    fit = sh.AcceleratedLife().fit(
        data, covariates={"x": x, "g": np.where(x % 0.1 < 0.05, "a", "b")}
    )
    fit.save(tmp_path / "fit.json")
    assert sh.load(tmp_path / "fit.json").summary() == fit.summary()
    curve = fit.at({"x": 3, "g": "b"})
    curve.save(tmp_path / "curve.json")
    assert sh.load(tmp_path / "curve.json").survival_interval(2) == curve.survival_interval(2)
    assert pickle.loads(pickle.dumps(fit)).at([3, "b"]).params_ == curve.params_
    assert pickle.loads(pickle.dumps(curve)).survival_interval(2) == curve.survival_interval(2)


def test_rows_that_had_all_failed_when_first_seen_are_not_blamed_on_a_covariate():
    data = sh.Lifetimes.from_intervals(np.zeros(6), [9, 7, 5, 4, 2, 1])
    with pytest.raises(ValueError, match="every subject had failed when first seen"):
        sh.AcceleratedLife().fit(data, covariates=[1, 1, 2, 2, 3, 3])


@pytest.mark.parametrize(
    ("law", "ratio", "df"),
    [("lognormal", 1.890506383, 4), ("weibull", 2.550577266, 4), ("exponential", 0.2663425987, 2)],
)
def test_the_model_is_tested_against_survregs_fit_to_each_stress(law, ratio, df):
    """`ratio` is twice the gain of R's fits at 40, 60 and 80 degrees. Nothing failed at 10."""
    excess = 11 / 6 * (1 / 10 + 1 / 9 + 1 / 14) * (law != "exponential")
    statistic = ratio / (1 + excess / df)
    found = fitted("device_a", law).goodness_of_fit()
    assert_allclose(found, [statistic, stats.chi2.sf(statistic, df)], rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_the_test_of_the_model_takes_any_censoring(kind):
    data, x = drawn(kind, n=240)
    stress = np.digitize(x, [-0.5, 0.5])
    fit = sh.AcceleratedLife().fit(data, covariates=stress)
    parts = [data[stress == each] for each in range(3)]
    own = sum(log_likelihood(sh.ParametricHazard().fit(x).distribution_, x) for x in parts)
    excess = sum(11 / 6 / x.weights[x.right < np.inf].sum() for x in parts)
    expected = 2 * (own - fit.log_likelihood_) / (1 + excess / 3)
    assert fit.goodness_of_fit().statistic == pytest.approx(expected, rel=1e-6)


def test_a_bent_relationship_and_unequal_shapes_are_rejected():
    stress, z = np.repeat([0.0, 1, 2], 20), np.tile(stats.norm.ppf(np.arange(0.5, 20) / 20), 3)
    logs = (z / 2 - stress, z / 2 - stress**2, z / 2 * (1 + stress) - stress)
    model = sh.AcceleratedLife("lognormal")
    true, *false = (model.fit(np.exp(y), covariates=stress).goodness_of_fit().pvalue for y in logs)
    assert true > 0.99
    assert max(false) < 0.001


def test_many_small_samples_seldom_reject_a_true_model():
    """Without Bartlett's correction, about a fifth of these are rejected."""
    rng, stress = np.random.default_rng(0), np.repeat(np.arange(12.0), 6)
    lives = np.exp(-stress) * rng.weibull(2, (200, stress.size))
    fits = (sh.AcceleratedLife().fit(life, covariates=stress) for life in lives)
    assert np.mean([fit.goodness_of_fit().pvalue < 0.05 for fit in fits]) < 0.11


def test_a_model_that_cannot_be_tested_says_why():
    data, x = drawn("right")
    with pytest.raises(ValueError, match="at most 20 different sets"):
        sh.AcceleratedLife().fit(data, covariates=x).goodness_of_fit()
    with pytest.raises(ValueError, match="nothing is left to test"):
        sh.AcceleratedLife("exponential").fit(data, covariates=x > 0).goodness_of_fit()


def test_a_working_stress_that_was_tested_is_named_once():
    from matplotlib.figure import Figure

    ax = fitted("device_a", "lognormal").plot(at=arrhenius(10), ax=Figure().add_subplot())
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert len(names) == len(set(names)) == 4
