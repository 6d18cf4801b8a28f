"""What ``shapehaz fit`` fits and shows."""

import argparse
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import cache, partial
from typing import Any, NamedTuple, Self

import numpy as np

from .. import (
    NPMLE,
    AcceleratedLife,
    AdaptiveHazard,
    Lifetimes,
    ProportionalHazards,
)
from .._data.kinds import Kind, kinds_of
from .._display.groups import MOST_BANDS, compare_groups
from .._estimators.model import fit_of
from .._estimators.registry import command_models, kinds_taken
from .._files.errors import printable, quoted
from .._files.samples import Sample
from .._fits.facts import aligned, told_apart
from .._regression.fit.prediction import subjects_by_level
from .._report import answers
from .._report.bands import pooled
from .._util import progress
from .._util.exceptions import concerning, silenced
from .._util.results import SignificanceResult
from .._util.typing import Floats
from . import counts, output, regression, tables
from .errors import CommandError
from .groups import Comparison, check_group_options, warn_of_unequal_starts
from .inputs import Samples, speaking_of
from .subject import Subject, heading_of, subject_in

_NO_LIVES = dict.fromkeys(answers.LIVES, answers.Life(math.nan, math.nan, math.nan))
_DEFAULT_SHAPE = (
    "The default model assumes a hazard that curves upwards. --model adaptive assumes no shape."
)


class Curve(NamedTuple):
    """A fitted curve, and the figures that are shown of it."""

    fit: Any
    table: Mapping[str, Any]
    lives: dict[str, answers.Life]
    # For a curve with no intervals for its quantiles. The `lives` are then the adaptive hazard's.
    own_lives: dict[str, float] | None = None

    def record(self) -> dict[str, object]:
        record: dict[str, object] = {"table": output.rows_of(self.table)}
        for name, life in self.lives.items():
            own = {}
            if self.own_lives:
                own = {"estimate": self.own_lives[name], "adaptive_estimate": life.estimate}
            record[name.lower()] = life._asdict() | own
        return record


class Outcome(NamedTuple):
    """One group's fit. A regression has a curve for each stratum."""

    group: str | None
    fit: Any
    curves: dict[str | None, Curve]
    checks: dict[str, Any] | None = None  # of a regression
    bands: Mapping[str, Any] | None = None  # of exposures: the actual and the expected failures
    parameters: Mapping[str, Any] | None = None  # of a law: an interval for each
    subject: Subject | None = None  # the covariates of the curves, if not the means
    law_test: SignificanceResult | None = None


