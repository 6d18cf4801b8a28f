"""One line on a terminal that says what a long job is doing."""

import sys
from collections.abc import Collection, Iterator
from typing import TypeVar

T = TypeVar("T")


def show(doing: str) -> None:
    """Replace the line. With no text, clear it."""
    if sys.stderr is not None and sys.stderr.isatty():
        print(f"\r{doing and f'shapehaz: {doing}...':60}\r", end="", file=sys.stderr, flush=True)


def counted(doing: str, items: Collection[T]) -> Iterator[T]:
    for number, item in enumerate(items, 1):
        show(doing if len(items) == 1 else f"{doing}, group {number} of {len(items)}")
        yield item
