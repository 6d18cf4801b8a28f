import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import stats
from scipy.optimize import isotonic_regression, minimize
from support.folders import DATA
from support.marks import allows_poor_coverage, allows_wrong_shape

import shapehaz as sh
from shapehaz._cli import main

FILE = DATA / "england_wales_2011.csv"
AGE, DEATHS, YEARS = np.loadtxt(FILE, delimiter=",", skiprows=1).T
ENGLAND = sh.Exposures(AGE, AGE + 1, failures=DEATHS, exposure=YEARS)
EDGES = np.array([0, 1, 2, 4, 6, 10, 15.0])
UNEVEN = sh.Exposures(
    EDGES[:-1],
    EDGES[1:],
    failures=[31, 9, 25, 12, 52, 61],
    exposure=[980.5, 950, 1800, 1500, 2100, 900],
)
# Simulated: Poisson counts D and negative binomial ones O, in the exposures E.
STRATA = Path(__file__).with_name("strata.csv")
ESTIMATORS = pytest.mark.parametrize(
    "model", [sh.StepHazard("bathtub"), sh.ConvexHazard(), sh.AdaptiveHazard()], ids=repr
)


def strata(column="D"):
    rows = list(csv.DictReader(STRATA.read_text().splitlines()))
    age, dose, failures, exposure = (
        np.array([float(row[name]) for row in rows]) for name in ("age", "dose", column, "E")
    )
    data = sh.Exposures(age, np.resize([1, 5, 10, 20], 24), failures=failures, exposure=exposure)
    return data, {"sex": [row["sex"] for row in rows], "dose": dose}


def poisson(data, means):
    return stats.poisson.logpmf(data.failures, means).sum()


def best_convex(data, at=None, value=None):
    """Maximise over convex hazards on a fine grid, by a general solver."""
    cp = pytest.importorskip("cvxpy")
    t = np.linspace(0, 15, 301)
    inside = (t >= data.left[:, None]) & (t <= data.right[:, None])
    weights = inside - ((t == data.left[:, None]) | (t == data.right[:, None])) / 2
    hazard = cp.Variable(t.size, nonneg=True)
    means = (weights * (data.exposure / weights.sum(axis=1))[:, None] / 100) @ hazard
    rules = [cp.diff(hazard, 2) >= 0] + ([] if at is None else [hazard[20 * at] == 100 * value])
    cp.Problem(cp.Maximize(data.failures @ cp.log(means) - cp.sum(means)), rules).solve(
        solver="CLARABEL", tol_feas=1e-10
    )
    return poisson(data, means.value)


@allows_wrong_shape
@allows_poor_coverage
@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 30), st.floats(0.5, 50)), min_size=1, max_size=9))
def test_steps_are_the_isotonic_rates_and_a_convex_fit_is_proved(rows):
    failures, exposure = np.transpose(rows)
    edges = np.arange(len(rows) + 1) ** 2
    data = sh.Exposures(edges[:-1], edges[1:], failures=failures, exposure=exposure)
    fit, rates = sh.StepHazard("increasing").fit(data), failures / exposure
    assert_allclose(fit.hazard(edges[1:]), isotonic_regression(rates, weights=exposure).x)
    convex = sh.ConvexHazard("increasing").fit(data)
    assert convex.convergence_.converged
    assert convex.log_likelihood_ <= fit.log_likelihood_ + 1e-8
    for each in (fit, convex):
        expected = each.actual_to_expected()["expected"]
        assert_allclose([each.log_likelihood_, each.score(data)], poisson(data, expected), 0, 1e-7)
        low, high = each.confidence_interval(t := edges[1:] - 0.5)
        assert ((low <= each.hazard(t) * 1.001) & (each.hazard(t) <= high * 1.001)).all()


def test_the_convex_fit_and_its_interval_match_a_general_solver():
    from shapehaz._util.limit_laws import critical_value

    fit = sh.ConvexHazard().fit(UNEVEN)
    assert_allclose(fit.log_likelihood_, best_convex(UNEVEN), 0, 1e-5)
    for end in fit.confidence_interval(8):
        deviance = 2 * (fit.log_likelihood_ - best_convex(UNEVEN, 8, end))
        assert_allclose(deviance, critical_value("convex-ratio", 0.95), 0.02)


