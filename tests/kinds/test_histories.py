import io
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import stats
from support.estimators import HAZARD_ESTIMATORS
from support.folders import DATA
from support.marks import allows_poor_coverage, allows_wrong_shape

import shapehaz as sh
from shapehaz._cli import main
from shapehaz._data.kinds import Kind
from shapehaz._estimators.registry import kinds_taken

FILE = DATA / "cylinders.csv"
CYLINDERS = sh.read_lifetimes(FILE, system="system", weight="weight")
VALVES = np.loadtxt(DATA / "valve_seats.csv", int, delimiter=",", skiprows=1)
RATES = [make for make in HAZARD_ESTIMATORS if Kind.HISTORIES in kinds_taken(make())]


def simulated(n, seed, power=2, frailty=0.5):
    rng = np.random.default_rng(seed)
    end = rng.uniform(1, 3, n)
    system = np.arange(n).repeat(rng.poisson(rng.gamma(1 / frailty, frailty, n) * end**power))
    time = end[system] * rng.random(system.size) ** (1 / power)
    return sh.Histories(np.r_[system, :n], np.r_[time, end], np.arange(time.size + n) < time.size)


def test_published_counts_keep_every_repair_on_one_day():
    assert repr(CYLINDERS) == "Histories(120 systems, with 206 repairs)"
    for data, t, right in (
        (CYLINDERS, 1600, [1.700428, 0.178373]),
        (sh.Histories(*VALVES.T), 400, [0.658537, 0.131842]),
    ):
        fit = sh.MeanCumulative().fit(data)
        assert_allclose([fit.count(t), fit.standard_error(t)], right, atol=1e-6)


def test_counts_and_the_test_of_groups_are_those_of_r():
    """survfit(ctype = 1, id), and coxph(cluster, ties = "breslow")$rscore, on distinct rows."""
    data = sh.Histories(*np.unique(VALVES, axis=0).T)
    fit = sh.MeanCumulative().fit(data)
    assert_allclose(
        [*fit.count([200, 600]), *fit.standard_error([200, 600])],
        [0.24390243902, 0.98987389564, 0.06706641035, 0.17218602656],
    )
    assert_allclose(sh.logrank_test(data, groups=data.system % 3).statistic, 0.6621272216)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.integers(0, 6), min_size=1, max_size=5), min_size=1, max_size=6))
def test_the_variance_is_that_of_the_matrix_of_systems_by_times(ages):
    rows = [(i, t, j < len(a) - 1) for i, a in enumerate(ages) for j, t in enumerate(sorted(a))]
    fit = sh.MeanCumulative().fit(sh.Histories(*np.transpose(rows[::-1])))
    t = np.arange(max(map(max, ages)) + 1)
    repairs = np.array([np.bincount(sorted(a)[:-1], minlength=t.size) for a in ages])
    watched = np.array([t <= max(a) for a in ages])
    rises = repairs.sum(axis=0) / watched.sum(axis=0)
    residuals = np.cumsum(watched * (repairs - rises) / watched.sum(axis=0), axis=1)
    assert_allclose(fit.count(t), np.cumsum(rises))
    assert_allclose(fit.standard_error(t), np.sqrt(np.sum(residuals**2, axis=0)), atol=1e-9)
    assert_array_equal(fit.at_risk(t), watched.sum(axis=0))
    assert np.isnan(fit.count(t[-1] + 1))


def test_the_interval_is_students_for_the_logarithm():
    fit = sh.MeanCumulative().fit(CYLINDERS)
    factor = np.exp(stats.t.ppf(0.975, 119) * 0.178373 / 1.700428)
    assert_allclose(fit.count_interval(1600), [1.700428 / factor, 1.700428 * factor], 1e-5)
    _, burst = np.unique(
        [CYLINDERS.system.astype(int), CYLINDERS.time], axis=1, return_inverse=True
    )
    dispersion = np.sum(np.bincount(burst.ravel(), CYLINDERS.weights) ** 2) / 206
    assert_allclose(fit.count_interval(1), [0, -dispersion * np.log(0.025) / 120])
    with pytest.warns(sh.CoverageWarning, match="Only 5 systems"):
        sh.MeanCumulative().fit(simulated(5, 0)).count_interval(1)


