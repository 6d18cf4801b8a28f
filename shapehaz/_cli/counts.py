"""What ``shapehaz fit`` does differently for data that hold no lifetimes."""

import argparse
import warnings
from collections.abc import Mapping

import numpy as np

from .. import Histories, LogRankResult
from .._comparison.logrank import compare
from .._data.covariates import Labels
from .._data.histories import system_codes
from .._data.kinds import Kind
from .._estimators.registry import command_models
from .._util.typing import Floats
from .errors import CommandError
from .inputs import Samples

_MOST_BANDS = 25
# The option that declares each kind of data, and its default model.
_KINDS = {"system": (Kind.HISTORIES, "mean-cumulative"), "exposure": (Kind.EXPOSURES, "adaptive")}


def check_options(options: argparse.Namespace) -> None:
    """Also settles the default model."""
    for role, (kind, default) in _KINDS.items():
        if vars(options)[role] and not (options.covariates and options.model in (None, "npmle")):
            options.model = options.model or default
            able = [name for name, (cls, _) in command_models().items() if kind in cls._TAKES]
            if options.model not in able:
                raise CommandError(f"--{role} needs one of the models {', '.join(able)}.")
    if options.model == "mean-cumulative" and not options.system:
        raise CommandError("--model mean-cumulative needs --system.")


def logrank(samples: Samples) -> tuple[LogRankResult, str]:
    """Systems of one name in two groups are two systems."""
    each = [sample.data for sample in samples.values()]
    groups = np.arange(len(each)).repeat(list(map(len, each)))
    systems = np.concatenate(list(map(system_codes, each))) * len(each) + groups
    time, event, weights = (
        np.concatenate([getattr(data, name) for data in each])
        for name in ("time", "event", "weights")
    )
    whole = Histories(systems, time, event, weights=weights)
    result, doubt = compare(whole, Labels(list(map(str, samples)), groups), "sun")
    if doubt:
        warnings.warn(f"log-rank test: {doubt}", stacklevel=1)
    return result, "robust"


def pooled(bands: Mapping[str, Floats]) -> dict[str, Floats]:
    """Merge the rows of `actual_to_expected` into as few as a screen shows."""
    size = bands["left"].size
    first = np.arange(0, size, 1 if size <= _MOST_BANDS else 5 * -(-size // (5 * _MOST_BANDS)))
    actual, expected = (np.add.reduceat(bands[name], first) for name in ("actual", "expected"))
    return {
        "left": bands["left"][first],
        "right": np.maximum.reduceat(bands["right"], first),
        "actual": actual,
        "expected": expected,
        "ratio": actual / np.where(expected > 0, expected, np.nan),
    }
