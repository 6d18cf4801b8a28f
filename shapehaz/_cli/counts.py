"""What ``shapehaz fit`` does differently for data that hold no lifetimes."""

import argparse
import warnings

from .. import LogRankResult
from .._comparison.logrank import compare
from .._data.kinds import Kind
from .._estimators.registry import command_models
from .errors import CommandError
from .inputs import Samples, all_groups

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
    whole, groups = all_groups(samples)
    result, doubt = compare(whole.data, groups, "sun")
    if doubt:
        warnings.warn(f"log-rank test: {doubt}", stacklevel=1)
    return result, "robust"
