"""Slow, direct computations that share no code with the package."""

import warnings

import cvxpy as cp
import numpy as np


def entries(data):
    return np.zeros(len(data)) if data.entry is None else data.entry


def hinges(knots, t):
    """Return (knot - t)+ and (t - knot)+, and their integrals from 0, with a row for each knot."""
    knots, t = np.asarray(knots)[:, None], np.asarray(t)[None, :]
    before, after = np.minimum(t, knots), np.maximum(t - knots, 0)
    return (knots - before, before * (knots - before / 2)), (after, after**2 / 2)


def generators(knots, t, falls_until, rises_from):
    """Return the values and the integrals at t of the constant and the allowed hinges."""
    falling, rising = (
        hinges(knots[knots <= falls_until], t)[0],
        hinges(knots[knots >= rises_from], t)[1],
    )
    return np.vstack([np.ones_like(t), falling[0], rising[0]]), np.vstack(
        [t, falling[1], rising[1]]
    )


def limits_of(shape, start, end, antimode=None):
    if antimode is not None:
        return antimode, antimode
    return {"bathtub": (end, start), "increasing": (start, start), "decreasing": (end, end)}[shape]


def dense_knots(times, extra=(), between=40):
    edges = np.unique(np.concatenate([times, extra]))
    return np.interp(
        np.arange((edges.size - 1) * between + 1) / between, np.arange(edges.size), edges
    )


def counted_failures(data, shape):
    """Return the weight of each row in the sum of log-hazards."""
    is_counted = data.event & (data.time > entries(data))
    if shape != "decreasing":
        is_counted &= data.time < data.time.max()
    return data.weights * is_counted


def likelihood_terms(data, knots, shape, antimode=None):
    """Return each generator's values at the rows, and its integral over the time at risk."""
    limits = limits_of(shape, entries(data).min(), data.time.max(), antimode)
    values, until_exit = generators(knots, data.time, *limits)
    exposure = (until_exit - generators(knots, entries(data), *limits)[1]) @ data.weights
    return values[exposure > 0], exposure[exposure > 0]


def convex_certificate(fit, data, shape, antimode=None):
    """Return the log-likelihood and the gap, from a dense grid of knots."""
    knots = dense_knots(
        data.time, [*fit.domain_, *fit.knots_, *[antimode] * (antimode is not None)]
    )
    values, exposure = likelihood_terms(data, knots, shape, antimode)
    failures = counted_failures(data, shape)
    hazard = np.where(failures > 0, fit.hazard(data.time), 1)
    spent = data.weights @ (
        fit.cumulative_hazard(data.time) - fit.cumulative_hazard(entries(data))
    )
    ratio = max((values @ (failures / hazard) / exposure).max(), 1)
    return failures @ np.log(hazard) - spent, failures.sum() * (np.log(ratio) - 1) + spent


def nelson_aalen(data, upper):
    times = np.unique(data.time[data.event & (data.time < upper)])[:, None]
    failures = ((data.time == times) & data.event) @ data.weights
    return times[:, 0], failures / (
        ((entries(data) < times) & (data.time >= times)) @ data.weights
    )


def maximise(objective, constraints=()):
    problem = cp.Problem(cp.Maximize(objective), constraints)
    with warnings.catch_warnings(action="ignore"):
        problem.solve(solver=cp.CLARABEL)
    assert problem.status.startswith("optimal")
    return problem.value


def interval_log_likelihood(data, end, hazard_at, integral_to):
    """Build the log-likelihood of interval data from the hazard and its integral."""
    left, right, weights = np.maximum(data.left, 0), data.right, data.weights
    objective = -weights @ integral_to(left)
    is_inside, is_exact = (left < right) & (right <= end), left == right
    if is_inside.any():
        within = integral_to(right[is_inside]) - integral_to(left[is_inside])
        objective += weights[is_inside] @ cp.log(1 - cp.exp(-within))
    if is_exact.any():
        objective += weights[is_exact] @ cp.log(hazard_at(left[is_exact]))
    return objective


def membership(data, extra=()):
    """Return points that stand for all places, and which of them each row holds."""
    left = np.where(
        (data.left == 0) & (data.right > 0) & (data.right < np.inf), -np.inf, data.left
    )
    ends = np.concatenate([data.left, data.right, extra])
    ends = np.unique(ends[np.isfinite(ends)])
    points = np.sort(
        np.concatenate([ends, (ends[:-1] + ends[1:]) / 2, [ends[0] - 1, ends[-1] + 1]])
    )
    is_closed = ((left == data.right) | (data.closed == "both"))[:, None]
    after_left = np.where(is_closed, points >= left[:, None], points > left[:, None])
    return points, (after_left & (points <= data.right[:, None])).astype(float)


def npmle_certificate(fit, data):
    points, holds = membership(data)
    places = np.minimum(fit.support_[:, 1], points[-1])
    probability = holds[:, np.searchsorted(points, places)] @ fit.mass_
    ratio = ((data.weights / probability) @ holds).max() / data.total_weight
    return data.weights @ np.log(probability), data.total_weight * np.log(ratio)


def curve_log_likelihood(fit, data):
    """Integrate a piecewise linear hazard row by row, under the manual's rules for the end."""
    left, end = np.maximum(data.left, 0), fit.domain_[1]
    right = np.where(data.right > end, np.inf, data.right)
    if fit.shape != "decreasing" and getattr(fit, "variant", "classical") == "classical":
        right[(left == right) & (right == end)] = np.inf
    edges = np.unique([0, *left, *right[right < np.inf], *fit.knots_])
    areas = fit.hazard(edges[:-1] + np.diff(edges) / 2) * np.diff(edges)
    logs = -np.array([areas[edges[1:] <= time].sum() for time in left])
    for row in np.flatnonzero(right < np.inf):
        within = areas[(edges[:-1] >= left[row]) & (edges[1:] <= right[row])].sum()
        logs[row] += np.log(
            fit.hazard(left[row]) if left[row] == right[row] else -np.expm1(-within)
        )
    return data.weights @ logs
