"""What ``shapehaz report`` finds, and the order in which its page tells it."""

import argparse
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .. import NPMLE, AdaptiveHazard, ProportionalHazards, __version__, check_shapes, datasets
from .._data.lifetimes import describe
from .._display.page import Block, Code, Points, Section, Table, Text, as_page
from .._estimators.model import fit_of
from .._files.errors import FileError, listing, printable, quoted
from .._files.request import ROLES, group_role
from .._files.samples import Sample
from .._inference.shapes.groups import OVERLAP
from .._report import answers
from .._shapes.check import MEANINGS
from .._util import progress
from .._util.results import ProportionalityResult
from . import report_words as words
from .causes import Incidences, causes_of, gray_tests
from .errors import CommandError
from .inputs import Samples, all_groups, grouping_name, references_of, speaking_of, time_unit
from .parsing import add_level
from .report_causes import ANY_CAUSE, cause_blocks, cause_calls, gray_calls, times_of
from .report_figures import Figures, Group
from .report_recipe import recipe, regression_lines

T = TypeVar("T")

_MOST_CAUTIONS = 12
_FEW_FAILURES, _ENOUGH_FAILURES = 5, 20  # to trust an estimate at all, and to judge a law
# For the errors that advise a programmer.
_PLAIN_REASONS = {
    OVERLAP: "the check of shapes needs exact times, or intervals that do not overlap. The limits "
    "of the hazard show where it rises and falls.",
    "whole numbers for check_shapes": "the check of shapes needs whole counts of subjects.",
}


