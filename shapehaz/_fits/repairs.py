"""The rate of repairs, as any estimator of a hazard fits it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._data.columns import as_query
from .._data.histories import Histories, describe_histories
from .._data.repair_table import RepairTable
from .._data.risk_table import Counting
from .._display.repairs import draw_mean_count
from .._inference.systems import student_bound, warn_of_few_systems
from .._inference.widening import widened
from .._util.options import check_choice
from .._util.results import ConfidenceInterval
from .._util.sides import Sides
from .._util.typing import Floats, Values
from .counted import CountedFit
from .hazard import HazardFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _refused(name: str, remedy: str) -> Callable[..., Any]:
    def refuse(self: object, /, *args: object, **kwargs: object) -> NoReturn:
        raise ValueError(f"A fit to Histories has no {name}. {remedy}")

    return refuse


def _of_lifetimes(name: str) -> Callable[..., Any]:
    return _refused(
        name,
        "Its hazard is the rate of repairs, and its cumulative_hazard their mean count. For the "
        "time to a first repair, fit those times as Lifetimes.",
    )


class RepairRateFit(CountedFit):
    def __init__(self, source: Histories, family: HazardFit, repairs: RepairTable) -> None:
        super().__init__(source, family)
        self._histories, self._repairs = source, repairs

    survival, cdf, density = map(_of_lifetimes, ("survival", "cdf", "density"))
    quantile, sample, mean = map(_of_lifetimes, ("quantile", "sample", "mean"))
    mean_residual_life = _of_lifetimes("mean_residual_life")
    failure_probability = _of_lifetimes("failure_probability")
    optimal_replacement = _of_lifetimes("optimal_replacement")
    survival_interval = _refused("survival_interval", "See MeanCumulative.count_interval.")
    quantile_interval = _of_lifetimes("quantile_interval")
    mean_interval = _of_lifetimes("mean_interval")
    mean_residual_life_interval = _of_lifetimes("mean_residual_life_interval")
    replacement_interval = _of_lifetimes("replacement_interval")
    forecast = _refused("forecast", "Use MeanCumulative.forecast.")
    test = _refused("test", "Use confidence_interval, which allows for systems that differ.")
    draws = _refused("draws", "Use confidence_interval, which allows for systems that differ.")

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"frailty_": self._counting.frailty}

    def facts(self) -> dict[str, str]:
        own = {"data": describe_histories(self._histories), "hazard": "the rate of repairs"}
        return super().facts() | own | variation_facts(self._counting, self._repairs.ends.size)

    def review(self) -> None:
        self._repairs.warn_of_rounding()
        super().review()

    def score(self, data: object, window: object) -> float:
        """The likelihood is that of one Poisson process for all the systems."""
        if not isinstance(data, Histories) or window is not None:
            raise ValueError("A fit to Histories scores only Histories, and takes no window.")
        is_counted = (data.weights > 0) & (data.time > 0)
        with np.errstate(divide="ignore"):
            logs = data.weights[is_counted] @ np.log(self._curve.hazard(data.time[is_counted]))
        return float(logs - self._curve.cumulative(data.time[~data.event]).sum())

    def confidence_interval(
        self, t: ArrayLike, confidence_level: float = 0.95, **options: Any
    ) -> ConfidenceInterval:
        """Add the error in the mean frailty of the systems that are at risk at each age."""
        sides = Sides.of(confidence_level, options.pop("alternative", "two-sided"))
        low, high = self._family.confidence_interval(t, sides.level, **options)
        times, count = as_query("t", t), self._repairs.ends.size
        warn_of_few_systems(count)
        at_risk = np.maximum(self._repairs.watched_at(times), 1)
        margin = student_bound(count, sides.level) * np.sqrt(self._counting.frailty / at_risk)
        rate = self._evaluate(self._curve.hazard, times, extrapolate=True)
        limits = np.array([widened(low, rate, margin, False), widened(high, rate, margin, True)])
        return sides.interval(limits, 0, np.inf)

    def plot(self, /, kind: Any = "hazard", **options: Any) -> "Axes":
        check_choice("kind", kind, ("hazard", "cumulative_hazard"))
        draws_count = kind != "hazard" and options.get("empirical", True)
        if draws_count:
            options["empirical"] = False
        ax = super().plot(kind, **options)
        if draws_count:
            table, color = self._repairs, ax.lines[-1].get_color()
            counts = np.cumsum(table.repairs / table.at_risk)
            faint = {"color": color, "alpha": 0.5, "linewidth": 0.8}
            draw_mean_count(ax, table.time, counts, self._table.end, faint)
        if ax.get_ylabel() in ("hazard", "cumulative hazard"):
            ax.set_ylabel("rate of repairs" if kind == "hazard" else "mean count of repairs")
        return ax

    def _typical_times(self) -> Floats:
        end = self._domain[1]
        counts = np.linspace(0.01, 0.99, 99) * self.cumulative_hazard(end)
        return np.minimum(self._curve.inverse(counts), end) if counts[0] else np.array([end])

    def _survival_columns(self, t: Floats) -> dict[str, Values]:
        return {}


def variation_facts(counting: Counting, n_systems: int) -> dict[str, str]:
    facts = {}
    if n_systems > 1:
        spread = f"with a coefficient of variation of {counting.frailty**0.5:.2f}"
        facts["systems differ"] = spread if counting.frailty else "by no more than chance"
    if counting.dispersion != 1:
        facts["dispersion"] = f"{counting.dispersion:.3g}, from weights or repairs at one age"
    return facts