def test_a_steps_interval_warns_at_the_end_of_a_flat_hazard():
    t = np.arange(20)
    fit = sh.StepHazard("increasing").fit(
        sh.Exposures(t, t + 1, failures=[9] * 20, exposure=[99] * 20)
    )
    fit.confidence_interval(10)
    with pytest.warns(sh.CoverageWarning, match="no clear slope"):
        fit.confidence_interval(19.5)


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")  # from older SciPy's SLSQP
def test_a_steps_interval_inverts_the_likelihood_ratio_of_its_band():
    data = UNEVEN[1:]
    fit = sh.StepHazard("increasing").fit(data)
    for end in fit.confidence_interval(5):
        rules = [
            {"type": "ineq", "fun": np.diff},
            {"type": "eq", "fun": lambda x, e=end: x[2] - 100 * e},
        ]
        best = minimize(
            lambda x: -poisson(data, x * data.exposure / 100),
            np.full(5, 100 * end),
            bounds=[(1e-3, None)] * 5,
            constraints=rules,
            tol=1e-12,
        )
        assert_allclose(2 * (fit.log_likelihood_ + best.fun), 3.841459, 1e-4)
        assert_allclose(fit.test(5, end).pvalue, 0.05)


@allows_poor_coverage
def test_one_call_follows_a_national_table():
    fit = sh.AdaptiveHazard().fit(ENGLAND)
    found = fit.actual_to_expected()
    for ages in ([0], [1, 2], range(5, 13), range(17, 23), range(25, 30), range(85, 101)):
        actual, expected = (found[name][list(ages)].sum() for name in ("actual", "expected"))
        assert abs(actual - expected) < 3 * np.sqrt(fit.dispersion_ * expected)
    assert_allclose(np.mean(found["residual"] ** 2), fit.dispersion_, 0.2)
    teens, twenties = np.diff(np.log(fit.hazard([12, 20, 28])))
    assert teens > 2 * twenties
    assert_allclose(fit.failure_probability([0, 80]), -np.expm1(-DEATHS / YEARS)[[0, 80]], 0.04)
    low, high = sh.ConvexHazard().fit(ENGLAND).confidence_interval(np.linspace(40, 90, 40))
    assert (high < 1.2 * low).all()  # no refit stalls and leaves an end at 0
    assert "increasing" not in sh.check_shapes(ENGLAND).allowed


@ESTIMATORS
@allows_poor_coverage
def test_the_order_the_unit_and_splitting_of_rows_change_nothing(model):
    plain = model.fit(UNEVEN).table([0.5, 7])
    ends = (np.tile(x * 8, 2) for x in (UNEVEN.left, UNEVEN.right))
    halves = np.tile(UNEVEN.failures / 2, 2), np.tile(UNEVEN.exposure * 4, 2)
    split = model.fit(sh.Exposures(*ends, failures=halves[0], exposure=halves[1])[::-1])
    for name in ("hazard", "low", "high"):
        assert_allclose(8 * split.table([4, 56])[name], plain[name], 2e-3)
    assert_allclose(split.at_risk(24), 900)


@ESTIMATORS
@allows_poor_coverage
def test_gaps_and_an_open_band(model):
    data = sh.Exposures([2, 3, 8], [3, 5, None], failures=[10, 40, 90], exposure=[100, 200, 180])
    with pytest.warns(sh.DataWarning, match="no exposure from 5 to 8"):
        fit = model.fit(data)
    assert fit.domain_ == (2, 12)
    found = fit.actual_to_expected()
    assert_array_equal(found["right"], [3, 5, np.inf])
    assert_allclose(found["ratio"], 1, 0.3)
    low, high = fit.confidence_interval(6.5)
    assert 0 < low < 0.33 < high < 1


@ESTIMATORS
@allows_poor_coverage
def test_counts_that_vary_too_much_widen_the_intervals(model):
    rng, t = np.random.default_rng(0), np.arange(200)
    counts = rng.poisson(100 + t)
    single = sh.Exposures(t, t + 1, failures=counts, exposure=np.full(200, 1e4))
    width = np.ptp(model.fit(single).confidence_interval(100.5))
    assert model.dispersion_ == 1
    with pytest.warns(sh.CoverageWarning, match="as much as Poisson's law"):
        model.fit(sh.Exposures(t, t + 1, failures=4 * counts, exposure=np.full(200, 4e4)))
    assert_allclose(model.dispersion_, 4, 0.3)
    assert_allclose(np.ptp(model.confidence_interval(100.5)), width, 0.25)


@allows_poor_coverage
def test_a_band_holds_the_rates_and_a_wrong_shape_warns():
    band = sh.StepHazard("bathtub").fit(ENGLAND).confidence_band()
    low, high = band([40.5, 80.5])
    assert ((low < (DEATHS / YEARS)[[40, 80]]) & (high > (DEATHS / YEARS)[[40, 80]])).all()
    assert (high < 2 * low).all()
    with pytest.warns(sh.ShapeWarning, match="increasing"):
        sh.StepHazard("increasing").fit(ENGLAND)


