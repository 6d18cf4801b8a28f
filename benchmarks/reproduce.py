"""Rebuild the simulated tables and figures of docs/validation.

``python -m benchmarks.reproduce [NAME ...]`` rebuilds all of them, or the named studies, tables
and figures. A study is a module of `studies`, whose ``TABLES`` and ``FIGURES`` hold the function
that makes each one.
"""

import importlib
import sys
from collections.abc import Callable, Sequence
from typing import Any

from .report import save, write_table

STUDIES = (
    "jankowski_wellner",
    "jankowski_wellner_examples",
    "wellner_zhan",
    "banerjee",
    "groeneboom_jongbloed",
    "coverage",
    "accuracy",
    "real_data",
    "answers",
    "extrapolation",
    "shapes",
    "changes",
    "regression",
    "dependence",
    "comparisons",
    "truncation",
    "repairs",
    "exposures",
    "laws",
)


def makers(kind: str) -> list[tuple[str, str, Callable[[], Any]]]:
    """Return the study, the name and the function of each of the "TABLES" or "FIGURES"."""
    modules = {
        study: importlib.import_module(f".studies.{study}", __package__) for study in STUDIES
    }
    return [
        (study, name, make)
        for study, module in modules.items()
        for name, make in getattr(module, kind, {}).items()
    ]


def main(names: Sequence[str]) -> None:
    tables, figures = makers("TABLES"), makers("FIGURES")
    known = dict.fromkeys([*STUDIES, *(name for _, name, _ in tables + figures)])
    if unknown := [name for name in names if name not in known]:
        sys.exit(f"{unknown[0]} is no study, table or figure. They are {', '.join(known)}.")
    wanted = set(names or STUDIES)
    for study, name, make in tables:
        if wanted & {study, name}:
            write_table(name, *make())
    for study, name, make in figures:
        if wanted & {study, name}:
            save(make(), name)


if __name__ == "__main__":
    main(sys.argv[1:])
