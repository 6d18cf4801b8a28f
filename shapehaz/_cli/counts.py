"""What ``shapehaz fit`` does differently for data that hold no lifetimes."""

import argparse

from .._data.kinds import Kind
from .._estimators.registry import command_models
from .errors import CommandError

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
