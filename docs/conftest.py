"""The manual's examples print the package's warnings, so that none is hidden from the reader."""

import warnings
from collections.abc import Iterator

import pytest

import shapehaz as sh


def _print_warning(message: Warning | str, category: type[Warning], *_: object) -> None:
    print(f"{category.__name__}: {message}")


@pytest.fixture(autouse=True)
def printed_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        for category in (sh.DataWarning, sh.ConvergenceWarning):
            warnings.simplefilter("always", category)
        warnings.showwarning = _print_warning
        yield
