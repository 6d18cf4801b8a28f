"""Where likelihood-ratio intervals cover less often than they claim. Each doubt is a message."""

import numpy as np

from ..._data.design import Design
from ..._util.typing import Floats
from ..solver.likelihood import Likelihood
from ..solver.newton import Point

# Failures.
_FEWEST, _FEWEST_IF_FIXED, _FEWEST_A_COEFFICIENT = 3, 15, 8
_HARMLESS_BIAS = 0.5  # standard errors, at which a 95% interval covers 92%


def few_failures(likelihood: Likelihood, is_count_fixed: bool, n_coefficients: int = 0) -> str:
    """The spread of a few failures is too small on average, unless their count is informative.

    It is not if most subjects fail, or if the study ends at a failure.
    """
    count, fewest = likelihood.n_failures, _FEWEST_IF_FIXED if is_count_fixed else _FEWEST
    if not likelihood.law.has_shape or count >= fewest + _FEWEST_A_COEFFICIENT * n_coefficients:
        return ""
    return (
        f"With only {count:g} failure{'s' * (count != 1)}, 95% intervals may cover the truth "
        "only about 90% of the time, and a 5% test may reject 10% of the time. Ask for a higher "
        "confidence level."
    )


def hidden_rounding(
    likelihood: Likelihood, optimum: Point, times: Floats, counts: Floats, x: Design | None = None
) -> str:
    """Ask how far the optimum would move, if failures on a grid had been rounded up to it.

    So many failed at each of the `times`, which are in order.
    """
    gaps = np.diff(times)
    if not gaps.any() or (gaps.all() and counts.max() < 2):
        return ""
    step = float(gaps[gaps > 0].min())
    if np.abs(times / step - np.rint(times / step)).max() > 1e-6:
        return ""
    change = Likelihood(likelihood.law, likelihood.clock, likelihood.n_failures)
    earlier = np.maximum(times - step, likelihood.clock.origin)
    change.add_points(times, -counts, -counts, x)
    change.add_points(earlier, np.zeros(times.size), counts, x)
    change.add_spans(earlier, times, counts, x)
    free = slice(likelihood.n_held, None)
    push = change.at(optimum.theta).gradient[free]
    errors = abs(float(push @ np.linalg.solve(-optimum.hessian[free, free], push))) ** 0.5
    if errors < _HARMLESS_BIAS:
        return ""
    return (
        f"The failures all lie on multiples of {step:.6g}, and are taken as exact. If they were "
        f"rounded up or down, the fit is off by about {errors:.1f} standard errors, and its "
        "intervals and test miss too often. In that case say how with Lifetimes.rounded."
    )
