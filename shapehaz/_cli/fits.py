"""What ``shapehaz fit`` fits and shows."""

import argparse
import math
import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from .. import (
    NPMLE,
    AdaptiveHazard,
    Lifetimes,
    LogRankResult,
    ProportionalHazards,
)
from .._data.kinds import Kind, kinds_of
from .._display.groups import MOST_BANDS, compare_groups
from .._estimators.model import fit_of
from .._estimators.registry import command_models, kinds_taken
from .._files.errors import printable
from .._files.samples import Sample
from .._fits.facts import aligned, told_apart
from .._regression.estimator import BASELINES
from .._regression.fit.prediction import subjects_by_level
from .._report import answers
from .._report.bands import pooled
from .._util import progress
from .._util.exceptions import silenced
from . import counts, output
from .errors import CommandError
from .inputs import Samples, all_groups, references_of, speaking_of

_NO_LIVES = dict.fromkeys(answers.LIVES, answers.Life(math.nan, math.nan, math.nan))


class Outcome(NamedTuple):
    """One group's fit. A regression's `curve` is that at the mean covariates."""

    group: str | None
    fit: Any
    curve: Any
    table: Mapping[str, Any]
    lives: dict[str, answers.Life]
    # For a curve with no intervals for its quantiles. The `lives` are then the adaptive hazard's.
    own_lives: dict[str, float] | None = None
    bands: Mapping[str, Any] | None = None  # of exposures: the actual and the expected failures


class FitOutput(NamedTuple):
    outcomes: list[Outcome]
    model: str
    confidence_level: float
    logrank: tuple[LogRankResult, str] | None

    @classmethod
    def of(cls, samples: Samples, options: argparse.Namespace) -> Self:
        outcomes = [_fit(*item, options) for item in progress.counted("fitting", samples.items())]
        test = None
        if len(samples) > 1 and not options.exposure:
            progress.show("comparing the groups")
            try:
                if options.system:
                    test = counts.logrank(samples)
                else:
                    whole, groups = all_groups(samples)
                    test = answers.logrank(whole.data, groups)
            except ValueError as error:
                warnings.warn(f"there is no log-rank test: {error}", stacklevel=1)
        return cls(outcomes, options.model, options.confidence_level, test)

    def sections(self) -> list[str]:
        sections = [output.titled(each.group, self._text_of(each)) for each in self.outcomes]
        return sections + ([answers.logrank_line(*self.logrank)] if self.logrank else [])

    def as_csv(self) -> bytes:
        """A regression's table is that of its coefficients."""
        tables = {
            each.group: each.table if each.fit is each.curve else self._coefficients(each)
            for each in self.outcomes
        }
        names = list(dict.fromkeys(name for table in tables.values() for name in table))
        names.sort(key=lambda name: (name == "adaptive_hazard", name == "at_risk"))
        rows = [
            (
                group,
                {name: x for name, x in row.items() if isinstance(x, str) or not math.isnan(x)},
            )
            for group, table in tables.items()
            for row in output.rows_of(table)
        ]
        return output.as_csv(names, rows, has_groups=None not in tables)

    def as_json(self) -> bytes:
        fits = list(map(self._record_of, self.outcomes))
        document = {"model": self.model, "confidence_level": self.confidence_level, "fits": fits}
        if self.logrank:
            result, method = self.logrank
            document["logrank"] = result._asdict() | {"df": result.df, "method": method}
        return output.as_json(document)

    def figure(self, time_label: str) -> Any:
        curves = {each.group: each.curve for each in self.outcomes}
        if None in curves and isinstance(fit := self.outcomes[0].fit, ProportionalHazards):
            subjects = subjects_by_level(fit_of(fit))
            curves = {name: subject.fit() for name, subject in subjects.items()} or curves
        drawings = {
            None if name is None else _legend_name(name, number, curves): partial(
                self._draw, curve
            )
            for number, (name, curve) in enumerate(curves.items(), 1)
        }
        return compare_groups(drawings, time_label)

    def _draw(self, curve: Any, ax: Any, is_whole: bool, **line_options: Any) -> None:
        if not is_whole and hasattr(curve, "hazard"):
            line_options.update(empirical=False, rates=False)
        if isinstance(curve, NPMLE) and len(self.outcomes) > MOST_BANDS:
            line_options.update(at_risk=False, marks=is_whole)
        with silenced() if len(self.outcomes) > 1 else nullcontext():
            curve.plot(
                ax=ax, confidence_level=self.confidence_level if is_whole else None, **line_options
            )

    def _coefficients(self, outcome: Outcome) -> Mapping[str, Any]:
        covariates = fit_of(outcome.fit).coding.covariates
        references = ["".join(each.levels[:1]) for each in covariates for _ in each.column_names()]
        return {**outcome.fit.table(self.confidence_level), "reference": np.array(references)}

    def _record_of(self, outcome: Outcome) -> dict[str, object]:
        group, fit, curve, table, lives, own_lives, bands = outcome
        record: dict[str, object] = {"group": group, "estimator": repr(fit)}
        if hasattr(fit, "log_likelihood_"):
            record |= {"log_likelihood": fit.log_likelihood_, **fit.convergence_._asdict()}
        record["table"] = output.rows_of(table)
        for name, life in lives.items():
            own = (
                {"estimate": own_lives[name], "adaptive_estimate": life.estimate}
                if own_lives
                else {}
            )
            record[name.lower()] = life._asdict() | own
        if fit is not curve:
            record["coefficients"] = output.rows_of(self._coefficients(outcome))
        if bands:
            record["bands"] = output.rows_of(bands)
        return record

    def _text_of(self, outcome: Outcome) -> str:
        fit, level = outcome.fit, self.confidence_level
        curve = partial(_curve_lines, outcome, f"{100 * level:g}% interval")
        if fit is outcome.curve:
            lines = [fit.summary(), "", *curve()]
        elif _has_infinite_coefficient(fit):
            lines = [
                fit.summary(level),
                "",
                "An infinite coefficient leaves no curve at the mean.",
            ]
        else:
            lines = [fit.summary(level), *_proportionality(fit), "", "At the mean covariates"]
            lines += curve()
        return "\n".join(printable(line, 1000) for line in "\n".join(lines).split("\n"))


