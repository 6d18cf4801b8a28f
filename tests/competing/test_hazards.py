"""A hazard for each cause, and what follows from those."""

import json
import pickle
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy.integrate import quad
from support.estimators import every_hazard_estimator
from support.marks import allows_extrapolation, allows_poor_coverage, allows_wrong_shape

import shapehaz as sh

DEVICE, MODE = sh.datasets.load("device_g"), sh.datasets.causes("device_g")
SHAPES = {"surge": sh.StepHazard("decreasing"), "wearout": sh.ConvexHazard("increasing")}


def sample(n, seed=0):
    """The hazards are 0.5 and 2 t."""
    rng = np.random.default_rng(seed)
    lives = rng.weibull([1, 2], (n, 2)) * [2, 1]
    return lives.min(axis=1), np.array(["chance", "wear"])[lives.argmin(axis=1)]


def true_chance(t):
    return quad(lambda u: 0.5 * np.exp(-u / 2 - u * u), 0, t)[0]


def without(fit, *causes):
    with pytest.warns(sh.DataWarning, match="assumes that the causes are independent"):
        return fit.without(*causes)


def test_each_cause_is_the_fit_with_the_others_censored():
    fit = sh.CompetingRisks(SHAPES).fit(DEVICE, cause=MODE)
    for cause, estimator in SHAPES.items():
        assert not hasattr(estimator, "knots_")
        alone = type(estimator)(estimator.shape).fit(DEVICE.time, cause == MODE)
        assert fit[cause].summary() == alone.summary()


@allows_extrapolation
@allows_wrong_shape
@every_hazard_estimator
def test_incidences_are_integrals_and_add_up(make):
    time, cause = sample(60)
    time[:3] = 0
    with warnings.catch_warnings(action="ignore", category=sh.DataWarning):
        fit = sh.CompetingRisks(make()).fit(time, cause=cause)
    t = np.array([0, 0.3, fit.domain_[1], 3])
    parts = [fit.incidence(t, x, extrapolate=True) for x in fit.causes_]
    assert_allclose(sum(parts) + fit.survival(t, extrapolate=True), 1, 1e-12)
    assert parts[0][0] == pytest.approx(np.mean((time == 0) & (cause == "chance")))
    assert np.isnan(fit.incidence(3, "wear"))
    grid = np.union1d(np.linspace(0, t[2], 4001), np.geomspace(1e-9, t[2], 2001))
    rises = np.diff(fit["wear"].cumulative_hazard(grid))
    survival = fit.survival(grid)
    logarithmic_mean = -np.diff(survival) / np.maximum(-np.diff(np.log(survival)), 1e-300)
    assert parts[1][2] - parts[1][0] == pytest.approx(rises @ logarithmic_mean, abs=3e-4)


@pytest.mark.parametrize("step", [0, 0.05, 0.5])
@pytest.mark.parametrize("estimator", [sh.AdaptiveHazard(), sh.ConvexHazard()], ids=repr)
def test_large_samples_find_the_truth_however_grouped(estimator, step):
    time, cause = sample(100_000)
    data = sh.Lifetimes(np.minimum(time, 1.5), time <= 1.5)
    if step:
        rounded = np.ceil(data.time / step - 1e-9) * step
        data = sh.Lifetimes.rounded(rounded, data.event, direction="up", resolution=step)
    fit = sh.CompetingRisks(estimator).fit(data, cause=cause)
    tolerance = 0.004
    assert_allclose(
        fit.incidence([0.5, 1], "chance"), [true_chance(0.5), true_chance(1)], 0, tolerance
    )
    assert without(fit, "chance").survival(1) == pytest.approx(np.exp(-1), abs=tolerance)


