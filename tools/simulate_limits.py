"""Simulate the limit laws and the constant that have no closed form.

Run ``python tools/simulate_limits.py NAME``. The tables are written into the package.
"""

import argparse
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed, parallel_config
from scipy.special import expit

from shapehaz._convex.inference import ConvexProfile, ProfileAtTime
from shapehaz._core.cone import FreeKnotCone, LeastSquares, reduce_support
from shapehaz._core.isotonic import isotonic
from shapehaz._inference.resampling import resample
from shapehaz._inference.shapes import family
from shapehaz._solvers.cone_problems import LikelihoodProblem

TABLES = Path(__file__).parents[1] / "shapehaz" / "distributions"
# Even on the scale of log odds, up to where about a hundred draws in a million lie. Lower
# quantiles would show the grid's step rather than the law.
PROBABILITIES = expit(np.linspace(-4, 9, 53))


def sum_of_squared_slopes(increments, widths, low=-np.inf, high=np.inf):
    _, totals, weights = isotonic(increments, widths, True)
    return np.clip(totals / weights, low, high) ** 2 @ weights


def banerjee_wellner(rng, step=1e-3, reach=4):
    """Draw the integral of g**2 - g0**2, for the slopes of the minorants of W(z) + z**2."""
    half = round(reach / step)
    widths = np.full(2 * half, step)
    middles = (np.arange(-half, half) + 0.5) * step
    increments = 2 * middles * step + rng.normal(0, np.sqrt(step), 2 * half)
    return max(
        sum_of_squared_slopes(increments, widths)
        - sum_of_squared_slopes(increments[:half], widths[:half], high=0)
        - sum_of_squared_slopes(increments[half:], widths[half:], low=0),
        0,
    )


def convex_pivot(rng, step=2e-3, reach=4, level=200):
    """Draw sqrt(v - u) |f(0)| for the convex fit f to 12 t**2 in white noise, linear on [u, v].

    The kernel fits non-negative functions on positive times, so both axes are shifted.
    """
    count = round(2 * reach / step)
    times = (np.arange(count) + 0.5) * step
    jumps = (level + 12 * (times - reach) ** 2) * step + rng.normal(0, np.sqrt(step), count)
    edges = np.concatenate([[0], times, [2 * reach]])
    cone = FreeKnotCone(0, 2 * reach, 2 * reach, 0)
    reduce_support(cone, LeastSquares(edges, np.append(np.maximum(jumps, 0), 0)), 1e-12, 100)
    knots, values = cone.kinks()
    piece = np.searchsorted(knots, reach)
    return np.sqrt(knots[piece] - knots[piece - 1]) * abs(np.interp(reach, knots, values) - level)


def convex_ratio(rng: np.random.Generator, count: int = 300) -> float:
    """Draw twice the log likelihood ratio for the true value of a straight hazard.

    The ratio is largest where the hazard is straight, as the constraint then binds on one side
    only. Failures come at a unit rate, and t is anywhere in the window.
    """
    edges = np.append(0, np.cumsum(rng.standard_exponential(count + 1)))
    problem = LikelihoodProblem(
        edges, np.append(np.ones(count), 0), 1.0, np.ones(count + 1), count
    )
    site = ProfileAtTime(ConvexProfile(problem, None), rng.uniform(0, edges[-1]))
    sign = 1 if site.fitted < 1 else -1
    cone, strength, too_weak, too_strong, ratio = site.warm_cone(), 4.0, 0.0, np.inf, 0.0
    for _ in range(40):
        value, deviance, slope = site.refit(cone, sign * strength, 1e-3)
        shortfall = sign * (1 - value)
        ratio = max(ratio, deviance + slope * shortfall)  # every tangent lies below the profile
        if abs(shortfall) < 0.02 * abs(1 - site.fitted):
            break
        too_weak, too_strong = (strength, too_strong) if shortfall > 0 else (too_weak, strength)
        strength *= min(abs(1 - site.fitted) / max(abs(value - site.fitted), 1e-9), 10)
        if not too_weak < strength < too_strong:
            strength = (too_weak + too_strong) / 2
    return ratio