def check_options(options: argparse.Namespace) -> None:
    """Also settles the default model: Cox's for covariates, Aalen and Johansen's for causes."""
    counts.check_options(options)
    is_free = options.covariates or options.cutoff or options.cause is not None
    options.model = options.model or ("npmle" if is_free else "convex")
    if options.cutoff and (options.model != "npmle" or options.covariates):
        raise CommandError("--cutoff needs --model npmle, and no --covariates.")
    if options.shape and options.model != "adaptive":
        raise CommandError(f"--shape needs --model adaptive; --model {options.model} has its own.")
    if options.given is not None and (options.model != "npmle" or options.covariates):
        raise CommandError("--given needs --model npmle, and no --covariates.")
    if options.covariates and not issubclass(command_models()[options.model][0], BASELINES):
        raise CommandError(f"--model {options.model} takes no --covariates. Use adaptive.")


def estimator_for(data: Lifetimes, options: argparse.Namespace) -> Any:
    estimator = _estimator(options)
    if Kind.INTERVALS in set(kinds_of(data)) - kinds_taken(estimator):
        able = [name for name in command_models() if Kind.INTERVALS in kinds_taken(_model(name))]
        raise CommandError(
            f"--model {options.model} needs exact or right-censored times. For intervals use "
            f"{', '.join(able[:-1])} or {able[-1]}."
        )
    return estimator


