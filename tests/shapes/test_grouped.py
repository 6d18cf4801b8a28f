"""The check of shapes on ties and groups. Weights are expected counts, so there is no noise."""

import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from support.marks import allows_poor_coverage

import shapehaz as sh

inf = np.inf
GRIDS = [[0, 1, 5, 10, 15, 20, 25, 30], [0, 1, 2, 3, 4, 5, 6, 9, 12, 18, 24, 36]]


def expected_counts(survival, n):
    return np.round(n * -np.diff(survival, append=0))


def holds(band, hazard):
    t = band.time[:-1] / 2 + band.time[1:] / 2
    low, high = band(t)
    return np.all((low <= hazard(t)) & (hazard(t) <= high))


@allows_poor_coverage
def test_ties_beside_an_interval_are_still_rounded():
    weights = [100, 90, 81, 73, 66, 590]
    data = sh.Lifetimes.from_intervals([0, 2, 3, 4, 5, 5], [1, 2, 3, 4, 5, inf], weights=weights)
    assert len(sh.check_shapes(data).allowed) == 6
    band = sh.StepHazard("decreasing").fit(data).confidence_band()
    assert holds(band, lambda t: -np.log(0.9))


def test_an_interval_inside_a_tie_is_refused():
    data = sh.Lifetimes.from_intervals(
        [0, 1, 2, 3, 3], [0.5, 1, 2, 3, inf], weights=[1, 100, 90, 81, 729]
    )
    with pytest.raises(ValueError, match="tied times count as intervals"):
        sh.check_shapes(data)


@pytest.mark.parametrize(
    ("left", "right", "weights"),
    [
        ([0, 3, 4], [1, 4, inf], [137, 317, 85]),
        ([0, 1, 2, 3], [1, 2, 3, inf], [1000, 1, 1000, 1000]),
        ([0, 10, 11], [1, 11, inf], [500, 1000, 100]),
    ],
)
def test_a_quiet_stretch_between_large_groups_is_seen(left, right, weights):
    data = sh.Lifetimes.from_intervals(left, right, weights=weights)
    check = sh.check_shapes(data)
    assert check.allowed == ("bathtub", "convex")
    assert check.falls[0, 1] < check.rises[0, 1]
    with pytest.warns(sh.ShapeWarning, match="'increasing'"):
        sh.StepHazard("increasing").fit(data)


@allows_poor_coverage
@pytest.mark.filterwarnings("ignore:.* failures at time 0")
@pytest.mark.parametrize("n", [2000, 200_000])
@pytest.mark.parametrize("position", [0, 0.5, 1])
@pytest.mark.parametrize("edges", GRIDS)
def test_an_uneven_life_table_by_starts_middles_or_ends(edges, position, n):
    edges = np.array(edges, dtype=float)
    time = np.append(edges[:-1] + position * np.diff(edges), edges[-1])
    weights = expected_counts(np.exp(-edges / 10), n)
    data = sh.Lifetimes(time, np.arange(time.size) < time.size - 1, weights=weights)
    assert len(sh.check_shapes(data).allowed) == 6
    for shape in ("increasing", "decreasing"):
        assert holds(sh.StepHazard(shape).fit(data).confidence_band(), lambda t: 0.1)


@allows_poor_coverage
def test_visits_that_thin_out():
    weights = [59, 57, 56, 54, 52, 51, 30, 58, 1583]
    data = sh.Lifetimes([1, 2, 3, 4, 5, 6, 12, 24, 24], [1] * 8 + [0], weights=weights)
    band = sh.StepHazard("decreasing").fit(data).confidence_band()
    assert holds(band, lambda t: np.where(t < 6, 0.03, 0.003))
    assert "increasing" not in sh.check_shapes(data).allowed


@pytest.mark.parametrize("n", [200, 2000, 20_000])
def test_times_kept_to_two_digits(n):
    time = [float(f"{t:.2g}") for t in np.random.default_rng(0).exponential(10, n)]
    assert len(sh.check_shapes(time).allowed) == 6


@pytest.mark.parametrize(
    "estimator",
    [sh.StepHazard("unimodal", turning_point=5.8), sh.StepHazardLSE("increasing", upper=9.9)],
)
def test_a_window_may_end_inside_a_unit_of_rounding(estimator):
    life, age = np.random.default_rng(0).exponential([[10], [15]], (2, 5000))
    with warnings.catch_warnings(record=True, action="always") as caught:
        estimator.fit(np.where(life < age, np.ceil(life), age), life < age)
    assert sh.ShapeWarning not in {warning.category for warning in caught}


def test_a_burst_in_a_fleet_is_not_lost_among_the_survivors():
    n_clear = 0
    for seed in range(15):
        rng = np.random.default_rng(seed)
        life, age = rng.exponential(2000, 20_000), rng.uniform(0, 100, 20_000)
        life[:70] = rng.uniform(50, 50.7, 70)
        data = sh.Lifetimes(np.minimum(life, age), life < age)
        if sh.check_shapes(data).pvalue["convex"] < 1e-4:
            n_clear += 1
            with pytest.warns(sh.ShapeWarning):
                sh.ConvexHazard().fit(data)
    assert n_clear >= 8


def test_the_plot_of_one_tie_spans_the_data():
    assert sh.check_shapes([3.0] * 20).plot(ax=Figure().subplots()).get_xlim() == (0, 3)


def test_early_failures_do_not_flatten_the_plot_and_late_ages_are_written_out():
    from matplotlib.figure import Figure

    ends = [0, 10, 10_000, 20_000, 30_000, 40_000]
    for counts, scale in (([200, 9, 9, 90, 300], "log"), ([0, 9, 9, 90, 300], "linear")):
        data = sh.Lifetimes.from_intervals(ends, [*ends[1:], None], weights=[*counts, 5000])
        check = sh.check_shapes(data)
        assert check.plot(ax=Figure().add_subplot()).get_yscale() == scale
        assert "0000" in check.summary()
        assert "e+" not in check.summary()
    with pytest.raises(ValueError, match="check_shapes tests a constant hazard"):
        sh.constant_hazard_test(data)