def test_a_difference_has_the_sum_of_the_variances():
    first, second = (sh.MeanCumulative().fit(simulated(5000, seed)) for seed in (0, 1))
    found = first.difference(second, 2)
    assert_allclose(found["estimate"], first.count(2) - second.count(2))
    error = np.hypot(first.standard_error(2), second.standard_error(2))
    assert_allclose(found["high"] - found["low"], 2 * 1.96 * error, 0.01)


def test_a_forecast_has_the_spread_of_unequal_systems():
    fit = sh.MeanCumulative().fit(simulated(20_000, 0))
    expected, low, high = fit.forecast([1], 1, weights=[50])
    assert_allclose(expected, 50 * (fit.count(2) - fit.count(1)))
    assert_allclose([low, high], stats.nbinom(100, 0.4).ppf([0.025, 0.975]), atol=4)
    with pytest.raises(ValueError, match="extrapolate=True"):
        fit.forecast([2.5], 1)
    level = sh.MeanCumulative().fit(simulated(5000, 0, power=1))
    with pytest.warns(sh.CoverageWarning, match="stay level"):
        assert_allclose(level.forecast([2, 5], 4, extrapolate=True).expected, 8, 0.07)
    quiet = sh.MeanCumulative().fit(sh.Histories(range(30), [5] * 30, [0] * 30))
    assert quiet.forecast([0], 5, weights=[30]) == (0, 0, stats.geom(0.5).ppf(0.975) - 1)


def test_a_step_rate_is_the_repairs_over_the_exposure():
    data = sh.Histories(list("aaaabb"), [1, 3, 3, 4, 2, 2], [1, 1, 1, 0, 1, 0])
    fit = sh.StepHazard("increasing").fit(data)
    assert_allclose(fit.hazard([1, 2, 3.5]), [0.5, 0.5, 1])
    assert_allclose([fit.log_likelihood_, fit.score(data)], 2 * np.log(0.5) - 4)
    assert_allclose(fit.dispersion_, 6 / 4)


@allows_poor_coverage
@allows_wrong_shape
@pytest.mark.parametrize("make", RATES, ids=lambda make: repr(make()))
def test_every_hazard_estimator_fits_the_rate_and_saves_it(make, tmp_path):
    data = simulated(300, 0, power=1)
    fit = make().fit(data)
    assert_allclose(fit.cumulative_hazard(2), sh.MeanCumulative().fit(data).count(2), 0.1)
    doubled = make().fit(
        sh.Histories(data.system, data.time, data.event, weights=2 * data.weights)
    )
    if hasattr(fit, "log_likelihood_"):
        assert_allclose(doubled.table([1.5])["high"], 2 * fit.table([1.5])["high"], 1e-2)
    fit.save(tmp_path / "fit.json")
    loaded = sh.load(tmp_path / "fit.json")
    assert loaded.summary() == fit.summary()
    assert_equal(loaded.table([1, 2]), fit.table([1, 2]))
    with pytest.raises(ValueError, match="no survival"):
        fit.survival(1)


def test_intervals_and_bands_allow_for_systems_that_differ():
    data = simulated(2000, 1, frailty=2)
    fit = sh.ConvexHazard("increasing").fit(data)
    assert_allclose(fit.frailty_, 2, 0.15)
    low, high = fit.confidence_interval(1.0)
    assert np.log(high / low) > 2 * 1.96 * np.sqrt(fit.frailty_ / 2000)
    assert low < 2 < high
    alike = sh.ConvexHazard("increasing").fit(simulated(2000, 1, frailty=1e-6))
    assert np.ptp(fit.confidence_band()(1.5)) > 1.3 * np.ptp(alike.confidence_band()(1.5))


