"""Imports of the extras, made when they are used."""

import importlib
from typing import Any


def import_extra(
    module: str, extra: str, package: str | None = None, purpose: str = "This"
) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = package or module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}. Run 'pip install {package}', "
            f"or install shapehaz with its extra [{extra}]."
        ) from error
