"""What ``shapehaz fit --cause`` fits and shows."""

import argparse
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .. import NPMLE, CompetingRisks, Lifetimes, LogRankResult, gray_test
from .._data.kinds import Kind, kinds_of
from .._data.lifetimes import describe, has_failed
from .._data.samples import are_observed
from .._display.causes import colors_of, share_axes
from .._display.groups import MOST_PANELS, grid_of, new_figure, set_title
from .._files.errors import printable, quoted
from .._files.samples import Sample
from .._fits.facts import aligned
from .._report import answers
from .._report.answers import in_order, last_seen
from .._util import progress
from .._util.exceptions import silenced
from .._util.typing import Floats
from . import output
from .errors import CommandError
from .fits import estimator_for
from .inputs import Samples, all_groups, speaking_of

Table = dict[str, NDArray[Any]]


class Incidences(NamedTuple):
    """One group's fit. If none of its subjects failed, that is the `NPMLE`, with no causes."""

    group: str | None
    sample: Sample
    fit: Any

    @classmethod
    def of(cls, group: str | None, sample: Sample, estimator: Any = None) -> Self:
        with speaking_of(group, sample):
            if group is not None and not has_failures(sample.data):
                with silenced():
                    return cls(group, sample, NPMLE().fit(sample.data))
            fit = CompetingRisks(estimator).fit(sample.data, cause=sample.causes)
        return cls(group, sample, fit)

    def causes(self) -> list[str]:
        return in_order(getattr(self.fit, "causes_", []))

    def table(self, causes: Sequence[str], times: Floats, level: float) -> Table:
        """Give rows to all `causes`. One that this group never had has no interval."""
        with silenced():  # the command has its own note for times past the data
            survival, own = self.fit.survival(times), self.causes()
        with speaking_of(self.group, self.sample):
            found = self.fit.table(times, level) if own else {}
        shared = {"time": times, "survival": survival, "at_risk": self.fit.at_risk(times)}
        absent = dict.fromkeys(found, np.full(times.size, np.nan)) | {"incidence": 0 * survival}
        parts = [
            {"cause": times, "time": times}
            | (
                {k: x[found["cause"] == cause] for k, x in found.items()}
                if cause in own
                else absent
            )
            | {"cause": np.full(times.size, cause), **shared}
            for cause in causes
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def summary(self) -> str:
        if self.causes():
            return str(self.fit.summary())
        return f"No subject failed, so every incidence is 0.\n  data  {describe(self.sample.data)}"

    def draw(self, ax: Any, colors: Mapping[str, str], kind: str, level: float) -> None:
        if not self.causes():
            ax.text(0.5, 0.5, "no failures", ha="center", transform=ax.transAxes)
            ax.set(xlim=(0, last_seen(self.sample.data) or 1))
            return
        ax.set_prop_cycle(color=[colors[cause] for cause in self.fit.causes_])
        with silenced():  # the table has given the same warnings
            self.fit.plot(kind, ax=ax, confidence_level=level)
        if kind == "incidence" and ax.get_legend():  # it would cover the bands
            ax.get_legend().remove()


class CauseOutput(NamedTuple):
    fits: list[Incidences]
    tables: list[Table]
    model: str
    confidence_level: float
    gray: dict[str, LogRankResult]

    @classmethod
    def of(cls, samples: Samples, options: argparse.Namespace) -> Self:
        level, is_npmle = options.confidence_level, options.model == "npmle"
        fits = [
            Incidences.of(group, sample, None if is_npmle else estimator_for(sample.data, options))
            for group, sample in progress.counted("fitting", samples.items())
        ]
        causes, tables = causes_of(fits), []
        for each in fits:
            start, end = answers.span_of(each.fit)
            usual = answers.round_times(start, end) if start < end else np.array([end])
            times = np.concatenate(options.at or [usual])
            tables.append(each.table(causes, times, level))
            with speaking_of(each.group, each.sample):
                _warn_of_times(each, times)
        gray = gray_tests(samples, causes) if len(samples) > 1 else {}
        return cls(fits, tables, options.model, level, gray)

    def sections(self) -> list[str]:
        sections = [
            output.titled(each.group, self._text_of(each, table))
            for each, table in zip(self.fits, self.tables, strict=True)
        ]
        lines = [gray_line(*item) for item in self.gray.items()]
        return sections + ["\n".join(lines)] * bool(lines)

    def as_csv(self) -> bytes:
        rows = [
            (each.group, {k: x for k, x in row.items() if k == "cause" or not math.isnan(x)})
            for each, table in zip(self.fits, self.tables, strict=True)
            for row in output.rows_of(table)
        ]
        names = list(dict.fromkeys(k for x in sorted(self.tables, key=len)[::-1] for k in x))
        return output.as_csv(names, rows, has_groups=self.fits[0].group is not None)

    def as_json(self) -> bytes:
        document: dict[str, object] = {
            "model": self.model,
            "confidence_level": self.confidence_level,
            "causes": causes_of(self.fits),
            "fits": list(map(_record_of, self.fits, self.tables)),
        }
        if self.gray:
            document["gray"] = [
                {"cause": cause, **result._asdict(), "df": result.df}
                for cause, result in self.gray.items()
            ]
        return output.as_json(document)

    def figure(self, time_label: str) -> Any:
        """Give each group a panel of incidences, and beside it one of any hazards."""
        if (count := len(self.fits)) > MOST_PANELS:
            raise CommandError(f"--plot draws at most {MOST_PANELS} groups, not {count}.")
        kinds = ["incidence"] if self.model == "npmle" else ["incidence", "hazard"]
        rows, columns = grid_of(count)
        if len(kinds) > 1:
            columns = 2 * math.ceil(columns / 2) if count > 4 else 2
            rows = math.ceil(2 * count / columns)
        figure = new_figure(max(7, 4.5 * columns) + 1.2, max(4.2, 3.2 * rows))
        colors, panels = colors_of(causes_of(self.fits)), list[Any]()
        for each in self.fits:
            for kind in kinds:
                ax = figure.add_subplot(rows, columns, len(panels) + 1, xlabel=time_label)
                each.draw(ax, colors, kind, self.confidence_level)
                set_title(ax, printable(each.group or "", 45))
                panels.append(ax)
        share_axes(panels[:: len(kinds)])
        _add_legend(figure, colors)
        return figure

    def _text_of(self, each: Incidences, table: Table) -> str:
        lines = [each.summary()]
        if own := each.causes():
            shown = {name: column[np.isin(table["cause"], own)] for name, column in table.items()}
            names = [printable(cause) for cause in shown["cause"].tolist()]
            lines += ["", aligned({**shown, "cause": names}, 6)]
            lines.append("  incidence: the chance of having failed of that cause by that time")
            if "low" in table:
                kind = "credible" if "hazard" in table else "confidence"
                level = f"{100 * self.confidence_level:g}%"
                lines.append(f"  low and high: {level} {kind} interval for the incidence")
            elif self.model != "npmle":
                lines.append("  for its intervals, use --model adaptive")
            lines.append("  survival: the chance of no failure of any cause")
            if absent := [x for x in causes_of(self.fits) if x not in own]:
                lines.append(f"  no failure in this group: {', '.join(map(printable, absent))}")
        return "\n".join(printable(line, 1000) for line in "\n".join(lines).split("\n"))


def check_cause_options(options: argparse.Namespace) -> None:
    if options.cause is not None and options.covariates:
        raise CommandError(
            "--cause does not go with --covariates. To compare incidences, use --by. For the "
            "ratios of one cause's hazard, give the column of causes as --event and that cause "
            "as --event-value."
        )
    if options.cause is not None and getattr(options, "given", None) is not None:
        raise CommandError(
            "--cause does not go with --given. To start from those alive at a time, keep only "
            "the rows that last beyond it, and make their --entry at least that time."
        )


def has_failures(data: Lifetimes) -> bool:
    return bool((has_failed(data) & are_observed(data, quiet=True)).any())


def causes_of(fits: Sequence[Incidences]) -> list[str]:
    if not (causes := {cause for each in fits for cause in each.causes()}):
        raise CommandError("No subject failed, so there are no causes to tell apart.")
    return in_order(list(causes))


def _add_legend(figure: Any, colors: Mapping[str, str]) -> None:
    from matplotlib.patches import Patch

    causes = list(colors)[::-1]  # as they are stacked
    keys = [Patch(color=colors[cause], alpha=0.75, label="cause") for cause in causes]
    legend = figure.legend(handles=keys, loc="outside right upper", ncols=-(-len(keys) // 17))
    for text, cause in zip(legend.get_texts(), causes, strict=True):
        text.set(text=printable(cause, 30), parse_math=False, usetex=False)


def gray_tests(samples: Samples, causes: Sequence[str]) -> dict[str, LogRankResult]:
    """Return the test for each cause that has one, and warn of the others."""
    progress.show("comparing the groups")
    whole, groups = all_groups(samples)
    if set(kinds_of(whole.data)) - {Kind.NEGATIVE}:
        message = "it needs exact or right-censored times, and no delayed entry."
        warnings.warn(f"there is no Gray's test: {message}", stacklevel=1)
        return {}
    tests = {}
    for cause in causes:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            try:
                tests[cause] = gray_test(whole.data, cause=whole.causes, of=cause, groups=groups)
            except ValueError as error:
                warnings.warn(f"there is none. {error}", stacklevel=1)
        for warning in caught:
            warnings.warn(f"Gray's test of {quoted(cause)}: {warning.message}", stacklevel=1)
    return tests


def gray_line(cause: str, result: LogRankResult) -> str:
    return (
        f"Gray's test of equal incidences of {quoted(cause)}: chi-squared {result.statistic:.4g} "
        f"on {result.df} degree{'s' * (result.df != 1)} of freedom, "
        f"{answers.p_text(float(result.pvalue))}"
    )


def _record_of(each: Incidences, table: Table) -> dict[str, object]:
    fit = each.fit
    record: dict[str, object] = {"group": each.group, "estimator": repr(fit)}
    if each.causes() and hasattr(fit, "log_likelihood_"):
        record |= {"log_likelihood": fit.log_likelihood_, **fit.convergence_._asdict()}
    return record | {"table": output.rows_of(table)}


def _warn_of_times(each: Incidences, times: Floats) -> None:
    last = last_seen(each.sample.data)
    with silenced():
        survival = each.fit.survival(times)
    if np.isnan(survival).any():
        warnings.warn("times outside the domain have no estimate.", stacklevel=1)
    elif (times > last).any() and each.fit.survival(last) > 0:
        message = "Past it, an incidence is only known to be at least the value shown."
        warnings.warn(f"follow-up ends at {last:.10g}. {message}", stacklevel=1)
