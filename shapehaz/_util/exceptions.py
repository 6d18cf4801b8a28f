"""The errors and warnings of the package."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_IS_SILENCED = ContextVar("is_silenced", default=False)
_TOPIC = ContextVar("topic", default="")


class ConvergenceWarning(UserWarning):
    """An iterative fit stopped short of its tolerance. Its ``gap`` says how far short."""


class DataWarning(UserWarning):
    """The data were fitted, but hold something that changes how to read the estimate."""


class CoverageWarning(DataWarning):
    """On these data an estimate, or its limits, hold the truth less often than they claim."""


class ExtrapolationWarning(DataWarning):
    """An answer rests mostly on ages past the data, and so on the law that is assumed there."""


class ShapeWarning(DataWarning):
    """The data rule out the shape that a fit assumes."""


class NotFittedError(ValueError, AttributeError):
    """An estimator was queried before ``fit``."""


class RowError(ValueError):
    """One row breaks an input rule. The parts let a caller name the row in its own terms."""

    def __init__(self, argument: str, rule: str, row: int, value: object, remedy: str = ""):
        super().__init__(argument, rule, row, value, remedy)
        self.argument, self.rule, self.row, self.value = argument, rule, row, value
        self.remedy = remedy

    def __str__(self) -> str:
        complaint = f"{self.argument} {self.rule}, but row {self.row} is {self.value}."
        return f"{complaint} {self.remedy}".rstrip()


class CellError(ValueError):
    """One cell of a chart breaks a rule. The parts let a caller name it in its own terms."""

    def __init__(self, row: int, column: int, complaint: str, name: str):
        super().__init__(row, column, complaint, name)
        self.row, self.column, self.complaint, self.name = row, column, complaint, name

    def __str__(self) -> str:
        return f"{self.name} {self.complaint}"


@contextmanager
def silenced() -> Iterator[None]:
    """Drop the package's warnings in this thread, for a fit that the user did not ask for."""
    token = _IS_SILENCED.set(True)
    try:
        yield
    finally:
        _IS_SILENCED.reset(token)


def is_silenced() -> bool:
    return _IS_SILENCED.get()


@contextmanager
def concerning(topic: str) -> Iterator[None]:
    """Start the package's warnings and errors with the part of a fit that they are about."""
    token = _TOPIC.set(f"{topic}: ")
    try:
        yield
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        raise ValueError(f"{topic}: {error}") from error
    finally:
        _TOPIC.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first caller outside the package, however deep the cause lies."""
    if _IS_SILENCED.get():
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    ours = "shapehaz.", "functools"  # which stands between a cached property and its caller
    while frame is not None and frame.f_globals.get("__name__", "").startswith(ours):
        frame = frame.f_back
        level += 1
    warnings.warn(_TOPIC.get() + message, category, stacklevel=level)
