"""What ``shapehaz forecast`` takes, fits and shows."""

import argparse
import warnings
from typing import Any, NamedTuple, Self

import numpy as np

from .. import AdaptiveHazard, MeanCumulative, ParametricHazard
from .._curves.laws import LAWS
from .._display.forecasts import MOST_GROUPS, Table, forecast_figure
from .._files.samples import Sample
from .._fits.facts import aligned, spanning
from .._util import progress
from .._util.exceptions import silenced
from .._util.typing import Floats
from . import output
from .errors import CommandError
from .input_arguments import add_input
from .inputs import Samples, speaking_of, time_unit
from .parsing import add_adaptive_options, add_output, number

_MOST_PERIODS = 1000
_NO_FLEET = "such data hold no units that are still running"
# The options for reading that a forecast cannot use, and why.
_REFUSED = {
    "exposure": _NO_FLEET,
    "cutoff": _NO_FLEET,
    "life_table": _NO_FLEET,
    "cause": "to count one cause, use CompetingRisks.forecast in Python",
    "strata": "to forecast each group on its own, use --by",
    "cluster": "its intervals take the rows as independent",
}


def add_forecast(commands: Any) -> None:
    command = commands.add_parser(
        "forecast",
        help="forecast the failures among the units that are still running",
        description="Fit a fleet or a warranty chart, and print the failures to come in each "
        "period. Every censored row is taken as still running, at the age when it was last seen.",
        usage="%(prog)s FILE --periods N [options]",
        allow_abbrev=False,
    )
    ahead = command.add_argument_group("forecast")
    ahead.add_argument(
        "--periods",
        type=_periods,
        required=True,
        metavar="N",
        help="how many periods to look ahead",
    )
    ahead.add_argument(
        "--period",
        type=_positive,
        default=1.0,
        metavar="X",
        help="the length of a period, in the data's unit of time; default: 1",
    )
    ahead.add_argument(
        "--max-age",
        type=_positive,
        metavar="X",
        help="count no failure after this age, as when a warranty ends",
    )
    ahead.add_argument(
        "--model",
        choices=("adaptive", *LAWS),
        metavar="MODEL",
        help="one of %(choices)s; default: adaptive",
    )
    add_adaptive_options(ahead)
    add_input(command)
    add_output(command)
    command.set_defaults(covariates=[], reference=[])


def check_forecast_options(options: argparse.Namespace) -> None:
    """Also settles the model."""
    for name, reason in _REFUSED.items():
        if vars(options)[name]:
            raise CommandError(f"forecast takes no --{name.replace('_', '-')}: {reason}.")
    if options.system and (options.model or options.shape or options.tail):
        raise CommandError(
            "--system forecasts from the mean number of repairs, and takes no --model, --shape or "
            "--tail."
        )
    options.model = options.model or ("mean-cumulative" if options.system else "adaptive")
    for name in ("shape", "tail"):
        if vars(options)[name] and options.model != "adaptive":
            raise CommandError(f"--{name} needs --model adaptive, not {options.model}.")


class Outlook(NamedTuple):
    """One group's forecast."""

    fit: Any
    ages: Floats  # of the units that are running and covered
    counts: Floats
    uncovered: float  # how many more are running, at or past the last age of cover
    table: Table


