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
    """An iterative fit stopped before it reached its tolerance.

    The fit's ``convergence_.gap`` bounds how far it is from the optimum.

    Examples
    --------
    >>> import warnings
    >>> import shapehaz as sh
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = sh.NPMLE(method="em", max_iter=2).fit(sh.datasets.load("cosmesis"))
    >>> caught[0].category is sh.ConvergenceWarning
    True
    """


class DataWarning(UserWarning):
    """The data were fitted, but something in them changes how to read the estimate.

    `CoverageWarning`, `ExtrapolationWarning` and `ShapeWarning` are kinds of it. To silence a
    kind, call ``warnings.simplefilter("ignore", shapehaz.CoverageWarning)``, for example.

    Examples
    --------
    >>> import warnings
    >>> import shapehaz as sh
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = sh.NPMLE().fit([2, 5, 7], entry=[2, 0, 0])  # the first was never at risk
    >>> caught[0].category is sh.DataWarning
    True
    """


class CoverageWarning(DataWarning):
    """On these data an interval or a test may not keep its stated level.

    A 95% interval may then contain the truth well under 95% of the time. The message says why.

    Examples
    --------
    >>> import warnings
    >>> import shapehaz as sh
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = sh.ConvexHazard().fit([1, 2, 3], weights=[90, 60, 30])  # coarsely rounded
    >>> caught[0].category is sh.CoverageWarning
    True
    """


class ExtrapolationWarning(DataWarning):
    """An answer rests mostly on ages past the data, and so on what is assumed there.

    Examples
    --------
    >>> import warnings
    >>> import shapehaz as sh
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     age = sh.ParametricHazard().fit(sh.datasets.load("gbsg")).quantile(0.99)
    >>> caught[0].category is sh.ExtrapolationWarning
    True
    """


class ShapeWarning(DataWarning):
    """The data rule out the shape that a fit assumes.

    Examples
    --------
    >>> import warnings
    >>> import shapehaz as sh
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     fit = sh.StepHazard("decreasing").fit(sh.datasets.load("gbsg"))
    >>> caught[0].category is sh.ShapeWarning
    True
    """


class NotFittedError(ValueError, AttributeError):
    """An estimator was queried before ``fit``.

    Examples
    --------
    >>> import shapehaz as sh
    >>> try:
    ...     sh.NPMLE().survival(1)
    ... except sh.NotFittedError:
    ...     print("Call fit first.")
    Call fit first.
    """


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