PENALTIES = np.linspace(0.3, 1.3, 21)


def penalty_errors(rng, step=2e-3, reach=12):
    """Draw the squared limit error min(t / 2 + (c + W(t)) / t) at the boundary, for each c."""
    t = np.arange(1, round(reach / step) + 1) * step
    # The shift corrects for the minimum of a random walk lying above that of its limit.
    path = np.cumsum(rng.normal(0, np.sqrt(step), t.size)) + t**2 / 2 - 0.5826 * np.sqrt(step)
    return ((PENALTIES[:, None] + path) / t).min(axis=1) ** 2


def write_table(name, statistic, n_draws, seed):
    with parallel_config("loky"):
        draws = resample(statistic, n_draws, seed, -1, False)
    np.savetxt(
        TABLES / f"{name}.csv",
        np.column_stack([PROBABILITIES, np.quantile(draws, PROBABILITIES)]),
        fmt="%.10g",
        delimiter=",",
        header=f"probability,quantile from {n_draws:,} draws by tools/simulate_limits.py",
    )
    print(name, np.quantile(draws, [0.5, 0.9, 0.95, 0.99]))


SPACINGS = (
    1,
    2,
    3,
    4,
    6,
    9,
    14,
    22,
    35,
    60,
    100,
    200,
    400,
    10**3,
    3000,
    *(10**k for k in (4, 5, 6, 9, 15)),
)


def worst_block_quantiles(count: int, n_draws: int = 40_000) -> list[float]:
    """Draw the most by which a block of `count` exponential spacings exceeds its allowance."""
    starts, ends = family.block_ranks(count)
    ranks, order = np.union1d(starts, ends), np.argsort(ends - starts)
    first, last = ranks.searchsorted([starts[order], ends[order]])
    lengths, runs = np.unique((ends - starts)[order].astype(float), return_index=True)
    rng, steps, worst = np.random.default_rng([5, count]), np.diff(ranks, prepend=0), []
    for _ in range(n_draws):
        # Less their means, which keeps short blocks accurate however many spacings come before.
        running = np.cumsum(rng.standard_gamma(steps) - steps)
        excess = running.take(last) - running.take(first)
        extremes = lengths + [pick.reduceat(excess, runs) for pick in (np.minimum, np.maximum)]
        deviations = np.abs(family.deviation(extremes, lengths))
        worst.append((deviations - family.allowance(lengths, count)).max())
    return [count, *np.quantile(worst, 1 - family.TAILS)]


def write_worst_blocks() -> None:
    np.savetxt(
        TABLES.parent / "_inference" / "shapes" / "worst_block.csv",
        Parallel(-1)(delayed(worst_block_quantiles)(count) for count in SPACINGS[::-1])[::-1],
        fmt="%.4g",
        delimiter=",",
        header="spacings, and quantiles at family.TAILS from 40,000 draws "
        "by tools/simulate_limits.py",
    )


def print_penalty_constant():
    errors = resample(penalty_errors, 200_000, 3, -1, False).mean(axis=0)
    near = np.argsort(errors)[:7]
    parabola = np.polynomial.Polynomial.fit(PENALTIES[near], errors[near], 2)
    print(f"best constant {parabola.deriv().roots()[0]:.3f}, mean square {errors.min():.3f}")


if __name__ == "__main__":
    jobs = {
        "banerjee_wellner": lambda: write_table("banerjee_wellner", banerjee_wellner, 10**6, 1),
        "convex_pivot": lambda: write_table("convex_pivot", convex_pivot, 200_000, 2),
        "convex_ratio": lambda: write_table("convex_ratio", convex_ratio, 200_000, 4),
        "worst_block": write_worst_blocks,
        "penalty": print_penalty_constant,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=jobs)
    jobs[parser.parse_args().name]()
