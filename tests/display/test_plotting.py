from functools import partial

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from support.estimators import every_hazard_estimator
from support.marks import allows_poor_coverage
from support.references import fit_example

import shapehaz as sh
from shapehaz._display.groups import compare_groups


@pytest.fixture
def ax():
    return Figure().subplots()


@allows_poor_coverage
@every_hazard_estimator
@pytest.mark.parametrize("kind", ["hazard", "cumulative_hazard", "survival", "cdf", "density"])
def test_line_is_the_estimate(make, kind, ax):
    fit = fit_example(make(), "gbsg")
    assert fit.plot(kind, ax=ax, label="fit") is ax
    t, values = ax.lines[0].get_data()
    assert_allclose(values, getattr(fit, kind)(t))
    assert (t[0], t[-1]) == fit.domain_
    assert ax.get_legend_handles_labels()[1] == ["fit"]


def test_empirical_curve_is_kaplan_meier(ax):
    fit_example(sh.ConvexHazard(), "gbsg").plot("survival", ax=ax)
    t, values = ax.lines[1].get_data()
    assert_allclose(values, fit_example(sh.NPMLE(), "gbsg").survival(t))


@allows_poor_coverage
@pytest.mark.parametrize(
    "estimator", [sh.ConvexHazard(), sh.StepHazard("unimodal"), sh.KernelHazard()]
)
def test_intervals_are_drawn_unless_declined(estimator, ax):
    fit = fit_example(estimator, "gbsg")
    assert not fit.plot(ax=ax, confidence_level=None, empirical=False, rates=False).collections
    assert len(fit.plot(ax=ax, empirical=False, rates=False).collections) == 1


def test_a_spike_does_not_flatten_the_curve(ax):
    fit = sh.ConvexHazard().fit(np.random.default_rng(0).random(500) ** 2)
    fit.plot(ax=ax)
    assert fit.hazard(0.5) > ax.get_ylim()[1] / 15
    assert fit.hazard(0) > 10 * ax.get_ylim()[1]
    assert ax.lines[-1].get_marker() == "^"


@allows_poor_coverage
def test_npmle_draws_boxes_and_a_band_where_valid(ax):
    fit = fit_example(sh.NPMLE(), "cosmesis").plot("cdf", ax=ax)
    boxes = fit.collections[0]
    assert_allclose(boxes.get_paths()[0].vertices[:2], [[4, 0], [5, 0]])
    for kind in ("survival", "cumulative_hazard"):
        assert (
            len(fit_example(sh.NPMLE(), "baboon").plot(kind, ax=Figure().subplots()).collections)
            == 2
        )


def test_profile_shows_the_bisection(ax):
    fit = fit_example(sh.ConvexHazard(method="grid"), "aircraft")
    curve, tried = fit.plot_profile([100, 400], ax=ax).lines
    assert_allclose(curve.get_ydata(), fit.profile([100, 400]))
    assert_allclose(tried.get_xydata(), fit.bisection_trace_)


def test_rates_are_failures_over_exposure(ax):
    data = sh.datasets.load("aircraft")
    sh.ConvexHazard().fit(data).plot(ax=ax, rates=True, confidence_level=None, empirical=False)
    (start, rate), (end, _) = np.transpose(ax.collections[0].get_segments(), (1, 2, 0))
    failures = ((data.time > start[:, None]) & (data.time <= end[:, None])).sum(axis=1)
    exposure = (np.clip(data.time, start[:, None], end[:, None]) - start[:, None]).sum(axis=1)
    assert_allclose(rate, failures / exposure)
    assert failures.sum() == len(data)


@allows_poor_coverage
def test_rates_of_grouped_data_are_drawn_by_default_only_for_the_adaptive_hazard(ax):
    weights = -1e4 * np.diff(0.8 ** np.arange(7), append=0)
    data = sh.Lifetimes.from_intervals(range(7), [*range(1, 7), None], weights=weights)
    assert len(sh.ConvexHazard().fit(data).plot(ax=ax).lines) == 1
    points = sh.AdaptiveHazard().fit(data).plot(ax=ax).lines[-1]
    assert_allclose(points.get_xydata(), [(t + 0.5, -np.log(0.8)) for t in range(6)])


@pytest.mark.parametrize("name", ["cosmesis", "channing", "turbine"])
def test_npmle_draws_pointwise_limits_where_there_is_no_band(name, ax):
    fit = fit_example(sh.NPMLE(), name)
    t, drawn = fit.plot("cdf", ax=ax).collections[-1].get_paths()[0].vertices.T
    middle = np.sort(t)[t.size // 2]
    for limit in fit.confidence_interval(middle):
        assert np.abs(drawn[t == middle] - limit).min() < 1e-9


def test_many_groups_look_different_and_their_legend_stays_in_the_image():
    rng = np.random.default_rng(0)
    fits = {f"Plant number {i}": sh.NPMLE().fit(rng.weibull(2, 9)) for i in range(25)}

    def draw(fit, ax, is_whole, **options):
        fit.plot(ax=ax, confidence_level=None, **options)

    figure = compare_groups({name: partial(draw, fit) for name, fit in fits.items()}, "time")
    figure.draw_without_rendering()
    overlay, *panels = figure.axes
    assert len({to_hex(line.get_color()) for line in overlay.lines}) == 25
    assert [panel.get_title() for panel in panels] == list(fits)
    corners = overlay.get_legend().get_window_extent().corners()
    assert all(figure.bbox.contains(*corner) for corner in corners)
