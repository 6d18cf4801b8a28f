import pickle

import numpy as np
import pytest
from hypothesis import given
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import linprog
from support import samples
from support.estimators import every_hazard_estimator
from support.marks import allows_poor_coverage
from support.samples import quick, tied_rows

import shapehaz as sh
from shapehaz._core.bounds import may_rule_out
from shapehaz._data.hazard_table import hazard_table
from shapehaz._inference.shapes import family
from shapehaz._inference.shapes.blocks import blocks_of
from shapehaz._inference.shapes.bounds import Bounds
from shapehaz._inference.shapes.groups import Groups

FIELD = {"time": [2, 4, 6, 7, 30], "event": [1, 1, 1, 0, 0], "weights": [5, 30, 65, 880, 20]}


def draw(hazard, n, seed=0, end=3):
    t = np.linspace(0, end, 3001)
    cumulative = np.append(0, np.cumsum(hazard(t[1:] - end / 6000) * np.diff(t)))
    time = np.interp(np.random.default_rng(seed).exponential(size=n), cumulative, t)
    return sh.Lifetimes(time, time < end)


def bathtub(t):
    return 0.2 + (t - 1.2) ** 2


def peaked(t):
    return 0.2 + np.exp(-4 * (t - 1) ** 2)


@pytest.mark.parametrize("count", [5, 50, 700])
def test_thresholds_against_fresh_spacings(count):
    starts, ends = family.block_ranks(count)
    sums = np.cumsum(np.random.default_rng(0).exponential(size=(2000, count + 1)), axis=1)
    lengths = ends - starts
    deviations = family.deviation(sums[:, ends] - sums[:, starts], lengths)
    worst = (np.abs(deviations) - family.allowance(lengths, count)).max(axis=1)
    for level in (0.5, 0.95):
        bound = family.threshold(count, level)
        assert np.mean(worst <= bound) == pytest.approx(
            level, abs=3.5 * np.sqrt(level * (1 - level) / 2000)
        )
        assert family.tail_probability(count, bound) == pytest.approx(1 - level)


def test_bounds_by_hand():
    # Two failures and the end make three spacings, with the exposures 3, 2 and 2.
    bounds = Bounds(blocks_of(Groups.of(hazard_table(sh.Lifetimes([1, 2, 4], [1, 1, 0])))), 1)
    found = dict(
        zip(zip(bounds.high.start, bounds.high.end, strict=True), bounds.high.bounds, strict=True)
    )
    for (start, end), exposure in {(0, 1): 3, (2, 3): 2, (1, 3): 4, (0, 3): 7}.items():
        deviation = 1 + np.sqrt(2 * np.log(np.e * 3 / (end - start)))
        exact = stats.gamma.ppf(stats.norm.cdf(deviation), end - start) / exposure
        assert found[start, end] == pytest.approx(exact, rel=0.03)
    assert bounds.low.end.max() == 2  # nothing bounds the last stretch from below


@pytest.mark.parametrize(
    ("estimator", "hazard"),
    [
        (sh.StepHazard("increasing"), np.sqrt),
        (sh.StepHazard("decreasing"), lambda t: 1 / (1 + t)),
        (sh.ConvexHazard(), bathtub),
    ],
)
def test_band_holds_every_hazard_that_meets_the_bounds(estimator, hazard):
    """Push a hazard that is linear between the blocks' times as far as a linear program can."""
    data = draw(hazard, 60)
    band, blocks = (
        estimator.fit(data).confidence_band(),
        blocks_of(Groups.of(hazard_table(data))),
    )
    bounds, time = Bounds(blocks, family.threshold(blocks.spacings, 0.95)), blocks.time
    exposure = np.diff(np.minimum(data.time[:, None], time).sum(axis=0))
    steps = (np.eye(time.size)[1:] + np.eye(time.size)[:-1]) / 2
    rows = []
    for sign, side in ((1, bounds.high), (-1, bounds.low)):
        inside = (np.arange(exposure.size) >= side.start[:, None]) & (
            np.arange(exposure.size) < side.end[:, None]
        )
        rows.append(sign * (inside * exposure) @ steps / (inside @ exposure)[:, None])
    slopes = np.diff(np.eye(time.size), axis=0) / np.diff(time)[:, None]
    shape = {"increasing": -slopes, "decreasing": slopes, "bathtub": -np.diff(slopes, axis=0)}[
        estimator.shape
    ]
    limits = np.concatenate([bounds.high.bounds, bounds.low.bounds, np.zeros(len(shape))])
    for step in (10, 25, 40):
        least, greatest = (
            sign * linprog(sign * steps[step], np.vstack([*rows, shape]), limits).fun
            for sign in (1, -1)
        )
        assert band.low[step] <= least + 1e-9
        assert greatest <= band.high[step] + 1e-9 < 2 * greatest