class ForecastOutput(NamedTuple):
    outlooks: dict[str | None, Outlook]
    options: argparse.Namespace

    @classmethod
    def of(cls, samples: Samples, options: argparse.Namespace) -> Self:
        if options.plot and len(samples) > MOST_GROUPS:
            raise CommandError(f"--plot takes up to {MOST_GROUPS} groups, not {len(samples):,}.")
        outlooks = {}
        for group, sample in progress.counted("forecasting", samples.items()):
            with speaking_of(group, sample):
                outlooks[group] = _outlook(sample, options)
        return cls(outlooks, options)

    def sections(self) -> list[str]:
        return [output.titled(group, self._text_of(x)) for group, x in self.outlooks.items()]

    def as_csv(self) -> bytes:
        rows = [
            (group, row) for group, x in self.outlooks.items() for row in output.rows_of(x.table)
        ]
        return output.as_csv(list(rows[0][1]), rows, has_groups=None not in self.outlooks)

    def as_json(self) -> bytes:
        names = "model", "confidence_level", "period", "max_age"
        forecasts = [
            {
                "group": group,
                "estimator": repr(each.fit),
                "running": float(each.counts.sum()),
                "table": output.rows_of(each.table),
            }
            for group, each in self.outlooks.items()
        ]
        settings = {name: vars(self.options)[name] for name in names}
        return output.as_json(settings | {"forecasts": forecasts})

    def figure(self, time_label: str) -> Any:
        tables = {group: each.table for group, each in self.outlooks.items()}
        label, level = f"periods{self._length()} ahead", self.options.confidence_level
        return forecast_figure(tables, self._events(), label, level)

    def _events(self) -> str:
        return "repairs" if self.options.system else "failures"

    def _length(self) -> str:
        period, unit = self.options.period, time_unit(self.options)
        if period == 1 and unit in ("", "periods"):
            return ""
        return f" of {period:g} {unit.removesuffix('s' * (period == 1))}".rstrip()

    def _text_of(self, outlook: Outlook) -> str:
        fit, ages, counts, uncovered, table = outlook
        units, last = "systems" if self.options.system else "units", self.options.max_age
        fleet = f"{counts.sum():,.10g} {units} still running"
        if ages.size:
            fleet += (
                f", aged {spanning(ages.min(), ages.max())}"
                if np.ptp(ages)
                else f", aged {ages[0]:g}"
            )
        lines = [fit.summary(), "", f"{self._events().capitalize()} to come among {fleet}"]
        if last is not None:
            others = f", which {uncovered:,.10g} more have reached" * bool(uncovered)
            lines.append(f"  cover ends at the age {last:g}{others}")
        cells = {name: list(map(_as_text, column.tolist())) for name, column in table.items()}
        cells["horizon"] = [f"{x:.10g}" for x in table["horizon"]]
        level = f"{100 * self.options.confidence_level:g}%"
        lines += [
            aligned(cells, 6),
            f"  low and high: {level} prediction intervals, for each period and for the total",
        ]
        return "\n".join(lines)


def _outlook(sample: Sample, options: argparse.Namespace) -> Outlook:
    data = sample.data
    if not options.system and not np.where(data.right < np.inf, data.right, data.left).max() > 0:
        raise ValueError(
            "no unit has run for any time yet, so there is no curve to forecast from."
        )
    fit = _estimator(options).fit(data)
    if options.system:
        ages = data.time[~data.event]
        counts = np.ones(ages.size)
    else:
        is_running = (data.right == np.inf) & (data.weights > 0)
        ages, counts = np.maximum(data.left[is_running], 0), data.weights[is_running]
    is_covered = ages < (options.max_age or np.inf)
    if not is_covered.any():
        state = "is younger than --max-age" if ages.size else "is still running"
        warnings.warn(f"no unit {state}, so there is nothing to forecast.", stacklevel=1)
    uncovered, ages, counts = (
        float(counts[~is_covered].sum()),
        ages[is_covered],
        counts[is_covered],
    )

    periods = np.arange(1, options.periods + 1)
    horizons = options.period * periods
    # The oldest units are always at the end of the data.
    settings = {"weights": counts, "max_age": options.max_age, "extrapolate": True}
    settings["confidence_level"] = options.confidence_level
    each = fit.forecast(ages, horizons, cumulative=False, **settings)
    with silenced():
        totals = fit.forecast(ages, horizons, **settings)
    table = {"period": periods, "horizon": horizons, **each._asdict()}
    table |= dict(zip(("cumulative", "cumulative_low", "cumulative_high"), totals, strict=True))
    return Outlook(fit, ages, counts, uncovered, table)


def _estimator(options: argparse.Namespace) -> Any:
    if options.system:
        return MeanCumulative()
    if options.model == "adaptive":
        return AdaptiveHazard(options.shape, tail=options.tail)
    return ParametricHazard(options.model)


def _as_text(count: float) -> str:
    return f"{count:.2f}" if isinstance(count, float) else str(count)


def _periods(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= _MOST_PERIODS):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a whole number from 1 to {_MOST_PERIODS}"
        )
    return int(text)


def _positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"{text} is not positive")
    return value