def test_the_regression_is_rs_glm():
    """glm(D ~ factor(age) + sex + dose + offset(log(E)), poisson), and quasipoisson for O."""
    data, covariates = strata()
    fit = sh.ProportionalHazards().fit(data, covariates=covariates)
    assert_allclose(
        [fit.coef_, fit.standard_error_],
        [[0.4650326631, 0.2047861498], [0.08157304213, 0.05540116649]],
    )
    assert_allclose(fit.log_likelihood_, -66.08030574)
    assert_allclose(fit.at(["m", 1]).hazard(7), 0.0985042165)
    assert_allclose(fit.proportionality_test().statistic, 2.193199459, 1e-6)
    assert_allclose(fit.actual_to_expected()["ratio"], 1)
    with pytest.warns(sh.CoverageWarning, match="Poisson's law"):
        fit.fit(strata("O")[0], covariates=covariates)
    assert_allclose(
        [fit.coef_, fit.standard_error_],
        [[0.3170226738, 0.3367838906], [0.1811056239, 0.1250228866]],
        1e-6,
    )
    assert_allclose(fit.dispersion_, 4.633976808, 1e-6)


@allows_wrong_shape
def test_a_shaped_regression_is_the_joint_maximum():
    data, covariates = strata()
    x = np.column_stack([np.equal(covariates["sex"], "m"), covariates["dose"]])
    fit = sh.ProportionalHazards(sh.StepHazard("increasing")).fit(data, covariates=covariates)

    def loss(p):
        return -poisson(data, data.exposure * np.exp(np.resize(np.cumsum(p[2:]), 24) + x @ p[:2]))

    best = minimize(
        loss, [0, 0, -3, 0, 0, 0], bounds=[(None, None)] * 3 + [(0, None)] * 3, tol=1e-14
    )
    assert_allclose(fit.coef_, best.x[:2], atol=1e-5)
    assert_allclose(fit.log_likelihood_, -best.fun)


def test_a_free_rate_has_garwoods_interval_and_a_group_without_failures_no_ratio():
    data = sh.Exposures([0], [2], failures=[7], exposure=[50])
    curve = sh.ProportionalHazards().fit(data, covariates={}).at()
    ends = stats.chi2.ppf([0.025, 0.975], [14, 16]) / 100
    assert_allclose(curve.confidence_interval(1), ends)
    assert_allclose(curve.survival_interval(2), np.exp(-2 * ends[::-1]))
    assert_allclose(curve.quantile_interval(0.1), -np.log(0.9) / ends[::-1])
    data = sh.Exposures([0, 0, 1, 1], [1, 1, 2, 2], failures=[9, 0, 8, 0], exposure=[9] * 4)
    with pytest.warns(sh.ConvergenceWarning, match="is infinite"):
        sh.ProportionalHazards().fit(data, covariates=[0, 1, 0, 1])


@allows_poor_coverage
@pytest.mark.parametrize(
    "model", [None, sh.StepHazard("bathtub"), sh.ConvexHazard(), sh.AdaptiveHazard()], ids=repr
)
def test_saved_fits_give_the_same_answers(model, tmp_path):
    data, covariates = strata("O")
    regression = sh.ProportionalHazards(model).fit(data, covariates=covariates)
    for fit in (regression, regression.at(["f", 2]), *([model.fit(data)] if model else [])):
        fit.save(tmp_path / "fit.json")
        loaded = sh.load(tmp_path / "fit.json")
        assert loaded.summary() == fit.summary()
        times = () if fit is regression else ([0.5, 12],)
        assert_equal(loaded.table(*times), fit.table(*times))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"exposure": [5, 0]}, "positive where there are failures, but row 1"),
        ({"exposure": [-5, 1]}, "exposure must not be negative, but row 0"),
        ({"failures": [1, -1]}, "failures must not be negative, but row 1"),
        ({"failures": [1, None]}, "missing, but row 1"),
        ({"right": [1.5, 2]}, "overlaps another .* row 1"),
        ({"left": [0, 0]}, "overlaps another .* row 1"),
        ({"right": [None, 2]}, "overlaps another .* row 1"),
        ({"right": [0, 2]}, "greater than left, but row 0"),
    ],
)
def test_bad_rows_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        sh.Exposures(
            **{"left": [0, 1], "right": [1, 2], "failures": [1, 1], "exposure": [5, 5]} | changes
        )


def test_float_noise_makes_neither_a_gap_nor_an_overlap():
    left = np.arange(10) / 10
    data = sh.Exposures(left, left + 0.1, failures=np.ones(10), exposure=np.ones(10))
    assert_array_equal(data.left[1:], data.right[:-1])