@pytest.mark.parametrize(
    ("hazard", "allowed", "story"),
    [
        (np.ones_like, "constant increasing decreasing unimodal bathtub convex", "no stretch"),
        (np.sqrt, "increasing unimodal bathtub", "surely rises between"),
        (lambda t: np.exp(-t), "decreasing unimodal bathtub convex", "surely falls between"),
        (bathtub, "bathtub convex", "and rises between"),
        (peaked, "unimodal", "and falls between"),
        (lambda t: 0.5 + 0.4 * np.sin(5 * t), "", "None of these shapes fits"),
    ],
)
def test_shapes_and_stretches(hazard, allowed, story):
    check = pickle.loads(pickle.dumps(sh.check_shapes(draw(hazard, 20_000))))
    assert check.allowed == tuple(allowed.split())
    assert story in " ".join(check.summary().split())
    assert ("not a proved one" in " ".join(check.summary().split())) == bool(allowed)
    for sign, stretches in ((1, check.rises), (-1, check.falls)):
        assert stretches.shape[1] == 2
        assert all((sign * np.diff(hazard(np.linspace(*row)))).max() > 0 for row in stretches)
    assert len(check.plot(ax=Figure().subplots()).patches) == len(check.rises) + len(check.falls)


def test_pvalue_is_the_level_at_which_a_shape_goes():
    data = sh.datasets.load("gbsg")
    p = sh.check_shapes(data).pvalue["increasing"]
    strict, lax = (sh.check_shapes(data, confidence_level=1 - p * k) for k in (0.99, 1.01))
    assert "increasing" in strict.allowed
    assert "increasing" not in lax.allowed
    assert (len(strict.falls), len(lax.falls)) == (0, 1)


@quick
@given(rows=tied_rows())
def test_weights_order_and_unit_change_nothing(rows):
    time, event, weights = rows
    check = sh.check_shapes(time, event, weights=5 * weights)
    other = sh.check_shapes(*(np.repeat(x, 5 * weights)[::-1] for x in (time / 10, event)))
    assert other.pvalue == pytest.approx(check.pvalue, rel=1e-3)
    assert (
        check.pvalue["constant"]
        <= check.pvalue["increasing"] * 1.001
        <= check.pvalue["bathtub"] * 1.003
    )


@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")
def test_hard_samples():
    for seed in range(150):
        data = samples.right_censored(seed, 500)
        data = sh.Lifetimes(data.time, data.event, entry=data.entry, weights=np.ceil(data.weights))
        assert all(0 < p <= 1 for p in sh.check_shapes(data).pvalue.values()), seed
        for estimator in (sh.ConvexHazard(), sh.StepHazard("unimodal")):
            band = estimator.fit(data).confidence_band()
            assert np.all((band.low >= 0) & (band.low <= band.high)), seed


@pytest.mark.parametrize("rounding", [np.asarray, np.ceil, np.floor, np.round, "grouped"])
@pytest.mark.parametrize("n", [10, 5000])
@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")
def test_a_flat_hazard_is_held(rounding, n):
    rng, held = np.random.default_rng(0), []
    for _ in range(100):
        life, limit = rng.exponential(5, n), rng.uniform(2, 30, n)
        if rounding == "grouped":
            time, failed = np.minimum(np.ceil(life), np.ceil(limit)), life <= np.ceil(limit)
            data = sh.Lifetimes.rounded(time, failed, direction="up")
        else:
            data = sh.Lifetimes(rounding(np.minimum(life, limit)), life <= limit)
        band = sh.StepHazard("increasing").fit(data).confidence_band()
        held.append(
            [band.low.max() <= 0.2 <= band.high.min(), len(sh.check_shapes(data).allowed) == 6]
        )
    assert np.mean(held, axis=0).min() >= 0.92