def test_a_free_hazard_gives_a_life_tables_own_incidences():
    left, right = [0, 0, 1, 1, 2], [1, 1, 2, 2, np.inf]
    data = sh.Lifetimes.from_intervals(left, right, weights=[1e4, 2e4, 1.5e4, 3.5e4, 2e4])
    fit = sh.CompetingRisks(sh.StepHazard("increasing")).fit(data, cause=list("ababx"))
    assert_allclose(fit.incidence([1, 2], "a"), [0.1, 0.25], atol=3e-4)
    assert fit["a"].confidence_band()(1.5).low > 0


def test_undeclared_ties_are_read_as_rounded_for_every_cause():
    time, cause = sample(20_000)
    with pytest.warns(sh.CoverageWarning, match="Lifetimes.rounded"):
        fit = sh.CompetingRisks(sh.AdaptiveHazard()).fit(np.ceil(time * 5) / 5, cause=cause)
    assert fit.survival(1) == pytest.approx(np.mean(time > 1), abs=0.005)


def test_the_credible_interval_is_as_wide_as_aalen_and_johansens():
    """Draws that were not independent between the causes would make it far narrower."""
    time, cause = sample(3000)
    adaptive, free = (
        sh.CompetingRisks(estimator).fit(time, cause=cause).incidence_interval(1.5, "wear")
        for estimator in (sh.AdaptiveHazard(), None)
    )
    assert_allclose(adaptive, free, atol=0.005)


def test_without_is_the_sum_of_the_other_hazards():
    time, cause = sample(500)
    cause = np.where(np.arange(500) % 2 & (cause == "wear"), "rust", cause)
    fit = sh.CompetingRisks(sh.AdaptiveHazard()).fit(time, cause=cause)
    curve, t = without(fit, "chance"), np.array([0.3, 1])
    assert_allclose(curve.hazard(t), fit["wear"].hazard(t) + fit["rust"].hazard(t))
    assert_allclose(curve.cdf(curve.quantile([0.1, 0.5])), [0.1, 0.5])
    assert curve.mean(np.inf, extrapolate=True) == pytest.approx(np.sqrt(np.pi) / 2, rel=0.05)
    assert curve.optimal_replacement(1, 5).age == pytest.approx(0.511, rel=0.1)
    low, high = curve.quantile_interval(0.1)
    assert low < np.sqrt(-np.log(0.9)) < high < 1.3 * low
    assert "independent" in curve.summary()
    assert_allclose(without(fit, "chance", "rust").survival(t), fit["wear"].survival(t))
    assert_array_equal(fit.without().survival(t), fit.survival(t))
    with pytest.raises(ValueError, match="at least one cause"):
        fit.without(*fit.causes_)


@allows_poor_coverage
@pytest.mark.parametrize("estimator", [None, sh.AdaptiveHazard(), sh.ConvexHazard()], ids=repr)
def test_forecasts_by_cause(estimator):
    time, cause = sample(20_000)
    fit = sh.CompetingRisks(estimator).fit(time, cause=cause)
    chance, wear, whole = (
        fit.forecast([0.5], 0.5, weights=[1000], cause=x) for x in (*fit.causes_, None)
    )
    share = (true_chance(1) - true_chance(0.5)) / np.exp(-0.5)
    assert chance.expected == pytest.approx(1000 * share, rel=0.05)
    assert chance.expected + wear.expected == pytest.approx(whole.expected)
    assert chance.high - chance.low == pytest.approx(
        3.92 * np.sqrt(1000 * share * (1 - share)), rel=0.12
    )


@every_hazard_estimator
def test_a_cause_with_one_failure(make):
    cause = np.where(np.arange(30) == 2, "odd", MODE)
    with warnings.catch_warnings(action="ignore", category=sh.DataWarning):
        fit = sh.CompetingRisks(make()).fit(DEVICE, cause=cause)
    assert 0 <= fit.incidence(fit.domain_[1], "odd") < 0.15