class Report:
    """Each part is tried, and if the data do not support it, its reason takes its place."""

    def __init__(self, samples: Samples, options: argparse.Namespace, notes: list[str]) -> None:
        self.samples, self.options, self.notes = samples, options, notes
        self.level = options.confidence_level
        self.limits = f"{100 * self.level:g}% limits"
        self.reasons: dict[str, list[str]] = {}
        self.cautions: list[str] = []
        self.groups = [
            Group(name, sample.data, *self._fits(name, sample))
            for name, sample in progress.counted("fitting", samples.items())
        ]
        self.groups = [group for group in self.groups if group.best()]
        if not self.groups:
            raise CommandError(self.reasons["survival"][0])
        if few := [group for group in self.groups if group.failures() < _FEW_FAILURES]:
            where = f" in {listing([g.name or '' for g in few])}" * (few[0].name is not None)
            self.cautions.append(
                f"There are under {_FEW_FAILURES} failures{where}, so the estimates are little "
                "more than guesses. Go by their limits."
            )
        # What the recipe repeats.
        self.calls: list[str] = []
        self.comparisons: list[str] = []

    def page(self) -> bytes:
        options = self.options
        column = next(iter(self.samples.values())).columns.get("time")
        name = printable(column.name, 40) if column else "time"
        unit = time_unit(options)
        figures = Figures(self.groups, f"time ({unit})" if unit else name, self.level)
        sections = [
            self._shapes(),
            self._hazard(figures),
            self._key_figures(),
            self._survival(figures),
        ]
        if len(self.samples) > 1:
            sections.insert(0, self._comparison())
        if options.covariates:
            sections.append(self._hazard_ratios())
        if options.cause is not None:
            sections.insert(0, self._causes(figures.time_label))
        if cautions := list(dict.fromkeys(self.cautions)):
            sections.insert(0, Section("Read with care", [Points(_first(cautions), "caution")]))
        for caution in cautions:
            warnings.warn(caution, stacklevel=1)
        lines = recipe(options, self.calls, self.comparisons)
        sections = [self._what_was_read(), *sections, Section("In Python", [Code(lines)])]
        title = datasets.describe(options.example).title if options.example else self._source()
        return as_page(
            title, f"How the risk of failure changes with age. shapehaz {__version__}", sections
        )

    def _fits(self, name: str | None, sample: Sample) -> tuple[Any, Any]:
        fits = {"hazard": AdaptiveHazard(), "survival": NPMLE()}
        hazard, survival = (
            self._attempt(part, name, sample, partial(each.fit, sample.data))
            for part, each in fits.items()
        )
        return hazard, survival

    def _attempt(
        self, part: str, name: str | None, sample: Sample, work: Callable[[], T]
    ) -> T | None:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            try:
                with speaking_of(name, sample):
                    result = work()
            except (CommandError, FileError) as error:
                self.reasons.setdefault(part, []).append(str(error))
                return None
        self.cautions += [str(warning.message) for warning in caught]
        return result

    def _omissions(self, part: str) -> list[Block]:
        reasons = [
            next((plain for sign, plain in _PLAIN_REASONS.items() if sign in reason), reason)
            for reason in self.reasons.get(part, [])
        ]
        return [Text(f"Left out: {text}", "omitted") for text in _first(dict.fromkeys(reasons))]

    def _source(self) -> str:
        return "Standard input" if self.options.file == "-" else Path(self.options.file).name

    def _what_was_read(self) -> Section:
        options, sample = self.options, next(iter(self.samples.values()))
        data = all_groups(self.samples)[0].data if len(self.samples) > 1 else sample.data
        ends = np.concatenate([data.left, data.right])
        ends = ends[np.isfinite(ends)] if np.isfinite(ends).any() else np.zeros(1)
        unit = time_unit(options)
        span = f"{words.exact(ends.min())} to {words.exact(ends.max())}{unit and f' ({unit})'}"
        facts = {"Data": describe(data), "Times": span}
        notes = list(self.notes)
        if options.example:
            facts["Source"] = datasets.describe(options.example).credit
            notes += filter(None, [datasets.describe(options.example).notes])
        else:
            uses = {role: role for role in ROLES}
            uses |= {group_role(name): "the group" for name in options.by}
            facts["Columns"] = ", ".join(
                f"{quoted(column.name)} as {uses.get(role, 'a covariate')}"
                for role, column in sample.columns.items()
            )
            facts["Not used"] = ", ".join(map(quoted, _first(sample.unused, 30))) or "no column"
            if not any("left out" in note for note in notes + self.cautions):
                facts["Left out"] = "no row"
        notes = [note[:1].upper() + note[1:] for note in dict.fromkeys(notes)]
        return Section(
            "What was read", [Table("", [], list(facts.items()), "words"), Points(notes)]
        )

    def _causes(self, time_label: str) -> Section:
        tried = [
            self._attempt("causes", None, each, partial(Incidences.of, name, each))
            for name, each in progress.counted("fitting the causes", self.samples.items())
        ]
        fits, blocks = [each for each in tried if each], list[Block]()
        if any(each.causes() for each in fits):
            sample, gray = fits[0].sample, None
            if len(fits) == len(tried) > 1:
                tests = partial(gray_tests, self.samples, causes_of(fits))
                gray = self._attempt("causes", None, sample, tests)
            work = partial(cause_blocks, fits, gray or {}, time_label, self.level)
            blocks = self._attempt("causes", None, sample, work) or []
            if len(fits) == len(tried):
                self.calls += cause_calls(self.options, times_of(fits))
            self.comparisons += gray_calls(list(gray)) if gray else []
        blocks += [*self._omissions("causes"), Text(ANY_CAUSE, "lead")]
        return Section("The causes of failure", blocks)

    def _comparison(self) -> Section:
        progress.show("comparing the groups")
        whole, groups = all_groups(self.samples)
        found = self._attempt("groups", None, whole, partial(answers.logrank, whole.data, groups))
        blocks = self._omissions("groups")
        if found:
            result, method = found
            verdict = (
                "The risk differs between the groups."
                if result.pvalue < 1 - self.level
                else "The test shows no difference. It can miss curves that cross."
            )
            blocks += [Text(verdict, "lead"), Text(f"{answers.logrank_line(*found)}.", "note")]
            option = ", method='score'" * (method == "score")
            self.comparisons.append(f"print(sh.logrank_test(everyone, groups=groups{option}))")
        return Section("Do the groups differ?", blocks)

    def _shapes(self) -> Section:
        tried = {
            name: self._attempt(
                "shapes",
                name,
                sample,
                partial(check_shapes, sample.data, confidence_level=self.level),
            )
            for name, sample in progress.counted("checking shapes", self.samples.items())
        }
        checks, blocks = {name: check for name, check in tried.items() if check}, list[Block]()
        if check := checks.get(None):
            rows = [
                [
                    words.SHAPE_WORDS[shape],
                    MEANINGS[shape],
                    "allowed" if shape in check.allowed else f"ruled out ({answers.p_text(p)})",
                ]
                for shape, p in check.pvalue.items()
            ]
            header = ["Shape", "The risk", "Verdict"]
            blocks = [Text(words.shape_finding(check), "lead"), Table("", header, rows, "words")]
        elif checks:
            rows = [
                [
                    str(name),
                    words.shape_finding(check),
                    ", ".join(words.SHAPE_WORDS[shape].lower() for shape in check.allowed)
                    or "none",
                ]
                for name, check in checks.items()
            ]
            blocks = [Table("", ["Group", "Finding", "Shapes allowed"], rows, "words")]
        if checks:
            note = "An allowed shape is not a proved one: these data just cannot rule it out"
            blocks.append(Text(f"{note}, at {100 * self.level:g}% confidence.", "note"))
        if len(checks) == len(tried):
            self.calls.append(
                f"print(sh.check_shapes(data, confidence_level={self.level}).summary())"
            )
        return Section("Which shapes the data allow", blocks + self._omissions("shapes"))

    def _hazard(self, figures: Figures) -> Section:
        progress.show("drawing the hazard")
        blocks = self._omissions("hazard")
        if fitted := [group for group in self.groups if group.adaptive]:
            note = (
                "The line is the rate of failure among those who have reached each age, for each "
                f"unit of time. The shading holds its {self.limits}, which are Bayesian, and can "
                "miss a jump or peak too brief for the data to show. The points are the rates "
                "observed."
            )
            if len(self.samples) == 1 and fitted[0].failures() >= _ENOUGH_FAILURES:
                note += f" {words.weibull_finding(fitted[0].best().model_weights_)}"
            blocks = [*figures._replace(groups=fitted).hazards(), Text(note, "note"), *blocks]
        return Section("The hazard", blocks)

    def _key_figures(self) -> Section:
        spans = np.array([answers.span_of(group.best()) for group in self.groups])
        # The end of the data of all groups, but for small ones that hold a tenth of the subjects.
        order = np.argsort(spans[:, 1])
        sizes = np.cumsum([self.groups[index].data.total_weight for index in order])
        end = spans[order[sizes.searchsorted(sizes[-1] / 10)], 1]
        inside = answers.round_times(spans[:, 0].min(), end, 20)
        upper = float(inside[-1] if inside.size else end)
        rows = [
            [
                group.name or "All",
                words.count(group.data.total_weight),
                words.count(group.failures()),
                *map(words.with_limits, reversed(self._lives(group).values())),
                "" if np.isnan(mean := group.best().mean(upper)) else words.number(mean),
            ]
            for group in progress.counted("finding key figures", self.groups)
        ]
        header = [
            "",
            "Subjects",
            "Failures",
            "B10 life",
            "Median life",
            f"Mean life up to {words.exact(upper)}",
        ]
        note = "A tenth have failed by the B10 life, and half by the median. "
        note += f"In brackets are {self.limits}."
        if any(
            group.data.entry is not None and group.data.entry.min() > 0 for group in self.groups
        ):
            note += (
                " These figures, and survival, are for subjects who reach the first age of entry."
            )
        estimator = "NPMLE" if "hazard" in self.reasons else "AdaptiveHazard"
        self.calls += [
            f"fit = sh.{estimator}().fit(data)",
            f"print(fit.quantile([0.1, 0.5]), fit.quantile_interval([0.1, 0.5], {self.level}))",
            f"print(fit.mean({upper!r}))",
            f"fit.plot(confidence_level={self.level})",
        ]
        return Section("Key figures", [Table("", header, rows), Text(note, "note")])

    def _lives(self, group: Group) -> dict[str, answers.Life]:
        return answers.lives(group.best(), self.level)

    def _survival(self, figures: Figures) -> Section:
        progress.show("drawing the survival")
        spans = np.array([answers.span_of(group.best()) for group in self.groups])
        t = answers.round_times(spans[:, 0].min(), spans[:, 1].max(), 7)
        header = [figures.time_label.capitalize(), *map(words.exact, t)]
        counts = [[g.name or "All", *map(words.count, g.best().at_risk(t))] for g in self.groups]
        shares = [[g.name or "All", *self._survival_cells(g.best(), t)] for g in self.groups]
        note = (
            f"The smooth line and its {self.limits} follow from the hazard. The steps are the "
            "nonparametric estimate (Kaplan-Meier's, or Turnbull's for intervals), which assumes "
            "nothing. Within a box the data do not say where it falls."
        )
        self.calls += [
            f"t = {t.tolist()}",
            f"print(fit.survival(t), fit.survival_interval(t, {self.level}), fit.at_risk(t))",
        ]
        blocks = [
            *figures.survival(),
            Text(note, "note"),
            Table("Numbers at risk", header, counts),
            Table(f"Survival, with {self.limits}", header, shares),
        ]
        return Section("Survival", blocks + self._omissions("survival"))

    def _survival_cells(self, fit: Any, t: Any) -> Iterator[str]:
        for estimate, *limits in zip(
            fit.survival(t), *fit.survival_interval(t, self.level), strict=True
        ):
            yield "" if np.isnan(estimate) else words.percentages(estimate, *limits)

    def _hazard_ratios(self) -> Section:
        progress.show("fitting the hazard ratios")
        options, sample = self.options, next(iter(self.samples.values()))
        columns: dict[str, Any] = dict(sample.covariates)
        reference = references_of(options)
        if len(self.samples) > 1:
            sample, groups = all_groups(self.samples)
            columns = {grouping_name(options): groups, **sample.covariates}
            reference = {grouping_name(options): groups.levels[0], **reference}
        work = partial(
            ProportionalHazards().fit, sample.data, covariates=columns, reference=reference
        )
        if not (fit := self._attempt("ratios", None, sample, work)):
            warnings.warn(f"there are no hazard ratios: {self.reasons['ratios'][0]}", stacklevel=1)
            return Section("Hazard ratios", self._omissions("ratios"))
        table = fit.table(self.level)
        names = [
            f"{each.name}: {level}, against {each.levels[0]}"
            if level
            else f"{each.name}, per unit"
            for each in fit_of(fit).coding.covariates
            for level in each.levels[1:] or [""]
        ]
        logs = zip(fit.coef_, *map(np.asarray, fit.confidence_interval(self.level)), strict=True)
        rows = [
            [name, "cannot be estimated", ""]
            if np.isnan(p)
            else [name, words.ratio(*log), answers.p_text(p)]
            for name, log, p in zip(names, logs, table["pvalue"], strict=True)
        ]
        note = "In Cox's model, each multiplies the risk at every age, with the rest held fixed."
        blocks: list[Block] = [
            Table("", ["", f"Ratio ({self.limits})", "Test of no effect"], rows),
            Text(note, "note"),
        ]
        if test := answers.proportionality(fit):
            blocks.append(self._proportionality(test))
        self.comparisons += regression_lines(options, reference, len(self.samples) > 1)
        return Section("Hazard ratios", blocks)

    def _proportionality(self, test: ProportionalityResult) -> Text:
        p = answers.p_text(float(test.pvalue))
        if test.pvalue >= 1 - self.level:
            return Text(f"The data agree with ratios that stay the same with age ({p}).", "note")
        worst = min(test.by_covariate, key=lambda name: float(test.by_covariate[name].pvalue))
        return Text(
            f"The ratios change with age ({p}), most clearly that of {quoted(worst)}. Read each "
            "as an average over the ages seen.",
            "caution",
        )


def _first(texts: Iterable[str], most: int = _MOST_CAUTIONS) -> list[str]:
    every = list(texts)
    return every if len(every) <= most else [*every[:most], f"and {len(every) - most} more"]


def add_report_options(command: argparse.ArgumentParser) -> None:
    page = command.add_argument_group("output")
    add_level(page)
    page.add_argument("--out", default="report.html", metavar="PAGE", help="default: report.html")


def report_file(samples: Samples, options: argparse.Namespace, notes: list[str]) -> bytes:
    for role in filter(vars(options).get, ("cutoff", "system", "exposure")):
        raise CommandError(f"the report takes no --{role}. Use 'shapehaz fit' for such data.")
    # A viewer's own fonts draw the names, so matplotlib's need not have their letters.
    warnings.filterwarnings("ignore", "Glyph .* missing")
    return Report(samples, options, notes).page()