def test_a_steps_interval_warns_before_the_tenth_repair():
    fit = sh.StepHazard("increasing").fit(simulated(100, 0, power=3))
    fit.confidence_interval(1.5)
    with pytest.warns(sh.CoverageWarning, match="failures are few"):
        fit.confidence_interval(0.3)


def test_a_prone_system_with_a_long_record_is_no_trend():
    rows = [(i, t, t < 1) for i in range(1, 21) for t in (i / 43, 1 - i / 43, 1)]
    rows += [(0, t, True) for t in np.arange(0.005, 2, 0.01)] + [(0, 2, False)]
    data = sh.Histories(*zip(*rows, strict=True))
    assert_allclose(sh.constant_hazard_test(data).statistic, 0, atol=1e-9)
    assert "constant" in sh.check_shapes(data).allowed
    assert sh.monotone_hazard_test(data, shape="decreasing", n_resamples=99, rng=0).pvalue > 0.05


def test_a_true_trend_is_found():
    one = sh.Histories([1] * 4, [5, 8, 9, 10], [1, 1, 1, 0])
    assert_allclose(sh.constant_hazard_test(one).statistic, (22 - 15) / np.sqrt(300 / 12))
    assert "decreasing" not in sh.check_shapes(CYLINDERS).allowed
    pvalues = [
        sh.monotone_hazard_test(CYLINDERS, shape=shape, n_resamples=99, rng=0).pvalue
        for shape in ("decreasing", "increasing")
    ]
    assert pvalues[0] == 0.01 < 0.2 < pvalues[1]


@pytest.mark.parametrize(
    ("columns", "weights", "message"),
    [
        ((["a", "b", "b"], [1, 5, 4], [0, 1, 0]), None, "after the end .* system 'b', but row 1"),
        (([7, 8], [1, 5], [0, 1]), None, "one row of system 8, to end it"),
        ((np.array([7, 7]), [1, 5], [0, 0]), None, "only one row of system 7"),
        ((["a", None], [1, 5], [0, 0]), None, "system must have a value"),
        (([1], [-1], [0]), None, "negative"),
        (([1], [1], [0]), [3], "counts repairs, not systems"),
        (([1, 1], [1, 2], [1, 0]), [-1, 0], "weights must lie"),
        (([1], [1, 2], [1, 0]), None, "one value for each row"),
    ],
)
def test_bad_records_are_named(columns, weights, message):
    with pytest.raises(ValueError, match=message):
        sh.Histories(*columns, weights=weights)


def test_float_noise_does_not_move_a_repair_past_its_end():
    assert sh.MeanCumulative().fit(sh.Histories([1, 1], [0.1 + 0.2, 0.3], [1, 0])).count(0.3) == 1


def test_what_cannot_use_histories_refuses_them():
    with pytest.raises(ValueError, match="MeanCumulative"):
        sh.ProportionalHazards(sh.ConvexHazard()).fit(CYLINDERS, covariates=CYLINDERS.time)
    with pytest.raises(TypeError, match="NPMLE"):
        sh.MeanCumulative().fit(sh.Lifetimes([1, 2]))
    with pytest.raises(ValueError, match="one label for each system"):
        sh.logrank_test(CYLINDERS, groups=CYLINDERS.event)
    with pytest.warns(sh.DataWarning, match="age 0"):
        sh.ConvexHazard().fit(sh.Histories([1, 1, 1], [0, 1, 2], [1, 1, 0]))


def test_a_saved_count_gives_the_same_answers(tmp_path):
    fit = sh.MeanCumulative().fit(CYLINDERS)
    fit.save(tmp_path / "fit.json")
    assert_equal(sh.load(tmp_path / "fit.json").table(), fit.table())


