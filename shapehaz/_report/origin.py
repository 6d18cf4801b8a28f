"""Where a report's data came from, as far as its caller knows."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple


class Origin(NamedTuple):
    """What the command knows, and the data alone do not show."""

    facts: Mapping[str, str] = {}
    notes: Sequence[str] = ()
    # Takes the parts that were left out, and returns lines of Python that give the others.
    recipe: Callable[[set[str]], Sequence[str]] | None = None
