import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression
from scipy.special import xlogy
from support.marks import allows_poor_coverage
from support.references import by_data_and_shape, fit_example
from support.samples import quick, tied_rows

import shapehaz as sh


def cells(time, event, weights):
    ends = np.unique(time)
    exposure = np.diff(ends, prepend=0) * ((time >= ends[:, None]) @ weights)
    return ends, ((time == ends[:, None]) & event) @ weights, exposure


def monotone(failures, exposure, increasing):
    if not failures.size:
        return 0
    hazard = isotonic_regression(failures / exposure, weights=exposure, increasing=increasing).x
    return xlogy(failures, hazard).sum() - failures.sum()


def split_at(failures, exposure, split, rises_first):
    return monotone(failures[:split], exposure[:split], rises_first) + monotone(
        failures[split:], exposure[split:], not rises_first
    )


@pytest.mark.parametrize(("name", "shape", "expected"), by_data_and_shape("step"))
def test_reference_values(name, shape, expected):
    assert fit_example(sh.StepHazard(shape), name).log_likelihood_ == pytest.approx(
        expected, abs=1e-6
    )


@allows_poor_coverage
@pytest.mark.parametrize("shape", ["unimodal", "bathtub"])
@quick
@given(rows=tied_rows())
def test_turning_point_is_the_best_of_all_splits(shape, rows):
    ends, failures, exposure = cells(*rows)
    scores = [
        split_at(failures, exposure, split, shape == "unimodal") for split in range(ends.size + 1)
    ]
    data = sh.Lifetimes(rows[0], rows[1], weights=rows[2])
    fit = sh.StepHazard(shape).fit(data)
    assert fit.log_likelihood_ == pytest.approx(max(scores))
    again = sh.StepHazard(shape, turning_point=fit.turning_point_).fit(data)
    assert_allclose(again.hazard(ends), fit.hazard(ends))
    assert sh.StepHazard(shape, turning_point=ends[0]).fit(data).log_likelihood_ == pytest.approx(
        scores[1]
    )


@allows_poor_coverage
@quick
@given(rows=tied_rows())
def test_classical_bathtub_is_the_best_of_all_empty_cells(rows):
    ends, failures, exposure = cells(*rows)
    best = max(
        monotone(failures[:empty], exposure[:empty], False)
        + monotone(failures[empty:-1], exposure[empty + 1 :], True)
        for empty in range(ends.size)
    )
    data = sh.Lifetimes(rows[0], rows[1] & (rows[0] < ends[-1]), weights=rows[2])
    fit = sh.StepHazard("bathtub", variant="classical").fit(rows[0], rows[1], weights=rows[2])
    assert fit.log_likelihood_ == pytest.approx(best) == fit.score(data)


@pytest.mark.parametrize("shape", ["unimodal", "bathtub"])
@quick
@given(rows=tied_rows(min_size=2))
def test_leave_one_out_by_refitting(shape, rows):
    time, event = np.repeat(rows[0], rows[2] // 3 + 1), np.repeat(rows[1], rows[2] // 3 + 1)
    event[0], scores = True, {}
    for row in np.flatnonzero(event):
        ends, failures, exposure = cells(
            np.delete(time, row), np.delete(event, row), np.ones(time.size - 1)
        )
        scores[time[row]] = split_at(
            failures, exposure, np.sum(ends <= time[row]), shape == "unimodal"
        )
    fit = sh.StepHazard(shape, turning_point="leave-one-out").fit(time, event)
    assert scores[fit.turning_point_] == pytest.approx(max(scores.values()))


def test_hand_worked_variants():
    data = sh.Lifetimes([2, 4, 4, 9], [1, 1, 1, 0])
    fit = sh.StepHazard("decreasing").fit(data)
    assert_array_equal(fit.knots_, [4])
    assert_allclose(fit.hazard([0, 4, 4.1, 9]), [3 / 14, 3 / 14, 0, 0])
    classical = sh.StepHazard("increasing", variant="classical").fit(data)
    assert_allclose(classical.hazard([1.9, 2, 4, 9]), [0, 1 / 6, 2 / 5, 2 / 5])


def test_classical_failure_before_a_gap_takes_the_next_exposure():
    with pytest.warns(sh.DataWarning):
        fit = sh.StepHazard("increasing", variant="classical").fit([2, 5], [1, 0], entry=[0, 3])
    assert_allclose(fit.hazard([1, 2, 4]), [0, 1 / 2, 1 / 2])


def test_no_peak_rests_on_rounding_error():
    fit = sh.StepHazard("unimodal").fit([0.1, 0.3, 0.1 + 0.2, 0.7, 1])
    assert_allclose(fit.hazard([0.1, 0.3, 1]), [4 / 2.1, 4 / 2.1, 1 / 0.3])
