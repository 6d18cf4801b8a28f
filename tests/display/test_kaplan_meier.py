"""The plot of a Kaplan-Meier curve, as a journal wants it."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import shapehaz as sh

TIME, EVENT = [1, 2, 3, 4, 6, 8], [1, 0, 1, 0, 1, 0]


def rows_under(ax):
    rows = {}
    for text in (text for table in ax.artists if table.get_visible() for text in table.texts()):
        rows.setdefault(round(text.get_transform().transform((0, 0))[1]), []).append(text)
    return [[text.get_text() for text in row] for row in rows.values()]


def test_marks_lie_on_the_curve_which_ends_with_the_data():
    ax = sh.NPMLE().fit(TIME, EVENT).plot(ax=Figure().subplots(), confidence_level=None)
    curve, marks = ax.lines
    assert_allclose(marks.get_xydata(), [(2, 5 / 6), (4, 5 / 8), (8, 5 / 16)])
    assert_allclose(curve.get_xydata()[-1], (8, 5 / 16))
    assert not ax.collections[0].get_paths()


def test_numbers_at_risk_follow_the_ticks_and_the_labels():
    ax = Figure().subplots()
    sh.NPMLE().fit(TIME, EVENT).plot(ax=ax, label="$old^", pointwise=True)
    late = sh.NPMLE().fit([5, 7], entry=[0, 3], weights=[1000, 3])
    late.plot(ax=ax, label="new", confidence_level=None)
    ax.set_xticks([0, 2, 4, 6])
    assert rows_under(ax) == [
        ["Number at risk"],
        ["$old^"],
        ["6", "5", "3", "2"],
        ["new"],
        ["1,000", "1,000", "1,003", "3"],
    ]


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_the_table_stays_inside_the_figure_and_under_the_label(layout):
    figure = Figure(layout=layout)
    ax = figure.subplots()
    for name in "abc":
        sh.NPMLE().fit(TIME, EVENT).plot(ax=ax, label=name, confidence_level=None)
    figure.draw_without_rendering()
    box = ax.artists[0].get_window_extent()
    assert 0 <= box.y0 < box.y1 < ax.xaxis.label.get_window_extent().y0


def test_what_can_be_declined_and_what_has_no_table():
    fit, ax = sh.NPMLE().fit(TIME, EVENT), Figure().subplots()
    fit.plot(ax=ax, marks=False, at_risk=False, confidence_level=None)
    sh.NPMLE().fit(sh.datasets.load("cosmesis")).plot(ax=ax, confidence_level=None)
    assert (len(ax.lines), rows_under(ax)) == (2, [])
    for _ in range(7):
        fit.plot(ax=ax, confidence_level=None)
    assert rows_under(ax) == []


def test_pointwise_intervals_are_the_fits():
    fit = sh.NPMLE().fit(TIME, EVENT)
    ax = fit.plot(ax=Figure().subplots(), pointwise=True)
    t, drawn = ax.collections[-1].get_paths()[0].vertices.T
    for end in fit.survival_interval(3):
        assert np.abs(drawn[t == 3] - end).min() < 1e-9