@pytest.mark.parametrize(
    "use",
    [
        sh.constant_hazard_test,
        sh.monotone_hazard_test,
        sh.StepHazard("increasing", variant="classical").fit,
        lambda data: sh.logrank_test(data, groups=[0, 1] * 3),
        lambda data: sh.CompetingRisks().fit(data, cause=[0, 1] * 3),
    ],
)
def test_what_cannot_use_exposures_refuses_them(use):
    remedy = "check_shapes tests" if use is sh.constant_hazard_test else "use AdaptiveHazard"
    with pytest.raises(ValueError, match=remedy):
        use(UNEVEN)


@allows_poor_coverage
def test_a_wide_range_of_rates_gets_a_log_axis():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    for data, log, scale in (
        (ENGLAND, None, "log"),
        (UNEVEN, None, "linear"),
        (UNEVEN, True, "log"),
    ):
        ax = (
            sh.StepHazard("bathtub")
            .fit(data)
            .plot(ax=figure.add_subplot(), log=log, confidence_level=None)
        )
        rates, (bottom, top) = data.failures / data.exposure, ax.get_ylim()
        assert ax.get_yscale() == scale
        assert bottom < rates.min() < rates.max() < top


@pytest.mark.parametrize(
    ("ages", "right"),
    [
        ("<1 1-4 5+", [1, 5, np.inf]),
        ("0-4 5-9 10-14", [5, 10, 15]),
        ("0-5 5-10 10-15", [5, 10, 15]),
    ],
)
def test_bands_are_read_from_their_labels(ages, right):
    text = "time,d,e\n" + "".join(f"{age},1,2.5\n" for age in ages.split())
    assert_array_equal(sh.read_lifetimes(io.StringIO(text), failed="d", exposure="e").right, right)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,d,e\n0-4,1,2\n10-14,1,2\n", r"row 2.*does not end where the next"),
        ("left,right,d,e\n0,1,1,2\n1,,1,0\n", r"row 3, column 'e'.*positive"),
        ("left,right,d,e\n0,1,-1,2\n", r"row 2, column 'd'.*negative"),
    ],
)
def test_the_reader_names_the_row(text, message):
    with pytest.raises(ValueError, match=message):
        sh.read_lifetimes(io.StringIO(text), failed="d", exposure="e")


def test_the_command_shows_a_table_its_shapes_and_a_regression(tmp_path, capsys):
    out, plot = tmp_path / "out.json", ["--plot", str(tmp_path / "out.png")]
    options = [str(FILE), "--time", "age", "--failed", "deaths", "--exposure", "exposure"]
    assert main(["fit", *options, "--out", str(out), *plot]) == 0
    assert "Actual and expected failures" in capsys.readouterr().out
    document = json.loads(out.read_text())
    assert document["model"] == "adaptive"
    assert_array_equal([band["actual"] for band in document["fits"][0]["bands"]], DEATHS)
    assert main(["shapes", *options, *plot]) == 0
    assert "surely falls" in capsys.readouterr().out
    assert main(["fit", "--model", "npmle", *options]) == 2
    assert "convex" in capsys.readouterr().err
    options = [str(STRATA), "--time", "age", "--failed", "D", "--exposure", "E", *plot]
    assert main(["fit", *options, "--covariates", "sex", "dose", "--out", str(out)]) == 0
    found = json.loads(out.read_text())["fits"][0]["coefficients"]
    assert_allclose([row["coef"] for row in found], [0.4650326631, 0.2047861498])
    assert main(["fit", *options, "--by", "sex", "--model", "bathtub"]) == 0


def test_an_estimated_dispersion_brings_students_law():
    """One degree of freedom is left, and R's quasipoisson has p = 0.1329561."""
    left, counts = np.array([0, 0, 1, 1]), [100, 300, 320, 450]
    data = sh.Exposures(left, left + 1, failures=counts, exposure=[5000, 4000, 5000, 3000])
    with pytest.warns(sh.CoverageWarning, match="counts vary"):
        table = sh.ProportionalHazards().fit(data, covariates={"x": [0, 1, 0, 1]}).table()
    assert table["pvalue"] == pytest.approx(0.1329561, abs=1e-6)
    assert table["low"] < 1


def test_an_open_band_warns_of_the_intervals_within_it():
    data = sh.Exposures([0, 5], [5, np.inf], failures=[30, 60], exposure=[900, 400])
    with pytest.warns(sh.CoverageWarning, match="open band from 5"):
        sh.StepHazard("increasing").fit(data)