class FitOutput(NamedTuple):
    outcomes: list[Outcome]
    model: str
    confidence_level: float
    comparison: Comparison | None
    is_shape_assumed: bool  # by the default model, which the user may not know

    @classmethod
    def of(cls, samples: Samples, options: argparse.Namespace) -> Self:
        outcomes = [_fit(*item, options) for item in progress.counted("fitting", samples.items())]
        warn_of_unequal_starts(samples, options)
        comparison = Comparison.of(samples, options)
        is_assumed = options.is_default_model and options.model == "convex"
        return cls(outcomes, options.model, options.confidence_level, comparison, is_assumed)

    def sections(self) -> list[str]:
        sections = [output.titled(each.group, self._text_of(each)) for each in self.outcomes]
        if self.comparison is not None:
            sections += map(_printable, self.comparison.sections(self.confidence_level))
        return sections + [_DEFAULT_SHAPE] * self.is_shape_assumed

    def as_csv(self) -> bytes:
        tables = {each.group: self._table_of(each) for each in self.outcomes}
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
        if self.comparison is not None:
            document |= self.comparison.record(self.confidence_level)
        return output.as_json(document)

    def figure(self, time_label: str) -> Any:
        first, *others = self.outcomes
        if isinstance(first.fit, AcceleratedLife) and not others:
            level = self.confidence_level
            return regression.stress_figure(first.fit, first.subject, level, time_label)
        curves = {
            ", ".join(filter(None, (each.group, stratum and f"stratum {stratum}")))
            or None: curve.fit
            for each in self.outcomes
            for stratum, curve in each.curves.items()
        }
        if not curves:
            raise CommandError(f"--plot draws at most {regression.MOST_STRATA} strata.")
        fit, is_mean = first.fit, first.subject is None
        if None in curves and is_mean and isinstance(fit, ProportionalHazards):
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

    def _table_of(self, outcome: Outcome) -> Mapping[str, Any]:
        """A regression's table is that of its coefficients, unless a curve was asked for."""
        if outcome.checks is not None and outcome.subject is None:
            return regression.coefficients(outcome.fit, self.confidence_level)
        if None in outcome.curves:
            return outcome.curves[None].table
        parts = [
            {"stratum": np.full(curve.table["time"].size, stratum), **curve.table}
            for stratum, curve in outcome.curves.items()
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _record_of(self, outcome: Outcome) -> dict[str, object]:
        group, fit, curves, checks, bands, parameters, subject, law_test = outcome
        record: dict[str, object] = {"group": group, "estimator": repr(fit)}
        if hasattr(fit, "log_likelihood_"):
            record |= {"log_likelihood": fit.log_likelihood_, **fit.convergence_._asdict()}
        record |= curves.get(None, Curve(None, {}, _NO_LIVES)).record()
        if None not in curves:
            record["strata"] = [{"stratum": name, **x.record()} for name, x in curves.items()]
        if hasattr(fit, "params_"):
            record["parameters"] = fit.params_
        if parameters:
            record["parameter_intervals"] = {name: x._asdict() for name, x in parameters.items()}
        if law_test:
            record["goodness_of_fit"] = law_test._asdict()
        if isinstance(fit, AcceleratedLife):
            record["parameters"] = {"intercept": fit.intercept_, "scale": fit.scale_}
        if checks is not None:
            table = regression.coefficients(fit, self.confidence_level)
            record |= {"coefficients": output.rows_of(table), **checks}
        if subject:
            record["curve_at"] = subject
        if bands:
            record["bands"] = output.rows_of(bands)
        return record

    def _text_of(self, outcome: Outcome) -> str:
        fit, level = outcome.fit, self.confidence_level
        interval = _interval_name(level, is_bayesian=self.model == "adaptive")
        bands = None if outcome.bands is None or None not in outcome.curves else outcome.bands
        if outcome.checks is None:
            lines = [fit.summary(), "", *self._curve_lines(outcome.curves[None], bands)]
            for name, ends in (outcome.parameters or {}).items():
                value, low, high = told_apart([fit.params_[name], *ends], 6)
                lines.append(f"  {name:11}  {value} ({interval}: {low} to {high})")
            if outcome.law_test:
                pvalue = answers.p_text(float(outcome.law_test.pvalue))
                lines.append(f"  test that the law fits: {pvalue}")
            return _printable("\n".join(lines))
        lines = [fit.summary(level), *regression.check_lines(outcome.checks, interval)]
        if regression.has_infinite_coefficient(fit):
            lines += ["", "An infinite coefficient leaves no curve to show."]
            return _printable("\n".join(lines))
        for stratum, curve in outcome.curves.items():
            where = f", in the stratum {quoted(stratum)}" if stratum is not None else ""
            lines += ["", heading_of(outcome.subject) + where, *self._curve_lines(curve, bands)]
        if not outcome.curves:
            lines += ["", f"Curves are shown for up to {regression.MOST_STRATA} strata."]
        return _printable("\n".join(lines))

    def _curve_lines(self, curve: Curve, bands: Mapping[str, Any] | None) -> list[str]:
        names, level, is_adaptive = (
            list(curve.table),
            self.confidence_level,
            self.model == "adaptive",
        )
        if is_borrowed := "adaptive_hazard" in names:  # low and high are for it, so it goes first
            names.insert(names.index("low"), names.pop(names.index("adaptive_hazard")))
        lines = [aligned({name: curve.table[name] for name in names}, 6)]
        if "low" in names:
            quantity = names[names.index("low") - 1].replace("_", " ")
            interval = _interval_name(level, is_adaptive or is_borrowed)
            lines.append(f"  low and high: {interval} for the {quantity}")
        if bands:
            lines += ["", "Actual and expected failures", aligned(pooled(bands), 6)]
        lines += [""] * bool(curve.lives)
        interval = _interval_name(level, is_adaptive or bool(curve.own_lives))
        for name, life in curve.lives.items():
            estimate, low, high = _ages(life)
            text = f"{estimate} ({interval}: {low} to {high})"
            if curve.own_lives:
                other = "" if math.isnan(life.estimate) else f"; by the adaptive hazard, {text}"
                text = _ages([curve.own_lives[name]])[0] + other
            lines.append(f"  {name + ' life':11}  {text}")
        return lines


def check_options(options: argparse.Namespace) -> None:
    """Also settles the default model: Cox's for covariates, Aalen and Johansen's for causes."""
    options.is_default_model = options.model is None
    if options.varying:
        options.model = "adaptive" if options.model in (None, "npmle") else options.model
    counts.check_options(options)
    check_group_options(options)
    is_free = options.covariates or options.cutoff or options.cause is not None
    options.model = options.model or (
        "adaptive"
        if options.tail
        else "npmle"
        if is_free or regression.is_robust(options)
        else "convex"
    )
    cls = command_models()[options.model][0]
    if options.cutoff and (Kind.CUTOFF not in cls._TAKES or (cls is NPMLE and options.covariates)):
        raise CommandError("--cutoff needs --model npmle and no --covariates, or else a law.")
    for name in ("shape", "tail"):
        if vars(options)[name] and options.model != "adaptive":
            raise CommandError(
                f"--{name} needs --model adaptive; --model {options.model} has its own."
            )
    if options.given is not None and (options.model != "npmle" or options.covariates):
        raise CommandError("--given needs --model npmle, and no --covariates.")
    if options.given is not None and regression.is_robust(options):
        raise CommandError(
            "--given has no robust errors. Raise each --entry to that time instead."
        )
    tables.check_options(options)
    regression.check_model(options)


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
    estimator, at = estimator_for(sample.data, options), options.at and np.concatenate(options.at)
    subject = subject_in(sample, options)
    with speaking_of(group, sample):
        fit, curves = _fitted(estimator, sample, subject, options)

        @cache
        def adaptive() -> dict[str | None, Any]:
            return _fitted(AdaptiveHazard(), sample, subject, options)[1]

        figures, is_lost = {}, regression.has_infinite_coefficient(fit)
        for stratum, curve in curves.items():
            with _speaking_of_stratum(stratum):
                figures[stratum] = _figures(curve, at, is_lost, options)
                if not (is_lost or options.system or hasattr(estimator, "quantile_interval")):
                    own = {name: float(curve.quantile(p)) for name, p in answers.LIVES.items()}
                    lives = _borrowed_lives(adaptive, stratum, options.confidence_level)
                    figures[stratum] = figures[stratum]._replace(lives=lives, own_lives=own)
        checks = (
            regression.checks(fit, options.confidence_level, at) if options.covariates else None
        )
        has_bands = options.exposure and not is_lost
        bands = fit.actual_to_expected() if has_bands else None
        is_law = hasattr(fit, "params_")
        parameters = fit.parameter_interval(options.confidence_level) if is_law else None
        law_test = answers.goodness_of_fit(fit) if is_law else None
        return Outcome(group, fit, figures, checks, bands, parameters, subject, law_test)


def _figures(curve: Any, at: Floats | None, is_lost: bool, options: argparse.Namespace) -> Curve:
    """A curve `is_lost` to an infinite coefficient. Its table then has no estimates."""
    level, cls = options.confidence_level, command_models()[options.model][0]
    times = answers.round_times(*answers.span_of(curve)) if at is None else at
    table = tables.table_of(curve, times, options) | {"at_risk": curve.at_risk(times)}
    if is_lost:
        kept = {name: table[name] for name in ("time", "at_risk")}
        return Curve(curve, dict.fromkeys(table, np.full(times.size, np.nan)) | kept, _NO_LIVES)
    _warn_of_times(curve, table, options)
    has_lives = hasattr(cls, "quantile_interval") and not options.system
    far = tables.past_the_data(options)
    return Curve(curve, table, answers.lives(curve, level, **far) if has_lives else {})


def _speaking_of_stratum(stratum: str | None) -> AbstractContextManager[None]:
    return nullcontext() if stratum is None else concerning(f"stratum {quoted(stratum)}")


def _fitted(
    estimator: Any, sample: Sample, subject: Subject | None, options: argparse.Namespace
) -> tuple[Any, dict[str | None, Any]]:
    """Return the fit, and its curve in each stratum."""
    if not options.covariates and (options.system or not regression.is_robust(options)):
        return estimator.fit(sample.data), {None: estimator}
    fit = regression.fitted(estimator, sample, options)
    if not (strata := getattr(fit, "strata_", None)):
        curve = fit.at(subject)
        return fit if options.covariates else curve, {None: curve}
    if subject and len(strata) > regression.MOST_STRATA:
        raise ValueError(
            f"--curve-at gives the curves of up to {regression.MOST_STRATA} strata, not "
            f"{len(strata):,}."
        )
    curves: dict[str | None, Any] = {}
    for stratum in strata if len(strata) <= regression.MOST_STRATA else ():
        with _speaking_of_stratum(stratum):
            curves[stratum] = fit.at(subject, stratum=stratum)
    return fit, curves


def _borrowed_lives(
    adaptive: Callable[[], Mapping[str | None, Any]], stratum: str | None, level: float
) -> dict[str, answers.Life]:
    try:
        with silenced():
            return answers.lives(adaptive()[stratum], level)
    except ValueError as error:
        warnings.warn(f"the adaptive hazard gives no intervals: {error}", stacklevel=1)
        return _NO_LIVES


def _warn_of_times(curve: Any, table: Mapping[str, Any], options: argparse.Namespace) -> None:
    if np.isnan(table.get("cumulative_hazard", table.get("count"))).any():
        warnings.warn("times outside the domain have no estimate.", stacklevel=1)
    if options.model == "npmle" and not options.exposure:
        last = answers.last_seen(fit_of(curve).data)
        if (table["time"] > last).any() and curve.survival(last) > 0:
            message = "Past it, survival is only known to be at most the value shown."
            warnings.warn(f"follow-up ends at {last:.10g}. {message}", stacklevel=1)


def _printable(text: str) -> str:
    return "\n".join(printable(line, 1000) for line in text.split("\n"))


def _interval_name(level: float, is_bayesian: bool) -> str:
    return f"{100 * level:g}% {'credible' if is_bayesian else 'confidence'} interval"


def _ages(ages: Iterable[float]) -> list[str]:
    return ["not reached" if text == "inf" else text for text in told_apart(ages, 6)]


def _model(name: str) -> Any:
    cls, arguments = command_models()[name]
    return cls(**arguments)


def _estimator(options: argparse.Namespace) -> Any:
    given = {name: vars(options)[name] for name in ("shape", "tail", "given")}
    return _model(options.model).set_params(**{k: v for k, v in given.items() if v is not None})


def _legend_name(name: str, number: int, names: Mapping[str | None, object]) -> str:
    """Number the names that would look alike once they are cut short."""
    short = printable(name)
    is_alike = short != name and sum(printable(other or "") == short for other in names) > 1
    return f"{number}: {short}" if is_alike else short
