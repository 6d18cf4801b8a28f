"""What users pass to ProportionalHazards, and what they get back."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from support import samples
from support.marks import allows_poor_coverage
from support.regression import (
    BASELINES,
    TRUTH,
    every_baseline,
    every_kind,
    partial_log_likelihood,
    regress,
    sample,
)

import shapehaz as sh

DATA, X = sample("right", 120)
SITE = np.resize(["Rome", "Bern", "Oslo"], 120)
COLUMNS = {"dose": X[:, 1], "treated": X[:, 0] == 1, "site": SITE}
MATRIX = np.column_stack([X[:, ::-1], SITE == "Oslo", SITE == "Rome"])


@pytest.mark.parametrize("table", [dict, pd.DataFrame, pl.DataFrame, pa.table])
def test_names_are_kept_and_text_becomes_contrasts(table):
    fit, plain = regress(None, DATA, table(COLUMNS)), regress(None, DATA, MATRIX)
    assert fit.names_ == ["dose", "treated", "site[Oslo]", "site[Rome]"]
    assert fit.reference_ == {"site": "Bern"}
    assert "site[Bern]" in fit.summary()
    assert_allclose(fit.coef_, plain.coef_)
    subject = {"site": "Rome", "dose": 0.5, "treated": True}
    expected = plain.at([0.5, 1, 0, 1]).survival(0.7)
    for given in (subject, pd.Series(subject), pd.DataFrame([subject]), [0.5, True, "Rome"]):
        assert fit.at(given).survival(0.7) == pytest.approx(expected)


def test_the_reference_is_the_first_category_or_the_one_given():
    ordered = pd.Series(pd.Categorical(SITE, ["Kiel", "Rome", "Oslo", "Bern"]), name="site")
    fit = regress(None, DATA, ordered)
    assert fit.names_ == ["site[Oslo]", "site[Bern]"]
    codes = {"site": np.resize([10, 9, 2], 120)}
    other = sh.ProportionalHazards().fit(DATA, covariates=codes, reference={"site": 10})
    assert other.names_ == ["site[2]", "site[9]"]
    assert_allclose(other.coef_, fit.coef_)


def with_cell(column, value):
    cells = list(column)
    cells[7] = value
    return cells


@pytest.mark.parametrize(
    ("extra", "complaint"),
    [
        (np.full(120, 3), "'odd' is constant"),
        (["a"] * 120, "'odd' is constant"),
        (3 - 2 * X[:, 1] + X[:, 0], "'odd' is collinear with 'dose', 'treated'"),
        (SITE == "Bern", r"'odd' is collinear with 'site\[Oslo\]', 'site\[Rome\]'"),
        (with_cell(X[:, 1], np.nan), "'odd' must be finite, but row 7 is nan"),
        (with_cell(X[:, 1], None), "'odd' must be finite, but row 7"),
        (with_cell(X[:, 1], np.inf), "'odd' must be finite, but row 7 is inf"),
        (with_cell(SITE, np.nan), "'odd' must have a value, but row 7"),
        (pd.Categorical(with_cell(SITE, None)), "'odd' must have a value, but row 7"),
        (with_cell(X[:, 1], "high"), "'odd' holds both numbers and text"),
        (np.arange(120).astype(str), "'odd' has 120 different labels"),
        (np.arange(119), "'odd' must have one value for each row"),
    ],
)
def test_a_bad_column_is_named(extra, complaint):
    with pytest.raises(ValueError, match=complaint):
        regress(None, DATA, COLUMNS | {"odd": extra})


def test_other_mistakes():
    fit = regress(None, DATA, COLUMNS)
    with pytest.raises(ValueError, match="'x1' must be finite, but row 7"):
        regress(None, DATA, np.column_stack([X[:, 0], with_cell(X[:, 1], np.nan)]))
    with pytest.raises(ValueError, match=r"shape \(2, 120\)"):
        regress(None, DATA, X.T)
    with pytest.raises(ValueError, match="different indexes"):
        fit.fit(pd.Series(DATA.time), covariates=pd.DataFrame(X)[::-1])
    with pytest.raises(sh.NotFittedError):
        fit.at()
    with pytest.raises(ValueError, match="nothing of covariate 'x0'"):
        fit.fit([1, 2, 3, 4], [0, 1, 1, 1], covariates=[1, 0, 0, 0])
    with pytest.raises(ValueError, match="No subject failed"):
        fit.fit([1, 2], [0, 0], covariates=[1, 0])
    with pytest.raises(TypeError, match="baseline must be"):
        regress(sh.KernelHazard(), DATA, X)
    with pytest.raises(ValueError, match="gridless"):
        regress(sh.ConvexHazard(method="gridless"), DATA, X)
    with pytest.raises(ValueError, match="unimodal"):
        regress(sh.StepHazard("unimodal"), *sample("visits"))


@pytest.mark.parametrize(
    ("subject", "complaint"),
    [
        ({"dose": 1, "treated": 0}, "a value for the covariate 'site'"),
        ([1, 0, "Kiel"], "'site' must be one of 'Bern', 'Oslo', 'Rome'"),
        ([np.nan, 0, "Rome"], "'dose' must be a finite number"),
        ([1, 0], "one value for each"),
        (pd.DataFrame(COLUMNS), "one subject"),
    ],
)
def test_a_bad_subject_is_refused(subject, complaint):
    with pytest.raises(ValueError, match=complaint):
        regress(None, DATA, COLUMNS).at(subject)


@every_baseline
@pytest.mark.parametrize("kind", ["right", "visits"])
def test_an_infinite_coefficient_is_named_and_spares_the_others(baseline, kind):
    data, x = sample(kind)
    is_spared = (data.right == np.inf) & (np.arange(80) % 3 == 0) & (data.left < data.left.max())
    with pytest.warns(sh.ConvergenceWarning, match="of 'spared' is infinite"):
        fit = regress(baseline, data, {"dose": x[:, 1], "spared": is_spared})
    # The spared rows' times still cut steps.
    rest = regress(baseline, data[~is_spared], x[~is_spared, 1])
    tolerance = 0.03 if isinstance(baseline, sh.StepHazard) else 1e-3
    assert fit.coef_[0] == pytest.approx(rest.coef_[0], abs=tolerance)


def test_a_covariate_that_orders_the_failures_is_infinite():
    """Any value of the other coefficient is then as likely, in the limit."""
    with pytest.warns(sh.ConvergenceWarning, match="of 'x0', 'x1' are infinite"):
        regress(None, DATA, np.column_stack([DATA.time, X[:, 1]]))


def test_an_outlier_is_not_taken_for_an_infinite_coefficient():
    dose, last = X[:, 1].copy(), np.argmax(DATA.time * ~DATA.event)
    dose[last] = 999_999
    others = np.arange(120) != last
    assert_allclose(
        regress(None, DATA, dose).coef_, regress(None, DATA[others], dose[others]).coef_
    )


@allows_poor_coverage
@every_baseline
@every_kind
def test_a_subjects_curve(baseline, kind):
    fit, t = regress(baseline, *sample(kind)), np.array([0.35, 0.8])
    curve, other = fit.at([1, 0.5]), fit.at([0, 0.5])
    assert_allclose(curve.cumulative_hazard(t), np.exp(fit.coef_[0]) * other.cumulative_hazard(t))
    assert curve.cdf(curve.quantile(0.4)) >= 0.4 - 1e-9
    low, high = curve.survival_interval(t)
    assert np.all((low > 0) & (low < high) & (high <= 1))
    if "decreasing" not in repr(baseline):  # the truth rises
        spent = np.exp(TRUTH @ [1, 0.5])
        low, high = curve.survival_interval(t, 0.999)
        assert np.all((low < np.exp(-spent * t**2)) & (np.exp(-spent * t**2) < high))
        low, high = curve.quantile_interval(0.4, 0.999)
        assert low < np.sqrt(-np.log(0.6) / spent) < high
    assert {"low", "high", "survival"} <= curve.table(t).keys()
    assert_array_equal(pickle.loads(pickle.dumps(fit)).at([1, 0.5]).cdf(t), curve.cdf(t))


@pytest.mark.parametrize("baseline", [None, sh.AdaptiveHazard()], ids=repr)
def test_limits_far_from_the_mean_are_those_of_the_coefficient(baseline):
    data, x = sample("right", 4000)
    fit = regress(baseline, data, x[:, 1])
    with pytest.warns(sh.ExtrapolationWarning, match="'x0' is 12, far outside.*-3.37158 to 3.1"):
        low, high = fit.at(12).survival_interval(0.8)
    width = np.log(np.log(low) / np.log(high))
    assert width == pytest.approx(2 * 1.96 * 12 * fit.standard_error_[0], rel=0.08)


@pytest.mark.parametrize("baseline", [None, sh.StepHazard("increasing")], ids=repr)
def test_failures_at_time_zero_keep_their_mass(baseline):
    time = np.where(np.arange(120) < 30, 0, DATA.time)
    data = sh.Lifetimes(time, DATA.event | (time == 0))
    assert regress(baseline, data, X[:, :0]).at().survival(0) == pytest.approx(0.75)
    fit = regress(baseline, data, X)
    assert np.mean([fit.at(x).survival(0) for x in X]) == pytest.approx(0.75, abs=0.04)


def test_the_table_has_walds_figures():
    fit = regress(None, DATA, X)
    table = fit.to_frame(0.9)
    law = stats.norm(fit.coef_, fit.standard_error_)
    assert_allclose(np.log(table[["low", "high"]].T), law.interval(0.9))
    assert_allclose(table["pvalue"], 2 * np.minimum(law.cdf(0), law.sf(0)))
    assert f"{table['hazard_ratio'][0]:.4g}" in fit.summary()
    assert_allclose(fit.confidence_interval(0.9, alternative="greater"), law.ppf([[0.1], [1]]))


def test_parameters_nest_and_the_baseline_is_left_unfitted():
    fit = regress(sh.StepHazard("increasing"), DATA, X)
    assert not hasattr(fit.baseline, "knots_")
    other = clone(fit).set_params(baseline__shape="unimodal")
    assert repr(other) == "ProportionalHazards(baseline=StepHazard(shape='unimodal'))"


def test_a_contradicted_shape_is_reported():
    with pytest.warns(sh.ShapeWarning, match="decreasing"):
        sh.ProportionalHazards(sh.StepHazard("decreasing")).fit(
            (rows := sample("right", 1000))[0], covariates=rows[1]
        )


@pytest.mark.parametrize(
    "draw", [samples.right_censored, samples.interval_censored, samples.entered_late]
)
@pytest.mark.parametrize("count", [48, pytest.param(1500, marks=pytest.mark.slow)])
def test_hard_samples_give_an_answer_or_a_reason(draw, count):
    for seed in range(count):
        data, rng = draw(seed, 400), np.random.default_rng(seed)
        x = np.column_stack([rng.random(len(data)) < 0.3, rng.normal(size=len(data))])
        x[:, 1] += np.argsort(np.argsort(data.left)) / len(data) * rng.choice([0, 3])
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            try:
                fit = sh.ProportionalHazards(BASELINES[seed % 8]).fit(data, covariates=x)
            except ValueError as error:
                reasons = "constant", "collinear", "say nothing", "No subject", "coefficients for"
                assert any(reason in str(error) for reason in reasons), seed  # noqa: PT017
                continue
            curve = fit.at(x[0])
            t = curve.table(confidence_level=None)["time"][7]
            low, high = curve.survival_interval(t)
        said = " ".join(str(each.message) for each in caught)
        assert 0 <= low <= high <= 1 or "so it is NaN" in said, seed
        assert np.isfinite([fit.log_likelihood_, *fit.coef_]).all(), seed
        assert np.isfinite(fit.standard_error_).all() != (" infinite: " in said), seed
        assert fit.convergence_.converged or sh.ConvergenceWarning in {
            w.category for w in caught
        }, seed


def test_a_curve_that_a_lone_entrant_ends_is_reported():
    fit = regress(None, sh.Lifetimes([1, 5, 6, 7, 8], entry=[0, 2, 2, 3, 3]), [0, 1, 0, 1, 0])
    with pytest.warns(sh.DataWarning) as caught:
        assert fit.at(0).survival(6) == 0
    assert "drops to 0" in str(caught[-1].message)


@every_baseline
def test_a_group_that_fails_before_the_first_visit_is_infinite(baseline):
    ends = [0, 1, 2, 3, 0], [1, 2, 3, np.inf, 1]
    with pytest.warns(sh.ConvergenceWarning, match="of 'x0' is infinite"):
        regress(
            baseline,
            sh.Lifetimes.from_intervals(*ends, weights=[10, 20, 30, 40, 5]),
            [0] * 4 + [1],
        )


def test_a_failure_of_next_to_no_risk_still_counts():
    data, x = sample("right", 6000)
    dose = np.append(x[:, 1], 600)
    data = sh.Lifetimes.concatenate([data, sh.Lifetimes([0.3])])
    fit = regress(None, data, dose)
    assert fit.convergence_.converged
    assert 600 * fit.coef_[0] < -100
    expected = partial_log_likelihood(data, lambda t: dose * fit.coef_, "efron")
    assert fit.log_likelihood_ == pytest.approx(expected)


def test_a_bathtub_is_as_likely_as_the_monotone_baselines():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(50, 2))
    life, limit = rng.exponential(size=50) * np.exp(-x[:, 0]), rng.exponential(2, 50)
    data = sh.Lifetimes(np.minimum(life, limit), life < limit)
    bathtub, rising = (regress(sh.StepHazard(s), data, x) for s in ("bathtub", "increasing"))
    assert bathtub.log_likelihood_ > rising.log_likelihood_ - 1e-9


def test_named_values_are_never_taken_by_position():
    frame = pd.DataFrame({"a": X[:, 0], "b": X[:, 1]})
    fit = regress(None, DATA, frame)
    assert repr(fit.at(next(frame[["b", "a"]].itertuples()))) == repr(fit.at(frame.iloc[0]))
    with pytest.raises(ValueError, match="a value for the covariate 'a'"):
        fit.at(pd.Series({"b": 1, "A": 0}))


def test_single_columns_keep_their_order_and_name():
    order = ["Rome", "Oslo", "Bern"]
    assert regress(None, DATA, pd.Categorical(SITE, order)).reference_ == {"x0": "Rome"}
    assert regress(None, DATA, pl.Series("site", SITE, pl.Enum(order))).reference_ == {
        "site": "Rome"
    }
    with pytest.warns(sh.DataWarning, match="'x0' holds numbers as text"):
        sh.ProportionalHazards().fit(DATA, covariates=np.resize(["10", "20", "30"], 120))


@pytest.mark.parametrize("p", [0.05, 0.3, 0.7])
@allows_poor_coverage
def test_a_quantile_from_intervals_inverts_the_interval_for_the_cdf(p):
    rng = np.random.default_rng(0)
    x, visits = rng.normal(size=400), np.sort(rng.uniform(0, 3, (2, 400)), axis=0)
    life, (first, second) = rng.exponential(np.exp(-x)), visits
    left = np.select([life <= first, life <= second], [0, first], second)
    right = np.select([life <= first, life <= second], [first, second], np.inf)
    curve = sh.ProportionalHazards().fit(sh.Lifetimes.from_intervals(left, right), covariates=x)
    low, high = (subject := curve.at(0.5)).quantile_interval(p)
    before, after = subject.confidence_interval([high - 1e-9, high + 1e-9]).low
    assert before < p <= after
    before, after = subject.confidence_interval([low - 1e-9, low + 1e-9]).high
    assert before < p <= after


@pytest.mark.filterwarnings("ignore::shapehaz.CoverageWarning")
@pytest.mark.parametrize("seed", [3, 5, 7])
def test_an_adaptive_baseline_gives_the_true_coefficient_from_expected_counts(seed):
    """Sixty batches, each with its own covariate and two visits, hold a million units."""
    rng = np.random.default_rng(seed)
    z, visits = rng.normal(size=(60, 1)), np.sort(rng.uniform(0, 2, (60, 2)))
    ends = np.column_stack([np.zeros(60), visits, np.full(60, np.inf)])
    counts = -np.diff(np.exp(-(ends**2) * np.exp(0.7 * z))) * 1e6 / 60
    data = sh.Lifetimes.from_intervals(
        ends[:, :-1].ravel(), ends[:, 1:].ravel(), weights=counts.round().ravel()
    )
    fit = sh.ProportionalHazards(sh.AdaptiveHazard()).fit(data, covariates=z.repeat(3))
    assert abs(fit.coef_[0] - 0.7) < fit.standard_error_[0] / 3
