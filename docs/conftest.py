"""The manual's examples run beside its data, and print their warnings for the reader to see."""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import pytest
from support.manual import readers_folder

import shapehaz as sh


def _print_warning(message: Warning | str, category: type[Warning], *_: object) -> None:
    print(f"{category.__name__}: {message}")


@pytest.fixture(autouse=True)
def as_a_reader(tmp_path: Path) -> Iterator[None]:
    with readers_folder(tmp_path), warnings.catch_warnings():
        for category in (sh.DataWarning, sh.ConvergenceWarning):
            warnings.simplefilter("always", category)
        warnings.showwarning = _print_warning
        yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
