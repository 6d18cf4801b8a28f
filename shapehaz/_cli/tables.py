"""The table of a curve, for the quantity and the ages that ``shapehaz fit`` is asked about."""

import argparse
import warnings
from typing import Any

import numpy as np

from .._estimators.registry import command_models
from .._util.exceptions import ExtrapolationWarning, silenced
from .._util.typing import Floats
from .errors import CommandError


def check_options(options: argparse.Namespace) -> None:
    if options.tail and options.cause is not None:
        raise CommandError("--cause takes no --tail: its table ends with the data.")
    if not options.interval_for:
        return
    if options.system or options.cause is not None:
        other = "--system" if options.system else "--cause"
        raise CommandError(f"--interval-for is for one kind of lifetime, and takes no {other}.")
    if not hasattr(command_models()[options.model][0], "survival_interval"):
        raise CommandError(
            f"--model {options.model} has no interval for survival or the cdf. Use --model "
            "adaptive, npmle or a law."
        )


def past_the_data(options: argparse.Namespace) -> dict[str, bool]:
    """Return the arguments of a query. To state a tail is to ask for answers from it."""
    return {"extrapolate": True} if options.tail else {}


def table_of(curve: Any, times: Floats, options: argparse.Namespace) -> dict[str, Floats]:
    level, far = options.confidence_level, past_the_data(options)
    if not (options.interval_for or far):
        return dict(curve.table(times, level))
    quantity = options.interval_for or "hazard"
    with silenced():  # only the column with the interval speaks of extrapolation
        others = curve.table(times, None)
        if far:
            others |= {x: getattr(curve, x)(times, **far) for x in others if x != "time"}
    estimate = getattr(curve, quantity)(times, **far)
    ask = curve.confidence_interval if quantity == "hazard" else curve.survival_interval
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        ends = np.array(ask(times, level, **far))
    low, high = 1 - ends[::-1] if quantity == "cdf" else ends
    first = {"time": times, quantity: estimate, "low": low, "high": high}
    return first | {name: column for name, column in others.items() if name not in first}
