"""The fits that Jankowski and Wellner draw in their report (2008) and their article (2009)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import shapehaz as sh
from shapehaz._util.typing import Floats
from shapehaz.distributions import haupt_schaebe

from ..report import subplots
from ..suite.workloads import bathtub
from .cells import Table
from .simulation import quietly

_TRUE = {"color": "black", "linewidth": 2, "label": "truth"}
_EMPIRICAL = {"color": "0.65", "linewidth": 2.5, "where": "post"}


def _nelson_aalen(ax: Any, time: Floats, label: str | None = "Nelson-Aalen") -> None:
    ages, counts = np.unique(time, return_counts=True)
    jumps = counts / counts[::-1].cumsum()[::-1]
    ax.step([0, *ages], [0, *jumps.cumsum()], label=label, **_EMPIRICAL)


def _empirical_survival(ax: Any, time: Floats) -> None:
    ax.step([0, *np.sort(time)], np.linspace(1, 0, time.size + 1), **_EMPIRICAL)


def _curve(ax: Any, fit: Any, query: str, **style: Any) -> None:
    t = np.linspace(fit.domain_[0], fit.domain_[1], 2000)
    ax.plot(t, getattr(fit, query)(t), **style)


def _rug(ax: Any, time: Floats) -> None:
    ax.plot(time, 0 * time, "|", color="black", markeredgewidth=0.5)


def mixture() -> Any:
    """The report gives no formulas for this sketch, so the three hazards are our own."""
    figure, ax = subplots(size=(6, 3.3))
    t = np.linspace(0.02, 1, 300)
    parts = {"early failures": 0.3 / t**0.6, "constant": 0.5 + 0 * t, "wear-out": 3 * t**5}
    for (label, hazard), style in zip(parts.items(), (":", "-", "--"), strict=True):
        ax.plot(t, hazard, style, label=label)
    ax.plot(t, sum(parts.values()), color="black", linewidth=2, label="their sum")
    ax.set(xlabel="age", ylabel="hazard", xlim=(0, 1), ylim=(0, None))
    ax.legend()
    return figure


def _over_the_truth(estimators: dict[str, Any]) -> Any:
    """Draw the hazard of each fit, and the cumulative hazard of the first."""
    data, t = sh.Lifetimes(*bathtub(100, 0)), np.linspace(0.001, 0.995, 500)
    figure, (left, right) = subplots(1, 2, (9, 3.6))
    left.plot(t, haupt_schaebe.hazard(t, 0), **_TRUE)
    _nelson_aalen(right, data.time)
    right.plot(t, -haupt_schaebe.logsf(t, 0), **_TRUE)
    for place, (label, estimator) in enumerate(estimators.items()):
        with quietly():
            fit = estimator.fit(data)
        _curve(left, fit, "hazard", label=label)
        if place == 0:
            _curve(right, fit, "cumulative_hazard", label=label)
    _rug(left, data.time)
    left.set(xlabel="time", ylabel="hazard", ylim=(0, 20))
    right.set(xlabel="time", ylabel="cumulative hazard")
    left.legend(loc="upper center")
    right.legend()
    return figure


def simulated() -> Any:
    return _over_the_truth(
        {
            "convex MLE": sh.ConvexHazard(),
            "least squares, up to 0.8": sh.ConvexHazardLSE(upper=0.8),
            "U-shaped MLE": sh.StepHazard("bathtub"),
        }
    )


def wrong_antimode() -> Any:
    return _over_the_truth({"convex MLE, antimode 0.8": sh.ConvexHazard(antimode=0.8)})


def aircraft() -> Any:
    data = sh.datasets.load("aircraft")
    fits: dict[str, tuple[Any, str]] = {
        "convex MLE": (sh.ConvexHazard(), "-"),
        "convex decreasing MLE": (sh.ConvexHazard("decreasing"), "--"),
        "least squares, up to 300": (sh.ConvexHazardLSE(upper=300), "-."),
        "exponential": (sh.ParametricHazard("exponential"), ":"),
    }
    figure, axes = subplots(1, 3, (11, 3.6))
    _rug(axes[0], data.time)
    _nelson_aalen(axes[1], data.time)
    _empirical_survival(axes[2], data.time)
    for label, (estimator, style) in fits.items():
        fit = estimator.fit(data)
        for ax, query in zip(axes, ("hazard", "cumulative_hazard", "survival"), strict=True):
            _curve(ax, fit, query, linestyle=style, label=label)
            ax.set(xlabel="hours", ylabel=query.replace("_", " "))
    axes[0].set(ylim=(0, 0.025))
    axes[2].legend()
    return figure


def aircraft_resampled() -> Any:
    data, rng = sh.datasets.load("aircraft"), np.random.default_rng(0)
    n, falling = len(data), sh.ConvexHazard("decreasing").fit(data)
    sources: dict[str, Callable[[], Any]] = {
        "Exponential samples": lambda: rng.exponential(data.time.mean(), n),
        "Samples from the decreasing fit": lambda: falling.sample(n, rng=rng, extrapolate=True),
        "Bootstrap samples": lambda: rng.choice(data.time, n),
    }
    figure, axes = subplots(1, 3, (11, 3.6), sharey=True)
    for ax, (title, draw) in zip(axes, sources.items(), strict=True):
        with quietly():
            for _ in range(25):
                _curve(ax, sh.ConvexHazard().fit(draw()), "hazard", color="0.7", linewidth=0.7)
        _curve(ax, sh.ConvexHazard().fit(data), "hazard", linewidth=2)
        ax.set(title=title, xlabel="hours", xlim=(0, data.time.max()))
    axes[0].set(ylim=(0, 0.025), ylabel="hazard")
    return figure


def aircraft_table() -> Table:
    data = sh.datasets.load("aircraft")
    trend = sh.constant_hazard_test(data, method="proschan-pyke", alternative="decreasing")
    exponential = stats.kstest(data.time, stats.expon(scale=data.time.mean()).cdf)
    rows: list[list[object]] = [
        ["Antimode of the convex MLE, hours", 375, f"{sh.ConvexHazard().fit(data).antimode_:.1f}"],
        ["Times over 300 hours", 12, np.sum(data.time > 300)],
        ["Times over 400 hours", "6 in the report, 7 in the article", np.sum(data.time > 400)],
        ["P-value of the Proschan-Pyke test", 0.007, f"{trend.pvalue:.3f}"],
        ["P-value of the Kolmogorov-Smirnov test", "Not significant", f"{exponential.pvalue:.2f}"],
    ]
    return Table(["Aircraft data", "Published", "Ours"], rows)


def life_table() -> Any:
    """Fit 1,000 deaths of each sex, drawn from the table and put in the middle of their year."""
    figure, axes = subplots(2, 2, (9, 6.6))
    queries, rng = (
        ("hazard", "cumulative_hazard", "survival", "survival"),
        np.random.default_rng(0),
    )
    for sex in ("male", "female"):
        table = sh.datasets.load("us_life_table", group=sex)
        time = rng.choice(table.left, 1000, p=table.weights / table.weights.sum()) + 0.5
        with quietly():  # about the ties, which are the papers' design
            fit = sh.ConvexHazard().fit(time)
        _nelson_aalen(axes[0, 1], time, label=None)
        for ax in axes[1]:
            _empirical_survival(ax, time)
        for ax, query in zip(axes.flat, queries, strict=True):
            _curve(ax, fit, query, label=sex, zorder=3)
            ax.set(xlabel="age", ylabel=query.replace("_", " "))
    axes[0, 0].set(ylim=(0, 0.6))
    axes[0, 0].legend()
    axes[1, 1].set(xlim=(0, 60), ylim=(0.84, 1.005), ylabel="survival, close up")
    return figure


TABLES = {"jankowski-wellner-aircraft": aircraft_table}
FIGURES = {
    "jw_mixture": mixture,
    "jw_simulated": simulated,
    "jw_wrong_antimode": wrong_antimode,
    "jw_aircraft": aircraft,
    "jw_aircraft_resampled": aircraft_resampled,
    "jw_life_table": life_table,
}
