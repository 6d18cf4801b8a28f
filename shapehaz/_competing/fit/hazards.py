"""Incidences from a fitted hazard for each cause."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._adaptive.fit import AdaptiveFit
from ..._adaptive.inference import interval_of
from ..._adaptive.solver import MODEL_NAMES, AdaptiveOptions, AdaptiveSolution
from ..._adaptive.solver.normals import INITIAL_JUMP, N_DRAWS, gamma_draws, normal_draws
from ..._curves.competing import Incidence, TotalCurve, as_power_curves, panel_edges, total_draws
from ..._curves.forecast import Chances
from ..._curves.power import PowerCurve
from ..._data.causes import Causes, cause_codes
from ..._data.hazard_table import hazard_table
from ..._data.lifetimes import Lifetimes
from ..._data.risk_table import RiskTable
from ..._data.samples import entries
from ..._display.axes import current_axes
from ..._display.causes import name_causes
from ..._fits.facts import spanning
from ..._fits.hazard import HazardFit
from ..._fits.intervals import IntervalFit
from ..._util.exceptions import CoverageWarning, concerning, silenced, warn
from ..._util.typing import Floats
from ..solver.split import failing_of, fitted_shares
from .base import CompetingFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ORDER = 4  # of Gauss's rule. The draws need only the midpoint rule, on fewer panels.
_MOST_PANELS = 600
_FEWEST_FOR_A_LAW = 15  # failures of its cause
_FEWEST_EARLY = 3  # failures of a rare cause, before which its curve is an extrapolation
_RARE, _MOST_RARE_CAUSES = 50, 3  # failures; with four such causes 83% of early intervals held


class Total(NamedTuple):
    curve: TotalCurve
    domain: tuple[float, float]


class PosteriorTotalFit(AdaptiveFit):
    """The sum of adaptive hazards, which has the sums of their draws."""

    def __init__(
        self, data: Lifetimes, table: RiskTable, total: Total, draws: PowerCurve, n_rare: int
    ) -> None:
        solution = AdaptiveSolution(draws, draws, total.domain, dict.fromkeys(MODEL_NAMES, 0.0))
        super().__init__(data, table, AdaptiveOptions(), solution)
        self._curve, self._n_rare = total.curve, n_rare

    def attributes(self) -> dict[str, Any]:
        return {"domain_": self._domain}

    def _warn_where_unsound(self) -> None:
        """Each rare cause leans on its prior, and those biases add up."""
        if self._n_rare > _MOST_RARE_CAUSES:
            warn(
                f"This sums the hazards of {self._n_rare} causes with under {_RARE} failures "
                "each, so its intervals overstate the risk, most of all at early ages. Put the "
                "rare causes together, or fit one AdaptiveHazard to all these failures.",
                CoverageWarning,
            )

    _warn_where_survival_is_unsound = _warn_where_unsound

    def _posterior(self) -> PowerCurve:
        self._warn_where_unsound()
        return super()._posterior()


class HazardsFit(CompetingFit):
    _IS_STEPPED = False

    def __init__(
        self,
        causes: Causes,
        data: Lifetimes,
        parts: Sequence[HazardFit],
        titles: Sequence[str],
        shares: Floats | None,
    ) -> None:
        """`titles` name the estimator of each of the `parts`, and `shares` split their groups."""
        self.shares = shares
        self.parts, self.titles, self.data = parts, titles, data
        starts, ends = zip(*(part.solution.domain for part in parts), strict=True)
        self.domain: tuple[float, float] = (max(starts), min(ends))
        if not self.domain[0] < self.domain[1]:
            raise ValueError("The causes' hazards have no stretch of time in common.")
        self.has_draws = all(isinstance(part, IntervalFit) for part in parts)
        super().__init__(causes, data, self.only(range(len(parts))))

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"domain_": self.domain}

    def only(self, codes: Collection[int]) -> HazardFit:
        rows = self.data if len(codes) == len(self.parts) else failing_of(self.data, codes)
        parts = [self.parts[code] for code in codes]
        total = Total(TotalCurve([x.solution.curve for x in parts], self.domain[0]), self.domain)
        with silenced():  # each cause's fit has warned of these data
            table = hazard_table(rows)
        if not all(isinstance(part, IntervalFit) for part in parts):
            return HazardFit(rows, table, AdaptiveOptions(), total)
        failures = np.bincount(cause_codes(self.data) + 1, self.data.weights)[1:]
        n_rare = sum(bool(failures[code] < _RARE) and self._has_prior(code) for code in codes)
        draws = total_draws(list(map(self._draws, codes)))
        return PosteriorTotalFit(rows, table, total, draws, n_rare)

    def shares_at_risk(self, groups: Floats) -> Floats:
        """Return each cause's `fitted_shares`, for rows of the groups' starts and ends."""
        survival = np.asarray(self.survival(groups))
        return np.array(
            [
                fitted_shares(
                    survival,
                    np.asarray(self.incidence(groups, cause)),
                    np.asarray(part.cumulative_hazard(groups)),
                )
                for cause, part in zip(self.causes.values, self.parts, strict=True)
            ]
        )

    def _has_prior(self, code: int) -> bool:
        """A named law leans on none, however rare its cause."""
        return isinstance(self.parts[code], AdaptiveFit)

    def _draws(self, code: int) -> PowerCurve:
        """Every fit has the same normal deviates, so each cause's are shuffled its own way."""
        draws = (part := self.parts[code])._posterior()
        if not isinstance(draws, PowerCurve):
            assert draws is not None
            draws = as_power_curves(draws, *part.solution.domain)
        return draws.take(_shuffle(code))

    @cached_property
    def _at_zero(self) -> tuple[Floats, float]:
        """Each cause's failures at time 0, and the number who were there."""
        data = self.data
        failures = np.bincount(
            cause_codes(data) + 1, data.weights * (data.right == 0), self.n_causes + 1
        )
        return failures[1:].astype(float), float(data.weights @ (entries(data) == 0)) or 1.0

    def _curve_of(
        self, code: int, extrapolate: bool, is_drawn: bool
    ) -> Callable[[Floats], Floats]:
        """Return the incidence as a function, with one column or one for each draw."""
        total = TotalCurve([part.solution.curve for part in self.parts], self.domain[0])
        edges, (failures, count) = panel_edges(total, self.domain[1], extrapolate), self._at_zero
        masses = failures[:, None] / count
        if not is_drawn:
            later = Incidence(total.curves[code], total, edges, _ORDER)
        else:
            later = Incidence(
                self._draws(code),
                self.overall.solution.draws,
                np.union1d(edges[:: edges.size // _MOST_PANELS + 1], edges[-1]),
                1,
            )
            sizes = np.maximum(failures, 1)
            masses = masses * [
                gamma_draws(x, normal_draws(INITIAL_JUMP))[_shuffle(k)] / x
                for k, x in enumerate(sizes)
            ]
            masses /= np.maximum(masses.sum(axis=0), 1)
        return lambda t: masses[code] + (1 - masses.sum(axis=0)) * later.at(t)

    def _is_covered(self, t: Floats, extrapolate: bool) -> Any:
        return (t >= self.domain[0]) & ((t <= self.domain[1]) | extrapolate)

    def _incidence(self, t: Floats, code: int, extrapolate: bool) -> Floats:
        values, is_covered = np.full(t.size, np.nan), self._is_covered(t, extrapolate)
        values[is_covered] = self._curve_of(code, extrapolate, False)(t[is_covered])[:, 0]
        return values

    def _interval(self, t: Floats, code: int, level: float, extrapolate: bool) -> Floats | None:
        if not self.has_draws:
            return None
        part: Any = self.parts[code]
        with concerning(f"cause {self.causes.values[code]!r}"):
            part._warn_where_survival_is_unsound()
            self._warn_of_early_times(t, code)
        ends, is_covered = np.full((2, t.size), np.nan), self._is_covered(t, extrapolate)
        curve = self._curve_of(code, extrapolate, True)
        window = self.overall.solution.rank_window
        ends[:, is_covered] = interval_of(curve, t[is_covered], level, window)
        return np.asarray(np.minimum(ends, 1))

    def _warn_of_early_times(self, t: Floats, code: int) -> None:
        weights = self.data.weights * (cause_codes(self.data) == code)
        first = t[t > self.domain[0]].min(initial=np.inf)
        is_early = first < np.inf and weights[self.data.right <= first].sum() < _FEWEST_EARLY
        if not self._has_prior(code) and weights.sum() < _FEWEST_FOR_A_LAW:
            warn(
                f"With under {_FEWEST_FOR_A_LAW} failures, a law's 95% interval for the incidence "
                "may cover the truth only about 90% of the time.",
                CoverageWarning,
            )
        if is_early and weights.sum() < _RARE and self._has_prior(code):
            warn(
                f"Under {_FEWEST_EARLY} failures are known to have come by {first:.6g}. A 95% "
                "credible interval for the incidence there may cover the truth only 85% of the "
                "time. Those of CompetingRisks() with no estimator assume no model.",
                CoverageWarning,
            )

    def _chances(self, code: int, extrapolate: bool) -> Chances:
        estimated = super()._chances(code, extrapolate)
        if not self.has_draws:
            return estimated
        curve = self._curve_of(code, extrapolate, True)

        def drawn(ages: Floats, ends: Floats) -> Floats:
            alive = np.exp(-self.overall.solution.draws.cumulative(ages))
            alive *= self.survival(self.domain[0])
            return np.asarray(((curve(ends) - curve(ages)) / (alive + 1e-300)).clip(0, 1))

        return estimated._replace(drawn=drawn)

    def _columns(self, t: Floats, code: int) -> dict[str, Floats]:
        return {"hazard": np.asarray(self.parts[code].hazard(t))}

    def _method_facts(self) -> dict[str, str]:
        return {"domain": spanning(*self.domain)}

    def _remark(self, code: int) -> str:
        found = self.parts[code].attributes()
        convergence = found.get("convergence_")
        is_short = convergence is not None and not convergence.converged
        title = self.parts[code].facts()["law"] if "params_" in found else self.titles[code]
        return f"; {title}" + ", which did NOT converge" * is_short

    def _solution_record(self) -> dict[str, Any]:
        shares = None if self.shares is None else np.nan_to_num(self.shares, nan=-1)
        return {"hazards": [part.record() for part in self.parts], "shares": shares}

    def _drawing_times(self) -> Floats:
        shares = np.linspace(0, 1, 100) * self.overall.cdf(self.domain[1])
        typical = np.minimum(self.overall.quantile(shares), self.domain[1])
        return np.union1d(np.linspace(*self.domain, 200), typical)

    def _plot_hazards(self, ax: "Axes | None", level: float | None, options: Any) -> "Axes":
        ax, bare, lines = current_axes(ax), {"empirical": False, "rates": False}, []
        total = {"confidence_level": None, "color": "black", "linestyle": "--", "linewidth": 1}
        labels = self.causes.labels()
        for fit, label in zip([*self.parts, self.overall], [*labels, ""], strict=True):
            style: Any = bare | ({"confidence_level": level} | options if label else total)
            with concerning(f"cause {label!r}"):
                fit.plot(ax=ax, **style)
            lines.append(next(x for x in ax.lines[::-1] if getattr(x, "is_estimate", False)))
        name_causes(ax, lines, [*labels, "all causes"])
        return ax


def _shuffle(code: int) -> Any:
    return np.random.RandomState(code).permutation(N_DRAWS)  # whose stream never changes
