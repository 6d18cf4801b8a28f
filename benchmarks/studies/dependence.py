"""The coverage of regressions with strata, clusters, sampling weights and effects that vary.

``python -m benchmarks.studies.dependence [designs] [effects]`` reruns either table.
"""

import sys
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

import shapehaz as sh

from ..report import write_table
from .conditions import CONDITIONS, LAWS, Floats, Law, early_and_late
from .coverage import cell
from .regression import COEF, SUBJECT, draw
from .simulation import covers, replicate

FIELD = (
    *("1,000 rows", "50 rows", "10 failures", "Fleet", "Late entry", "Rounded, mean 10"),
    *("Counts", "4 visits", "12 visits", "24 visits", "Current status"),
)
DESIGNS = ("Strata", "Clusters", "Weights")
N_COX, N_COX_CURVES, N_ADAPTIVE, N_VARYING, N_TESTS = 400, 100, 50, 200, 400
_POWER = 1.5  # the treated have the others' cumulative hazard to this power


class Dependent(Law):
    """Subjects in three strata of different risk, or in alike pairs that share a treatment."""

    design: str
    x: Floats

    def draw(self, rng: Generator, n: int, alive_at: Any = 0.0) -> Floats:
        self.x = np.column_stack([(rng.random(n) < 0.5) - 0.5, rng.normal(size=n)])
        normals, ratios = rng.normal(size=n), np.ones(n)
        if self.design == "Clusters":
            pair = np.arange(n) // 2
            self.x[:, 0] = self.x[pair, 0]
            normals = np.sqrt(0.7) * rng.normal(size=n)[pair] + np.sqrt(0.3) * normals
        if self.design == "Strata":
            ratios = np.resize([1, 0.6, 1.5], n)
        spent = -log_ndtr(normals) / ratios / np.exp(self.x @ COEF)
        return np.asarray(self.reach(self.cumulative(alive_at) + spent))


class Crossing(Law):
    """The treated start at a lower hazard than the others, and pass them at the level `middle`."""

    middle: float
    is_treated: Any

    def draw(self, rng: Generator, n: int, alive_at: Any = 0.0) -> Floats:
        self.is_treated = rng.random(n) < 0.5
        power = np.where(self.is_treated, _POWER, 1)
        level = (self.cumulative(alive_at) / self.middle) ** power
        level = level + rng.exponential(size=n) / self.middle
        return np.asarray(self.reach(self.middle * level ** (1 / power)))

    def ratio(self, t: Floats) -> Floats:
        return np.asarray(_POWER * (self.cumulative(t) / self.middle) ** (_POWER - 1))