def test_bad_estimators_and_warnings_name_the_cause():
    with pytest.raises(ValueError, match="lacks 'wearout'"):
        sh.CompetingRisks({"surge": sh.AdaptiveHazard()}).fit(DEVICE, cause=MODE)
    with pytest.raises(TypeError, match="hazard estimator"):
        sh.CompetingRisks(sh.ProportionalHazards()).fit(DEVICE, cause=MODE)
    with pytest.raises(ValueError, match="cause 'surge': shape must be"):
        sh.CompetingRisks(sh.StepHazard("up")).fit(DEVICE, cause=MODE)
    with pytest.warns(sh.DataWarning, match="No subject failed of 'rust'"):
        sh.CompetingRisks(SHAPES | {"rust": sh.AdaptiveHazard()}).fit(DEVICE, cause=MODE)
    time, cause = sample(2000)
    with pytest.warns(sh.ShapeWarning, match="cause 'wear': The data rule out"):
        sh.CompetingRisks(sh.StepHazard("decreasing")).fit(time, cause=cause)
    with pytest.raises(sh.NotFittedError):
        sh.CompetingRisks().incidence(1, "a")


def test_plots():
    fit = sh.CompetingRisks(sh.AdaptiveHazard()).fit(DEVICE, cause=MODE)
    ax = fit.plot(ax=Figure().subplots())
    top = ax.collections[-1].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(1 - fit.survival(300))
    ax = fit.plot("hazard", ax=Figure().subplots())
    assert [x.get_text() for x in ax.get_legend().get_texts()] == [*fit.causes_, "all causes"]
    t, total = next(x for x in ax.lines if x.get_linestyle() == "--").get_data()
    assert_allclose(total, fit["surge"].hazard(t) + fit["wearout"].hazard(t))


def fits():
    time, cause = sample(80)
    codes, visit = (cause == "wear") + 1, np.random.default_rng(1).uniform(0, 2, 80)
    grouped = sh.Lifetimes.rounded(np.ceil(4 * time), direction="up")
    yield sh.CompetingRisks().fit(time, cause=cause, entry=time / 3, weights=codes)
    yield sh.CompetingRisks().fit(sh.Lifetimes.current_status(visit, time < visit), cause=codes)
    yield sh.CompetingRisks(sh.AdaptiveHazard()).fit(grouped, cause=cause)
    yield sh.CompetingRisks({2: sh.ConvexHazard(), 1: sh.KernelHazard()}).fit(time, cause=codes)


@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")
def test_saving(tmp_path):
    path = tmp_path / "fit.json"
    for fit in fits():
        fit.save(path)
        assert json.loads(path.read_text())["version"] == 2
        for copy in (sh.load(path), pickle.loads(pickle.dumps(fit))):
            assert (copy.summary(), copy.causes_) == (fit.summary(), fit.causes_)
            assert_equal(copy.table(), fit.table())
        curve = fit.without(*fit.causes_[: not hasattr(fit, "mass_")])
        curve.save(path)
        assert sh.load(path).summary() == curve.summary()
        assert_equal(sh.load(path).table(), curve.table())


def test_a_sum_of_many_rare_causes_warns_of_its_intervals():
    time = np.random.default_rng(0).weibull(2, 80)
    fit = sh.CompetingRisks(sh.AdaptiveHazard()).fit(time, cause=list("abcd") * 20)
    for ask in (lambda: fit.forecast([0], 0.5), lambda: fit.without().quantile_interval(0.1)):
        with pytest.warns(sh.CoverageWarning, match="4 causes with under 50 failures"):
            ask()
    with pytest.warns(sh.DataWarning, match="independent"):
        fewer = fit.without("a")
    assert fewer.survival_interval(0.5).low > 0.6


def test_a_rare_causes_interval_warns_before_its_third_failure():
    fit = sh.CompetingRisks(sh.AdaptiveHazard()).fit(np.arange(1, 21), cause=list("ab") * 10)
    assert fit.incidence_interval([0, 5], "a").high[1] > 0.15
    with pytest.warns(sh.CoverageWarning, match="cause 'b': Under 3 failures .* by 5. "):
        fit.incidence_interval([0, 5], "b")
