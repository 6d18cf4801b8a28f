"""What any fitted law answers, with likelihood-ratio intervals."""

import copy
import inspect
from collections.abc import Callable
from functools import cached_property, partial, wraps
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from ..._curves.laws import LawCurve
from ..._curves.life import Life
from ..._data.interval_table import IntervalWindow
from ..._data.lifetimes import Lifetimes
from ..._fits.hazard import HazardFit
from ..._fits.intervals import IntervalFit
from ..._inference.ensemble import Ensemble
from ..._util.progress import offers_progress
from ..._util.results import ConfidenceInterval
from ..._util.sides import Alternative
from ..._util.typing import Floats
from ..inference.region import Region, ends_on_edge

Extrapolating = TypeVar("Extrapolating", bound=type[HazardFit])
_ENDS_OF_A_RISK = partial(ends_on_edge, is_risk=True)


class LawOptions(NamedTuple):
    law: str

    def window(self, data: Lifetimes) -> IntervalWindow:
        return "whole"


def extrapolating(cls: Extrapolating) -> Extrapolating:
    """Make each query `extrapolate` by default, as a law is chosen to go past the data."""
    for name, method in inspect.getmembers(cls, inspect.isfunction):
        found = inspect.signature(method).parameters.get("extrapolate")
        if name[0] != "_" and found is not None and found.kind == found.KEYWORD_ONLY:
            setattr(cls, name, _extrapolating_query(method))
    return cls


def _extrapolating_query(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def ask(self: HazardFit, /, *args: Any, extrapolate: bool = True, **options: Any) -> Any:
        fit = self if options.get("given") is None else getattr(self, "_from_birth", self)
        return method(fit, *args, extrapolate=extrapolate, **options)

    signature = inspect.signature(method)
    parameters = dict(signature.parameters)
    parameters["extrapolate"] = parameters["extrapolate"].replace(default=True)
    vars(ask)["__signature__"] = signature.replace(parameters=list(parameters.values()))
    return ask


class _HeavyLife(Life):
    """A log-logistic tail is a power of time, which no quadrature follows to its end."""

    def residual_means(self, t: Floats, upper: Floats) -> Floats:
        assert isinstance(self.hazard, LawCurve)
        means = super().residual_means(t, np.where(upper == np.inf, t, upper))
        return np.where(upper == np.inf, _loglogistic_means(self.hazard, t), means)

    def residual_means_of(self, curves: Any, t: Floats, upper: Floats) -> Floats:
        means = super().residual_means_of(curves, t, np.where(upper == np.inf, t, upper))
        return np.where(upper[:, None] == np.inf, _loglogistic_means(curves, t), means)


def _loglogistic_means(curve: LawCurve, t: Floats) -> Floats:
    from scipy.special import betainc

    alive, power = np.exp(-curve.starting_at(0).cumulative(t)), 1 / curve.b
    with np.errstate(all="ignore"):
        mean = curve.parameters()["scale"] / np.sinc(power)
        return np.where(power < 1, mean * betainc(1 - power, power, alive) / alive, np.inf)


@extrapolating
class LawFit(IntervalFit):
    """A subclass supplies the likelihood's `_region`."""

    _RESTS_ON_RISK_SETS: ClassVar[bool] = False

    _curve: LawCurve
    _region: Region

    def attributes(self) -> dict[str, Any]:
        params = {name: float(value) for name, value in self._curve.parameters().items()}
        return super().attributes() | {"params_": params}

    def facts(self) -> dict[str, str]:
        params = ", ".join(f"{name} {x:.6g}" for name, x in self._curve.parameters().items())
        return super().facts() | {"law": f"{self._curve.law.title}, with {params}"}

    @property
    def distribution_(self) -> Any:
        """The law as a frozen distribution of SciPy's, from age 0.

        It is None if some units never fail under it, as under a Gompertz law that does not grow.
        """
        from scipy import stats

        if self._curve.cumulative(np.array([np.inf]))[0] < np.inf or self._curve.b == 0:
            return None
        name, arguments = self._curve.law.in_scipy
        return getattr(stats, name)(*arguments(**self.attributes()["params_"]))

    @offers_progress
    def parameter_interval(
        self,
        confidence_level: float = 0.95,
        *,
        alternative: Alternative = "two-sided",
        progress: bool = False,
    ) -> dict[str, ConfidenceInterval]:
        """Return a likelihood-ratio confidence interval for each of `params_`.

        Parameters
        ----------
        confidence_level : float
            The confidence level of the intervals.
        alternative : {"two-sided", "less", "greater"}
            "greater" gives only a lower bound, and "less" only an upper bound.
        progress : bool
            Whether to show a progress bar, which needs tqdm.

        Returns
        -------
        dict of ConfidenceInterval
            The ends ``low`` and ``high``, by the parameter's name. An end that the data do not
            bound is the end of the parameter's range, such as 0 or ``inf``.
        """
        sides, intervals = self._sides(confidence_level, alternative), {}
        for name, values in self._edge(sides.level).parameters().items():
            if name == "growth":  # the only one that may be negative
                ends = self._region.shape_interval(sides.level) / self._curve.clock.unit
                intervals[name] = sides.interval(ends, -np.inf, np.inf)
            else:
                ends = ends_on_edge(values[None], is_risk=name == "rate")[:, 0]
                intervals[name] = sides.interval(ends, 0, np.inf)
        return intervals

    @cached_property
    def _from_birth(self) -> Self:
        """The same law from age 0, which can be `given` an age before the first entry."""
        if not self._domain[0]:
            return self
        fit = copy.copy(self)
        fit._curve, fit._domain = self._curve.starting_at(0), (0.0, self._domain[1])
        return fit

    def _edge(self, level: float) -> LawCurve:
        b, a = self._region.edge(level)
        return self._curve.with_parameters(a, b)

    def _ensemble(self, level: float) -> Ensemble:
        return Ensemble(self._edge(level), ends_on_edge, self._table.initial_jump)

    def _hazard_limits(self, t: Floats, level: float) -> Floats:
        return self._ensemble(level)._replace(ends=_ENDS_OF_A_RISK).hazards(t)

    def _rise_limits(self, t: Floats, given: Floats | None, level: float) -> Floats:
        return self._ensemble(level)._replace(ends=_ENDS_OF_A_RISK).rises(t, given)

    def _posterior(self) -> LawCurve:
        b, a = self._region.draws
        return self._curve.with_parameters(a, b)

    def _life(self) -> Life:
        life = super()._life()
        return _HeavyLife(*life) if self._curve.law.name == "loglogistic" else life