def _fit(group: str | None, sample: Sample, options: argparse.Namespace) -> Outcome:
    data, level = sample.data, options.confidence_level
    estimator = estimator_for(data, options)
    with speaking_of(group, sample):
        fit, curve = _fitted(estimator, sample, options)
        times = np.concatenate(options.at or [answers.round_times(*answers.span_of(curve))])
        table = curve.table(times, level) | {"at_risk": fit.at_risk(times)}
        if _has_infinite_coefficient(fit):
            kept = {name: table[name] for name in ("time", "at_risk")}
            table = dict.fromkeys(table, np.full(times.size, np.nan)) | kept
            return Outcome(group, fit, curve, table, _NO_LIVES)
        if np.isnan(table.get("cumulative_hazard", table.get("count"))).any():
            warnings.warn("times outside the domain have no estimate.", stacklevel=1)
        if options.system:
            return Outcome(group, fit, curve, table, {})
        last = np.inf if options.exposure else answers.last_seen(data)
        if options.model == "npmle" and (times > last).any() and curve.survival(last) > 0:
            message = "Past it, survival is only known to be at most the value shown."
            warnings.warn(f"follow-up ends at {last:.10g}. {message}", stacklevel=1)
        bands = fit.actual_to_expected() if options.exposure else None
        if hasattr(estimator, "quantile_interval"):
            return Outcome(group, fit, curve, table, answers.lives(curve, level), None, bands)
        try:
            with silenced():
                lives = answers.lives(_fitted(AdaptiveHazard(), sample, options)[1], level)
        except ValueError as error:
            warnings.warn(f"the adaptive hazard gives no intervals: {error}", stacklevel=1)
            lives = _NO_LIVES
        own = {name: float(curve.quantile(p)) for name, p in answers.LIVES.items()}
        return Outcome(group, fit, curve, table, lives, own, bands)


def _fitted(estimator: Any, sample: Sample, options: argparse.Namespace) -> tuple[Any, Any]:
    """Return the fit, and its curve."""
    if not options.covariates:
        return estimator.fit(sample.data), estimator
    fit = ProportionalHazards(None if isinstance(estimator, NPMLE) else estimator)
    fit.fit(sample.data, covariates=sample.covariates, reference=references_of(options))
    return fit, fit.at()


def _has_infinite_coefficient(fit: Any) -> bool:
    """The curve at the mean covariates then rests on where the fit stopped."""
    return isinstance(fit, ProportionalHazards) and bool(np.isinf(fit.standard_error_).any())


def _curve_lines(outcome: Outcome, interval: str) -> list[str]:
    names = list(outcome.table)
    if "adaptive_hazard" in names:  # low and high are for it, so it goes before them
        names.insert(names.index("low"), names.pop(names.index("adaptive_hazard")))
    lines = [aligned({name: outcome.table[name] for name in names}, 6)]
    if "low" in names:
        quantity = names[names.index("low") - 1].replace("_", " ")
        lines.append(f"  low and high: {interval} for the {quantity}")
    if outcome.bands:
        lines += ["", "Actual and expected failures", aligned(pooled(outcome.bands), 6)]
    lines += [""] * bool(outcome.lives)
    for name, life in outcome.lives.items():
        estimate, low, high = _ages(life)
        text = f"{estimate} ({interval}: {low} to {high})"
        if outcome.own_lives:
            other = "" if math.isnan(life.estimate) else f"; by the adaptive hazard, {text}"
            text = _ages([outcome.own_lives[name]])[0] + other
        lines.append(f"  {name + ' life':11}  {text}")
    return lines


def _proportionality(fit: ProportionalHazards) -> list[str]:
    if (test := answers.proportionality(fit)) is None:
        return []
    return [f"  test that the ratios stay the same: {answers.p_text(float(test.pvalue))}"]


def _ages(ages: Iterable[float]) -> list[str]:
    return ["not reached" if text == "inf" else text for text in told_apart(ages, 6)]


def _model(name: str) -> Any:
    cls, arguments = command_models()[name]
    return cls(**arguments)


def _estimator(options: argparse.Namespace) -> Any:
    given = {name: vars(options)[name] for name in ("shape", "given")}
    return _model(options.model).set_params(**{k: v for k, v in given.items() if v is not None})


def _legend_name(name: str, number: int, names: Mapping[str | None, object]) -> str:
    """Number the names that would look alike once they are cut short."""
    short = printable(name)
    is_alike = short != name and sum(printable(other or "") == short for other in names) > 1
    return f"{number}: {short}" if is_alike else short