def test_the_reader_names_the_system_and_the_row():
    with pytest.raises(ValueError, match=r"row 3, column 'time'.* system 'E2'"):
        sh.read_lifetimes(io.StringIO("unit,time,event\nE2,5,0\nE2,7,1\n"), system="unit")


def test_the_command_shows_counts_rates_shapes_and_groups(tmp_path, capsys):
    file, out, plot = (str(tmp_path / name) for name in ("in.csv", "out.json", "out.png"))
    header, *lines = FILE.read_text().splitlines()
    Path(file).write_text(
        "\n".join([f"{header},plant", *(f"{x},{int(x[:3]) % 2}" for x in lines)])
    )
    options = [file, "--system", "system", "--weight", "weight"]
    assert main(["fit", *options, "--at", "1600", "--out", out]) == 0
    row = json.loads(Path(out).read_text())["fits"][0]["table"][0]
    assert_allclose([row["count"], row["standard_error"]], [1.700428, 0.178373], 1e-5)
    for model in ("mean-cumulative", "adaptive"):
        assert main(["fit", *options, "--by", "plant", "--model", model, "--plot", plot]) == 0
        assert "Lawless and Nadeau's test of equal rates" in capsys.readouterr().out
    assert main(["shapes", *options]) == 0
    assert "surely rises" in capsys.readouterr().out
    assert main(["fit", "--model", "npmle", *options]) == 2
    assert "convex" in capsys.readouterr().err


def flat_rate(rounding, seed=0):
    """1,000 systems have two repairs each on average, in 12 months."""
    rng = np.random.default_rng(seed)
    system = np.arange(1000).repeat(rng.poisson(2, 1000))
    time = np.append(rounding(rng.uniform(0, 12, system.size)), np.full(1000, 12))
    return sh.Histories(np.r_[system, :1000], time, np.arange(time.size) < system.size)


@pytest.mark.parametrize("upper", [None, 10])
def test_a_flat_rate_in_whole_months_is_monotone(upper):
    with pytest.warns(sh.CoverageWarning, match="false trend"):
        results = [
            sh.monotone_hazard_test(flat_rate(np.ceil, seed), upper=upper, n_resamples=40, rng=0)
            for seed in range(5)
        ]
    assert np.median([result.pvalue for result in results]) > 0.1


@pytest.mark.parametrize("shift", [0.03, 0.5, 0.97])
def test_one_stray_age_leaves_the_unit_of_rounding_alone(shift):
    data = flat_rate(lambda u: np.ceil(u) - shift * (np.arange(u.size) == 0))
    with pytest.warns(sh.CoverageWarning, match="rounded up to 1. "):
        pvalues = [sh.constant_hazard_test(x).pvalue for x in (data, flat_rate(np.ceil))]
    assert pvalues[0] == pytest.approx(pvalues[1], abs=0.01)
    with pytest.warns(sh.CoverageWarning, match="rounded up to 1. "):
        fit = sh.AdaptiveHazard().fit(data)
    assert_allclose(fit.hazard(np.arange(0.5, 12, 0.25)), 1 / 6, 0.1)


def test_a_forecast_keeps_its_bound_for_ages_that_saw_no_repair():
    system, time, event = [0, 0, *range(1, 30)], [1, *[10] * 30], [1, *[0] * 30]
    fit = sh.MeanCumulative().fit(sh.Histories(system, time, event))
    alone = fit.forecast([5], 2, weights=[300]).high
    assert alone == 38  # the last k at which (10 / 11)**k is over 0.025
    assert fit.forecast([5, 0], 2, weights=[300, 1]).high == alone
    costs = sh.MeanCumulative().fit(
        sh.Histories(system, time, event, weights=np.multiply(event, 9))
    )
    assert costs.forecast([5], 2, weights=[300]).high == 9 * alone


def test_an_unused_column_of_systems_is_mentioned():
    with pytest.warns(sh.DataWarning, match="repairs of the same systems"):
        sh.read_lifetimes(io.StringIO("system,time,event\na,1,1\na,2,0\nb,3,0\n"))
