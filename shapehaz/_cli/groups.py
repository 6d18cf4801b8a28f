"""How ``shapehaz fit --by`` compares its groups."""

import argparse
import warnings
from typing import Any, NamedTuple, Self

import numpy as np

from .. import GroupComparison, Histories, LogRankResult, compare_groups
from .._comparison.groups import summary_without_test
from .._comparison.logrank import compare
from .._files.errors import quoted
from .._report import answers
from .._report.study import first_entry
from .._util import progress
from .._util.typing import Floats
from .errors import CommandError
from .inputs import Samples, all_groups, reference_group
from .output import rows_of


class Comparison(NamedTuple):
    """The log-rank test, and the contrasts with any group that --reference names."""

    result: LogRankResult
    method: str
    variants: dict[str, Any]  # the options that the test was given
    contrasts: GroupComparison | None
    times: Floats | None  # those of --at at which the groups can be compared, if any

    @classmethod
    def of(cls, samples: Samples, options: argparse.Namespace) -> Self | None:
        if len(samples) < 2 or options.exposure:
            return None
        progress.show("comparing the groups")
        (whole, groups), contrasts = all_groups(samples), None
        given: dict[str, Any] = {"robust": options.robust, "cluster": whole.cluster}
        if (reference := reference_group(options)) is not None:
            contrasts = compare_groups(whole.data, groups=groups, reference=reference, **given)
        given |= {"strata": whole.strata, "weighting": options.weighting}
        try:
            if isinstance(whole.data, Histories):
                (result, doubt), method = compare(whole.data, groups, "sun", **given), "robust"
                if doubt:
                    warnings.warn(f"log-rank test: {doubt}", stacklevel=1)
            else:
                result, method = answers.logrank(whole.data, groups, **given)
        except ValueError as error:
            warnings.warn(f"there is no log-rank test: {error}", stacklevel=1)
            return None
        names = ("strata", "cluster", "robust", "weighting")
        variants = {name: vars(options)[name] for name in names if vars(options)[name]}
        times = np.concatenate(options.at or [[]])
        times = times[times > (contrasts.start if contrasts else np.inf)]
        return cls(result, method, variants, contrasts, times if times.size else None)

    def sections(self, level: float) -> list[str]:
        words = [_VARIANTS[name].format(_text(x)) for name, x in self.variants.items()]
        line = answers.logrank_line(self.result, self.method)
        line += f" ({'; '.join(words)})" * bool(words)
        if self.contrasts is None:
            return [line]
        # The comparison's own test has none of the variants, and would give a second p-value.
        last = None if self.times is None else float(self.times.max())
        text = summary_without_test(self.contrasts, level, last)
        if "strata" in self.variants:
            text += "\n  These differences are not adjusted for the strata."
        return [text, line]

    def record(self, level: float) -> dict[str, object]:
        test = self.result._asdict() | {"df": self.result.df, "method": self.method}
        record: dict[str, object] = {"logrank": test | self.variants}
        if self.contrasts is not None:
            rows = rows_of(self.contrasts.table(self.times, level))
            record["comparison"] = {"reference": self.contrasts.reference, "table": rows}
        return record


_VARIANTS = {
    "strata": "in strata of {}",
    "cluster": "in clusters of {}",
    "robust": "robust",
    "weighting": "weighting {}",
}


def check_group_options(options: argparse.Namespace) -> None:
    if options.weighting and (not options.by or options.exposure or options.cause is not None):
        raise CommandError(
            "--weighting is for the log-rank test of --by, on lifetimes or repairs."
        )
    is_unused = options.exposure or options.system or options.cause is not None
    if is_unused and reference_group(options) is not None:
        raise CommandError(
            "--reference compares --by groups of lifetimes, and so not with --cause, --system or "
            "--exposure."
        )
    if options.exposure and options.strata and not options.covariates:
        raise CommandError("With --exposure, --strata needs --covariates.")


def warn_of_unequal_starts(samples: Samples, options: argparse.Namespace) -> None:
    """A group looks worse for the failures that came before another was first observed."""
    if len(samples) < 2 or options.system or options.exposure:
        return
    starts = {name: first_entry(sample.data) for name, sample in samples.items()}
    start = starts[latest := max(starts, key=starts.__getitem__)]
    if options.given is not None and options.given >= start:
        return
    for name, sample in samples.items():
        if sample.data.weights[sample.data.right <= start].any() and starts[name] < start:
            warnings.warn(
                f"the group {quoted(str(latest))} is observed only from {start:.6g}, and "
                f"{quoted(str(name))} has failures by then. Each table starts from its own "
                "group's first entry, so compare their hazards, and not their shares or lives. "
                "--reference compares those from a common age.",
                stacklevel=1,
            )
            return


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(x if isinstance(x, str) else f"{x:g}" for x in value)
    return str(value)