@pytest.mark.parametrize(
    ("estimator", "hazard", "turn"),
    [
        (sh.StepHazard("bathtub"), bathtub, 1.2),
        (sh.ConvexHazard(), bathtub, 1.2),
        (sh.StepHazard("unimodal"), peaked, 1),
    ],
)
def test_turning_point_and_band(estimator, hazard, turn):
    fit, t = estimator.fit(draw(hazard, 50_000)), np.linspace(0, 3, 500)
    low, high = fit.turning_point_interval()
    assert turn - 0.7 < low < turn < high < turn + 0.7
    band = fit.confidence_band()
    assert np.all((band(t).low <= hazard(t)) & (hazard(t) <= band(t).high))
    assert_allclose(band(0.4), hazard(0.4), rtol=0.4)
    assert np.isnan(band([-1, 4, np.nan])).all()
    assert len(fit.plot(ax=Figure().subplots(), band=band, empirical=False).collections) == 1


def test_refusals():
    cosmesis = sh.datasets.load("cosmesis")
    for use in (
        lambda: sh.check_shapes(cosmesis),
        sh.ConvexHazard().fit(cosmesis).confidence_band,
    ):
        with pytest.raises(ValueError, match=r"do not overlap.*AdaptiveHazard"):
            use()
    with pytest.raises(ValueError, match=r"whole numbers.*AdaptiveHazard"):
        sh.check_shapes([1, 2], weights=[1, 0.5])
    with pytest.raises(ValueError, match="increasing has no turning point"):
        sh.ConvexHazard("increasing").fit([1, 2]).turning_point_interval()


@allows_poor_coverage
def test_a_fleet_that_stops_failing_contradicts_the_default_model():
    message = r"rule out the shape 'convex'.*at least .* from 4 to 6.*Allowed shapes: unimodal\."
    with pytest.warns(sh.ShapeWarning, match=message) as caught:
        fit = sh.ConvexHazard().fit(**FIELD)
    assert caught.pop(sh.ShapeWarning).filename == __file__
    assert {10, 11} <= {line.get_marker() for line in fit.plot(ax=Figure().subplots()).lines}
    with pytest.warns(sh.ShapeWarning, match="assumes it means nothing"):
        fit.confidence_band()


@every_hazard_estimator
def test_every_shaped_fit_warns_of_waves_and_not_of_a_flat_hazard(make):
    make().fit(draw(np.ones_like, 3000))
    if make().shape is not None:
        with pytest.warns(sh.ShapeWarning, match="Allowed shapes: none"):
            make().fit(draw(lambda t: 0.5 + 0.4 * np.sin(5 * t), 3000))


def test_warning_keeps_to_the_window_and_to_a_given_turning_point():
    data = draw(peaked, 5000)
    sh.KernelHazard(upper=1).fit(data)
    sh.StepHazard("unimodal", turning_point=1).fit(data)
    with pytest.warns(sh.ShapeWarning, match="'increasing' from 0 to 2.5"):
        sh.StepHazard("unimodal", turning_point=2.5).fit(data)
    with pytest.warns(sh.ShapeWarning, match="'increasing'"):
        sh.StepHazard("increasing").fit(sh.datasets.load("angina"))


@pytest.mark.parametrize("size", [20_000, 200_003])
def test_a_vast_sample_of_a_linear_hazard_passes_the_screen(size):
    edges = np.linspace(0, 3, size + 1)
    survivors = 1e9 * np.exp(-(edges**2))
    at_risk = (survivors[1:] + survivors[:-1]) / 2
    failures = -np.diff(survivors)
    assert not may_rule_out(edges, failures, at_risk, ("convex",))
    failures[size // 5 : 3 * size // 10] *= 1.01
    assert may_rule_out(edges, failures, at_risk, ("convex",))


@pytest.mark.parametrize(("name", "is_said"), [("aircraft", True), ("gbsg", False)])
def test_summary_says_that_a_trend_test_has_more_power_where_a_constant_is_allowed(name, is_said):
    words = " ".join(sh.check_shapes(sh.datasets.load(name)).summary().split())
    assert ("aimed at a steady trend" in words) == is_said
