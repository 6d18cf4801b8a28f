"""Where a report's data came from, as far as its caller knows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Origin(NamedTuple):
    """What the command knows, and the data alone do not show."""

    facts: Mapping[str, str] = {}
    notes: Sequence[str] = ()
    # Takes the parts that were left out, and returns lines of Python that give the others.
    recipe: Callable[[set[str]], Sequence[str]] | None = None


_ORIGIN = ContextVar[Origin]("origin")


@contextmanager
def read_from(origin: Origin) -> Iterator[None]:
    """Give the reports made in this block their origin, which is no argument for users."""
    token = _ORIGIN.set(origin)
    try:
        yield
    finally:
        _ORIGIN.reset(token)


def current_origin() -> Origin:
    return _ORIGIN.get(Origin())