def _watched(ask: Callable[[], Any]) -> Floats:
    """Return rows of whether each interval held, no length, and whether a warning came."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        try:
            held = np.asarray(ask(), float)
        except ValueError:  # as for a group with no failures
            held = np.full(2, np.nan)
    return np.array([held, np.full(2, np.nan), np.full(2, bool(caught))])


def _held(interval: Any, truth: Floats) -> Floats:
    return np.where(np.isnan(interval.high), np.nan, covers(interval, truth))


def _times(condition: str, name: str) -> Floats:
    t, step = early_and_late(condition, name), CONDITIONS[condition].step
    return t if step is None else np.maximum(np.round(t / step(LAWS[name])), 1) * step(LAWS[name])


def design_trial(
    rng: Generator, condition: str, design: str, baseline: str, curve: bool
) -> Floats:
    name = ("flat", "linear", "curved")[rng.integers(3)]
    law = Dependent(*LAWS[name])
    law.design = design
    data = CONDITIONS[condition].draw(rng, law)
    rows = np.arange(len(data))
    labels = {"Strata": {"strata": rows % 3}, "Clusters": {"cluster": rows // 2}}.get(design, {})
    if design == "Weights":  # the inverses of chances that depend on the treatment
        weights = 1 + np.exp(rng.normal(law.x[:, 0], 0.7))
        data = sh.Lifetimes.from_intervals(
            data.left, data.right, entry=data.entry, weights=weights
        )
    smooth = sh.AdaptiveHazard() if baseline == "Adaptive" else None
    model = sh.ProportionalHazards(smooth, robust=design != "Strata")
    t, start = _times(condition, name), 0 if data.entry is None else data.entry[::3].min()
    if design != "Strata" and data.entry is not None:
        start = data.entry.min()
    truth = np.exp(-np.exp(SUBJECT @ COEF) * (law.cumulative(t) - law.cumulative(start)))

    def of_coefficients() -> Floats:
        return _held(model.fit(data, covariates=law.x, **labels).confidence_interval(), COEF)

    def of_survival() -> Floats:
        subject = model.at(SUBJECT, stratum=0 if design == "Strata" else None)
        return _held(subject.survival_interval(t), truth)

    first = _watched(of_coefficients)
    second = _watched(of_survival) if curve else np.full_like(first, np.nan)
    second[2] = np.maximum(first[2], second[2])
    return np.array([first, second])


def varying_trial(rng: Generator, condition: str) -> Floats:
    name = ("flat", "linear", "curved")[rng.integers(3)]
    law, t = Crossing(*LAWS[name]), _times(condition, name)
    law.middle = float(law.cumulative(t).mean())
    if condition == "Counts":  # whose effect is constant
        data, x = draw(rng, condition, name, COEF)
        truth, ratio, power = np.full(2, np.exp(COEF[0])), np.exp(SUBJECT @ COEF), 1.0
    else:
        data, x = CONDITIONS[condition].draw(rng, law), None
        x = np.column_stack([law.is_treated - 0.5, rng.normal(size=len(data))])
        truth, ratio, power = law.ratio(t), 1.0, _POWER
    model = sh.ProportionalHazards(varying=["x0"])
    start = 0 if data.entry is None else data.entry.min()
    before, after = (law.middle * (law.cumulative(u) / law.middle) ** power for u in (start, t))

    def of_ratio() -> Floats:
        table = model.fit(data, covariates=x).hazard_ratio(t, "x0")
        return _held(sh.ConfidenceInterval(table["low"], table["high"]), truth)

    first = _watched(of_ratio)
    second = _watched(
        lambda: _held(model.at(SUBJECT).survival_interval(t), np.exp(ratio * (before - after)))
    )
    second[2] = np.maximum(first[2], second[2])
    return np.array([first, second])


def terms_trial(rng: Generator, condition: str) -> Floats:
    """Test a factor of three levels that has no effect, with plain errors and with robust ones."""
    name = ("flat", "linear", "curved")[rng.integers(3)]
    data, x = draw(rng, condition, name, COEF * [1, 0])
    columns = {
        "treated": x[:, 0],
        "site": np.array(list("abc"))[np.digitize(x[:, 1], [-0.5, 0.5])],
    }

    def passes(robust: bool) -> Floats:
        fit = sh.ProportionalHazards(robust=robust).fit(data, covariates=columns)
        pvalue = fit.term_tests()["pvalue"][-1]
        other = (
            fit.proportionality_test().pvalue if robust and data.censoring == "right" else np.nan
        )
        return np.where(np.isnan([pvalue, other]), np.nan, np.array([pvalue, other]) > 0.05)

    return np.array([_watched(lambda: passes(False)), _watched(lambda: passes(True))])


def _cell(results: Floats, is_test: bool = False) -> str:
    held, length, warned = (results[:, row].ravel() for row in range(3))
    return "" if np.isnan(held).all() else cell(held, length, warned, is_test)


def designs() -> None:
    rows = []
    for condition in (name for name in FIELD if name != "Counts"):
        row = [condition]
        for design in DESIGNS:
            cox = replicate(design_trial, N_COX, condition, design, "Cox", False)
            curves = replicate(design_trial, N_COX_CURVES, condition, design, "Cox", True)
            smooth = replicate(design_trial, N_ADAPTIVE, condition, design, "Adaptive", True)
            row += [_cell(cox[:, 0]), _cell(curves[:, 1]), _cell(smooth.transpose(0, 2, 1, 3))]
        rows.append(row)
        print(row, flush=True)
    kinds = ("coefficients", "survival", "adaptive")
    header = [f"{design}: {kind}" for design in DESIGNS for kind in kinds]
    counts = f"{N_COX}, {N_COX_CURVES} and {N_ADAPTIVE} samples"
    write_table("coverage strata and robust errors", [counts, *header], rows)


def effects() -> None:
    rows = []
    for condition in FIELD:
        varying = replicate(varying_trial, N_VARYING, condition)
        tests = replicate(terms_trial, N_TESTS, condition)
        rows.append([condition, _cell(varying[:, 0]), _cell(varying[:, 1])])
        # Counts are frequencies, which robust errors would take for sampling weights.
        for kind, column in ((0, 0), (1, 0), (1, 1)):
            is_apt = not (kind and condition == "Counts")
            rows[-1].append(_cell(tests[:, kind, :, column], True) if is_apt else "")
        print(rows[-1], flush=True)
    header = ["Varying: ratio", "Varying: survival", "Test of a factor", "The same, robust"]
    counts = f"{N_VARYING} samples, or {N_TESTS} for a test"
    write_table("coverage effects and terms", [counts, *header, "Proportionality, robust"], rows)


def main(names: Iterable[str] = ("designs", "effects")) -> None:
    for name in names:
        {"designs": designs, "effects": effects}[name]()


if __name__ == "__main__":
    from . import dependence  # by its own name, so that the workers can import its functions

    dependence.main(sys.argv[1:] or ("designs", "effects"))
